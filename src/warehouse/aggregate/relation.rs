//! What the query reads from: a table, or the same files that a run would read.

use std::path::Path;

use glob::{MatchOptions, Pattern};

use super::engine::SqlEngine;
use crate::error::{Context, Error, Result};
use crate::ingest::Stored;
use crate::storage;

pub fn table(engine: SqlEngine, name: &str) -> Result<String> {
    let parts = name.split('.').map(|part| engine.name(part));
    Ok(parts.collect::<Result<Vec<_>>>()?.join("."))
}

pub fn files(engine: SqlEngine, stored: &Stored) -> Result<String> {
    let start = stored.root.as_ref().unwrap_or(&stored.files[0]);
    let absolute = match storage::is_remote(start) {
        true => start.clone(),
        false => Path::new(".").join(start).canonicalize().on(start, "find")?,
    };
    let absolute = absolute.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let absolute = absolute.trim_end_matches('/');
    let within = stored.files.iter().map(|file| file.strip_prefix(start).unwrap_or(file));
    let within: Vec<&Path> = within.filter(|_| stored.root.is_some()).collect();
    let uneven = || {
        let message = "its files lie at several depths, and no one pattern of this engine's finds \
                       them all; declare a table over them, and name it with --table";
        Error::file(start, message)
    };
    match engine {
        SqlEngine::Spark => {
            let escaped = |c: char| ["\\".repeat(usize::from(r"\{}[]*?".contains(c))), c.into()];
            let rest = spark_pattern(&stored.pattern, &within).ok_or_else(uneven)?;
            let path = absolute.chars().flat_map(escaped).chain([rest]).collect::<String>();
            Ok(format!("parquet.{}", engine.name(&path)?))
        }
        SqlEngine::Duckdb => {
            let rest = duckdb_pattern(&stored.pattern, &within).ok_or_else(uneven)?;
            // Unfinished work lies in folders such as `_temporary`.
            let own = format!("substr(runoff_file, {})", absolute.chars().count() + 1);
            Ok(format!(
                "read_parquet({},\n    union_by_name = true, hive_partitioning = {}, \
                 hive_types_autocast = false, filename = 'runoff_file')\n  where not {}",
                engine.text(&(Pattern::escape(absolute) + &rest)),
                stored.folder_keys.iter().any(|key| !stored.columns.contains_key(key)),
                engine.matches(&own, "/([.]|~[$]|_[^/=]*(/|$))")
            ))
        }
    }
}

/// What follows the root. Spark looks into partition folders by itself, and into no others.
fn spark_pattern(written: &str, files: &[&Path]) -> Option<String> {
    let given = Path::new(written).iter().count();
    let plain_depth = |file: &&Path| {
        let folders: Vec<_> = file.parent().into_iter().flatten().skip(given).collect();
        folders
            .iter()
            .rposition(|name| !name.to_string_lossy().contains('='))
            .map_or(0, |at| at + 1)
    };
    let depth = files.first().map_or(0, plain_depth);
    let is_even = !written.contains("**") && files.iter().all(|file| plain_depth(file) == depth);
    let start = if written.is_empty() { String::new() } else { format!("/{written}") };
    is_even.then(|| start + &"/[^._]*".repeat(depth))
}

/// What follows the root. DuckDB's patterns match files alone.
fn duckdb_pattern(written: &str, files: &[&Path]) -> Option<String> {
    let Some(first) = files.first() else { return Some(String::new()) };
    let ending =
        first.extension().filter(|&own| files.iter().all(|file| file.extension() == Some(own)));
    let ending = ending
        .map_or_else(String::new, |own| format!(".{}", Pattern::escape(&own.to_string_lossy())));
    let below = format!("{written}/**/[!._]*{ending}");
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let finds_all = |text: &&str| {
        Pattern::new(text)
            .is_ok_and(|own| files.iter().all(|file| own.matches_path_with(file, options)))
    };
    [written, below.trim_start_matches('/')]
        .into_iter()
        .find(finds_all)
        .map(|own| format!("/{own}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_engine_gets_a_pattern_that_finds_every_file() {
        let patterns = |written, files: &[&str]| {
            let files: Vec<&Path> = files.iter().map(Path::new).collect();
            [spark_pattern(written, &files), duckdb_pattern(written, &files)]
                .map(|own| own.unwrap_or("none".into()))
        };
        assert_eq!(patterns("", &[]), ["", ""]);
        assert_eq!(patterns("", &["y=1/a.parquet"]), ["", "/**/[!._]*.parquet"]);
        assert_eq!(patterns("", &["2019/a", "2020/b"]), ["/[^._]*", "/**/[!._]*"]);
        assert_eq!(patterns("", &["a.pq", "old/b.pq"]), ["none", "/**/[!._]*.pq"]);
        assert_eq!(patterns("p*.pq", &["p1.pq"]), ["/p*.pq", "/p*.pq"]);
        assert_eq!(patterns("20*", &["2019/a.pq"]), ["/20*", "/20*/**/[!._]*.pq"]);
    }
}
