//! Cumulatives between known ones, as when year-end diagonals are followed by one at mid-year.
//!
//! The ages that most origins have give a pattern. Each origin's development across a gap is then
//! shared out as that pattern is when it is interpolated.

use std::ops::Range;

use crate::calendar::Age;
use crate::development::selection::Development;
use crate::note::{Code, Note};
use crate::triangle::{Cell, Row, Triangle};
use crate::words;

/// A run of unknown cumulatives that ends at a known one.
pub struct Gap {
    pub row: usize,
    pub columns: Range<usize>,
}

/// Fills every gap, and returns them.
pub fn fill(triangle: &mut Triangle) -> Vec<Gap> {
    let gaps: Vec<Gap> = (0..triangle.rows.len()).flat_map(|row| find(triangle, row)).collect();
    if gaps.is_empty() {
        return gaps;
    }
    let pattern = usual_pattern(triangle, &gaps);
    for Gap { row, columns } in &gaps {
        let cells = &mut triangle.rows[*row];
        let known = |column: usize| cells.cumulative[column].value().unwrap_or_default();
        let before = columns.start.checked_sub(1);
        let start = before.map_or(0.0, known);
        let end = known(columns.end);
        let from = before.map_or(Age::ZERO, |column| triangle.ages[column]);
        let to = triangle.ages[columns.end];

        let mut last = start;
        for column in columns.start..=columns.end {
            let share = share_reached(pattern.as_ref(), from, triangle.ages[column], to);
            let value = if column == columns.end { end } else { start + share * (end - start) };
            cells.cumulative[column] = Cell::Observed(value);
            cells.incremental[column] = Cell::Observed(value - last);
            last = value;
        }
    }
    gaps
}

pub fn warning(triangle: &Triangle, gaps: &[Gap]) -> Option<Note> {
    let cells = gaps
        .iter()
        .flat_map(|gap| gap.columns.clone().map(|column| triangle.cell_name(gap.row, column)));
    (!gaps.is_empty()).then(|| {
        let message =
            format!("Link ratios use interpolated cumulatives for {}.", words::list(cells));
        Note::new(Code::CumulativesInterpolated, message)
    })
}

/// Unknown cells before an origin's first known one are a gap only within its origin period.
/// Further back they are missing history, about which the origin says nothing.
fn find(triangle: &Triangle, row: usize) -> Vec<Gap> {
    let period = triangle.calendar.origin.months();
    let mut gaps = Vec::new();
    let mut start = 0;
    for (column, _) in triangle.rows[row].cumulatives() {
        if column > start && (start > 0 || triangle.ages[column].months() <= period) {
            gaps.push(Gap { row, columns: start..column });
        }
        start = column + 1;
    }
    gaps
}

/// The volume-weighted pattern through the ages that are known more often than they are missing.
fn usual_pattern(triangle: &Triangle, gaps: &[Gap]) -> Option<Development> {
    let is_usual = |&column: &usize| {
        let known = triangle.rows.iter().filter_map(|row| row.cumulative[column].value());
        let missing = gaps.iter().filter(|gap| gap.columns.contains(&column)).count();
        known.clone().count() > missing && known.sum::<f64>() != 0.0
    };
    let usual: Vec<usize> = (0..triangle.ages.len()).filter(is_usual).collect();
    let factor = |pair: &[usize]| {
        let link = |row: &Row| row.cumulative[pair[0]].value().zip(row.cumulative[pair[1]].value());
        let links = triangle.rows.iter().filter_map(link);
        let from: f64 = links.clone().map(|(from, _)| from).sum();
        let factor = links.map(|(_, to)| to).sum::<f64>() / from;
        (triangle.ages[pair[1]], if factor > 0.0 && factor.is_finite() { factor } else { 1.0 })
    };
    let start = triangle.ages[*usual.first()?];
    Some(Development::through(triangle.calendar.earning(), start, usual.windows(2).map(factor)))
}

/// The share of the development from `from` to `to` that has happened by `age`. Where the pattern
/// is flat or turns, it is even over time.
fn share_reached(pattern: Option<&Development>, from: Age, age: Age, to: Age) -> f64 {
    let by_pattern = pattern.map(|pattern| {
        let reached = |age: Age| if age == Age::ZERO { 0.0 } else { pattern.factor(to, age) };
        (reached(age) - reached(from)) / (1.0 - reached(from))
    });
    let even = f64::from(age - from) / f64::from(to - from);
    by_pattern.filter(|share| (0.0..=1.0).contains(share)).unwrap_or(even)
}
