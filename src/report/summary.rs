//! The printed summary of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use runoff_core::estimate::{Fit, Omission, ReserveBasis, Status};
use runoff_core::portfolio::{Correlation, Total};
use runoff_core::triangle::SegmentKey;

use crate::config::Pipeline;
use crate::ingest::Bucket;
use crate::publish::RunRecord;
use crate::words::{count, grouped};
use crate::{ingest, words};

/// Lines that are shown. The tables have them all.
const MOST_LINES: usize = 12;
const TEXT_COLUMNS: usize = 2;

/// Fits that have one status for one reason.
struct Trouble {
    fits: usize,
    example: String,
}

pub struct Summary {
    models: Vec<String>,
    /// With a headline, the other models are shown for the portfolio alone.
    headline: Option<usize>,
    others: Vec<Vec<String>>,
    band: [f64; 3],
    /// The first lines' rows, then the portfolio's.
    rows: Vec<Vec<String>>,
    lines: usize,
    /// By model, the segments without a result in the line being added, and in all.
    missing: Vec<[usize; 2]>,
    has_unearned: bool,
    omissions: BTreeMap<Omission, BTreeSet<usize>>,
    bases: BTreeMap<&'static str, BTreeSet<usize>>,
    troubles: BTreeMap<(std::cmp::Reverse<usize>, &'static str), Trouble>,
}

impl Summary {
    pub fn new(pipeline: &Pipeline) -> Self {
        let models: Vec<String> = pipeline.plan.names().map(str::to_owned).collect();
        Self {
            missing: vec![[0; 2]; models.len()],
            models,
            headline: pipeline.plan.headline(),
            others: Vec::new(),
            band: pipeline.ranges.band(),
            rows: Vec::new(),
            lines: 0,
            has_unearned: false,
            omissions: BTreeMap::new(),
            bases: BTreeMap::new(),
            troubles: BTreeMap::new(),
        }
    }

    pub fn add_segment(&mut self, key: &SegmentKey, fits: &[Fit]) {
        for (model, fit) in fits.iter().enumerate() {
            let is_shown = self.headline.is_none_or(|headline| headline == model)
                || fit.status == Status::Failed;
            self.missing[model]
                .iter_mut()
                .for_each(|missing| *missing += usize::from(!fit.status.has_result()));
            for note in fit.notes.iter().filter(|_| is_shown) {
                let example =
                    || format!("{}, {}: {}", key.title(), self.models[model], note.message);
                let trouble =
                    self.troubles.entry((std::cmp::Reverse(fit.status as usize), note.code.name()));
                trouble.or_insert_with(|| Trouble { fits: 0, example: example() }).fits += 1;
            }
        }
    }

    /// Adds a line after its segments, or the portfolio after its lines.
    pub fn add_totals(&mut self, line: Option<&str>, totals: &[Option<Total>]) {
        self.lines += usize::from(line.is_some());
        let is_shown = if line.is_some() { self.lines <= MOST_LINES } else { self.lines > 1 };
        for (model, total) in totals.iter().enumerate() {
            let missing = std::mem::take(&mut self.missing[model][usize::from(line.is_none())]);
            let is_other = self.headline.is_some_and(|headline| headline != model);
            let title =
                match (model == self.headline.unwrap_or(0), is_other && self.others.is_empty()) {
                    (true, _) => line.unwrap_or("Portfolio"),
                    (_, true) => "Other models",
                    _ => "",
                };
            let mut row = vec![words::printable(title), words::printable(&self.models[model])];
            match total {
                Some(total) => row.extend(self.figures(model, total)),
                None => {
                    row.push(format!("no total: {} without a result", count(missing, "segment")))
                }
            }
            if is_other {
                self.others.extend(line.is_none().then_some(row));
            } else {
                self.rows.extend(is_shown.then_some(row));
            }
        }
    }

    fn figures(&mut self, model: usize, total: &Total) -> [String; 5] {
        self.has_unearned |= total.reserve.unearned != 0.0;
        for &omission in &total.omissions {
            self.omissions.entry(omission).or_default().insert(model);
        }
        if total.basis != ReserveBasis::Mean {
            self.bases.entry(total.basis.name()).or_default().insert(model);
        }
        let quantile = |p: f64| total.spread().map(|spread| spread.distribution.quantile(p));
        let std_error = total.spread().and_then(|spread| spread.std_error);
        [
            total.reserve.paid_to_date,
            Some(total.reserve.unpaid),
            std_error,
            quantile(self.band[0]),
            quantile(self.band[2]),
        ]
        .map(|figure| figure.map_or("-".into(), amount))
    }

    pub fn text(
        &self,
        record: &RunRecord,
        movement: Option<String>,
        run_id: &str,
        output: &Path,
    ) -> String {
        let RunRecord { pipeline, extract, counts, .. } = record;
        let unit = record.unit().map_or_else(String::new, |unit| format!(", in {unit}"));
        let (ledger, set_aside) = (extract.total(), ingest::set_aside(&extract.ledgers));
        let fits = Status::ALL.iter().filter(|&&status| counts.fits(status) > 0);
        let mut lines = vec![
            format!("{}: reserves as of {}{unit}", pipeline.name, extract.valuation),
            format!(
                "{} in {} of {}{}",
                count(ledger[Bucket::InTriangles].rows as usize, "row"),
                count(counts.segments as usize, "segment"),
                count(self.lines, "line"),
                if set_aside.is_empty() { set_aside } else { format!("; set aside: {set_aside}") }
            ),
            format!(
                "Fits: {}",
                words::list(fits.map(|&status| format!(
                    "{} {}",
                    grouped(counts.fits(status) as f64, 0),
                    status.name()
                )))
            ),
            String::new(),
        ];
        lines.extend(self.table());
        lines.push(String::new());
        lines.extend(movement.into_iter().chain(self.remarks(record)));
        let notices = record.notices.iter().map(|note| format!("- {}", note.message));
        let troubles = self.troubles.iter().map(|((status, code), Trouble { fits, example })| {
            format!(
                "- {} ({code}) in {}, such as {example}",
                Status::ALL[status.0].name(),
                count(*fits, "fit")
            )
        });
        let attention: Vec<String> = notices.chain(troubles).collect();
        if !attention.is_empty() {
            lines.extend([String::new(), "Needs attention:".into()].into_iter().chain(attention));
        }
        lines.extend([String::new(), format!("Published run {run_id} to {}", output.display())]);
        lines.dedup_by(|a, b| a.is_empty() && b.is_empty());
        lines.iter().map(|line| words::printable(line) + "\n").collect()
    }

    fn table(&self) -> Vec<String> {
        let titles = ["Line", "Model", "Paid to date", "Reserve", "Std error"].map(String::from);
        let header = titles
            .into_iter()
            .chain([self.band[0], self.band[2]].map(words::percent))
            .collect::<Vec<_>>();
        super::aligned(
            TEXT_COLUMNS,
            std::iter::once(header).chain(self.rows.iter().chain(&self.others).cloned()).collect(),
        )
    }

    fn remarks(&self, record: &RunRecord) -> Vec<String> {
        let names =
            |models: &BTreeSet<usize>| words::list(models.iter().map(|&model| &self.models[model]));
        let mut remarks = Vec::new();
        if self.lines > MOST_LINES {
            remarks.push(format!(
                "The `reserves` table has {}.",
                count(self.lines - MOST_LINES, "more line")
            ));
        }
        if !self.others.is_empty() {
            remarks.push("The other models are for the whole portfolio. Their warnings and skips are in `fits`.".into());
        }
        if record.counts.segments > 1 {
            let (set, default) = (record.pipeline.correlation, Correlation::default());
            let state = |value: f64, default| {
                if value == default { format!("{value} (the default)") } else { value.to_string() }
            };
            remarks.push(format!(
                "Totals assume a correlation of {} within a line and {} between lines.",
                state(set.within_line, default.within_line),
                state(set.between_lines, default.between_lines)
            ));
        }
        if self.has_unearned {
            remarks.push("Reserves cover losses to the valuation date; `unearned` has the rest of the newest origins.".into());
        }
        let omissions = self.omissions.iter();
        remarks.extend(omissions.map(|(omission, models)| {
            format!("Reserves leave out {}: {}.", omission.words(), names(models))
        }));
        remarks.extend(self.bases.iter().map(|(basis, models)| {
            format!("The reserve's basis is `{basis}`: {}.", names(models))
        }));
        remarks
    }
}

/// Whole units, unless that would hide the amount or fill the screen.
fn amount(value: f64) -> String {
    match value.abs() {
        size if size >= 1e18 => format!("{value:.2e}"),
        size => grouped(value, if size < 100.0 && size != 0.0 { 2 } else { 0 }),
    }
}
