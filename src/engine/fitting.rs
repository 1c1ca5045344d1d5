//! Fitting every segment, and adding them up.
//!
//! Segments are fitted a batch at a time while the batch before is written, and then dropped. So
//! memory does not grow with their number, and totals are added in one fixed order.

use rayon::prelude::*;
use runoff_core::estimate::Fit;
use runoff_core::portfolio::Total;

use super::job::Job;
use super::totals::{Figures, Part, Slot, Totals, TotalsByModel};
use super::{Progress, Summary};
use crate::config::Pipeline;
use crate::error::Result;
use crate::ingest::Extract;
use crate::publish;
use crate::publish::{Counts, LineKey, Sheet};

/// What one batch of segments may hold, in cells and draws, for each model.
const BATCH_SIZE: usize = 400_000;
/// A cell's rows of output take about this many times the memory of a draw.
const CELL_SIZE: usize = 16;

pub struct Results {
    pub summary: Summary,
    pub counts: Counts,
    pub figures: Figures,
    /// The figures of each variant.
    pub variants: Vec<Figures>,
}

/// What a caller makes of a fitted segment.
#[derive(Default)]
pub struct Made {
    pub sheets: Vec<Sheet>,
    /// The segment's totals in each variant.
    pub variants: Vec<TotalsByModel>,
}

/// `make` is shown each fitted segment, on any thread. `write` is handed its rows and those of the
/// totals, in the order of their keys.
///
/// A variant is another valuation of the same segments, which is added up under the settings given
/// for it and has no rows.
pub fn fit_segments(
    pipeline: &Pipeline,
    extract: &Extract,
    variants: &[&Pipeline],
    progress: &dyn Progress,
    make: impl Fn(&Job, &[Fit], &[Option<Total>]) -> Made + Sync,
    mut write: impl FnMut(&[(LineKey, Sheet)]) -> Result<()> + Send,
) -> Result<Results> {
    let jobs = Job::all(pipeline, extract)?;
    progress.begin("Fitting", Some(jobs.len() as u64));
    let fit = |(job, slots): (&Job, &Slots)| {
        let mut fits = job.fit(&job.assumptions, pipeline, extract);
        let totals: TotalsByModel = fits
            .iter()
            .map(|fit| Some(Total::of(fit.estimate.as_ref()?, job.segment.carried_total())))
            .collect();
        let Made { sheets, variants } = make(job, &fits, &totals);
        fits.iter_mut().for_each(|fit| fit.estimate = None);
        progress.advance(1);
        let variants = slots.variants.iter().zip(variants).map(|(slot, own)| slot.fill(job, own));
        Fitted { sheets, part: slots.own.fill(job, totals), variants: variants.collect(), fits }
    };
    let mut running = Running::new(pipeline, variants);
    let mut sheets = Vec::new();
    let mut rest = &jobs[..];
    while !rest.is_empty() {
        let batch;
        let draws = pipeline.ranges.draws * (1 + variants.len());
        (batch, rest) = rest.split_at(batch_length(rest, draws));
        let slots: Vec<Slots> = batch.iter().map(|job| running.slots(job)).collect();
        let (written, fitted): (_, Vec<Fitted>) = rayon::join(
            || write(&sheets),
            || batch.par_iter().zip(&slots).with_max_len(1).map(fit).collect(),
        );
        written?;
        sheets.clear();
        for (job, fitted) in batch.iter().zip(fitted) {
            running.add(job, fitted, &mut sheets);
        }
    }
    let results = running.finish(&mut sheets);
    write(&sheets).map(|()| results)
}

struct Slots<'a> {
    own: Slot<'a>,
    variants: Vec<Slot<'a>>,
}

/// What is kept of a segment once its rows are made.
struct Fitted {
    sheets: Vec<Sheet>,
    part: Part,
    variants: Vec<Part>,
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
struct Running<'a> {
    pipeline: &'a Pipeline,
    summary: Summary,
    counts: Counts,
    totals: Totals<'a>,
    variants: Vec<Totals<'a>>,
}

impl<'a> Running<'a> {
    fn new(pipeline: &'a Pipeline, variants: &[&'a Pipeline]) -> Self {
        let models = pipeline.plan.names().count();
        Self {
            pipeline,
            summary: Summary::new(pipeline),
            counts: Counts::default(),
            totals: Totals::new(pipeline, models),
            variants: variants.iter().map(|settings| Totals::new(settings, models)).collect(),
        }
    }

    fn slots(&mut self, job: &Job) -> Slots<'a> {
        let variants = self.variants.iter_mut().map(|totals| totals.slot(job)).collect();
        Slots { own: self.totals.slot(job), variants }
    }

    fn add(&mut self, job: &Job, fitted: Fitted, sheets: &mut Vec<(LineKey, Sheet)>) {
        let key = &job.segment.key;
        self.counts.add_segment(&fitted.fits);
        self.summary.add_segment(key, &fitted.fits);
        sheets.extend(fitted.sheets.into_iter().map(|sheet| (job.key.clone(), sheet)));
        self.totals.add(job, fitted.part, |totals| {
            self.counts.lines += 1;
            self.summary.add_totals(Some(&key.line), totals, self.pipeline);
            let own = publish::total_sheets(self.pipeline, Some(&key.line), totals);
            sheets.extend(own.map(|sheet| (job.key.clone(), sheet)));
        });
        for (totals, part) in self.variants.iter_mut().zip(fitted.variants) {
            totals.add(job, part, |_| ());
        }
    }

    fn finish(mut self, sheets: &mut Vec<(LineKey, Sheet)>) -> Results {
        let (figures, totals) = self.totals.finish();
        self.summary.add_totals(None, &totals, self.pipeline);
        let own = publish::total_sheets(self.pipeline, None, &totals);
        sheets.extend(own.map(|sheet| (LineKey::All, sheet)));
        let variants = self.variants.into_iter().map(|totals| totals.finish().0).collect();
        Results { summary: self.summary, counts: self.counts, figures, variants }
    }
}
