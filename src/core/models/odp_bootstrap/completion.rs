//! Unknown cells, filled in by the model itself.
//!
//! The chain ladder on a triangle so completed is the over-dispersed Poisson fit to the known
//! increments alone. The filled cells never count as data, and are not published.

use crate::note::{Code, Note};
use crate::triangle::{Cell, Triangle};
use crate::words;

const MOST_SWEEPS: usize = 20_000;

pub fn complete(triangle: &Triangle) -> Result<Triangle, Note> {
    let reach = |row: usize| triangle.rows[row].last_observed().map_or(0, |last| last + 1);
    let past =
        (0..triangle.rows.len()).flat_map(|row| (0..reach(row)).map(move |column| (row, column)));
    let value = |row: usize, column: usize| triangle.rows[row].incremental[column].value();
    let known: Vec<(usize, usize, f64)> =
        past.clone().filter_map(|(row, column)| Some((row, column, value(row, column)?))).collect();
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
            (row.incremental[column], row.cumulative[column]) =
                (Cell::Observed(increment), Cell::Observed(cumulative));
        }
    }
    Ok(completed)
}

/// Levels and shares whose products have the known cells' sums by row and by column.
fn marginal_sums(
    known: &[(usize, usize, f64)],
    rows: usize,
    columns: usize,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let solve = |size: usize, place: fn(&(usize, usize, f64)) -> (usize, usize), others: &[f64]| {
        let mut sums = vec![None::<[f64; 2]>; size];
        for cell in known {
            let (own, other) = place(cell);
            let [amount, exposure] = sums[own].get_or_insert([0.0; 2]);
            (*amount, *exposure) = (*amount + cell.2, *exposure + others[other]);
        }
        let ratio = |[amount, exposure]: [f64; 2]| {
            Some(if amount == 0.0 { 0.0 } else { amount / exposure }).filter(|x| x.is_finite())
        };
        sums.into_iter().map(|sum| ratio(sum?)).collect::<Option<Vec<f64>>>()
    };
    let mut pattern = vec![1.0; columns];
    for _ in 0..MOST_SWEEPS {
        let levels = solve(rows, |cell| (cell.0, cell.1), &pattern)?;
        let next = solve(columns, |cell| (cell.1, cell.0), &levels)?;
        let is_settled =
            next.iter().zip(&pattern).all(|(new, old)| (new - old).abs() <= 1e-11 * new.abs());
        pattern = next;
        if is_settled {
            return Some((levels, pattern));
        }
    }
    None
}
