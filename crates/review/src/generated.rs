//! A revision together with the headers that a build has left in the work tree.

use katdiff_project::Result;
use katdiff_project::tree::{Folder, Tree};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The files of a revision, with those of the work tree that git does not track, such as a `config.h`.
pub struct Overlay<'a> {
    pub own: &'a dyn Tree,
    /// `None` in a bare repository.
    pub work_tree: Option<&'a Folder>,
    /// A file that one of these has is part of the change, and not generated.
    pub tracked: &'a [&'a dyn Tree],
}

impl Overlay<'_> {
    fn is_generated(&self, path: &Path) -> bool {
        self.work_tree.is_some_and(|folder| folder.has(path)) && !self.tracked.iter().any(|tree| tree.has(path))
    }
}

impl Tree for Overlay<'_> {
    fn files(&self) -> &[PathBuf] {
        self.own.files()
    }

    fn has(&self, path: &Path) -> bool {
        self.own.has(path) || self.is_generated(path)
    }

    fn has_folder(&self, path: &Path) -> bool {
        self.own.has_folder(path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>> {
        self.work_tree
            .filter(|_| self.is_generated(path))
            .map_or_else(|| self.own.read(path), |folder| folder.read(path))
    }
}
