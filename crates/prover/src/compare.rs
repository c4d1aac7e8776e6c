//! Tries the strategies of the walk in turn, and explains a failure.

use crate::align::{Aligner, Mismatch, MismatchKind};
use crate::execute::ControlFlow;
use crate::pairing::{PairBy, Pairing};
use crate::strategy::{Failure, Goal, Strategy};
use crate::witness::{Divergence, Inputs, co_execute, inputs};
use katdiff_core::{Budget, Event, Options, Outcome, Parting, Place, Reason, Traces, Verdict, Witness, WitnessStep};
use katdiff_ir::code::{Code, Instruction, Object, Pc, Term, VarId};
use std::collections::BTreeSet;

/// The work that one strategy may do, and what each instruction adds to that.
const EFFORT: usize = 300_000;
const EFFORT_PER_INSTRUCTION: usize = 200;
/// Up to this many instructions, the thorough walk is asked which mismatches are worth reporting.
const SMALL: usize = 400;
const RANDOM_RUNS: u64 = 60;
/// How often a proof starts, each time with more dead loads.
const MOST_RETRIES: usize = 4;
const MOST_RENAMED: usize = 16;
const MOST_DIVERGENCES: usize = 20;

struct Pair<'a> {
    flows: [ControlFlow; 2],
    /// One for each way to pair the slots.
    pairings: Vec<Pairing>,
    plain: Strategy,
    budget: &'a Budget,
}

/// How hard a comparison tries.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// For a function whose own text has not changed and whose callee has a verdict of its own, or for one of very
    /// many.
    Brief,
    Full,
}

/// Whether the instructions are the very same, and all have a model.
pub(crate) fn are_one_text(codes @ [left, right]: [&Code; 2]) -> bool {
    let same_object = |(a, b): (&Object, &Object)| (&a.key, &a.storage) == (&b.key, &b.storage);
    let same_variable = |index: VarId| {
        let (a, b) = (&left.variables[index], &right.variables[index]);
        a.ty == b.ty && (a.name == b.name || Pairing::unset(codes, 0, index) == Pairing::unset(codes, 1, index))
    };
    let has_model = |instruction: &Instruction| {
        let mut has_model = !matches!(instruction, Instruction::Stuck(_));
        instruction.operands(|term| left.leaves(term, &mut |leaf| has_model &= !matches!(leaf, Term::Missing(_))));
        has_model
    };
    (&left.terms, &left.parameters, &left.applications, &left.conditions)
        == (&right.terms, &right.parameters, &right.applications, &right.conditions)
        && left.instructions.iter().map(|each| &each.0).eq(right.instructions.iter().map(|each| &each.0))
        && (left.objects.len(), left.variables.len()) == (right.objects.len(), right.variables.len())
        && left.objects.iter().zip(&right.objects).all(same_object)
        && left.instructions.iter().all(|each| has_model(&each.0))
        && left
            .variables
            .iter()
            .zip(&right.variables)
            .filter(|pair| pair.0.name != pair.1.name)
            .nth(MOST_RENAMED)
            .is_none()
        && left.variables.indices().all(same_variable)
}

/// The constants that random inputs should come near.
pub(crate) fn numbers_in(codes: [&Code; 2]) -> Vec<u64> {
    let terms = codes.into_iter().flat_map(|code| &code.terms);
    let numbers = terms.filter_map(|term| if let Term::Constant(number) = term.0 { Some(number) } else { None });
    numbers.collect::<BTreeSet<_>>().into_iter().collect()
}

/// The code must be valid and tidied, which is for the front ends to ensure, and meant for one kind of machine.
fn check_input(codes: [&Code; 2]) -> Result<(), Reason> {
    for code in codes {
        debug_assert_eq!(code.validate(), Ok(()), "in {}", code.file(Pc::ENTRY));
    }
    let [left, right] = codes.map(|code| (code.target.pointer_bits, code.target.byte_order));
    let cause = "the sides have different widths of pointers or orders of bytes";
    if left == right { Ok(()) } else { Err(Reason::Unsupported(codes[1].reason(Pc::ENTRY, cause))) }
}

/// Whether two programs do the same on all runs. False if that could not be shown.
pub fn prove(codes: [&Code; 2], effort: Effort, options: &Options, budget: &Budget) -> Result<bool, Reason> {
    check_input(codes)?;
    Ok(are_one_text(codes) || search(codes, effort, options, budget, &mut |_, _| {})?)
}

/// The loop invariants of a proof, in words for people who study the prover. `None` if there is no proof.
pub fn loop_invariants(codes: [&Code; 2], options: &Options, budget: &Budget) -> Result<Option<String>, Reason> {
    check_input(codes)?;
    let mut text = None;
    search(codes, Effort::Full, options, budget, &mut |proof, pairing| {
        text = Some(proof.invariants.iter().map(|each| each.describe(&proof.executor, pairing)).collect());
    })?;
    Ok(text)
}

/// Is shown the walk that is the proof, and its pairing of the objects.
type OnProof<'f> = &'f mut dyn FnMut(&Aligner, &Pairing);

fn search(
    codes: [&Code; 2],
    effort: Effort,
    options: &Options,
    budget: &Budget,
    on_proof: OnProof,
) -> Result<bool, Reason> {
    let (pair, mut dead_loads) = (Pair::new(codes, effort, options, budget), BTreeSet::new());
    for _ in 0..MOST_RETRIES {
        let mut suspects = Vec::new();
        if pair.proves(effort, &dead_loads, &mut suspects, on_proof)? {
            return Ok(true);
        }
        if suspects.is_empty() {
            break;
        }
        dead_loads.extend(suspects);
    }
    Ok(false)
}

/// Why two programs could not be proved to do the same.
pub fn explain(codes: [&Code; 2], effort: Effort, options: &Options, budget: &Budget) -> Outcome {
    let verdict = check_input(codes).and_then(|()| Pair::new(codes, effort, options, budget).verdict());
    verdict.unwrap_or_else(Verdict::Unknown).into()
}

impl<'a> Pair<'a> {
    fn new(codes: [&Code; 2], effort: Effort, options: &Options, budget: &'a Budget) -> Self {
        let flows = codes.map(ControlFlow::new);
        let mut pairings = Vec::from(
            [PairBy::Name, PairBy::Order].map(|by| Pairing::new(flows.each_ref().map(|flow| &flow.code), by)),
        );
        pairings.dedup();
        let size = codes[0].instructions.len() + codes[1].instructions.len();
        let effort = (EFFORT + EFFORT_PER_INSTRUCTION * size) / if effort == Effort::Brief { 12 } else { 1 };
        let plain = Strategy {
            goal: Goal::Prove,
            is_thorough: false,
            peels: false,
            unrolls: false,
            is_finite: options.traces == Traces::Finite,
            effort,
        };
        Pair { flows, pairings, plain, budget }
    }

    fn codes(&self) -> [&Code; 2] {
        self.flows.each_ref().map(|flow| &flow.code)
    }

    /// Tries the strategies. Against machine code, `dead` are the left's loads that are taken not to matter, and
    /// `suspects` gets more that may be such.
    fn proves(
        &self,
        effort: Effort,
        dead_loads: &BTreeSet<Pc>,
        suspects: &mut Vec<Pc>,
        on_proof: OnProof,
    ) -> Result<bool, Reason> {
        // All strategies together get the effort of two.
        let mut left = 2 * self.plain.effort;
        let (mut could_peel, mut could_unroll) = ([false; 2], false);
        let mut attempt = |strategy: Strategy, is_swapped: bool, may_go_deep: bool| {
            if strategy.peels && !could_peel[usize::from(is_swapped)] || strategy.unrolls && !could_unroll {
                return Ok(None);
            }
            let mut may_gain = false;
            for pairing in &self.pairings {
                let strategy = Strategy { effort: left.min(strategy.effort), ..strategy };
                let mut aligner = Aligner::new(&self.flows, pairing, is_swapped, strategy, self.budget);
                (aligner.executor.solver.may_go_deep, aligner.executor.loads.assumed) =
                    (may_go_deep, dead_loads.clone());
                let walked = aligner.walk();
                left = left.saturating_sub(aligner.executor.work());
                could_peel[usize::from(is_swapped)] |= aligner.could_peel;
                could_unroll |= aligner.could_unroll && !is_swapped;
                match walked {
                    Ok(()) => {
                        on_proof(&aligner, pairing);
                        return Ok(Some(true));
                    }
                    Err(Failure::Limit(reason)) => return Err(reason),
                    Err(Failure::Spent) => may_gain |= left > 0,
                    Err(Failure::Mismatch) => may_gain |= aligner.has_looped || aligner.executor.solver.was_shallow,
                }
                if suspects.is_empty() {
                    let faults = aligner.observer.mismatches.iter().filter(|each| each.kind == MismatchKind::Fault);
                    *suspects = aligner
                        .executor
                        .loads
                        .suspects(&aligner.executor.solver.terms, faults.map(|each| each.differs).collect());
                }
            }
            Ok((!may_gain).then_some(false))
        };
        let (plain, thorough) = (self.plain, Strategy { is_thorough: true, ..self.plain });
        if let Some(answer) = attempt(plain, false, false)? {
            return Ok(answer);
        }
        // Each strategy comes with whether the right leads.
        let quick = [(plain, false), (Strategy { unrolls: true, ..plain }, false), (plain, true)];
        let (peeling, unrolling) = (Strategy { peels: true, ..thorough }, Strategy { unrolls: true, ..thorough });
        let slow = [(thorough, false), (thorough, true), (unrolling, false), (peeling, false), (peeling, true)];
        // No strategy can succeed if a run shows a divergence that does not rest on how the slots are paired.
        // A dead load still faults in a run.
        let tell_apart = |found: Vec<Divergence>| {
            let mut counted = found.iter().filter(|each| !dead_loads.contains(&each.pcs[0]));
            counted.any(|each| each.parting.is_confirmed || self.pairings.len() == 1)
        };
        for (index, (strategy, is_swapped)) in quick.into_iter().chain(slow).enumerate() {
            if index == 0 && tell_apart(self.random_runs(RANDOM_RUNS / 2, 1))
                || index == quick.len() && (effort == Effort::Brief || tell_apart(self.solved_runs(&[], &[], &[1])?))
            {
                break;
            }
            if let Some(answer) = attempt(strategy, is_swapped, true)? {
                return Ok(answer);
            }
        }
        Ok(false)
    }

    /// The divergences of runs on random inputs. It stops once `enough` runs have shown one.
    fn random_runs(&self, count: u64, enough: usize) -> Vec<Divergence> {
        let numbers = numbers_in(self.codes());
        let runs = (0..count).take_while(|_| self.budget.tick().is_ok());
        let runs = runs.map(|seed| {
            co_execute(self.codes(), &self.pairings[0], Inputs { seed, numbers: numbers.clone(), ..Inputs::default() })
        });
        runs.filter(|found| !found.is_empty()).take(enough).flatten().collect()
    }

    /// The mismatches of a walk, and whether it got to its end.
    fn mismatches(&self, is_thorough: bool, shown: &[Divergence]) -> Result<(Vec<Mismatch>, bool), Reason> {
        let effort = self.plain.effort / if shown.is_empty() { 1 } else { 4 };
        let mut aligner = Aligner::new(
            &self.flows,
            &self.pairings[0],
            false,
            Strategy { goal: Goal::List, is_thorough, effort, ..self.plain },
            self.budget,
        );
        aligner.executor.solver.may_go_deep = shown.is_empty();
        aligner.observer.shown = shown.iter().map(|each| each.pcs).collect();
        match aligner.walk() {
            Err(Failure::Limit(reason)) => Err(reason),
            walked => Ok((aligner.observer.mismatches, walked.is_ok())),
        }
    }

    /// The divergences of runs whose inputs the solver finds. It unrolls loops to each of `depths` in turn, until
    /// each place in `wanted` has a run. The places in `settled` have one already.
    fn solved_runs(&self, wanted: &[[Pc; 2]], settled: &[[Pc; 2]], depths: &[u32]) -> Result<Vec<Divergence>, Reason> {
        let mut found: Vec<Divergence> = Vec::new();
        for &rounds in depths {
            let effort = self.plain.effort / if settled.is_empty() { 3 } else { 12 };
            let strategy = Strategy { goal: Goal::Unroll(rounds), effort, ..self.plain };
            let mut aligner = Aligner::new(&self.flows, &self.pairings[0], false, strategy, self.budget);
            if let Err(Failure::Limit(reason)) = aligner.walk() {
                return Err(reason);
            }
            aligner.executor.solver.work = 0;
            let mut mismatches = std::mem::take(&mut aligner.observer.mismatches);
            mismatches.sort_by_key(|mismatch| !wanted.contains(&mismatch.pcs));
            mismatches.retain(|mismatch| !settled.contains(&mismatch.pcs));
            for mismatch in mismatches {
                if !found.iter().any(|each| each.pcs == mismatch.pcs)
                    && aligner.executor.solver.work < strategy.effort
                    && !matches!(mismatch.kind, MismatchKind::Stuck(_))
                {
                    found.extend(
                        inputs(&mut aligner.executor.solver, &aligner.observer.calls, &self.pairings[0], &mismatch)?
                            .into_iter()
                            .flat_map(|inputs| co_execute(self.codes(), &self.pairings[0], inputs)),
                    );
                }
            }
            if !aligner.has_looped
                || !settled.is_empty()
                || !found.is_empty()
                    && (rounds > 1 || wanted.iter().all(|pcs| found.iter().any(|each| each.pcs == *pcs)))
            {
                break;
            }
        }
        Ok(found)
    }

    fn unconfirmed(&self, mismatch: &Mismatch) -> Divergence {
        let does = |side: usize| match &self.codes()[side].instructions[mismatch.pcs[side]].0 {
            Instruction::Call(call) => format!("calls `{}`", call.name),
            Instruction::Return(_) => "returns".into(),
            _ => "is in a loop".into(),
        };
        let mut parting = Parting::default();
        parting.description = match mismatch.kind {
            MismatchKind::Argument(index) => format!("argument {} may differ where it {}", index + 1, does(0)),
            MismatchKind::Result => "the result may differ".into(),
            MismatchKind::Memory => format!("the memory may differ where it {}", does(0)),
            MismatchKind::Fault => format!("one side may fault and the other not, before it {}", does(0)),
            MismatchKind::Loop => "one side may go round a loop on its own".into(),
            MismatchKind::Observation | MismatchKind::Stuck(_) => {
                format!("it may be that the left {}, and the right {}", does(0), does(1))
            }
        };
        parting.places = [0, 1].map(|side| {
            Place::new(self.codes()[side].file(mismatch.pcs[side]), self.codes()[side].line(mismatch.pcs[side]))
        });
        let moves = [0, 1].map(|side| (Event::Action(does(side)), parting.places[side].line, Vec::new()));
        Divergence { pcs: mismatch.pcs, parting, steps: vec![WitnessStep::new(Vec::new(), None, moves)] }
    }

    fn verdict(&self) -> Result<Verdict, Reason> {
        let mut found = self.random_runs(RANDOM_RUNS, 6);
        let (mut mismatches, is_whole) = self.mismatches(false, &found)?;
        let settled: Vec<[Pc; 2]> =
            found.iter().filter(|each| each.parting.is_confirmed).map(|each| each.pcs).collect();
        let wanted = mismatches
            .iter()
            .filter(|each| !matches!(each.kind, MismatchKind::Stuck(_)) && !settled.contains(&each.pcs));
        let wanted: Vec<[Pc; 2]> = wanted.map(|each| each.pcs).collect();
        if !wanted.is_empty() || !is_whole && settled.is_empty() {
            found.extend(self.solved_runs(&wanted, &settled, &[1, 3, 12])?);
        }
        if found.is_empty()
            && self.codes()[0].instructions.len() < SMALL
            && let (fewer, true) = self.mismatches(true, &[])?
            && !fewer.is_empty()
        {
            mismatches = fewer;
        }
        let (stuck, mut others): (Vec<&Mismatch>, Vec<&Mismatch>) =
            mismatches.iter().partition(|each| matches!(each.kind, MismatchKind::Stuck(_)));
        if let Some(&&Mismatch { kind: MismatchKind::Stuck(side), pcs, .. }) =
            stuck.first().filter(|_| found.is_empty())
            && let Instruction::Stuck(reason) = self.codes()[side].instructions[pcs[side]].0
        {
            return Err(Reason::Unsupported(self.codes()[side].reasons[reason].clone()));
        }
        found.sort_by_key(|each| (!each.parting.is_confirmed, each.parting.assumptions.len(), each.steps.len()));
        // After one mismatch the walk meets many more that follow from it, and a fault says the least.
        others.sort_by_key(|mismatch| mismatch.kind == MismatchKind::Fault);
        for mismatch in others {
            if found.iter().all(|each| (0..2).all(|side| each.pcs[side] != mismatch.pcs[side])) {
                found.push(self.unconfirmed(mismatch));
            }
        }
        let (mut cut_points, mut places) = (BTreeSet::new(), BTreeSet::new());
        found.retain(|each| {
            cut_points.insert(each.pcs) & places.insert(each.parting.places.each_ref().map(|place| place.line))
        });
        found.sort_by_key(|each| {
            (!each.parting.is_confirmed, each.parting.replay.is_none(), each.parting.places[0].line)
        });
        found.truncate(MOST_DIVERGENCES);
        let Some(steps) = found.first().map(|first| first.steps.clone()) else {
            return Err(Reason::Unsupported(
                self.codes()[1].reason(Pc::ENTRY, "following its values takes more work than is allowed"),
            ));
        };
        Ok(Verdict::Different(Witness::of_partings(found.into_iter().map(|each| each.parting).collect(), steps)))
    }
}
