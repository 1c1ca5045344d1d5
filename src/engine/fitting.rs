//! Fitting every segment, and adding them up.
//!
//! Segments are fitted a batch at a time while the batch before is written, and then dropped. So
//! memory does not grow with their number, and totals are added in one fixed order.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use runoff_core::estimate::{Fit, Ranges};
use runoff_core::portfolio::{Group, Share, Tally, Total};
use runoff_core::review::Interval;

use super::job::Job;
use super::{Progress, Summary};
use crate::config::Pipeline;
use crate::error::Result;
use crate::ingest::Extract;
use crate::place::Place;
use crate::publish;
use crate::publish::{Counts, LineKey, Sheet};

/// What one batch of segments may hold, in cells and draws, for each model.
const BATCH_SIZE: usize = 400_000;
/// A cell's rows of output take about this many times the memory of a draw.
const CELL_SIZE: usize = 16;

/// A reserve and its interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    pub reserve: f64,
    pub interval: Option<Interval>,
}

impl Figure {
    pub(super) fn of(total: &Total, ranges: &Ranges) -> Self {
        Self {
            reserve: total.reserve.unpaid,
            interval: total.spread().map(|spread| Interval::of(spread, ranges)),
        }
    }
}

pub struct Results {
    pub summary: Summary,
    pub counts: Counts,
    /// By model, for each segment, each line and the portfolio.
    figures: BTreeMap<Place, Vec<Option<Figure>>>,
}

/// `rows` makes a fitted segment's rows, on any thread. `write` is handed those and the totals'
/// rows, in the order of their keys.
pub fn fit_segments(
    pipeline: &Pipeline,
    extract: &Extract,
    progress: &dyn Progress,
    rows: impl Fn(&Job, &[Fit], &[Option<Total>]) -> Vec<Sheet> + Sync,
    mut write: impl FnMut(&[(LineKey, Sheet)]) -> Result<()> + Send,
) -> Result<Results> {
    let jobs = Job::all(pipeline, extract)?;
    progress.begin("Fitting", Some(jobs.len() as u64));
    let fit = |(job, line): (&Job, &Arc<Group>)| {
        let mut fits = job.fit(&job.assumptions, pipeline, extract);
        let totals: Vec<Option<Total>> = fits
            .iter()
            .map(|fit| Some(Total::of(fit.estimate.as_ref()?, job.segment.carried_total())))
            .collect();
        let sheets = rows(job, &fits, &totals);
        let figures = figures(pipeline, &totals);
        fits.iter_mut().for_each(|fit| fit.estimate = None);
        progress.advance(1);
        Fitted { sheets, figures, share: line.share(&job.segment.key.name(), totals), fits }
    };
    let mut totals = Totals::new(pipeline);
    let mut sheets = Vec::new();
    let mut rest = &jobs[..];
    while !rest.is_empty() {
        let batch;
        (batch, rest) = rest.split_at(batch_length(rest, pipeline.ranges.draws));
        let groups = totals.groups(batch);
        let (written, fitted): (_, Vec<Fitted>) = rayon::join(
            || write(&sheets),
            || batch.par_iter().zip(&groups).with_max_len(1).map(fit).collect(),
        );
        written?;
        sheets.clear();
        for ((job, group), fitted) in batch.iter().zip(groups).zip(fitted) {
            totals.add(job, &group, fitted, &mut sheets);
        }
    }
    let results = totals.finish(&mut sheets);
    write(&sheets).map(|()| results)
}

fn figures(pipeline: &Pipeline, totals: &[Option<Total>]) -> Vec<Option<Figure>> {
    let figure = |total| Figure::of(total, &pipeline.ranges);
    totals.iter().map(|total| total.as_ref().map(figure)).collect()
}

/// What is kept of a segment once its rows are made.
struct Fitted {
    sheets: Vec<Sheet>,
    figures: Vec<Option<Figure>>,
    share: Share,
    /// Without their estimates.
    fits: Vec<Fit>,
}

/// As many jobs as fit the usual size, or one for each thread if that is not far more.
fn batch_length(jobs: &[Job], draws: usize) -> usize {
    let mut size = 0;
    for (at, job) in jobs.iter().enumerate() {
        size += job.segment.entries.len() * CELL_SIZE + draws;
        let has_idle_thread = at < rayon::current_num_threads();
        let most = if has_idle_thread { 20 * BATCH_SIZE } else { BATCH_SIZE };
        if size > most {
            return at.max(1);
        }
    }
    jobs.len()
}

/// What builds up as the segments go by.
struct Totals<'a> {
    pipeline: &'a Pipeline,
    /// The line whose segments were last handed out.
    drawing: Option<Arc<Group>>,
    line: Option<Tally>,
    lines: Group,
    portfolio: Tally,
    results: Results,
}

impl<'a> Totals<'a> {
    fn new(pipeline: &'a Pipeline) -> Self {
        let lines = Group::portfolio(pipeline.correlation, &pipeline.ranges);
        let portfolio = lines.tally(pipeline.plan.names().count());
        let results = Results {
            summary: Summary::new(pipeline),
            counts: Counts::default(),
            figures: BTreeMap::new(),
        };
        Self { pipeline, drawing: None, line: None, lines, portfolio, results }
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
        let key = &job.segment.key;
        self.results.counts.add_segment(&fitted.fits);
        self.results.summary.add_segment(key, &fitted.fits);
        self.results.figures.insert(Place::segment(key), fitted.figures);
        sheets.extend(fitted.sheets.into_iter().map(|sheet| (job.key.clone(), sheet)));
        self.line.get_or_insert_with(|| group.tally(fitted.fits.len())).add(fitted.share);
        if let Some(line) = self.line.take_if(|_| job.ends_line) {
            let totals = line.finish();
            self.results.counts.lines += 1;
            let own = self.results.add_totals(self.pipeline, Some(&key.line), &totals);
            sheets.extend(own.map(|sheet| (job.key.clone(), sheet)));
            self.portfolio.add(self.lines.share(&key.line, totals));
        }
    }

    fn finish(mut self, sheets: &mut Vec<(LineKey, Sheet)>) -> Results {
        let totals = self.portfolio.finish();
        let own = self.results.add_totals(self.pipeline, None, &totals);
        sheets.extend(own.map(|sheet| (LineKey::All, sheet)));
        self.results
    }
}

impl Results {
    pub fn figure(&self, place: &Place, model: usize) -> Option<Figure> {
        self.figures.get(place)?[model]
    }

    pub fn places(&self) -> impl Iterator<Item = &Place> {
        self.figures.keys()
    }

    /// Takes the totals of a line, or of the portfolio, and returns their rows.
    fn add_totals(
        &mut self,
        pipeline: &Pipeline,
        line: Option<&str>,
        totals: &[Option<Total>],
    ) -> [Sheet; 4] {
        self.summary.add_totals(line, totals, &pipeline.ranges);
        self.figures.insert(Place::total(line), figures(pipeline, totals));
        publish::total_sheets(pipeline, line, totals)
    }
}
