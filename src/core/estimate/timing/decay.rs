//! Timing from the forecast alone: what is left to pay decays smoothly.

use super::{DAYS_A_MONTH, Payment};
use crate::calendar::Day;
use crate::stats::MonotoneCurve;

/// The bounds of the fastest decay, as a force a month: mean waits of a year and of a week.
const FORCES: [f64; 2] = [1.0 / 12.0, 4.0];
/// Under this much decay in a period, payments are even.
const NO_DECAY: f64 = 1e-9;

/// The cumulative force of payment H, by days since 1970. What is left to pay falls as exp(-H).
///
/// Over a period that pays P, with L left after it, H rises by ln((P + L) / L). That is endless
/// where nothing is left, or where L has the other sign, as recoveries do. So the force is never
/// more than that at which the origin has been paid so far.
pub struct Decay(MonotoneCurve);

impl Decay {
    /// `loss_ages` are those of the newest and the oldest loss, in months. `future` follows `today`.
    pub fn new(loss_ages: [f64; 2], paid: Option<f64>, today: Day, future: &[Payment]) -> Self {
        let mut left: f64 = future.iter().map(|payment| payment.amount).sum();
        let unpaid_share = paid.map_or(1.0, |paid| left.abs() / (left.abs() + paid.abs()));
        let fastest = force_so_far(loss_ages, unpaid_share) / DAYS_A_MONTH;

        let mut day = f64::from(today.epoch_days());
        let mut force = 0.0;
        let mut knots = vec![(day, force)];
        for payment in future {
            left -= payment.amount;
            let end = f64::from(payment.by.epoch_days());
            let most = fastest * (end - day);
            let ratio = payment.amount / left;
            force += if ratio > 0.0 { ratio.ln_1p().min(most) } else { most };
            day = end;
            knots.push((day, force));
        }
        Self(MonotoneCurve::through(knots))
    }

    /// The share of a period's amount that falls between each two of its `bounds`.
    pub fn shares(&self, bounds: &[Day]) -> Vec<f64> {
        let days = bounds.iter().map(|day| f64::from(day.epoch_days()));
        let opening = self.0.at(bounds[0].epoch_days().into());
        let mut paid: Vec<f64> =
            days.clone().map(|day| -(opening - self.0.at(day)).exp_m1()).collect();
        if paid[paid.len() - 1] < NO_DECAY {
            paid = days.collect();
        }
        let whole = paid[paid.len() - 1] - paid[0];
        paid.windows(2).map(|pair| (pair[1] - pair[0]) / whole).collect()
    }
}

/// The constant force r, a month, that leaves `unpaid_share` of losses whose ages run evenly from
/// a to b:
///
/// ```text
/// unpaid share = (exp(-r a) - exp(-r b)) / (r (b - a))
/// ```
fn force_so_far([newest, oldest]: [f64; 2], unpaid_share: f64) -> f64 {
    let unpaid = |force: f64| {
        ((-force * newest).exp() - (-force * oldest).exp()) / (force * (oldest - newest))
    };
    let [mut slow, mut fast] = FORCES;
    for _ in 0..24 {
        let force = (slow * fast).sqrt();
        if unpaid(force) > unpaid_share {
            slow = force;
        } else {
            fast = force;
        }
    }
    slow
}
