//! What finance reads off a reserve's distribution.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::setting::Invalid;
use crate::stats::Distribution;

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Risk {
    /// The confidence level of the risk adjustment (IFRS 17).
    pub confidence: f64,
    /// The probability past which the tail value at risk averages.
    pub tvar_probability: f64,
}

impl Default for Risk {
    fn default() -> Self {
        Self { confidence: 0.75, tvar_probability: 0.99 }
    }
}

/// A figure that averages over the upper tail is `None` where that average does not exist.
#[derive(Default)]
pub struct Measures {
    pub risk_adjustment: Option<f64>,
    pub tvar: Option<f64>,
    pub carried_percentile: Option<f64>,
    pub adverse_deviation: Option<f64>,
    pub favourable_deviation: Option<f64>,
}

impl Risk {
    pub fn check(self) -> Result<Self, Invalid> {
        for (key, value) in
            [("confidence", self.confidence), ("tvar_probability", self.tvar_probability)]
        {
            Invalid::unless(value > 0.0 && value < 1.0, key, "must lie strictly between 0 and 1")?;
        }
        Ok(self)
    }

    /// The quantile at the confidence level, less the reserve.
    pub fn adjustment(&self, reserve: f64, distribution: &Distribution) -> f64 {
        distribution.quantile(self.confidence) - reserve
    }

    pub fn measure(
        &self,
        reserve: f64,
        distribution: &Distribution,
        has_mean: bool,
        carried: Option<f64>,
    ) -> Measures {
        let excess = |over: f64| has_mean.then(|| distribution.expected_excess(over));
        let threshold = distribution.quantile(self.tvar_probability);
        Measures {
            risk_adjustment: Some(self.adjustment(reserve, distribution)),
            tvar: excess(threshold)
                .map(|excess| threshold + excess / (1.0 - self.tvar_probability)),
            carried_percentile: carried.map(|carried| distribution.percentile(carried)),
            adverse_deviation: carried.and_then(excess),
            favourable_deviation: carried.map(|carried| distribution.expected_shortfall(carried)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn a_normal_has_the_tabulated_measures() {
        let normal = Distribution::Normal { mean: 100.0, deviation: 10.0 };
        let measures = Risk::default().measure(100.0, &normal, true, Some(110.0));
        let found = [
            measures.risk_adjustment,
            measures.tvar,
            measures.carried_percentile,
            measures.adverse_deviation,
            measures.favourable_deviation,
        ];
        for (found, expected) in
            found.into_iter().zip([6.744_898, 126.652_14, 0.841_344_7, 0.833_154_7, 10.833_155])
        {
            assert_close(found.unwrap(), expected, 1e-6);
        }
        assert_eq!(Risk::default().measure(100.0, &normal, false, Some(110.0)).tvar, None);
    }
}
