//! `runoff diff`.

use std::path::PathBuf;

use super::Printout;
use crate::config::{Pipeline, Valuation};
use crate::engine::{self, Progress};
use crate::error::Result;
use crate::report::text;

#[derive(clap::Args)]
pub struct Arguments {
    old: PathBuf,
    new: PathBuf,
    /// For both, in place of the new pipeline's
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<Valuation>,
    /// Exit with 1 if a line's or the portfolio's reserve, discounted reserve or risk adjustment
    /// moves by more than this, such as 5%
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    fail_above: Option<f64>,
}

impl Arguments {
    pub fn execute(&self, progress: &dyn Progress) -> Result<Printout> {
        let old = Pipeline::load(&self.old)?;
        let new = Pipeline::load(&self.new)?;
        let diff = engine::diff(old, new, self.valuation_date, progress)?;
        let is_within = self.fail_above.is_none_or(|limit| diff.is_within(limit));
        Ok(Printout::product(text::diff(&diff, self.fail_above)).complete_if(is_within))
    }
}

/// The sign is required, because 0.05 and 5 could both mean 5%.
fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').and_then(|number| number.parse::<f64>().ok());
    number
        .filter(|&number| number >= 0.0)
        .map(|number| number / 100.0)
        .ok_or("expected a percentage such as 5%")
}
