//! Rows as bytes, which `page/data.js` reads back.
//!
//! A row is a mask of the columns that differ from the row before, then those columns' values.
//! Masks and integers are LEB128, and zero stands for a null.

use super::budget::{Budget, Detail};
use super::exhibits::{Exhibit, Packing};
use crate::error::Result;
use crate::place::Place;
use crate::publish::{Record, RunKey, Store};
use crate::report::heading::Previous;

/// The exhibit's own columns follow `line` and `segment`.
const FIRST: usize = 2;
/// Comes before a number that is written in full.
const IN_FULL: u8 = 1;
/// Past this many hundredths, the page's arithmetic on a packed integer would not be exact.
const MOST_HUNDREDTHS: f64 = (1u64 << 50) as f64;

fn push_unsigned(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Interleaves the signs, after the two values that mark a null and a number in full.
fn push_signed(bytes: &mut Vec<u8>, value: i64) {
    push_unsigned(bytes, ((value << 1) ^ (value >> 63)) as u64 + 2);
}

fn push_exact(bytes: &mut Vec<u8>, value: f64) {
    let hundredths = (value * 100.0 + 0.5f64.copysign(value)) as i64;
    if (hundredths as f64).abs() < MOST_HUNDREDTHS && hundredths as f64 / 100.0 == value {
        push_signed(bytes, hundredths);
    } else {
        bytes.push(IN_FULL);
        bytes.extend(value.to_le_bytes());
    }
}

/// A column's value in the row before.
#[derive(Clone, Default)]
struct Last {
    text: String,
    /// A number's bits, or zero for any text.
    bits: Option<u64>,
}

impl Last {
    /// Appends the value if it has changed or if `is_first`, and says whether it did.
    fn push(&mut self, packing: Packing, cell: Option<(Record, usize)>, out: Output) -> bool {
        let Output { bytes, is_first, listed } = out;
        let mut text = "";
        let bits = cell.and_then(|(row, at)| match packing {
            Packing::Text => row.text(at).map(|value| text = value).and(Some(0)),
            Packing::Listed => {
                let position = listed.iter().position(|&name| row.text(at) == Some(name));
                position.map(|position| position as u64)
            }
            Packing::Integer => row.integer(at).map(|value| value as u64),
            Packing::Date => row.day(at).map(|day| i64::from(day.epoch_days()) as u64),
            Packing::Exact | Packing::Drawn => row.number(at).map(f64::to_bits),
        });
        if !is_first && bits == self.bits && (packing != Packing::Text || text == self.text) {
            return false;
        }
        self.bits = bits;
        match (packing, bits) {
            (Packing::Drawn, _) => {
                let value = bits.map_or(f64::NAN, f64::from_bits) as f32;
                bytes.extend(value.clamp(f32::MIN, f32::MAX).to_le_bytes());
            }
            (_, None) => {
                self.text.clear();
                bytes.push(0);
            }
            (Packing::Text, Some(_)) => {
                text.clone_into(&mut self.text);
                push_unsigned(bytes, text.len() as u64 + 1);
                bytes.extend(text.as_bytes());
            }
            (Packing::Listed | Packing::Integer | Packing::Date, Some(bits)) => {
                push_signed(bytes, bits as i64);
            }
            (Packing::Exact, Some(bits)) => push_exact(bytes, f64::from_bits(bits)),
        }
        true
    }
}

struct Output<'a> {
    bytes: &'a mut Vec<u8>,
    is_first: bool,
    listed: &'a [&'a str],
}

/// An exhibit's rows, in a block for each stretch of one place. A block's first row is written in
/// full, so blocks can be joined.
pub fn pack(
    store: &Store,
    key: &RunKey,
    previous: Option<&Previous>,
    exhibit: &Exhibit,
    budget: &Budget,
) -> Result<Vec<(Place, Vec<u8>)>> {
    let (key, only_model) = match (exhibit.is_previous, previous) {
        (false, _) => (key, None),
        (true, Some(previous)) => (&previous.key, Some(previous.headline_model.as_str())),
        (true, None) => return Ok(Vec::new()),
    };
    let mut columns = vec!["line", "segment"];
    columns.extend(exhibit.columns.iter().map(|(name, _)| name));
    let end = columns.len();
    columns.extend(exhibit.keep.columns());
    let mut blocks: Vec<(Place, Vec<u8>)> = Vec::new();
    let mut detail = Detail::AllModels;
    let mut last = vec![Last::default(); exhibit.columns.len()];
    let mut values = Vec::new();
    store.read(exhibit.table.name, key, &columns, |row| {
        let is_other_model = only_model.is_some() && row.text(FIRST) != only_model;
        if is_other_model || !exhibit.keep.admits(row, end) {
            return;
        }
        let line = row.text(0);
        let segment = row.text(1);
        let is_here =
            |place: &Place| place.line.as_deref() == line && place.segment.as_deref() == segment;
        if !blocks.last().is_some_and(|(place, _)| is_here(place)) {
            let place = Place::new(line, segment);
            detail = budget.detail(&place);
            blocks.push((place, Vec::new()));
        }
        let is_kept = detail.keeps(exhibit.scope, || row.text(FIRST) == Some(budget.headline));
        let Some((_, block)) = blocks.last_mut().filter(|_| is_kept) else { return };
        let is_derived = exhibit.has_fallback && row.number(end - 2).is_some();
        let mut mask = 0;
        values.clear();
        for (index, (&(_, packing), last)) in exhibit.columns.iter().zip(&mut last).enumerate() {
            let at = FIRST + index;
            let cell = (!is_derived || at + 1 < end).then_some((row, at));
            let out =
                Output { bytes: &mut values, is_first: block.is_empty(), listed: exhibit.listed };
            mask |= u64::from(last.push(packing, cell, out)) << index;
        }
        push_unsigned(block, mask);
        block.extend_from_slice(&values);
    })?;
    Ok(blocks)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(value: f64) -> Vec<u8> {
        let mut bytes = Vec::new();
        push_exact(&mut bytes, value);
        bytes
    }

    #[test]
    fn only_whole_hundredths_are_shortened() {
        assert_eq!(packed(0.0), [2]);
        assert_eq!(packed(-0.01), [3]);
        assert_eq!(packed(1.15), [0xe8, 0x01]);
        for value in [0.001, 1.0 / 3.0, 2e13, -1e300] {
            assert_eq!(packed(value), [&[IN_FULL][..], &value.to_le_bytes()].concat());
        }
    }
}
