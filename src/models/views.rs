//! The three views of a reserve: as it is, discounted, and as it will stand in a year.

use super::estimate::{Discounted, OriginEstimate};
use super::{Discount, Estimate, Spread};
use crate::triangle::Triangle;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    Undiscounted,
    Discounted,
    /// The next twelve months' payments plus the reserve that will then be set.
    OneYear,
}

impl View {
    pub const ALL: [Self; 3] = [Self::Undiscounted, Self::Discounted, Self::OneYear];

    pub fn name(self) -> &'static str {
        match self {
            Self::Undiscounted => "undiscounted",
            Self::Discounted => "discounted",
            Self::OneYear => "one_year",
        }
    }
}

/// In the order of [`View::ALL`]: the expected amount and its spread, where the view exists.
pub type Views<'a> = [Option<(f64, Option<&'a Spread>)>; 3];

fn views<'a>(
    reserve: f64,
    spread: &'a Option<Spread>,
    discounted: &'a Option<Discounted>,
    one_year: &'a Option<Spread>,
) -> Views<'a> {
    [
        Some((reserve, spread.as_ref())),
        discounted.as_ref().map(|view| (view.reserve, view.spread.as_ref())),
        one_year.as_ref().map(|spread| (reserve, Some(spread))),
    ]
}

impl OriginEstimate {
    pub fn views(&self) -> Views<'_> {
        views(self.reserve.unpaid, &self.spread, &self.discounted, &self.one_year)
    }
}

impl Spread {
    /// This spread about the mean `from`, moved to the mean `to` and narrowed by `scale`.
    pub fn rescaled(&self, from: f64, to: f64, scale: f64) -> Self {
        Self::new(
            self.distribution.affine(scale, to - scale * from),
            self.std_error.map(|error| error * scale),
        )
    }
}

impl Estimate {
    pub fn views(&self) -> Views<'_> {
        views(self.reserve().unpaid, &self.spread, &self.discounted, &self.one_year)
    }

    /// Discounts each payment from the middle of its period. Unless the model has done better, a
    /// range narrows by the average discount factor of the payments behind it.
    pub(super) fn discount(&mut self, triangle: &Triangle, discount: &Discount) {
        let discounted =
            |reserve: f64, spread: &Option<Spread>, [present, size, present_size]: [f64; 3]| {
                let scale = if size > 0.0 { present_size / size } else { 1.0 };
                Discounted {
                    reserve: present,
                    spread: spread.as_ref().map(|spread| spread.rescaled(reserve, present, scale)),
                }
            };
        let mut whole = [0.0; 3];
        for origin in &mut self.origins {
            let (now, mut sums) = (origin.origin.age_at(triangle.valuation), [0.0; 3]);
            let mut start = now;
            for period in &mut origin.periods {
                let factor = discount.factor(f64::from((start - now) + (period.age - now)) / 24.0);
                period.present_value = Some(period.payment * factor);
                let terms =
                    [period.payment * factor, period.payment.abs(), period.payment.abs() * factor];
                for (at, term) in terms.into_iter().enumerate() {
                    sums[at] += term;
                    whole[at] += term;
                }
                start = period.age.max(now);
            }
            if origin.discounted.is_none() {
                origin.discounted = Some(discounted(origin.reserve.unpaid, &origin.spread, sums));
            }
        }
        if self.discounted.is_none() {
            self.discounted = Some(discounted(self.reserve().unpaid, &self.spread, whole));
        }
    }
}
