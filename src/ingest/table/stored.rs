//! What another engine must know to read a table's files as a run does.

use std::collections::BTreeMap;
use std::path::PathBuf;

use arrow_schema::DataType;
use jiff::tz::TimeZone;

use super::{Table, files};
use crate::error::{Error, Result};
use crate::formats::date::zone_named;

pub struct Stored {
    /// The folder before any wildcard, unless the source is one file, and the pattern after it.
    pub root: Option<PathBuf>,
    pub pattern: String,
    pub files: Vec<PathBuf>,
    pub has_folder_keys: bool,
    /// By the pipeline's name for a column: the files' own, and its zone if it holds instants.
    pub columns: BTreeMap<String, (String, Option<TimeZone>)>,
}

impl Table {
    pub fn stored(&self) -> Result<Stored> {
        let mut columns = BTreeMap::new();
        for file in &self.files {
            let refuse = |why| {
                Err(Error::file(
                    &file.object.path,
                    format!("{why}; load it into a table, and name that with --table"),
                ))
            };
            if file.is_typed() {
                return refuse("is not Parquet".into());
            }
            for (asked, field) in file.fields() {
                let zone = match field.data_type() {
                    DataType::Timestamp(_, Some(zone)) => zone_named(zone).ok(),
                    _ => None,
                };
                let own = (field.name().clone(), zone);
                let first = columns.entry(asked.to_owned()).or_insert_with(|| own.clone());
                if !first.0.eq_ignore_ascii_case(&own.0) || first.1 != own.1 {
                    return refuse(format!(
                        "has another name or time zone for `{asked}` than the first file"
                    ));
                }
            }
        }
        let files::Listing { root, pattern, .. } = files::find(&self.location)?;
        let has_folder_keys =
            self.wanted.wants.iter().any(|want| !columns.contains_key(&want.column.name));
        let files = self.files.iter().map(|file| file.object.path.clone()).collect();
        Ok(Stored { root, pattern, files, has_folder_keys, columns })
    }
}
