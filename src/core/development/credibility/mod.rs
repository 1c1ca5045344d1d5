//! Patterns that favour recent diagonals, and lean on the segment's line by credibility.
//!
//! A line is fitted once, for all of its segments:
//!
//! 1. `history` lays each segment on the line's ages, and marks the link ratios that count.
//! 2. `sums` and `noise` reduce those to a few figures for each step.
//! 3. `ratios` weighs each segment's ratio against its line's, and fades it where it lacks `support`.
//! 4. `shares` makes a pattern of paid or reported losses from such ratios, and weighs each origin's
//!    losses against its `expected` losses. `runoff` does the like for case reserves.
//!
//! Nothing is sampled, and weights fade where a rule would switch. So a small change in the data
//! makes a small change in the result. `docs/models/blend.md` says how the constants were chosen.

mod between;
mod expected;
mod filled;
mod history;
mod noise;
mod peers;
mod ratios;
mod runoff;
mod shares;
mod stand_ins;
mod sums;
mod support;

pub(crate) use filled::on_axis;
pub(crate) use history::{Axis, Cohort, Experience, History, Track};
pub(crate) use peers::{InLine, Lender};
pub use peers::{Neighbours, Peer, Peers};
pub(crate) use ratios::Ratio;
pub(crate) use runoff::{CUSHION, Runoff, RunoffStep};
pub(crate) use shares::Shares;

use crate::triangle::Measure;

/// The years of data that each prior counts for.
const PRIOR_YEARS: f64 = 3.0;
/// How much of what a step shows still holds for a step a year away.
const CARRIES_OVER: f64 = 0.5;
/// Under this developed share, an origin's own losses fade out of every estimate.
const LEAST_SHARE: f64 = 0.02;

/// What a line is fitted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// The factors of a link-ratio model, which weigh all diagonals alike unless told otherwise.
    Factors,
    /// The blend and its parts, which favour recent diagonals unless told otherwise.
    Blend,
}

/// The segments that lean on one another, on the ages that they have between them.
pub(crate) struct LineFit {
    pub axis: Axis,
    pub segments: Vec<SegmentFit>,
}

pub(crate) struct SegmentFit {
    pub history: History,
    pub paid: Shares,
    pub reported: Option<ReportedFit>,
}

pub(crate) struct ReportedFit {
    pub shares: Shares,
    pub runoff: Runoff,
}

impl LineFit {
    fn new(axis: Axis, histories: Vec<History>) -> Self {
        let paid = Shares::of_line(&axis, &histories, Measure::Paid);
        let mut reported = Vec::new();
        if histories.iter().all(|history| history.reported.is_some()) {
            let shares = Shares::of_line(&axis, &histories, Measure::Reported);
            let runoffs = Runoff::of_line(&axis, &histories, &paid, &shares);
            let both = shares.into_iter().zip(runoffs);
            reported.extend(both.map(|(shares, runoff)| ReportedFit { shares, runoff }));
        }
        let mut reported = reported.into_iter();
        let segment = |(history, paid)| SegmentFit { history, paid, reported: reported.next() };
        Self { axis, segments: histories.into_iter().zip(paid).map(segment).collect() }
    }

    /// Whether any segment shows any development.
    pub fn has_development(&self) -> bool {
        let reported = self.segments.iter().filter_map(|own| Some(&own.reported.as_ref()?.shares));
        let mut all = self.segments.iter().map(|own| &own.paid).chain(reported);
        all.any(|shares| shares.ratios.iter().any(|ratio| ratio.has_evidence))
    }
}

/// `top / bottom`, or zero where `bottom` is not positive.
pub(crate) fn ratio_or_zero(top: f64, bottom: f64) -> f64 {
    if bottom > 0.0 { top / bottom } else { 0.0 }
}

/// For each value, the sum of all the others, each weighted by `decay` to the power of its
/// distance. `times` must rise.
fn sums_of_others(times: &[f64], values: &[f64], decay: f64) -> Vec<f64> {
    let link = |at: usize| decay.powf(times[at] - times[at - 1]);
    let mut sums = vec![0.0; values.len()];
    for at in 1..values.len() {
        sums[at] = link(at) * (sums[at - 1] + values[at - 1]);
    }
    let mut later = 0.0;
    for at in (1..values.len()).rev() {
        later = link(at) * (later + values[at]);
        sums[at - 1] += later;
    }
    sums
}
