//! A function that is lifted with no text to say what it takes, passes and returns. All that is inferred from its code.

use crate::arity::Arity;
use crate::binary::Binary;
use crate::graph::Graph;
use crate::hints::{Callees, Hints, Tails};
use crate::lift::{Processor, vector};
use crate::lifted::Lifted;
use crate::passes::{
    Analysis, Base, Demand, Known, Origins, Registers, Touch, bit, bits, frame_of, liveness, origins, predecessors,
};
use crate::summaries::library_function;
use katdiff_ir::code::{Access, Code, Instruction, Passed, Pc, TermId, VarId};
use katdiff_ir::rewrite::{add_stuck, rewrite};
use katdiff_ir::{Int, Operator};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// How many calls deep a callee is followed to see what it reads.
const DEPTH: u8 = 2;
/// So many bytes above its return address may be a function's arguments.
pub(crate) const STACK_ARGUMENTS: i64 = 4096;

/// A call.
struct Site {
    /// Empty for a call through a pointer.
    name: String,
    callee: Option<u64>,
    arity: Arity,
    registers: Registers,
    /// How far above the stack pointer its arguments start.
    distance: u64,
    /// Each word there that seems to be stored for it.
    stored: Vec<Origins>,
}

pub struct Draft<'a> {
    binary: &'a Binary,
    entry: u64,
    graph: Graph,
    sites: BTreeMap<Pc, Site>,
    returns: Vec<Registers>,
    /// Each callee with the registers that are read after its call.
    pub(crate) uses: Vec<(u64, u128)>,
}

/// What both sides of a comparison must agree on, where the arguments of a callee are not known.
#[derive(Default)]
pub struct Guesses {
    /// By callee and register, for all calls together.
    origins: FxHashMap<(String, VarId), Origins>,
    /// The same by position on the stack.
    stored: FxHashMap<(String, usize), Origins>,
    /// The registers in which the function may get a parameter, and how many words it may get on the stack.
    parameters: u128,
    words: usize,
}

/// A register in which a function may leave its result.
#[derive(Clone, Copy)]
pub struct Returned {
    pub register: VarId,
    pub width: u8,
    /// Whether that width comes from an instruction, and is not only the most that it can be.
    pub is_written_whole: bool,
    pub is_certain: bool,
}

fn passed_as(register: VarId, is_certain: bool) -> Passed {
    match (register.raw() >= vector(0), is_certain) {
        (false, true) => Passed::Exactly,
        (false, false) => Passed::Register,
        (true, true) => Passed::Float,
        (true, false) => Passed::FloatRegister,
    }
}

/// What a call of a library function passes. `text` gives the string that the argument at a position points to.
pub fn arity_in_library<'t>(binary: &Binary, callee: u64, text: impl Fn(usize) -> Option<&'t [u8]>) -> Option<Arity> {
    let function = library_function(&binary.image, callee)?;
    let mut parameters = function.parameters(Int::U64);
    let format = parameters.len().checked_sub(1).and_then(text);
    let asked = format.and_then(|format| function.formatted(format, Int::U64));
    let is_open = function.is_variadic() && asked.is_none();
    parameters.extend(asked.into_iter().flatten());
    Some(Arity::of_prototype(binary.processor, &parameters, is_open))
}

/// The words from `start` on that are stored on the way to a call, and that seem to be for it alone.
fn stored_for(
    code: &Code,
    before: &[Vec<Pc>],
    touches: &[Touch],
    states: &FxHashMap<Pc, Registers>,
    call: Pc,
    start: i64,
) -> Vec<Origins> {
    let is_loaded = |store: &Touch| touches.iter().any(|load| !load.is_store && load.overlaps(&store.range));
    // A tail call takes over the function's own arguments, and leaves those in place that are right already.
    let is_in_place = start >= 0;
    let may_count = |store: &&Touch| {
        store.is_store
            && store.range.start >= start
            && !store.is_bookkeeping
            && (is_in_place || store.range.start < 0 && store.base != Base::FramePointer)
    };
    let stores = Vec::from_iter(touches.iter().filter(may_count));
    if !stores.iter().any(|store| is_in_place || store.range.start == start) {
        return Vec::new();
    }
    let (mut seen, mut pending) = (FxHashSet::default(), before[call.index()].clone());
    while let Some(pc) = pending.pop() {
        if (is_in_place || !matches!(code.instructions[pc].0, Instruction::Call(_))) && seen.insert(pc) {
            pending.extend(&before[pc.index()]);
        }
    }
    let mut words = BTreeMap::<i64, Origins>::new();
    for store in stores.into_iter().filter(|store| seen.contains(&store.pc)) {
        let (is_push, bytes) = (store.base == Base::Push, store.range.start - start..store.range.end - start);
        if let (Instruction::Store(_, value), Some(state)) = (&code.instructions[store.pc].0, states.get(&store.pc))
            && (is_in_place || is_push || !is_loaded(store))
        {
            for byte in bytes.clone().filter(|&byte| byte < STACK_ARGUMENTS && (byte % 8 == 7 || byte + 1 == bytes.end))
            {
                let word = words.entry(byte / 8).or_default();
                *word = word.with(state.of_stored(
                    code,
                    *value,
                    (byte % 8 + 1) as u8,
                    is_push && bytes.end - bytes.start == 8,
                ));
            }
        }
    }
    match words.last_key_value() {
        Some((&last, _)) if is_in_place => (0..=last).map(|at| words.get(&at).copied().unwrap_or_default()).collect(),
        _ => (0..).map_while(|at| words.get(&at).copied()).collect(),
    }
}

impl<'a> Draft<'a> {
    /// `arity` says what a callee reads that has code in the binary.
    pub fn new(binary: &'a Binary, entry: u64, callees: Callees, arity: &dyn Fn(u64) -> Arity) -> Self {
        let (image, processor) = (&binary.image, binary.processor);
        let mut graph = binary.explore(entry, &Hints { callees, ..Hints::default() });
        graph.convention.stack_arguments.end += STACK_ARGUMENTS;
        let (code, analysis, mut callees) = (&graph.code, Analysis::of_numbers(image), FxHashMap::default());
        analysis.visit(code, &analysis.entries(code), |facts, pc, instruction| {
            let Instruction::Call(call) = instruction else { return };
            let callee = analysis.evaluate(code, facts, call.callee).and_then(Known::number);
            let callee = callee.map(|target| binary.destination(target));
            let text = |at: usize| {
                image
                    .constants_from(facts.get(*processor.arguments.get(at)?)?.number()?)?
                    .split(|&byte| byte == 0)
                    .next()
            };
            let known = callee.and_then(|callee| match binary.has_code_at(callee) {
                true => Some(arity(callee)),
                false => arity_in_library(binary, callee, text),
            });
            callees.insert(pc, (callee, known.unwrap_or_else(|| Arity::unknown(processor))));
        });
        let live = liveness(code, processor, |pc| callees.get(&pc).map_or(0, |each| each.1.registers(processor)));
        let ((touches, tops), before) = (frame_of(code, image, &graph.convention), predecessors(code));
        let (mut sites, mut returns, mut uses) = (BTreeMap::new(), Vec::new(), Vec::new());
        let states = origins(code, image, processor, &live);
        for (&pc, &registers) in &states {
            let Some((callee, arity)) = callees.remove(&pc) else {
                returns.extend(matches!(code.instructions[pc].0, Instruction::Return(_)).then_some(registers));
                continue;
            };
            let is_tail = graph.tails.contains(&graph.addresses[code.instructions[pc].1 as usize - 1]);
            let distance = if is_tail { processor.stack_arguments() } else { 0 };
            let top = tops.get(&pc).filter(|_| arity.is_stack_open);
            let stored = top
                .map_or(Vec::new(), |top| stored_for(code, &before.raw, &touches, &states, pc, top + distance as i64));
            let name = callee.map_or(String::new(), |callee| image.name_of(callee));
            // All is live before an instruction without a model.
            let used = live[pc] & bits(code.instructions[pc].0.results().iter().copied());
            uses.extend(callee.filter(|_| live[pc] >> 127 == 0).map(|callee| (callee, used)));
            sites.insert(pc, Site { name, callee, arity, registers, distance, stored });
        }
        Draft { binary, entry, graph, sites, returns, uses }
    }

    /// With every call as it stands.
    pub(crate) fn alone(binary: &'a Binary, entry: u64, arity: &dyn Fn(u64) -> Arity) -> Self {
        Draft::new(binary, entry, Callees { tails: Tails::Certain, ..Callees::default() }, arity)
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.graph
    }

    /// With what its callees read.
    pub fn of(binary: &'a Binary, entry: u64) -> Self {
        Draft::alone(binary, entry, &|callee| arity(binary, callee))
    }

    /// For each call whose arguments are not known: the callee, and how many integers the code seems to set for it.
    pub fn open_calls(&self) -> impl Iterator<Item = (Option<u64>, &str, usize)> {
        self.sites.values().filter(|site| site.arity.open != 0).map(|site| {
            let chosen =
                Draft::chosen(site, self.binary.processor.arguments, &site.arity.integers, &Guesses::default());
            let count = chosen.iter().rposition(|each| each.is_some_and(|each| each.2)).map_or(0, |last| last + 1);
            (site.callee, site.name.as_str(), count)
        })
    }

    /// The functions that it still calls.
    pub fn callees(&self) -> BTreeSet<u64> {
        self.uses.iter().map(|each| each.0).collect()
    }

    /// The registers that any of these versions of a function seems to return. It may get parameters in `parameters`,
    /// and its callers read `used`.
    pub fn results(drafts: &[&Draft], parameters: u128, used: u128) -> Vec<Returned> {
        let processor = drafts[0].binary.processor;
        let candidate = |&register: &VarId| {
            let all = drafts.iter().flat_map(|draft| &draft.returns).map(|each| each.of(register));
            let origins = all.fold(Origins::default(), Origins::with);
            let is_set = |each: &Registers| {
                let own = each.of(register);
                !own.has(Origins::CLOBBERED) && (!own.has(Origins::ENTRY) || parameters & bit(register) != 0)
            };
            let is_certain = origins.has(Origins::UNREAD) || used & bit(register) != 0;
            let is_always_set = |draft: &&Draft| draft.returns.iter().all(is_set);
            let is_first = register == processor.result || register.raw() == vector(0);
            // What is only set on some paths may have been meant for a call on another.
            let is_certain = is_certain && (drafts.iter().any(is_always_set) || used & bit(register) != 0);
            let is_possible = is_first && (drafts.iter().all(is_always_set) || origins.has(Origins::UNREAD));
            (is_certain || is_possible).then_some(Returned {
                register,
                width: origins.width(),
                is_written_whole: origins.has(Origins::WHOLE),
                is_certain,
            })
        };
        let mut found = Vec::from_iter(processor.results.iter().filter_map(candidate));
        // Only a struct comes back in two registers, and then the first of its kind is used.
        let kinds =
            Vec::from_iter(found.iter().filter(|each| each.is_certain).map(|each| each.register.raw() >= vector(0)));
        found.retain(|each| each.is_certain || kinds.is_empty() || kinds.contains(&(each.register.raw() >= vector(0))));
        found
    }

    /// The registers of one kind that a call passes, each with its width and whether it certainly is an argument.
    /// `None` only holds a place.
    fn chosen(site: &Site, registers: &[VarId], widths: &[u8], guesses: &Guesses) -> Vec<Option<(VarId, u8, bool)>> {
        let (mut chosen, mut count, mut is_broken) = (Vec::new(), 0, false);
        for (at, &register) in registers.iter().enumerate() {
            let (read, own) = (widths.get(at).copied().unwrap_or(0), site.registers.of(register));
            if site.arity.open & bit(register) == 0 {
                chosen.push((read > 0).then_some((register, read, true)));
                count = if read > 0 { at + 1 } else { count };
                continue;
            }
            let all = guesses.origins.get(&(site.name.clone(), register)).copied().unwrap_or(own);
            // Arguments fill the registers from the first on.
            is_broken |= own.has(Origins::CLOBBERED);
            let is_meant = own.has(Origins::UNREAD);
            let may_be_passed_on = guesses.parameters & bit(register) != 0 || all.has(Origins::UNREAD);
            if read > 0 || is_meant || !is_broken && (own != Origins::ENTRY || may_be_passed_on) {
                count = at + 1;
            }
            let is_certain = read > 0 || is_meant && !is_broken;
            chosen
                .iter_mut()
                .flatten()
                .for_each(|earlier: &mut (VarId, u8, bool)| earlier.2 |= is_certain && !is_broken);
            chosen.push(Some((register, all.width().max(read), is_certain)));
        }
        chosen.truncate(count);
        chosen
    }

    /// Gives a call its arguments, after the loads of those on the stack.
    fn arguments(&self, code: &mut Code, site: &Site, guesses: &Guesses) -> (Vec<Instruction>, Vec<(TermId, Passed)>) {
        let (processor, floats) = (self.binary.processor, Vec::from_iter(Processor::floats()));
        let mut integers = Draft::chosen(site, processor.arguments, &site.arity.integers, guesses);
        let read = site.arity.integers.get(processor.arguments.len()..).unwrap_or_default();
        let is_full = site.distance == processor.stack_arguments() && integers.len() == processor.arguments.len();
        let passed_on = if is_full && site.arity.is_stack_open { guesses.words } else { 0 };
        let mut loads = Vec::new();
        for at in 0..read.len().max(site.stored.len()).max(passed_on) {
            integers.resize(integers.len().max(processor.arguments.len()), None);
            let stored = site.stored.get(at).map(|_| guesses.stored[&(site.name.clone(), at)].width());
            let known = read.get(at).copied().filter(|&width| width > 0).or(stored);
            integers.push(known.or((at < passed_on).then_some(64)).map(|width| {
                let (word, top) = (code.add_variable("", Int::unsigned(width)), code.read(processor.stack_pointer));
                let address = code.with_constant(Operator::Add, top, site.distance + 8 * at as u64);
                loads
                    .push(Instruction::Load(word, Box::new(Access { address, blob: None, whole: None, lvalue: None })));
                (word, width, known.is_some())
            }));
        }
        let classes =
            [(integers, processor.result), (Draft::chosen(site, &floats, &site.arity.floats, guesses), floats[0])];
        let all = classes.into_iter().flat_map(|(all, class)| all.into_iter().map(move |each| (each, class)));
        let arguments = all.map(|(each, class)| match each {
            Some((variable, width, is_certain)) => {
                let value = code.read(variable);
                (code.convert(value, Int::unsigned(width)), passed_as(class, is_certain))
            }
            None => (code.constant(0, Int::U64), passed_as(class, false)),
        });
        (loads, arguments.collect())
    }

    /// With the arguments of its calls, and with one of its results.
    pub fn lifted(&self, guesses: &Guesses, result: Option<Returned>) -> Lifted<'a> {
        self.with(|code, site| self.arguments(code, site, guesses), &Vec::from_iter(result))
    }

    fn with(
        &self,
        arguments: impl Fn(&mut Code, &Site) -> (Vec<Instruction>, Vec<(TermId, Passed)>),
        results: &[Returned],
    ) -> Lifted<'a> {
        let (mut graph, hidden) = (self.graph.clone(), self.binary.processor.result_address);
        rewrite(&mut graph.code, |code, pc, mut instruction, output| {
            match (&mut instruction, self.sites.get(&pc)) {
                (_, Some(site))
                    if site.arity.is_unconventional
                        || site.arity.open != 0
                            && hidden.is_some_and(|each| site.registers.of(each).has(Origins::UNREAD)) =>
                {
                    instruction = add_stuck(code, "passes something in a register that is for no argument".into())
                }
                (Instruction::Call(call), Some(site)) => {
                    let loads;
                    (loads, call.arguments) = arguments(code, site);
                    output.extend(loads);
                }
                (Instruction::Return(value), _) => {
                    for &Returned { register, width, is_certain, .. } in results {
                        let whole = code.read(register);
                        let new = (code.convert(whole, Int::unsigned(width)), passed_as(register, is_certain));
                        // A return has one value. The others are only there to be needed.
                        output.extend(value.replace(new).map(|earlier| Instruction::Escape(earlier.0)));
                    }
                }
                _ => {}
            }
            output.push(instruction);
        });
        Lifted::of(self.binary, self.entry, graph)
    }

    /// What the function reads: at least what it needs for what is certain, and at most what it needs for all else.
    fn arity(&self) -> Arity {
        let (processor, guesses) = (self.binary.processor, Guesses::new(&[self], &[]));
        let mut results = Draft::results(&[self], 0, 0);
        results.retain(|each| each.is_certain);
        let certain = |code: &mut Code, site: &Site| {
            let (loads, mut arguments) = self.arguments(code, site, &guesses);
            arguments.retain(|each| !each.1.is_register());
            // What is passed on untouched to a callee that is not known has only a guess for its width.
            arguments
                .iter_mut()
                .filter(|_| site.arity.open != 0)
                .for_each(|each| each.0 = code.convert(each.0, Int::unsigned(code.term(each.0).1.bits.min(32))));
            (loads, arguments)
        };
        let possible = |code: &mut Code, site: &Site| {
            let (loads, mut arguments) = self.arguments(code, site, &guesses);
            let open = processor.registers().filter(|&each| site.arity.open & bit(each) != 0);
            arguments.extend(open.map(|register| (code.read(register), Passed::Register)));
            (loads, arguments)
        };
        let firsts = [processor.result, VarId::from_raw(vector(0))];
        let more = firsts.into_iter().filter(|_| results.is_empty());
        let all = Vec::from_iter(results.iter().copied().chain(more.map(|register| Returned {
            register,
            width: 64,
            is_written_whole: false,
            is_certain: false,
        })));
        let [least, most] = [self.with(certain, &results), self.with(possible, &all)].map(|lifted| {
            let slots = lifted.escaping();
            let code = lifted.resolved(&slots).0;
            let is_whole = !code.instructions.iter().any(|each| matches!(each.0, Instruction::Stuck(_)));
            let mut needs = FxHashMap::<String, u64>::default();
            for (variable, bits) in Demand::default().at_entry(&code) {
                *needs.entry(code.variables[variable].name.clone()).or_default() |= bits;
            }
            (needs, is_whole, slots.iter().any(|slot| slot.range.start >= 0))
        });
        // It takes the address of its arguments, as a variadic function does.
        if most.2 {
            return Arity::unknown(processor);
        }
        let width = |needs: &FxHashMap<String, u64>, name: &str| {
            needs.get(name).map_or(0, |bits| (64 - bits.leading_zeros() as u8).next_power_of_two().max(8))
        };
        let of = |needs, register: VarId| width(needs, &(processor.name)(register.raw()));
        let mut arity = Arity::default();
        arity.integers.extend(processor.arguments.iter().map(|&register| of(&least.0, register)));
        arity.floats.extend(Processor::floats().map(|register| of(&least.0, register)));
        for name in most.0.keys() {
            let offset = name.strip_prefix("stack[").and_then(|rest| rest.strip_suffix(']')?.parse::<u64>().ok());
            let Some(offset) = offset.and_then(|offset| offset.checked_sub(processor.stack_arguments())) else {
                continue;
            };
            let at = processor.arguments.len() + offset.min(STACK_ARGUMENTS as u64) as usize / 8;
            arity.integers.resize(arity.integers.len().max(at + 1), 0);
            arity.integers[at] = arity.integers[at].max(if offset % 8 == 0 { width(&most.0, name) } else { 64 });
        }
        let conventional = Arity::unknown(processor).open;
        let may_read_more = |&register: &VarId| !most.1 || of(&most.0, register) > of(&least.0, register);
        arity.open = conventional & bits(processor.registers().filter(may_read_more));
        arity.is_stack_open = !most.1
            || self.sites.values().any(|site| site.arity.is_stack_open && site.distance == processor.stack_arguments());
        let mut others = processor.registers().filter(|&each| each.raw() < vector(0) && conventional & bit(each) == 0);
        arity.is_unconventional = others.any(|register| register != processor.result && of(&least.0, register) > 0);
        arity
    }
}

impl Guesses {
    /// For some versions of a function, and what those read.
    pub fn new(drafts: &[&Draft], arities: &[Arity]) -> Self {
        let (mut guesses, processor) = (Guesses::default(), drafts[0].binary.processor);
        for site in drafts.iter().flat_map(|draft| draft.sites.values()) {
            for (at, &own) in site.stored.iter().enumerate() {
                let all = guesses.stored.entry((site.name.clone(), at)).or_default();
                *all = all.with(own);
            }
            for register in processor.registers().filter(|&each| site.arity.open & bit(each) != 0) {
                let all = guesses.origins.entry((site.name.clone(), register)).or_default();
                *all = all.with(site.registers.of(register));
            }
        }
        for arity in arities {
            guesses.parameters |= arity.registers(processor);
            guesses.words = guesses.words.max(arity.integers.len().saturating_sub(processor.arguments.len()));
        }
        guesses
    }

    pub fn parameters(&self) -> u128 {
        self.parameters
    }
}

/// What a function of the binary or of the C library reads.
pub fn arity(binary: &Binary, function: u64) -> Arity {
    arity_in_library(binary, function, |_| None).unwrap_or_else(|| arity_within(binary, function, DEPTH))
}

fn arity_within(binary: &Binary, function: u64, depth: u8) -> Arity {
    if depth == 0 || !binary.has_code_at(function) {
        return Arity::unknown(binary.processor);
    }
    binary.remembered_arity((function, depth), || {
        Draft::alone(binary, function, &|callee| arity_within(binary, callee, depth - 1)).arity()
    })
}
