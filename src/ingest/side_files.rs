//! Premium and carried reserves: one amount for each segment and origin, in a file of their own.

use std::collections::BTreeMap;

use runoff_core::calendar::Origin;
use runoff_core::note::{Code, Note};
use runoff_core::triangle::{Amount, Segment, SegmentKey};

use super::Found;
use super::groups::{Groups, KeyColumns};
use super::ledger::Fault;
use super::table::{InputTable, Position, Role, Wanted};
use super::value::Value;
use crate::config::{Pipeline, SideFile};
use crate::error::Result;
use crate::{limits, words};

pub struct SideSource {
    pub table: InputTable,
    keys: KeyColumns,
    origin: Option<usize>,
    amount: usize,
}

/// A file without origins has one amount for each segment.
type ByOrigin<T> = BTreeMap<Option<Origin>, T>;

impl SideSource {
    pub fn open(file: &SideFile) -> Result<Self> {
        let mut wanted = Wanted::default();
        Ok(Self {
            keys: KeyColumns::want(&file.keys, &mut wanted),
            origin: file.origin.as_ref().map(|column| wanted.add(column, Role::Origin)),
            amount: wanted.add(&file.amount, Role::Number),
            table: InputTable::open(&file.location, wanted)?,
        })
    }

    pub fn attach_premium(&self, pipeline: &Pipeline, found: &mut Found) -> Result<()> {
        self.attach(
            pipeline,
            found,
            ("premium", Code::PremiumMissing, Code::PremiumUnmatched),
            |segment, amounts| {
                segment.premium = amounts
                    .into_iter()
                    .filter_map(|(origin, amount)| Some((origin?, amount)))
                    .collect();
                segment.origins().all(|cells| segment.premium.contains_key(&cells[0].origin))
            },
        )
    }

    pub fn attach_carried(&self, pipeline: &Pipeline, found: &mut Found) -> Result<()> {
        self.attach(
            pipeline,
            found,
            ("a carried reserve", Code::CarriedMissing, Code::CarriedUnmatched),
            |segment, amounts| {
                segment.carried = amounts;
                !segment.carried.is_empty()
            },
        )
    }

    /// Hands each segment its amounts for the origins that have begun. `take` says whether they
    /// are enough.
    fn attach(
        &self,
        pipeline: &Pipeline,
        found: &mut Found,
        (what, missing, unmatched): (&str, Code, Code),
        take: impl Fn(&mut Segment, ByOrigin<Amount>) -> bool,
    ) -> Result<()> {
        let mut all = self.read(pipeline)?;
        let is_kept = |origin: Origin| {
            pipeline.origins.contains(origin) && origin.start() <= found.valuation.month()
        };
        let mut lacking = Vec::new();
        for segment in &mut found.segments {
            let own = all.remove(&segment.key).unwrap_or_default().into_iter();
            let kept = own
                .filter(|(origin, _)| origin.is_none_or(is_kept))
                .map(|(origin, (amount, _))| (origin, amount));
            if !take(segment, kept.collect()) {
                lacking.push(segment.key.title());
            }
        }
        found.ledgers.iter().for_each(|(key, _)| drop(all.remove(&key.segment)));
        for (code, names, sentence) in [
            (missing, lacking, format!("These segments, or some of their origins, lack {what}")),
            (
                unmatched,
                all.keys().map(SegmentKey::title).collect(),
                format!("These segments have {what} but no row of losses, and so no reserve"),
            ),
        ] {
            if !names.is_empty() {
                found.notices.push(Note::new(code, format!("{sentence}: {}.", words::list(names))));
            }
        }
        Ok(())
    }

    fn read(
        &self,
        pipeline: &Pipeline,
    ) -> Result<BTreeMap<SegmentKey, ByOrigin<(Amount, Position)>>> {
        let (mut keys, mut groups) = (Groups::new(&self.keys), Vec::new());
        self.table.read_all(limits::SMALL_SOURCE_ROWS, |batch| {
            keys.read(batch)?;
            groups.resize_with(keys.len(), ByOrigin::new);
            let add = |(row, &group): (usize, &u32)| {
                let origin = self.origin.map(|column| {
                    Fault::read(batch, row, column, |value| value.origin(&pipeline.calendar))
                });
                let amount = Fault::read(batch, row, self.amount, Value::amount)?;
                match groups[group as usize]
                    .insert(origin.transpose()?, (amount, batch.position(row)))
                {
                    None => Ok(()),
                    Some((_, first)) => {
                        let keys = if self.origin.is_some() {
                            "segment and origin are"
                        } else {
                            "segment, whose `origin` is not mapped, is"
                        };
                        let message = format!("this {keys} also in {}", self.table.describe(first));
                        Err(Fault::at(
                            batch,
                            row,
                            self.origin.unwrap_or(self.amount),
                            Note::new(Code::Repeated, message),
                        ))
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
