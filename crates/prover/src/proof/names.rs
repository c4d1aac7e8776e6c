//! Which objects and unset variables of the two sides are the same.

use crate::layout::Layout;
use katdiff_ir::IndexVec;
use katdiff_ir::code::{Code, Instruction, ObjectId, Storage, Term, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a local lies is up to the compiler, so any one-to-one pairing of slots is sound.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pairing {
    ByName,
    ByOrder,
}

#[derive(Default, PartialEq)]
pub(crate) struct Names {
    /// For each side's objects, their numbers among those of both.
    pub objects: [IndexVec<ObjectId, u32>; 2],
    pub storages: Vec<Storage>,
    pub spellings: Vec<String>,
    /// Whether both sides have it.
    pub is_shared: Vec<bool>,
    pub layout: Layout,
}

/// The slots whose address is used, in the order in which calls and then other instructions first use them.
fn used_slots(code: &Code) -> Vec<ObjectId> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    for wants_calls in [true, false] {
        for (instruction, _) in
            code.instructions.iter().filter(|each| matches!(each.0, Instruction::Call(_)) == wants_calls)
        {
            instruction.operands(|term| {
                code.leaves(term, &mut |leaf| {
                    if let Term::Address(slot) = leaf
                        && matches!(code.objects[slot].storage, Storage::Slot(_))
                        && seen.insert(slot)
                    {
                        found.push(slot);
                    }
                })
            });
        }
    }
    found
}

impl Names {
    pub fn new(codes: [&Code; 2], pairing: Pairing) -> Names {
        let mut partners = FxHashMap::<ObjectId, ObjectId>::default();
        let [left, mut right] = codes.map(used_slots);
        for needs_name in [true, false].into_iter().skip(usize::from(pairing == Pairing::ByOrder)) {
            for &slot in &left {
                let own = &codes[0].objects[slot];
                let fits = |&other: &ObjectId| {
                    codes[1].objects[other].key == own.key && (!needs_name || codes[1].objects[other].name == own.name)
                };
                if let Some(at) = right.iter().position(fits).filter(|_| !partners.values().any(|&taken| taken == slot))
                {
                    partners.insert(right.remove(at), slot);
                }
            }
        }
        let mut names = Names::default();
        let mut by_key = FxHashMap::<&str, u32>::default();
        for (side, code) in codes.into_iter().enumerate() {
            for (index, object) in code.objects.iter_enumerated() {
                let fresh = names.storages.len() as u32;
                let id = match object.storage {
                    Storage::Slot(_) => {
                        partners.get(&index).filter(|_| side == 1).map_or(fresh, |&partner| names.objects[0][partner])
                    }
                    _ => *by_key.entry(&object.key).or_insert(fresh),
                };
                names.objects[side].push(id);
                if id == fresh {
                    names.storages.push(object.storage.clone());
                    names.spellings.push(object.name.clone());
                    names.is_shared.push(false);
                    continue;
                }
                names.is_shared[id as usize] = true;
                // Where the sides disagree, the one that promises less counts. Undefined behaviour aside, a constant is one.
                let known = &mut names.storages[id as usize];
                if *known != object.storage
                    && !matches!(
                        (&*known, &object.storage),
                        (Storage::Global(_), Storage::Global(_) | Storage::Constant(_))
                    )
                {
                    *known = if matches!(known, Storage::Constant(_)) {
                        object.storage.clone()
                    } else {
                        Storage::Undeclared
                    };
                }
            }
        }
        Names { layout: Layout::new(codes[0].target, names.storages.len()), ..names }
    }

    /// What an unset variable holds: what the other side's variable of that name holds, or else what any does.
    /// One that is never set is a register that a decompiler shows, and counts by its position.
    pub fn unset(codes: [&Code; 2], side: usize, variable: VarId) -> String {
        let is_shared =
            |name: &String| !name.is_empty() && codes[1 - side].variables.iter().any(|other| other.name == *name);
        let (code, name) = (codes[side], &codes[side].variables[variable].name);
        if is_shared(name) {
            return name.clone();
        }
        let is_set = |variable| {
            code.instructions
                .iter()
                .any(|each| !matches!(each.0, Instruction::Unset(_)) && each.0.results().contains(&variable))
        };
        if name.is_empty() || is_set(variable) {
            return String::new();
        }
        let read: FxHashSet<VarId> = code
            .instructions
            .indices()
            .flat_map(|pc| code.reads(pc))
            .filter(|&other| other < variable && !code.parameters.contains(&other))
            .collect();
        read.into_iter().filter(|&other| !is_set(other) && !is_shared(&code.variables[other].name)).count().to_string()
    }
}
