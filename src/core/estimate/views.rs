//! The three views of a reserve: as it is, discounted, and as it will stand in a year.

use std::ops::{Index, IndexMut};

use crate::estimate::{Discount, Discounted, Estimate, OriginEstimate, Spread, Timing};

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

/// One value for each [`View`].
#[derive(Clone, Copy, Debug, Default)]
pub struct ByView<T> {
    pub undiscounted: T,
    pub discounted: T,
    pub one_year: T,
}

impl<T> ByView<T> {
    pub fn from_fn(mut value: impl FnMut(View) -> T) -> Self {
        Self {
            undiscounted: value(View::Undiscounted),
            discounted: value(View::Discounted),
            one_year: value(View::OneYear),
        }
    }
}

impl<T> Index<View> for ByView<T> {
    type Output = T;

    fn index(&self, view: View) -> &T {
        match view {
            View::Undiscounted => &self.undiscounted,
            View::Discounted => &self.discounted,
            View::OneYear => &self.one_year,
        }
    }
}

impl<T> IndexMut<View> for ByView<T> {
    fn index_mut(&mut self, view: View) -> &mut T {
        match view {
            View::Undiscounted => &mut self.undiscounted,
            View::Discounted => &mut self.discounted,
            View::OneYear => &mut self.one_year,
        }
    }
}

/// A reserve as one view shows it.
#[derive(Clone, Copy, Debug)]
pub struct Viewed<'a> {
    pub mean: f64,
    pub spread: Option<&'a Spread>,
}

/// A reserve in each view that it has.
pub type Views<'a> = ByView<Option<Viewed<'a>>>;

impl<'a> Views<'a> {
    pub fn spread(&self, view: View) -> Option<&'a Spread> {
        self[view]?.spread
    }

    /// The views that exist.
    pub fn each(self) -> impl Iterator<Item = (View, Viewed<'a>)> {
        View::ALL.into_iter().filter_map(move |view| Some((view, self[view]?)))
    }
}

fn views<'a>(
    mean: f64,
    spread: &'a Option<Spread>,
    discounted: &'a Option<Discounted>,
    one_year: &'a Option<Spread>,
) -> Views<'a> {
    Views {
        undiscounted: Some(Viewed { mean, spread: spread.as_ref() }),
        discounted: discounted
            .as_ref()
            .map(|view| Viewed { mean: view.reserve, spread: view.spread.as_ref() }),
        one_year: one_year.as_ref().map(|spread| Viewed { mean, spread: Some(spread) }),
    }
}

impl OriginEstimate {
    pub fn views(&self) -> Views<'_> {
        views(self.reserve.unpaid, &self.spread, &self.discounted, &self.one_year)
    }

    /// Each period's mean discount factor, with its months' shares paid in their middles.
    fn discount_factors(&self, timing: &Timing, discount: &Discount) -> Vec<f64> {
        let payments = self.payments();
        let now = self.origin.age_at(timing.valuation());
        let overdue = self.periods.partition_point(|period| period.age <= now);
        let mut factors = vec![1.0; overdue];
        for split in timing.split(self.origin, self.reserve.paid_to_date, &payments) {
            // Adding up the discount, and not the factor, leaves exactly 1 at a rate of zero.
            let taken_off = |month: usize| 1.0 - discount.factor((month as f64 + 0.5) / 12.0);
            let months = (split.start..).zip(split.shares);
            factors.push(1.0 - months.map(|(month, share)| share * taken_off(month)).sum::<f64>());
        }
        factors
    }
}

impl Spread {
    /// This spread about the mean `from`, moved to the mean `to` and narrowed by `scale`.
    pub fn rescaled(&self, from: f64, to: f64, scale: f64) -> Self {
        Self {
            distribution: self.distribution.affine(scale, to - scale * from),
            std_error: self.std_error.map(|error| error * scale),
            from_line: self.from_line,
        }
    }
}

impl Estimate {
    pub fn views(&self) -> Views<'_> {
        views(self.reserve().unpaid, &self.spread, &self.discounted, &self.one_year)
    }

    /// Discounts each period's payment month by month. Unless the model has done better, a range
    /// narrows by the average discount factor of the payments behind it.
    pub(crate) fn discount(&mut self, timing: &Timing, discount: &Discount) {
        let mut whole = PresentValue::default();
        for origin in &mut self.origins {
            let mut own = PresentValue::default();
            let factors = origin.discount_factors(timing, discount);
            for (period, factor) in origin.periods.iter_mut().zip(factors) {
                period.present_value = Some(period.payment * factor);
                own.add(period.payment, factor);
                whole.add(period.payment, factor);
            }
            if origin.discounted.is_none() {
                origin.discounted = Some(own.of(origin.reserve.unpaid, origin.spread.as_ref()));
            }
        }
        if self.discounted.is_none() {
            self.discounted = Some(whole.of(self.reserve().unpaid, self.spread.as_ref()));
        }
    }
}

/// A running sum of discounted payments.
#[derive(Default)]
struct PresentValue {
    net: f64,
    /// The payments without their signs, before and after discounting.
    size: f64,
    discounted_size: f64,
}

impl PresentValue {
    fn add(&mut self, payment: f64, factor: f64) {
        self.net += payment * factor;
        self.size += payment.abs();
        self.discounted_size += payment.abs() * factor;
    }

    /// The discounted view of the `reserve` that these payments make up.
    fn of(&self, reserve: f64, spread: Option<&Spread>) -> Discounted {
        let scale = if self.size > 0.0 { self.discounted_size / self.size } else { 1.0 };
        let spread = spread.map(|spread| spread.rescaled(reserve, self.net, scale));
        Discounted { reserve: self.net, spread }
    }
}
