//! What declarations promise to the optimiser. A correct program does the same without its promises, so they are no
//! part of a typed tree. But a change that makes a promise may make a false one.

use crate::words::Word;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::fmt;

/// Parameters are counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Promise {
    NoReturn,
    NonNull(usize),
    /// Of a parameter.
    Restrict(usize),
    /// The function writes no memory, and if it is `const` it reads none either.
    Pure {
        is_const: bool,
    },
    /// One that only a callee could break, as it is spelled.
    OfCallees(String),
    /// Any other, as it is spelled.
    Other(String),
    /// The opposite: an attribute that forbids the optimiser to assume something. To remove it is to promise that.
    Protection(String),
}

/// By the name of a function, an object, a type or a member, for all its declarations in all configurations. Those of
/// system headers are left out.
pub type Promises = FxHashMap<Word, BTreeSet<Promise>>;

impl Promise {
    /// What an attribute with these operands promises, if it is one of that kind. `nonnull` depends on its place.
    pub(crate) fn of_attribute(name: &str, operands: &str) -> Option<Promise> {
        let spelled = || if operands.is_empty() { name.into() } else { format!("{name}({operands})") };
        Some(match name {
            "const" | "unsequenced" => Promise::Pure { is_const: true },
            "pure" | "reproducible" => Promise::Pure { is_const: false },
            "leaf" | "nothrow" => Promise::OfCallees(spelled()),
            "access" | "alloc_align" | "alloc_size" | "assume_aligned" | "align_value" | "counted_by" | "malloc"
            | "noalias" | "noescape" | "nonnull_if_nonzero" | "restrict" | "returns_nonnull" => {
                Promise::Other(spelled())
            }
            "used" | "retain" | "externally_visible" | "may_alias" | "no_reorder" => Promise::Protection(spelled()),
            _ => return None,
        })
    }
}

impl fmt::Display for Promise {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Promise::NoReturn => f.write_str("`noreturn`"),
            Promise::NonNull(index) => write!(f, "`nonnull` for parameter {}", index + 1),
            Promise::Restrict(index) => write!(f, "`restrict` for parameter {}", index + 1),
            Promise::Pure { is_const } => f.write_str(if *is_const { "`const`" } else { "`pure`" }),
            Promise::OfCallees(text) | Promise::Other(text) | Promise::Protection(text) => write!(f, "`{text}`"),
        }
    }
}
