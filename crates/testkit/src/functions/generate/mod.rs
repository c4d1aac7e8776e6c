//! Writes a random function that ends, and is free of undefined behaviour, on the harness's inputs.
//!
//! Every loop advances even when its body says `continue`, and none needs a `break` to end, so an
//! edit may change the jumps in it.

mod scope;

use crate::functions::tree::*;
use crate::functions::types::*;
use crate::functions::validate::is_valid;
use fastrand::Rng;
use scope::{FIELDS, Scope, field, next};

pub fn program(rng: &mut Rng) -> Program {
    loop {
        let mut scope = Scope::new(rng.fork());
        let returns = scope.pick(&[INT, INT, INT, INT, LONG, UINT, UCHAR, DOUBLE, VOID]);
        let budget = scope.rng.i32(7..22);
        let program = Writer { scope, returns, budget, depth: 0, loops: 0, labels: Vec::new() }.function();
        if is_valid(&program) {
            return program;
        }
    }
}

fn call<const N: usize>(name: &'static str, args: [Expr; N]) -> Stmt {
    Stmt::Do(Op::External(name, VOID).of(args))
}

struct Writer {
    scope: Scope,
    returns: Type,
    /// How many more statements are wanted.
    budget: i32,
    depth: u32,
    loops: u32,
    /// Labels further down that can be jumped to.
    labels: Vec<usize>,
}

impl Writer {
    fn function(mut self) -> Program {
        let mut body = self.locals();
        while self.budget > 0 {
            body.extend(self.statements());
        }
        body.push(self.result());
        let mentions = Mentions::of(&body);
        let Scope { mut program, mut parameters, mut rng, .. } = self.scope;
        parameters.retain(|&var| mentions.count(var) > 0);
        rng.shuffle(&mut parameters);
        program.functions.push(Function { name: "f".to_owned(), returns: self.returns, parameters, body });
        program
    }

    fn local(&mut self, stem: &str, ty: Type, role: Role) -> Var {
        let var = self.scope.program.fresh(stem, ty, role);
        self.scope.program.variables[var.id].is_declared_late = self.scope.rng.bool();
        var
    }

    fn locals(&mut self) -> Block {
        let mut block = Vec::new();
        for _ in 0..self.scope.rng.u32(1..4) {
            let value = if self.scope.rng.bool() { self.scope.constant() } else { self.scope.value() };
            block.push(self.new_integer(value));
        }
        if self.scope.percent(55) {
            let var = self.local("slot", INT, Role::Plain);
            block.push(set(var, self.scope.value()));
            self.scope.facts.integers.push(var);
            self.scope.addressable.push(var);
            if self.scope.percent(40) {
                block.push(call("keep", [address(var)]));
            }
        }
        if !self.scope.reals.is_empty() {
            let ty = self.scope.pick(&[DOUBLE, FLOAT]);
            let var = self.local("real", ty, Role::Plain);
            block.push(set(var, self.scope.real(1)));
            self.scope.reals.push(var);
        }
        block
    }

    fn new_integer(&mut self, value: Expr) -> Stmt {
        let ty = self.scope.local_type();
        let var = self.local("v", ty, Role::Plain);
        self.scope.facts.integers.push(var);
        set(var, value)
    }

    /// Depends on the latest variables, so that few assignments are dead.
    fn result(&mut self) -> Stmt {
        let mut sum = self.scope.leaf();
        for var in self.scope.facts.integers.clone().into_iter().rev().take(4) {
            sum = binary(sum, self.scope.pick(&["+", "^", "-"]), read(var));
        }
        if self.returns == DOUBLE && !self.scope.reals.is_empty() {
            sum = binary(self.scope.real(0), "+", sum);
        }
        if self.returns == VOID { call("put_long", [sum]) } else { Stmt::Return(Some(sum)) }
    }

    fn nested(&mut self, most: u32) -> Block {
        let outer = self.scope.facts.clone();
        self.depth += 1;
        let mut block = self.statements();
        for _ in 0..self.scope.rng.u32(..most) {
            if self.budget > 0 {
                block.extend(self.statements());
            }
        }
        self.depth -= 1;
        self.scope.facts = outer;
        block
    }

    fn statements(&mut self) -> Block {
        self.budget -= 1;
        let may_nest = self.depth < 3 && self.budget > 0;
        match self.scope.rng.u32(..100) {
            0..13 if may_nest => vec![self.branch()],
            13..26 if may_nest && self.loops < 2 => self.repetition(),
            26..30 if may_nest => vec![self.switch()],
            30..33 if may_nest => self.skippable(),
            33..36 => vec![self.early_exit()],
            36..44 if self.loops > 0 => vec![self.early_exit()],
            44..50 => self.guarded(),
            50..55 => self.two_way_assignment(),
            55..58 => self.store_and_reload(),
            58..60 => self.two_fields(),
            60..62 => self.local_pointer(),
            62..68 => {
                let value = if self.scope.percent(40) { self.scope.call() } else { self.scope.value() };
                let definition = self.new_integer(value);
                let var = definition.assigned_var().expect("an assignment");
                let mut block = vec![definition];
                block.extend(self.scope.rng.bool().then(|| self.simple()));
                block.push(self.consume(read(var)));
                self.budget -= 1;
                block
            }
            _ => vec![self.simple()],
        }
    }

    fn simple(&mut self) -> Stmt {
        let scope = &mut self.scope;
        if !scope.reals.is_empty() && scope.percent(18) {
            let depth = scope.rng.u32(1..3);
            return match scope.rng.u32(..5) {
                0 => assign(scope.real_place(), Op::External("sample", DOUBLE).of([])),
                1 | 2 => assign(scope.real_place(), scope.real(depth)),
                _ => call("put_real", [scope.real(depth)]),
            };
        }
        match scope.rng.u32(..24) {
            0..6 => assign(scope.place(), scope.value()),
            6..11 => {
                let operator = scope.pick(&["+", "+", "-", "^", "|", "&"]);
                Stmt::Do(Op::Assign(operator).of([scope.place(), scope.value()]))
            }
            11 | 12 => Stmt::Do(Op::Postfix(scope.pick(&["++", "++", "--"])).of([scope.place()])),
            13 | 14 => set(scope.variable(), scope.call()),
            15 => Stmt::Do(Op::Assign("+").of([read(scope.private()), scope.call()])),
            16 | 17 => call("keep", [scope.cell()]),
            18 if scope.rng.bool() => call("tick", []),
            18 => call("visit", [read(scope.list)]),
            19 => call("emit", [scope.value(), scope.leaf()]),
            20 => call("put", [Op::Postfix("++").of([scope.place()])]),
            _ => call(scope.pick(&["put", "put_long"]), [scope.value()]),
        }
    }

    /// Lets a value be observed.
    fn consume(&mut self, value: Expr) -> Stmt {
        match self.scope.rng.u32(..4) {
            0 => assign(Op::Deref.of([self.scope.facts.cells[0].clone()]), value),
            1 => call("put", [binary(value, "+", self.scope.leaf())]),
            _ => call("put_long", [value]),
        }
    }

    fn branch(&mut self) -> Stmt {
        let (test, then) = (self.scope.condition(), self.nested(3));
        Stmt::If(test, then, if self.scope.percent(45) { self.nested(2) } else { Vec::new() })
    }

    fn two_way_assignment(&mut self) -> Block {
        self.budget -= 2;
        // A wide variable shows whether the two values were converted to a common type first.
        let (place, values) = if self.scope.percent(40) {
            (read(self.local("wide", LONG, Role::Plain)), [int(-1), Op::Cast(UINT).of([self.scope.leaf()])])
        } else {
            (self.scope.place(), [self.scope.value(), self.scope.leaf()])
        };
        let [then, otherwise] = values.map(|value| vec![assign(place.clone(), value)]);
        vec![Stmt::If(self.scope.condition(), then, otherwise), self.consume(place)]
    }

    fn leave(&mut self) -> Block {
        if self.loops > 0 && self.scope.percent(80) {
            return vec![self.scope.pick(&[Stmt::Break, Stmt::Break, Stmt::Continue])];
        }
        if !self.labels.is_empty() && self.scope.percent(70) {
            return vec![Stmt::Goto(self.scope.pick(&self.labels))];
        }
        let exit = Stmt::Return((self.returns != VOID).then(|| self.scope.value()));
        match self.scope.rng.u32(..8) {
            0 | 1 => vec![call("fail", [self.scope.leaf()])],
            2 | 3 => vec![call("warn", [self.scope.constant()]), exit],
            _ => vec![exit],
        }
    }

    fn early_exit(&mut self) -> Stmt {
        self.budget -= 1;
        // If most runs left here, the rest of the function would hardly be tested.
        let rarely = binary(self.scope.leaf(), "==", int(self.scope.rng.i64(0..3)));
        let test = if self.depth == 0 && self.scope.percent(70) { rarely } else { self.scope.condition() };
        when(test, self.leave())
    }

    fn guarded(&mut self) -> Block {
        self.budget -= 1;
        let (guard, value) = self.scope.guarded();
        let usage = self.consume(value);
        if self.scope.percent(65) {
            return vec![when(guard, vec![usage])];
        }
        let check = when(not(guard.clone()), self.leave());
        if guard.var().is_some() {
            let facts = &mut self.scope.facts;
            if guard.ty() == NODE.pointer() { &mut facts.nodes } else { &mut facts.cells }.push(guard);
        }
        vec![check, usage]
    }

    fn store_and_reload(&mut self) -> Block {
        self.budget -= 2;
        let place = self.scope.place();
        let mut block = vec![assign(place.clone(), self.scope.value())];
        match self.scope.rng.u32(..3) {
            0 => block.push(assign(self.scope.memory_place(), self.scope.value())),
            1 => block.push(self.simple()),
            _ => {}
        }
        block.push(self.consume(place));
        block
    }

    fn two_fields(&mut self) -> Block {
        self.budget -= 1;
        let scope = &mut self.scope;
        let mut store = || assign(field(read(scope.list), scope.pick(&FIELDS)), read(scope.private()));
        vec![store(), store()]
    }

    fn local_pointer(&mut self) -> Block {
        let var = self.local("r", INT.pointer(), Role::Plain);
        let scope = &mut self.scope;
        let target =
            if scope.rng.bool() { scope.cell() } else { Op::Choose.of([scope.test(), scope.cell(), scope.cell()]) };
        scope.facts.cells.push(read(var));
        vec![set(var, target), Stmt::Do(Op::Assign("+").of([Op::Deref.of([read(var)]), scope.value()]))]
    }

    fn skippable(&mut self) -> Block {
        let label = self.scope.program.label();
        self.labels.push(label);
        let mut block = vec![when(self.scope.condition(), vec![Stmt::Goto(label)])];
        block.extend(self.nested(3));
        self.labels.pop();
        block.push(Stmt::Label(label));
        block
    }

    fn switch(&mut self) -> Stmt {
        let selector = match self.scope.rng.u32(..4) {
            0 => self.scope.call(),
            1 => binary(self.scope.leaf(), "&", int(7)),
            _ => self.scope.leaf(),
        };
        let mut value = self.scope.rng.i64(-1..2);
        let mut cases = Vec::new();
        for remaining in (0..self.scope.rng.u32(2..5)).rev() {
            let count = if remaining == 0 && self.scope.percent(65) { 0 } else { self.scope.pick(&[1, 1, 2]) };
            let mut body = self.nested(1);
            body.extend(self.scope.percent(80).then_some(Stmt::Break));
            cases.push(Case { values: (value..value + count).collect(), body });
            value += count + self.scope.pick(&[0, 0, 1]);
        }
        Stmt::Switch(selector, cases)
    }

    fn loop_body(&mut self) -> Block {
        self.loops += 1;
        let mut body = Vec::new();
        if !self.scope.facts.indices.is_empty() && self.scope.percent(40) {
            self.budget -= 1;
            body.push(Stmt::Do(Op::Assign("+").of([read(self.scope.private()), self.scope.element()])));
        }
        body.extend(self.nested(3));
        if self.scope.percent(30) {
            body.insert(0, self.early_exit());
        }
        self.loops -= 1;
        body
    }

    fn repetition(&mut self) -> Block {
        let outer = self.scope.facts.clone();
        let mut block = match self.scope.rng.u32(..10) {
            0 => {
                let test = Op::External("more", INT).of([]);
                vec![Stmt::Loop(Loop { tests_first: self.scope.percent(70), test, step: None, body: self.loop_body() })]
            }
            1 | 2 => self.list_walk(),
            _ => self.counted(),
        };
        self.scope.facts = outer;
        let counter = block[0].assigned_var().filter(|var| var.ty.is_integer());
        if let Some(counter) = counter.filter(|_| self.scope.percent(20)) {
            block.push(self.consume(read(counter)));
        }
        block
    }

    fn list_walk(&mut self) -> Block {
        let node = self.local("node", NODE.pointer(), Role::Counter);
        self.scope.facts.nodes = vec![read(node)];
        let step = Some(Op::Assign("").of([read(node), next(read(node))]));
        let first = if self.scope.rng.bool() { read(self.scope.list) } else { next(read(self.scope.list)) };
        vec![set(node, first), Stmt::Loop(Loop { tests_first: true, test: read(node), step, body: self.loop_body() })]
    }

    fn counted(&mut self) -> Block {
        let (bound, ty) = match self.scope.rng.u32(..4) {
            0 => (int(self.scope.rng.i64(2..5)), self.scope.pick(&[INT, UINT, UCHAR])),
            1 => (binary(self.scope.place(), "&", int(3)), self.scope.pick(&[INT, INT, ULONG])),
            _ => (read(self.scope.length), self.scope.pick(&[INT, INT, INT, LONG])),
        };
        let form = self.scope.rng.u32(..8);
        let counts_down = form < 2;
        let counter = self.local("i", if counts_down { INT } else { ty }, Role::Counter);
        self.scope.facts.counters.push(counter);
        self.scope.facts.indices.extend((!counts_down).then_some(counter));
        let update = |op: Op| op.of([read(counter)]);
        let (start, tests_first, mut test, step) = match form {
            0 => (bound, true, binary(update(Op::Postfix("--")), ">", int(0)), None),
            1 => (bound, true, binary(read(counter), ">", int(0)), Some(update(Op::Postfix("--")))),
            2 => (int(0), false, binary(update(Op::Prefix("++")), "<", bound), None),
            _ => (int(0), true, binary(read(counter), "<", bound), Some(update(Op::Postfix("++")))),
        };
        if self.scope.percent(12) {
            test = binary(test, "&&", self.scope.test());
        }
        vec![set(counter, start), Stmt::Loop(Loop { tests_first, test, step, body: self.loop_body() })]
    }
}
