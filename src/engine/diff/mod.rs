//! Two versions of a pipeline on the same data. Nothing is published.

mod settings;

use std::collections::BTreeSet;

use runoff_core::calendar::ValuationDate;
pub use settings::SettingChange;

use super::fitting::{Made, fit_segments};
use super::totals::Figures;
use super::{Figure, Progress, progress};
use crate::config::{Pipeline, Valuation};
use crate::error::Result;
use crate::ingest::Input;
use crate::place::Place;

/// What a limit applies to.
#[derive(Clone, Copy, PartialEq)]
pub enum Amount {
    Reserve,
    DiscountedReserve,
    RiskAdjustment,
}

impl Amount {
    const ALL: [Self; 3] = [Self::Reserve, Self::DiscountedReserve, Self::RiskAdjustment];

    pub fn words(self) -> &'static str {
        match self {
            Self::Reserve => "reserve",
            Self::DiscountedReserve => "discounted reserve",
            Self::RiskAdjustment => "risk adjustment",
        }
    }

    fn of(self, figure: Figure) -> Option<f64> {
        match self {
            Self::Reserve => Some(figure.reserve),
            Self::DiscountedReserve => Some(figure.balances.discounted_reserve),
            Self::RiskAdjustment => figure.balances.risk_adjustment,
        }
    }
}

/// One version, with its results.
pub struct Side {
    pub pipeline: Pipeline,
    pub valuation: ValuationDate,
    figures: Figures,
}

impl Side {
    fn fit(
        pipeline: Pipeline,
        valuation: Option<Valuation>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let extract = progress::read(&Input::open(&pipeline)?, valuation, progress)?;
        let results = fit_segments(
            &pipeline,
            &extract,
            &[],
            progress,
            |_, _, _| Made::default(),
            |_| Ok(()),
        )?;
        Ok(Self { pipeline, valuation: extract.valuation, figures: results.figures })
    }

    pub fn figure(&self, place: &Place, model: &str) -> Option<Figure> {
        self.figures.get(place, self.pipeline.plan.position(model)?)
    }

    /// The figure of this version's own lead model.
    pub fn lead(&self, place: &Place) -> Option<Figure> {
        self.figures.get(place, self.pipeline.plan.lead().position)
    }
}

pub struct Diff {
    pub old: Side,
    pub new: Side,
}

/// A segment whose figures differ by these models. The new headline is also compared with the old
/// one, which may be another model.
pub struct ChangedSegment<'a> {
    pub place: &'a Place,
    pub models: Vec<&'a str>,
}

/// Fits both as of `valuation`, or else as of the new pipeline's date.
pub fn diff(
    mut old: Pipeline,
    new: Pipeline,
    valuation: Option<Valuation>,
    progress: &dyn Progress,
) -> Result<Diff> {
    old.follow(&new);
    let valuation = valuation.or(new.valuation);
    let new = Side::fit(new, valuation, progress)?;
    let old = Side::fit(old, Some(Valuation::On(new.valuation)), progress)?;
    Ok(Diff { old, new })
}

impl Diff {
    pub fn settings(&self) -> Vec<SettingChange> {
        settings::changes(&self.old.pipeline.resolved, &self.new.pipeline.resolved)
    }

    /// The new pipeline's models, then those that it dropped.
    pub fn models(&self) -> Vec<&str> {
        let kept = self.new.pipeline.plan.names();
        let is_dropped = |name: &&str| kept.clone().all(|own| own != *name);
        kept.clone().chain(self.old.pipeline.plan.names().filter(is_dropped)).collect()
    }

    fn places(&self) -> BTreeSet<&Place> {
        self.old.figures.places().chain(self.new.figures.places()).collect()
    }

    /// The lines of either version, then the portfolio.
    pub fn totals(&self) -> Vec<&Place> {
        let mut totals: Vec<_> =
            self.places().into_iter().filter(|place| place.segment.is_none()).collect();
        totals.rotate_left(1);
        totals
    }

    /// The segments of either version.
    pub fn segments(&self) -> Vec<&Place> {
        self.places().into_iter().filter(|place| place.segment.is_some()).collect()
    }

    /// Those whose lead reserve moved most come first.
    pub fn changed_segments(&self) -> Vec<ChangedSegment<'_>> {
        let all_models = self.models();
        let mut changed = Vec::new();
        for place in self.segments() {
            let mut models = all_models.clone();
            let lead_moved = self.old.lead(place) != self.new.lead(place);
            models.retain(|&model| {
                (lead_moved && model == self.new.pipeline.plan.lead().name)
                    || self.old.figure(place, model) != self.new.figure(place, model)
            });
            if !models.is_empty() {
                changed.push(ChangedSegment { place, models });
            }
        }
        changed.sort_by(|a, b| self.size_of_move(b.place).total_cmp(&self.size_of_move(a.place)));
        changed
    }

    fn size_of_move(&self, place: &Place) -> f64 {
        let reserve = |side: &Side| side.lead(place).map_or(0.0, |figure| figure.reserve);
        (reserve(&self.new) - reserve(&self.old)).abs()
    }

    /// The amounts that either version's lead model has.
    pub fn amounts(&self) -> impl Iterator<Item = Amount> {
        let has_risk = |place| self.both(place, Amount::RiskAdjustment) != [None, None];
        Amount::ALL.into_iter().filter(move |amount| match amount {
            Amount::Reserve => true,
            Amount::DiscountedReserve => {
                self.old.pipeline.plan.discounts() || self.new.pipeline.plan.discounts()
            }
            Amount::RiskAdjustment => self.totals().into_iter().any(has_risk),
        })
    }

    /// The old amount and the new, each by its version's lead model.
    pub fn both(&self, place: &Place, amount: Amount) -> [Option<f64>; 2] {
        [&self.old, &self.new].map(|side| amount.of(side.lead(place)?))
    }

    /// The totals whose `amount` moved by more than `limit`, a share of the old one. One that
    /// appears or disappears has moved by more than any limit. A line that has no total in either
    /// version is judged by its segments.
    pub fn totals_over(&self, amount: Amount, limit: f64) -> Vec<&Place> {
        let lacks_total = |segment: &&Place| {
            let line = Place { line: segment.line.clone(), segment: None };
            self.both(&line, amount) == [None, None]
        };
        let mut totals = self.totals();
        totals.extend(self.segments().into_iter().filter(lacks_total));
        totals.retain(|place| match self.both(place, amount) {
            [Some(old), Some(new)] => (new - old).abs() > limit * old.abs(),
            [old, new] => old.is_some() != new.is_some(),
        });
        totals
    }

    pub fn is_within(&self, limit: f64) -> bool {
        self.amounts().all(|amount| self.totals_over(amount, limit).is_empty())
    }
}
