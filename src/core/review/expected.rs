//! Actual against expected payments between two days.

use super::Paid;
use crate::calendar::Day;
use crate::estimate::OriginEstimate;
use crate::stats::MonotoneCurve;
use crate::triangle::{Layer, Segment};

/// An amount that is forecast for the period that ends on a day.
#[derive(Clone, Copy, Debug)]
pub struct Payment {
    pub by: Day,
    pub amount: f64,
}

/// What one origin paid between two days, and what was forecast on the first.
#[derive(Clone, Copy, Debug)]
pub struct ActualAndExpected {
    pub actual: f64,
    pub expected: f64,
}

impl ActualAndExpected {
    /// From the previous valuation, which made `forecast`, to this one.
    pub fn since_previous(
        paid: &Paid,
        layer: Layer,
        forecast: &[Payment],
        from: Day,
        to: Day,
    ) -> Self {
        Self {
            actual: paid.now_on_earlier[layer] - paid.then[layer],
            expected: expected(forecast.iter().copied(), from, to),
        }
    }

    /// From this valuation to the end of the data, for gross losses.
    pub fn since_valuation(
        segment: &Segment,
        estimate: &OriginEstimate,
        from: Day,
        to: Day,
    ) -> Self {
        let origin = estimate.origin;
        let forecast = estimate.periods.iter().map(|period| Payment {
            by: origin.month_at(period.age).last_day(),
            amount: period.payment,
        });
        Self {
            actual: segment.paid_since.get(&origin).map_or(0.0, |amount| amount.to_f64()),
            expected: expected(forecast, from, to),
        }
    }

    pub fn difference(self) -> f64 {
        self.actual - self.expected
    }
}

/// What `payments` are expected to come to between two days.
///
/// A short tail pays most of a period's amount early in it. So the curve runs through the logarithm
/// of what is left to pay, wherever something is.
fn expected(payments: impl Iterator<Item = Payment>, from: Day, to: Day) -> f64 {
    let to = f64::from(to.epoch_days());
    let mut total = 0.0;
    let mut knots = vec![(f64::from(from.epoch_days()), total)];
    for payment in payments.filter(|payment| payment.by > from) {
        total += payment.amount;
        knots.push((payment.by.epoch_days().into(), total));
    }
    let left = knots.iter().map(|&(day, paid)| (day, 1.0 - paid / total));
    let logs: Vec<_> =
        left.take_while(|&(_, share)| share > 1e-9).map(|(day, share)| (day, share.ln())).collect();
    match logs.last() {
        Some(&(day, _)) if day >= to => total * (1.0 - MonotoneCurve::through(logs).at(to).exp()),
        _ => MonotoneCurve::through(knots).at(to),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn a_quarter_of_a_short_tail_follows_its_exponential_decay() {
        let today = Day::from_epoch_days(20_000).month().last_day();
        let day = |months: i32| (today.month() + months).last_day();
        let paid = |months| {
            1.0 - (-f64::from(day(months).epoch_days() - today.epoch_days()) / 120.0).exp()
        };
        let years = || {
            (1..9).map(|year| Payment {
                by: day(12 * year),
                amount: paid(12 * year) - paid(12 * year - 12),
            })
        };
        assert_close(expected(years(), today, day(3)), paid(3), 1e-6);
        assert_close(expected(years(), today, day(200)), 1.0, 1e-9);
        let nothing = years().map(|payment| Payment { amount: 0.0, ..payment });
        assert_eq!(expected(nothing, today, day(3)), 0.0);
    }
}
