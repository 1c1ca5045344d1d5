//! The timing of a reserve that was estimated from reported losses.

use super::earned::EarnedPart;
use super::{Band, Point};
use crate::estimate::{OriginEstimate, Period};
use crate::triangle::Triangle;

/// A pattern cannot time a reserve of which it holds less than this share.
const LEAST_TO_TIME: f64 = 0.01;

/// The share of a reserve that falls in each period, in proportion to a pattern's `weights`. The
/// `reserve` is in their units. As far as they are next to nothing beside it, as when they are a
/// stray cent, it falls in the first period.
pub fn shares_along(mut weights: Vec<f64>, reserve: f64) -> Vec<f64> {
    let left: f64 = weights.iter().sum();
    let whole = left.max(LEAST_TO_TIME * reserve.abs()).max(f64::MIN_POSITIVE);
    if let Some(first) = weights.first_mut() {
        *first += whole - left;
    }
    weights.into_iter().map(|weight| weight / whole).collect()
}

/// A reserve's size beside that of its origin, from 0 to 1.
pub fn share_of_origin(reserve: f64, paid: f64) -> f64 {
    if reserve == 0.0 { 0.0 } else { reserve.abs() / (reserve.abs() + paid.abs()) }
}

/// Spreads each reserve over its periods in proportion to the increments of a volume-weighted
/// paid pattern. Where that pattern has nothing left, the reserve falls in the next period.
pub fn spread_by_paid_pattern(paid: &Triangle, origins: &mut [OriginEstimate]) {
    let pattern = paid_pattern(paid);
    let paid_by = |age| pattern[paid.column_reaching(age).min(pattern.len() - 1)];
    for (row, origin) in paid.rows.iter().zip(origins) {
        let start = paid.ages[row.last_observed().unwrap_or(0)];
        if origin.periods.is_empty() && origin.reserve.unpaid != 0.0 {
            let cumulative = origin.reserve.paid_to_date.map(|paid| paid + origin.reserve.unpaid);
            let age = start.max(row.origin.age_at(paid.valuation)) + paid.calendar.step();
            origin.periods.push(Period {
                age,
                payment: 0.0,
                present_value: None,
                cumulative,
                band: None,
            });
        }
        let point = |period: &Period| Point { age: period.age, increment: 0.0, band: Band::None };
        let path: Vec<Point> = origin.periods.iter().map(point).collect();
        let whole: Vec<f64> = path.iter().map(|point| paid_by(point.age)).collect();
        let mut before = paid_by(start);
        let mut weights = Vec::new();
        for earned in EarnedPart::new(paid, row.origin, start, &path).of(before, &whole) {
            weights.push((earned - before).max(0.0));
            before = before.max(earned);
        }
        let paid = origin.reserve.paid_to_date.unwrap_or(0.0);
        let shares = shares_along(weights, share_of_origin(origin.reserve.unpaid, paid));
        for (period, share) in origin.periods.iter_mut().zip(shares) {
            period.payment = origin.reserve.unpaid * share;
        }
    }
}

/// The share paid by each column's age. It never falls.
fn paid_pattern(paid: &Triangle) -> Vec<f64> {
    let mut pattern = vec![1.0; paid.ages.len()];
    for column in (0..paid.ages.len() - 1).rev() {
        let pairs = paid.rows.iter().filter_map(|row| {
            row.cumulative[column].value().zip(row.cumulative[column + 1].value())
        });
        let (from, to) = pairs.fold((0.0, 0.0), |sum, pair| (sum.0 + pair.0, sum.1 + pair.1));
        let kept = if to > 0.0 { (from / to).clamp(0.0, 1.0) } else { 1.0 };
        pattern[column] = pattern[column + 1] * kept;
    }
    pattern
}
