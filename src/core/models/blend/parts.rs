//! The three projections of one origin's future payments, each with what its error is made of.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::development::credibility::{
    Axis, CUSHION, Cohort, Ratio, ReportedFit, RunoffStep, SegmentFit, Shares, Track, ratio_or_zero,
};
use crate::setting::Invalid;
use crate::triangle::Measure;

/// A case reserve is exceptional as far as it is over this many times the usual for its age.
pub const EXCEPTIONAL: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// The origin's level of paid losses, along the paid pattern.
    Paid,
    /// The rise in reported losses, less the rise in case reserves.
    Reported,
    /// Payments in proportion to the case reserves and to what is yet to be reported.
    CaseRunoff,
}

impl Part {
    pub const ALL: [Self; 3] = [Self::Paid, Self::Reported, Self::CaseRunoff];

    pub fn name(self) -> &'static str {
        match self {
            Self::Paid => "paid",
            Self::Reported => "reported",
            Self::CaseRunoff => "case_runoff",
        }
    }

    /// The ratio that the part's error at `step` is measured on, and the weight that its data keeps
    /// a year later. The segment must have the part.
    pub fn ratio(self, fit: &SegmentFit, step: usize) -> (&Ratio, f64) {
        let recency = |measure: Measure| fit.history.recency(measure, step);
        match (self, &fit.reported) {
            (Self::Reported, Some(own)) => (&own.shares.ratios[step], recency(Measure::Reported)),
            (Self::CaseRunoff, Some(own)) => {
                (&own.runoff.steps[step].worth, recency(Measure::Reported))
            }
            _ => (&fit.paid.ratios[step], recency(Measure::Paid)),
        }
    }
}

/// Each projection's weight before its own error is counted. One that is left out has none.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Parts")]
pub struct Priors {
    paid: f64,
    reported: f64,
    case_runoff: f64,
}

impl Priors {
    pub const USUAL: Self = Self { paid: 0.7, reported: 1.0, case_runoff: 1.0 };
    pub const CASE_RUNOFF: Self = Self { paid: 0.0, reported: 0.0, case_runoff: 1.0 };

    pub(super) fn of(&self, part: Part) -> f64 {
        match part {
            Part::Paid => self.paid,
            Part::Reported => self.reported,
            Part::CaseRunoff => self.case_runoff,
        }
    }

    pub(super) fn check(&self) -> Result<(), Invalid> {
        let weights = Part::ALL.map(|part| self.of(part));
        let are_weights = weights.iter().all(|weight| (0.0..1e9).contains(weight));
        let has_one = weights.iter().any(|&weight| weight > 0.0);
        Invalid::unless(
            are_weights && has_one,
            "parts",
            "each weight must be 0 or more, and one above 0",
        )
    }
}

/// One future step of a whole origin.
#[derive(Clone, Copy)]
pub struct Move {
    pub payment: f64,
    /// The variance that the step's own noise gives the reserve.
    pub process: f64,
    /// How far the reserve moves with the step's ratio.
    pub loading: f64,
    /// The volume that the origin will add to that ratio.
    pub volume: f64,
}

pub struct Projection {
    pub part: Part,
    /// From the origin's latest column to the axis's end.
    pub moves: Vec<Move>,
    pub occurred: Occurred,
}

impl Projection {
    pub fn payments(&self) -> f64 {
        let whole: f64 = self.moves.iter().map(|own| own.payment).sum();
        self.occurred.share * whole + self.occurred.recovery
    }
}

/// All that the segment's fit says of one origin.
pub struct Projections {
    pub parts: Vec<Projection>,
    /// The case reserve that is expected to be open at the axis's end, on losses that have occurred.
    pub open_case: f64,
    /// How far the reported losses can speak for the origin, from 0 to 1.
    pub reported_say: f64,
}

impl Projections {
    pub fn of(axis: &Axis, fit: &SegmentFit, row: usize) -> Self {
        let cohort = &fit.history.cohorts[row];
        let recoveries = recoveries_after(&fit.paid, cohort.column);
        let occurred = |shares: &Shares, case: f64| {
            let level = shares.origins[row].level;
            let unpaid = case + (1.0 - shares.developed[cohort.column]) * level;
            Occurred::new(
                cohort,
                unpaid,
                unearned(axis, shares, cohort) * level,
                recoveries * level.abs(),
            )
        };
        let mut paid = Projection {
            part: Part::Paid,
            moves: developed(&fit.paid, cohort, row),
            occurred: occurred(&fit.paid, 0.0),
        };
        let has_case =
            |_: &&ReportedFit| fit.history.tracks(Measure::Reported)[row].hidden.is_empty();
        let Some(reported) = fit.reported.as_ref().filter(has_case) else {
            return Self { parts: vec![paid], open_case: 0.0, reported_say: 0.0 };
        };

        let reach = reported_reach(axis, fit);
        let case = CasePath::of(axis, fit, reported, row, reach);
        let occurred = occurred(&reported.shares, case.start);
        let mut by_reported = developed(&reported.shares, cohort, row);
        by_reported.iter_mut().zip(&case.changes).for_each(|(own, change)| own.payment -= change);

        // Payments cannot see an exceptional claim coming.
        for (own, payment) in paid.moves.iter_mut().zip(&case.exceptional) {
            own.payment += payment * ratio_or_zero(occurred.share, paid.occurred.share);
        }

        let to_come = |column: usize| 1.0 - fit.paid.developed[column.max(cohort.column)];
        Self {
            open_case: occurred.share * (case.start + case.changes.iter().sum::<f64>()),
            reported_say: 1.0 - ratio_or_zero(to_come(reach), to_come(0)).clamp(0.0, 1.0),
            parts: vec![
                paid,
                Projection { part: Part::Reported, moves: by_reported, occurred },
                Projection { part: Part::CaseRunoff, moves: case.moves, occurred },
            ],
        }
    }
}

/// The column up to which reported losses show a pattern. Where early history is unknown, the old
/// origins show one for payments alone.
pub fn reported_reach(axis: &Axis, fit: &SegmentFit) -> usize {
    let reach = |shares: &Shares| {
        shares.ratios.iter().rposition(|ratio| ratio.has_evidence).map_or(0, |step| step + 1)
    };
    let is_partly_known = |track: &Track| !track.hidden.is_empty();
    match &fit.reported {
        Some(reported) if fit.history.paid.iter().any(is_partly_known) => {
            let own = reach(&reported.shares);
            if own < reach(&fit.paid) { own } else { axis.steps }
        }
        _ => axis.steps,
    }
}

/// The share of the origin's level that has yet to occur. In a growing book more of it comes late.
fn unearned(axis: &Axis, shares: &Shares, cohort: &Cohort) -> f64 {
    let years_to_come = axis.origin_years * (1.0 - cohort.earned);
    1.0 - cohort.earned * (-shares.growth * years_to_come / 2.0).exp()
}

/// The part of a whole origin's future that is for losses that have occurred.
#[derive(Clone, Copy)]
pub struct Occurred {
    /// From 0 to 1.
    pub share: f64,
    /// Zero or less: what those losses owe, where they have been paid and are yet to recover.
    recovery: f64,
}

impl Occurred {
    /// Noise can make the `unearned` amount exceed the `unpaid`. That is believed only as far as
    /// there are `recoveries` to come.
    fn new(cohort: &Cohort, unpaid: f64, unearned: f64, recoveries: f64) -> Self {
        if cohort.earned == 1.0 {
            return Self { share: 1.0, recovery: 0.0 };
        }
        let owed = unpaid - unearned;
        Self {
            share: ratio_or_zero(owed, unpaid).clamp(0.0, 1.0),
            recovery: owed.clamp(-recoveries, 0.0),
        }
    }
}

/// The most that the paid pattern could recover after `column`, as a share of an origin. Within a
/// step, recoveries on early losses are netted against payments on later ones, so it is doubled.
fn recoveries_after(paid: &Shares, column: usize) -> f64 {
    2.0 * (column..paid.ratios.len()).map(|step| (-paid.rise(step)).max(0.0)).sum::<f64>()
}

/// The origin's level along a pattern. A surprise of 1 at a column moves its final amount by
///
/// ```text
/// carry = 1 + (1 - developed share) x gain
/// ```
///
/// which is the factor to ultimate for a chain ladder, and 1 for Bornhuetter-Ferguson.
fn developed(shares: &Shares, cohort: &Cohort, row: usize) -> Vec<Move> {
    let origin = &shares.origins[row];
    let share = &shares.developed;
    let carry = |column: usize| 1.0 + (1.0 - share[column]) * origin.gain(share[column]);
    let step = |step: usize| Move {
        payment: origin.level * shares.rise(step),
        process: origin.bulk * shares.variance[step] * carry(step + 1).powi(2),
        loading: origin.level * share[step + 1] * carry(step),
        volume: origin.bulk * share[step + 1],
    };
    (cohort.column..shares.ratios.len()).map(step).collect()
}

/// An origin's case reserve, step by step, and the payments that it gives.
struct CasePath {
    start: f64,
    changes: Vec<f64>,
    /// The part of each step's payment that is on an exceptional case reserve.
    exceptional: Vec<f64>,
    moves: Vec<Move>,
}

impl CasePath {
    /// The past says nothing of a case reserve far above any that it had, so that part is paid as it
    /// stands. So is all of it from the column `reach` on, along the paid pattern.
    fn of(axis: &Axis, fit: &SegmentFit, reported: &ReportedFit, row: usize, reach: usize) -> Self {
        let column = fit.history.cohorts[row].column;
        let to_date = |measure: Measure| fit.history.tracks(measure)[row].cumulative[column];
        let start = to_date(Measure::Reported) - to_date(Measure::Paid);
        let level = reported.shares.origins[row].level.max(0.0);
        let share = &reported.shares.developed;
        let usual_base = |step: &RunoffStep| (step.usual_case.max(0.0) + step.unreserved) * level;
        let ceiling = reported.runoff.steps[..reach].get(column).map_or(f64::INFINITY, usual_base);
        let ordinary = start.min(EXCEPTIONAL * ceiling);

        let mut path =
            Self { start, changes: Vec::new(), exceptional: Vec::new(), moves: Vec::new() };
        let mut held = ordinary;
        let mut exceptional = start - ordinary;
        for (at, step) in reported.runoff.steps.iter().enumerate().skip(column) {
            let running = held - step.idle_share() * (held - step.usual_case * level);
            let base = running.max(0.0) + step.unreserved * level;
            let mut payment = step.paid.mean * base;
            // No more can be open than is open now, plus what will have been reported.
            let to_be_reported = (share[at + 1] - share[column]).max(0.0);
            let most =
                ordinary.max(0.0) + (to_be_reported + step.usual_case.clamp(0.0, CUSHION)) * level;
            let mut closing = most.min(step.kept.mean * base + held - step.kept.solidity * running);
            let mut settled = step.paid.mean.clamp(0.0, 1.0);
            if at >= reach {
                let left = 1.0 - fit.paid.developed[at];
                settled = if left > 0.0 { (fit.paid.rise(at) / left).clamp(0.0, 1.0) } else { 1.0 };
                payment = settled * held;
                closing = held - payment;
            }
            // Noise in the ratios must not leave a recovery to come where none is usually reserved.
            if axis.is_open_ended && at + 1 == axis.steps && step.usual_case >= 0.0 {
                closing = closing.max(start.min(0.0));
            }

            let size = base + exceptional;
            let on_exceptional = settled * exceptional;
            path.moves.push(Move {
                payment: payment + on_exceptional,
                process: size * step.worth.variance,
                loading: size,
                volume: size,
            });
            path.exceptional.push(on_exceptional);
            path.changes.push(closing - held - on_exceptional);
            held = closing;
            exceptional -= on_exceptional;
        }
        path
    }
}
