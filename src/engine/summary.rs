//! What is kept of a run for its reader, as the segments go by.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use runoff_core::estimate::{Fit, Omission, ReserveBasis, Status};
use runoff_core::note::Note;
use runoff_core::portfolio::Total;
use runoff_core::triangle::SegmentKey;

use super::Figure;
use crate::config::Pipeline;
use crate::publish::Headline;

/// One model's result for a line or the portfolio.
pub enum Subtotal {
    Known {
        figure: Figure,
        paid_to_date: Option<f64>,
        std_error: Option<f64>,
    },
    /// This many segments have no result from the model.
    Missing {
        segments: usize,
    },
}

pub struct LineSummary {
    pub name: String,
    /// By model.
    pub subtotals: Vec<Subtotal>,
}

/// Fits that have one status for one reason, with the first of them as an example.
pub struct Trouble {
    pub status: Status,
    pub fits: usize,
    pub segment: SegmentKey,
    pub model: usize,
    pub note: Note,
}

/// A model goes by its position in the suite.
pub struct Summary {
    pub lines: Vec<LineSummary>,
    /// By model.
    pub portfolio: Vec<Subtotal>,
    pub has_unearned: bool,
    /// The models whose reserves leave each thing out.
    pub omissions: BTreeMap<Omission, BTreeSet<usize>>,
    /// The models whose reserve is not a mean, by the name of its basis.
    pub bases: BTreeMap<&'static str, BTreeSet<usize>>,
    /// The lead model, and where it has no result.
    pub lead: Headline,
    lead_position: usize,
    troubles: BTreeMap<(Reverse<usize>, &'static str), Trouble>,
    headline: Option<usize>,
    /// By model, the segments without a result.
    missing_in_line: Vec<usize>,
    missing_in_all: Vec<usize>,
}

impl Summary {
    pub(super) fn new(pipeline: &Pipeline) -> Self {
        let models = pipeline.plan.names().count();
        Self {
            lines: Vec::new(),
            portfolio: Vec::new(),
            has_unearned: false,
            omissions: BTreeMap::new(),
            bases: BTreeMap::new(),
            lead: Headline { model: pipeline.plan.lead().name.to_owned(), gaps: Vec::new() },
            lead_position: pipeline.plan.lead().position,
            troubles: BTreeMap::new(),
            headline: pipeline.plan.headline(),
            missing_in_line: vec![0; models],
            missing_in_all: vec![0; models],
        }
    }

    /// The gravest first. Beside a headline, the other models count only where they fail.
    pub fn troubles(&self) -> impl Iterator<Item = &Trouble> {
        self.troubles.values()
    }

    /// Whether a model stands for the others, and has no reserve for a segment.
    pub(super) fn lacks_headline(&self) -> bool {
        self.headline.is_some() && !self.lead.gaps.is_empty()
    }

    pub(super) fn add_segment(&mut self, key: &SegmentKey, fits: &[Fit]) {
        if !fits[self.lead_position].status.has_result() {
            self.lead.gaps.push(Headline::title(&key.line, &key.name()));
        }
        for (model, fit) in fits.iter().enumerate() {
            if !fit.status.has_result() {
                self.missing_in_line[model] += 1;
                self.missing_in_all[model] += 1;
            }
            let is_other = self.headline.is_some_and(|headline| headline != model);
            if is_other && fit.status != Status::Failed {
                continue;
            }
            for note in &fit.notes {
                let order = (Reverse(fit.status as usize), note.code.name());
                let trouble = self.troubles.entry(order).or_insert_with(|| Trouble {
                    status: fit.status,
                    fits: 0,
                    segment: key.clone(),
                    model,
                    note: note.clone(),
                });
                trouble.fits += 1;
            }
        }
    }

    /// Adds a line after its segments, or the portfolio after its lines.
    pub(super) fn add_totals(
        &mut self,
        line: Option<&str>,
        totals: &[Option<Total>],
        pipeline: &Pipeline,
    ) {
        let missing =
            if line.is_some() { &mut self.missing_in_line } else { &mut self.missing_in_all };
        let subtotal = |(total, missing): (&Option<Total>, &mut usize)| {
            Subtotal::of(total.as_ref(), std::mem::take(missing), pipeline)
        };
        let subtotals = totals.iter().zip(missing).map(subtotal).collect();
        match line {
            Some(name) => self.lines.push(LineSummary { name: name.to_owned(), subtotals }),
            None => self.portfolio = subtotals,
        }
        for (model, total) in totals.iter().enumerate() {
            if let Some(total) = total {
                self.add_caveats(model, total);
            }
        }
    }

    fn add_caveats(&mut self, model: usize, total: &Total) {
        self.has_unearned |= total.reserve.unearned != 0.0;
        for &omission in &total.omissions {
            self.omissions.entry(omission).or_default().insert(model);
        }
        if total.basis != ReserveBasis::Mean {
            self.bases.entry(total.basis.name()).or_default().insert(model);
        }
    }
}

impl Subtotal {
    fn of(total: Option<&Total>, missing: usize, pipeline: &Pipeline) -> Self {
        match total {
            Some(total) => Self::Known {
                figure: Figure::of(total, pipeline),
                paid_to_date: total.reserve.paid_to_date,
                std_error: total.spread().and_then(|spread| spread.std_error),
            },
            None => Self::Missing { segments: missing },
        }
    }
}
