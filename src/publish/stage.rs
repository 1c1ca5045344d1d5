//! Writing a run's tables where no view sees them, until they are committed.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use jiff::Timestamp;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use rayon::prelude::*;
use runoff_core::calendar::ValuationDate;

use super::declare::{Sheet, Table, Type};
use super::output::{Output, TableDraft};
use super::tables::Runs;
use super::{RunKey, Writer, tables};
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
struct Sink<'a> {
    table: &'static Table,
    output: &'a dyn Output,
    draft: TableDraft,
    open: Option<(LineKey, ArrowWriter<File>)>,
}

impl Sink<'_> {
    fn write(&mut self, key: &LineKey, rows: &RecordBatch) -> Result<()> {
        let (_, writer) = match self.open.take() {
            Some(open) if open.0 == *key => self.open.insert(open),
            // A key that came round twice would replace its earlier rows.
            Some((earlier, _)) if earlier > *key => unreachable!("line keys come in order"),
            earlier => {
                earlier.map_or(Ok(()), |open| self.close(open))?;
                self.open.insert(self.create(key)?)
            }
        };
        writer.write(rows).on(&self.draft.target, "write")
    }

    fn name(&self, key: &LineKey) -> PathBuf {
        let folder = if self.table.name == Runs::TABLE.name { String::new() } else { key.folder() };
        Path::new(&folder).join("part-0.parquet")
    }

    fn create(&self, key: &LineKey) -> Result<(LineKey, ArrowWriter<File>)> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_max_row_group_row_count(Some(ROW_GROUP_ROWS));
        for column in self.table.columns.iter().filter(|column| column.kind == Type::Float64) {
            properties = properties.set_column_dictionary_enabled(column.name.into(), false);
        }
        let file = self.output.create(&self.draft, &self.name(key))?;
        let writer = ArrowWriter::try_new(file, self.table.schema(), Some(properties.build()));
        Ok((key.clone(), writer.on(&self.draft.target, "write")?))
    }

    fn close(&self, (key, writer): (LineKey, ArrowWriter<File>)) -> Result<()> {
        let file = writer.into_inner().on(&self.draft.target, "write")?;
        self.output.close(&self.draft, &self.name(&key), file)
    }

    /// A table without rows still gets a file, so that readers find its schema.
    fn finish(&mut self) -> Result<()> {
        let open = self.open.take().map_or_else(|| self.create(&LineKey::All), Ok)?;
        self.close(open)
    }
}

/// Tables that are being written. Dropping them uncommitted removes them.
pub struct Stage<'a> {
    writer: &'a Writer,
    key: RunKey,
    mark: PathBuf,
    sinks: Vec<Sink<'a>>,
}

impl Drop for Stage<'_> {
    fn drop(&mut self) {
        self.sinks.clear();
        // What cannot be removed now is no part of any run, and the next writer tries again.
        if let Err(cause) = self.writer.clear(&self.mark) {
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

    /// A backtest or a booking is not a run: it writes one table, which is its own commit.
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
        let mark = writer.mark(&key, tables.len() > 1)?;
        let sink = |&table: &&'static Table| {
            let draft = TableDraft {
                staged: mark.join(table.name),
                target: writer.store.folder(table.name, &key),
                is_commit: tables.len() == 1 || table.name == Runs::TABLE.name,
            };
            Sink { table, output: &*writer.output, draft, open: None }
        };
        let sinks = tables.iter().map(sink).collect();
        Ok(Self { writer, key, mark, sinks })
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

    pub fn commit(mut self) -> Result<RunKey> {
        self.sinks.par_iter_mut().with_max_len(1).try_for_each(Sink::finish)?;
        let drafts: Vec<_> = self.sinks.iter().map(|sink| &sink.draft).collect();
        self.writer.output.commit(&self.mark, &drafts)?;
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
