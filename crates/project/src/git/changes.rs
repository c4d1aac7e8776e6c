//! Reads the raw output of git's diff plumbing.

use super::objects::{EntryKind, Objects};
use super::program::{fields, garbled, path};
use crate::error::Result;
use katdiff_base::{MAX_FILE_BYTES, decode};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// A file that differs, with its path from the repository's root on each side that has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    /// `None` if the file was added.
    pub old: Option<PathBuf>,
    /// `None` if the file was removed.
    pub new: Option<PathBuf>,
}

/// Each record is `:MODE MODE HASH HASH STATUS\0PATH\0`, with a second path after a rename.
pub fn parse(output: &[u8], objects: &Objects, work_tree: Option<&Path>) -> Result<Vec<Change>> {
    let (mut changes, mut fields) = (Vec::new(), fields(output));
    while let Some(head) = fields.next() {
        let head = String::from_utf8_lossy(head);
        let [old_mode, new_mode, old_id, new_id, status] = head.split([':', ' ']).skip(1).collect::<Vec<_>>()[..]
        else {
            return Err(garbled());
        };
        let old = path(fields.next().ok_or_else(garbled)?);
        let new = if status.starts_with('R') { path(fields.next().ok_or_else(garbled)?) } else { old };
        let is_in_conflict = status == "U";
        let kinds = [old_mode, new_mode].map(|mode| EntryKind::of_mode(mode.as_bytes()));
        // Without a refresh of the index, git names every file that was touched, and gives it no hash.
        let is_only_touched = |kind| {
            new_id.bytes().all(|digit| digit == b'0')
                && work_tree.is_some_and(|root| is_same_on_disk(objects, old_id, kind, &root.join(new)))
        };
        if status == "M" && (old_id == new_id || kinds[1].is_some_and(is_only_touched)) {
            continue;
        }
        let [old, new] = [(old, kinds[0]), (new, kinds[1])]
            .map(|(place, kind)| (kind.is_some() || is_in_conflict).then(|| place.to_owned()));
        changes.extend((old.is_some() || new.is_some()).then_some(Change { old, new }));
    }
    changes.dedup();
    pair_by_name(&mut changes);
    Ok(changes)
}

/// Git pairs renamed files by content, but a build chooses them by name. So files that move and exchange their
/// contents have changed.
fn pair_by_name(changes: &mut [Change]) {
    let name = |path: &Option<PathBuf>| path.as_deref().and_then(Path::file_name).map(ToOwned::to_owned);
    let renamed = (0..changes.len())
        .filter(|&at| name(&changes[at].old).zip(name(&changes[at].new)).is_some_and(|(old, new)| old != new));
    let renamed: Vec<usize> = renamed.collect();
    let mut by_new_name: HashMap<_, usize> = renamed.iter().map(|&at| (name(&changes[at].new), at)).collect();
    for at in renamed {
        if let Some(other) = by_new_name.remove(&name(&changes[at].old)) {
            let own = changes[at].new.take();
            by_new_name.entry(name(&own)).and_modify(|holder| *holder = other);
            changes[at].new = if other == at { own } else { std::mem::replace(&mut changes[other].new, own) };
        }
    }
}

/// The submodules among such records, of which none is a rename.
pub fn submodules(output: &[u8]) -> Vec<PathBuf> {
    let fields: Vec<&[u8]> = fields(output).collect();
    let is_submodule =
        |head: &[u8]| head.split(|byte| b": ".contains(byte)).skip(1).take(2).any(|mode| mode == b"160000");
    fields.as_chunks().0.iter().filter(|[head, _]| is_submodule(head)).map(|[_, name]| path(name).into()).collect()
}

/// Line ends do not count, since a checkout may convert them.
fn is_same_on_disk(objects: &Objects, id: &str, kind: EntryKind, file: &Path) -> bool {
    let Ok(stored) = objects.bytes(id) else { return false };
    if kind == EntryKind::Link {
        return file.read_link().is_ok_and(|target| target == path(&stored));
    }
    file.metadata().is_ok_and(|found| found.is_file() && found.len() <= MAX_FILE_BYTES)
        && std::fs::read(file).is_ok_and(|bytes| {
            bytes == stored || matches!((decode(bytes), decode(stored)), (Ok(text), Ok(old)) if text == old)
        })
}
