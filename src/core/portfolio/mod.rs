//! Totals for lines and for the portfolio, from joint draws.
//!
//! Segments join into a line at one correlation, and line totals join into the portfolio at
//! another. So the second means the same however finely the lines are segmented.

mod risk;

use std::collections::BTreeSet;

pub use risk::{Measures, Risk};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::calendar::Age;
use crate::estimate::{
    ByView, Copula, Estimate, JointSum, Omission, Part, Ranges, Reserve, ReserveBasis, Spread,
    View, Viewed, Views,
};
use crate::setting::Invalid;
use crate::stats::Seed;
use crate::triangle::{Layer, Measure};

/// How reserves move together in totals. Each is from 0 to 1.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Correlation {
    /// Between any two segments of a line, beside the error that they share through its pattern.
    pub within_line: f64,
    /// Between any two lines' totals.
    pub between_lines: f64,
}

impl Default for Correlation {
    fn default() -> Self {
        Self { within_line: 0.25, between_lines: 0.25 }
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
    /// The discounted reserve, with any part that is not discounted at its face amount.
    pub present_value: f64,
    means: ByView<Option<f64>>,
    spreads: ByView<Option<Spread>>,
    pub carried: Option<f64>,
    pub has_mean: bool,
    pub basis: ReserveBasis,
    pub measure: Option<Measure>,
    pub layer: Option<Layer>,
    /// The longest among the parts.
    pub horizon: Age,
    pub omissions: BTreeSet<Omission>,
}

impl Total {
    pub fn of(estimate: &Estimate, carried: Option<f64>) -> Self {
        let views = estimate.views();
        Self {
            reserve: estimate.reserve(),
            present_value: views.discounted.map_or(estimate.reserve().unpaid, |view| view.mean),
            means: ByView::from_fn(|view| Some(views[view]?.mean)),
            spreads: ByView::from_fn(|view| views.spread(view).cloned()),
            carried,
            has_mean: estimate.has_mean,
            basis: estimate.basis,
            measure: Some(estimate.measure),
            layer: estimate.layer,
            horizon: estimate.horizon,
            omissions: estimate.omissions.clone(),
        }
    }

    /// Without the other views, which would only cost draws.
    pub fn undiscounted(mut self) -> Self {
        self.spreads = ByView { undiscounted: self.spreads.undiscounted, ..ByView::default() };
        self
    }

    /// Counts the error that came from the line's pattern as the segment's own.
    pub(crate) fn leave_line(&mut self) {
        for view in View::ALL {
            self.spreads[view].iter_mut().for_each(|spread| spread.from_line = 0.0);
        }
    }

    pub fn spread(&self) -> Option<&Spread> {
        self.spreads.undiscounted.as_ref()
    }

    pub fn views(&self) -> Views<'_> {
        ByView::from_fn(|view| {
            Some(Viewed { mean: self.means[view]?, spread: self.spreads[view].as_ref() })
        })
    }

    fn plus(self, other: Self) -> Self {
        let both = |a: Option<f64>, b: Option<f64>| Some(a? + b?);
        Self {
            reserve: self.reserve + other.reserve,
            present_value: self.present_value + other.present_value,
            means: ByView::from_fn(|view| both(self.means[view], other.means[view])),
            spreads: Default::default(),
            carried: both(self.carried, other.carried),
            has_mean: self.has_mean && other.has_mean,
            basis: if self.basis == other.basis { self.basis } else { ReserveBasis::Mixed },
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
pub struct Share(Vec<Option<(Total, ByView<Option<Part>>)>>);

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
            let parts =
                ByView::from_fn(|view| Some(self.copula.draw(total.spreads[view].take()?, seed)));
            (total, parts)
        };
        Share(totals.into_iter().map(|total| total.map(draw)).collect())
    }

    pub fn tally(&self, models: usize) -> Tally {
        let running =
            |_| Running { total: None, joints: ByView::from_fn(|_| Some(self.copula.sum())) };
        Tally((0..models).map(running).map(Some).collect())
    }
}

struct Running {
    total: Option<Total>,
    /// Each is lost as soon as one part has no distribution in that view.
    joints: ByView<Option<JointSum>>,
}

/// The running totals by model. A model's is lost as soon as one part has no result from it.
pub struct Tally(Vec<Option<Running>>);

impl Tally {
    /// Shares must be added in a fixed order, because floating-point sums depend on it.
    pub fn add(&mut self, share: Share) {
        for (running, part) in self.0.iter_mut().zip(share.0) {
            let both = running.take().zip(part);
            *running = both.map(|(so_far, (total, parts))| so_far.plus(total, parts));
        }
    }

    pub fn finish(self) -> Vec<Option<Total>> {
        self.0.into_iter().map(|running| running?.finish()).collect()
    }
}

impl Running {
    fn plus(mut self, total: Total, mut parts: ByView<Option<Part>>) -> Self {
        self.total = Some(match self.total {
            Some(earlier) => earlier.plus(total),
            None => total,
        });
        for view in View::ALL {
            match self.joints[view].as_mut().zip(parts[view].take()) {
                Some((joint, part)) => joint.add(part),
                None => self.joints[view] = None,
            }
        }
        self
    }

    fn finish(mut self) -> Option<Total> {
        let spreads = ByView::from_fn(|view| self.joints[view].take()?.finish());
        Some(Total { spreads, ..self.total? })
    }
}
