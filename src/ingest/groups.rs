//! Numbering the combinations of line, segment values and currency that rows have.

use rustc_hash::FxHashMap;

use super::columns::Coder;
use super::table::{Batch, Role, Wanted};
use crate::config::Keys;
use crate::error::{Error, Result};
use crate::triangle::SegmentKey;
use crate::{limits, words};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupKey {
    pub segment: SegmentKey,
    pub currency: Option<String>,
}

/// Where the key columns are in a batch.
#[derive(Clone)]
pub struct KeyColumns {
    columns: Vec<usize>,
    has_line: bool,
    has_currency: bool,
}

impl KeyColumns {
    pub fn want(keys: &Keys, wanted: &mut Wanted) -> Self {
        let columns = keys.all().map(|column| wanted.add(column, Role::Key)).collect();
        Self { columns, has_line: keys.line.is_some(), has_currency: keys.currency.is_some() }
    }
}

/// One key column, which splits the groups of the columns before it.
#[derive(Default)]
struct Level {
    coder: Coder,
    names: Vec<String>,
    codes: FxHashMap<String, u32>,
    /// Each group's parent and code.
    groups: Vec<(u32, u32)>,
    by_pair: FxHashMap<(u32, u32), u32>,
    /// `by_pair` for the first parents and codes, at `parent << SHIFT | code`, to spare the hash.
    near: Vec<u32>,
}

impl Level {
    const SHIFT: u32 = 10;
    const NEAR_PARENTS: u32 = 1 << 10;
    const UNSEEN: u32 = u32::MAX;

    fn split(&mut self, batch: &Batch, column: usize, groups: &mut [u32]) {
        let mut coder = std::mem::take(&mut self.coder);
        coder.read(&batch.columns[column], |name| self.code_of(name));
        for (group, &code) in groups.iter_mut().zip(&coder.codes) {
            let near = self.near.get((*group as usize) << Self::SHIFT | code as usize);
            *group = match near {
                Some(&known) if known != Self::UNSEEN && code >> Self::SHIFT == 0 => known,
                _ => self.group_of(*group, code),
            };
        }
        self.coder = coder;
    }

    fn code_of(&mut self, name: &str) -> u32 {
        if let Some(&code) = self.codes.get(name) {
            return code;
        }
        self.codes.insert(name.to_owned(), self.names.len() as u32);
        self.names.push(name.to_owned());
        self.names.len() as u32 - 1
    }

    #[inline(never)]
    fn group_of(&mut self, parent: u32, code: u32) -> u32 {
        let group = *self.by_pair.entry((parent, code)).or_insert_with(|| {
            self.groups.push((parent, code));
            self.groups.len() as u32 - 1
        });
        if parent < Self::NEAR_PARENTS && code >> Self::SHIFT == 0 {
            let at = (parent << Self::SHIFT | code) as usize;
            self.near.resize(self.near.len().max(at + 1), Self::UNSEEN);
            self.near[at] = group;
        }
        group
    }
}

pub struct Groups {
    keys: KeyColumns,
    levels: Vec<Level>,
    /// The group of each row of the batch last read.
    pub of_row: Vec<u32>,
}

impl Groups {
    pub fn new(keys: &KeyColumns) -> Self {
        let levels = keys.columns.iter().map(|_| Level::default()).collect();
        Self { keys: keys.clone(), levels, of_row: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.levels.last().map_or(1, |level| level.groups.len())
    }

    pub fn read(&mut self, batch: &Batch) -> Result<()> {
        self.of_row.clear();
        self.of_row.resize(batch.len(), 0);
        for (level, &column) in self.levels.iter_mut().zip(&self.keys.columns) {
            level.split(batch, column, &mut self.of_row);
        }
        check_count(self.len())
    }

    pub fn key(&self, group: usize) -> GroupKey {
        let mut group = group as u32;
        let name = |level: &Level| {
            let (parent, code) = level.groups[group as usize];
            group = parent;
            level.names[code as usize].clone()
        };
        let mut values: Vec<String> = self.levels.iter().rev().map(name).collect();
        values.reverse();
        let currency = values.pop_if(|_| self.keys.has_currency);
        let line = if self.keys.has_line { values.remove(0) } else { "all".into() };
        GroupKey { segment: SegmentKey { line, values }, currency }
    }
}

pub fn check_count(groups: usize) -> Result<()> {
    if groups <= limits::SEGMENTS {
        return Ok(());
    }
    Err(Error::Run(format!(
        "the source is past the limit of {}; check `segment_by` and `source.columns.line`",
        words::count(limits::SEGMENTS, "segment")
    )))
}
