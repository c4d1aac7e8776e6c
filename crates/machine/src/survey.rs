//! What a function calls and touches, which decides how its text is read.

use crate::binary::Binary;
use crate::hints::{Callees, Hints, Shape, Tails};
use crate::passes::{Analysis, Known};
use katdiff_ir::code::Instruction;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
#[non_exhaustive]
pub struct Survey {
    /// All names of the functions that it calls.
    pub called: BTreeSet<String>,
    /// For each fixed address that it loads from or stores to, the bytes of each access.
    pub accesses: BTreeMap<u64, Vec<u8>>,
    /// All numbers that it puts in a register or uses as an address.
    pub numbers: BTreeSet<u64>,
}

impl Survey {
    /// It looks into the functions that are jumped to. With `kept`, it also looks into each callee that has none of those names.
    pub fn of(binary: &Binary, entry: u64, kept: Option<&[&str]>) -> Survey {
        let addresses = kept.into_iter().flatten().flat_map(|name| binary.addresses(name));
        let shapes = addresses.map(|address| (address, Shape::default())).collect();
        let callees = Callees { shapes, inlines: kept.is_some(), tails: Tails::Named, ..Callees::default() };
        let (graph, analysis) =
            (binary.explore(entry, &Hints { callees, ..Hints::default() }), Analysis::of_numbers(&binary.image));
        let names =
            graph.called.iter().flat_map(|&callee| binary.image.symbols_at(callee)).map(|symbol| symbol.name.clone());
        let (mut survey, code) = (Survey { called: names.collect(), ..Survey::default() }, &graph.code);
        analysis.visit(code, &analysis.entries(code), |facts, _, instruction| {
            let number = |term| analysis.evaluate(code, facts, term).and_then(Known::number);
            let (term, ty) = match instruction {
                Instruction::Load(variable, access) => (access.address, Some(code.variables[*variable].ty)),
                Instruction::Store(access, value) => (access.address, Some(code.term(*value).1)),
                Instruction::Assign(_, value) => (*value, None),
                _ => return,
            };
            if let Some(number) = number(term) {
                survey.numbers.insert(number);
                ty.into_iter().for_each(|ty| survey.accesses.entry(number).or_default().push(ty.bytes() as u8));
            }
        });
        survey
    }
}
