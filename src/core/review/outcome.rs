//! What was paid after a past valuation date.

use crate::calendar::Age;
use crate::triangle::{Row, Triangle};

/// A segment's paid triangle at a past date, and the same losses seen later.
pub struct Hindsight {
    pub then: Triangle,
    pub later: Triangle,
}

impl Hindsight {
    /// The amount paid from each origin's latest cell up to `horizon`, if it is known for all.
    pub fn paid_to(&self, horizon: Age) -> Option<f64> {
        self.then.rows.iter().map(|row| self.origin_paid_to(row, horizon)).sum()
    }

    fn origin_paid_to(&self, row: &Row, horizon: Age) -> Option<f64> {
        let from = self.then.ages[row.last_observed()?];
        if from >= horizon {
            return Some(0.0);
        }
        let at = self.later.rows.binary_search_by_key(&row.origin, |row| row.origin).ok()?;
        let cells = &self.later.rows[at];
        let start = self.later.ages.binary_search(&from).ok()?;
        let end = self.later.ages.binary_search(&horizon).ok()?;
        match (cells.cumulative[start].value(), cells.cumulative[end].value()) {
            (Some(before), Some(after)) => Some(after - before),
            _ => cells.incremental[start + 1..=end].iter().map(|cell| cell.value()).sum(),
        }
    }

    /// The oldest age that every origin has since reached, if one had yet to reach it. It goes no
    /// further than `wanted`, or else than the oldest age at the past date.
    pub fn horizon(&self, wanted: Option<Age>) -> Option<Age> {
        let then = &self.then;
        let last = then.column_reaching(wanted.unwrap_or(then.oldest_age()));
        let youngest = then.rows.iter().filter_map(|row| row.last_observed()).min()?;
        let mut ages = (youngest + 1..=last).rev().map(|column| then.age(column));
        ages.find(|&age| self.paid_to(age).is_some())
    }
}
