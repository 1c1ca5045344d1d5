//! The files that a path, folder or glob names.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use walkdir::WalkDir;

use crate::config::Location;
use crate::error::{Context, Error, Result};
use crate::storage;
use crate::storage::Object;

const WILDCARDS: [char; 3] = ['*', '?', '['];

pub struct Listing {
    /// The folder before any wildcard, unless the path is that of one file.
    pub root: Option<PathBuf>,
    /// What was written after that folder.
    pub pattern: String,
    /// Sorted, and each file once however many links lead to it.
    pub files: Vec<Object>,
    /// In a bucket, the other objects under the root.
    passed_over: Vec<PathBuf>,
}

/// The same as [`find`], but refuses a table format.
pub fn find_data(location: &Location) -> Result<Listing> {
    let listing = find(location)?;
    listing.refuse_table_formats().map(|()| listing)
}

pub fn find(location: &Location) -> Result<Listing> {
    let whole = location.whole();
    if let Some(file) = Object::find(&whole)? {
        return Ok(Listing {
            root: None,
            pattern: String::new(),
            files: vec![file],
            passed_over: Vec::new(),
        });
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
    let (mut files, others) = if storage::is_remote(&root) {
        in_bucket(&root, pattern)?
    } else {
        (on_disk(&root, pattern)?, Vec::new())
    };
    files.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(Listing {
        root: Some(root),
        pattern: pattern.into(),
        files,
        passed_over: others.into_iter().map(|own| own.path).collect(),
    })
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
    let mut files = Vec::new();
    let mut seen = HashSet::new();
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

/// The data files, and the rest.
fn in_bucket(root: &Path, pattern: &str) -> Result<(Vec<Object>, Vec<Object>)> {
    let pattern = Some(pattern.trim_end_matches('/')).filter(|pattern| !pattern.is_empty());
    let pattern = pattern.map(Pattern::new).transpose().on(root, "read this pattern")?;
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let all = storage::list(root)?;
    let folders: BTreeSet<PathBuf> =
        all.iter().flat_map(|file| file.path.ancestors().skip(1)).map(Path::to_owned).collect();
    Ok(all.into_iter().partition(|file| {
        let rest = file.path.strip_prefix(root).unwrap_or(&file.path);
        let is_matched =
            |own: &Pattern| rest.ancestors().any(|start| own.matches_path_with(start, options));
        // Consoles show a folder by means of an empty object.
        let is_folder = file.size == 0 && folders.contains(&file.path);
        !is_folder
            && !rest.ancestors().any(is_bookkeeping)
            && pattern.as_ref().is_none_or(is_matched)
    }))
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

/// For a file in a table's log: the format, and the table's folder.
fn table_format(file: &Path) -> Option<(&'static str, &Path)> {
    file.ancestors().skip(1).find_map(|folder| {
        let format = match folder.file_name()?.to_str()? {
            "_delta_log" => "a Delta",
            ".hoodie" => "a Hudi",
            "metadata" if file.to_string_lossy().contains(".metadata.json") => "an Iceberg",
            _ => return None,
        };
        Some((format, folder.parent()?))
    })
}

impl Listing {
    /// A table format keeps the files that it has replaced, and only its log says which they are.
    fn refuse_table_formats(&self) -> Result<()> {
        let Some(root) = &self.root else { return Ok(()) };
        let is_remote = storage::is_remote(root);
        let real = if is_remote {
            root.clone()
        } else {
            Path::new(".").join(root).canonicalize().on(root, "find")?
        };
        let above = real.ancestors().filter(|folder| !is_remote || folder.iter().count() > 1);
        let holding: BTreeSet<&Path> =
            self.files.iter().flat_map(|file| file.path.ancestors().skip(1)).collect();
        // A bucket's listing shows what is under the root, and asking about each folder takes long.
        let mut logs = self.passed_over.clone();
        for folder in holding.iter().copied().filter(|_| !is_remote).chain(above) {
            for log in ["_delta_log", "metadata", ".hoodie"].map(|name| folder.join(name)) {
                match storage::names(&log) {
                    Err(cause) if storage::is_forbidden(&cause) => {}
                    names => logs.extend(names?.iter().map(|name| log.join(name))),
                }
            }
        }
        let all = logs.iter().chain(self.files.iter().map(|file| &file.path));
        let mut tables = all.filter_map(|file| table_format(file));
        match tables.find(|(_, folder)| holding.contains(folder) || real.starts_with(folder)) {
            None => Ok(()),
            Some((format, folder)) => Err(Error::file(
                folder,
                format!(
                    "is {format} table, whose superseded files would be counted twice; export its \
                     current rows to plain Parquet, or name it in the Spark job's --table"
                ),
            )),
        }
    }
}
