//! Finds a workspace's files, and notices when one has changed.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::EXPORTS;
use crate::error::{Error, Result, Within};
use crate::read::limits;
use crate::settings::SETTINGS_FILE;
use crate::text::plain;

/// What the file system says of a file; it changes whenever the file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub size: u64,
    pub modified: SystemTime,
    /// The inode and its time of change, which a copy that keeps the old date still alters.
    identity: (u64, i64, i64),
}

impl Signature {
    fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = (0, 0, 0);
        Self { size: metadata.len(), modified: metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH), identity }
    }

    /// Whether the file was written within `span` of now, on either side, since a share's clock may be ahead.
    pub fn is_within(&self, span: Duration) -> bool {
        self.modified.elapsed().unwrap_or_else(|ahead| ahead.duration()) < span
    }
}

/// A file in the workspace.
pub struct Listed {
    /// Its path within the workspace, with forward slashes.
    pub name: String,
    pub path: PathBuf,
    pub signature: Signature,
}

/// Editors' swap, lock and backup files, unfinished downloads, and whatever is hidden.
fn is_scratch(name: &str) -> bool {
    const ENDINGS: [&str; 9] = ["~", "#", ".swp", ".swo", ".tmp", ".bak", ".lock", ".part", ".crdownload"];
    name.starts_with(['.', '~']) || ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// The files at or under `root`, by name.
pub fn list(root: &Path) -> Result<Vec<Listed>> {
    let shown = plain(&root.display().to_string());
    let metadata = root.metadata().map_err(|error| {
        Error::new(format!("{shown}: {error}; check the path, or make a workspace with `tradewind init`"))
    })?;
    if !metadata.is_dir() {
        let name = root.file_name().map_or(shown, |name| name.to_string_lossy().into_owned());
        return Ok(vec![Listed { name, path: root.to_owned(), signature: Signature::of(&metadata) }]);
    }
    let wanted = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0
            || !(is_scratch(&name)
                || (entry.depth() == 1
                    && (name == EXPORTS || name == super::journal::FILE || name == "themes" || name == SETTINGS_FILE)))
    };
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter().filter_entry(wanted) {
        match entry.and_then(|entry| Ok((entry.metadata()?, entry))) {
            Ok((metadata, entry)) if metadata.is_file() => {
                let name = entry.path().strip_prefix(root).unwrap_or(entry.path()).to_string_lossy().replace('\\', "/");
                files.push(Listed { name, path: entry.into_path(), signature: Signature::of(&metadata) });
                limits::FILES.check(files.len()).within(&shown)?;
            }
            // A file renamed while we look, or a link in a circle, hides no data.
            Err(error) if error.io_error().is_some_and(|cause| cause.kind() != std::io::ErrorKind::NotFound) => {
                return Err(Error::new(format!(
                    "{}; make it readable, or move it out of the workspace",
                    plain(&error.to_string())
                )));
            }
            _ => {}
        }
    }
    Ok(files)
}
