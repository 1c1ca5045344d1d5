//! The command line. Results go to standard output; logs and progress to standard error.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};
use runoff_core::calendar::Day;
use runoff_core::panics::catch_panic;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::commands::run::{Options, Outcome};
use crate::commands::warehouse::Dialect;
use crate::commands::{backtest, demo, diff, init, run, sql, warehouse};
use crate::config::{Checks, Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::report::Progress;
use crate::{config, limits, publish, words};

const EXIT_CODES: &str = "\
Exit codes:
  0  Published, or nothing had changed
  1  Published, but a fit failed or a segment has no reserve from any model
  2  Nothing published: bad config, bad input, a failed check or an I/O error";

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
    Run(RunArguments),
    /// Look at a file of payments or triangles, and write a pipeline for it
    Init(init::Init),
    /// Sign a run as the one in the accounts for its valuation date
    Book {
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
        /// The folder of the results, in place of the pipeline's
        #[arg(long, value_name = "DIR")]
        output: Option<PathBuf>,
    },
    /// Run two versions of a pipeline on the same data, and print the difference as Markdown
    Diff {
        old: PathBuf,
        new: PathBuf,
        /// For both, in place of the new pipeline's
        #[arg(long, value_name = "DATE")]
        valuation_date: Option<Valuation>,
        /// Exit with 1 if a line's or the portfolio's reserve moves by more than this, such as 5%
        #[arg(long, value_name = "PERCENT", value_parser = percentage)]
        fail_above: Option<f64>,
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
    /// Rebuild a run's HTML report from its tables, and print its path
    Report(crate::report::Rebuild),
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
    /// Print the query that does a pipeline's aggregation in Spark or DuckDB
    Sql(sql::Sql),
    /// Print a JSON Schema, the description of the tables, or their definitions and views in SQL
    Schema {
        #[arg(default_value = "pipeline")]
        of: Described,
        #[command(flatten)]
        placement: warehouse::Placement,
    },
}

#[derive(clap::Args)]
struct RunArguments {
    pipeline: PathBuf,
    /// A month end, last_month_end, last_quarter_end or last_year_end, in place of the pipeline's
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<Valuation>,
    /// Backfill: run each valuation date from this one up to the valuation date, in order
    #[arg(long, value_name = "DATE")]
    from: Option<Valuation>,
    /// The months between a backfill's valuation dates
    #[arg(long, value_name = "MONTHS", default_value_t = 1, requires = "from", value_parser = clap::value_parser!(u8).range(1..))]
    every: u8,
    /// The folder to publish to, in place of the pipeline's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Publish even if nothing has changed
    #[arg(long)]
    force: bool,
    /// Read the result of `runoff sql --handover`, as Parquet, in place of the source
    #[arg(long, value_name = "PATH")]
    handover: Option<PathBuf>,
    /// Let these checks warn and not stop, this once
    #[arg(long, value_name = "CHECK", value_delimiter = ',', value_parser = Checks::NAMES)]
    accept: Vec<String>,
}

impl RunArguments {
    fn execute(&self, progress: &Progress) -> Result<Outcome> {
        let mut pipeline = Pipeline::load(&self.pipeline)?;
        pipeline.checks.accept(&self.accept);
        self.handover.iter().try_for_each(|path| pipeline.take_handover(path))?;
        let options = Options {
            valuation: self.valuation_date,
            output: self.output.clone(),
            is_forced: self.force,
        };
        match self.from {
            Some(from) => run::backfill(&pipeline, from, self.every.into(), &options, progress),
            None => run::run(&pipeline, options, progress),
        }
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
    // Other crates' logs are left out, because those of a client can hold credentials.
    let own = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    let logs = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false);
    match cli.log_format {
        LogFormat::Text => logs.finish().with(own).init(),
        LogFormat::Json => logs.json().finish().with(own).init(),
    }
    // Every panic is caught and reported by whoever catches it; this adds only the place.
    std::panic::set_hook(Box::new(|panic| {
        tracing::warn!(at = panic.location().map(ToString::to_string), "caught a fault")
    }));

    // As a container's first process, the program would otherwise ignore these signals. Stopping at
    // once is safe at any point, as a kill is.
    for signal in [signal_hook::consts::SIGTERM, signal_hook::consts::SIGINT] {
        let always = std::sync::Arc::new(true.into());
        if let Err(cause) =
            signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, always)
        {
            tracing::warn!("cannot listen for signal {signal}: {cause}");
        }
    }

    let outcome = catch_panic(|| print(&cli.command, execute(&cli, &Progress::new(has_bar))?));
    match outcome.unwrap_or_else(|fault| Err(Error::Run(format!("internal fault: {fault}")))) {
        Ok(Outcome { is_complete, .. }) => ExitCode::from(u8::from(!is_complete)),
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

/// A lost summary does not undo what was published, so it is an error only where the text is the
/// whole result. A closed pipe never is.
fn print(command: &Command, outcome: Outcome) -> Result<Outcome> {
    let mut out = std::io::stdout();
    match out.write_all(outcome.summary.as_bytes()).and_then(|()| out.flush()) {
        Err(cause)
            if cause.kind() != std::io::ErrorKind::BrokenPipe
                && matches!(
                    command,
                    Command::Schema { .. } | Command::Sql(_) | Command::Diff { .. }
                ) =>
        {
            Err(Error::Run(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(outcome),
    }
}

fn execute(cli: &Cli, progress: &Progress) -> Result<Outcome> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from)).build();
    let pool =
        pool.map_err(|cause| Error::Run(format!("cannot start the worker threads: {cause}")))?;
    let printed = |summary| Outcome { summary, is_complete: true };

    pool.install(|| match &cli.command {
        Command::Run(arguments) => arguments.execute(progress),
        Command::Book { pipeline, run, valuation_date, by, note, replace, output } => {
            let pipeline = Pipeline::load(pipeline)?;
            let valuation =
                valuation_date.map(|date| date.resolve(&pipeline.calendar, Day::today()));
            let booking = publish::Booking {
                run: run.as_deref(),
                valuation,
                by: by.as_deref(),
                note: note.as_deref(),
                replaces: *replace,
            };
            booking.make(&pipeline.name, &pipeline.output_or(output.clone())?).map(printed)
        }
        Command::Diff { old, new, valuation_date, fail_above } => {
            diff::diff(old, new, *valuation_date, *fail_above, progress)
        }
        Command::Backtest { pipeline, as_of, until, output } => {
            backtest::backtest(pipeline, as_of, *until, output.clone(), progress)
        }
        Command::Sql(sql) => sql.execute().map(printed),
        Command::Init(init) => init.execute(),
        Command::Report(rebuild) => rebuild.execute().map(printed),
        Command::Check { pipeline } => run::check(pipeline).map(printed),
        Command::Demo { dir, size, no_run } => {
            let pipeline = demo::write(dir, size, progress)?;
            let wrote = format!("The demo's pipeline is {}\n", pipeline.display());
            if *no_run {
                return Ok(printed(wrote));
            }
            run::run(
                &Pipeline::load(&pipeline)?,
                Options { is_forced: true, ..Options::default() },
                progress,
            )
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
