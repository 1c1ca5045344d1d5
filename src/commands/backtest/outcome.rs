//! What was paid after a past valuation date.

use runoff_core::calendar::Age;
use runoff_core::triangle::Triangle;

/// The amount paid from each of `then`'s origins' latest cells up to `horizon`, if `later` has it.
pub fn paid_to(then: &Triangle, later: &Triangle, horizon: Age) -> Option<f64> {
    let own = |row: &runoff_core::triangle::Row| {
        let from = then.ages[row.last_observed()?];
        if from >= horizon {
            return Some(0.0);
        }
        let cells =
            &later.rows[later.rows.binary_search_by_key(&row.origin, |row| row.origin).ok()?];
        let (start, end) =
            (later.ages.binary_search(&from).ok()?, later.ages.binary_search(&horizon).ok()?);
        let by_increments =
            || cells.incremental[start + 1..=end].iter().map(|cell| cell.value()).sum();
        cells.cumulative[end]
            .value()
            .zip(cells.cumulative[start].value())
            .map(|(end, start)| end - start)
            .or_else(by_increments)
    };
    then.rows.iter().map(own).sum()
}

/// The oldest age up to `wanted` that every origin has since reached, if one had yet to reach it.
pub fn horizon(then: &Triangle, later: &Triangle, wanted: Age) -> Option<Age> {
    let youngest = then.rows.iter().filter_map(|row| row.last_observed()).min()?;
    let ages = (youngest + 1..=then.column_reaching(wanted)).rev().map(|column| then.age(column));
    ages.into_iter().find(|&age| paid_to(then, later, age).is_some())
}
