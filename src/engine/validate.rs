//! A pipeline against its input's columns.

use crate::config::Pipeline;
use crate::error::Result;
use crate::ingest::Input;

pub struct SourceSize {
    pub files: usize,
    /// Where the files say so without being read.
    pub rows: Option<u64>,
}

/// Fails if the input lacks what the pipeline names. No row is read.
pub fn validate(pipeline: &Pipeline) -> Result<SourceSize> {
    let input = Input::open(pipeline)?;
    Ok(SourceSize { files: input.files(), rows: input.rows() })
}
