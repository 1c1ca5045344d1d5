//! Bounded minimisation in one or two parameters: a grid, then Brent's method around its best.

use std::convert::Infallible;

use basin::{
    BoxBounds, Brent, ConstraintDescription, ConstraintSet, Constraints, CostFunction, Executor,
    PointState, TerminationCode,
};

const GRID: usize = 24;
const ITERATIONS: u64 = 200;
/// Stands for a cost that is not a number, where a curve is undefined.
const WORST: f64 = 1e30;

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Convergence {
    Converged,
    OnBound,
    NotConverged,
}

pub struct Minimum {
    pub at: f64,
    cost: f64,
    pub outcome: Convergence,
}

struct Bracket<F> {
    cost: F,
    lower: f64,
    upper: f64,
}

impl<F: Fn(f64) -> f64> CostFunction for Bracket<F> {
    type Param = f64;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, x: &f64) -> Result<f64, Infallible> {
        Ok((self.cost)(*x))
    }
}

impl<F: Fn(f64) -> f64> Constraints for Bracket<F> {
    type Set = ConstraintSet<BoxBounds<f64>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}

pub fn minimise(cost: impl Fn(f64) -> f64, [lower, upper]: [f64; 2]) -> Minimum {
    let cost = |x: f64| cost(x).min(WORST);
    let node = |k: usize| lower + (upper - lower) * k as f64 / GRID as f64;
    let costs = (0..=GRID).map(|k| (k, cost(node(k))));
    let best = costs.min_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(0, |(k, _)| k);
    let bracket =
        Bracket { cost, lower: node(best.saturating_sub(1)), upper: node((best + 1).min(GRID)) };
    let solver = Brent::new().with_absolute_position_tolerance(1e-9);
    let search = Executor::new(bracket, solver, PointState::new(node(best))).max_iter(ITERATIONS);
    let Ok(result) = search.run() else {
        return Minimum {
            at: node(best),
            cost: cost(node(best)),
            outcome: Convergence::NotConverged,
        };
    };
    let at = *result.param();
    let cost = cost(at);
    let outcome = match () {
        _ if result.report.code() != TerminationCode::SolverConverged || cost == WORST => {
            Convergence::NotConverged
        }
        _ if (at - lower).min(upper - at) < 1e-5 * (upper - lower) => Convergence::OnBound,
        _ => Convergence::Converged,
    };
    Minimum { at, cost, outcome }
}

/// Minimises over the first parameter the least cost that the second can reach.
pub fn minimise_pair(
    cost: impl Fn(f64, f64) -> f64,
    first: [f64; 2],
    second: [f64; 2],
) -> ([f64; 2], Convergence) {
    let given = |x: f64| minimise(|y| cost(x, y), second);
    let outer = minimise(|x| given(x).cost, first);
    let inner = given(outer.at);
    ([outer.at, inner.at], outer.outcome.max(inner.outcome))
}
