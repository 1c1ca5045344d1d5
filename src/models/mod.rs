//! Reserving models. Each sees triangles and checked settings, and returns an [`Estimate`].
//!
//! To add one, implement [`Model`] and [`Method`] in a new file and list it in [`methods`].

mod angus;
mod blend;
mod case;
mod chain_ladder;
mod changing_settlement;
mod checks;
mod curves;
mod discount;
mod estimate;
mod exhibits;
mod expected_losses;
mod forecast;
mod hayne;
mod heyer;
mod joint;
mod log_growth;
mod mack;
mod odp_bootstrap;
mod reported_to_paid;
mod schmid;
mod selection;
mod sherman;
mod suite;
mod sum_of_layers;
mod views;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use case::{Case, Ranges};
pub use discount::{Discount, DiscountSettings};
pub use estimate::{Estimate, Omission, Reserve, Spread};
pub use joint::{Copula, JointSum, Part};
pub use selection::{Exclusion, FactorSettings, Selection, Tail};
pub use suite::{Assumptions, Fit, Member, Status, Surroundings};
pub use views::{View, Views};

use crate::error::{Invalid, Note};

pub trait Model: Send + Sync {
    /// Fits one segment. The error is the reason why this model cannot take it.
    fn fit(&self, case: &Case) -> Result<Estimate, Note>;

    /// The models whose estimates this one is built from. They come earlier in the suite.
    fn inputs(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Whether the model is fitted after those before it, and shown their outcomes.
    fn waits(&self) -> bool {
        !self.inputs().is_empty()
    }

    /// Whether the model cannot do without reported losses, whatever its `measure`.
    fn needs_reported(&self) -> bool {
        false
    }
}

/// A model as the pipeline file knows it. The type's fields are its own settings.
pub trait Method: Model + DeserializeOwned + Serialize + JsonSchema + 'static {
    const NAME: &'static str;
    /// Which of the shared settings apply: `measure`, `layer`, `factors` and `tail`.
    const TAKES: &'static [&'static str];
    /// The keys that lead to each setting that may name a CSV file in place of its values.
    const SERIES: &'static [&'static [&'static str]] = &[];

    fn check(&self) -> Result<(), Invalid> {
        Ok(())
    }
}

/// Something to be done with each method's type.
pub trait MethodVisitor {
    fn visit<M: Method>(&mut self);
}

/// Every method, in the order of the manual.
pub fn methods(each: &mut impl MethodVisitor) {
    each.visit::<blend::Blend>();
    each.visit::<chain_ladder::ChainLadder>();
    each.visit::<mack::Mack>();
    each.visit::<odp_bootstrap::OdpBootstrap>();
    each.visit::<expected_losses::BornhuetterFerguson>();
    each.visit::<expected_losses::CapeCod>();
    each.visit::<changing_settlement::ChangingSettlement>();
    each.visit::<reported_to_paid::ReportedToPaid>();
    each.visit::<angus::AngusGeometric>();
    each.visit::<angus::AngusRegression>();
    each.visit::<hayne::Hayne>();
    each.visit::<heyer::Heyer>();
    each.visit::<sherman::Sherman>();
    each.visit::<sherman::ShermanRunoff>();
    each.visit::<schmid::Schmid>();
    each.visit::<sum_of_layers::SumOfLayers>();
}
