//! The `report` command, and putting a report in place whole or not at all.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::workbook::write_workbook;
use super::write_report;
use crate::calendar::Day;
use crate::config::{Pipeline, Valuation};
use crate::error::{Context, Result};
use crate::publish::{Store, Writer};

#[derive(clap::Args)]
pub struct Rebuild {
    pipeline: PathBuf,
    /// The run's id [default: the latest run of the valuation date]
    #[arg(long, value_name = "ID")]
    run: Option<String>,
    /// A month end, last_month_end, last_quarter_end or last_year_end [default: the latest that has a run]
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<Valuation>,
    /// The folder that was published to, in place of the pipeline's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also export the exhibits as an Excel workbook
    #[arg(long)]
    xlsx: bool,
}

impl Rebuild {
    /// Writes the files, and returns their paths, one on each line.
    pub fn execute(&self) -> Result<String> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let store = Store::at(&pipeline.output_or(self.output.clone())?);
        let date = self.valuation_date.map(|date| date.resolve(&pipeline.calendar, Day::today()));
        let key = store.choose(&pipeline.name, self.run.as_deref(), date)?.key;
        // Without the lock, a run could clear the staged file, or retire the tables as they are read.
        let _writer = Writer::open(&store.root)?;
        let mut paths = vec![write_report(&store, &key)?];
        if self.xlsx {
            paths.push(write_workbook(&store, &key)?);
        }
        Ok(paths.iter().map(|path| format!("{}\n", path.display())).collect())
    }
}

/// The folder for unfinished files, which this creates.
pub fn staging(store: &Store) -> Result<PathBuf> {
    let folder = store.root.join("_staging");
    fs::create_dir_all(&folder).on(&folder, "create")?;
    Ok(folder)
}

/// Has `write` fill a staged file, which then replaces `target`. The caller holds the output's
/// lock, so nobody else uses that file.
pub fn replace(
    store: &Store,
    target: &Path,
    write: impl FnOnce(&mut File) -> Result<()>,
) -> Result<()> {
    let staged = staging(store)?.join(target.file_name().unwrap_or_default());
    let mut file = File::create(&staged).on(&staged, "create")?;
    let outcome = write(&mut file).and_then(|()| {
        file.sync_all().on(target, "write")?;
        let folder = target.parent().unwrap_or(&store.root);
        fs::create_dir_all(folder).on(folder, "create")?;
        fs::rename(&staged, target).on(target, "create")
    });
    // What cannot be removed now is cleared by the next writer.
    outcome.inspect_err(|_| drop(fs::remove_file(&staged)))
}
