//! A reserve for a segment that is too thin to fit: Bornhuetter-Ferguson on a larger pool's pattern.

use crate::development::selection::Pattern;
use crate::estimate::forecast::{Band, Forecast};
use crate::estimate::{Estimate, Spread, Task};
use crate::exhibits::Parameter;
use crate::models::expected_losses::{developed, path};
use crate::note::{Code, Note};
use crate::stats::Distribution;
use crate::triangle::{Pool, Triangle};

/// A triangle is thin if it has fewer link ratios than a full one of four origins has.
const FEWEST_RATIOS: usize = 6;
/// The standard error, as a share of the reserve. It is judgement.
const VARIATION: f64 = 1.0;

/// An origin that is still empty when this share of its losses should show has none coming.
const TELLING_SHARE: f64 = 0.1;

pub fn is_thin(triangle: &Triangle) -> bool {
    let links = triangle.rows.iter().flat_map(|row| row.cumulative.windows(2));
    links.filter(|link| link[0].value() > Some(0.0) && link[1].value().is_some()).count()
        < FEWEST_RATIOS
}

/// `None` if the pool is thin too.
pub fn from_pool(task: &Task, pool: &Pool) -> Option<Estimate> {
    let pooled =
        pool.get(task.triangle.calendar, task.triangle.valuation, task.layer.unwrap_or_default())?;
    let (losses, premium) = (&pooled.losses, &pooled.premium);
    let mut estimate = estimate(
        task,
        &Task {
            triangle: Some(&losses.paid).filter(|paid| !is_thin(paid))?,
            losses,
            premium,
            ..*task
        },
    )?;
    let message = format!(
        "The segment cannot be fitted alone, so it borrows the pattern of its {}, with a wide range.",
        pool.name
    );
    estimate.warnings.insert(0, Note::new(Code::PatternBorrowed, message));
    Some(estimate)
}

/// `None` if the lender has no pattern, or the segment has no known cumulatives on its ages.
pub fn estimate(task: &Task, lender: &Task) -> Option<Estimate> {
    let (triangle, latest) = (task.triangle, task.triangle.latest().ok()?);
    let pattern = Pattern::select(lender.basis()).ok()?;
    let shares: Vec<_> = developed(&pattern)
        .ok()?
        .into_iter()
        .enumerate()
        .map(|(column, share)| (lender.triangle.age(column), share))
        .collect();
    let ahead = |row: usize| {
        let age = triangle.ages[latest[row].0];
        let column = lender.triangle.column_reaching(age);
        (lender.triangle.age(column) == age || age > pattern.horizon)
            .then(|| shares.get(column..).unwrap_or(&[]))
    };
    let ahead: Vec<&[_]> = (0..latest.len()).map(ahead).collect::<Option<_>>()?;
    let share = |row: usize| ahead[row].first().map_or(1.0, |&(_, share)| share);

    // With premium, the loss ratio is halfway between the segment's own and the pool's. Without,
    // every origin since the first loss is expected to cost the same, unless the business has stopped.
    let premiums =
        task.premiums().ok().filter(|premiums| premiums.iter().any(|&premium| premium > 0.0));
    let first_loss = latest.iter().position(|&(_, value)| value != 0.0).unwrap_or(0);
    let after_last = latest.iter().rposition(|&(_, value)| value != 0.0).map_or(0, |row| row + 1);
    let has_stopped = after_last < latest.len() && share(after_last) > TELLING_SHARE;
    let exposed = first_loss..if has_stopped { after_last } else { latest.len() };
    let exposures = premiums.clone().unwrap_or_else(|| {
        (0..latest.len()).map(|row| f64::from(exposed.contains(&row))).collect()
    });
    let own = cost_per_exposure(
        latest.iter().enumerate().map(|(row, &(_, value))| (value, exposures[row] * share(row))),
    );
    let lent = lender.premiums().ok().filter(|_| premiums.is_some()).map(|premiums| {
        cost_per_exposure(pattern.latest.iter().zip(premiums).map(|(&(column, value), premium)| {
            (value, premium * shares.get(column).map_or(1.0, |own| own.1))
        }))
    });
    let cost = lent.map_or(own, |lent| f64::midpoint(own, lent));

    let own_path = |row: usize| {
        let reported =
            task.losses.reported.as_ref().and_then(|reported| reported.rows[row].latest());
        let to_come = triangle.calendar.earning().share(triangle.ages[latest[row].0]) - share(row);
        // The reserve is never less than the case reserve.
        let least = reported
            .filter(|_| to_come > 0.0)
            .map_or(0.0, |(_, reported)| (reported - latest[row].1) / to_come);
        let mut points =
            path(task, row, latest[row].1, ahead[row], least.max(cost * exposures[row]), 1);
        let mut development = 0.0;
        for point in &mut points {
            development += point.increment;
            point.band = Band::StdError(VARIATION * f64::abs(development));
        }
        points
    };
    let mut estimate =
        Forecast { paths: (0..latest.len()).map(own_path).collect(), ..pattern.forecast() }
            .estimate(task)
            .ok()?;
    let spread = |reserve: f64| {
        Some(Spread::new(
            Distribution::from_moments(reserve, VARIATION * reserve.abs()),
            Some(VARIATION * reserve.abs()),
        ))
    };
    for origin in &mut estimate.origins {
        (origin.spread, origin.one_year) =
            (spread(origin.reserve.unpaid), spread(origin.reserve.unpaid));
    }
    (estimate.spread, estimate.one_year) =
        (spread(estimate.reserve().unpaid), spread(estimate.reserve().unpaid));
    estimate.exhibits.factors = pattern.factors().into_iter().flatten().collect();
    estimate.exhibits.parameters.push(Parameter::new(
        if premiums.is_some() { "loss_ratio" } else { "cost_per_origin" },
        cost,
    ));
    Some(estimate)
}

/// From each origin's losses to date, and the exposure that has had time to show them.
fn cost_per_exposure(origins: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (losses, exposure) = origins.fold((0.0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
    if exposure > 0.0 { (losses / exposure).max(0.0) } else { 0.0 }
}
