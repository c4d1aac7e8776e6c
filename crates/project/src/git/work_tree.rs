//! The files that are checked out.

use super::objects::Objects;
use super::program::{Git, fields, path};
use super::stored::Stored;
use crate::error::{Error, Result};
use crate::tree::{Folder, Tree};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Ignored files are not listed, but can be read: a build's `config.h` is one.
pub struct WorkTree<'a> {
    git: &'a Git,
    /// `None` in a bare repository.
    folder: Option<Folder>,
    files: OnceLock<Vec<PathBuf>>,
    /// The tracked files that a sparse checkout leaves out. They are as the index has them.
    left_out: OnceLock<HashSet<PathBuf>>,
    index: Stored<'a>,
}

impl<'a> WorkTree<'a> {
    pub fn new(objects: &'a Objects, git: &'a Git, root: Option<&Path>) -> Self {
        let (folder, index) = (root.map(Folder::new), Stored::index(objects, git));
        WorkTree { git, folder, files: OnceLock::new(), left_out: OnceLock::new(), index }
    }

    fn is_on_disk(&self, file: &Path) -> bool {
        self.folder.as_ref().is_some_and(|folder| folder.has(file))
    }

    fn is_left_out(&self, file: &Path) -> bool {
        let list = || {
            let listed = self.git.list_files(&["--cached", "-t"], &[]).unwrap_or_default();
            fields(&listed).filter_map(|record| Some(path(record.strip_prefix(b"S ")?).into())).collect()
        };
        self.left_out.get_or_init(list).contains(file)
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
        self.is_on_disk(path) || self.is_left_out(path) && self.index.has(path)
    }

    fn has_folder(&self, path: &Path) -> bool {
        self.folder.as_ref().is_some_and(|folder| folder.has_folder(path))
    }

    fn read(&self, path: &Path) -> Result<Arc<str>> {
        if !self.is_on_disk(path) && self.is_left_out(path) {
            return self.index.read(path);
        }
        self.folder.as_ref().ok_or(Error::NoWorkTree)?.read(path)
    }
}
