//! The rates of decay that the paper measured on its two triangles (Table B.1).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::calendar::Age;

/// Each table starts with the change from development year 1 to 2, and its last rate goes on.
const SCF_ARIZONA: &[f64] = &[
    0.1181, -0.4321, -0.3503, -0.1818, -0.1817, -0.1817, -0.1006, -0.0444, -0.0444, -0.0444,
    -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444,
    -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0444, -0.0465, -0.0667,
    -0.0680, -0.0680, -0.0680, -0.0680, -0.0680, -0.0680, -0.0680, -0.0680, -0.0680, -0.0680,
    -0.0685, -0.0961, -0.1169,
];
const SAIF_BEFORE_REFORM: &[f64] = &[
    6.2717, -0.1810, -0.3809, -0.3809, -0.3809, -0.3737, -0.2263, -0.2050, -0.2050, -0.2050,
    -0.2046, -0.1238, -0.0766, -0.0749, -0.0749, -0.0749, -0.0748, -0.0725, -0.0528, -0.0406,
    -0.0394, -0.0393,
];
const SAIF_AFTER_REFORM: &[f64] = &[
    4.6237, -0.3566, -0.6129, -0.4909, -0.3746, -0.3746, -0.2641, -0.1103, -0.1103, -0.1103,
    -0.1103, -0.1103, -0.1103, -0.1118, -0.0751, -0.0749, -0.0748, -0.0725, -0.0528, -0.0406,
    -0.0394, -0.0393,
];

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "SchmidLateDecay")]
pub enum LateDecay {
    /// SCF Arizona's indemnity benefits, which had no cost-of-living adjustment.
    Indemnity,
    /// SAIF Oregon's medical payments before the reform of 1990, net of medical inflation.
    Medical,
    /// The same after the reform. It differs up to development year 16.
    MedicalAfterReform,
}

impl LateDecay {
    /// The rise from the first year to the second is not decay, so the rates start after this age.
    pub const YOUNGEST_MONTHS: i32 = 24;

    pub fn is_net_of_inflation(self) -> bool {
        !matches!(self, Self::Indemnity)
    }

    /// The change in log consumption between two ages. A year's rate is spread over its months.
    pub fn between(self, from: Age, to: Age) -> f64 {
        let rates = match self {
            Self::Indemnity => SCF_ARIZONA,
            Self::Medical => SAIF_BEFORE_REFORM,
            Self::MedicalAfterReform => SAIF_AFTER_REFORM,
        };
        let monthly = |month: i32| rates[(month as usize / 12 - 1).min(rates.len() - 1)].ln_1p();
        (from.months()..to.months()).map(monthly).sum::<f64>() / 12.0
    }
}

#[cfg(test)]
mod tests {
    use super::LateDecay::*;
    use super::*;
    use crate::stats::testing::assert_within;
    use crate::triangle::testing::fixture;

    #[test]
    fn reproduces_schmid_table_b_1() {
        for line in fixture("schmid/appendix_b_decay.csv").lines().skip(1) {
            let (year, rates) = line.split_once(',').unwrap();
            let end = Age::new(12 * year.parse::<i32>().unwrap());
            let tables = [Indemnity, Medical, MedicalAfterReform].into_iter().zip(rates.split(','));
            for (table, rate) in tables.filter(|(_, rate)| !rate.is_empty()) {
                assert_within(table.between(end + -12, end).exp_m1(), rate.parse().unwrap(), 1e-12);
            }
        }
    }
}
