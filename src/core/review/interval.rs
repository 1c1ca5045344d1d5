//! The central interval of a reserve.

use crate::estimate::{Ranges, Spread};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    /// The interval with the coverage that `ranges` asks for.
    pub fn of(spread: &Spread, ranges: &Ranges) -> Self {
        let [low, _, high] = ranges.band();
        Self { lower: spread.distribution.quantile(low), upper: spread.distribution.quantile(high) }
    }

    pub fn contains(self, value: f64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }
}
