//! The files that a path, folder or glob names.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use walkdir::WalkDir;

use crate::config::Location;
use crate::error::{Context, Error, Result};
use crate::storage::{self, Object};

const WILDCARDS: [char; 3] = ['*', '?', '['];

pub struct Listing {
    /// The folder before any wildcard, unless the path is that of one file.
    pub root: Option<PathBuf>,
    /// What was written after that folder.
    pub pattern: String,
    /// Sorted, and each file once however many links lead to it.
    pub files: Vec<Object>,
}

pub fn find(location: &Location) -> Result<Listing> {
    let whole = location.whole();
    if let Some(file) = Object::find(&whole)? {
        return Ok(Listing { root: None, pattern: String::new(), files: vec![file] });
    }
    // Only what the user wrote is a pattern; the pipeline's own folder is plain text.
    let written = location.path.to_string_lossy();
    let wild = written.find(WILDCARDS).filter(|_| storage::is_remote(&whole) || !whole.exists());
    let (fixed, pattern) = match wild {
        Some(at) => {
            written.split_at(written[..at].rfind(std::path::is_separator).map_or(0, |end| end + 1))
        }
        None => (&*written, ""),
    };
    let root =
        if wild.is_some() { storage::resolve(&location.folder, fixed.as_ref()) } else { whole };
    let mut files = if storage::is_remote(&root) {
        in_bucket(&root, pattern)?
    } else {
        on_disk(&root, pattern)?
    };
    files.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(Listing { root: Some(root), pattern: pattern.into(), files })
}

fn on_disk(root: &Path, pattern: &str) -> Result<Vec<Object>> {
    let mut starts = Vec::new();
    if pattern.is_empty() {
        starts.push(root.metadata().on(root, "open").map(|_| root.to_owned())?);
    } else {
        let full = Path::new(&Pattern::escape(&root.to_string_lossy())).join(pattern);
        for found in glob::glob(&full.to_string_lossy()).on(&full, "read this pattern")? {
            let found = found.on(root, "list")?;
            let open_parts = Path::new(pattern).iter().count();
            let matched = found.strip_prefix(root).map_or(open_parts, |rest| rest.iter().count());
            if !found.iter().rev().take(matched).any(|name| is_bookkeeping(name.as_ref())) {
                starts.push(found);
            }
        }
    }
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for start in starts {
        let walk = WalkDir::new(&start).follow_links(true).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_bookkeeping(entry.path()))
        {
            let entry = entry.on(&start, "list")?;
            let path = entry.path();
            if !entry.file_type().is_dir() && seen.insert(path.canonicalize().on(path, "open")?) {
                files.push(Object::at(path)?);
            }
        }
    }
    Ok(files)
}

fn in_bucket(root: &Path, pattern: &str) -> Result<Vec<Object>> {
    let pattern = Some(pattern.trim_end_matches('/')).filter(|pattern| !pattern.is_empty());
    let pattern = pattern.map(Pattern::new).transpose().on(root, "read this pattern")?;
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let mut files = storage::list(root)?;
    files.retain(|file| {
        let rest = file.path.strip_prefix(root).unwrap_or(&file.path);
        let is_matched =
            |own: &Pattern| rest.ancestors().any(|start| own.matches_path_with(start, options));
        // Consoles show a folder by means of an empty object.
        let is_folder = file.size == 0 && file.path.extension().is_none();
        !is_folder
            && !rest.ancestors().any(is_bookkeeping)
            && pattern.as_ref().is_none_or(is_matched)
    });
    Ok(files)
}

/// Markers, checksums and unfinished work, as Hadoop, warehouses, Windows and Excel name them.
fn is_bookkeeping(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let endings = [".crc", ".md5", ".sha1", ".sha256", "manifest", "_$folder$"];
    name.starts_with('.')
        || name.starts_with("~$")
        || (name.starts_with('_') && !name.contains('='))
        || (endings.iter().any(|ending| name.ends_with(ending)) && !name.contains('='))
        || ["thumbs.db", "desktop.ini", "md5sums", "sha256sums"].contains(&name.as_str())
}

impl Listing {
    /// A table format keeps the files that it has replaced, and only its log says which they are.
    pub fn refuse_table_formats(&self) -> Result<()> {
        let Some(root) = &self.root else { return Ok(()) };
        let is_remote = storage::is_remote(root);
        let mut folders: BTreeSet<PathBuf> = BTreeSet::new();
        for file in &self.files {
            let above = file.path.ancestors().skip(1);
            // A table's own folder is never a partition, and asking a bucket about each takes long.
            let plain = above.filter(|folder| {
                !is_remote
                    || !folder.file_name().unwrap_or_default().to_string_lossy().contains('=')
            });
            folders.extend(plain.map(Path::to_owned));
        }
        let root = if is_remote { root.clone() } else { root.canonicalize().unwrap_or_default() };
        folders.extend(root.ancestors().map(Path::to_owned));
        for folder in folders.iter().filter(|folder| !is_remote || folder.iter().count() > 1) {
            // The folders above the source may not be the user's to list.
            let names = |name: &str| storage::names(&folder.join(name)).unwrap_or_default();
            let format = if !names("_delta_log").is_empty() {
                "a Delta"
            } else if names("metadata").iter().any(|name| name.contains(".metadata.json")) {
                "an Iceberg"
            } else if !names(".hoodie").is_empty() {
                "a Hudi"
            } else {
                continue;
            };
            let message = format!(
                "is {format} table, whose superseded files would be counted twice; export its \
                 current rows to plain Parquet, or read it with the Spark job"
            );
            return Err(Error::file(folder, message));
        }
        Ok(())
    }
}
