//! What is published beside the reserve: factors, parameters, the implied tail and the chain ladder.

use super::projection::horizon_column;
use super::ratios::Ratios;
use super::search::FittedWalk;
use super::walk::{LognormalFactor, LossWalk};
use crate::estimate::{Estimate, Task};
use crate::exhibits::{Diagnostic, Factor, Parameter};
use crate::models::chain_ladder;
use crate::note::{Code, Note};
use crate::stats::normal_quantile;
use crate::words;

/// The share of the development past the data at which a tail is large.
const LARGE_TAIL: f64 = 0.25;

fn interval(task: &Task, growth: LognormalFactor) -> [f64; 2] {
    let [lower, _, upper] = task.ranges.band();
    [lower, upper].map(|probability| growth.at_score(normal_quantile(probability)))
}

/// The expected factors from the column `first` on, with the spread of one origin's own factor.
pub fn factors(task: &Task, ratios: &Ratios, walk: &LossWalk, first: usize) -> Vec<Factor> {
    let triangle = task.triangle;
    let end = horizon_column(task);
    let factor = |kind, from: usize, to: usize| {
        let from = triangle.age(from);
        let to = triangle.age(to);
        let growth = walk.between(from, to);
        growth.is_finite().then(|| Factor {
            std_error: Some(growth.std_deviation()),
            interval: Some(interval(task, growth)),
            ..Factor::new(kind, from, to, growth.mean())
        })
    };
    let mut counts = vec![0; end.max(triangle.ages.len())];
    for ratio in &ratios.used {
        counts[ratio.from..ratio.to].iter_mut().for_each(|count| *count += 1);
    }
    let oldest = triangle.ages.len() - 1;
    let mut factors = Vec::new();
    for (column, &count) in counts.iter().enumerate().take(end).skip(first) {
        factors.extend(factor("age_to_age", column, column + 1).map(|step| Factor {
            reason: Some(if column < oldest { "curve" } else { "tail" }),
            link_ratios: Some(count),
            ..step
        }));
        factors.extend(factor("to_ultimate", column, end));
    }
    if end > oldest {
        factors.extend(factor("tail", oldest, end));
    }
    factors
}

pub fn parameters(fitted: &FittedWalk) -> Vec<Parameter> {
    let mut parameters = Vec::new();
    for (name, curve) in [("drift", fitted.walk.drift), ("variance", fitted.walk.variance)] {
        let values = [
            ("equation", curve.family.equation()),
            ("alpha", curve.log_alpha.exp()),
            ("beta", curve.beta),
            ("gamma", curve.gamma),
        ];
        let finite = values.into_iter().filter(|(_, value)| value.is_finite());
        parameters.extend(finite.map(|(part, x)| Parameter::new(format!("{name}_{part}"), x)));
    }
    parameters.push(Parameter::new("log_likelihood", -fitted.cost));
    parameters
}

/// The development from the oldest age to infinity, unless its mean diverges.
pub fn implied_tail(task: &Task, fitted: &FittedWalk) -> Option<LognormalFactor> {
    let tail = fitted.walk.after(task.triangle.oldest_age());
    (!fitted.is_tail_held && LognormalFactor { variance: 0.0, ..tail }.is_finite()).then_some(tail)
}

/// Each origin's expected development under a factor from its latest column.
struct Developments {
    by_origin: Vec<f64>,
}

impl Developments {
    fn by(latest: &[(usize, f64)], factor: impl Fn(usize) -> f64) -> Self {
        let own =
            |&(column, x): &(usize, f64)| if x == 0.0 { 0.0 } else { x * (factor(column) - 1.0) };
        Self { by_origin: latest.iter().map(own).collect() }
    }

    fn of_walk(task: &Task, latest: &[(usize, f64)], walk: &LossWalk, end: usize) -> Self {
        let triangle = task.triangle;
        Self::by(latest, |column| walk.between(triangle.age(column), triangle.age(end)).mean())
    }

    fn reserve(&self, estimate: &Estimate) -> f64 {
        estimate
            .origins
            .iter()
            .zip(&self.by_origin)
            .map(|(origin, x)| origin.reserve_given(*x))
            .sum()
    }

    fn earned(&self, estimate: &Estimate) -> f64 {
        estimate
            .origins
            .iter()
            .zip(&self.by_origin)
            .map(|(origin, x)| origin.earned_share * x)
            .sum()
    }
}

/// Publishes the implied tail, and warns where much of the reserve rests on it.
pub fn report_tail(
    estimate: &mut Estimate,
    task: &Task,
    latest: &[(usize, f64)],
    fitted: &FittedWalk,
) {
    let triangle = task.triangle;
    let walk = &fitted.walk;
    let oldest = triangle.oldest_age();
    let Some(tail) = implied_tail(task, fitted) else {
        let message = format!("The drift dies away too slowly for a tail after {oldest} months.");
        estimate.exhibits.diagnostics.push(Diagnostic::judged("finite_tail", None, false, message));
        return;
    };
    let message = format!("The expected factor from {oldest} months to infinity.");
    let check = Diagnostic::judged("finite_tail", Some(tail.mean()), true, message);
    estimate.exhibits.diagnostics.push(check);
    let to_infinity = Developments::by(latest, |column| walk.after(triangle.age(column)).mean());
    let reserve = Parameter::new("reserve_to_infinity", to_infinity.reserve(estimate));
    let interval = tail.is_finite().then(|| interval(task, tail));
    let factor = Parameter { interval, ..Parameter::new("implied_tail", tail.mean()).at(oldest) };
    estimate.exhibits.parameters.extend([factor, reserve]);

    if estimate.horizon <= oldest {
        return;
    }
    let earned_to = |end| Developments::of_walk(task, latest, walk, end).earned(estimate);
    let within = earned_to(triangle.ages.len() - 1);
    let whole = earned_to(horizon_column(task));
    if whole - within > LARGE_TAIL * whole {
        let message = format!(
            "Of the reserve, {} comes from extending the drift past the oldest age, {oldest} months.",
            words::grouped(whole - within, 0)
        );
        estimate.warnings.push(Note::new(Code::LargeTail, message));
    }
}

/// Publishes the volume-weighted chain ladder on the same link ratios, as far as the data and the
/// horizon both go, and warns where the walk is far from it.
pub fn compare_with_chain_ladder(
    estimate: &mut Estimate,
    task: &Task,
    latest: &[(usize, f64)],
    ratios: &Ratios,
    walk: &LossWalk,
) {
    let factors = ratios.chain_ladder(task.triangle);
    let end = horizon_column(task).min(factors.len());
    let ladder = Developments::by(latest, |column| factors[column.min(end)..end].iter().product());
    let own = Developments::of_walk(task, latest, walk, end);
    let reserve = Parameter::new("chain_ladder_reserve", ladder.reserve(estimate));
    estimate.exhibits.parameters.push(reserve.at(task.triangle.age(end)));

    let ours = own.earned(estimate);
    let theirs = ladder.earned(estimate);
    let to_date: f64 = latest.iter().map(|(_, losses)| losses.abs()).sum();
    let Some((code, side)) = chain_ladder::far_from(ours, theirs, to_date) else { return };
    let gap = |row: usize| (own.by_origin[row] - ladder.by_origin[row]).abs();
    let widest = (0..latest.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
    let message = format!(
        "The mean reserve to {} months, {}, is far {side} the chain ladder's {}, most of all for \
         {}. Check the link ratios and the curves' fit before relying on it.",
        task.triangle.age(end),
        words::grouped(own.reserve(estimate), 0),
        words::grouped(ladder.reserve(estimate), 0),
        task.triangle.label(widest),
    );
    // The first warning is the one that `fits.reason` shows.
    estimate.warnings.insert(0, Note::new(code, message));
}
