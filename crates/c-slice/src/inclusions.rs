//! Which files a translation unit may include, whatever its conditionals say.

use crate::files::{FileId, Files, PieceId};
use crate::index::Index;
use crate::outline::Content;
use crate::outlines::Outlines;
use index_vec::IndexVec;
use katdiff_base::deeper;
use katdiff_c_syntax::lexical::COMMAND_LINE;
use katdiff_c_syntax::{Environment, Header, Include, Unit};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// One side of a change.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    pub path: &'a str,
    pub text: &'a Arc<str>,
    pub environment: &'a (dyn Environment + Sync),
    /// What stands before the path of each of this side's headers. Those of two sides are matched by the rest.
    pub root: &'a str,
}

/// The headers that `#include MACRO` has been seen to name, by the path of the file that has it.
pub(crate) type ComputedIncludes = FxHashMap<String, Vec<Header>>;

#[derive(Clone, Copy)]
pub(crate) struct Inclusion {
    pub directive: PieceId,
    /// `None` for a header that is not found.
    pub target: Option<FileId>,
}

/// Of one side.
#[derive(Default)]
pub(crate) struct Inclusions {
    /// The command line and the file itself.
    pub roots: Vec<FileId>,
    pub by_path: FxHashMap<String, FileId>,
    by_includer: FxHashMap<FileId, Vec<Inclusion>>,
    /// In the order in which a compiler meets them first.
    pub all: Vec<Inclusion>,
}

struct Explorer<'e> {
    side: usize,
    is_cross: bool,
    version: Version<'e>,
    computed: &'e ComputedIncludes,
    files: &'e mut Files,
    outlines: &'e Outlines,
    found: Inclusions,
}

impl Explorer<'_> {
    fn enter(&mut self, name: &str, header: &Header) -> FileId {
        if let Some(&known) = self.found.by_path.get(&header.path) {
            return known;
        }
        let known = self.files.find(self.side, name);
        let id =
            known.unwrap_or_else(|| self.files.add(self.side, name, &header.text, header.is_system, self.outlines));
        self.found.by_path.insert(header.path.clone(), id);
        let (outline, mut own) = (self.files.all[id].outline.clone(), Vec::new());
        for (local, piece) in outline.pieces.iter_enumerated() {
            let Content::Include { spelling, is_next, .. } = &piece.content else { continue };
            let targets = match spelling.as_ref().map(|span| outline.spelled(span)) {
                Some(spelled) => {
                    let from = if name == COMMAND_LINE { self.version.path } else { &header.path };
                    let include = Include::spelled(spelled, *is_next, (from, header.is_system), self.is_cross);
                    vec![include.and_then(|include| self.version.environment.include(include))]
                }
                None => {
                    self.computed.get(&header.path).into_iter().flatten().cloned().map(Some).chain([None]).collect()
                }
            };
            for target in targets {
                let (directive, at) = (self.files.all[id].id(local), self.found.all.len());
                self.found.all.push(Inclusion { directive, target: None });
                self.found.all[at].target = target.map(|target| {
                    deeper(|| self.enter(target.path.strip_prefix(self.version.root).unwrap_or(&target.path), &target))
                });
                own.push(self.found.all[at]);
            }
        }
        self.found.by_includer.insert(id, own);
        id
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Visit {
    NotYet,
    InSomeConfigurations,
    Always,
}

impl Inclusions {
    /// The name by which the files of the two versions are matched. It ends as the name of a translation unit does.
    const MAIN: &str = "<main>.c";

    pub fn explore(
        side: usize,
        version: Version,
        computed: &ComputedIncludes,
        files: &mut Files,
        outlines: &Outlines,
    ) -> Inclusions {
        let is_cross = Unit::is_cross(version.environment);
        let mut explorer =
            Explorer { side, is_cross, version, computed, files, outlines, found: Inclusions::default() };
        let prelude = Header::new(COMMAND_LINE.into(), version.environment.prelude().into());
        let main = Header::new(version.path.into(), version.text.clone());
        let roots = vec![explorer.enter(COMMAND_LINE, &prelude), explorer.enter(Self::MAIN, &main)];
        Inclusions { roots, ..explorer.found }
    }

    pub fn main(&self) -> FileId {
        self.roots[1]
    }

    pub fn of(&self, includer: FileId) -> &[Inclusion] {
        self.by_includer.get(&includer).map_or(&[], Vec::as_slice)
    }

    /// Those that can have an effect. Most name a guarded header that every configuration has included before.
    pub fn effective(&self, index: &Index) -> Vec<Inclusion> {
        let mut visits = index_vec::index_vec![Visit::NotYet; index.files.all.len()];
        let files = index.files.all.iter_enumerated();
        let guarded: FxHashSet<FileId> = files.map(|each| each.0).filter(|&file| is_read_once(file, index)).collect();
        let mut found = Vec::new();
        for &root in &self.roots {
            self.visit(root, Visit::Always, (index.files, &guarded), &mut visits, &mut found);
        }
        found
    }

    fn visit(
        &self,
        file: FileId,
        how: Visit,
        (files, guarded): (&Files, &FxHashSet<FileId>),
        visits: &mut IndexVec<FileId, Visit>,
        found: &mut Vec<Inclusion>,
    ) {
        let before = visits[file];
        if before >= how {
            return;
        }
        visits[file] = how;
        for &inclusion in self.of(file) {
            let is_repeat =
                inclusion.target.is_some_and(|each| visits[each] == Visit::Always && guarded.contains(&each));
            found.extend((before == Visit::NotYet && !is_repeat).then_some(inclusion));
            let (includer, local) = files.locate(inclusion.directive);
            let is_sure = includer.outline.is_unconditional(local)
                && (includer.outline.pieces[local].branch.is_none() || guarded.contains(&file))
                && matches!(includer.outline.pieces[local].content, Content::Include { spelling: Some(_), .. });
            if let Some(target) = inclusion.target {
                let how = if is_sure { how } else { Visit::InSomeConfigurations };
                deeper(|| self.visit(target, how, (files, guarded), visits, found));
            }
        }
    }
}

/// Whether a file has `#pragma once`, or a guard that no other directive sets.
fn is_read_once(id: FileId, index: &Index) -> bool {
    let (files, file) = (index.files, &index.files.all[id]);
    match file.outline.guard {
        _ if file.outline.is_irregular => false,
        Some((_, name)) => {
            let is_own = |piece: PieceId| files.locate(piece).0.name == file.name;
            index.macros(name).all(is_own) && index.macros(name).filter(|&piece| files.owner(piece) == id).count() == 1
        }
        None => file.outline.is_guarded(),
    }
}
