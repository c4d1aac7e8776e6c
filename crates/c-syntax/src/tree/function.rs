//! A function and its nodes.

use super::nodes::{Expr, ExprId, Exprs, Global, Idiom, Name, Part, Stmt, StmtId, Stmts, Traits, Variable};
use crate::presence::PresenceCondition;
use crate::types::Type;
use crate::words::looks_like_macro;
use katdiff_base::{Error, Names};
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

/// Kept in the top bit of an expression's line.
const VARIES: u32 = 1 << 31;

/// A function, or the initialiser of an object at file scope as a body that declares variable 0.
/// Nodes live in vectors, so a deep function is cloned and dropped without recursion.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub returns: Type,
    pub is_variadic: bool,
    pub traits: Traits,
    /// The parameters come first.
    pub variables: Vec<Variable>,
    pub globals: Vec<Global>,
    /// The bytes of each string literal, with its terminator.
    pub strings: Vec<Vec<u8>>,
    pub body: StmtId,
    /// The configurations that have this definition.
    pub when: PresenceCondition,
    pub file: u16,
    pub lines: (u32, u32),
    /// Text that is not C, whatever the headers that were not found hold.
    pub fault: Option<Error>,
    /// What could not be read or has no model, with the configurations in which the tree is therefore not the function.
    pub obstacles: Vec<(PresenceCondition, Error)>,
    /// The names in text that is kept without being understood.
    pub unexplained: Vec<String>,
    /// The strings that only spell an expression which is also tested, as that of an assertion is.
    pub quotations: Vec<ExprId>,
    /// The calls of macros that were not found, in ascending order, each with its arguments as they are spelled.
    macro_calls: Vec<(ExprId, Name)>,
    /// The expressions that spell out an idiom, in ascending order, each with the idiom and its operands.
    pub(super) idioms: Vec<(ExprId, Idiom, [ExprId; 2])>,
    names: Names,
    exprs: Vec<(Expr, Type, u32)>,
    stmts: Vec<(Stmt, u32)>,
    expr_lists: Vec<ExprId>,
    stmt_lists: Vec<StmtId>,
}

struct Visitor<F>(F);

impl<F: FnMut(Part)> Extend<Part> for Visitor<F> {
    fn extend<I: IntoIterator<Item = Part>>(&mut self, parts: I) {
        parts.into_iter().for_each(&mut self.0);
    }
}

fn last_id(length: usize) -> NonZeroU32 {
    NonZeroU32::MIN.saturating_add(length as u32 - 1)
}

impl Function {
    /// A `void` function with an empty body.
    pub fn new(name: &str) -> Self {
        Function {
            name: name.into(),
            returns: Type::VOID,
            is_variadic: false,
            traits: Traits::default(),
            variables: Vec::new(),
            globals: Vec::new(),
            strings: Vec::new(),
            body: StmtId(NonZeroU32::MIN),
            when: PresenceCondition::ALWAYS,
            file: 0,
            lines: (0, 0),
            fault: None,
            obstacles: Vec::new(),
            unexplained: Vec::new(),
            quotations: Vec::new(),
            macro_calls: Vec::new(),
            idioms: Vec::new(),
            names: Names::default(),
            exprs: Vec::new(),
            stmts: vec![(Stmt::Block(Stmts::default()), 0)],
            expr_lists: Vec::new(),
            stmt_lists: Vec::new(),
        }
    }

    #[inline]
    pub fn add_expr(&mut self, expr: Expr, ty: Type, line: u32) -> ExprId {
        self.exprs.push((expr, ty, self.marked_line(expr, line)));
        ExprId(last_id(self.exprs.len()))
    }

    pub(super) fn replace(&mut self, id: ExprId, expr: Expr, ty: Type) {
        self.exprs[id.0.get() as usize - 1] = (expr, ty, self.marked_line(expr, self.line(Part::Expr(id))));
    }

    /// All expressions in the order of their making, also those that are not evaluated.
    pub(super) fn expr_ids(&self) -> impl Iterator<Item = ExprId> {
        (1..=self.exprs.len()).map(|length| ExprId(last_id(length)))
    }

    #[inline]
    fn marked_line(&self, expr: Expr, line: u32) -> u32 {
        let varies = match expr {
            Expr::Number(_) | Expr::Place(_) => false,
            Expr::Cast(a) | Expr::Unary(_, a) | Expr::Member(a, _) | Expr::Choose(a, ..) => self.varies(a),
            Expr::Binary(_, a, b) | Expr::Index(a, b) => self.varies(a) || self.varies(b),
            Expr::And(a, b) => self.varies(a) || self.varies(b) && matches!(self[a], Expr::Number(1..)),
            Expr::Or(a, b) => self.varies(a) || self.varies(b) && self[a] == Expr::Number(0),
            _ => true,
        };
        line.min(!VARIES) | if varies { VARIES } else { 0 }
    }

    /// Whether it is certainly no constant. Without this, asking of each part of a long sum would be quadratic.
    #[inline]
    pub(super) fn varies(&self, id: ExprId) -> bool {
        self.exprs[id.0.get() as usize - 1].2 & VARIES != 0
    }

    #[inline]
    pub fn add_stmt(&mut self, stmt: Stmt, line: u32) -> StmtId {
        self.stmts.push((stmt, line));
        StmtId(last_id(self.stmts.len()))
    }

    pub fn add_exprs(&mut self, items: &[ExprId]) -> Exprs {
        self.expr_lists.extend(items);
        Exprs((self.expr_lists.len() - items.len()) as u32, items.len() as u32)
    }

    pub fn add_stmts(&mut self, items: &[StmtId]) -> Stmts {
        self.stmt_lists.extend(items);
        Stmts((self.stmt_lists.len() - items.len()) as u32, items.len() as u32)
    }

    pub fn add_name(&mut self, text: &str) -> Name {
        Name(self.names.intern(text))
    }

    pub fn add_number(&mut self, value: i32, line: u32) -> ExprId {
        self.add_expr(Expr::Number(value as u64), Type::INT, line)
    }

    /// A call such as `pact(7)`, of a function that is not declared.
    pub fn add_call(&mut self, name: &str, argument: i32, line: u32) -> ExprId {
        let index = self.globals.iter().position(|global| global.name == name).unwrap_or_else(|| {
            self.globals.push(Global { name: name.into(), traits: None, is_unread_macro: false });
            self.globals.len() - 1
        });
        let (callee, argument) =
            (self.add_expr(Expr::Global(index as u32), Type::VOID, line), self.add_number(argument, line));
        let arguments = self.add_exprs(&[argument]);
        self.add_expr(Expr::Call(callee, arguments), Type::INT, line)
    }

    /// Whether nothing has been added since `new("")`.
    pub(crate) fn is_blank(&self) -> bool {
        self.name.is_empty()
            && self.exprs.is_empty()
            && self.stmts.len() == 1
            && self.obstacles.is_empty()
            && self.fault.is_none()
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.exprs.shrink_to_fit();
        self.stmts.shrink_to_fit();
        self.variables.shrink_to_fit();
        self.globals.shrink_to_fit();
        self.expr_lists.shrink_to_fit();
        self.stmt_lists.shrink_to_fit();
    }

    #[inline]
    pub fn ty(&self, id: ExprId) -> Type {
        self.exprs[id.0.get() as usize - 1].1
    }

    pub fn set_type(&mut self, id: ExprId, ty: Type) {
        self.exprs[id.0.get() as usize - 1].1 = ty;
    }

    /// 0 for a node that has none of its own.
    #[inline]
    pub fn line(&self, part: Part) -> u32 {
        match part {
            Part::Expr(id) => self.exprs[id.0.get() as usize - 1].2 & !VARIES,
            Part::Stmt(id) => self.stmts[id.0.get() as usize - 1].1,
        }
    }

    /// The function that a call names.
    pub fn callee(&self, call: ExprId) -> Option<&Global> {
        let Expr::Call(callee, _) = self[call] else { return None };
        if let Expr::Global(index) = self[callee] { Some(&self.globals[index as usize]) } else { None }
    }

    pub(crate) fn add_macro_call(&mut self, call: ExprId, arguments: &str) {
        let text = self.add_name(arguments);
        self.macro_calls.push((call, text));
    }

    pub(super) fn forget_declared_macros(&mut self) {
        let mut calls = std::mem::take(&mut self.macro_calls);
        calls.retain(|each| self.callee(each.0).is_some_and(|callee| callee.traits.is_none()));
        self.macro_calls = calls;
    }

    /// Whether an expression assigns, or calls what is not spelled as a macro.
    pub(crate) fn has_effect(&self, value: ExprId) -> bool {
        self.exprs_in(Part::Expr(value)).any(|id| match self[id] {
            Expr::Call(..) => self.callee(id).is_none_or(|callee| !looks_like_macro(&callee.name)),
            expr => matches!(expr, Expr::Assign(..) | Expr::Step(..) | Expr::Block(_)),
        })
    }

    /// The tokens of a call's arguments, if it may be that of a macro which was not found.
    pub fn macro_arguments(&self, call: ExprId) -> Option<&str> {
        let at = self.macro_calls.binary_search_by_key(&call.0, |each| each.0.0).ok()?;
        Some(&self[self.macro_calls[at].1])
    }

    /// The parts directly inside a part, in source order.
    pub fn children(&self, part: Part) -> Vec<Part> {
        let mut children = Vec::new();
        self.add_children(part, &mut children);
        children
    }

    /// Visits the parts directly inside a part, in source order.
    pub fn for_children(&self, part: Part, visit: impl FnMut(Part)) {
        self.add_children(part, &mut Visitor(visit));
    }

    fn add_children(&self, part: Part, output: &mut impl Extend<Part>) {
        let (expr, stmt) = (Part::Expr, Part::Stmt);
        let listed = |list: Exprs| self[list].iter().copied().map(expr);
        match part {
            Part::Expr(id) => match self[id] {
                Expr::Number(_) | Expr::String(_) | Expr::Local(_) | Expr::Global(_) | Expr::Symbol(_) => {}
                Expr::Setting(_) | Expr::Size(_) | Expr::Place(_) => {}
                Expr::Unary(_, a)
                | Expr::Step(_, a, _)
                | Expr::Cast(a)
                | Expr::Member(a, _)
                | Expr::Literal(_, a)
                | Expr::Field(_, a) => output.extend([expr(a)]),
                Expr::Binary(_, a, b)
                | Expr::And(a, b)
                | Expr::Or(a, b)
                | Expr::Comma(a, b)
                | Expr::Assign(_, a, b)
                | Expr::Index(a, b) => output.extend([expr(a), expr(b)]),
                Expr::Choose(a, b, c) => output.extend([a].into_iter().chain(b).chain([c]).map(expr)),
                Expr::Element(a, _, b) => output.extend(a.into_iter().chain([b]).map(expr)),
                Expr::Call(callee, arguments) => output.extend([expr(callee)].into_iter().chain(listed(arguments))),
                Expr::Opaque(_, operands) | Expr::Fill(operands) => output.extend(listed(operands)),
                Expr::Block(body) => output.extend([stmt(body)]),
            },
            Part::Stmt(id) => match self[id] {
                Stmt::Expr(a) => output.extend([expr(a)]),
                Stmt::Declare(_, a) | Stmt::Return(a) => output.extend(a.map(expr)),
                Stmt::Block(items) | Stmt::Sequence(items) => output.extend(self[items].iter().copied().map(stmt)),
                Stmt::If(cond, then, otherwise) => {
                    output.extend([expr(cond), stmt(then)].into_iter().chain(otherwise.map(stmt)))
                }
                Stmt::Only(_, inner) => output.extend([stmt(inner)]),
                Stmt::While(cond, body) | Stmt::Switch(cond, body) => output.extend([expr(cond), stmt(body)]),
                Stmt::Do(body, cond) => output.extend([stmt(body), expr(cond)]),
                Stmt::For(cond, step, body) => {
                    output.extend(cond.into_iter().chain(step).map(expr).chain([stmt(body)]))
                }
                Stmt::Case(low, high) => output.extend([low].into_iter().chain(high).map(expr)),
                Stmt::Opaque(_, operands) => output.extend(listed(operands)),
                Stmt::Empty
                | Stmt::Default
                | Stmt::Label(_)
                | Stmt::Goto(_)
                | Stmt::Break
                | Stmt::Continue
                | Stmt::OpaqueJump(_) => {}
            },
        }
    }

    /// A part and those inside it, in source order, not looking inside the ones that `enter` refuses.
    pub fn walk(&self, root: Part, enter: impl Fn(Part) -> bool) -> impl Iterator<Item = Part> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            if part == root || enter(part) {
                let first = pending.len();
                self.add_children(part, &mut pending);
                pending[first..].reverse();
            }
            Some(part)
        })
    }

    /// Everything in the body, in source order.
    pub fn parts(&self) -> impl Iterator<Item = Part> {
        self.walk(Part::Stmt(self.body), |_| true)
    }

    /// An expression and those inside it, in source order.
    pub fn exprs_in(&self, root: Part) -> impl Iterator<Item = ExprId> {
        self.walk(root, |_| true).filter_map(|part| if let Part::Expr(id) = part { Some(id) } else { None })
    }
}

impl Index<ExprId> for Function {
    type Output = Expr;

    #[inline]
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0.get() as usize - 1].0
    }
}

impl IndexMut<ExprId> for Function {
    fn index_mut(&mut self, id: ExprId) -> &mut Expr {
        let node = &mut self.exprs[id.0.get() as usize - 1];
        node.2 &= !VARIES;
        &mut node.0
    }
}

impl Index<StmtId> for Function {
    type Output = Stmt;

    #[inline]
    fn index(&self, id: StmtId) -> &Stmt {
        &self.stmts[id.0.get() as usize - 1].0
    }
}

impl IndexMut<StmtId> for Function {
    fn index_mut(&mut self, id: StmtId) -> &mut Stmt {
        &mut self.stmts[id.0.get() as usize - 1].0
    }
}

impl Index<Exprs> for Function {
    type Output = [ExprId];

    fn index(&self, Exprs(start, length): Exprs) -> &[ExprId] {
        &self.expr_lists[start as usize..][..length as usize]
    }
}

impl Index<Stmts> for Function {
    type Output = [StmtId];

    fn index(&self, Stmts(start, length): Stmts) -> &[StmtId] {
        &self.stmt_lists[start as usize..][..length as usize]
    }
}

impl Index<Name> for Function {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        self.names.name(name.0)
    }
}
