//! The models of a backtest, ranked by their scores.

use std::collections::BTreeSet;

use super::{Accuracy, Coverage, Score};
use crate::calendar::Age;
use crate::stats::{distance_from_uniform, mean};

/// The Kolmogorov-Smirnov distance that chance exceeds one time in twenty is this over the square
/// root of the sample's size.
const KS_AT_5_PERCENT: f64 = 1.358;

/// One model's record over all triangles. A statistic with nothing to go on is not finite.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// Its position in the suite.
    pub model: usize,
    pub scored: usize,
    /// The Kolmogorov-Smirnov distance of the outcomes' percentiles from uniform.
    pub distance: f64,
    /// The share of outcomes inside the interval.
    pub covered: f64,
    /// The mean of each CRPS over its scale.
    pub crps: f64,
    /// The total error over the size of the total outcome.
    pub bias: f64,
}

impl Standing {
    fn of(model: usize, scores: &[Vec<Score>]) -> Self {
        let accuracies: Vec<Accuracy> =
            scores.iter().filter_map(|all| all[model].accuracy).collect();
        let coverages: Vec<Coverage> =
            scores.iter().filter_map(|all| all[model].coverage).collect();

        let with_scale = accuracies.iter().filter(|own| own.scale > 0.0);
        let scaled_crps: Vec<f64> = with_scale.map(|own| own.crps / own.scale).collect();
        let hits: Vec<f64> = coverages.iter().map(|own| f64::from(own.is_covered)).collect();
        let distance = if coverages.is_empty() {
            f64::NAN
        } else {
            distance_from_uniform(coverages.iter().map(|own| own.percentile))
        };
        let actual: f64 = accuracies.iter().map(|own| own.actual).sum();
        let error: f64 = accuracies.iter().map(|own| own.reserve - own.actual).sum();
        Self {
            model,
            scored: accuracies.len(),
            distance,
            covered: mean(&hits),
            crps: mean(&scaled_crps),
            bias: error / actual.abs(),
        }
    }

    /// Lower is better, and a model without a score comes last.
    fn rank(&self) -> f64 {
        if self.crps.is_nan() { f64::INFINITY } else { self.crps }
    }
}

/// What the CRPS is a share of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Premium,
    Paid,
    /// Premium for the triangles that have it.
    Mixed,
}

pub struct League {
    /// The best first.
    pub standings: Vec<Standing>,
    pub triangles: usize,
    pub horizons: BTreeSet<Age>,
    pub scale: Scale,
}

impl League {
    /// `scores` has a list by model for each segment and date.
    pub fn of(models: usize, scores: &[Vec<Score>]) -> Self {
        let mut standings: Vec<_> = (0..models).map(|model| Standing::of(model, scores)).collect();
        standings.sort_by(|a, b| a.rank().total_cmp(&b.rank()));

        let accuracies = || scores.iter().flatten().filter_map(|score| score.accuracy);
        let scale = if accuracies().all(|own| own.is_scaled_by_premium) {
            Scale::Premium
        } else if accuracies().any(|own| own.is_scaled_by_premium) {
            Scale::Mixed
        } else {
            Scale::Paid
        };
        let horizons = accuracies().map(|own| own.horizon).collect();
        Self { standings, triangles: scores.len(), horizons, scale }
    }

    /// The largest [`Standing::distance`] that chance alone is likely to give.
    pub fn distance_by_chance(&self) -> f64 {
        KS_AT_5_PERCENT / (self.triangles as f64).sqrt()
    }
}
