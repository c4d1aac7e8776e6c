//! What an outline holds.

use crate::name::Name;
use index_vec::IndexVec;
use std::ops::Range;
use std::sync::Arc;

index_vec::define_index_type! {
    /// A piece, by its position in its file.
    pub(crate) struct LocalId = u32;
}

/// How a name stands in a piece. Wherever that is, it may be a macro.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Usage {
    /// It may mean anything.
    Any,
    /// After `.` or `->`.
    Member,
    /// The `T` in `T *name`, for a member or a parameter.
    PointeeType,
    /// The `s` in `struct s *name`, likewise. Nothing about `s` matters until the pointer is followed.
    PointeeTag,
    /// It names a member or a parameter that is being declared, or is tested by an `#if`.
    Spelling,
    /// A word in a string, which may name a symbol to `asm` or `alias`.
    Quoted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mention {
    pub name: Name,
    pub is_in_body: bool,
    pub usage: Usage,
}

/// How likely it is that a piece declares a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rank {
    /// It stands where a declarator's name does.
    Firm,
    /// It is declared if the words after it are macros, as `x` is in `int x unused;`.
    Loose,
    /// It may be declared if this name is a macro, as `m` is in `DEFINE_MUTEX(m);`.
    ArgumentOf(Name),
    /// A macro may declare it, but it stands as a parameter or a member would, and so hardly ever is.
    Remote,
    /// It is a type unless it is a macro that makes the declarator, as in `NAME(f)(void)`.
    Wrapper,
    /// It is not declared, but stands outside all brackets, where a macro may declare other names.
    Outer,
    /// It is the start of names that a macro makes, as in `#define USE(x) USE_ ## x`.
    Prefix,
    /// It is a member that points to the type of this name.
    PointsTo(Name),
}

#[derive(Clone, Debug)]
pub(crate) struct Declared {
    pub name: Name,
    pub spelling: Range<u32>,
    pub rank: Rank,
}

/// A declaration at file scope, or several that the conditionals or macros around them make inseparable.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Declaration {
    /// Where the body of a function starts. It runs to the piece's end.
    pub body: Option<u32>,
    /// Whether it may define a function or an object, as far as its own text tells.
    pub defines: bool,
    pub is_static: bool,
    /// Whether it has more than one declarator or enumerator.
    pub is_list: bool,
    /// Whether its brackets do not show what it declares, as when it was joined from parts that are no declarations.
    pub is_obscure: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Text(Declaration),
    /// One line of a conditional, by the conditional's position in the outline.
    Branch(usize),
    /// `#define`, `#undef`, or a pragma that saves or restores a macro.
    Macro {
        is_definition: bool,
        has_parameters: bool,
    },
    /// It has the header's name with its quotes or brackets, unless macros make that.
    Include {
        spelling: Option<Range<u32>>,
        is_next: bool,
        is_in_text: bool,
    },
    /// A directive that may change the meaning of what follows.
    Steering,
    PragmaOnce,
    /// A directive that changes nothing else, such as `#error`.
    Message,
    /// It has become part of an earlier piece.
    Joined,
}

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub content: Content,
    /// Its bytes. Those of a declaration include the directives inside it, which are pieces too.
    pub span: Range<u32>,
    /// The first and the last.
    pub lines: (u32, u32),
    /// The `#if`, `#elif` or `#else` under which it starts.
    pub branch: Option<LocalId>,
    /// Sorted, and each once.
    pub mentions: Vec<Mention>,
    pub declared: Vec<Declared>,
}

pub(crate) struct Outline {
    /// Without backslash-newlines.
    pub text: Arc<str>,
    /// In the order in which they start.
    pub pieces: IndexVec<LocalId, Piece>,
    /// The lines of each conditional, from `#if` to `#endif`.
    pub conditionals: Vec<Vec<LocalId>>,
    /// The `#ifndef` around the whole file, and its macro.
    pub guard: Option<(LocalId, Name)>,
    /// Whether the text is so odd that its pieces cannot be trusted, and it must be read whole.
    pub is_irregular: bool,
}

impl Piece {
    pub fn declaration(&self) -> Option<&Declaration> {
        if let Content::Text(declaration) = &self.content { Some(declaration) } else { None }
    }

    pub fn defines_macro(&self) -> bool {
        matches!(self.content, Content::Macro { is_definition: true, .. })
    }

    pub fn first_argument(&self) -> Option<&Declared> {
        self.declared.iter().find(|each| matches!(each.rank, Rank::ArgumentOf(_)))
    }

    pub fn body(&self) -> Option<u32> {
        self.declaration()?.body
    }

    pub fn ranked(&self, rank: Rank) -> impl Iterator<Item = &Declared> {
        self.declared.iter().filter(move |each| each.rank == rank)
    }
}

impl Outline {
    pub fn spelled(&self, span: &Range<u32>) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// The pieces after `id` that start before a byte.
    pub fn following(&self, id: LocalId, end: u32) -> impl Iterator<Item = LocalId> {
        let later = (id.index() + 1..self.pieces.len()).map(LocalId::new);
        later.take_while(move |&each| self.pieces[each].span.start < end)
    }

    pub fn is_guarded(&self) -> bool {
        self.guard.is_some() || self.pieces.first().is_some_and(|first| first.content == Content::PragmaOnce)
    }

    /// Whether no conditional but the guard is around a piece.
    pub fn is_unconditional(&self, id: LocalId) -> bool {
        self.pieces[id].branch.is_none_or(|branch| self.guard.is_some_and(|guard| guard.0 == branch))
    }
}
