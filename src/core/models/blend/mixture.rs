//! The mixture of several estimates: an outcome comes from one of them, by their weights.

use std::collections::BTreeMap;

use crate::calendar::Age;
use crate::estimate::{Estimate, OriginEstimate, Period, Reserve, ReserveBasis, Spread, Task};
use crate::exhibits::Exhibits;
use crate::stats::Distribution;
use crate::triangle::Measure;

/// An origin's mixture is held as this many quantiles.
const ORIGIN_POINTS: usize = 2_000;

/// A member's reserve, spread and one-year spread, with its weight.
type Part<'a> = (f64, Option<&'a Spread>, Option<&'a Spread>, f64);

/// There must be a member, and the weights add up to 1. It has a range if every member has one.
pub fn of(task: &Task, members: &[(&Estimate, f64)]) -> Estimate {
    let (first, _) = members[0];
    let all = |holds: &dyn Fn(&Estimate) -> bool| members.iter().all(|(member, _)| holds(member));
    let origin = |row: usize| {
        let own: Vec<(&OriginEstimate, f64)> =
            members.iter().map(|&(member, weight)| (&member.origins[row], weight)).collect();
        let average = |figure: fn(&Reserve) -> f64| {
            own.iter().map(|(origin, weight)| weight * figure(&origin.reserve)).sum()
        };
        let reserve = Reserve {
            unpaid: average(|r| r.unpaid),
            unearned: average(|r| r.unearned),
            ..own[0].0.reserve
        };
        let parts: Vec<Part> = own
            .iter()
            .map(|&(o, weight)| (o.reserve.unpaid, o.spread.as_ref(), o.one_year.as_ref(), weight))
            .collect();
        let [spread, one_year] = spreads(&parts, ORIGIN_POINTS);
        let periods = periods(task, &own, reserve, spread.as_ref());
        OriginEstimate { reserve, spread, one_year, periods, discounted: None, ..*own[0].0 }
    };
    let parts: Vec<Part> = members
        .iter()
        .map(|&(m, weight)| (m.reserve().unpaid, m.spread.as_ref(), m.one_year.as_ref(), weight))
        .collect();
    let [spread, one_year] = spreads(&parts, task.ranges.draws);
    Estimate {
        basis: if all(&|member| member.basis == first.basis) {
            first.basis
        } else {
            ReserveBasis::Mixed
        },
        measure: Measure::Paid,
        layer: first.layer,
        horizon: members.iter().map(|(member, _)| member.horizon).fold(first.horizon, Age::max),
        origins: (0..first.origins.len()).map(origin).collect(),
        spread,
        discounted: None,
        one_year,
        has_mean: all(&|member| member.has_mean),
        omissions: members.iter().flat_map(|(member, _)| &member.omissions).copied().collect(),
        exhibits: Exhibits::default(),
        warnings: Vec::new(),
    }
}

/// The mixture as `points` evenly spaced quantiles of its members, which adds no noise of its own.
/// Its one-year view is the same shape, narrowed as far as the members that have such a view are.
fn spreads(parts: &[Part], points: usize) -> [Option<Spread>; 2] {
    let mean: f64 = parts.iter().map(|&(reserve, .., weight)| weight * reserve).sum();
    let (mut draws, mut reached, mut variance) = (Vec::new(), 0.0, Some(0.0));
    for &(reserve, spread, _, weight) in parts {
        let Some(spread) = spread else { return [None, None] };
        reached += weight;
        let count = (reached * points as f64).round() as usize - draws.len();
        draws.extend(
            (0..count).map(|at| spread.distribution.quantile((at as f64 + 0.5) / count as f64)),
        );
        variance = variance
            .zip(spread.std_error)
            .map(|(sum, error)| sum + weight * (error * error + (reserve - mean).powi(2)));
    }
    let spread = Spread::new(Distribution::from_draws(draws), variance.map(f64::sqrt));
    let both = |&(_, spread, one_year, weight): &Part| {
        Some([weight * spread?.std_error?, weight * one_year?.std_error?])
    };
    let errors = parts.iter().filter_map(both).reduce(|a, b| [a[0] + b[0], a[1] + b[1]]);
    let one_year = errors.map(|[whole, year]| {
        spread.rescaled(mean, mean, if whole > 0.0 { (year / whole).min(1.0) } else { 1.0 })
    });
    [Some(spread), one_year]
}

/// Average payments. The band is the pool's at the horizon, and narrows before it as the members' do.
fn periods(
    task: &Task,
    members: &[(&OriginEstimate, f64)],
    reserve: Reserve,
    spread: Option<&Spread>,
) -> Vec<Period> {
    let mut by_age = BTreeMap::<Age, [f64; 2]>::new();
    for (period, weight) in members
        .iter()
        .flat_map(|&(origin, weight)| origin.periods.iter().map(move |period| (period, weight)))
    {
        let [payment, width] = by_age.entry(period.age).or_default();
        *payment += weight * period.payment;
        *width += weight * period.band.map_or(0.0, |[lower, _, upper]| upper - lower);
    }
    let widest = by_age.values().last().map_or(0.0, |&[_, width]| width);
    let gaps = spread
        .map(|spread| task.ranges.band().map(|p| spread.distribution.quantile(p) - reserve.unpaid));
    let mut cumulative = reserve.paid_to_date;
    let period = |(age, [payment, width]): (Age, [f64; 2])| {
        cumulative = cumulative.map(|before| before + payment);
        let share = if widest > 0.0 { width / widest } else { 1.0 };
        let band =
            cumulative.zip(gaps).map(|(cumulative, gaps)| gaps.map(|gap| cumulative + share * gap));
        Period { age, payment, present_value: None, cumulative, band }
    };
    by_age.into_iter().map(period).collect()
}
