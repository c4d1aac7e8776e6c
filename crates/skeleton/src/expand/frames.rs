//! The states of an expansion.

use super::diagram::{Diagram, ONE, Slot};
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
    pub held: Option<Rc<Held>>,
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
    pub bare_nodes: Vec<u32>,
    pub nodes: FxHashMap<Frame, u32>,
    /// Breadth first, so that if the budget runs out, what is missing is far from the start.
    pub pending: VecDeque<(u32, Frame)>,
    pub held_words: usize,
}

impl Frames {
    pub fn next(&mut self) -> Option<(u32, Frame)> {
        self.pending.pop_front()
    }

    pub fn size(&self) -> usize {
        self.nodes.len().max(self.valuations.size() / 8).max(self.held_words / 8)
    }
}
