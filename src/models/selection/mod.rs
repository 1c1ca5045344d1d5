//! Factor selection, which the link-ratio models share.
//!
//! [`LinkRatios`] says which observed ratios count. [`Pattern`] averages them and lays the
//! actuary's own factors and the tail over the result.

mod cautions;
mod given;
mod link_ratios;
mod pattern;
mod settings;
mod tail;
#[cfg(test)]
mod tests;

pub use given::Development;
pub use link_ratios::{Link, LinkRatios, NEGATIVE, NO_LOGARITHM, ZERO};
pub use pattern::{Pattern, Step};
pub use settings::{Average, Exclusion, FactorSettings, Selection, SetFactor};
pub use tail::Tail;
