//! The kinds of node.

use crate::digest::Digest;
use crate::presence::PresenceCondition;
use crate::types::{FieldId, Type};
use katdiff_ir::Operator;
use std::num::NonZeroU32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExprId(pub(super) NonZeroU32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StmtId(pub(super) NonZeroU32);

/// A list of expressions, by its start and length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exprs(pub(super) u32, pub(super) u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stmts(pub(super) u32, pub(super) u32);

/// A text that the function keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Plus,
    Minus,
    Complement,
    Not,
    Address,
    Dereference,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expr {
    /// An integer, a null pointer, or the bits of a `float` or `double`.
    Number(u64),
    /// An index into `Function::strings`.
    String(u32),
    /// An index into `Function::variables`.
    Local(u32),
    /// An index into `Function::globals`.
    Global(u32),
    /// A constant whose value is not known. Equal texts have equal values, in any file.
    Symbol(Name),
    /// `__LINE__` or `__FILE__`, with what it gives here.
    Place(ExprId),
    /// 1 in these configurations, and 0 in the others.
    Setting(PresenceCondition),
    Unary(Unary, ExprId),
    Binary(Operator, ExprId, ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    /// GNU C may leave out the middle operand.
    Choose(ExprId, Option<ExprId>, ExprId),
    Comma(ExprId, ExprId),
    Assign(Option<Operator>, ExprId, ExprId),
    /// `++` or `--`, and whether it comes first.
    Step(Operator, ExprId, bool),
    /// To the node's type.
    Cast(ExprId),
    /// The size of a type, where that is no known number.
    Size(Type),
    /// `p->m` is `(*p).m`.
    Member(ExprId, FieldId),
    /// The pointer or array comes first.
    Index(ExprId, ExprId),
    Call(ExprId, Exprs),
    /// A statement expression.
    Block(StmtId),
    /// A compound literal: its variable and initialiser.
    Literal(u32, ExprId),
    /// Braces in an initialiser. The object is zeroed and then given each `Field` or `Element`.
    Fill(Exprs),
    /// Initialises a member with a value, a `Fill`, or a deeper `Field` or `Element`.
    Field(FieldId, ExprId),
    /// Likewise the element at a constant plus a number.
    Element(Option<ExprId>, u32, ExprId),
    /// An operation without effects and without a model. Equal texts are equal operations.
    Opaque(Name, Exprs),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stmt {
    /// A lone `;`. Without optimisation it can change the code that a compiler makes.
    Empty,
    Expr(ExprId),
    /// A variable, and its initialiser.
    Declare(u32, Option<ExprId>),
    /// A scope.
    Block(Stmts),
    /// Statements that belong to the scope around them.
    Sequence(Stmts),
    If(ExprId, StmtId, Option<StmtId>),
    /// A statement that only some configurations have. It is no scope.
    Only(PresenceCondition, StmtId),
    While(ExprId, StmtId),
    Do(StmtId, ExprId),
    /// Condition, step and body. The first clause stands before it in a block.
    For(Option<ExprId>, Option<ExprId>, StmtId),
    Switch(ExprId, StmtId),
    /// The value, and the end of a range. Like all labels it is a statement of its own.
    Case(ExprId, Option<ExprId>),
    Default,
    Label(Name),
    Goto(Name),
    Break,
    Continue,
    Return(Option<ExprId>),
    /// An `asm`, a pragma or a macro that was not found: its text, and the variables that it may read and write.
    Opaque(Name, Exprs),
    /// A jump whose target is not known, named as in "a computed goto".
    OpaqueJump(Name),
}

/// A part of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Expr(ExprId),
    Stmt(StmtId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    Automatic,
    Parameter,
    Static,
}

/// What a declaration says besides its type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Traits {
    pub is_static: bool,
    /// Whether a system header declares it.
    pub is_system: bool,
    pub does_not_return: bool,
    pub returns_twice: bool,
    /// Whether machine code reaches it under another name or in another way than usual.
    pub is_linked_otherwise: bool,
    /// Of the attributes, `asm` labels and unknown macros on it that have no model.
    pub unexplained: Option<Digest>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// Empty for one that the source does not name.
    pub name: String,
    pub ty: Type,
    pub storage: Storage,
    /// The attributes and unknown macros on it, any of which may run code when its scope ends.
    pub decoration: Option<Box<str>>,
}

impl Variable {
    pub fn new(name: String, ty: Type) -> Self {
        Variable { name, ty, storage: Storage::Automatic, decoration: None }
    }
}

/// An object or function that lives outside the function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Global {
    pub name: String,
    /// `None` if nothing that was read declares it.
    pub traits: Option<Traits>,
    /// Whether a header that was left out defines it as a macro.
    pub is_unread_macro: bool,
}

/// What `p + n` counts. A decompiler may mean bytes, but text that was edited since may not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Stride {
    #[default]
    Elements,
    /// Binary Ninja's.
    MaybeBytes,
    /// Snowman's, which is in doubt only for a `void **`.
    MaybeBytesOfPointers,
}

/// How a decompiler's operator differs from C's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Manner {
    pub is_signed: Option<bool>,
    /// The width of a product or quotient.
    pub bits: Option<u8>,
    /// angr's `/m` gives the remainder too.
    pub has_remainder: bool,
    pub stride: Stride,
}

/// An operation of a decompiler on two operands, which the tree has spelled out in C.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Idiom {
    Operation(Operator, Manner),
    /// `a u>>= b` and the like.
    Update(Operator, Manner),
    /// angr's `a CONCAT b` and Reko's `SEQ(a, b)`.
    Concatenation,
    /// `COMBINE(a, b)` and `__PAIR__(a, b)`.
    Pair,
    /// Reko's `SLICE(value, type, offset)`.
    Slice(Type),
    /// The low bits of the first operand as another type.
    Reinterpretation(Type),
}
