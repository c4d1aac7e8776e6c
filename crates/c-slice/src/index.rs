//! For each name, the pieces that may declare it and those that mention it.

use crate::files::{Files, PieceId};
use crate::name::Name;
use crate::outline::{Content, Declared, Piece, Rank, Usage};
use index_vec::IndexVec;
use katdiff_c_syntax::looks_like_macro;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// A longer name is taken to be made by any `##`, since trying all its parts is quadratic.
const LONGEST_SPLIT_NAME: usize = 200;

/// A piece's head or its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Site {
    pub piece: PieceId,
    pub is_body: bool,
}

/// For each name a list, without an allocation for each.
struct Lists<T> {
    /// One more than the position of the list's last entry.
    last: FxHashMap<Name, u32>,
    entries: Vec<(T, u32)>,
}

impl<T: Copy> Lists<T> {
    fn with_capacity(names: usize, entries: usize) -> Self {
        Lists {
            last: FxHashMap::with_capacity_and_hasher(names, Default::default()),
            entries: Vec::with_capacity(entries),
        }
    }

    fn add(&mut self, name: Name, value: T) {
        let before = self.last.insert(name, self.entries.len() as u32 + 1).unwrap_or(0);
        self.entries.push((value, before));
    }

    fn get(&self, name: Name) -> impl Iterator<Item = T> {
        let entry = |number: u32| self.entries.get((number as usize).wrapping_sub(1));
        std::iter::successors(self.last.get(&name).and_then(|&last| entry(last)), move |each| entry(each.1))
            .map(|each| each.0)
    }
}

/// The macros whose expansion may hold a name, and the other places where it may then stand.
#[derive(Default)]
pub(crate) struct Reach {
    pub macros: FxHashSet<Name>,
    pub sites: FxHashSet<Site>,
}

pub(crate) struct Index<'a> {
    pub files: &'a Files,
    macros: Lists<PieceId>,
    /// Each with its first letters, which rule nearly all out at once.
    spellings: Vec<(Option<[u8; 4]>, &'a str, Name)>,
    declarers: Lists<(PieceId, &'a Declared)>,
    users: Lists<(Site, Usage)>,
    reaches: RefCell<FxHashMap<Name, Rc<Reach>>>,
    steering: OnceCell<Rc<Reach>>,
    is_plain: IndexVec<PieceId, OnceCell<bool>>,
}

impl<'a> Index<'a> {
    pub fn new(files: &'a Files) -> Self {
        let count = files.piece_count();
        let (mut macros, mut declarers) =
            (Lists::with_capacity(count / 2, count / 2), Lists::with_capacity(count, count));
        let mut users = Lists::with_capacity(count, 4 * count);
        let mut spellings = Vec::new();
        for (file, (id, piece)) in files.all.iter().flat_map(|file| file.pieces().map(move |each| (file, each))) {
            spellings.extend(piece.ranked(Rank::Firm).map(|each| {
                let spelling = file.outline.spelled(&each.spelling);
                (spelling.as_bytes().first_chunk().copied(), spelling, each.name)
            }));
            for declared in &piece.declared {
                match (&piece.content, declared.rank) {
                    (_, Rank::Outer | Rank::Wrapper | Rank::Prefix) => {}
                    (Content::Macro { .. }, _) => macros.add(declared.name, id),
                    _ => declarers.add(declared.name, (id, declared)),
                }
            }
            for mention in &piece.mentions {
                users.add(mention.name, (Site { piece: id, is_body: mention.is_in_body }, mention.usage));
            }
        }
        let is_plain = index_vec::index_vec![OnceCell::new(); count];
        Index {
            files,
            macros,
            spellings,
            declarers,
            users,
            reaches: RefCell::default(),
            steering: OnceCell::new(),
            is_plain,
        }
    }

    /// Each `#define` and `#undef` of a name.
    pub fn macros(&self, name: Name) -> impl Iterator<Item = PieceId> {
        self.macros.get(name)
    }

    pub fn macro_names(&self) -> FxHashSet<Name> {
        self.macros.last.keys().copied().filter(|&name| self.is_replaced(name)).collect()
    }

    pub fn users(&self, name: Name) -> impl Iterator<Item = (Site, Usage)> {
        self.users.get(name)
    }

    /// Whether some definition replaces it by something else. Headers say `#define f f` to show that they have `f`.
    pub fn is_replaced(&self, name: Name) -> bool {
        self.macros(name)
            .map(|id| self.files.piece(id))
            .any(|piece| piece.defines_macro() && !matches!(piece.mentions[..], [only] if only.name == name))
    }

    fn takes_arguments(&self, name: Name) -> bool {
        self.macros(name).any(|id| matches!(self.files.piece(id).content, Content::Macro { has_parameters: true, .. }))
    }

    /// Whether a declaration may change the meaning of those after it, by a pragma or a macro's open brace.
    pub fn steers(&self, piece: &Piece) -> bool {
        const PRAGMAS: [Name; 2] = [Name::of("_Pragma"), Name::of("__pragma")];
        let macros = &self.steering.get_or_init(|| self.reach(Name::STEERS)).macros;
        piece.declared.iter().any(|each| PRAGMAS.contains(&each.name) || macros.contains(&each.name))
    }

    /// Whether a declaration declares what it seems to, with no help from macros.
    pub fn is_plain(&self, id: PieceId) -> bool {
        *self.is_plain[id].get_or_init(|| {
            let (piece, declaring) = (self.files.piece(id), self.reach(Name::DECLARES));
            let mut firm = piece.ranked(Rank::Firm).map(|each| !self.is_replaced(each.name)).peekable();
            // The reader takes the last word of `int x UNUSED;` for an attribute, even if nothing defines it.
            let is_attribute =
                |each: &Declared| looks_like_macro(self.files.locate(id).0.outline.spelled(&each.spelling));
            let may_be_decorated =
                piece.ranked(Rank::Loose).next().is_some() && piece.ranked(Rank::Firm).any(is_attribute);
            piece.declaration().is_some_and(|own| {
                !own.is_obscure
                    && !may_be_decorated
                    && firm.peek().is_some()
                    && if own.is_list { firm.all(|is_kept| is_kept) } else { firm.any(|is_kept| is_kept) }
            }) && piece.declared.iter().all(|each| match each.rank {
                Rank::Wrapper if self.takes_arguments(each.name) => false,
                Rank::PointsTo(_) => true,
                _ => !declaring.macros.contains(&each.name),
            })
        })
    }

    /// Whether a piece is likely to declare one of its names. A macro such as `__THROW` only decorates.
    pub fn may_declare(&self, id: PieceId, declared: &Declared) -> bool {
        let spelling = self.files.locate(id).0.outline.spelled(&declared.spelling);
        let is_declarator = match declared.rank {
            Rank::Firm => true,
            Rank::Loose => !self.is_plain(id),
            Rank::ArgumentOf(owner) => self.takes_arguments(owner) && !self.is_plain(id),
            _ => false,
        };
        is_declarator && !(self.is_replaced(declared.name) && looks_like_macro(spelling))
    }

    /// The declarations that have a name in a declarator's place, likely or not.
    pub fn unlikely_declarers(&self, name: Name) -> impl Iterator<Item = PieceId> {
        let counts = |&(id, declared): &(PieceId, &Declared)| {
            declared.rank == Rank::Firm
                || matches!(declared.rank, Rank::Loose | Rank::ArgumentOf(_) | Rank::Remote) && !self.is_plain(id)
        };
        self.declarers.get(name).filter(counts).map(|each| each.0)
    }

    /// The macros and declared names that start so, unless the start is too short to tell.
    pub fn starting_with(&self, prefix: &str) -> impl Iterator<Item = Name> {
        let start = prefix.as_bytes().first_chunk().copied();
        let all = if start.is_some() { &self.spellings[..] } else { &[] };
        all.iter().filter(move |each| each.0 == start && each.1.starts_with(prefix)).map(|each| each.2)
    }

    /// The declarations that may declare a name.
    pub fn declarers(&self, name: Name) -> impl Iterator<Item = PieceId> {
        // Among a macro's arguments, a name that is declared elsewhere is nearly always a type.
        let is_declared = self.declarers.get(name).any(|each| each.1.rank == Rank::Firm);
        let is_likely = move |id: PieceId, declared: &Declared| {
            let is_first = || self.files.piece(id).first_argument().is_some_and(|first| first.name == name);
            (!matches!(declared.rank, Rank::ArgumentOf(_)) || !is_declared || is_first())
                && self.may_declare(id, declared)
        };
        self.declarers.get(name).filter(move |&(id, declared)| is_likely(id, declared)).map(|each| each.0)
    }

    /// The types that members of this name point to.
    pub fn pointees(&self, member: Name) -> impl Iterator<Item = Name> {
        self.declarers.get(member).filter_map(|each| if let Rank::PointsTo(ty) = each.1.rank { Some(ty) } else { None })
    }

    pub fn reach(&self, name: Name) -> Rc<Reach> {
        if let Some(known) = self.reaches.borrow().get(&name) {
            return known.clone();
        }
        let (mut reach, mut pending) = (Reach::default(), vec![name]);
        while let Some(name) = pending.pop() {
            for (site, _) in self.users(name).filter(|user| user.1 != Usage::Quoted) {
                let piece = self.files.piece(site.piece);
                match piece.content {
                    Content::Macro { .. } => {
                        pending.extend(Some(piece.declared[0].name).filter(|&name| reach.macros.insert(name)))
                    }
                    _ => _ = reach.sites.insert(site),
                }
            }
        }
        self.reaches.borrow_mut().entry(name).or_insert(Rc::new(reach)).clone()
    }

    /// Those of the `candidates` that have, in their text or their macros, two or more words which make up a name.
    pub fn may_paste(&self, name: &str, candidates: &[Site]) -> Vec<Site> {
        if name.len() > LONGEST_SPLIT_NAME {
            return candidates.into();
        }
        // By length: the sites that can make so long a start of the name.
        let (letters, mut starts) = (name.as_bytes(), vec![Vec::new(); name.len() + 1]);
        for from in 0..letters.len() {
            let (done, later) = starts.split_at_mut(from + 1);
            done[from].sort_unstable();
            done[from].dedup();
            let (able, mut part) = (if from == 0 { candidates } else { &done[from] }, Name::EMPTY);
            let ends = letters[from..].iter().zip(later).take(if able.is_empty() { 0 } else { letters.len() - 1 });
            for (&letter, longer) in ends {
                part = part.then(letter);
                // Numbers are not among the words, so any site may have one.
                if letters[from].is_ascii_digit() {
                    longer.extend(able);
                } else if self.users.last.contains_key(&part) {
                    let reach = self.reach(part);
                    longer.extend(able.iter().filter(|site| reach.sites.contains(site)));
                }
            }
        }
        starts.pop().unwrap_or_default()
    }

    /// The sites that use a macro which pastes.
    pub fn pasting_sites(&self) -> Vec<Site> {
        self.reach(Name::PASTES).sites.iter().copied().collect()
    }
}
