//! SQL on either side of a run: the aggregation of its payments where they lie, definitions of its
//! tables for other engines, and queries over those tables.

mod aggregate;
#[cfg(feature = "polars")]
pub mod answer;
mod definitions;
mod dialect;
#[cfg(feature = "polars")]
mod execute;
mod statement;
mod views;

pub use aggregate::{Aggregation, SqlEngine};
pub use definitions::{Placement, definitions};
pub use dialect::Dialect;
#[cfg(feature = "polars")]
pub use execute::execute;
pub use statement::statement;
