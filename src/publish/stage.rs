//! Writing a run outside the table folders, then moving it in.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use jiff::Timestamp;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use rayon::prelude::*;
use walkdir::WalkDir;

use super::declare::{Sheet, Table, Type};
use super::tables::{self, Runs};
use super::writer::sync;
use super::{RunKey, Writer};
use crate::calendar::ValuationDate;
use crate::error::{Context, Result};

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

/// Tables that are being written. Dropping them uncommitted removes them.
pub struct Stage<'a> {
    writer: &'a Writer,
    key: RunKey,
    folder: PathBuf,
    sinks: Vec<Sink>,
}

impl Drop for Stage<'_> {
    fn drop(&mut self) {
        self.sinks.clear();
        // What cannot be removed now is no part of any run, and the next writer tries again.
        if let Err(cause) = self.writer.clear(&self.folder) {
            tracing::warn!("{cause}");
        }
    }
}

impl<'a> Stage<'a> {
    pub fn for_run(
        writer: &'a Writer,
        valuation: ValuationDate,
        started: Timestamp,
    ) -> Result<Self> {
        Self::begin(writer, tables::ALL, valuation, started)
    }

    /// A backtest or a booking is not a run: it writes one table, which one move commits.
    pub fn for_table(
        writer: &'a Writer,
        table: &'static Table,
        valuation: ValuationDate,
        started: Timestamp,
    ) -> Result<Self> {
        Self::begin(writer, &[table], valuation, started)
    }

    fn begin(
        writer: &'a Writer,
        tables: &[&'static Table],
        valuation: ValuationDate,
        started: Timestamp,
    ) -> Result<Self> {
        // The random part keeps ids apart when output folders are merged.
        let id = format!(
            "{}-{:06x}",
            started.strftime("%Y%m%dt%H%M%S%6fz"),
            RandomState::new().hash_one(()) >> 40
        );
        let key = RunKey { valuation, id };
        let folder = writer.stage(&key, tables.len() > 1)?;
        let sinks = tables
            .iter()
            .map(|&table| Sink { table, folder: folder.join(table.name), open: None })
            .collect();
        Ok(Self { writer, key, folder, sinks })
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

    /// Moves every table in. All else is on the disk before the last move, of `runs`, commits them.
    pub fn commit(mut self) -> Result<RunKey> {
        self.sinks.par_iter_mut().with_max_len(1).try_for_each(Sink::finish)?;
        self.sinks.sort_by_key(Sink::is_commit);
        let store = &self.writer.store;
        let mut written: Vec<PathBuf> =
            self.folder.ancestors().skip(1).take(2).map(Path::to_owned).collect();
        for entry in WalkDir::new(&self.folder) {
            written.push(entry.on(&self.folder, "list")?.into_path());
        }
        sync(written)?;
        let (others, last) = self.sinks.split_at(self.sinks.len() - 1);
        for sinks in [others, last] {
            let mut changed = BTreeSet::new();
            for sink in sinks {
                let target = store.folder(sink.table.name, &self.key);
                let parent = target.parent().unwrap_or(&store.root);
                fs::create_dir_all(parent).on(parent, "create")?;
                fs::rename(&sink.folder, &target).on(&target, "create")?;
                changed.extend(parent.ancestors().take(3).map(Path::to_owned));
            }
            match sync(changed) {
                Err(cause) if sinks.len() == last.len() => tracing::warn!("published, but {cause}"),
                outcome => outcome?,
            }
        }
        Ok(self.key.clone())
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
