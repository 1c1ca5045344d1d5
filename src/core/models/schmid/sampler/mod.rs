//! The posterior of the log increments (equations 1 to 5), and the Markov chain that samples it.
//!
//! Rows, columns and diagonals count from zero. Nothing here knows of calendars or amounts.

mod chain;
mod gaussian;
mod knots;
mod linear;
mod metropolis;
#[cfg(test)]
mod tests;
mod walk;

use std::ops::RangeInclusive;

pub use chain::Chain;
pub use knots::Spline;

/// A positive increment.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub row: usize,
    pub column: usize,
    /// Which calendar level applies. Level 0 is that of the first cell, and is zero.
    pub period: usize,
    /// The log of the increment, less the expert's inflation up to its period.
    pub log: f64,
}

/// The constants of the priors. Tests tighten them, since data drawn from the paper's overflows.
#[derive(Clone, Copy, Debug)]
pub struct Priors {
    /// Of each spline coefficient (5b). It sets the price of a knot.
    pub coefficient_precision: f64,
    /// Of the mean exposure growth (3b).
    pub drift_precision: f64,
    /// The upper end of the uniform priors on the first scales of each walk (1g, 3f).
    pub largest_scale: f64,
    /// The same for the standard deviation of calendar effects (2c).
    pub largest_calendar_scale: f64,
    /// The shape and rate of the precision of second differences (1f, 3e).
    pub smoothness: [f64; 2],
}

impl Priors {
    pub const PAPER: Self = Self {
        coefficient_precision: 1e-4,
        drift_precision: 1.0,
        largest_scale: 10.0,
        largest_calendar_scale: 10.0,
        smoothness: [5.0, 0.5],
    };

    /// Departure: a few noisy diagonals cannot rule out calendar effects of 100% a period, which
    /// would compound over the whole run-off. Those of the paper's Figure 10 are -4% to 10%.
    pub const RESTRAINED: Self = Self { largest_calendar_scale: 0.2, ..Self::PAPER };
}

/// The data, and the shape of the model for it.
#[derive(Clone, Debug)]
pub struct Posterior {
    /// By column, then row.
    pub observations: Vec<Observation>,
    pub rows: usize,
    /// How many calendar effects lie between each calendar level and the next. The diagonals
    /// before the data are one step, which is exact.
    pub spans: Vec<f64>,
    /// The consumption path, and the path after the break if there is one.
    pub splines: Vec<Spline>,
    /// The rows that may be the first after the break (M to L in 4b).
    pub change: Option<RangeInclusive<usize>>,
    /// How many columns have a scale of their own. Later ones share the last.
    pub scales: usize,
    /// The same for the growth from each row to the next.
    pub growth_scales: usize,
    pub priors: Priors,
}

/// One value of every parameter.
#[derive(Clone, Debug)]
pub struct Draw {
    /// The accumulated exposure growth of each row.
    pub exposure: Vec<f64>,
    /// The calendar levels: accumulated effects, less the expert's inflation.
    pub calendar: Vec<f64>,
    /// Each spline's log consumption by column.
    pub paths: Vec<Vec<f64>>,
    /// Each spline's knots, with the one at the first column.
    pub knots: Vec<usize>,
    /// The first row after the break. Without one, it is past every row.
    pub change: usize,
    pub scales: Vec<f64>,
    pub growth_scales: Vec<f64>,
    pub mean_growth: f64,
    pub calendar_scale: f64,
    pub degrees: f64,
}

impl Draw {
    /// Which path a row follows (4d).
    pub fn regime(&self, row: usize) -> usize {
        usize::from(row >= self.change)
    }

    /// The centre of an observation's distribution (1b, 4c).
    pub fn centre(&self, cell: &Observation) -> f64 {
        let path = &self.paths[self.regime(cell.row)];
        self.exposure[cell.row] + self.calendar[cell.period] + path[cell.column]
    }

    pub fn scale(&self, column: usize) -> f64 {
        held(&self.scales, column)
    }

    /// The scale of the growth into `row`, which is not the first.
    pub fn growth_scale(&self, row: usize) -> f64 {
        held(&self.growth_scales, row - 1)
    }
}

/// An item of a list whose last item goes on for ever.
fn held(values: &[f64], at: usize) -> f64 {
    values[at.min(values.len() - 1)]
}
