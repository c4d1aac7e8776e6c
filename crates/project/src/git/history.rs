//! The commits between two revisions.

use super::objects::ObjectId;
use super::program::{Git, garbled, output};
use crate::error::Result;

#[derive(Clone, Debug, Hash)]
pub struct Commit {
    pub id: String,
    pub parents: Vec<String>,
    pub message: String,
}

/// The commits that lead to `new` and not to `old`, parents first.
pub(super) fn between(git: &Git, old: &ObjectId, new: &ObjectId) -> Result<Vec<Commit>> {
    let mut command = git.command();
    // No message holds a zero byte.
    command.args(["rev-list", "--reverse", "--topo-order", "--encoding=UTF-8", "--format=%P%n%B%x00"]);
    let listed = output(command.args([new.to_string(), format!("^{old}"), "--".into()]))?;
    let listed = String::from_utf8_lossy(&listed);
    let commits = listed.split('\0').map(str::trim_start).filter(|text| !text.is_empty()).map(|text| {
        let (id, rest) = text.strip_prefix("commit ")?.split_once('\n')?;
        let (parents, message) = rest.split_once('\n')?;
        Some(Commit {
            id: id.into(),
            parents: parents.split_whitespace().map(String::from).collect(),
            message: message.into(),
        })
    });
    commits.collect::<Option<_>>().ok_or_else(garbled)
}

/// Whether a merge has lines that none of its parents has there, as where a conflict was resolved by hand.
pub(super) fn has_own_changes(git: &Git, merge: &Commit) -> Result<bool> {
    let flags = ["--cc", "--no-commit-id", "--no-ext-diff", "--no-textconv"];
    Ok(!output(git.command().arg("diff-tree").args(flags).args([&merge.id, "--"]))?.trim_ascii().is_empty())
}
