//! Finds the files of a tree by the names that they define or use, and reads those that a comparison asks for.

use crate::defaults::new_defaults;
use crate::includers::HEADERS;
use crate::outline::{included_names, may_define, mentions, outline, tokens};
use katdiff_c::Source;
use katdiff_c_slice::Extent;
use katdiff_compare::Versions;
use katdiff_project::files::has_extension;
use katdiff_project::git::Change;
use katdiff_project::tree::Tree;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// In a tree with more C files than this, only the changed ones are searched for definitions.
const MOST_SEARCHED: usize = 5000;

/// The files that may use a C symbol, beside C and its headers.
#[rustfmt::skip]
const OTHER_CODE: &[&str] = &["cc", "cpp", "cxx", "hh", "hpp", "hxx", "m", "mm", "cu", "s", "asm", "y", "l", "in", "ld", "lds"];

/// Gives the two versions of a file as C, unless it cannot be read.
pub type Reader<'a> = &'a (dyn Fn(&Change, Extent) -> Option<[Source; 2]> + Sync);

struct File {
    key: String,
    change: Change,
    /// The definitions that are read, unless all are.
    wanted: Option<Vec<String>>,
    sources: OnceLock<Option<[Source; 2]>>,
}

/// Some C files, and for each name the positions of those that may define it.
#[derive(Default)]
struct Files {
    all: Vec<File>,
    by_key: FxHashMap<String, usize>,
    by_name: FxHashMap<String, Vec<usize>>,
    /// The names of the definitions that are not read.
    unread: FxHashSet<String>,
}

pub struct Index<'a> {
    trees: [&'a dyn Tree; 2],
    read: Reader<'a>,
    /// All files that differ and are compared.
    changes: &'a [Change],
    /// The headers whose names are used outside the tree.
    api: &'a [Arc<str>],
    changed: OnceLock<Changed>,
    unchanged: OnceLock<Files>,
    defaults: OnceLock<Vec<String>>,
}

struct Changed {
    files: Files,
    /// The names whose definitions came, went or got another head, likewise.
    redefined: FxHashMap<String, Vec<usize>>,
    redefined_names: Vec<String>,
}

/// What tells a file from the others, on both sides.
pub fn key(change: &Change) -> String {
    change.old.iter().chain(&change.new).next().map(|path| path.display().to_string()).unwrap_or_default()
}

fn is_unit(path: &Path) -> bool {
    has_extension(path, &["c"])
}

fn is_c(path: &Path) -> bool {
    is_unit(path) || has_extension(path, &HEADERS)
}

impl Files {
    fn add(&mut self, change: Change, names: Vec<String>, is_whole: bool) {
        names.iter().for_each(|name| self.by_name.entry(name.clone()).or_default().push(self.all.len()));
        self.by_key.insert(key(&change), self.all.len());
        self.all.push(File {
            key: key(&change),
            change,
            wanted: (!is_whole).then_some(names),
            sources: OnceLock::new(),
        });
    }
}

impl<'a> Index<'a> {
    pub fn new(trees: [&'a dyn Tree; 2], changes: &'a [Change], api: &'a [Arc<str>], read: Reader<'a>) -> Self {
        Index {
            trees,
            read,
            changes,
            api,
            changed: OnceLock::new(),
            unchanged: OnceLock::new(),
            defaults: OnceLock::new(),
        }
    }

    fn text(&self, side: usize, path: &Option<PathBuf>) -> Arc<str> {
        path.as_ref().and_then(|path| self.trees[side].read(path).ok()).unwrap_or_default()
    }

    fn texts(&self, change: &Change) -> [Arc<str>; 2] {
        [self.text(0, &change.old), self.text(1, &change.new)]
    }

    fn changed(&self) -> &Changed {
        self.changed.get_or_init(|| {
            let (mut files, mut redefined) = (Files::default(), FxHashMap::<_, Vec<_>>::default());
            for change in
                self.changes.iter().filter(|change| change.old.iter().chain(&change.new).all(|path| is_unit(path)))
            {
                let [old, new] = self.texts(change).map(|text| outline(&text));
                let names: FxHashSet<&String> = old.keys().chain(new.keys()).collect();
                for &name in names.iter().filter(|&&name| old.get(name) != new.get(name)) {
                    redefined.entry(name.clone()).or_default().push(files.all.len());
                }
                files.add(change.clone(), names.into_iter().cloned().collect(), true);
            }
            Changed { files, redefined_names: redefined.keys().cloned().collect(), redefined }
        })
    }

    /// The names whose definitions may have come, gone or got another head in some changed file.
    pub fn redefined_names(&self) -> &[String] {
        &self.changed().redefined_names
    }

    /// The macros that the change gives a default, and that no file of the old side mentions.
    pub fn new_defaults(&self) -> &[String] {
        self.defaults.get_or_init(|| {
            let changed =
                self.changes.iter().filter(|change| change.old.is_some() && change.new.iter().any(|path| is_c(path)));
            let mut names: Vec<String> =
                changed.flat_map(|change| new_defaults(self.texts(change).each_ref().map(|text| &**text))).collect();
            if names.is_empty() || self.trees[0].files().len() > MOST_SEARCHED {
                return Vec::new();
            }
            for path in self.trees[0].files() {
                let text = self.trees[0].read(path).unwrap_or_default();
                names.retain(|name| !text.contains(name));
            }
            names
        })
    }

    /// The files of the new side that are not compared for a change of their own.
    fn others(&self) -> impl Iterator<Item = &'a PathBuf> {
        let changed: FxHashSet<&PathBuf> = self.changes.iter().flat_map(|change| &change.new).collect();
        self.trees[1].files().iter().filter(move |path| !changed.contains(path))
    }

    /// The files of the old side that lead to a header, going by the last part of each name.
    fn old_includers(&self, header: &str) -> FxHashSet<&'a PathBuf> {
        let mut by_included = FxHashMap::<OsString, Vec<&PathBuf>>::default();
        for path in self.trees[0].files().iter().filter(|path| is_c(path)) {
            let text = self.trees[0].read(path).unwrap_or_default();
            for name in included_names(&text).filter_map(|name| Path::new(name).file_name()) {
                by_included.entry(name.into()).or_default().push(path);
            }
        }
        let (mut found, mut pending) = (FxHashSet::default(), vec![Path::new(header)]);
        while let Some(path) = pending.pop() {
            let direct = path.file_name().and_then(|name| by_included.remove(name)).unwrap_or_default();
            pending.extend(direct.iter().map(|each| each.as_path()));
            found.extend(direct);
        }
        found
    }

    fn unchanged(&self) -> &Files {
        self.unchanged.get_or_init(|| {
            let (mut files, units) = (Files::default(), Vec::from_iter(self.others().filter(|path| is_unit(path))));
            // Reading a whole file costs far more than reading the few of its functions that a changed one names.
            let changed =
                self.changes.iter().filter(|change| change.old.iter().chain(&change.new).all(|path| is_c(path)));
            let texts: Vec<Arc<str>> = changed.flat_map(|change| self.texts(change)).collect();
            let named: FxHashSet<&[u8]> =
                texts.iter().flat_map(|text| tokens(text, true)).map(|token| token.0).collect();
            for &path in units.iter().filter(|_| units.len() <= MOST_SEARCHED) {
                let change =
                    Change { old: Some(path.clone()).filter(|path| self.trees[0].has(path)), new: Some(path.clone()) };
                let names = outline(&self.text(1, &change.new)).into_keys();
                let (names, others): (Vec<_>, Vec<_>) = names.partition(|name| named.contains(name.as_bytes()));
                files.unread.extend(others);
                files.add(change, names, false);
            }
            files
        })
    }

    fn versions<'f>(&self, file: &'f File) -> Option<Versions<'f>> {
        let sources = file
            .sources
            .get_or_init(|| (self.read)(&file.change, file.wanted.as_deref().map_or(Extent::File, Extent::Definitions)))
            .as_ref()?;
        Some(Versions { key: &file.key, sources: sources.each_ref() })
    }

    /// Nothing, unless all of them can be read.
    fn all_at<'f>(&self, files: &'f Files, positions: Option<&Vec<usize>>) -> Option<Vec<Versions<'f>>> {
        positions.into_iter().flatten().map(|&at| self.versions(&files.all[at])).collect()
    }

    /// The text of a file or header that a comparison has asked for, by its name in messages.
    pub fn text_named(&self, side: usize, name: &str) -> Option<Arc<str>> {
        let mut files = self
            .changed
            .get()
            .map(|changed| &changed.files)
            .into_iter()
            .chain(self.unchanged.get())
            .flat_map(|files| &files.all);
        files.find_map(|file| {
            let source = &file.sources.get()?.as_ref()?[side];
            let own = (source.path() == name).then(|| self.texts(&file.change)[side].clone());
            own.or_else(|| Some(source.headers().find(|header| header.0 == name)?.1.clone()))
        })
    }
}

impl katdiff_compare::Tree for Index<'_> {
    fn file(&self, key: &str) -> Option<Versions<'_>> {
        let mut known = [&self.changed().files].into_iter().chain(self.unchanged.get());
        known.find_map(|files| self.versions(&files.all[*files.by_key.get(key)?]))
    }

    fn redefining(&self, name: &str) -> Vec<Versions<'_>> {
        let Changed { files, redefined, .. } = self.changed();
        self.all_at(files, redefined.get(name)).unwrap_or_default()
    }

    fn defining(&self, name: &str) -> Vec<Versions<'_>> {
        // The C may only be a stub for a definition in another language.
        let mut foreign = self.trees[1].files().iter().filter(|path| has_extension(path, OTHER_CODE));
        if self.unchanged().unread.contains(name)
            || foreign.any(|path| self.trees[1].read(path).is_ok_and(|text| may_define(&text, name)))
        {
            return Vec::new();
        }
        let found = [&self.changed().files, self.unchanged()].map(|files| self.all_at(files, files.by_name.get(name)));
        if let [Some(changed), Some(unchanged)] = found { [changed, unchanged].concat() } else { Vec::new() }
    }

    fn users_beside(&self, name: &str, header: Option<&str>) -> Option<Vec<Versions<'_>>> {
        let includers = header.map(|header| self.old_includers(header)).unwrap_or_default();
        let changed = self.changes.iter().flat_map(|change| &change.new).filter(|path| has_extension(path, OTHER_CODE));
        let is_code = |path: &&PathBuf| is_c(path) && !includers.contains(path) || has_extension(path, OTHER_CODE);
        let mut uncompared = self.others().filter(is_code).chain(changed);
        if uncompared.any(|path| self.trees[1].read(path).is_ok_and(|text| mentions(&text, name))) {
            return None;
        }
        let own = self
            .changed()
            .files
            .all
            .iter()
            .filter(|file| self.texts(&file.change).iter().any(|text| mentions(text, name)));
        own.map(|file| self.versions(file)).collect()
    }

    fn is_included(&self, key: &str) -> bool {
        let name = Path::new(key).file_name().unwrap_or_default().to_string_lossy();
        let includes =
            |text: &str| text.lines().any(|line| line.contains(&*name) && line.trim_start().starts_with('#'));
        let mut code = self.trees[1].files().iter().filter(|path| is_c(path) || has_extension(path, OTHER_CODE));
        code.any(|path| self.trees[1].read(path).is_ok_and(|text| text.contains(&*name) && includes(&text)))
    }

    fn is_public(&self, name: &str) -> bool {
        self.api.iter().any(|text| mentions(text, name))
    }
}
