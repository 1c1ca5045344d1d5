//! Totals for lines and for the portfolio, from joint draws.
//!
//! Segments join into a line at one correlation, and line totals join into the portfolio at
//! another. So the second means the same however finely the lines are segmented.

mod risk;

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use risk::{Measures, Risk};

use crate::calendar::Age;
use crate::error::Invalid;
use crate::models::{Copula, Estimate, JointSum, Omission, Part, Ranges, Reserve, Spread, Views};
use crate::stats::Seed;
use crate::triangle::{Layer, Measure};

/// How reserves move together in totals. Each is from 0 to 1.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Correlation {
    /// Between any two segments of a line.
    pub within_line: f64,
    /// Between any two lines' totals.
    pub between_lines: f64,
}

impl Default for Correlation {
    fn default() -> Self {
        Self { within_line: 0.5, between_lines: 0.25 }
    }
}

impl Correlation {
    pub fn check(self) -> Result<Self, Invalid> {
        for (key, value) in
            [("within_line", self.within_line), ("between_lines", self.between_lines)]
        {
            Invalid::unless((0.0..=1.0).contains(&value), key, "must be from 0 to 1")?;
        }
        Ok(self)
    }
}

/// One model's reserve for a segment, a line or the portfolio. What its parts do not agree on is
/// `None`.
#[derive(Clone, Debug)]
pub struct Total {
    pub reserve: Reserve,
    /// Both by [`crate::models::View`].
    means: [Option<f64>; 3],
    spreads: [Option<Spread>; 3],
    pub carried: Option<f64>,
    pub has_mean: bool,
    pub basis: &'static str,
    pub measure: Option<Measure>,
    pub layer: Option<Layer>,
    /// The longest among the parts.
    pub horizon: Age,
    pub omissions: BTreeSet<Omission>,
}

impl Total {
    pub fn of(estimate: &Estimate, carried: Option<f64>) -> Self {
        Self {
            reserve: estimate.reserve(),
            means: estimate.views().map(|view| Some(view?.0)),
            spreads: estimate.views().map(|view| view?.1.cloned()),
            carried,
            has_mean: estimate.has_mean,
            basis: estimate.basis,
            measure: Some(estimate.measure),
            layer: estimate.layer,
            horizon: estimate.horizon,
            omissions: estimate.omissions.clone(),
        }
    }

    pub fn spread(&self) -> Option<&Spread> {
        self.spreads[0].as_ref()
    }

    pub fn views(&self) -> Views<'_> {
        [0, 1, 2].map(|view| Some((self.means[view]?, self.spreads[view].as_ref())))
    }

    fn plus(self, other: Self) -> Self {
        let both = |a: Option<f64>, b: Option<f64>| Some(a? + b?);
        Self {
            reserve: self.reserve + other.reserve,
            means: [0, 1, 2].map(|view| both(self.means[view], other.means[view])),
            spreads: Default::default(),
            carried: both(self.carried, other.carried),
            has_mean: self.has_mean && other.has_mean,
            basis: if self.basis == other.basis { self.basis } else { "mixed" },
            measure: self.measure.filter(|_| self.measure == other.measure),
            layer: self.layer.filter(|_| self.layer == other.layer),
            horizon: self.horizon.max(other.horizon),
            omissions: &self.omissions | &other.omissions,
        }
    }
}

/// Draws the parts of one total in step. It can be shared between threads.
pub struct Group {
    copula: Copula,
    seed: Seed,
}

/// One part of a total, for each model of the suite that has a result for it.
pub struct Share(Vec<Option<(Total, [Option<Part>; 3])>>);

impl Group {
    pub fn line(name: &str, correlation: Correlation, ranges: &Ranges) -> Self {
        Self::new(
            correlation.within_line,
            ranges,
            Seed::new(ranges.seed).child("line total").child(name),
        )
    }

    pub fn portfolio(correlation: Correlation, ranges: &Ranges) -> Self {
        Self::new(
            correlation.between_lines,
            ranges,
            Seed::new(ranges.seed).child("portfolio total"),
        )
    }

    fn new(correlation: f64, ranges: &Ranges, seed: Seed) -> Self {
        Self { copula: Copula::new(correlation, ranges.draws, seed), seed }
    }

    /// Draws the part called `name`, which has these totals by model.
    pub fn share(&self, name: &str, totals: impl IntoIterator<Item = Option<Total>>) -> Share {
        let seed = self.seed.child("part").child(name);
        let draw = |mut total: Total| {
            let parts = std::mem::take(&mut total.spreads)
                .map(|spread| Some(self.copula.draw(spread?, seed)));
            (total, parts)
        };
        Share(totals.into_iter().map(|total| total.map(draw)).collect())
    }

    pub fn tally(&self, models: usize) -> Tally {
        Tally(
            (0..models)
                .map(|_| {
                    Some(Running { total: None, joints: [(); 3].map(|()| Some(self.copula.sum())) })
                })
                .collect(),
        )
    }
}

struct Running {
    total: Option<Total>,
    /// By view. Each is lost as soon as one part has no distribution in that view.
    joints: [Option<JointSum>; 3],
}

/// The running totals by model. A model's is lost as soon as one part has no result from it.
pub struct Tally(Vec<Option<Running>>);

impl Tally {
    /// Shares must be added in a fixed order, because floating-point sums depend on it.
    pub fn add(&mut self, share: Share) {
        for (running, part) in self.0.iter_mut().zip(share.0) {
            *running = running.take().zip(part).map(|(mut so_far, (total, parts))| {
                so_far.total = Some(match so_far.total {
                    Some(earlier) => earlier.plus(total),
                    None => total,
                });
                for (joint, part) in so_far.joints.iter_mut().zip(parts) {
                    match joint.as_mut().zip(part) {
                        Some((joint, part)) => joint.add(part),
                        None => *joint = None,
                    }
                }
                so_far
            });
        }
    }

    pub fn finish(self) -> Vec<Option<Total>> {
        let finish = |running: Running| {
            Some(Total { spreads: running.joints.map(|joint| joint?.finish()), ..running.total? })
        };
        self.0.into_iter().map(|running| running.and_then(finish)).collect()
    }
}
