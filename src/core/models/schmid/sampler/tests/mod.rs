//! Proofs that the sampler draws from the stated posterior.

mod algebra;
mod geweke;
mod prior;

use super::{Observation, Posterior, Priors, Spline};

/// How many times its quick size a statistical proof runs at. `benches/schmid.py` raises it.
fn effort() -> usize {
    std::env::var("RUNOFF_PROOF_EFFORT").map_or(1, |times| times.parse().unwrap())
}

/// A triangle whose first `unknown` diagonals are missing, with a break in `change` if that is
/// given. Its logs are all zero.
fn triangle(side: usize, unknown: usize, change: Option<[usize; 2]>, priors: Priors) -> Posterior {
    let cells = (0..side).flat_map(|column| (0..side - column).map(move |row| (row, column)));
    let observation = |(row, column): (usize, usize)| {
        let period = (row + column).checked_sub(unknown)? + usize::from(unknown > 0);
        Some(Observation { row, column, period, log: 0.0 })
    };
    let spline = |columns: usize, leans_early| Spline {
        columns,
        end: (columns - 2) as f64,
        leans_early,
        most: columns / 2,
        fixed: None,
    };
    let after = change.map(|[from, _]| spline(side - from, false));
    let before_data = (unknown > 0).then_some(unknown as f64);
    Posterior {
        observations: cells.filter_map(observation).collect(),
        rows: side,
        spans: before_data.into_iter().chain(vec![1.0; side - 1 - unknown]).collect(),
        splines: [spline(side, true)].into_iter().chain(after).collect(),
        change: change.map(|[from, to]| from..=to),
        scales: side - 2,
        growth_scales: side - 2,
        priors,
    }
}
