//! The two likelihoods, on the sufficient statistics of the log link ratios.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::curve::RateCurve;
use super::ratios::Ratio;
use super::walk::{LossWalk, PerCurve, years};
use crate::calendar::Age;
use crate::stats::mean;

/// The least variance, per year, that the likelihood sees where no ratio has moved from 1.
/// Departure: the paper has no floor. Without one, such ages reward a falling variance without
/// limit, and the curve buys that fall with a huge variance at the first ages.
const STILL_VARIANCE: f64 = 1e-6;
/// The same elsewhere, for a curve that passes exactly through a step's ratios.
const LEAST_VARIANCE: f64 = 1e-10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Likelihood {
    /// Each link ratio once, since the walk's steps are independent.
    #[default]
    Increments,
    /// The paper's: each cumulative's factor to the latest diagonal, which reuses late ratios.
    Diagonal,
}

/// The log factors that were observed between the same two ages.
#[derive(Clone, Copy, Debug)]
pub struct LogFactors {
    /// Positions in [`Observations::times`].
    pub from: usize,
    pub to: usize,
    pub count: f64,
    pub mean: f64,
    /// The sum of squares about the mean.
    pub squares: f64,
}

impl LogFactors {
    /// Whether every factor is exactly 1.
    pub fn is_still(&self) -> bool {
        self.mean == 0.0 && self.squares == 0.0
    }

    pub fn sample_variance(&self) -> Option<f64> {
        (self.squares > 0.0).then(|| self.squares / (self.count - 1.0))
    }
}

pub struct Observations {
    /// The ages in years, from the youngest that is fitted or projected.
    pub times: Vec<f64>,
    pub spans: Vec<LogFactors>,
}

impl Observations {
    /// No ratio starts before the column `first`. Under [`Likelihood::Diagonal`], a ratio that is
    /// left out ends the factors that lead up to it.
    pub fn new(likelihood: Likelihood, ratios: &[Ratio], ages: &[Age], first: usize) -> Self {
        let is_joined = |a: &Ratio, b: &Ratio| {
            likelihood == Likelihood::Diagonal && a.row == b.row && a.to == b.from
        };
        let mut logs: BTreeMap<[usize; 2], Vec<f64>> = BTreeMap::new();
        for run in ratios.chunk_by(is_joined) {
            let last = run[run.len() - 1];
            for ratio in run {
                let ends = [ratio.from - first, last.to - first];
                logs.entry(ends).or_default().push((last.end / ratio.start).ln());
            }
        }
        let span = |([from, to], logs): ([usize; 2], Vec<f64>)| {
            let mean = mean(&logs);
            let squares = logs.iter().map(|log| (log - mean).powi(2)).sum();
            LogFactors { from, to, count: logs.len() as f64, mean, squares }
        };
        Self {
            times: ages[first..].iter().copied().map(years).collect(),
            spans: logs.into_iter().map(span).collect(),
        }
    }

    pub fn count(&self) -> f64 {
        self.spans.iter().map(|span| span.count).sum()
    }

    /// A curve's integral from each time to the last. A span's is the difference of two of these,
    /// which keeps its digits because the curve falls.
    pub fn remaining(&self, curve: &RateCurve) -> Vec<f64> {
        let mut remaining = vec![0.0; self.times.len()];
        for (at, step) in self.times.windows(2).enumerate().rev() {
            remaining[at] = remaining[at + 1] + curve.integral(step[0], step[1]);
        }
        remaining
    }

    /// The negative log likelihood of the log factors under eq. 7. As in Exhibit 3, it leaves out
    /// the lognormal's Jacobian, which no parameter affects.
    pub fn cost(&self, walk: &LossWalk) -> f64 {
        let integrals = PerCurve {
            drift: self.remaining(&walk.drift),
            variance: self.remaining(&walk.variance),
        };
        let (cost, _) = self.cost_and_slopes(&integrals);
        cost
    }

    /// The same from the drift's and the variance's [`Self::remaining`], with its derivative by
    /// each of those values.
    ///
    /// By Heyer (2001), eq. 7, a log factor is normal with mean M - V/2 and variance V. A span of
    /// n log factors, with mean x and sum of squares S about it, therefore costs
    ///
    /// ```text
    /// cost = (n ln(2π W) + (S + n gap²) / W) / 2
    /// gap  = x - (M - V/2)
    /// W    = √(V² + floor²)
    /// ```
    pub fn cost_and_slopes(&self, integrals: &PerCurve<Vec<f64>>) -> (f64, PerCurve<Vec<f64>>) {
        let mut cost = 0.0;
        let zeros = vec![0.0; self.times.len()];
        let mut slopes = PerCurve { drift: zeros.clone(), variance: zeros };
        for span in &self.spans {
            let LogFactors { from, to, count, .. } = *span;
            let drift = integrals.drift[from] - integrals.drift[to];
            let variance = integrals.variance[from] - integrals.variance[to];
            let length = self.times[to] - self.times[from];
            let floor = if span.is_still() { STILL_VARIANCE * length } else { LEAST_VARIANCE };
            // The floor is smooth, so that the search has a gradient on both sides of it.
            let floored = (variance * variance + floor * floor).sqrt();
            let gap = span.mean - (drift - variance / 2.0);
            let misfit = (span.squares + count * gap * gap) / floored;
            cost += (count * (std::f64::consts::TAU * floored).ln() + misfit) / 2.0;

            let by_drift = -count * gap / floored;
            let by_variance = ((count - misfit) * variance / (floored * floored) - by_drift) / 2.0;
            slopes.drift[from] += by_drift;
            slopes.drift[to] -= by_drift;
            slopes.variance[from] += by_variance;
            slopes.variance[to] -= by_variance;
        }
        (cost, slopes)
    }
}
