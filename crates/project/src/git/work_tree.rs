//! The files that are checked out.

use super::program::{Git, fields, path};
use crate::error::{Error, Result};
use crate::tree::{Folder, Tree};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Ignored files are not listed, but can be read: a build's `config.h` is one.
pub struct WorkTree<'a> {
    git: &'a Git,
    /// `None` in a bare repository.
    folder: Option<Folder>,
    files: OnceLock<Vec<PathBuf>>,
}

impl<'a> WorkTree<'a> {
    pub fn new(git: &'a Git, root: Option<&Path>) -> Self {
        WorkTree { git, folder: root.map(Folder::new), files: OnceLock::new() }
    }
}

impl Tree for WorkTree<'_> {
    fn files(&self) -> &[PathBuf] {
        self.files.get_or_init(|| {
            let listed = self.git.list_files(&["--cached", "--others", "--exclude-standard"], &[]).unwrap_or_default();
            let mut files: Vec<_> =
                fields(&listed).map(path).filter(|file| self.has(file)).map(PathBuf::from).collect();
            files.sort();
            // A file in conflict is listed once for each stage.
            files.dedup();
            files
        })
    }

    fn has(&self, path: &Path) -> bool {
        self.folder.as_ref().is_some_and(|folder| folder.has(path))
    }

    fn read(&self, path: &Path) -> Result<Arc<str>> {
        self.folder.as_ref().ok_or(Error::NoWorkTree)?.read(path)
    }
}
