//! The rows of `analysis_of_change` and `roll_forward`.

use runoff_core::review::{Change, RollForward};

use crate::place::Place;
use crate::publish::tables::{AnalysisOfChange, RollForwards};
use crate::publish::{LineKey, Sheet};

/// How one model's balances moved at one place.
#[derive(Clone, Copy)]
pub struct Explanation {
    pub change: Change,
    /// If either run discounts.
    pub discounted_reserve: Option<RollForward>,
    /// If there is a range at both dates.
    pub risk_adjustment: Option<RollForward>,
}

pub struct Explained<'a> {
    pub model: &'a str,
    pub opening_model: &'a str,
    pub explanation: Explanation,
}

/// Every model that has an explanation at one place.
pub struct Account<'a> {
    pub place: Place,
    pub models: Vec<Explained<'a>>,
}

impl Account<'_> {
    pub fn of(&self, model: &str) -> Option<Explanation> {
        self.models.iter().find(|own| own.model == model).map(|own| own.explanation)
    }

    pub fn sheets(&self) -> [(LineKey, Sheet); 2] {
        let key = self.place.line.as_deref().map_or(LineKey::All, LineKey::of);
        [(key.clone(), self.analysis_of_change()), (key, self.roll_forward())]
    }

    fn level(&self) -> &'static str {
        match (&self.place.line, &self.place.segment) {
            (None, _) => "portfolio",
            (Some(_), None) => "line",
            (Some(_), Some(_)) => "segment",
        }
    }

    fn analysis_of_change(&self) -> Sheet {
        AnalysisOfChange::sheet(|push| {
            for own in &self.models {
                let change = own.explanation.change;
                push(AnalysisOfChange {
                    line: self.place.line.as_deref(),
                    segment: self.place.segment.as_deref(),
                    model: own.model,
                    level: self.level(),
                    opening_reserve: change.opening,
                    payments: change.payments,
                    experience: change.experience(),
                    new_origins: change.new_origins,
                    changed_assumptions: change.assumptions,
                    closing_reserve: change.closing,
                    opening_model: own.opening_model,
                });
            }
        })
    }

    fn roll_forward(&self) -> Sheet {
        RollForwards::sheet(|push| {
            for own in &self.models {
                let balances = [
                    ("discounted_reserve", own.explanation.discounted_reserve),
                    ("risk_adjustment", own.explanation.risk_adjustment),
                ];
                for (balance, steps) in balances {
                    let Some(steps) = steps else { continue };
                    push(RollForwards {
                        line: self.place.line.as_deref(),
                        segment: self.place.segment.as_deref(),
                        model: own.model,
                        level: self.level(),
                        balance,
                        opening: steps.opening,
                        payments: steps.payments,
                        unwind: steps.unwind,
                        experience: steps.experience(),
                        new_origins: steps.new_origins,
                        changed_assumptions: steps.assumptions,
                        changed_rates: steps.rates,
                        closing: steps.closing,
                        opening_model: own.opening_model,
                    });
                }
            }
        })
    }
}
