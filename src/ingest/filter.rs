//! Row filters, applied to a batch at a time.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use runoff_core::note::{Code, Note};
use runoff_core::triangle::Amount;
use rustc_hash::FxHashMap;

use super::columns;
use super::columns::{Coder, NO_AMOUNT, NO_DAY};
use super::table::{Batch, Role, Wanted};
use super::value::Value;
use crate::config::{Filter, Test};
use crate::formats::text;

struct FilterRule<'a> {
    filter: &'a Filter,
    column: usize,
    /// The values that the filter lists, and whether each has been met.
    listed: FxHashMap<&'a str, AtomicBool>,
    /// The same in any case and spacing, each with a value that was met and is only nearly listed.
    near: FxHashMap<String, OnceLock<String>>,
}

pub struct Filters<'a>(Vec<FilterRule<'a>>);

/// One thread's working space for [`Filters`].
#[derive(Default)]
pub struct Sieve {
    coders: Vec<Coder>,
    numbers: Vec<i64>,
    /// For each row of the batch last read; empty when there are no filters.
    pub is_dropped: Vec<bool>,
}

impl Sieve {
    pub fn drops(&self, row: usize) -> bool {
        self.is_dropped.get(row) == Some(&true)
    }
}

impl<'a> Filters<'a> {
    pub fn want(filters: &'a [Filter], wanted: &mut Wanted) -> Self {
        let rule = |filter: &'a Filter| {
            let (role, values) = match &filter.test {
                Test::Among { values, .. } => (Role::Key, &values[..]),
                Test::Numbers { .. } => (Role::Number, &[][..]),
                Test::Days { .. } => (Role::Date, &[][..]),
            };
            let listed =
                values.iter().map(|value| (value.as_str(), AtomicBool::new(false))).collect();
            let near = values.iter().map(|value| (text::folded(value), OnceLock::new())).collect();
            FilterRule { filter, column: wanted.add(&filter.column, role), listed, near }
        };
        Self(filters.iter().map(rule).collect())
    }

    /// A range drops only the values that lie outside it. It keeps a missing or unreadable value,
    /// so that a bad row is reported and not hidden.
    pub fn apply(&self, batch: &Batch, sieve: &mut Sieve) {
        sieve.coders.resize_with(self.0.len(), Coder::default);
        sieve.is_dropped.clear();
        sieve.is_dropped.resize(if self.0.is_empty() { 0 } else { batch.len() }, false);
        for (rule, coder) in self.0.iter().zip(&mut sieve.coders) {
            let array = &batch.columns[rule.column];
            let dropped = sieve.is_dropped.iter_mut();
            match rule.filter.test {
                Test::Among { keep, .. } => {
                    coder.read(array, |value| {
                        let met = rule
                            .listed
                            .get(value)
                            .inspect(|met| met.store(true, Ordering::Relaxed));
                        if met.is_none()
                            && let Some(near) = rule.near.get(&text::folded(value))
                        {
                            near.get_or_init(|| value.to_owned());
                        }
                        u32::from(met.is_some() != keep)
                    });
                    dropped.zip(&coder.codes).for_each(|(dropped, &code)| *dropped |= code == 1);
                }
                Test::Numbers { min, max } => {
                    columns::amounts(array, &mut sieve.numbers);
                    for (row, (dropped, &number)) in dropped.zip(&sieve.numbers).enumerate() {
                        let number = match number {
                            NO_AMOUNT => {
                                Value::at(array, row).amount().map_or(f64::NAN, Amount::to_f64)
                            }
                            _ => number as f64 / Amount::SCALE,
                        };
                        *dropped |= number < min || number > max;
                    }
                }
                Test::Days { min, max } => {
                    let kept = min.epoch_days()..=max.epoch_days();
                    for (dropped, day) in dropped.zip(columns::days(array).iter()) {
                        *dropped |= *day != NO_DAY && !kept.contains(day);
                    }
                }
            }
        }
    }

    /// A value that no row has is often a typing error.
    pub fn notices(&self) -> Vec<Note> {
        let mut notices = Vec::new();
        for rule in &self.0 {
            let Test::Among { values, .. } = &rule.filter.test else { continue };
            for value in
                values.iter().filter(|value| !rule.listed[value.as_str()].load(Ordering::Relaxed))
            {
                let message = format!(
                    "No row has the filter's value `{value}` in `{}`.",
                    rule.filter.column.name
                );
                notices.push(Note::new(Code::FilterValueUnmatched, message));
            }
            for (value, near) in values
                .iter()
                .filter_map(|value| Some((value, rule.near[&text::folded(value)].get()?)))
            {
                let name = &rule.filter.column.name;
                let message =
                    format!("The filter's value `{value}` does not match `{near}` in `{name}`.");
                notices.push(Note::new(Code::SimilarNames, message));
            }
        }
        notices
    }
}
