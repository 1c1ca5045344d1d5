//! How case reserves run off: each step's payments and closing case reserve, as shares of a base.
//!
//! ```text
//! base = opening case reserve + (share not yet reported + cushion) x the origin's level
//! ```
//!
//! On the case reserve alone, an origin with none would never pay, and claims that are reported
//! late would inflate the ratios. Where case reserves are usually negative, as for expected
//! recoveries, their usual size takes their place in the base.

use super::ratios::{self, Ratio, Ratios, Support};
use super::shares::REPORTED_LEAN;
use super::sums::{Evidence, Observation, StepSums, chosen_factor};
use super::{Axis, History, Shares, noise};
use crate::development::selection::Link;
use crate::triangle::Measure;

/// The share of an origin that may still move once all of it is reported and no case is open.
pub const CUSHION: f64 = 0.01;

pub struct Runoff {
    pub steps: Vec<RunoffStep>,
}

pub struct RunoffStep {
    pub paid: Ratio,
    pub kept: Ratio,
    /// Of the payments plus the worth of the closing case reserve. It gives the variances, since
    /// paying more leaves less.
    pub worth: Ratio,
    /// The part of the base that is not case reserve, as a share of the level.
    pub unreserved: f64,
    /// The usual opening case reserve, as a share of the level.
    pub usual_case: f64,
}

impl RunoffStep {
    /// Where the past had hardly any case reserves, it cannot say how one runs off. This share of
    /// a case reserve above the usual then stays open.
    pub fn idle_share(&self) -> f64 {
        idle_share(self.usual_case, self.unreserved)
    }
}

fn idle_share(usual_case: f64, unreserved: f64) -> f64 {
    (CUSHION / (usual_case.max(0.0) + unreserved)).powi(2)
}

/// One origin's passage through one step.
struct Passage {
    opening: f64,
    closing: f64,
    paid: f64,
    level: f64,
    weight: f64,
}

/// The segments of a line, with the development of their losses.
struct Line<'a> {
    axis: &'a Axis,
    histories: &'a [History],
    paid: &'a [Shares],
    reported: &'a [Shares],
    /// By step and segment, [`Self::usual_case`].
    usual: Vec<Vec<f64>>,
}

impl Runoff {
    pub(super) fn of_line(
        axis: &Axis,
        histories: &[History],
        paid: &[Shares],
        reported: &[Shares],
    ) -> Vec<Self> {
        let mut line = Line { axis, histories, paid, reported, usual: Vec::new() };
        let own_usual =
            |step: usize| (0..histories.len()).map(|at| line.usual_case(at, step)).collect();
        line.usual = (0..axis.steps).map(own_usual).collect();
        let paid = line.ratios(|_, _, passage| passage.paid);
        let kept = line.ratios(|_, _, passage| passage.closing);
        let usual: Vec<Vec<f64>> = (0..axis.steps)
            .map(|step| ratios::leaned_alike(reported, step, &line.usual[step]))
            .collect();

        // What will be paid for a unit of case reserve at each column.
        let worth_of_case = |at: usize| {
            let mut worth = vec![f64::from(axis.is_open_ended); axis.steps + 1];
            for step in (0..axis.steps).rev() {
                let kept = &kept[at].steps[step];
                let later = worth[step + 1];
                let running = paid[at].steps[step].mean + (kept.mean + 1.0 - kept.solidity) * later;
                let idle = idle_share(usual[step][at], line.unreserved(at, step));
                worth[step] = (1.0 - idle) * running + idle * later;
            }
            worth
        };
        let worths: Vec<Vec<f64>> = (0..histories.len()).map(worth_of_case).collect();
        let worth = line.ratios(|at, step, own| own.paid + worths[at][step + 1] * own.closing);

        let runoff = |at: usize| {
            let step = |step: usize| RunoffStep {
                paid: paid[at].steps[step],
                kept: kept[at].steps[step],
                worth: worth[at].steps[step],
                unreserved: line.unreserved(at, step),
                usual_case: usual[step][at],
            };
            Self { steps: (0..axis.steps).map(step).collect() }
        };
        (0..histories.len()).map(runoff).collect()
    }
}

impl Line<'_> {
    /// The passages that count in both the paid and the reported triangle.
    fn passages(&self, at: usize, step: usize) -> Vec<Passage> {
        let history = &self.histories[at];
        let passage = |(row, weight): (usize, f64)| {
            let paid = &history.paid[row].cumulative;
            let track = &history.tracks(Measure::Reported)[row];
            let opening = track.cumulative[step] - paid[step];
            let level = self.reported[at].level_at(track, row, step).max(0.0);
            Passage {
                opening,
                closing: track.cumulative[step + 1] - paid[step + 1],
                paid: paid[step + 1] - paid[step],
                level,

                weight,
            }
        };
        let links = history.links(self.axis, Measure::Reported, step).into_iter();
        links.filter(|&(row, _)| history.paid[row].counts[step]).map(passage).collect()
    }

    /// The ratios to the base of some amount of a segment, a step and a passage.
    fn ratios(&self, amount: impl Fn(usize, usize, &Passage) -> f64) -> Vec<Ratios> {
        let sums = |at: usize, step: usize| {
            let unreserved = self.unreserved(at, step);
            let observe = |passage: &Passage| {
                let top = amount(at, step, passage);
                let base = passage.opening.max(0.0) + unreserved * passage.level;
                Observation { top, base, size: base.max(top.abs()), weight: passage.weight }
            };
            let observations: Vec<_> = self.passages(at, step).iter().map(observe).collect();
            // As one plus the ratio, so that a geometric average can take a payment of nothing.
            let links = observations.iter().enumerate().map(|(row, own)| Link {
                row,
                from: own.base,
                to: own.base + own.top,
                weight: own.weight,
            });
            let chosen = chosen_factor(self.histories[at].averaging[step].average, links);
            let chosen = chosen.map(|factor| (factor - 1.0).min(2.0));
            StepSums::of(&observations, self.reported[at].scale, chosen)
        };
        let evidence = |at: usize| Evidence {
            scale: self.reported[at].scale,
            steps: (0..self.axis.steps).map(|step| sums(at, step)).collect(),
        };
        let line: Vec<Evidence> = (0..self.histories.len()).map(evidence).collect();
        let shape = noise::movement(self.axis, &line);
        ratios::of_line(
            self.axis,
            self.histories,
            &line,
            &shape,
            REPORTED_LEAN,
            Support::Like { paid: self.paid, reported: self.reported },
        )
    }

    /// The segment's own usual opening case reserve, as a share of the level.
    fn usual_case(&self, at: usize, step: usize) -> f64 {
        let observe = |passage: &Passage| {
            let base = passage.level.max(passage.opening.abs());
            Observation { top: passage.opening, base, size: base, weight: passage.weight }
        };
        let observations: Vec<_> = self.passages(at, step).iter().map(observe).collect();
        StepSums::of(&observations, self.reported[at].scale, None).ratio
    }

    /// See [`RunoffStep::unreserved`].
    fn unreserved(&self, at: usize, step: usize) -> f64 {
        let unreported = 1.0 - self.reported[at].developed[step];
        unreported.max(0.0) + (-self.usual[step][at]).max(0.0) + CUSHION
    }
}
