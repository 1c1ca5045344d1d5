//! From a model's projection of its triangle to reserves and cash.
//!
//! A model projects whole origins of the measure that it was given. This step, which all models
//! share, leaves out losses yet to occur, takes off what was paid, and says what is not covered.

mod cash;
mod cautions;
mod earned;

use std::collections::BTreeSet;

pub use cash::{share_of_origin, shares_along};
use earned::EarnedPart;

use crate::calendar::{Age, OriginBasis};
use crate::estimate::{Estimate, Omission, OriginEstimate, Period, Reserve, ReserveBasis, Task};
use crate::exhibits::Exhibits;
use crate::note::{Code, Note};
use crate::stats::Distribution;
use crate::triangle::{Layer, Measure, Triangle};

/// How far a future cumulative may lie from its expected value.
#[derive(Clone, Copy, Debug)]
pub enum Band {
    None,
    /// A standard error, for a range by [`Distribution::from_moments`] on the unpaid amount.
    StdError(f64),
    /// The whole origin's cumulative at each of [`crate::estimate::Ranges::band`].
    Quantiles([f64; 3]),
}

/// An origin's expected development up to `age`, since the point before it.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub age: Age,
    pub increment: f64,
    pub band: Band,
}

pub struct Forecast {
    pub horizon: Age,
    /// Whether a tail carries the projection to ultimate, so that nothing lies past the horizon.
    pub reaches_ultimate: bool,
    /// For each row of the triangle, the points from its last observed age to the horizon.
    pub paths: Vec<Vec<Point>>,
}

impl Forecast {
    /// The estimate without its spreads and exhibits, which the model adds.
    pub fn estimate(&self, task: &Task) -> Result<Estimate, Note> {
        let origins = (0..self.paths.len()).map(|row| self.origin(task, row));
        let mut estimate = Estimate {
            basis: ReserveBasis::Mean,
            measure: task.measure,
            layer: task.layer,
            horizon: self.horizon,
            origins: origins.collect::<Result<_, _>>()?,
            spread: None,
            discounted: None,
            one_year: None,
            has_mean: true,
            omissions: omissions(task),
            exhibits: Exhibits::default(),
            warnings: self.stale_origins(task.triangle).into_iter().collect(),
        };
        if task.measure == Measure::Reported {
            cash::spread_by_paid_pattern(&task.losses.paid, &mut estimate.origins);
        }
        if let Some(note) = self.material_development(task.triangle, estimate.reserve()) {
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
            estimate.warnings.push(note);
        }
        estimate.warnings.extend(cautions::overpaid_origins(task.triangle, &estimate.origins));
        estimate.warnings.extend(cautions::negative_reserve(estimate.reserve()));
        Ok(estimate)
    }

    fn origin(&self, task: &Task, row: usize) -> Result<OriginEstimate, Note> {
        let (triangle, path) = (task.triangle, &self.paths[row]);
        let origin = triangle.rows[row].origin;
        let column = triangle.rows[row].last_observed().unwrap_or(0);
        let to_date = |triangle: &Triangle| triangle.rows[row].cumulative[column].value();
        let (latest, paid) = (to_date(triangle), to_date(&task.losses.paid));
        let reported = task.losses.reported.as_ref().and_then(to_date);
        let part = EarnedPart::new(triangle, origin, triangle.ages[column], path);
        if latest.is_none() && (part.share() < 1.0 || task.measure == Measure::Reported) {
            let message = format!(
                "The reserve for {} needs its losses to date, which are unknown.",
                triangle.label(row)
            );
            return Err(Note::new(Code::UnknownCumulatives, message));
        }

        // Where losses to date are unknown, increments alone give the reserve.
        let (start, paid_start) = (latest.unwrap_or(0.0), paid.unwrap_or(0.0));
        let whole: Vec<f64> = path
            .iter()
            .scan(start, |cumulative, point| {
                *cumulative += point.increment;
                Some(*cumulative)
            })
            .collect();
        let earned = part.of(start, &whole);
        let bands = bands(task, path, &part, &earned, [start, paid_start]);
        let before = std::iter::once(&start).chain(&earned);
        let period = |(at, before): (usize, &f64)| Period {
            age: path[at].age,
            payment: earned[at] - before,
            present_value: None,
            cumulative: latest.map(|_| earned[at]),
            band: bands.as_ref().filter(|_| latest.is_some()).map(|bands| bands[at]),
        };
        let end = |cumulatives: &[f64]| cumulatives.last().copied().unwrap_or(start);
        Ok(OriginEstimate {
            origin,
            reserve: Reserve {
                unpaid: end(&earned) - paid_start,
                paid_to_date: paid,
                case_reserve: reported.zip(paid).map(|(reported, paid)| reported - paid),
                unearned: end(&whole) - end(&earned),
            },
            earned_share: part.share(),
            undeveloped: part.share() * start - paid_start,
            discounted: None,
            one_year: None,
            spread: None,
            periods: (0..path.len()).zip(before).map(period).collect(),
        })
    }
}

/// The limits of the earned cumulatives, if every point has a band of one kind.
fn bands(
    task: &Task,
    path: &[Point],
    part: &EarnedPart,
    earned: &[f64],
    [start, paid]: [f64; 2],
) -> Option<Vec<[f64; 3]>> {
    let quantiles =
        |point: &Point| if let Band::Quantiles(limits) = point.band { Some(limits) } else { None };
    if let Some(whole) = path.iter().map(quantiles).collect::<Option<Vec<_>>>() {
        let limits = [0, 1, 2]
            .map(|limit| part.of(start, &whole.iter().map(|band| band[limit]).collect::<Vec<_>>()));
        return Some((0..path.len()).map(|at| [0, 1, 2].map(|limit| limits[limit][at])).collect());
    }
    let std_error =
        |point: &Point| if let Band::StdError(error) = point.band { Some(error) } else { None };
    let std_errors = part.of(0.0, &path.iter().map(std_error).collect::<Option<Vec<_>>>()?);
    let scores = task.ranges.band().map(crate::stats::normal_quantile);
    let band = |(cumulative, std_error): (&f64, f64)| {
        let unpaid = Distribution::from_moments(cumulative - paid, std_error);
        scores.map(|score| paid + unpaid.at_score(score))
    };
    Some(earned.iter().zip(std_errors).map(band).collect())
}

fn omissions(task: &Task) -> BTreeSet<Omission> {
    let layer = match task.layer {
        Some(Layer::Capped) => Some(Omission::ExcessOverCap),
        Some(Layer::Excess) => Some(Omission::LossesUnderCap),
        Some(Layer::Gross) | None => None,
    };
    let by_report = task.triangle.calendar.origin_basis == OriginBasis::Report;
    layer.into_iter().chain(by_report.then_some(Omission::UnreportedClaims)).collect()
}
