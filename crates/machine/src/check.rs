//! Compares one function of a binary with a routine.

use crate::binary::Binary;
use crate::callees::{Callees, Shape, Tails};
use crate::entry_registers;
use crate::graph::Graph;
use crate::lift::UNDEFINED;
use crate::link::{Linker, fold};
use crate::listing::Listing;
use crate::passes::{
    Demand, FRAME, Placement, Slot, Touch, addresses_taken, escapes, inline_conditions, placements, resolve,
};
use crate::skeleton::{self, Primitives};
use crate::survey::Survey;
use katdiff_core::{Budget, Error, Options, Outcome, Reason, Side, Verdict};
use katdiff_ir::Routine;
use katdiff_ir::code::{Code, Instruction, Object, Storage, Term, VarId};
use katdiff_ir::rewrite::{add_stuck, rewrite};
use katdiff_prover as values;
use katdiff_prover::Effort;
use katdiff_skeleton::Vocabulary;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// How often slots are added for addresses that the text has no local for.
const ROUNDS: usize = 3;

/// Both sides, under one proposal of where the text's locals lie.
struct Pair {
    machine: Code,
    text: Code,
    /// Why a proof would not be enough.
    doubt: Option<String>,
}

/// The function, under one choice of which jumps are calls.
struct Reading<'a> {
    graph: Graph,
    listing: Listing<'a>,
    placements: Vec<Placement>,
    /// The pair of the first placement.
    likeliest: Option<Pair>,
}

/// A function of a binary, and a routine that should do the same.
pub struct Check<'a> {
    binary: &'a Binary,
    routine: &'a Routine,
    linker: Linker<'a>,
    text: Code,
    /// Those that the text reads at the entry, as further parameters.
    registers: Vec<VarId>,
    /// The likeliest first.
    readings: Vec<Reading<'a>>,
}

fn count_calls(code: &Code) -> usize {
    code.instructions.iter().filter(|each| matches!(each.0, Instruction::Call(_))).count()
}

/// Drops what nothing needs while the frame is still there.
fn prune(graph: &mut Graph) {
    let processor = graph.convention.processor;
    let at_returns =
        Vec::from_iter(processor.preserved.iter().copied().chain(processor.link).chain([processor.stack_pointer]));
    inline_conditions(&mut graph.code);
    Demand { at_calls: &[processor.stack_pointer], at_returns: &at_returns, clears: false }.apply(&mut graph.code);
}

fn propose_placements(binary: &Binary, graph: &Graph, text: &Code) -> Vec<Placement> {
    let resolved = |slots: &[Slot]| {
        let (mut code, touches) = resolve(&graph.code, &binary.image, &graph.convention, slots);
        Demand::default().apply(&mut code);
        (code, touches)
    };
    let ((bare, touches), top) = (resolved(&[]), graph.convention.stack_arguments.end);
    let first = placements(&bare, &touches, &BTreeSet::new(), top, text);
    let slots =
        first[0].slots.iter().map(|(slot, range)| Slot { range: range.clone(), object: text.objects[*slot].clone() });
    let slots: Vec<Slot> = slots.collect();
    let count = text.objects.iter().filter(|object| matches!(object.storage, Storage::Slot(_))).count();
    if slots.is_empty() || slots.len() == count {
        return first;
    }
    // What is only stored in a slot seemed unused before, and so did the addresses that it comes from.
    placements(&bare, &touches, &addresses_taken(&resolved(&slots).0, &slots), top, text)
}

fn listing<'a>(binary: &'a Binary, entry: u64, graph: &Graph) -> Listing<'a> {
    Listing {
        binary,
        name: format!("{}({})", binary.path, binary.image.name_of(entry)),
        addresses: graph.addresses.clone(),
    }
}

/// Ends each run where it would use a value or an address that has no model, and drops the inputs that nothing reads.
/// The `shared` ones are the text's too, and come first.
fn finish(code: &mut Code, listing: &Listing, shared: &[VarId]) {
    let mut read = FxHashSet::default();
    rewrite(code, |code, _, instruction, output| {
        let mut leaves = Vec::new();
        instruction.operands(|term| code.leaves(term, &mut |leaf| leaves.push(leaf)));
        read.extend(
            leaves.iter().filter_map(|leaf| if let Term::Variable(variable) = leaf { Some(*variable) } else { None }),
        );
        output.push(match () {
            _ if leaves.contains(&Term::Missing(UNDEFINED)) => Instruction::Stuck(UNDEFINED),
            _ if leaves.contains(&Term::Address(FRAME)) => {
                add_stuck(code, "takes an address on the stack that is no local's".into())
            }
            _ => instruction,
        });
    });
    let others = code.parameters.iter().filter(|each| read.contains(each) && !shared.contains(each));
    code.parameters = shared.iter().chain(others).copied().collect();
    listing.explain_reasons(code);
}

impl<'a> Check<'a> {
    pub fn new(binary: &'a Binary, entry: u64, routine: &'a Routine, survey: &Survey) -> Self {
        let (linker, mut text, mut callees) = Linker::new(binary, entry, routine, survey);
        let registers =
            if routine.is_decompiled { entry_registers::pass(&mut text, binary.processor) } else { Vec::new() };
        linker.link(&mut text);
        Demand { clears: true, ..Demand::default() }.apply(&mut text);
        let mut graphs = vec![binary.explore(entry, routine, &callees)];
        // A decompiler without symbols goes on into a function that is jumped to, even if it calls that elsewhere.
        if routine.is_decompiled && graphs[0].has_local_tail {
            callees.tails = Tails::None;
            graphs.push(binary.explore(entry, routine, &callees));
        }
        graphs.sort_by_key(|graph| count_calls(&graph.code).abs_diff(count_calls(&text)));
        let readings = graphs.into_iter().map(|mut graph| {
            prune(&mut graph);
            let placements = propose_placements(binary, &graph, &text);
            Reading { listing: listing(binary, entry, &graph), graph, placements, likeliest: None }
        });
        let readings = readings.collect();
        let mut check = Check { binary, routine, linker, text, registers, readings };
        check.readings[0].likeliest = Some(check.pair(&check.readings[0], &check.readings[0].placements[0]));
        check
    }

    fn pair(&self, reading: &Reading, placement: &Placement) -> Pair {
        let (mut text, mut slots, mut doubt) = (self.text.clone(), Vec::new(), self.routine.doubt.clone());
        for (slot, range) in &placement.slots {
            text.objects[*slot].key = format!("at {} in the frame", range.start);
            slots.push(Slot { range: range.clone(), object: text.objects[*slot].clone() });
        }
        let mut round = 0;
        let (mut machine, touches) = loop {
            let (mut code, touches) =
                resolve(&reading.graph.code, &self.binary.image, &reading.graph.convention, &slots);
            self.linker.link(&mut code);
            Demand { clears: true, ..Demand::default() }.apply(&mut code);
            let (strays, known) = (escapes(&code), slots.len());
            // The end of such a slot is a guess, which may show a difference and must not give a proof.
            for &start in strays.range(..0).rev().filter(|_| round < ROUNDS) {
                let kept = touches.iter().filter(|touch| touch.is_bookkeeping).map(|touch| touch.range.start);
                let end = slots
                    .iter()
                    .map(|slot| slot.range.start)
                    .chain(kept)
                    .filter(|&end| end >= start)
                    .min()
                    .unwrap_or(0)
                    .min(0);
                let (name, storage) = (format!("stack[{start}]"), Storage::Slot(Some((end - start) as u64)));
                slots.extend(
                    (start < end)
                        .then(|| Slot { range: start..end, object: Object { key: name.clone(), name, storage } }),
                );
                doubt.get_or_insert_with(|| {
                    reading.listing.reason(
                        1,
                        &format!(
                            "starts a function that uses the address of stack[{start}], where the text has no local"
                        ),
                    )
                });
            }
            round += 1;
            if slots.len() == known {
                break (code, touches);
            }
        };
        let registers = self.registers.iter().map(|register| reading.graph.convention.first_register + *register);
        let shared: Vec<VarId> =
            machine.parameters[..self.routine.parameters.len()].iter().copied().chain(registers).collect();
        finish(&mut machine, &reading.listing, &shared);
        Pair { machine, text, doubt: doubt.or_else(|| self.unread_store(&reading.listing, &slots, &touches)) }
    }

    /// A store above a slot that the function never reads is for a callee, to which the slot is larger than the text says.
    /// Without optimisation it may also be to a variable that the source never reads.
    fn unread_store(&self, listing: &Listing, slots: &[Slot], touches: &[Touch]) -> Option<String> {
        let code = &self.routine.code;
        let read: FxHashSet<VarId> =
            code.instructions.indices().flat_map(|pc| code.reads(pc)).chain(code.parameters.iter().copied()).collect();
        let idle = code
            .variables
            .iter_enumerated()
            .filter(|(variable, each)| !each.name.is_empty() && !read.contains(variable));
        let is_unplaced = |object: &&Object| {
            matches!(object.storage, Storage::Slot(_)) && slots.iter().all(|slot| slot.object.name != object.name)
        };
        let unplaced = code.objects.iter().filter(is_unplaced).filter_map(|object| object.storage.size());
        let mut spare: u64 =
            idle.map(|each| each.1.ty.bytes()).chain(unplaced).filter(|_| !self.routine.is_decompiled).sum();
        let mut seen = FxHashSet::default();
        for store in touches
            .iter()
            .filter(|touch| touch.is_store && !touch.is_bookkeeping && touch.line > 0 && touch.range.start < 0)
        {
            let is_used = slots.iter().any(|slot| store.overlaps(&slot.range))
                || touches.iter().any(|touch| !touch.is_store && touch.overlaps(&store.range));
            let below =
                slots.iter().filter(|slot| slot.range.end <= store.range.start).max_by_key(|slot| slot.range.end);
            let Some(below) = below.filter(|_| !is_used && seen.insert(store.range.start)) else { continue };
            match spare.checked_sub((store.range.end - store.range.start) as u64).filter(|_| store.has_frame_pointer) {
                Some(rest) => spare = rest,
                None => {
                    let cause = format!(
                        "stores what only a callee could read, past the end of `{}`: the text may have split one object",
                        below.object.name
                    );
                    return Some(listing.reason(store.line, &cause));
                }
            }
        }
        None
    }

    fn likeliest(&self) -> &Pair {
        self.readings[0].likeliest.as_ref().expect("it is made with the check")
    }

    /// The function in the instruction set.
    pub fn code(&self) -> &Code {
        &self.likeliest().machine
    }

    /// What stands for the file of its instructions.
    pub fn name(&self) -> &str {
        &self.readings[0].listing.name
    }

    /// Its instructions, one a line.
    pub fn listing(&self) -> String {
        self.readings[0].listing.text()
    }

    /// `None` if they could not be shown to do the same. A proof that is not enough gives `unknown`.
    ///
    /// # Errors
    ///
    /// The budget is spent.
    pub fn prove(&self, effort: Effort, options: &Options, budget: &Budget) -> Result<Option<Verdict>, Reason> {
        for reading in &self.readings {
            for (index, placement) in reading.placements.iter().enumerate() {
                let made = (index > 0 || reading.likeliest.is_none()).then(|| self.pair(reading, placement));
                let pair = made.as_ref().unwrap_or_else(|| self.likeliest());
                if values::prove([&pair.text, &pair.machine], effort, options, budget)? {
                    return Ok(Some(
                        pair.doubt
                            .clone()
                            .map_or(Verdict::EQUIVALENT, |doubt| Verdict::Unknown(Reason::Unsupported(doubt))),
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Why they could not, with the machine code on the given side. A difference needs a run that shows it, which
    /// here also assumes all of `assumed`.
    pub fn explain(
        &self,
        side: Side,
        assumed: &[String],
        effort: Effort,
        options: &Options,
        budget: &Budget,
    ) -> Outcome {
        let (Reading { listing, placements, .. }, pair) = (&self.readings[0], self.likeliest());
        let mut machine = pair.machine.clone();
        listing.annotate(&mut machine);
        let codes = if side == Side::Left { [&machine, &pair.text] } else { [&pair.text, &machine] };
        let mut outcome = values::explain(codes, effort, options, budget);
        let Verdict::Different(witness) = &mut outcome.verdict else { return outcome };
        let first = witness.partings[0].clone();
        witness.partings.retain(|parting| parting.replay.is_some());
        if witness.partings.is_empty() {
            let place = &first.places[1 - side.index()];
            let cause = format!(
                "and {}:{} were not proved alike, and no run tells them apart: {}",
                place.file, place.line, first.description
            );
            return Verdict::Unknown(Reason::Unsupported(listing.reason(first.places[side.index()].line, &cause)))
                .into();
        }
        let strangers = self
            .linker
            .strangers
            .iter()
            .take(1)
            .map(|name| format!("that the compiler has put nothing in the place of `{name}`"));
        let is_open = placements.get(1).is_some_and(|second| second.score == placements[0].score);
        let layout = is_open.then(|| "which locals lie where in the frame".to_owned());
        // The compiler may have known more of a callee than its summary does.
        let relied = machine.instructions.iter().find_map(|each| each.0.results().get(2));
        let relied = relied.map(|&register| format!("that a callee changes `{}`", machine.variables[register].name));
        let assumed: Vec<String> = assumed.iter().cloned().chain(strangers).chain(layout).chain(relied).collect();
        for parting in &mut witness.partings {
            parting.assumptions.extend(assumed.iter().cloned());
            parting.is_confirmed &= assumed.is_empty();
        }
        outcome
    }
}

/// Compares a function with a skeleton, and gives the name of its listing, and that listing if they differ.
///
/// # Errors
///
/// The options do not suit skeletons.
pub fn check_skeleton(
    binary: &Binary,
    entry: u64,
    routine: &Routine,
    primitives: Primitives,
    side: Side,
    options: &Options,
) -> Result<(Outcome, (String, String)), Error> {
    let other = Shape { integers: vec![32], ..Shape::default() };
    let mut graph = binary.explore(entry, routine, &Callees { other, tails: Tails::All, ..Callees::default() });
    let listing = listing(binary, entry, &graph);
    skeleton::convert(&mut graph.code, primitives, routine.result);
    prune(&mut graph);
    let mut code = resolve(&graph.code, &binary.image, &graph.convention, &[]).0;
    skeleton::end_at_calls(&mut code);
    fold(binary, &mut code, &|code, number, ty, _| code.constant(number, ty));
    Demand { clears: true, ..Demand::default() }.apply(&mut code);
    finish(&mut code, &listing, &[]);
    let codes = if side == Side::Left { [&code, &routine.code] } else { [&routine.code, &code] };
    let outcome = katdiff_skeleton::compare(|side| Ok(codes[side.index()]), Vocabulary::default(), options)?;
    let text = if matches!(outcome.verdict, Verdict::Different(_)) { listing.text() } else { String::new() };
    Ok((outcome, (listing.name, text)))
}
