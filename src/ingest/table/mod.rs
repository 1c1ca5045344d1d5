//! Files as batches of the columns that a pipeline asks for.

mod csv;
mod files;
mod parquet;

use std::path::{Path, PathBuf};

use arrow_array::ArrayRef;
use rayon::prelude::*;

use crate::config::{Column, Location};
use crate::error::{Error, Result};
use crate::words;

/// Small enough that a batch's columns stay in the processor's cache.
const BATCH_ROWS: usize = 8_192;

/// What a column is read as, which decides the types that it may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Key,
    Claim,
    Date,
    Number,
    Origin,
}

/// The columns to read, in the order in which batches hold them.
#[derive(Default)]
pub struct Wanted(Vec<(Column, Role)>);

impl Wanted {
    /// Returns the column's place in a batch.
    pub fn add(&mut self, column: &Column, role: Role) -> usize {
        self.0.push((column.clone(), role));
        self.0.len() - 1
    }

    /// Where each wanted column is among a file's `names`.
    fn find(&self, path: &Path, names: &[&str]) -> Result<Vec<usize>> {
        let find = |(column, _): &(Column, Role)| {
            let (file, name) = (path.display(), &column.name);
            let mut found = (0..names.len()).filter(|&at| names[at] == name);
            match (found.next(), found.next()) {
                (Some(at), None) => Ok(at),
                (Some(_), Some(_)) => {
                    Err(column.setting.error(format!("{file} has two columns named `{name}`")))
                }
                (None, _) => {
                    let choices = words::choices(name, names.iter().copied());
                    Err(column
                        .setting
                        .error(format!("{file} has no column `{name}`; it has {choices}")))
                }
            }
        };
        self.0.iter().map(find).collect()
    }
}

pub struct Batch {
    pub file: usize,
    pub columns: Vec<ArrayRef>,
    rows: Rows,
}

enum Rows {
    From(u64),
    Listed(Vec<u64>),
}

/// A row of a table: Parquet rows count from 1, and CSV rows are lines of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub file: usize,
    pub row: u64,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    pub fn position(&self, at: usize) -> Position {
        let row = match &self.rows {
            Rows::From(first) => first + at as u64,
            Rows::Listed(rows) => rows[at],
        };
        Position { file: self.file, row }
    }
}

enum Reader {
    Parquet(parquet::File),
    Csv(csv::File),
}

/// The unit of parallel work: a row group, or a whole CSV file.
#[derive(Clone, Copy)]
pub struct Part {
    file: usize,
    group: usize,
}

pub struct Table {
    /// The path or pattern, for messages about the whole.
    pub path: PathBuf,
    pub files: Vec<PathBuf>,
    readers: Vec<Reader>,
    wanted: Wanted,
    location: Location,
    /// Each file's, from before it was opened.
    stamps: Vec<files::Stamp>,
}

impl Table {
    /// Checks every file's columns, from its footer or header alone.
    pub fn open(location: &Location, wanted: Wanted, takes_csv: bool) -> Result<Self> {
        let files = files::find(location)?;
        let stamps = files.iter().map(|path| files::stamp(path)).collect();
        let open = |path: &PathBuf| match path
            .extension()
            .is_some_and(|e| e.eq_ignore_ascii_case("csv"))
        {
            true if takes_csv => csv::File::open(path, &wanted).map(Reader::Csv),
            true => Err(Error::file(path, "payments are read from Parquet, not CSV")),
            false => parquet::File::open(path, &wanted).map(Reader::Parquet),
        };
        let readers: Vec<Result<Reader>> = files.par_iter().map(open).collect();
        let readers = readers.into_iter().collect::<Result<_>>()?;
        Ok(Self {
            path: location.folder.join(&location.path),
            files,
            readers,
            wanted,
            location: location.clone(),
            stamps,
        })
    }

    /// Fails if a file has come, gone or been written since the table was opened.
    pub fn check_unchanged(&self) -> Result<()> {
        let is_same = files::find(&self.location).is_ok_and(|files| files == self.files)
            && self
                .files
                .iter()
                .zip(&self.stamps)
                .all(|(path, stamp)| files::stamp(path) == *stamp);
        is_same.then_some(()).ok_or_else(|| {
            Error::file(
                &self.path,
                "changed while it was being read; run again when it is complete",
            )
        })
    }

    pub fn column_name(&self, at: usize) -> &str {
        &self.wanted.0[at].0.name
    }

    pub fn describe(&self, position: Position) -> String {
        format!("row {} of {}", position.row, self.files[position.file].display())
    }

    /// The number of rows, unless a file would have to be read to count them.
    pub fn rows(&self) -> Option<u64> {
        let rows = |reader: &Reader| match reader {
            Reader::Parquet(file) => Some(file.rows()),
            Reader::Csv(_) => None,
        };
        self.readers.iter().map(rows).sum()
    }

    /// In the order of the rows.
    pub fn parts(&self) -> Vec<Part> {
        let parts = self.readers.iter().enumerate().flat_map(|(file, reader)| {
            let groups = match reader {
                Reader::Parquet(file) => file.groups(),
                Reader::Csv(_) => 1,
            };
            (0..groups).map(move |group| Part { file, group })
        });
        parts.collect()
    }

    /// Hands each batch of a part to `take`, for as long as that returns `true`, and says
    /// whether it always did.
    pub fn read(&self, part: Part, mut take: impl FnMut(&Batch) -> Result<bool>) -> Result<bool> {
        let path = &self.files[part.file];
        let take = |columns, rows| take(&Batch { file: part.file, columns, rows });
        match &self.readers[part.file] {
            Reader::Parquet(file) => file.read(path, part.group, take),
            Reader::Csv(file) => file.read(path, take),
        }
    }
}
