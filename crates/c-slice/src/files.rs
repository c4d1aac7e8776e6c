//! The files of both sides, with one numbering of all their pieces.

use crate::edits::{Edits, Fate};
use crate::outline::{LocalId, Outline, Piece};
use crate::outlines::Outlines;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::sync::Arc;

index_vec::define_index_type! {
    pub(crate) struct FileId = u32;
}

index_vec::define_index_type! {
    pub(crate) struct PieceId = u32;
}

/// One text under one name. A file that did not change is there once, for both sides.
pub(crate) struct File {
    pub outline: Arc<Outline>,
    /// Its path without the root of its side.
    pub name: String,
    pub is_system: bool,
    /// Whether each side has it.
    pub sides: [bool; 2],
    /// The other side's file of this name, if that has another text.
    pub twin: Option<(FileId, Arc<Edits>)>,
    first: PieceId,
}

#[derive(Default)]
pub(crate) struct Files {
    pub all: IndexVec<FileId, File>,
    by_name: [FxHashMap<String, FileId>; 2],
    owners: IndexVec<PieceId, FileId>,
}

impl File {
    pub fn id(&self, local: LocalId) -> PieceId {
        self.first + local.index()
    }

    pub fn pieces(&self) -> impl Iterator<Item = (PieceId, &Piece)> {
        self.outline.pieces.iter_enumerated().map(|(local, piece)| (self.id(local), piece))
    }

    pub fn is_shared(&self) -> bool {
        self.sides == [true; 2]
    }
}

impl Files {
    pub fn find(&self, side: usize, name: &str) -> Option<FileId> {
        self.by_name[side].get(name).copied()
    }

    /// The side must not have the name yet.
    pub fn add(&mut self, side: usize, name: &str, text: &Arc<str>, is_system: bool, outlines: &Outlines) -> FileId {
        let (outline, other) = (outlines.of(text), self.find(1 - side, name));
        let same = other.filter(|&other| Arc::ptr_eq(&self.all[other].outline, &outline));
        let id = same.unwrap_or_else(|| {
            let (first, id) = (self.owners.next_idx(), self.all.next_idx());
            self.owners.resize(first.index() + outline.pieces.len(), id);
            self.all.push(File { outline, name: name.into(), is_system, sides: [false; 2], twin: None, first })
        });
        if let Some(other) = other.filter(|&other| other != id) {
            let pair = if side == 0 { [id, other] } else { [other, id] };
            let edits = outlines.edits(pair.map(|each| &self.all[each].outline));
            (self.all[id].twin, self.all[other].twin) = (Some((other, edits.clone())), Some((id, edits)));
        }
        self.all[id].sides[side] = true;
        self.by_name[side].insert(name.into(), id);
        id
    }

    pub fn piece_count(&self) -> usize {
        self.owners.len()
    }

    pub fn owner(&self, id: PieceId) -> FileId {
        self.owners[id]
    }

    pub fn locate(&self, id: PieceId) -> (&File, LocalId) {
        let file = &self.all[self.owners[id]];
        (file, LocalId::new(id.index() - file.first.index()))
    }

    pub fn piece(&self, id: PieceId) -> &Piece {
        let (file, local) = self.locate(id);
        &file.outline.pieces[local]
    }

    /// What became of a piece of an edited file, with its twin if it has one.
    pub fn fate(&self, id: PieceId) -> Option<(Fate, Option<PieceId>)> {
        let (file, local) = self.locate(id);
        let (twin, edits) = file.twin.as_ref()?;
        let fate = edits.fates[usize::from(file.sides[1])][local];
        Some((fate, fate.twin().map(|local| self.all[*twin].id(local))))
    }
}
