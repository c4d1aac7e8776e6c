//! Appends the tables of one piece of code to those of another, and translates its instructions to the new ids.

use crate::code::{Access, Code, Instruction, ObjectId, ReasonId, Term, TermId, VarId};
use crate::operation::Meaning;
use crate::rewrite::map_terms;
use index_vec::IndexVec;

pub(crate) struct Import {
    objects: IndexVec<ObjectId, ObjectId>,
    first_term: TermId,
    first_variable: VarId,
    first_reason: ReasonId,
    /// The terms that take a value of a type without a model from a variable, each with that variable.
    receipts: Vec<(VarId, TermId)>,
}

impl Import {
    /// `objects` are the new ids of the old code's objects.
    pub fn new(old: &Code, objects: IndexVec<ObjectId, ObjectId>, new: &mut Code) -> Self {
        let (first_term, first_variable, first_reason) =
            (new.terms.next_idx(), new.variables.next_idx(), new.reasons.next_idx());
        let (first_application, first_condition) = (new.applications.next_idx(), new.conditions.next_idx());
        let mut import = Import { objects, first_term, first_variable, first_reason, receipts: Vec::new() };
        new.variables.extend(old.variables.iter().cloned());
        new.reasons.extend(old.reasons.iter().cloned());
        new.applications.extend(old.applications.iter().map(|(operation, operands)| {
            (operation.clone(), operands.iter().map(|&operand| first_term + operand).collect())
        }));
        new.conditions.extend(old.conditions.iter().cloned().map(|mut condition| {
            condition.arms = condition.arms.map(|arm| first_term + arm);
            condition
        }));
        for &(term, ty) in &old.terms {
            let moved = match term {
                Term::Constant(_) => term,
                Term::Variable(variable) => Term::Variable(first_variable + variable),
                Term::Missing(reason) => Term::Missing(first_reason + reason),
                Term::Convert(operand) => Term::Convert(first_term + operand),
                Term::Binary(operator, left, right) => Term::Binary(operator, first_term + left, first_term + right),
                Term::Address(object) => Term::Address(import.objects[object]),
                Term::Apply(index) => Term::Apply(first_application + index),
                Term::Condition(index) => Term::Condition(first_condition + index),
            };
            let id = new.add_term(moved, ty);
            if let Term::Apply(index) = term
                && let (operation, operands) = &old.applications[index]
                && operation.meaning == Meaning::Receive
                && let Term::Variable(variable) = old.term(operands[0]).0
            {
                import.receipts.push((first_variable + variable, id));
            }
        }
        import
    }

    pub fn variable(&self, variable: VarId) -> VarId {
        self.first_variable + variable
    }

    pub fn object(&self, object: ObjectId) -> ObjectId {
        self.objects[object]
    }

    pub fn access(&self, access: Access) -> Access {
        let moved = |term: TermId| self.first_term + term;
        Access { address: moved(access.address), whole: access.whole.map(moved), ..access }
    }

    /// Its targets stay as they are.
    pub fn instruction(&self, mut instruction: Instruction) -> Instruction {
        map_terms(&mut instruction, |term, _| self.first_term + term);
        match &mut instruction {
            Instruction::Assign(variable, _)
            | Instruction::Unset(variable)
            | Instruction::Load(variable, _)
            | Instruction::Trap(variable, _)
            | Instruction::Select(variable, _) => *variable = self.variable(*variable),
            Instruction::Call(call) => call.results.iter_mut().for_each(|result| *result = self.variable(*result)),
            Instruction::Begin(object) | Instruction::End(object) => *object = self.object(*object),
            Instruction::Stuck(reason) => *reason = self.first_reason + *reason,
            _ => {}
        }
        instruction
    }

    /// Makes what is received from these variables their plain values, since it no longer comes from outside.
    pub fn cancel_receipts(&self, variables: &[VarId], new: &mut Code) {
        for &(variable, term) in self.receipts.iter().filter(|receipt| variables.contains(&receipt.0)) {
            new.terms[term].0 = Term::Variable(variable);
        }
    }
}
