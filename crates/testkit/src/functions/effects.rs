//! What code may read and write, if any call or store through a pointer may change any escaped memory.

use crate::functions::tree::*;

/// A bit for each variable, and one for all memory that has no name.
pub type VarSet = u128;

const UNNAMED: VarSet = 1 << 127;

pub fn bit(var: Var) -> VarSet {
    1 << var.id
}

pub fn with_role(program: &Program, role: Role) -> VarSet {
    let ids = (0..program.variables.len()).filter(|&id| program.variables[id].role == role);
    ids.fold(0, |set, id| set | 1 << id)
}

pub fn address_taken(block: &[Stmt]) -> VarSet {
    let mut taken = 0;
    visit_expressions(block, &mut |expr| {
        if expr.op == Op::Address {
            taken |= expr.args[0].var().map_or(0, bit);
        }
    });
    taken
}

#[derive(Clone, Copy, Default)]
pub struct Effects {
    pub reads: VarSet,
    pub writes: VarSet,
    /// On some input, even one that the harness never tries.
    pub may_fault: bool,
    pub has_loop: bool,
    /// Control may leave or enter other than at the ends.
    pub jumps: bool,
}

impl Effects {
    pub fn and(self, other: Effects) -> Effects {
        Effects {
            reads: self.reads | other.reads,
            writes: self.writes | other.writes,
            may_fault: self.may_fault || other.may_fault,
            has_loop: self.has_loop || other.has_loop,
            jumps: self.jumps || other.jumps,
        }
    }

    pub fn is_pure(self) -> bool {
        self.writes == 0
    }

    /// Whether it is harmless to evaluate where the program did not.
    pub fn is_speculable(self) -> bool {
        self.is_pure() && !self.may_fault
    }

    pub fn commutes_with(self, other: Effects) -> bool {
        let disturbs = |a: Effects, b: Effects| {
            a.writes & (b.reads | b.writes) != 0
                || a.jumps && (b.jumps || !b.is_speculable())
                || a.has_loop && b.may_fault
        };
        !disturbs(self, other) && !disturbs(other, self)
    }
}

/// What a pointer or a callee may reach while one function runs.
#[derive(Clone, Copy)]
pub struct Memory(VarSet);

impl Memory {
    pub fn of(program: &Program, body: &[Stmt]) -> Memory {
        Memory(UNNAMED | with_role(program, Role::Global) | address_taken(body))
    }

    pub fn holds(self, var: Var) -> bool {
        self.0 & bit(var) != 0
    }

    pub fn is_touched_by(self, effects: Effects) -> bool {
        self.0 & (effects.reads | effects.writes) != 0
    }

    pub fn place(self, place: &Expr) -> VarSet {
        place.var().map_or(self.0, bit)
    }

    /// A fault shows the memory of that moment, so it counts as reading all of it.
    fn fault(self) -> Effects {
        Effects { reads: self.0, may_fault: true, ..Effects::default() }
    }

    pub fn expr(self, expr: &Expr) -> Effects {
        let own = match expr.op {
            Op::Var(var) => Effects { reads: bit(var), ..Effects::default() },
            Op::Deref | Op::Index | Op::Field(..) => self.fault(),
            Op::Binary("/" | "%" | "<<" | ">>") if expr.args[1].constant().is_none() => self.fault(),
            Op::External(..) | Op::Static(..) => Effects { writes: self.0, ..self.fault() },
            op if op.is_update() => Effects { writes: self.place(&expr.args[0]), ..Effects::default() },
            _ => Effects::default(),
        };
        expr.args.iter().fold(own, |all, arg| all.and(self.expr(arg)))
    }

    pub fn block(self, block: &[Stmt]) -> Effects {
        let mut all = Effects::default();
        visit_statements(block, &mut |stmt| {
            all = stmt.heads().fold(all, |all, head| all.and(self.expr(head)));
            if let Stmt::Loop(_) = stmt {
                // A loop that never ends is as visible as a fault.
                all = all.and(Effects { has_loop: true, ..self.fault() });
            }
        });
        Effects { jumps: has_labels(block) || !exits(block).is_empty(), ..all }
    }
}
