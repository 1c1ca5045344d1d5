//! Refitting as of past dates, and scoring each model against what was paid afterwards.
//!
//! The fits see the data read as of their date, exactly as a run would. The later payments come
//! from a second reading, which only the scorer sees.

mod scorer;
mod totals;

use std::path::PathBuf;

use jiff::Timestamp;
use runoff_core::calendar::ValuationDate;
use runoff_core::review::{League, Score};
use scorer::Scorer;
pub use totals::TotalLevel;

use super::job::Job;
use super::{Progress, progress};
use crate::config::{Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::ingest::{Input, Reading};
use crate::publish::tables::{BacktestTotals, Backtests};
use crate::publish::{Sheet, Stage, Writer};

const DEFAULT_YEARS: i32 = 3;

/// A published backtest.
pub struct Backtest {
    pub dates: Vec<ValuationDate>,
    /// The date to which payments are complete.
    pub data_ends: ValuationDate,
    pub output: PathBuf,
    pub league: League,
    /// The same for each level at which there is a total of several segments.
    pub totals: Vec<(TotalLevel, League)>,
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
    let mut all_totals = Vec::new();
    for &as_of in &dates {
        let until = last_whole_period(pipeline, as_of, data_ends)?;
        let extract = progress::read(&input, Some(Valuation::On(as_of)), progress)?;
        let later = input.segments(Reading { losses_to: as_of, ..Reading::as_of(until) })?;
        let later = later.iter().map(|segment| (&segment.key, segment)).collect();
        let jobs = Job::all(pipeline, &extract)?;
        let scorer = Scorer { pipeline, extract: &extract, later, until };
        let (scored, totals) = totals::score_all(&scorer, &jobs, progress);

        let mut stage = Stage::for_table(&writer, BacktestTotals::TABLE, as_of, started)?;
        stage.write(&totals::sheets(pipeline, &hash, &totals))?;
        stages.push(stage);
        all_totals.extend(totals);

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
    let models = pipeline.plan.names().count();
    let league = League::of(models, &scores);
    let totals = totals::leagues(models, all_totals);
    let is_complete = !scores.iter().flatten().any(Score::has_failed);
    Ok(Backtest { dates, data_ends, output, league, totals, is_complete })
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
