//! What the run of the valuation before held and expected, and what has been paid since.

use std::collections::BTreeMap;

use runoff_core::calendar::{Day, Origin, ValuationDate};
use runoff_core::estimate::Payment;
use runoff_core::note::{Code, Note};
use runoff_core::review::{ByLayer, Paid};
use runoff_core::triangle::{Lags, Segment};

use crate::config::{Kind, Pipeline};
use crate::error::Result;
use crate::ingest::{Extract, Input, Reading};
use crate::publish::tables::{Fits, Projections, Reserves};
use crate::publish::{Record, Run, Store};
use crate::words;

/// The settings that say what a segment, an origin or an age is.
const GRID_SETTINGS: [&str; 3] = ["/calendar", "/segment_by", "/source/columns/line"];
/// The settings that say which payments count.
const SOURCE_SETTINGS: [&str; 5] =
    ["/origins", "/source/filters", "/source/history_starts", "/source/columns", "/source/query"];
/// Each method whose reserves have changed, with the release that changed them.
const REVISIONS: [(&str, [u32; 3]); 1] = [("blend", [0, 2, 0])];

/// A segment as the tables name it.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SegmentName {
    pub line: String,
    pub segment: String,
}

impl SegmentName {
    pub fn of(segment: &Segment) -> Self {
        Self { line: segment.key.line.clone(), segment: segment.key.name() }
    }

    /// From a row whose first columns are `line` and `segment`.
    fn in_row(row: Record) -> Option<Self> {
        Some(Self { line: row.text(0)?.to_owned(), segment: row.text(1)?.to_owned() })
    }
}

/// One model's view of one segment at the previous valuation.
pub struct Opening {
    pub reserve: f64,
    /// By origin's first day.
    payments: BTreeMap<Day, Vec<Payment>>,
}

impl Opening {
    /// An origin's expected payments, up to a little past the new valuation. Later ones are added
    /// up as one.
    pub fn forecast(&self, origin: Origin) -> &[Payment] {
        self.payments.get(&origin.start().first_day()).map_or(&[], Vec::as_slice)
    }
}

/// By segment and model. A segment that no model fitted has an empty entry.
type Openings = BTreeMap<SegmentName, BTreeMap<String, Opening>>;
type PaidBySegment = BTreeMap<SegmentName, BTreeMap<Origin, Paid>>;
type LagsBySegment = BTreeMap<SegmentName, Box<Lags>>;

pub struct Previous<'a> {
    pub run: &'a Run,
    /// Its settings, if they differ from today's.
    pub settings: Option<Pipeline>,
    pub openings: Openings,
    pub paid: PaidBySegment,
    /// As of its valuation date, so that no payment shapes its own expectation.
    pub lags: LagsBySegment,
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
        let mut notice = |code, words: &str| {
            notices.push(Note::new(code, format!("The run as of {} {words}.", run.key.valuation)))
        };
        let settings = match changed_settings(run, pipeline) {
            Ok(settings) => settings,
            Err(why) => {
                notice(Code::NoAnalysisOfChange, &why);
                return Ok(None);
            }
        };
        if settings.as_ref().is_some_and(|old| counts_other_payments(old, pipeline, extract)) {
            notice(
                Code::SourceSettingsChanged,
                "had other columns, filters, origins or caps, whose effect counts as experience",
            );
        }
        let revised = revised_since(run, settings.as_ref().unwrap_or(pipeline));
        if !revised.is_empty() {
            let words = format!(
                "came from runoff {}, and the method of {} has changed since. The effect of that \
                 counts as experience",
                run.product_version,
                words::list(revised)
            );
            notice(Code::MethodChanged, &words);
        }
        let mut openings = opening_reserves(store, run)?;
        add_forecasts(&mut openings, store, run, extract.valuation)?;
        let (paid, lags) = paid(pipeline, input, extract, run.key.valuation)?;
        Ok(Some(Self { run, settings, openings, paid, lags }))
    }
}

/// The models of a `run`, which had these `settings`, whose method a later release has changed.
fn revised_since(run: &Run, settings: &Pipeline) -> Vec<String> {
    let release: Vec<u32> =
        run.product_version.split('.').map_while(|part| part.parse().ok()).collect();
    let is_revised = |method: &str| {
        REVISIONS.iter().any(|(name, since)| *name == method && release[..] < since[..])
    };
    let models = settings.plan.names().zip(settings.plan.methods());
    models.filter(|&(_, method)| is_revised(method)).map(|(name, _)| format!("`{name}`")).collect()
}

/// A run's settings if they are not today's, or why the two runs cannot be compared.
fn changed_settings(run: &Run, pipeline: &Pipeline) -> Result<Option<Pipeline>, String> {
    if run.config_hash == pipeline.hash() {
        return Ok(None);
    }
    let old = Pipeline::replay(&run.config).map_err(|cause| {
        format!("has settings that cannot be read, so there is no analysis of change: {cause}")
    })?;
    if differ_in(&GRID_SETTINGS, &old, pipeline) {
        return Err("had other origins, ages or segments, so there is no analysis of change".into());
    }
    Ok(Some(old))
}

fn counts_other_payments(old: &Pipeline, new: &Pipeline, extract: &Extract) -> bool {
    extract.segments.iter().any(|segment| old.plan.cap_of(&segment.key) != segment.cap)
        || differ_in(&SOURCE_SETTINGS, old, new)
}

fn differ_in(pointers: &[&str], old: &Pipeline, new: &Pipeline) -> bool {
    pointers.iter().any(|pointer| old.resolved.pointer(pointer) != new.resolved.pointer(pointer))
}

fn opening_reserves(store: &Store, run: &Run) -> Result<Openings> {
    let mut openings = Openings::new();
    store.read(Fits::TABLE.name, &run.key, &["line", "segment"], |row| {
        openings.extend(SegmentName::in_row(row).map(|name| (name, BTreeMap::new())));
    })?;
    let columns = ["line", "segment", "model", "level", "reserve"];
    store.read(Reserves::TABLE.name, &run.key, &columns, |row| {
        if let Some(model) = row.text(2)
            && let Some("segment") = row.text(3)
            && let Some(reserve) = row.number(4)
        {
            let models = openings.entry(SegmentName::in_row(row).unwrap_or_default()).or_default();
            models.insert(model.to_owned(), Opening { reserve, payments: BTreeMap::new() });
        }
    })?;
    Ok(openings)
}

fn add_forecasts(
    openings: &mut Openings,
    store: &Store,
    run: &Run,
    now: ValuationDate,
) -> Result<()> {
    // Two periods past the new date are enough to give the curve its slope there.
    let last_needed = (now.month() + 24).last_day();
    let columns = ["line", "segment", "model", "origin_start", "period_end", "payment"];
    store.read(Projections::TABLE.name, &run.key, &columns, |row| {
        if let Some(model) = row.text(2)
            && let Some(origin) = row.day(3)
            && let Some(by) = row.day(4)
            && let Some(amount) = row.number(5)
            && let Some(name) = SegmentName::in_row(row)
            && let Some(opening) = openings.get_mut(&name).and_then(|models| models.get_mut(model))
        {
            let payments = opening.payments.entry(origin).or_default();
            match payments.last_mut() {
                Some(last) if last.by > last_needed => {
                    *last = Payment { by, amount: last.amount + amount }
                }
                _ => payments.push(Payment { by, amount }),
            }
        }
    })
}

/// Only differences between the dates are used, so early payments need not be known.
fn paid(
    pipeline: &Pipeline,
    input: &Input,
    extract: &Extract,
    then: ValuationDate,
) -> Result<(PaidBySegment, LagsBySegment)> {
    let now = extract.valuation;
    let read = |valuation, losses_to| {
        input.segments(Reading { valuation, losses_to, ignores_history: true })
    };
    let mut paid = PaidBySegment::new();
    let opening = read(then, then)?;
    fill(&mut paid, &opening, |paid| &mut paid.then);
    let lags = opening.into_iter().filter_map(|own| Some((SegmentName::of(&own), own.lags?)));
    let lags = lags.collect();
    fill(&mut paid, &read(now, then)?, |paid| &mut paid.now_on_earlier);

    let hides_history =
        matches!(&pipeline.source.kind, Kind::Payments(own) if own.history_starts.is_some());
    let whole = hides_history.then(|| read(now, now)).transpose()?;
    fill(&mut paid, whole.as_ref().unwrap_or(&extract.segments), |paid| &mut paid.now);
    Ok((paid, lags))
}

/// Sets one field of each origin's [`Paid`] from one reading of the data.
fn fill(paid: &mut PaidBySegment, segments: &[Segment], field: fn(&mut Paid) -> &mut ByLayer) {
    for segment in segments {
        let origins = paid.entry(SegmentName::of(segment)).or_default();
        for (origin, amounts) in ByLayer::paid_by_origin(segment) {
            *field(origins.entry(origin).or_default()) = amounts;
        }
    }
}
