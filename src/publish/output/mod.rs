//! The steps of publishing, which a folder and a bucket take in different ways.
//!
//! Before a run's tables come, or go, it is marked under `_staging`. Only one writer works at a
//! time, so a mark that a new writer finds is a dead one's, and says which tables to look for.

mod bucket;
mod folder;
mod lease;

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::storage;

pub const STAGING: &str = "_staging";
const LOCK: &str = "_lock";

/// One table's rows for one run.
pub struct TableDraft {
    /// Its folder within the mark's.
    pub staged: PathBuf,
    pub target: PathBuf,
    /// Whether its arrival makes the run visible.
    pub is_commit: bool,
}

pub trait Output: Sync {
    /// Fails if another writer may have taken over.
    fn confirm(&self) -> Result<()>;

    fn mark(&self, mark: &Path) -> Result<()>;

    /// A file to fill and then hand to [`Self::close`]. `name` is within the table's folder.
    fn create(&self, draft: &TableDraft, name: &Path) -> Result<File>;

    fn close(&self, draft: &TableDraft, name: &Path, file: File) -> Result<()>;

    /// Puts the tables in place, with the commit last.
    fn commit(&self, mark: &Path, drafts: &[&TableDraft]) -> Result<()>;

    /// Whether a step was begun that the next writer will finish.
    fn is_in_doubt(&self) -> bool;

    /// Takes a marked run's commit away.
    fn withdraw(&self, mark: &Path, commit: &Path) -> Result<()>;

    /// Has `write` fill a file, which then becomes `target` whole or not at all.
    fn replace(&self, target: &Path, write: &mut dyn FnMut(&mut File) -> Result<()>) -> Result<()>;

    /// A local folder for temporary files.
    fn scratch_folder(&self) -> PathBuf;
}

/// Waits for any other writer.
pub fn open(root: &Path) -> Result<Box<dyn Output>> {
    Ok(match storage::is_remote(root) {
        true => Box::new(bucket::BucketOutput::open(root)?),
        false => Box::new(folder::FolderOutput::open(root)?),
    })
}

fn log_wait(root: &Path) {
    tracing::info!(output = %root.display(), "waiting for another run to finish");
}
