//! Reading what earlier runs published.

use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Float64Type, Int32Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef};
use runoff_core::calendar::{Day, ValuationDate};

use super::tables::{Bookings, FORMAT_VERSION, Runs};
use crate::error::{Error, Result};
use crate::storage;
use crate::storage::{Object, ParquetFile};

/// Where one run's, backtest's or booking's rows are within each table. They sort by valuation
/// date, then by time.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RunKey {
    pub valuation: ValuationDate,
    pub id: String,
}

/// A committed run.
#[derive(Clone, Debug)]
pub struct Run {
    pub key: RunKey,
    pub config: String,
    pub config_hash: String,
    pub input_fingerprint: String,
    pub product_version: String,
    /// The run that its analysis of change starts from.
    pub previous_id: Option<String>,
    /// Whether it is the booked run of its date, and whether it ever was.
    pub is_booked: bool,
    pub was_booked: bool,
}

/// An output folder, on a disk or in a bucket.
pub struct Store {
    pub root: PathBuf,
}

/// One row's values, by their place in the list of columns that was asked for. A value is `None`
/// if it is null, or if the release that wrote the file did not have its column.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    columns: &'a [Option<ArrayRef>],
    row: usize,
}

impl<'a> Record<'a> {
    fn column(self, at: usize) -> Option<&'a ArrayRef> {
        self.columns[at].as_ref().filter(|column| column.is_valid(self.row))
    }

    pub fn text(self, at: usize) -> Option<&'a str> {
        Some(self.column(at)?.as_string_opt::<i32>()?.value(self.row))
    }

    pub fn number(self, at: usize) -> Option<f64> {
        Some(self.column(at)?.as_primitive_opt::<Float64Type>()?.value(self.row))
    }

    /// An integer of either width, or a timestamp in microseconds.
    pub fn integer(self, at: usize) -> Option<i64> {
        let column = self.column(at)?;
        let narrow =
            column.as_primitive_opt::<Int32Type>().map(|values| values.value(self.row).into());
        let time = || Some(column.as_primitive_opt::<TimestampMicrosecondType>()?.value(self.row));
        narrow
            .or_else(|| Some(column.as_primitive_opt::<Int64Type>()?.value(self.row)))
            .or_else(time)
    }

    pub fn day(self, at: usize) -> Option<Day> {
        Some(Day::from_epoch_days(
            self.column(at)?.as_primitive_opt::<Date32Type>()?.value(self.row),
        ))
    }
}

/// What follows `prefix` in the names in `folder` that start with it, in order.
fn partitions(folder: &Path, prefix: &str) -> Result<Vec<String>> {
    let names = storage::names(folder)?;
    Ok(names.iter().filter_map(|name| name.strip_prefix(prefix)).map(str::to_owned).collect())
}

impl Store {
    pub fn at(root: &Path) -> Self {
        Self { root: root.to_owned() }
    }

    pub fn folder(&self, table: &str, key: &RunKey) -> PathBuf {
        self.root
            .join(table)
            .join(format!("valuation_date={}", key.valuation))
            .join(format!("run_id={}", key.id))
    }

    /// Where a run's report is, with the given extension.
    pub fn report(&self, key: &RunKey, extension: &str) -> PathBuf {
        self.root.join("_reports").join(format!("{}_{}.{extension}", key.valuation, key.id))
    }

    /// Every key that has a folder in `table`, committed or not, in order.
    pub fn keys(&self, table: &str) -> Result<Vec<RunKey>> {
        let mut keys = Vec::new();
        let table = self.root.join(table);
        for date in partitions(&table, "valuation_date=")? {
            let Ok(day) = date.parse::<Day>() else { continue };
            let valuation = ValuationDate::end_of(day.month());
            let ids = partitions(&table.join(format!("valuation_date={date}")), "run_id=")?;
            keys.extend(ids.into_iter().map(|id| RunKey { valuation, id }));
        }
        Ok(keys)
    }

    /// The files of one table for one key, in order. There are none if its release had no such table.
    pub fn files(&self, table: &str, key: &RunKey) -> Result<Vec<Object>> {
        let mut files = storage::list(&self.folder(table, key))?;
        let starts = |path: &Path, start| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(start))
        };
        let is_partition = |folder: &Path| starts(folder, "line_key=") || starts(folder, "run_id=");
        files.retain(|file| {
            starts(&file.path, "part-") && file.path.parent().is_some_and(is_partition)
        });
        Ok(files)
    }

    /// Hands `take` each row of one table for one key.
    pub fn read(
        &self,
        table: &str,
        key: &RunKey,
        columns: &[&str],
        mut take: impl FnMut(Record),
    ) -> Result<()> {
        for object in self.files(table, key)? {
            let file = ParquetFile::open(&object)?;
            let roots: Vec<_> =
                columns.iter().filter_map(|name| file.schema().index_of(name).ok()).collect();
            for group in 0..file.groups() {
                file.read(group, &roots, |batch| {
                    let columns: Vec<_> =
                        columns.iter().map(|name| batch.column_by_name(name).cloned()).collect();
                    (0..batch.num_rows()).for_each(|row| take(Record { columns: &columns, row }));
                    Ok(true)
                })?;
            }
        }
        Ok(())
    }

    /// A pipeline's committed runs, by valuation date and then by time.
    pub fn runs(&self, pipeline: &str) -> Result<Vec<Run>> {
        let mut bookings = Vec::new();
        for key in self.keys(Bookings::TABLE.name)? {
            self.read(Bookings::TABLE.name, &key, &["pipeline", "booked_run_id"], |row| {
                bookings.extend(
                    row.text(1)
                        .filter(|_| row.text(0) == Some(pipeline))
                        .map(|id| (key.valuation, id.to_owned())),
                );
            })?;
        }
        let mut runs = Vec::new();
        let mut newest_format = 0;
        for key in self.keys(Runs::TABLE.name)? {
            let columns = [
                "pipeline",
                "config",
                "config_hash",
                "input_fingerprint",
                "product_version",
                "format_version",
                "previous_run_id",
            ];
            self.read(Runs::TABLE.name, &key, &columns, |row| {
                if row.text(0) == Some(pipeline) {
                    newest_format = newest_format.max(row.integer(5).unwrap_or(0));
                    let [config, config_hash, input_fingerprint, product_version] =
                        [1, 2, 3, 4].map(|at| row.text(at).unwrap_or_default().to_owned());
                    let mut booked = bookings
                        .iter()
                        .filter(|(date, _)| *date == key.valuation)
                        .map(|(_, id)| *id == key.id);
                    let was_booked = booked.clone().any(|is_own| is_own);
                    let is_booked = booked.next_back() == Some(true);
                    runs.push(Run {
                        key: key.clone(),
                        config,
                        config_hash,
                        input_fingerprint,
                        product_version,
                        previous_id: row.text(6).map(str::to_owned),
                        is_booked,
                        was_booked,
                    });
                }
            })?;
        }
        if newest_format > FORMAT_VERSION.into() {
            return Err(Error::file(
                &self.root,
                format!("has runs of format version {newest_format}; upgrade runoff to read them"),
            ));
        }
        Ok(runs)
    }

    /// The run with this id, or else the latest of this valuation date, or else the latest of the
    /// latest date.
    pub fn choose(
        &self,
        pipeline: &str,
        id: Option<&str>,
        valuation: Option<ValuationDate>,
    ) -> Result<Run> {
        let is_wanted = |run: &Run| {
            id.is_none_or(|id| id == run.key.id)
                && valuation.is_none_or(|date| date == run.key.valuation)
        };
        self.runs(pipeline)?.into_iter().rfind(is_wanted).ok_or_else(|| {
            let which =
                [id.map(|id| format!(" `{id}`")), valuation.map(|date| format!(" as of {date}"))];
            Error::file(
                &self.root,
                format!(
                    "has no run{} of the pipeline `{pipeline}`",
                    which.into_iter().flatten().collect::<String>()
                ),
            )
        })
    }
}
