//! A lowered definition, with what a proof about it still has to account for.

use crate::hints::{Answers, Reach};
use katdiff_base::Error;
use katdiff_c_syntax::Digest;
use katdiff_ir::Function;
use std::collections::{BTreeMap, BTreeSet};

/// How a function or an object is used.
#[derive(Clone, Default)]
pub struct Use {
    /// Whether it is named other than to call it.
    pub is_addressed: bool,
    /// Whether a system header declares it.
    pub is_system: bool,
    /// For each declaration, a digest of its attributes that have no model. Empty if nothing declares it.
    pub attributes: BTreeSet<Option<Digest>>,
}

pub struct Body {
    pub function: Function,
    /// Why it is not C. Its code is stuck there, which is enough where it is only inlined.
    pub error: Option<Error>,
    pub uses: BTreeMap<String, Use>,
    /// The names in text that was not understood.
    pub unexplained: BTreeSet<String>,
    /// The macros that were not found.
    pub macros: BTreeMap<String, Reach>,
    /// The first lvalue whose type was not found, and so may be `volatile`.
    pub doubtful_lvalue: Option<String>,
    /// Why a proof against machine code would not be enough.
    pub doubt: Option<String>,
    /// Against machine code, what the text says that its variables start with. `None` if that is not just numbers.
    pub first_values: BTreeMap<String, Option<Vec<u8>>>,
    /// The settings that a skeleton asked for and the hints did not answer, with the answers taken.
    pub asked: Answers,
}

impl Body {
    pub(crate) fn new(function: Function) -> Self {
        let (error, uses, unexplained, macros, doubtful_lvalue, doubt, first_values, asked) = Default::default();
        Body { function, error, uses, unexplained, macros, doubtful_lvalue, doubt, first_values, asked }
    }
}

impl AsRef<Function> for Body {
    fn as_ref(&self) -> &Function {
        &self.function
    }
}
