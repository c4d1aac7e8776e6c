//! A file of JSON lines that grows as results come, and that a kill cannot spoil.

use katdiff_project::{Error, Result};
use serde::Serialize;
use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The whole lines of a journal. A kill may have cut the last one short.
pub fn whole_lines(path: &Path) -> Result<String> {
    let mut bytes = std::fs::read(path).map_err(Error::io(path))?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    String::from_utf8(bytes).map_err(|error| Error::about(path, error))
}

/// A journal that this process alone appends to.
pub struct Journal {
    file: File,
    path: PathBuf,
}

impl Journal {
    /// Also returns the lines that it has so far.
    pub fn open(path: &Path) -> Result<(Self, String)> {
        path.parent().map_or(Ok(()), |folder| std::fs::create_dir_all(folder).map_err(Error::io(folder)))?;
        let file = OpenOptions::new().create(true).append(true).open(path).map_err(Error::io(path))?;
        if matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            return Err(Error::about(path, "another katdiff is writing to it"));
        }
        let lines = whole_lines(path)?;
        file.set_len(lines.len() as u64).map_err(Error::io(path))?;
        Ok((Journal { file, path: path.into() }, lines))
    }

    pub fn append(&mut self, line: &impl Serialize) -> Result<()> {
        let line = serde_json::to_string(line).map_err(|error| Error::about(&self.path, error))? + "\n";
        self.file.write_all(line.as_bytes()).map_err(Error::io(&self.path))
    }
}
