//! The slice of one translation unit: what the change affects, and what that needs.

use crate::edits::Fate;
use crate::files::{FileId, Files, PieceId};
use crate::impact::{Depth, Impact};
use crate::inclusions::{Inclusion, Inclusions};
use crate::index::{Index, Site};
use crate::name::Name;
use crate::outline::{Content, Piece, Rank};
use crate::selection::{Need, Selection, Share};
use katdiff_c_syntax::{Item, Role, Unit, Word, is_compilers_function};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// So many bytes of unchanged callees are read, for a proof to inline or a run to execute.
const CALLEE_BYTES: usize = 24 << 10;

/// Attributes by which a static definition counts although no C names it.
const ENTRY_ATTRIBUTES: [&str; 4] = ["constructor", "__constructor__", "destructor", "__destructor__"];

/// What must be read of the given file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent<'a> {
    /// What the change can affect, with the users of the names whose definitions have changed in other files.
    Change {
        elsewhere: &'a [String],
    },
    /// That, and the definitions of these names.
    Definitions(&'a [String]),
    File,
    /// All of it, and the functions of these names with every body that they lead to.
    Functions(&'a [String]),
}

impl Extent<'_> {
    pub(crate) fn is_whole_file(self) -> bool {
        matches!(self, Extent::File | Extent::Functions(_))
    }
}

pub(crate) struct Slice<'a> {
    index: &'a Index<'a>,
    files: &'a Files,
    pub inclusions: &'a [Inclusions; 2],
    impact: Impact<'a>,
    pub selection: Selection<'a>,
    /// The files that are included in the middle of a declaration.
    fragments: BTreeSet<FileId>,
    /// Whether the given file is read whole.
    is_whole: bool,
    /// Whether the change may give another meaning to any text, so that no callee is known to be the same.
    is_restructured: bool,
    /// How many bytes of unchanged callees may still be read.
    callee_bytes: usize,
    searched: FxHashSet<Name>,
}

fn is_included_in_text(piece: &Piece) -> bool {
    matches!(piece.content, Content::Include { is_in_text: true, .. })
}

impl<'a> Slice<'a> {
    /// `names` are declared in the slice if they are in the unit.
    pub fn new(index: &'a Index<'a>, inclusions: &'a [Inclusions; 2], extent: Extent, names: &[&str]) -> Self {
        let effective = inclusions.each_ref().map(|side| side.effective(index));
        let mut this = Slice {
            index,
            files: index.files,
            inclusions,
            impact: Impact::of_edits(index, false),
            selection: Selection::new(index, effective.iter().flatten().copied()),
            fragments: BTreeSet::new(),
            is_whole: extent.is_whole_file(),
            callee_bytes: if matches!(extent, Extent::Functions(_)) { usize::MAX } else { CALLEE_BYTES },
            is_restructured: false,
            searched: FxHashSet::default(),
        };
        this.find_fragments(&effective);
        match extent {
            Extent::Change { elsewhere } => elsewhere.iter().for_each(|name| this.impact.add_declaration(name)),
            Extent::Definitions(names) | Extent::Functions(names) => {
                names.iter().for_each(|name| this.selection.need(Name::of(name), Need::Bodies))
            }
            Extent::File => {}
        }
        this.impact.spread();
        this.keep_impact();
        // The reader's own `assert` asks for the first.
        for name in ["NDEBUG"].iter().chain(names) {
            this.selection.need(Name::of(name), Need::Declarations);
        }
        // A header that is missing may define anything, and a computed one may be any file.
        for missing in effective.iter().flatten().filter(|inclusion| inclusion.target.is_none()) {
            let (file, local) = this.files.locate(missing.directive);
            if !file.is_system || matches!(file.outline.pieces[local].content, Content::Include { spelling: None, .. })
            {
                this.selection.keep(missing.directive, Share::All);
            }
        }
        this.keep_what_steers();
        this.close();
        this
    }

    fn find_fragments(&mut self, effective: &[Vec<Inclusion>; 2]) {
        let files = self.files;
        for (side, effective) in self.inclusions.iter().zip(effective) {
            let is_in_text = |id| !files.locate(id).0.is_system && is_included_in_text(files.piece(id));
            let direct = effective.iter().filter(|each| is_in_text(each.directive));
            let (mut pending, mut seen) = (Vec::from_iter(direct.filter_map(|each| each.target)), FxHashSet::default());
            while let Some(file) = pending.pop() {
                // A header with a guard is meant for file scope, where it has nearly always been included before.
                let inner = side.of(file).iter().filter_map(|each| each.target);
                pending.extend(inner.filter(|&each| !files.all[each].outline.is_guarded() && seen.insert(each)));
                self.fragments.insert(file);
            }
        }
    }

    /// Whether the sides include other files, or the same in another order.
    fn has_other_headers(&self) -> bool {
        let [old, new] = self
            .inclusions
            .each_ref()
            .map(|side| side.all.iter().map(|inclusion| inclusion.target.map(|target| &self.files.all[target].name)));
        !old.eq(new) || self.inclusions[0].roots[0] != self.inclusions[1].roots[0]
    }

    /// Keeps what the change affects. The callees that only one side of a function has come first.
    fn keep_impact(&mut self) {
        let is_in_fragment = |&id: &PieceId| self.fragments.contains(&self.files.owner(id));
        let is_restructured = !self.impact.restructured.is_empty()
            || self.impact.pieces.keys().any(is_in_fragment)
            || self.has_other_headers();
        if is_restructured && !std::mem::replace(&mut self.is_restructured, true) {
            (self.is_whole, self.callee_bytes) = (true, usize::MAX);
            self.keep_definitions_in_headers();
        }
        let is_new = |&(&id, _): &(&PieceId, &Depth)| self.selection.share(id) != Share::All;
        let (affected, context): (Vec<_>, Vec<_>) = self
            .impact
            .pieces
            .iter()
            .filter(is_new)
            .map(|(&id, &depth)| (id, depth))
            .partition(|each| each.1 > Depth::Context);
        for &(id, _) in &affected {
            let (piece, Some((fate, twin))) = (self.files.piece(id), self.files.fate(id)) else { continue };
            let theirs = twin.map_or(&[][..], |twin| &self.files.piece(twin).mentions);
            for mention in piece.mentions.iter().filter(|each| each.is_in_body && theirs.binary_search(each).is_err()) {
                self.selection.need(mention.name, Need::Declarations);
            }
            let edited = if matches!(fate, Fate::Same(_)) { 0 } else { piece.span.len() };
            self.callee_bytes = self.callee_bytes.saturating_add(edited);
        }
        for pieces in [&[][..], &affected] {
            pieces.iter().for_each(|&(id, _)| self.selection.keep(id, Share::All));
            self.selection.close_with_callees(&mut self.callee_bytes);
        }
        // The callees of a mere caller are not worth reading.
        self.callee_bytes = if self.is_whole { self.callee_bytes } else { 0 };
        context.iter().for_each(|&(id, _)| self.selection.keep(id, Share::All));
        // A macro that was not found may use a declaration that nothing else does.
        self.is_whole |= affected.iter().any(|&(id, _)| self.is_edited_and_unused(id));
    }

    fn is_edited_and_unused(&self, id: PieceId) -> bool {
        let (piece, is_main) = (self.files.piece(id), |file| self.inclusions.iter().any(|side| side.main() == file));
        let is_unused = |name| self.index.users(name).all(|(site, _)| self.files.piece(site.piece).body().is_none());
        is_main(self.files.owner(id))
            && self.files.fate(id).is_some_and(|fate| fate.1.is_none())
            && piece.declaration().is_none_or(|own| !own.defines)
            && piece.ranked(Rank::Firm).next().is_some()
            && piece.ranked(Rank::Firm).all(|each| is_unused(each.name))
    }

    /// Keeps what a header may add to the program by itself, since other headers may give it another meaning.
    fn keep_definitions_in_headers(&mut self) {
        let entries = ENTRY_ATTRIBUTES.map(|attribute| self.index.reach(Name::of(attribute)));
        for (file_id, file) in self.files.all.iter_enumerated().filter(|(_, file)| !file.is_system) {
            let is_one_sided = !file.is_shared() && file.twin.is_none();
            if file.name.ends_with(".c") {
                self.selection.keep_file(file_id);
            }
            for (id, piece) in file.pieces() {
                let is_entry = || entries.iter().any(|reach| reach.sites.contains(&Site { piece: id, is_body: false }));
                let counts = match piece.declaration() {
                    Some(own) if own.defines && !own.is_static || is_entry() => true,
                    // It may be `asm`, or a macro that defines something.
                    Some(_) => is_one_sided && (piece.body().is_none() || !self.index.is_plain(id)),
                    None => is_one_sided && piece.content == Content::Message,
                };
                if counts {
                    self.selection.keep(id, Share::All);
                }
            }
        }
    }

    /// Keeps what changes the meaning of other text without being named there.
    fn keep_what_steers(&mut self) {
        for (file_id, file) in self.files.all.iter_enumerated() {
            let mut is_whole = file.outline.is_irregular || self.fragments.contains(&file_id);
            let is_root = self.inclusions.iter().any(|side| side.roots.contains(&file_id));
            is_whole |= self.inclusions.iter().any(|side| side.roots[0] == file_id);
            for (id, piece) in file.pieces() {
                let sets_layout =
                    || ["pack", "storage_order"].iter().any(|word| file.outline.spelled(&piece.span).contains(word));
                let counts = match piece.content {
                    Content::Steering => !file.is_system || sets_layout(),
                    Content::Include { .. } => is_root,
                    Content::Text(_) => {
                        is_whole |= self.index.steers(piece);
                        let local = self.files.locate(id).1;
                        let mut inner = file.outline.following(local, piece.span.end);
                        !file.is_system && inner.any(|each| is_included_in_text(&file.outline.pieces[each]))
                    }
                    _ => false,
                };
                if counts {
                    self.selection.keep(id, Share::All);
                }
            }
            if is_whole {
                self.selection.keep_file(file_id);
            } else if file.twin.is_some() || !file.is_shared() && !file.is_system {
                self.selection.enter(file_id);
            }
        }
    }

    fn close(&mut self) {
        loop {
            if self.is_whole {
                self.inclusions.iter().for_each(|side| self.selection.keep_file(side.main()));
            }
            self.selection.close_with_callees(&mut self.callee_bytes);
            let size = self.selection.size;
            self.keep_counters();
            if self.selection.size == size {
                return;
            }
        }
    }

    /// `__COUNTER__` mostly makes names and labels, whose numbers do not matter. Once its value may, every use counts.
    fn keep_counters(&mut self) {
        let (index, counter) = (self.index, Name::of("__COUNTER__"));
        let all = index.reach(counter);
        if !all.sites.iter().any(|site| self.selection.share(site.piece) != Share::Nothing) {
            return;
        }
        let harmless = [Name::PASTES, Name::of("asm"), Name::of("__asm__")].map(|name| index.reach(name));
        let gives_value = |site: Site| match self.files.piece(site.piece) {
            piece
                if piece.declaration().is_none()
                    && let [own, ..] = &piece.declared[..] =>
            {
                !harmless.iter().any(|reach| reach.macros.contains(&own.name))
                    && !index.reach(own.name).sites.is_empty()
            }
            _ => !harmless.iter().any(|reach| reach.sites.contains(&site)),
        };
        if index.users(counter).any(|(site, _)| gives_value(site)) {
            all.sites.iter().for_each(|site| self.selection.keep(site.piece, Share::All));
        }
    }

    /// Whether the headers are the same on both sides, and no change has an effect by way of them.
    pub fn is_independent_of_headers(&self) -> bool {
        let is_main = |file: FileId| self.inclusions.iter().any(|side| side.main() == file);
        let mut affected = self.impact.pieces.iter().filter(|each| *each.1 > Depth::Context).map(|each| each.0);
        self.files.all.iter_enumerated().all(|(id, file)| file.is_shared() || is_main(id))
            && affected.all(|&id| is_main(self.files.owner(id)))
            && self.impact.aliases.iter().all(|&id| is_main(self.files.owner(id)))
    }

    /// The functions that are read as prototypes.
    pub fn unread_functions(&self) -> impl Iterator<Item = &'a str> {
        let files = self.files.all.iter().filter(|file| !file.is_system);
        files.flat_map(move |file| {
            let heads = file.pieces().filter(|each| self.selection.share(each.0) == Share::Head);
            let names = heads.flat_map(|(_, piece)| piece.ranked(Rank::Firm).chain(piece.first_argument()));
            names.map(|name| file.outline.spelled(&name.spelling))
        })
    }

    /// The functions of a unit's own file that text outside the slice may use.
    pub fn used_unread(&self, unit: &Unit) -> FxHashSet<String> {
        let is_unread = |site: &Site| match self.selection.share(site.piece) {
            Share::All => false,
            Share::Head => site.is_body,
            // A prototype uses nothing.
            Share::Nothing => {
                !self.index.is_plain(site.piece)
                    || self.files.piece(site.piece).declaration().is_some_and(|own| own.defines)
            }
        };
        let pasting: Vec<Site> = self.index.pasting_sites().into_iter().filter(is_unread).collect();
        let is_used = |name: &&String| {
            self.index.reach(Name::of(name)).sites.iter().any(is_unread)
                || !self.index.may_paste(name, &pasting).is_empty()
        };
        let own = unit.functions.iter().filter(|function| function.file == 0 && function.traits.is_static);
        own.map(|function| &function.name).filter(is_used).cloned().collect()
    }

    /// Adds what reading a side has shown to be needed.
    pub fn add_needs_of(&mut self, unit: &Unit) {
        let own =
            unit.items.iter().filter(|item| !unit.pasted.is_empty() && !unit.files.is_system(item.file, item.line));
        let used: FxHashSet<Word> = own.flat_map(|item| &item.mentions).copied().collect();
        for word in &unit.pasted {
            let need = if used.contains(word) { Need::Declarations } else { Need::Macros };
            self.selection.need(Name::of(unit.words.text(*word)), need);
        }
        let undeclared = unit.undeclared.iter().map(|&word| unit.words.text(word));
        let undeclared: Vec<&str> = undeclared.filter(|name| self.searched.insert(Name::of(name))).collect();
        let (index, selection) = (self.index, &self.selection);
        let is_candidate = |site: &Site| {
            selection.share(site.piece) == Share::Nothing
                && !site.is_body
                && index.files.piece(site.piece).declaration().is_some()
                && !index.is_plain(site.piece)
        };
        let pasting: Vec<Site> = index.pasting_sites().into_iter().filter(is_candidate).collect();
        let mut declarers = Vec::new();
        // The reader knows the compiler's own names, and a macro that some configuration lacks is not hidden in another.
        let is_builtin = |name: &str| is_compilers_function(name) || name.starts_with("__") && name.ends_with("__");
        for name in undeclared.iter().filter(|name| !is_builtin(name) && !index.is_replaced(Name::of(name))) {
            let reach = index.reach(Name::of(name));
            // Where a piece has the name in its own text, its rank has told already.
            let is_by_macro = |site: &&Site| {
                let piece = index.files.piece(site.piece);
                piece.declaration().is_some_and(|own| own.is_obscure)
                    || piece.mentions.iter().any(|each| reach.macros.contains(&each.name))
            };
            declarers.extend(reach.sites.iter().filter(|site| is_candidate(site)).filter(is_by_macro));
            declarers.extend(index.may_paste(name, &pasting));
        }
        for name in undeclared.into_iter().map(Name::of) {
            self.selection.need(name, Need::Declarations);
            index.unlikely_declarers(name).for_each(|id| self.selection.keep(id, Share::Head));
        }
        declarers.iter().for_each(|site: &Site| self.selection.keep(site.piece, Share::Head));
        self.close();
    }

    /// Adds the users of the names that affected pieces turn out to declare.
    pub fn add_changes_between(&mut self, units: [&Unit; 2]) {
        for side in 0..2 {
            let (unit, theirs) =
                (units[side], FxHashSet::from_iter(units[1 - side].items.iter().map(|item| item.digest)));
            let files: Vec<_> = unit.files.iter().map(|file| self.inclusions[side].by_path.get(&file.path)).collect();
            for item in unit.items.iter().filter(|item| matches!(item.role, Role::Function(_))) {
                let edited = item.declares.iter().filter(|_| !theirs.contains(&item.digest));
                edited.for_each(|&name| self.impact.add_function(unit.words.text(name)));
            }
            for item in unit.items.iter().filter(|item| item.role == Role::Declaration) {
                let is_affected =
                    files[usize::from(item.file)].is_some_and(|&file| self.is_made_by_affected_macro(file, item));
                if is_affected || !theirs.contains(&item.digest) {
                    item.declares.iter().for_each(|&name| self.impact.add_declaration(unit.words.text(name)));
                }
            }
        }
        self.impact.spread();
        self.keep_impact();
        self.close();
    }

    fn is_made_by_affected_macro(&self, file: FileId, item: &Item) -> bool {
        let file = &self.files.all[file];
        let later = file.outline.pieces.raw.partition_point(|piece| piece.lines.0 <= item.line);
        let earlier = self.impact.pieces.range(file.id(0usize.into())..file.id(later.into())).rev();
        let declarations = earlier.filter(|each| self.files.piece(*each.0).declaration().is_some());
        declarations
            .take_while(|each| self.files.piece(*each.0).lines.1 >= item.line)
            .any(|(&id, &depth)| depth == Depth::Head && !self.index.is_plain(id))
    }
}
