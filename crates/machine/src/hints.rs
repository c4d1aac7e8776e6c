//! What lifting is told, since machine code does not say which registers are arguments.

use katdiff_ir::Scalar;
use katdiff_ir::code::{Call, Code, Effect, Passed};
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub struct Hints {
    /// The function's own, with their names.
    pub parameters: Vec<(String, Scalar)>,
    pub result: Option<Scalar>,
    /// Whether callers have extended the narrow parameters, where the convention has them do so. A decompiler's narrow
    /// type only claims that the bits above are not used.
    pub are_extended: bool,
    pub callees: Callees,
}

impl Hints {
    /// Only which jumps are calls.
    pub(crate) fn of_tails(tails: Tails) -> Self {
        Hints { callees: Callees { tails, ..Callees::default() }, ..Hints::default() }
    }
}

/// The widest that any call passes in each position.
#[derive(Clone, Default)]
pub struct Shape {
    pub name: String,
    pub integers: Vec<u8>,
    pub floats: Vec<u8>,
    /// Whether the text's word is taken that it does not return.
    pub ends: bool,
    /// Whether it is a function of the library that only reads, and the text calls it as one.
    pub only_reads: bool,
}

impl Shape {
    fn widen(&mut self, code: &Code, call: &Call) {
        for (is_float, widths) in [(false, &mut self.integers), (true, &mut self.floats)] {
            for (at, &(term, passed)) in call.arguments.iter().filter(|each| each.1.is_float() == is_float).enumerate()
            {
                widths.resize(widths.len().max(at + 1), 0);
                widths[at] = widths[at].max(if passed == Passed::Loosely { 64 } else { code.term(term).1.bits });
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Callees {
    /// By address, the functions that the text calls.
    pub shapes: FxHashMap<u64, Shape>,
    /// For a call through a pointer.
    pub widest: Shape,
    /// For a function that the text does not call.
    pub other: Shape,
    /// Whether such a function is inlined, as the text's author may have done.
    pub inlines: bool,
    pub tails: Tails,
}

/// Which jumps to the start of another function of the binary are calls. The others are followed.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tails {
    /// Those to a function that the text calls.
    #[default]
    Named,
    None,
    All,
    /// All but the conditional ones to a place without a symbol, which is mostly a rarely run part of the function.
    Certain,
}

impl Callees {
    pub fn add(&mut self, code: &Code, call: &Call, callee: Option<u64>, is_trusted: bool) {
        self.widest.widen(code, call);
        if let Some(callee) = callee {
            let shape =
                self.shapes.entry(callee).or_insert_with(|| Shape { name: call.name.clone(), ..Shape::default() });
            shape.widen(code, call);
            shape.only_reads |= call.effect == Effect::Reads;
            shape.ends |= is_trusted && call.effect == Effect::Ends;
        }
    }
}
