//! Follows pieces downwards, to all that their meaning depends on, and cuts the rest out of each file.

use crate::files::{File, FileId, Files, PieceId};
use crate::inclusions::Inclusion;
use crate::index::Index;
use crate::name::Name;
use crate::outline::{Content, Piece, Rank, Usage};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::sync::Arc;

const MOST_GUESSED_NAMES: usize = 64;

/// How much of a piece is read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Share {
    Nothing,
    /// A function is read as a prototype.
    Head,
    All,
}

/// What must be known of a name. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    Macros,
    /// The types that members of this name point to.
    Pointees,
    Declarations,
    Bodies,
}

enum Task {
    Keep(PieceId, Share),
    Need(Name, Need),
}

/// Both sides get the same selection: a piece is kept with its twin.
pub(crate) struct Selection<'a> {
    index: &'a Index<'a>,
    files: &'a Files,
    /// For each file, the `#include`s that may lead to it.
    entrances: IndexVec<FileId, Vec<PieceId>>,
    is_entered: IndexVec<FileId, bool>,
    is_whole: IndexVec<FileId, bool>,
    shares: IndexVec<PieceId, Share>,
    needs: FxHashMap<Name, Need>,
    tasks: VecDeque<Task>,
    /// The functions that are read as prototypes, nearest first.
    callees: VecDeque<PieceId>,
    /// Grows whenever more is kept.
    pub size: usize,
}

impl<'a> Selection<'a> {
    pub fn new(index: &'a Index<'a>, inclusions: impl Iterator<Item = Inclusion>) -> Self {
        let (files, count) = (index.files, index.files.all.len());
        let mut entrances = index_vec::index_vec![Vec::new(); count];
        for Inclusion { directive, target } in inclusions {
            target.into_iter().for_each(|target| entrances[target].push(directive));
        }
        let ([is_entered, is_whole], (needs, tasks, callees)) =
            ([(); 2].map(|()| index_vec::index_vec![false; count]), Default::default());
        let shares = index_vec::index_vec![Share::Nothing; files.piece_count()];
        Selection { index, files, entrances, is_entered, is_whole, shares, needs, tasks, callees, size: 0 }
    }

    pub fn keep(&mut self, id: PieceId, share: Share) {
        let share = if self.shares[id] < share && self.files.piece(id).body().is_none() { Share::All } else { share };
        if self.shares[id] < share {
            (self.shares[id], self.size) = (share, self.size + 1);
            self.tasks.push_back(Task::Keep(id, share));
        }
    }

    pub fn need(&mut self, name: Name, need: Need) {
        if self.needs.get(&name).is_none_or(|&known| known < need) {
            self.needs.insert(name, need);
            self.tasks.push_back(Task::Need(name, need));
        }
    }

    pub fn share(&self, id: PieceId) -> Share {
        self.shares[id]
    }

    pub fn keep_file(&mut self, id: FileId) {
        if !std::mem::replace(&mut self.is_whole[id], true) {
            self.enter(id);
            self.files.all[id].pieces().for_each(|(piece, _)| self.keep(piece, Share::All));
        }
    }

    /// Makes sure that the preprocessor comes to a file.
    pub fn enter(&mut self, id: FileId) {
        if !std::mem::replace(&mut self.is_entered[id], true) {
            self.size += 1;
            std::mem::take(&mut self.entrances[id]).into_iter().for_each(|include| self.keep(include, Share::All));
            let pragmas = self.files.all[id].pieces().filter(|(_, piece)| piece.content == Content::PragmaOnce);
            pragmas.for_each(|(pragma, _)| self.keep(pragma, Share::All));
        }
    }

    /// Keeps all that the kept pieces need.
    pub fn close(&mut self) {
        while let Some(task) = self.tasks.pop_front() {
            match task {
                Task::Keep(id, share) => self.follow_piece(id, share),
                Task::Need(name, need) => self.follow_name(name, need),
            }
        }
    }

    /// Likewise, and adds the bodies of the nearest callees as far as they fit into so many bytes.
    pub fn close_with_callees(&mut self, bytes: &mut usize) {
        self.close();
        while let Some(id) = self.callees.pop_front() {
            let length = self.files.piece(id).span.len();
            if self.shares[id] == Share::Head && length <= *bytes {
                *bytes -= length;
                self.keep(id, Share::All);
                self.close();
            }
        }
    }

    fn follow_name(&mut self, name: Name, need: Need) {
        let index = self.index;
        index.macros(name).for_each(|id| self.keep(id, Share::All));
        if need >= Need::Pointees {
            index.pointees(name).for_each(|ty| self.need(ty, Need::Declarations));
        }
        for id in index.declarers(name).take(if need >= Need::Declarations { usize::MAX } else { 0 }) {
            self.keep(id, if need == Need::Bodies { Share::All } else { Share::Head });
        }
    }

    fn follow_piece(&mut self, id: PieceId, share: Share) {
        let (file, local) = self.files.locate(id);
        let piece = &file.outline.pieces[local];
        self.enter(self.files.owner(id));
        piece.branch.into_iter().for_each(|branch| self.keep(file.id(branch), Share::All));
        self.files.fate(id).and_then(|fate| fate.1).into_iter().for_each(|twin| self.keep(twin, share));
        if let Content::Branch(conditional) = piece.content {
            file.outline.conditionals[conditional].iter().for_each(|&line| self.keep(file.id(line), Share::All));
        }
        let end = piece.body().filter(|_| share == Share::Head).unwrap_or(piece.span.end);
        file.outline.following(local, end).for_each(|inner| self.keep(file.id(inner), Share::All));
        self.follow_mentions(id, piece, share);
        // Reading would show which of them it makes, but a few more names cost less than reading again.
        for prefix in piece.ranked(Rank::Prefix) {
            let made = self.index.starting_with(file.outline.spelled(&prefix.spelling));
            let made: Vec<Name> = made.take(MOST_GUESSED_NAMES + 1).collect();
            if made.len() <= MOST_GUESSED_NAMES {
                made.into_iter().for_each(|name| self.need(name, Need::Declarations));
            }
        }
        match piece.body() {
            // The reader has no use for the bodies of a system header.
            Some(_) if share == Share::Head => self.callees.extend((!file.is_system).then_some(id)),
            // Other configurations, and the other side, may define it elsewhere.
            Some(_) => {
                let own = piece.ranked(Rank::Firm).chain(piece.first_argument());
                let own = own.filter(|each| self.index.may_declare(id, each));
                own.map(|each| each.name)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|name| self.need(name, Need::Bodies));
            }
            None => {}
        }
    }

    fn follow_mentions(&mut self, id: PieceId, piece: &Piece, share: Share) {
        let has_code = piece.declaration().is_some_and(|own| own.defines) && share == Share::All;
        for mention in piece.mentions.iter().filter(|each| share == Share::All || !each.is_in_body) {
            let is_member = || piece.ranked(Rank::PointsTo(mention.name)).next().is_some();
            let need = match mention.usage {
                Usage::Quoted => continue,
                Usage::Any | Usage::PointeeType => Need::Declarations,
                Usage::PointeeTag if has_code || !self.index.is_plain(id) && !is_member() => Need::Declarations,
                Usage::Member => Need::Pointees,
                Usage::PointeeTag | Usage::Spelling => Need::Macros,
            };
            self.need(mention.name, need);
        }
    }

    /// The kept pieces of a file, each on its own line. `None` stands for the whole text.
    pub fn excerpt(&self, id: FileId) -> Option<Arc<str>> {
        let file: &File = Some(&self.files.all[id]).filter(|_| !self.is_whole[id])?;
        let (mut text, mut line, mut copied, mut has_directive) = (String::new(), 1, 0, false);
        for (piece_id, piece) in file.pieces().take(if self.is_entered[id] { usize::MAX } else { 0 }) {
            if piece.content == Content::Joined {
                continue;
            }
            let is_first_directive = piece.declaration().is_none() && !std::mem::replace(&mut has_directive, true);
            let share = self.shares[piece_id];
            if piece.span.start < copied || share == Share::Nothing && !is_first_directive {
                continue;
            }
            text.extend(std::iter::repeat_n('\n', piece.lines.0.saturating_sub(line) as usize));
            let body = piece.body().filter(|_| share == Share::Head);
            copied = body.unwrap_or(piece.span.end);
            // An include guard is known by being the first directive, so no other may seem to be.
            let part = if share == Share::Nothing { "#" } else { file.outline.spelled(&(piece.span.start..copied)) };
            line = piece.lines.0 + memchr::memchr_iter(b'\n', part.as_bytes()).count() as u32;
            text.extend([part, if body.is_some() { ";" } else { " " }]);
        }
        Some(text.into())
    }
}
