//! The variables that a program draws on, and random expressions over them.
//!
//! Only [`Scope::condition`] and [`Scope::call`] have side effects, and never beside an operand
//! whose order against them C leaves open. No real is converted to an integer, which could be
//! undefined, and none is negated, which would give NaNs two signs.

use crate::functions::tree::*;
use crate::functions::types::*;
use fastrand::Rng;

const GLOBALS: [(&str, Type); 6] =
    [("count", INT), ("limit", INT), ("mask", UINT), ("level", SHORT), ("state", UCHAR), ("total", LONG)];
const PARAMETERS: [(&str, Type); 6] = [("a", INT), ("b", INT), ("u", UINT), ("w", LONG), ("c", SCHAR), ("h", USHORT)];
const LOCAL_TYPES: [Type; 12] = [INT, INT, INT, INT, UINT, UINT, LONG, ULONG, SHORT, UCHAR, SCHAR, BOOL];
pub const FIELDS: [(&str, Type); 7] =
    [("key", INT), ("size", UINT), ("depth", SHORT), ("tag", UCHAR), ("mode", INT), ("bias", INT), ("ready", INT)];
const BOUNDARIES: [i64; 12] = [-1, -2, 16, 17, 18, 31, 127, 128, 255, 256, 32767, 65535];

/// What holds only at some points of the function.
#[derive(Clone, Default)]
pub struct Facts {
    /// Integer variables that are set and may be assigned.
    pub integers: Vec<Var>,
    /// Integer variables that may only be read.
    pub counters: Vec<Var>,
    /// Counters that lie between 0 and 5.
    pub indices: Vec<Var>,
    /// Pointers to integers that are not null.
    pub cells: Vec<Expr>,
    /// Pointers to nodes that are not null.
    pub nodes: Vec<Expr>,
}

pub struct Scope {
    pub rng: Rng,
    pub program: Program,
    pub facts: Facts,
    /// Each has the name of a field of the harness's input.
    pub parameters: Vec<Var>,
    pub reals: Vec<Var>,
    /// Each has at least eight elements.
    pub arrays: Vec<Var>,
    /// Locals whose address may be taken.
    pub addressable: Vec<Var>,
    /// Pointers that may be null.
    pub doubtful: Vec<Expr>,
    /// Between -1 and 5.
    pub length: Var,
    /// A node that is not a local, so that callees may see it.
    pub list: Var,
}

pub fn field(node: Expr, (name, ty): (&'static str, Type)) -> Expr {
    Op::Field(name, ty).of([node])
}

pub fn next(node: Expr) -> Expr {
    field(node, ("next", NODE.pointer()))
}

impl Scope {
    /// Each program gets only some of the variables, so that its statements often meet.
    pub fn new(rng: Rng) -> Scope {
        let mut program = Program::default();
        let length = program.named("length", INT, Role::Plain);
        let list = program.named("list", NODE.pointer(), Role::Plain);
        let facts = Facts { counters: vec![length], nodes: vec![read(list)], ..Facts::default() };
        let (parameters, doubtful) = (vec![length, list], vec![next(read(list))]);
        let [reals, arrays, addressable] = Default::default();
        let mut scope = Scope { rng, program, facts, parameters, reals, arrays, addressable, doubtful, length, list };
        scope.add_numbers();
        scope.add_pointers();
        scope
    }

    fn parameter(&mut self, name: &str, ty: Type) -> Var {
        let var = self.program.named(name, ty, Role::Plain);
        self.parameters.push(var);
        var
    }

    fn add_numbers(&mut self) {
        for (at, (name, ty)) in GLOBALS.into_iter().enumerate() {
            if at == 0 || self.percent(30) {
                self.facts.integers.push(self.program.named(name, ty, Role::Global));
            }
        }
        for (at, (name, ty)) in PARAMETERS.into_iter().enumerate() {
            if at == 0 || self.percent(45) {
                let var = self.parameter(name, ty);
                self.facts.integers.push(var);
            }
        }
        if self.percent(45) {
            let scale = self.program.named("scale", DOUBLE, Role::Global);
            self.reals = vec![self.parameter("x", DOUBLE), self.parameter("y", FLOAT), scale];
        }
    }

    fn add_pointers(&mut self) {
        for (name, ty, chance) in [("p", INT, 100), ("q", INT, 60), ("half", SHORT, 25)] {
            if self.percent(chance) {
                let var = self.parameter(name, ty.pointer());
                self.facts.cells.push(read(var));
            }
        }
        if self.percent(20) {
            self.facts.cells.push(read(self.program.named("current", INT.pointer(), Role::Global)));
        }
        for (name, ty) in [("maybe", INT), ("other", NODE)] {
            if self.percent(50) {
                let var = self.parameter(name, ty.pointer());
                self.doubtful.push(read(var));
            }
        }
        for (name, ty) in [("items", INT), ("bytes", UCHAR)] {
            if self.percent(40) {
                let var = self.parameter(name, ty.pointer());
                self.arrays.push(var);
            }
        }
        if self.arrays.is_empty() || self.percent(25) {
            self.arrays.push(self.program.named("table", INT.pointer(), Role::Global));
        }
        if self.percent(15) {
            self.arrays.push(self.program.named("buffer", INT.pointer(), Role::Aggregate));
        }
        for (name, role, chance) in [("root", Role::Global, 25), ("own", Role::Aggregate, 15)] {
            if self.percent(chance) {
                self.facts.nodes.push(address(self.program.named(name, NODE, role)));
            }
        }
    }

    pub fn percent(&mut self, chance: u32) -> bool {
        self.rng.u32(..100) < chance
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn pick_from<T: Clone>(&mut self, choices: impl Fn(&Scope) -> &Vec<T>) -> T {
        let at = self.rng.usize(..choices(self).len());
        choices(self)[at].clone()
    }

    pub fn local_type(&mut self) -> Type {
        self.pick(&LOCAL_TYPES)
    }

    pub fn constant(&mut self) -> Expr {
        match self.rng.u32(..20) {
            0 => Op::Integer(self.rng.i64(0..9), UINT).of([]),
            1 => Op::Integer(self.pick(&[1, 3, 1 << 31, 1 << 32]), LONG).of([]),
            2..6 => int(self.pick(&BOUNDARIES)),
            _ => int(self.rng.i64(0..6)),
        }
    }

    pub fn variable(&mut self) -> Var {
        self.pick_from(|scope| &scope.facts.integers)
    }

    /// A variable that no call can change.
    pub fn private(&mut self) -> Var {
        loop {
            let var = self.variable();
            if self.program.role(var) != Role::Global && !self.addressable.contains(&var) {
                return var;
            }
        }
    }

    pub fn through(&mut self, pointer: Expr) -> Expr {
        if pointer.ty() == NODE.pointer() { field(pointer, self.pick(&FIELDS)) } else { Op::Deref.of([pointer]) }
    }

    pub fn element(&mut self) -> Expr {
        let index = if !self.facts.indices.is_empty() && self.percent(70) {
            read(self.pick_from(|scope| &scope.facts.indices))
        } else if self.rng.bool() {
            int(self.rng.i64(0..4))
        } else {
            binary(read(self.variable()), "&", int(self.pick(&[3, 7])))
        };
        Op::Index.of([read(self.pick_from(|scope| &scope.arrays)), index])
    }

    pub fn memory_place(&mut self) -> Expr {
        let pointer = match self.rng.u32(..8) {
            0..3 => self.pick_from(|scope| &scope.facts.cells),
            3..6 => self.pick_from(|scope| &scope.facts.nodes),
            _ => return self.element(),
        };
        self.through(pointer)
    }

    pub fn place(&mut self) -> Expr {
        if self.percent(60) { read(self.variable()) } else { self.memory_place() }
    }

    /// A pointer to one `int`, which may be a local.
    pub fn cell(&mut self) -> Expr {
        if !self.addressable.is_empty() && self.percent(60) {
            return address(self.pick_from(|scope| &scope.addressable));
        }
        match self.rng.u32(..4) {
            0 => Op::Address.of([field(read(self.list), FIELDS[0])]),
            // The first of the integers is a global `int`.
            1 => address(self.facts.integers[0]),
            _ => Some(self.pick_from(|scope| &scope.facts.cells))
                .filter(|cell| cell.ty() == INT.pointer())
                .unwrap_or_else(|| self.facts.cells[0].clone()),
        }
    }

    pub fn leaf(&mut self) -> Expr {
        if self.percent(15) { read(self.pick_from(|scope| &scope.facts.counters)) } else { self.place() }
    }

    fn operand(&mut self, depth: u32) -> Expr {
        if self.percent(45) { self.constant() } else { self.integer(depth) }
    }

    pub fn value(&mut self) -> Expr {
        let depth = self.pick(&[0, 1, 1, 1, 2]);
        if self.percent(10) { self.constant() } else { self.integer(depth) }
    }

    pub fn integer(&mut self, depth: u32) -> Expr {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        let first = self.integer(depth);
        match self.rng.u32(..24) {
            0..12 => binary(first, self.pick(&["+", "+", "+", "-", "-", "&", "|", "^"]), self.operand(depth)),
            12 => binary(first, "*", self.operand(0)),
            13 => binary(first, "*", int(self.pick(&[2, 4]))),
            14 | 15 => binary(first, self.pick(&["/", "%"]), int(self.pick(&[2, 3, 4, 8, 10]))),
            16 => binary(first, ">>", self.shift()),
            17 => binary(Op::Cast(UINT).of([first]), "<<", self.shift()),
            18 | 19 => Op::Cast(self.pick(&[UCHAR, UCHAR, SCHAR, SHORT, USHORT, UINT, INT, LONG])).of([first]),
            20 => Op::Unary(self.pick(&["-", "~", "!"])).of([first]),
            21 => Op::Choose.of([self.test(), first, self.operand(0)]),
            22 => self.test(),
            _ => {
                let (guard, value) = self.guarded();
                Op::Choose.of([guard, value, self.constant()])
            }
        }
    }

    fn shift(&mut self) -> Expr {
        if self.percent(80) { int(self.pick(&[1, 2, 4, 8, 31])) } else { binary(self.leaf(), "&", int(15)) }
    }

    /// A test, and a value that faults unless the test holds.
    pub fn guarded(&mut self) -> (Expr, Expr) {
        if self.rng.bool() {
            let pointer = self.pick_from(|scope| &scope.doubtful);
            return (pointer.clone(), self.through(pointer));
        }
        let divisor = self.place();
        // A signed division by -1 can fault too.
        let guard = binary(divisor.clone(), if divisor.ty().is_unsigned() { "!=" } else { ">" }, int(0));
        (guard, binary(self.leaf(), self.pick(&["/", "%"]), divisor))
    }

    pub fn real_place(&mut self) -> Expr {
        if self.percent(15) {
            field(read(self.list), ("weight", FLOAT))
        } else {
            read(self.pick_from(|scope| &scope.reals))
        }
    }

    pub fn real(&mut self, depth: u32) -> Expr {
        let Some(depth) = depth.checked_sub(1) else { return self.real_place() };
        let (first, second) = (self.real(depth), self.real_operand());
        binary(first, self.pick(&["+", "+", "-", "*"]), second)
    }

    fn real_operand(&mut self) -> Expr {
        match self.rng.u32(..5) {
            0 | 1 => Op::Real(self.pick(&["0.0", "0.1", "0.5", "1.0", "2.5"]), self.pick(&[DOUBLE, FLOAT])).of([]),
            2 => self.leaf(),
            _ => self.real_place(),
        }
    }

    pub fn test(&mut self) -> Expr {
        let comparison = self.pick(&COMPARISONS);
        if !self.reals.is_empty() && self.percent(25) {
            return binary(self.real_place(), comparison, self.real_operand());
        }
        match self.rng.u32(..16) {
            0 => self.leaf(),
            1 => not(self.leaf()),
            2 => binary(self.leaf(), "&", int(self.pick(&[1, 2, 6, 128]))),
            3 => binary(self.facts.cells[0].clone(), self.pick(&["==", "!="]), self.cell()),
            4 => binary(self.integer(1), comparison, self.operand(0)),
            _ => binary(self.leaf(), comparison, self.operand(0)),
        }
    }

    pub fn call(&mut self) -> Expr {
        match self.rng.u32(..5) {
            0 => Op::External("measure", LONG).of([]),
            1 => Op::External("next_byte", UCHAR).of([]),
            _ => Op::External("get", INT).of([self.operand(0)]),
        }
    }

    pub fn condition(&mut self) -> Expr {
        let comparison = self.pick(&COMPARISONS);
        match self.rng.u32(..20) {
            0..3 => binary(self.test(), self.pick(&["&&", "||"]), self.condition()),
            3 | 4 => binary(self.call(), comparison, self.constant()),
            5 => binary(Op::Assign("").of([read(self.private()), self.call()]), comparison, self.constant()),
            6 => {
                let (guard, value) = self.guarded();
                binary(guard, "&&", binary(value, comparison, self.constant()))
            }
            _ => self.test(),
        }
    }
}
