//! Branches on selectors.

use super::diagram::{Built, Diagram, Reads, Shape};
use super::expander::{Expander, Split};
use super::frames::Frame;
use super::values::Evaluated;
use katdiff_core::graph::Node;
use katdiff_core::input::deeper;
use katdiff_ir::code::TermId;
use rustc_hash::FxHashMap;

/// The most values that a selector may give the number of one action or test.
const MAX_NUMBERS: usize = 1024;
/// How many jumps are followed in search of a split to merge with.
const MAX_JUMPS: usize = 32;

impl Expander<'_> {
    /// A node that goes on with `then` for each value of a term.
    pub(super) fn enumerate(
        &mut self,
        frame: Frame,
        term: TermId,
        mut then: impl FnMut(&mut Self, Frame, u64) -> Built<Node>,
    ) -> Built<Node> {
        let bits = match self.evaluate(&frame, term)? {
            Evaluated::Known(value) => return then(self, frame, value),
            Evaluated::Symbolic(bits) => bits,
        };
        if let Some(number) = self.diagrams.number(&bits, frame.constraint(), &mut { MAX_NUMBERS })? {
            return self.split(frame, number, then);
        }
        // An earlier branch on the same selector may have left only a few.
        let mut slots = Vec::new();
        bits.iter().for_each(|&bit| self.diagrams.add_slots(bit, &mut slots));
        for slot in slots {
            self.round.has_learned |= self.round.may_learn && self.plan.remembered.insert(slot);
        }
        Ok(self.unknown(frame.pc, &format!("a selector gives this more than {MAX_NUMBERS} different values")))
    }

    /// A node that goes on with `then` for each leaf of a diagram.
    pub(super) fn split(
        &mut self,
        frame: Frame,
        diagram: Diagram,
        mut then: impl FnMut(&mut Self, Frame, u64) -> Built<Node>,
    ) -> Built<Node> {
        let restricted = self.diagrams.restrict(diagram, frame.constraint())?;
        let mut slots = Vec::new();
        self.diagrams.add_slots(restricted, &mut slots);
        if slots.iter().any(|&slot| frame.is_stale(slot)) {
            let is_planned = self.round.may_learn && self.want_settled(&frame, diagram, restricted)?;
            if !is_planned {
                return Ok(self
                    .unknown(frame.pc, "this depends on a selector from before an action in a way that has no model"));
            }
            // This round's graph will be thrown away. Going on finds more for the plan.
            self.round.has_learned = true;
        }
        let mut arms = Vec::new();
        for &(leaf, set) in self.diagrams.classes(restricted)?.iter() {
            let node = match self.diagrams.shape(leaf) {
                Shape::Evaluated(value) if slots.is_empty() => return then(self, frame, value),
                Shape::Evaluated(value) => {
                    let mut frame = frame.clone();
                    frame.held_mut().constraint = self.diagrams.and(set, frame.constraint())?;
                    then(self, frame, value)?
                }
                Shape::Missing(reason) => self.unknown_for(reason),
                Shape::Fork(..) => unreachable!("a class belongs to a leaf"),
            };
            arms.push((set, self.round.graph.add(node)));
        }
        let node = self.round.graph.reserve();
        self.round.splits.push(Split { node, reads: self.diagrams.reads(restricted), arms });
        Ok(Node::Jump(node))
    }

    /// Asks that the next round make a distinction in time. False if there is none to ask for.
    fn want_settled(&mut self, frame: &Frame, whole: Diagram, restricted: Diagram) -> Built<bool> {
        let mut candidates = vec![if self.diagrams.reads(whole) == Reads::Several { restricted } else { whole }];
        if self.diagrams.reads(restricted) == Reads::Several {
            candidates.clone_from(&self.round.comparisons);
            for (_, bits) in frame.words() {
                candidates.extend(self.diagrams.number(bits, frame.constraint(), &mut { MAX_NUMBERS / 4 })?);
            }
        }
        let mut is_planned = false;
        for candidate in candidates {
            let open = self.diagrams.restrict(candidate, frame.constraint())?;
            if let (Reads::Only(slot), Shape::Fork(..)) = (self.diagrams.reads(candidate), self.diagrams.shape(open))
                && frame.is_stale(slot)
            {
                self.round.wanted.insert((slot, candidate));
                is_planned = true;
            }
        }
        Ok(is_planned)
    }

    /// Turns the splits into branches on bits. Splits in a row on one selector are merged first,
    /// so a switch, a chain of ifs and a binary search all give the same tree.
    pub(super) fn write_splits(&mut self) -> Built<()> {
        let mut trees: FxHashMap<u32, (Reads, Diagram)> = FxHashMap::default();
        for split in std::mem::take(&mut self.round.splits).into_iter().rev() {
            let mut tree = None;
            for (set, arm) in split.arms {
                let nodes = &self.round.graph.nodes;
                let jumps = std::iter::successors(Some(arm), |&at| {
                    if let Node::Jump(next) = nodes[at as usize] { Some(next) } else { None }
                });
                let target = jumps.take(MAX_JUMPS).last().unwrap_or(arm);
                let below = match trees.get(&target) {
                    Some(&(reads @ Reads::Only(_), below)) if reads == split.reads => below,
                    _ => self.diagrams.value(target.into()),
                };
                tree = Some(self.diagrams.choose(set, below, tree.unwrap_or(below))?);
            }
            trees.extend(tree.map(|tree| (split.node, (split.reads, tree))));
        }
        // Merged splits are no longer reached, and writing them too would be quadratic.
        let mut seen = vec![false; self.round.graph.nodes.len()];
        let (mut pending, mut written) = (vec![0], FxHashMap::default());
        while let Some(at) = pending.pop().filter(|_| !trees.is_empty()) {
            if std::mem::replace(&mut seen[at as usize], true) {
                continue;
            }
            match trees.get(&at) {
                Some(&(_, tree)) => {
                    self.round.graph.nodes[at as usize] = Node::Jump(self.write_tree(tree, &mut written, &mut pending))
                }
                None => pending.extend(self.round.graph.nodes[at as usize].successors().into_iter().flatten()),
            }
        }
        Ok(())
    }

    fn write_tree(&mut self, tree: Diagram, written: &mut FxHashMap<Diagram, u32>, reached: &mut Vec<u32>) -> u32 {
        if let Some(&node) = written.get(&tree) {
            return node;
        }
        let node = match self.diagrams.shape(tree) {
            Shape::Fork(level, arms) => {
                let cond = self.vocabulary.cond(self.selectors[level.slot() as usize], Some(level.bit()));
                let [no, yes] = arms.map(|arm| deeper(|| self.write_tree(arm, written, reached)));
                self.round.graph.add(Node::Branch(cond, yes, no))
            }
            Shape::Evaluated(node) => {
                reached.push(node as u32);
                node as u32
            }
            Shape::Missing(_) => unreachable!("a tree's leaves are nodes"),
        };
        written.insert(tree, node);
        node
    }
}
