//! Actual against expected payments, and the analysis of change since the previous valuation.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use runoff_core::calendar::{Day, Origin, ValuationDate};
use runoff_core::estimate::{Estimate, Fit};
use runoff_core::note::Note;
use runoff_core::review::expected;
use runoff_core::triangle::Layer;

use super::previous::{Key, Previous};
use super::{Job, previous};
use crate::config::Pipeline;
use crate::error::Result;
use crate::ingest::{Extract, Input};
use crate::publish::tables::{ActualVsExpected, AnalysisOfChange};
use crate::publish::{LineKey, Run, RunKey, Sheet, Store};
use crate::words::grouped;

/// Opening reserve, payments, new origins, changed assumptions and closing reserve. Experience is
/// what is left, so that the steps add up.
#[derive(Clone, Copy, Default)]
struct Change([f64; 5]);

impl Change {
    fn experience(self) -> f64 {
        let [opening, payments, new_origins, assumptions, closing] = self.0;
        closing - (opening + payments + new_origins + assumptions)
    }

    /// The sum, if no part is missing.
    fn total(parts: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        parts.into_iter().try_fold(Self::default(), |sum, part| {
            part.map(|part| Self(std::array::from_fn(|at| sum.0[at] + part.0[at])))
        })
    }
}

pub struct Movement<'a> {
    pipeline: &'a Pipeline,
    extract: &'a Extract,
    previous: Option<Previous<'a>>,
    /// By segment and model.
    changes: Mutex<BTreeMap<Key, Vec<Option<Change>>>>,
}

impl<'a> Movement<'a> {
    pub fn new(
        pipeline: &'a Pipeline,
        input: &Input,
        extract: &'a Extract,
        store: &Store,
        runs: &'a [Run],
        notices: &mut Vec<Note>,
    ) -> Result<Self> {
        Ok(Self {
            pipeline,
            extract,
            previous: Previous::read(pipeline, input, extract, store, runs, notices)?,
            changes: Mutex::default(),
        })
    }

    pub fn previous_run(&self) -> Option<&RunKey> {
        self.previous.as_ref().map(|previous| &previous.run.key)
    }

    /// Keeps a fitted segment's changes, and returns its rows of actual against expected.
    pub fn add(&self, job: &Job, fits: &[Fit]) -> Sheet {
        let (key, calendar, now) =
            (previous::key(job.segment), &self.pipeline.calendar, self.extract.valuation);
        let estimates = || {
            self.pipeline
                .plan
                .names()
                .zip(fits)
                .filter_map(|(model, fit)| Some((model, fit.estimate.as_ref()?)))
        };
        if let Some(previous) = &self.previous {
            let changes = self.segment_changes(previous, job, &key, fits);
            self.changes
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(key.clone(), changes);
        }
        ActualVsExpected::sheet(|push| {
            let mut add = |model,
                           origin: Origin,
                           period,
                           (from, to_date): (ValuationDate, Day),
                           [actual, expected]: [f64; 2]| {
                if origin.start() <= from.month()
                    && self.pipeline.separates_later_losses(origin, from)
                {
                    let (line, segment, origin_start, origin) =
                        (&key.0, &key.1, origin.start().first_day(), &calendar.label(origin));
                    let (from_date, difference) = (from.day(), actual - expected);
                    push(ActualVsExpected {
                        line,
                        segment,
                        model,
                        origin,
                        origin_start,
                        period,
                        from_date,
                        to_date,
                        actual,
                        expected,
                        difference,
                    });
                }
            };
            for (model, estimate) in estimates() {
                let layer = estimate.layer.unwrap_or(Layer::Gross);
                if let Some(previous) = &self.previous
                    && let Some(opening) =
                        previous.openings.get(&key).and_then(|models| models.get(model))
                {
                    let then = previous.run.key.valuation;
                    for (&origin, paid) in previous.paid.get(&key).into_iter().flatten() {
                        let payments = opening
                            .payments
                            .get(&origin.start().first_day())
                            .into_iter()
                            .flatten()
                            .copied();
                        let actual =
                            paid.now_on_earlier[layer as usize] - paid.then[layer as usize];
                        add(
                            model,
                            origin,
                            "since_previous",
                            (then, now.day()),
                            [actual, expected(payments, then.day(), now.day())],
                        );
                    }
                }
                // Payments after the valuation date are not split at a cap.
                let until = self.extract.latest_day;
                for own in
                    estimate.origins.iter().filter(|_| until > now.day() && layer == Layer::Gross)
                {
                    let payments = own
                        .periods
                        .iter()
                        .map(|period| (own.origin.month_at(period.age).last_day(), period.payment));
                    let actual = job
                        .segment
                        .paid_since
                        .get(&own.origin)
                        .map_or(0.0, |amount| amount.to_f64());
                    add(
                        model,
                        own.origin,
                        "since_valuation",
                        (now, until),
                        [actual, expected(payments, now.day(), until)],
                    );
                }
            }
        })
    }

    fn segment_changes(
        &self,
        previous: &Previous,
        job: &Job,
        key: &Key,
        fits: &[Fit],
    ) -> Vec<Option<Change>> {
        // The old settings are tried on the new data only where they differ for this segment.
        let old = previous.settings.as_ref().and_then(|old| {
            let (assumptions, _) = old.plan.resolve(&old.plan.levels_of(&job.segment.key)).ok()?;
            let is_same = assumptions.fingerprint == job.assumptions.fingerprint
                && (old.ranges.seed, old.ranges.draws)
                    == (self.pipeline.ranges.seed, self.pipeline.ranges.draws);
            (!is_same).then(|| {
                old.plan
                    .names()
                    .zip(job.fit(&assumptions, old, self.extract))
                    .collect::<BTreeMap<_, _>>()
            })
        });
        let (earning, then) = (self.pipeline.calendar.earning(), previous.run.key.valuation);
        let change = |(model, fit): (&str, &Fit)| {
            let closing: &Estimate = fit.estimate.as_ref()?;
            let unchanged =
                old.as_ref().map_or(Some(closing), |old| old.get(model)?.estimate.as_ref())?;
            let opening = previous
                .openings
                .get(key)
                .map_or(Some(0.0), |models| Some(models.get(model)?.reserve))?;
            let (paid, layer) =
                (previous.paid.get(key)?, unchanged.layer.unwrap_or(Layer::Gross) as usize);
            let payments: f64 = paid.values().map(|paid| paid.then[layer] - paid.now[layer]).sum();
            let new_origins = unchanged.origins.iter().map(|own| {
                let [before, after] = [then, self.extract.valuation]
                    .map(|date| earning.share(own.origin.age_at(date)));
                (1.0 - before / after)
                    * (paid.get(&own.origin).map_or(0.0, |paid| paid.now[layer])
                        + own.reserve.unpaid)
            });
            let closing = closing.reserve().unpaid;
            Some(Change([
                opening,
                payments,
                new_origins.sum(),
                closing - unchanged.reserve().unpaid,
                closing,
            ]))
        };
        self.pipeline.plan.names().zip(fits).map(change).collect()
    }

    /// The rows of the analysis of change, and a sentence on the lead model's total.
    pub fn changes(&self) -> (Vec<(LineKey, Sheet)>, Option<String>) {
        let Some(previous) = &self.previous else { return (Vec::new(), None) };
        let (mut changes, names) = (
            self.changes.lock().unwrap_or_else(PoisonError::into_inner),
            self.pipeline.plan.names(),
        );
        // A segment that has left the data releases its reserve.
        for (key, models) in &previous.openings {
            let released = |model| Some(Change([models.get(model)?.reserve, 0.0, 0.0, 0.0, 0.0]));
            changes.entry(key.clone()).or_insert_with(|| names.clone().map(released).collect());
        }
        let sheet =
            |line: Option<&str>, segment: Option<&str>, level, changes: &[Option<Change>]| {
                let sheet = AnalysisOfChange::sheet(|push| {
                    for (model, change) in names
                        .clone()
                        .zip(changes)
                        .filter_map(|(model, change)| Some((model, (*change)?)))
                    {
                        let (
                            [
                                opening_reserve,
                                payments,
                                new_origins,
                                changed_assumptions,
                                closing_reserve,
                            ],
                            experience,
                        ) = (change.0, change.experience());
                        push(AnalysisOfChange {
                            line,
                            segment,
                            model,
                            level,
                            opening_reserve,
                            payments,
                            experience,
                            new_origins,
                            changed_assumptions,
                            closing_reserve,
                        });
                    }
                });
                (line.map_or(LineKey::All, LineKey::of), sheet)
            };
        let all: Vec<(&Key, &Vec<Option<Change>>)> = changes.iter().collect();
        let total = |parts: &[(&Key, &Vec<Option<Change>>)]| {
            (0..names.clone().count())
                .map(|model| Change::total(parts.iter().map(|(_, own)| own[model])))
                .collect::<Vec<_>>()
        };
        let mut sheets = Vec::new();
        for line in all.chunk_by(|a, b| a.0.0 == b.0.0) {
            sheets
                .extend(line.iter().map(|((line, segment), own)| {
                    sheet(Some(line), Some(segment), "segment", own)
                }));
            sheets.push(sheet(Some(&line[0].0.0), None, "line", &total(line)));
        }
        let portfolio = total(&all);
        sheets.push(sheet(None, None, "portfolio", &portfolio));
        sheets.sort_by(|a, b| a.0.cmp(&b.0));

        let (lead, name) = self.pipeline.plan.lead();
        let remark = portfolio[lead].map(|change| {
            let ([opening, payments, new_origins, assumptions, _], experience) = (change.0.map(|amount| grouped(amount, 0)), grouped(change.experience(), 0));
            format!(
                "From {opening} at {}, `{name}` moved by: payments {payments}; experience {experience}; new origins {new_origins}; assumptions {assumptions}.",
                previous.run.key.valuation
            )
        });
        (sheets, remark)
    }
}
