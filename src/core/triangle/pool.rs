//! Several segments added up, for a thin one to borrow from.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::{Amount, Entry, Layer, Segment, Triangles};
use crate::calendar::{Calendar, Origin, ValuationDate};

pub struct Pooled {
    pub losses: Triangles,
    /// For the origins at which every segment with losses has premium.
    pub premium: BTreeMap<Origin, Amount>,
}

/// A line's segments, or all of them. The sum is made only if it is asked for.
pub struct Pool<'a> {
    /// `line` or `portfolio`.
    pub name: &'static str,
    segments: &'a [Segment],
    by_layer: [OnceLock<Option<Pooled>>; 3],
}

impl<'a> Pool<'a> {
    pub fn new(name: &'static str, segments: &'a [Segment]) -> Self {
        Self { name, segments, by_layer: Default::default() }
    }

    /// The paid losses of each origin that is known from its first age to its latest, among the
    /// segments whose ages fall on the valuation date's grid. `None` if there is no such origin.
    pub fn get(
        &self,
        calendar: Calendar,
        valuation: ValuationDate,
        layer: Layer,
    ) -> Option<&Pooled> {
        self.by_layer[layer as usize]
            .get_or_init(|| self.add_up(calendar, valuation, layer))
            .as_ref()
    }

    fn add_up(&self, calendar: Calendar, valuation: ValuationDate, layer: Layer) -> Option<Pooled> {
        // Each cell's sum and count, and each origin's count and premium.
        let mut cells = BTreeMap::<Entry, (Amount, usize)>::new();
        let mut origins = BTreeMap::<Origin, (usize, Option<Amount>)>::new();
        for segment in self.segments {
            let paid = segment.triangles(calendar, valuation, layer).paid;
            for row in paid.rows.iter().filter(|_| paid.is_on_grid()) {
                let is_whole =
                    row.last_observed().is_some_and(|last| row.cumulatives().count() == last + 1);
                if !is_whole || (row.origin.age_at(valuation) - paid.ages[0]) % calendar.step() != 0
                {
                    continue;
                }
                for (column, value) in row.cumulatives() {
                    let cell = cells
                        .entry(Entry { origin: row.origin, age: paid.ages[column] })
                        .or_default();
                    *cell = (cell.0 + Amount::from_f64(value)?, cell.1 + 1);
                }
                let is_empty = row.cumulatives().all(|(_, value)| value == 0.0);
                let own =
                    segment.premium.get(&row.origin).copied().or(is_empty.then_some(Amount::ZERO));
                let origin = origins.entry(row.origin).or_insert((0, Some(Amount::ZERO)));
                *origin = (origin.0 + 1, origin.1.zip(own).map(|(sum, own)| sum + own));
            }
        }
        // A cell that only some of an origin's segments have would make a false link ratio.
        cells.retain(|entry, (_, count)| *count == origins[&entry.origin].0);
        let (entries, gross): (Vec<Entry>, _) =
            cells.into_iter().map(|(entry, (sum, _))| (entry, sum)).unzip();
        let key = self.segments.first().filter(|_| !entries.is_empty())?.key.clone();
        let sum = Segment {
            premium: origins
                .into_iter()
                .filter_map(|(origin, (_, premium))| Some((origin, premium?)))
                .collect(),
            ..Segment::of_cumulatives(key, entries, gross)
        };
        Some(Pooled {
            losses: sum.triangles(calendar, valuation, Layer::Gross),
            premium: sum.premium,
        })
    }
}
