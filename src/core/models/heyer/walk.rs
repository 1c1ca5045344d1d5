//! The random walk dP = μ(t) P dt + σ(t) P dB (eq. 3), and the factors that it implies (eq. 7).

use super::curve::RateCurve;
use crate::calendar::Age;

pub fn years(age: Age) -> f64 {
    f64::from(age) / 12.0
}

/// One of something for each of the walk's two curves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PerCurve<T> {
    pub drift: T,
    pub variance: T,
}

impl<T> PerCurve<T> {
    pub fn map<U>(self, each: impl Fn(T) -> U) -> PerCurve<U> {
        PerCurve { drift: each(self.drift), variance: each(self.variance) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct LossWalk {
    /// μ(t).
    pub drift: RateCurve,
    /// σ²(t). Departure: Exhibit 3 labels this curve σ(t), but integrates it unsquared.
    pub variance: RateCurve,
}

impl LossWalk {
    pub fn between(&self, from: Age, to: Age) -> LognormalFactor {
        self.over(years(from), years(to))
    }

    /// All development after an age.
    pub fn after(&self, age: Age) -> LognormalFactor {
        self.over(years(age), f64::INFINITY)
    }

    /// Between two ages in years.
    pub fn over(&self, from: f64, to: f64) -> LognormalFactor {
        LognormalFactor {
            drift: self.drift.integral(from, to),
            variance: self.variance.integral(from, to),
        }
    }
}

/// The lognormal factor between two ages, by the integrals M of μ and V of σ².
#[derive(Clone, Copy, Debug, Default)]
pub struct LognormalFactor {
    pub drift: f64,
    pub variance: f64,
}

impl LognormalFactor {
    /// This growth and the one that follows it, together.
    pub fn then(self, next: Self) -> Self {
        Self { drift: self.drift + next.drift, variance: self.variance + next.variance }
    }

    /// M - V/2, by eq. 7. Departure: Exhibit 3 takes M - V².
    pub fn log_mean(self) -> f64 {
        self.drift - self.variance / 2.0
    }

    /// exp(M). Departure: Exhibit 4 takes V/2 off the log mean, where a lognormal's mean adds it.
    pub fn mean(self) -> f64 {
        self.drift.exp()
    }

    pub fn std_deviation(self) -> f64 {
        self.mean() * self.variance.exp_m1().sqrt()
    }

    /// The factor at a standard normal score.
    pub fn at_score(self, score: f64) -> f64 {
        (self.log_mean() + self.variance.sqrt() * score).exp()
    }

    /// Whether a loss times this factor has moments that a float can hold.
    pub fn is_finite(self) -> bool {
        const LARGEST_LOG: f64 = 200.0;
        2.0 * self.drift + self.variance < LARGEST_LOG
    }
}
