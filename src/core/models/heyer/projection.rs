//! From a walk to reserves and their distributions.

use super::discounted;
use super::walk::{LognormalFactor, LossWalk};
use crate::calendar::Age;
use crate::estimate::forecast::{Band, Forecast, Point};
use crate::estimate::{Estimate, OriginEstimate, Spread, Task};
use crate::note::{Code, Note};
use crate::stats::{Distribution, Stream, normal_quantile, standard_normal};
use crate::triangle::Measure;
use crate::words;

/// The column at which the projection ends.
pub fn horizon_column(task: &Task) -> usize {
    task.triangle.column_reaching(task.horizon.unwrap_or(task.triangle.oldest_age()))
}

/// Where an origin stands, and its development from there to the horizon.
#[derive(Clone, Copy, Debug)]
pub struct Prospect {
    pub age: Age,
    pub latest: f64,
    /// None is left at the horizon, or from a cumulative of zero.
    pub growth: LognormalFactor,
}

impl Prospect {
    /// The exact distribution of the reserve: eq. 7 times the earned losses, less what was paid.
    pub fn spread(&self, origin: &OriginEstimate) -> Spread {
        let scale = origin.earned_share * self.latest;
        let distribution = if self.growth.variance > 0.0 {
            Distribution::Lognormal {
                mu: scale.ln() + self.growth.log_mean(),
                sigma: self.growth.variance.sqrt(),
                shift: origin.undeveloped - scale,
            }
        } else {
            Distribution::Normal { mean: origin.reserve.unpaid, deviation: 0.0 }
        };
        Spread::new(distribution, Some(scale.abs() * self.growth.std_deviation()))
    }
}

/// The scores of an origin's factor to the horizon. Its discounted draws share them.
pub fn final_scores(task: &Task, row: usize) -> Stream {
    task.seed.child(task.triangle.label(row)).rng()
}

/// The estimate without its exhibits. Origins are independent, and the walk is taken as known.
/// `latest` is each origin's column and cumulative, which is not negative short of the horizon.
pub fn project(task: &Task, latest: &[(usize, f64)], walk: &LossWalk) -> Result<Estimate, Note> {
    let triangle = task.triangle;
    let end = horizon_column(task);
    let step = |column| walk.between(triangle.age(column), triangle.age(column + 1));
    let steps: Vec<LognormalFactor> = (0..end).map(step).collect();
    let scores = task.ranges.band().map(normal_quantile);

    let mut outlooks = Vec::new();
    let mut paths = Vec::new();
    for &(start, latest) in latest {
        let mut growth = LognormalFactor::default();
        let point = |column: usize| {
            let step = if latest > 0.0 { steps[column] } else { LognormalFactor::default() };
            let increment = latest * growth.mean() * step.drift.exp_m1();
            growth = growth.then(step);
            let band = Band::Quantiles(scores.map(|score| latest * growth.at_score(score)));
            Point { age: triangle.age(column + 1), increment, band }
        };
        paths.push((start..end).map(point).collect());
        outlooks.push(Prospect { age: triangle.ages[start], latest, growth });
    }
    let unbounded: Vec<String> = (0..latest.len())
        .filter(|&row| !outlooks[row].growth.is_finite())
        .map(|row| triangle.cell_name(row, latest[row].0))
        .collect();
    if !unbounded.is_empty() {
        let message = format!(
            "The fitted curves give a factor too large to compute from {}.",
            words::list(unbounded)
        );
        return Err(Note::new(Code::FactorTooLarge, message));
    }

    let forecast = Forecast { horizon: triangle.age(end), reaches_ultimate: false, paths };
    let mut estimate = forecast.estimate(task)?;
    estimate.simulate(task.ranges.draws, |row, draws| {
        let Prospect { latest, growth, .. } = outlooks[row];
        let mut scores = final_scores(task, row);
        draws.fill_with(|| latest * (growth.at_score(standard_normal(&mut scores)) - 1.0));
    });
    let mut variance = 0.0;
    for (origin, outlook) in estimate.origins.iter_mut().zip(&outlooks) {
        let spread = outlook.spread(origin);
        variance += spread.std_error.map_or(0.0, |error| error * error);
        origin.spread = Some(spread);
    }
    if let Some(total) = &mut estimate.spread {
        total.std_error = Some(f64::sqrt(variance));
    }
    // A walk of reported losses does not say when they are paid.
    if let Some(discount) = task.discount.filter(|_| task.measure == Measure::Paid) {
        discounted::fill(&mut estimate, task, walk, &outlooks, discount);
    }
    Ok(estimate)
}
