//! Expands instructions into the core's graph: a node for each position and live values.
//!
//! A test's outcome is a concrete 0 or 1. A selector stays symbolic, with a constraint on its
//! bits, and a branch on it becomes a tree of branches on those bits. The next action changes the
//! selector, so whatever a run will later ask of a held value must be settled before that action.
//! What that is shows only later, so expansion runs in rounds, each with a finer `Plan`.

mod diagram;
mod expander;
mod frames;
mod guards;
mod instructions;
mod splits;
mod values;
mod words;

use super::vocabulary::Vocabulary;
use crate::liveness::Deaths;
use diagram::{Built, Diagram, Diagrams, Slot};
use expander::{Expander, Plan, Round};
use frames::Frame;
use katdiff_core::graph::{Graph, Node};
use katdiff_core::input::Names;
use katdiff_core::{Budget, Options, Reason, Technique};
use katdiff_ir::code::{Code, Pc};
use katdiff_ir::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

const MAX_ROUNDS: usize = 24;
/// A state here takes about this many times the memory of one in the core.
const STATE_WEIGHT: usize = 8;
/// The states that are tried before flags are handed to the core, which can keep them symbolic.
const FIRST_STATES: usize = 50_000;
const STATES_PER_INSTRUCTION: usize = 8;

pub fn expand(code: &Code, vocabulary: &mut Vocabulary, options: &Options, budget: &Budget) -> Result<Graph, Reason> {
    let mut entries: IndexVec<Pc, u8> = index_vec![0; code.instructions.len()];
    for pc in code.instructions.indices() {
        // Every cycle has a backward jump, so every cycle has a join.
        code.successors(pc).for_each(|next| entries[next] = entries[next].saturating_add(1 + u8::from(next <= pc)));
    }
    let proportional = STATES_PER_INSTRUCTION * code.instructions.len();
    let most_states = (options.max_states / STATE_WEIGHT).max(proportional.min(options.max_states));
    let first_states = most_states.min(proportional + FIRST_STATES);
    let mut expander = Expander {
        code,
        vocabulary,
        budget,
        deaths: &Deaths::of(code),
        is_join: entries.into_iter().map(|entries| entries > 1).collect(),
        diagrams: Diagrams::new(budget, most_states.saturating_add(proportional.saturating_mul(32))),
        selectors: Vec::new(),
        slots: FxHashMap::default(),
        reasons: Names::default(),
        plan: Plan::default(),
        round: Round::default(),
    };
    if !options.eager && expander.rounds(first_states)? {
        return Ok(expander.round.graph);
    }
    if options.uses(Technique::SymbolicFlags) {
        let declared = code.variables.iter_enumerated().filter(|(_, variable)| !variable.name.is_empty());
        expander.plan.flags = declared.map(|(variable, _)| (variable, Vec::new())).collect();
        if expander.rounds(first_states)? {
            return Ok(expander.round.graph);
        }
        expander.plan.flags.clear();
    }
    expander.rounds(most_states)?;
    Ok(expander.round.graph)
}

impl Expander<'_> {
    /// Leaves a correct graph in `self.round`. False if part of it is unknown for lack of states.
    fn rounds(&mut self, max_states: usize) -> Result<bool, Reason> {
        for number in 1..=MAX_ROUNDS {
            // More rounds do not help a program that is too large already, unless it lost a flag.
            let hopeless = number > 2 && self.round.ran_out && self.plan.flags.is_empty();
            self.round = Round { may_learn: number < MAX_ROUNDS && !hopeless, ..Round::default() };
            self.explore(max_states)?;
            if !self.round.has_learned {
                break;
            }
            // If the table is full, the next round finds that out too.
            _ = self.refine_partitions();
        }
        guards::gather(&mut self.round.graph, &mut self.vocabulary.terms);
        if self.write_splits().is_err() {
            self.budget.tick()?;
            let unknown = self.too_complex(Pc::ENTRY);
            self.round.graph.nodes = vec![unknown];
        }
        Ok(!self.round.ran_out)
    }

    fn explore(&mut self, max_states: usize) -> Result<(), Reason> {
        let start = self.round.graph.reserve();
        let mut first = self.enter(Frame::start()).map_or(Node::Reject, Node::Jump);
        for variable in self.plan.flags.keys().copied().collect::<Vec<_>>() {
            let next = self.round.graph.add(first);
            first = self.set_flag(variable, None, next);
        }
        self.round.graph.nodes[start as usize] = first;
        while let Some((node, frame)) = self.round.frames.next() {
            self.budget.tick()?;
            let pc = frame.pc;
            self.round.graph.nodes[node as usize] = if self.round.frames.size() > max_states {
                self.round.ran_out = true;
                self.unknown(pc, "the values of the local variables here outgrow the state budget")
            } else {
                self.run(frame).unwrap_or_else(|_| self.too_complex(pc))
            };
        }
        Ok(())
    }

    fn refine_partitions(&mut self) -> Built<()> {
        let mut wanted: Vec<(Slot, Diagram)> = self.round.wanted.drain().collect();
        wanted.sort_unstable();
        for same_slot in wanted.chunk_by(|a, b| a.0 == b.0) {
            let slot = same_slot[0].0;
            let mut parts: Vec<Diagram> =
                same_slot.iter().map(|want| want.1).chain(self.plan.partitions.get(&slot).copied()).collect();
            // Pairwise, so that n distinctions cost n log n.
            while parts.len() > 1 {
                let merged = parts
                    .chunks(2)
                    .map(|pair| self.diagrams.refine([pair[0], pair[pair.len() - 1]], &mut FxHashMap::default()));
                parts = merged.collect::<Built<_>>()?;
            }
            self.plan.partitions.insert(slot, parts[0]);
        }
        Ok(())
    }

    fn reason(&mut self, pc: Pc, cause: &str) -> u32 {
        self.reasons.intern(&self.code.reason(pc, cause))
    }

    fn unknown(&mut self, pc: Pc, cause: &str) -> Node {
        let reason = self.reason(pc, cause);
        self.unknown_for(reason)
    }

    fn unknown_for(&mut self, reason: u32) -> Node {
        self.round.graph.unknown(self.reasons.name(reason).into())
    }

    fn too_complex(&mut self, pc: Pc) -> Node {
        self.unknown(pc, "the arithmetic on selectors here outgrows the state budget")
    }
}
