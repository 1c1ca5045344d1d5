//! Development patterns: link ratios, the actuary's selections, curves and tails.

pub(crate) mod curves;
pub mod selection;
