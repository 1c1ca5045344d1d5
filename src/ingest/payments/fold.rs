//! One thread's running sums.

use std::collections::BTreeMap;

use runoff_core::calendar::{Day, Origin};
use runoff_core::triangle::Amount;
use rustc_hash::FxHashMap;

use super::cap::Screen;
use super::grid::Grid;
use super::{PaymentSource, Placed};
use crate::error::Result;
use crate::ingest::columns;
use crate::ingest::columns::NO_AMOUNT;
use crate::ingest::filter::Sieve;
use crate::ingest::groups::{GroupKey, Groups};
use crate::ingest::ledger::{Bucket, Fault, Ledger};
use crate::ingest::table::Batch;
use crate::limits;

/// A group's cells in the grid's order, each with its measures side by side.
#[derive(Default)]
pub struct Sums {
    pub cells: Vec<Amount>,
    pub ledger: Ledger,
    pub paid_since: BTreeMap<Origin, Amount>,
}

/// The part of a group that the fast loop touches, kept small so that all groups stay in cache.
#[derive(Default)]
struct Hot {
    /// Millionths. What does not fit in 64 bits is in [`Fold::overflow`].
    cells: Vec<i64>,
    rows: u64,
}

pub struct Fold<'a> {
    source: &'a PaymentSource<'a>,
    grid: &'a Grid,
    screen: Option<&'a Screen>,
    groups: Groups,
    hot: Vec<Hot>,
    /// By group and place in its cells.
    overflow: BTreeMap<(usize, usize), Amount>,
    set_aside: Vec<Ledger>,
    paid_since: FxHashMap<(usize, Origin), Amount>,
    /// In days since 1970.
    latest_day: i32,
    cell_count: usize,
    faults: Vec<(usize, Fault)>,
    sieve: Sieve,
    amounts: [Vec<i64>; 2],
}

impl<'a> Fold<'a> {
    pub fn new(source: &'a PaymentSource<'a>, grid: &'a Grid, screen: Option<&'a Screen>) -> Self {
        Self {
            source,
            grid,
            screen,
            groups: Groups::new(&source.keys),
            hot: Vec::new(),
            overflow: BTreeMap::new(),
            set_aside: Vec::new(),
            paid_since: FxHashMap::default(),
            latest_day: Day::PLAUSIBLE.start().epoch_days(),
            cell_count: 0,
            faults: Vec::new(),
            sieve: Sieve::default(),
            amounts: Default::default(),
        }
    }

    /// Adds a batch, and returns how many of its rows are bad.
    pub fn take(&mut self, batch: &Batch) -> Result<u64> {
        let source = self.source;
        self.groups.read(batch)?;
        self.hot.resize_with(self.groups.len(), Hot::default);
        self.set_aside.resize_with(self.groups.len(), Ledger::default);
        source.filters.apply(batch, &mut self.sieve);
        for (amounts, &column) in self.amounts.iter_mut().zip(&source.amounts) {
            columns::amounts(&batch.columns[column], amounts);
        }
        if let Some((screen, claim)) = self.screen.zip(source.claim) {
            screen.add(&batch.columns[claim], &mut self.amounts[..source.amounts.len()]);
        }
        for (paid, _) in
            self.amounts[0].iter_mut().zip(&self.sieve.is_dropped).filter(|(_, dropped)| **dropped)
        {
            *paid = NO_AMOUNT;
        }
        let payment_days = columns::days(&batch.columns[source.transaction_date]);
        let (today, latest) = (source.today.epoch_days(), self.latest_day);
        self.latest_day = payment_days
            .iter()
            .fold(latest, |latest, &day| latest.max(if day > today { i32::MIN } else { day }));
        let rest = match (source.count, source.amounts.len()) {
            (Some(_), _) => (0..batch.len()).collect(),
            (None, 1) => self.add_ordinary::<1>(batch, &payment_days),
            (None, _) => self.add_ordinary::<2>(batch, &payment_days),
        };
        let mut bad = 0;
        for row in rest {
            bad += self.add_other(batch, row)?;
        }
        Ok(bad)
    }

    /// Adds the sound rows whose cells exist already, and returns the other rows.
    fn add_ordinary<const MEASURES: usize>(
        &mut self,
        batch: &Batch,
        payment_days: &[i32],
    ) -> Vec<usize> {
        let rows = batch.len();
        let origin_days = columns::days(&batch.columns[self.source.origin_date]);
        // Finding the cells first leaves a loop short enough for many cache misses to overlap.
        let cell = |(&origin, &payment)| {
            self.grid.cell(origin, payment).map_or(u32::MAX, |cell| cell as u32)
        };
        let cells: Vec<u32> = origin_days.iter().zip(payment_days.iter()).map(cell).collect();
        let (cells, groups, hot) = (&cells[..rows], &self.groups.of_row[..rows], &mut self.hot[..]);
        let columns: [&[i64]; MEASURES] =
            std::array::from_fn(|measure| &self.amounts[measure][..rows]);
        let mut rest = Vec::new();
        for row in 0..rows {
            let (amounts, group) =
                (columns.map(|column| column[row]), &mut hot[groups[row] as usize]);
            if let Some(sums) =
                group.cells.as_chunks_mut::<MEASURES>().0.get_mut(cells[row] as usize)
                && amounts.iter().all(|&amount| amount != NO_AMOUNT)
                && sums.iter().zip(amounts).all(|(sum, amount)| sum.checked_add(amount).is_some())
            {
                sums.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += amount);
                group.rows += 1;
            } else {
                rest.push(row);
            }
        }
        rest
    }

    /// Adds any row, and returns how many bad payments it stands for.
    fn add_other(&mut self, batch: &Batch, row: usize) -> Result<u64> {
        let payments = self.source.payments_in(batch, row)?;
        let (group, measures) = (self.groups.of_row[row] as usize, self.source.amounts.len());
        let (placed, amounts) = self.source.place(self.grid, batch, row, self.sieve.drops(row));
        let bucket = match placed {
            Placed::Aside(bucket) => bucket,
            Placed::Later(origin) => {
                origin.into_iter().for_each(|origin| {
                    *self.paid_since.entry((group, origin)).or_default() += amounts[0]
                });
                Bucket::AfterValuation
            }
            Placed::Rejected(fault) => {
                if self.faults.len() < limits::LISTED_REJECTS {
                    self.faults.push((group, fault));
                }
                Bucket::Rejected
            }
            Placed::Cell(cell) => {
                let hot = &mut self.hot[group];
                let more =
                    (self.grid.origin_cells(cell).end * measures).saturating_sub(hot.cells.len());
                self.cell_count += more / measures;
                crate::ingest::check_cell_count(self.cell_count)?;
                hot.cells.reserve_exact(more);
                hot.cells.resize(hot.cells.len() + more, 0);
                for (at, amount) in (cell * measures..).zip(&amounts[..measures]) {
                    let sum = amount.millionths() + i128::from(hot.cells[at]);
                    hot.cells[at] = sum.try_into().unwrap_or_else(|_| {
                        *self.overflow.entry((group, at)).or_default() +=
                            Amount::from_millionths(sum);
                        0
                    });
                }
                hot.rows += payments;
                return Ok(0);
            }
        };
        self.set_aside[group][bucket].add(payments, amounts);
        Ok(if bucket == Bucket::Rejected { payments } else { 0 })
    }

    pub fn latest_day(&self) -> Day {
        Day::from_epoch_days(self.latest_day)
    }

    /// Adds this thread's sums to those of the others, and its faults with their lines.
    pub fn finish(self, all: &mut BTreeMap<GroupKey, Sums>, faults: &mut Vec<(String, Fault)>) {
        let measures = self.source.amounts.len();
        for (group, (Hot { cells, rows }, ledger)) in
            self.hot.into_iter().zip(self.set_aside).enumerate()
        {
            let mut cells: Vec<Amount> =
                cells.into_iter().map(|sum| Amount::from_millionths(sum.into())).collect();
            for (&(_, at), &amount) in self.overflow.range((group, 0)..(group + 1, 0)) {
                cells[at] += amount;
            }
            let sums = all.entry(self.groups.key(group)).or_default();
            let total = |measure| {
                if measure < measures {
                    cells.iter().skip(measure).step_by(measures).copied().sum()
                } else {
                    Amount::ZERO
                }
            };
            sums.ledger.merge(&ledger);
            sums.ledger[Bucket::InTriangles].add(rows, [0, 1].map(total));
            if cells.len() > sums.cells.len() {
                std::mem::swap(&mut cells, &mut sums.cells);
            }
            sums.cells.iter_mut().zip(cells).for_each(|(sum, amount)| *sum += amount);
        }
        for ((group, origin), amount) in self.paid_since {
            *all.entry(self.groups.key(group))
                .or_default()
                .paid_since
                .entry(origin)
                .or_default() += amount;
        }
        faults.extend(
            self.faults
                .into_iter()
                .map(|(group, fault)| (self.groups.key(group).segment.line, fault)),
        );
    }
}
