//! `runoff sql`: a pipeline's aggregation as one query, for the engine where the payments lie.

mod cells;
mod engine;
mod handover;
mod relation;
mod rows;

use std::path::PathBuf;

use engine::Engine;
use rows::Rows;
use runoff_core::calendar::Day;

use crate::config::{Kind, Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::formats::number::Mark;
use crate::ingest::Input;

#[derive(clap::Args)]
pub struct Sql {
    pipeline: PathBuf,
    #[arg(long)]
    dialect: Engine,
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

impl Sql {
    pub fn execute(&self) -> Result<String> {
        let (pipeline, engine) = (Pipeline::load(&self.pipeline)?, self.dialect);
        let (source, refuse) = (&pipeline.source, |why| Err(Error::file(&self.pipeline, why)));
        let Kind::Payments(payments) = &source.kind else {
            return refuse("has a source of cells, so there is nothing to aggregate");
        };
        if source.query.is_some() {
            return refuse(
                "has a `source.query`; make that a view in the engine, take it out of the pipeline, and name the view with --table",
            );
        }
        if source.location.format.decimal_mark == Some(Mark::Comma) {
            return refuse(
                "has decimal commas, which the query cannot read; make the amounts numbers in a view",
            );
        }
        let (relation, stored) = match &self.table {
            Some(table) => (relation::table(engine, table)?, None),
            None => {
                let stored = Input::open(&pipeline)?.stored()?;
                (relation::files(engine, &stored)?, Some(stored))
            }
        };
        let rows = Rows { engine, pipeline: &pipeline, payments, stored };
        let rest = if self.handover {
            handover::query(&rows)?
        } else {
            let date = self.valuation_date.or(pipeline.valuation).unwrap_or_default();
            cells::query(&rows, date.resolve(&pipeline.calendar, Day::today()))?
        };
        Ok(format!("{}{rest}\n", rows.query(&relation)?))
    }
}

/// The items of a `select` or a `group by`, one to a line.
fn listed(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(",\n    ")
}
