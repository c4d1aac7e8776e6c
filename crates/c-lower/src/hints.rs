//! What a lowering may be told beyond its own file.

use crate::source::Source;
use katdiff_c_syntax::PresenceCondition;
use katdiff_c_syntax::types::{Length, Signature, Type, Types};
use std::collections::{BTreeMap, BTreeSet};

/// Settings of the build, each with whether it holds.
pub type Answers = Vec<(String, bool)>;

/// Whether a set has the configuration of these answers. A setting that they lack is answered as on this machine, and added to `asked`.
pub fn has_configuration(
    source: &Source,
    mut when: PresenceCondition,
    given: &[(String, bool)],
    asked: &mut Answers,
) -> bool {
    while let Some((setting, arms)) = source.unit.conditions.split(when) {
        let known = given.iter().chain(&*asked).find(|answer| answer.0 == setting.text).map(|answer| answer.1);
        // An assertion is the test of a skeleton, and no debugging aid.
        if known.is_none() && setting.text != "defined(NDEBUG)" {
            asked.push((setting.text.clone(), setting.holds_here));
        }
        when = arms[usize::from(known.unwrap_or(setting.holds_here))];
    }
    when == PresenceCondition::ALWAYS
}

/// A type that needs no table, and so can be given to any file.
#[derive(Clone, PartialEq)]
pub enum Declared {
    /// `void`, an integer or a float.
    Plain(Type),
    /// A type without a model, by its spelling.
    Opaque(&'static str),
    Pointer(Box<Declared>),
    Array(Box<Declared>, Length),
    Function {
        returns: Box<Declared>,
        parameters: Option<Vec<Type>>,
        is_variadic: bool,
    },
}

impl Declared {
    pub fn pointer(self) -> Declared {
        Declared::Pointer(self.into())
    }

    pub fn in_table(&self, types: &mut Types) -> Type {
        match self {
            Declared::Plain(ty) => *ty,
            Declared::Opaque(spelling) => types.opaque(spelling),
            Declared::Pointer(target) => {
                let target = target.in_table(types);
                types.pointer(target)
            }
            Declared::Array(element, length) => {
                let element = element.in_table(types);
                types.array(element, *length)
            }
            Declared::Function { returns, parameters, is_variadic } => {
                let returns = returns.in_table(types);
                types.function(Signature { returns, parameters: parameters.clone(), is_variadic: *is_variadic })
            }
        }
    }
}

/// What a macro that was not found may use without being given it: only what it has wherever it stands.
#[derive(Clone)]
pub struct Reach {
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

/// Facts that a file lacks. Each is empty unless the comparison has it from elsewhere.
#[derive(Clone, Default)]
pub struct Hints {
    /// The types of names that the file uses and does not declare.
    pub declarations: BTreeMap<String, Declared>,
    /// Against machine code, the functions that it calls. A library's function has a model only if it is not among them.
    pub called: BTreeSet<String>,
    /// For a skeleton, the answers to settings. Any other is answered as on this machine.
    pub configuration: Answers,
    /// Whether an initialiser that gives every member of a struct a value leaves its padding as it was, as C allows.
    pub leaves_padding: bool,
    /// Takes the worst case of the headers that were not found: their macros use all this, and their types are `volatile`.
    pub worst_case: Option<BTreeMap<String, Reach>>,
}
