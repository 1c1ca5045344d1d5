//! The error of the next twelve months' claims development result (Merz and Wüthrich 2008).
//!
//! Their linear approximation, written for any shape of triangle and any number of new diagonals.
//! Each link ratio of the coming year departs from its factor by its own noise and by the factor's
//! error. It moves its own origin's ultimate, and, through the re-estimated factor, the ultimate
//! of every origin that has yet to pass that step.

use super::variance::Variances;
use crate::development::selection::{FactorSource, Pattern};
use crate::estimate::Task;

/// Mean squared errors.
pub struct OneYear {
    pub origins: Vec<f64>,
    pub total: f64,
}

pub fn errors(task: &Task, pattern: &Pattern, variances: &Variances, shares: &[f64]) -> OneYear {
    let triangle = task.triangle;
    // For each step: the origins that take it within the year, and those that take it later.
    let mut passing = vec![[Vec::new(), Vec::new()]; pattern.steps.len()];
    for (row, cells) in triangle.rows.iter().enumerate() {
        let in_a_year = cells.origin.age_at(triangle.valuation) + 12;
        for (column, start) in pattern.future(row).filter(|&(_, start)| start != 0.0) {
            passing[column][usize::from(pattern.steps[column].to > in_a_year)].push((row, start));
        }
    }

    let mut errors = OneYear { origins: vec![0.0; shares.len()], total: 0.0 };
    let to_ultimate = pattern.to_ultimate();
    for (column, [soon, later]) in passing.iter().enumerate() {
        let factor_variance = variances.steps[column].factor;
        let noise = |start: f64| variances.process(column, start) / (start * start);
        let effect = |&(row, start): &(usize, f64)| shares[row] * start * to_ultimate[column + 1];
        // A new ratio's share of next year's average. The actuary's own factors do not move.
        let is_estimated = pattern.steps[column].source == FactorSource::Average;
        let weight =
            |start: f64| if is_estimated && start > 0.0 { variances.weight(start) } else { 0.0 };
        let volume = variances.volume(pattern.ratios.at(column))
            + soon.iter().map(|&(_, start)| weight(start)).sum::<f64>();
        let credibility = |start: f64| if volume > 0.0 { weight(start) / volume } else { 0.0 };
        let variance = |coefficient: &dyn Fn(&(usize, f64)) -> f64| {
            let own: f64 = soon.iter().map(|new| coefficient(new).powi(2) * noise(new.1)).sum();
            own + soon.iter().map(coefficient).sum::<f64>().powi(2) * factor_variance
        };

        for new in soon {
            errors.origins[new.0] += effect(new).powi(2) * (noise(new.1) + factor_variance);
        }
        let revision = variance(&|new| credibility(new.1));
        for waiting in later {
            errors.origins[waiting.0] += effect(waiting).powi(2) * revision;
        }
        let waiting: f64 = later.iter().map(effect).sum();
        errors.total += variance(&|new| effect(new) + credibility(new.1) * waiting);
    }
    errors
}
