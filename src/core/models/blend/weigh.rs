//! One origin's projections, weighed against each other.
//!
//! ```text
//! weight ~ prior / sqrt(error / mean error + EVENNESS)
//! error  = the part's variance + its squared distance from the parts' mean
//! ```

use super::parts::{Part, Priors, Projection, Projections};
use crate::development::credibility::{Axis, SegmentFit, ratio_or_zero};

/// Keeps a part that claims next to no error from taking all the weight.
const EVENNESS: f64 = 0.05;

pub struct Weighed {
    /// The parts that have a weight. The weights add up to 1.
    pub parts: Vec<(Projection, f64)>,
    /// The origin's latest column.
    pub column: usize,
    /// The expected payments up to the axis's end, on losses that have occurred.
    pub payments: f64,
    /// See [`Projections::open_case`]. It is zero if the reserve stops at the axis's end.
    pub open_case: f64,
    /// From 0 for a single part, to 1 where several can check each other.
    pub corroboration: f64,
}

impl Weighed {
    /// `None` if no part that has a prior weight can project the origin.
    pub fn of(axis: &Axis, fit: &SegmentFit, row: usize, priors: Priors) -> Option<Self> {
        let column = fit.history.cohorts[row].column;
        let Projections { mut parts, open_case, reported_say } = Projections::of(axis, fit, row);
        let say = if priors.of(Part::Paid) > 0.0 { reported_say } else { 1.0 };
        let prior = |part: Part| priors.of(part) * if part == Part::Paid { 1.0 } else { say };
        parts.retain(|own| prior(own.part) > 0.0);
        if parts.is_empty() {
            return None;
        }

        let count = parts.len() as f64;
        let consensus = parts.iter().map(Projection::payments).sum::<f64>() / count;
        let error =
            |own: &Projection| variance(fit, own, column) + (own.payments() - consensus).powi(2);
        let mean_error = parts.iter().map(error).sum::<f64>() / count;
        let weight = |own: &Projection| {
            prior(own.part) / (ratio_or_zero(error(own), mean_error) + EVENNESS).sqrt()
        };
        let whole: f64 = parts.iter().map(weight).sum();
        let weights: Vec<f64> = parts.iter().map(|own| weight(own) / whole).collect();
        Some(Self {
            column,
            payments: parts.iter().zip(&weights).map(|(own, weight)| weight * own.payments()).sum(),
            open_case: if axis.is_open_ended { open_case } else { 0.0 },
            corroboration: if parts.len() > 1 { say } else { 0.0 },
            parts: parts.into_iter().zip(weights).collect(),
        })
    }

    pub fn weight(&self, part: Part) -> f64 {
        self.parts.iter().find(|(own, _)| own.part == part).map_or(0.0, |&(_, weight)| weight)
    }

    /// The whole origin's payments in each future step, later losses included.
    pub fn timing(&self) -> Vec<f64> {
        let steps = 0..self.parts[0].0.moves.len();
        let payment =
            |at: usize| self.parts.iter().map(|(own, weight)| weight * own.moves[at].payment).sum();
        steps.map(payment).collect()
    }
}

/// Of one part alone.
fn variance(fit: &SegmentFit, own: &Projection, column: usize) -> f64 {
    let steps = own.moves.iter().zip(column..).map(|(step, at)| {
        let (ratio, _) = own.part.ratio(fit, at);
        own.occurred.share * step.process
            + (own.occurred.share * step.loading).powi(2) * ratio.error()
    });
    steps.sum()
}
