//! The roll-forward of the two balances that finance books: the discounted reserve and the risk
//! adjustment.

use std::ops::Add;

use crate::portfolio::{Risk, Total};

/// One model's balances for a segment, a line or the portfolio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Balances {
    /// What is not discounted counts at its face amount.
    pub discounted_reserve: f64,
    /// In the discounted view if there is one. `None` without a range.
    pub risk_adjustment: Option<f64>,
}

impl Balances {
    /// Those of a segment or a line that is not in the data.
    pub const ZERO: Self = Self { discounted_reserve: 0.0, risk_adjustment: Some(0.0) };

    pub fn of(total: &Total, risk: &Risk) -> Self {
        let views = total.views();
        let risk_adjustment = views
            .discounted
            .or(views.undiscounted)
            .and_then(|view| Some(risk.adjustment(view.mean, &view.spread?.distribution)));
        Self { discounted_reserve: total.present_value, risk_adjustment }
    }
}

/// The discounted amounts between two valuations that add up over segments. All are under the
/// previous settings and rates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flows {
    pub opening: f64,
    pub unwind: f64,
    /// Paid on all losses.
    pub paid: f64,
    /// The part of that on losses that had occurred by the previous valuation.
    pub paid_on_earlier: f64,
    /// The cost of the losses since: what they have paid, and the present value of the rest.
    pub new_cost: f64,
    /// The part of that which is unpaid.
    pub new_unpaid: f64,
}

impl Add for Flows {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            opening: self.opening + other.opening,
            unwind: self.unwind + other.unwind,
            paid: self.paid + other.paid,
            paid_on_earlier: self.paid_on_earlier + other.paid_on_earlier,
            new_cost: self.new_cost + other.new_cost,
            new_unpaid: self.new_unpaid + other.new_unpaid,
        }
    }
}

/// Today's data valued three times, as the settings and then the rates are brought up to date.
#[derive(Clone, Copy, Debug)]
pub struct Revaluation {
    /// Under the previous settings and rates.
    pub unchanged: Balances,
    /// Under today's settings and the previous rates.
    pub at_old_rates: Balances,
    pub closing: Balances,
}

/// The risk adjustment that the previous run published.
#[derive(Clone, Copy, Debug)]
pub struct OpeningRisk {
    pub amount: f64,
    pub is_discounted: bool,
}

/// The steps from one balance to the next:
///
/// ```text
/// closing = opening + payments + unwind + experience + new_origins + assumptions + rates
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RollForward {
    pub opening: f64,
    pub payments: f64,
    pub unwind: f64,
    pub new_origins: f64,
    pub assumptions: f64,
    pub rates: f64,
    pub closing: f64,
}

impl RollForward {
    pub fn of_discounted_reserve(flows: Flows, today: Revaluation) -> Self {
        let unchanged = today.unchanged.discounted_reserve;
        let at_old_rates = today.at_old_rates.discounted_reserve;
        let closing = today.closing.discounted_reserve;
        Self {
            opening: flows.opening,
            payments: -flows.paid,
            unwind: flows.unwind,
            new_origins: flows.new_cost,
            assumptions: at_old_rates - unchanged,
            rates: closing - at_old_rates,
            closing,
        }
    }

    /// A risk adjustment has no cash flows of its own. So it unwinds, is released and is set up for
    /// new losses in proportion to the discounted reserve that it stands on.
    pub fn of_risk_adjustment(
        opening: OpeningRisk,
        flows: Flows,
        today: Revaluation,
    ) -> Option<Self> {
        let unchanged = today.unchanged.risk_adjustment?;
        let at_old_rates = today.at_old_rates.risk_adjustment?;
        let closing = today.closing.risk_adjustment?;
        let growth = ratio(flows.unwind, flows.opening).clamp(-1.0, 1.0);
        let unwind = if opening.is_discounted { opening.amount * growth } else { 0.0 };
        let released = share(flows.paid_on_earlier, flows.opening + flows.unwind);
        Some(Self {
            opening: opening.amount,
            payments: -released * (opening.amount + unwind),
            unwind,
            new_origins: unchanged * share(flows.new_unpaid, today.unchanged.discounted_reserve),
            assumptions: at_old_rates - unchanged,
            rates: closing - at_old_rates,
            closing,
        })
    }

    /// What the other steps leave unexplained.
    pub fn experience(self) -> f64 {
        let expected = self.opening + self.payments + self.unwind + self.new_origins;
        self.closing - (expected + self.assumptions + self.rates)
    }
}

fn ratio(part: f64, whole: f64) -> f64 {
    if whole == 0.0 { 0.0 } else { part / whole }
}

/// From 0 to 1, since recoveries can leave the whole close to nothing.
pub(super) fn share(part: f64, whole: f64) -> f64 {
    ratio(part, whole).clamp(0.0, 1.0)
}
