//! The SQL that a user names: a statement, a file, or one of the shipped queries.

use std::fs;
use std::path::Path;

use crate::error::{Context, Error, Result};
use crate::words;

macro_rules! shipped {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../sql/queries/", $name, ".sql")))),+]
    };
}

const SHIPPED: &[(&str, &str)] = shipped!(
    "cash_flow_by_calendar_year",
    "history",
    "model_comparison",
    "open_warnings",
    "reserve_summary"
);

/// No statement is a single word, so a single word is a name or a path.
pub fn statement(given: &str) -> Result<String> {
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
