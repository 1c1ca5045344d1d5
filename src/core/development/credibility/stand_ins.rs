//! Stand-ins for the payments that were made before the data begins.
//!
//! Each increment is taken as its origin's level times its age's share, fitted to the known ones by
//! marginal sums. An old origin shows only the end of its development, which says little of its
//! level. So that leans on the next origin's:
//!
//! ```text
//! level = (known payments + k x the next level) / (their share + k)
//! ```

use super::ratio_or_zero;
use crate::triangle::{Row, Triangle};

/// k: the share of an origin's payments that says as much of its level as the next origin does.
const NEXT_ORIGIN: f64 = 0.02;
const MOST_SWEEPS: usize = 2_000;

/// For each row, an increment for every column up to its latest. Known ones are as they are.
pub fn increments(triangle: &Triangle) -> Vec<Vec<f64>> {
    let known_in = |row: &Row| -> Vec<(usize, f64)> {
        let cells = row.incremental.iter().enumerate();
        cells.filter_map(|(column, cell)| Some((column, cell.value()?))).collect()
    };
    let known: Vec<Vec<(usize, f64)>> = triangle.rows.iter().map(known_in).collect();
    let mut levels = vec![1.0; known.len()];
    let mut shares = shares_given(&known, &levels, triangle.ages.len());
    for _ in 0..MOST_SWEEPS {
        levels = levels_given(&known, &shares);
        let next = shares_given(&known, &levels, shares.len());
        let is_settled = next.iter().zip(&shares).all(|(new, old)| (new - old).abs() < 1e-9);
        shares = next;
        if is_settled {
            break;
        }
    }
    let completed = |(row, level): (&Row, f64)| {
        let columns = 0..row.last_observed().map_or(0, |last| last + 1);
        columns
            .map(|at| row.incremental[at].value().unwrap_or(level * shares[at].max(0.0)))
            .collect()
    };
    triangle.rows.iter().zip(levels).map(completed).collect()
}

/// Their sizes add up to 1.
fn shares_given(known: &[Vec<(usize, f64)>], levels: &[f64], columns: usize) -> Vec<f64> {
    let mut paid = vec![0.0; columns];
    let mut exposed = vec![0.0; columns];
    for (cells, level) in known.iter().zip(levels) {
        for &(column, amount) in cells {
            paid[column] += amount;
            exposed[column] += level;
        }
    }
    let rates = paid.iter().zip(&exposed).map(|(&paid, &exposed)| ratio_or_zero(paid, exposed));
    let size: f64 = rates.clone().map(f64::abs).sum();
    rates.map(|rate| ratio_or_zero(rate, size)).collect()
}

/// Recoveries count by their size, so that every level is positive.
fn levels_given(known: &[Vec<(usize, f64)>], shares: &[f64]) -> Vec<f64> {
    let paid = |cells: &[(usize, f64)]| cells.iter().map(|(_, amount)| amount.abs()).sum::<f64>();
    let share = |cells: &[(usize, f64)]| cells.iter().map(|&(at, _)| shares[at].abs()).sum::<f64>();
    let mut next = ratio_or_zero(
        known.iter().map(|cells| paid(cells)).sum(),
        known.iter().map(|cells| share(cells)).sum(),
    );
    let mut levels = vec![0.0; known.len()];
    for (level, cells) in levels.iter_mut().zip(known).rev() {
        next = (paid(cells) + NEXT_ORIGIN * next) / (share(cells) + NEXT_ORIGIN);
        *level = next;
    }
    levels
}
