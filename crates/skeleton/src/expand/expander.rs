//! The state of an expansion, and how it finds the node of a frame.

use super::diagram::{Built, Diagram, Diagrams, ONE, Reads, Slot};
use super::frames::{Frame, Frames};
use crate::liveness::Deaths;
use crate::vocabulary::Vocabulary;
use katdiff_core::Budget;
use katdiff_core::graph::{Graph, Valuation};
use katdiff_core::input::Names;
use katdiff_ir::IndexVec;
use katdiff_ir::code::{Code, Pc, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

/// What earlier rounds have learned.
#[derive(Default)]
pub(super) struct Plan {
    /// The classes into which a slot's values are split before an action.
    pub partitions: FxHashMap<Slot, Diagram>,
    /// Slots whose constraint is kept until the next action even if no variable holds them.
    pub remembered: FxHashSet<Slot>,
    /// The variables that become indicator variables of the core, with their values so far.
    pub flags: FxHashMap<VarId, Vec<u64>>,
}

pub(super) struct Expander<'a> {
    pub code: &'a Code,
    pub vocabulary: &'a mut Vocabulary,
    pub budget: &'a Budget,
    pub deaths: &'a Deaths,
    pub is_join: IndexVec<Pc, bool>,
    pub diagrams: Diagrams<'a>,
    /// The selector of each slot, and the slot of each selector and generation.
    pub selectors: Vec<i32>,
    pub slots: FxHashMap<(i32, u32), Slot>,
    pub reasons: Names,
    pub plan: Plan,
    pub round: Round,
}

#[derive(Default)]
pub(super) struct Round {
    pub graph: Graph,
    pub frames: Frames,
    pub splits: Vec<Split>,
    /// Whether the plan may still change. If not, what it does not cover is unknown.
    pub may_learn: bool,
    pub has_learned: bool,
    /// Distinctions that a run needed after it was too late to make them.
    pub wanted: FxHashSet<(Slot, Diagram)>,
    /// The comparisons of the current instruction.
    pub comparisons: Vec<Diagram>,
    pub ran_out: bool,
}

/// A node that goes to one of several others, depending on the current selectors.
pub(super) struct Split {
    pub node: u32,
    pub reads: Reads,
    /// Sets that partition all values, each with its node.
    pub arms: Vec<(Diagram, u32)>,
}

impl Expander<'_> {
    pub(super) fn forget(&mut self, frame: &mut Frame, variable: VarId) {
        frame.known = self.round.frames.valuations.with(frame.known, variable.raw(), None);
        frame.set_word(variable, None);
    }

    /// Moves on from the current instruction.
    pub(super) fn advance(&mut self, frame: &mut Frame, to: Pc) {
        if !self.plan.flags.is_empty() {
            for variable in self.code.reads(frame.pc) {
                if self.plan.flags.contains_key(&variable) {
                    self.forget(frame, variable);
                }
            }
        }
        frame.pc = to;
        self.deaths.at(to).for_each(|variable| self.forget(frame, variable));
    }

    /// The slots that the frame's variables depend on.
    pub(super) fn live_slots(&self, frame: &Frame) -> Vec<Slot> {
        let mut slots = Vec::new();
        frame.words().iter().flat_map(|word| word.1.iter()).for_each(|&bit| self.diagrams.add_slots(bit, &mut slots));
        slots
    }

    /// The node of a frame, which is expanded later if it is new.
    pub(super) fn enter(&mut self, mut frame: Frame) -> Built<u32> {
        if frame.held.is_some() {
            let mut kept = self.live_slots(&frame);
            let held = frame.held_mut();
            // A stale slot that nothing holds any more goes with all that is known about it.
            kept.extend(self.plan.remembered.iter().filter(|slot| !held.stale.contains(slot)));
            held.stale.retain(|slot| kept.contains(slot));
            held.constraint = self.diagrams.project(held.constraint, &kept, &mut FxHashMap::default())?;
            if held.words.is_empty() && held.constraint == ONE {
                frame.held = None;
            }
        }
        let (frames, graph) = (&mut self.round.frames, &mut self.round.graph);
        if frame.known == Valuation::EMPTY && frame.held.is_none() {
            frames.bare_nodes.resize(self.code.instructions.len(), 0);
            let node = &mut frames.bare_nodes[frame.pc.index()];
            if *node == 0 {
                *node = graph.reserve();
                frames.pending.push_back((*node, frame));
            }
            return Ok(*node);
        }
        Ok(*frames.nodes.entry(frame).or_insert_with_key(|frame| {
            let node = graph.reserve();
            frames.held_words += frame.words().len();
            frames.pending.push_back((node, frame.clone()));
            node
        }))
    }

    pub(super) fn go_to(&mut self, mut frame: Frame, to: Pc) -> Built<u32> {
        self.advance(&mut frame, to);
        self.enter(frame)
    }
}
