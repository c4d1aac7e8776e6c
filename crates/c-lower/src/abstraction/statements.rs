//! Statements, and expressions whose values are not needed.

use super::lifetimes::Usage;
use super::state::Abstraction;
use katdiff_c_syntax::tree::{Expr, ExprId, Operator, Part, Stmt, StmtId, Storage};
use katdiff_c_syntax::types::Type;
use katdiff_core::input::deeper;

impl Abstraction<'_> {
    /// Makes the whole skeleton.
    pub fn run(mut self) -> Self {
        let body = self.statement(self.from.body);
        let mut items = self.read_settings();
        items.push(body);
        self.into.body = if items.len() == 1 { body } else { self.block(&items) };
        self
    }

    pub fn statement(&mut self, id: StmtId) -> StmtId {
        let mut items = Vec::new();
        deeper(|| self.add_statement(id, &mut items));
        if let [only] = items[..] { only } else { self.block(&items) }
    }

    fn add_statement(&mut self, id: StmtId, output: &mut Vec<StmtId>) {
        let (from, part) = (self.from, Part::Stmt(id));
        self.reach(part);
        let line = self.line;
        let stmt = match from[id] {
            Stmt::If(cond, then, otherwise) => Stmt::If(
                self.condition(cond),
                self.statement(then),
                otherwise.map(|otherwise| self.statement(otherwise)),
            ),
            Stmt::Only(when, inner) => Stmt::If(self.setting(when), self.statement(inner), None),
            Stmt::While(cond, body) => Stmt::While(self.condition(cond), self.statement(body)),
            Stmt::Do(body, cond) => Stmt::Do(self.statement(body), self.condition(cond)),
            Stmt::For(cond, step, body) => Stmt::For(
                cond.map(|cond| self.condition(cond)),
                step.map(|step| self.effect_as_expression(step)),
                self.statement(body),
            ),
            Stmt::Switch(value, body) => self.switch(value, body),
            Stmt::Case(..) | Stmt::Default => {
                // Its switch gives a case its value.
                let label = if from[id] == Stmt::Default { Stmt::Default } else { Stmt::Case(self.number(0), None) };
                let label = self.stmt(label);
                self.labels.insert(id, label);
                return output.push(label);
            }
            Stmt::Label(name) => Stmt::Label(self.into.add_name(&from[name])),
            Stmt::Goto(_) | Stmt::Break | Stmt::Continue | Stmt::Return(_) | Stmt::OpaqueJump(_) => {
                return self.jump(id, output);
            }
            _ => {
                self.straight(id, output);
                return self.end_lifetimes(id, output);
            }
        };
        output.push(self.into.add_stmt(stmt, line));
        self.end_lifetimes(id, output);
    }

    /// A statement that neither branches nor jumps itself.
    fn straight(&mut self, id: StmtId, output: &mut Vec<StmtId>) {
        let from = self.from;
        match from[id] {
            Stmt::Expr(expr) => self.effect(expr, output),
            Stmt::Declare(variable, value) => self.declaration(variable, value, output),
            Stmt::Block(inner) | Stmt::Sequence(inner) => {
                output.extend(from[inner].iter().map(|&item| self.statement(item)))
            }
            Stmt::Opaque(text, _) if self.is_blinding() && from[text].starts_with("#pragma") => {}
            Stmt::Opaque(text, operands) => {
                output.push(self.action(Usage::Runs(Part::Stmt(id)), |version| version.opaque(text, &from[operands])))
            }
            _ => {}
        }
    }

    fn jump(&mut self, id: StmtId, output: &mut Vec<StmtId>) {
        let (from, line) = (self.from, self.line);
        let stmt = match from[id] {
            Stmt::Goto(name) => Stmt::Goto(self.into.add_name(&from[name])),
            Stmt::OpaqueJump(what) => Stmt::OpaqueJump(self.into.add_name(&from[what])),
            Stmt::Return(Some(value)) => {
                self.hoist_jumps(value, output);
                output.push(self.action(Usage::of(value), |version| version.expr(value).after("return")));
                Stmt::Return(None)
            }
            same => same,
        };
        self.end_lifetimes(id, output);
        output.push(self.into.add_stmt(stmt, line));
    }

    pub fn end_lifetimes(&mut self, id: StmtId, output: &mut Vec<StmtId>) {
        let Some(version) = self.version() else { return };
        version.scopes.ends(id).iter().for_each(|&variable| self.lifetime(variable, "ends", output));
    }

    /// From here on a variable has no value, and no pointer to it is valid.
    fn lifetime(&mut self, variable: u32, event: &str, output: &mut Vec<StmtId>) {
        if self.is_flag[variable as usize] && !self.is_blinding() {
            output.push(self.stmt(Stmt::Declare(variable, None)));
        } else if self.is_strict() && self.from.variables[variable as usize].storage == Storage::Automatic {
            let call = self.call("pact", Some(Usage::Forgets(variable)), |version| version.lifetime(variable, event));
            output.push(self.stmt(Stmt::Expr(call)));
        }
    }

    fn declaration(&mut self, variable: u32, value: Option<ExprId>, output: &mut Vec<StmtId>) {
        let own = &self.from.variables[variable as usize];
        if own.storage == Storage::Static {
            return;
        }
        self.lifetime(variable, "starts", output);
        let Some(value) = value else { return };
        if self.may_assign(variable, value) {
            let assignment = self.assignment(variable, value);
            output.push(self.stmt(Stmt::Expr(assignment)));
        } else {
            let line = self.line;
            self.hoist_jumps(value, output);
            self.line = line;
            output.push(self.action(Usage::Sets(variable, value), |version| version.assignment(variable, value)));
        }
    }

    /// Appends what evaluating an expression does.
    pub fn effect(&mut self, id: ExprId, output: &mut Vec<StmtId>) {
        let (from, is_taken_apart) = (self.from, !self.is_blinding() || self.has_jumps(id));
        self.reach(Part::Expr(id));
        deeper(|| match from[id] {
            Expr::Block(body) => output.push(self.statement(body)),
            // `a = b = 0` is `b = 0; a = b`.
            Expr::Assign(None, target, value)
                if let (Some(flag), Expr::Assign(None, inner, _)) = (self.flag(target), from[value])
                    && self.flag(inner).is_some() =>
            {
                self.effect(value, output);
                let assignment = self.assignment(flag, inner);
                output.push(self.stmt(Stmt::Expr(assignment)));
            }
            Expr::Assign(Some(operator @ (Operator::BitOr | Operator::BitAnd)), target, value)
                if let Some(flag) =
                    self.flag(target).filter(|_| self.is_followed(value) || self.is_truth_value(value))
                    && self.may_assign(flag, value) =>
            {
                let assignment = Expr::Assign(Some(operator), self.copy(target), self.assigned_as_is(value));
                let assignment = self.typed(assignment, from.ty(id));
                output.push(self.stmt(Stmt::Expr(assignment)));
            }
            Expr::Assign(None, target, value)
                if let Some(flag) = self.flag(target).filter(|&flag| self.may_assign(flag, value)) =>
            {
                let assignment = self.assignment(flag, value);
                output.push(self.stmt(Stmt::Expr(assignment)));
            }
            // A struct may have a volatile member.
            Expr::Number(_) | Expr::Local(_)
                if self.version().is_some_and(|version| !version.has_effects(id))
                    && self.types.record(from.ty(id)).is_none() => {}
            Expr::Comma(first, second) if is_taken_apart => {
                self.effect(first, output);
                self.effect(second, output);
            }
            Expr::Cast(operand) if is_taken_apart && from.ty(id) == Type::VOID => self.effect(operand, output),
            Expr::And(cond, then) if is_taken_apart => output.push(self.guarded(cond, Some(then), None)),
            Expr::Or(cond, otherwise) if is_taken_apart => output.push(self.guarded(cond, None, Some(otherwise))),
            Expr::Choose(cond, then, otherwise) if is_taken_apart => {
                output.push(self.guarded(cond, then, Some(otherwise)))
            }
            _ => {
                self.hoist_jumps(id, output);
                self.perform(id, output);
            }
        });
    }

    /// Appends one action for a whole expression.
    pub fn perform(&mut self, id: ExprId, output: &mut Vec<StmtId>) {
        let usage = match self.from[id] {
            Expr::Assign(None, target, value) if let Expr::Local(variable) = self.from[target] => {
                Usage::Sets(variable, value)
            }
            _ => Usage::of(id),
        };
        self.reach(Part::Expr(id));
        output.push(self.action(usage, |version| version.expr(id)));
        if self.version().is_some_and(|version| version.ends_the_run(id)) {
            output.push(self.stmt(Stmt::Return(None)));
        }
    }

    fn guarded(&mut self, cond: ExprId, then: Option<ExprId>, otherwise: Option<ExprId>) -> StmtId {
        let cond = self.condition(cond);
        let [then, otherwise] = [then, otherwise].map(|arm| {
            let mut items = Vec::new();
            arm.into_iter().for_each(|arm| self.effect(arm, &mut items));
            self.block(&items)
        });
        self.stmt(Stmt::If(cond, then, Some(otherwise)))
    }

    fn effect_as_expression(&mut self, id: ExprId) -> ExprId {
        let mut items = Vec::new();
        self.effect(id, &mut items);
        let last = match items.last().map(|&last| self.into[last]) {
            Some(Stmt::Expr(last)) => items.pop().map(|_| last),
            _ => None,
        };
        let last = last.unwrap_or_else(|| self.number(0));
        self.after(items, last)
    }

    fn has_jumps(&self, id: ExprId) -> bool {
        let jumps = |part| {
            use Stmt::*;
            matches!(part, Part::Stmt(id) if matches!(self.from[id], Goto(_) | Label(_) | Break | Continue | Return(_) | OpaqueJump(_)))
        };
        self.has_statement_expressions && self.from.walk(Part::Expr(id), |_| true).any(jumps)
    }

    /// Appends the statement expressions inside an expression that may jump out of it.
    pub fn hoist_jumps(&mut self, id: ExprId, output: &mut Vec<StmtId>) {
        if !self.has_jumps(id) {
            return;
        }
        if !self.is_blinding() {
            // The rest of the expression may have effects before the jump is taken.
            output.push(self.action(Usage::of(id), |version| version.expr(id).after("start of")));
        }
        if matches!(self.from[id], Expr::Block(_) | Expr::And(..) | Expr::Or(..) | Expr::Choose(..) | Expr::Comma(..)) {
            return self.effect(id, output);
        }
        for child in self.from.children(Part::Expr(id)) {
            if let Part::Expr(child) = child {
                deeper(|| self.hoist_jumps(child, output));
            }
        }
    }
}
