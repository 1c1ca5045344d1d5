//! The `report` command.

use std::path::PathBuf;

use runoff_core::calendar::Day;

use super::workbook::write_workbook;
use super::write_report;
use crate::config::{Pipeline, Valuation};
use crate::error::Result;
use crate::publish::{Store, Writer};

#[derive(clap::Args)]
pub struct Rebuild {
    pipeline: PathBuf,
    /// The run's id [default: the latest run of the valuation date]
    #[arg(long, value_name = "ID")]
    run: Option<String>,
    /// A month end, last_month_end, last_quarter_end or last_year_end [default: the latest that has a run]
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<Valuation>,
    /// The folder that was published to, in place of the pipeline's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also export the exhibits as an Excel workbook
    #[arg(long)]
    xlsx: bool,
}

impl Rebuild {
    /// Writes the files, and returns their paths, one on each line.
    pub fn execute(&self) -> Result<String> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let store = Store::at(&pipeline.output_or(self.output.clone())?);
        let date = self.valuation_date.map(|date| date.resolve(&pipeline.calendar, Day::today()));
        let key = store.choose(&pipeline.name, self.run.as_deref(), date)?.key;
        let writer = Writer::open(&store.root)?;
        let mut paths = vec![write_report(&writer, &key)?];
        if self.xlsx {
            paths.push(write_workbook(&writer, &key)?);
        }
        Ok(paths.iter().map(|path| format!("{}\n", path.display())).collect())
    }
}
