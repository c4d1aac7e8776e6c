//! Ordered decision diagrams over tests, with numbers as leaves and one operation: `fill`.
//!
//! The BDD package has only Boolean leaves and copies a whole diagram in each operation. These
//! share their nodes, so putting one more branch in front of a long row costs one node.

use super::circuit::{Circuit, Gate, Guard};
use crate::budget::Budget;
use crate::syntax::Test;
use katdiff_base::deeper;
use rustc_hash::{FxHashMap, FxHashSet};

/// Equal functions have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Diagram(u32);

/// The leaves of a guard's diagram. Every other leaf is lower.
const TRUE: u32 = u32::MAX;
const FALSE: u32 = u32::MAX - 1;
pub(crate) const HIGHEST_LEAF: u32 = u32::MAX - 2;

/// The work or the time that was allowed is used up.
pub(crate) struct Exhausted;

#[derive(Clone, Copy, PartialEq)]
struct Node {
    /// Higher than the ranks of the arms. 0 for a leaf.
    rank: u32,
    /// By the test's value.
    arms: [Diagram; 2],
    /// The greatest leaf below, which lets `fill` pass by what it cannot change.
    greatest: u32,
}

/// The operands of a `fill`.
type Filling = (Diagram, u32, Diagram);

enum Task {
    Fill(Diagram, Diagram),
    Join(Diagram, Diagram, u32),
}

const VACANT: Diagram = Diagram(u32::MAX);

#[derive(Default)]
pub(crate) struct Diagrams {
    /// The steps that may still be taken. Each makes at most one node.
    pub credit: u64,
    /// For its clock.
    pub budget: Option<Budget>,
    nodes: Vec<Node>,
    /// Open addressing over `nodes`, at most half full.
    unique: Vec<Diagram>,
    /// Recent results of `fill`. A collision overwrites.
    filled: Vec<(Filling, Diagram)>,
    /// The test of each rank, from rank 1.
    tests: Vec<Test>,
    ranks: FxHashMap<Test, u32>,
    ranked_gates: FxHashSet<usize>,
    guards: FxHashMap<Guard, Diagram>,
    tasks: Vec<Task>,
    results: Vec<Diagram>,
}

/// `length` is a power of two.
fn slot(words: [u32; 3], length: usize) -> usize {
    let mix = |hash: u64, word: u32| (hash.rotate_left(26) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (words.into_iter().fold(0, mix) >> 32) as usize & (length - 1)
}

impl Diagrams {
    pub fn spend(&mut self, steps: u64) -> Result<(), Exhausted> {
        self.credit = self.credit.checked_sub(steps).ok_or(Exhausted)?;
        self.budget.as_ref().map_or(Ok(()), |budget| budget.tick().map_err(|_| Exhausted))
    }

    /// Puts the tests that have no rank yet above all others, the first guard's on top.
    pub fn rank_tests(&mut self, guards: impl Iterator<Item = Guard>, circuit: &Circuit) {
        let (mut fresh, mut cone) = (Vec::new(), Vec::new());
        for guard in guards {
            circuit.visit_new(&[guard], |gate| self.ranked_gates.insert(gate.index()), &mut cone);
            fresh.extend(cone.iter().filter_map(|&gate| match circuit.gate(gate) {
                Gate::Test(test) => Some(test),
                _ => None,
            }));
        }
        for test in fresh.into_iter().rev() {
            self.tests.push(test);
            self.ranks.insert(test, self.tests.len() as u32);
        }
    }

    pub fn leaf(&mut self, value: u32) -> Diagram {
        self.intern(Node { rank: 0, arms: [Diagram(value); 2], greatest: value })
    }

    pub fn greatest_leaf(&self, diagram: Diagram) -> u32 {
        self.node(diagram).greatest
    }

    /// The first test that either diagram reads, and both diagrams for each of its values.
    pub fn split(&self, pair: [Diagram; 2]) -> Option<(Test, [[Diagram; 2]; 2])> {
        let rank = self.node(pair[0]).rank.max(self.node(pair[1]).rank);
        let test = self.tests[rank.checked_sub(1)? as usize];
        Some((test, [0, 1].map(|value| pair.map(|diagram| self.arms(diagram, rank)[value]))))
    }

    /// `arms[1]` where the guard holds and `arms[0]` elsewhere. The guard's tests have ranks.
    pub fn branch(&mut self, guard: Guard, arms: [Diagram; 2], circuit: &Circuit) -> Result<Diagram, Exhausted> {
        let guard = self.guard(guard, circuit)?;
        let half = self.fill(guard, TRUE, arms[1])?;
        self.fill(half, FALSE, arms[0])
    }

    /// `outer`, but `inner` wherever `outer` is `leaf`.
    pub fn fill(&mut self, outer: Diagram, leaf: u32, inner: Diagram) -> Result<Diagram, Exhausted> {
        self.tasks.clear();
        self.results.clear();
        self.tasks.push(Task::Fill(outer, inner));
        while let Some(task) = self.tasks.pop() {
            let result = match task {
                Task::Fill(outer, inner) => match self.node(outer) {
                    Node { rank: 0, greatest, .. } if greatest == leaf => inner,
                    Node { rank, greatest, .. } if rank == 0 || greatest < leaf => outer,
                    _ if let (key, known) = self.filled[slot([outer.0, leaf, inner.0], self.filled.len())]
                        && key == (outer, leaf, inner) =>
                    {
                        known
                    }
                    Node { rank, .. } => {
                        self.spend(1)?;
                        let rank = rank.max(self.node(inner).rank);
                        let (outers, inners) = (self.arms(outer, rank), self.arms(inner, rank));
                        self.tasks.push(Task::Join(outer, inner, rank));
                        self.tasks.extend([0, 1].map(|value| Task::Fill(outers[value], inners[value])));
                        continue;
                    }
                },
                Task::Join(outer, inner, rank) => {
                    let arms = [(); 2].map(|()| self.results.pop().expect("both arms were filled"));
                    let result = self.decision(rank, arms);
                    let at = slot([outer.0, leaf, inner.0], self.filled.len());
                    self.filled[at] = ((outer, leaf, inner), result);
                    result
                }
            };
            self.results.push(result);
        }
        Ok(self.results[0])
    }

    /// Fills each part's `leaf` with all the parts after it. There is at least one part.
    ///
    /// A part that is above the rest in the order goes in front of it for its own size. Any other
    /// may cost the size of the rest, so those are combined in halves.
    pub fn chain(&mut self, parts: &[Diagram], leaf: u32) -> Result<Diagram, Exhausted> {
        let (&last, front) = parts.split_last().expect("there is a part");
        if parts.is_sorted_by(|&before, &after| self.node(before).rank > self.node(after).rank) {
            return front.iter().try_rfold(last, |rest, &part| self.fill(part, leaf, rest));
        }
        let (front, back) = parts.split_at(parts.len() / 2);
        let (front, back) = (self.chain(front, leaf)?, self.chain(back, leaf)?);
        self.fill(front, leaf, back)
    }

    fn guard(&mut self, guard: Guard, circuit: &Circuit) -> Result<Diagram, Exhausted> {
        if let Some(&known) = self.guards.get(&guard) {
            return Ok(known);
        }
        let negated = guard.is_negated();
        let [fails, holds] = if negated { [TRUE, FALSE] } else { [FALSE, TRUE] };
        let diagram = match circuit.gate(guard) {
            Gate::False => self.leaf(fails),
            Gate::Test(test) => {
                let arms = [self.leaf(fails), self.leaf(holds)];
                self.decision(self.ranks[&test], arms)
            }
            Gate::And(left, right) => {
                // The conjuncts are taken in the order of the tests, however they were bracketed.
                let (mut pending, mut parts) = (vec![left, right], Vec::new());
                while let Some(conjunct) = pending.pop() {
                    self.spend(1)?;
                    match circuit.gate(conjunct) {
                        Gate::And(left, right) if !conjunct.is_negated() => pending.extend([left, right]),
                        _ => parts.push(deeper(|| self.guard(conjunct.negated_if(negated), circuit))?),
                    }
                }
                parts.sort_by_key(|&part| std::cmp::Reverse(self.node(part).rank));
                self.chain(&parts, holds)?
            }
        };
        self.guards.insert(guard, diagram);
        Ok(diagram)
    }

    fn node(&self, diagram: Diagram) -> Node {
        self.nodes[diagram.0 as usize]
    }

    /// The diagram for each value of the test of `rank`, which is not below its own.
    fn arms(&self, diagram: Diagram, rank: u32) -> [Diagram; 2] {
        let node = self.node(diagram);
        if node.rank == rank { node.arms } else { [diagram; 2] }
    }

    fn decision(&mut self, rank: u32, arms: [Diagram; 2]) -> Diagram {
        if arms[0] == arms[1] {
            return arms[0];
        }
        self.intern(Node { rank, arms, greatest: self.node(arms[0]).greatest.max(self.node(arms[1]).greatest) })
    }

    fn intern(&mut self, node: Node) -> Diagram {
        if 2 * self.nodes.len() >= self.unique.len() {
            self.unique = vec![VACANT; (2 * self.unique.len()).max(256)];
            self.filled = vec![((VACANT, 0, VACANT), VACANT); self.unique.len() / 8];
            for id in 0..self.nodes.len() {
                let at = self.place(self.nodes[id]);
                self.unique[at] = Diagram(id as u32);
            }
        }
        let at = self.place(node);
        if self.unique[at] == VACANT {
            self.unique[at] = Diagram(self.nodes.len() as u32);
            self.nodes.push(node);
        }
        self.unique[at]
    }

    /// Where the node is in `unique`, or would go.
    fn place(&self, node: Node) -> usize {
        let mut at = slot([node.rank, node.arms[0].0, node.arms[1].0], self.unique.len());
        while self.unique[at] != VACANT && self.node(self.unique[at]) != node {
            at = (at + 1) & (self.unique.len() - 1);
        }
        at
    }
}
