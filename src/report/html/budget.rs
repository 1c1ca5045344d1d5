//! How much of each segment a page can carry and still open quickly.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::exhibits::{EXHIBITS, ExhibitScope};
use crate::error::Result;
use crate::place::Place;
use crate::publish::tables::{Fits, Reserves};
use crate::publish::{RunKey, Store};
use crate::report::heading::Heading;
use crate::storage::ParquetFile;

/// Rows of the tables for segments that have every model's working.
const ALL_MODELS_ROWS: f64 = 2e6;
/// Further rows, for segments that have their triangles and the headline model's working.
const HEADLINE_ROWS: f64 = 3e6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Detail {
    AllModels,
    Headline,
    /// Totals, and the headline model's key workings.
    Totals,
}

impl Detail {
    /// Whether a segment keeps a row. Only a working is asked if it `is_headline`.
    pub fn keeps(self, scope: ExhibitScope, is_headline: impl Fn() -> bool) -> bool {
        match (scope, self) {
            (ExhibitScope::Summary, _) | (_, Self::AllModels) => true,
            (ExhibitScope::Losses, Self::Headline) => true,
            (ExhibitScope::KeyWorking, _) | (ExhibitScope::Working, Self::Headline) => {
                is_headline()
            }
            (ExhibitScope::Losses | ExhibitScope::Working, Self::Totals) => false,
        }
    }
}

pub struct Budget<'a> {
    pub headline: &'a str,
    /// Empty if every segment has everything.
    reduced: BTreeMap<Place, Detail>,
}

impl<'a> Budget<'a> {
    /// Gives the most detail to the segments with the largest reserves.
    pub fn plan(store: &Store, key: &RunKey, heading: &'a Heading) -> Result<Self> {
        let headline = heading.headline_model.as_str();
        let losses = rows(store, key, |scope| scope == ExhibitScope::Losses)?;
        let workings = rows(store, key, ExhibitScope::is_working)?;
        if losses + workings <= ALL_MODELS_ROWS {
            return Ok(Self { headline, reduced: BTreeMap::new() });
        }
        let mut sizes = BTreeMap::new();
        let columns = ["line", "segment", "model", "level", "reserve"];
        for table in [Fits::TABLE, Reserves::TABLE] {
            store.read(table.name, key, &columns, |row| {
                let is_total = row.text(3).is_none_or(|level| level == "segment");
                if is_total && row.text(2) == Some(headline) {
                    let place = Place::new(row.text(0), row.text(1));
                    sizes.insert(place, row.number(4).map_or(0.0, f64::abs));
                }
            })?;
        }
        let mut ranked: Vec<(Place, f64)> = sizes.into_iter().collect();
        ranked.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let details = details(ranked.len(), heading.models.len(), losses, workings);
        let reduced = ranked.into_iter().zip(details).map(|((place, _), detail)| (place, detail));
        Ok(Self { headline, reduced: reduced.collect() })
    }

    pub fn detail(&self, place: &Place) -> Detail {
        self.reduced.get(place).copied().unwrap_or(Detail::AllModels)
    }
}

/// The detail of each segment in turn, if each has an even share of the rows.
fn details(segments: usize, models: usize, losses: f64, workings: f64) -> Vec<Detail> {
    let room = |limit: f64, rows: f64| (limit / rows * segments as f64) as usize;
    let full = room(ALL_MODELS_ROWS, losses + workings);
    let lesser = room(HEADLINE_ROWS, losses + workings / models as f64);
    let detail = |rank: usize| match rank.checked_sub(full) {
        None => Detail::AllModels,
        Some(rank) if rank < lesser || full == 0 && rank == 0 => Detail::Headline,
        Some(_) => Detail::Totals,
    };
    (0..segments).map(detail).collect()
}

/// The number of rows in the tables behind some scopes' exhibits, from the files' footers.
fn rows(store: &Store, key: &RunKey, is_counted: fn(ExhibitScope) -> bool) -> Result<f64> {
    let exhibits =
        EXHIBITS.iter().filter(|exhibit| is_counted(exhibit.scope) && !exhibit.is_previous);
    let tables: BTreeSet<&str> = exhibits.map(|exhibit| exhibit.table.name).collect();
    let mut rows = 0;
    for table in tables {
        for file in store.files(table, key)? {
            rows += ParquetFile::open(&file)?.rows();
        }
    }
    Ok(rows as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn detail_falls_with_rank_once_the_rows_run_out() {
        let counts = |details: Vec<Detail>| {
            assert!(details.is_sorted_by_key(|&detail| detail as u8));
            [Detail::AllModels, Detail::Headline, Detail::Totals]
                .map(|kind| details.iter().filter(|&&detail| detail == kind).count())
        };
        assert_eq!(counts(details(4_096, 7, 4e6, 28e6)), [256, 1_536, 2_304]);
        assert_eq!(counts(details(100, 7, 0.5e6, 3.5e6)), [50, 50, 0]);
        assert_eq!(counts(details(2, 1, 1e8, 1e8)), [0, 1, 1]);
    }

    #[test]
    fn the_smallest_segment_keeps_the_headlines_credibility_and_weights() {
        let is_kept = |name: &str, is_headline: bool| {
            let exhibit = EXHIBITS.iter().find(|exhibit| exhibit.name == name).unwrap();
            Detail::Totals.keeps(exhibit.scope, || is_headline)
        };
        assert!(["standing", "weights", "origins"].iter().all(|name| is_kept(name, true)));
        assert!(!is_kept("weights", false));
        assert!(!is_kept("factors", true));
    }
}
