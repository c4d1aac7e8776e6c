//! Finds the files that may include others, from their directives alone.

use crate::mentions::Mentions;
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
            for (name, includer) in file.file_name().and_then(|last| self.directives.get(last)).into_iter().flatten() {
                if (file.ends_with(name) || name.iter().any(|part| part == "..")) && found.insert(*includer) {
                    pending.push(includer);
                }
            }
        }
        found
    }

    /// The files that include one of these headers, and whose text may lead to a name that changed in one or steer it.
    pub fn using(&self, headers: &[(&Path, HashSet<String>)]) -> BTreeSet<&'a Path> {
        let mut found = self.reaching(headers.iter().map(|header| header.0));
        let is_included = |file: &Path| has_extension(file, &HEADERS) || self.is_named(file);
        let files =
            self.tree.files().iter().map(PathBuf::as_path).filter(|file| is_included(file) || found.contains(file));
        let files: Vec<_> = files.filter_map(|file| Some((file, self.tree.read(file).ok()?))).collect();
        let names = headers.iter().flat_map(|header| &header.1).map(String::as_str);
        let mentions = Mentions::new(files.iter().map(|file| &*file.1), names);
        let changed = (0..files.len()).filter(|&at| headers.iter().any(|header| header.0 == files[at].0));
        let in_headers: HashSet<&str> = changed.flat_map(|at| mentions.words(at)).collect();
        let users = files.iter().enumerate().filter(|(at, (file, _))| {
            // What a header makes of its own changed names is among them already.
            let own = headers.iter().find(|header| header.0 == *file);
            // A header may be a template, which means something else to each file that sets its macros.
            let steers =
                own.is_none() && found.contains(file) && mentions.defined(*at).any(|name| in_headers.contains(name));
            steers || mentions.is_in(*at, |name| own.is_none_or(|header| !header.1.contains(name)))
        });
        let mut users: BTreeSet<&Path> = users.map(|(_, file)| file.0).collect();
        users.extend(self.reaching(users.clone()));
        found.retain(|file| users.contains(file));
        found
    }
}
