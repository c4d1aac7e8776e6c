//! One version of a project, as a place to find headers in.

use crate::files;
use crate::tree::Tree;
use katdiff_base::Memo;
use katdiff_c_syntax::{Header, Include};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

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

/// What has been found for the files of one folder that have the same flags.
#[derive(Default)]
pub(super) struct Answers {
    /// By the includer's path, the name, and the form of the directive.
    headers: Mutex<FxHashMap<String, Option<Header>>>,
    /// For each header that was handed out, where it lies and the folder that it was found in.
    places: Mutex<FxHashMap<String, [Location; 2]>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Answers {
    pub fn header(&self, include: Include, find: impl FnOnce() -> Option<Header>) -> Option<Header> {
        let form = [include.is_quoted, include.is_next, include.is_cross].map(|flag| if flag { "1" } else { "0" });
        let key = [include.from, "\0", include.name, form[0], form[1], form[2]].concat();
        let known = locked(&self.headers).get(&key).cloned();
        known.unwrap_or_else(|| {
            let found = find();
            locked(&self.headers).entry(key).or_insert(found).clone()
        })
    }

    pub fn add_place(&self, path: &str, place: [Location; 2]) {
        locked(&self.places).entry(path.into()).or_insert(place);
    }

    pub fn place(&self, path: &str) -> Option<[Location; 2]> {
        locked(&self.places).get(path).cloned()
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
    /// By the folder and the flags of a file.
    pub(super) answers: Memo<String, Arc<Answers>>,
    /// The positions of the tree's files, sorted by a hash of their last names.
    by_file_name: OnceLock<Vec<(u64, usize)>>,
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
        Project {
            tree,
            label: own.into(),
            roots,
            folder: Some(own.into()),
            reach,
            answers: Memo::default(),
            by_file_name: OnceLock::new(),
        }
    }

    /// A revision, whose files are named as the repository names them.
    pub fn in_repository(tree: &'a dyn Tree, work_tree: Option<&Path>) -> Self {
        let (roots, folder) = (vec![absolute(work_tree.unwrap_or(Path::new(".")))], work_tree.map(PathBuf::from));
        Project {
            tree,
            label: PathBuf::new(),
            roots,
            folder,
            reach: Reach::WholeTree,
            answers: Memo::default(),
            by_file_name: OnceLock::new(),
        }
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
        let hash = |path: &Path| FxBuildHasher.hash_one(path.file_name());
        let (files, wanted) = (self.tree.files(), hash(name));
        let index = self.by_file_name.get_or_init(|| {
            let mut index: Vec<_> = files.iter().map(|file| hash(file)).zip(0..).collect();
            index.sort_unstable();
            index
        });
        let found =
            index[index.partition_point(|each| each.0 < wanted)..].iter().take_while(move |each| each.0 == wanted);
        found.map(|each| files[each.1].as_path()).filter(move |file| file.ends_with(name))
    }
}
