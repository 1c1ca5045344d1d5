//! The files that a path, folder or glob names.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::WalkDir;

use crate::config::Location;
use crate::error::{Context, Error, Result};

/// Sorted, and each file once however many links lead to it.
pub fn find(location: &Location) -> Result<Vec<PathBuf>> {
    let whole = location.folder.join(&location.path);
    let written = location.path.to_string_lossy();
    let mut files = Vec::new();
    if whole.exists() || !written.contains(['*', '?', '[']) {
        whole.metadata().on(&whole, "open")?;
        collect(&whole, &mut files)?;
    } else {
        // Only what the user wrote is a pattern; the pipeline's own folder is plain text.
        let pattern =
            Path::new(&glob::Pattern::escape(&location.folder.to_string_lossy())).join(&*written);
        let fixed = location
            .path
            .iter()
            .take_while(|part| !part.to_string_lossy().contains(['*', '?', '[']));
        let open_parts = location.path.iter().count() - fixed.clone().count();
        let root = location.folder.join(fixed.collect::<PathBuf>());
        refuse_table_format(&root)?;
        for found in glob::glob(&pattern.to_string_lossy()).on(&whole, "read this pattern")? {
            let found = found.on(&whole, "list")?;
            let matched = found.strip_prefix(&root).map_or(open_parts, |rest| rest.iter().count());
            if !found.iter().rev().take(matched).any(is_bookkeeping) {
                collect(&found, &mut files)?;
            }
        }
    }
    files.sort();
    let mut seen = std::collections::HashSet::new();
    files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
    if files.is_empty() {
        return Err(Error::file(&whole, "the source is empty: it has no data files"));
    }
    Ok(files)
}

/// What changes when a file is written or replaced.
pub type Stamp = Option<(u64, Option<SystemTime>, Option<SystemTime>)>;

pub fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|file| (file.len(), file.modified().ok(), file.created().ok()))
}

fn collect(root: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let walk = WalkDir::new(root).follow_links(true).into_iter();
    for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_bookkeeping(entry.file_name()))
    {
        let entry = entry.on(root, "list")?;
        if entry.file_type().is_dir() {
            refuse_table_format(entry.path())?;
        } else {
            files.push(entry.into_path());
        }
    }
    Ok(())
}

/// Markers, checksums and unfinished work, as Hadoop and Spark name them.
fn is_bookkeeping(name: &OsStr) -> bool {
    matches!(name.as_encoded_bytes().first(), Some(b'.' | b'_'))
}

fn refuse_table_format(folder: &Path) -> Result<()> {
    if folder.join("_delta_log").is_dir() {
        let message = "is a Delta table, whose superseded files would be counted twice; export \
                       its current rows to plain Parquet";
        return Err(Error::file(folder, message));
    }
    Ok(())
}
