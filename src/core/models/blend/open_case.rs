//! What follows the oldest age: the case reserves that are still open, and what may be missing.

use super::parts::EXCEPTIONAL;
use super::weigh::Weighed;
use crate::calendar::Earning;
use crate::development::credibility::{Axis, CUSHION, SegmentFit, Shares, ratio_or_zero};
use crate::stats::median;

/// The bounds on the share of an open case reserve that is still open a year later.
const KEPT_A_YEAR: (f64, f64) = (0.05, 0.8);
/// Without a horizon, the last period also pays what would be left once it is under this share.
const LAST_SHARE: f64 = 0.05;
/// Development past the data is taken to fall by at least 30% a year.
const SLOWEST_DECAY: f64 = 0.7;
/// The shortest and the longest mean delay that are tried, in months.
const MEAN_DELAYS: (f64, f64) = (0.1, 600.0);

/// The share of an origin that has developed by some whole years before the column `end`.
fn developed_before(axis: &Axis, shares: &Shares, end: usize, years: usize) -> f64 {
    let steps = years * (1.0 / axis.step_years).round().max(1.0) as usize;
    end.checked_sub(steps).map_or(0.0, |column| shares.developed[column])
}

/// How open case reserves are paid after the oldest age: at the pace of the year before it.
pub struct Payout {
    /// The share that stays open through one development period.
    kept: f64,
}

impl Payout {
    pub fn new(axis: &Axis, fit: &SegmentFit, origins: &[Weighed], period_months: i32) -> Self {
        let open: f64 = origins.iter().map(|origin| origin.open_case.abs()).sum();
        let levels: f64 = fit.paid.origins.iter().map(|origin| origin.level.abs()).sum();
        let last_year =
            levels * (1.0 - developed_before(axis, &fit.paid, fit.paid.reach(), 1)).max(0.0);
        let kept = ratio_or_zero(open, open + last_year).clamp(KEPT_A_YEAR.0, KEPT_A_YEAR.1);
        Self { kept: kept.powf(f64::from(period_months) / 12.0) }
    }

    /// The periods that it takes to pay nearly all.
    pub fn periods(&self) -> usize {
        (LAST_SHARE.ln() / self.kept.ln() - 1e-9).ceil() as usize
    }

    /// The share paid in each of some `periods`. If `is_whole`, the last one pays the rest.
    pub fn shares(&self, periods: usize, is_whole: bool) -> Vec<f64> {
        let left = |after: usize| match is_whole && after == periods {
            true => 0.0,
            false => self.kept.powi(after as i32),
        };
        (0..periods).map(|period| left(period) - left(period + 1)).collect()
    }
}

/// For each origin, the most that could be open at the oldest age without being exceptional.
pub fn usual_open_cases(fit: &SegmentFit, origins: &[Weighed]) -> Vec<f64> {
    let both = fit.paid.origins.iter().zip(&fit.history.cohorts);
    let sizes: Vec<f64> = both.map(|(own, cohort)| own.level.abs() * cohort.earned).collect();
    let shares = origins.iter().zip(&sizes).map(|(own, &size)| ratio_or_zero(own.open_case, size));
    let ceiling = EXCEPTIONAL * (median(shares).max(0.0) + CUSHION);
    sizes.iter().map(|size| ceiling * size).collect()
}

/// What may develop beyond the pattern, as a share of an origin's level. Where the last steps rest
/// on small losses it is unclear where the pattern ends, so each end counts by its support.
pub fn share_missing(axis: &Axis, shares: &Shares, earning: Earning) -> f64 {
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
