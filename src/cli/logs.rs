//! What goes to standard error.

use std::io::{self, Write};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::error::Error;
use crate::words;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Beside a progress bar, only errors are logged.
pub fn start(format: LogFormat, has_bar: bool) {
    let level = if has_bar { Level::ERROR } else { Level::INFO };
    // Other crates' logs are left out, because those of a client can hold credentials.
    let own = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
    match format {
        LogFormat::Text => logs.finish().with(own).init(),
        LogFormat::Json => logs.json().finish().with(own).init(),
    }
    // Every panic is caught and reported by whoever catches it; this adds only the place.
    std::panic::set_hook(Box::new(|panic| {
        tracing::warn!(at = panic.location().map(ToString::to_string), "caught a fault")
    }));
}

/// Says why the command stopped.
pub fn fatal(format: LogFormat, error: &Error) {
    match format {
        LogFormat::Text => {
            let _ = writeln!(io::stderr(), "error: {}", words::printable(&error.to_string()));
        }
        LogFormat::Json => tracing::error!("{error}"),
    }
}
