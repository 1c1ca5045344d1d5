//! The actuary's set factors, tail and floor, laid over the blend's own payments.
//!
//! A given factor takes the place of all three parts for the months that it covers. Within the data
//! it multiplies the origin's paid losses as its level has them, so that a young origin still leans
//! on its expected losses. Past the data it multiplies the projected payments themselves.

use super::weigh::Weighed;
use crate::calendar::Earning;
use crate::development::credibility::SegmentFit;
use crate::development::selection::{FactorSource, Pattern};

/// One origin's future, with the given factors applied.
pub struct Future {
    /// The whole origin's payments in each step from its latest column to the pattern's horizon.
    pub timing: Vec<f64>,
    /// The payments on losses that have occurred: up to the axis's end, and after it.
    pub within_data: f64,
    pub past_data: f64,
    /// How much the given factors have added within the data, if they have.
    pub raised: f64,
}

impl Future {
    pub fn of(
        fit: &SegmentFit,
        row: usize,
        origin: &Weighed,
        pattern: &Pattern,
        earning: Earning,
    ) -> Self {
        let earned = fit.history.cohorts[row].earned;
        let start = fit.paid.origins[row].level * fit.paid.developed[origin.column];
        let mut timing = origin.timing();
        add_up_to(&mut timing, (start + origin.payments) / earned - start);

        // `own` is the cumulative without given factors, and `given` the one with them.
        let mut own = start;
        let mut given = start;
        for (payment, column) in timing.iter_mut().zip(origin.column..) {
            let step = &pattern.steps[column];
            let carried = *payment * if own > 0.0 && given > 0.0 { given / own } else { 1.0 };
            own += *payment;
            *payment = carried;
            if step.given_share > 0.0 && given > 0.0 {
                let observed = fit.paid.factor(column, column + 1).unwrap_or(1.0);
                let departure = carried - given * (observed - 1.0);
                *payment = given * (step.factor - 1.0) + (1.0 - step.given_share) * departure;
            }
            given += *payment;
        }
        let within_data = origin.payments + earned * (given - own);

        let at_end = fit.history.paid[row].cumulative[origin.column] + within_data;
        let mut cumulative = at_end;
        for step in &pattern.steps[fit.paid.ratios.len()..] {
            // A set factor from a young age also brings in the losses that have yet to occur.
            let factor = match step.source {
                FactorSource::Set => {
                    step.factor * earning.share(step.from) / earning.share(step.to)
                }
                _ => step.factor,
            };
            timing.push(cumulative * (factor - 1.0) / earned);
            cumulative *= factor;
        }
        let raised = (within_data - origin.payments).max(0.0);
        Self { timing, within_data, raised, past_data: cumulative - at_end }
    }

    /// Raises the origin's factor to ultimate to 1, if it is less: no reserve is left. The payments
    /// remain as the timing of any losses that have yet to occur.
    pub fn floor(&mut self) {
        if self.within_data + self.past_data < 0.0 {
            self.within_data = 0.0;
            self.past_data = 0.0;
            self.timing.iter_mut().for_each(|payment| *payment = payment.max(0.0));
        }
    }
}

/// Moves the amounts in proportion to their sizes, so that they add up to `total`.
pub fn add_up_to(amounts: &mut [f64], total: f64) {
    let shortfall = total - amounts.iter().sum::<f64>();
    let size: f64 = amounts.iter().map(|amount| amount.abs()).sum();
    for (at, amount) in amounts.iter_mut().enumerate() {
        *amount += shortfall * if size > 0.0 { amount.abs() / size } else { f64::from(at == 0) };
    }
}
