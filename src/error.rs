//! What stops a run, and what a run merely warns about.

use std::any::Any;
use std::fmt::Display;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A reason to publish nothing. Trouble within one fit is a result, not an `Error`.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A fault in a pipeline or suite file, at `file:line: key`.
    #[error("{place}: {message}")]
    Config { place: String, message: String },
    #[error("{}: {message}", path.display())]
    File { path: PathBuf, message: String },
    #[error("{0}")]
    Run(String),
}

impl Error {
    pub fn file(path: &Path, message: impl Display) -> Self {
        Self::File { path: path.to_owned(), message: message.to_string() }
    }
}

/// Names the file and the action on a lower-level error.
pub trait Context<T> {
    fn on(self, path: &Path, action: &str) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn on(self, path: &Path, action: &str) -> Result<T> {
        self.map_err(|cause| Error::file(path, format!("cannot {action}: {cause}")))
    }
}

/// A stable code for programs and a sentence for people.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub code: &'static str,
    pub message: String,
}

impl Note {
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }
}

/// A setting that parses but is not allowed.
#[derive(Debug)]
pub struct Invalid {
    pub key: &'static str,
    pub message: String,
}

impl Invalid {
    /// Fails with `message` at `key` unless `holds`.
    pub fn unless(holds: bool, key: &'static str, message: impl Display) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self { key, message: message.to_string() }) }
    }
}

/// Runs `work` and turns a panic into its message.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    fn message(payload: Box<dyn Any + Send>) -> String {
        match payload.downcast::<String>() {
            Ok(text) => *text,
            Err(other) => other.downcast_ref::<&str>().unwrap_or(&"unknown fault").to_string(),
        }
    }
    // Callers discard whatever the failed work was building, so no broken state is seen.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(message)
}
