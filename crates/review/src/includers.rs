//! Finds the files that may include others, from their directives alone.

use crate::other_files::foreign_language;
use katdiff_project::Error;
use katdiff_project::files::has_extension;
use katdiff_project::tree::Tree;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// Files that hold C, but are no translation unit.
pub const HEADERS: [&str; 7] = ["h", "inc", "def", "inl", "incl", "tbl", "x"];

/// For the last part of each name that a directive holds: the whole name, and the file that has the directive.
type Directives<'a> = HashMap<OsString, Vec<(PathBuf, &'a Path)>>;

pub struct Includers<'a> {
    tree: &'a dyn Tree,
    directives: Directives<'a>,
    /// The first file whose content is absent, as in a partial clone, and why.
    pub unread: Option<(&'a Path, String)>,
    /// The files by the length of their text. A symbolic link has the text of its target.
    by_length: HashMap<usize, Vec<&'a Path>>,
}

/// What stands in quotes or angle brackets. A `#define` counts too, since an `#include` may take its name from one.
fn named_files(text: &str) -> impl Iterator<Item = &str> {
    let starts = text.match_indices('#').map(|(at, _)| at).filter(|&at| {
        let before = text[..at].trim_end_matches([' ', '\t', '\x0c']);
        before.is_empty() || before.ends_with('\n') || before.ends_with("*/")
    });
    starts.flat_map(|at| {
        let rest = &text[at..];
        let end =
            rest.match_indices('\n').find(|&(end, _)| !rest[..end].ends_with('\\')).map_or(rest.len(), |end| end.0);
        rest[..end].split(['"', '<', '>']).skip(1).step_by(2)
    })
}

impl<'a> Includers<'a> {
    /// `generated` are headers that the tree has and does not list. `forced` gives the headers that the build's flags
    /// name for a translation unit.
    pub fn of(tree: &'a dyn Tree, generated: &'a [PathBuf], forced: impl Fn(&Path) -> Vec<PathBuf>) -> Self {
        let mut this = Includers { tree, directives: Directives::new(), unread: None, by_length: HashMap::new() };
        let is_code = |file: &&PathBuf| {
            has_extension(file, &["c"]) || has_extension(file, &HEADERS) || foreign_language(file).is_some()
        };
        let (mut due, mut others): (Vec<_>, Vec<_>) = tree.files().iter().partition(is_code);
        others.extend(generated);
        while !due.is_empty() {
            for file in due {
                let text = match tree.read(file) {
                    Ok(text) => text,
                    Err(Error::Io { cause, .. }) if cause.kind() != ErrorKind::Other => {
                        this.unread.get_or_insert((file, cause.to_string()));
                        continue;
                    }
                    // It is no text.
                    Err(_) => continue,
                };
                named_files(&text).for_each(|name| this.add(Path::new(name), file));
                if has_extension(file, &["c"]) {
                    forced(file)
                        .iter()
                        .flat_map(|path| path.file_name())
                        .for_each(|name| this.add(name.as_ref(), file));
                }
                this.by_length.entry(text.len()).or_default().push(file);
            }
            // A file of any name holds C once a directive names it.
            due = others.extract_if(.., |file| this.is_named(file)).collect();
        }
        this.allow_for_links();
        this
    }

    /// A name with folders that no file's path ends with may lead through a link, and so to any file of its last name.
    fn allow_for_links(&mut self) {
        let named = self.tree.files().iter().filter(|file| self.is_named(file));
        let ends = named.flat_map(|file| file.ancestors().flat_map(|folder| file.strip_prefix(folder)));
        let ends: HashSet<&Path> = ends.collect();
        for (last, named) in &mut self.directives {
            let lost = named.iter_mut().filter(|(name, _)| !ends.contains(name.as_path()) && !name.starts_with("sys"));
            lost.for_each(|(name, _)| *name = last.into());
        }
    }

    fn add(&mut self, name: &Path, includer: &'a Path) {
        let name: PathBuf = name.iter().skip_while(|part| *part == ".." || *part == ".").collect();
        if let Some(last) = name.file_name() {
            self.directives.entry(last.to_owned()).or_default().push((name, includer));
        }
    }

    fn is_named(&self, file: &Path) -> bool {
        file.file_name().is_some_and(|name| self.directives.contains_key(name))
    }

    /// The included files that have the text of this one.
    fn twins(&self, file: &Path) -> Vec<&'a Path> {
        let Ok(text) = self.tree.read(file) else { return Vec::new() };
        let candidates = self.by_length.get(&text.len()).into_iter().flatten().copied();
        candidates.filter(|other| self.tree.read(other).is_ok_and(|own| own == text)).collect()
    }

    fn direct_includers(&self, file: &Path) -> impl Iterator<Item = &'a Path> {
        let named = file.file_name().and_then(|last| self.directives.get(last)).into_iter().flatten();
        named.filter(move |(name, _)| file.ends_with(name) || name.iter().any(|part| part == "..")).map(|each| each.1)
    }

    /// The files from which a chain of `#include`s may lead to one of these.
    pub fn reaching<'p>(&self, files: impl IntoIterator<Item = &'p Path>) -> BTreeSet<&'a Path>
    where
        'a: 'p,
    {
        let (mut pending, mut found) = (Vec::from_iter(files), BTreeSet::new());
        while let Some(file) = pending.pop() {
            for twin in self.twins(file) {
                if twin != file && found.insert(twin) {
                    pending.push(twin);
                }
            }
            for includer in self.direct_includers(file) {
                pending.extend(found.insert(includer).then_some(includer));
            }
        }
        found
    }

    /// The files to which a chain of `#include`s may lead from one of these.
    pub fn included_by(&self, files: &BTreeSet<&'a Path>) -> BTreeSet<&'a Path> {
        let mut targets = HashMap::<&Path, Vec<&'a Path>>::new();
        for file in self.tree.files() {
            self.direct_includers(file).for_each(|includer| targets.entry(includer).or_default().push(file));
        }
        let (mut pending, mut found) = (Vec::from_iter(files.iter().copied()), BTreeSet::new());
        while let Some(file) = pending.pop() {
            let direct = targets.remove(file).into_iter().flatten();
            pending.extend(
                direct.flat_map(|file| self.twins(file).into_iter().chain([file])).filter(|&file| found.insert(file)),
            );
        }
        found
    }
}
