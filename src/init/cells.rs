//! A pipeline for triangles that are already built, long or wide.

use std::collections::{BTreeMap, BTreeSet};

use runoff_core::calendar::{Calendar, Grain};

use super::columns;
use super::columns::{Columns, has_any};
use super::draft::{Draft, guess, quoted};
use crate::config::{Column, Location, Node};
use crate::error::Result;
use crate::ingest::glance;
use crate::ingest::glance::{By, Kind, Role};
use crate::limits;

const ORIGIN: &str =
    "origin accident_year ay accident underwriting uw uy cohort loss_year year period";
const AGE: &str = "age development_lag lag dev maturity months";
const GRAINS: [Grain; 4] = [Grain::Year, Grain::HalfYear, Grain::Quarter, Grain::Month];

pub struct Shape {
    origin: Found,
    age: Found,
    paid: Found,
    rest: Columns,
}

/// A column, and the way to find it in the file.
struct Found {
    column: Column,
    by: By,
}

impl Found {
    fn by_name(column: Column) -> Self {
        Self { column, by: By::Name }
    }

    /// The column, if a pipeline has to name it.
    fn named(&self) -> Option<&Column> {
        (self.by == By::Name).then_some(&self.column)
    }

    fn wanted(&self, role: Role) -> (&Column, Role, By) {
        (&self.column, role, self.by)
    }
}

/// One cell of the file, as read for guessing.
struct Sample {
    keys: Vec<String>,
    origin: String,
    age: i32,
    paid: f64,
}

impl Shape {
    /// `None` unless the columns look like a triangle's.
    pub fn of(columns: &Columns, setting: &Node) -> Option<Self> {
        let mut rest = columns.clone();
        let is_age = |name: &str| glance::heading_age(name).is_some();
        if rest.iter().filter(|(own, _)| is_age(&own.name)).count() > 1 {
            while rest.first(|name, _| is_age(name)).is_some() {}
            let implied = |name: &str, by| Found {
                column: Column { name: name.into(), setting: setting.clone() },
                by,
            };
            let origin = rest.named(ORIGIN, |_, _| true).map(Found::by_name);
            let origin = origin.unwrap_or(implied("origin", By::Leftmost));
            return Some(Self {
                origin,
                age: implied("age", By::Headings),
                paid: implied("paid", By::Body),
                rest,
            });
        }
        if rest.iter().filter(|(_, kind)| *kind == Kind::Date).count() > 1 {
            return None;
        }
        let age = rest.named(AGE, |name, kind| {
            kind != Kind::Date && !has_any(name, "agent agency claimant development_year")
        });
        let age = age.or_else(|| {
            rest.named("development valuation calendar", |_, kind| kind == Kind::Integer)
        });
        let origin = Found::by_name(rest.named(ORIGIN, |_, _| true)?);
        let age = Found::by_name(age?);
        let paid = Found::by_name(rest.amount(columns::PAID)?);
        Some(Self { origin, age, paid, rest })
    }

    pub fn describe(mut self, location: &Location, draft: &mut Draft) -> Result<()> {
        let is_wide = self.paid.by == By::Body;
        let line = self.rest.key(columns::LINE);
        let currency = self.rest.key(columns::CURRENCY);
        let mut amount =
            |stems| self.rest.named(stems, |name, kind| !is_wide && columns::is_amount(name, kind));
        let reported = amount("reported incurred");
        let premium = amount("premium earned");
        let others =
            self.rest.iter().filter(|(_, kind)| columns::is_key(*kind)).map(|(own, _)| own);
        let keys: Vec<&Column> = line.iter().chain(others).collect();
        let cells = self.read(location, &keys)?;

        draft.source.insert(0, guess("kind", "cells", "triangles that are already built"));
        draft.source.extend(is_wide.then(|| guess("layout", "wide", "origins down, ages across")));
        draft.column("line", line.as_ref(), "the line of business");
        draft.column("origin", self.origin.named(), "the origin period");
        draft.column("age", self.age.named(), "the age");
        draft.column("paid", self.paid.named(), "paid losses");
        draft.column("reported", reported.as_ref(), "paid losses plus case reserves");
        draft.column("premium", premium.as_ref(), "the whole origin period's premium");
        draft.column("currency", currency.as_ref(), "the currency");

        let used = telling_keys(&cells, usize::from(line.is_some()), keys.len());
        let segments: Vec<_> =
            used.iter().skip(line.iter().len()).map(|&at| quoted(&keys[at].name)).collect();
        if !segments.is_empty() {
            draft.after.push(guess(
                "segment_by",
                format!("[{}]", segments.join(", ")),
                "it tells the triangles apart",
            ));
        }
        let (basis, why) = match is_cumulative(&cells, &used) {
            true => ("cumulative", "the amounts mostly grow with age"),
            false => ("incremental", "the amounts often fall with age"),
        };
        draft.source.push(guess("basis", basis, why));
        describe_calendar(&cells, draft);
        Ok(())
    }

    fn read(&self, location: &Location, keys: &[&Column]) -> Result<Vec<Sample>> {
        let mut wanted = vec![
            self.origin.wanted(Role::Origin),
            self.age.wanted(Role::Number),
            self.paid.wanted(Role::Number),
        ];
        wanted.extend(keys.iter().map(|&own| (own, Role::Key, By::Name)));
        let mut cells = Vec::new();
        glance::scan(location, &wanted, limits::SMALL_SOURCE_ROWS, |row| {
            let [origin, age, paid, keys @ ..] = row else { return };
            if let (Some(age), Some(paid)) = (age.number(), paid.number()) {
                cells.push(Sample {
                    keys: keys.iter().map(|key| key.key().into()).collect(),
                    origin: origin.key().into(),
                    age: age as i32,
                    paid,
                });
            }
        })?;
        Ok(cells)
    }
}

/// Each triangle's rows by these keys.
fn rows<'a>(cells: &'a [Sample], keys: &[usize]) -> BTreeMap<Vec<&'a str>, BTreeMap<i32, f64>> {
    let mut rows = BTreeMap::<_, BTreeMap<_, _>>::new();
    for cell in cells {
        let key = keys.iter().map(|&at| &*cell.keys[at]).chain([&*cell.origin]).collect();
        rows.entry(key).or_default().insert(cell.age, cell.paid);
    }
    rows
}

/// The first `given` keys, and those of the others that part cells without parting every row.
fn telling_keys(cells: &[Sample], given: usize, all: usize) -> Vec<usize> {
    let distinct = |keys: &[usize]| rows(cells, keys).values().map(BTreeMap::len).sum::<usize>();
    let mut used: Vec<usize> = (0..given).collect();
    for key in given..all {
        let more = [&used[..], &[key]].concat();
        if distinct(&more) > distinct(&used) && rows(cells, &more).len() < distinct(&more) {
            used = more;
        }
    }
    used
}

/// Cumulatives fall little beside their rise, and increments fall back to nearly nothing.
fn is_cumulative(cells: &[Sample], keys: &[usize]) -> bool {
    let mut rises = 0.0;
    let mut falls = 0.0;
    for row in rows(cells, keys).values() {
        // Zeros at the end may be a spreadsheet's padding.
        let amounts: Vec<f64> = row.values().copied().filter(|&amount| amount != 0.0).collect();
        for pair in amounts.windows(2) {
            let change = pair[1] - pair[0];
            if pair[1] >= pair[0] {
                rises += change.abs();
            } else {
                falls += change.abs();
            }
        }
    }
    falls <= 0.2 * rises
}

/// The coarsest calendar that every origin and age fits.
fn describe_calendar(cells: &[Sample], draft: &mut Draft) {
    let origins: BTreeSet<&str> = cells.iter().map(|cell| &*cell.origin).collect();
    let is_fiscal = origins.iter().any(|origin| origin.starts_with("FY"));
    let year_ends = if is_fiscal { [6, 3, 9, 12] } else { [12, 6, 3, 9] };
    let calendars = GRAINS.into_iter().flat_map(|origin| {
        year_ends.map(|year_end_month| Calendar { origin, year_end_month, ..Calendar::default() })
    });
    let fits =
        |calendar: &Calendar| origins.iter().all(|origin| calendar.parse_origin(origin).is_ok());
    let Calendar { origin, year_end_month, .. } =
        calendars.into_iter().find(fits).unwrap_or_default();

    let ages: BTreeSet<i32> = cells.iter().map(|cell| cell.age).collect();
    let unit = match ages.first() {
        Some(1_901..) => Some(("calendar_years", "the ages look like years")),
        Some(0) if ages.contains(&1) => Some(("lags", "the ages start 0, 1")),
        Some(1) if ages.contains(&2) && origin != Grain::Month => {
            Some(("periods", "the ages start 1, 2"))
        }
        _ => None,
    };
    draft.source.extend(unit.map(|(unit, why)| guess("age_unit", unit, why)));
    let is_even = |grain: &Grain| {
        let remainders: BTreeSet<i32> = ages.iter().map(|age| age % grain.months()).collect();
        grain.months() <= origin.months() && (unit.is_some() || remainders.len() == 1)
    };
    let development = GRAINS.into_iter().find(is_even).unwrap_or(origin);
    let calendar = format!(
        "{{origin: {}, development: {}, year_end_month: {year_end_month}}}",
        origin.name(),
        development.name()
    );
    draft.after.push(guess("calendar", calendar, "it fits the origins and ages"));
}
