//! The control flow of one side: its cut points, in an order in which each loop is a range that starts with its head.

use crate::ids::CutId;
use katdiff_core::input::deeper;
use katdiff_ir::code::{Code, Effect, Instruction, Pc, Term};
use katdiff_ir::{IndexVec, index_vec};
use katdiff_skeleton::Deaths;

const NONE: u32 = u32::MAX;

/// An instruction at which a side waits for the other: a branch, an observation, or one in a loop that has neither.
#[derive(Clone, Copy, Default)]
pub(crate) struct CutPoint {
    pub pc: Pc,
    /// For the head of a loop, the position after its last cut point.
    pub loop_end: Option<CutId>,
    /// Whether some path from it returns or ends the run.
    pub can_end: bool,
}

pub(crate) struct ControlFlow {
    pub code: Code,
    pub deaths: Deaths,
    pub cut_points: IndexVec<CutId, CutPoint>,
    /// For each instruction that can be reached, the first cut point from it on.
    positions: IndexVec<Pc, CutId>,
}

/// Makes a jump of each branch whose arms meet before either does anything, so that its condition is not used.
fn drop_empty_branches(code: &mut Code) -> bool {
    // Where each instruction leads by jumps that go forward.
    let (mut landings, mut has_changed) = (IndexVec::<Pc, Pc>::from_iter(code.instructions.indices()), false);
    for (pc, (instruction, _)) in code.instructions.iter_mut_enumerated().rev() {
        if let Instruction::Branch(_, [no, yes]) = *instruction
            && landings[no] == landings[yes]
        {
            (*instruction, has_changed) = (Instruction::Jump(no), true);
        }
        if let Instruction::Jump(target) = *instruction {
            landings[pc] = landings[target];
        }
    }
    has_changed
}

/// A load or a division whose value is never used cannot fault. False if there is nothing to drop.
fn drop_dead_values(code: &mut Code, deaths: &Deaths) -> bool {
    let mut has_changed = false;
    for (pc, (instruction, _)) in code.instructions.iter_mut_enumerated() {
        let is_dead = match instruction {
            Instruction::Assign(variable, _) | Instruction::Load(variable, _) | Instruction::Unset(variable) => {
                deaths.at(pc + 1).any(|dead| dead == *variable)
            }
            Instruction::Trap(variable, _) => deaths.at(pc).any(|dead| dead == *variable),
            Instruction::Call(call) if call.effect == Effect::Reads => {
                call.results.iter().all(|result| deaths.at(pc + 1).any(|dead| dead == *result))
            }
            _ => false,
        };
        if is_dead {
            (*instruction, has_changed) = (Instruction::Jump(pc + 1), true);
        }
    }
    has_changed
}

/// For each instruction that can be reached, the first cut point from it on.
fn next_cut_points(code: &Code) -> IndexVec<Pc, Pc> {
    let (mut next, mut pending) = (index_vec![Pc::MAX; code.instructions.len()], vec![Pc::ENTRY]);
    let mut is_passed: IndexVec<Pc, bool> = index_vec![false; next.len()];
    while let Some(mut pc) = pending.pop() {
        let mut passed = Vec::new();
        while next[pc] == Pc::MAX {
            let after = match &code.instructions[pc].0 {
                _ if std::mem::replace(&mut is_passed[pc], true) => None,
                Instruction::Jump(target) => Some(*target),
                Instruction::Call(call) => (call.effect == Effect::Reads).then_some(pc + 1),
                Instruction::Branch(..)
                | Instruction::Return(_)
                | Instruction::Stuck(_)
                | Instruction::Reject
                | Instruction::Test(..) => None,
                _ => Some(pc + 1),
            };
            match after {
                Some(after) => passed.push(std::mem::replace(&mut pc, after)),
                None => {
                    next[pc] = pc;
                    pending.extend(code.successors(pc));
                }
            }
        }
        let cut_point = next[pc];
        passed.into_iter().for_each(|each| next[each] = cut_point);
    }
    next
}

/// Bourdoncle's weak topological order, by taking strongly connected components apart.
struct LoopOrder {
    successors: IndexVec<Pc, Vec<Pc>>,
    /// The number of the component that is being taken apart, for its nodes.
    region: IndexVec<Pc, u32>,
    regions: u32,
    numbers: IndexVec<Pc, u32>,
    cut_points: IndexVec<CutId, CutPoint>,
}

impl LoopOrder {
    /// Tarjan's algorithm. Each component has its first node last, and later components come first.
    fn visit(&mut self, node: Pc, stack: &mut Vec<Pc>, components: &mut Vec<Vec<Pc>>) -> u32 {
        let (own, region) = (stack.len() as u32, self.region[node]);
        let mut low = own;
        self.numbers[node] = own;
        stack.push(node);
        for index in 0..self.successors[node].len() {
            let next = self.successors[node][index];
            if self.region[next] == region {
                low = low.min(if self.numbers[next] == NONE {
                    deeper(|| self.visit(next, stack, components))
                } else {
                    self.numbers[next]
                });
            }
        }
        if low == own {
            let component: Vec<Pc> = stack.drain(own as usize..).rev().collect();
            component.iter().for_each(|&each| self.region[each] = NONE);
            components.push(component);
        }
        low
    }

    fn order(&mut self, entries: &[Pc], region: u32) {
        let mut components = Vec::new();
        for &entry in entries {
            if self.region[entry] == region {
                self.visit(entry, &mut Vec::new(), &mut components);
            }
        }
        for mut component in components.into_iter().rev() {
            let (Some(head), position) = (component.pop(), self.cut_points.next_idx()) else { continue };
            let is_loop = !component.is_empty() || self.successors[head].contains(&head);
            self.cut_points.push(CutPoint { pc: head, ..CutPoint::default() });
            if is_loop {
                self.regions += 1;
                component.iter().for_each(|&each| (self.region[each], self.numbers[each]) = (self.regions, NONE));
                deeper(|| self.order(&self.successors[head].clone(), self.regions));
                self.cut_points[position].loop_end = Some(self.cut_points.next_idx());
            }
        }
    }
}

impl ControlFlow {
    pub fn new(code: &Code) -> ControlFlow {
        const ROUNDS: usize = 6;
        let mut code = code.clone();
        code.expand_switches(|_| true);
        let mut found = Deaths::of(&code);
        for _ in 0..ROUNDS {
            if !(drop_dead_values(&mut code, &found) | drop_empty_branches(&mut code)) {
                break;
            }
            found = Deaths::of(&code);
        }
        let (next, count) = (next_cut_points(&code), code.instructions.len());
        let successors = code
            .instructions
            .indices()
            .map(|pc| if next[pc] == pc { code.successors(pc).map(|each| next[each]).collect() } else { Vec::new() });
        let mut ordering = LoopOrder {
            successors: successors.collect(),
            region: index_vec![0; count],
            regions: 0,
            numbers: index_vec![NONE; count],
            cut_points: IndexVec::new(),
        };
        ordering.order(&[next[Pc::ENTRY]], 0);
        let (mut positions, mut cut_points) = (index_vec![CutId::MAX; count], ordering.cut_points);
        cut_points.iter_enumerated().for_each(|(position, cut_point)| positions[cut_point.pc] = position);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for position in cut_points.indices().rev() {
                let after = &ordering.successors[cut_points[position].pc];
                let can_end = after.is_empty() || after.iter().any(|&pc| cut_points[positions[pc]].can_end);
                has_changed |= can_end != std::mem::replace(&mut cut_points[position].can_end, can_end);
            }
        }
        let positions = next.iter().map(|&cut_point| positions.get(cut_point).copied().unwrap_or(CutId::MAX)).collect();
        ControlFlow { code, deaths: found, cut_points, positions }
    }

    /// The position of the first cut point from an instruction on.
    pub fn position(&self, pc: Pc) -> CutId {
        self.positions[pc]
    }

    /// The first few constants that the loop with this head compares with.
    pub fn bounds(&self, head: CutId) -> Vec<u64> {
        const MOST: usize = 4;
        let cut_points = &self.cut_points[head..self.cut_points[head].loop_end.unwrap_or(head)];
        let bounds = cut_points.iter().filter_map(|cut_point| {
            let Instruction::Branch(cond, _) = self.code.instructions[cut_point.pc].0 else { return None };
            let Term::Binary(_, _, right) = self.code.term(cond).0 else { return None };
            if let Term::Constant(bound @ 2..) = self.code.term(right).0 { Some(bound) } else { None }
        });
        bounds.take(MOST).collect()
    }
}
