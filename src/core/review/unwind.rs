//! The unwind of the discount: what a forecast gains in value as time passes.
//!
//! The curve is held as it was, by term. So a payment due in `t` years is worth `v(t)` at first, and
//! `v(t - elapsed)` later, or its face amount once it is due.

use crate::estimate::Discount;

/// Steps of the search for a payment's term. One is enough where the forward rate is level.
const MOST_STEPS: usize = 12;

/// What was forecast for one period. Times are in years from the valuation that made the forecast.
#[derive(Clone, Copy, Debug)]
pub struct DiscountedPayment {
    pub start: f64,
    pub end: f64,
    pub amount: f64,
    pub present_value: f64,
}

impl DiscountedPayment {
    /// The gain in value after `elapsed` years, with what is paid by then at its face amount.
    ///
    /// If a share `x` of the period has passed, and its payments fall on average a share `m` of the
    /// way through it, then
    ///
    /// ```text
    /// unpaid share = (1 - x)^(1/m - 1)      its mean term = m (1 - x) (end - start)
    /// ```
    ///
    /// That is an even flow for `m` = 1/2, and close to an exponential decay for a small `m`.
    pub fn unwind(self, discount: &Discount, elapsed: f64) -> f64 {
        if self.end <= elapsed || self.amount == 0.0 {
            return self.amount - self.present_value;
        }
        let term = self.term(discount);
        if self.start >= elapsed {
            let growth = discount.factor(term - elapsed) / discount.factor(term);
            return self.present_value * (growth - 1.0);
        }
        let length = self.end - self.start;
        let mean = (term - self.start) / length;
        let to_come = (self.end - elapsed) / length;
        let unpaid = to_come.powf(1.0 / mean - 1.0);
        let factor = discount.factor(mean * to_come * length);
        self.amount * (1.0 - unpaid + unpaid * factor) - self.present_value
    }

    /// The time within the period whose discount factor gives the present value, by false position.
    /// Where the factor does not tell, it is the middle.
    fn term(self, discount: &Discount) -> f64 {
        let gap = |time: f64| (discount.factor(time) * self.amount / self.present_value).ln();
        let mut early = self.start;
        let mut late = self.end;
        let mut term = (early + late) / 2.0;
        for _ in 0..MOST_STEPS {
            let share = gap(early) / (gap(early) - gap(late));
            if !share.is_finite() {
                break;
            }
            term = early + share.clamp(0.0, 1.0) * (late - early);
            if gap(term).abs() < 1e-12 {
                break;
            }
            if gap(term) * gap(early) > 0.0 {
                early = term;
            } else {
                late = term;
            }
        }
        term
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    const FORCE: f64 = 0.04;

    /// A year's payment of 1, whose density decays at `decay` a year.
    fn decaying(decay: f64) -> DiscountedPayment {
        let mass = |rate: f64| -(-rate).exp_m1() / rate;
        let present_value = mass(decay + FORCE) / mass(decay);
        DiscountedPayment { start: 0.0, end: 1.0, amount: 1.0, present_value }
    }

    #[test]
    fn a_quarter_unwinds_as_the_integral_over_slow_and_fast_payments() {
        for decay in [0.01, 1.0, 10.0] {
            let times = (0..10_000).map(|step| (f64::from(step) + 0.5) / 10_000.0);
            let weight = |time: f64| (-decay * time).exp();
            let gain = |time: f64| (-FORCE * (time - 0.25).max(0.0)).exp() - (-FORCE * time).exp();
            let gains: f64 = times.clone().map(|time| weight(time) * gain(time)).sum();
            let exact = gains / times.map(weight).sum::<f64>();
            assert_close(decaying(decay).unwind(&Discount::at_force(FORCE), 0.25), exact, 0.04);
        }
    }

    #[test]
    fn the_unwind_rises_from_nothing_to_the_whole_discount() {
        let discount = Discount::at_force(FORCE);
        for decay in [0.01, 3.0, 50.0] {
            let payment = decaying(decay);
            let after = |months: i32| payment.unwind(&discount, f64::from(months) / 12.0);
            assert_eq!(after(0), 0.0);
            assert!((0..12).all(|month| after(month) <= after(month + 1)));
            assert_eq!(after(12), 1.0 - payment.present_value);
        }
    }
}
