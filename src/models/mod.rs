//! Reserving models. Each sees triangles and checked settings, and returns an [`Estimate`].
//!
//! To add one, implement [`Model`] and [`Method`] in a new file and list it in [`methods`].

mod case;
mod chain_ladder;
mod checks;
mod discount;
mod estimate;
mod exhibits;
mod forecast;
mod joint;
mod mack;
mod schmid;
mod selection;
mod suite;
mod sum_of_layers;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use case::{Case, Ranges};
pub use discount::Discount;
pub use estimate::{Estimate, Omission, Reserve, Spread};
pub use joint::{Copula, JointSum, Part};
pub use selection::{Exclusion, FactorSettings, Selection, Tail};
pub use suite::{Assumptions, Fit, Member, Status};

use crate::error::{Invalid, Note};

pub trait Model: Send + Sync {
    /// Fits one segment. The error is the reason why this model cannot take it.
    fn fit(&self, case: &Case) -> Result<Estimate, Note>;

    /// The models whose estimates this one is built from. They come earlier in the suite.
    fn inputs(&self) -> &[String] {
        &[]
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
    each.visit::<chain_ladder::ChainLadder>();
    each.visit::<mack::Mack>();
    each.visit::<schmid::Schmid>();
    each.visit::<sum_of_layers::SumOfLayers>();
}
