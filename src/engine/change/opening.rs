//! The previous run's discounted reserves and risk adjustments, and how far its discount has unwound.

use std::collections::BTreeMap;

use runoff_core::calendar::Day;
use runoff_core::estimate::{Discount, View};
use runoff_core::review::{DiscountedPayment, Flows, OpeningRisk};

use crate::config::Pipeline;
use crate::engine::previous::SegmentName;
use crate::error::Result;
use crate::ingest::Extract;
use crate::place::Place;
use crate::publish::tables::{Projections, RiskMeasures};
use crate::publish::{RunKey, Store};

/// One model's, in the discounted view if it had one.
struct Opening {
    is_discounted: bool,
    reserve: f64,
    risk_adjustment: Option<f64>,
    /// For a segment that is still in the data.
    unwind: f64,
}

/// By place and model.
pub struct OpeningBalances(BTreeMap<Place, BTreeMap<String, Opening>>);

impl OpeningBalances {
    /// `settings` are those of the `run`.
    pub fn read(
        store: &Store,
        run: &RunKey,
        settings: &Pipeline,
        extract: &Extract,
    ) -> Result<Self> {
        let mut balances = Self(BTreeMap::new());
        balances.read_measures(store, run)?;
        if settings.plan.discounts() {
            balances.read_unwind(store, run, settings, extract)?;
        }
        Ok(balances)
    }

    /// A segment's opening and unwind. `reserve` is its undiscounted opening.
    pub fn flows(&self, name: &SegmentName, model: &str, reserve: f64) -> Flows {
        let own = self.0.get(&name.place()).and_then(|models| models.get(model));
        Flows {
            opening: own.map_or(reserve, |own| own.reserve),
            unwind: own.map_or(0.0, |own| own.unwind),
            ..Flows::default()
        }
    }

    /// A segment or a line that is new opens at zero.
    pub fn risk(&self, place: &Place, model: &str) -> Option<OpeningRisk> {
        let Some(models) = self.0.get(place) else {
            return Some(OpeningRisk { amount: 0.0, is_discounted: false });
        };
        let own = models.get(model)?;
        Some(OpeningRisk { amount: own.risk_adjustment?, is_discounted: own.is_discounted })
    }

    fn read_measures(&mut self, store: &Store, run: &RunKey) -> Result<()> {
        let columns = ["line", "segment", "model", "origin", "view", "reserve", "risk_adjustment"];
        store.read(RiskMeasures::TABLE.name, run, &columns, |row| {
            if let Some(model) = row.text(2)
                && row.text(3).is_none()
                && row.text(4) != Some(View::OneYear.name())
                && let Some(reserve) = row.number(5)
            {
                let is_discounted = row.text(4) == Some(View::Discounted.name());
                let models = self.0.entry(Place::new(row.text(0), row.text(1))).or_default();
                if is_discounted || !models.contains_key(model) {
                    let risk_adjustment = row.number(6);
                    let own = Opening { is_discounted, reserve, risk_adjustment, unwind: 0.0 };
                    models.insert(model.to_owned(), own);
                }
            }
        })
    }

    fn read_unwind(
        &mut self,
        store: &Store,
        run: &RunKey,
        settings: &Pipeline,
        extract: &Extract,
    ) -> Result<()> {
        let keys = extract.segments.iter().map(|segment| &segment.key);
        let discounts: BTreeMap<Place, &Discount> = keys
            .filter_map(|key| Some((Place::segment(key), settings.plan.discount_of(key)?)))
            .collect();
        let years = |day: Day| f64::from((day.month() - run.valuation.month()).max(0)) / 12.0;
        let elapsed = years(extract.valuation.day());
        let columns = [
            "line",
            "segment",
            "model",
            "origin_start",
            "period_end",
            "payment",
            "discounted_payment",
        ];
        // An origin's periods are published together and in order, so each starts as the last ends.
        let mut path = (Place::PORTFOLIO, String::new(), None);
        let mut start = 0.0;
        store.read(Projections::TABLE.name, run, &columns, |row| {
            let model = row.text(2).unwrap_or_default();
            let own = (Place::new(row.text(0), row.text(1)), model.to_owned(), row.day(3));
            if own != path {
                path = own;
                start = 0.0;
            }
            let (place, ..) = &path;
            if let Some(end) = row.day(4).map(years)
                && let Some(amount) = row.number(5)
                && let Some(present_value) = row.number(6)
                && let Some(discount) = discounts.get(place)
                && let Some(opening) = self.0.get_mut(place).and_then(|own| own.get_mut(model))
            {
                let payment = DiscountedPayment { start, end, amount, present_value };
                opening.unwind += payment.unwind(discount, elapsed);
                start = end;
            }
        })
    }
}
