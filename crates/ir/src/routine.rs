//! A function's code with what its callers know of it, which is what machine code is compared with.

use crate::code::Code;
use crate::operation::Scalar;

#[derive(Clone, Debug, Default)]
pub struct Routine {
    /// A call gives an integer as its first result, and a float as its second.
    pub code: Code,
    /// In the order of `Code::parameters`.
    pub parameters: Vec<Scalar>,
    pub result: Option<Scalar>,
    /// Whether its types are a decompiler's guesses, and its addresses numbers.
    pub is_decompiled: bool,
    /// Whether it only tests and acts.
    pub is_skeleton: bool,
    /// The names of the functions and objects that only its own file can name.
    pub statics: Vec<String>,
    /// Why a proof about its code would not be enough.
    pub doubt: Option<String>,
}
