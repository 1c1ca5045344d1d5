//! A first pipeline for a file, with every guess marked.

mod cells;
mod columns;
mod draft;
mod payments;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use columns::Columns;
use draft::{Draft, quoted};

use crate::config::{Location, Node, Pipeline};
use crate::error::{Context, Error, Result};
use crate::formats::date::{DateFormat, zone_named};
use crate::formats::number::Mark;
use crate::formats::{Format, text};
use crate::ingest::{Input, glance};
use crate::storage;

/// A file to describe, with whatever the user knows of its format.
pub struct Init<'a> {
    /// Payments or triangles: a file, a folder or a glob.
    pub file: &'a Path,
    /// The pipeline to write, which must not exist.
    pub output: &'a Path,
    pub date_format: Option<DateFormat>,
    pub decimal_mark: Option<Mark>,
    pub time_zone: Option<&'a str>,
    pub encoding: Option<&'a str>,
    pub sheet: Option<&'a str>,
}

impl Init<'_> {
    pub fn write(&self) -> Result<()> {
        if self.output.exists() {
            return Err(Error::file(self.output, "exists already; name another with --output"));
        }
        storage::check_address(self.file).map_err(Error::Run)?;
        let location =
            Location { folder: PathBuf::new(), path: self.file.into(), format: self.format()? };
        let setting = Node::from_text(self.file, "")?;
        let columns = Columns::new(glance::profile(&location, &setting, |_| true)?);
        let mut draft = self.start()?;
        match cells::Shape::of(&columns, &setting) {
            Some(shape) => shape.describe(&location, &mut draft)?,
            None => payments::describe(&location, columns, &mut draft)?,
        }
        let mut file = File::create_new(self.output).on(self.output, "create")?;
        file.write_all(draft.finish().as_bytes()).on(self.output, "write")
    }

    /// Reads the data through the pipeline that was written.
    pub fn try_out(&self) -> Result<()> {
        let pipeline = Pipeline::load(self.output)?;
        Input::open(&pipeline)?.read(pipeline.valuation, &|_| ()).map(drop)
    }

    fn format(&self) -> Result<Format> {
        Ok(Format {
            date_format: self.date_format,
            decimal_mark: self.decimal_mark,
            time_zone: self.time_zone.map(zone_named).transpose().map_err(Error::Run)?,
            encoding: self.encoding.map(text::encoding_named).transpose().map_err(Error::Run)?,
            sheet: self.sheet.map(str::to_owned),
            block: String::new(),
        })
    }

    /// What needs no look at the file.
    fn start(&self) -> Result<Draft> {
        let is_here = self.output.parent() == Some(Path::new(""));
        let path = match is_here || storage::is_remote(self.file) {
            true => self.file.into(),
            false => std::path::absolute(self.file).on(self.file, "find")?,
        };
        let name = self.file.file_prefix().unwrap_or("reserves".as_ref());
        let mut draft = Draft::new(&name.to_string_lossy());
        draft.source.push(format!("path: {}", quoted(&path.to_string_lossy())));
        let given = serde_json::json!({
            "date_format": self.date_format,
            "decimal_mark": self.decimal_mark,
            "time_zone": self.time_zone,
            "encoding": self.encoding,
            "sheet": self.sheet,
        });
        for (key, value) in given.as_object().into_iter().flatten() {
            draft.source.extend(value.as_str().map(|value| format!("{key}: {}", quoted(value))));
        }
        Ok(draft)
    }
}
