//! A backtest's segments added up: by line, across lines, and for the portfolio.

use std::collections::BTreeMap;

use rayon::prelude::*;
use runoff_core::portfolio::Group;
use runoff_core::review::{Drawn, League, Outturn, OutturnSum, Score};

use super::scorer::{Scored, Scorer};
use crate::config::Pipeline;
use crate::engine::Progress;
use crate::engine::job::Job;
use crate::publish::tables::BacktestTotals;
use crate::publish::{LineKey, Sheet};

/// The draws that one batch of segments may hold for each model.
const BATCH_DRAWS: usize = 400_000;

#[derive(Clone, Copy, PartialEq)]
pub enum TotalLevel {
    Line,
    /// The segments of one name in several lines, such as a company's.
    AcrossLines,
    Portfolio,
}

impl TotalLevel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Line => "line",
            Self::AcrossLines => "across_lines",
            Self::Portfolio => "portfolio",
        }
    }
}

pub struct ScoredTotal {
    level: TotalLevel,
    /// The line's name, or the segments'.
    name: Option<String>,
    segments: usize,
    /// By model.
    scores: Vec<Score>,
}

/// Scores each job, and the totals. Segments go by in the order of their names, so that only one
/// total across lines is open at a time.
pub fn score_all(
    scorer: &Scorer,
    jobs: &[Job],
    progress: &dyn Progress,
) -> (Vec<Scored>, Vec<ScoredTotal>) {
    progress.begin("Fitting", Some(jobs.len() as u64));
    let mut order: Vec<usize> = (0..jobs.len()).collect();
    order.sort_by_key(|&at| &jobs[at].segment.key.values);
    let mut totals = Totals::new(scorer.pipeline, jobs);
    let mut scored = BTreeMap::new();
    let batch_length =
        (BATCH_DRAWS / scorer.pipeline.ranges.draws).max(rayon::current_num_threads());
    for batch in order.chunks(batch_length) {
        let score = |&at: &usize| {
            let (own, outturn) = scorer.score(&jobs[at]);
            progress.advance(1);
            (own, outturn.map(|outturn| totals.draw(&jobs[at], &outturn)))
        };
        let done: Vec<_> = batch.par_iter().with_max_len(1).map(score).collect();
        for (&at, (own, parts)) in batch.iter().zip(done) {
            scored.insert(at, own);
            parts.into_iter().for_each(|parts| totals.add(&jobs[at], parts));
        }
    }
    (scored.into_values().collect(), totals.finish())
}

/// One segment, drawn for each total that it is in.
struct Parts {
    of_line: Drawn,
    across_lines: Option<Drawn>,
}

struct Totals<'a> {
    pipeline: &'a Pipeline,
    groups: BTreeMap<&'a str, Group>,
    between_lines: Group,
    /// How many lines have a segment of each name.
    lines_with: BTreeMap<String, usize>,
    lines: BTreeMap<&'a str, OutturnSum>,
    across_lines: Option<(String, OutturnSum)>,
    done: Vec<ScoredTotal>,
}

impl<'a> Totals<'a> {
    fn new(pipeline: &'a Pipeline, jobs: &[Job<'a>]) -> Self {
        let Pipeline { correlation, ranges, .. } = pipeline;
        let mut groups = BTreeMap::new();
        let mut lines_with = BTreeMap::new();
        for key in jobs.iter().map(|job| &job.segment.key) {
            groups
                .entry(&*key.line)
                .or_insert_with(|| Group::line(&key.line, *correlation, ranges));
            // Without `segment_by`, the total across lines is the portfolio's.
            *lines_with.entry(key.name()).or_default() += usize::from(!key.values.is_empty());
        }
        Self {
            pipeline,
            groups,
            between_lines: Group::portfolio(*correlation, ranges),
            lines_with,
            lines: BTreeMap::new(),
            across_lines: None,
            done: Vec::new(),
        }
    }

    fn draw(&self, job: &Job, outturn: &Outturn) -> Parts {
        let key = &job.segment.key;
        let is_in_several = self.lines_with[&key.name()] > 1;
        Parts {
            of_line: outturn.draw(&self.groups[&*key.line], &key.name()),
            across_lines: is_in_several
                .then(|| outturn.without_line().draw(&self.between_lines, &key.line)),
        }
    }

    fn add(&mut self, job: &Job<'a>, parts: Parts) {
        let key = &job.segment.key;
        match self.lines.get_mut(&*key.line) {
            Some(sum) => sum.add(parts.of_line),
            None => {
                let sum = OutturnSum::new(&self.groups[&*key.line], parts.of_line);
                self.lines.insert(&key.line, sum);
            }
        }
        let Some(part) = parts.across_lines else { return };
        match &mut self.across_lines {
            Some((name, sum)) if *name == key.name() => sum.add(part),
            _ => {
                self.close_across_lines();
                self.across_lines = Some((key.name(), OutturnSum::new(&self.between_lines, part)));
            }
        }
    }

    fn close_across_lines(&mut self) {
        if let Some((name, sum)) = self.across_lines.take() {
            self.record(TotalLevel::AcrossLines, Some(name), &sum.finish());
        }
    }

    fn record(&mut self, level: TotalLevel, name: Option<String>, outturn: &Outturn) {
        let scores = outturn.scores(&self.pipeline.ranges);
        self.done.push(ScoredTotal { level, name, segments: outturn.segments, scores });
    }

    fn finish(mut self) -> Vec<ScoredTotal> {
        self.close_across_lines();
        let mut portfolio: Option<OutturnSum> = None;
        for (line, sum) in std::mem::take(&mut self.lines) {
            let outturn = sum.finish();
            self.record(TotalLevel::Line, Some(line.to_owned()), &outturn);
            let part = outturn.draw(&self.between_lines, line);
            match &mut portfolio {
                Some(sum) => sum.add(part),
                None => portfolio = Some(OutturnSum::new(&self.between_lines, part)),
            }
        }
        if let Some(sum) = portfolio {
            self.record(TotalLevel::Portfolio, None, &sum.finish());
        }
        self.done
    }
}

/// The rows of `backtest_totals`, in the order of their keys.
pub fn sheets(
    pipeline: &Pipeline,
    config_hash: &str,
    totals: &[ScoredTotal],
) -> Vec<(LineKey, Sheet)> {
    let sheet = |total: &ScoredTotal| {
        let name_if = |level: TotalLevel| total.name.as_deref().filter(|_| total.level == level);
        let sheet = BacktestTotals::sheet(|push| {
            for (model, score) in pipeline.plan.names().zip(&total.scores) {
                let Score { accuracy: Some(accuracy), coverage, .. } = *score else { continue };
                push(BacktestTotals {
                    pipeline: &pipeline.name,
                    config_hash,
                    line: name_if(TotalLevel::Line),
                    segment: name_if(TotalLevel::AcrossLines),
                    model,
                    level: total.level.name(),
                    segments: total.segments as u64,
                    reserve: accuracy.reserve,
                    actual: accuracy.actual,
                    lower: coverage.map(|own| own.interval.lower),
                    upper: coverage.map(|own| own.interval.upper),
                    percentile: coverage.map(|own| own.percentile),
                    is_covered: coverage.map(|own| own.is_covered),
                    crps: accuracy.crps,
                    scale: accuracy.scale,
                });
            }
        });
        (name_if(TotalLevel::Line).map_or(LineKey::All, LineKey::of), sheet)
    };
    let mut sheets: Vec<(LineKey, Sheet)> = totals.iter().map(sheet).collect();
    sheets.sort_by(|(a, _), (b, _)| a.cmp(b));
    sheets
}

/// A league for each level that has a total of more than one segment.
pub fn leagues(models: usize, totals: Vec<ScoredTotal>) -> Vec<(TotalLevel, League)> {
    let league = |level: TotalLevel| {
        let own = totals.iter().filter(|total| total.level == level);
        let scores: Vec<Vec<Score>> = own.clone().map(|total| total.scores.clone()).collect();
        own.clone().any(|total| total.segments > 1).then(|| (level, League::of(models, &scores)))
    };
    [TotalLevel::Line, TotalLevel::AcrossLines, TotalLevel::Portfolio]
        .into_iter()
        .filter_map(league)
        .collect()
}
