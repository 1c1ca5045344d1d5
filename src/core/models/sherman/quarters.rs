//! Section IX: an accident quarter's factors from those of a longer origin period.

use super::split::{Approximations, parts};
use crate::calendar::Age;
use crate::development::curves::{AgeFactor, CurveFit, CurvePoint, Report};
use crate::development::selection::{Development, Pattern};
use crate::estimate::Task;
use crate::note::Code;

const QUARTER: i32 = 3;
/// Later solutions oscillate, because each carries the errors of all before it.
const FITTED: usize = 6;

/// Publishes the solved factors, the curve through them, and the origin's factors that it implies.
/// `factors` are split into quarters if the triangle is coarser than that.
pub fn show(task: &Task, pattern: &Pattern, factors: &[AgeFactor], report: &mut Report) {
    if let Err(cause) = try_show(task, pattern, factors, report) {
        report.warn(
            Code::NoAccidentQuarters,
            format!("There are no accident-quarter factors: {cause}."),
        );
    }
}

fn try_show(
    task: &Task,
    pattern: &Pattern,
    factors: &[AgeFactor],
    report: &mut Report,
) -> Result<(), &'static str> {
    let calendar = &task.triangle.calendar;
    let period = calendar.earning().even_period().filter(|&months| months > QUARTER);
    let period = period.ok_or("origins must be accident or report years or half-years")?;
    let quarters = (period / QUARTER) as usize;
    let step = |at: usize, factor: f64| {
        let from = Age::new(QUARTER * (at as i32 + 1));
        AgeFactor { from, to: from + QUARTER, factor }
    };
    let whole: Vec<f64> = if calendar.step() > QUARTER {
        let split =
            Approximations::of(factors, QUARTER).ok_or("no falling curve splits the factors")?;
        let parts = parts(split.third.curve, QUARTER, Age::new(QUARTER), pattern.horizon);
        parts.map(|part| part.factor).collect()
    } else {
        let first = task.triangle.ages[0];
        if first.months() > QUARTER || pattern.steps.iter().any(|step| step.factor <= 0.0) {
            return Err("they need positive factors from the first quarter on");
        }
        let selected = pattern.steps.iter().map(|step| (step.to, step.factor));
        let development = Development::through(calendar.earning(), first, selected);
        let steps = (0..).map(|at| step(at, 1.0)).take_while(|step| step.to <= pattern.horizon);
        steps.map(|step| development.factor(step.from, step.to)).collect()
    };
    let solved = solve(&whole, quarters);
    let point = |(at, &factor): (usize, &f64)| step(at, factor).point(QUARTER);
    let points: Vec<CurvePoint> = solved.iter().take(FITTED).enumerate().map(point).collect();
    let fit = CurveFit::plain(QUARTER, &points).filter(|fit| fit.curve.decays());
    let fit = fit.ok_or("no falling curve fits the first six that were solved")?;
    let smooth: Vec<f64> = (0..whole.len()).map(|at| fit.curve.factor(at as f64 + 2.0)).collect();
    report.describe("accident_quarter_", &fit);
    for (kind, factors) in [
        ("accident_quarter_solved", &solved),
        ("accident_quarter", &smooth),
        ("accident_quarter_implied", &combine(&smooth, quarters)),
    ] {
        factors.iter().enumerate().for_each(|(at, &f)| report.factor(kind, None, step(at, f)));
    }
    Ok(())
}

fn cumulatives(factors: &[f64]) -> Vec<f64> {
    let later = factors.iter().scan(1.0, |product, factor| {
        *product *= factor;
        Some(*product)
    });
    std::iter::once(1.0).chain(later).collect()
}

fn ratios(cumulatives: &[f64]) -> Vec<f64> {
    cumulatives.windows(2).map(|pair| pair[1] / pair[0]).collect()
}

/// An origin's cumulative is the sum of its `quarters`' equal ones, each a quarter younger than the
/// last. So its increment is the oldest quarter's cumulative now, less that `quarters` ago.
///
/// With Y the origin's cumulative, Q one quarter's and m the `quarters`, Sherman's (1984)
/// section IX comes to Q(t) = Y(t) - Y(t - 1) + Q(t - m).
fn solve(whole: &[f64], quarters: usize) -> Vec<f64> {
    let whole = cumulatives(whole);
    let mut own = vec![1.0];
    for at in 1..whole.len() {
        let earlier = at.checked_sub(quarters).map_or(0.0, |at| own[at]);
        own.push(whole[at] - whole[at - 1] + earlier);
    }
    ratios(&own)
}

/// The reverse of [`solve`].
fn combine(own: &[f64], quarters: usize) -> Vec<f64> {
    let own = cumulatives(own);
    let sum = |at: usize| own[(at + 1).saturating_sub(quarters)..=at].iter().sum();
    ratios(&(0..own.len()).map(sum).collect::<Vec<f64>>())
}
