//! `runoff sql`.

use std::path::PathBuf;

use super::Printout;
use crate::config::{Pipeline, Valuation};
use crate::error::Result;
use crate::warehouse::{Aggregation, SqlEngine};

#[derive(clap::Args)]
pub struct Arguments {
    pipeline: PathBuf,
    #[arg(long)]
    dialect: SqlEngine,
    /// Read this table or view, such as lake.claims.payments, in place of the source's path
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// A month end, last_month_end, last_quarter_end or last_year_end, in place of the pipeline's
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<Valuation>,
    /// Return what `runoff run --handover` reads: cells by month, and the rows that are set aside
    #[arg(long)]
    handover: bool,
}

impl Arguments {
    pub fn execute(&self) -> Result<Printout> {
        let aggregation = Aggregation {
            engine: self.dialect,
            table: self.table.as_deref(),
            valuation: self.valuation_date,
            is_handover: self.handover,
        };
        aggregation.query(&Pipeline::load(&self.pipeline)?).map(Printout::product)
    }
}
