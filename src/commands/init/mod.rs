//! `runoff init`: a first pipeline for a file, with every guess marked.

mod cells;
mod columns;
mod draft;
mod payments;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use columns::Columns;
use draft::{Draft, quoted};

use crate::commands::run::Outcome;
use crate::config::{Location, Node, Pipeline};
use crate::error::{Context, Error, Result};
use crate::formats::date::{DateFormat, zone_named};
use crate::formats::number::Mark;
use crate::formats::{Format, text};
use crate::ingest::{Input, glance};
use crate::{storage, words};

#[derive(clap::Args)]
pub struct Init {
    /// Payments or triangles: a file, a folder or a glob
    file: PathBuf,
    /// The pipeline to write, which must not exist
    #[arg(long, value_name = "FILE", default_value = "pipeline.yaml")]
    output: PathBuf,
    /// day_first, month_first, year_first or serial, if the dates do not show it
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<DateFormat>,
    /// If the numbers do not show it
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<Mark>,
    /// The zone in which an instant gets its date, such as Australia/Sydney
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// The code page of text that is not Unicode, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The worksheet, if several have a table
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl Init {
    pub fn execute(&self) -> Result<Outcome> {
        if self.output.exists() {
            return Err(Error::file(&self.output, "exists already; name another with --output"));
        }
        storage::check_address(&self.file).map_err(Error::Run)?;
        let location =
            Location { folder: PathBuf::new(), path: self.file.clone(), format: self.format()? };
        let setting = Node::from_text(&self.file, "")?;
        let columns = Columns::new(glance::profile(&location, &setting, |_| true)?);
        let mut draft = self.start()?;
        match cells::Shape::of(&columns, &setting) {
            Some(shape) => shape.describe(&location, &mut draft)?,
            None => payments::describe(&location, columns, &mut draft)?,
        }
        let mut file = File::create_new(&self.output).on(&self.output, "create")?;
        file.write_all(draft.finish().as_bytes()).on(&self.output, "write")?;

        let read = Pipeline::load(&self.output).and_then(|pipeline| {
            Input::open(&pipeline)?.read(pipeline.valuation, &|_| ()).map(drop)
        });
        let path = self.output.display();
        let summary = match &read {
            Ok(()) => {
                format!("Wrote {path}. Check each line marked GUESS, then: runoff run {path}")
            }
            Err(cause) => format!("Wrote {path}, but it does not run yet: {cause}"),
        };
        Ok(Outcome { summary: words::printable(&summary) + "\n", is_complete: read.is_ok() })
    }

    fn format(&self) -> Result<Format> {
        Ok(Format {
            date_format: self.date_format,
            decimal_mark: self.decimal_mark,
            time_zone: self.time_zone.as_deref().map(zone_named).transpose().map_err(Error::Run)?,
            encoding: self
                .encoding
                .as_deref()
                .map(text::encoding_named)
                .transpose()
                .map_err(Error::Run)?,
            sheet: self.sheet.clone(),
            block: String::new(),
        })
    }

    /// What needs no look at the file.
    fn start(&self) -> Result<Draft> {
        let is_here = self.output.parent() == Some(Path::new(""));
        let path = match is_here || storage::is_remote(&self.file) {
            true => self.file.clone(),
            false => std::path::absolute(&self.file).on(&self.file, "find")?,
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
