//! The excess of each claim over a cap, in two passes.
//!
//! The excess depends on a claim's cumulative, and rows come in any order. Keeping every claim's
//! history would take memory by the row. So the main pass also adds each positive amount to a
//! fixed table of counters, hashed by claim. A counter is at least the highest cumulative of each
//! of its claims, so a second pass need keep only the claims whose counter is over the cap.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU32, Ordering};

use arrow_array::Array;
use runoff_core::triangle::Amount;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::grid::Grid;
use super::{PaymentSource, Placed};
use crate::config::Plan;
use crate::config::handover::SMALL_CLAIMS;
use crate::error::Result;
use crate::ingest::columns::NO_AMOUNT;
use crate::ingest::filter::Sieve;
use crate::ingest::groups::{GroupKey, Groups};
use crate::ingest::ledger::RowAmounts;
use crate::ingest::value::Value;

/// 32 MB.
const MOST_COUNTERS: u64 = 1 << 23;
/// What a counter holds when it has reached the cap.
const FULL: u32 = 1 << 16;

pub struct Screen {
    counters: Vec<AtomicU32>,
    steps_per_millionth: f64,
}

impl Screen {
    pub fn new(cap: Amount, rows: u64) -> Self {
        let size = rows.clamp(1, MOST_COUNTERS).next_power_of_two();
        let counters = (0..size).map(|_| AtomicU32::new(0)).collect();
        Self { counters, steps_per_millionth: f64::from(FULL) / cap.millionths() as f64 }
    }

    fn counter(&self, claim: Value) -> Option<&AtomicU32> {
        // A claim that is a number in one file and text in another is still one claim.
        let hash = match claim {
            Value::Decimal(number, _) => FxBuildHasher.hash_one(number),
            Value::Text(text) => text
                .parse::<i128>()
                .map_or_else(|_| FxBuildHasher.hash_one(text), |n| FxBuildHasher.hash_one(n)),
            _ => return None,
        };
        Some(&self.counters[hash as usize & (self.counters.len() - 1)])
    }

    /// Counts a batch, always rounding up. A row without a claim is marked for the slow path.
    pub fn add(&self, claims: &dyn Array, amounts: &mut [Vec<i64>]) {
        for row in 0..claims.len() {
            let steps = |amounts: &Vec<i64>| match amounts[row] {
                NO_AMOUNT => FULL,
                amount if amount <= 0 => 0,
                amount => (amount as f64 * self.steps_per_millionth + 1.0).min(FULL.into()) as u32,
            };
            match self.counter(Value::at(claims, row)) {
                Some(counter) if counter.load(Ordering::Relaxed) < FULL => {
                    counter
                        .fetch_add(amounts.iter().map(steps).max().unwrap_or(0), Ordering::Relaxed);
                }
                Some(_) => {}
                None => amounts[0][row] = NO_AMOUNT,
            }
        }
    }

    fn may_pass_cap(&self, claim: Value) -> bool {
        self.counter(claim).is_some_and(|counter| counter.load(Ordering::Relaxed) >= FULL)
    }
}

/// The amounts of some claims, by claim and cell.
type Claims = FxHashMap<(Box<str>, usize), RowAmounts>;

fn add(claims: &mut Claims, key: (Box<str>, usize), amounts: RowAmounts) {
    claims.entry(key).or_default().iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += amount);
}

/// Each group's excess by cell, laid out like its sums.
pub fn excess(
    source: &PaymentSource,
    grid: &Grid,
    screen: &Screen,
    plan: &Plan,
) -> Result<BTreeMap<GroupKey, Vec<Amount>>> {
    let Some(claim_column) = source.claim else { return Ok(BTreeMap::new()) };
    let states = source.scan(
        || (Groups::new(&source.keys), Sieve::default(), Vec::<Claims>::new()),
        |(groups, sieve, claims), batch| {
            groups.read(batch)?;
            claims.resize_with(groups.len(), Claims::default);
            source.filters.apply(batch, sieve);
            for row in 0..batch.len() {
                let claim = Value::at(&batch.columns[claim_column], row);
                let is_pooled = source.count.is_some() && claim == Value::Text(SMALL_CLAIMS);
                if !is_pooled
                    && screen.may_pass_cap(claim)
                    && let (Placed::Cell(cell), amounts) =
                        source.place(grid, batch, row, sieve.drops(row))
                {
                    add(
                        &mut claims[groups.of_row[row] as usize],
                        (claim.key().into(), cell),
                        amounts,
                    );
                }
            }
            Ok(true)
        },
    )?;
    let mut all: BTreeMap<GroupKey, Claims> = BTreeMap::new();
    for (groups, _, claims) in states {
        for (group, claims) in claims.into_iter().enumerate() {
            let merged = all.entry(groups.key(group)).or_default();
            claims.into_iter().for_each(|(key, amounts)| add(merged, key, amounts));
        }
    }
    let layer = |(key, claims): (GroupKey, Claims)| {
        let cap = plan.cap_of(&key.segment)?;
        Some((key, excess_by_cell(claims, cap, grid, source.amounts.len())))
    };
    Ok(all.into_iter().filter_map(layer).collect())
}

/// The change in each claim's cumulative above the cap. A recovery comes off the excess first.
fn excess_by_cell(claims: Claims, cap: Amount, grid: &Grid, measures: usize) -> Vec<Amount> {
    let mut moves: Vec<_> = claims.into_iter().collect();
    // Higher indices are earlier, so this puts each claim's cells in the order of time.
    moves.sort_unstable_by(|a, b| b.0.cmp(&a.0));
    let size = moves.iter().map(|((_, cell), _)| (cell + 1) * measures).max();
    let mut cells = vec![Amount::ZERO; size.unwrap_or(0)];
    let above = |cumulative: Amount| (cumulative - cap).max(Amount::ZERO);
    for claim in
        moves.chunk_by(|(a, _), (b, _)| a.0 == b.0 && grid.origin_cells(a.1).contains(&b.1))
    {
        for measure in 0..measures {
            claim.iter().fold(Amount::ZERO, |before, ((_, cell), amounts)| {
                let after = before + amounts[measure];
                cells[cell * measures + measure] += above(after) - above(before);
                after
            });
        }
    }
    cells
}
