//! The right to change an output folder, and the clearing up that comes with it.
//!
//! Before a run's tables move in, or out, a folder named for it is made under `_staging`. So
//! whoever holds the lock knows that any such folder is a dead process's, and which tables to look
//! for. Nothing else in the output is ever removed.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::tables::{self, Runs};
use super::{RunKey, Store};
use crate::calendar::{Day, ValuationDate};
use crate::error::{Context, Result};

pub struct Writer {
    pub store: Store,
    /// The system releases this when the process ends, however it ends.
    _lock: File,
}

impl Writer {
    /// Waits for any other writer, then clears what a dead one left.
    pub fn open(output: &Path) -> Result<Self> {
        let (staging, path) = (output.join("_staging"), output.join("_lock"));
        fs::create_dir_all(&staging).on(&staging, "create")?;
        let lock = File::options().append(true).create(true).open(&path).on(&path, "open")?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                tracing::info!(output = %output.display(), "waiting for another run to finish");
                lock.lock().on(&path, "lock")?;
            }
            outcome => outcome.on(&path, "lock")?,
        }
        let writer = Self { store: Store::at(output), _lock: lock };
        for entry in fs::read_dir(&staging).on(&staging, "list")? {
            writer.clear(&entry.on(&staging, "list")?.path())?;
        }
        Ok(writer)
    }

    /// Makes the staging folder for a key. `is_run` if its row in `runs` is what commits it.
    pub(super) fn stage(&self, key: &RunKey, is_run: bool) -> Result<PathBuf> {
        let staging = self.store.root.join("_staging");
        let folder = staging.join(format!(
            "{}_{}_{}",
            if is_run { "run" } else { "single" },
            key.valuation,
            key.id
        ));
        fs::create_dir(&folder).on(&folder, "create").map(|()| folder)
    }

    /// Removes a staging folder, and before it the tables of its run unless that is committed.
    pub(super) fn clear(&self, staged: &Path) -> Result<()> {
        let name = staged.file_name().unwrap_or_default().to_string_lossy();
        let key = name.strip_prefix("run_").and_then(|rest| rest.split_once('_')).and_then(
            |(date, id)| {
                Some(RunKey {
                    valuation: ValuationDate::end_of(date.parse::<Day>().ok()?.month()),
                    id: id.to_owned(),
                })
            },
        );
        if let Some(key) = key {
            let commit = self.store.folder(Runs::TABLE.name, &key);
            if !exists(&commit)? {
                tables::ALL
                    .iter()
                    .try_for_each(|table| remove(&self.store.folder(table.name, &key)))?;
                ["html", "xlsx"]
                    .into_iter()
                    .try_for_each(|extension| remove(&self.store.report(&key, extension)))?;
            }
        }
        remove(staged)
    }

    /// Removes a pipeline's runs, but for its `keep` newest, the last of each valuation date, and
    /// any that was ever booked.
    pub fn retain(&self, pipeline: &str, keep: usize) -> Result<()> {
        let runs = self.store.runs(pipeline)?;
        let mut ids: Vec<&str> = runs.iter().map(|run| run.key.id.as_str()).collect();
        ids.sort_unstable();
        let newest = &ids[ids.len().saturating_sub(keep)..];
        let superseded = runs
            .windows(2)
            .filter(|pair| pair[0].key.valuation == pair[1].key.valuation)
            .map(|pair| &pair[0]);
        for run in
            superseded.filter(|run| !run.was_booked && !newest.contains(&run.key.id.as_str()))
        {
            // Its row in `runs` goes first, so that no reader sees half of it.
            let (staged, commit) =
                (self.stage(&run.key, true)?, self.store.folder(Runs::TABLE.name, &run.key));
            sync(staged.parent())?;
            fs::rename(&commit, staged.join(Runs::TABLE.name)).on(&commit, "move")?;
            sync(commit.parent())?;
            self.clear(&staged)?;
        }
        Ok(())
    }
}

pub(super) fn is_absent(cause: &std::io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Doubt is an error, because a run that seemed uncommitted would be removed.
fn exists(path: &Path) -> Result<bool> {
    match path.metadata() {
        Err(cause) if is_absent(&cause) => Ok(false),
        outcome => outcome.map(|_| true).on(path, "look at"),
    }
}

fn remove(path: &Path) -> Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(cause) if is_absent(&cause) => Ok(()),
        outcome => outcome.on(path, "remove"),
    }
}

/// Makes files and folders survive a power cut. The waits overlap, so the disk can batch them.
pub(super) fn sync<P: AsRef<Path> + Sync>(paths: impl IntoIterator<Item = P>) -> Result<()> {
    const THREADS: usize = 16;
    // Windows cannot open a folder as a file.
    let paths: Vec<P> =
        paths.into_iter().filter(|path| cfg!(unix) || path.as_ref().is_file()).collect();
    let one = |path: &P| {
        let path = path.as_ref();
        File::options()
            .read(true)
            .write(!cfg!(unix))
            .open(path)
            .and_then(|file| file.sync_all())
            .on(path, "flush")
    };
    std::thread::scope(|scope| {
        let waits: Vec<_> = paths
            .chunks(paths.len().div_ceil(THREADS).max(1))
            .map(|own| scope.spawn(move || own.iter().try_for_each(one)))
            .collect();
        waits.into_iter().try_for_each(|wait| {
            wait.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}
