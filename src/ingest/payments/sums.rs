//! What the payments of one group add up to.

use std::collections::BTreeMap;

use runoff_core::calendar::Origin;
use runoff_core::triangle::{Amount, Amounts, ByMeasure, Entry, Lags, Segment, SegmentKey};

use super::grid::Grid;
use crate::ingest::ledger::Ledger;

/// Each measure's amounts, in the order of the grid's cells. Cells past the end are zero.
pub type GridAmounts = ByMeasure<Vec<Amount>>;

pub struct Sums {
    pub cells: GridAmounts,
    /// The part of `cells` above the cap, if any claim may have passed it.
    pub excess: Option<GridAmounts>,
    pub ledger: Ledger,
    pub paid_since: BTreeMap<Origin, Amount>,
    pub lags: Box<Lags>,
}

impl Sums {
    /// Nothing yet, for the measures that have a column.
    pub fn new(columns: &ByMeasure<usize>) -> Self {
        Self {
            cells: columns.map(|_, _| Vec::new()),
            excess: None,
            ledger: Ledger::default(),
            paid_since: BTreeMap::new(),
            lags: Box::new(Lags::NONE),
        }
    }

    /// The cells of the group's triangle. A group with no payment in a cell has none.
    pub fn cell_count(&self, grid: &Grid) -> usize {
        match self.cells.paid.len() {
            0 => 0,
            reached => reached.max(grid.declared_cells()),
        }
    }

    /// `None` for a group that has no triangle.
    pub fn into_segment(
        self,
        key: &SegmentKey,
        cap: Option<Amount>,
        grid: &Grid,
    ) -> Option<Segment> {
        let count = self.cell_count(grid);
        if count == 0 {
            return None;
        }
        let mut entries: Vec<Entry> = grid.entries().take(count).collect();
        entries.reverse();
        let amounts = self.cells.map(|measure, gross| {
            let excess = self.excess.as_ref().and_then(|excess| excess.get(measure));
            let excess = excess.map(Vec::as_slice).unwrap_or_default();
            Amounts {
                gross: oldest_first(gross, entries.len()),
                excess: if cap.is_some() {
                    oldest_first(excess, entries.len())
                } else {
                    Vec::new()
                },
            }
        });
        Some(Segment {
            key: key.clone(),
            entries,
            is_cumulative: false,
            first_age: None,
            amounts,
            cap,
            premium: BTreeMap::new(),
            carried: BTreeMap::new(),
            paid_since: self.paid_since,
            lags: Some(self.lags),
        })
    }
}

/// The grid runs from the newest cell back, and a segment from the oldest forward.
fn oldest_first(cells: &[Amount], count: usize) -> Vec<Amount> {
    (0..count).rev().map(|cell| cells.get(cell).copied().unwrap_or_default()).collect()
}
