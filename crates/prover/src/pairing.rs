//! Decides which objects and unset variables of one side stand for which of the other.

use crate::ids::PairedObject;
use crate::layout::Layout;
use katdiff_ir::IndexVec;
use katdiff_ir::code::{Code, Instruction, ObjectId, Storage, Term, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a local lies is up to the compiler, so any one-to-one pairing of slots is sound.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PairBy {
    Name,
    Order,
}

#[derive(Default, PartialEq)]
pub(crate) struct Pairing {
    /// For each side's objects, their numbers among those of both.
    pub objects: [IndexVec<ObjectId, PairedObject>; 2],
    pub storages: IndexVec<PairedObject, Storage>,
    pub spellings: IndexVec<PairedObject, String>,
    /// Whether both sides have it.
    pub is_shared: IndexVec<PairedObject, bool>,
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

impl Pairing {
    pub fn new(codes: [&Code; 2], by: PairBy) -> Pairing {
        let mut partners = FxHashMap::<ObjectId, ObjectId>::default();
        let [left, mut right] = codes.map(used_slots);
        for needs_name in [true, false].into_iter().skip(usize::from(by == PairBy::Order)) {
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
        let mut pairing = Pairing::default();
        let mut by_key = FxHashMap::<&str, PairedObject>::default();
        for (side, code) in codes.into_iter().enumerate() {
            for (index, object) in code.objects.iter_enumerated() {
                let fresh = pairing.storages.next_idx();
                let id = match object.storage {
                    Storage::Slot(_) => {
                        partners.get(&index).filter(|_| side == 1).map_or(fresh, |&partner| pairing.objects[0][partner])
                    }
                    _ => *by_key.entry(&object.key).or_insert(fresh),
                };
                pairing.objects[side].push(id);
                if id == fresh {
                    pairing.storages.push(object.storage.clone());
                    pairing.spellings.push(object.name.clone());
                    pairing.is_shared.push(false);
                    continue;
                }
                pairing.is_shared[id] = true;
                // Where the sides disagree, the one that promises less counts.
                pairing.storages[id] = pairing.storages[id].weaker(&object.storage);
            }
        }
        Pairing { layout: Layout::new(codes[0].target, pairing.storages.len()), ..pairing }
    }

    /// Names the unknown that a variable holds while it is unset. Variables that both sides call alike share one, and
    /// the others share the one with the empty name. A variable that is never set is a register that a decompiler
    /// shows, and is named by its position among such variables.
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
