//! The files of a commit or of the index.

use super::objects::{EntryKind, ObjectId, Objects};
use super::program::{Git, fields, garbled, path, split_at_byte};
use crate::error::{Error, Result};
use crate::tree::Tree;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// As in Linux.
const MAX_LINKS: usize = 40;

/// The index has no object for a folder, nor for a file in conflict.
type Entry = (EntryKind, Option<ObjectId>);
type Index = HashMap<PathBuf, Entry>;

enum Source<'a> {
    /// Only the folders on the way to a file are read.
    Commit(ObjectId),
    Index(&'a Git, OnceLock<Result<Index>>),
}

pub struct Stored<'a> {
    objects: &'a Objects,
    source: Source<'a>,
    files: OnceLock<Vec<PathBuf>>,
}

impl<'a> Stored<'a> {
    pub fn commit(objects: &'a Objects, id: ObjectId) -> Self {
        Stored { objects, source: Source::Commit(id), files: OnceLock::new() }
    }

    pub fn index(objects: &'a Objects, git: &'a Git) -> Self {
        Stored { objects, source: Source::Index(git, OnceLock::new()), files: OnceLock::new() }
    }

    /// `place` holds no link, `.` or `..`.
    fn entry(&self, place: &Path) -> Result<Option<Entry>> {
        match &self.source {
            Source::Index(git, index) => {
                Ok(index.get_or_init(|| read_index(git)).as_ref().map_err(Error::clone)?.get(place).cloned())
            }
            Source::Commit(root) => {
                let mut entry = (EntryKind::Folder, root.clone());
                for name in place {
                    let Some(inner) = self.objects.listing(&entry.1)?.get(name).cloned() else { return Ok(None) };
                    entry = inner;
                }
                Ok(Some((entry.0, Some(entry.1))))
            }
        }
    }

    /// Walks a path as the system would walk it in a checkout.
    fn file(&self, wanted: &Path) -> Result<Option<Entry>> {
        let (mut place, mut rest, mut links) = (PathBuf::new(), wanted.to_owned(), 0);
        loop {
            let mut parts = rest.components();
            let (part, mut after) = (parts.next(), parts.as_path().to_owned());
            match part {
                Some(Component::CurDir) => {}
                Some(Component::ParentDir) if place.pop() => {}
                Some(Component::Normal(name)) => match self.entry(&place.join(name))? {
                    Some((EntryKind::Folder, _)) => place.push(name),
                    Some((EntryKind::Link, Some(id))) if links < MAX_LINKS => {
                        let target = self.objects.bytes(&id.to_string()).map_err(Error::io(wanted))?;
                        (after, links) = (path(&target).join(after), links + 1);
                    }
                    entry => {
                        return Ok(entry.filter(|entry| entry.0 == EntryKind::File && after.as_os_str().is_empty()));
                    }
                },
                _ => return Ok(None),
            }
            rest = after;
        }
    }

    /// A folder that cannot be listed is kept as a file, so that reading it reports why.
    fn commit_entries(&self, root: &ObjectId) -> Vec<(PathBuf, EntryKind)> {
        let (mut found, mut waiting) = (Vec::new(), vec![(PathBuf::new(), (EntryKind::Folder, root.clone()))]);
        while let Some((place, (kind, id))) = waiting.pop() {
            match (kind == EntryKind::Folder).then(|| self.objects.listing(&id)) {
                Some(Ok(inner)) => {
                    waiting.extend(inner.iter().rev().map(|(name, entry)| (place.join(name), entry.clone())));
                }
                Some(Err(_)) => found.push((place, EntryKind::File)),
                None => found.push((place, kind)),
            }
        }
        found
    }
}

/// Each record is `MODE HASH STAGE\tPATH`.
fn read_index(git: &Git) -> Result<Index> {
    let mut index = Index::new();
    for record in fields(&git.list_files(&["--stage"], &[])?) {
        let (head, name) = split_at_byte(record, b'\t').ok_or_else(garbled)?;
        let head = String::from_utf8_lossy(head);
        let [mode, id, stage] = head.split(' ').collect::<Vec<_>>()[..] else { return Err(garbled()) };
        let Some(kind) = EntryKind::of_mode(mode.as_bytes()) else { continue };
        index.insert(path(name).into(), (kind, (stage == "0").then(|| ObjectId::new(id))));
        for folder in path(name).ancestors().skip(1) {
            if index.insert(folder.into(), (EntryKind::Folder, None)).is_some() {
                break;
            }
        }
    }
    Ok(index)
}

impl Tree for Stored<'_> {
    fn files(&self) -> &[PathBuf] {
        self.files.get_or_init(|| {
            let entries = match &self.source {
                Source::Commit(root) => self.commit_entries(root),
                Source::Index(git, index) => {
                    let entries = index.get_or_init(|| read_index(git)).iter().flatten();
                    entries.map(|(place, entry)| (place.clone(), entry.0)).collect()
                }
            };
            let is_file = |(place, kind): &(PathBuf, EntryKind)| {
                *kind == EntryKind::File || *kind == EntryKind::Link && self.has(place)
            };
            let mut files: Vec<PathBuf> = entries.into_iter().filter(is_file).map(|entry| entry.0).collect();
            files.sort();
            files
        })
    }

    fn has(&self, path: &Path) -> bool {
        matches!(self.file(path), Ok(Some(_)))
    }

    fn has_folder(&self, path: &Path) -> bool {
        matches!(self.entry(path), Ok(Some((EntryKind::Folder, _))))
    }

    fn read(&self, path: &Path) -> Result<Arc<str>> {
        match (self.file(path)?, &self.source) {
            (Some((_, Some(id))), _) => self.objects.text(&id, path),
            (Some(_), _) => Err(Error::about(path, "it has a merge conflict; resolve that and add it")),
            (None, Source::Commit(id)) => Err(Error::about(path, format!("there is no such file in {id}"))),
            (None, Source::Index(..)) => Err(Error::about(path, "there is no such file in the index")),
        }
    }
}
