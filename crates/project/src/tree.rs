//! One side's files, wherever they are kept.

use crate::error::{Error, Result};
use crate::files;
use katdiff_base::Memo;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Files under one root. Every path is relative to it, may hold `.` and `..`, and may lead through symbolic links.
pub trait Tree: Sync {
    /// Every file, sorted. The first call lists them, so prefer [`Tree::has`].
    fn files(&self) -> &[PathBuf];

    /// Whether this is a file, and not a folder, a broken link or a path out of the tree.
    fn has(&self, path: &Path) -> bool;

    fn has_folder(&self, path: &Path) -> bool;

    /// The decoded text of a file, which is read only once.
    fn read(&self, path: &Path) -> Result<Arc<str>>;
}

impl<T: Tree + ?Sized> Tree for Box<T> {
    fn files(&self) -> &[PathBuf] {
        T::files(self)
    }

    fn has(&self, path: &Path) -> bool {
        T::has(self, path)
    }

    fn has_folder(&self, path: &Path) -> bool {
        T::has_folder(self, path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>> {
        T::read(self, path)
    }
}

/// A folder on disk. Its list of files leaves out hidden ones.
pub struct Folder {
    root: PathBuf,
    files: OnceLock<Vec<PathBuf>>,
    texts: Memo<PathBuf, Result<Arc<str>>>,
}

impl Folder {
    /// Nothing is read yet.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Folder { root: root.into(), files: OnceLock::new(), texts: Memo::default() }
    }
}

impl Tree for Folder {
    fn files(&self) -> &[PathBuf] {
        self.files.get_or_init(|| {
            let found = files::under(&self.root).into_iter();
            let relative = found.filter_map(|path| Some(path.strip_prefix(&self.root).ok()?.to_owned()));
            relative.filter(|path| !path.as_os_str().is_empty()).collect()
        })
    }

    fn has(&self, path: &Path) -> bool {
        stays_inside(path) && self.root.join(path).is_file()
    }

    fn has_folder(&self, path: &Path) -> bool {
        stays_inside(path) && self.root.join(path).is_dir()
    }

    fn read(&self, path: &Path) -> Result<Arc<str>> {
        self.texts.get(path.into(), || {
            let place = self.root.join(path);
            // Opening a named pipe would wait forever.
            if !stays_inside(path) || !place.metadata().map_err(Error::io(&place))?.is_file() {
                return Err(Error::about(place, "this is not a file of the folder"));
            }
            files::read(&place).map(Arc::from)
        })
    }
}

fn stays_inside(path: &Path) -> bool {
    let depth = path.components().try_fold(0_usize, |depth, part| match part {
        Component::Normal(_) => Some(depth + 1),
        Component::CurDir => Some(depth),
        Component::ParentDir => depth.checked_sub(1),
        Component::RootDir | Component::Prefix(_) => None,
    });
    depth.is_some()
}
