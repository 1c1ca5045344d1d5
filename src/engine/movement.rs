//! The rows of actual against expected, and of the analysis of change since the previous valuation.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use runoff_core::calendar::{Day, Origin, ValuationDate};
use runoff_core::estimate::{Estimate, Fit, Timing};
use runoff_core::review::{ActualAndExpected, Change, Roll};
use runoff_core::triangle::{Layer, Segment};

use super::job::Job;
use super::old_settings::OldSettings;
use super::previous::{Previous, SegmentName};
use crate::config::Pipeline;
use crate::ingest::Extract;
use crate::publish::tables::{ActualVsExpected, AnalysisOfChange};
use crate::publish::{LineKey, Sheet};

/// A change for each model of the suite that has one.
type ByModel = Vec<Option<Change>>;

pub struct Movement<'a> {
    pipeline: &'a Pipeline,
    extract: &'a Extract,
    previous: Option<&'a Previous<'a>>,
    old: Option<OldSettings<'a>>,
    changes: Mutex<BTreeMap<SegmentName, ByModel>>,
}

/// The analysis of change.
#[derive(Default)]
pub struct Changes {
    pub sheets: Vec<(LineKey, Sheet)>,
    /// The lead model's, for the portfolio.
    pub of_lead: Option<Change>,
}

/// One origin's payments over some time.
struct Comparison {
    origin: Origin,
    period: &'static str,
    from: ValuationDate,
    to: Day,
    amounts: ActualAndExpected,
}

impl<'a> Movement<'a> {
    pub fn new(
        pipeline: &'a Pipeline,
        extract: &'a Extract,
        previous: Option<&'a Previous<'a>>,
    ) -> Self {
        let old = previous
            .and_then(|previous| OldSettings::new(previous.settings.as_ref()?, pipeline, extract));
        Self { pipeline, extract, previous, old, changes: Mutex::default() }
    }

    /// A fitted segment's rows of actual against expected.
    pub fn actual_vs_expected(&self, segment: &Segment, fits: &[Fit]) -> Sheet {
        let name = SegmentName::of(segment);
        let calendar = self.pipeline.calendar;
        let timing = Timing::new(segment.lags.as_deref(), calendar, self.extract.valuation);
        ActualVsExpected::sheet(|push| {
            for (model, fit) in self.pipeline.plan.names().zip(fits) {
                let Some(estimate) = &fit.estimate else { continue };
                let layer = estimate.layer.unwrap_or(Layer::Gross);
                let mut comparisons = self.since_previous(&name, model, layer);
                // Payments after the valuation date are not split at a cap.
                if layer == Layer::Gross {
                    comparisons.extend(self.since_valuation(segment, estimate, &timing));
                }
                for own in comparisons.iter().filter(|own| self.is_like_for_like(own)) {
                    push(ActualVsExpected {
                        line: &name.line,
                        segment: &name.segment,
                        model,
                        origin: &self.pipeline.calendar.label(own.origin),
                        origin_start: own.origin.start().first_day(),
                        period: own.period,
                        from_date: own.from.day(),
                        to_date: own.to,
                        actual: own.amounts.actual,
                        expected: own.amounts.expected,
                        difference: own.amounts.difference(),
                    });
                }
            }
        })
    }

    /// Whether the payments are on just the losses that the forecast covered.
    fn is_like_for_like(&self, comparison: &Comparison) -> bool {
        comparison.origin.start() <= comparison.from.month()
            && self.pipeline.separates_later_losses(comparison.origin, comparison.from)
    }

    fn since_previous(&self, name: &SegmentName, model: &str, layer: Layer) -> Vec<Comparison> {
        let Some(previous) = self.previous else { return Vec::new() };
        let Some(opening) = previous.openings.get(name).and_then(|models| models.get(model)) else {
            return Vec::new();
        };
        let from = previous.run.key.valuation;
        let to = self.extract.valuation.day();
        let lags = previous.lags.get(name).map(Box::as_ref);
        let timing = Timing::new(lags, self.pipeline.calendar, from);
        let mut comparisons = Vec::new();
        for (&origin, paid) in previous.paid.get(name).into_iter().flatten() {
            let forecast = opening.forecast(origin);
            let amounts =
                ActualAndExpected::since_previous(origin, paid, layer, forecast, &timing, to);
            comparisons.push(Comparison { origin, period: "since_previous", from, to, amounts });
        }
        comparisons
    }

    fn since_valuation(
        &self,
        segment: &Segment,
        estimate: &Estimate,
        timing: &Timing,
    ) -> Vec<Comparison> {
        let from = self.extract.valuation;
        let to = self.extract.latest_day;
        if to <= from.day() {
            return Vec::new();
        }
        let comparisons = estimate.origins.iter().map(|own| Comparison {
            origin: own.origin,
            period: "since_valuation",
            from,
            to,
            amounts: ActualAndExpected::since_valuation(segment, own, timing, to),
        });
        comparisons.collect()
    }

    /// Keeps a fitted segment's changes. It may be called from any thread.
    pub fn add(&self, job: &Job, fits: &[Fit]) {
        let Some(previous) = self.previous else { return };
        let name = SegmentName::of(job.segment);
        let refits = self.old.as_ref().and_then(|old| old.fit(job, self.extract));
        let change = |(model, fit): (&str, &Fit)| {
            let closing = fit.estimate.as_ref()?;
            let unchanged = match &refits {
                Some(refits) => refits.get(model)?.estimate.as_ref()?,
                None => closing,
            };
            let opening = match previous.openings.get(&name) {
                Some(models) => models.get(model)?.reserve,
                None => 0.0,
            };
            let roll = Roll {
                earning: self.pipeline.calendar.earning(),
                then: previous.run.key.valuation,
                now: self.extract.valuation,
                paid: previous.paid.get(&name)?,
            };
            Some(roll.change(opening, unchanged, closing))
        };
        let changes = self.pipeline.plan.names().zip(fits).map(change).collect();
        self.changes.lock().unwrap_or_else(PoisonError::into_inner).insert(name, changes);
    }

    /// Adds the segments' changes up into lines and the portfolio.
    pub fn finish(&self) -> Changes {
        let Some(previous) = self.previous else { return Changes::default() };
        let plan = &self.pipeline.plan;
        let mut changes = self.changes.lock().unwrap_or_else(PoisonError::into_inner);
        // A segment that has left the data releases its reserve.
        for (name, models) in &previous.openings {
            let released = |model| Some(Change::released(models.get(model)?.reserve));
            changes.entry(name.clone()).or_insert_with(|| plan.names().map(released).collect());
        }

        let segments: Vec<(&SegmentName, &ByModel)> = changes.iter().collect();
        let mut sheets = Vec::new();
        for line in segments.chunk_by(|(a, _), (b, _)| a.line == b.line) {
            for (name, own) in line {
                sheets.push(self.change_sheet(Some(&name.line), Some(&name.segment), own));
            }
            let (first, _) = line[0];
            sheets.push(self.change_sheet(Some(&first.line), None, &self.total(line)));
        }
        let portfolio = self.total(&segments);
        sheets.push(self.change_sheet(None, None, &portfolio));
        sheets.sort_by(|(a, _), (b, _)| a.cmp(b));
        Changes { sheets, of_lead: portfolio[plan.lead().position] }
    }

    fn total(&self, segments: &[(&SegmentName, &ByModel)]) -> ByModel {
        let models = 0..self.pipeline.plan.names().count();
        models.map(|model| Change::total(segments.iter().map(|(_, own)| own[model]))).collect()
    }

    fn change_sheet(
        &self,
        line: Option<&str>,
        segment: Option<&str>,
        changes: &[Option<Change>],
    ) -> (LineKey, Sheet) {
        let level = match (line, segment) {
            (None, _) => "portfolio",
            (Some(_), None) => "line",
            (Some(_), Some(_)) => "segment",
        };
        let sheet = AnalysisOfChange::sheet(|push| {
            for (model, change) in self.pipeline.plan.names().zip(changes) {
                let Some(change) = change else { continue };
                push(AnalysisOfChange {
                    line,
                    segment,
                    model,
                    level,
                    opening_reserve: change.opening,
                    payments: change.payments,
                    experience: change.experience(),
                    new_origins: change.new_origins,
                    changed_assumptions: change.assumptions,
                    closing_reserve: change.closing,
                });
            }
        });
        (line.map_or(LineKey::All, LineKey::of), sheet)
    }
}
