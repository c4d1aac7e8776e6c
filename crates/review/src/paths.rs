//! Two files, or two folders whose files are matched by their relative paths.

use crate::configurations;
use crate::image::is_binary;
use crate::index::{self, Index};
use crate::ledger::{Findings, Ledger};
use crate::line::{Compared, Finding, Line, Listener, Shown};
use crate::other_files;
use crate::request::Request;
use crate::session::{Input, Session, Turn};
use katdiff_c::{Settings, Source};
use katdiff_c_slice::{Extent, Outlines};
use katdiff_compare::agenda::Scope;
use katdiff_core::{Side, Terms};
use katdiff_project::git::Change;
use katdiff_project::headers::{Project, Reach};
use katdiff_project::tree::{Folder, Tree};
use katdiff_project::{Error, Result, files};
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::time::Instant;

/// Whether a file holds C, by its name or else by its text: no `.kat` program has a brace.
pub fn is_c(path: &Path, text: &str) -> bool {
    let has_brace = || text.lines().any(|line| line.split(';').next().is_some_and(|code| code.contains('{')));
    files::has_extension(path, &["c", "h", "i"]) || !files::has_extension(path, &["kat"]) && has_brace()
}

fn is_program(path: &Path) -> bool {
    files::has_extension(path, &["c", "h", "i", "kat"])
}

/// Splits C text into functions, reading the headers that lie next to it.
pub fn c_source(name: &str, text: &str, settings: &Settings) -> Result<Source> {
    let include = |header: &Path| files::read(header.is_file().then_some(header)?).ok();
    Source::with_includes(name, text, settings, &include).map_err(|error| Error::in_file(name, error))
}

/// What `katdiff check` compares.
pub struct Paths {
    given: [PathBuf; 2],
    roots: [PathBuf; 2],
    trees: [Folder; 2],
    reach: Reach,
    /// From the roots.
    pairs: Vec<[PathBuf; 2]>,
}

/// The folders in which two files lie alike, as `old` and `new` for `old/src/a.c` and `new/src/a.c`.
fn roots_of_files(paths: [&Path; 2]) -> [&Path; 2] {
    let mut roots = paths.map(|path| path.parent().unwrap_or(Path::new("")));
    while roots[0] != roots[1]
        && roots[0].file_name().is_some_and(|name| Some(name) == roots[1].file_name())
        && let [Some(left), Some(right)] = roots.map(Path::parent)
    {
        roots = [left, right];
    }
    roots
}

impl Paths {
    pub fn new(given: [&Path; 2]) -> Result<Self> {
        let (roots, reach) = match given.map(Path::is_dir) {
            [false, false] if given == [Path::new("-"); 2] => {
                return Err(Error::Usage("only one side can be standard input".into()));
            }
            [false, false] => (roots_of_files(given), Reach::Ancestors),
            [true, true] => (given, Reach::WholeTree),
            is_folder => {
                let (folder, other) = if is_folder[0] { (given[0], given[1]) } else { (given[1], given[0]) };
                other.metadata().map_err(Error::io(other))?;
                return Err(Error::Usage(format!("{} is a folder and {} is not", folder.display(), other.display())));
            }
        };
        let trees = roots.map(Folder::new);
        let pairs = match reach {
            Reach::Ancestors => {
                vec![[0, 1].map(|side| given[side].strip_prefix(roots[side]).unwrap_or(given[side]).into())]
            }
            Reach::WholeTree => {
                let programs = trees.iter().flat_map(Tree::files).filter(|path| is_program(path));
                programs.collect::<BTreeSet<_>>().into_iter().map(|path| [path.clone(), path.clone()]).collect()
            }
        };
        Ok(Paths { given: given.map(PathBuf::from), roots: roots.map(PathBuf::from), trees, reach, pairs })
    }

    fn file(&self, side: usize, pair: &[PathBuf; 2]) -> PathBuf {
        if self.reach == Reach::Ancestors { self.given[side].clone() } else { self.roots[side].join(&pair[side]) }
    }

    /// Every file that is compared.
    pub fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        self.pairs.iter().flat_map(|pair| [0, 1].map(|side| self.file(side, pair)))
    }

    pub fn compare(&self, request: &Request, listener: &mut dyn Listener) -> Result<()> {
        if let Some(side) = Side::BOTH.into_iter().find(|side| is_binary(&self.given[side.index()])) {
            if request.settings.literal || request.certificates.are_used() {
                return Err(Error::Usage("--literal and certificate files are not for machine code".into()));
            }
            let paths = self.given.each_ref().map(PathBuf::as_path);
            return match paths.map(is_binary) {
                [true, true] => crate::builds::compare(paths, request, listener),
                _ => crate::binary::compare(paths, side, request, listener),
            };
        }
        let projects = [0, 1]
            .map(|side| Project::on_disk(&self.trees[side], &self.roots[side], &self.roots[1 - side], self.reach));
        let (roots, outlines) = (self.roots.each_ref().map(|root| Some(&**root)), Outlines::default());
        let session = Session::new(request, Scope::Everything, projects, roots, &outlines)?;
        let (mut ledger, name) = (Ledger::default(), |pair: &[PathBuf; 2]| self.file(0, pair).display().to_string());
        let is_tree = self.reach == Reach::WholeTree;
        let changes: Vec<Change> = self
            .pairs
            .iter()
            .filter(|_| is_tree)
            .map(|pair| self.change(pair))
            .filter(|change| self.differs(change))
            .collect();
        let (api, read) = (session.api()?, |change: &Change, extent: Extent| session.other_file(change, extent));
        let index = is_tree.then(|| Index::new([&self.trees[0], &self.trees[1]], &changes, &api, &read));
        let work = |pair: &[PathBuf; 2], turn: Turn| {
            self.files(&session, index.as_ref(), pair, turn)
                .unwrap_or_else(|error| Line::failed_file(&name(pair), error).into())
        };
        session.run(&self.pairs, name, work, &mut ledger, listener);
        // A header's unused parts count only where the header itself is compared.
        let mut last = ledger.take_unused();
        if !last.is_empty() {
            let is_compared = |pair: &&[PathBuf; 2]| self.reach == Reach::Ancestors || self.differs(&self.change(pair));
            let names = self
                .pairs
                .iter()
                .filter(is_compared)
                .flat_map(|pair| [0, 1].map(|side| self.file(side, pair).display().to_string()));
            let compared: HashSet<String> = names.collect();
            last.retain(|line| compared.contains(&line.file));
        }
        if is_tree && request.functions.is_empty() {
            last.extend(other_files::account_for(&self.other_changes(), &session.projects, &mut ledger));
        }
        for name in request.functions.iter().filter(|name| !ledger.has_met(name)) {
            let [left, right] = self.given.each_ref().map(|path| path.display().to_string());
            let error = Error::Usage(format!("neither {left} nor {right} has a function `{name}`"));
            last.push(Line::new(name, &right, Finding::Failed(error)));
        }
        listener.step(last);
        ledger.closing_notes().for_each(|note| listener.note(&note));
        request.certificates.finish()
    }

    /// The files of two folders that differ and are no programs.
    fn other_changes(&self) -> Vec<Change> {
        let all: BTreeSet<&PathBuf> =
            self.trees.iter().flat_map(Tree::files).filter(|path| !is_program(path)).collect();
        let differs = |path: &&PathBuf| !files::have_same_bytes(self.roots.each_ref().map(|root| root.join(path)));
        all.into_iter().filter(differs).map(|path| self.change(&[path.clone(), path.clone()])).collect()
    }

    fn is_edited(&self, path: &Path) -> bool {
        matches!(self.trees.each_ref().map(|tree| tree.read(path)), [Ok(left), Ok(right)] if left != right)
    }

    fn change(&self, pair: &[PathBuf; 2]) -> Change {
        let [old, new] = [0, 1].map(|side| Some(pair[side].clone()).filter(|path| self.trees[side].has(path)));
        Change { old, new }
    }

    fn differs(&self, change: &Change) -> bool {
        change.old.as_ref().zip(change.new.as_ref()).is_none_or(|(path, _)| self.is_edited(path))
    }

    fn files(&self, session: &Session, index: Option<&Index>, pair: &[PathBuf; 2], turn: Turn) -> Result<Findings> {
        let (paths, change, request) = ([0, 1].map(|side| self.file(side, pair)), self.change(pair), session.request);
        let key = index::key(&change);
        let index = index.map(|index| (index, key.as_str()));
        // What a C file of only one side holds may have moved, or be a part of its users.
        if index.is_some()
            && change.old.is_some() != change.new.is_some()
            && files::has_extension(&pair[0], &["c", "h"])
        {
            let mut found =
                configurations::compare(session, &session.inputs(&change)?, index, Turn { stream: None, ..turn });
            let is_header = files::has_extension(&pair[0], &["h"]);
            if found.reaches_other_files || is_header {
                found.lines.retain(|line| !line.name.starts_with('#'));
                // A header that nothing includes is only a file that the other side lacks.
                let (name, lacking) = (
                    paths[usize::from(change.new.is_some())].display().to_string(),
                    &paths[usize::from(change.old.is_some())],
                );
                found.unused.extend(
                    files::read(lacking).err().filter(|_| is_header).map(|error| Line::failed_file(&name, error)),
                );
                return Ok(found);
            }
        }
        let [left, right] = [files::read(&paths[0])?, files::read(&paths[1])?];
        let names = paths.each_ref().map(|path| path.display().to_string());
        if !is_c(&paths[0], &left) && !is_c(&paths[1], &right) {
            return kat_line(names, [left, right], request).map(Findings::from);
        }
        if let Some(kat) = paths.iter().find(|path| files::has_extension(path, &["kat"])) {
            return Err(Error::about(kat, "a .kat program cannot be compared with C"));
        }
        let input =
            |side: usize, text: String| Input { path: &pair[side], name: names[side].clone(), text: text.into() };
        Ok(configurations::compare(session, &[input(0, left), input(1, right)], index, turn))
    }
}

fn kat_line(names: [String; 2], texts: [String; 2], request: &Request) -> Result<Line> {
    let (started, paths) = (Instant::now(), names.each_ref().map(Path::new));
    let outcome =
        request.certificates.programs(&paths, &[&texts[0], &texts[1]], &request.options(false), |options| {
            let mut terms = Terms::new();
            let [left, right] =
                [0, 1].map(|side| terms.parse(&texts[side]).map_err(|error| Error::in_file(&names[side], error)));
            katdiff_core::check(&terms, left?, right?, options)
                .map_err(|error| Error::in_file(&names[error.side.map_or(0, Side::index)], error))
        })?;
    let sides = [0, 1].map(|side| Shown::whole(&names[side], &texts[side], &outcome));
    let finding =
        Finding::Compared(Box::new(Compared { outcome, sides, map: None, playable: None, guesses: Vec::new() }));
    Ok(Line { time: started.elapsed(), ..Line::new(&names[0], &names[1], finding) })
}
