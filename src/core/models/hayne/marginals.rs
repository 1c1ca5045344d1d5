//! The steps' means and covariances for an origin of which nothing is known yet.

use super::steps::StepRegression;
use crate::estimate::log_growth::dot;

pub struct Marginals {
    pub means: Vec<f64>,
    /// For each step, its variance, then its covariance with the step before, and so on. Only the
    /// first steps are correlated, so a row stops at the last step that this one depends on.
    by_lag: Vec<Vec<f64>>,
}

impl Marginals {
    /// Hayne (1985), (5.3) to (5.5), with sums over the steps j before k:
    ///
    /// ```text
    /// μ(k)    = ν(k) + Σ β(k, j) μ(j)
    /// σ(i, k) = Σ β(k, j) σ(i, j),   for i < k
    /// σ(k, k) = conditional variance + Σ β(k, j) σ(j, k)
    /// ```
    pub fn of(steps: &[StepRegression]) -> Self {
        let mut marginals = Self { means: Vec::new(), by_lag: Vec::new() };
        for (k, step) in steps.iter().enumerate() {
            let slopes = step.slopes();
            let with_step = |i: usize| (0..k).map(|j| slopes[j] * marginals.covariance(i, j)).sum();
            let with_earlier: Vec<f64> = (0..slopes.len()).map(with_step).collect();
            let (mean, _) = step.predict(&marginals.means);
            let mut by_lag = vec![step.variance + dot(slopes, &with_earlier)];
            by_lag.extend(with_earlier.into_iter().rev());
            marginals.means.push(mean);
            marginals.by_lag.push(by_lag);
        }
        marginals
    }

    pub fn covariance(&self, i: usize, j: usize) -> f64 {
        self.by_lag[i.max(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0)
    }
}
