//! Compares one function of a binary with a routine.

use super::builds::first_values_differ;
use super::link::Addresses;
use super::places::{Placement, placements};
use super::routine::Routine;
use super::{entry_registers, interface};
use katdiff_core::{Budget, Options, Outcome, Place, Reason, Side, Verdict};
use katdiff_ir::code::{Code, Instruction, Object, Pc, Storage, VarId};
use katdiff_machine::passes::{Demand, Slot, Touch, addresses_taken};
use katdiff_machine::{Binary, Callees, Framed, Hints, Lifted, Listing, Survey, Tails};
use katdiff_prover::Effort;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// Both sides, under one proposal of where the text's locals lie.
struct Pair {
    machine: Code,
    text: Code,
    /// Why a proof would not be enough.
    doubt: Option<String>,
}

/// The function, under one choice of which jumps are calls.
struct Reading<'a> {
    lifted: Lifted<'a>,
    placements: Vec<Placement>,
    /// The pair of the first placement.
    likeliest: Option<Pair>,
}

/// A function of a binary, and a routine that should do the same.
pub struct Check<'a> {
    routine: &'a Routine,
    addresses: Addresses<'a>,
    text: Code,
    /// Those that the text reads at the entry, as further parameters.
    registers: Vec<VarId>,
    /// What the text passes to its callees.
    callees: Callees,
    entry: u64,
    /// The likeliest first.
    readings: Vec<Reading<'a>>,
}

fn count_calls(code: &Code) -> usize {
    code.instructions.iter().filter(|each| matches!(each.0, Instruction::Call(_))).count()
}

fn propose_placements(lifted: &Lifted, text: &Code) -> Vec<Placement> {
    let resolved = |slots: &[Slot]| {
        let (mut code, touches) = lifted.resolved(slots);
        Demand::default().apply(&mut code);
        (code, touches)
    };
    let ((bare, touches), top) = (resolved(&[]), lifted.convention().stack_arguments.end);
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

impl<'a> Check<'a> {
    pub fn new(binary: &'a Binary, entry: u64, routine: &'a Routine, survey: &Survey) -> Self {
        let (addresses, mut text, callees) = Addresses::new(binary, entry, routine, survey);
        let registers =
            if routine.is_decompiled() { entry_registers::pass(&mut text, binary.processor) } else { Vec::new() };
        addresses.link(&mut text);
        Demand { clears: true, ..Demand::default() }.apply(&mut text);
        let mut hints = Hints { callees, ..routine.hints.clone() };
        let mut all = vec![Lifted::new(binary, entry, &hints)];
        // A decompiler without symbols goes on into a function that is jumped to, even if it calls that elsewhere.
        if routine.is_decompiled() && all[0].has_local_tail() {
            hints.callees.tails = Tails::None;
            all.push(Lifted::new(binary, entry, &hints));
        }
        all.sort_by_key(|lifted| count_calls(lifted.code()).abs_diff(count_calls(&text)));
        let readings = all.into_iter().map(|lifted| Reading {
            placements: propose_placements(&lifted, &text),
            lifted,
            likeliest: None,
        });
        let readings = readings.collect();
        let mut check = Check { routine, addresses, text, registers, callees: hints.callees, entry, readings };
        check.readings[0].likeliest = Some(check.pair(&check.readings[0], &check.readings[0].placements[0]));
        check
    }

    fn pair(&self, reading: &Reading, placement: &Placement) -> Pair {
        let (mut text, mut slots, lifted) = (self.text.clone(), Vec::new(), &reading.lifted);
        for (slot, range) in &placement.slots {
            text.objects[*slot].key = format!("at {} in the frame", range.start);
            slots.push(Slot { range: range.clone(), object: text.objects[*slot].clone() });
        }
        let Framed { code: mut machine, slots, touches, guessed } =
            lifted.framed(slots, |code| self.addresses.link(code));
        let registers = self.registers.iter().map(|&register| lifted.convention().first_register + register);
        let own = &machine.parameters[..self.routine.hints.parameters.len()];
        let shared: Vec<VarId> = own.iter().copied().chain(registers).collect();
        lifted.finish(&mut machine, &shared);
        let stray = guessed.map(|start| {
            format!("starts a function that uses the address of stack[{start}], where the text has no local")
        });
        let doubt = self.routine.doubt.clone().or(stray.map(|cause| lifted.listing.reason(1, &cause)));
        Pair { machine, text, doubt: doubt.or_else(|| self.unread_store(&lifted.listing, &slots, &touches)) }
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
            idle.map(|each| each.1.ty.bytes()).chain(unplaced).filter(|_| !self.routine.is_decompiled()).sum();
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

    /// What stands for the file of its instructions.
    pub fn name(&self) -> &str {
        &self.readings[0].lifted.listing.name
    }

    /// Its instructions, one a line.
    pub fn listing(&self) -> String {
        self.readings[0].lifted.listing.text()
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
                if katdiff_prover::prove([&pair.text, &pair.machine], effort, options, budget)? {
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

    /// The verdict once there is a proof, and what that had to guess.
    pub fn conclude(&self, side: Side) -> (Verdict, Vec<String>) {
        let (listing, routine) = (&self.readings[0].lifted.listing, self.routine);
        let (image, mut guesses) = (&listing.binary.image, Vec::new());
        for (name, address) in &self.addresses.placed {
            let Some(value) = routine.first_values.get(name) else { continue };
            // Static locals of one name are not told apart.
            let is_unique = self.addresses.placed.iter().filter(|other| other.0 == *name).count() == 1;
            let Some(bytes) = value.as_ref().filter(|_| is_unique && image.is_mapped(*address)) else {
                guesses.push(format!("what `{name}` starts with"));
                continue;
            };
            let own = image.first_bytes(*address..address + bytes.len() as u64).iter().chain(std::iter::repeat(&0));
            if let Some((offset, pair)) = own.zip(bytes).enumerate().find(|(_, (own, other))| own != other) {
                let mut sides = [
                    (pair.0, Place::new(self.name(), 1)),
                    (pair.1, Place::new(routine.code.file(Pc::ENTRY), routine.code.line(Pc::ENTRY))),
                ];
                sides.rotate_left(side.index());
                let description = format!(
                    "byte {offset} of `{name}` starts as {} on the left and {} on the right",
                    sides[0].0, sides[1].0
                );
                return (first_values_differ(description, sides.map(|each| each.1)), Vec::new());
            }
        }
        match interface::review(listing.binary, self.entry, routine, &self.callees) {
            Ok(more) => (Verdict::EQUIVALENT, [more, guesses].concat()),
            Err(cause) => (Verdict::Unknown(Reason::Unsupported(listing.reason(1, &cause))), Vec::new()),
        }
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
        let (Reading { lifted: Lifted { listing, .. }, placements, .. }, pair) = (&self.readings[0], self.likeliest());
        let mut machine = pair.machine.clone();
        listing.annotate(&mut machine);
        let codes = if side == Side::Left { [&machine, &pair.text] } else { [&pair.text, &machine] };
        let mut outcome = katdiff_prover::explain(codes, effort, options, budget);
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
        let unresolved = self
            .addresses
            .unresolved
            .iter()
            .take(1)
            .map(|name| format!("that the compiler has put nothing in the place of `{name}`"));
        let is_open = placements.get(1).is_some_and(|second| second.score == placements[0].score);
        let layout = is_open.then(|| "which locals lie where in the frame".to_owned());
        // The compiler may have known more of a callee than its summary does.
        let relied = machine.instructions.iter().find_map(|each| each.0.results().get(2));
        let relied = relied.map(|&register| format!("that a callee changes `{}`", machine.variables[register].name));
        let assumed: Vec<String> = assumed.iter().cloned().chain(unresolved).chain(layout).chain(relied).collect();
        for parting in &mut witness.partings {
            parting.assumptions.extend(assumed.iter().cloned());
            parting.is_confirmed &= assumed.is_empty();
        }
        outcome
    }
}
