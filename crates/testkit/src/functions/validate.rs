//! Rejects a program that would not compile or that might read an unset variable.

use crate::functions::effects::{VarSet, bit, with_role};
use crate::functions::tree::*;
use crate::functions::types::VOID;

/// No path leads here, so every variable counts as set.
const UNREACHABLE: VarSet = VarSet::MAX;

pub fn is_valid(program: &Program) -> bool {
    program.functions.iter().all(|function| has_sound_jumps(&function.body) && sets_before_reading(program, function))
}

fn has_sound_jumps(body: &[Stmt]) -> bool {
    let mut labels = Vec::new();
    visit_statements(body, &mut |stmt| {
        if let Stmt::Label(label) = *stmt {
            labels.push(label);
        }
    });
    let is_unique = |label: &usize| labels.iter().filter(|&other| other == label).count() == 1;
    let has_target = |exit: &Stmt| match exit {
        Stmt::Goto(label) => labels.contains(label),
        _ => matches!(exit, Stmt::Return(_)),
    };
    labels.iter().all(is_unique) && exits(body).iter().all(has_target)
}

fn sets_before_reading(program: &Program, function: &Function) -> bool {
    let always = with_role(program, Role::Global) | with_role(program, Role::Aggregate);
    let start = function.parameters.iter().fold(always, |set, &var| set | bit(var));
    let labels = vec![UNREACHABLE; program.labels + 1];
    let mut flow = Flow { labels, breaks: UNREACHABLE, continues: UNREACHABLE, reads_unset: false };
    loop {
        let before = flow.labels.clone();
        let end = flow.block(&function.body, start);
        if flow.labels == before {
            return !flow.reads_unset && (end == UNREACHABLE || function.returns == VOID);
        }
    }
}

/// The variables that are set on every path to each target of a jump.
struct Flow {
    labels: Vec<VarSet>,
    breaks: VarSet,
    continues: VarSet,
    reads_unset: bool,
}

impl Flow {
    /// An assignment inside an expression may be skipped, so it counts as a read.
    fn expr(&mut self, expr: &Expr, set: VarSet) {
        expr.visit(&mut |part| self.reads_unset |= part.var().is_some_and(|var| set & bit(var) == 0));
    }

    fn block(&mut self, block: &[Stmt], set: VarSet) -> VarSet {
        block.iter().fold(set, |set, stmt| self.stmt(stmt, set))
    }

    fn stmt(&mut self, stmt: &Stmt, set: VarSet) -> VarSet {
        if let (Some(var), Some((_, value))) = (stmt.assigned_var(), stmt.as_assignment()) {
            self.expr(value, set);
            return set | bit(var);
        }
        stmt.heads().for_each(|head| self.expr(head, set));
        match stmt {
            Stmt::Do(_) if !stmt.is_noreturn_call() => return set,
            Stmt::If(_, then, otherwise) => return self.block(then, set) & self.block(otherwise, set),
            Stmt::Loop(it) => {
                let outer = (self.breaks, self.continues);
                (self.breaks, self.continues) = (UNREACHABLE, UNREACHABLE);
                let end = self.block(&it.body, set) & self.continues & self.breaks;
                (self.breaks, self.continues) = outer;
                return if it.tests_first { set } else { end };
            }
            Stmt::Switch(_, cases) => {
                let outer = self.breaks;
                for case in cases {
                    self.block(&case.body, set);
                }
                self.breaks = outer;
                return set;
            }
            Stmt::Label(label) => return set & self.labels[*label],
            Stmt::Break => self.breaks &= set,
            Stmt::Continue => self.continues &= set,
            Stmt::Goto(label) => self.labels[*label] &= set,
            Stmt::Do(_) | Stmt::Return(_) => {}
        }
        UNREACHABLE
    }
}
