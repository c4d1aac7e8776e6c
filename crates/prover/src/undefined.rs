//! Looks for a run in which only the second of two functions does what C forbids. It is a search and no proof: it tries
//! random inputs, and asks the solver about the first rounds of each loop.

use crate::align::Aligner;
use crate::compare::{are_one_text, numbers_in};
use crate::execute::ControlFlow;
use crate::pairing::{PairBy, Pairing};
use crate::strategy::{Failure, Goal, Strategy};
use crate::witness::{Inputs, co_execute, inputs};
use katdiff_core::{Budget, Reason, Witness};
use katdiff_ir::code::{Code, Instruction};

const RANDOM_RUNS: u64 = 16;
const ROUNDS: u32 = 1;
/// The work that the walk may do, and then the solver.
const EFFORT: usize = 60_000;

/// The functions have been proved to do the same, and have their [hazards](Code::tidy_with_hazards) made explicit.
pub fn find_undefined(codes: [&Code; 2], budget: &Budget) -> Result<Option<Witness>, Reason> {
    if are_one_text(codes) {
        return Ok(None);
    }
    let flows = codes.map(ControlFlow::new);
    let codes = flows.each_ref().map(|flow| &flow.code);
    let (pairing, numbers) = (Pairing::new(codes, PairBy::Name), numbers_in(codes));
    let run = |inputs: Inputs| co_execute(codes, &pairing, Inputs { seeks_undefined: true, ..inputs }).pop();
    let random =
        (0..RANDOM_RUNS).filter_map(|seed| run(Inputs { seed, numbers: numbers.clone(), ..Inputs::default() }));
    let mut found: Vec<_> = random.collect();
    let is_reject = |instruction: &(Instruction, u32)| instruction.0 == Instruction::Reject;
    if codes[1].instructions.iter().any(is_reject) && !found.iter().any(|each| each.parting.is_confirmed) {
        let goal = Goal::Unroll(ROUNDS);
        let strategy =
            Strategy { goal, is_thorough: false, peels: false, unrolls: false, is_finite: false, effort: EFFORT };
        let mut aligner = Aligner::new(&flows, &pairing, false, strategy, budget);
        if let Err(Failure::Limit(reason)) = aligner.walk() {
            return Err(reason);
        }
        let (solver, observer) = (&mut aligner.executor.solver, &aligner.observer);
        solver.work = 0;
        for mismatch in observer.mismatches.iter().filter(|each| is_reject(&codes[1].instructions[each.pcs[1]])) {
            if solver.work < EFFORT && !found.iter().any(|each| each.parting.is_confirmed) {
                found.extend(inputs(solver, &observer.calls, &pairing, mismatch)?.and_then(run));
            }
        }
    }
    let best = found.into_iter().min_by_key(|each| (each.parting.assumptions.len(), each.steps.len()));
    Ok(best.map(|each| Witness::of_partings(vec![each.parting], each.steps)))
}
