//! The declared calendar: origin periods, ages, valuation dates and how an origin is earned.

mod earning;
mod origin;
mod time;

pub use earning::Earning;
pub use origin::Origin;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use time::{Age, Day, Month, ValuationDate};

/// The length of an origin or development period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Grain {
    #[default]
    Year,
    HalfYear,
    Quarter,
    Month,
}

impl Grain {
    pub fn months(self) -> i32 {
        match self {
            Self::Year => 12,
            Self::HalfYear => 6,
            Self::Quarter => 3,
            Self::Month => 1,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Year => "year",
            Self::HalfYear => "half_year",
            Self::Quarter => "quarter",
            Self::Month => "month",
        }
    }
}

/// The event whose date puts a claim in its origin period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum OriginBasis {
    #[default]
    Accident,
    Report,
    Policy,
}

/// A checked calendar: development periods divide origin periods.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Calendar {
    pub origin: Grain,
    pub development: Grain,
    pub year_end_month: i32,
    pub origin_basis: OriginBasis,
    pub policy_term_months: i32,
}

impl Default for Calendar {
    fn default() -> Self {
        Self {
            origin: Grain::Year,
            development: Grain::Year,
            year_end_month: 12,
            origin_basis: OriginBasis::Accident,
            policy_term_months: 12,
        }
    }
}

impl Calendar {
    /// Months from one age to the next.
    pub fn step(&self) -> i32 {
        self.development.months()
    }

    /// The first month of the period of `grain` that holds `month`. Periods follow the year end.
    pub fn period_start(&self, grain: Grain, month: Month) -> Month {
        month - (month.number() - 1 - self.year_end_month).rem_euclid(grain.months())
    }

    /// The end of the last period of `grain` that is wholly before `today`.
    pub fn last_period_end(&self, grain: Grain, today: Day) -> ValuationDate {
        ValuationDate::end_of(self.period_start(grain, today.month()) - 1)
    }

    pub fn earning(&self) -> Earning {
        let term = (self.origin_basis == OriginBasis::Policy).then_some(self.policy_term_months);
        Earning::new(self.origin.months(), term)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn relative_valuation_dates_follow_the_year_end() {
        let last = |year_end_month, grain, today: &str| {
            let calendar = Calendar { year_end_month, ..Calendar::default() };
            calendar.last_period_end(grain, today.parse().unwrap()).to_string()
        };
        assert_eq!(last(12, Grain::Month, "2024-03-31"), "2024-02-29");
        assert_eq!(last(12, Grain::Quarter, "2025-10-01"), "2025-09-30");
        assert_eq!(last(1, Grain::Quarter, "2025-10-01"), "2025-07-31");
        assert_eq!(last(12, Grain::Year, "2025-12-31"), "2024-12-31");
        assert_eq!(last(6, Grain::Year, "2025-07-01"), "2025-06-30");
    }
}
