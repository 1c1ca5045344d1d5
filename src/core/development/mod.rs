//! Development patterns: link ratios, the actuary's selections, credibility, curves and tails.

pub mod credibility;
pub(crate) mod curves;
mod gaps;
pub mod selection;
