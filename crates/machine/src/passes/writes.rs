//! How the registers came by their values at each call and return. Machine code has no other sign of which are
//! arguments and results: a compiler sets a register that nothing reads only to hand it over.

use crate::elf::Image;
use crate::lift::{Processor, vector};
use katdiff_ir::code::{Code, Instruction, Pc, Term, TermId, VarId};
use katdiff_ir::{IndexVec, Operator, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// No register for an argument or a result has a variable past these.
const WATCHED: usize = vector(Processor::FLOAT_ARGUMENTS as u32) as usize;

/// The ways in which a register may have got its value, each on some path.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Origins(u8);

impl Origins {
    pub const ENTRY: Origins = Origins(1);
    /// A callee has left it, and not as its result.
    pub const CLOBBERED: Origins = Origins(2);
    /// It is set, and nothing reads it.
    pub const UNREAD: Origins = Origins(4);
    /// It is set in a way that says nothing of its width, such as by a callee.
    const SET: Origins = Origins(8);
    const SMALL_CONSTANT: Origins = Origins(16);
    const BYTE: Origins = Origins(32);
    const HALF: Origins = Origins(64);
    pub const WHOLE: Origins = Origins(128);

    pub fn has(self, other: Origins) -> bool {
        self.0 & other.0 != 0
    }

    pub fn with(self, other: Origins) -> Origins {
        Origins(self.0 | other.0)
    }

    /// How many of its bits the writes were for.
    pub fn width(self) -> u8 {
        let widths = [(Origins::WHOLE, 64), (Origins::BYTE, 8), (Origins::HALF, 32)];
        widths.into_iter().find(|each| self.has(each.0)).map_or(64, |each| each.1)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Registers([Origins; WATCHED]);

impl Registers {
    pub fn of(&self, register: VarId) -> Origins {
        self.0[register.index()]
    }

    /// Of a word on the stack, whose bytes up to `end` a value is stored in. A push stores more than is meant.
    pub fn of_stored(&self, code: &Code, value: TermId, end: u8, is_push: bool) -> Origins {
        match code.term(value).0 {
            Term::Variable(register) if is_push => self.0.get(register.index()).copied().unwrap_or(Origins::SET),
            Term::Constant(number) if is_push && number as i32 as u64 == number => Origins::SMALL_CONSTANT,
            _ if end > 4 => Origins::WHOLE,
            _ if end > 1 => Origins::HALF,
            _ => Origins::BYTE,
        }
    }
}

/// The bit of a register or a flag in a set of them.
pub fn bit(variable: VarId) -> u128 {
    1u128.checked_shl(variable.raw()).unwrap_or(0)
}

pub fn bits(variables: impl IntoIterator<Item = VarId>) -> u128 {
    variables.into_iter().fold(0, |all, variable| all | bit(variable))
}

pub fn predecessors(code: &Code) -> IndexVec<Pc, Vec<Pc>> {
    let mut before = index_vec![Vec::new(); code.instructions.len()];
    code.instructions.indices().for_each(|pc| code.successors(pc).for_each(|next| before[next].push(pc)));
    before
}

/// The registers and flags that are live after each instruction. `passed` gives those that a call is known to read.
pub fn liveness(code: &Code, processor: &Processor, passed: impl Fn(Pc) -> u128) -> IndexVec<Pc, u128> {
    let kept = bits(processor.preserved.iter().copied().chain([processor.stack_pointer]));
    let effects = IndexVec::<Pc, _>::from_iter(code.instructions.iter_enumerated().map(|(pc, (instruction, _))| {
        let more = match instruction {
            Instruction::Call(_) => passed(pc) | bit(processor.stack_pointer),
            Instruction::Return(_) => kept,
            Instruction::Stuck(_) => u128::MAX,
            _ => 0,
        };
        (bits(code.reads(pc)) | more, bits(instruction.results().iter().copied()))
    }));
    let (before, mut live) = (predecessors(code), index_vec![0; code.instructions.len()]);
    let mut pending = Vec::from_iter(code.instructions.indices());
    while let Some(pc) = pending.pop() {
        let needed = live[pc] & !effects[pc].1 | effects[pc].0;
        for &earlier in &before[pc] {
            pending.extend((live[earlier] | needed != live[earlier]).then_some(earlier));
            live[earlier] |= needed;
        }
    }
    live
}

/// The one register that a machine instruction sets, if it does nothing else that counts. `pcs` are its parts.
fn set_in_vain(code: &Code, processor: &Processor, live: &IndexVec<Pc, u128>, pcs: &[Pc]) -> Option<VarId> {
    let mut written = Vec::new();
    for &pc in pcs {
        match code.instructions[pc].0 {
            Instruction::Assign(variable, _) => written.push(variable),
            Instruction::Load(..) | Instruction::Trap(..) | Instruction::Jump(_) => {}
            _ => return None,
        }
    }
    let is_dead = bits(written.iter().copied()) & live[*pcs.last()?] == 0;
    written.retain(|each| each.index() < WATCHED && (each.raw() < vector(0) || each.raw() % 2 == 0));
    // A division sets two, of which only the quotient is ever returned as it is.
    match written[..] {
        [only] if is_dead => Some(only),
        _ => Some(processor.result).filter(|result| is_dead && written.contains(result)),
    }
}

fn is_jump_table(image: &Image, address: u64) -> bool {
    let leads_to_code = |index: u64| {
        let distance = image.constant(address.wrapping_add(4 * index), 4).unwrap_or(0) as i32;
        image.has_code_at(address.wrapping_add_signed(distance.into()))
    };
    image.symbols_at(address).next().is_none() && image.code_from(address).is_none() && (0..3).all(leads_to_code)
}

/// What an assignment makes of the origins of a register.
fn written(code: &Code, image: &Image, register: VarId, value: TermId, before: Origins) -> Origins {
    let is_vector = register.raw() >= vector(0);
    match code.term(value).0 {
        // What only serves a jump through a table is as good as lost.
        Term::Constant(number) if is_jump_table(image, number) => Origins::CLOBBERED,
        Term::Constant(number) if !is_vector && (number >> 32 != 0 || image.is_address(number)) => Origins::WHOLE,
        Term::Constant(_) => Origins::SMALL_CONSTANT,
        Term::Convert(inner) if code.term(inner).1.bits <= 32 && !code.term(inner).1.signed => Origins::HALF,
        // The processor keeps the rest of the register.
        Term::Binary(Operator::BitOr, kept, part)
            if let Term::Binary(Operator::BitAnd, old, mask) = code.term(kept).0
                && code.term(old).0 == Term::Variable(register)
                && let Term::Constant(mask) = code.term(mask).0 =>
        {
            let mut is_update = false;
            code.leaves(part, &mut |leaf| is_update |= leaf == Term::Variable(register));
            match () {
                _ if is_vector || Origins(before.0 & !Origins::UNREAD.0) == Origins::SMALL_CONSTANT => Origins::HALF,
                _ if mask == !0xff && !is_update => Origins::BYTE,
                _ => Origins(before.0 & !(Origins::UNREAD.0 | Origins::ENTRY.0)).with(Origins::SET),
            }
        }
        // A float is copied and negated in whole registers.
        Term::Variable(other) if is_vector && bit(other) != 0 && other.raw() >= vector(0) => Origins::SET,
        Term::Binary(..) if is_vector => Origins::SET,
        _ => Origins::WHOLE,
    }
}

/// The registers before each call, return and store that can be reached.
pub fn origins(
    code: &Code,
    image: &Image,
    processor: &Processor,
    live: &IndexVec<Pc, u128>,
) -> FxHashMap<Pc, Registers> {
    let (mut in_vain, pcs) = (index_vec![None; code.instructions.len()], Vec::from_iter(code.instructions.indices()));
    for parts in pcs.chunk_by(|&a, &b| code.instructions[a].1 == code.instructions[b].1) {
        let register = set_in_vain(code, processor, live, parts);
        parts.iter().for_each(|&pc: &Pc| in_vain[pc] = register);
    }
    let mut states: IndexVec<Pc, Registers> = index_vec![Registers([Origins(0); WATCHED]); code.instructions.len()];
    states[Pc::ENTRY] = Registers([Origins::ENTRY; WATCHED]);
    let (mut pending, mut found) = (BTreeSet::from([Pc::ENTRY]), FxHashMap::default());
    while let Some(pc) = pending.pop_first() {
        let (mut state, (instruction, line)) = (states[pc], &code.instructions[pc]);
        match *instruction {
            Instruction::Call(_) | Instruction::Return(_) | Instruction::Store(..) => _ = found.insert(pc, state),
            Instruction::Switch(..) => {
                let target = code.reads(pc - 1).into_iter().filter(|each| each.index() < WATCHED);
                target.for_each(|register| state.0[register.index()] = Origins::CLOBBERED)
            }
            _ => {}
        }
        for (index, &register) in instruction.results().iter().enumerate().filter(|_| *line > 0) {
            let Some(own) = state.0.get_mut(register.index()) else { continue };
            *own = match *instruction {
                Instruction::Assign(_, value) => written(code, image, register, value, *own)
                    .with(if in_vain[pc] == Some(register) { Origins::UNREAD } else { Origins(0) }),
                _ if index < 2 => Origins::SET,
                _ => Origins::CLOBBERED,
            };
        }
        // What a callee leaves alone was set for it, and not for a later one.
        if matches!(instruction, Instruction::Call(_)) {
            state.0.iter_mut().for_each(|own| own.0 &= !Origins::UNREAD.0);
        }
        for next in code.successors(pc) {
            let joined = Registers(std::array::from_fn(|at| states[next].0[at].with(state.0[at])));
            pending.extend((std::mem::replace(&mut states[next], joined) != joined).then_some(next));
        }
    }
    found
}
