//! `runoff check`.

use std::path::PathBuf;

use super::Printout;
use crate::config::Pipeline;
use crate::engine::{self, SourceSize};
use crate::error::Result;
use crate::report::text;
use crate::words;

#[derive(clap::Args)]
pub struct Arguments {
    pipeline: PathBuf,
}

impl Arguments {
    pub fn execute(&self) -> Result<Printout> {
        let pipeline = Pipeline::load(&self.pipeline)?;
        let SourceSize { files, rows } = engine::validate(&pipeline)?;
        let mut source = words::count(files, "file");
        if let Some(rows) = rows {
            source += &format!(" with {}", words::count(rows as usize, "row"));
        }
        let models = pipeline.plan.names().collect::<Vec<_>>().join(", ");
        let line =
            format!("{} is valid. Source: {source}. Models: {models}.", self.pipeline.display());
        Ok(Printout::summary(text::lines([line])))
    }
}
