//! What the run of the valuation before held and expected, and what has been paid since.

use std::collections::BTreeMap;

use runoff_core::calendar::{Day, Origin, ValuationDate};
use runoff_core::note::{Code, Note};
use runoff_core::triangle::{Amount, Layer, Segment};

use crate::config::{Kind, Pipeline};
use crate::error::Result;
use crate::ingest::{Extract, Input, Reading};
use crate::publish::tables::{Projections, Reserves};
use crate::publish::{Run, Store};

/// A line and a segment's name.
pub type Key = (String, String);

pub fn key(segment: &Segment) -> Key {
    (segment.key.line.clone(), segment.key.name())
}

/// One model's view of one segment at the previous valuation.
#[derive(Default)]
pub struct Opening {
    pub reserve: f64,
    /// By origin's first day, the expected payments with their periods' last days, up to a little
    /// past the new valuation. Later ones are added up as one.
    pub payments: BTreeMap<Day, Vec<(Day, f64)>>,
}

/// An origin's amounts paid, by today's data, for each [`Layer`].
#[derive(Clone, Copy, Default)]
pub struct Paid {
    /// By the previous valuation.
    pub then: [f64; 3],
    /// By this one, on the losses that had occurred by then.
    pub now_on_earlier: [f64; 3],
    pub now: [f64; 3],
}

pub struct Previous<'a> {
    pub run: &'a Run,
    /// Its settings, if they differ from today's.
    pub settings: Option<Pipeline>,
    /// By segment and model. A segment that it had and no model fitted has an empty entry.
    pub openings: BTreeMap<Key, BTreeMap<String, Opening>>,
    pub paid: BTreeMap<Key, BTreeMap<Origin, Paid>>,
}

impl<'a> Previous<'a> {
    /// The booked run of the latest earlier valuation date, or else that date's latest run. If it
    /// cannot be compared with today's, `notices` is told why.
    pub fn read(
        pipeline: &Pipeline,
        input: &Input,
        extract: &Extract,
        store: &Store,
        runs: &'a [Run],
        notices: &mut Vec<Note>,
    ) -> Result<Option<Self>> {
        let earlier = runs.iter().filter(|run| run.key.valuation < extract.valuation);
        let Some(run) = earlier.max_by_key(|run| (run.key.valuation, run.is_booked)) else {
            return Ok(None);
        };
        let mut notice = |code, words: String| {
            notices.push(Note::new(code, format!("The run as of {} {words}.", run.key.valuation)))
        };
        let settings = match (run.config_hash != pipeline.hash())
            .then(|| Pipeline::replay(&run.config))
            .transpose()
        {
            Ok(settings) => settings,
            Err(cause) => {
                notice(
                    Code::NoAnalysisOfChange,
                    format!(
                        "has settings that cannot be read, so there is no analysis of change: {cause}"
                    ),
                );
                return Ok(None);
            }
        };
        let differs = |pointer: &str| {
            settings.as_ref().is_some_and(|old| {
                old.resolved.pointer(pointer) != pipeline.resolved.pointer(pointer)
            })
        };
        if ["/calendar", "/segment_by", "/source/columns/line"].into_iter().any(differs) {
            notice(
                Code::NoAnalysisOfChange,
                "had other origins, ages or segments, so there is no analysis of change".into(),
            );
            return Ok(None);
        }
        let has_other_caps = settings.as_ref().is_some_and(|old| {
            extract.segments.iter().any(|segment| old.plan.cap_of(&segment.key) != segment.cap)
        });
        if has_other_caps
            || [
                "/origins",
                "/source/filters",
                "/source/history_starts",
                "/source/columns",
                "/source/query",
            ]
            .into_iter()
            .any(differs)
        {
            notice(
                Code::SourceSettingsChanged,
                "had other columns, filters, origins or caps, whose effect counts as experience"
                    .into(),
            );
        }
        let (openings, paid) = (
            openings(store, run, extract.valuation)?,
            paid(pipeline, input, extract, run.key.valuation)?,
        );
        Ok(Some(Self { run, settings, openings, paid }))
    }
}

fn openings(
    store: &Store,
    run: &Run,
    now: ValuationDate,
) -> Result<BTreeMap<Key, BTreeMap<String, Opening>>> {
    let mut openings = BTreeMap::<Key, BTreeMap<String, Opening>>::new();
    let key =
        |row: crate::publish::Record| Some((row.text(0)?.to_owned(), row.text(1)?.to_owned()));
    store.read(
        crate::publish::tables::Fits::TABLE.name,
        &run.key,
        &["line", "segment"],
        |row| {
            openings.extend(key(row).map(|key| (key, BTreeMap::new())));
        },
    )?;
    store.read(
        Reserves::TABLE.name,
        &run.key,
        &["line", "segment", "model", "level", "reserve"],
        |row| {
            if let (Some("segment"), Some(model), Some(reserve)) =
                (row.text(3), row.text(2), row.number(4))
            {
                openings
                    .entry(key(row).unwrap_or_default())
                    .or_default()
                    .insert(model.to_owned(), Opening { reserve, ..Opening::default() });
            }
        },
    )?;
    // Two periods past the new date are enough to give the curve its slope there.
    let last_needed = (now.month() + 24).last_day();
    store.read(
        Projections::TABLE.name,
        &run.key,
        &["line", "segment", "model", "origin_start", "period_end", "payment"],
        |row| {
            if let (Some(origin), Some(end), Some(payment)) =
                (row.day(3), row.day(4), row.number(5))
                && let Some(opening) =
                    key(row).and_then(|key| openings.get_mut(&key)?.get_mut(row.text(2)?))
            {
                let payments = opening.payments.entry(origin).or_default();
                match payments.last_mut() {
                    Some(last) if last.0 > last_needed => *last = (end, last.1 + payment),
                    _ => payments.push((end, payment)),
                }
            }
        },
    )?;
    Ok(openings)
}

/// Only differences between the dates are used, so early payments need not be known.
fn paid(
    pipeline: &Pipeline,
    input: &Input,
    extract: &Extract,
    then: ValuationDate,
) -> Result<BTreeMap<Key, BTreeMap<Origin, Paid>>> {
    let (mut paid, now) = (BTreeMap::<Key, BTreeMap<Origin, Paid>>::new(), extract.valuation);
    let hides_history =
        matches!(&pipeline.source.kind, Kind::Payments(own) if own.history_starts.is_some());
    for (at, (valuation, losses_to)) in
        [(then, then), (now, then), (now, now)].into_iter().enumerate()
    {
        let is_new = hides_history || losses_to != now;
        let read =
            is_new.then(|| input.segments(Reading { valuation, losses_to, ignores_history: true }));
        for segment in read.transpose()?.as_ref().unwrap_or(&extract.segments) {
            let (own, mut start) = (paid.entry(key(segment)).or_default(), 0);
            for cells in segment.origins() {
                let counted = if segment.is_cumulative { start + cells.len() - 1 } else { start }
                    ..start + cells.len();
                let amounts = &segment.amounts.paid;
                let [gross, excess] = [&amounts.gross, &amounts.excess].map(|amounts| {
                    amounts.get(counted.clone()).into_iter().flatten().copied().sum::<Amount>()
                });
                let Paid { then, now_on_earlier, now } = own.entry(cells[0].origin).or_default();
                let by_layer = [then, now_on_earlier, now]
                    .into_iter()
                    .nth(at)
                    .expect("there are three readings");
                for (layer, amount) in [
                    (Layer::Capped, gross - excess),
                    (Layer::Excess, excess),
                    (Layer::Gross, gross),
                ] {
                    by_layer[layer as usize] = amount.to_f64();
                }
                start += cells.len();
            }
        }
    }
    Ok(paid)
}
