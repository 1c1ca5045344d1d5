//! `runoff book`.

use std::path::PathBuf;

use super::Printout;
use crate::config::{Pipeline, Valuation};
use crate::error::Result;
use crate::publish::Booking;

#[derive(clap::Args)]
pub struct Arguments {
    pipeline: PathBuf,
    /// The run's id [default: the latest run]
    #[arg(long, value_name = "ID")]
    run: Option<String>,
    /// Book the latest run of this date
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<Valuation>,
    /// Who signs it
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Take the place of the run that is booked for that date
    #[arg(long)]
    replace: bool,
    /// Book it even if the headline has no reserve for a segment
    #[arg(long)]
    allow_incomplete: bool,
    /// The folder of the results, in place of the pipeline's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn execute(&self) -> Result<Printout> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let booking = Booking {
            run: self.run.as_deref(),
            valuation: self.valuation_date.map(|date| pipeline.date(date)),
            by: self.by.as_deref(),
            note: self.note.as_deref(),
            replaces: self.replace,
            allows_incomplete: self.allow_incomplete,
        };
        let output = pipeline.output_or(self.output.clone())?;
        booking.make(&pipeline.name, &output).map(Printout::summary)
    }
}
