//! Turns a slot into variables if all that is done with its address is to load and store at known offsets.
//! That covers `*((char *)&v + 1)`, small structs, and the out-pointers of a function that was inlined.

use crate::code::{Access, Code, Instruction, ObjectId, Storage, Term, TermId, VarId};
use crate::integer::{Int, Operator};
use crate::rewrite::rewrite;
use index_vec::{IndexVec, index_vec};
use katdiff_base::deeper;
use std::collections::BTreeMap;

/// A slot with more parts than this stays in memory.
const MAX_CELLS: usize = 48;
/// Each round may find addresses that were stored in the slots of the round before.
const ROUNDS: usize = 3;

/// What all assignments to a variable give it.
#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Nothing,
    Constant(u64),
    /// A slot and an offset.
    Address(ObjectId, u64),
    Other,
}

type Held = IndexVec<VarId, Holds>;

fn holds(code: &Code, variables: &Held, id: TermId) -> Holds {
    let ((term, ty), pointer) = (code.term(id), code.target.pointer());
    deeper(|| match term {
        Term::Constant(value) => Holds::Constant(value),
        Term::Variable(variable) => variables[variable],
        Term::Address(slot) if matches!(code.objects[slot].storage, Storage::Slot(_)) => Holds::Address(slot, 0),
        Term::Convert(operand) if ty.bits >= pointer.bits => holds(code, variables, operand),
        Term::Binary(Operator::Add, left, right) if ty.bits >= pointer.bits => {
            match (holds(code, variables, left), holds(code, variables, right)) {
                (Holds::Nothing, _) | (_, Holds::Nothing) => Holds::Nothing,
                (Holds::Address(slot, offset), Holds::Constant(more)) => {
                    Holds::Address(slot, pointer.convert(offset.wrapping_add(more)))
                }
                _ => Holds::Other,
            }
        }
        _ => Holds::Other,
    })
}

fn what_variables_hold(code: &Code) -> Held {
    let mut variables = index_vec![Holds::Nothing; code.variables.len()];
    code.parameters.iter().for_each(|&parameter| variables[parameter] = Holds::Other);
    let mut is_last = false;
    loop {
        let mut has_changed = false;
        for (instruction, _) in code.instructions.iter().filter(|each| !matches!(each.0, Instruction::Unset(_))) {
            for &variable in instruction.results() {
                let given = match instruction {
                    Instruction::Assign(_, value) if code.variables[variable].ty.bits >= code.target.pointer_bits => {
                        holds(code, &variables, *value)
                    }
                    _ => Holds::Other,
                };
                let known = &mut variables[variable];
                if given != Holds::Nothing && given != *known && *known != Holds::Other {
                    (*known, has_changed) = (
                        if *known == Holds::Nothing && matches!(given, Holds::Address(..)) {
                            given
                        } else {
                            Holds::Other
                        },
                        true,
                    );
                }
            }
        }
        if !has_changed && std::mem::replace(&mut is_last, true) {
            return variables;
        }
        // What is never set, as a register that a decompiler shows, is no address of a slot.
        variables
            .iter_mut()
            .filter(|each| !has_changed && **each == Holds::Nothing)
            .for_each(|each| *each = Holds::Other);
    }
}

/// For each slot that can be promoted, the start and end of each access.
fn accesses(code: &Code, variables: &Held) -> BTreeMap<ObjectId, Vec<(u64, u64)>> {
    let slots = code.objects.iter_enumerated().filter(|(_, object)| matches!(object.storage, Storage::Slot(Some(_))));
    let mut found: BTreeMap<ObjectId, Vec<(u64, u64)>> = slots.map(|(slot, _)| (slot, Vec::new())).collect();
    for (instruction, _) in &code.instructions {
        let mut escaping = Vec::new();
        let mut touch = |access: &Access, ty: Int| match holds(code, variables, access.address) {
            Holds::Address(slot, offset)
                if access.blob.is_none()
                    && matches!(code.objects[slot].storage, Storage::Slot(Some(size)) if offset < size && offset + ty.bytes() <= size) =>
            {
                found.entry(slot).and_modify(|all| all.push((offset, offset + ty.bytes())));
            }
            _ => escaping.push(access.address),
        };
        match instruction {
            Instruction::Load(variable, access) => touch(access, code.variables[*variable].ty),
            Instruction::Store(access, value) => {
                touch(access, code.term(*value).1);
                escaping.push(*value);
            }
            Instruction::Assign(variable, _) if matches!(variables[*variable], Holds::Address(..)) => {}
            other => other.operands(|term| escaping.push(term)),
        }
        for term in escaping {
            code.leaves(term, &mut |leaf| match leaf {
                Term::Address(slot) => _ = found.remove(&slot),
                Term::Variable(variable) if let Holds::Address(slot, _) = variables[variable] => {
                    _ = found.remove(&slot)
                }
                _ => {}
            });
        }
    }
    found.retain(|_, all| !all.is_empty());
    found
}

/// The start and the variable of each part of a slot. Accesses that overlap share one.
fn cells(code: &mut Code, slot: ObjectId, mut accesses: Vec<(u64, u64)>) -> Option<Vec<(u64, VarId)>> {
    accesses.sort_unstable();
    accesses.dedup_by(|next, last| {
        last.1 = if next.0 < last.1 { last.1.max(next.1) } else { last.1 };
        next.0 < last.1
    });
    (accesses.len() <= MAX_CELLS && accesses.iter().all(|(start, end)| end - start <= 8)).then_some(())?;
    let name = code.objects[slot].name.clone();
    let cells = accesses.iter().map(|&(start, end)| {
        let name = if accesses.len() == 1 && start == 0 { name.clone() } else { format!("{name}+{start}") };
        (start, code.add_variable(&name, Int::signed(8 * (end - start) as u8)))
    });
    Some(cells.collect())
}

fn replace_accesses(code: &mut Code, variables: &Held, cells: &BTreeMap<ObjectId, Vec<(u64, VarId)>>) {
    let cell = |code: &Code, access: &Access, ty: Int| {
        let Holds::Address(slot, offset) = holds(code, variables, access.address) else { return None };
        let (start, variable) = cells.get(&slot)?.iter().rfind(|cell| cell.0 <= offset)?;
        let [offset, length, size] =
            [offset - start, ty.bytes(), code.variables[*variable].ty.bytes()].map(|n| n as i64);
        Some((*variable, 8 * code.target.byte_order.significance(offset, length, size) as u8))
    };
    rewrite(code, |code, _, instruction, output| {
        let instruction = match instruction {
            Instruction::Load(target, ref access)
                if let Some((variable, first)) = cell(code, access, code.variables[target].ty) =>
            {
                let (whole, ty) = (code.read(variable), code.variables[target].ty);
                Instruction::Assign(target, if first == 0 { whole } else { code.extract(whole, first, ty.bits, ty) })
            }
            Instruction::Store(ref access, value)
                if let Some((variable, first)) = cell(code, access, code.term(value).1) =>
            {
                let (whole, width) = (code.read(variable), code.term(value).1.bits);
                Instruction::Assign(
                    variable,
                    if width == code.term(whole).1.bits { value } else { code.insert(whole, first, width, value) },
                )
            }
            Instruction::Begin(slot) | Instruction::End(slot) if let Some(cells) = cells.get(&slot) => {
                return output.extend(cells.iter().map(|cell| Instruction::Unset(cell.1)));
            }
            same => same,
        };
        output.push(instruction);
    });
}

pub(crate) fn promote_slots(code: &mut Code) {
    for _ in 0..ROUNDS {
        if !code.objects.iter().any(|object| matches!(object.storage, Storage::Slot(_))) {
            return;
        }
        let variables = what_variables_hold(code);
        let found =
            accesses(code, &variables).into_iter().filter_map(|(slot, all)| Some((slot, cells(code, slot, all)?)));
        let found: BTreeMap<_, _> = found.collect();
        if found.is_empty() {
            return;
        }
        replace_accesses(code, &variables, &found);
    }
}
