//! `runoff query`.

use std::path::{Path, PathBuf};

use super::Printout;
use crate::config::Pipeline;
use crate::error::{Error, Result};
use crate::warehouse;

#[derive(clap::Args)]
pub struct Arguments {
    pipeline: PathBuf,
    /// One SQL statement, a file that holds one, or cash_flow_by_calendar_year, history,
    /// model_comparison, open_warnings or reserve_summary
    #[arg(value_name = "SQL_OR_FILE", allow_hyphen_values = true)]
    sql: String,
    /// The folder to read, in place of the pipeline's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The form of the answer
    #[arg(long, default_value = "table")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Aligned columns, with rounded numbers
    Table,
    /// Every value in full
    Csv,
}

impl Arguments {
    /// An answer may be long, so it is written as it is formatted and leaves nothing to print.
    pub fn execute(&self) -> Result<Printout> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let output = pipeline.output_or(self.output.clone())?;
        self.answer(&output, &pipeline.name, &warehouse::statement(&self.sql)?)?;
        Ok(Printout::summary(String::new()))
    }

    #[cfg(feature = "polars")]
    fn answer(&self, output: &Path, pipeline: &str, sql: &str) -> Result<()> {
        use std::io::{BufWriter, ErrorKind, Write};

        use crate::report::text::answer;

        let columns = warehouse::execute(output, pipeline, sql)?;
        let mut out = BufWriter::new(std::io::stdout().lock());
        let written = match self.format {
            Format::Table => answer::table(&columns, &mut out),
            Format::Csv => answer::csv(&columns, &mut out),
        };
        // A reader may stop early, but a full disk must not pass for a whole answer.
        match written.and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Run(format!("cannot write the answer: {cause}")))
            }
            _ => Ok(()),
        }
    }

    #[cfg(not(feature = "polars"))]
    fn answer(&self, _output: &Path, _pipeline: &str, _sql: &str) -> Result<()> {
        Err(Error::Run(format!(
            "{}, or use DuckDB with `runoff schema duckdb`",
            crate::words::NEEDS_POLARS
        )))
    }
}
