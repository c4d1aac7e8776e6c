//! How code uses the addresses of its slots and of its frame.

use super::frame::Slot;
use super::known::FRAME;
use katdiff_base::deeper;
use katdiff_ir::Operator;
use katdiff_ir::code::{Code, Instruction, ObjectId, Storage, Term, TermId};
use std::collections::{BTreeMap, BTreeSet};

/// How some code uses the address of a slot.
#[derive(Default)]
pub struct Uses<'a> {
    /// Each offset that is not just loaded or stored at, and perhaps the callee and the position of the argument that it is.
    pub taken: BTreeSet<(i64, Option<(&'a str, usize)>)>,
    /// The offset and the size of each other use.
    pub touched: BTreeSet<(i64, i64)>,
}

fn offset_in(code: &Code, term: TermId) -> Option<(ObjectId, i64)> {
    deeper(|| match code.term(term) {
        (Term::Address(object), _) => matches!(code.objects[object].storage, Storage::Slot(_)).then_some((object, 0)),
        (Term::Convert(inner), ty) if ty.bits == 64 => offset_in(code, inner),
        (Term::Binary(Operator::Add, left, right), _) if let Term::Constant(more) = code.term(right).0 => {
            offset_in(code, left)
                .map(|(object, offset)| (object, offset.saturating_add(more as i64).clamp(-1 << 41, 1 << 41)))
        }
        _ => None,
    })
}

pub fn uses(code: &Code) -> BTreeMap<ObjectId, Uses<'_>> {
    let mut found = BTreeMap::<ObjectId, Uses>::new();
    for (instruction, _) in &code.instructions {
        let mut pending = Vec::new();
        instruction.operands(|term| pending.push(term));
        let touched = match instruction {
            Instruction::Load(variable, access) => {
                offset_in(code, access.address).zip(Some(code.variables[*variable].ty))
            }
            Instruction::Store(access, value) => offset_in(code, access.address).zip(Some(code.term(*value).1)),
            Instruction::Call(call) => {
                for (at, argument) in call.arguments.iter().filter(|argument| !argument.1.is_float()).enumerate() {
                    let Some((slot, offset)) = offset_in(code, argument.0) else { continue };
                    found.entry(slot).or_default().taken.insert((offset, Some((&call.name, at))));
                }
                None
            }
            _ => None,
        };
        if let Some(((slot, offset), ty)) = touched {
            found.entry(slot).or_default().touched.insert((offset, ty.bytes() as i64));
            pending.remove(0);
        }
        while let Some(term) = pending.pop() {
            match (offset_in(code, term), code.term(term).0) {
                (Some((slot, offset)), _) => _ = found.entry(slot).or_default().taken.insert((offset, None)),
                (_, Term::Convert(inner)) => pending.push(inner),
                (_, Term::Binary(_, left, right)) => pending.extend([left, right]),
                (_, Term::Apply(index)) => pending.extend(&code.applications[index].1),
                _ => {}
            }
        }
    }
    found
}

/// The offsets of the addresses in the frame that machine code still uses.
pub fn escapes(code: &Code) -> BTreeSet<i64> {
    let frame = uses(code).remove(&FRAME).unwrap_or_default();
    frame.taken.iter().map(|each| each.0).chain(frame.touched.iter().map(|each| each.0)).collect()
}

/// The same with those in slots, which are the code's last objects.
pub fn addresses_taken(code: &Code, slots: &[Slot]) -> BTreeSet<i64> {
    let (all, first) = (uses(code), code.objects.len() - slots.len());
    let in_slots = code
        .objects
        .indices()
        .skip(first)
        .zip(slots)
        .filter_map(|(object, slot)| Some((all.get(&object)?, slot.range.start)));
    in_slots.flat_map(|(own, start)| own.taken.iter().map(move |each| start + each.0)).chain(escapes(code)).collect()
}
