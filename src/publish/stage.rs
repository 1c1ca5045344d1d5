//! Writing a run outside the table folders, then moving it in.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use jiff::Timestamp;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use rayon::prelude::*;
use tempfile::TempDir;

use super::declare::{Sheet, Table, Type};
use super::tables::{self, Backtests, Runs};
use crate::calendar::ValuationDate;
use crate::error::{Context, Result};

const STAGING: &str = "_staging";
/// Bounds what a writer holds in memory.
const ROW_GROUP_ROWS: usize = 1 << 18;

/// The folder of a line's rows. `all` sorts last, so rows that span lines can follow the lines.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LineKey {
    Slug(String),
    All,
}

impl LineKey {
    const LONGEST: usize = 64;

    pub fn of(line: &str) -> Self {
        let plain = |c: char| {
            if c.is_ascii_alphanumeric() || c == '-' { c.to_ascii_lowercase() } else { '_' }
        };
        let slug: String = line.chars().take(Self::LONGEST).map(plain).collect();
        match slug.as_str() {
            "all" => Self::All,
            // Engines read these two as a null partition.
            "null" | "__hive_default_partition__" => Self::Slug(slug + "_"),
            _ => Self::Slug(slug),
        }
    }

    fn folder(&self) -> String {
        format!("line_key={}", if let Self::Slug(slug) = self { slug } else { "all" })
    }
}

/// One table's files, written one line key after another.
struct Sink {
    table: &'static Table,
    folder: PathBuf,
    open: Option<(LineKey, PathBuf, ArrowWriter<File>)>,
}

impl Sink {
    fn write(&mut self, key: &LineKey, rows: &RecordBatch) -> Result<()> {
        let (_, path, writer) = match self.open.take() {
            Some(open) if open.0 == *key => self.open.insert(open),
            earlier => {
                earlier.map_or(Ok(()), |(_, path, writer)| close(&path, writer))?;
                let (path, writer) = self.create(key)?;
                self.open.insert((key.clone(), path, writer))
            }
        };
        writer.write(rows).on(path, "write")
    }

    fn create(&self, key: &LineKey) -> Result<(PathBuf, ArrowWriter<File>)> {
        let folder =
            if self.is_commit() { self.folder.clone() } else { self.folder.join(key.folder()) };
        fs::create_dir_all(&folder).on(&folder, "create")?;
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_max_row_group_row_count(Some(ROW_GROUP_ROWS));
        for column in self.table.columns.iter().filter(|column| column.kind == Type::Float64) {
            properties = properties.set_column_dictionary_enabled(column.name.into(), false);
        }
        let path = folder.join("part-0.parquet");
        // A key that came round twice would be a fault; it must not overwrite the earlier rows.
        let file = File::create_new(&path).on(&path, "create")?;
        let writer = ArrowWriter::try_new(file, self.table.schema(), Some(properties.build()));
        Ok((path.clone(), writer.on(&path, "write")?))
    }

    /// A table without rows still gets a file, so that readers find its schema.
    fn finish(&mut self) -> Result<()> {
        let (path, writer) = match self.open.take() {
            Some((_, path, writer)) => (path, writer),
            None => self.create(&LineKey::All)?,
        };
        close(&path, writer)
    }

    fn is_commit(&self) -> bool {
        self.table.name == Runs::TABLE.name
    }
}

fn close(path: &Path, writer: ArrowWriter<File>) -> Result<()> {
    writer.close().map(drop).on(path, "write")
}

/// A run that is being written. Dropping it removes what was staged.
pub struct Stage {
    pub run_id: String,
    output: PathBuf,
    valuation: ValuationDate,
    sinks: Vec<Sink>,
    _folder: TempDir,
}

impl Stage {
    pub fn for_run(output: &Path, valuation: ValuationDate, started: Timestamp) -> Result<Self> {
        Self::begin(tables::ALL, output, valuation, started)
    }

    /// A backtest is not a run: it writes its one table, which one move commits.
    pub fn for_backtest(
        output: &Path,
        valuation: ValuationDate,
        started: Timestamp,
    ) -> Result<Self> {
        Self::begin(&[Backtests::TABLE], output, valuation, started)
    }

    fn begin(
        tables: &[&'static Table],
        output: &Path,
        valuation: ValuationDate,
        started: Timestamp,
    ) -> Result<Self> {
        let staging = output.join(STAGING);
        fs::create_dir_all(&staging).on(&staging, "create")?;
        let time = started.strftime("%Y%m%dt%H%M%S%6fz-").to_string();
        let folder =
            tempfile::Builder::new().prefix(&time).tempdir_in(&staging).on(&staging, "write in")?;
        let run_id = folder.path().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let sink = |&table: &&'static Table| Sink {
            table,
            folder: folder.path().join(table.name),
            open: None,
        };
        let sinks = tables.iter().map(sink).collect();
        Ok(Self { run_id, output: output.to_owned(), valuation, sinks, _folder: folder })
    }

    /// Within each table, keys must come in ascending order from one call to the next.
    pub fn write(&mut self, sheets: &[(LineKey, Sheet)]) -> Result<()> {
        self.sinks.par_iter_mut().with_max_len(1).try_for_each(|sink| {
            let name = sink.table.name;
            let mut own = sheets
                .iter()
                .filter(|(_, sheet)| sheet.table.name == name && sheet.rows.num_rows() > 0);
            own.try_for_each(|(key, sheet)| sink.write(key, &sheet.rows))
        })
    }

    /// Moves every table in, `runs` last. If one cannot be moved, the others are taken out again.
    pub fn commit(mut self) -> Result<()> {
        self.sinks.par_iter_mut().with_max_len(1).try_for_each(Sink::finish)?;
        self.sinks.sort_by_key(Sink::is_commit);
        let mut moved = Vec::new();
        let outcome = self.sinks.iter().try_for_each(|sink| {
            let parent = self
                .output
                .join(sink.table.name)
                .join(format!("valuation_date={}", self.valuation));
            let target = parent.join(format!("run_id={}", self.run_id));
            fs::create_dir_all(&parent).on(&parent, "create")?;
            fs::rename(&sink.folder, &target).on(&target, "create")?;
            moved.push(target);
            Ok(())
        });
        // Whatever cannot be removed has no row in `runs`, so it is not part of any run.
        outcome.inspect_err(|_| moved.iter().for_each(|target| drop(fs::remove_dir_all(target))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_key_is_safe_in_a_path() {
        for (line, folder) in [
            ("../x", "___x"),
            ("a/b=c", "a_b_c"),
            ("Haftpflicht ü", "haftpflicht__"),
            ("NULL", "null_"),
            ("All", "all"),
        ] {
            assert_eq!(LineKey::of(line).folder(), format!("line_key={folder}"));
        }
        assert!(LineKey::of("zzz") < LineKey::All);
    }
}
