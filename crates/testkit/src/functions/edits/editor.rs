//! Finds the places in a function where an edit can be tried.
//!
//! An edit returns `None` at a place that does not suit it, and must not have changed the block by then.

use crate::functions::effects::{Effects, Memory, with_role};
use crate::functions::tree::*;
use crate::functions::types::Type;
use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Intent {
    Safe,
    Unsafe,
}

/// A part of a statement's expression, and how it is used there.
#[derive(Clone, Default)]
pub struct Spot {
    head: usize,
    path: Vec<usize>,
    /// Of the other operands that may be evaluated before it.
    pub earlier: Effects,
    /// Under `&&`, `||` or `?:`.
    pub is_guarded: bool,
    /// Only whether it is zero matters.
    pub is_test: bool,
    pub is_discarded: bool,
    /// Assigned to, or the operand of `&`.
    pub is_place: bool,
    /// Another value here could make a loop endless, or an index or a shift undefined.
    pub is_fragile: bool,
}

impl Spot {
    pub fn get<'a>(&self, stmt: &'a Stmt) -> &'a Expr {
        self.path.iter().fold(stmt.heads().nth(self.head).expect("a head"), |expr, &at| &expr.args[at])
    }

    pub fn replace(&self, stmt: &mut Stmt, new: Expr) -> Expr {
        let head = stmt.heads_mut().nth(self.head).expect("a head");
        std::mem::replace(self.path.iter().fold(head, |expr, &at| &mut expr.args[at]), new)
    }

    pub fn is_value(&self) -> bool {
        !self.is_place && !self.is_discarded
    }
}

pub struct Editor<'a> {
    pub program: Program,
    pub rng: &'a mut Rng,
    pub intent: Intent,
    /// The index of the function that is edited.
    pub function: usize,
    /// These two describe that function before the edit.
    pub memory: Memory,
    pub mentions: Mentions,
}

impl<'a> Editor<'a> {
    pub fn new(program: Program, intent: Intent, rng: &'a mut Rng) -> Editor<'a> {
        let function = if rng.u32(..4) == 0 { rng.usize(..program.functions.len()) } else { 0 };
        let body = &program.functions[function].body;
        let (memory, mentions) = (Memory::of(&program, body), Mentions::of(body));
        Editor { program, rng, intent, function, memory, mentions }
    }

    pub fn function(&mut self) -> &mut Function {
        &mut self.program.functions[self.function]
    }

    pub fn is_safe(&self) -> bool {
        self.intent == Intent::Safe
    }

    /// A safe edit goes on only if its side condition holds, and an unsafe one only if it does not.
    pub fn side_condition(&self, holds: bool) -> Option<()> {
        require(holds == self.is_safe())
    }

    /// For an unsafe edit, which of its ways to go wrong it takes.
    pub fn mistake(&mut self, ways: u32) -> Option<u32> {
        (!self.is_safe()).then(|| self.rng.u32(..ways))
    }

    pub fn lossy(&mut self, ty: Type) -> Option<Type> {
        self.rng.choice(ty.lossy()).copied()
    }

    pub fn temporary(&mut self, stem: &str, ty: Type) -> Var {
        let var = self.program.fresh(stem, ty, Role::Plain);
        self.program.variables[var.id].is_declared_late = self.rng.bool();
        var
    }

    pub fn reads_counter(&self, effects: Effects) -> bool {
        effects.reads & with_role(&self.program, Role::Counter) != 0
    }

    pub fn steps_counter(&self, stmt: &Stmt) -> bool {
        matches!(stmt, Stmt::Do(expr) if self.memory.expr(expr).writes & with_role(&self.program, Role::Counter) != 0)
    }

    /// Tries the edit on each statement, given by its block and index, until it succeeds.
    pub fn at_statement(&mut self, mut edit: impl FnMut(&mut Self, &mut Block, usize) -> Option<()>) -> Option<()> {
        let mut body = std::mem::take(&mut self.function().body);
        let mut places = Vec::new();
        collect_statements(&body, &[], &mut places);
        self.rng.shuffle(&mut places);
        let done = places.into_iter().find_map(|(path, at)| {
            let block = path.iter().fold(&mut body, |block, &(at, inner)| block[at].blocks_mut().swap_remove(inner));
            edit(self, block, at)
        });
        self.function().body = body;
        done
    }

    /// Replaces one statement by several.
    pub fn replace_statement(&mut self, mut edit: impl FnMut(&mut Self, &Stmt) -> Option<Block>) -> Option<()> {
        self.at_statement(|editor, block, at| {
            let new = edit(editor, &block[at])?;
            block.splice(at..=at, new);
            Some(())
        })
    }

    pub fn at_spot(&mut self, mut edit: impl FnMut(&mut Self, &mut Block, usize, &Spot) -> Option<()>) -> Option<()> {
        self.at_statement(|editor, block, at| {
            editor.spots(&block[at]).iter().find_map(|spot| edit(editor, block, at, spot))
        })
    }

    pub fn replace_expression(&mut self, mut edit: impl FnMut(&mut Self, &Expr, &Spot) -> Option<Expr>) -> Option<()> {
        self.at_spot(|editor, block, at, spot| {
            require(editor.is_safe() || !spot.is_fragile)?;
            let new = edit(editor, spot.get(&block[at]), spot)?;
            spot.replace(&mut block[at], new);
            Some(())
        })
    }

    /// In random order.
    pub fn spots(&mut self, stmt: &Stmt) -> Vec<Spot> {
        let mut spots = Vec::new();
        for (head, expr) in stmt.heads().enumerate() {
            let is_loop = matches!(stmt, Stmt::Loop(_));
            let root = Spot {
                head,
                is_test: head == 0 && (is_loop || matches!(stmt, Stmt::If(..))),
                is_discarded: head == 1 || matches!(stmt, Stmt::Do(_)),
                is_fragile: is_loop || self.steps_counter(stmt),
                ..Spot::default()
            };
            self.collect_spots(expr, root, &mut spots);
        }
        self.rng.shuffle(&mut spots);
        spots
    }

    fn collect_spots(&self, expr: &Expr, spot: Spot, spots: &mut Vec<Spot>) {
        let is_logical = matches!(expr.op, Op::Binary("&&" | "||"));
        let is_sequenced = is_logical || expr.op == Op::Choose;
        for (at, arg) in expr.args.iter().enumerate() {
            let earlier = (0..expr.args.len()).filter(|&other| other < at || other > at && !is_sequenced);
            let inner = Spot {
                head: spot.head,
                path: [&spot.path[..], &[at]].concat(),
                earlier: earlier.fold(spot.earlier, |all, other| all.and(self.memory.expr(&expr.args[other]))),
                is_guarded: spot.is_guarded || is_sequenced && at > 0,
                is_test: is_logical || expr.op == Op::Unary("!") || expr.op == Op::Choose && at == 0,
                is_discarded: false,
                is_place: at == 0 && (expr.op.is_update() || expr.op == Op::Address),
                is_fragile: spot.is_fragile || at == 1 && matches!(expr.op, Op::Index | Op::Binary("<<" | ">>")),
            };
            self.collect_spots(arg, inner, spots);
        }
        spots.push(spot);
    }
}

/// For each level of nesting, a statement and one of its blocks.
type BlockPath = Vec<(usize, usize)>;

fn collect_statements(block: &Block, path: &[(usize, usize)], places: &mut Vec<(BlockPath, usize)>) {
    for (at, stmt) in block.iter().enumerate() {
        places.push((path.to_vec(), at));
        for (index, inner) in stmt.blocks().into_iter().enumerate() {
            collect_statements(inner, &[path, &[(at, index)]].concat(), places);
        }
    }
}

pub fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}
