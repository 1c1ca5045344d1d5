//! Reserves against what happened next: movement and backtest scores.

mod crps;
mod expected;

pub use crps::crps;
pub use expected::expected;
