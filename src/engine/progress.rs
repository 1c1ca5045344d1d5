//! How a caller hears of long work.

use crate::config::Valuation;
use crate::error::Result;
use crate::ingest::{Extract, Input};

pub trait Progress: Sync {
    /// A stage starts, with this many rows or segments if that is known.
    fn begin(&self, stage: &'static str, total: Option<u64>);

    /// This many more are done. It is called from any thread.
    fn advance(&self, done: u64);
}

/// Reads the input as a stage of its own.
pub fn read(
    input: &Input,
    valuation: Option<Valuation>,
    progress: &dyn Progress,
) -> Result<Extract> {
    progress.begin("Reading", input.rows());
    input.read(valuation, &|rows| progress.advance(rows))
}
