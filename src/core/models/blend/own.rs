//! The blend's own estimate: three projections on credibility-weighted patterns, in closed form.

use super::given::{Future, add_up_to};
use super::open_case::{Payout, share_missing, usual_open_cases};
use super::parts::{Priors, reported_reach};
use super::variance::{Outlay, Variances};
use super::weigh::Weighed;
use super::workings::{Beyond, Workings};
use super::{Borrow, Reach};
use crate::calendar::{Age, Earning};
use crate::development::credibility::{
    Axis, Experience, InLine, Lender, Purpose, SegmentFit, on_axis,
};
use crate::development::selection::{Basis, Credibility, LinkRatios, Pattern, Selection};
use crate::estimate::forecast::{Band, Forecast, Point};
use crate::estimate::{Estimate, Task};
use crate::note::{Code, Note};
use crate::setting::WordOr;
use crate::triangle::{Measure, Triangle};

/// The standard deviation of the development that the actuary gives past the data, as a share of it.
const GIVEN_ERROR: f64 = 0.5;

pub fn estimate(task: &Task, borrow: &Borrow, priors: Priors) -> Result<Estimate, Note> {
    let (placed, borrowed) = place(task, borrow);
    let mut estimate = estimate_in(task, &placed, priors)?;
    estimate.warnings.splice(0..0, borrowed);
    Ok(estimate)
}

/// The segment among those that it leans on, with a warning if they are of lines that were not named.
pub(super) fn place(task: &Task, borrow: &Borrow) -> (InLine, Option<Note>) {
    let lender = match &borrow.0 {
        _ if task.selection.credibility == Some(Credibility::Given(1.0)) => None,
        WordOr::Word(Reach::Never) => None,
        WordOr::Word(Reach::Line | Reach::Portfolio) => Some(Lender::Line),
        WordOr::Other(other) => Some(Lender::Named(&other.line)),
    };
    let Some((lender, neighbours)) = lender.zip(task.neighbours) else {
        let own =
            Experience { losses: task.losses, premium: task.premium, selection: task.selection };
        return (InLine::alone(own, task.horizon, Purpose::Blend), None);
    };

    let in_line = neighbours.place_in(lender, task.horizon, Purpose::Blend);
    let may_go_further = matches!(borrow.0, WordOr::Word(Reach::Portfolio));
    if !may_go_further || !lacks_pattern(task, &in_line) {
        return (in_line, None);
    }
    let in_portfolio = neighbours.place_in(Lender::Portfolio, task.horizon, Purpose::Blend);
    if !in_portfolio.line.has_development() {
        return (in_line, None);
    }
    let message = "The line has no development at all, so it borrows the pattern of its portfolio.";
    (in_portfolio, Some(Note::new(Code::PatternBorrowed, message)))
}

/// Whether there are losses to develop, and neither data nor set factors to develop them by.
fn lacks_pattern(task: &Task, placed: &InLine) -> bool {
    let axis = &placed.line.axis;
    let has_losses = |triangle: &Triangle| {
        let cells =
            triangle.rows.iter().flat_map(|row| row.cumulative.iter().chain(&row.incremental));
        cells.filter_map(|cell| cell.value()).any(|amount| amount != 0.0)
    };
    (axis.steps > 0 || axis.is_open_ended)
        && !placed.line.has_development()
        && task.selection.set.is_empty()
        && task.losses.values().any(has_losses)
}

pub(super) fn estimate_in(task: &Task, placed: &InLine, priors: Priors) -> Result<Estimate, Note> {
    let axis = &placed.line.axis;
    let fit = placed.own();
    if fit.reported.is_none() && lacks_pattern(task, placed) {
        let message = "There is no link ratio, case reserve or set factor to project from.";
        return Err(Note::new(Code::NoLinkRatios, message));
    }
    let weigh = |row: usize| Weighed::of(axis, fit, row, priors).ok_or_else(|| no_part(task, row));
    let origins: Vec<Weighed> =
        (0..task.triangle.rows.len()).map(weigh).collect::<Result<_, _>>()?;

    let on_line = on_axis(task.triangle, Measure::Paid, fit.history.sign, axis);
    let interpolated = on_line.warning();
    let on_line = on_line.triangle;
    let mut pattern = paid_pattern(task, placed, &on_line)?;
    let earning = task.triangle.calendar.earning();
    let future = |(row, origin): (usize, &Weighed)| Future::of(fit, row, origin, &pattern, earning);
    let mut futures: Vec<Future> = origins.iter().enumerate().map(future).collect();
    let missing = missing(axis, fit, earning);
    let outlay = |(future, &missing): (&Future, &f64)| Outlay {
        within_data: future.within_data,
        beyond_error: missing.max(GIVEN_ERROR * future.past_data.abs()),
    };
    let outlays: Vec<Outlay> = futures.iter().zip(&missing).map(outlay).collect();
    let variances = Variances::of(axis, fit, &origins, &outlays);

    let mut beyond = Beyond {
        given: futures.iter().map(|future| future.past_data).sum(),
        raised: futures
            .iter()
            .zip(&origins)
            .map(|(future, origin)| (future.within_data - origin.payments).max(0.0))
            .sum(),
        open_case: origins.iter().map(|origin| origin.open_case).sum(),
        missing: missing.iter().sum(),
        paid: 0.0,
    };
    let last_column = pay_open_case(task, placed, &pattern, &origins, &mut futures);
    beyond.paid = futures.iter().map(|future| future.past_data).sum();
    if task.selection.floor_at_one {
        futures.iter_mut().for_each(Future::floor);
        pattern.floor(earning);
    }

    let horizon = on_line.age(last_column);
    let path = |(row, future): (usize, Future)| path(task, fit, &on_line, row, future, horizon);
    let paths = futures.into_iter().enumerate().map(path).collect();
    let mut estimate =
        Forecast { horizon, reaches_ultimate: pattern.reaches_ultimate, paths }.estimate(task)?;
    for (own, variance) in estimate.origins.iter_mut().zip(&variances.origins) {
        own.spread = Some(variance.spread(own.reserve.unpaid));
        own.one_year = Some(variance.one_year_spread(own.reserve.unpaid));
        own.add_bands(task.ranges);
    }
    estimate.spread = Some(variances.total.spread(estimate.reserve().unpaid));
    estimate.one_year = Some(variances.total.one_year_spread(estimate.reserve().unpaid));

    let workings =
        Workings { task, axis, fit, origins: &origins, pattern: &pattern, on_line: &on_line };
    workings.show(&mut estimate, &variances.total, beyond);
    estimate.warnings.extend(interpolated);
    if estimate.warnings.iter().all(|note| note.code != Code::BoundsNotApplied) {
        estimate.warnings.extend(reported_bounds_not_applied(task));
    }
    Ok(estimate)
}

/// The paid pattern has this warning for its own link ratios.
fn reported_bounds_not_applied(task: &Task) -> Option<Note> {
    let reported = task.losses.reported.as_ref().filter(|_| task.selection.is_bounded())?;
    let note = LinkRatios::select(reported, task.selection).bounds_warning()?;
    Some(Note::new(note.code, format!("In reported losses: {}", note.message)))
}

fn no_part(task: &Task, row: usize) -> Note {
    if task.losses.reported.is_none() {
        return Note::new(Code::NoReportedLosses, "The source has no `reported` column.");
    }
    let origin = task.triangle.label(row);
    let message = format!("The case reserve of {origin} is unknown, because earlier cells are.");
    Note::new(Code::UnknownCumulatives, message)
}

/// The segment's paid factors on its line's ages, with the set factors and the tail laid over them.
/// It has no floor, which belongs on what the three parts come to together.
fn paid_pattern(task: &Task, placed: &InLine, on_line: &Triangle) -> Result<Pattern, Note> {
    let mut ratios = LinkRatios::select(on_line, task.selection);
    ratios.count_unusable();
    ratios.adjusted = placed.factors(on_line, Measure::Paid);
    let selection = &Selection { floor_at_one: false, ..task.selection.clone() };
    Pattern::filled(Basis { triangle: on_line, selection, ..task.basis() }, ratios, &|_| None)
}

/// For each origin, what may develop after the data, beyond its open case reserve.
fn missing(axis: &Axis, fit: &SegmentFit, earning: Earning) -> Vec<f64> {
    let reported = fit.reported.as_ref().filter(|_| reported_reach(axis, fit) == axis.steps);
    let shares = reported.map_or(&fit.paid, |reported| &reported.shares);
    let share = if axis.is_open_ended { share_missing(axis, shares, earning) } else { 0.0 };
    let origins = shares.origins.iter().zip(&fit.history.cohorts);
    origins.map(|(origin, cohort)| share * origin.level.max(0.0) * cohort.earned).collect()
}

/// Adds the case reserves that are open at the oldest age, as far as the actuary's factors do not
/// already pay them. A tail takes the place of all but exceptional ones. Returns the column of the horizon.
fn pay_open_case(
    task: &Task,
    placed: &InLine,
    pattern: &Pattern,
    origins: &[Weighed],
    futures: &mut [Future],
) -> usize {
    let axis = &placed.line.axis;
    let fit = placed.own();
    let usual = usual_open_cases(fit, origins);
    let left = |row: usize, future: &Future| {
        let Weighed { open_case, payments, .. } = origins[row];
        let given = future.past_data + (future.within_data - payments).max(0.0);
        match task.tail {
            Some(_) => (open_case - given.max(usual[row])).max(0.0),
            None => (open_case - given).clamp(open_case.min(0.0), open_case.max(0.0)),
        }
    };
    let payout = Payout::new(axis, fit, origins, task.triangle.calendar.step());
    // A billionth of an origin is the rounding of a case reserve that has closed.
    let has_open =
        futures.iter().enumerate().any(|(row, own)| left(row, own).abs() > 1e-9 * fit.paid.scale);
    // They are paid from where the pattern ends, which tiny old origins do not put off.
    let reach = fit.paid.reach();
    let oldest = origins.iter().map(|origin| origin.column).fold(reach, usize::max);
    let last_column = match task.horizon {
        None if has_open => pattern.steps.len().max(oldest + payout.periods()),
        _ => pattern.steps.len(),
    };
    let is_whole = task.horizon.is_none() || pattern.reaches_ultimate;
    for (row, (origin, future)) in origins.iter().zip(futures).enumerate() {
        let left = left(row, future);
        let start = reach.max(origin.column);
        future.timing.resize(last_column - origin.column, 0.0);
        let payments = &mut future.timing[start - origin.column..];
        for (share, payment) in payout.shares(payments.len(), is_whole).iter().zip(payments) {
            *payment += left * share / fit.history.cohorts[row].earned;
            future.past_data += left * share;
        }
    }
    last_column
}

/// The path of the whole origin whose earned part is the reserve.
fn path(
    task: &Task,
    fit: &SegmentFit,
    on_line: &Triangle,
    row: usize,
    future: Future,
    horizon: Age,
) -> Vec<Point> {
    let cohort = &fit.history.cohorts[row];
    let earning = task.triangle.calendar.earning();
    let earned = earning.share(cohort.age.min(horizon)) / earning.share(horizon);
    let paid = fit.history.paid[row].cumulative[cohort.column];
    let reserve = future.within_data + future.past_data;
    let mut timing = future.timing;
    add_up_to(&mut timing, reserve / earned + paid * (1.0 / earned - 1.0));
    let point = |(payment, column): (f64, usize)| Point {
        age: on_line.age(column),
        increment: fit.history.sign * payment,
        band: Band::None,
    };
    timing.into_iter().zip(cohort.column + 1..).map(point).collect()
}
