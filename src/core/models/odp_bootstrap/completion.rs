//! Unknown cells, filled in by the model itself.
//!
//! The chain ladder on a triangle so completed is the over-dispersed Poisson fit to the known
//! increments alone. The filled cells never count as data, and are not published.

use crate::note::{Code, Note};
use crate::triangle::{Cell, Triangle};
use crate::words;

const MOST_SWEEPS: usize = 20_000;

struct KnownIncrement {
    row: usize,
    column: usize,
    amount: f64,
}

pub fn complete(triangle: &Triangle) -> Result<Triangle, Note> {
    let reach = |row: usize| triangle.rows[row].last_observed().map_or(0, |last| last + 1);
    let past =
        (0..triangle.rows.len()).flat_map(|row| (0..reach(row)).map(move |column| (row, column)));
    let value = |row: usize, column: usize| triangle.rows[row].incremental[column].value();
    let known: Vec<KnownIncrement> = past
        .clone()
        .filter_map(|(row, column)| {
            Some(KnownIncrement { row, column, amount: value(row, column)? })
        })
        .collect();
    let mut completed = triangle.clone();
    if known.len() == past.clone().count() {
        return Ok(completed);
    }

    let unfillable = || {
        let unknown = past.clone().filter(|&(row, column)| value(row, column).is_none());
        let names = words::list(unknown.map(|(row, column)| triangle.cell_name(row, column)));
        Note::new(
            Code::UnknownCells,
            format!("The known increments cannot stand in for the unknown ones: {names}."),
        )
    };
    let (levels, pattern) =
        marginal_sums(&known, triangle.rows.len(), triangle.ages.len()).ok_or_else(unfillable)?;
    for (at, row) in completed.rows.iter_mut().enumerate() {
        let mut cumulative = 0.0;
        for (column, share) in pattern.iter().enumerate().take(reach(at)) {
            let increment = value(at, column).unwrap_or(levels[at] * share);
            cumulative += increment;
            row.incremental[column] = Cell::Observed(increment);
            row.cumulative[column] = Cell::Observed(cumulative);
        }
    }
    Ok(completed)
}

/// Levels and shares whose products have the known cells' sums by row and by column. These two
/// equations, with sums over the known cells, are solved in turn until the shares settle:
///
/// ```text
/// level(i) = Σⱼ y(i, j) / Σⱼ share(j)      share(j) = Σᵢ y(i, j) / Σᵢ level(i)
/// ```
fn marginal_sums(
    known: &[KnownIncrement],
    rows: usize,
    columns: usize,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let mut pattern = vec![1.0; columns];
    for _ in 0..MOST_SWEEPS {
        let levels = solve_margin(known, rows, |cell| cell.row, |cell| pattern[cell.column])?;
        let next = solve_margin(known, columns, |cell| cell.column, |cell| levels[cell.row])?;
        let is_settled =
            next.iter().zip(&pattern).all(|(new, old)| (new - old).abs() <= 1e-11 * new.abs());
        pattern = next;
        if is_settled {
            return Some((levels, pattern));
        }
    }
    None
}

/// For each of `size` rows or columns, its amounts over its exposures. `None` if one has no known
/// cell, or no finite ratio.
fn solve_margin(
    known: &[KnownIncrement],
    size: usize,
    place: impl Fn(&KnownIncrement) -> usize,
    exposure: impl Fn(&KnownIncrement) -> f64,
) -> Option<Vec<f64>> {
    #[derive(Clone, Copy, Default)]
    struct MarginSums {
        amount: f64,
        exposure: f64,
    }

    let mut margins = vec![None::<MarginSums>; size];
    for cell in known {
        let sums = margins[place(cell)].get_or_insert_default();
        sums.amount += cell.amount;
        sums.exposure += exposure(cell);
    }
    let ratio = |sums: MarginSums| {
        let ratio = if sums.amount == 0.0 { 0.0 } else { sums.amount / sums.exposure };
        ratio.is_finite().then_some(ratio)
    };
    margins.into_iter().map(|sums| ratio(sums?)).collect()
}
