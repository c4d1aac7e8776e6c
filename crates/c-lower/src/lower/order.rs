//! Operands that C may evaluate in any order. They are marked, and `Code::tidy` later decides whether the order matters.

use super::scopes::root;
use super::state::{Counts, Lowering, Place};
use katdiff_c_syntax::tree::{Expr, ExprId, Part};
use katdiff_ir::Meaning;
use katdiff_ir::code::{Instruction, Order, Term, TermId};

impl Lowering<'_> {
    /// A skeleton has no markers, since nothing is inlined in it.
    pub(super) fn mark(&mut self, order: Order) {
        if !self.is_skeleton() {
            self.code.instructions.push((Instruction::Order(order), self.line));
        }
    }

    /// Whether one operand assigns a variable that another names.
    fn share_variable(&self, operands: &[ExprId]) -> bool {
        let function = self.frame.function;
        let assigned = |id: ExprId| {
            if let Expr::Assign(_, target, _) | Expr::Step(_, target, _) = function[id] {
                root(function, target)
            } else {
                None
            }
        };
        operands.iter().enumerate().any(|(index, &writer)| {
            function.exprs_in(Part::Expr(writer)).filter_map(assigned).any(|variable| {
                let others = operands.iter().enumerate().filter(|other| other.0 != index);
                others
                    .flat_map(|other| function.exprs_in(Part::Expr(*other.1)))
                    .any(|id| function[id] == Expr::Local(variable))
            })
        })
    }

    pub(super) fn unordered(&mut self, operands: &[ExprId]) -> Vec<TermId> {
        self.in_any_order(operands, |this, _, id| this.value(id))
    }

    /// The target of an assignment, and the value that it is given.
    pub(super) fn target_and_value(&mut self, target: ExprId, value: ExprId) -> (Place, TermId) {
        let function = self.frame.function;
        if let Expr::Local(variable) = function[target] {
            let before = self.counts.assignments;
            let term = self.value(value);
            let steps =
                |id| matches!(function[id], Expr::Step(_, inner, false) if function[inner] == Expr::Local(variable));
            let is_sequenced = |part| matches!(part, Part::Expr(id) if matches!(function[id], Expr::Call(..) | Expr::Comma(..) | Expr::And(..) | Expr::Or(..) | Expr::Choose(..) | Expr::Block(_)));
            let mut unsequenced = function.walk(Part::Expr(value), |part| !is_sequenced(part));
            if self.counts.assignments > before
                && !is_sequenced(Part::Expr(value))
                && unsequenced.any(|part| matches!(part, Part::Expr(id) if steps(id)))
            {
                self.stuck_on("C does not fix the order of these writes to one variable");
            }
            return (self.place(target), term);
        }
        let mut first = None;
        let values = self.in_any_order(&[target, value], |this, index, id| {
            if index == 1 {
                return this.value(id);
            }
            let place = this.target(id);
            first.get_or_insert(place);
            if let Place::Memory { address, .. } = place { address } else { this.missing("a register") }
        });
        let mut found = first.expect("each operand is lowered");
        if let Place::Memory { address, .. } = &mut found {
            *address = values[0];
        }
        (found, values[1])
    }

    fn in_any_order(
        &mut self,
        operands: &[ExprId],
        mut lower: impl FnMut(&mut Self, usize, ExprId) -> TermId,
    ) -> Vec<TermId> {
        let has_effects =
            |this: &Self, index: usize| this.is_skeleton() || this.frame.effectful.contains(&operands[index]);
        let effectful = (0..operands.len()).filter(|&index| has_effects(self, index)).count();
        if effectful == 0 || operands.len() == 1 {
            return operands.iter().enumerate().map(|(index, &id)| lower(self, index, id)).collect();
        }
        let (check, start) = (self.code.end(), self.counts);
        if !self.is_skeleton() {
            // This leaves room to stop the run before any operand has an effect.
            let next = self.label();
            self.jump(next);
            self.put(next);
        }
        self.mark(Order::Operands);
        let mut found: Vec<(TermId, Counts)> = vec![(TermId::default(), Counts::default()); operands.len()];
        // What only reads is read before the effects, and again after them.
        for wants_effects in [false, true] {
            for index in
                (0..operands.len()).filter(|&index| has_effects(self, index) == wants_effects).collect::<Vec<_>>()
            {
                if wants_effects {
                    self.mark(Order::Operand(index as u32));
                }
                let (before, value) = (self.counts, lower(self, index, operands[index]));
                let own = Counts {
                    changes: self.counts.changes - before.changes,
                    reads: self.counts.reads - before.reads,
                    assignments: 0,
                };
                // Folding a result now lets the outcomes behind it die before the next tests fork.
                let folds = self.is_skeleton()
                    && own.changes + own.reads > 1
                    && matches!(self.code.term(value).0, Term::Binary(..));
                found[index] = (if folds { self.saved(value) } else { value }, own);
            }
        }
        let changes = self.counts.changes > start.changes;
        let eventful: Vec<usize> = (0..operands.len())
            .filter(|&index| has_effects(self, index) && found[index].1 != Counts::default())
            .collect();
        if self.counts.assignments > start.assignments && self.share_variable(operands) {
            self.code.instructions[check].0 = Instruction::Stuck(
                self.add_reason("C does not fix the order in which this expression writes and reads a variable"),
            );
        } else if changes && eventful.len() > 1 && self.is_skeleton() {
            self.code.instructions[check].0 = Instruction::Stuck(
                self.add_reason("C does not fix the order of the actions and tests in this expression"),
            );
        }
        let is_stale = |&index: &usize| changes && !has_effects(self, index) && found[index].1.reads > 0;
        let stale: Vec<usize> = (0..operands.len()).filter(is_stale).collect();
        let copies = stale.into_iter().map(|index| {
            let copy = self.temporary(self.code.term(found[index].0).1);
            self.emit(Instruction::Assign(copy, found[index].0));
            (index, copy)
        });
        let copies: Vec<_> = copies.collect();
        self.mark(Order::Evaluated);
        for (index, copy) in copies {
            let (before, after) = (self.code.read(copy), lower(self, index, operands[index]));
            let ty = self.code.term(before).1;
            let either =
                self.apply("a value that is read before a call or after", Meaning::Either, &[before, after], ty);
            self.emit(Instruction::Assign(copy, either));
            found[index].0 = before;
        }
        self.mark(Order::End);
        found.into_iter().map(|each| each.0).collect()
    }
}
