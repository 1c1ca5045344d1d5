//! The time value of money.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::setting::{Invalid, Text, WordOr};

const ALLOWED_RATES: &str = "must be from -0.1 to under 1: write 4% as 0.04";

fn is_rate(rate: f64) -> bool {
    (-0.1..1.0).contains(&rate)
}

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
        match (self.rate, self.force, &self.curve) {
            (Some(rate), None, None) => Invalid::unless(is_rate(rate), "rate", ALLOWED_RATES)
                .map(|()| Discount::at_force(rate.ln_1p())),
            (None, Some(force), None) => Invalid::unless(is_rate(force), "force", ALLOWED_RATES)
                .map(|()| Discount::at_force(force)),
            (None, None, Some(curve)) if !curve.is_empty() => Discount::through(curve),
            _ => Err(Invalid {
                key: "rate",
                message: "give one of `rate`, `force` and `curve`".into(),
            }),
        }
    }
}

/// Discount factors from the valuation date.
#[derive(Clone, Debug, PartialEq)]
pub struct Discount {
    /// In order of term, from [`Knot::NOW`].
    knots: Vec<Knot>,
}

/// A term in years, with the log of its discount factor.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Knot {
    term: f64,
    log_factor: f64,
}

impl Knot {
    const NOW: Self = Self { term: 0.0, log_factor: 0.0 };
}

impl Discount {
    /// At a constant force of interest.
    pub fn at_force(force: f64) -> Self {
        Self { knots: vec![Knot::NOW, Knot { term: 1.0, log_factor: -force }] }
    }

    /// Through effective spot rates, by their terms in years.
    fn through(spot_rates: &BTreeMap<Text, f64>) -> Result<Self, Invalid> {
        let are_rates = spot_rates.values().copied().all(is_rate);
        Invalid::unless(are_rates, "curve", format!("each rate {ALLOWED_RATES}"))?;
        let mut knots = Vec::new();
        for (years, rate) in spot_rates {
            let term: f64 = years.parse().unwrap_or(f64::NAN);
            knots.push(Knot { term, log_factor: -term * rate.ln_1p() });
        }
        knots.sort_by(|a, b| a.term.total_cmp(&b.term));
        knots.insert(0, Knot::NOW);
        let is_ordered =
            knots.windows(2).all(|pair| pair[0].term < pair[1].term && pair[1].term <= 200.0);
        Invalid::unless(
            is_ordered,
            "curve",
            "each term must be a different number of years, above 0 and at most 200",
        )?;
        Ok(Self { knots })
    }

    /// The present value of 1 that is paid in `years`. Forward rates are constant between terms,
    /// and the last goes on. A payment that is already due is not discounted.
    pub fn factor(&self, years: f64) -> f64 {
        let shorter = self.knots.partition_point(|knot| knot.term < years);
        let after = shorter.clamp(1, self.knots.len() - 1);
        let from = self.knots[after - 1];
        let to = self.knots[after];
        let change = (to.log_factor - from.log_factor) * (years.max(0.0) - from.term)
            / (to.term - from.term);
        (from.log_factor + change).exp()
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
