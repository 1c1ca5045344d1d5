//! The coordinates in which one curve is searched, their limits, and where a search starts.
//!
//! α, β and γ trade off along narrow valleys, so a curve is searched by its *level* (the log of
//! its integral over the first step), its *decay*, and γ. The decay is ln β, except in eq. 8.1,
//! where it is the log of the curve's elasticity at a middle age.

use std::ops::{Index, IndexMut};

use super::curve::{RateCurve, RateFamily};
use super::likelihood::LogFactors;

/// A variance that is always allowed in the first step, since it barely moves the mean.
const LOWEST_CAP: f64 = 0.01;
/// The least integral over the first step.
const LOWEST_INTEGRAL: f64 = 1e-12;
/// A coordinate this near to a limit is on it.
const ON_LIMIT: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    Level,
    Decay,
    Gamma,
}

impl Axis {
    pub const ALL: [Self; 3] = [Self::Level, Self::Decay, Self::Gamma];

    /// As a message names it. The decay stands for the published β.
    pub fn name(self) -> &'static str {
        match self {
            Self::Level => "level",
            Self::Decay => "beta",
            Self::Gamma => "gamma",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinates {
    pub level: f64,
    pub decay: f64,
    pub gamma: f64,
}

impl Index<Axis> for Coordinates {
    type Output = f64;

    fn index(&self, axis: Axis) -> &f64 {
        match axis {
            Axis::Level => &self.level,
            Axis::Decay => &self.decay,
            Axis::Gamma => &self.gamma,
        }
    }
}

impl IndexMut<Axis> for Coordinates {
    fn index_mut(&mut self, axis: Axis) -> &mut f64 {
        match axis {
            Axis::Level => &mut self.level,
            Axis::Decay => &mut self.decay,
            Axis::Gamma => &mut self.gamma,
        }
    }
}

/// A family of curves, with γ where it is held.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    pub family: RateFamily,
    pub gamma: Option<f64>,
}

impl Form {
    pub fn parameters(self) -> usize {
        if self.gamma.is_some() || self.family == RateFamily::Power { 2 } else { 3 }
    }

    /// The most variance in the first step, from the `widest` sample variance of any step. Curves
    /// fall, so this holds the later steps too.
    ///
    /// Departure: the paper has no limit. Quiet late steps reward a steep curve, which overshoots
    /// at the start, and an excess x there multiplies the expected factor by about exp(x / 2).
    /// Eq. 8.3 has no γ to bend it, and needs more room to reach its optimum on Heyer's own data.
    pub fn variance_cap(self, widest: f64) -> f64 {
        let cap = match self.family {
            RateFamily::Power => f64::min(10.0 * widest, widest + 2.0),
            RateFamily::Gev | RateFamily::Weibull => f64::min(3.0 * widest, widest + 0.5),
        };
        cap.max(LOWEST_CAP)
    }

    fn starting_gammas(self) -> [f64; 3] {
        let spread = match self.family {
            RateFamily::Gev => [0.05, 0.3, 0.6],
            RateFamily::Weibull => [1.0, 0.5, 0.25],
            RateFamily::Power => [0.0; 3],
        };
        self.gamma.map_or(spread, |gamma| [gamma; 3])
    }

    /// The curve at some coordinates. The elasticity of eq. 8.1 at time t is γ (t/β)^γ, so there
    /// β = t (γ / exp(decay))^(1/γ), with t the geometric mean of the first and last of `times`.
    pub fn curve(
        self,
        Coordinates { level, decay, gamma }: Coordinates,
        times: &[f64],
    ) -> RateCurve {
        let beta = match self.family {
            RateFamily::Gev | RateFamily::Power => decay.exp(),
            RateFamily::Weibull => {
                let middle = (times[0] * times[times.len() - 1]).sqrt();
                middle * (gamma / decay.exp()).powf(1.0 / gamma)
            }
        };
        let unit = RateCurve { family: self.family, log_alpha: 0.0, beta, gamma };
        RateCurve { log_alpha: level - unit.log_integral(times[0], times[1]), ..unit }
    }
}

/// One step's own estimate of a curve's integral over it, which is above zero.
pub struct StepIntegral {
    pub step: LogFactors,
    pub estimate: f64,
}

/// The box in which one curve is searched.
#[derive(Clone, Copy)]
pub struct CurveSpace {
    pub form: Form,
    pub lower: Coordinates,
    pub upper: Coordinates,
}

impl CurveSpace {
    /// `highest` is the most that the curve's integral over the first step may be.
    pub fn new(form: Form, highest: f64) -> Self {
        let [slowest, fastest] = match form.family {
            RateFamily::Gev => [-7.0, 7.0],
            RateFamily::Weibull | RateFamily::Power => [0.01, 50.0].map(f64::ln),
        };
        let [least, most] = form.gamma.map_or(form.family.gamma_limits(), |gamma| [gamma; 2]);
        Self {
            form,
            lower: Coordinates { level: LOWEST_INTEGRAL.ln(), decay: slowest, gamma: least },
            upper: Coordinates { level: highest.ln(), decay: fastest, gamma: most },
        }
    }

    pub fn is_free(&self, axis: Axis) -> bool {
        self.lower[axis] < self.upper[axis]
    }

    pub fn is_on_upper(&self, at: Coordinates, axis: Axis) -> bool {
        self.is_free(axis) && (at[axis] - self.upper[axis]).abs() < ON_LIMIT
    }

    fn is_on_lower(&self, at: Coordinates, axis: Axis) -> bool {
        self.is_free(axis) && (at[axis] - self.lower[axis]).abs() < ON_LIMIT
    }

    pub fn axes_on_limits(&self, at: Coordinates) -> Vec<Axis> {
        let is_on_limit = |&axis: &Axis| self.is_on_lower(at, axis) || self.is_on_upper(at, axis);
        Axis::ALL.into_iter().filter(is_on_limit).collect()
    }

    /// The longest move along any axis in a step of -`gradient` that stops at the limits.
    pub fn steepest_slope(&self, at: Coordinates, gradient: Coordinates) -> f64 {
        let slope = |axis: Axis| {
            let moved = (at[axis] - gradient[axis]).clamp(self.lower[axis], self.upper[axis]);
            (moved - at[axis]).abs()
        };
        Axis::ALL.into_iter().map(slope).fold(0.0, f64::max)
    }

    /// A start for each of three values of γ.
    pub fn starts(&self, targets: &[StepIntegral], times: &[f64]) -> [Coordinates; 3] {
        self.form.starting_gammas().map(|gamma| self.start(gamma, targets, times))
    }

    /// The level and decay, from a grid, whose log integrals are nearest to the targets' logs.
    ///
    /// The misfit is Σ n (gap - level)², where a step has n ratios and its gap is the log of its
    /// target over the integral at level 0. So each decay's best level is the weighted mean gap.
    fn start(&self, gamma: f64, targets: &[StepIntegral], times: &[f64]) -> Coordinates {
        const GRID: u32 = 28;
        let Self { form, lower, upper } = self;
        let mut best = Coordinates { level: lower.level, decay: 0.0, gamma };
        let mut least_misfit = f64::INFINITY;
        for node in 1..GRID {
            let decay =
                lower.decay + (upper.decay - lower.decay) * f64::from(node) / f64::from(GRID);
            let curve = form.curve(Coordinates { level: 0.0, decay, gamma }, times);
            let mut weight = 0.0;
            let mut sum = 0.0;
            let mut squares = 0.0;
            for StepIntegral { step, estimate } in targets {
                let gap = estimate.ln() - curve.log_integral(times[step.from], times[step.to]);
                weight += step.count;
                sum += step.count * gap;
                squares += step.count * gap * gap;
            }
            let level = (sum / weight).clamp(lower.level, upper.level);
            let misfit = squares - 2.0 * level * sum + weight * level * level;
            if misfit < least_misfit {
                least_misfit = misfit;
                best = Coordinates { level, decay, gamma };
            }
        }
        best
    }
}
