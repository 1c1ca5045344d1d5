//! One fit against its outcome.

use super::Interval;
use super::crps::crps;
use crate::calendar::Age;
use crate::estimate::{Estimate, Fit, Ranges, Spread, Status};
use crate::note::Code;
use crate::triangle::Amount;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScoreStatus {
    /// How the fit went.
    Fitted(Status),
    /// There is no outcome to set a fit against.
    Unscored,
}

impl ScoreStatus {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fitted(status) => status.name(),
            Self::Unscored => "unscored",
        }
    }
}

/// How near a reserve came to its outcome.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    pub horizon: Age,
    pub reserve: f64,
    pub actual: f64,
    pub crps: f64,
    /// What makes segments of different sizes comparable: the premium, or else the losses paid by
    /// the horizon.
    pub scale: f64,
    pub is_scaled_by_premium: bool,
}

impl Accuracy {
    fn of(estimate: &Estimate, actual: f64, premium: Option<Amount>) -> Self {
        let reserve = estimate.reserve();
        let paid_by_horizon = reserve.paid_to_date.unwrap_or(0.0) + actual;
        Self {
            horizon: estimate.horizon,
            reserve: reserve.unpaid,
            actual,
            crps: score(estimate.spread.as_ref(), reserve.unpaid, actual),
            scale: premium.map_or(paid_by_horizon, Amount::to_f64),
            is_scaled_by_premium: premium.is_some(),
        }
    }
}

/// The CRPS of a spread, or of a reserve that has none.
pub(super) fn score(spread: Option<&Spread>, reserve: f64, actual: f64) -> f64 {
    crps(|p| spread.map_or(reserve, |spread| spread.distribution.quantile(p)), actual)
}

/// Where an outcome fell in a reserve's distribution.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub interval: Interval,
    pub percentile: f64,
    pub is_covered: bool,
}

impl Coverage {
    pub(super) fn of(spread: &Spread, actual: f64, ranges: &Ranges) -> Self {
        let interval = Interval::of(spread, ranges);
        Self {
            interval,
            percentile: spread.distribution.percentile(actual),
            is_covered: interval.contains(actual),
        }
    }
}

/// One model's record on one segment, as of one date.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub status: ScoreStatus,
    pub reason: Option<Code>,
    pub accuracy: Option<Accuracy>,
    /// Only for a model with a distribution.
    pub coverage: Option<Coverage>,
}

impl Score {
    pub fn unscored(reason: Code) -> Self {
        Self { status: ScoreStatus::Unscored, reason: Some(reason), accuracy: None, coverage: None }
    }

    /// `outcome` gives what was later paid on the losses of an estimate, if that is known.
    pub fn of(
        fit: &Fit,
        outcome: impl FnOnce(&Estimate) -> Option<f64>,
        premium: Option<Amount>,
        ranges: &Ranges,
    ) -> Self {
        let status = ScoreStatus::Fitted(fit.status);
        let reason = fit.notes.first().map(|note| note.code);
        let Some(estimate) = &fit.estimate else {
            return Self { status, reason, accuracy: None, coverage: None };
        };
        let Some(actual) = outcome(estimate) else { return Self::unscored(Code::NoOutcome) };
        Self {
            status,
            reason,
            accuracy: Some(Accuracy::of(estimate, actual, premium)),
            coverage: estimate.spread.as_ref().map(|spread| Coverage::of(spread, actual, ranges)),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.status == ScoreStatus::Fitted(Status::Failed)
    }
}
