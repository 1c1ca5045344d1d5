//! Publishing to a bucket, which has neither renames nor locks.
//!
//! Tables go straight to their places, where no view sees them without their row in `runs`. That
//! row waits under the mark. The lease then records the mark, which proves that no other writer has
//! taken over and cleared the tables, and only then is the row copied in. If the run dies between
//! the two, its tables are whole, and the next writer finishes the copy.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::lease::{Lease, PendingChange};
use super::{LOCK, Output, STAGING, TableDraft};
use crate::error::{Error, Result};
use crate::storage;
use crate::storage::{Object, ObjectKey};

/// Within a mark, the folder that mirrors the output's and holds the commit.
const COMMIT: &str = "commit";

pub struct BucketOutput {
    root: PathBuf,
    lease: Lease,
}

impl BucketOutput {
    pub fn open(root: &Path) -> Result<Self> {
        let lease = Lease::take(&root.join(LOCK), || super::log_wait(root))?;
        let bucket = Self { root: root.to_owned(), lease };
        bucket.finish()?;
        Ok(bucket)
    }

    /// Does the step that the lease records, if it records one.
    fn finish(&self) -> Result<()> {
        match self.lease.pending() {
            None => return Ok(()),
            Some(PendingChange::Withdrawal(commit)) => storage::remove(&self.root.join(commit))?,
            Some(PendingChange::Commit(mark)) => {
                let staged = self.root.join(STAGING).join(mark).join(COMMIT);
                for object in storage::list(&staged)? {
                    let target =
                        self.root.join(object.path.strip_prefix(&staged).unwrap_or(&object.path));
                    // A writer that took over may have done this, and cleared the mark.
                    let is_done = |cause| Object::find(&target)?.map(drop).ok_or(cause);
                    ObjectKey::of(&object.path)?
                        .copy_to(&ObjectKey::of(&target)?)
                        .or_else(is_done)?;
                }
            }
        }
        // The step is done, and doing it again would change nothing.
        if let Err(cause) = self.lease.record(None) {
            tracing::warn!("{cause}");
        }
        Ok(())
    }
}

impl Output for BucketOutput {
    fn confirm(&self) -> Result<()> {
        self.lease.renew()
    }

    fn mark(&self, mark: &Path) -> Result<()> {
        ObjectKey::of(&mark.join("begun"))?.put(Default::default())
    }

    fn create(&self, _: &TableDraft, _: &Path) -> Result<File> {
        storage::scratch()
    }

    fn close(&self, draft: &TableDraft, name: &Path, file: File) -> Result<()> {
        let folder = match draft.target.strip_prefix(&self.root) {
            Ok(within) if draft.is_commit => draft.staged.with_file_name(COMMIT).join(within),
            _ => draft.target.clone(),
        };
        ObjectKey::of(&folder.join(name))?.upload(file)
    }

    fn commit(&self, mark: &Path, _: &[&TableDraft]) -> Result<()> {
        let name = mark.file_name().unwrap_or_default().to_string_lossy();
        let outcome = self
            .lease
            .record(Some(PendingChange::Commit(name.into())))
            .and_then(|()| self.finish());
        outcome.map_err(|cause| match self.is_in_doubt() {
            true => Error::Run(format!(
                "{cause}. The next run will publish these results or clear them"
            )),
            false => cause,
        })
    }

    fn is_in_doubt(&self) -> bool {
        self.lease.pending().is_some()
    }

    fn withdraw(&self, _: &Path, commit: &Path) -> Result<()> {
        let within = commit.strip_prefix(&self.root).unwrap_or(commit);
        self.lease
            .record(Some(PendingChange::Withdrawal(within.into())))
            .and_then(|()| self.finish())
    }

    fn replace(&self, target: &Path, write: &mut dyn FnMut(&mut File) -> Result<()>) -> Result<()> {
        let mut file = storage::scratch()?;
        write(&mut file).and_then(|()| ObjectKey::of(target)?.upload(file))
    }

    fn scratch_folder(&self) -> PathBuf {
        std::env::temp_dir()
    }
}
