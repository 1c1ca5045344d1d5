//! What follows the oldest age: the case reserves that are still open, and what may be missing.

use super::given::Future;
use super::parts::{EXCEPTIONAL, reported_reach};
use super::weigh::Weighed;
use crate::calendar::Earning;
use crate::development::credibility::{Axis, CUSHION, InLine, SegmentFit, Shares, ratio_or_zero};
use crate::development::selection::Pattern;
use crate::estimate::Task;
use crate::stats::median;

/// The bounds on the share of an open case reserve that is still open a year later.
const KEPT_A_YEAR: (f64, f64) = (0.05, 0.8);
/// Without a horizon, the last period also pays what would be left once it is under this share.
const LAST_SHARE: f64 = 0.05;
/// Development past the data is taken to fall by at least 30% a year.
const SLOWEST_DECAY: f64 = 0.7;
/// The shortest and the longest mean delay that are tried, in months.
const MEAN_DELAYS: (f64, f64) = (0.1, 600.0);

/// For each origin, what may develop after the data, beyond its open case reserve.
pub fn missing(axis: &Axis, fit: &SegmentFit, earning: Earning) -> Vec<f64> {
    let reported = fit.reported.as_ref().filter(|_| reported_reach(axis, fit) == axis.steps);
    let shares = reported.map_or(&fit.paid, |reported| &reported.shares);
    let share = if axis.is_open_ended { share_missing(axis, shares, earning) } else { 0.0 };
    let origins = shares.origins.iter().zip(&fit.history.cohorts);
    origins.map(|(origin, cohort)| share * origin.level.max(0.0) * cohort.earned).collect()
}

/// Adds the case reserves that are open at the oldest age, as far as the actuary's factors do not
/// already pay them. A tail takes the place of all but exceptional ones. Returns the column of
/// the horizon.
pub fn pay(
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
        let open_case = origins[row].open_case;
        let given = future.past_data + future.raised;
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

/// The share of an origin that has developed by some whole years before the column `end`.
fn developed_before(axis: &Axis, shares: &Shares, end: usize, years: usize) -> f64 {
    let steps = years * (1.0 / axis.step_years).round().max(1.0) as usize;
    end.checked_sub(steps).map_or(0.0, |column| shares.developed[column])
}

/// How open case reserves are paid after the oldest age: at the pace of the year before it.
struct Payout {
    /// The share that stays open through one development period.
    kept: f64,
}

impl Payout {
    fn new(axis: &Axis, fit: &SegmentFit, origins: &[Weighed], period_months: i32) -> Self {
        let open: f64 = origins.iter().map(|origin| origin.open_case.abs()).sum();
        let levels: f64 = fit.paid.origins.iter().map(|origin| origin.level.abs()).sum();
        let last_year =
            levels * (1.0 - developed_before(axis, &fit.paid, fit.paid.reach(), 1)).max(0.0);
        let kept = ratio_or_zero(open, open + last_year).clamp(KEPT_A_YEAR.0, KEPT_A_YEAR.1);
        Self { kept: kept.powf(f64::from(period_months) / 12.0) }
    }

    /// The periods that it takes to pay nearly all.
    fn periods(&self) -> usize {
        (LAST_SHARE.ln() / self.kept.ln() - 1e-9).ceil() as usize
    }

    /// The share paid in each of some `periods`. If `is_whole`, the last one pays the rest.
    fn shares(&self, periods: usize, is_whole: bool) -> Vec<f64> {
        let left = |after: usize| match is_whole && after == periods {
            true => 0.0,
            false => self.kept.powi(after as i32),
        };
        (0..periods).map(|period| left(period) - left(period + 1)).collect()
    }
}

/// For each origin, the most that could be open at the oldest age without being exceptional.
fn usual_open_cases(fit: &SegmentFit, origins: &[Weighed]) -> Vec<f64> {
    let both = fit.paid.origins.iter().zip(&fit.history.cohorts);
    let sizes: Vec<f64> = both.map(|(own, cohort)| own.level.abs() * cohort.earned).collect();
    let shares = origins.iter().zip(&sizes).map(|(own, &size)| ratio_or_zero(own.open_case, size));
    let ceiling = EXCEPTIONAL * (median(shares).max(0.0) + CUSHION);
    sizes.iter().map(|size| ceiling * size).collect()
}

/// What may develop beyond the pattern, as a share of an origin's level. Where the last steps rest
/// on small losses it is unclear where the pattern ends, so each end counts by its support.
fn share_missing(axis: &Axis, shares: &Shares, earning: Earning) -> f64 {
    let mut missing = 0.0;
    let mut unsupported = 1.0;
    for end in (0..=axis.steps).rev() {
        let support = end.checked_sub(1).map_or(1.0, |step| shares.ratios[step].support);
        if unsupported * support > 0.0 {
            let in_pattern = 1.0 - shares.developed[end];
            let after = missing_after(axis, shares, end, earning);
            missing += unsupported * support * (after - in_pattern).max(0.0);
        }
        unsupported *= 1.0 - support;
    }
    missing
}

/// What may develop after the column `end`, if development goes on
/// falling as it did from the year before last to the last:
///
/// ```text
/// last year x decay / (1 - decay)
/// ```
///
/// While an origin is being earned its losses have had only part of the year, which makes the decay
/// look slower than it is. So for a young line, exponential delays set a ceiling.
fn missing_after(axis: &Axis, shares: &Shares, end: usize, earning: Earning) -> f64 {
    let at_end = shares.developed[end];
    let a_year_before = developed_before(axis, shares, end, 1);
    let last_year = (at_end - a_year_before).max(0.0);
    let year_before = a_year_before - developed_before(axis, shares, end, 2);
    let decay = ratio_or_zero(last_year, year_before.max(last_year / SLOWEST_DECAY));
    let by_decay = last_year * decay / (1.0 - decay);
    let age = axis.ages[end].months();
    if age <= 12 || earning.share(age - 24) >= 1.0 {
        return by_decay;
    }
    by_decay
        .min(at_end * missing_if_exponential(earning, age, ratio_or_zero(a_year_before, at_end)))
}

/// What would follow the age `end`, if each loss were paid after an exponential delay that makes
/// the cumulative a year earlier this `share` of the one at `end`.
fn missing_if_exponential(earning: Earning, end: i32, share: f64) -> f64 {
    let paid_by = |age: i32, delay: f64| -> f64 {
        let paid = |month: i32| 1.0 - (-(f64::from(age - month) + 0.5) / delay).exp();
        (1..=age).map(|month| (earning.share(month) - earning.share(month - 1)) * paid(month)).sum()
    };
    let (mut short, mut long) = MEAN_DELAYS;
    for _ in 0..30 {
        let delay = (short * long).sqrt();
        if paid_by(end - 12, delay) < share * paid_by(end, delay) {
            long = delay;
        } else {
            short = delay;
        }
    }
    earning.share(end) / paid_by(end, long) - 1.0
}
