//! The analysis of change: why a reserve moved from one valuation to the next.

use std::collections::BTreeMap;
use std::ops::Add;

use super::roll_forward::share;
use super::{Flows, Paid};
use crate::calendar::{Earning, Origin, ValuationDate};
use crate::estimate::{Estimate, OriginEstimate};
use crate::triangle::Layer;

/// The steps from one reserve to the next:
///
/// ```text
/// closing = opening + payments + experience + new_origins + assumptions
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Change {
    pub opening: f64,
    /// Negative where claims were paid.
    pub payments: f64,
    /// The ultimate cost of the losses that occurred between the two dates.
    pub new_origins: f64,
    /// The effect of changed settings, on today's data.
    pub assumptions: f64,
    pub closing: f64,
}

impl Change {
    /// The change of a segment that has left the data.
    pub fn released(opening: f64) -> Self {
        Self { opening, ..Self::default() }
    }

    /// What the other steps leave unexplained.
    pub fn experience(self) -> f64 {
        self.closing - (self.opening + self.payments + self.new_origins + self.assumptions)
    }
}

impl Add for Change {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            opening: self.opening + other.opening,
            payments: self.payments + other.payments,
            new_origins: self.new_origins + other.new_origins,
            assumptions: self.assumptions + other.assumptions,
            closing: self.closing + other.closing,
        }
    }
}

/// A segment rolled forward from one valuation to the next.
pub struct Roll<'a> {
    pub earning: Earning,
    pub then: ValuationDate,
    pub now: ValuationDate,
    pub paid: &'a BTreeMap<Origin, Paid>,
}

impl Roll<'_> {
    /// One model's change. Both estimates are of today's data: `unchanged` under the previous
    /// settings, and `closing` under today's.
    pub fn change(&self, opening: f64, unchanged: &Estimate, closing: &Estimate) -> Change {
        let layer = unchanged.layer.unwrap_or(Layer::Gross);
        let closing = closing.reserve().unpaid;
        Change {
            opening,
            payments: self.paid.values().map(|paid| paid.then[layer] - paid.now[layer]).sum(),
            new_origins: unchanged.origins.iter().map(|own| self.newly_earned(own, layer)).sum(),
            assumptions: closing - unchanged.reserve().unpaid,
            closing,
        }
    }

    /// What was paid, and the discounted cost of the new losses. The opening and its unwind are
    /// left at zero.
    pub fn flows(&self, unchanged: &Estimate) -> Flows {
        let layer = unchanged.layer.unwrap_or(Layer::Gross);
        let mut flows = Flows::default();
        for (&origin, paid) in self.paid {
            flows.paid += paid.now[layer] - paid.then[layer];
            flows.paid_on_earlier += self.paid_on_earlier(origin, layer) - paid.then[layer];
        }
        for own in &unchanged.origins {
            let reserve = own.reserve.unpaid;
            let present_value = own.discounted.as_ref().map_or(reserve, |view| view.reserve);
            let cost = self.newly_earned(own, layer);
            let paid = self.paid.get(&own.origin).map_or(0.0, |paid| paid.now[layer]);
            let paid_on_new = paid - self.paid_on_earlier(own.origin, layer);
            let new_share = share(cost - paid_on_new, reserve);
            flows.new_cost += cost - new_share * (reserve - present_value);
            flows.new_unpaid += new_share * present_value;
        }
        flows
    }

    /// What an origin has paid by now on the losses that had occurred by the previous valuation.
    fn paid_on_earlier(&self, origin: Origin, layer: Layer) -> f64 {
        let had_begun = origin.start() <= self.then.month();
        let paid = self.paid.get(&origin).filter(|_| had_begun);
        paid.map_or(0.0, |paid| paid.now_on_earlier[layer])
    }

    /// `(1 - earned then / earned now) * (paid + reserve)`: the part of an origin's ultimate that
    /// belongs to the losses since the previous valuation.
    fn newly_earned(&self, estimate: &OriginEstimate, layer: Layer) -> f64 {
        let earned_then = self.earning.share(estimate.origin.age_at(self.then));
        let earned_now = self.earning.share(estimate.origin.age_at(self.now));
        let paid = self.paid.get(&estimate.origin).map_or(0.0, |paid| paid.now[layer]);
        (1.0 - earned_then / earned_now) * (paid + estimate.reserve.unpaid)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHANGE: Change = Change {
        opening: 100.0,
        payments: -30.0,
        new_origins: 20.0,
        assumptions: 5.0,
        closing: 98.0,
    };

    #[test]
    fn experience_makes_the_steps_add_up() {
        assert_eq!(CHANGE.experience(), 3.0);
        assert_eq!(Change::released(40.0).experience(), -40.0);
    }
}
