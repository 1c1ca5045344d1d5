//! When an origin's losses occur: evenly over the period, or over each policy's term.

/// The timing of one origin's losses. Times are months from the origin's start.
#[derive(Clone, Copy, Debug)]
pub struct Earning {
    period: f64,
    /// Set for policy origins, whose policies are written evenly over the period.
    term: Option<f64>,
}

impl Earning {
    pub(super) fn new(period: i32, term: Option<i32>) -> Self {
        Self { period: period.into(), term: term.map(f64::from) }
    }

    /// The months over which the losses occur, if they occur evenly.
    pub fn even_period(&self) -> Option<i32> {
        self.term.is_none().then_some(self.period as i32)
    }

    /// The share of the origin's losses that have occurred by `time`.
    pub fn share(&self, time: impl Into<f64>) -> f64 {
        let time = time.into();
        if time >= self.period + self.term.unwrap_or(0.0) { 1.0 } else { self.integral(time, 1) }
    }

    /// The mean age, at `time`, of the losses that have occurred by then.
    pub fn mean_age(&self, time: impl Into<f64>) -> f64 {
        let time = time.into();
        self.integral(time, 2) / self.share(time)
    }

    /// The density of loss dates, integrated `times` times from zero to `time`.
    fn integral(&self, time: f64, times: i32) -> f64 {
        let ramp = |x: f64, power: i32| {
            x.max(0.0).powi(power) / (1..=power).map(f64::from).product::<f64>()
        };
        let over_period =
            |x: f64, power| (ramp(x, power) - ramp(x - self.period, power)) / self.period;
        match self.term {
            None => over_period(time, times),
            Some(term) => {
                (over_period(time, times + 1) - over_period(time - term, times + 1)) / term
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn an_accident_year_earns_evenly() {
        let earning = Earning::new(12, None);
        assert_close(earning.share(5), 5.0 / 12.0, 1e-12);
        assert_close(earning.mean_age(5), 2.5, 1e-12);
        assert_close(earning.mean_age(36), 30.0, 1e-12);
    }

    #[test]
    fn a_policy_year_follows_the_parallelogram() {
        let earning = Earning::new(12, Some(12));
        for (age, share) in [(6, 0.125), (12, 0.5), (18, 0.875), (24, 1.0)] {
            assert_close(earning.share(age), share, 1e-12);
        }
        assert_close(earning.mean_age(12), 4.0, 1e-12);
        assert_close(earning.mean_age(36), 24.0, 1e-12);
    }
}
