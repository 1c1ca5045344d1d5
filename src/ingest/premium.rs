//! Premium by segment and origin, from a file of its own.

use std::collections::BTreeMap;

use super::Found;
use super::groups::{Groups, KeyColumns};
use super::ledger::Fault;
use super::table::{Position, Role, Table, Wanted};
use super::value::Value;
use crate::calendar::Origin;
use crate::config::{Pipeline, Premium};
use crate::error::{Note, Result};
use crate::triangle::{Amount, SegmentKey};
use crate::words;

pub struct Source {
    table: Table,
    keys: KeyColumns,
    origin: usize,
    amount: usize,
}

type ByOrigin = BTreeMap<Origin, (Amount, Position)>;

impl Source {
    pub fn open(premium: &Premium) -> Result<Self> {
        let mut wanted = Wanted::default();
        Ok(Self {
            keys: KeyColumns::want(&premium.keys, &mut wanted),
            origin: wanted.add(&premium.origin, Role::Origin),
            amount: wanted.add(&premium.amount, Role::Number),
            table: Table::open(&premium.location, wanted, true)?,
        })
    }

    /// Gives each segment its premium for the origins that have begun.
    pub fn attach(&self, pipeline: &Pipeline, found: &mut Found) -> Result<()> {
        let mut premiums = self.read(pipeline)?;
        let is_kept = |origin: Origin| {
            pipeline.origins.contains(origin) && origin.start() <= found.valuation.month()
        };
        let mut lacking = Vec::new();
        for segment in &mut found.segments {
            let own = premiums.remove(&segment.key).unwrap_or_default().into_iter();
            segment.premium = own
                .filter(|(origin, _)| is_kept(*origin))
                .map(|(origin, (amount, _))| (origin, amount))
                .collect();
            if segment.origins().any(|cells| !segment.premium.contains_key(&cells[0].origin)) {
                lacking.push(segment.key.title());
            }
        }
        found.ledgers.iter().for_each(|(key, _)| drop(premiums.remove(&key.segment)));
        let unmatched = premiums.keys().map(SegmentKey::title).collect();
        for (code, names, sentence) in [
            ("premium_missing", lacking, "Some origins of these segments have no premium"),
            (
                "premium_unmatched",
                unmatched,
                "These segments have premium but no row of losses, and so no reserve",
            ),
        ] {
            if !names.is_empty() {
                found.notices.push(Note::new(code, format!("{sentence}: {}.", words::list(names))));
            }
        }
        Ok(())
    }

    fn read(&self, pipeline: &Pipeline) -> Result<BTreeMap<SegmentKey, ByOrigin>> {
        let (mut keys, mut groups) = (Groups::new(&self.keys), Vec::new());
        super::read_small(&self.table, |batch| {
            keys.read(batch)?;
            groups.resize_with(keys.len(), ByOrigin::new);
            let add = |(row, &group): (usize, &u32)| {
                let origin =
                    Fault::read(batch, row, self.origin, |value| value.origin(&pipeline.calendar))?;
                let amount = Fault::read(batch, row, self.amount, Value::amount)?;
                match groups[group as usize].insert(origin, (amount, batch.position(row))) {
                    None => Ok(()),
                    Some((_, first)) => {
                        let message = format!(
                            "this segment and origin are also in {}",
                            self.table.describe(first)
                        );
                        Err(Fault::at(batch, row, self.origin, Note::new("two_premiums", message)))
                    }
                }
            };
            keys.of_row
                .iter()
                .enumerate()
                .try_for_each(add)
                .map_err(|fault| fault.error(&self.table, ""))?;
            Ok(true)
        })?;
        Ok(groups
            .into_iter()
            .enumerate()
            .map(|(group, own)| (keys.key(group).segment, own))
            .collect())
    }
}
