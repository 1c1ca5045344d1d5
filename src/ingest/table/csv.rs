//! Plain CSV files: UTF-8, commas, and a header on the first line.

use std::path::Path;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::StringBuilder;

use super::{BATCH_ROWS, Rows, Wanted};
use crate::error::{Context, Error, Result};

const UNREADABLE: &str = "read it as UTF-8 CSV";

pub struct File {
    /// For each wanted column, its place in a record.
    fields: Vec<usize>,
}

fn reader(path: &Path) -> Result<csv::Reader<std::fs::File>> {
    csv::ReaderBuilder::new().trim(csv::Trim::Headers).from_path(path).on(path, "open")
}

impl File {
    pub fn open(path: &Path, wanted: &Wanted) -> Result<Self> {
        let mut reader = reader(path)?;
        let header = reader.headers().on(path, UNREADABLE)?;
        if header.is_empty() {
            return Err(Error::file(path, "is empty"));
        }
        Ok(Self { fields: wanted.find(path, &header.iter().collect::<Vec<_>>())? })
    }

    pub fn read(
        &self,
        path: &Path,
        mut take: impl FnMut(Vec<ArrayRef>, Rows) -> Result<bool>,
    ) -> Result<bool> {
        let (mut reader, mut record) = (reader(path)?, csv::StringRecord::new());
        loop {
            let mut columns: Vec<StringBuilder> =
                self.fields.iter().map(|_| StringBuilder::new()).collect();
            let mut lines = Vec::new();
            while lines.len() < BATCH_ROWS
                && reader.read_record(&mut record).on(path, UNREADABLE)?
            {
                lines.push(record.position().map_or(0, csv::Position::line));
                for (column, &field) in columns.iter_mut().zip(&self.fields) {
                    column.append_value(&record[field]);
                }
            }
            let columns = columns.iter_mut().map(|column| Arc::new(column.finish()) as ArrayRef);
            let is_done = lines.is_empty();
            if is_done || !take(columns.collect(), Rows::Listed(lines))? {
                return Ok(is_done);
            }
        }
    }
}
