//! Follows a change upwards, to every piece that may mean something else on the other side.
//!
//! What this misses is never compared, so each rule errs towards too much. Where names cannot tell what a change
//! does, as with another `#include`, the file counts as restructured.

use crate::edits::Fate;
use crate::files::{File, FileId, Files, PieceId};
use crate::index::{Index, Site};
use crate::name::Name;
use crate::outline::{Content, Declared, Piece, Rank, Usage};
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

/// How far a change reaches into a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// It means the same, but is needed to judge the change, as a caller of a changed function is.
    Context,
    Body,
    /// What it declares may differ too.
    Head,
}

/// What may differ about a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Difference {
    Body,
    /// The type that a member of this name points to.
    Pointee,
    Declaration,
    Macro,
}

struct ChangedName<'a> {
    spelling: Cow<'a, str>,
    difference: Difference,
    /// Whether it is a macro that only expands to the name which differs.
    is_alias: bool,
}

pub(crate) struct Impact<'a> {
    index: &'a Index<'a>,
    files: &'a Files,
    pub pieces: BTreeMap<PieceId, Depth>,
    /// The macros that are the same but lead to a name whose meaning is not.
    pub aliases: BTreeSet<PieceId>,
    pub restructured: BTreeSet<FileId>,
    /// Whether the callers of callers count too.
    follows_calls: bool,
    seen: FxHashSet<(Name, Difference, bool)>,
    pending: Vec<ChangedName<'a>>,
    pasting_sites: Option<Vec<Site>>,
}

impl<'a> Impact<'a> {
    pub fn of_edits(index: &'a Index<'a>, follows_calls: bool) -> Self {
        let (pieces, aliases, restructured, seen, pending) = Default::default();
        let files = index.files;
        let mut this =
            Impact { index, files, pieces, aliases, restructured, follows_calls, seen, pending, pasting_sites: None };
        for (id, file) in files.all.iter_enumerated().filter(|(_, file)| file.twin.is_some()) {
            this.restructured.extend(file.outline.is_irregular.then_some(id));
            this.add_edits(file);
        }
        this.spread();
        this
    }

    fn add_edits(&mut self, file: &'a File) {
        let line_users =
            std::cell::LazyCell::new(|| [Name::of("__LINE__"), Name::PASTES].map(|name| self.index.reach(name)));
        let mut found = Vec::new();
        for (id, piece) in file.pieces() {
            // Moving a function changes nothing, but a constant that is made from its line does change. A name
            // that is pasted from it is only meant to be unique.
            let counts_lines = |twin: PieceId| {
                self.files.piece(twin).lines != piece.lines
                    && piece.body().is_none()
                    && line_users.each_ref().map(|all| all.sites.contains(&Site { piece: id, is_body: false }))
                        == [true, false]
            };
            found.extend(match self.files.fate(id) {
                _ if matches!(piece.content, Content::Branch(_) | Content::Joined) => None,
                Some((Fate::Same(_), twin)) => twin.is_some_and(counts_lines).then_some((id, Depth::Head)),
                Some((Fate::OtherBody(_), _)) => Some((id, Depth::Body)),
                _ => Some((id, Depth::Head)),
            });
        }
        if file.twin.as_ref().is_some_and(|twin| twin.1.has_move) {
            found.extend(self.order_dependent(file).into_iter().map(|id| (id, Depth::Context)));
        }
        found.into_iter().for_each(|(id, depth)| self.touch(id, depth));
    }

    /// The pieces whose order may matter: constructors, and whatever may be `asm` or a macro that is not found.
    fn order_dependent(&self, file: &File) -> Vec<PieceId> {
        let marked = ["constructor", "__constructor__", "destructor", "__destructor__"]
            .map(|attribute| self.index.reach(Name::of(attribute)));
        let declarations = marked.iter().flat_map(|reach| &reach.sites).map(|site| self.files.piece(site.piece));
        let names: FxHashSet<Name> = declarations.flat_map(|piece| &piece.declared).map(|each| each.name).collect();
        let counts = |&(id, piece): &(PieceId, &Piece)| {
            piece.declaration().is_some()
                && (piece.body().is_none()
                    || !self.index.is_plain(id)
                    || piece.ranked(Rank::Firm).any(|each| names.contains(&each.name)))
        };
        file.pieces().filter(counts).map(|each| each.0).collect()
    }

    /// Adds a name that reading has shown to differ.
    pub fn add_declaration(&mut self, name: &str) {
        self.add_name(name.to_owned().into(), Difference::Declaration, false);
    }

    /// Likewise, for a function whose body differs.
    pub fn add_function(&mut self, name: &str) {
        self.add_name(name.to_owned().into(), Difference::Body, false);
    }

    fn add_name(&mut self, spelling: Cow<'a, str>, difference: Difference, is_alias: bool) {
        if self.seen.insert((Name::of(&spelling), difference, is_alias)) {
            self.pending.push(ChangedName { spelling, difference, is_alias });
        }
    }

    fn add_declared(&mut self, id: PieceId, declared: &Declared, difference: Difference, is_alias: bool) {
        self.add_name(self.files.locate(id).0.outline.spelled(&declared.spelling).into(), difference, is_alias);
    }

    fn touch(&mut self, id: PieceId, depth: Depth) {
        let piece = self.files.piece(id);
        if self.pieces.get(&id).is_some_and(|&known| known >= depth) {
            return;
        }
        self.pieces.insert(id, depth);
        match &piece.content {
            Content::Text(declaration) => {
                if depth == Depth::Head && self.index.steers(piece) {
                    self.restructured.insert(self.files.owner(id));
                }
                let has_callers =
                    depth > Depth::Context || self.follows_calls && !self.files.locate(id).0.name.ends_with(".c");
                // The names that macros declare are only known once the piece has been read.
                let is_own = |each: &&Declared| {
                    self.index.may_declare(id, each) && (self.index.is_plain(id) || !self.index.is_replaced(each.name))
                };
                for declared in piece.ranked(Rank::Firm).filter(is_own).collect::<Vec<_>>() {
                    if depth == Depth::Head {
                        self.add_declared(id, declared, Difference::Declaration, false);
                    } else if has_callers && declaration.defines {
                        self.add_declared(id, declared, Difference::Body, false);
                    }
                }
            }
            Content::Macro { .. } => self.add_declared(id, &piece.declared[0], Difference::Macro, false),
            Content::Include { .. } | Content::Steering | Content::PragmaOnce => {
                self.restructured.insert(self.files.owner(id));
            }
            Content::Branch(conditional) => {
                let (file, local) = self.files.locate(id);
                let last = file.outline.conditionals[*conditional].last().map_or(local, |&last| last);
                for inner in file.outline.following(local, file.outline.pieces[last].span.start) {
                    if !matches!(file.outline.pieces[inner].content, Content::Branch(_)) {
                        self.touch(file.id(inner), Depth::Head);
                    }
                }
            }
            Content::Message | Content::Joined => {}
        }
    }

    /// Follows the names that have been added, until nothing more is affected.
    pub fn spread(&mut self) {
        while let Some(ChangedName { spelling, difference, is_alias }) = self.pending.pop() {
            let (index, name) = (self.index, Name::of(&spelling));
            for (site, usage) in index.users(name) {
                let is_replaced = is_alias || difference == Difference::Macro;
                match usage {
                    Usage::Quoted if is_replaced || difference == Difference::Pointee => {}
                    _ if is_replaced => self.hit(site, difference),
                    Usage::Member if difference != Difference::Pointee => {}
                    Usage::Any | Usage::Member | Usage::Quoted => self.hit(site, difference),
                    _ => self.hit_declarator(site, usage, name, difference),
                }
            }
            let candidates = self.pasting_sites.get_or_insert_with(|| index.pasting_sites());
            candidates.retain(|site| self.pieces.get(&site.piece) != Some(&Depth::Head));
            for site in index.may_paste(&spelling, candidates) {
                self.hit(site, difference);
            }
        }
    }

    fn hit(&mut self, site: Site, difference: Difference) {
        let piece = self.files.piece(site.piece);
        match (&piece.content, difference) {
            (Content::Macro { .. }, _) => {
                self.aliases.extend((difference != Difference::Body).then_some(site.piece));
                self.add_declared(site.piece, &piece.declared[0], difference, difference != Difference::Macro)
            }
            (Content::Text(_), Difference::Body) => self.touch(site.piece, Depth::Context),
            (Content::Text(_), _) if site.is_body => self.touch(site.piece, Depth::Body),
            (Content::Text(_), _) | (_, Difference::Macro) => self.touch(site.piece, Depth::Head),
            _ => {}
        }
    }

    /// For a name in the declaration of a member or a parameter. A pointer stays the same whatever it points to,
    /// so a changed struct affects only the code that can follow such a pointer.
    fn hit_declarator(&mut self, site: Site, usage: Usage, name: Name, difference: Difference) {
        let piece = self.files.piece(site.piece);
        let Some(declaration) = piece.declaration().filter(|_| difference == Difference::Declaration) else { return };
        for member in piece.ranked(Rank::PointsTo(name)) {
            self.add_declared(site.piece, member, Difference::Pointee, false);
        }
        let is_member = piece.ranked(Rank::PointsTo(name)).next().is_some() && !declaration.defines;
        match usage {
            _ if is_member && !declaration.is_obscure => {}
            _ if !self.index.is_plain(site.piece) => self.hit(site, difference),
            Usage::PointeeTag if declaration.body.is_some() => self.touch(site.piece, Depth::Body),
            Usage::PointeeTag | Usage::PointeeType if declaration.defines => self.hit(site, difference),
            _ => {}
        }
    }
}
