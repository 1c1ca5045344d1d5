//! The bounded search for the two curves of greatest likelihood.

use std::convert::Infallible;

use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, Constraints, CostFunction, Executor, Gradient,
    Lbfgsb,
};

use super::curve::RateFamily;
use super::likelihood::{LogFactors, Observations};
use super::space::{Axis, Coordinates, CurveSpace, Form, StepIntegral};
use super::walk::{LossWalk, PerCurve};
use crate::estimate::log_growth::dot;

/// The most that the drift's integral over the first step may be.
const HIGHEST_DRIFT: f64 = 30.0;

const ITERATIONS: u64 = 300;
/// The search aims for this slope of the cost per observation, and has converged under the next.
const TARGET_SLOPE: f64 = 1e-7;
const CONVERGED_SLOPE: f64 = 1e-3;
/// How far a coordinate moves each way in a central difference.
const NUDGE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct FittedWalk {
    pub walk: LossWalk,
    pub forms: PerCurve<Form>,
    /// The negative log likelihood.
    pub cost: f64,
    /// The steepest way down that is left inside the limits, per observation.
    pub slope: f64,
    /// The coordinates that ended on a limit.
    pub on_bounds: PerCurve<Vec<Axis>>,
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
        let parameters = self.forms.drift.parameters() + self.forms.variance.parameters();
        2.0 * (self.cost + parameters as f64)
    }
}

/// The best of three searches. `steps` are the single link ratios, which give the starts.
pub fn fit(forms: PerCurve<Form>, observations: &Observations, steps: &Observations) -> FittedWalk {
    let widest = steps.spans.iter().filter_map(LogFactors::sample_variance).fold(0.0, f64::max);
    let spaces = PerCurve {
        drift: CurveSpace::new(forms.drift, HIGHEST_DRIFT),
        variance: CurveSpace::new(forms.variance, forms.variance.variance_cap(widest)),
    };
    let problem = Problem::new(spaces, observations);
    let (best, _) = starts(&spaces, steps)
        .into_iter()
        .map(|start| problem.descend(start))
        .map(|end| (end, problem.evaluate(end).cost))
        .min_by(|(_, a), (_, b)| a.total_cmp(b))
        .expect("there is a start");
    // A second descent forgets the curvature on which the first may have stalled.
    problem.result(problem.descend(best))
}

fn starts(spaces: &PerCurve<CurveSpace>, steps: &Observations) -> Vec<PerCurve<Coordinates>> {
    let targets = targets(steps);
    let drifts = spaces.drift.starts(&targets.drift, &steps.times);
    let variances = spaces.variance.starts(&targets.variance, &steps.times);
    let pairs = drifts.into_iter().zip(variances);
    let mut starts: Vec<_> = pairs.map(|(drift, variance)| PerCurve { drift, variance }).collect();
    starts.dedup();
    starts
}

/// The steps' own estimates of M and of V, where those have a logarithm. By eq. 7, V is the
/// variance of a step's log ratios and M is their mean plus V/2. Unless two steps have a variance,
/// the squared mean is added to it.
fn targets(steps: &Observations) -> PerCurve<Vec<StepIntegral>> {
    let variance_of = |step: &LogFactors| step.sample_variance().unwrap_or(0.0);
    let drift = positive_estimates(steps, |step| step.mean + variance_of(step) / 2.0);
    let mut variance = positive_estimates(steps, variance_of);
    if variance.len() < 2 {
        variance = positive_estimates(steps, |step| variance_of(step) + step.mean.powi(2));
    }
    PerCurve { drift, variance }
}

fn positive_estimates(
    steps: &Observations,
    estimate: impl Fn(&LogFactors) -> f64,
) -> Vec<StepIntegral> {
    let all = steps.spans.iter().map(|step| StepIntegral { step: *step, estimate: estimate(step) });
    all.filter(|integral| integral.estimate > 0.0).collect()
}

/// Both curves' coordinates, as the solver takes them. Only [`pack`] and [`unpack`] know the order.
type Packed = [f64; 6];

fn pack(PerCurve { drift, variance }: PerCurve<Coordinates>) -> Packed {
    [drift.level, drift.decay, drift.gamma, variance.level, variance.decay, variance.gamma]
}

fn unpack(packed: &Packed) -> PerCurve<Coordinates> {
    let [level, decay, gamma, ..] = *packed;
    let drift = Coordinates { level, decay, gamma };
    let [.., level, decay, gamma] = *packed;
    PerCurve { drift, variance: Coordinates { level, decay, gamma } }
}

/// The cost per observation, and its gradient.
struct Evaluation {
    cost: f64,
    gradient: PerCurve<Coordinates>,
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    spaces: PerCurve<CurveSpace>,
    observations: &'a Observations,
    count: f64,
    /// The limits of `spaces`, which the solver borrows.
    lower: Packed,
    upper: Packed,
}

impl<'a> Problem<'a> {
    fn new(spaces: PerCurve<CurveSpace>, observations: &'a Observations) -> Self {
        Self {
            spaces,
            observations,
            count: observations.count(),
            lower: pack(spaces.map(|space| space.lower)),
            upper: pack(spaces.map(|space| space.upper)),
        }
    }

    fn remaining(&self, space: &CurveSpace, at: Coordinates) -> Vec<f64> {
        self.observations.remaining(&space.form.curve(at, &self.observations.times))
    }

    fn evaluate(&self, at: PerCurve<Coordinates>) -> Evaluation {
        let PerCurve { drift, variance } = &self.spaces;
        let integrals = PerCurve {
            drift: self.remaining(drift, at.drift),
            variance: self.remaining(variance, at.variance),
        };
        let (cost, slopes) = self.observations.cost_and_slopes(&integrals);
        let gradient = PerCurve {
            drift: self.curve_gradient(drift, at.drift, &integrals.drift, &slopes.drift),
            variance: self.curve_gradient(
                variance,
                at.variance,
                &integrals.variance,
                &slopes.variance,
            ),
        };
        Evaluation { cost: cost / self.count, gradient }
    }

    /// The chain rule ∂cost/∂x = Σ (∂cost/∂R) (∂R/∂x), over a curve's remaining `integrals` R.
    ///
    /// `slopes` are the first of these factors. Only the second is differenced, so the observations
    /// are read once. R is in proportion to exp(level), so there ∂R/∂x is R itself.
    fn curve_gradient(
        &self,
        space: &CurveSpace,
        at: Coordinates,
        integrals: &[f64],
        slopes: &[f64],
    ) -> Coordinates {
        let differenced = |axis: Axis| {
            if !space.is_free(axis) {
                return 0.0;
            }
            let mut below = at;
            below[axis] = (at[axis] - NUDGE).max(space.lower[axis]);
            let mut above = at;
            above[axis] = (at[axis] + NUDGE).min(space.upper[axis]);
            let change = dot(&self.remaining(space, above), slopes)
                - dot(&self.remaining(space, below), slopes);
            change / (above[axis] - below[axis]) / self.count
        };
        Coordinates {
            level: dot(integrals, slopes) / self.count,
            decay: differenced(Axis::Decay),
            gamma: differenced(Axis::Gamma),
        }
    }

    fn descend(&self, start: PerCurve<Coordinates>) -> PerCurve<Coordinates> {
        let solver = Lbfgsb::new().with_absolute_projected_gradient_tolerance(TARGET_SLOPE);
        let outcome = Executor::from_start(*self, solver, pack(start)).max_iter(ITERATIONS).run();
        outcome.map_or(start, |outcome| unpack(outcome.param()))
    }

    fn result(&self, at: PerCurve<Coordinates>) -> FittedWalk {
        let PerCurve { drift, variance } = &self.spaces;
        let times = &self.observations.times;
        let walk = LossWalk {
            drift: drift.form.curve(at.drift, times),
            variance: variance.form.curve(at.variance, times),
        };
        let gradient = self.evaluate(at).gradient;
        FittedWalk {
            walk,
            forms: self.spaces.map(|space| space.form),
            cost: self.observations.cost(&walk),
            slope: f64::max(
                drift.steepest_slope(at.drift, gradient.drift),
                variance.steepest_slope(at.variance, gradient.variance),
            ),
            on_bounds: PerCurve {
                drift: drift.axes_on_limits(at.drift),
                variance: variance.axes_on_limits(at.variance),
            },
            is_variance_capped: variance.is_on_upper(at.variance, Axis::Level),
            is_tail_held: drift.form.family == RateFamily::Gev
                && drift.is_on_upper(at.drift, Axis::Gamma),
        }
    }
}

impl CostFunction for Problem<'_> {
    type Param = Packed;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, at: &Packed) -> Result<f64, Infallible> {
        Ok(self.evaluate(unpack(at)).cost)
    }
}

impl Gradient for Problem<'_> {
    type Gradient = Packed;

    fn gradient(&self, at: &Packed) -> Result<Packed, Infallible> {
        Ok(pack(self.evaluate(unpack(at)).gradient))
    }

    fn cost_and_gradient(&self, at: &Packed) -> Result<(f64, Packed), Infallible> {
        let Evaluation { cost, gradient } = self.evaluate(unpack(at));
        Ok((cost, pack(gradient)))
    }
}

impl Constraints for Problem<'_> {
    type Set = ConstraintSet<BoxBounds<Packed>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}
