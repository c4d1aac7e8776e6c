//! The states of an expansion.

use super::Expander;
use super::diagram::{Built, Diagram, ONE, Slot};
use katdiff_core::graph::{Valuation, Valuations};
use katdiff_ir::code::{Pc, VarId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::rc::Rc;

/// The part of a state that concerns selectors and unknown bits. Most states have none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Held {
    /// Sorted by variable.
    pub words: Vec<(VarId, Rc<[Diagram]>)>,
    /// What the path here has shown about the slots.
    pub constraint: Diagram,
    /// The slots that were read before the latest action, sorted.
    pub stale: Vec<Slot>,
}

/// A variable that is in neither `known` nor `held` is unset or dead.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    pub pc: Pc,
    pub known: Valuation,
    held: Option<Rc<Held>>,
}

impl Frame {
    pub fn start() -> Self {
        Frame { pc: Pc::ENTRY, known: Valuation::EMPTY, held: None }
    }

    pub fn words(&self) -> &[(VarId, Rc<[Diagram]>)] {
        self.held.as_ref().map_or(&[], |held| &held.words)
    }

    pub fn word(&self, variable: VarId) -> Option<&[Diagram]> {
        self.words().iter().find(|word| word.0 == variable).map(|word| &*word.1)
    }

    pub fn constraint(&self) -> Diagram {
        self.held.as_ref().map_or(ONE, |held| held.constraint)
    }

    pub fn is_stale(&self, slot: Slot) -> bool {
        self.held.as_ref().is_some_and(|held| held.stale.contains(&slot))
    }

    pub fn held_mut(&mut self) -> &mut Held {
        Rc::make_mut(
            self.held.get_or_insert_with(|| Rc::new(Held { words: Vec::new(), constraint: ONE, stale: Vec::new() })),
        )
    }

    pub fn set_word(&mut self, variable: VarId, bits: Option<Rc<[Diagram]>>) {
        if bits.is_some() || self.word(variable).is_some() {
            let words = &mut self.held_mut().words;
            words.retain(|word| word.0 != variable);
            if let Some(bits) = bits {
                words.insert(words.partition_point(|word| word.0 < variable), (variable, bits));
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Frames {
    pub valuations: Valuations,
    /// By position, the node of the frame without variables, or 0. Most frames are such.
    bare_nodes: Vec<u32>,
    nodes: FxHashMap<Frame, u32>,
    /// Breadth first, so that if the budget runs out, what is missing is far from the start.
    pending: VecDeque<(u32, Frame)>,
    held_words: usize,
}

impl Frames {
    pub fn next(&mut self) -> Option<(u32, Frame)> {
        self.pending.pop_front()
    }

    pub fn size(&self) -> usize {
        self.nodes.len().max(self.valuations.size() / 8).max(self.held_words / 8)
    }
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
