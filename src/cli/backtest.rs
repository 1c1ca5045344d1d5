//! `runoff backtest`.

use std::path::PathBuf;

use super::Printout;
use crate::config::{Pipeline, Valuation};
use crate::engine::{self, Progress};
use crate::error::Result;
use crate::report::text;

#[derive(clap::Args)]
pub struct Arguments {
    pipeline: PathBuf,
    /// Month ends, joined by commas [default: the pipeline's valuation date if the data goes on
    /// past it, or else each of the three years before the data ends]
    #[arg(long, value_name = "DATE", value_delimiter = ',', alias = "valuation-date")]
    as_of: Vec<Valuation>,
    /// The month end to which payments are complete [default: the latest cell, or for payments
    /// the pipeline's valuation date]
    #[arg(long, value_name = "DATE")]
    until: Option<Valuation>,
    /// The folder to publish to, in place of the pipeline's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn execute(&self, progress: &dyn Progress) -> Result<Printout> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let backtest =
            engine::backtest(&pipeline, &self.as_of, self.until, self.output.clone(), progress)?;
        Ok(Printout::summary(text::backtest(&pipeline, &backtest))
            .complete_if(backtest.is_complete))
    }
}
