//! Runs one program on concrete values. It uses no terms, so a fault in those cannot also hide here.

use super::world::{World, shown};
use crate::proof::Names;
use crate::terms::{address_of, mask};
use katdiff_core::input::deeper;
use katdiff_core::{Argument, Cell, Place, Replay, Sight};
use katdiff_ir::code::{Access, Call, Code, Effect, Instruction, Passed, Pc, Storage, Term, TermId, VarId, Variable};
use katdiff_ir::{Int, Meaning, Operation, Operator, Semantics};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

const MOST_STEPS: usize = 8000;
const LONGEST_LOG: usize = 1000;

/// What a side does next.
pub(super) enum Event<'a> {
    Call(&'a Call, u64, Vec<Given>),
    Return(Option<Given>),
    Fault(String),
    /// It reaches something without a model, or runs on.
    Lost,
}

#[derive(Clone, Copy)]
pub(super) struct Given {
    pub value: u64,
    pub ty: Int,
    pub passed: Passed,
}

pub(super) struct Machine<'a> {
    codes: [&'a Code; 2],
    side: usize,
    names: &'a Names,
    pub pc: Pc,
    steps: usize,
    variables: Vec<Option<u64>>,
    pub memory: FxHashMap<u64, u8>,
    /// Since the last event: by address, the bytes and the instruction of each store.
    pub written: BTreeMap<u64, (u8, Pc)>,
    /// The slots whose addresses others know, and those that are no longer alive.
    pub escaped: FxHashSet<u32>,
    ended: FxHashSet<u32>,
    pub log: Vec<(Place, String)>,
    /// Since the last event: the branches that it has passed, with their outcomes and lines.
    pub tests: Vec<(String, bool, u32)>,
}

impl<'a> Machine<'a> {
    pub fn new(codes: [&'a Code; 2], side: usize, names: &'a Names, arguments: &[u64]) -> Self {
        let mut variables = vec![None; codes[side].variables.len()];
        codes[side]
            .parameters
            .iter()
            .zip(arguments)
            .for_each(|(&parameter, &value)| variables[parameter.index()] = Some(value));
        let (memory, written, escaped, ended, log, tests) = Default::default();
        Machine { codes, side, names, pc: Pc::ENTRY, steps: 0, variables, memory, written, escaped, ended, log, tests }
    }

    pub fn code(&self) -> &'a Code {
        self.codes[self.side]
    }

    pub fn place(&self, pc: Pc) -> Place {
        Place::new(self.code().file(pc), self.code().line(pc))
    }

    pub fn note(&mut self, text: String) {
        if self.log.len() < LONGEST_LOG {
            self.log.push((self.place(self.pc), text));
        }
    }

    pub fn source(&self, pc: Pc) -> &'a str {
        self.code().notes.get(&pc).map_or("memory", String::as_str)
    }

    /// The object that an address lies in, and the offset.
    pub fn object_at(&self, address: u64) -> Option<(u32, i64)> {
        let object =
            u32::try_from((address / Replay::OBJECT_SPAN).checked_sub(address_of(0) / Replay::OBJECT_SPAN)?).ok()?;
        ((object as usize) < self.names.storages.len())
            .then(|| (object, address.wrapping_sub(address_of(object)) as i64))
    }

    pub fn slot_at(&self, address: u64) -> Option<u32> {
        Some(self.object_at(address)?.0)
            .filter(|&object| matches!(self.names.storages[object as usize], Storage::Slot(_)))
    }

    pub fn shown(&self, value: u64, ty: Int, passed: Passed) -> String {
        match (passed, self.object_at(value)) {
            (Passed::Float | Passed::FloatRegister, _) if ty.bits == 32 => {
                format!("{:?}", f32::from_bits(value as u32))
            }
            (Passed::Float | Passed::FloatRegister, _) => format!("{:?}", f64::from_bits(value)),
            _ if let Some(text) = self.string_at(value) => format!("{value:#x} {text:?}"),
            (_, Some((object, offset))) if ty.bits == 64 && offset.abs() < 1 << 16 => {
                let name = &self.names.spellings[object as usize];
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

    fn evaluate(&mut self, id: TermId, world: &mut World) -> u64 {
        let code = self.code();
        let (term, ty) = code.term(id);
        let value = deeper(|| match term {
            Term::Constant(value) => value,
            Term::Variable(variable) => self.variables[variable.index()].unwrap_or_else(|| {
                let fresh = world.made_up(ty.bits, true);
                world.assume(format!("a value for `{}`, which is not set", code.variables[variable].name));
                *world.inputs.unset.entry(Names::unset(self.codes, self.side, variable)).or_insert(fresh)
            }),
            Term::Missing(reason) => {
                world.assume(code.reasons[reason].clone());
                0
            }
            Term::Convert(operand) => self.evaluate(operand, world),
            Term::Binary(operator, left, right) => {
                let (own, a, b) = (code.term(left).1, self.evaluate(left, world), self.evaluate(right, world));
                let is_wide = matches!(operator, Operator::Shl | Operator::Shr) && b >= own.bits.into();
                if is_wide {
                    world.assume("that a shift by too many bits does what x86-64 does".into());
                }
                operator.apply(own, a, if is_wide { b % u64::from(own.bits) } else { b }).unwrap_or(0)
            }
            Term::Address(object) => address_of(self.names.objects[self.side][object.index()]),
            Term::Apply(index) => {
                let (operation, operands) = &code.applications[index];
                let mut operands: Vec<u64> = operands
                    .iter()
                    .map(|&operand| self.evaluate(operand, world) & mask(code.term(operand).1.bits))
                    .collect();
                // Of two NaNs the first is kept, and a compiler may swap them.
                if matches!(operation.meaning, Meaning::Float(..)) && operation.meaning.commutes() {
                    operands.sort_unstable();
                }
                operation
                    .meaning
                    .exact(&operands)
                    .or((operation.meaning == Meaning::Shape).then_some(0))
                    .unwrap_or_else(|| world.operate(operation, &operands, ty.bits))
                    & mask(ty.bits)
            }
            Term::Condition(index) => {
                let condition = &code.conditions[index];
                self.evaluate(
                    condition.arms[usize::from(world.setting(&condition.setting, condition.holds_here))],
                    world,
                )
            }
        });
        ty.convert(value)
    }

    /// The address of an access, unless it faults.
    fn address(&mut self, access: &Access, bytes: u64, writes: bool, world: &mut World) -> Result<u64, Event<'a>> {
        let address = self.evaluate(access.address, world);
        if access.blob.is_some() {
            world.assume("a layout for types whose definitions are not known".into());
        }
        if self.code().is_mapped(address, writes) {
            return Ok(address);
        }
        let Some((object, offset)) = self.object_at(address) else {
            if !Replay::HEAP.contains(&address) && address.wrapping_add(4096) > 1 << 16 {
                world.assume(format!("that nothing lies at {address:#x}"));
            }
            let fault =
                || Event::Fault(format!("`{}`, at the address {}", self.source(self.pc), shown(address, 64, true)));
            return if Replay::HEAP.contains(&address) { Ok(address) } else { Err(fault()) };
        };
        let (storage, name) = (&self.names.storages[object as usize], &self.names.spellings[object as usize]);
        if offset < 0 || storage.size().is_some_and(|size| offset as u64 + bytes > size) {
            world.assume(format!("what lies outside `{name}`"));
        } else if self.ended.contains(&object) {
            world.assume(format!("what `{name}` holds after its scope has ended"));
        } else if matches!(storage, Storage::Undeclared | Storage::Constant(None)) {
            world.assume(format!("a value for `{name}`, whose definition is not known"));
        }
        Ok(address)
    }

    /// What is there, without noting that it was read.
    pub fn peek(&self, address: u64, bytes: u8, world: &mut World) -> u64 {
        if let Some((object, offset)) = self.object_at(address)
            && let Storage::Constant(Some(text)) = &self.names.storages[object as usize]
        {
            return (0..bytes.into()).rev().fold(0, |value, index: i64| {
                value << 8 | u64::from(text.get((offset + index) as usize).copied().unwrap_or(0))
            });
        }
        if let Some(rest) = self.code().constants_from(address).filter(|_| self.code().semantics == Semantics::Machine)
        {
            return rest.iter().take(bytes.into()).rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
        }
        let all = || (0..bytes.into()).map(|index| address.wrapping_add(index));
        if all().any(|each| !self.memory.contains_key(&each)) {
            let fresh = world.made_up(8 * bytes, true);
            world.choose(&Cell::new(address, bytes, fresh));
            let first = all().rev().fold(0, |value, each| value << 8 | u64::from(world.bytes[&each]));
            match self.slot_at(address) {
                Some(slot) => {
                    world.assume(format!("what `{}` holds before it is set", self.names.spellings[slot as usize]))
                }
                None if world.replay.memory.contains(&Cell::new(address, bytes, first)) => {}
                None => world.replay.memory.push(Cell::new(address, bytes, first)),
            }
        }
        all().rev().fold(0, |value, each| {
            value << 8 | u64::from(self.memory.get(&each).or(world.bytes.get(&each)).copied().unwrap_or(0))
        })
    }

    pub fn sight(&self, event: &Event) -> Sight {
        let mut sight = Sight::default();
        if let Event::Call(call, address, arguments) = event {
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
            Cell::new(
                address,
                bytes,
                (0..bytes.into()).rev().fold(0, |value, offset| value << 8 | u64::from(byte(offset))),
            )
        });
        sight.stores = stores.collect();
        sight
    }

    pub fn poke(&mut self, cell: &Cell) {
        self.memory.extend(
            (0..cell.bytes.into()).map(|offset| cell.address.wrapping_add(offset)).zip(cell.value.to_le_bytes()),
        );
    }

    pub fn set(&mut self, variable: VarId, value: u64) {
        let Variable { name, ty } = &self.code().variables[variable];
        self.variables[variable.index()] = Some(ty.convert(value));
        if !name.is_empty() {
            self.note(format!("{name} = {}", self.shown(ty.convert(value), *ty, Passed::Exactly)));
        }
    }

    fn given(&mut self, (term, passed): (TermId, Passed), world: &mut World) -> Given {
        let value = self.evaluate(term, world);
        self.escaped.extend(self.slot_at(value));
        Given { value, ty: self.code().term(term).1, passed }
    }

    /// Runs up to the next event, and stays at it.
    pub fn run(&mut self, world: &mut World) -> Event<'a> {
        loop {
            self.steps += 1;
            match self.step(world) {
                _ if self.steps > MOST_STEPS => return Event::Lost,
                Ok(next) => self.pc = next,
                Err(event) => return event,
            }
        }
    }

    fn step(&mut self, world: &mut World) -> Result<Pc, Event<'a>> {
        let (code, pc) = (self.code(), self.pc);
        match &code.instructions[pc].0 {
            Instruction::Assign(variable, value) => {
                let value = self.evaluate(*value, world);
                self.set(*variable, value);
            }
            Instruction::Unset(variable) => self.variables[variable.index()] = None,
            Instruction::Load(variable, access) => {
                let ty = code.variables[*variable].ty;
                let (address, known) = (self.address(access, ty.bytes(), false, world)?, world.replay.memory.len());
                let value = ty.convert(self.peek(address, ty.bytes() as u8, world));
                let text = self.shown(value, ty, Passed::Exactly);
                if world.replay.memory.len() > known {
                    world.describe(self.source(pc).into(), text.clone());
                }
                self.note(format!("{} is {text}", self.source(pc)));
                self.set(*variable, value);
            }
            Instruction::Store(access, value) => {
                let Given { value, ty, .. } = self.given((*value, Passed::Exactly), world);
                let address = self.address(access, ty.bytes(), true, world)?;
                let size = access
                    .blob
                    .as_ref()
                    .and_then(|blob| blob.1)
                    .filter(|_| value == 0)
                    .unwrap_or(ty.bytes())
                    .min(1 << 12);
                for offset in (0..size).step_by(8) {
                    let cell = Cell::new(address + offset, (size - offset).min(8) as u8, value);
                    self.poke(&cell);
                    let longest = self.written.get(&cell.address).map_or(0, |earlier| earlier.0).max(cell.bytes);
                    self.written.insert(cell.address, (longest, pc));
                }
                self.note(format!("{} = {}", self.source(pc), self.shown(value, ty, Passed::Exactly)));
            }
            Instruction::Begin(slot) | Instruction::End(slot) => {
                let slot = self.names.objects[self.side][slot.index()];
                let span = address_of(slot)..address_of(slot) + (1 << 20);
                self.memory.retain(|address, _| !span.contains(address));
                self.written.retain(|address, _| !span.contains(address));
                self.escaped.remove(&slot);
                _ = if matches!(code.instructions[pc].0, Instruction::End(_)) {
                    self.ended.insert(slot)
                } else {
                    self.ended.remove(&slot)
                };
            }
            Instruction::Escape(_) => {}
            Instruction::Trap(_, cond) if self.evaluate(*cond, world) != 0 => {
                return Err(Event::Fault("a division".into()));
            }
            Instruction::Trap(..) => {}
            Instruction::Call(call) => {
                let (callee, arguments) = (
                    self.evaluate(call.callee, world),
                    call.arguments.iter().map(|&argument| self.given(argument, world)).collect::<Vec<_>>(),
                );
                if call.effect != Effect::Reads {
                    return Err(Event::Call(call, callee, arguments));
                }
                let operands: Vec<u64> =
                    [callee].into_iter().chain(arguments.iter().map(|argument| argument.value)).collect();
                let value =
                    world.operate(&Operation { name: call.name.clone(), meaning: Meaning::Reads }, &operands, 64);
                call.results.iter().for_each(|&variable| self.set(variable, value));
            }
            Instruction::Jump(target) => return Ok(*target),
            Instruction::Branch(cond, targets) => {
                let holds = self.evaluate(*cond, world) != 0;
                if let Some(text) = code.notes.get(&pc).filter(|text| !text.contains("#if")) {
                    self.note(format!("{text} is {holds}"));
                    self.tests.push((text.clone(), holds, code.line(pc)));
                }
                return Ok(targets[usize::from(holds)]);
            }
            Instruction::Return(value) => return Err(Event::Return(value.map(|value| self.given(value, world)))),
            Instruction::Switch(..)
            | Instruction::Stuck(_)
            | Instruction::Select(..)
            | Instruction::Act(_)
            | Instruction::Test(..)
            | Instruction::Reject => return Err(Event::Lost),
        }
        Ok(pc + 1)
    }
}
