//! The C that a change between two revisions can affect.

use crate::configurations;
use crate::generated::Overlay;
use crate::includers::Includers;
use crate::index::{self, Index};
use crate::ledger::{Findings, Ledger, listed};
use crate::line::{Finding, Line, Listener};
use crate::other_files::{self, foreign_language, may_be_included, unknown_file};
use crate::request::Request;
use crate::session::{Session, Turn};
use katdiff_c_slice::{Exposure, Extent, Outlines, exposures};
use katdiff_compare::agenda::Scope;
use katdiff_project::files::has_extension;
use katdiff_project::git::{Change, Commit, Repository, Revision};
use katdiff_project::headers::Project;
use katdiff_project::tree::{Folder, Tree};
use katdiff_project::{Error, Result, parallel};
use std::collections::{BTreeSet, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Once so many definitions differ only through what their files include, the other includers would tell nothing new.
const ENOUGH_DIFFERENCES: usize = 25;

/// In a tree with more files than this, finding the includers of a header takes seconds.
const LARGE_TREE: usize = 30_000;

/// With so few includers, reading their slices costs less than finding out which use the change.
const FEW_INCLUDERS: usize = 4;

/// What `katdiff git` compares.
pub struct Revisions {
    repository: Arc<Repository>,
    sides: [Revision; 2],
    pathspecs: Vec<OsString>,
}

/// The files that may include a changed one.
#[derive(Default)]
struct Reached {
    units: Vec<PathBuf>,
    /// Those in other languages.
    foreign: Vec<PathBuf>,
    /// Says so if the search could not read some file.
    gap: Option<Line>,
}

fn is_unit(path: &Path) -> bool {
    has_extension(path, &["c"])
}

fn is_header(path: &Path) -> bool {
    has_extension(path, &["h"])
}

fn paths(change: &Change) -> impl Iterator<Item = &Path> {
    change.new.iter().chain(&change.old).map(PathBuf::as_path)
}

fn name(change: &Change) -> String {
    paths(change).next().unwrap_or(Path::new("")).display().to_string()
}

/// The change as far as it concerns files of one kind. A file that was renamed to another kind was removed.
fn of_kind(change: &Change, is_of_kind: fn(&Path) -> bool) -> Option<Change> {
    let [old, new] = [&change.old, &change.new].map(|path| path.clone().filter(|path| is_of_kind(path)));
    (old.is_some() || new.is_some()).then_some(Change { old, new })
}

/// For a file that only one side has.
fn whole_file(change: &Change, remark: &str) -> Option<Line> {
    let (file, what) = (name(change), if change.old.is_none() { "added" } else { "removed" });
    let finding = Finding::Unknown(format!("{file}: the file was {what}{remark}"));
    (change.old.is_none() || change.new.is_none()).then(|| Line::new(&file, &file, finding))
}

impl Revisions {
    /// `names` are read as `git diff` reads them. If `is_staged`, the new side is the index.
    pub fn new(folder: &Path, names: &[String], is_staged: bool, pathspecs: &[OsString]) -> Result<Self> {
        let repository = Arc::new(Repository::discover(folder)?);
        let sides = match repository.revisions(names)? {
            [old, Revision::WorkTree] if is_staged => [old, Revision::Index],
            _ if is_staged => return Err(Error::Usage("--staged takes at most one revision".into())),
            sides => sides,
        };
        Ok(Revisions { repository, sides, pathspecs: pathspecs.into() })
    }

    pub fn repository(&self) -> &Repository {
        &self.repository
    }

    /// The commits that lead from the old side to the new, parents first.
    pub fn commits(&self) -> Result<Vec<Commit>> {
        self.repository.commits(&self.sides[0], &self.sides[1])
    }

    /// One of those against its parent.
    pub fn of_commit(&self, commit: &Commit) -> Result<Revisions> {
        let sides = [self.repository.parent(commit)?, self.repository.resolve(&commit.id)?];
        Ok(Revisions { repository: self.repository.clone(), sides, pathspecs: self.pathspecs.clone() })
    }

    /// Whether the new side is a commit, and not the index or the work tree.
    pub fn ends_at_commit(&self) -> bool {
        matches!(self.sides[1], Revision::Commit(_))
    }

    /// The text of a file as the old side has it, if it does.
    pub fn old_text(&self, path: &Path) -> Result<Option<Arc<str>>> {
        let tree = self.repository.tree(&self.sides[0]);
        tree.has(path).then(|| tree.read(path)).transpose()
    }

    /// The C files of the work tree that git does not track, and that are therefore not compared.
    pub fn untracked(&self) -> Result<Vec<PathBuf>> {
        let all =
            if self.sides[1] == Revision::WorkTree { self.repository.untracked(&self.pathspecs)? } else { Vec::new() };
        Ok(all.into_iter().filter(|path| is_unit(path) || is_header(path)).collect())
    }

    pub fn compare(&self, request: &Request, listener: &mut dyn Listener) -> Result<()> {
        let Revisions { repository, sides: [old, new], pathspecs } = self;
        let changes = repository.changes(old, new, pathspecs)?;
        let own = self.sides.each_ref().map(|side| repository.tree(side));
        let (work_tree, index) = (repository.root().map(Folder::new), repository.tree(&Revision::Index));
        let stored = (0..2).filter(|&side| self.sides[side] != Revision::WorkTree).map(|side| &own[side] as &dyn Tree);
        let tracked: Vec<&dyn Tree> = stored.chain([&index as &dyn Tree]).collect();
        let trees = own.each_ref().map(|own| Overlay { own, work_tree: work_tree.as_ref(), tracked: &tracked });
        let projects = trees.each_ref().map(|tree| Project::in_repository(tree, repository.root()));
        let outlines = Outlines::default();
        let session = Session::new(request, Scope::Changes, projects, [repository.root(); 2], &outlines)?;
        let (mut ledger, api) = (Ledger::folding_errors(), session.api()?);
        let read = |change: &Change, extent: Extent| session.other_file(change, extent);
        let files = Index::new([&own[0], &own[1]], &changes, &api, &read);
        let work = |change: &Change, turn: Turn| findings(&session, &files, change, turn.jobs);

        let edited: Vec<Change> = changes.iter().filter_map(|change| of_kind(change, is_unit)).collect();
        session.run(&edited, name, work, &mut ledger, listener);

        let known: HashSet<&Path> = edited.iter().flat_map(paths).collect();
        let Reached { units, foreign, gap } = self.includers(&session, &changes, &ledger)?;
        let includers = units.into_iter().filter(|path| !known.contains(path.as_path()) && own[0].has(path));
        let includers: Vec<Change> =
            includers.map(|path| Change { old: Some(path.clone()), new: Some(path) }).collect();
        let left_out =
            session.run_until(ledger.differences + ENOUGH_DIFFERENCES, &includers, name, work, &mut ledger, listener);

        let is_unread = |change: &&Change| !paths(change).any(|path| ledger.has_read(&path.display().to_string()));
        let unread: Vec<&Change> = changes.iter().filter(is_unread).collect();
        let lone_headers: Vec<Change> = unread.iter().filter_map(|change| of_kind(change, is_header)).collect();
        session.run(&lone_headers, name, work, &mut ledger, listener);

        let mut last = unused_in(&changes, ledger.take_unused());
        last.extend(gap);
        if request.functions.is_empty() {
            last.extend(other_files::account_for(&changes, &session.projects, &mut ledger));
            let user = other_files::foreign_users(&foreign, &changes, &own[1], &ledger);
            last.extend(user.filter(|user| last.iter().all(|line| line.name != user.name)));
            for path in repository.changed_submodules(old, new, pathspecs)? {
                let cause = "the submodule is edited or at another commit, and its files are not compared";
                last.push(unknown_file(&path.display().to_string(), cause));
            }
        }
        last.extend(left_out.first().map(|first| {
            let (file, more) = (name(first), left_out.len() - 1);
            let cause = "it includes a changed file, but is not compared, since so many others differ already";
            let mut line =
                Line::new(&file, &file, Finding::Unknown(format!("{file}: {cause}; name it after `--` to compare it")));
            line.notes.extend((more > 0).then(|| format!("so it is with {more} more")));
            line
        }));
        last.extend(ledger.take_errors());
        for name in request.functions.iter().filter(|name| !ledger.has_met(name)) {
            let error = Error::Usage(format!("no file that the change touches has a function `{name}`"));
            last.push(Line::new(name, "", Finding::Failed(error)));
        }
        listener.step(last);
        ledger.closing_notes().for_each(|note| listener.note(&note));
        Ok(())
    }

    /// The files that may include a changed file, if the pathspecs select either.
    fn includers(&self, session: &Session, selected: &[Change], ledger: &Ledger) -> Result<Reached> {
        let Revisions { repository, sides: [old, new], pathspecs } = self;
        let (mut others, mut matching) = (Vec::new(), HashSet::new());
        if !pathspecs.is_empty() {
            matching.extend(repository.matching(new, pathspecs)?);
            if matching.is_empty() && selected.is_empty() {
                let names: Vec<_> = pathspecs.iter().filter_map(|path| path.to_str()).collect();
                return Err(Error::Usage(format!("neither revision has a file that matches {}", listed(&names))));
            }
            others = repository.changes(old, new, &[])?;
        }
        // Read alone, a header's functions are compared for whatever the macros of an includer may be.
        let stands_alone = |change: &Change| {
            change.old == change.new
                && paths(change).all(is_header)
                && session.projects[1].tree.files().len() > LARGE_TREE
                && session
                    .inputs(change)
                    .is_ok_and(|[old, new]| session.outlines.differ_only_in_bodies([&old.text, &new.text]))
        };
        let is_included = |change: &&Change| {
            let tree = session.projects[usize::from(change.new.is_some())].tree;
            paths(change).any(|path| may_be_included(path, tree)) && !stands_alone(change)
                || ledger.affect_includers.contains(&name(change))
        };
        let [selected, others] =
            [selected, &others].map(|changes| changes.iter().filter(is_included).collect::<Vec<_>>());
        if selected.is_empty() && others.is_empty() {
            return Ok(Reached::default());
        }
        let generated = repository.generated_headers()?;
        let includers = Includers::of(session.projects[1].tree, &generated, |unit| session.forced_includes(unit));
        let mut found = affected(session, &includers, &selected, ledger);
        found.extend(
            includers.reaching(others.into_iter().flat_map(paths)).into_iter().filter(|path| matching.contains(*path)),
        );
        let foreign = includers.reaching(selected.into_iter().flat_map(paths)).into_iter();
        Ok(Reached {
            units: found.into_iter().filter(|path| is_unit(path)).map(PathBuf::from).collect(),
            foreign: foreign.filter(|path| foreign_language(path).is_some()).map(PathBuf::from).collect(),
            gap: includers.unread.map(|(path, cause)| {
                unknown_file(&path.display().to_string(), &format!("it may include a changed file, and {cause}"))
            }),
        })
    }
}

/// The includers of these files, without those that surely use nothing of what changed.
fn affected<'a>(
    session: &Session,
    includers: &Includers<'a>,
    changes: &[&Change],
    ledger: &Ledger,
) -> BTreeSet<&'a Path> {
    let units = |files: &[&Path]| includers.reaching(files.iter().copied()).into_iter().filter(|path| is_unit(path));
    let (edits, others): (Vec<&Change>, Vec<&Change>) = changes.iter().partition(|change| change.old == change.new);
    let mut found: BTreeSet<&Path> = units(&others.into_iter().flat_map(paths).collect::<Vec<_>>()).collect();
    let edited: Vec<&Path> = edits.into_iter().flat_map(paths).collect();
    let candidates: BTreeSet<&Path> = units(&edited).filter(|unit| !found.contains(unit)).collect();
    if candidates.len() <= FEW_INCLUDERS {
        return &found | &candidates;
    }
    let files: Vec<&Path> = includers.included_by(&candidates).union(&candidates).copied().collect();
    let texts = parallel::map(&files, session.request.jobs, |path| {
        let [old, new] =
            session.projects.each_ref().map(|project| project.tree.read(path).unwrap_or_else(|_| "".into()));
        [&old, &new].into_iter().for_each(|text| session.outlines.prepare(text));
        (path.display().to_string(), [old, new])
    });
    let exposed: Vec<_> = files.into_iter().zip(exposures(&texts, session.outlines)).collect();
    let with = |least: Exposure| exposed.iter().filter(move |each| each.1 >= least).map(|each| each.0);
    found.extend(with(Exposure::Affected).filter(|path| candidates.contains(path)));
    found.extend(units(&with(Exposure::Contagious).collect::<Vec<_>>()).filter(|unit| candidates.contains(unit)));
    // A header's own functions are best compared as an includer sees them.
    for header in with(Exposure::Affected).filter(|path| !ledger.has_read(&path.display().to_string())) {
        let own: Vec<&Path> = units(&[header]).filter(|unit| candidates.contains(unit)).collect();
        let first = own.first().filter(|_| !own.iter().any(|unit| found.contains(unit)));
        found.extend(first);
    }
    found
}

fn findings(session: &Session, files: &Index, change: &Change, jobs: usize) -> Findings {
    let inputs = match session.inputs(change) {
        Ok(inputs) => inputs,
        Err(error) => return Line::failed_file(&name(change), error).into(),
    };
    let key = index::key(change);
    let mut found = configurations::compare(session, &inputs, Some((files, &key)), Turn { jobs, stream: None });
    if let Some(line) = whole_file(change, "").filter(|_| session.request.functions.is_empty()) {
        // All that it includes is new to it, which is no news.
        found.lines.retain(|each| each.file == line.file && !each.name.starts_with('#'));
        found.lines.extend(
            (found.lines.is_empty() && !found.reaches_other_files && paths(change).all(is_unit)).then_some(line),
        );
    }
    found
}

/// A header that was only included in one more place has not changed. One that was added or removed gets one line.
fn unused_in(changes: &[Change], mut unused: Vec<Line>) -> Vec<Line> {
    let mut lines = Vec::new();
    for change in changes {
        let own: Vec<Line> =
            unused.extract_if(.., |line| paths(change).any(|path| path == Path::new(&line.file))).collect();
        let names: Vec<&str> = own.iter().map(|line| line.name.as_str()).collect();
        match whole_file(change, &format!(", and nothing that was compared uses {}", listed(&names))) {
            Some(line) if !own.is_empty() => lines.push(line),
            _ => lines.extend(own),
        }
    }
    lines
}
