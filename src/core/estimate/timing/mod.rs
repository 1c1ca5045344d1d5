//! When in its period a payment falls.
//!
//! A model forecasts whole development periods. Discounting and actual against expected need
//! months. Where payments have dates, a period follows the [`LagPattern`] that they show. Cells
//! have none, and follow a [`Decay`]. So does a period for which the dates give little evidence.

mod decay;
mod lag_pattern;

use decay::Decay;
use lag_pattern::{LagPattern, Span};

use crate::calendar::{Calendar, Day, Month, Origin, OriginBasis, ValuationDate};
use crate::estimate::OriginEstimate;
use crate::triangle::Lags;

const DAYS_A_MONTH: f64 = 365.25 / 12.0;

/// An amount that is forecast for the period that ends on a day.
#[derive(Clone, Copy, Debug)]
pub struct Payment {
    pub by: Day,
    pub amount: f64,
}

impl OriginEstimate {
    /// One for each of its periods.
    pub(crate) fn payments(&self) -> Vec<Payment> {
        let payments = self.periods.iter().map(|period| Payment {
            by: self.origin.month_at(period.age).last_day(),
            amount: period.payment,
        });
        payments.collect()
    }
}

/// What one segment's data says of timing, as of a valuation date.
pub struct Timing {
    calendar: Calendar,
    valuation: ValuationDate,
    pattern: Option<LagPattern>,
}

/// One period of a forecast, month by month.
pub(crate) struct Split {
    pub amount: f64,
    /// The months from the valuation date to the period's start.
    pub start: usize,
    /// Each month's share of the amount. They add up to 1. Where a month's recoveries pass its
    /// payments, its share may be negative.
    pub shares: Vec<f64>,
}

impl Timing {
    /// `lags` must have been read as of `valuation`.
    pub fn new(lags: Option<&Lags>, calendar: Calendar, valuation: ValuationDate) -> Self {
        Self { calendar, valuation, pattern: lags.and_then(LagPattern::fit) }
    }

    pub(crate) fn valuation(&self) -> ValuationDate {
        self.valuation
    }

    /// Splits each of an origin's `payments` that is due after the valuation date, in order.
    pub(crate) fn split(
        &self,
        origin: Origin,
        paid_to_date: Option<f64>,
        payments: &[Payment],
    ) -> impl Iterator<Item = Split> {
        let today = self.valuation.day();
        let future = &payments[payments.partition_point(|payment| payment.by <= today)..];
        let decay = Decay::new(self.loss_ages(origin), paid_to_date, today, future);
        let pattern = self.pattern.as_ref().zip(self.loss_months(origin));
        let mut start = 0;
        let mut cumulative = paid_to_date.unwrap_or(0.0);
        future.iter().map(move |payment| {
            let end = (payment.by.month() - self.valuation.month()) as usize;
            let month_end = |ahead: usize| self.month(ahead).last_day();
            let bounds: Vec<Day> = (start..=end).map(month_end).collect();
            let mut shares = decay.shares(&bounds);
            cumulative += payment.amount;
            if let Some((pattern, losses)) = &pattern {
                let span = Span { losses: losses.clone(), start, bounds: &bounds };
                pattern.refine(&mut shares, &span, payment.amount, cumulative);
            }
            Split { amount: payment.amount, start: std::mem::replace(&mut start, end), shares }
        })
    }

    fn month(&self, ahead: usize) -> Month {
        self.valuation.month() + ahead as i32
    }

    /// The ages, in months, of the origin's newest and oldest losses.
    fn loss_ages(&self, origin: Origin) -> [f64; 2] {
        let age = origin.age_at(self.valuation).months();
        let is_by_policy = self.calendar.origin_basis == OriginBasis::Policy;
        let term = if is_by_policy { self.calendar.policy_term_months } else { 0 };
        let newest = (age - self.calendar.origin.months() - term).max(0);
        [newest.into(), age.into()]
    }

    /// The origin's months so far, counted back from the valuation date's.
    ///
    /// The lags of policy origins run from the policy's start, so they include losses yet to occur.
    /// They are no guide to an origin that has such losses.
    fn loss_months(&self, origin: Origin) -> Option<std::ops::Range<usize>> {
        let age = origin.age_at(self.valuation);
        let is_by_policy = self.calendar.origin_basis == OriginBasis::Policy;
        if is_by_policy && self.calendar.earning().share(age) < 1.0 {
            return None;
        }
        let oldest = usize::try_from(age.months()).ok()?;
        Some(oldest.saturating_sub(self.calendar.origin.months() as usize)..oldest)
    }
}
