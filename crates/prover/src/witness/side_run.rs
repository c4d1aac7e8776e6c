//! One side of a concrete run: its memory and its log. It uses no symbolic terms, so a fault in those cannot hide here.

use super::world::{World, bytes_of, shown};
use crate::ids::PairedObject;
use crate::pairing::Pairing;
use crate::terms::mask;
use katdiff_core::{Argument, Cell, Place, Replay, Sight};
use katdiff_ir::code::{Access, Call, Code, Effect, Instruction, Lvalue, Passed, Pc, Storage, Variable};
use katdiff_ir::interpret::{Environment, Handed, Input, Interpreter, Pause, Step};
use katdiff_ir::undefined::ALIASING;
use katdiff_ir::{Int, Meaning, Operation, Operator, Semantics};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

const MOST_STEPS: usize = 8000;
const LONGEST_LOG: usize = 1000;

/// What a side does next.
pub(super) enum Observation<'a> {
    Call(&'a Call, u64, Vec<Handed>),
    Return(Option<Handed>),
    Fault(String),
    /// It does what C forbids, and this names it.
    Undefined(String),
    /// It reaches something without a model, or runs on, or is a compiled source that overflows.
    Lost,
}

pub(super) struct SideRun<'a> {
    codes: [&'a Code; 2],
    side: usize,
    pairing: &'a Pairing,
    steps: usize,
    /// Whether a source has overflowed a signed number, so that its compiler was free to do anything.
    has_overflowed: bool,
    pub memory: FxHashMap<u64, u8>,
    /// Since the last observation: by address, the bytes and the instruction of each store.
    pub written: BTreeMap<u64, (u8, Pc)>,
    /// The slots whose addresses others know, and those that are no longer alive.
    pub escaped: FxHashSet<PairedObject>,
    ended: FxHashSet<PairedObject>,
    /// Since the last call: by address, the type that each scalar was stored as.
    stored_as: FxHashMap<u64, Lvalue>,
    /// What is undefined about the access that it has just refused.
    offence: Option<String>,
    pub log: Vec<(Place, String)>,
    /// Since the last observation: the branches that it has passed, with their outcomes and lines.
    pub tests: Vec<(String, bool, u32)>,
}

impl<'a> SideRun<'a> {
    pub fn new(codes: [&'a Code; 2], side: usize, pairing: &'a Pairing) -> Self {
        let (memory, written, escaped, ended, stored_as, offence, log, tests) = Default::default();
        SideRun {
            codes,
            side,
            pairing,
            steps: 0,
            has_overflowed: false,
            memory,
            written,
            escaped,
            ended,
            stored_as,
            offence,
            log,
            tests,
        }
    }

    pub fn code(&self) -> &'a Code {
        self.codes[self.side]
    }

    pub fn place(&self, pc: Pc) -> Place {
        Place::new(self.code().file(pc), self.code().line(pc))
    }

    pub fn note(&mut self, pc: Pc, text: String) {
        if self.log.len() < LONGEST_LOG {
            self.log.push((self.place(pc), text));
        }
    }

    pub fn source(&self, pc: Pc) -> &'a str {
        self.code().notes.get(&pc).map_or("memory", String::as_str)
    }

    /// The object that an address lies in, and the offset.
    pub fn object_at(&self, address: u64) -> Option<(PairedObject, i64)> {
        self.pairing.layout.object_at(address)
    }

    pub fn slot_at(&self, address: u64) -> Option<PairedObject> {
        Some(self.object_at(address)?.0).filter(|&object| matches!(self.pairing.storages[object], Storage::Slot(_)))
    }

    pub fn shown(&self, value: u64, ty: Int, passed: Passed) -> String {
        match (passed, self.object_at(value)) {
            (Passed::Float | Passed::FloatRegister, _) if ty.bits == 32 => {
                format!("{:?}", f32::from_bits(value as u32))
            }
            (Passed::Float | Passed::FloatRegister, _) => format!("{:?}", f64::from_bits(value)),
            _ if let Some(text) = self.string_at(value) => format!("{value:#x} {text:?}"),
            (_, Some((object, offset))) if ty.bits >= self.code().target.pointer_bits && offset.abs() < 1 << 16 => {
                let name = &self.pairing.spellings[object];
                format!(
                    "{}{name}{}",
                    if name.starts_with('"') { "" } else { "&" },
                    if offset == 0 { String::new() } else { format!(" + {offset}") }
                )
            }
            _ => shown(value, ty.bits, ty.signed || ty.bits == 64),
        }
    }

    /// The start of a text in a binary's read-only memory.
    fn string_at(&self, address: u64) -> Option<&str> {
        const LONGEST: usize = 40;
        let rest = self.code().constants_from(address).filter(|_| self.code().semantics == Semantics::Machine)?;
        let text = rest[..rest.len().min(LONGEST)].split(|&byte| byte == 0).next()?;
        let is_text = text.len() > 1 && text.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
        str::from_utf8(text).ok().filter(|_| is_text)
    }

    /// False if an access faults. It notes what the run assumes if it does not.
    fn is_allowed(&self, access: &Access, address: u64, bytes: u64, writes: bool, world: &mut World) -> bool {
        if access.blob.is_some() {
            world.assume("a layout for types whose definitions are not known".into());
        }
        if self.code().is_mapped(address, writes) {
            return true;
        }
        let Some((object, offset)) = self.object_at(address) else {
            if !Replay::HEAP.contains(&address) && world.target.pointer().convert(address.wrapping_add(4096)) > 1 << 16
            {
                world.assume(format!("that nothing lies at {address:#x}"));
            }
            return Replay::HEAP.contains(&address);
        };
        let (storage, name) = (&self.pairing.storages[object], &self.pairing.spellings[object]);
        if offset < 0 || storage.size().is_some_and(|size| offset as u64 + bytes > size) {
            world.assume(format!("what lies outside `{name}`"));
        } else if self.ended.contains(&object) {
            world.assume(format!("what `{name}` holds after its scope has ended"));
        } else if matches!(storage, Storage::Undeclared | Storage::Constant(None)) {
            world.assume(format!("a value for `{name}`, whose definition is not known"));
        }
        true
    }

    /// What is undefined about the access at `pc`, if the run looks for that.
    fn offence(&self, pc: Pc, access: &Access, address: u64, ty: Int, world: &mut World) -> Option<String> {
        (world.inputs.seeks_undefined && access.blob.is_none()).then_some(())?;
        if let Some((object, offset)) = self.object_at(address)
            && self.pairing.storages[object].size().is_some_and(|size| offset < 0 || offset as u64 + ty.bytes() > size)
        {
            return Some(format!("`{}` lies outside `{}`", self.source(pc), self.pairing.spellings[object]));
        }
        let lvalue = access.lvalue.filter(|_| matches!(self.code().instructions[pc].0, Instruction::Load(..)))?;
        if self.stored_as.get(&address).is_some_and(|stored| stored.scalar != lvalue.scalar) {
            return Some(ALIASING.into());
        }
        let is_invalid = lvalue.is_bool() && Replay::HEAP.contains(&address) && self.peek(address, ty, world) > 1;
        is_invalid.then(|| format!("`{}` is a `_Bool` that is neither 0 nor 1", self.source(pc)))
    }

    /// What is there, without noting that it was read.
    pub fn peek(&self, address: u64, ty: Int, world: &mut World) -> u64 {
        let (bytes, order) = (ty.bytes() as u8, world.target.byte_order);
        let padded = |text: &[u8], start: i64| {
            order.read((0..bytes.into()).map(|index: i64| text.get((start + index) as usize).copied().unwrap_or(0)))
        };
        if let Some((object, offset)) = self.object_at(address)
            && let Storage::Constant(Some(text)) = &self.pairing.storages[object]
        {
            return padded(text, offset);
        }
        if let Some(rest) = self.code().constants_from(address).filter(|_| self.code().semantics == Semantics::Machine)
        {
            return padded(rest, 0);
        }
        let all = || (0..bytes.into()).map(|index| address.wrapping_add(index));
        if all().any(|each| !self.memory.contains_key(&each)) {
            let fresh = world.made_up(8 * bytes, bytes == 8 || !ty.signed);
            world.choose(&Cell::new(address, bytes, fresh));
            let first = order.read(all().map(|each| world.bytes[&each]));
            match self.slot_at(address) {
                Some(slot) => world.assume(format!("what `{}` holds before it is set", self.pairing.spellings[slot])),
                None if world.replay.memory.contains(&Cell::new(address, bytes, first)) => {}
                None => world.replay.memory.push(Cell::new(address, bytes, first)),
            }
        }
        order.read(all().map(|each| self.memory.get(&each).or(world.bytes.get(&each)).copied().unwrap_or(0)))
    }

    pub fn sight(&self, observation: &Observation) -> Sight {
        let mut sight = Sight::default();
        if let Observation::Call(call, address, arguments) = observation {
            sight.callee = Some((call.name.clone(), *address));
            for given in arguments {
                let mut argument = Argument::default();
                (argument.value, argument.bytes) = (given.value, given.ty.bytes() as u8);
                argument.is_float = given.passed == Passed::Float;
                sight.arguments.push(argument);
            }
        }
        let is_visible = |slot| sight.callee.is_some() && self.escaped.contains(&slot);
        let stores = self.written.iter().filter(|each| self.slot_at(*each.0).is_none_or(is_visible));
        let stores = stores.map(|(&address, &(bytes, _))| {
            let byte = |offset| self.memory.get(&(address + offset)).copied().unwrap_or(0);
            Cell::new(address, bytes, self.code().target.byte_order.read((0..bytes.into()).map(byte)))
        });
        sight.stores = stores.collect();
        sight
    }

    pub fn poke(&mut self, cell: &Cell) {
        self.memory.extend(bytes_of(cell, self.code().target));
    }

    /// Logs the variables that the instruction at `pc` has just set.
    fn note_results(&mut self, pc: Pc, interpreter: &Interpreter) {
        for &variable in self.code().instructions[pc].0.results() {
            let Variable { name, ty } = &self.code().variables[variable];
            if let Some(value) = interpreter.variables[variable].filter(|_| !name.is_empty()) {
                self.note(pc, format!("{name} = {}", self.shown(value, *ty, Passed::Exactly)));
            }
        }
    }

    /// Gives its results to the call at which the interpreter has paused.
    pub fn answer(&mut self, interpreter: &mut Interpreter, results: &[u64]) {
        let pc = interpreter.pc;
        self.stored_as.clear();
        interpreter.resume(results);
        self.note_results(pc, interpreter);
    }

    /// A slot's life begins or ends, and what it held is forgotten.
    fn renew(&mut self, slot: PairedObject, ends: bool) {
        let layout = self.pairing.layout;
        let is_elsewhere = |address: &u64| !matches!(layout.object_at(*address), Some((object, 0..)) if object == slot);
        self.memory.retain(|address, _| is_elsewhere(address));
        self.written.retain(|address, _| is_elsewhere(address));
        self.stored_as.retain(|address, _| is_elsewhere(address));
        self.escaped.remove(&slot);
        _ = if ends { self.ended.insert(slot) } else { self.ended.remove(&slot) };
    }

    /// Runs up to the next observation, and stays at it.
    pub fn run(&mut self, interpreter: &mut Interpreter<'a>, world: &mut World) -> Observation<'a> {
        loop {
            self.steps += 1;
            match self.step(interpreter, world) {
                _ if self.steps > MOST_STEPS || self.has_overflowed => return Observation::Lost,
                Some(observation) => return observation,
                None => {}
            }
        }
    }

    fn step(&mut self, interpreter: &mut Interpreter<'a>, world: &mut World) -> Option<Observation<'a>> {
        let (code, pc) = (self.code(), interpreter.pc);
        match interpreter.step(&mut Surroundings { own: self, world }) {
            Step::Moved => match code.instructions[pc].0 {
                Instruction::Begin(slot) => self.renew(self.pairing.objects[self.side][slot], false),
                Instruction::End(slot) => self.renew(self.pairing.objects[self.side][slot], true),
                _ => self.note_results(pc, interpreter),
            },
            Step::Branched(holds) => {
                let text = code.notes.get(&pc).filter(|text| !text.contains("#if"))?;
                self.note(pc, format!("{text} is {holds}"));
                self.tests.push((text.clone(), holds, code.line(pc)));
            }
            Step::Paused(Pause::Call(call, callee, arguments)) => {
                arguments.iter().for_each(|argument| self.escaped.extend(self.slot_at(argument.value)));
                if call.effect != Effect::Reads {
                    return Some(Observation::Call(call, callee, arguments));
                }
                let operands: Vec<u64> = [callee].into_iter().chain(arguments.iter().map(|each| each.value)).collect();
                let operation = Operation { name: call.name.clone(), meaning: Meaning::Reads };
                let mut results = vec![world.operate(&operation, &operands, 64)];
                for index in 1..call.results.len() as u64 {
                    results.push(world.operate(&operation, &[&operands[..], &[index]].concat(), 64));
                }
                self.answer(interpreter, &results);
            }
            Step::Paused(Pause::Return(value)) => return Some(Observation::Return(value)),
            Step::Paused(Pause::Trap) => return Some(Observation::Fault("a division".into())),
            Step::Paused(Pause::Reject) if let Some(name) = code.notes.get(&pc) => {
                return Some(Observation::Undefined(name.clone()));
            }
            Step::Paused(Pause::Fault(_)) if let Some(name) = self.offence.take() => {
                return Some(Observation::Undefined(name));
            }
            Step::Paused(Pause::Fault(address)) => {
                let address = shown(address, code.target.pointer_bits, true);
                return Some(Observation::Fault(format!("`{}`, at the address {address}", self.source(pc))));
            }
            Step::Paused(_) => return Some(Observation::Lost),
        }
        None
    }
}

/// What the interpreter of one side sees: that side's own memory, over the world that both share.
struct Surroundings<'r, 'a> {
    own: &'r mut SideRun<'a>,
    world: &'r mut World,
}

impl Environment for Surroundings<'_, '_> {
    fn input(&mut self, input: Input, ty: Int) -> u64 {
        let (own, world) = (&*self.own, &mut *self.world);
        match input {
            Input::Unset(variable) => {
                let fresh = world.made_up(ty.bits, true);
                world.assume(format!("a value for `{}`, which is not set", own.code().variables[variable].name));
                *world.inputs.unset.entry(Pairing::unset(own.codes, own.side, variable)).or_insert(fresh)
            }
            Input::Missing(reason) => {
                world.assume(own.code().reasons[reason].clone());
                0
            }
            Input::Address(object) => own.pairing.layout.address_of(own.pairing.objects[own.side][object]),
            Input::Setting(condition) => world.setting(&condition.setting, condition.holds_here).into(),
            Input::Operation(Operation { meaning: Meaning::Shape, .. }, _) => 0,
            Input::Operation(operation, operands) => world.operate(operation, operands, ty.bits) & mask(ty.bits),
            Input::Undefined(operator @ (Operator::Shl | Operator::Shr), value, count) => {
                world.assume("that a shift by too many bits does what x86-64 does".into());
                operator.apply(ty, value, count % u64::from(ty.bits)).unwrap_or(0)
            }
            // A trap follows a division that faults.
            Input::Undefined(..) => 0,
        }
    }

    fn overflow(&mut self) {
        self.own.has_overflowed |= self.own.code().is_compiled_source();
    }

    fn load(&mut self, pc: Pc, access: &Access, address: u64, ty: Int) -> Option<u64> {
        let (own, world) = (&mut *self.own, &mut *self.world);
        own.offence = own.offence(pc, access, address, ty, world);
        (own.offence.is_none() && own.is_allowed(access, address, ty.bytes(), false, world)).then_some(())?;
        let known = world.replay.memory.len();
        let value = ty.convert(own.peek(address, ty, world));
        let text = own.shown(value, ty, Passed::Exactly);
        if world.replay.memory.len() > known {
            world.describe(own.source(pc).into(), text.clone());
        }
        own.note(pc, format!("{} is {text}", own.source(pc)));
        Some(value)
    }

    fn store(&mut self, pc: Pc, access: &Access, address: u64, value: u64, ty: Int) -> bool {
        let own = &mut *self.own;
        own.escaped.extend(own.slot_at(value));
        own.offence = own.offence(pc, access, address, ty, self.world);
        if own.offence.is_some() || !own.is_allowed(access, address, ty.bytes(), true, self.world) {
            return false;
        }
        (0..ty.bytes()).for_each(|offset| _ = own.stored_as.remove(&address.wrapping_add(offset)));
        own.stored_as.extend(access.lvalue.map(|lvalue| (address, lvalue)));
        let size =
            access.blob.as_ref().and_then(|blob| blob.1).filter(|_| value == 0).unwrap_or(ty.bytes()).min(1 << 12);
        for offset in (0..size).step_by(8) {
            let cell = Cell::new(address + offset, (size - offset).min(8) as u8, value);
            own.poke(&cell);
            let longest = own.written.get(&cell.address).map_or(0, |earlier| earlier.0).max(cell.bytes);
            own.written.insert(cell.address, (longest, pc));
        }
        own.note(pc, format!("{} = {}", own.source(pc), own.shown(value, ty, Passed::Exactly)));
        true
    }
}
