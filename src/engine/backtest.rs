//! Refitting as of past dates, and scoring each model against what was paid afterwards.
//!
//! The fits see the data read as of their date, exactly as a run would. The later payments come
//! from a second reading, which only the scorer sees.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jiff::Timestamp;
use rayon::prelude::*;
use runoff_core::calendar::{Age, ValuationDate};
use runoff_core::estimate::Estimate;
use runoff_core::note::{Code, Note};
use runoff_core::review::{Hindsight, League, Score};
use runoff_core::suite::Assumptions;
use runoff_core::triangle::{Amount, Layer, Segment, SegmentKey};

use super::job::Job;
use super::{Progress, progress};
use crate::config::{Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::ingest::{Extract, Input, Reading};
use crate::publish::tables::Backtests;
use crate::publish::{Sheet, Stage, Writer};

const DEFAULT_YEARS: i32 = 3;

/// A published backtest.
pub struct Backtest {
    pub dates: Vec<ValuationDate>,
    /// The date to which payments are complete.
    pub data_ends: ValuationDate,
    pub output: PathBuf,
    pub league: League,
    /// False if a fit failed.
    pub is_complete: bool,
}

pub fn backtest(
    pipeline: &Pipeline,
    as_of: &[Valuation],
    until: Option<Valuation>,
    output: Option<PathBuf>,
    progress: &dyn Progress,
) -> Result<Backtest> {
    let started = Timestamp::now();
    let output = pipeline.output_or(output)?;
    let input = Input::open(pipeline)?;
    let data_ends = match until {
        Some(until) => pipeline.date(until),
        None => input.data_ends()?,
    };
    let dates = dates(pipeline, as_of, data_ends);
    let writer = Writer::open(&output)?;
    let hash = pipeline.hash();

    let mut stages = Vec::new();
    let mut triangles = Vec::new();
    for &as_of in &dates {
        let until = last_whole_period(pipeline, as_of, data_ends)?;
        let extract = progress::read(&input, Some(Valuation::On(as_of)), progress)?;
        let later = input.segments(Reading { losses_to: as_of, ..Reading::as_of(until) })?;
        let later = later.iter().map(|segment| (&segment.key, segment)).collect();
        let jobs = Job::all(pipeline, &extract)?;
        let scored =
            Scorer { pipeline, extract: &extract, later, until }.score_all(&jobs, progress);

        let mut stage = Stage::for_table(&writer, Backtests::TABLE, as_of, started)?;
        let mut sheets = Vec::new();
        for (job, own) in jobs.iter().zip(&scored) {
            sheets.push((job.key.clone(), sheet(pipeline, &hash, job, &own.scores)));
        }
        stage.write(&sheets)?;
        stages.push(stage);
        triangles.extend(scored);
    }
    if triangles.iter().all(|own| own.obstacle.is_some())
        && let Some(first) = triangles.iter().find_map(|own| own.obstacle.as_ref())
    {
        return Err(Error::Run(format!("no segment can be scored: {}", first.message)));
    }
    for stage in stages {
        stage.commit()?;
    }

    let scores: Vec<Vec<Score>> = triangles.into_iter().map(|own| own.scores).collect();
    let league = League::of(pipeline.plan.names().count(), &scores);
    let is_complete = !scores.iter().flatten().any(Score::has_failed);
    Ok(Backtest { dates, data_ends, output, league, is_complete })
}

/// The dates given; or the pipeline's own, if the data goes on past it; or the last few years.
fn dates(pipeline: &Pipeline, given: &[Valuation], data_ends: ValuationDate) -> Vec<ValuationDate> {
    let mut dates: Vec<_> = given.iter().map(|&date| pipeline.date(date)).collect();
    if dates.is_empty() {
        let years_before = |years| ValuationDate::end_of(data_ends.month() - 12 * years);
        dates = match pipeline.valuation.map(|own| pipeline.date(own)) {
            Some(own) if own < data_ends => vec![own],
            _ => (1..=DEFAULT_YEARS).map(years_before).collect(),
        };
    }
    dates.sort_unstable();
    dates.dedup();
    dates
}

/// The latest date in the data that is a whole number of development periods after `as_of`.
fn last_whole_period(
    pipeline: &Pipeline,
    as_of: ValuationDate,
    data_ends: ValuationDate,
) -> Result<ValuationDate> {
    let step = pipeline.calendar.step();
    let periods = (data_ends.month() - as_of.month()) / step;
    if periods < 1 {
        return Err(Error::Run(format!(
            "the data ends on {data_ends}, less than a development period after {as_of}; see --until"
        )));
    }
    Ok(ValuationDate::end_of(as_of.month() + periods * step))
}

/// One segment as of one date.
struct Scored {
    /// By model.
    scores: Vec<Score>,
    /// Why the segment was not fitted at all.
    obstacle: Option<Note>,
}

/// The data as of one past date, and the same losses as of `until`.
struct Scorer<'a> {
    pipeline: &'a Pipeline,
    extract: &'a Extract,
    later: BTreeMap<&'a SegmentKey, &'a Segment>,
    until: ValuationDate,
}

impl Scorer<'_> {
    fn score_all(&self, jobs: &[Job], progress: &dyn Progress) -> Vec<Scored> {
        progress.begin("Fitting", Some(jobs.len() as u64));
        let scored = jobs.par_iter().with_max_len(1).map(|job| self.score(job));
        scored.inspect(|_| progress.advance(1)).collect()
    }

    fn score(&self, job: &Job) -> Scored {
        match self.horizon(job) {
            Ok(horizon) => Scored { scores: self.fit_and_score(job, horizon), obstacle: None },
            Err(note) => {
                let scores = vec![Score::unscored(note.code); job.assumptions.members.len()];
                Scored { scores, obstacle: Some(note) }
            }
        }
    }

    /// The age to which a segment's outcome is known, or why there is none.
    fn horizon(&self, job: &Job) -> Result<Age, Note> {
        let mut origins = job.segment.origins().map(|cells| cells[0].origin);
        if !origins
            .all(|origin| self.pipeline.separates_later_losses(origin, self.extract.valuation))
        {
            return Err(Note::new(
                Code::OriginNotEarned,
                "an origin was not fully earned, and its later payments mix earlier losses with \
                 later ones; set `origins.to`",
            ));
        }
        self.hindsight(job.segment, Layer::Gross)
            .and_then(|hindsight| hindsight.horizon(job.assumptions.horizon))
            .ok_or_else(|| Note::new(Code::NoOutcome, "no later age is known for every origin"))
    }

    fn hindsight(&self, segment: &Segment, layer: Layer) -> Option<Hindsight> {
        let calendar = self.pipeline.calendar;
        let later = self.later.get(&segment.key)?;
        Some(Hindsight {
            then: segment.triangles(calendar, self.extract.valuation, layer).paid,
            later: later.triangles(calendar, self.until, layer).paid,
        })
    }

    fn fit_and_score(&self, job: &Job, horizon: Age) -> Vec<Score> {
        let segment = job.segment;
        let premium: Option<Amount> =
            segment.origins().map(|cells| segment.premium.get(&cells[0].origin).copied()).sum();
        let outcome = |estimate: &Estimate| {
            self.hindsight(segment, estimate.layer.unwrap_or_default())?.paid_to(estimate.horizon)
        };
        let fits = job.fit(&stopping_at(horizon, &job.assumptions), self.pipeline, self.extract);
        fits.iter().map(|fit| Score::of(fit, outcome, premium, &self.pipeline.ranges)).collect()
    }
}

/// The assumptions for an undiscounted reserve up to `horizon`.
fn stopping_at(horizon: Age, usual: &Assumptions) -> Assumptions {
    let mut assumptions = Assumptions { horizon: Some(horizon), discount: None, ..usual.clone() };
    // A tail runs to ultimate, so it has no place in a reserve that stops short of that.
    if assumptions.horizon != usual.horizon {
        for member in &mut assumptions.members {
            member.tail = None;
        }
    }
    assumptions
}

fn sheet(pipeline: &Pipeline, config_hash: &str, job: &Job, scores: &[Score]) -> Sheet {
    Backtests::sheet(|push| {
        for (model, score) in pipeline.plan.names().zip(scores) {
            let Score { status, reason, accuracy, coverage } = *score;
            push(Backtests {
                pipeline: &pipeline.name,
                config_hash,
                line: &job.segment.key.line,
                segment: &job.segment.key.name(),
                model,
                status: status.name(),
                reason: reason.map(|code| code.name()),
                horizon_months: accuracy.map(|own| own.horizon),
                reserve: accuracy.map(|own| own.reserve),
                actual: accuracy.map(|own| own.actual),
                lower: coverage.map(|own| own.interval.lower),
                upper: coverage.map(|own| own.interval.upper),
                percentile: coverage.map(|own| own.percentile),
                is_covered: coverage.map(|own| own.is_covered),
                crps: accuracy.map(|own| own.crps),
                scale: accuracy.map(|own| own.scale),
            });
        }
    })
}
