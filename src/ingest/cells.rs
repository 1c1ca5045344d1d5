//! Triangles that are already built, one row per cell.

use std::collections::BTreeMap;

use runoff_core::calendar::{Calendar, Day, Month, Origin, ValuationDate};
use runoff_core::note::{Code, Note};
use runoff_core::triangle::{Amount, Amounts, Entry, Segment, SegmentKey};

use super::filter::{Filters, Sieve};
use super::groups::{Groups, KeyColumns};
use super::ledger::{Bucket, Fault, Ledger, RowAmounts};
use super::table::{Batch, By, InputTable, Position, Role, Wanted};
use super::value::Value;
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
    amounts: Vec<usize>,
    premium: Option<usize>,
}

struct CellRow {
    entry: Entry,
    position: Position,
    amounts: RowAmounts,
    premium: Option<Amount>,
}

#[derive(Default)]
struct GroupRows {
    rows: Vec<CellRow>,
    ledger: Ledger,
    faults: Vec<Fault>,
}

impl<'a> CellSource<'a> {
    pub fn open(pipeline: &'a Pipeline, cells: &'a Cells) -> Result<Self> {
        let (source, mut wanted) = (&pipeline.source, Wanted::default());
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
            amounts: Vec::from_iter(
                source
                    .amounts
                    .iter()
                    .map(|column| wanted.add_by(column, Role::Number, by(cells.is_wide, By::Body))),
            ),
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
        let mut faults = Vec::new();
        for (at, group) in groups.iter_mut().enumerate() {
            self.reject_duplicates(&pipeline.calendar, group);
            let line = keys.key(at).segment.line;
            faults.extend(group.faults.drain(..).map(|fault| (line.clone(), fault)));
        }
        let rows = groups.iter().map(|group| group.ledger.rows() + group.rows.len() as u64).sum();
        let rejected = groups.iter().map(|group| group.ledger[Bucket::Rejected].rows).sum();
        let rejects = ledger::settle(
            &self.table,
            faults,
            rejected,
            ledger::allowance(pipeline.checks, rows),
        )?;

        let end = |row: &CellRow| ValuationDate::end_of(row.entry.origin.month_at(row.entry.age));
        let mut notices = self.filters.notices();
        notices.extend(self.check_age_unit(&pipeline.calendar, &groups)?);
        if self.cells.is_wide {
            drop_padding(&mut groups, end);
        }
        let latest = groups.iter().flat_map(|group| &group.rows).map(end).max();
        let latest = latest.unwrap_or(ValuationDate::end_of(Day::today().month()));
        let valuation = valuation.unwrap_or(latest);
        let youngest = groups
            .iter()
            .flat_map(|group| &group.rows)
            .filter(|row| end(row) <= valuation)
            .map(|row| row.entry.age)
            .min();
        let (mut ledgers, mut segments, mut cell_count) = (Vec::new(), Vec::new(), 0);
        for (at, GroupRows { mut rows, mut ledger, .. }) in groups.into_iter().enumerate() {
            let paid_since = self.paid_after(&rows, |row| end(row) > valuation);
            rows.retain(|row| {
                let bucket = if end(row) <= valuation {
                    Bucket::InTriangles
                } else {
                    Bucket::AfterValuation
                };
                ledger[bucket].add(1, row.amounts);
                bucket == Bucket::InTriangles
            });
            let key = keys.key(at);
            if !rows.is_empty() {
                let first_age = youngest.filter(|age| age.months() < 2 * pipeline.calendar.step());
                let segment = Segment {
                    first_age,
                    paid_since,
                    ..self.segment(key.segment.clone(), &rows, &pipeline.calendar)?
                };
                cell_count += self.size(&segment, &pipeline.calendar)?;
                super::check_cell_count(cell_count)?;
                segments.push(segment);
            }
            ledgers.push((key, ledger));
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
        let (mut keys, mut sieve, mut groups) =
            (Groups::new(&self.keys), Sieve::default(), Vec::new());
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
                match read
                    .and_then(|row| row.map(|row| bad_amount.map_or(Ok(row), Err)).transpose())
                {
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

    /// `None` for an origin outside the pipeline's range.
    fn row(
        &self,
        pipeline: &Pipeline,
        batch: &Batch,
        row: usize,
        amounts: RowAmounts,
    ) -> Result<Option<CellRow>, Fault> {
        let origin =
            Fault::read(batch, row, self.origin, |value| value.origin(&pipeline.calendar))?;
        if !pipeline.origins.contains(origin) {
            return Ok(None);
        }
        let age = Fault::read(batch, row, self.age, |value| {
            let step = pipeline.calendar.step();
            let unit = match self.cells.age_unit {
                None | Some(AgeUnit::Months) => (1, 0),
                Some(AgeUnit::Periods) => (step, 0),
                Some(AgeUnit::Lags) => (step, step),
                Some(AgeUnit::CalendarYears) => {
                    (12, Month::new(0, pipeline.calendar.year_end_month) - origin.start() + 1)
                }
            };
            let (age, last) = (value.age(unit)?, limits::YEARS.end());
            let absurd =
                || Note::new(Code::AbsurdDate, format!("the cell would end after the year {last}"));
            (origin.month_at(age).year() <= *last).then_some(age).ok_or_else(absurd)
        })?;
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

    /// Ages of 1 and 2, where a period has several months, probably count periods.
    fn check_age_unit(&self, calendar: &Calendar, groups: &[GroupRows]) -> Result<Option<Note>> {
        let rows = groups.iter().flat_map(|group| &group.rows);
        let has = |months| rows.clone().any(|row| row.entry.age.months() == months);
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

    fn segment(&self, key: SegmentKey, rows: &[CellRow], calendar: &Calendar) -> Result<Segment> {
        let mut premium: BTreeMap<Origin, Amount> = BTreeMap::new();
        for (row, (amount, column)) in
            rows.iter().filter_map(|row| Some((row, row.premium.zip(self.premium)?)))
        {
            let first = *premium.entry(row.entry.origin).or_insert(amount);
            if first != amount {
                let (origin, first) = (calendar.label(row.entry.origin), first.to_f64());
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
        let amounts = |measure: usize| Amounts {
            gross: rows.iter().map(|row| row.amounts[measure]).collect(),
            excess: Vec::new(),
        };
        Ok(Segment {
            key,
            entries: rows.iter().map(|row| row.entry).collect(),
            is_cumulative: self.cells.is_cumulative,
            first_age: None,
            paid: amounts(0),
            reported: (self.amounts.len() > 1).then(|| amounts(1)),
            cap: None,
            premium,
            carried: BTreeMap::new(),
            paid_since: BTreeMap::new(),
        })
    }

    /// What each origin paid in its later cells. `rows` are in order.
    fn paid_after(
        &self,
        rows: &[CellRow],
        is_later: impl Fn(&CellRow) -> bool,
    ) -> BTreeMap<Origin, Amount> {
        let own = |rows: &[CellRow]| {
            let (known, later) = rows.split_at(rows.partition_point(|row| !is_later(row)));
            let (last, next) = (known.last()?, later.last()?);
            let paid = if self.cells.is_cumulative {
                next.amounts[0] - last.amounts[0]
            } else {
                later.iter().map(|row| row.amounts[0]).sum()
            };
            Some((last.entry.origin, paid))
        };
        rows.chunk_by(|a, b| a.entry.origin == b.entry.origin).filter_map(own).collect()
    }

    /// The cells of a segment's triangle, known or not.
    fn size(&self, segment: &Segment, calendar: &Calendar) -> Result<usize> {
        let (origins, ages) = (segment.origins().count(), segment.ages(calendar).len());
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

/// A spreadsheet often shows zeros below the last diagonal. They are not cells.
fn drop_padding(groups: &mut [GroupRows], end: impl Fn(&CellRow) -> ValuationDate) {
    let rows = groups.iter().flat_map(|group| &group.rows);
    let Some(last) = rows.filter(|row| row.amounts[0] != Amount::ZERO).map(&end).max() else {
        return;
    };
    for GroupRows { rows, ledger, .. } in groups {
        let padding = rows.extract_if(.., |row| end(row) > last);
        padding.for_each(|row| ledger[Bucket::AfterValuation].add(1, row.amounts));
    }
}
