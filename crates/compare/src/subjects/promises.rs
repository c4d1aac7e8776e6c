//! The promises to the optimiser that a change makes, and whether a function's code shows that they hold.

use super::span::Span;
use crate::comparison::Comparison;
use katdiff_c_lower::{Hints, Symbol};
use katdiff_c_syntax::{Promise, Role, Unit};
use katdiff_ir::code::{Code, Effect, Instruction, Pc, Storage, Term, VarId};
use katdiff_ir::{Origin, Semantics, Symbol as _, ValueType};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// A new promise that was not shown to hold.
pub(crate) struct OpenPromise<'a> {
    pub name: &'a str,
    pub span: Span,
    pub cause: String,
}

fn promises_of<'u>(unit: &'u Unit, name: &str) -> &'u BTreeSet<Promise> {
    static NONE: BTreeSet<Promise> = BTreeSet::new();
    unit.words.find(name).and_then(|word| unit.promises.get(&word)).unwrap_or(&NONE)
}

/// The instructions that some path from the entry leads to.
fn reachable(code: &Code, absence: Option<Pc>) -> Vec<&Instruction> {
    let (mut pending, mut seen) = (vec![Pc::ENTRY], FxHashSet::from_iter(absence));
    let mut found = Vec::new();
    while let Some(pc) = pending.pop() {
        if seen.insert(pc) {
            found.push(&code.instructions[pc].0);
            pending.extend(code.successors(pc));
        }
    }
    found
}

/// Whether the code goes through a parameter before it branches or calls, so that a null pointer faults anyway.
fn starts_by_using(code: &Code, parameter: VarId) -> bool {
    let mut copies = vec![parameter];
    for (instruction, _) in &code.instructions {
        let is_copy = |term| matches!(code.base(term), Term::Variable(variable) if copies.contains(&variable));
        match instruction {
            Instruction::Load(_, access) | Instruction::Store(access, _) if is_copy(access.address) => return true,
            Instruction::Assign(variable, value) if is_copy(*value) && code.is_number(*value) => copies.push(*variable),
            Instruction::Assign(..) | Instruction::Load(..) | Instruction::Unset(_) => {
                copies.retain(|copy| !instruction.results().contains(copy))
            }
            Instruction::Store(..) | Instruction::Begin(_) | Instruction::Order(_) => {}
            _ => break,
        }
    }
    false
}

fn is_kept(promise: &Promise, function: Symbol) -> bool {
    let Ok(body) = function.lower(Semantics::Source, Origin::Source, &Hints::default()) else { return false };
    let (code, parameters) = (&body.function.code, &body.function.parameters);
    let all = reachable(code, body.function.absence);
    let is_constant = |address| matches!(code.base(address), Term::Address(id) if matches!(code.objects[id].storage, Storage::Constant(_)));
    let is_pure = |may_read: bool| {
        all.iter().all(|instruction| match instruction {
            Instruction::Store(access, _) => code.is_in_slot(access.address),
            Instruction::Load(_, access) => may_read || code.is_in_slot(access.address) || is_constant(access.address),
            Instruction::Call(call) => may_read && call.effect == Effect::Reads,
            _ => true,
        })
    };
    let has_model = !all.iter().any(|each| matches!(each, Instruction::Stuck(_)));
    has_model
        && match *promise {
            Promise::NoReturn => !all.iter().any(|each| matches!(each, Instruction::Return(_))),
            // A record before it would take several positions.
            Promise::NonNull(index) => {
                parameters
                    .get(..=index)
                    .is_some_and(|before| !before.iter().any(|ty| matches!(ty, ValueType::Other { .. })))
                    && starts_by_using(code, code.parameters[index])
            }
            // `restrict` only speaks of objects that are written.
            Promise::Restrict(_) => is_pure(true),
            Promise::Pure { is_const } => is_pure(!is_const),
            Promise::OfCallees(_) => {
                !all.iter().any(|each| matches!(each, Instruction::Call(call) if call.effect != Effect::Reads))
            }
            Promise::Other(_) | Promise::Protection(_) => false,
        }
}

impl<'a> Comparison<'a> {
    /// At most one for each name, in the order of the text.
    pub(crate) fn open_promises(&self) -> Vec<OpenPromise<'a>> {
        let units = self.matching.root.sources.map(|source| &source.unit);
        let names = units.iter().flat_map(|unit| unit.promises.keys().map(|&word| unit.words.text(word)));
        let names: BTreeSet<&str> =
            names.filter(|name| promises_of(units[0], name) != promises_of(units[1], name)).collect();
        let mut found: Vec<_> = names.iter().filter_map(|name| self.open_promise(name, &names)).collect();
        found.sort_by_key(|each| each.span.lines);
        found
    }

    /// `others` are all names whose promises differ.
    fn open_promise(&self, name: &'a str, others: &BTreeSet<&str>) -> Option<OpenPromise<'a>> {
        let (matching, [old, new]) = (&self.matching, self.matching.root.sources.map(|source| &source.unit));
        let (word, own) = (new.words.find(name)?, matching.module(1, matching.root).symbol(name));
        let namesake = own.and_then(|own| matching.namesake(1, own));
        let (before, now) =
            (promises_of(namesake.map_or(old, |each| &each.module.source.unit), name), promises_of(new, name));
        let has = |unit: &Unit, name: &str, counts: fn(Role) -> bool| {
            let is_in = |word| {
                unit.items
                    .iter()
                    .any(|item| counts(item.role) && (item.mentions.contains(&word) || item.declares.contains(&word)))
            };
            unit.words.find(name).is_some_and(is_in)
        };
        let is_new_name = namesake.is_none() && !has(old, name, |_| true);
        let is_renamed =
            || others.iter().any(|other| !has(new, other, |_| true) && promises_of(old, other).is_superset(now));
        // A header that is newly included brings promises which it has made all along.
        let is_used = has(new, name, |role| matches!(role, Role::Function(_) | Role::Object(_)));
        if !is_used || is_new_name && (own.is_none() || is_renamed()) {
            return None;
        }
        let definitions = || own.map_or_else(|| matching.definitions(1, name), |own| vec![own]);
        let is_open = |promise: &&Promise| match promise {
            Promise::Protection(_) => false,
            Promise::Pure { .. } if before.contains(&Promise::Pure { is_const: true }) => false,
            // Without a body it is the calls that change, and their comparison shows that.
            Promise::NoReturn if own.is_none() => false,
            _ => {
                let all = definitions();
                all.is_empty() || !all.into_iter().all(|each| each.function.is_some() && is_kept(promise, each))
            }
        };
        let made = now.difference(before).find(is_open);
        let lost = before.difference(now).find(|promise| matches!(promise, Promise::Protection(_)));
        let cause = made
            .map(|promise| format!("`{name}` now promises {promise}, which was not shown to hold"))
            .or(lost.map(|protection| format!("`{name}` is no longer {protection}, so a compiler may assume more")))?;
        let declares = new.items.iter().find(|item| item.declares.contains(&word));
        let item = declares.or_else(|| new.items.iter().find(|item| item.mentions.contains(&word)))?;
        Some(OpenPromise { name, span: Span::new(new, item.file, (item.line, item.line)), cause })
    }
}
