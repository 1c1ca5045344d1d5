//! Expected payments between two days.

use crate::calendar::Day;
use crate::stats::MonotoneCurve;

/// What `payments`, each by its period's last day, are expected to come to between two days.
///
/// A short tail pays most of a period's amount early in it. So the curve runs through the logarithm
/// of what is left to pay, wherever something is.
pub fn expected(payments: impl Iterator<Item = (Day, f64)>, from: Day, to: Day) -> f64 {
    let (mut knots, to) = (vec![(f64::from(from.epoch_days()), 0.0)], f64::from(to.epoch_days()));
    for (end, payment) in payments.filter(|&(end, _)| end > from) {
        knots.push((end.epoch_days().into(), knots[knots.len() - 1].1 + payment));
    }
    let total = knots[knots.len() - 1].1;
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
        let years = || (1..9).map(|year| (day(12 * year), paid(12 * year) - paid(12 * year - 12)));
        assert_close(expected(years(), today, day(3)), paid(3), 1e-6);
        assert_close(expected(years(), today, day(200)), 1.0, 1e-9);
        assert_eq!(expected(years().map(|(day, _)| (day, 0.0)), today, day(3)), 0.0);
    }
}
