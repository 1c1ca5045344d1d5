//! Triangles that are already built, one row per cell.

use std::collections::BTreeMap;

use runoff_core::calendar::{Age, Calendar, Day, Month, Origin, ValuationDate};
use runoff_core::note::{Code, Note};
use runoff_core::triangle::{
    Amount, Amounts, ByMeasure, Entry, Measure, MeasureAmounts, Segment, SegmentKey,
};

use super::filter::{Filters, Sieve};
use super::groups::{Groups, KeyColumns};
use super::ledger::{Bucket, Fault, Ledger, Reject};
use super::table::{Batch, By, InputTable, Position, Role, Wanted};
use super::value::{AgeScale, Value};
use super::{Found, Progress, ledger};
use crate::config::{AgeUnit, Cells, Pipeline};
use crate::error::{Error, Result};
use crate::limits;

/// A source of cells whose columns have been checked.
pub struct CellSource<'a> {
    pub table: InputTable,
    cells: &'a Cells,
    keys: KeyColumns,
    filters: Filters<'a>,
    // Places in a batch.
    origin: usize,
    age: usize,
    amounts: ByMeasure<usize>,
    premium: Option<usize>,
}

struct CellRow {
    entry: Entry,
    position: Position,
    amounts: MeasureAmounts,
    premium: Option<Amount>,
}

impl CellRow {
    /// The date at which the cell ends.
    fn end(&self) -> ValuationDate {
        ValuationDate::end_of(self.entry.origin.month_at(self.entry.age))
    }

    fn paid(&self) -> Amount {
        self.amounts[Measure::Paid]
    }
}

/// The rows of one line, segment and currency.
#[derive(Default)]
struct GroupRows {
    rows: Vec<CellRow>,
    ledger: Ledger,
    faults: Vec<Fault>,
}

impl GroupRows {
    /// Enters every row in the ledger, and keeps those that are known at the valuation date.
    fn keep_known(&mut self, valuation: ValuationDate) {
        self.rows.retain(|row| {
            let is_known = row.end() <= valuation;
            let bucket = if is_known { Bucket::InTriangles } else { Bucket::AfterValuation };
            self.ledger[bucket].add(1, row.amounts);
            is_known
        });
    }
}

impl<'a> CellSource<'a> {
    pub fn open(pipeline: &'a Pipeline, cells: &'a Cells) -> Result<Self> {
        let source = &pipeline.source;
        let mut wanted = Wanted::default();
        let by = |holds: bool, by| if holds { by } else { By::Name };
        Ok(Self {
            cells,
            keys: KeyColumns::want(&source.keys, &mut wanted),
            filters: Filters::want(&source.filters, &mut wanted),
            origin: wanted.add_by(
                &cells.origin,
                Role::Origin,
                by(cells.is_origin_first, By::Leftmost),
            ),
            age: wanted.add_by(&cells.age, Role::Number, by(cells.is_wide, By::Headings)),
            amounts: source
                .measure_columns()
                .map(|_, column| wanted.add_by(column, Role::Number, by(cells.is_wide, By::Body))),
            premium: cells.premium.as_ref().map(|column| wanted.add(column, Role::Number)),
            table: InputTable::of_source(source, wanted)?,
        })
    }

    /// Without a valuation date, the latest cell sets it.
    pub fn read(
        &self,
        pipeline: &Pipeline,
        valuation: Option<ValuationDate>,
        progress: Progress,
    ) -> Result<Found> {
        let (keys, mut groups) = self.gather(pipeline, progress)?;
        let calendar = &pipeline.calendar;
        let rejects = self.settle(pipeline, &keys, &mut groups)?;
        let mut notices = self.filters.notices();
        notices.extend(self.check_age_unit(calendar, &groups)?);
        if self.cells.is_wide {
            drop_padding(&mut groups);
        }
        let latest = all_rows(&groups).map(CellRow::end).max();
        let latest = latest.unwrap_or(ValuationDate::end_of(Day::today().month()));
        let valuation = valuation.unwrap_or(latest);
        let known = all_rows(&groups).filter(|row| row.end() <= valuation);
        let youngest = known.map(|row| row.entry.age).min();
        let first_age = youngest.filter(|age| age.months() < 2 * calendar.step());

        let mut ledgers = Vec::new();
        let mut segments = Vec::new();
        let mut cell_count = 0;
        for (at, mut group) in groups.into_iter().enumerate() {
            let paid_since = self.paid_after(&group.rows, valuation);
            group.keep_known(valuation);
            let key = keys.key(at);
            if !group.rows.is_empty() {
                let segment = self.segment(key.segment.clone(), &group.rows, calendar)?;
                cell_count += self.size(&segment, calendar)?;
                super::check_cell_count(cell_count)?;
                segments.push(Segment { first_age, paid_since, ..segment });
            }
            ledgers.push((key, group.ledger));
        }
        Ok(Found {
            valuation,
            latest_possible: latest.month(),
            latest_day: latest.day(),
            ledgers,
            segments,
            rejects,
            notices,
        })
    }

    fn gather(&self, pipeline: &Pipeline, progress: Progress) -> Result<(Groups, Vec<GroupRows>)> {
        let mut keys = Groups::new(&self.keys);
        let mut sieve = Sieve::default();
        let mut groups = Vec::new();
        let mut faults = 0;
        self.table.read_all(limits::SMALL_SOURCE_ROWS, |batch| {
            keys.read(batch)?;
            groups.resize_with(keys.len(), GroupRows::default);
            self.filters.apply(batch, &mut sieve);
            for (row, &group) in keys.of_row.iter().enumerate() {
                let group = &mut groups[group as usize];
                let (amounts, bad_amount) = ledger::read_amounts(batch, row, &self.amounts);
                let read = if sieve.drops(row) {
                    Ok(None)
                } else {
                    self.row(pipeline, batch, row, amounts)
                };
                // A bad amount counts only against a row that is otherwise kept.
                let read = match (read, bad_amount) {
                    (Ok(Some(_)), Some(fault)) => Err(fault),
                    (read, _) => read,
                };
                match read {
                    Ok(Some(row)) => group.rows.push(row),
                    Ok(None) => group.ledger[Bucket::Filtered].add(1, amounts),
                    Err(fault) => {
                        faults += 1;
                        group.faults.extend((faults <= limits::LISTED_REJECTS).then_some(fault));
                        group.ledger[Bucket::Rejected].add(1, amounts);
                    }
                }
            }
            progress(batch.len() as u64);
            Ok(faults == 0 || pipeline.checks.max_rejected_share > 0.0)
        })?;
        Ok((keys, groups))
    }

    /// Rejects repeated cells, and lists the bad rows. Too many of them are an error.
    fn settle(
        &self,
        pipeline: &Pipeline,
        keys: &Groups,
        groups: &mut [GroupRows],
    ) -> Result<Vec<Reject>> {
        let mut faults = Vec::new();
        for (at, group) in groups.iter_mut().enumerate() {
            self.reject_duplicates(&pipeline.calendar, group);
            let line = keys.key(at).segment.line;
            faults.extend(group.faults.drain(..).map(|fault| (line.clone(), fault)));
        }
        let rows = groups.iter().map(|group| group.ledger.rows() + group.rows.len() as u64).sum();
        let rejected = groups.iter().map(|group| group.ledger[Bucket::Rejected].rows).sum();
        let allowed = ledger::allowance(pipeline.checks, rows);
        ledger::settle(&self.table, faults, rejected, allowed)
    }

    /// `None` for an origin outside the pipeline's range.
    fn row(
        &self,
        pipeline: &Pipeline,
        batch: &Batch,
        row: usize,
        amounts: MeasureAmounts,
    ) -> Result<Option<CellRow>, Fault> {
        let origin =
            Fault::read(batch, row, self.origin, |value| value.origin(&pipeline.calendar))?;
        if !pipeline.origins.contains(origin) {
            return Ok(None);
        }
        let age =
            Fault::read(batch, row, self.age, |value| self.age(value, origin, &pipeline.calendar))?;
        let optional = |value: Value| (value != Value::Null).then(|| value.amount()).transpose();
        let premium =
            self.premium.map(|column| Fault::read(batch, row, column, optional)).transpose()?;
        Ok(Some(CellRow {
            entry: Entry { origin, age },
            position: batch.position(row),
            amounts,
            premium: premium.flatten(),
        }))
    }

    fn age(&self, value: Value, origin: Origin, calendar: &Calendar) -> Result<Age, Note> {
        let step = calendar.step();
        let scale = match self.cells.age_unit {
            None | Some(AgeUnit::Months) => AgeScale { months_each: 1, shift: 0 },
            Some(AgeUnit::Periods) => AgeScale { months_each: step, shift: 0 },
            Some(AgeUnit::Lags) => AgeScale { months_each: step, shift: step },
            Some(AgeUnit::CalendarYears) => {
                let end_of_year_zero = Month::new(0, calendar.year_end_month);
                AgeScale { months_each: 12, shift: end_of_year_zero - origin.start() + 1 }
            }
        };
        let age = value.age(scale)?;
        let last = *limits::YEARS.end();
        if origin.month_at(age).year() > last {
            let message = format!("the cell would end after the year {last}");
            return Err(Note::new(Code::AbsurdDate, message));
        }
        Ok(age)
    }

    /// Ages of 1 and 2, where a period has several months, probably count periods.
    fn check_age_unit(&self, calendar: &Calendar, groups: &[GroupRows]) -> Result<Option<Note>> {
        let has = |months| all_rows(groups).any(|row| row.entry.age.months() == months);
        if self.cells.age_unit.is_some() || calendar.step() == 1 || !has(1) || !has(2) {
            return Ok(None);
        }
        let advice = "ages start 1, 2, so they may count periods and not months; set \
                      `source.age_unit` to periods or months";
        if self.cells.is_wide {
            return Err(Error::file(&self.table.path, format!("its {advice}")));
        }
        Ok(Some(Note::new(Code::AgeUnitAssumed, format!("The source's {advice}."))))
    }

    /// Rejects every copy of a repeated cell, because nothing says which one is right.
    fn reject_duplicates(&self, calendar: &Calendar, group: &mut GroupRows) {
        group.rows.sort_by_key(|row| (row.entry, row.position));
        let mut repeated = Vec::new();
        for copies in
            group.rows.chunk_by(|a, b| a.entry == b.entry).filter(|copies| copies.len() > 1)
        {
            let Entry { origin, age } = copies[0].entry;
            repeated.push(copies[0].entry);
            for (at, row) in copies.iter().enumerate() {
                group.ledger[Bucket::Rejected].add(1, row.amounts);
                if group.faults.len() < limits::LISTED_REJECTS {
                    let message = format!(
                        "duplicate cell: origin {} at {age} months is also in {}; if these are \
                         different triangles, name the column that tells them apart in `segment_by`",
                        calendar.label(origin),
                        self.table.describe(copies[usize::from(at == 0)].position),
                    );
                    let note = Note::new(Code::DuplicateCell, message);
                    group.faults.push(Fault {
                        position: row.position,
                        column: self.age,
                        heading: None,
                        value: age.to_string(),
                        note,
                    });
                }
            }
        }
        group.rows.retain(|row| repeated.binary_search(&row.entry).is_err());
    }

    /// Each origin's premium, which all its rows must agree on.
    fn premiums(&self, rows: &[CellRow], calendar: &Calendar) -> Result<BTreeMap<Origin, Amount>> {
        let mut premium = BTreeMap::new();
        for row in rows {
            let Some((amount, column)) = row.premium.zip(self.premium) else { continue };
            let first = *premium.entry(row.entry.origin).or_insert(amount);
            if first != amount {
                let origin = calendar.label(row.entry.origin);
                let first = first.to_f64();
                let message = format!(
                    "origin {origin} has a premium of {first} in another row; give it one premium"
                );
                let note = Note::new(Code::TwoPremiums, message);
                let fault = Fault {
                    position: row.position,
                    column,
                    heading: None,
                    value: amount.to_f64().to_string(),
                    note,
                };
                return Err(fault.error(&self.table, ""));
            }
        }
        Ok(premium)
    }

    fn segment(&self, key: SegmentKey, rows: &[CellRow], calendar: &Calendar) -> Result<Segment> {
        let amounts = self.amounts.map(|measure, _| Amounts {
            gross: rows.iter().map(|row| row.amounts[measure]).collect(),
            excess: Vec::new(),
        });
        Ok(Segment {
            key,
            entries: rows.iter().map(|row| row.entry).collect(),
            is_cumulative: self.cells.is_cumulative,
            first_age: None,
            amounts,
            cap: None,
            premium: self.premiums(rows, calendar)?,
            carried: BTreeMap::new(),
            paid_since: BTreeMap::new(),
            lags: None,
        })
    }

    /// What each origin paid in its later cells. `rows` are in order.
    fn paid_after(&self, rows: &[CellRow], valuation: ValuationDate) -> BTreeMap<Origin, Amount> {
        let own = |rows: &[CellRow]| {
            let (known, later) = rows.split_at(rows.partition_point(|row| row.end() <= valuation));
            let last = known.last()?;
            let next = later.last()?;
            let paid = if self.cells.is_cumulative {
                next.paid() - last.paid()
            } else {
                later.iter().map(CellRow::paid).sum()
            };
            Some((last.entry.origin, paid))
        };
        rows.chunk_by(|a, b| a.entry.origin == b.entry.origin).filter_map(own).collect()
    }

    /// The cells of a segment's triangle, known or not.
    fn size(&self, segment: &Segment, calendar: &Calendar) -> Result<usize> {
        let origins = segment.origins().count();
        let ages = segment.ages(calendar).len();
        if origins.max(ages) > limits::TRIANGLE_SIDE {
            let message = format!(
                "line `{}`, segment `{}` has {origins} origins and {ages} ages; the limit is {} of each",
                segment.key.line,
                segment.key.name(),
                limits::TRIANGLE_SIDE
            );
            return Err(Error::file(&self.table.path, message));
        }
        Ok(segment.entries.len().max(origins * ages / 2))
    }
}

fn all_rows(groups: &[GroupRows]) -> impl Iterator<Item = &CellRow> {
    groups.iter().flat_map(|group| &group.rows)
}

/// A spreadsheet often shows zeros below the last diagonal. They are not cells.
fn drop_padding(groups: &mut [GroupRows]) {
    let filled = all_rows(groups).filter(|row| row.paid() != Amount::ZERO);
    let Some(last) = filled.map(CellRow::end).max() else { return };
    for GroupRows { rows, ledger, .. } in groups {
        let padding = rows.extract_if(.., |row| row.end() > last);
        padding.for_each(|row| ledger[Bucket::AfterValuation].add(1, row.amounts));
    }
}
