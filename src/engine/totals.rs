//! Adding segments up into lines and the portfolio, as they go by.

use std::collections::BTreeMap;
use std::sync::Arc;

use runoff_core::portfolio::{Group, Share, Tally, Total};
use runoff_core::review::{Balances, Interval};

use super::job::Job;
use crate::config::Pipeline;
use crate::place::Place;

/// A total for each model of the suite that has one.
pub type TotalsByModel = Vec<Option<Total>>;

/// A reserve, with its interval and what finance books.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    pub reserve: f64,
    pub interval: Option<Interval>,
    pub balances: Balances,
}

impl Figure {
    pub(super) fn of(total: &Total, pipeline: &Pipeline) -> Self {
        Self {
            reserve: total.reserve.unpaid,
            interval: total.spread().map(|spread| Interval::of(spread, &pipeline.ranges)),
            balances: Balances::of(total, &pipeline.risk),
        }
    }

    fn each(totals: &[Option<Total>], pipeline: &Pipeline) -> Vec<Option<Self>> {
        totals.iter().map(|total| Some(Self::of(total.as_ref()?, pipeline))).collect()
    }
}

/// By model, for each segment, each line and the portfolio.
#[derive(Default)]
pub struct Figures(BTreeMap<Place, Vec<Option<Figure>>>);

impl Figures {
    pub fn get(&self, place: &Place, model: usize) -> Option<Figure> {
        self.0.get(place)?[model]
    }

    pub fn has(&self, place: &Place) -> bool {
        self.0.contains_key(place)
    }

    pub fn places(&self) -> impl Iterator<Item = &Place> {
        self.0.keys()
    }
}

/// A segment's place in its line's total.
pub struct Slot<'a> {
    pipeline: &'a Pipeline,
    line: Arc<Group>,
}

/// A segment's part of its line's total.
pub struct Part {
    line: Arc<Group>,
    figures: Vec<Option<Figure>>,
    share: Share,
}

impl Slot<'_> {
    /// Draws the segment's part. It may be called from any thread.
    pub fn fill(&self, job: &Job, totals: TotalsByModel) -> Part {
        Part {
            line: self.line.clone(),
            figures: Figure::each(&totals, self.pipeline),
            share: self.line.share(&job.segment.key.name(), totals),
        }
    }
}

/// The running totals, under one pipeline's correlations, draws and confidence.
pub struct Totals<'a> {
    pipeline: &'a Pipeline,
    models: usize,
    /// The line whose segments were last handed out.
    drawing: Option<Arc<Group>>,
    line: Option<Tally>,
    lines: Group,
    portfolio: Tally,
    figures: Figures,
}

impl<'a> Totals<'a> {
    pub fn new(pipeline: &'a Pipeline, models: usize) -> Self {
        let lines = Group::portfolio(pipeline.correlation, &pipeline.ranges);
        let portfolio = lines.tally(models);
        let figures = Figures::default();
        Self { pipeline, models, drawing: None, line: None, lines, portfolio, figures }
    }

    /// Jobs must come in order.
    pub fn slot(&mut self, job: &Job) -> Slot<'a> {
        let pipeline = self.pipeline;
        let line = self.drawing.take().unwrap_or_else(|| {
            Arc::new(Group::line(&job.segment.key.line, pipeline.correlation, &pipeline.ranges))
        });
        self.drawing = (!job.ends_line).then(|| line.clone());
        Slot { pipeline, line }
    }

    /// Jobs must come in order. If this one ends its line, `on_line` is shown the line's totals.
    pub fn add(&mut self, job: &Job, part: Part, on_line: impl FnOnce(&[Option<Total>])) {
        let key = &job.segment.key;
        self.figures.0.insert(Place::segment(key), part.figures);
        self.line.get_or_insert_with(|| part.line.tally(self.models)).add(part.share);
        if let Some(line) = self.line.take_if(|_| job.ends_line) {
            let totals = line.finish();
            on_line(&totals);
            let figures = Figure::each(&totals, self.pipeline);
            self.figures.0.insert(Place::total(Some(&key.line)), figures);
            self.portfolio.add(self.lines.share(&key.line, totals));
        }
    }

    /// Every figure, and the portfolio's totals.
    pub fn finish(mut self) -> (Figures, TotalsByModel) {
        let totals = self.portfolio.finish();
        self.figures.0.insert(Place::PORTFOLIO, Figure::each(&totals, self.pipeline));
        (self.figures, totals)
    }
}
