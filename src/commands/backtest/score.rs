//! One segment's fits against its outcome.

use runoff_core::calendar::{Age, ValuationDate};
use runoff_core::estimate::{Estimate, Fit};
use runoff_core::note::{Code, Note};
use runoff_core::review::crps;
use runoff_core::suite::Assumptions;
use runoff_core::triangle::{Amount, Layer, Segment};

use super::outcome;
use crate::commands::run::Job;
use crate::config::Pipeline;
use crate::ingest::Extract;

pub struct Point {
    pub horizon: Age,
    pub reserve: f64,
    pub actual: f64,
    pub crps: f64,
    pub scale: f64,
    pub is_scaled_by_premium: bool,
}

pub struct Range {
    pub interval: [f64; 2],
    pub percentile: f64,
    pub is_covered: bool,
}

#[derive(Default)]
pub struct Score {
    pub status: &'static str,
    pub reason: Option<Code>,
    pub point: Option<Point>,
    pub range: Option<Range>,
    /// Why the segment was not fitted at all.
    pub unscored: Option<Note>,
}

/// A score for each model. `later` is the segment as of `until`.
pub fn segment(
    pipeline: &Pipeline,
    extract: &Extract,
    job: &Job,
    later: Option<&Segment>,
    until: ValuationDate,
) -> Vec<Score> {
    let (calendar, segment) = (pipeline.calendar, job.segment);
    let triangles = |layer: Layer| {
        Some((
            segment.triangles(calendar, extract.valuation, layer).paid,
            later?.triangles(calendar, until, layer).paid,
        ))
    };
    let unscored = |code, message: &str| {
        let score = |_| Score {
            status: "unscored",
            reason: Some(code),
            unscored: Some(Note::new(code, message)),
            ..Score::default()
        };
        pipeline.plan.names().map(score).collect()
    };
    if !segment
        .origins()
        .all(|cells| pipeline.separates_later_losses(cells[0].origin, extract.valuation))
    {
        return unscored(
            Code::OriginNotEarned,
            "an origin was not fully earned, and its later payments mix earlier losses with later ones; set `origins.to`",
        );
    }
    let horizon = triangles(Layer::Gross).and_then(|(then, later)| {
        outcome::horizon(&then, &later, job.assumptions.horizon.unwrap_or(then.oldest_age()))
    });
    if horizon.is_none() {
        return unscored(Code::NoOutcome, "no later age is known for every origin");
    }

    let premium: Option<Amount> =
        segment.origins().map(|cells| segment.premium.get(&cells[0].origin).copied()).sum();
    // A tail runs to ultimate, so it has no place in a reserve that stops short of that.
    let mut assumptions = Assumptions { horizon, discount: None, ..(*job.assumptions).clone() };
    assumptions
        .members
        .iter_mut()
        .filter(|_| horizon != job.assumptions.horizon)
        .for_each(|member| member.tail = None);
    let fits = job.fit(&assumptions, pipeline, extract);
    let score = |fit: Fit| {
        let actual = |estimate: &Estimate| {
            let (then, later) = triangles(estimate.layer.unwrap_or_default())?;
            outcome::paid_to(&then, &later, estimate.horizon)
        };
        let mut score = Score {
            status: fit.status.name(),
            reason: fit.notes.first().map(|note| note.code),
            ..Score::default()
        };
        match fit.estimate.as_ref().map(|estimate| (estimate, actual(estimate))) {
            Some((estimate, Some(actual))) => {
                score.set(estimate, actual, premium, pipeline.ranges.band())
            }
            Some((_, None)) => (score.status, score.reason) = ("unscored", Some(Code::NoOutcome)),
            None => {}
        }
        score
    };
    fits.into_iter().map(score).collect()
}

impl Score {
    fn set(
        &mut self,
        estimate: &Estimate,
        actual: f64,
        premium: Option<Amount>,
        [low, _, high]: [f64; 3],
    ) {
        let (reserve, distribution) =
            (estimate.reserve(), estimate.spread.as_ref().map(|spread| &spread.distribution));
        self.range = distribution.map(|distribution| {
            let interval = [low, high].map(|p| distribution.quantile(p));
            Range {
                interval,
                percentile: distribution.percentile(actual),
                is_covered: (interval[0]..=interval[1]).contains(&actual),
            }
        });
        self.point = Some(Point {
            horizon: estimate.horizon,
            reserve: reserve.unpaid,
            actual,
            crps: crps(
                |p| distribution.map_or(reserve.unpaid, |distribution| distribution.quantile(p)),
                actual,
            ),
            scale: premium.map_or(reserve.paid_to_date.unwrap_or(0.0) + actual, Amount::to_f64),
            is_scaled_by_premium: premium.is_some(),
        });
    }
}
