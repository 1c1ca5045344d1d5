//! SQL over the published tables: definitions for other engines, and `runoff query`.

mod definitions;
mod dialect;
#[cfg(feature = "polars")]
mod engine;
#[cfg(feature = "polars")]
mod print;
mod query;
mod views;

pub use definitions::{Placement, definitions};
pub use dialect::Dialect;
pub use query::Query;
