//! A function as a front end gives it: its code, and what inlining and matching need to know of it.

use crate::code::{Access, Code, Instruction, Object, ObjectId, Pc};
use crate::integer::Int;
use crate::signature::{Signature, ValueType};

/// The name and key of the object that gets a record which is returned.
pub const RESULT: &str = "the result";

/// A set of configurations of the build. Equal sets have equal values, in any file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Presence(pub u64);

impl Presence {
    pub const ALWAYS: Presence = Presence(1);
}

/// The definition that some configurations give a function.
#[derive(Clone, Debug)]
pub struct Variant {
    pub signature: Signature,
    pub presence: Presence,
    /// The instruction that skips it in the other configurations.
    pub guard: Option<Pc>,
    pub entry: Pc,
    /// Stands for its attributes that have no model.
    pub attributes: Option<String>,
    pub returned_record: Option<ReturnedRecord>,
}

/// How a caller reads the record that a function leaves in [`RESULT`].
#[derive(Clone, Debug)]
pub struct ReturnedRecord {
    /// Takes the place of that object where the function is inlined.
    pub slot: Object,
    /// One for each result of a call.
    pub parts: Vec<(Access, Int)>,
}

/// A variable that keeps its value from one call to the next.
#[derive(Clone, Debug)]
pub struct StaticLocal {
    pub name: String,
    /// The same for those that have one type and start with one value.
    pub identity: String,
    /// `None` if nothing uses it.
    pub object: Option<ObjectId>,
}

impl StaticLocal {
    /// `label` tells it from the others of its identity.
    pub fn key(identity: &str, label: &str, position: usize) -> String {
        format!("static {identity} {label} {position}")
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// It is not yet [tidy](Code::tidy).
    pub code: Code,
    /// The declared type that each of `Code::parameters` is, or is a part of.
    pub parameters: Vec<ValueType>,
    /// In the order of their entries.
    pub variants: Vec<Variant>,
    /// The configurations that have any variant.
    pub presence: Presence,
    /// Where a run goes in all others.
    pub absence: Option<Pc>,
    pub static_locals: Vec<StaticLocal>,
}

impl Function {
    /// A function that every configuration has.
    pub fn new(name: &str, code: Code) -> Self {
        let (parameters, variants, static_locals) = Default::default();
        Function {
            name: name.into(),
            code,
            parameters,
            variants,
            presence: Presence::ALWAYS,
            absence: None,
            static_locals,
        }
    }

    /// What takes the place of an instruction where the configurations that lack the function are of no account.
    pub(crate) fn without_last_guard(&self, pc: Pc) -> Option<Instruction> {
        self.variants.last().filter(|last| last.guard == Some(pc)).map(|last| Instruction::Jump(last.entry))
    }
}

impl AsRef<Function> for Function {
    fn as_ref(&self) -> &Function {
        self
    }
}
