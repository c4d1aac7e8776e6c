//! A program as the walk sees it: stops in an order in which each loop is a range that starts with its head.

use katdiff_core::input::deeper;
use katdiff_ir::code::{Code, Effect, Instruction, Pc, Term};
use katdiff_ir::{IndexVec, index_vec};
use katdiff_skeleton::Deaths;

const NONE: u32 = u32::MAX;

/// A branch, something that can be observed, or a loop that has neither.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stop {
    pub pc: Pc,
    /// For the head of a loop, the position after its last stop.
    pub loop_end: Option<u32>,
    /// Whether some path from it returns or ends the run.
    pub can_end: bool,
}

pub(crate) struct Program {
    pub code: Code,
    pub deaths: Deaths,
    pub stops: Vec<Stop>,
    /// For each instruction that is a stop and can be reached, its index in `stops`.
    positions: IndexVec<Pc, u32>,
}

/// Makes a jump of each branch whose arms meet before either does anything, so that its condition is not used.
fn drop_idle_branches(code: &mut Code) -> bool {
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

/// For each instruction that can be reached, the first stop from it on.
fn next_stops(code: &Code) -> IndexVec<Pc, Pc> {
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
        let stop = next[pc];
        passed.into_iter().for_each(|each| next[each] = stop);
    }
    next
}

/// Bourdoncle's weak topological order, by taking strongly connected components apart.
struct Ordering {
    successors: IndexVec<Pc, Vec<Pc>>,
    /// The number of the component that is being taken apart, for its nodes.
    region: IndexVec<Pc, u32>,
    regions: u32,
    numbers: IndexVec<Pc, u32>,
    stops: Vec<Stop>,
}

impl Ordering {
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
            let (Some(head), position) = (component.pop(), self.stops.len()) else { continue };
            let is_loop = !component.is_empty() || self.successors[head].contains(&head);
            self.stops.push(Stop { pc: head, ..Stop::default() });
            if is_loop {
                self.regions += 1;
                component.iter().for_each(|&each| (self.region[each], self.numbers[each]) = (self.regions, NONE));
                deeper(|| self.order(&self.successors[head].clone(), self.regions));
                self.stops[position].loop_end = Some(self.stops.len() as u32);
            }
        }
    }
}

impl Program {
    pub fn new(code: &Code) -> Program {
        const ROUNDS: usize = 6;
        let mut code = code.clone();
        code.expand_switches(|_| true);
        let mut found = Deaths::of(&code);
        for _ in 0..ROUNDS {
            if !(drop_dead_values(&mut code, &found) | drop_idle_branches(&mut code)) {
                break;
            }
            found = Deaths::of(&code);
        }
        let (next, count) = (next_stops(&code), code.instructions.len());
        let successors = code
            .instructions
            .indices()
            .map(|pc| if next[pc] == pc { code.successors(pc).map(|each| next[each]).collect() } else { Vec::new() });
        let mut ordering = Ordering {
            successors: successors.collect(),
            region: index_vec![0; count],
            regions: 0,
            numbers: index_vec![NONE; count],
            stops: Vec::new(),
        };
        ordering.order(&[next[Pc::ENTRY]], 0);
        let (mut positions, mut stops) = (index_vec![NONE; count], ordering.stops);
        (0..).zip(&stops).for_each(|(position, stop)| positions[stop.pc] = position);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for position in (0..stops.len()).rev() {
                let after = &ordering.successors[stops[position].pc];
                let can_end = after.is_empty() || after.iter().any(|&pc| stops[positions[pc] as usize].can_end);
                has_changed |= can_end != std::mem::replace(&mut stops[position].can_end, can_end);
            }
        }
        let positions = next.iter().map(|&stop| positions.get(stop).copied().unwrap_or(NONE)).collect();
        Program { code, deaths: found, stops, positions }
    }

    /// The position of the first stop from an instruction on.
    pub fn position(&self, pc: Pc) -> u32 {
        self.positions[pc]
    }

    /// The first few constants that the loop with this head compares with.
    pub fn bounds(&self, head: u32) -> Vec<u64> {
        const MOST: usize = 4;
        let stops = &self.stops[head as usize..self.stops[head as usize].loop_end.unwrap_or(head) as usize];
        let bounds = stops.iter().filter_map(|stop| {
            let Instruction::Branch(cond, _) = self.code.instructions[stop.pc].0 else { return None };
            let Term::Binary(_, _, right) = self.code.term(cond).0 else { return None };
            if let Term::Constant(bound @ 2..) = self.code.term(right).0 { Some(bound) } else { None }
        });
        bounds.take(MOST).collect()
    }
}
