//! Follows the instructions of a function from its entry, and gives its calls their arguments and results.

use crate::elf::Image;
use crate::hints::{Callees, Hints, Shape, Tails};
use crate::lift::{self, Emitter, FLAGS, Flow, Label, Processor, REGISTERS, Value, variable, vector};
use crate::passes::{Convention, FRAME};
use crate::summaries::{Summary, destination, ends_unless_zero, resumes};
use crate::tables::{self, Target};
use katdiff_ir::code::{Call, Code, Effect, Instruction, Object, Passed, Pc, Storage, Term, TermId, VarId};
use katdiff_ir::rewrite::rewrite;
use katdiff_ir::{Int, Scalar};
use rustc_hash::FxHashMap;

/// A function may have this many instructions, and past the second number no more callees are inlined.
const MOST_INSTRUCTIONS: usize = 60_000;
const MOST_WITH_INLINING: usize = 5000;

#[derive(Clone)]
pub(crate) struct Graph {
    /// Its lines count the addresses from 1. Its frame is one object, and its registers are variables.
    pub code: Code,
    /// In ascending order.
    pub addresses: Vec<u64>,
    pub convention: Convention,
    /// The functions that it calls or jumps to, inlined or not.
    pub called: Vec<u64>,
    /// Whether a jump to a function of the binary was taken for a call.
    pub has_local_tail: bool,
    /// The addresses of the tail calls and of the calls that never return, and whether each callee returns.
    pub exits: Vec<(u64, bool)>,
    /// The addresses of all tail calls.
    pub tails: Vec<u64>,
    /// The addresses of the constants that it loads.
    pub constants_read: Vec<u64>,
    /// For the address of each jump through a table, where it leads.
    pub tables: FxHashMap<u64, Vec<u64>>,
}

/// The function itself, or one that is inlined.
#[derive(Clone, Copy)]
struct Context {
    function: u64,
    /// The caller's context, and the address at which it goes on.
    caller: Option<(usize, u64)>,
}

/// A jump to an address that is computed.
struct Computed {
    context: usize,
    line: u32,
    pc: Pc,
    /// The variable for the address, which for a table then gets the index.
    variable: VarId,
    target: Option<Target>,
}

struct Explorer<'a> {
    out: &'a Emitter<'a>,
    image: &'a Image,
    summary: &'a dyn Fn(u64) -> Summary,
    processor: &'static Processor,
    callees: &'a Callees,
    result: Option<Scalar>,
    contexts: Vec<Context>,
    labels: FxHashMap<(usize, u64), Label>,
    pending: Vec<(usize, u64)>,
    /// Of each line so far.
    addresses: Vec<u64>,
    computed: Vec<Computed>,
    called: Vec<u64>,
    has_local_tail: bool,
    exits: Vec<(u64, bool)>,
    tails: Vec<u64>,
    /// The number that the last instructions have put in the first argument's register.
    status: Option<u64>,
}

pub(crate) fn explore(image: &Image, summary: &dyn Fn(u64) -> Summary, entry: u64, hints: &Hints) -> Graph {
    let (processor, contexts) = (lift::processor(image.architecture), vec![Context { function: entry, caller: None }]);
    let out = &Emitter::new(image, processor.name);
    let convention = enter(out, processor, hints);
    let (labels, pending, addresses, computed, called, has_local_tail, exits, tails, status) = Default::default();
    let (result, callees) = (hints.result, &hints.callees);
    let mut explorer = Explorer {
        out,
        image,
        summary,
        processor,
        callees,
        result,
        contexts,
        labels,
        pending,
        addresses,
        computed,
        called,
        has_local_tail,
        exits,
        tails,
        status,
    };
    explorer.label(0, entry);
    let mut code = loop {
        while let Some((context, address)) = explorer.pending.pop() {
            explorer.run(context, address);
        }
        if let Some(code) = explorer.resolve_jumps() {
            break code;
        }
    };
    let tables = explorer.computed.drain(..).filter_map(|jump| match jump.target? {
        Target::Table { targets, .. } => Some((explorer.addresses[jump.line as usize - 1], targets)),
        _ => None,
    });
    let tables = tables.collect();
    let mut addresses = explorer.addresses.clone();
    addresses.sort_unstable();
    addresses.dedup();
    for (_, line) in code.instructions.iter_mut().filter(|each| each.1 > 0) {
        *line = addresses.partition_point(|&address| address <= explorer.addresses[*line as usize - 1]) as u32;
    }
    Graph {
        code,
        addresses,
        convention,
        called: explorer.called,
        has_local_tail: explorer.has_local_tail,
        exits: explorer.exits,
        tails: explorer.tails,
        constants_read: out.constants_read.take(),
        tables,
    }
}

/// Puts the parameters where the calling convention has them. Every other register is a parameter after those.
fn enter(out: &Emitter, processor: &'static Processor, hints: &Hints) -> Convention {
    let parameter = |name: &str| {
        let mut code = out.code.borrow_mut();
        let variable = code.add_variable(name, Int::U64);
        code.parameters.push(variable);
        variable
    };
    out.code.borrow_mut().objects.push(Object {
        name: "the frame".into(),
        key: String::new(),
        storage: Storage::Slot(None),
    });
    let own: Vec<VarId> = hints.parameters.iter().map(|each| parameter(&each.0)).collect();
    let first_register = out.code.borrow().variables.next_idx();
    (0..REGISTERS).for_each(|register| _ = parameter(&(processor.name)(register)));
    processor.registers().for_each(|register| out.set(register, out.get(first_register + register)));
    FLAGS.for_each(|flag| out.set(flag, out.undefined(1)));
    forget_extension(out);
    out.set(processor.stack_pointer, Value::new(&out.code, |code| code.add_term(Term::Address(FRAME), Int::U64)));
    let (mut integers, mut floats) = (processor.arguments.iter(), (0..Processor::FLOAT_ARGUMENTS as u32).map(vector));
    let mut top = processor.stack_arguments();
    for (&variable, &(_, kind)) in own.iter().zip(&hints.parameters) {
        let mut value = out.get(variable);
        if kind == Scalar::Int(Int::BOOL) {
            value = value.with_part(0, value.cut(8) & 1);
        }
        if let Scalar::Int(int) = kind
            && int.bits < 32
            && processor.extends_arguments
            && hints.are_extended
        {
            value = value.with_part(0, value.cut(int.bits.max(8)).resize(int.signed, 32));
        }
        match kind {
            Scalar::Int(_) if let Some(&register) = integers.next() => out.set(register, value),
            Scalar::Float(_) if let Some(register) = floats.next() => out.set(register, value),
            Scalar::Int(int) => {
                out.store(out.get(processor.stack_pointer) + top, value.cut(int.bits.max(32).next_power_of_two()));
                top += 8;
            }
            Scalar::Float(_) => out.stuck("is in a function that takes floats on the stack, which has no model"),
        }
    }
    Convention { processor, first_register, stack_arguments: processor.stack_arguments() as i64..top as i64 }
}

fn forget_extension(out: &Emitter) {
    (FLAGS.end - 2..FLAGS.end).for_each(|flag| out.set(flag, out.number(0, 1)));
}

impl<'a> Explorer<'a> {
    fn label(&mut self, context: usize, address: u64) -> Label {
        *self.labels.entry((context, address)).or_insert_with(|| {
            self.pending.push((context, address));
            self.out.label()
        })
    }

    /// Lifts instructions up to one that does not go on to the next.
    fn run(&mut self, context: usize, mut address: u64) {
        let (out, image) = (self.out, self.image);
        let mut label = self.label(context, address);
        if out.is_put(label) {
            return;
        }
        self.status = None;
        while !out.is_put(label) {
            out.put(label);
            self.addresses.push(address);
            out.begin(self.addresses.len() as u32);
            if self.addresses.len() > MOST_INSTRUCTIONS {
                return out.stuck(&format!("is past the limit of {MOST_INSTRUCTIONS} instructions"));
            }
            let start = out.pc();
            let Some((length, flow)) =
                image.code_from(address).and_then(|bytes| (self.processor.lift)(out, bytes, address))
            else {
                return out.stuck("has no model");
            };
            self.note_status(start);
            let next = address + length;
            match flow {
                Flow::Next => {}
                Flow::Return => return self.leave(context),
                Flow::Jump(target) if let Some(target) = target.known() => return self.jump(context, target),
                Flow::Jump(target) => return self.jump_later(context, target),
                Flow::Branch(cond, target) if self.is_tail_call(context, target, true) => {
                    out.only_if(cond, || self.jump(context, target))
                }
                Flow::Branch(cond, target) => {
                    self.called.extend(image.starts_function(target).then_some(target));
                    out.emit(Instruction::Branch(cond.term, [self.label(context, next), self.label(context, target)]));
                }
                Flow::Call(target) if self.inline(context, target, next) || !self.call(target, false) => return,
                Flow::Call(_) if image.is_last(address, next) => {
                    return out.stuck("ends its function, but the callee is not known never to return");
                }
                Flow::Call(_) => {}
            }
            (address, label) = (next, self.label(context, next));
        }
        out.emit(Instruction::Jump(label));
    }

    fn note_status(&mut self, start: Pc) {
        let code = self.out.code.borrow();
        for (instruction, _) in &code.instructions[start..] {
            if let Instruction::Assign(variable, value) = *instruction
                && variable == self.processor.arguments[0]
            {
                self.status = if let Term::Constant(number) = code.term(value).0 { Some(number) } else { None };
            }
        }
    }

    fn is_tail_call(&self, context: usize, target: u64, is_conditional: bool) -> bool {
        let image = self.image;
        let is_named = match self.callees.tails {
            Tails::Named => self.callees.shapes.contains_key(&target),
            Tails::None => false,
            Tails::Certain if is_conditional && image.symbols_at(target).next().is_none() => false,
            Tails::All | Tails::Certain => image.starts_function(target),
        };
        image.is_stub(target)
            || image.import_at(target).is_some()
            || is_named && target != self.contexts[context].function
    }

    fn jump(&mut self, context: usize, target: u64) {
        if self.is_tail_call(context, target, false) {
            self.has_local_tail |= self.image.has_code_at(target);
            return self.tail_call(context, self.out.number(target, 64));
        }
        self.called.extend(self.image.starts_function(target).then_some(target));
        self.out.emit(Instruction::Jump(self.label(context, target)));
    }

    fn tail_call(&mut self, context: usize, target: Value<'a>) {
        self.tails.push(self.addresses[self.out.line() as usize - 1]);
        if self.call(target, true) {
            self.leave(context);
        }
    }

    fn leave(&mut self, context: usize) {
        let (out, processor) = (self.out, self.processor);
        let Some((caller, next)) = self.contexts[context].caller else {
            return out.emit(Instruction::Return(self.result.map(|result| match result {
                Scalar::Int(int) => (out.get(processor.result).cut(int.bits.max(8)).term, Passed::Register),
                Scalar::Float(bits) => (out.get(vector(0)).cut(bits).term, Passed::FloatRegister),
            })));
        };
        let target =
            processor.link.map_or_else(|| out.load(out.get(processor.stack_pointer), 64), |link| out.get(link));
        out.set(processor.stack_pointer, out.get(processor.stack_pointer) + processor.stack_arguments());
        out.only_if(!target.equals(out.number(next, 64)), || out.stuck("may return to another place than its call"));
        out.emit(Instruction::Jump(self.label(caller, next)));
    }

    /// False if the call stays one.
    fn inline(&mut self, context: usize, target: Value, next: u64) -> bool {
        let (out, stack_pointer) = (self.out, self.processor.stack_pointer);
        let Some(callee) = target.known().map(|target| destination(self.image, target)) else { return false };
        let mut open = std::iter::successors(Some(self.contexts[context]), |each| Some(self.contexts[each.caller?.0]));
        if !self.callees.inlines
            || self.callees.shapes.contains_key(&callee)
            || !self.image.has_code_at(callee)
            || self.addresses.len() > MOST_WITH_INLINING
            || open.any(|each| each.function == callee)
        {
            return false;
        }
        out.set(stack_pointer, out.get(stack_pointer) - self.processor.stack_arguments());
        match self.processor.link {
            Some(link) => out.set(link, out.number(next, 64)),
            None => out.store(out.get(stack_pointer), out.number(next, 64)),
        }
        self.called.push(callee);
        self.contexts.push(Context { function: callee, caller: Some((context, next)) });
        out.emit(Instruction::Jump(self.label(self.contexts.len() - 1, callee)));
        true
    }

    fn arguments(&self, shape: &Shape, is_tail: bool) -> Vec<(TermId, Passed)> {
        let (out, processor) = (self.out, self.processor);
        let integers = shape.integers.iter().enumerate().map(|(at, &width)| {
            let value = processor.arguments.get(at).map(|&register| out.get(register)).unwrap_or_else(|| {
                let offset =
                    8 * (at - processor.arguments.len()) as u64 + if is_tail { processor.stack_arguments() } else { 0 };
                out.load(out.get(processor.stack_pointer) + offset, width)
            });
            (value.cut(width).term, Passed::Register)
        });
        let floats = (0..Processor::FLOAT_ARGUMENTS as u32).zip(&shape.floats);
        integers
            .chain(floats.map(|(at, &width)| (out.get(vector(at)).cut(width).term, Passed::FloatRegister)))
            .collect()
    }

    /// False if it does not return.
    fn call(&mut self, target: Value<'a>, is_tail: bool) -> bool {
        let (out, processor, image) = (self.out, self.processor, self.image);
        let callee = target.known().map(|target| destination(self.image, target));
        if callee.is_some_and(|callee| resumes(image, callee)) {
            out.stuck("calls a function that returns twice, which has no model");
            return false;
        }
        let shape = callee
            .map_or(&self.callees.widest, |callee| self.callees.shapes.get(&callee).unwrap_or(&self.callees.other));
        let mut summary = callee.map_or(Summary::ANYTHING, self.summary);
        summary.written |= if callee == target.known() { 0 } else { u128::MAX };
        let mut call = Call {
            name: callee
                .filter(|_| shape.name.is_empty())
                .map_or_else(|| shape.name.clone(), |callee| image.name_of(callee)),
            callee: callee.map_or(target, |callee| out.number(callee, 64)).term,
            kinds: String::new(),
            arguments: self.arguments(shape, is_tail),
            results: Vec::new(),
            effect: Effect::Ends,
            declared: None,
        };
        self.called.extend(callee);
        let status = self.status.take();
        let is_fatal = callee.is_some_and(|callee| ends_unless_zero(image, callee))
            && status.is_some_and(|status| status as u32 != 0);
        let returns = summary.returns && !is_fatal;
        self.exits.extend(
            self.addresses.last().filter(|_| callee.is_some() && (is_tail || !returns)).map(|&at| (at, returns)),
        );
        if shape.ends || !summary.returns {
            out.emit(Instruction::Call(call.into()));
            return false;
        }
        if callee.is_some_and(|callee| ends_unless_zero(image, callee)) {
            out.only_if(out.get(processor.arguments[0]).cut(32).cut(1), || {
                out.emit(Instruction::Call(call.clone().into()))
            });
            // What follows is then some other code.
            if is_fatal {
                out.stuck("is not expected to return");
                return false;
            }
        }
        let is_lost = |&register: &VarId| match processor.link == Some(register) {
            true => !is_tail,
            false => {
                summary.written >> register.raw() & 1 == 1
                    && register != processor.stack_pointer
                    && !processor.preserved.contains(&register)
            }
        };
        let given = [processor.result, variable(vector(0))];
        call.results.extend(given.map(|register| if is_lost(&register) { register } else { out.temporary(64) }));
        call.results.extend(processor.registers().filter(|register| is_lost(register) && !given.contains(register)));
        out.emit(Instruction::Call(
            Call { effect: if shape.only_reads { Effect::Reads } else { Effect::Any }, ..call }.into(),
        ));
        FLAGS.for_each(|flag| out.set(flag, out.undefined(1)));
        forget_extension(out);
        true
    }

    /// Where it leads is known only once the code before it is.
    fn jump_later(&mut self, context: usize, target: Value) {
        let variable = self.out.code.borrow_mut().add_variable("", Int::U64);
        self.out.set(variable, target);
        self.computed.push(Computed {
            context,
            line: self.addresses.len() as u32,
            pc: self.out.pc(),
            variable,
            target: None,
        });
        self.out.stuck("jumps to a place that could not be found");
    }

    /// Gives the computed jumps their targets. Once that adds no more code, it gives the whole.
    fn resolve_jumps(&mut self) -> Option<Code> {
        let (out, mut code) = (self.out, self.out.finished());
        let sites = self.computed.iter().map(|each| (each.pc, each.variable, self.addresses[each.line as usize - 1]));
        let found = tables::targets(&code, self.image, &Vec::from_iter(sites));
        if self.computed.iter().all(|each| each.target.is_some()) {
            // All that can be reached is known now, and a table counts only if it is still the same.
            code.reasons.push("jumps through a table that could not be read".into());
            let mut indices = FxHashMap::<Pc, Vec<Instruction>>::default();
            for (site, target) in self.computed.iter_mut().zip(found) {
                match target {
                    _ if site.target.as_ref() != Some(&target) => {
                        site.target = Some(Target::Unknown);
                        code.instructions[site.pc].0 = Instruction::Stuck(code.reasons.last_idx())
                    }
                    Target::Table { at, index, .. } => {
                        indices.entry(at).or_default().push(Instruction::Assign(site.variable, index));
                        // The address is no longer needed, but it still counts as read.
                        let unused = code.add_variable("", Int::U64);
                        if let Instruction::Assign(variable, _) = &mut code.instructions[site.pc - 1].0 {
                            *variable = unused;
                        }
                    }
                    _ => {}
                }
            }
            rewrite(&mut code, |_, pc, instruction, output| {
                output.extend(indices.remove(&pc).into_iter().flatten().chain([instruction]))
            });
            return Some(code);
        }
        for (number, target) in found.into_iter().enumerate() {
            let Computed { context, line, pc, variable, target: None } = self.computed[number] else { continue };
            let label = out.label();
            out.put(label);
            out.begin(line);
            let jump = match &target {
                Target::Table { targets, .. } => {
                    out.stuck("may jump through an entry beyond its table");
                    let cases = (0..).zip(targets).map(|(index, &target)| (index, index, self.label(context, target)));
                    Instruction::Switch(out.get(variable).term, cases.collect(), label)
                }
                Target::Function => {
                    self.tail_call(context, out.get(variable));
                    Instruction::Jump(label)
                }
                Target::Unknown => code.instructions[pc].0.clone(),
            };
            out.code.borrow_mut().instructions[pc].0 = jump;
            self.computed[number].target = Some(target);
        }
        None
    }
}
