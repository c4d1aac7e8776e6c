//! What the lowering of one side is told about the other, and what it tells in return.

use crate::source::Source;
use katdiff_c_syntax::types::Type;
use katdiff_c_syntax::{Digest, When};
use katdiff_ir::code::{Code, Storage};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// Settings of the build, each with whether it holds.
pub(crate) type Answers = Vec<(String, bool)>;

/// Whether a set has the configuration of these answers. A setting that they lack is answered as on this machine, and added to `asked`.
pub(crate) fn has_configuration(
    source: &Source,
    mut when: When,
    given: &[(String, bool)],
    asked: &mut Answers,
) -> bool {
    while let Some((setting, arms)) = source.unit.settings.split(when) {
        let known = given.iter().chain(&*asked).find(|answer| answer.0 == setting.text).map(|answer| answer.1);
        // An assertion is the test of a skeleton, and no debugging aid.
        if known.is_none() && setting.text != "defined(NDEBUG)" {
            asked.push((setting.text.clone(), setting.holds_here));
        }
        when = arms[usize::from(known.unwrap_or(setting.holds_here))];
    }
    when == When::ALWAYS
}

/// The other side's declaration of a name, in types that need no table. A pointer is a `size_t`.
#[derive(Clone)]
pub(crate) enum Borrowed {
    Function { returns: Option<Type>, parameters: Option<Vec<Type>>, is_variadic: bool },
    Object(Type, Storage),
}

/// What a macro that was not found may use without being given it: only what it has wherever it stands.
#[derive(Clone)]
pub(crate) struct Reach {
    pub locals: BTreeSet<String>,
    pub labels: BTreeSet<String>,
    /// Whether it may be a `break`, and whether a `continue`.
    pub exits: [bool; 2],
}

impl Reach {
    pub fn narrow(&mut self, other: &Reach) {
        self.locals.retain(|name| other.locals.contains(name));
        self.labels.retain(|name| other.labels.contains(name));
        self.exits = [0, 1].map(|exit| self.exits[exit] && other.exits[exit]);
    }
}

/// What is known of another side that is machine code.
#[derive(Clone)]
pub(crate) struct Facing {
    /// The names of the functions that it calls. A library's function has a model only if it is not among them.
    pub called: BTreeSet<String>,
}

#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub facing: Option<Facing>,
    /// For a skeleton, the answers to settings. Any other is answered as on this machine.
    pub answers: Option<Answers>,
    /// The functions whose bodies take the place of their calls.
    pub inlined: FxHashSet<String>,
    /// For a function or object that the other side has under another name, what both are known by.
    pub keys: FxHashMap<String, String>,
    pub borrowed: FxHashMap<String, Borrowed>,
    /// The names of the other side's variables.
    pub other_variables: FxHashSet<String>,
    /// What the other side returns, likewise without a table.
    pub other_returns: Option<Type>,
    /// Which of its parameters are `_Bool`.
    pub other_booleans: Vec<bool>,
    /// Whether this side, and whether the other, is a decompiler's text, whose types are guesses.
    pub is_decompiled: [bool; 2],
    /// The functions that the other side says do not return.
    pub other_noreturn: Vec<String>,
    /// Whether configurations that lack the function are of no account.
    pub may_be_absent: bool,
    /// If it is set, macros that were not found use all this, and types that were not found may be `volatile`.
    pub wary: Option<BTreeMap<String, Reach>>,
}

/// How a function or an object is used.
#[derive(Default)]
pub(crate) struct Use {
    pub calls: usize,
    /// Whether it is named other than to call it.
    pub is_addressed: bool,
    /// Of the attributes without a model that it is declared with.
    pub traits: BTreeSet<Option<Digest>>,
}

#[derive(Default)]
pub(crate) struct Lowered {
    pub code: Code,
    pub uses: BTreeMap<String, Use>,
    /// The names in text that was not understood.
    pub unexplained: BTreeSet<String>,
    /// The macros that were not found.
    pub macros: BTreeMap<String, Reach>,
    /// The first lvalue that a wary lowering takes for `volatile`.
    pub doubtful_lvalue: Option<String>,
    /// A function that is taken not to return on a decompiler's word alone.
    pub guessed_noreturn: Option<String>,
    pub static_locals: Vec<String>,
    /// Why a proof against machine code would not be enough.
    pub doubt: Option<String>,
    /// The settings that a skeleton asked for and the plan did not answer, with the answers taken.
    pub asked: Answers,
}
