//! A repository, and the names of its revisions.

use super::changes::{self, Change};
use super::history::{self, Commit};
use super::objects::{ObjectId, Objects};
use super::program::{Git, fields, garbled, output, path, split_at_byte};
use super::stored::Stored;
use super::work_tree::WorkTree;
use crate::error::{Error, Result};
use crate::tree::Tree;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Git knows the empty tree without storing it.
const EMPTY_SHA1_TREE: &str = "4b825dc642cb6eb9a060e54bf8d69288fbee4904";
const EMPTY_SHA256_TREE: &str = "6ef19b41225c5369f1c104d45d8d85efa9b057b53b14b4b9b939dd74decc5321";

/// One state of a repository's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Revision {
    /// A commit, or a tree on its own.
    Commit(ObjectId),
    /// What is staged.
    Index,
    /// What is on disk.
    WorkTree,
}

/// A repository that is open for reading. Threads may share it.
pub struct Repository {
    git: Git,
    root: Option<PathBuf>,
    objects: Objects,
}

/// The command that compares two revisions, if they differ and git has one for this direction.
fn plumbing(old: &Revision, new: &Revision) -> Option<String> {
    use Revision::{Commit, Index, WorkTree};
    Some(match (old, new) {
        (Commit(old), Commit(new)) if old != new => format!("diff-tree -r {old} {new}"),
        (Commit(old), Index) => format!("diff-index --cached --ita-invisible-in-index {old}"),
        (Commit(old), WorkTree) => format!("diff-index {old}"),
        (Index, WorkTree) => "diff-files".into(),
        _ => return None,
    })
}

impl Repository {
    /// The repository that git would use in this folder.
    pub fn discover(folder: &Path) -> Result<Self> {
        Repository::open(Git { folder: folder.canonicalize().map_err(Error::io(folder))?, is_submodule: false })
    }

    fn open(git: Git) -> Result<Self> {
        let answer = output(git.command().args(["rev-parse", "--is-inside-work-tree", "--show-cdup"]))?;
        let (is_inside, way_up) = split_at_byte(&answer, b'\n').ok_or_else(garbled)?;
        // From outside the work tree that `GIT_WORK_TREE` names, the way up is its whole path.
        let way_up = way_up.strip_suffix(b"\n").unwrap_or(way_up);
        let root = (is_inside == b"true" || !way_up.is_empty()).then(|| git.folder.join(path(way_up)));
        let root = root.map(|root| root.canonicalize().map_err(Error::io(&root))).transpose()?;
        Ok(Repository { objects: Objects::new(git.clone()), git, root })
    }

    /// The top of the work tree. A bare repository has none.
    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    /// Any name that git has for a commit or a tree. Before the first commit, `HEAD` is the empty tree.
    pub fn resolve(&self, name: &str) -> Result<Revision> {
        self.id(name).map(Revision::Commit)
    }

    fn id(&self, name: &str) -> Result<ObjectId> {
        // Two steps, since a name such as `:/text` would swallow the suffix.
        let peeled = |id| ["commit", "tree"].iter().find_map(|kind| self.objects.find(&format!("{id}^{{{kind}}}")));
        let succeeds = |arguments: &[&str]| output(self.git.command().args(arguments)).is_ok();
        match self.objects.find(name).and_then(peeled) {
            Some(id) => Ok(id),
            None if name == "HEAD"
                && succeeds(&["symbolic-ref", "HEAD"])
                && !succeeds(&["rev-parse", "--verify", "HEAD"]) =>
            {
                self.empty_tree()
            }
            None => Err(Error::NoRevision(name.into())),
        }
    }

    fn empty_tree(&self) -> Result<ObjectId> {
        let format = output(self.git.command().args(["rev-parse", "--show-object-format"]))?;
        Ok(ObjectId::new(if format.starts_with(b"sha256") { EMPTY_SHA256_TREE } else { EMPTY_SHA1_TREE }))
    }

    /// The old and the new revision, as `git diff` reads its arguments. With none they are `HEAD` and the
    /// work tree, and with one, it and the work tree. `A..B` is `A B`, and `A...B` starts where `B` left `A`.
    /// `A^!` and `A^-` are `A^ A`.
    pub fn revisions(&self, arguments: &[impl AsRef<str>]) -> Result<[Revision; 2]> {
        let or_head = |name| if str::is_empty(name) { "HEAD" } else { name };
        let against_work_tree = |old| {
            let old = self.resolve(old)?;
            self.root().map(|_| [old, Revision::WorkTree]).ok_or(Error::NoWorkTree)
        };
        match arguments.iter().map(AsRef::as_ref).collect::<Vec<&str>>()[..] {
            [] => against_work_tree("HEAD"),
            [one] if let Some(commit) = one.strip_suffix("^!").or(one.strip_suffix("^-")) => {
                Ok([self.resolve(&format!("{commit}^"))?, self.resolve(commit)?])
            }
            [one] => match (one.split_once("..."), one.split_once("..")) {
                (Some((base, new)), _) => self.since_fork(or_head(base), or_head(new)),
                (_, Some((old, new))) => Ok([self.resolve(or_head(old))?, self.resolve(or_head(new))?]),
                _ => against_work_tree(one),
            },
            [old, new] => Ok([self.resolve(old)?, self.resolve(new)?]),
            _ => Err(Error::Usage("name at most two revisions; paths go after `--`".into())),
        }
    }

    fn since_fork(&self, base: &str, new: &str) -> Result<[Revision; 2]> {
        let ids = [self.id(base)?, self.id(new)?];
        match output(self.git.command().arg("merge-base").args(ids.each_ref().map(ObjectId::to_string))) {
            Ok(fork) => {
                Ok([ObjectId::new(String::from_utf8_lossy(&fork).trim()), ids[1].clone()].map(Revision::Commit))
            }
            Err(Error::FailedSilently { .. }) => Err(Error::NoMergeBase(base.into(), new.into())),
            Err(other) => Err(other),
        }
    }

    /// The files that were added, removed, renamed or edited. Pathspecs are relative to the folder of
    /// [`Repository::discover`]. Submodules and changes of mode are left out, and as in `git diff`, so are
    /// [untracked](Repository::untracked) files.
    pub fn changes(&self, old: &Revision, new: &Revision, pathspecs: &[OsString]) -> Result<Vec<Change>> {
        let Some(plumbing) = plumbing(old, new) else {
            if old == new {
                return Ok(Vec::new());
            }
            let backwards = self.changes(new, old, pathspecs)?.into_iter();
            return Ok(backwards.map(|Change { old, new }| Change { old: new, new: old }).collect());
        };
        let work_tree = (*new == Revision::WorkTree).then(|| self.root().ok_or(Error::NoWorkTree)).transpose()?;
        let diff = |renames| self.raw_diff(&plumbing, new, ["--ignore-submodules=all", renames], pathspecs);
        // Finding an edited rename reads files that a partial clone may lack.
        changes::parse(&diff("-M").or_else(|_| diff("-M100%"))?, &self.objects, work_tree)
    }

    /// The submodules that were added or removed, are at another commit, or have edits in the work tree.
    pub fn changed_submodules(&self, old: &Revision, new: &Revision, pathspecs: &[OsString]) -> Result<Vec<PathBuf>> {
        let Some(plumbing) = plumbing(old, new) else {
            return if old == new { Ok(Vec::new()) } else { self.changed_submodules(new, old, pathspecs) };
        };
        let flags = ["--ignore-submodules=dirty", "--no-renames"];
        let mut found = changes::submodules(&self.raw_diff(&plumbing, new, flags, pathspecs)?);
        if let Some(root) = self.root().filter(|_| *new == Revision::WorkTree) {
            let listed = self.git.list_files(&["--stage"], pathspecs)?;
            let names = fields(&listed).filter_map(|record| split_at_byte(record.strip_prefix(b"160000")?, b'\t'));
            for name in names.map(|record| path(record.1)) {
                if !found.iter().any(|known| known == name) && Repository::is_edited_submodule(root.join(name))? {
                    found.push(name.into());
                }
            }
        }
        Ok(found)
    }

    /// Git would tell too, but by running the submodule's own filters.
    fn is_edited_submodule(folder: PathBuf) -> Result<bool> {
        if !folder.join(".git").exists() {
            return Ok(false);
        }
        let inner = Repository::open(Git { folder, is_submodule: true })?;
        let (old, new) = (inner.resolve("HEAD")?, Revision::WorkTree);
        Ok(!inner.changes(&old, &new, &[])?.is_empty() || !inner.changed_submodules(&old, &new, &[])?.is_empty())
    }

    fn raw_diff(&self, plumbing: &str, new: &Revision, flags: [&str; 2], pathspecs: &[OsString]) -> Result<Vec<u8>> {
        let mut command =
            if *new == Revision::WorkTree { self.git.command_without_filters()? } else { self.git.command() };
        command.args(plumbing.split(' ')).args(["--raw", "-z", "--no-abbrev", "--no-ext-diff", "--no-textconv"]);
        output(command.args(flags).arg("--").args(pathspecs))
    }

    /// The commits that lead from one revision to the other, parents first. There are none unless both are commits.
    pub fn commits(&self, old: &Revision, new: &Revision) -> Result<Vec<Commit>> {
        let is_commit = |id: &ObjectId| self.objects.find(&format!("{id}^{{commit}}")).is_some();
        match (old, new) {
            (Revision::Commit(old), Revision::Commit(new)) if is_commit(new) => history::between(&self.git, old, new),
            _ => Ok(Vec::new()),
        }
    }

    /// The revision that a commit has changed: its first parent, or the empty tree.
    pub fn parent(&self, commit: &Commit) -> Result<Revision> {
        commit.parents.first().map_or_else(|| self.empty_tree().map(Revision::Commit), |parent| self.resolve(parent))
    }

    /// Whether a merge has lines that none of its parents has.
    pub fn has_own_changes(&self, merge: &Commit) -> Result<bool> {
        Ok(history::has_own_changes(&self.git, merge)? || self.drops_a_change(merge)?)
    }

    /// Whether a merge takes one parent's version of a file, although the other parent has made another of it.
    fn drops_a_change(&self, merge: &Commit) -> Result<bool> {
        let [first, second] = &merge.parents[..] else { return Ok(false) };
        let Ok([fork, _]) = self.since_fork(first, second) else { return Ok(false) };
        let (parents, result) = ([self.resolve(first)?, self.resolve(second)?], self.resolve(&merge.id)?);
        let differing = |old: &Revision, new: &Revision| -> Result<HashSet<PathBuf>> {
            Ok(self.changes(old, new, &[])?.into_iter().filter_map(|change| change.new.or(change.old)).collect())
        };
        for (taken, other) in [(&parents[0], &parents[1]), (&parents[1], &parents[0])] {
            let (from_taken, from_other) = (differing(taken, &result)?, differing(other, &result)?);
            if differing(&fork, other)?.iter().any(|file| from_other.contains(file) && !from_taken.contains(file)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The tracked files of a revision that the pathspecs select.
    pub fn matching(&self, revision: &Revision, pathspecs: &[OsString]) -> Result<Vec<PathBuf>> {
        let added = self.changes(&Revision::Commit(self.empty_tree()?), revision, pathspecs)?;
        Ok(added.into_iter().filter_map(|change| change.new).collect())
    }

    /// The files of the work tree that are neither tracked nor ignored, with paths from the root.
    pub fn untracked(&self, pathspecs: &[OsString]) -> Result<Vec<PathBuf>> {
        let listed = self.git.list_files(&["--others", "--exclude-standard"], pathspecs)?;
        // A repository inside this one is listed as a folder.
        Ok(fields(&listed).filter(|name| !name.ends_with(b"/")).map(|name| path(name).into()).collect())
    }

    /// The headers of the work tree that are not tracked, whether or not they are ignored.
    pub fn generated_headers(&self) -> Result<Vec<PathBuf>> {
        let list = |_| self.git.list_files(&["--others"], &[":/*.h".into(), ":/*.inc".into()]);
        let listed = self.root().map(list).transpose()?.unwrap_or_default();
        Ok(fields(&listed).map(|name| path(name).into()).collect())
    }

    /// The files of a revision. Nothing is read yet.
    pub fn tree(&self, revision: &Revision) -> impl Tree + Send + use<'_> {
        let tree: Box<dyn Tree + Send> = match revision {
            Revision::Commit(id) => Box::new(Stored::commit(&self.objects, id.clone())),
            Revision::Index => Box::new(Stored::index(&self.objects, &self.git)),
            Revision::WorkTree => Box::new(WorkTree::new(&self.objects, &self.git, self.root())),
        };
        tree
    }
}
