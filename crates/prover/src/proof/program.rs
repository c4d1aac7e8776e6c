//! A program as the walk sees it: stops in an order in which each loop is a range that starts with its head.

use katdiff_core::graph::{Access, Deaths};
use katdiff_core::input::deeper;
use katdiff_ir::Operator;
use katdiff_ir::code::{Code, Effect, Instruction, Pc, Term};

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
    positions: Vec<u32>,
}

/// Replaces each switch by a chain of branches, after the other instructions.
fn expand_switches(code: &mut Code) {
    for pc in 0..code.instructions.len() {
        let (Instruction::Switch(value, cases, default), line) = code.instructions[pc].clone() else { continue };
        let (file, first) = (code.file(pc as Pc).to_owned(), code.instructions.len() as Pc);
        code.files.push((first, file));
        code.instructions[pc].0 = Instruction::Jump(first);
        for (low, high, target) in cases {
            let mut matches = code.with_constant(
                if low == high { Operator::Equal } else { Operator::GreaterEqual },
                value,
                low as u64,
            );
            if low != high {
                let is_below = code.with_constant(Operator::LessEqual, value, high as u64);
                matches = code.binary(Operator::BitAnd, matches, is_below);
            }
            code.notes.insert(code.instructions.len() as Pc, format!("case {low}"));
            code.instructions.push((Instruction::Branch(matches, [code.instructions.len() as Pc + 1, target]), line));
        }
        code.instructions.push((Instruction::Jump(default), line));
    }
}

fn deaths(code: &Code) -> Deaths {
    let (mut edges, mut accesses) = (Vec::new(), Vec::new());
    for (pc, (instruction, _)) in (0..).zip(&code.instructions) {
        edges.extend(code.successors(pc).map(|next| (pc, next)));
        accesses.extend(code.reads(pc).into_iter().map(|variable| (variable, pc, Access::Read)));
        accesses.extend(instruction.results().iter().map(|&variable| (variable, pc, Access::Write)));
    }
    Deaths::new(code.instructions.len(), &edges, accesses)
}

/// Makes a jump of each branch whose arms meet before either does anything, so that its condition is not used.
fn drop_idle_branches(code: &mut Code) -> bool {
    // Where each instruction leads by jumps that go forward.
    let (mut landings, mut has_changed) = (Vec::from_iter(0..code.instructions.len() as Pc), false);
    for (pc, (instruction, _)) in code.instructions.iter_mut().enumerate().rev() {
        if let Instruction::Branch(_, [no, yes]) = *instruction
            && landings[no as usize] == landings[yes as usize]
        {
            (*instruction, has_changed) = (Instruction::Jump(no), true);
        }
        if let Instruction::Jump(target) = *instruction {
            landings[pc] = landings[target as usize];
        }
    }
    has_changed
}

/// A load or a division whose value is never used cannot fault. False if there is nothing to drop.
fn drop_dead_values(code: &mut Code, deaths: &Deaths) -> bool {
    let mut has_changed = false;
    for (pc, (instruction, _)) in (0..).zip(&mut code.instructions) {
        let is_dead = match instruction {
            Instruction::Assign(variable, _) | Instruction::Load(variable, _) | Instruction::Unset(variable) => {
                deaths.at(pc + 1).contains(variable)
            }
            Instruction::Trap(variable, _) => deaths.at(pc).contains(variable),
            Instruction::Call(call) if call.effect == Effect::Reads => {
                call.results.iter().all(|result| deaths.at(pc + 1).contains(result))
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
fn next_stops(code: &Code) -> Vec<Pc> {
    let (mut next, mut pending) = (vec![NONE; code.instructions.len()], vec![0]);
    let mut is_passed = vec![false; next.len()];
    while let Some(mut pc) = pending.pop() {
        let mut passed = Vec::new();
        while next[pc as usize] == NONE {
            let after = match &code.instructions[pc as usize].0 {
                _ if std::mem::replace(&mut is_passed[pc as usize], true) => None,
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
                    next[pc as usize] = pc;
                    pending.extend(code.successors(pc));
                }
            }
        }
        let stop = next[pc as usize];
        passed.into_iter().for_each(|each| next[each as usize] = stop);
    }
    next
}

/// Bourdoncle's weak topological order, by taking strongly connected components apart.
struct Ordering {
    successors: Vec<Vec<Pc>>,
    /// The number of the component that is being taken apart, for its nodes.
    region: Vec<u32>,
    regions: u32,
    numbers: Vec<u32>,
    stops: Vec<Stop>,
}

impl Ordering {
    /// Tarjan's algorithm. Each component has its first node last, and later components come first.
    fn visit(&mut self, node: Pc, stack: &mut Vec<Pc>, components: &mut Vec<Vec<Pc>>) -> u32 {
        let (own, region) = (stack.len() as u32, self.region[node as usize]);
        let mut low = own;
        self.numbers[node as usize] = own;
        stack.push(node);
        for index in 0..self.successors[node as usize].len() {
            let next = self.successors[node as usize][index];
            if self.region[next as usize] == region {
                low = low.min(if self.numbers[next as usize] == NONE {
                    deeper(|| self.visit(next, stack, components))
                } else {
                    self.numbers[next as usize]
                });
            }
        }
        if low == own {
            let component: Vec<Pc> = stack.drain(own as usize..).rev().collect();
            component.iter().for_each(|&each| self.region[each as usize] = NONE);
            components.push(component);
        }
        low
    }

    fn order(&mut self, entries: &[Pc], region: u32) {
        let mut components = Vec::new();
        for &entry in entries {
            if self.region[entry as usize] == region {
                self.visit(entry, &mut Vec::new(), &mut components);
            }
        }
        for mut component in components.into_iter().rev() {
            let (Some(head), position) = (component.pop(), self.stops.len()) else { continue };
            let is_loop = !component.is_empty() || self.successors[head as usize].contains(&head);
            self.stops.push(Stop { pc: head, ..Stop::default() });
            if is_loop {
                self.regions += 1;
                component
                    .iter()
                    .for_each(|&each| (self.region[each as usize], self.numbers[each as usize]) = (self.regions, NONE));
                deeper(|| self.order(&self.successors[head as usize].clone(), self.regions));
                self.stops[position].loop_end = Some(self.stops.len() as u32);
            }
        }
    }
}

impl Program {
    pub fn new(code: &Code) -> Program {
        const ROUNDS: usize = 6;
        let mut code = code.clone();
        expand_switches(&mut code);
        let mut found = deaths(&code);
        for _ in 0..ROUNDS {
            if !(drop_dead_values(&mut code, &found) | drop_idle_branches(&mut code)) {
                break;
            }
            found = deaths(&code);
        }
        let (next, count) = (next_stops(&code), code.instructions.len());
        let successors = (0..count as Pc).map(|pc| {
            if next[pc as usize] == pc {
                code.successors(pc).map(|each| next[each as usize]).collect()
            } else {
                Vec::new()
            }
        });
        let mut ordering = Ordering {
            successors: successors.collect(),
            region: vec![0; count],
            regions: 0,
            numbers: vec![NONE; count],
            stops: Vec::new(),
        };
        ordering.order(&[next[0]], 0);
        let (mut positions, mut stops) = (vec![NONE; count], ordering.stops);
        (0..).zip(&stops).for_each(|(position, stop)| positions[stop.pc as usize] = position);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for position in (0..stops.len()).rev() {
                let after = &ordering.successors[stops[position].pc as usize];
                let can_end =
                    after.is_empty() || after.iter().any(|&pc| stops[positions[pc as usize] as usize].can_end);
                has_changed |= can_end != std::mem::replace(&mut stops[position].can_end, can_end);
            }
        }
        let positions = next.iter().map(|&stop| positions.get(stop as usize).copied().unwrap_or(NONE)).collect();
        Program { code, deaths: found, stops, positions }
    }

    /// The position of the first stop from an instruction on.
    pub fn position(&self, pc: Pc) -> u32 {
        self.positions[pc as usize]
    }

    /// The first few constants that the loop with this head compares with.
    pub fn bounds(&self, head: u32) -> Vec<u64> {
        const MOST: usize = 4;
        let stops = &self.stops[head as usize..self.stops[head as usize].loop_end.unwrap_or(head) as usize];
        let bounds = stops.iter().filter_map(|stop| {
            let Instruction::Branch(cond, _) = self.code.instructions[stop.pc as usize].0 else { return None };
            let Term::Binary(_, _, right) = self.code.term(cond).0 else { return None };
            if let Term::Constant(bound @ 2..) = self.code.term(right).0 { Some(bound) } else { None }
        });
        bounds.take(MOST).collect()
    }
}
