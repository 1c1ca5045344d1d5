//! The main job: each stage in turn.
//!
//! Segments are fitted a batch at a time while the batch before is written, and then dropped. So
//! memory does not grow with their number, and totals are added in one fixed order.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;
use rayon::prelude::*;

use crate::config::{Pipeline, Valuation};
use crate::error::Result;
use crate::ingest::{Book, Input};
use crate::job::Job;
use crate::models::{Fit, Status};
use crate::portfolio::{Group, Share, Tally, Total};
use crate::publish::{self, Counts, LineKey, RunRecord, Sheet, Stage};
use crate::report::{Progress, Summary};
use crate::words;

/// What one batch of segments may hold, in cells and draws, for each model.
const BATCH_SIZE: usize = 400_000;
/// A cell's rows of output take about this many times the memory of a draw.
const CELL_SIZE: usize = 16;

#[derive(Default)]
pub struct Options {
    pub valuation: Option<Valuation>,
    pub output: Option<PathBuf>,
}

pub struct Outcome {
    pub summary: String,
    /// Whether no fit failed and every segment has a reserve.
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

pub fn run(path: &Path, options: Options, progress: &Progress) -> Result<Outcome> {
    let started = Timestamp::now();
    let pipeline = &Pipeline::load(path)?;

    let output = pipeline.output_or(options.output)?;

    let input = Input::open(pipeline)?;
    progress.begin("Reading", input.rows());
    let book =
        &input.read(options.valuation.or(pipeline.valuation), &|rows| progress.advance(rows))?;
    tracing::info!(valuation_date = %book.valuation, rows = book.total().rows(), segments = book.segments.len(), "built the triangles");
    for note in &book.notices {
        tracing::warn!(reason = note.code, "{}", words::printable(&note.message));
    }

    let jobs = Job::all(pipeline, book)?;
    let mut stage = Stage::for_run(&output, book.valuation, started)?;
    progress.begin("Fitting", Some(jobs.len() as u64));
    let mut totals = Totals::new(pipeline);
    let mut sheets = publish::line_sheets(pipeline, book);
    let mut rest = &jobs[..];
    while !rest.is_empty() {
        let batch;
        (batch, rest) = rest.split_at(batch_length(rest, pipeline.ranges.draws));
        let groups = totals.groups(batch);
        let fit =
            |(job, group): (&Job, &Arc<Group>)| Fitted::of(job, pipeline, book, group, progress);
        let (written, fitted): (_, Vec<Fitted>) = rayon::join(
            || stage.write(&sheets),
            || batch.par_iter().zip(&groups).with_max_len(1).map(fit).collect(),
        );
        written?;
        sheets.clear();
        for ((job, group), fitted) in batch.iter().zip(groups).zip(fitted) {
            totals.add(job, &group, fitted, &mut sheets);
        }
    }
    let (summary, counts) = totals.finish(&mut sheets);
    let record = RunRecord { pipeline, book, started, counts, previous: None };
    sheets.push((LineKey::All, publish::notice_sheet(&book.notices)));
    let (written, commit) = rayon::join(|| stage.write(&sheets), || record.sheet());
    written?;
    stage.write(&[(LineKey::All, commit)])?;
    let run_id = stage.run_id.clone();
    stage.commit()?;
    tracing::info!(run_id, output = %output.display(), "published");
    Ok(Outcome {
        summary: summary.text(&record, &run_id, &output),
        is_complete: counts.fits(Status::Failed) == 0 && counts.segments_without_reserve == 0,
    })
}

/// What is kept of a segment once its rows are made.
struct Fitted {
    sheets: Vec<Sheet>,
    share: Share,
    /// Without their estimates.
    fits: Vec<Fit>,
}

/// As many jobs as fit the usual size, or one for each thread if that is not far more.
fn batch_length(jobs: &[Job], draws: usize) -> usize {
    let mut size = 0;
    let fitting = jobs.iter().enumerate().take_while(|(at, job)| {
        size += job.segment.entries.len() * CELL_SIZE + draws;
        size <= if *at < rayon::current_num_threads() { 20 * BATCH_SIZE } else { BATCH_SIZE }
    });
    fitting.count().max(1)
}

impl Fitted {
    fn of(job: &Job, pipeline: &Pipeline, book: &Book, line: &Group, progress: &Progress) -> Self {
        let (segment, members) = (job.segment, &job.assumptions.members);
        let mut fits = job.fit(&job.assumptions, pipeline, book);
        let totals: Vec<Option<Total>> = fits
            .iter()
            .map(|fit| Some(Total::of(fit.estimate.as_ref()?, segment.carried_total())))
            .collect();
        let sheets =
            publish::segment_sheets(pipeline, book.valuation, segment, members, &fits, &totals);
        fits.iter_mut().for_each(|fit| fit.estimate = None);
        progress.advance(1);
        Fitted { sheets, share: line.share(&segment.key.name(), totals), fits }
    }
}

/// What builds up as the segments go by.
struct Totals<'a> {
    pipeline: &'a Pipeline,
    /// The line whose segments were last handed out.
    drawing: Option<Arc<Group>>,
    line: Option<Tally>,
    lines: Group,
    portfolio: Tally,
    summary: Summary,
    counts: Counts,
}

impl<'a> Totals<'a> {
    fn new(pipeline: &'a Pipeline) -> Self {
        let lines = Group::portfolio(pipeline.correlation, &pipeline.ranges);
        let (portfolio, summary) =
            (lines.tally(pipeline.plan.names().count()), Summary::new(pipeline));
        Self {
            pipeline,
            drawing: None,
            line: None,
            lines,
            portfolio,
            summary,
            counts: Counts::default(),
        }
    }

    /// The group of each job's line.
    fn groups(&mut self, batch: &[Job]) -> Vec<Arc<Group>> {
        let Pipeline { correlation, ranges, .. } = self.pipeline;
        let group = |job: &Job| {
            let group = self.drawing.take().unwrap_or_else(|| {
                Arc::new(Group::line(&job.segment.key.line, *correlation, ranges))
            });
            self.drawing = (!job.ends_line).then(|| group.clone());
            group
        };
        batch.iter().map(group).collect()
    }

    fn add(
        &mut self,
        job: &Job,
        group: &Group,
        fitted: Fitted,
        sheets: &mut Vec<(LineKey, Sheet)>,
    ) {
        self.counts.add_segment(&fitted.fits);
        self.summary.add_segment(&job.segment.key, &fitted.fits);
        sheets.extend(fitted.sheets.into_iter().map(|sheet| (job.key.clone(), sheet)));
        self.line.get_or_insert_with(|| group.tally(fitted.fits.len())).add(fitted.share);
        if let Some(line) = self.line.take_if(|_| job.ends_line) {
            let (name, totals) = (&job.segment.key.line, line.finish());
            self.counts.lines += 1;
            sheets.extend(
                record(self.pipeline, &mut self.summary, Some(name), &totals)
                    .map(|sheet| (job.key.clone(), sheet)),
            );
            self.portfolio.add(self.lines.share(name, totals));
        }
    }

    fn finish(mut self, sheets: &mut Vec<(LineKey, Sheet)>) -> (Summary, Counts) {
        let totals = self.portfolio.finish();
        sheets.extend(
            record(self.pipeline, &mut self.summary, None, &totals)
                .map(|sheet| (LineKey::All, sheet)),
        );
        (self.summary, self.counts)
    }
}

/// Puts the totals of a line, or of the portfolio, in the summary, and returns their rows.
fn record(
    pipeline: &Pipeline,
    summary: &mut Summary,
    line: Option<&str>,
    totals: &[Option<Total>],
) -> [Sheet; 4] {
    summary.add_totals(line, totals);
    publish::total_sheets(pipeline, line, totals)
}
