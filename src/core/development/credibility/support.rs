//! Whether the data behind a step can speak for a segment.
//!
//! A ratio is applied to every younger origin, so two things would otherwise be multiplied up: one
//! small old claim that trebles, and the late development of a slow segment beside a fast one.

use super::sums::{Evidence, StepSums};
use super::{Axis, CARRIES_OVER};

/// A step counts as half late at this many years of development.
const HALF_LATE_YEARS: f64 = 2.0;
/// A ratio is applied in full once the losses behind it are this share of the typical origin that
/// it is applied to. Under that it fades as the square.
const FULL_SUPPORT: f64 = 0.15;

/// From 0 at the first step toward 1.
pub fn lateness(axis: &Axis, step: usize) -> f64 {
    let years = step as f64 * axis.step_years;
    years / (years + HALF_LATE_YEARS)
}

/// The losses behind a step. The later it is, the less its largest increment counts among them.
pub fn losses_behind(axis: &Axis, sums: &StepSums, step: usize) -> f64 {
    let counted = (1.0 - lateness(axis, step)).powi(2);
    (sums.size - (1.0 - counted) * sums.largest).max(0.0)
}

/// From 0 to 1, how far these `losses` are enough for the segment.
pub fn by_volume(losses: f64, segment: &Evidence) -> f64 {
    let enough = FULL_SUPPORT * segment.scale;
    if losses < enough { (losses / enough).powi(2) } else { f64::from(losses > 0.0) }
}

/// How much a segment moved beside the rest of its line, over the latest steps that both have.
#[derive(Clone, Copy, Default)]
pub struct Likeness {
    own: f64,
    others: f64,
}

impl Likeness {
    pub fn add(&mut self, axis: &Axis, presence: f64, own: f64, others: f64) {
        let kept = CARRIES_OVER.powf(axis.step_years);
        self.own = kept * self.own + presence * own.abs();
        self.others = kept * self.others + presence * others.abs();
    }

    /// The share of the others' development that the segment takes where it has no data of its own.
    /// One that has all but closed does not start again because a slower one goes on.
    pub fn share(&self, presence: f64) -> f64 {
        let relative = if self.own < self.others { self.own / self.others } else { 1.0 };
        presence + (1.0 - presence) * relative
    }
}
