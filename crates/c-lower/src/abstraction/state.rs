//! A skeleton while it is made.

use super::cases::Switched;
use super::glossary::{Glossary, Phrase, Rigour};
use super::lifetimes::Usage;
use super::variables::mentioned;
use super::version::Version;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Int, Part, Stmt, StmtId, Unary, Variable};
use katdiff_c_syntax::types::{Type, Types};
use rustc_hash::FxHashMap;

pub(super) enum Numbering<'a> {
    /// The source line of each number so far, from 1.
    Fresh(Vec<u32>),
    Shared(&'a Version<'a>, &'a Switched, &'a mut Glossary),
}

pub(super) struct Abstraction<'a> {
    pub from: &'a Function,
    pub types: &'a Types,
    /// It has the same variables, of which it uses only the flags, and then one for each of `settings`.
    pub into: Function,
    pub numbering: Numbering<'a>,
    pub is_flag: &'a [bool],
    /// The variables that an action or test names. They cannot be flags.
    pub mentioned: Vec<u32>,
    /// What the numbers stand for.
    pub usages: Vec<(i32, Usage)>,
    /// The questions of `#if` whose answers are kept in flags.
    pub settings: Vec<&'a str>,
    /// What each `case` and `default` has become.
    pub labels: FxHashMap<StmtId, StmtId>,
    /// For a part that has none of its own.
    pub line: u32,
    pub has_statement_expressions: bool,
}

impl<'a> Abstraction<'a> {
    pub fn new(from: &'a Function, types: &'a Types, is_flag: &'a [bool], numbering: Numbering<'a>) -> Self {
        let mut into = Function::new(&from.name);
        let variables = from.variables.iter().zip(is_flag).map(|(variable, &is_flag)| {
            Variable::new(variable.name.clone(), if is_flag { variable.ty.plain() } else { Type::INT })
        });
        (into.variables, into.lines) = (variables.collect(), from.lines);
        let has_statement_expressions =
            from.exprs_in(Part::Stmt(from.body)).any(|id| matches!(from[id], Expr::Block(_)));
        let (mentioned, usages, settings, labels) = Default::default();
        let line = from.lines.0;
        Abstraction {
            from,
            types,
            into,
            numbering,
            is_flag,
            mentioned,
            usages,
            settings,
            labels,
            line,
            has_statement_expressions,
        }
    }

    /// `None` when blinding.
    pub fn version(&self) -> Option<&'a Version<'a>> {
        if let Numbering::Shared(version, ..) = self.numbering { Some(version) } else { None }
    }

    pub fn is_blinding(&self) -> bool {
        self.version().is_none()
    }

    pub fn is_strict(&self) -> bool {
        matches!(&self.numbering, Numbering::Shared(.., glossary) if glossary.rigour == Rigour::Strict)
    }

    pub fn constant(&self, id: ExprId) -> Option<(u64, Int)> {
        self.from.constant(id, self.types)
    }

    /// Makes the line of a part the current one.
    pub fn reach(&mut self, part: Part) {
        self.line = Some(self.from.line(part)).filter(|&line| line > 0).unwrap_or(self.line);
    }

    /// A call of `primitive` with the number of a phrase.
    pub fn call(&mut self, primitive: &str, usage: Option<Usage>, phrase: impl FnOnce(&Version) -> Phrase) -> ExprId {
        let number = match &mut self.numbering {
            Numbering::Fresh(lines) => {
                lines.push(self.line);
                lines.len() as i32
            }
            Numbering::Shared(version, _, glossary) => glossary.number(phrase(version)),
        };
        self.usages.extend(usage.map(|usage| (number, usage)));
        self.into.add_call(primitive, number, self.line)
    }

    /// A call of `primitive` that stands for a part, at the line where that starts.
    pub fn stand_in(&mut self, primitive: &str, usage: Usage, phrase: impl FnOnce(&Version) -> Phrase) -> ExprId {
        let from = self.from;
        self.mentioned.extend(usage.parts().flat_map(|part| mentioned(from, part)).chain(usage.set()));
        let lines = usage.parts().flat_map(|root| from.walk(root, |_| true)).map(|part| from.line(part));
        let first = lines.filter(|&line| line > 0).chain(usage.set().map(|_| self.line)).min();
        self.line = first.unwrap_or(self.line);
        self.call(primitive, Some(usage), phrase)
    }

    pub fn action(&mut self, usage: Usage, phrase: impl FnOnce(&Version) -> Phrase) -> StmtId {
        let call = self.stand_in("pact", usage, phrase);
        self.stmt(Stmt::Expr(call))
    }

    pub fn typed(&mut self, expr: Expr, ty: Type) -> ExprId {
        self.into.add_expr(expr, ty, self.line)
    }

    /// An expression of type `int`.
    pub fn expr(&mut self, expr: Expr) -> ExprId {
        self.typed(expr, Type::INT)
    }

    pub fn number(&mut self, value: i32) -> ExprId {
        self.into.add_number(value, self.line)
    }

    pub fn not(&mut self, cond: ExprId) -> ExprId {
        self.expr(Expr::Unary(Unary::Not, cond))
    }

    pub fn choice(&mut self, cond: ExprId, then: ExprId, otherwise: ExprId) -> ExprId {
        let ty = self.into.ty(then).common(self.into.ty(otherwise)).unwrap_or(Type::INT);
        self.typed(Expr::Choose(cond, Some(then), otherwise), ty)
    }

    pub fn stmt(&mut self, stmt: Stmt) -> StmtId {
        self.into.add_stmt(stmt, self.line)
    }

    pub fn block(&mut self, items: &[StmtId]) -> StmtId {
        let items = self.into.add_stmts(items);
        self.stmt(Stmt::Block(items))
    }

    /// An expression that runs some statements and then has the value of `last`.
    pub fn after(&mut self, mut items: Vec<StmtId>, last: ExprId) -> ExprId {
        let ty = self.into.ty(last);
        let plain = items.iter().map(|&item| if let Stmt::Expr(expr) = self.into[item] { Some(expr) } else { None });
        if let Some(plain) = plain.collect::<Option<Vec<_>>>() {
            return plain.into_iter().rfold(last, |rest, first| self.typed(Expr::Comma(first, rest), ty));
        }
        items.push(self.stmt(Stmt::Expr(last)));
        let body = self.block(&items);
        self.typed(Expr::Block(body), ty)
    }
}
