//! Asks the solver for inputs that lead to a mismatch of an unrolled walk.

use super::world::Inputs;
use crate::align::{AnsweredCall, Mismatch};
use crate::ids::{Expr, Path};
use crate::pairing::Pairing;
use crate::solve::{Blaster, Depth, Solver};
use crate::terms::{Extent, Op, SymbolKind};
use katdiff_core::formula::Search;
use katdiff_core::{Answer, Cell, Reason};
use katdiff_ir::Meaning;
use rustc_hash::FxHashMap;

const MOST_GATES: usize = 40_000;

/// Inputs on which a run should reach the mismatch. `calls` are those of the walk. The solver counts the work.
pub(crate) fn inputs(
    solver: &mut Solver,
    calls: &[AnsweredCall],
    pairing: &Pairing,
    mismatch: &Mismatch,
) -> Result<Option<Inputs>, Reason> {
    let mut conditions: Vec<Expr> =
        solver.paths.since(mismatch.path, Path::default()).map(|conjunct| conjunct.0).collect();
    conditions.push(mismatch.differs);
    let made = calls[..mismatch.calls].iter().map(|call| {
        let start = solver.paths.common(call.path, mismatch.path);
        (call, solver.paths.since(call.path, start).map(|conjunct| conjunct.0).collect::<Vec<_>>())
    });
    let made: Vec<_> = made.collect();
    let mut blaster = Blaster::new(&mut solver.terms, Depth::Exact, MOST_GATES);
    conditions.iter().rev().chain(made.iter().flat_map(|call| &call.1)).for_each(|&cond| _ = blaster.word(cond));
    let mut next = 0;
    while let Some(&unknown) = blaster.unknowns.get(next) {
        blaster
            .terms
            .operands(unknown)
            .iter()
            .for_each(|&operand| _ = (blaster.terms.width(operand) > 0).then(|| blaster.word(operand)));
        next += 1;
    }
    let found = blaster.search(&conditions, solver.budget)?;
    solver.work += blaster.work();
    let Search::Found(model) = found else { return Ok(None) };
    let (mut inputs, mut memories, value) =
        (Inputs::default(), FxHashMap::default(), |term| blaster.value(term, &model));
    for (call, _) in made.iter().filter(|call| call.1.iter().all(|&cond| value(cond) == Some(1))) {
        let mut answer = Answer::default();
        answer.results = call.results.iter().map(|&result| value(result).unwrap_or(0)).collect();
        memories.insert(call.memory, inputs.answers.len());
        inputs.answers.push(answer);
    }
    let terms = &blaster.terms;
    for &unknown in &blaster.unknowns {
        let (own, operands) = (value(unknown).unwrap_or(0), terms.operands(unknown));
        let numbers: Vec<u64> = operands.iter().filter_map(|&operand| value(operand)).collect();
        match terms.op(unknown) {
            Op::Symbol(id) => match &terms.symbols[id] {
                SymbolKind::Parameter(index) => _ = inputs.arguments.insert(*index, own),
                SymbolKind::Setting(name, _) => _ = inputs.settings.insert(name.clone(), own == 1),
                SymbolKind::Unset(name) => _ = inputs.unset.insert(name.clone(), own),
                _ => {}
            },
            Op::Load(Extent::Bytes(bytes)) if let [address] = numbers[..] => {
                match (memories.get(&operands[0]), terms.op(operands[0])) {
                    (Some(&call), _) => inputs.answers[call].writes.push(Cell::new(address, bytes, own)),
                    (_, Op::Symbol(id)) if terms.symbols[id] == SymbolKind::FirstMemory => {
                        inputs.memory.push(Cell::new(address, bytes, own))
                    }
                    _ => {}
                }
            }
            Op::Apply(id) => {
                let name = match (terms.operations[id].meaning, operands.first().map(|&callee| terms.op(callee))) {
                    (Meaning::Reads, Some(Op::Object(callee))) => &pairing.spellings[callee],
                    _ => &terms.operations[id].name,
                };
                inputs.operations.insert((name.clone(), numbers), own);
            }
            _ => {}
        }
    }
    Ok(Some(inputs))
}
