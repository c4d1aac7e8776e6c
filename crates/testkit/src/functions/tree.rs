//! The syntax tree. It has no declarations: the printer places them, so edits need not track scopes.

use crate::functions::types::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Var {
    pub id: usize,
    pub ty: Type,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Global,
    Plain,
    /// Makes a loop end and keeps indices in range, so unsafe edits leave it alone.
    Counter,
    /// A local array or struct, which its declaration initialises.
    Aggregate,
}

#[derive(Clone, PartialEq)]
pub struct Variable {
    pub name: String,
    pub role: Role,
    /// Declared by its first assignment where possible, and not at the top of the function.
    pub is_declared_late: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Op {
    Integer(i64, Type),
    Hex(i64, Type),
    Real(&'static str, Type),
    Null(Type),
    Var(Var),
    Deref,
    Address,
    Index,
    /// Of a pointer. The type of a bit-field is the one that it is promoted to.
    Field(&'static str, Type),
    Cast(Type),
    Unary(&'static str),
    Binary(&'static str),
    Choose,
    /// With the operator before the `=`, if any.
    Assign(&'static str),
    Prefix(&'static str),
    Postfix(&'static str),
    External(&'static str, Type),
    /// A call of a static function, by its index.
    Static(usize, Type),
}

#[derive(Clone, PartialEq)]
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
}

pub type Block = Vec<Stmt>;

#[derive(Clone, PartialEq)]
pub struct Loop {
    pub tests_first: bool,
    pub test: Expr,
    /// Only where the test comes first.
    pub step: Option<Expr>,
    pub body: Block,
}

#[derive(Clone, PartialEq)]
pub struct Case {
    /// Empty for `default`, which comes last.
    pub values: Vec<i64>,
    pub body: Block,
}

#[derive(Clone, PartialEq)]
pub enum Stmt {
    Do(Expr),
    If(Expr, Block, Block),
    Loop(Loop),
    Switch(Expr, Vec<Case>),
    Break,
    Continue,
    Goto(usize),
    Label(usize),
    Return(Option<Expr>),
}

#[derive(Clone, PartialEq)]
pub struct Function {
    pub name: String,
    pub returns: Type,
    pub parameters: Vec<Var>,
    pub body: Block,
}

#[derive(Clone, Default, PartialEq)]
pub struct Program {
    pub variables: Vec<Variable>,
    /// `f`, and then its static functions, each after its caller.
    pub functions: Vec<Function>,
    pub labels: usize,
}

impl Program {
    pub fn named(&mut self, name: &str, ty: Type, role: Role) -> Var {
        self.variables.push(Variable { name: name.to_owned(), role, is_declared_late: false });
        Var { id: self.variables.len() - 1, ty }
    }

    pub fn fresh(&mut self, stem: &str, ty: Type, role: Role) -> Var {
        self.named(&format!("{stem}{}", self.variables.len()), ty, role)
    }

    pub fn label(&mut self) -> usize {
        self.labels += 1;
        self.labels
    }

    pub fn role(&self, var: Var) -> Role {
        self.variables[var.id].role
    }

    pub fn name(&self, var: Var) -> &str {
        &self.variables[var.id].name
    }
}

pub const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

impl Op {
    pub fn of<const N: usize>(self, args: [Expr; N]) -> Expr {
        Expr { op: self, args: args.into() }
    }

    /// Whether it changes its first operand.
    pub fn is_update(self) -> bool {
        matches!(self, Op::Assign(_) | Op::Prefix(_) | Op::Postfix(_))
    }
}

pub fn int(value: i64) -> Expr {
    Op::Integer(value, INT).of([])
}

pub fn read(var: Var) -> Expr {
    Op::Var(var).of([])
}

pub fn address(var: Var) -> Expr {
    Op::Address.of([read(var)])
}

pub fn not(operand: Expr) -> Expr {
    Op::Unary("!").of([operand])
}

pub fn binary(left: Expr, operator: &'static str, right: Expr) -> Expr {
    Op::Binary(operator).of([left, right])
}

pub fn assign(place: Expr, value: Expr) -> Stmt {
    Stmt::Do(Op::Assign("").of([place, value]))
}

pub fn set(var: Var, value: Expr) -> Stmt {
    assign(read(var), value)
}

pub fn when(test: Expr, then: Block) -> Stmt {
    Stmt::If(test, then, Vec::new())
}

impl Expr {
    pub fn ty(&self) -> Type {
        let operand = |at: usize| self.args[at].ty();
        match self.op {
            Op::Integer(_, ty) | Op::Hex(_, ty) | Op::Real(_, ty) | Op::Null(ty) | Op::Cast(ty) => ty,
            Op::Field(_, ty) | Op::External(_, ty) | Op::Static(_, ty) | Op::Var(Var { ty, .. }) => ty,
            Op::Deref | Op::Index => operand(0).pointee(),
            Op::Address => operand(0).pointer(),
            Op::Unary("!") | Op::Binary("&&" | "||" | "<" | "<=" | ">" | ">=" | "==" | "!=") => INT,
            Op::Unary(_) | Op::Binary("<<" | ">>") => operand(0).promoted(),
            Op::Binary(_) => operand(0).common(operand(1)),
            Op::Choose => operand(1).common(operand(2)),
            Op::Assign(_) | Op::Prefix(_) | Op::Postfix(_) => operand(0),
        }
    }

    pub fn var(&self) -> Option<Var> {
        if let Op::Var(var) = self.op { Some(var) } else { None }
    }

    pub fn constant(&self) -> Option<i64> {
        if let Op::Integer(value, _) | Op::Hex(value, _) = self.op { Some(value) } else { None }
    }

    pub fn as_binary(&self) -> Option<(Expr, &'static str, Expr)> {
        let Op::Binary(operator) = self.op else { return None };
        Some((self.args[0].clone(), operator, self.args[1].clone()))
    }

    /// Whether its value is 0 or 1 by its operator.
    pub fn is_truth(&self) -> bool {
        matches!(self.op, Op::Unary("!") | Op::Binary("&&" | "||" | "<" | "<=" | ">" | ">=" | "==" | "!="))
    }

    pub fn visit(&self, visitor: &mut impl FnMut(&Expr)) {
        visitor(self);
        self.args.iter().for_each(|arg| arg.visit(visitor));
    }

    /// Operands first, so that a replacement is not visited again.
    pub fn rewrite(&mut self, rewriter: &mut impl FnMut(&mut Expr)) {
        self.args.iter_mut().for_each(|arg| arg.rewrite(rewriter));
        rewriter(self);
    }
}

impl Stmt {
    /// The expressions that are not in a nested statement.
    pub fn heads(&self) -> impl Iterator<Item = &Expr> {
        let heads = match self {
            Stmt::Do(head) | Stmt::If(head, ..) | Stmt::Switch(head, _) => [Some(head), None],
            Stmt::Loop(it) => [Some(&it.test), it.step.as_ref()],
            Stmt::Return(value) => [value.as_ref(), None],
            _ => [None, None],
        };
        heads.into_iter().flatten()
    }

    pub fn heads_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let heads = match self {
            Stmt::Do(head) | Stmt::If(head, ..) | Stmt::Switch(head, _) => [Some(head), None],
            Stmt::Loop(it) => [Some(&mut it.test), it.step.as_mut()],
            Stmt::Return(value) => [value.as_mut(), None],
            _ => [None, None],
        };
        heads.into_iter().flatten()
    }

    pub fn blocks(&self) -> Vec<&Block> {
        match self {
            Stmt::If(_, then, otherwise) => vec![then, otherwise],
            Stmt::Loop(it) => vec![&it.body],
            Stmt::Switch(_, cases) => cases.iter().map(|case| &case.body).collect(),
            _ => Vec::new(),
        }
    }

    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Stmt::If(_, then, otherwise) => vec![then, otherwise],
            Stmt::Loop(it) => vec![&mut it.body],
            Stmt::Switch(_, cases) => cases.iter_mut().map(|case| &mut case.body).collect(),
            _ => Vec::new(),
        }
    }

    /// The place and the value of a plain assignment.
    pub fn as_assignment(&self) -> Option<(&Expr, &Expr)> {
        let Stmt::Do(Expr { op: Op::Assign(""), args }) = self else { return None };
        Some((&args[0], &args[1]))
    }

    pub fn assigned_var(&self) -> Option<Var> {
        self.as_assignment()?.0.var()
    }

    pub fn as_loop(&self) -> Option<Loop> {
        if let Stmt::Loop(it) = self { Some(it.clone()) } else { None }
    }

    pub fn as_if(&self) -> Option<(Expr, Block, Block)> {
        let Stmt::If(test, then, otherwise) = self else { return None };
        Some((test.clone(), then.clone(), otherwise.clone()))
    }

    pub fn is_noreturn_call(&self) -> bool {
        matches!(self, Stmt::Do(Expr { op: Op::External("fail", _), .. }))
    }

    pub fn is_jump(&self) -> bool {
        matches!(self, Stmt::Break | Stmt::Continue | Stmt::Goto(_) | Stmt::Return(_))
    }
}

pub fn visit_statements(block: &[Stmt], visitor: &mut impl FnMut(&Stmt)) {
    for stmt in block {
        visitor(stmt);
        stmt.blocks().into_iter().for_each(|inner| visit_statements(inner, visitor));
    }
}

pub fn visit_expressions(block: &[Stmt], visitor: &mut impl FnMut(&Expr)) {
    visit_statements(block, &mut |stmt| stmt.heads().for_each(|head| head.visit(visitor)));
}

pub fn rewrite_expressions(block: &mut [Stmt], rewriter: &mut impl FnMut(&mut Expr)) {
    for stmt in block {
        stmt.heads_mut().for_each(|head| head.rewrite(rewriter));
        stmt.blocks_mut().into_iter().for_each(|inner| rewrite_expressions(inner, rewriter));
    }
}

/// Offers for replacement each jump but a `break` or `continue` that stays inside the block.
pub fn replace_exits(block: &mut Block, replace: &mut dyn FnMut(&Stmt) -> Option<Block>) {
    for mut stmt in std::mem::take(block) {
        let caught: &[Stmt] = match stmt {
            Stmt::Loop(_) => &[Stmt::Break, Stmt::Continue],
            Stmt::Switch(..) => &[Stmt::Break],
            _ => &[],
        };
        for inner in stmt.blocks_mut() {
            replace_exits(inner, &mut |exit| if caught.contains(exit) { None } else { replace(exit) });
        }
        let replacement = if stmt.is_jump() { replace(&stmt) } else { None };
        block.extend(replacement.unwrap_or(vec![stmt]));
    }
}

/// The jumps that [`replace_exits`] offers.
pub fn exits(block: &[Stmt]) -> Block {
    let mut found = Vec::new();
    replace_exits(&mut block.to_vec(), &mut |exit| {
        found.push(exit.clone());
        None
    });
    found
}

pub fn has_labels(block: &[Stmt]) -> bool {
    let mut found = false;
    visit_statements(block, &mut |stmt| found |= matches!(stmt, Stmt::Label(_)));
    found
}

/// Each variable in order of appearance, with how often it appears.
pub struct Mentions(pub Vec<(Var, usize)>);

impl Mentions {
    pub fn of(block: &[Stmt]) -> Mentions {
        let mut counts: Vec<(Var, usize)> = Vec::new();
        visit_expressions(block, &mut |expr| {
            let Some(var) = expr.var() else { return };
            match counts.iter_mut().find(|(known, _)| known.id == var.id) {
                Some((_, count)) => *count += 1,
                None => counts.push((var, 1)),
            }
        });
        Mentions(counts)
    }

    pub fn count(&self, var: Var) -> usize {
        self.0.iter().find(|(known, _)| *known == var).map_or(0, |&(_, count)| count)
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.0.iter().map(|&(var, _)| var)
    }
}
