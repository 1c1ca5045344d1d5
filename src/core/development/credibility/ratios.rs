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

use super::between::{Testimony, between};
use super::noise::{self, Noise};
use super::sums::{Evidence, StepSums};
use super::support::{self, Likeness};
use super::{Axis, History, Shares, ratio_or_zero};
use crate::development::selection::Credibility;

/// The claims' worth of "nothing happens" that is added to the latest steps.
const QUIET_CLAIMS: f64 = 0.5;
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
    /// From 0 to 1, how far that data is large enough to speak for this segment.
    pub support: f64,
    /// The share of the ratio that rests on data. The rest is "nothing happens".
    pub solidity: f64,
    /// The process variance for a unit of size.
    pub variance: f64,
    /// The variance of `mean` that is the segment's own, and that which it shares with its line.
    pub own_error: f64,
    pub line_error: f64,
    /// The segment's weighted volume.
    pub volume: f64,
    closeness: f64,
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

impl Lean {
    fn credibility(self) -> f64 {
        let share = if self.is_given { self.volume_share } else { self.vote_share };
        self.z + (1.0 - self.z) * share
    }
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

/// Other values of one step, one for each segment, weighed as the `line`'s development was.
pub fn leaned_alike(line: &[Shares], step: usize, values: &[f64]) -> Vec<f64> {
    lean(&line.iter().map(|own| own.ratios[step].lean).collect::<Vec<_>>(), values)
}

/// Where each ratio's [`Ratio::support`] comes from.
#[derive(Clone, Copy)]
pub enum Support<'a> {
    /// From the ratios' own data, which is of paid or reported losses.
    Measured,
    /// From each segment's paid and reported development, whichever has more.
    Like { paid: &'a [Shares], reported: &'a [Shares] },
}

/// Each segment's ratios. `shape` is the line's typical size of the ratio at each step.
pub fn of_line(
    axis: &Axis,
    histories: &[History],
    line: &[Evidence],
    shape: &[f64],
    lean_by: f64,
    source: Support,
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
    let mut likenesses = vec![Likeness::default(); line.len()];

    for (step, between) in between(axis, &by_step, shape).into_iter().enumerate() {
        let said = &by_step[step];
        let behind = |at: usize| support::losses_behind(axis, &line[at].steps[step], step);
        let losses: f64 = segments.clone().map(behind).sum();
        let ballot = |at: usize| Ballot {
            credibility: histories[at].credibility,
            strength: between * said[at].precision,
            trust: match source {
                Support::Measured => support::by_volume(behind(at), &line[at]),
                Support::Like { .. } => 1.0,
            },
            closeness: match source {
                Support::Measured => likenesses[at].closeness(),
                Support::Like { paid, .. } => paid[at].ratios[step].closeness,
            },
            sums: line[at].steps[step],
        };
        let ballots: Vec<Ballot> = segments.clone().map(ballot).collect();
        let votes: f64 = ballots.iter().map(Ballot::vote).sum();
        let leans = leans(&ballots, lean_by * axis.step_years);
        let means = lean(&leans, &said.iter().map(|own| own.ratio).collect::<Vec<_>>());
        let solidities = lean(&leans, &said.iter().map(|own| own.solidity).collect::<Vec<_>>());
        let line_ratio: f64 =
            leans.iter().zip(said).map(|(lean, own)| lean.vote_share * own.ratio).sum();

        for (at, &lean) in leans.iter().enumerate() {
            let sums = &line[at].steps[step];
            let mut support = match source {
                Support::Like { paid, reported } => {
                    paid[at].ratios[step].support.max(reported[at].ratios[step].support)
                }
                Support::Measured if histories[at].doubts_small_volumes => {
                    support::by_volume(losses, &line[at])
                }
                Support::Measured => f64::from(losses > 0.0),
            };
            if matches!(source, Support::Measured) && !lean.is_given {
                support *= likenesses[at].share(sums.presence, means[at]);
                let others = ratio_or_zero(
                    line_ratio - lean.vote_share * said[at].ratio,
                    1.0 - lean.vote_share - 1e-9,
                );
                likenesses[at].add(axis, sums.presence, means[at], others);
            }

            let credibility = lean.credibility();
            let variance = noises[at].wide[step];
            // The 4 holds a ratio's standard error under a half, however little data it has.
            let error = ratio_or_zero(variance, sums.effective_volume + 4.0 * variance);
            let borrowed = (1.0 - credibility).powi(2) * between;
            all[at].steps.push(Ratio {
                mean: support * means[at],
                credibility,
                has_evidence: votes > 0.0,
                support,
                solidity: support * solidities[at],
                variance: support * variance,
                own_error: support.powi(2) * (credibility.powi(2) * error + borrowed),
                line_error: support.powi(2) * borrowed / (votes + 0.1),
                volume: sums.volume,
                closeness: ballots[at].closeness,
                lean,
            });
        }
    }
    all
}

/// One segment's claim on the line's ratio at one step.
struct Ballot {
    credibility: Credibility,
    /// The x of the module's equations.
    strength: f64,
    /// From 0 to 1, how far its losses are enough even for itself.
    trust: f64,
    /// See [`Likeness::closeness`].
    closeness: f64,
    sums: StepSums,
}

impl Ballot {
    fn vote(&self) -> f64 {
        self.trust * self.strength / (1.0 + self.strength)
    }
}

fn leans(ballots: &[Ballot], lean_by: f64) -> Vec<Lean> {
    let votes: f64 = ballots.iter().map(Ballot::vote).sum();
    let volumes: f64 = ballots.iter().map(|own| own.sums.volume).sum();
    let lean = |own: &Ballot| Lean {
        z: match own.credibility {
            Credibility::Given(z) => z * own.sums.presence,
            Credibility::Estimated => {
                own.trust * ratio_or_zero(own.strength, own.strength + lean_by * own.closeness)
            }
        },
        vote_share: ratio_or_zero(own.vote(), votes),
        volume_share: ratio_or_zero(own.sums.volume, volumes),
        is_given: own.credibility != Credibility::Estimated,
    };
    ballots.iter().map(lean).collect()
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
    let quiet = match history.averaging[step].is_doubted_if_thin {
        true => QUIET_CLAIMS * noise.dispersion * support::lateness(axis, step),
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
