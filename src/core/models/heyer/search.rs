//! The bounded search for the two curves of greatest likelihood.
//!
//! α, β and γ trade off along narrow valleys, so a curve is searched by its *level* (the log of
//! its integral over the first step), its *decay*, and γ. The decay is ln β, except in eq. 8.1,
//! where it is the log of the curve's elasticity at a middle age.

use std::convert::Infallible;

use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, Constraints, CostFunction, Executor, Gradient,
    Lbfgsb,
};

use super::curve::{RateCurve, RateFamily};
use super::likelihood::{Observations, LogFactors};
use super::walk::LossWalk;

/// A variance that is always allowed in the first step, since it barely moves the mean.
const LOWEST_CAP: f64 = 0.01;
/// The limits of the integral over the first step.
const LOWEST_LEVEL: f64 = 1e-12;
const HIGHEST_DRIFT: f64 = 30.0;

const ITERATIONS: u64 = 300;
/// The search aims for this slope of the cost per observation, and has converged under the next.
const TARGET_SLOPE: f64 = 1e-7;
const CONVERGED_SLOPE: f64 = 1e-3;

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
    fn variance_cap(self, widest: f64) -> f64 {
        let (multiple, excess) =
            if self.family == RateFamily::Power { (10.0, 2.0) } else { (3.0, 0.5) };
        f64::min(multiple * widest, widest + excess).max(LOWEST_CAP)
    }

    /// The limits of the level, the decay and γ.
    fn limits(self, highest: f64) -> [[f64; 2]; 3] {
        let decay = match self.family {
            RateFamily::Gev => [-7.0, 7.0],
            RateFamily::Weibull | RateFamily::Power => [0.01, 50.0].map(f64::ln),
        };
        let gamma = self.gamma.map_or(self.family.gamma_limits(), |gamma| [gamma; 2]);
        [[LOWEST_LEVEL, highest].map(f64::ln), decay, gamma]
    }

    fn starting_gammas(self) -> [f64; 3] {
        let spread = match self.family {
            RateFamily::Gev => [0.05, 0.3, 0.6],
            RateFamily::Weibull => [1.0, 0.5, 0.25],
            RateFamily::Power => [0.0; 3],
        };
        self.gamma.map_or(spread, |gamma| [gamma; 3])
    }

    fn curve(self, [level, decay, gamma]: [f64; 3], times: &[f64]) -> RateCurve {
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

#[derive(Clone, Debug)]
pub struct FittedWalk {
    pub walk: LossWalk,
    /// Of the drift and the variance.
    pub forms: [Form; 2],
    /// The negative log likelihood.
    pub cost: f64,
    /// The steepest way down that is left inside the limits, per observation.
    pub slope: f64,
    /// The coordinates that ended on a limit.
    pub on_bounds: Vec<&'static str>,
    pub is_variance_capped: bool,
    /// Whether only the limit on γ keeps the drift's integral finite.
    pub is_tail_held: bool,
}

impl FittedWalk {
    pub fn has_converged(&self) -> bool {
        self.slope < CONVERGED_SLOPE
    }

    /// Akaike's criterion, which holds for the likelihood of increments only.
    pub fn aic(&self) -> f64 {
        2.0 * (self.cost + (self.forms[0].parameters() + self.forms[1].parameters()) as f64)
    }
}

/// The best of three searches. `steps` are the single link ratios, which give the starts.
pub fn fit(forms: [Form; 2], observations: &Observations, steps: &Observations) -> FittedWalk {
    let widest = steps.spans.iter().filter_map(LogFactors::sample_variance).fold(0.0, f64::max);
    let highest = [HIGHEST_DRIFT, forms[1].variance_cap(widest)];
    let limits = [0, 1].map(|curve| forms[curve].limits(highest[curve]));
    let [lower, upper] = [0, 1].map(|end| std::array::from_fn(|at| limits[at / 3][at % 3][end]));
    let problem = Problem { forms, observations, count: observations.count(), lower, upper };

    let targets = targets(steps);
    let mut starts: Vec<Position> = (0..3)
        .map(|attempt| {
            let halves = [0, 1].map(|curve| {
                let gamma = forms[curve].starting_gammas()[attempt];
                start(forms[curve], gamma, limits[curve], &targets[curve], &steps.times)
            });
            std::array::from_fn(|at| halves[at / 3][at % 3])
        })
        .collect();
    starts.dedup();
    let ends = starts.into_iter().map(|start| problem.descend(start));
    let costed = ends.map(|end| (problem.evaluate(&end).0, end));
    let (_, best) = costed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a start");
    // A second descent forgets the curvature on which the first may have stalled.
    problem.result(problem.descend(best))
}

/// The steps' own estimates of M and of V, where those have a logarithm.
fn targets(steps: &Observations) -> [Vec<(LogFactors, f64)>; 2] {
    let positive = |estimate: &dyn Fn(&LogFactors) -> f64| -> Vec<(LogFactors, f64)> {
        steps.spans.iter().map(|span| (*span, estimate(span))).filter(|(_, x)| *x > 0.0).collect()
    };
    let variance = |span: &LogFactors| span.sample_variance().unwrap_or(0.0);
    let variances = Some(positive(&variance)).filter(|variances| variances.len() > 1);
    [
        positive(&|span| span.mean + variance(span) / 2.0),
        variances.unwrap_or_else(|| positive(&|span| variance(span) + span.mean.powi(2))),
    ]
}

/// The level and decay, from a grid, whose log integrals are nearest to the logs of the targets.
fn start(
    form: Form,
    gamma: f64,
    [[lowest, highest], [slowest, fastest], _]: [[f64; 2]; 3],
    targets: &[(LogFactors, f64)],
    times: &[f64],
) -> [f64; 3] {
    const GRID: u32 = 28;
    let mut best = (f64::INFINITY, [lowest, 0.0, gamma]);
    for point in 1..GRID {
        let decay = slowest + (fastest - slowest) * f64::from(point) / f64::from(GRID);
        let curve = form.curve([0.0, decay, gamma], times);
        let [mut weight, mut sum, mut squares] = [0.0; 3];
        for (span, target) in targets {
            let gap = target.ln() - curve.log_integral(times[span.from], times[span.to]);
            weight += span.count;
            sum += span.count * gap;
            squares += span.count * gap * gap;
        }
        let level = (sum / weight).clamp(lowest, highest);
        let misfit = squares - 2.0 * level * sum + weight * level * level;
        if misfit < best.0 {
            best = (misfit, [level, decay, gamma]);
        }
    }
    best.1
}

/// The drift's level, decay and γ, then the variance's.
type Position = [f64; 6];

const COORDINATES: [&str; 6] = [
    "the drift's level",
    "the drift's beta",
    "the drift's gamma",
    "the variance's level",
    "the variance's beta",
    "the variance's gamma",
];

#[derive(Clone, Copy)]
struct Problem<'a> {
    forms: [Form; 2],
    observations: &'a Observations,
    count: f64,
    lower: Position,
    upper: Position,
}

impl Problem<'_> {
    fn curve(&self, position: &Position, curve: usize) -> RateCurve {
        let own = std::array::from_fn(|at| position[3 * curve + at]);
        self.forms[curve].curve(own, &self.observations.times)
    }

    /// The cost per observation and its gradient. Only the integrals are differenced, so the
    /// observations are read once.
    fn evaluate(&self, position: &Position) -> (f64, Position) {
        const NUDGE: f64 = 1e-6;
        let remaining = |at: &Position, curve| self.observations.remaining(&self.curve(at, curve));
        let integrals = [0, 1].map(|curve| remaining(position, curve));
        let (cost, slopes) = self.observations.cost_and_slopes(&integrals);
        let gradient = std::array::from_fn(|at| {
            let curve = at / 3;
            let effect = |values: &[f64]| -> f64 {
                values.iter().zip(&slopes[curve]).map(|(value, slope)| value * slope).sum()
            };
            if at % 3 == 0 {
                return effect(&integrals[curve]) / self.count;
            }
            if self.lower[at] == self.upper[at] {
                return 0.0;
            }
            let (mut below, mut above) = (*position, *position);
            below[at] = (position[at] - NUDGE).max(self.lower[at]);
            above[at] = (position[at] + NUDGE).min(self.upper[at]);
            let change = effect(&remaining(&above, curve)) - effect(&remaining(&below, curve));
            change / (above[at] - below[at]) / self.count
        });
        (cost / self.count, gradient)
    }

    fn descend(&self, start: Position) -> Position {
        let solver = Lbfgsb::new().with_absolute_projected_gradient_tolerance(TARGET_SLOPE);
        let outcome = Executor::from_start(*self, solver, start).max_iter(ITERATIONS).run();
        outcome.map_or(start, |outcome| *outcome.param())
    }

    fn result(&self, position: Position) -> FittedWalk {
        let walk = LossWalk { drift: self.curve(&position, 0), variance: self.curve(&position, 1) };
        let (_, gradient) = self.evaluate(&position);
        let slope = |at: usize| {
            let moved = (position[at] - gradient[at]).clamp(self.lower[at], self.upper[at]);
            (moved - position[at]).abs()
        };
        let is_at = |limits: &Position, at: usize| {
            self.lower[at] < self.upper[at] && (position[at] - limits[at]).abs() < 1e-6
        };
        let on_bounds = (0..6).filter(|&at| is_at(&self.lower, at) || is_at(&self.upper, at));
        FittedWalk {
            walk,
            forms: self.forms,
            cost: self.observations.cost(&walk),
            slope: (0..6).map(slope).fold(0.0, f64::max),
            on_bounds: on_bounds.map(|at| COORDINATES[at]).collect(),
            is_variance_capped: is_at(&self.upper, 3),
            is_tail_held: walk.drift.family == RateFamily::Gev && is_at(&self.upper, 2),
        }
    }
}

impl CostFunction for Problem<'_> {
    type Param = Position;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, position: &Position) -> Result<f64, Infallible> {
        Ok(self.evaluate(position).0)
    }
}

impl Gradient for Problem<'_> {
    type Gradient = Position;

    fn gradient(&self, position: &Position) -> Result<Position, Infallible> {
        Ok(self.evaluate(position).1)
    }

    fn cost_and_gradient(&self, position: &Position) -> Result<(f64, Position), Infallible> {
        Ok(self.evaluate(position))
    }
}

impl Constraints for Problem<'_> {
    type Set = ConstraintSet<BoxBounds<Position>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}
