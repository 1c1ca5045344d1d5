//! Refitting as of past dates, and scoring each model against what was paid afterwards.
//!
//! The fits see a book read as of their date, exactly as a run would. The later payments come
//! from a second reading, which only the scorer sees.

mod league;
mod outcome;
mod score;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use rayon::prelude::*;
use runoff_core::calendar::{Day, ValuationDate};
use score::Score;

use crate::commands::run::{Job, Outcome};
use crate::config::{Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::ingest::{Input, Reading};
use crate::publish::tables::Backtests;
use crate::publish::{Sheet, Stage, Writer};
use crate::report::Progress;
use crate::words;

const DEFAULT_YEARS: i32 = 3;

pub fn backtest(
    path: &Path,
    as_of: &[Valuation],
    until: Option<Valuation>,
    output: Option<PathBuf>,
    progress: &Progress,
) -> Result<Outcome> {
    let (started, pipeline) = (Timestamp::now(), &Pipeline::load(path)?);
    let (output, input) = (pipeline.output_or(output)?, Input::open(pipeline)?);
    let resolve = |date: &Valuation| date.resolve(&pipeline.calendar, Day::today());
    let data_ends = until.as_ref().map_or_else(|| input.data_ends(), |until| Ok(resolve(until)))?;
    let mut dates: Vec<ValuationDate> = as_of.iter().map(resolve).collect();
    if dates.is_empty() {
        let years_before =
            (1..=DEFAULT_YEARS).map(|years| ValuationDate::end_of(data_ends.month() - 12 * years));
        dates = pipeline
            .valuation
            .as_ref()
            .map(resolve)
            .filter(|&own| own < data_ends)
            .map_or_else(|| years_before.collect(), |own| vec![own]);
    }
    dates.sort_unstable();
    dates.dedup();
    let writer = Writer::open(&output)?;

    let (mut stages, mut scores, step) = (Vec::new(), Vec::new(), pipeline.calendar.step());
    for &as_of in &dates {
        let periods = (data_ends.month() - as_of.month()) / step;
        if periods < 1 {
            return Err(Error::Run(format!(
                "the data ends on {data_ends}, less than a development period after {as_of}; see --until"
            )));
        }
        let until = ValuationDate::end_of(as_of.month() + periods * step);
        progress.begin("Reading", input.rows());
        let extract = input.read(Some(Valuation::On(as_of)), &|rows| progress.advance(rows))?;
        let later = input.segments(Reading { losses_to: as_of, ..Reading::as_of(until) })?;
        let later: BTreeMap<_, _> = later.iter().map(|segment| (&segment.key, segment)).collect();
        let jobs = Job::all(pipeline, &extract)?;
        progress.begin("Fitting", Some(jobs.len() as u64));
        let score = |job: &Job| {
            let scores = score::segment(
                pipeline,
                &extract,
                job,
                later.get(&job.segment.key).copied(),
                until,
            );
            progress.advance(1);
            scores
        };
        let own: Vec<Vec<Score>> = jobs.par_iter().with_max_len(1).map(score).collect();
        let (mut stage, hash) =
            (Stage::for_table(&writer, Backtests::TABLE, as_of, started)?, pipeline.hash());
        stage.write(
            &jobs
                .iter()
                .zip(&own)
                .map(|(job, scores)| (job.key.clone(), sheet(pipeline, &hash, job, scores)))
                .collect::<Vec<_>>(),
        )?;
        stages.push(stage);
        scores.extend(own);
    }
    if let Some(unscored) =
        scores.iter().flatten().map(|score| score.unscored.as_ref()).collect::<Option<Vec<_>>>()
    {
        return Err(Error::Run(format!("no segment can be scored: {}", unscored[0].message)));
    }
    stages.into_iter().try_for_each(|stage| stage.commit().map(drop))?;

    let title = format!(
        "{}: backtest as of {}, against payments to {data_ends}",
        pipeline.name,
        words::list(&dates)
    );
    let lines = [title, String::new()].into_iter().chain(league::table(pipeline, &scores));
    let lines =
        lines.chain([String::new(), format!("Published `backtests` to {}", output.display())]);
    let summary = lines.map(|line| words::printable(&line) + "\n").collect();
    Ok(Outcome {
        summary,
        is_complete: scores.iter().flatten().all(|score| score.status != "failed"),
    })
}

fn sheet(pipeline: &Pipeline, config_hash: &str, job: &Job, scores: &[Score]) -> Sheet {
    Backtests::sheet(|push| {
        for (model, score) in pipeline.plan.names().zip(scores) {
            let (point, range) = (score.point.as_ref(), score.range.as_ref());
            push(Backtests {
                pipeline: &pipeline.name,
                config_hash,
                line: &job.segment.key.line,
                segment: &job.segment.key.name(),
                model,
                status: score.status,
                reason: score.reason.map(|code| code.name()),
                horizon_months: point.map(|point| point.horizon),
                reserve: point.map(|point| point.reserve),
                actual: point.map(|point| point.actual),
                lower: range.map(|range| range.interval[0]),
                upper: range.map(|range| range.interval[1]),
                percentile: range.map(|range| range.percentile),
                is_covered: range.map(|range| range.is_covered),
                crps: point.map(|point| point.crps),
                scale: point.map(|point| point.scale),
            });
        }
    })
}
