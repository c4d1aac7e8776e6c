//! Compares a function of one binary with the same function of another.

use katdiff_core::{Budget, Options, Outcome, Reason, Verdict};
use katdiff_ir::code::{Code, Instruction, Storage, Term, TermId, VarId};
use katdiff_ir::library::Behaviour;
use katdiff_ir::rewrite::rewrite;
use katdiff_ir::{Int, Operator};
use katdiff_machine::passes::{Demand, Slot, Touch, addresses_taken, fold};
use katdiff_machine::{
    Arity, Callees, Catalogue, Draft, Guesses, ItemKind, Listing, Processor, Returned, Shape, arity, library_function,
};
use katdiff_prover::{Effort, UNCERTAIN_VALUE};
use std::collections::BTreeSet;

/// The comparison of one function or object of two binaries.
pub struct Decided {
    pub outcome: Outcome,
    /// For each side, what stands for the file of its instructions, and for a difference those as text.
    pub listings: [(String, String); 2],
    /// What a proof had to guess.
    pub guesses: Vec<String>,
}

pub(super) fn unknown(reason: String) -> Verdict {
    Verdict::Unknown(Reason::Unsupported(reason))
}

/// Which calls of the binary's own functions stay calls. One that the other binary lacks never does.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    /// Those that both versions call.
    Common,
    Exported,
    Nothing,
}

pub(super) struct Twins<'a> {
    sides: [&'a Catalogue<'a>; 2],
    entries: [u64; 2],
}

/// Both functions under one choice of what is inlined.
struct Attempt<'a> {
    drafts: [Draft<'a>; 2],
    guesses: Guesses,
    /// Each has a proof of its own.
    results: Vec<Option<Returned>>,
}

/// One side as the prover takes it.
struct Linked<'a> {
    code: Code,
    listing: Listing<'a>,
    /// The size of each slot.
    sizes: Vec<i64>,
    /// The offsets in the slots whose addresses are taken, and the stores to them.
    layout: BTreeSet<(i64, i64)>,
}

fn layout(code: &Code, slots: &[Slot], touches: &[Touch]) -> BTreeSet<(i64, i64)> {
    let stores = touches
        .iter()
        .filter(|touch| touch.is_store)
        .map(|touch| (touch.range.start, touch.range.end - touch.range.start));
    let all = addresses_taken(code, slots).into_iter().map(|offset| (offset, 0)).chain(stores);
    all.filter_map(|(at, size)| Some((at - slots.iter().find(|slot| slot.range.contains(&at))?.range.start, size)))
        .collect()
}

/// Gives both sides the same parameters, which are the registers and the words of the stack that either reads.
fn share_parameters(codes: [&mut Code; 2]) {
    let names = |code: &Code| Vec::from_iter(code.parameters.iter().map(|&each| code.variables[each].name.clone()));
    let all = BTreeSet::from_iter([names(codes[0]), names(codes[1])].concat());
    for code in codes {
        let (old, mut copies) = (std::mem::take(&mut code.parameters), Vec::new());
        for name in &all {
            let own = Vec::from_iter(old.iter().copied().filter(|&each| code.variables[each].name == *name));
            let first = own.first().copied().unwrap_or_else(|| code.add_variable(name, Int::U64));
            code.parameters.push(first);
            copies.extend(own.into_iter().skip(1).map(|other| Instruction::Assign(other, code.read(first))));
        }
        rewrite(code, |_, _, instruction, output| {
            output.extend(std::mem::take(&mut copies).into_iter().chain([instruction]))
        });
    }
}

/// The results of two calls are the same by position. So each register for a result gets one position on both sides,
/// and each that a callee only clobbers gets another on each side.
fn share_results(codes: [&mut Code; 2], processor: &Processor) {
    let mut positions = BTreeSet::<(Option<usize>, VarId)>::new();
    let position = |side: usize, register: VarId| ((!processor.results.contains(&register)).then_some(side), register);
    for (side, code) in codes.iter().enumerate() {
        let further = code.instructions.iter().flat_map(|each| each.0.results().iter().skip(2));
        positions.extend(further.map(|&register| position(side, register)));
    }
    for (side, code) in codes.into_iter().enumerate() {
        let read = BTreeSet::from_iter(code.instructions.indices().flat_map(|pc| code.reads(pc)));
        let unused = code.add_variable("", Int::U64);
        for (instruction, _) in &mut code.instructions {
            let Instruction::Call(call) = instruction else { continue };
            let further = call.results.split_off(call.results.len().min(2));
            let own = |&(owner, register): &(_, VarId)| {
                if further.contains(&register) && position(side, register).0 == owner { register } else { unused }
            };
            call.results.extend(positions.iter().map(own));
            call.results.truncate(call.results.iter().rposition(|each| read.contains(each)).map_or(0, |last| last + 1));
        }
    }
}

impl<'a> Twins<'a> {
    pub fn new(sides: [&'a Catalogue<'a>; 2], entries: [u64; 2]) -> Self {
        Twins { sides, entries }
    }

    /// The function of the other binary that stands for one of this side.
    fn partner(&self, side: usize, function: u64) -> Option<u64> {
        let own = self.sides[side].item_at(function).filter(|item| item.range.start == function)?;
        let other = self.sides[1 - side].item(&own.key)?;
        (other.kind == ItemKind::Function && other.key == own.key).then_some(other.range.start)
    }

    /// The functions with a partner that a side calls, itself or through those that `is_inlined` selects.
    fn reached(&self, side: usize, is_inlined: impl Fn(u64) -> bool) -> BTreeSet<u64> {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![self.entries[side]]);
        while let Some(function) = pending.pop() {
            let callees =
                self.sides[side].calls.get(&function).into_iter().flatten().filter(|&&each| seen.insert(each));
            pending.extend(callees.filter(|&&each| self.partner(side, each).is_none() || is_inlined(each)));
        }
        seen.retain(|&each| self.partner(side, each).is_some());
        seen
    }

    /// The callees of each side that stay calls.
    fn kept(&self, choice: Kept) -> [BTreeSet<u64>; 2] {
        let is_local = |side: usize, function| self.sides[side].item_at(function).is_some_and(|item| !item.is_exported);
        match choice {
            Kept::Nothing => Default::default(),
            Kept::Exported => [0, 1].map(|side| {
                let all = self.reached(side, |each| is_local(side, each));
                all.into_iter().filter(|&each| !is_local(side, each)).collect()
            }),
            Kept::Common => {
                // Inlining what only one side calls may show further calls that both make.
                let mut inlined: [BTreeSet<u64>; 2] = Default::default();
                loop {
                    let reached = [0, 1].map(|side| self.reached(side, |each| inlined[side].contains(&each)));
                    let is_common = |side: usize, each| {
                        self.partner(side, each).is_some_and(|other| reached[1 - side].contains(&other))
                    };
                    let lone = [0, 1].map(|side| {
                        BTreeSet::from_iter(reached[side].iter().copied().filter(|&each| !is_common(side, each)))
                    });
                    if (0..2).all(|side| lone[side].is_subset(&inlined[side])) {
                        return [0, 1].map(|side| &reached[side] - &lone[side]);
                    }
                    inlined = [0, 1].map(|side| &inlined[side] | &lone[side]);
                }
            }
        }
    }

    fn attempt(&self, kept: &[BTreeSet<u64>; 2]) -> Attempt<'a> {
        let binaries = self.sides.map(|side| side.binary);
        let drafts = [0, 1].map(|side| {
            let shapes = kept[side].iter().map(|&callee| (callee, Shape::default())).collect();
            let shared = |callee| {
                let own = arity(binaries[side], callee);
                let other = self.partner(side, callee).map(|other| arity(binaries[1 - side], other));
                other.map_or(own.clone(), |other: Arity| own.shared(&other, binaries[side].processor))
            };
            Draft::new(
                binaries[side],
                self.entries[side],
                Callees { shapes, inlines: true, ..Callees::default() },
                &shared,
            )
        });
        let guesses = Guesses::new(&drafts.each_ref(), &[0, 1].map(|side| arity(binaries[side], self.entries[side])));
        let used =
            (0..2).filter_map(|side| self.sides[side].uses.get(&self.entries[side])).fold(0, |all, used| all | used);
        let mut results =
            Vec::from_iter(Draft::results(&drafts.each_ref(), guesses.parameters(), used).into_iter().map(Some));
        results.extend(results.is_empty().then_some(None));
        Attempt { drafts, guesses, results }
    }

    /// A number as the address in an object that it is.
    fn spelled(&self, side: usize, code: &mut Code, number: u64, ty: Int) -> TermId {
        let Some((object, offset)) = self.sides[side].object(number).filter(|_| ty.bits == 64) else {
            return code.constant(number, ty);
        };
        let index = code.objects.position(|known| known.key == object.key).unwrap_or_else(|| code.objects.push(object));
        let address = code.add_term(Term::Address(index), Int::U64);
        if offset == 0 { address } else { code.with_constant(Operator::Add, address, offset) }
    }

    fn linked(&self, attempt: &Attempt<'a>, result: Option<Returned>) -> [Linked<'a>; 2] {
        let mut both = [0, 1].map(|side| {
            let lifted = attempt.drafts[side].lifted(&attempt.guesses, result);
            let slots = lifted.escaping();
            let (mut code, touches) = lifted.resolved(&slots);
            let (layout, own) = (layout(&code, &slots, &touches), Vec::from_iter(code.objects.indices().skip(1)));
            fold(&self.sides[side].binary.image, &mut code, &|code, number, ty, _| {
                self.spelled(side, code, number, ty)
            });
            Demand { clears: true, ..Demand::default() }.apply(&mut code);
            // A callee may find a copy of a struct in a slot without being given its address.
            rewrite(&mut code, |code, _, instruction, output| {
                for &slot in own.iter().filter(|_| matches!(instruction, Instruction::Call(_))) {
                    output.push(Instruction::Escape(code.add_term(Term::Address(slot), Int::U64)));
                }
                output.push(instruction);
            });
            lifted.finish(&mut code, &[]);
            (code.constants, code.data) = Default::default();
            let sizes = slots.iter().map(|slot| slot.range.end - slot.range.start).collect();
            Linked { code, listing: lifted.listing, sizes, layout }
        });
        share_parameters(both.each_mut().map(|each| &mut each.code));
        share_results(both.each_mut().map(|each| &mut each.code), self.sides[0].binary.processor);
        both
    }

    fn prove_with(
        &self,
        kept: &[BTreeSet<u64>; 2],
        only_exported: bool,
        options: &Options,
        budget: &Budget,
    ) -> Option<Decided> {
        let (attempt, mut guesses) = (self.attempt(kept), BTreeSet::from(["the result".to_owned()]));
        let is_local = |side: usize, callee| self.sides[side].item_at(callee).is_some_and(|item| !item.is_exported);
        (!only_exported
            || (0..2).all(|side| !attempt.drafts[side].callees().into_iter().any(|callee| is_local(side, callee))))
        .then_some(())?;
        let (mut verdict, mut listings) = (Verdict::EQUIVALENT, Default::default());
        for &result in &attempt.results {
            let both = self.linked(&attempt, result);
            (both[0].sizes == both[1].sizes).then_some(())?;
            listings = both.each_ref().map(|each| (each.listing.name.clone(), String::new()));
            // The prover looks for dead loads on the left.
            let mut codes = both.each_ref().map(|each| &each.code);
            codes.sort_by_key(|code| {
                !code.instructions.iter().filter(|each| matches!(each.0, Instruction::Load(..))).count()
            });
            match katdiff_prover::prove(codes, Effort::Full, options, budget) {
                Ok(is_proved) => is_proved.then_some(())?,
                Err(reason) => verdict = Verdict::Unknown(reason),
            }
        }
        guesses.extend(attempt.drafts.iter().flat_map(Draft::open_calls).map(|call| arguments_of(call.1)));
        guesses.retain(|_| verdict.is_equivalent());
        Some(Decided { outcome: verdict.into(), listings, guesses: guesses.into_iter().collect() })
    }

    /// `None` if they could not be shown to do the same.
    pub fn prove(&self, options: &Options, budget: &Budget) -> Option<Decided> {
        let mut choices = Vec::from([Kept::Common, Kept::Exported, Kept::Nothing].map(|choice| self.kept(choice)));
        choices.dedup();
        choices.iter().find_map(|kept| self.prove_with(kept, false, options, budget))
    }

    /// The same with no reliance on any local function.
    pub fn prove_with_locals_inlined(&self, options: &Options, budget: &Budget) -> Option<Decided> {
        let mut choices = Vec::from([Kept::Exported, Kept::Nothing].map(|choice| self.kept(choice)));
        choices.dedup();
        choices.iter().find_map(|kept| self.prove_with(kept, true, options, budget))
    }

    /// The keys of a side's callees of the kinds that a compiler may inline or replace.
    fn replaceable(&self, side: usize, draft: &Draft) -> BTreeSet<String> {
        let own = self.sides[side];
        let is_builtin = |callee| {
            let behaviour = library_function(&own.binary.image, callee).map(|function| function.behaviour);
            behaviour
                .is_some_and(|each| !matches!(each, Behaviour::Other | Behaviour::Ends | Behaviour::FailsAssertion))
        };
        let callees =
            draft.callees().into_iter().filter(|&callee| own.binary.has_code_at(callee) || is_builtin(callee));
        callees.filter_map(|callee| Some(own.object(callee)?.0.key)).collect()
    }

    /// Why a run that tells the sides apart may only show how they were compiled.
    fn doubt(&self, attempt: &Attempt, both: &[Linked; 2]) -> Option<String> {
        let [left, right] = [0, 1].map(|side| self.replaceable(side, &attempt.drafts[side]));
        if let Some(key) = left.symmetric_difference(&right).next() {
            return Some(format!(
                "only one side calls `{}`, which a compiler may replace",
                key.trim_start_matches("local ")
            ));
        }
        if (&both[0].sizes, &both[0].layout) != (&both[1].sizes, &both[1].layout) {
            return Some("the locals whose addresses are taken lie differently in the two frames".into());
        }
        let mut objects = (0..2).flat_map(|side| both[side].code.objects.iter().map(move |object| (side, object)));
        let lone = objects.find(|&(side, object)| {
            let is_own = self.sides[side].item(&object.key).is_some_and(|item| !item.is_exported);
            is_own && self.sides[1 - side].item(&object.key).is_none()
                || object.storage == Storage::Undeclared && self.sides[side].item(&object.key).is_none()
        });
        lone.map(|(_, object)| format!("nothing in the other file is known to stand for `{}`", object.name))
    }

    /// Why they could not. With a `doubt`, no run is enough to call them different.
    pub fn explain(&self, doubt: Option<&str>, options: &Options, budget: &Budget) -> Decided {
        // Where one side has inlined a callee at some calls, only inlining all of them makes the sides alike.
        let is_alike =
            BTreeSet::from_iter(self.reached(0, |_| false).into_iter().filter_map(|each| self.partner(0, each)))
                == self.reached(1, |_| false);
        let attempt = self.attempt(&self.kept(if is_alike { Kept::Common } else { Kept::Nothing }));
        let mut first = None;
        for &result in &attempt.results {
            let mut both = self.linked(&attempt, result);
            let doubt = doubt.map(String::from).or_else(|| self.doubt(&attempt, &both));
            both.iter_mut().for_each(|each| each.listing.annotate(&mut each.code));
            let codes = both.each_ref().map(|each| &each.code);
            let is_settled = attempt.results.len() > 1
                && doubt.is_none()
                && katdiff_prover::prove(codes, Effort::Brief, options, budget) == Ok(true);
            if is_settled && first.is_some() {
                continue;
            }
            let mut outcome = katdiff_prover::explain(codes, Effort::Full, options, budget);
            if let Verdict::Different(witness) = &mut outcome.verdict {
                let lead = witness.partings[0].clone();
                witness.partings.retain(|each| {
                    each.replay.is_some()
                        && !each.assumptions.iter().any(|each| UNCERTAIN_VALUE.contains(&each.as_str()))
                });
                // A run does not know the addresses in a constant table, while a compiler may have used them.
                let mut objects = both.iter().flat_map(|each| &each.code.objects);
                let has_table = objects.any(|object| object.storage == Storage::Constant(None));
                witness.partings.retain(|each| each.is_confirmed || !has_table);
                for parting in witness.partings.iter_mut().filter(|_| !both[0].sizes.is_empty()) {
                    parting.assumptions.push("that the same locals lie at the same places in both frames".into());
                    parting.is_confirmed = false;
                }
                if doubt.is_none() && !witness.partings.is_empty() {
                    let listings = both.each_ref().map(|each| (each.listing.name.clone(), each.listing.text()));
                    return Decided { outcome, listings, guesses: Vec::new() };
                }
                let doubt = doubt.unwrap_or_else(|| match lead.replay {
                    Some(_) => format!("the run that shows it had to assume {}", lead.assumptions.join("; ")),
                    None => "no run tells them apart".into(),
                });
                let cause = format!("was not proved like the left, where {}; but {doubt}", lead.description);
                outcome = unknown(both[1].listing.reason(lead.places[1].line, &cause)).into();
            }
            let decided =
                Decided { outcome, listings: both.map(|each| (each.listing.name, String::new())), guesses: Vec::new() };
            first = first.filter(|(_, was_settled)| !was_settled).or(Some((decided, is_settled)));
        }
        first.expect("there is always one choice of a result").0
    }
}

/// Names a guess. The name of a callee that is reached through a pointer is empty.
pub(super) fn arguments_of(callee: &str) -> String {
    if callee.is_empty() {
        "the arguments of a call through a pointer".into()
    } else {
        format!("the arguments of `{callee}`")
    }
}
