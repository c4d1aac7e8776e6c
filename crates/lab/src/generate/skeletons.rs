//! Random C skeletons. Every jump is conditional or ends a case, so little of one is dead.

use super::comparisons::Selector;
use super::random::{Random, Shape};
use crate::shrink::tidy::{renumber, repair};
use katdiff_c::skeleton::{Expr, ExprId, Function, Operator, Part, Stmt, StmtId, Type, Unary, Variable};

const FLAG_VALUES: usize = 3;

#[derive(Clone, Copy, Default)]
struct Inside {
    a_loop: bool,
    a_switch: bool,
}

struct Builder<'a> {
    random: &'a mut Random,
    shape: Shape,
    function: Function,
    numbers_used: usize,
    labels: usize,
    labels_placed: usize,
    /// They are the first variables.
    flags: usize,
    /// A case that waits for a place inside one of the statements of its switch.
    stray_case: Option<StmtId>,
}

pub fn skeleton(random: &mut Random, shape: Shape, name: &str) -> String {
    let labels = random.below(2 + shape.size / 8) + usize::from(shape.with.jumps);
    let (flags, function) = (random.below(3), Function::new(name));
    let mut builder = Builder {
        random,
        shape,
        function,
        numbers_used: shape.tests,
        labels,
        labels_placed: 0,
        flags,
        stray_case: None,
    };
    (0..flags).for_each(|_| _ = builder.variable("x"));
    let (body, mut items) = (builder.block(shape.size.max(1), Inside::default()), Vec::new());
    for variable in 0..builder.function.variables.len() {
        let zero = builder.function.add_number(0, 0);
        items.push(builder.stmt(Stmt::Declare(variable as u32, Some(zero))));
    }
    items.push(body);
    for label in builder.labels_placed..labels {
        items.extend([builder.label(label), builder.action()]);
    }
    builder.function.body = builder.braced(&items);
    repair(&mut builder.function);
    renumber(&mut builder.function);
    let exits = shape.with.exits.then(|| ("pexit".to_owned(), Type::VOID));
    builder.function.to_c(exits.as_slice()).expect("only printable parts are generated")
}

impl Builder<'_> {
    fn stmt(&mut self, stmt: Stmt) -> StmtId {
        self.function.add_stmt(stmt, 0)
    }

    fn braced(&mut self, items: &[StmtId]) -> StmtId {
        let items = self.function.add_stmts(items);
        self.stmt(Stmt::Block(items))
    }

    fn label(&mut self, number: usize) -> StmtId {
        let name = self.function.add_name(&format!("L{number}"));
        self.stmt(Stmt::Label(name))
    }

    fn expr(&mut self, expr: Expr) -> ExprId {
        self.function.add_expr(expr, Type::INT, 0)
    }

    fn variable(&mut self, prefix: &str) -> Expr {
        let index = self.function.variables.len();
        self.function.variables.push(Variable::new(format!("{prefix}{index}"), Type::INT));
        Expr::Local(index as u32)
    }

    fn assignment(&mut self, variable: Expr, value: ExprId) -> StmtId {
        let target = self.expr(variable);
        let assignment = self.expr(Expr::Assign(None, target, value));
        self.stmt(Stmt::Expr(assignment))
    }

    /// Draws no number unless the construct is asked for, so that other seeds keep their text.
    fn sometimes(&mut self, is_asked_for: bool, one_in: usize) -> bool {
        is_asked_for && self.random.one_in(one_in)
    }

    fn call(&mut self, name: &str) -> ExprId {
        self.numbers_used += 1;
        let number = if name == "pbool" && self.shape.tests > 0 {
            1 + self.random.below(self.shape.tests)
        } else {
            self.numbers_used
        };
        self.function.add_call(name, number as i32, 0)
    }

    fn action(&mut self) -> StmtId {
        let call = self.call("pact");
        self.stmt(Stmt::Expr(call))
    }

    /// A flag and one of its values, if there are flags.
    fn flag(&mut self) -> Option<(ExprId, ExprId)> {
        let count = Some(self.flags).filter(|&count| count > 0)?;
        let (flag, value) = (self.random.below(count), self.random.below(FLAG_VALUES));
        Some((self.expr(Expr::Local(flag as u32)), self.function.add_number(value as i32, 0)))
    }

    fn formula(&mut self, size: usize) -> ExprId {
        let plain = if size <= 1 && self.sometimes(self.shape.with.comparisons, 2) {
            let value = self.call("pval");
            Selector::new(self.random).comparison(self.random, &mut self.function, value)
        } else if size <= 1 {
            self.call("pbool")
        } else if size > 2 && self.sometimes(self.shape.with.values, 2) {
            let choice = Expr::Choose(self.formula(size - 2), Some(self.formula(1)), self.formula(1));
            self.expr(choice)
        } else {
            let (left, right) = self.random.split(size);
            let join = if self.random.one_in(2) { Expr::And } else { Expr::Or };
            let both = join(self.formula(left), self.formula(right));
            self.expr(both)
        };
        if self.random.one_in(4) { self.expr(Expr::Unary(Unary::Not, plain)) } else { plain }
    }

    fn guard(&mut self) -> ExprId {
        let size = if self.random.one_in(2) { 1 } else { 1 + self.random.below(self.shape.guard_size) };
        self.formula(size)
    }

    /// A guard that may also look at a flag. The flag alone could make a branch dead.
    fn condition(&mut self) -> ExprId {
        let guard = self.guard();
        let Some((flag, value)) = self.flag().filter(|_| self.random.one_in(3)) else { return guard };
        let both = if self.random.one_in(2) {
            Expr::Or(self.expr(Expr::Binary(Operator::Equal, flag, value)), guard)
        } else {
            let set = self.function.add_number(1, 0);
            Expr::And(guard, self.expr(Expr::Binary(Operator::NotEqual, flag, set)))
        };
        self.expr(both)
    }

    fn block(&mut self, mut size: usize, inside: Inside) -> StmtId {
        let mut items = Vec::new();
        while size > 0 {
            if self.labels_placed < self.labels && self.random.one_in(6) {
                items.extend([self.label(self.labels_placed), self.action()]);
                self.labels_placed += 1;
            }
            if self.sometimes(self.stray_case.is_some(), 3) {
                items.extend(self.stray_case.take());
            }
            let part = if self.random.one_in(2) { 1 } else { 1 + self.random.below(size.min(40)) };
            items.push(self.statement(part, inside));
            size -= part;
        }
        self.braced(&items)
    }

    fn statement(&mut self, size: usize, inside: Inside) -> StmtId {
        if size == 1 {
            return self.simple(inside);
        }
        let (first, second) = self.random.split(size);
        let (in_loop, with) = (Inside { a_loop: true, ..inside }, self.shape.with);
        if self.sometimes(with.comparisons, 4) {
            return self.ladder([first, second], inside);
        } else if self.sometimes(with.values, 8) {
            return self.counted_loop(size, in_loop);
        } else if self.sometimes(with.jumps, 4) {
            return self.tangle(size, inside);
        }
        let stmt = match self.random.below(12) {
            0..3 => Stmt::If(self.condition(), self.block(size, inside), None),
            3..6 => Stmt::If(self.condition(), self.block(first, inside), Some(self.block(second, inside))),
            6 | 7 => Stmt::While(self.guard(), self.loop_body(size, in_loop)),
            8 => Stmt::Do(self.loop_body(size, in_loop), self.guard()),
            9 => Stmt::For(Some(self.guard()), Some(self.call("pact")), self.block(size - 1, in_loop)),
            _ => self.switch(size, Inside { a_switch: true, ..inside }),
        };
        self.stmt(stmt)
    }

    /// It starts with an action, or a round could be silent and so endless.
    fn loop_body(&mut self, size: usize, inside: Inside) -> StmtId {
        let items = [self.action(), self.block(size - 1, inside)];
        self.braced(&items)
    }

    /// One value of a selector, compared several times.
    fn ladder(&mut self, sizes: [usize; 2], inside: Inside) -> StmtId {
        let (variable, value, selector) = (self.variable("s"), self.call("pval"), Selector::new(self.random));
        let [first, second, third] = [(); 3].map(|()| {
            let value = self.expr(variable);
            selector.comparison(self.random, &mut self.function, value)
        });
        let both = if self.random.one_in(2) { Expr::And(first, second) } else { Expr::Or(first, second) };
        let (both, then) = (self.expr(both), self.block(sizes[0], inside));
        let rest = Stmt::If(third, self.block(sizes[1], inside), None);
        let ladder = Stmt::If(both, then, Some(self.stmt(rest)));
        let items = [self.assignment(variable, value), self.stmt(ladder)];
        self.braced(&items)
    }

    fn counted_loop(&mut self, size: usize, inside: Inside) -> StmtId {
        let counter = self.variable("i");
        let [zero, rounds] = [0, 2 + self.random.below(3)].map(|number| self.function.add_number(number as i32, 0));
        let [tested, stepped] = [(); 2].map(|()| self.expr(counter));
        let [cond, step] = [Expr::Binary(Operator::Less, tested, rounds), Expr::Step(Operator::Add, stepped, false)]
            .map(|part| Some(self.expr(part)));
        // A jump into the body would let the counter grow without bound.
        let outer = (std::mem::replace(&mut self.labels_placed, self.labels), self.stray_case.take());
        let counted = Stmt::For(cond, step, self.loop_body(size, inside));
        (self.labels_placed, self.stray_case) = outer;
        let items = [self.assignment(counter, zero), self.stmt(counted)];
        self.braced(&items)
    }

    /// Flow that compilers make, and that the usual statements seldom have.
    fn tangle(&mut self, size: usize, inside: Inside) -> StmtId {
        let stmt = match self.random.below(4) {
            0 => {
                let (body, leave) = (self.loop_body(size, Inside { a_loop: true, ..inside }), self.stmt(Stmt::Break));
                let exit = Stmt::If(self.guard(), leave, None);
                let exit = self.stmt(exit);
                let items = if self.random.one_in(2) { [exit, body] } else { [body, exit] };
                Stmt::For(None, None, self.braced(&items))
            }
            1 => {
                let (cond, items) = (self.guard(), [self.block(size - 1, inside), self.jump(inside)]);
                Stmt::If(cond, self.braced(&items), None)
            }
            _ => {
                let (cond, then) = (self.formula(1), self.branches(size / 2, inside));
                Stmt::If(cond, then, Some(self.branches(size - size / 2, inside)))
            }
        };
        self.stmt(stmt)
    }

    /// A tree of tests whose leaves jump or go on.
    fn branches(&mut self, size: usize, inside: Inside) -> StmtId {
        if size > 1 {
            return self.tangle(size, inside);
        }
        let mut items = if self.random.one_in(4) { vec![self.action()] } else { Vec::new() };
        let branch = Stmt::If(self.formula(1), self.jump(inside), None);
        items.push(self.stmt(branch));
        self.braced(&items)
    }

    fn jump(&mut self, inside: Inside) -> StmtId {
        let jump = match self.random.below(8) {
            0 if inside.a_loop || inside.a_switch => Stmt::Break,
            1 if inside.a_loop => Stmt::Continue,
            _ => Stmt::Goto(self.function.add_name(&format!("L{}", self.random.below(self.labels)))),
        };
        self.stmt(jump)
    }

    /// A value that outlives its test.
    fn computation(&mut self) -> StmtId {
        let (kind, flag) = (self.random.below(4), self.flag());
        let Some((flag, _)) = flag.filter(|_| kind > 0) else {
            let cond = self.condition();
            let [then, otherwise] = [(); 2].map(|()| self.call("pact"));
            let numbers = [then, otherwise].map(|call| self.function.exprs_in(Part::Expr(call)).last());
            if let (Expr::Call(callee, _), [Some(first), Some(second)]) = (self.function[then], numbers) {
                let choice = self.expr(Expr::Choose(cond, Some(first), second));
                self.function[then] = Expr::Call(callee, self.function.add_exprs(&[choice]));
            }
            return self.stmt(Stmt::Expr(then));
        };
        let value = match (kind, self.flag()) {
            (1, Some((other, value))) => {
                let choice = Expr::Choose(self.guard(), Some(value), other);
                self.expr(choice)
            }
            _ => {
                let inverse = Expr::Unary(Unary::Not, self.condition());
                self.expr(inverse)
            }
        };
        self.assignment(self.function[flag], value)
    }

    fn simple(&mut self, inside: Inside) -> StmtId {
        if self.sometimes(self.shape.with.values, 4) {
            return self.computation();
        }
        let then = match self.random.below(20) {
            _ if self.sometimes(self.shape.with.exits, 5) => Stmt::Expr(self.call("pexit")),
            0..2 if inside.a_loop || inside.a_switch => Stmt::Break,
            2..4 if inside.a_loop => Stmt::Continue,
            4 => Stmt::Return(None),
            5..8 if self.labels > 0 => {
                Stmt::Goto(self.function.add_name(&format!("L{}", self.random.below(self.labels))))
            }
            8..14 if let Some((flag, value)) = self.flag() => Stmt::Expr(self.expr(Expr::Assign(None, flag, value))),
            _ => return self.action(),
        };
        let mut items = if self.random.one_in(2) { vec![self.action()] } else { Vec::new() };
        items.push(self.stmt(then));
        let branch = Stmt::If(self.guard(), self.braced(&items), None);
        self.stmt(branch)
    }

    fn switch(&mut self, size: usize, inside: Inside) -> Stmt {
        let (selector, arms) = (self.call("pval"), 2 + self.random.below(size.min(7) - 1));
        let (default, spread) = (self.random.below(arms + 1), [1, 1, 3, 40][self.random.below(4)]);
        let (mut items, mut value, mut selector) = (Vec::new(), 0, selector);
        if self.sometimes(self.shape.with.comparisons, 2) {
            let view = Selector::new(self.random);
            (selector, value) = (view.of(&mut self.function, selector), view.near_an_edge(self.random));
        }
        let outer_case = self.stray_case.take();
        for arm in 0..arms {
            for _ in 0..if self.random.one_in(4) { 2 } else { 1 } {
                let label = Stmt::Case(self.function.add_number(value, 0), None);
                let label = self.stmt(label);
                if self.sometimes(self.shape.with.jumps && self.stray_case.is_none(), 4) {
                    self.stray_case = Some(label);
                } else {
                    items.push(label);
                }
                value = value.wrapping_add(1 + self.random.below(spread) as i32);
            }
            if arm == default {
                items.push(self.stmt(Stmt::Default));
            }
            let block = self.block(size / arms, inside);
            items.extend(self.stray_case.take().into_iter().chain([block]));
            if !self.random.one_in(4) {
                items.push(self.stmt(Stmt::Break));
            }
        }
        self.stray_case = outer_case;
        Stmt::Switch(selector, self.braced(&items))
    }
}
