//! Replaces switches by chains of branches.

use crate::code::{Code, Instruction};
use crate::integer::{Int, Operator};

impl Code {
    /// Expands each switch whose value has a type that `wanted` accepts. Its chain follows the other instructions.
    pub fn expand_switches(&mut self, wanted: impl Fn(Int) -> bool) {
        for pc in self.instructions.indices() {
            let (Instruction::Switch(value, ref cases, default), line) = self.instructions[pc] else { continue };
            let (cases, ty, first) = (cases.clone(), self.term(value).1, self.end());
            if !wanted(ty) {
                continue;
            }
            self.files.push((first, self.file(pc).to_owned()));
            self.instructions[pc].0 = Instruction::Jump(first);
            for (low, high, target) in cases {
                let mut compare = |operator, bound: i128| {
                    let bound = self.wide_constant(bound as u128, ty);
                    self.binary(operator, value, bound)
                };
                let mut matches = compare(if low == high { Operator::Equal } else { Operator::GreaterEqual }, low);
                if low != high {
                    let is_below = compare(Operator::LessEqual, high);
                    matches = self.binary(Operator::BitAnd, matches, is_below);
                }
                self.notes.insert(self.end(), format!("case {low}"));
                self.instructions.push((Instruction::Branch(matches, [self.end() + 1, target]), line));
            }
            self.instructions.push((Instruction::Jump(default), line));
        }
    }
}
