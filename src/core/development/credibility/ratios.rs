//! One ratio for each step and segment, leaning on the line's by credibility.
//!
//! Each segment's true ratio is a draw about its line's, with the variance `between` (Bühlmann and
//! Straub 1970; for link ratios, Gisler and Wüthrich 2008). With x = between x precision:
//!
//! ```text
//! line  = sum(vote x own) / sum(vote),  vote = x / (1 + x)
//! ratio = z own + (1 - z) line,         z = x / (x + lean x years in a step)
//! ```
//!
//! A `lean` under 1 trusts the segment more than one step's evidence would, because a segment that
//! differs at one step tends to differ at the next.

use super::noise::{self, Noise};
use super::sums::Evidence;
use super::{Axis, CARRIES_OVER, History, PRIOR_YEARS, ratio_or_zero, sums_of_others};
use crate::development::selection::Credibility;

/// The prior standard deviation of a ratio between segments, as a share of the step's shape.
const BETWEEN: f64 = 0.4;
/// The degrees of freedom of the t that weighs outlying segments down.
const ROBUST_DEGREES: f64 = 8.0;
const SWEEPS: usize = 5;
/// The claims' worth of "nothing happens" that is added to the latest steps.
const QUIET_CLAIMS: f64 = 0.5;
/// Half of it is added at this many years of development.
const QUIET_FROM_YEARS: f64 = 2.0;
/// The least variance, as a share of a typical origin, which keeps precision finite without noise.
const LEAST_VARIANCE: f64 = 1e-24;

#[derive(Clone, Copy)]
pub struct Ratio {
    pub mean: f64,
    /// All the weight on the segment's own data, its part in the line's included. It is 1 for a
    /// segment that is alone.
    pub credibility: f64,
    /// Whether the segment, or a line that it leans on, has any data here.
    pub has_evidence: bool,
    /// The share of the ratio that rests on data. The rest is "nothing happens".
    pub solidity: f64,
    /// The process variance for a unit of size.
    pub variance: f64,
    /// The variance of `mean` that is the segment's own, and that which it shares with its line.
    pub own_error: f64,
    pub line_error: f64,
    /// The segment's weighted volume.
    pub volume: f64,
    lean: Lean,
}

impl Ratio {
    /// The whole variance of the mean.
    pub fn error(&self) -> f64 {
        self.own_error + self.line_error
    }
}

/// How one segment and its line are weighed at one step.
#[derive(Clone, Copy)]
struct Lean {
    /// The weight of the segment's own value against the line's.
    z: f64,
    /// The segment's share in the line's value: by credibility, and by volume.
    vote_share: f64,
    volume_share: f64,
    /// Whether z is the actuary's, for which the line is its segments added up.
    is_given: bool,
}

/// Each segment's value, weighed against the line's.
fn lean(leans: &[Lean], values: &[f64]) -> Vec<f64> {
    let both = || leans.iter().zip(values);
    let by_vote: f64 = both().map(|(lean, value)| lean.vote_share * value).sum();
    let by_volume: f64 = both().map(|(lean, value)| lean.volume_share * value).sum();
    let leaned = |(lean, value): (&Lean, &f64)| {
        lean.z * value + (1.0 - lean.z) * if lean.is_given { by_volume } else { by_vote }
    };
    both().map(leaned).collect()
}

pub struct Ratios {
    pub steps: Vec<Ratio>,
    pub dispersion: f64,
}

/// Other values of one step, one for each segment, weighed as the `line`'s ratios were.
pub fn leaned_alike(line: &[Ratios], step: usize, values: &[f64]) -> Vec<f64> {
    lean(&line.iter().map(|own| own.steps[step].lean).collect::<Vec<_>>(), values)
}

/// What one segment says of one step.
#[derive(Clone, Copy)]
struct Testimony {
    ratio: f64,
    solidity: f64,
    /// One over the variance of `ratio`.
    precision: f64,
}

/// Each segment's ratios. `shape` is the line's typical size of the ratio at each step.
pub fn of_line(
    axis: &Axis,
    histories: &[History],
    line: &[Evidence],
    shape: &[f64],
    lean_by: f64,
) -> Vec<Ratios> {
    let noises = noise::of_line(axis, line, shape);
    let segments = 0..line.len();
    let testimonies = |step: usize| {
        let own = |at: usize| testimony(axis, &histories[at], &line[at], &noises[at], step);
        segments.clone().map(own).collect()
    };
    let by_step: Vec<Vec<Testimony>> = (0..axis.steps).map(testimonies).collect();
    let empty = |noise: &Noise| Ratios { steps: Vec::new(), dispersion: noise.dispersion };
    let mut all: Vec<Ratios> = noises.iter().map(empty).collect();

    for (step, between) in between(axis, &by_step, shape).into_iter().enumerate() {
        let said = &by_step[step];
        let strength = |at: usize| between * said[at].precision;
        let vote = |at: usize| strength(at) / (1.0 + strength(at));
        let votes: f64 = segments.clone().map(vote).sum();
        let volume = |at: usize| line[at].steps[step].volume;
        let volumes: f64 = segments.clone().map(volume).sum();
        let weigh = |at: usize| Lean {
            z: match histories[at].credibility {
                Credibility::Given(z) => z * line[at].steps[step].presence,
                Credibility::Estimated => strength(at) / (strength(at) + lean_by * axis.step_years),
            },
            vote_share: ratio_or_zero(vote(at), votes),
            volume_share: ratio_or_zero(volume(at), volumes),
            is_given: histories[at].credibility != Credibility::Estimated,
        };
        let leans: Vec<Lean> = segments.clone().map(weigh).collect();
        let means = lean(&leans, &said.iter().map(|own| own.ratio).collect::<Vec<_>>());
        let solidities = lean(&leans, &said.iter().map(|own| own.solidity).collect::<Vec<_>>());

        for (at, &lean) in leans.iter().enumerate() {
            let share = if lean.is_given { lean.volume_share } else { lean.vote_share };
            let credibility = lean.z + (1.0 - lean.z) * share;
            let variance = noises[at].wide[step];
            // The 4 holds a ratio's standard error under a half, however little data it has.
            let error =
                ratio_or_zero(variance, line[at].steps[step].effective_volume + 4.0 * variance);
            let borrowed = (1.0 - credibility).powi(2) * between;
            all[at].steps.push(Ratio {
                mean: means[at],
                credibility,
                has_evidence: votes > 0.0,
                solidity: solidities[at],
                variance,
                own_error: credibility.powi(2) * error + borrowed,
                line_error: borrowed / (votes + 0.1),
                volume: volume(at),
                lean,
            });
        }
    }
    all
}

/// A late step that rests on about one claim says little, so its ratio fades toward zero.
fn testimony(
    axis: &Axis,
    history: &History,
    own: &Evidence,
    noise: &Noise,
    step: usize,
) -> Testimony {
    let sums = &own.steps[step];
    let years = step as f64 * axis.step_years;
    let quiet = match history.doubts_thin_steps {
        true => QUIET_CLAIMS * noise.dispersion * years / (years + QUIET_FROM_YEARS),
        false => 0.0,
    };
    let solidity = sums.presence * ratio_or_zero(sums.volume, sums.volume + quiet);
    let variance = noise.variance[step] + LEAST_VARIANCE * own.scale;
    Testimony {
        ratio: sums.ratio * solidity,
        solidity,
        precision: ratio_or_zero(sums.effective_volume, variance),
    }
}

/// The variance between segments at each step: a prior, and a moment estimate from the step and
/// its neighbours. The prior is what a line of two or three segments mostly has.
fn between(axis: &Axis, by_step: &[Vec<Testimony>], shape: &[f64]) -> Vec<f64> {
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
