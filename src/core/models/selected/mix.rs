//! One origin's reserve and payments, from its sources or from a manual ultimate.

use std::collections::BTreeMap;

use super::rules::Sources;
use crate::calendar::Age;
use crate::estimate::forecast::shares_along;
use crate::estimate::{Estimate, OriginEstimate, Period, Reserve, Task};
use crate::note::{Code, Note};

/// An earlier model's result, with its share of some origin.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub name: &'a str,
    pub estimate: &'a Estimate,
    pub weight: f64,
}

impl<'a> Source<'a> {
    /// With weights that add up to 1. If one has no result, no other model takes its place.
    pub fn all(task: &Task<'a>, named: &'a Sources) -> Result<Vec<Self>, Note> {
        let mut weights = named.weights();
        weights.retain(|&(_, weight)| weight > 0.0);
        let whole: f64 = weights.iter().map(|(_, weight)| weight).sum();
        let source = |(name, weight): (&'a str, f64)| {
            let (_, estimate) = task.input(name)?;
            Ok(Self { name, estimate, weight: weight / whole })
        };
        weights.into_iter().map(source).collect()
    }
}

/// The sources' weighted average for a row, without a range.
pub fn weighted(sources: &[Source], row: usize) -> OriginEstimate {
    let first = &sources[0].estimate.origins[row];
    let mut reserve = Reserve { unpaid: 0.0, unearned: 0.0, ..first.reserve };
    let mut payments = BTreeMap::<Age, f64>::new();
    for Source { estimate, weight, .. } in sources {
        let own = &estimate.origins[row];
        reserve.unpaid += weight * own.reserve.unpaid;
        reserve.unearned += weight * own.reserve.unearned;
        for period in &own.periods {
            *payments.entry(period.age).or_default() += weight * period.payment;
        }
    }
    with_payments(first, reserve, payments)
}

/// A row whose whole origin is to cost `ultimate`. Its reserve is paid as the `usual` one's payments
/// and recoveries are, or else in the next period.
pub fn manual(
    task: &Task,
    row: usize,
    usual: OriginEstimate,
    ultimate: f64,
) -> Result<OriginEstimate, Note> {
    let triangle = task.triangle;
    let paid = usual.reserve.paid_to_date.ok_or_else(|| {
        let origin = triangle.label(row);
        let message = format!(
            "The manual ultimate for {origin} needs its payments to date, which are unknown."
        );
        Note::new(Code::UnknownCumulatives, message)
    })?;
    let now = usual.origin.age_at(triangle.valuation);
    let earned = triangle.calendar.earning().share(now) * ultimate;
    let reserve = Reserve { unpaid: earned - paid, unearned: ultimate - earned, ..usual.reserve };

    let next = now + triangle.calendar.step();
    let mut ages: Vec<Age> = usual.periods.iter().map(|period| period.age).collect();
    let mut sizes: Vec<f64> = usual.periods.iter().map(|period| period.payment.abs()).collect();
    if ages.is_empty() {
        ages.push(next);
        sizes.push(0.0);
    }
    let payments =
        shares_along(sizes, reserve.unpaid).into_iter().map(|share| share * reserve.unpaid);
    let payments = ages.into_iter().zip(payments).collect();
    Ok(with_payments(&usual, reserve, payments))
}

fn with_payments(
    like: &OriginEstimate,
    reserve: Reserve,
    payments: BTreeMap<Age, f64>,
) -> OriginEstimate {
    let mut cumulative = reserve.paid_to_date;
    let period = |(age, payment): (Age, f64)| {
        cumulative = cumulative.map(|before| before + payment);
        Period { age, payment, present_value: None, cumulative, band: None }
    };
    let periods = payments.into_iter().map(period).collect();
    OriginEstimate { reserve, periods, spread: None, discounted: None, one_year: None, ..*like }
}

/// For each row, its payments to date over its ultimate by the `sources`. An origin with no ultimate
/// takes the share of the next one, or 0 if it is the newest.
pub fn developed_shares(sources: &[Source]) -> Vec<f64> {
    let mut shares = vec![0.0; sources[0].estimate.origins.len()];
    let mut next = 0.0;
    for (row, share) in shares.iter_mut().enumerate().rev() {
        let reserve = weighted(sources, row).reserve;
        let paid = reserve.paid_to_date.unwrap_or(0.0);
        if paid + reserve.unpaid != 0.0 && reserve.paid_to_date.is_some() {
            next = paid / (paid + reserve.unpaid);
        }
        *share = next;
    }
    shares
}
