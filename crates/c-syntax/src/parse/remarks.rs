//! The statements that decompilers print as comments, and their calls that do not return.

use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::dialect::remarks::{JUMP, Remark};
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, ExprId, Stmt, StmtId, Traits};
use crate::types::Type;
use crate::words::w;

impl Parser<'_> {
    /// Makes a call one that does not return. False if it names no function.
    pub(super) fn mark_as_last(&mut self, call: ExprId) -> bool {
        let (Expr::Call(callee, arguments), Some(global)) = (self.function[call], self.function.callee(call)) else {
            return false;
        };
        let ty = self.function.ty(callee);
        if self.types.is_pointer(ty) {
            return false;
        }
        let (name, traits) = (self.input.words.intern(&global.name), global.traits.unwrap_or_default());
        self.function[call] =
            Expr::Call(self.global(name, ty, Some(Traits { does_not_return: true, ..traits })), arguments);
        true
    }

    fn last_call(&mut self, name: &str, arguments: &[ExprId], line: u32) -> Stmt {
        let name = self.input.words.intern(name);
        let (callee, arguments) = (self.unknown_global(name), self.function.add_exprs(arguments));
        let call = self.node(Expr::Call(callee, arguments), Type::VOID, line);
        self.mark_as_last(call);
        Stmt::Expr(call)
    }

    /// `goto *v`, as a decompiler means it: the function is left for that address.
    pub(super) fn jump_out(&mut self, line: u32) -> Parsed<Stmt> {
        let target = self.expression()?;
        Ok(self.last_call("JUMPOUT", &[target], line))
    }

    /// A statement that is said not to end. Any other than a call is left as it is, which claims less.
    fn never_ending(&mut self, item: StmtId, line: u32) -> StmtId {
        let Stmt::Expr(mut value) = self.function[item] else { return item };
        while let Expr::Assign(None, _, inner) | Expr::Cast(inner) = self.function[value] {
            value = inner;
        }
        if !matches!(self.function[value], Expr::Call(..)) || self.mark_as_last(value) {
            return item;
        }
        let end = self.last_call("__builtin_unreachable", &[], line);
        let end = self.stmt(end, line);
        self.sequence(&[item, end], line)
    }

    /// Takes in the remark that follows a call. Outside a block, only one on its line belongs to it.
    #[inline]
    pub(super) fn with_remark(&mut self, item: StmtId, is_in_block: bool) -> StmtId {
        if !matches!(self.input.files.dialect, Dialect::Angr | Dialect::BinaryNinja | Dialect::RetDec) {
            return item;
        }
        let token = self.peek();
        let belongs = token.kind == TokenKind::Remark
            && Remark::of(self.text(token.word)) == Remark::Unreachable
            && (is_in_block || self.input.files.dialect == Dialect::Angr)
            && matches!(self.function[item], Stmt::Expr(value) if matches!(self.function[value], Expr::Call(..)));
        self.at += usize::from(belongs);
        if belongs { self.never_ending(item, token.line) } else { item }
    }

    /// The statement that starts with the remark that is next.
    pub(super) fn remark(&mut self, token: Token) -> Parsed<StmtId> {
        let (remark, line) = (Remark::of(self.text(token.word)), token.line);
        if remark == Remark::Unknown {
            return self.refuse(format!("`{}` has no model", self.text(token.word)));
        }
        self.at += 1;
        let stmt = match remark {
            Remark::NextCallNeverReturns if self.peek().word != w::CLOSE_BRACE => {
                let item = self.item();
                return Ok(self.never_ending(item, line));
            }
            Remark::Jump => {
                let (jump, close) = (self.jump_out(line)?, self.input.words.intern(JUMP[1]));
                self.expect(close).map(|()| jump)?
            }
            Remark::Unreachable => self.last_call("__builtin_unreachable", &[], line),
            _ => Stmt::Empty,
        };
        self.eat(w::SEMICOLON);
        Ok(self.stmt(stmt, line))
    }
}
