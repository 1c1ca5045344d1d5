//! How much the true ratios of a line's segments differ.

use super::{Axis, CARRIES_OVER, PRIOR_YEARS, ratio_or_zero, sums_of_others};

/// The prior standard deviation of a ratio between segments, as a share of the step's shape.
const BETWEEN: f64 = 0.4;
/// The degrees of freedom of the t that weighs outlying segments down.
const ROBUST_DEGREES: f64 = 8.0;
const SWEEPS: usize = 5;

/// What one segment says of one step.
#[derive(Clone, Copy)]
pub struct Testimony {
    pub ratio: f64,
    pub solidity: f64,
    /// One over the variance of `ratio`.
    pub precision: f64,
}

/// The variance between segments at each step: a prior, and a moment estimate from the step and
/// its neighbours. The prior is what a line of two or three segments mostly has.
pub fn between(axis: &Axis, by_step: &[Vec<Testimony>], shape: &[f64]) -> Vec<f64> {
    let priors: Vec<f64> = shape.iter().map(|shape| (BETWEEN * shape).powi(2)).collect();
    let times: Vec<f64> = (0..axis.steps).map(|step| step as f64 * axis.step_years).collect();
    let mut between = priors.clone();
    let mut robust: Vec<Vec<f64>> = by_step.iter().map(|said| vec![1.0; said.len()]).collect();
    for _ in 0..SWEEPS {
        let mut excess = Vec::new();
        let mut degrees = Vec::new();
        for (step, said) in by_step.iter().enumerate() {
            let scatter = Scatter::of(said, between[step], &mut robust[step]);
            excess.push(scatter.excess * between[step] / priors[step]);
            degrees.push(scatter.degrees);
        }
        let near_excess = sums_of_others(&times, &excess, CARRIES_OVER);
        let near_degrees = sums_of_others(&times, &degrees, CARRIES_OVER);
        for step in 0..axis.steps {
            let found = (excess[step] + near_excess[step]).max(0.0);
            let weight = degrees[step] + near_degrees[step];
            between[step] = priors[step] * (PRIOR_YEARS + found) / (PRIOR_YEARS + weight);
        }
    }
    between
}

/// How much more the segments' ratios differ at one step than their noise explains.
struct Scatter {
    /// In units of the variance between segments, so that it is expected to equal `degrees`.
    excess: f64,
    degrees: f64,
}

impl Scatter {
    /// Also renews each segment's `robust` weight.
    fn of(said: &[Testimony], between: f64, robust: &mut [f64]) -> Self {
        let vote = |own: &Testimony| between * own.precision / (1.0 + between * own.precision);
        let votes: f64 = said.iter().map(vote).sum();
        let weighted = said.iter().zip(&*robust).map(|(own, robust)| (own, vote(own) * robust));
        let centre = ratio_or_zero(
            weighted.clone().map(|(own, weight)| weight * own.ratio).sum(),
            weighted.map(|(_, weight)| weight).sum(),
        );
        let mut scatter = Self { excess: 0.0, degrees: 0.0 };
        for (own, robust) in said.iter().zip(robust) {
            let vote = vote(own);
            let gap = vote * (own.ratio - centre).powi(2) / between;
            let others = 1.0 - ratio_or_zero(vote, votes);
            *robust = (ROBUST_DEGREES + 1.0) / (ROBUST_DEGREES + gap);
            scatter.excess += vote * (*robust * gap - (1.0 - vote) * others);
            scatter.degrees += vote * vote * others;
        }
        scatter
    }
}
