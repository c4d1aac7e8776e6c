//! One version of a project, as a place to find headers in.

use crate::files;
use crate::memo::Memo;
use crate::tree::Tree;
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// A file or folder. Its path holds no `.`, and `..` only at its start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Location {
    /// From the root of the side's tree.
    Tree(PathBuf),
    Disk(PathBuf),
}

/// The path without `.`, and without the `..` that undo a name.
pub(super) fn tidy(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if result.file_name().is_some() => _ = result.pop(),
            _ => result.push(part),
        }
    }
    result
}

/// The files outside the trees, each read once.
#[derive(Default)]
pub struct Disk(Memo<PathBuf, Option<Arc<str>>>);

impl Disk {
    pub(super) fn read(&self, path: &Path) -> Option<Arc<str>> {
        self.0.get(path.into(), || path.is_file().then(|| files::read(path).ok().map(Arc::from))?)
    }
}

/// Where a header that no flag names may lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// On the way from the file to the root. The folder of a single file may hold anything, such as a whole home.
    Ancestors,
    WholeTree,
}

/// One side's tree, and how its files are named.
pub struct Project<'a> {
    pub tree: &'a dyn Tree,
    /// What stands before a path of the tree in messages.
    label: PathBuf,
    /// The absolute folders that stand for the tree's root in a flag, whichever side's they are.
    roots: Vec<PathBuf>,
    /// Where a path that leads out of the tree starts.
    folder: Option<PathBuf>,
    pub(super) reach: Reach,
    by_file_name: OnceLock<HashMap<OsString, Vec<usize>>>,
}

fn absolute(path: &Path) -> PathBuf {
    let path = Path::new(".").join(path);
    path.canonicalize().or_else(|_| std::path::absolute(&path)).map_or(path, |found| tidy(&found))
}

impl<'a> Project<'a> {
    /// The folder `own` on disk. A flag that names a place in `other` means the same place here.
    pub fn on_disk(tree: &'a dyn Tree, own: &Path, other: &Path, reach: Reach) -> Self {
        let mut roots = vec![absolute(own), absolute(other)];
        // One may lie in the other.
        roots.sort_by_key(|root| std::cmp::Reverse(root.as_os_str().len()));
        Project { tree, label: own.into(), roots, folder: Some(own.into()), reach, by_file_name: OnceLock::new() }
    }

    /// A revision, whose files are named as the repository names them.
    pub fn in_repository(tree: &'a dyn Tree, work_tree: Option<&Path>) -> Self {
        let (roots, folder) = (vec![absolute(work_tree.unwrap_or(Path::new(".")))], work_tree.map(PathBuf::from));
        Project { tree, label: PathBuf::new(), roots, folder, reach: Reach::WholeTree, by_file_name: OnceLock::new() }
    }

    /// How messages name a path of the tree.
    pub fn name(&self, path: &Path) -> String {
        self.label.join(path).display().to_string()
    }

    /// Where a path of the tree would lie in a checkout.
    pub fn checked_out(&self, path: &Path) -> PathBuf {
        self.folder.as_ref().unwrap_or(&self.roots[0]).join(path)
    }

    /// What a flag's path means on this side.
    pub(super) fn locate(&self, path: &Path) -> Location {
        let whole = absolute(path);
        match self.roots.iter().find_map(|root| whole.strip_prefix(root).ok()) {
            Some(inside) => Location::Tree(inside.into()),
            None => Location::Disk(tidy(path)),
        }
    }

    pub(super) fn join(&self, folder: &Location, name: &Path) -> Location {
        match folder {
            _ if name.is_absolute() => self.locate(name),
            Location::Disk(folder) => Location::Disk(tidy(&folder.join(name))),
            Location::Tree(folder) => match tidy(&folder.join(name)) {
                path if path.starts_with("..") => Location::Disk(self.checked_out(&path)),
                path => Location::Tree(path),
            },
        }
    }

    /// The files whose path ends with `name`.
    pub(super) fn files_named(&self, name: &Path) -> impl Iterator<Item = &'a Path> {
        let index = self.by_file_name.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::new();
            for (at, file) in self.tree.files().iter().enumerate() {
                index.entry(file.file_name().unwrap_or_default().to_owned()).or_default().push(at);
            }
            index
        });
        let found = name.file_name().and_then(|last| index.get(last));
        found.into_iter().flatten().map(|&at| self.tree.files()[at].as_path()).filter(move |file| file.ends_with(name))
    }
}
