//! Statements.

use super::state::{Case, Exit, Label, Lowering, OpenSwitch};
use katdiff_c_syntax::tree::{ExprId, Part, Stmt, StmtId};
use katdiff_c_syntax::types::Type;
use katdiff_core::input::deeper;
use katdiff_ir::Operator;
use katdiff_ir::code::{Instruction, Term, TermId};

impl Lowering<'_> {
    fn with_exits(&mut self, exits: [Exit; 2], work: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.frame.exits, exits);
        work(self);
        self.frame.exits = outer;
    }

    fn exit_to(&self, label: Label) -> Exit {
        Exit::To(label, self.frame.scopes.len())
    }

    /// Lowers some statements as one scope. A skeleton needs one only for its declarations.
    pub(super) fn in_scope<T>(&mut self, owner: StmtId, items: &[StmtId], work: impl FnOnce(&mut Self) -> T) -> T {
        let function = self.frame.function;
        if self.is_skeleton()
            && !items
                .iter()
                .any(|&item| matches!(function[item], Stmt::Declare(..) | Stmt::Sequence(_) | Stmt::Only(..)))
        {
            return work(self);
        }
        self.open_scope(Some(owner));
        items.iter().for_each(|&item| self.foresee(item));
        let result = work(self);
        self.close_scope();
        result
    }

    /// The body of an `if`, a loop or a `switch`, which is a scope even without braces.
    fn body(&mut self, id: StmtId) {
        match self.frame.function[id] {
            Stmt::Block(_) => self.statement(id),
            _ => {
                self.note_bare_body(id);
                self.in_scope(id, &[id], |this| this.statement(id))
            }
        }
    }

    pub(super) fn statement(&mut self, id: StmtId) {
        let function = self.frame.function;
        self.line = Some(function.line(Part::Stmt(id))).filter(|&line| line != 0).unwrap_or(self.line);
        deeper(|| match function[id] {
            Stmt::Empty => {}
            Stmt::Expr(expr) => {
                self.effect(expr);
                self.after_statement(expr);
            }
            Stmt::Declare(variable, value) => self.declare(variable, value),
            Stmt::Block(items) => self
                .in_scope(id, &function[items], |this| function[items].iter().for_each(|&item| this.statement(item))),
            Stmt::Sequence(items) => function[items].iter().for_each(|&item| self.statement(item)),
            Stmt::Only(when, inner) => {
                let cond = self.condition(when);
                self.frame.within.push(when);
                if !(self.is_skeleton() && self.code.term(cond).0 == Term::Constant(0)) {
                    self.only_if(cond, |this| this.statement(inner));
                }
                self.frame.within.pop();
            }
            Stmt::If(cond, then, otherwise) => {
                self.in_scope(id, &[], |this| this.choice_of_statements(cond, then, otherwise))
            }
            Stmt::While(cond, body) => self.cycle(id, Some(cond), None, body),
            Stmt::Do(body, cond) => self.cycle(id, Some(cond), None, body),
            Stmt::For(cond, step, body) => self.cycle(id, cond, step, body),
            Stmt::Switch(value, body) => self.in_scope(id, &[], |this| this.switch(value, body)),
            Stmt::Case(low, high) => {
                let case = Case {
                    bounds: (low, high),
                    target: self.here(),
                    line: self.line,
                    within: self.frame.within.clone(),
                };
                match self.frame.switches.last_mut() {
                    Some(switch) => switch.cases.push(case),
                    None => self.fail("`case` is not inside a switch"),
                }
            }
            Stmt::Default => {
                let default = (self.here(), self.frame.within.clone());
                match self.frame.switches.last_mut() {
                    None => self.fail("`default` is not inside a switch"),
                    Some(switch) if switch.defaults.iter().any(|other| other.1 == default.1) => {
                        self.fail("a second `default` in one switch")
                    }
                    Some(switch) => switch.defaults.push(default),
                }
            }
            Stmt::Label(name) => {
                let definition = (self.here(), self.frame.within.clone());
                let definitions = &mut self.frame.named.entry(name).or_default().definitions;
                match definitions.iter().any(|other| other.1 == definition.1) {
                    true => self.fail(format!("duplicate label `{}`", &function[name])),
                    false => definitions.push(definition),
                }
            }
            Stmt::Goto(name) => self.go_to(name),
            Stmt::Break => self.leave(self.frame.exits[0], "`break` is not inside a loop or switch"),
            Stmt::Continue => self.leave(self.frame.exits[1], "`continue` is not inside a loop"),
            Stmt::Return(value) => self.give_back(value),
            Stmt::Opaque(text, _) if self.is_skeleton() && function[text].starts_with("asm") => {
                _ = self.stuck("inline assembly")
            }
            Stmt::Opaque(text, variables) => self.kept_statement(&function[text], &function[variables]),
            Stmt::OpaqueJump(what) => _ = self.stuck(&function[what]),
        });
    }

    fn choice_of_statements(&mut self, cond: ExprId, then: StmtId, otherwise: Option<StmtId>) {
        let [no, yes, end] = [(); 3].map(|()| self.label());
        self.branch(cond, [no, yes]);
        self.put(yes);
        self.body(then);
        if otherwise.is_some() {
            self.jump(end);
        }
        self.put(no);
        otherwise.into_iter().for_each(|otherwise| self.body(otherwise));
        self.put(end);
    }

    fn leave(&mut self, exit: Exit, stray: &str) {
        match exit {
            Exit::To(target, depth) => self.leave_to(target, depth),
            Exit::Nowhere => self.fail(stray),
            Exit::Disputed => _ = self.stuck("a break or continue in a loop's header"),
        }
    }

    fn cycle(&mut self, id: StmtId, cond: Option<ExprId>, step: Option<ExprId>, body: StmtId) {
        self.in_scope(id, &[], |this| {
            let [test, next, end] = [(); 3].map(|()| this.label());
            if !matches!(this.frame.function[id], Stmt::Do(..)) {
                this.jump(test);
            }
            let start = this.here();
            this.with_exits([this.exit_to(end), this.exit_to(next)], |this| this.body(body));
            this.with_exits([Exit::Disputed; 2], |this| {
                this.put(next);
                step.into_iter().for_each(|step| this.effect(step));
                this.put(test);
                match cond {
                    Some(cond) => this.branch(cond, [end, start]),
                    None => this.emit(Instruction::Jump(start)),
                }
            });
            this.put(end);
        });
    }

    fn switch(&mut self, subject: ExprId, body: StmtId) {
        let ty = self.ty(subject).promoted();
        let (value, line, [choose, end]) = (self.value_as(subject, ty), self.line, [(); 2].map(|()| self.label()));
        let (value, at) = (if self.is_skeleton() { value } else { self.saved(value) }, self.code.instructions.len());
        self.emit(Instruction::Jump(choose));
        self.frame.switches.push(OpenSwitch::default());
        self.with_exits([self.exit_to(end), self.frame.exits[1]], |this| this.body(body));
        let Some(OpenSwitch { cases, defaults }) = self.frame.switches.pop() else { return };
        let (outer, function) = (self.frame.within.len(), self.frame.function);
        // A case whose value or presence is not known is tested on its own, after the others.
        let (mut ranges, mut others) = (Vec::new(), Vec::new());
        for case in cases {
            let bounds = [case.bounds.0, case.bounds.1.unwrap_or(case.bounds.0)];
            match bounds.map(|bound| {
                ty.int()
                    .filter(|int| !int.is_wide())
                    .zip(function.constant(bound, self.types))
                    .map(|(int, (value, _))| int.number(int.convert(value)))
            }) {
                [Some(low), Some(high)] if case.within.len() == outer || self.is_skeleton() => {
                    ranges.extend((low <= high).then_some((low, high, case.target, case.line)))
                }
                _ => others.push(case),
            }
        }
        ranges.sort_unstable();
        if let Some(pair) = ranges.windows(2).find(|pair| pair[0].1 >= pair[1].0) {
            self.line = pair[0].3.max(pair[1].3);
            self.fail(format!("duplicate case value {}", pair[1].0));
        }
        let is_plain =
            others.is_empty() && defaults.len() <= 1 && defaults.iter().all(|default| default.1.len() == outer);
        let rest = if is_plain { defaults.first().map_or(end, |default| default.0) } else { choose };
        self.code.instructions[at] =
            (Instruction::Switch(value, ranges.into_iter().map(|case| (case.0, case.1, case.2)).collect(), rest), line);
        if !is_plain {
            self.jump(end);
            self.put(choose);
            others.iter().for_each(|case| self.unlisted_case(case, outer, value, ty));
            self.dispatch(
                &defaults.into_iter().map(|(label, within)| (label, within[outer..].to_vec())).collect::<Vec<_>>(),
            );
        }
        self.put(end);
    }

    fn unlisted_case(&mut self, case: &Case, outer: usize, value: TermId, ty: Type) {
        let next = self.label();
        self.line = case.line;
        if self.is_skeleton() {
            self.stuck_on("the value of this case is not known");
            return;
        }
        self.require(&case.within[outer..], next);
        let tests = match case.bounds {
            (only, None) => vec![(Operator::Equal, only)],
            (low, Some(high)) => vec![(Operator::GreaterEqual, low), (Operator::LessEqual, high)],
        };
        for (operator, bound) in tests {
            let own = if ty.int().is_some() || self.ty(bound).int().is_none() { ty } else { self.ty(bound) };
            let (bound, yes) = (self.value_as(bound, own), self.label());
            let holds = self.operate(operator, (value, ty), (bound, own), Type::INT);
            self.fork(holds, [next, yes]);
            self.put(yes);
        }
        self.jump(case.target);
        self.put(next);
    }
}
