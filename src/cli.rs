//! The command line. Results go to standard output; logs and progress to standard error.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};
use tracing::Level;

use crate::config::{self, Valuation};
use crate::error::{Error, Result, catch_panic};
use crate::report::Progress;
use crate::run::{self, Options, Outcome};
use crate::warehouse::{self, Dialect};
use crate::{backtest, demo, limits, publish, words};

const EXIT_CODES: &str = "\
Exit codes:
  0  Published
  1  Published, but a fit failed or a segment has no reserve from any model
  2  Nothing published: bad config, bad input or an I/O error";

#[derive(Parser)]
#[command(version, about, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Worker threads [default: one for each core]
    #[arg(long, global = true, value_parser = clap::value_parser!(u16).range(1..=i64::from(limits::THREADS)))]
    threads: Option<u16>,
    /// The form of the logs on standard error
    #[arg(long, global = true, default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
enum Command {
    /// Build the triangles, fit the models and publish the tables
    Run {
        pipeline: PathBuf,
        /// A month end, last_month_end, last_quarter_end or last_year_end, in place of the pipeline's
        #[arg(long, value_name = "DATE")]
        valuation_date: Option<Valuation>,
        /// The folder to publish to, in place of the pipeline's
        #[arg(long, value_name = "DIR")]
        output: Option<PathBuf>,
    },
    /// Refit as of past dates, and score each model against what was paid afterwards
    Backtest {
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
    },
    /// Validate a pipeline against its input's columns, without reading rows
    Check { pipeline: PathBuf },
    /// Write a simulated book of claims and a pipeline, and run it
    Demo {
        #[arg(default_value = "runoff-demo")]
        dir: PathBuf,
        #[command(flatten)]
        size: demo::Size,
        /// Write the files only
        #[arg(long)]
        no_run: bool,
    },
    /// Run SQL over the published results
    Query(warehouse::Query),
    /// Print a JSON Schema, the description of the tables, or their definitions and views in SQL
    Schema {
        #[arg(default_value = "pipeline")]
        of: Described,
        #[command(flatten)]
        placement: warehouse::Placement,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum Described {
    Pipeline,
    Suite,
    Tables,
    Duckdb,
    Spark,
    Trino,
    Athena,
    Bigquery,
}

/// Runs the `runoff` command with the process's arguments.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let has_bar = cli.log_format == LogFormat::Text && std::io::stderr().is_terminal();
    let level = if has_bar { Level::ERROR } else { Level::INFO };
    let logs = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(level)
        .with_target(false);
    match cli.log_format {
        LogFormat::Text => logs.with_ansi(false).init(),
        LogFormat::Json => logs.json().init(),
    }
    // Every panic is caught and reported by whoever catches it; this adds only the place.
    std::panic::set_hook(Box::new(|panic| {
        tracing::warn!(at = panic.location().map(ToString::to_string), "caught a fault")
    }));

    let outcome = catch_panic(|| execute(&cli, &Progress::new(has_bar)));
    match outcome.unwrap_or_else(|fault| Err(Error::Run(format!("internal fault: {fault}")))) {
        Ok(Outcome { summary, is_complete }) => {
            // A closed pipe does not undo what was published, so it must not change the exit code.
            let _ = std::io::stdout().write_all(summary.as_bytes());
            ExitCode::from(u8::from(!is_complete))
        }
        Err(error) => {
            match cli.log_format {
                LogFormat::Text => drop(writeln!(
                    std::io::stderr(),
                    "error: {}",
                    words::printable(&error.to_string())
                )),
                LogFormat::Json => tracing::error!("{error}"),
            }
            ExitCode::from(2)
        }
    }
}

fn execute(cli: &Cli, progress: &Progress) -> Result<Outcome> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from)).build();
    let pool =
        pool.map_err(|cause| Error::Run(format!("cannot start the worker threads: {cause}")))?;
    let printed = |summary| Outcome { summary, is_complete: true };
    let run = |pipeline: &Path, options| run::run(pipeline, options, progress);
    pool.install(|| match &cli.command {
        Command::Run { pipeline, valuation_date, output } => {
            run(pipeline, Options { valuation: *valuation_date, output: output.clone() })
        }
        Command::Backtest { pipeline, as_of, until, output } => {
            backtest::backtest(pipeline, as_of, *until, output.clone(), progress)
        }
        Command::Check { pipeline } => run::check(pipeline).map(printed),
        Command::Demo { dir, size, no_run } => {
            let pipeline = demo::write(dir, size, progress)?;
            let wrote = format!("The demo's pipeline is {}\n", pipeline.display());
            if *no_run {
                return Ok(printed(wrote));
            }
            run(&pipeline, Options::default())
                .map(|outcome| Outcome { summary: outcome.summary + &wrote, ..outcome })
        }
        Command::Query(query) => query.run().map(|()| printed(String::new())),
        Command::Schema { of, placement } => Ok(printed(match of {
            Described::Pipeline => placement.refuse().map(|()| config::pipeline_schema())?,
            Described::Suite => placement.refuse().map(|()| config::suite_schema())?,
            Described::Tables => placement.refuse().map(|()| publish::tables_manual())?,
            Described::Duckdb => warehouse::definitions(Dialect::DuckDb, placement)?,
            Described::Spark => warehouse::definitions(Dialect::Spark, placement)?,
            Described::Trino => warehouse::definitions(Dialect::Trino, placement)?,
            Described::Athena => warehouse::definitions(Dialect::Athena, placement)?,
            Described::Bigquery => warehouse::definitions(Dialect::BigQuery, placement)?,
        })),
    })
}
