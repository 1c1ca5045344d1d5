//! The main job: each stage in turn.

mod checks;
mod engine;
mod job;
mod movement;
mod previous;

use std::path::{Path, PathBuf};

use checks::Guard;
pub use engine::{Figure, Place, Results, fit_book};
use jiff::Timestamp;
pub use job::Job;
use movement::Movement;
use runoff_core::calendar::{Day, ValuationDate};
use runoff_core::estimate::Status;

use crate::config::{Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::ingest::Input;
use crate::publish::{LineKey, RunKey, RunRecord, Stage, Writer};
use crate::report::{Progress, write_report};
use crate::storage::Object;
use crate::{publish, words};

#[derive(Clone, Default)]
pub struct Options {
    pub valuation: Option<Valuation>,
    pub output: Option<PathBuf>,
    /// Publish even if nothing has changed.
    pub is_forced: bool,
}

pub struct Outcome {
    pub summary: String,
    /// False for exit code 1: the job was done, and its result needs someone's attention.
    pub is_complete: bool,
}

/// Validates a pipeline against its input's columns, without reading a row.
pub fn check(path: &Path) -> Result<String> {
    let pipeline = Pipeline::load(path)?;
    let input = Input::open(&pipeline)?;
    let rows = input
        .rows()
        .map_or_else(String::new, |rows| format!(" with {}", words::count(rows as usize, "row")));
    let (files, models) =
        (words::count(input.files(), "file"), pipeline.plan.names().collect::<Vec<_>>());
    let line = format!(
        "{} is valid. Source: {files}{rows}. Models: {}.",
        path.display(),
        models.join(", ")
    );
    Ok(words::printable(&line) + "\n")
}

/// Runs every `months` months from `from` up to the valuation date. It stops at the first date
/// that fails; those before stay published, and a second try passes over them.
pub fn backfill(
    pipeline: &Pipeline,
    from: Valuation,
    months: usize,
    options: &Options,
    progress: &Progress,
) -> Result<Outcome> {
    let resolve = |date: Valuation| date.resolve(&pipeline.calendar, Day::today());
    let last = options
        .valuation
        .or(pipeline.valuation)
        .map_or_else(|| Input::open(pipeline)?.data_ends(), |date| Ok(resolve(date)))?;
    let first = resolve(from).month();
    if first > last.month() {
        return Err(Error::Run(format!("--from {from} is after the valuation date, {last}")));
    }
    let mut whole = Outcome { summary: String::new(), is_complete: true };
    for (done, date) in (0..=last.month() - first)
        .step_by(months)
        .map(|ahead| ValuationDate::end_of(first + ahead))
        .enumerate()
    {
        let outcome = run(
            pipeline,
            Options { valuation: Some(Valuation::On(date)), ..options.clone() },
            progress,
        );
        let stopped = |cause| {
            Error::Run(format!(
                "the backfill stopped at {date}, after {}: {cause}",
                words::count(done, "earlier date")
            ))
        };
        let outcome = outcome.map_err(stopped)?;
        whole.summary += &format!("{}{}", if done > 0 { "\n" } else { "" }, outcome.summary);
        whole.is_complete &= outcome.is_complete;
    }
    Ok(whole)
}

pub fn run(pipeline: &Pipeline, options: Options, progress: &Progress) -> Result<Outcome> {
    let (output, input) = (pipeline.output_or(options.output)?, Input::open(pipeline)?);
    // The lock comes before the reading, so that a run that waited publishes the data as it is now.
    let (writer, started) = (Writer::open(&output)?, Timestamp::now());
    progress.begin("Reading", input.rows());
    let extract =
        &input.read(options.valuation.or(pipeline.valuation), &|rows| progress.advance(rows))?;
    tracing::info!(valuation_date = %extract.valuation, rows = extract.total().rows(), segments = extract.segments.len(), "built the triangles");

    let (runs, fingerprint) = (writer.store.runs(&pipeline.name)?, extract.fingerprint());
    let last = runs.iter().rfind(|run| run.key.valuation <= extract.valuation);
    let mut guard = Guard::new(pipeline, &writer.store, last, extract.notices.clone());
    guard.freshness(extract)?;
    let is_same = |run: &&publish::Run| {
        (&run.input_fingerprint, &run.config_hash, &*run.product_version)
            == (&fingerprint, &pipeline.hash(), env!("CARGO_PKG_VERSION"))
    };
    if let Some(same) = last.filter(is_same).filter(|_| !options.is_forced) {
        guard.log();
        if Object::find(&writer.store.report(&same.key, "html"))?.is_none() {
            report(pipeline, &writer, &same.key);
        }
        let (name, date, id) = (&pipeline.name, extract.valuation, &same.key.id);
        let line = format!(
            "{name}: nothing changed as of {date} since run {id}, so nothing was published. --force publishes anyway."
        );
        return Ok(Outcome { summary: words::printable(&line) + "\n", is_complete: true });
    }
    guard.input(&input, extract)?;
    let movement =
        Movement::new(pipeline, &input, extract, &writer.store, &runs, &mut guard.notices)?;

    let mut stage = Stage::for_run(&writer, extract.valuation, started)?;
    stage.write(&publish::line_sheets(pipeline, extract))?;
    let rows = |job: &Job, fits: &[_], totals: &[_]| {
        let mut sheets = publish::segment_sheets(
            pipeline,
            extract.valuation,
            job.segment,
            &job.assumptions.members,
            fits,
            totals,
        );
        sheets.push(movement.add(job, fits));
        sheets
    };
    let results = fit_book(pipeline, extract, progress, rows, |sheets| stage.write(sheets))?;
    guard.reserves(&results)?;
    guard.log();

    let (counts, notices) = (results.counts, &guard.notices[..]);
    let record = RunRecord {
        pipeline,
        extract,
        fingerprint,
        notices,
        started,
        counts,
        previous: movement.previous_run(),
    };
    let (mut sheets, remark) = movement.changes();
    sheets.extend(
        [publish::notice_sheet(notices), record.sheet()].map(|sheet| (LineKey::All, sheet)),
    );
    stage.write(&sheets)?;
    let key = stage.commit()?;
    tracing::info!(run_id = key.id, output = %output.display(), "published");

    // The run stands by now, so what follows must not turn it into a failure.
    if let Some(Err(cause)) = pipeline.keep_runs.map(|keep| writer.retain(&pipeline.name, keep)) {
        tracing::error!("older runs were not removed: {cause}");
    }
    let page = report(pipeline, &writer, &key)
        .map(|path| words::printable(&format!("Report: {}", path.display())) + "\n");
    Ok(Outcome {
        summary: results.summary.text(&record, remark, &key.id, &output)
            + &page.unwrap_or_default(),
        is_complete: counts.fits(Status::Failed) == 0 && counts.segments_without_reserve == 0,
    })
}

/// The tables stand without the page, and the next run or `runoff report` makes a missing one.
fn report(pipeline: &Pipeline, writer: &Writer, key: &RunKey) -> Option<PathBuf> {
    let page = pipeline.has_report.then(|| write_report(writer, key))?;
    page.inspect_err(|cause| tracing::error!("the report was not written: {cause}")).ok()
}
