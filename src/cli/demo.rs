//! `runoff demo`.

use std::path::PathBuf;

use super::Printout;
use crate::config::Pipeline;
use crate::demo::{self, Size};
use crate::engine::{self, Options, Progress};
use crate::error::Result;
use crate::report::text;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(default_value = "runoff-demo")]
    dir: PathBuf,
    /// Transactions to write
    #[arg(long, default_value_t = 500_000, value_parser = clap::value_parser!(u64).range(1_000..=10_000_000_000))]
    rows: u64,
    /// Regions, which split each of the four lines into segments
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..=25_000))]
    regions: u16,
    /// Accident years
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u8).range(3..=100))]
    years: u8,
    /// Write the files only
    #[arg(long)]
    no_run: bool,
}

impl Arguments {
    pub fn execute(&self, progress: &dyn Progress) -> Result<Printout> {
        let size = Size { rows: self.rows, regions: self.regions, years: self.years };
        let path = demo::write(&self.dir, &size, progress)?;
        let wrote = format!("The demo's pipeline is {}\n", path.display());
        if self.no_run {
            return Ok(Printout::summary(wrote));
        }
        let pipeline = Pipeline::load(&path)?;
        let options = Options { is_forced: true, ..Options::default() };
        let outcome = engine::run(&pipeline, &options, progress)?;
        let summary = text::run(&pipeline, &outcome) + &wrote;
        Ok(Printout::summary(summary).complete_if(outcome.is_complete()))
    }
}
