//! The state of the parser, with its scopes and the tree that it builds.

use super::scopes::{Found, Meaning, Scopes, Search, Space};
use super::trace::Trace;
use crate::digest::Digest;
use crate::environment::{Environment, Limits};
use crate::item::Item;
use crate::preprocess::Preprocessor;
use crate::presence::PresenceCondition;
use crate::promises::Promises;
use crate::target::{NamedType, Tally};
use crate::token::Token;
use crate::tree::{Builder, Expr, ExprId, Function, Idiom, Stmt, StmtId, Traits};
use crate::types::{FieldId, RecordId, Type, Types};
use crate::words::{Word, w};
use katdiff_base::Error;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub(super) const TOO_MANY: &str =
    "this depends on too many open conditionals; settle them with -p, or some with -D and -U";

pub(super) type Parsed<T> = Result<T, Box<Error>>;

/// The head of a function whose body is still to be read.
#[derive(Clone)]
pub(super) struct Head {
    pub name: Word,
    pub returns: Type,
    pub parameters: Vec<(Option<Word>, Type)>,
    pub is_variadic: bool,
    pub traits: Traits,
    /// Whether a parameter's type depends on the value of another.
    pub is_variably_typed: bool,
    /// The parameters that are references.
    pub references: Vec<Word>,
}

impl Head {
    /// Whether they differ in attributes at most.
    pub fn is_like(&self, other: &Head) -> bool {
        let key =
            |head: &Head| (head.name, head.returns, head.is_variadic, head.traits.is_static, head.is_variably_typed);
        key(self) == key(other)
            && self.references == other.references
            && self.parameters == other.parameters
            && self.traits.returns_twice == other.traits.returns_twice
    }
}

pub(super) struct PendingHead {
    pub head: Head,
    pub when: PresenceCondition,
    pub first: Token,
    /// The position of the body's brace.
    pub body: usize,
    pub mentions: Vec<Word>,
    /// Of the head's tokens.
    pub digest: Digest,
}

/// The members of a record, arranged for searching.
pub(super) struct Members {
    /// Tells whether the record has been defined again since.
    pub last: Option<FieldId>,
    pub by_name: Vec<FieldId>,
    /// Those that take initialisers, if every configuration has the same.
    pub initialised: Option<Vec<FieldId>>,
}

/// It reads for one set of configurations at a time. A token or name on which they disagree sets
/// `fork`, after which the input seems to end, and the nearest construct that can is read again for each part.
pub(crate) struct Parser<'a> {
    pub input: Preprocessor<'a>,
    pub types: Types,
    pub functions: Vec<Function>,
    pub objects: Vec<Function>,
    pub items: Vec<Item>,
    pub promises: Promises,
    pub faults: Vec<Error>,
    /// The names that were used where some configuration does not declare them.
    pub undeclared: FxHashSet<Word>,
    /// The tokens from position `base` on.
    pub(super) window: Vec<Token>,
    pub(super) base: usize,
    pub(super) at: usize,
    pub(super) when: PresenceCondition,
    pub(super) fork: Option<PresenceCondition>,
    /// Whether forks are settled by narrowing `when`, since there have been too many.
    pub(super) is_picking: bool,
    /// How many tokens the current item may still read again.
    pub(super) allowance: usize,
    /// Once the work on sets of configurations passes this, the current item is read for this machine alone.
    pub(super) last_step: usize,
    /// The names whose declarations were not read in these configurations, and where the current item uses one.
    pub(super) too_varied: FxHashMap<Word, PresenceCondition>,
    pub(super) uses_too_varied: PresenceCondition,
    /// How many sets of configurations wait at earlier positions.
    pub(super) waiting: usize,
    pub(super) trace: Trace,
    pub(super) scopes: Scopes,
    pub(super) heads: Vec<PendingHead>,
    /// The function that is being read, or a place for the expressions of a declaration.
    pub(super) function: Function,
    pub(super) in_function: bool,
    pub(super) global_nodes: FxHashMap<(Word, Type, Option<Traits>), ExprId>,
    /// Declarations of the lengths of arrays, which must run before what is being read.
    pub(super) lengths: Vec<StmtId>,
    /// How often an expression has named a parameter of the prototype that is being read.
    pub(super) parameter_uses: usize,
    /// How many lengths of parameters have had an effect.
    pub(super) effects_in_lengths: usize,
    /// Each record that has been defined, with the number of members that it had before.
    pub(super) defined_records: Vec<(RecordId, usize)>,
    pub(super) members: FxHashMap<RecordId, Rc<Members>>,
    /// Of the current item.
    pub(super) tally: Tally,
    /// What the typedefs that count in a tally stand for.
    pub(super) named_types: FxHashMap<Word, NamedType>,
    /// The types of undeclared globals.
    pub(super) unknown_types: FxHashMap<Word, Type>,
    /// Names that have stood where only a type can, and that are undeclared or also those of functions.
    pub(super) assumed_types: FxHashSet<Word>,
    /// The limits of `#pragma pack`, the current one last, and a digest of the pragmas that may have set another.
    pub(super) packing: (Vec<(Option<u64>, PresenceCondition)>, Option<Digest>),
    /// Of the other pragmas so far at file scope, which may steer how the functions after them are compiled.
    pub(super) pragmas: Option<Digest>,
    /// The position of the first definition inside the current function, which a missing brace may explain.
    pub(super) nested_definition: Option<usize>,
    /// The results of Ghidra's helpers and pieces in the current function, which have no sign, with their bits.
    pub(super) pieces: FxHashMap<ExprId, u8>,
    /// How many more elements the ranges in initialisers may be spelled out as.
    pub(super) spare_repeats: u64,
    pub(super) statement_depth: u32,
    pub(super) parenthesis_depth: u32,
}

impl<'a> Parser<'a> {
    pub fn new(path: &str, text: &'a str, environment: &'a dyn Environment, limits: Limits<'a>) -> Self {
        let input = Preprocessor::new(path, text, environment, limits);
        Parser {
            types: Types::new(input.model),
            input,
            functions: Vec::new(),
            objects: Vec::new(),
            items: Vec::new(),
            promises: Promises::default(),
            faults: Vec::new(),
            undeclared: FxHashSet::default(),
            window: Vec::new(),
            base: 0,
            at: 0,
            when: PresenceCondition::ALWAYS,
            fork: None,
            is_picking: false,
            allowance: 0,
            last_step: usize::MAX,
            too_varied: FxHashMap::default(),
            uses_too_varied: PresenceCondition::NEVER,
            waiting: 0,
            trace: Trace::default(),
            scopes: Scopes::default(),
            heads: Vec::new(),
            function: Function::new(""),
            in_function: false,
            global_nodes: FxHashMap::default(),
            lengths: Vec::new(),
            parameter_uses: 0,
            effects_in_lengths: 0,
            defined_records: Vec::new(),
            members: FxHashMap::default(),
            tally: Tally::default(),
            named_types: FxHashMap::default(),
            unknown_types: FxHashMap::default(),
            assumed_types: FxHashSet::default(),
            packing: (Vec::new(), None),
            pragmas: None,
            nested_definition: None,
            pieces: FxHashMap::default(),
            spare_repeats: 1 << 20,
            statement_depth: 0,
            parenthesis_depth: 0,
        }
    }

    #[inline]
    pub(super) fn search(&mut self, space: Space, name: Word, search: Search) -> Option<Meaning> {
        if space == Space::Ordinary {
            self.check_variety(name);
        }
        loop {
            match self.scopes.find(space, name, self.when, search, &mut self.input.conditions) {
                Ok(Found { meaning, is_everywhere }) => {
                    if !is_everywhere && (space, search) == (Space::Ordinary, Search::Use) {
                        self.undeclared.insert(name);
                    }
                    return meaning;
                }
                Err(on) if self.fork_on(on) => {}
                Err(_) => return None,
            }
        }
    }

    #[inline]
    pub(super) fn find(&mut self, space: Space, name: Word) -> Option<Meaning> {
        self.search(space, name, Search::Use)
    }

    /// For each use of a name.
    #[inline]
    pub(super) fn check_variety(&mut self, name: Word) {
        let Some(when) = self.too_varied.get(&name).map(|&when| self.input.conditions.and(when, self.when)) else {
            return;
        };
        if when != PresenceCondition::NEVER && self.function.obstacles.last().is_none_or(|last| last.0 != when) {
            let line = self.window.get(self.at.wrapping_sub(self.base)).map_or(0, |token| token.line);
            self.function.obstacles.push((when, Error::new(line, TOO_MANY)));
            self.uses_too_varied = self.input.conditions.or(self.uses_too_varied, when);
        }
    }

    pub(super) fn bind(&mut self, space: Space, name: Word, meaning: Meaning) {
        self.scopes.bind(space, name, self.when, meaning);
        if space != Space::Label && self.scopes.start == 0 && !self.in_function {
            self.trace.declares.push(name);
        }
    }

    #[inline]
    pub(super) fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        // At file scope the start is 0, and nowhere else.
        if self.scopes.len() == 0 {
            self.scopes.bind(Space::Label, w::END, PresenceCondition::ALWAYS, Meaning::Label(0));
        }
        let (outer, start) = (self.scopes.start, self.scopes.len());
        self.scopes.start = start;
        let result = parse(self);
        self.scopes.truncate(start);
        self.scopes.start = outer;
        result
    }

    #[inline]
    pub(super) fn node(&mut self, expr: Expr, ty: Type, line: u32) -> ExprId {
        self.function.add_expr(expr, ty, line)
    }

    #[inline]
    pub(super) fn stmt(&mut self, stmt: Stmt, line: u32) -> StmtId {
        self.function.add_stmt(stmt, line)
    }

    pub(super) fn symbol(&mut self, text: &str, ty: Type, line: u32) -> ExprId {
        let name = self.function.add_name(text);
        self.node(Expr::Symbol(name), ty, line)
    }

    #[inline]
    pub(super) fn builder(&mut self) -> Builder<'_> {
        Builder { function: &mut self.function, types: &mut self.types }
    }

    /// A node whose type follows from its operands.
    #[inline]
    pub(super) fn typed(&mut self, expr: Expr, line: u32) -> ExprId {
        self.builder().typed(expr, line)
    }

    pub(super) fn idiom(&mut self, idiom: Idiom, operands: [ExprId; 2], line: u32) -> ExprId {
        let when = self.when;
        self.builder().idiom(idiom, operands, when, line)
    }

    pub(super) fn opaque(&mut self, what: &str, operands: &[ExprId], ty: Type, line: u32) -> ExprId {
        self.builder().opaque(what, operands, ty, line)
    }

    pub(super) fn constant(&self, id: ExprId) -> Option<u64> {
        Some(self.function.constant(id, &self.types)?.0)
    }

    pub(super) fn digest(&self, id: ExprId) -> Digest {
        let variable = |index: u32| Digest::of(&self.function.variables[index as usize].name);
        self.function.digest(id, &self.types, &self.input.conditions, &variable)
    }

    /// The type of an expression's value.
    #[inline]
    pub(super) fn value_type(&mut self, id: ExprId) -> Type {
        self.builder().value_type(id)
    }

    /// Notes that the tree is not the function in the current configurations.
    pub(super) fn obstacle(&mut self, line: u32, cause: impl Into<String>) {
        self.function.obstacles.push((self.when, Error::new(line, cause)));
    }

    /// Whether a macro that was not read may explain what is not C here: one from a header that was not found, from
    /// the file that includes this one, or from the flags of another build.
    pub(super) fn may_lack_macros(&mut self) -> bool {
        let (conditions, files, when) = (&mut self.input.conditions, &self.input.files, self.when);
        !conditions.holds_here(when)
            || files[0].path.ends_with(".h")
            || files.missing.iter().any(|missing| conditions.meets(missing.when, when))
    }
}
