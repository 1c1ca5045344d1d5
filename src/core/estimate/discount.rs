//! The time value of money.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::setting::{Invalid, Text, WordOr};

/// One of a flat `rate`, a `force` of interest, or a `curve`.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Discount")]
pub struct DiscountSettings {
    /// Effective, a year: 0.04 is 4%.
    rate: Option<f64>,
    /// Continuous, a year.
    force: Option<f64>,
    /// Terms in years, each with its effective spot rate; or the path of a CSV file of them.
    #[schemars(with = "Option<WordOr<String, BTreeMap<String, f64>>>")]
    curve: Option<BTreeMap<Text, f64>>,
}

impl DiscountSettings {
    pub fn check(&self) -> Result<Discount, Invalid> {
        let is_rate = |rate: f64| (-0.1..1.0).contains(&rate);
        let allowed = "must be from -0.1 to under 1: write 4% as 0.04";
        match (self.rate, self.force, &self.curve) {
            (Some(rate), None, None) => Invalid::unless(is_rate(rate), "rate", allowed)
                .map(|()| Discount::at_force(rate.ln_1p())),
            (None, Some(force), None) => Invalid::unless(is_rate(force), "force", allowed)
                .map(|()| Discount::at_force(force)),
            (None, None, Some(curve)) if !curve.is_empty() => {
                let mut curve: Vec<(f64, f64)> = curve
                    .iter()
                    .map(|(years, &rate)| (years.parse().unwrap_or(f64::NAN), rate))
                    .collect();
                curve.sort_by(|a, b| a.0.total_cmp(&b.0));
                Invalid::unless(
                    curve.iter().all(|&(_, rate)| is_rate(rate)),
                    "curve",
                    format!("each rate {allowed}"),
                )?;
                let knots = curve.iter().map(|&(years, rate)| (years, -years * rate.ln_1p()));
                let knots: Vec<_> = std::iter::once((0.0, 0.0)).chain(knots).collect();
                let is_ordered =
                    knots.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[1].0 <= 200.0);
                Invalid::unless(
                    is_ordered,
                    "curve",
                    "each term must be a different number of years, above 0 and at most 200",
                )?;
                Ok(Discount { knots })
            }
            _ => Err(Invalid {
                key: "rate",
                message: "give one of `rate`, `force` and `curve`".into(),
            }),
        }
    }
}

/// Discount factors from the valuation date.
#[derive(Clone, Debug)]
pub struct Discount {
    /// Terms in years, ascending, each with the log of its discount factor. The first is (0, 0).
    knots: Vec<(f64, f64)>,
}

impl Discount {
    /// At a constant force of interest.
    pub fn at_force(force: f64) -> Self {
        Self { knots: vec![(0.0, 0.0), (1.0, -force)] }
    }

    /// The present value of 1 that is paid in `years`. Forward rates are constant between terms,
    /// and the last goes on. A payment that is already due is not discounted.
    pub fn factor(&self, years: f64) -> f64 {
        let after =
            self.knots.partition_point(|&(term, _)| term < years).clamp(1, self.knots.len() - 1);
        let [(from, start), (to, end)] = [self.knots[after - 1], self.knots[after]];
        (start + (end - start) * (years.max(0.0) - from) / (to - from)).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn a_curve_keeps_its_spot_rates_and_holds_forward_rates_between_and_after_them() {
        let settings: DiscountSettings = serde_yaml::from_str("curve: {1: 0.02, 3: 0.04}").unwrap();
        let forward = (1.04_f64.powi(3) / 1.02).sqrt();
        for (years, growth) in [
            (-1.0, 1.0),
            (0.5, 1.02_f64.sqrt()),
            (2.0, 1.02 * forward),
            (5.0, 1.02 * forward.powi(4)),
        ] {
            assert_close(settings.check().unwrap().factor(years), 1.0 / growth, 1e-12);
        }
    }
}
