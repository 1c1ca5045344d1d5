//! Whether the data behind a step can speak for a segment.
//!
//! A ratio is applied to every younger origin, so two things would otherwise be multiplied up: one
//! small old claim that trebles, and the late development of a slow segment beside a fast one.

use super::Axis;
use super::sums::{Evidence, StepSums};

/// A step counts as half late at this many years of development.
const HALF_LATE_YEARS: f64 = 2.0;
/// A ratio is applied in full once the losses behind it are this share of the typical origin that
/// it is applied to. Under that it fades as the square.
const FULL_SUPPORT: f64 = 0.15;
/// The weight of a step a year earlier in a [`Likeness`]. It is small, because early steps are large.
const LIKENESS_MEMORY: f64 = 0.1;
/// Under this share of its line's movement, a segment is plainly unlike it.
const FAR_LESS: f64 = 0.25;
/// Past its own data a segment moves by at most this many times as much as it last did, and that
/// ceiling falls by the next factor each year.
const MOST_REVIVAL: f64 = 2.0;
const REVIVAL_DECAY: f64 = 0.85;

/// From 0 at the first step toward 1.
pub fn lateness(axis: &Axis, step: usize) -> f64 {
    let years = step as f64 * axis.step_years;
    years / (years + HALF_LATE_YEARS)
}

/// The losses behind a step. The later it is, the less its largest increment counts among them.
pub fn losses_behind(axis: &Axis, sums: &StepSums, step: usize) -> f64 {
    let counted = (1.0 - lateness(axis, step)).powi(2);
    (sums.losses - (1.0 - counted) * sums.largest).max(0.0)
}

/// From 0 to 1, how far these `losses` are enough for the segment.
pub fn by_volume(losses: f64, segment: &Evidence) -> f64 {
    let enough = FULL_SUPPORT * segment.scale;
    if losses < enough { (losses / enough).powi(2) } else { f64::from(losses > 0.0) }
}

/// How much a segment moved beside the rest of its line, over its latest steps. The sums favour the
/// latest of them.
#[derive(Clone, Copy, Default)]
pub struct Likeness {
    own: f64,
    others: f64,
    steps: f64,
    years_without_data: f64,
}

impl Likeness {
    /// `presence` is 1 where the segment has data at the step, and 0 where it has none.
    pub fn add(&mut self, axis: &Axis, presence: f64, own: f64, others: f64) {
        let kept = LIKENESS_MEMORY.powf(axis.step_years);
        self.own = kept * self.own + presence * own.abs();
        self.others = kept * self.others + presence * others.abs();
        self.steps = kept * self.steps + presence;
        self.years_without_data = (1.0 - presence) * (self.years_without_data + axis.step_years);
    }

    /// From 0 to 1. A segment that has been moving far less than its line leans on it this much less.
    pub fn closeness(&self) -> f64 {
        let far = FAR_LESS * self.others;
        if self.own < far { self.own / far } else { 1.0 }
    }

    /// The share of its line's `ratio` that the segment takes where it has no data of its own. One
    /// that has all but closed does not start again because a slower one goes on.
    pub fn share(&self, presence: f64, ratio: f64) -> f64 {
        let capped = |own: f64, lent: f64| if own < lent { own / lent } else { 1.0 };
        let ceiling = MOST_REVIVAL * REVIVAL_DECAY.powf(self.years_without_data) * self.own;
        let taken = capped(self.own, self.others).min(capped(ceiling, ratio.abs() * self.steps));
        presence + (1.0 - presence) * taken
    }
}
