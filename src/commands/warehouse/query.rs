//! `runoff query`: its arguments, and the SQL that they stand for.

use std::fs;
use std::path::{Path, PathBuf};

use crate::config::Pipeline;
use crate::error::{Context, Error, Result};
use crate::words;

macro_rules! shipped {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../../sql/queries/", $name, ".sql")))),+]
    };
}

const SHIPPED: &[(&str, &str)] = shipped!(
    "cash_flow_by_calendar_year",
    "history",
    "model_comparison",
    "open_warnings",
    "reserve_summary"
);

#[derive(clap::Args)]
pub struct Query {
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

impl Query {
    /// Writes the answer to standard output.
    pub fn run(&self) -> Result<()> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let output = pipeline.output_or(self.output.clone())?;
        self.answer(&output, &pipeline.name, &statement(&self.sql)?)
    }

    #[cfg(feature = "polars")]
    fn answer(&self, output: &Path, pipeline: &str, sql: &str) -> Result<()> {
        use std::io::{BufWriter, ErrorKind, Write};

        let answer = super::engine::execute(output, pipeline, sql)?;
        let mut out = BufWriter::new(std::io::stdout().lock());
        let written = match self.format {
            Format::Table => super::print::table(&answer, &mut out),
            Format::Csv => super::print::csv(&answer, &mut out),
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
            words::NEEDS_POLARS
        )))
    }
}

/// No statement is a single word, so a single word is a name or a path.
fn statement(given: &str) -> Result<String> {
    let path = Path::new(given);
    if let Some((_, sql)) = SHIPPED.iter().find(|(name, _)| *name == given) {
        Ok((*sql).into())
    } else if path.exists() || (given.ends_with(".sql") && !given.contains("--")) {
        Ok(fs::read_to_string(path).on(path, "read")?.trim_start_matches('\u{feff}').into())
    } else if given.contains(char::is_whitespace) {
        Ok(given.into())
    } else {
        let choices = words::choices(given, SHIPPED.iter().map(|(name, _)| *name));
        Err(Error::Run(format!("`{given}` is not SQL, a file, or one of the queries {choices}")))
    }
}
