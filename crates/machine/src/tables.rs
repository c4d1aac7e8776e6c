//! Finds where a computed jump leads. The length of a table is only a proposal: an index beyond it is a place without
//! a model, which a proof must show to be out of reach.

use crate::elf::Image;
use crate::lift::{BELOW, BELOW_OR_EQUAL};
use crate::passes::{Analysis, Facts, Known};
use katdiff_ir::Operator;
use katdiff_ir::code::{Code, Instruction, Pc, Term, TermId, VarId};
use katdiff_ir::rewrite::leaders;
use rustc_hash::FxHashMap;

const MOST_ENTRIES: u64 = 2048;

#[derive(Clone, PartialEq)]
pub(crate) enum Target {
    /// By the value that a term has just before some instruction.
    Table {
        at: Pc,
        index: TermId,
        targets: Vec<u64>,
    },
    /// It is a tail call through a pointer.
    Function,
    Unknown,
}

/// A constant, and perhaps a multiple of what a term is just before some instruction.
#[derive(Clone, Copy)]
struct Form(u64, Option<(u64, Pc, TermId)>);

struct Block<'a> {
    code: &'a Code,
    image: &'a Image,
    analysis: &'a Analysis<'a>,
    facts: Facts,
    forms: FxHashMap<VarId, Form>,
}

/// For each jump: its position, the variable that holds its target, and its address.
pub(crate) fn targets(code: &Code, image: &Image, jumps: &[(Pc, VarId, u64)]) -> Vec<Target> {
    if jumps.is_empty() {
        return Vec::new();
    }
    let analysis = &Analysis::of_numbers(image);
    let (entries, is_leader) = (analysis.entries(code), leaders(code));
    let found = jumps.iter().map(|&(pc, variable, address)| {
        let start = Pc::between(Pc::ENTRY, pc).rfind(|&each| is_leader[each]).unwrap_or(Pc::ENTRY);
        let Some(facts) = entries.get(&start).cloned() else { return Target::Unknown };
        Block { code, image, analysis, facts, forms: FxHashMap::default() }.target(start..pc, variable, address)
    });
    found.collect()
}

/// How many values the comparisons that lead to a block leave.
fn bound(code: &Code, block: Pc) -> Option<u64> {
    let branches = code
        .instructions
        .iter_enumerated()
        .filter(|each| matches!(each.1.0, Instruction::Branch(_, targets) if targets.contains(&block)));
    let bounds = branches.filter_map(|(pc, _)| {
        let flag = code.reads(pc).into_iter().find(|flag| [BELOW, BELOW_OR_EQUAL].contains(&flag.raw()))?;
        let setter = code.instructions[..pc].iter().rfind(|each| each.0.results().contains(&flag))?;
        let Instruction::Assign(_, value) = setter.0 else { return None };
        let Term::Convert(comparison) = code.term(value).0 else { return None };
        let Term::Binary(Operator::Less | Operator::LessEqual, _, limit) = code.term(comparison).0 else { return None };
        let Term::Constant(limit) = code.term(limit).0 else { return None };
        limit.checked_add((flag.raw() == BELOW_OR_EQUAL).into())
    });
    bounds.max().filter(|&bound| bound <= MOST_ENTRIES)
}

impl Block<'_> {
    fn form(&self, term: TermId, pc: Pc) -> Form {
        if let Some(Known::Number(number)) = self.analysis.evaluate(self.code, &self.facts, term) {
            return Form(number, None);
        }
        let is_wide = |term| self.code.term(term).1.bits == 64;
        let scaled = |Form(constant, part): Form, factor: u64| {
            Form(constant.wrapping_mul(factor), part.map(|(own, at, term)| (own.wrapping_mul(factor), at, term)))
        };
        let linear = match self.code.term(term).0 {
            _ if !is_wide(term) => None,
            Term::Variable(variable) => self.forms.get(&variable).copied(),
            Term::Convert(inner) if is_wide(inner) => Some(self.form(inner, pc)),
            Term::Binary(operator, left, right) => match (operator, self.form(left, pc), self.form(right, pc)) {
                (Operator::Add, Form(a, part), Form(b, None)) | (Operator::Add, Form(a, None), Form(b, part)) => {
                    Some(Form(a.wrapping_add(b), part))
                }
                (Operator::Mul, form, Form(factor, None)) => Some(scaled(form, factor)),
                (Operator::Shl, form, Form(count @ ..64, None)) => Some(scaled(form, 1 << count)),
                _ => None,
            },
            _ => None,
        };
        linear.unwrap_or(Form(0, Some((1, pc, term))))
    }

    fn target(mut self, block: std::ops::Range<Pc>, target: VarId, address: u64) -> Target {
        let (code, mut loads) = (self.code, Vec::new());
        for pc in Pc::between(block.start, block.end) {
            let instruction = &code.instructions[pc].0;
            let form = match instruction {
                Instruction::Assign(_, value) => Some(self.form(*value, pc)),
                Instruction::Load(variable, access) => {
                    loads.push((pc, *variable, self.form(access.address, pc), self.facts.clone()));
                    None
                }
                _ => None,
            };
            instruction.results().iter().for_each(|variable| _ = self.forms.remove(variable));
            self.forms.extend(instruction.results().first().copied().zip(form));
            self.analysis.step(code, &mut self.facts, instruction);
        }
        let own = self.image.function_around(address).map(|function| function.address);
        let is_inside = |target: u64| match self.image.function_around(target) {
            Some(function) => function.is_fragment || Some(function.address) == own && function.address != target,
            None => own.is_none() && self.image.code_from(target).is_some(),
        };
        for (pc, loaded, form, facts) in loads.into_iter().rev() {
            let Form(table, Some((stride, at, index))) = form else { continue };
            let entry = |number: u64| {
                let (mut facts, ty) = (facts.clone(), code.variables[loaded].ty);
                facts.set(
                    loaded,
                    Some(Known::Number(
                        self.image.constant(table.wrapping_add(number.wrapping_mul(stride)), ty.bytes())?,
                    )),
                );
                Pc::between(pc + 1, block.end)
                    .for_each(|pc| self.analysis.step(code, &mut facts, &code.instructions[pc].0));
                facts.get(target)?.number().filter(|&target| self.image.code_from(target).is_some())
            };
            let targets: Vec<u64> = match bound(code, block.start) {
                Some(bound) => (0..bound).map_while(entry).collect(),
                None => (0..MOST_ENTRIES).map_while(entry).take_while(|&target| is_inside(target)).collect(),
            };
            if targets.iter().any(|&target| is_inside(target)) {
                return Target::Table { at, index, targets };
            }
        }
        // A pointer is used as it is found, in a function that has no table of its own places.
        let is_found = match self.forms.get(&target) {
            Some(&Form(0, Some((1, _, term)))) => matches!(code.term(term).0, Term::Variable(_)),
            Some(Form(_, None)) => true,
            _ => false,
        };
        let is_table = |term: &(Term, _)| matches!(term.0, Term::Constant(table) if own.is_some() && self.image.constant(table, 8).is_some_and(is_inside));
        if is_found && !code.terms.iter().any(is_table) { Target::Function } else { Target::Unknown }
    }
}
