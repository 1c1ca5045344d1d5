//! The least and the greatest link ratio that count.

use super::LeftOut;
use crate::calendar::Age;
use crate::note::{Code, Note};
use crate::words;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Bounds {
    /// Why a ratio is left out, if it is. One that equals a bound counts, whatever the rounding of
    /// its division.
    pub fn reject(self, ratio: f64) -> Option<LeftOut> {
        let is_over = |high: f64, low: f64| high - low > 1e-12 * low.abs();
        match (self.min, self.max) {
            (Some(min), _) if is_over(min, ratio) => Some(LeftOut::BelowMin),
            (_, Some(max)) if is_over(ratio, max) => Some(LeftOut::AboveMax),
            _ => None,
        }
    }

    /// Whether a step has ratios and would be left with none. They then all count: to assume no
    /// development where every ratio is high would be far worse.
    pub fn reject_all(self, ratios: impl IntoIterator<Item = f64>) -> bool {
        let mut ratios = ratios.into_iter().peekable();
        ratios.peek().is_some() && ratios.all(|ratio| self.reject(ratio).is_some())
    }

    /// The warning for the `steps` of which [`Self::reject_all`] holds.
    pub fn not_applied(steps: &[(Age, Age)]) -> Option<Note> {
        (!steps.is_empty()).then(|| {
            let names = steps.iter().map(|(from, to)| format!("{from} to {to} months"));
            let message = format!(
                "No link ratio is within `min_ratio` and `max_ratio`, so all of them count: {}.",
                words::list(names)
            );
            Note::new(Code::BoundsNotApplied, message)
        })
    }
}
