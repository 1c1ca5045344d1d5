//! The part of an origin's projection that belongs to losses that have already occurred.

use super::Point;
use crate::calendar::{Age, Earning, Origin};
use crate::stats::MonotoneCurve;
use crate::triangle::Triangle;

/// The shortest and the longest mean delay, in months.
const DELAYS: [f64; 2] = [0.5, 600.0];

/// Link ratios from a young age carry an origin to its full period, later accidents included.
/// Per unit of exposure, development depends on the typical age of the losses. Those that have
/// occurred are older than the origin's average, so they are read further along the same curve.
pub struct EarnedPart<'a> {
    earning: Earning,
    /// The origin's age at the valuation date.
    now: Age,
    start: Age,
    path: &'a [Point],
}

impl<'a> EarnedPart<'a> {
    /// `path` goes on from the age `start`.
    pub fn new(triangle: &Triangle, origin: Origin, start: Age, path: &'a [Point]) -> Self {
        Self {
            earning: triangle.calendar.earning(),
            now: origin.age_at(triangle.valuation),
            start,
            path,
        }
    }

    /// The earned share of the cumulative at the end of the path.
    pub fn share(&self) -> f64 {
        let end = self.path.last().map_or(self.start, |point| point.age);
        self.earning.share(self.now.min(end)) / self.earning.share(end)
    }

    /// The earned part of `values`, which go on from `start` along the path.
    pub fn of(&self, start: f64, values: &[f64]) -> Vec<f64> {
        if self.share() == 1.0 {
            return values.to_vec();
        }
        let ages = self.path.iter().map(|point| point.age);
        let knots =
            std::iter::once((self.start, start)).chain(ages.clone().zip(values.iter().copied()));
        let delay = self.delay(start, values);
        let per_exposure = MonotoneCurve::through(knots.map(|(age, value)| {
            (self.typical_age(age, delay).ln(), value / self.earning.share(age))
        }));
        ages.map(|age| {
            let cut = age.min(self.now);
            let typical_age = self.typical_age(cut, delay) + f64::from(age - cut);
            self.earning.share(cut) * per_exposure.at(typical_age.ln())
        })
        .collect()
    }

    /// The age of one loss that is as developed as those that have occurred by `age` are together,
    /// if delays are exponential with the mean `delay`. Their mean age would overstate it.
    fn typical_age(&self, age: Age, delay: f64) -> f64 {
        let share = |month: i32| self.earning.share(month);
        let last = (1..age.months()).find(|&month| share(month) >= 1.0).unwrap_or(age.months());
        let unpaid = |month: i32| {
            (share(month) - share(month - 1)) * (-(f64::from(last - month) + 0.5) / delay).exp()
        };
        f64::from(age.months() - last)
            - delay * ((1..=last).map(unpaid).sum::<f64>() / share(last)).ln()
    }

    /// The mean of the exponential delay that would have paid `start` of the last of `values`.
    fn delay(&self, start: f64, values: &[f64]) -> f64 {
        let end = self
            .path
            .last()
            .zip(values.last())
            .map_or(f64::NAN, |(point, value)| value / self.earning.share(point.age));
        let unpaid = 1.0 - start / self.earning.share(self.start) / end;
        let [mut short, mut long] = DELAYS;
        for _ in 0..16 {
            let delay = (short * long).sqrt();
            let is_too_long = (-self.typical_age(self.start, delay) / delay).exp() > unpaid;
            *(if is_too_long { &mut long } else { &mut short }) = delay;
        }
        long
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calendar::Calendar;
    use crate::estimate::forecast::Band;
    use crate::stats::testing::assert_close;

    #[test]
    fn follows_the_exact_payments_of_accidents_to_date() {
        // Accidents over `months` at one a month, each paid after an exponential delay of mean 18.
        let paid = |months: f64, age: f64| {
            let months = months.min(age);
            months - 18.0 * ((-(age - months) / 18.0).exp() - (-age / 18.0).exp())
        };
        let point = |k: i32| Point { age: Age::new(5 + 12 * k), increment: 0.0, band: Band::None };
        let path: Vec<Point> = (1..15).map(point).collect();
        let (earning, now) = (Calendar::default().earning(), Age::new(5));
        let part = EarnedPart { earning, now, start: now, path: &path };
        let whole: Vec<f64> = path.iter().map(|point| paid(12.0, point.age.into())).collect();
        for (point, earned) in path.iter().zip(part.of(paid(12.0, 5.0), &whole)) {
            // Between yearly knots the timing is approximate, by the margin that the manual states.
            assert_close(earned, paid(5.0, point.age.into()), 0.03);
        }
        assert_close(part.share(), 5.0 / 12.0, 1e-12);

        let point = |k: i32| Point { age: Age::new(5 + 3 * k), ..point(0) };
        let path: Vec<Point> = (1..60).map(point).collect();
        let whole: Vec<f64> = path.iter().map(|point| paid(12.0, point.age.into())).collect();
        let next = EarnedPart { path: &path, ..part }.of(paid(12.0, 5.0), &whole)[0];
        assert_close(next - paid(5.0, 5.0), paid(5.0, 8.0) - paid(5.0, 5.0), 0.01);
    }
}
