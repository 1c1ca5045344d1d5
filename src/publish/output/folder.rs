//! Publishing to a folder: under the system's lock, by writing aside and then renaming.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::thread::Builder;

use walkdir::WalkDir;

use super::{LOCK, Output, STAGING, TableDraft};
use crate::error::{Context, Result};

pub struct FolderOutput {
    root: PathBuf,
    /// The system releases this when the process ends, however it ends.
    _lock: File,
}

impl FolderOutput {
    pub fn open(root: &Path) -> Result<Self> {
        let staging = root.join(STAGING);
        let path = root.join(LOCK);
        fs::create_dir_all(&staging).on(&staging, "create")?;
        let lock = File::options().append(true).create(true).open(&path).on(&path, "open")?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                super::log_wait(root);
                lock.lock().on(&path, "lock")?;
            }
            outcome => outcome.on(&path, "lock")?,
        }
        Ok(Self { root: root.to_owned(), _lock: lock })
    }
}

impl Output for FolderOutput {
    fn confirm(&self) -> Result<()> {
        Ok(())
    }

    fn mark(&self, mark: &Path) -> Result<()> {
        fs::create_dir(mark).on(mark, "create")
    }

    fn create(&self, draft: &TableDraft, name: &Path) -> Result<File> {
        let path = draft.staged.join(name);
        create_parent(&path)?;
        File::create_new(&path).on(&path, "create")
    }

    fn close(&self, _: &TableDraft, _: &Path, _: File) -> Result<()> {
        Ok(())
    }

    /// All else is on the disk before the last move.
    fn commit(&self, mark: &Path, drafts: &[&TableDraft]) -> Result<()> {
        let mut written = vec![self.root.clone(), self.root.join(STAGING)];
        for entry in WalkDir::new(mark) {
            written.push(entry.on(mark, "list")?.into_path());
        }
        sync(written)?;
        for is_commit in [false, true] {
            let mut changed = BTreeSet::new();
            for draft in drafts.iter().filter(|draft| draft.is_commit == is_commit) {
                create_parent(&draft.target)?;
                fs::rename(&draft.staged, &draft.target).on(&draft.target, "create")?;
                changed.extend(draft.target.ancestors().skip(1).take(3));
            }
            match sync(changed) {
                Err(cause) if is_commit => tracing::warn!("published, but {cause}"),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn is_in_doubt(&self) -> bool {
        false
    }

    fn withdraw(&self, mark: &Path, commit: &Path) -> Result<()> {
        sync(mark.parent())?;
        fs::rename(commit, mark.join("withdrawn")).on(commit, "move")?;
        sync(commit.parent())
    }

    fn replace(&self, target: &Path, write: &mut dyn FnMut(&mut File) -> Result<()>) -> Result<()> {
        let staged = self.scratch_folder().join(target.file_name().unwrap_or_default());
        let mut file = File::create(&staged).on(&staged, "create")?;
        let outcome = write(&mut file).and_then(|()| {
            file.sync_all().on(target, "write")?;
            create_parent(target)?;
            fs::rename(&staged, target).on(target, "create")
        });
        // What cannot be removed now is cleared by the next writer.
        outcome.inspect_err(|_| drop(fs::remove_file(&staged)))
    }

    fn scratch_folder(&self) -> PathBuf {
        self.root.join(STAGING)
    }
}

fn create_parent(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), |parent| fs::create_dir_all(parent).on(parent, "create"))
}

/// Makes files and folders survive a power cut. The waits overlap, so the disk can batch them.
fn sync<P: AsRef<Path> + Sync>(paths: impl IntoIterator<Item = P>) -> Result<()> {
    const THREADS: usize = 8;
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
        let start = |own| {
            let flush = move || <[P]>::iter(own).try_for_each(one);
            // Where memory is short and no thread can start, this one does the work.
            Builder::new().stack_size(1 << 17).spawn_scoped(scope, flush).map_err(|_| flush())
        };
        let waits: Vec<_> = paths.chunks(paths.len().div_ceil(THREADS).max(1)).map(start).collect();
        waits.into_iter().try_for_each(|wait| match wait {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(done) => done,
        })
    })
}
