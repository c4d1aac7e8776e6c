//! Concrete co-execution: runs both sides on the same inputs, and reports where their observations diverge.

use super::side_run::{Observation, SideRun};
use super::world::{Inputs, World, bytes_of};
use crate::pairing::Pairing;
use crate::terms::{mask, signed};
use katdiff_core::{Answer, Cell, Parting, TestValue, WitnessStep};
use katdiff_ir::code::{Call, Code, Effect, Instruction, Passed, Pc, Term, paired};
use katdiff_ir::interpret::{Handed, Interpreter};
use katdiff_ir::library::{Behaviour, LibraryFunction};
use katdiff_ir::{Int, Origin, Semantics};
use std::collections::BTreeSet;
use std::ops::ControlFlow;

const MOST_CALLS: usize = 150;
const MOST_DIVERGENCES: usize = 8;

/// What a run assumes where values differ that may be no arguments or results at all.
pub const UNCERTAIN_VALUE: [&str; 2] = ["that the register is used", "that the missing value is used"];

pub(crate) struct Divergence {
    /// The cut points at which it shows.
    pub pcs: [Pc; 2],
    pub parting: Parting,
    pub steps: Vec<WitnessStep>,
}

struct CoExecution<'a> {
    interpreters: [Interpreter<'a>; 2],
    runs: [SideRun<'a>; 2],
    pairing: &'a Pairing,
    world: World,
    steps: Vec<WitnessStep>,
    found: Vec<Divergence>,
}

fn agree(left: Handed, right: Handed) -> bool {
    let (narrow, wide) = if left.ty.bits <= right.ty.bits { (left, right) } else { (right, left) };
    let (own, other) = (narrow.value & mask(narrow.ty.bits), wide.value & mask(wide.ty.bits));
    let is_nan = |each: Handed| {
        if each.ty.bits == 32 {
            f32::from_bits(each.value as u32).is_nan()
        } else {
            f64::from_bits(each.value).is_nan()
        }
    };
    match [left.passed, right.passed] {
        [Passed::Float, Passed::Float] => {
            left.ty.bits == right.ty.bits && (own == other || is_nan(left) && is_nan(right))
        }
        kinds if kinds.contains(&Passed::Float) => false,
        // Another width alone is not shown by a value.
        _ => own == other || signed(own, narrow.ty.bits) as u64 & mask(wide.ty.bits) == other && narrow.ty.bits > 1,
    }
}

/// Makes what a register holds a value of the kind that the other side passes.
fn narrow(register: &mut Handed, other: Handed) {
    if register.passed.is_register() && register.passed.is_float() == other.passed.is_float() {
        if other.passed != Passed::Loosely && other.ty.bits <= register.ty.bits {
            (register.value, register.ty) = (other.ty.convert(register.value), other.ty);
        }
        register.passed = other.passed;
    }
}

/// Leaves out of two observations the registers, and the parts of them, that the other side does not use.
fn align(observations: &mut [Observation; 2]) {
    match observations {
        [Observation::Return(Some(left)), Observation::Return(Some(right))] => {
            narrow(left, *right);
            narrow(right, *left);
        }
        [Observation::Call(left, first, own), Observation::Call(right, second, other)] if first == second => {
            let pairs = paired([left, right]);
            *own = pairs.iter().map_while(|pair| Some(own[pair[0]?])).collect();
            *other = pairs.iter().map_while(|pair| Some(other[pair[1]?])).collect();
            for (left, right) in own.iter_mut().zip(other) {
                narrow(left, *right);
                narrow(right, *left);
            }
        }
        _ => {}
    }
}

/// The width with which a program first uses an argument.
fn argument_type(code: &Code, index: usize) -> Option<(&str, Int)> {
    let parameter = *code.parameters.get(index)?;
    let converted = code
        .terms
        .iter()
        .find(|term| matches!(term.0, Term::Convert(inner) if code.term(inner).0 == Term::Variable(parameter)));
    Some((&code.variables[parameter].name, converted.map_or(Int::U64, |term| term.1)))
}

/// The divergences that a run shows. It goes on after one as long as the sides make the same calls.
pub(crate) fn co_execute(codes: [&Code; 2], pairing: &Pairing, inputs: Inputs) -> Vec<Divergence> {
    let mut world = World::new(inputs, codes[0].target);
    for index in 0..codes[0].parameters.len().max(codes[1].parameters.len()) {
        let kinds = codes.map(|code| argument_type(code, index));
        let (name, ty) = kinds
            .into_iter()
            .flatten()
            .max_by_key(|kind| {
                (kind.1.bits, kind.1.signed && codes[0].semantics == Semantics::Machine, Some(*kind) == kinds[0])
            })
            .unwrap_or(("", Int::U64));
        let fresh = world.made_up(ty.bits, !ty.signed);
        let value = ty.convert(world.inputs.arguments.get(&index).copied().unwrap_or(fresh));
        let value = if kinds.iter().flatten().any(|kind| kind.1 == Int::BOOL) { u64::from(value != 0) } else { value };
        world.replay.arguments.push(value);
        world.described.push((name.into(), super::world::shown(value, ty.bits, ty.signed)));
    }
    world.replay.objects = pairing
        .spellings
        .iter_enumerated()
        .map(|(object, name)| (name.clone(), pairing.layout.address_of(object)))
        .collect();
    let slots = pairing.storages.iter_enumerated().filter(|each| matches!(each.1, katdiff_ir::code::Storage::Slot(_)));
    world.replay.locals =
        slots.map(|(slot, storage)| (pairing.layout.address_of(slot), storage.size().unwrap_or(0))).collect();
    let runs = [0, 1].map(|side| SideRun::new(codes, side, pairing));
    let interpreters = codes.map(|code| Interpreter::new(code, &world.replay.arguments));
    if world.replay.arguments.iter().any(|&argument| runs[0].slot_at(argument).is_some()) {
        return Vec::new();
    }
    let mut both = CoExecution { interpreters, runs, pairing, world, steps: Vec::new(), found: Vec::new() };
    while both.steps.len() < MOST_CALLS && both.found.len() < MOST_DIVERGENCES && both.next() {}
    both.found
}

impl CoExecution<'_> {
    fn spelled(&self, side: usize, observation: &Observation) -> String {
        let shown = |given: &Handed| self.runs[side].shown(given.value, given.ty, given.passed);
        match observation {
            Observation::Call(call, _, arguments) => {
                format!("{}({})", call.name, arguments.iter().map(shown).collect::<Vec<_>>().join(", "))
            }
            Observation::Return(value) => {
                value.as_ref().map_or("return".into(), |value| format!("return {}", shown(value)))
            }
            Observation::Fault(what) => format!("fault on {what}"),
            Observation::Undefined(what) => format!("undefined: {what}"),
            Observation::Lost => String::new(),
        }
    }

    fn differ(&mut self, description: String, pcs: [Pc; 2], doubt: Option<String>) {
        let (cut_points, world) = (self.interpreters.each_ref().map(|each| each.pc), &self.world);
        if !world.inputs.seeks_undefined && self.found.iter().all(|earlier| earlier.pcs != cut_points) {
            self.record(description, pcs, doubt);
        }
    }

    /// Whether the left side, which is at an observation, goes on without doing what C forbids.
    fn stays_defined(&mut self, observation: &Observation) -> bool {
        let pending = |observation: &Observation| match observation {
            Observation::Call(call, ..) if call.effect != Effect::Ends => ControlFlow::Continue(call.results.len()),
            other => ControlFlow::Break(matches!(other, Observation::Call(..) | Observation::Return(_))),
        };
        let (mut next, bits) = (pending(observation), self.world.target.pointer_bits);
        let end = (0..MOST_CALLS).try_for_each(|_| {
            let results: Vec<u64> = (0..next?).map(|_| self.world.made_up(bits, true)).collect();
            self.runs[0].answer(&mut self.interpreters[0], &results);
            next = pending(&self.runs[0].run(&mut self.interpreters[0], &mut self.world));
            ControlFlow::Continue(())
        });
        end != ControlFlow::Break(false)
    }

    fn record(&mut self, description: String, pcs: [Pc; 2], doubt: Option<String>) {
        let (cut_points, world) = (self.interpreters.each_ref().map(|each| each.pc), &self.world);
        let mut parting = Parting::default();
        parting.assumptions = world.assumptions.iter().cloned().chain(doubt).collect();
        (parting.description, parting.is_confirmed, parting.inputs) =
            (description, parting.assumptions.is_empty(), world.described.clone());
        parting.places = [0, 1].map(|side| self.runs[side].place(pcs[side]));
        parting.runs = self.runs.each_ref().map(|run| run.log.clone());
        // No driver could show undefined behaviour.
        parting.replay = (!world.inputs.seeks_undefined).then(|| world.replay.clone());
        self.found.push(Divergence { pcs: cut_points, parting, steps: self.steps.clone() });
    }

    /// Compares the next observations. False if the run ends there.
    fn next(&mut self) -> bool {
        let mut observations = [0, 1].map(|side| self.runs[side].run(&mut self.interpreters[side], &mut self.world));
        align(&mut observations);
        if observations.iter().any(|observation| matches!(observation, Observation::Lost)) {
            return false;
        }
        let (texts, pcs) = (
            [0, 1].map(|side| self.spelled(side, &observations[side])),
            self.interpreters.each_ref().map(|each| each.pc),
        );
        self.add_step(&observations, &texts);
        self.world.replay.sights.push([0, 1].map(|side| self.runs[side].sight(&observations[side])));
        let does = |side: usize| match &observations[side] {
            Observation::Call(call, ..) => format!("calls `{}`", call.name),
            Observation::Fault(what) => format!("faults on {what}"),
            _ => "returns".into(),
        };
        match &observations {
            [Observation::Fault(_), Observation::Fault(_)] => false,
            [left, Observation::Undefined(what)] => {
                self.record(format!("only the right has undefined behaviour: {what}"), pcs, None);
                if !self.stays_defined(left) {
                    self.found.clear();
                }
                false
            }
            [Observation::Return(left), Observation::Return(right)] => {
                self.compare_memory("at return", true);
                self.compare("it returns", [*left, *right], pcs);
                false
            }
            [Observation::Call(left, first, own), Observation::Call(right, second, other)] if first == second => {
                for index in 0..own.len().max(other.len()) {
                    let subject = if own.len().max(other.len()) > 1 {
                        format!("argument {} of `{}` is", index + 1, left.name)
                    } else {
                        format!("`{}` gets", left.name)
                    };
                    self.compare(&subject, [own, other].map(|all| all.get(index).copied()), pcs);
                }
                self.compare_memory(&format!("when `{}` is called", left.name), false);
                self.answer([left, right], &texts[0]);
                left.effect != Effect::Ends && right.effect != Effect::Ends
            }
            _ => {
                // Text that was not understood may well do the same as what the other side does.
                let is_text = |observation: &Observation| matches!(observation, Observation::Call(call, ..) if call.name.contains(' ') || call.name.starts_with("__builtin") || !call.name.contains(char::is_lowercase) && !call.name.contains(|c: char| c.is_ascii_digit()));
                let doubt =
                    observations.iter().any(is_text).then(|| "that text without a model does what it seems to".into());
                let is_lone_read = |side: usize| {
                    let code = self.runs[side].code();
                    let is_compiled = code.is_compiled_source()
                        || self.runs.iter().all(|run| run.code().origin == Origin::MachineCode);
                    is_compiled && matches!(code.instructions[pcs[side]].0, Instruction::Load(..))
                };
                let doubt =
                    doubt.or((0..2).any(is_lone_read).then(|| "that no compiler drops or delays that read".into()));
                self.differ(format!("the left {}, and the right {}", does(0), does(1)), pcs, doubt);
                false
            }
        }
    }

    fn add_step(&mut self, observations: &[Observation; 2], texts: &[String; 2]) {
        let mut tests: Vec<(String, TestValue)> = Vec::new();
        let moves = [0, 1].map(|side| {
            let (run, pc) = (&mut self.runs[side], self.interpreters[side].pc);
            run.note(pc, texts[side].clone());
            let passed = std::mem::take(&mut run.tests);
            for (text, holds, _) in &passed {
                tests.extend(tests.iter().all(|test| test.0 != *text).then(|| (text.clone(), TestValue::Bool(*holds))));
            }
            let observation = if matches!(observations[side], Observation::Return(None)) {
                katdiff_core::Event::Return
            } else {
                katdiff_core::Event::Action(texts[side].clone())
            };
            (observation, run.code().line(pc), passed.iter().map(|test| test.2).take(1 << 8).collect())
        });
        self.steps.push(WitnessStep::new(tests, None, moves));
    }

    fn compare(&mut self, subject: &str, values: [Option<Handed>; 2], pcs: [Pc; 2]) {
        if matches!(values, [Some(left), Some(right)] if agree(left, right)) || matches!(values, [None, None]) {
            return;
        }
        let [left, right] = [0, 1].map(|side| {
            values[side].map_or("nothing".into(), |given| self.runs[side].shown(given.value, given.ty, given.passed))
        });
        let doubt = match values {
            [Some(left), Some(right)] if left.passed.is_register() && right.passed.is_register() => {
                Some(UNCERTAIN_VALUE[0].into())
            }
            [Some(left), Some(right)] => self.doubt([left.value, right.value]),
            _ => Some(UNCERTAIN_VALUE[1].into()),
        };
        self.differ(format!("{subject} {left} on the left and {right} on the right"), pcs, doubt);
    }

    /// The addresses of two objects that only one side each has may be the same in a real run.
    fn doubt(&self, values: [u64; 2]) -> Option<String> {
        let is_own = |value| {
            self.runs[0].object_at(value).is_some_and(|(object, _)| {
                !self.pairing.is_shared[object] && !self.pairing.spellings[object].starts_with('"')
            })
        };
        values.into_iter().any(is_own).then(|| "that it matters which object is passed".into())
    }

    fn compare_memory(&mut self, when: &str, has_returned: bool) {
        let is_visible = |run: &SideRun, address| {
            run.slot_at(address).is_none_or(|slot| !has_returned && run.escaped.contains(&slot))
        };
        let visible =
            self.runs.iter().flat_map(|run| run.written.iter().map(|(&address, written)| (address, written.0)));
        let visible: BTreeSet<(u64, u8)> =
            visible.filter(|each| self.runs.iter().all(|run| is_visible(run, each.0))).collect();
        for (address, bytes) in visible {
            let values = [0, 1].map(|side| self.runs[side].peek(address, Int::signed(8 * bytes), &mut self.world));
            let stores = self.runs.each_mut().map(|run| run.written.remove(&address).map(|written| written.1));
            if values[0] != values[1] {
                let side = usize::from(stores[0].is_none());
                let store = stores[side].map(|pc| (pc, &self.runs[side].code().instructions[pc].0));
                let name = store
                    .filter(|store| matches!(store.1, Instruction::Store(..)))
                    .map_or("memory", |store| self.runs[side].source(store.0));
                let [left, right] =
                    [0, 1].map(|side| self.runs[side].shown(values[side], Int::signed(8 * bytes), Passed::Exactly));
                let (name, pcs) = (
                    if name == "memory" {
                        format!("the memory at {}", self.runs[0].shown(address, Int::U64, Passed::Exactly))
                    } else {
                        format!("`{name}`")
                    },
                    [0, 1].map(|side| stores[side].unwrap_or(self.interpreters[side].pc)),
                );
                self.differ(
                    format!("{name} is {left} on the left and {right} on the right {when}"),
                    pcs,
                    self.doubt(values),
                );
            }
        }
    }

    fn answer(&mut self, calls: [&Call; 2], text: &str) {
        self.steps.last_mut().into_iter().for_each(|step| step.action = Some(text.into()));
        let mut chosen = self.world.inputs.answers.get(self.world.replay.answers.len()).cloned().unwrap_or_default();
        // A compiler relies on what the library's functions do, so against machine code a run must keep to that.
        let is_machines = self.runs[0].code().semantics == Semantics::Machine;
        let known = LibraryFunction::named(&calls[0].name).filter(|each| is_machines && each.is_reserved);
        let known = known.map(|function| function.behaviour);
        let may_write = !matches!(
            known,
            Some(
                Behaviour::Allocates
                    | Behaviour::Frees
                    | Behaviour::Reads
                    | Behaviour::Computes
                    | Behaviour::LocatesErrno
            )
        );
        if known == Some(Behaviour::Allocates) {
            let fails = chosen.results.first().map_or(self.world.inputs.seed % 5 == 4, |&result| result == 0);
            let block = katdiff_core::Replay::HEAP.end - 0x1000 * (1 + self.world.replay.answers.len() as u64 % 64);
            chosen.results = vec![if fails { 0 } else { block }];
        }
        let mut answer = Answer::default();
        for index in 0..calls[0].results.len().max(calls[1].results.len()) {
            let is_pointer = self.world.inputs.seed % 2 == 1;
            let bits = if is_pointer { self.world.target.pointer_bits } else { 64 };
            answer
                .results
                .push(chosen.results.get(index).copied().unwrap_or_else(|| self.world.made_up(bits, is_pointer)));
        }
        // Machine code takes every callee to give something, and a float comes second.
        let count = calls.map(|call| call.results.len()).into_iter().min().unwrap_or(0);
        if let Some(&result) = answer.results.get(if is_machines { count.wrapping_sub(1) } else { 0 }) {
            let shown = super::world::shown(result, if result >> 32 == 0 { 32 } else { 64 }, true);
            self.world.describe(format!("{text} returns"), shown);
        }
        // Now and then a callee changes what the run has read.
        let changes = self.world.inputs.seed % 3 == 2 && self.world.made_up(2, false) == 0;
        let is_pointer = |cell: &Cell| {
            8 * cell.bytes == self.world.target.pointer_bits && katdiff_core::Replay::HEAP.contains(&cell.value)
        };
        let changed = self
            .world
            .replay
            .memory
            .iter()
            .filter(|cell| changes && cell.bytes < 8 && !is_pointer(cell))
            .take(16)
            .cloned()
            .collect::<Vec<_>>();
        let changed: Vec<Cell> = changed
            .into_iter()
            .map(|cell| Cell::new(cell.address, cell.bytes, self.world.made_up(8 * cell.bytes, false)))
            .collect();
        for cell in chosen.writes.into_iter().chain(changed).filter(|_| may_write) {
            let is_reachable = |run: &SideRun| match run.object_at(cell.address) {
                Some((object, _))
                    if matches!(self.pairing.storages[object], katdiff_ir::code::Storage::Constant(_)) =>
                {
                    false
                }
                Some(_) => run.slot_at(cell.address).is_none_or(|slot| run.escaped.contains(&slot)),
                None => katdiff_core::Replay::HEAP.contains(&cell.address) || run.code().is_mapped(cell.address, true),
            };
            if !self.runs.iter().all(is_reachable) {
                continue;
            }
            // What nothing has read or written yet may as well have been there from the start.
            let is_slot = self.runs[0].slot_at(cell.address).is_some();
            if !is_slot {
                self.world.choose(&cell);
            }
            let holds = |run: &SideRun| {
                bytes_of(&cell, self.world.target)
                    .all(|(address, byte)| run.memory.get(&address).or(self.world.bytes.get(&address)) == Some(&byte))
            };
            if is_slot || !self.runs.iter().all(holds) {
                self.runs.iter_mut().for_each(|run| run.poke(&cell));
                let [address, value] = [(cell.address, 8), (cell.value, cell.bytes)]
                    .map(|(value, bytes)| self.runs[0].shown(value, Int::signed(8 * bytes), Passed::Exactly));
                self.world.describe(format!("{text} stores at {address}"), value);
                answer.writes.push(cell);
            }
        }
        for (run, interpreter) in self.runs.iter_mut().zip(&mut self.interpreters) {
            run.answer(interpreter, &answer.results);
        }
        self.world.replay.answers.push(answer);
    }
}
