//! Statements.

use super::attributes::Attributes;
use super::forks::Next;
use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, ExprId, Name, Part, Stmt, StmtId};
use crate::types::Type;
use crate::words::w;
use katdiff_base::{MAX_NESTING, deeper};

/// One arm of a chain of `if`s: its condition unless it is the last `else`, its body and its line.
type Arm = (Option<ExprId>, StmtId, u32);

impl Parser<'_> {
    fn only(&mut self, when: PresenceCondition, outer: PresenceCondition, inner: StmtId) -> StmtId {
        if when == outer {
            return inner;
        }
        let own = self.input.conditions.within(when, outer);
        self.stmt(Stmt::Only(own, inner), 0)
    }

    pub(super) fn sequence(&mut self, items: &[StmtId], line: u32) -> StmtId {
        if let &[only] = items {
            return only;
        }
        let items = self.function.add_stmts(items);
        self.stmt(Stmt::Sequence(items), line)
    }

    pub(super) fn block(&mut self) -> Parsed<StmtId> {
        let line = self.peek().line;
        self.expect(w::OPEN_BRACE)?;
        self.items_up_to(|token| token.word == w::CLOSE_BRACE, line)
    }

    /// A scope of statements, and the token that ends it.
    pub(super) fn items_up_to(&mut self, is_end: fn(Token) -> bool, line: u32) -> Parsed<StmtId> {
        let (outer, mut items) = (self.when, Vec::new());
        self.scoped(|this| {
            this.each(
                |this, _| {
                    this.slide(None);
                    let token = this.peek();
                    if is_end(token) && this.fork.is_none() {
                        this.function.lines.1 = this.next().line;
                        return Ok((None, Next::End));
                    }
                    if token.kind == TokenKind::End {
                        return this.expected("`}`");
                    }
                    let item = this.item();
                    Ok((Some(this.with_remark(item, true)), Next::Item(0)))
                },
                |this, when, item| items.push(this.only(when, outer, item)),
            )
        })?;
        let items = self.function.add_stmts(&items);
        Ok(self.stmt(Stmt::Block(items), line))
    }

    /// A label, a declaration or a statement. What cannot be read is kept or noted.
    pub(super) fn item(&mut self) -> StmtId {
        let (start, mark, depth, lengths) = (self.at, self.mark(), self.parenthesis_depth, self.lengths.len());
        self.statement_depth += 1;
        let found = match self.statement_depth as usize > 2 * MAX_NESTING {
            true => self.refuse(format!("statements nest deeper than the limit of {MAX_NESTING}")),
            false => deeper(|| self.bare_item()),
        };
        self.statement_depth -= 1;
        if self.lengths.len() > lengths && found.is_ok() {
            let line = self.function.line(Part::Stmt(self.lengths[lengths]));
            self.lengths.truncate(lengths);
            self.obstacle(line, "a variable length in this place has no model");
        }
        found.unwrap_or_else(|error| {
            self.parenthesis_depth = depth;
            self.unread_statement(start, mark, *error)
        })
    }

    /// The body of an `if`, a loop or a `switch`, with its labels.
    fn statement(&mut self) -> Parsed<StmtId> {
        self.varying(
            |this| {
                let mut items = Vec::new();
                loop {
                    let token = this.peek();
                    if token.kind == TokenKind::End || token.word == w::CLOSE_BRACE {
                        return if items.is_empty() {
                            this.expected("a statement")
                        } else {
                            Ok(this.sequence(&items, token.line))
                        };
                    }
                    let item = this.item();
                    let item = this.with_remark(item, false);
                    let is_prefix = matches!(this.function[item], Stmt::Label(_) | Stmt::Case(..) | Stmt::Default)
                        || token.kind == TokenKind::Pragma;
                    if !is_prefix && items.is_empty() {
                        return Ok(item);
                    }
                    items.push(item);
                    if !is_prefix {
                        return Ok(this.sequence(&items, token.line));
                    }
                }
            },
            |this, readings| {
                let items: Vec<_> = readings.into_iter().map(|(when, item)| this.only(when, this.when, item)).collect();
                Some(this.sequence(&items, 0))
            },
        )
    }

    fn label(&mut self) -> Parsed<Name> {
        let name = self.name()?.word;
        Ok(match self.find(Space::Label, name) {
            Some(Meaning::Label(number)) => self.function.add_name(&format!("{}.{number}", self.text(name))),
            _ => self.function.add_name(self.input.words.text(name)),
        })
    }

    /// Snowman prints `goto eax2;` and `goto 0x8048000;`.
    fn jumps_to_value(&mut self) -> bool {
        let token = self.peek();
        self.input.files.dialect == Dialect::Snowman
            && (!self.is_undeclared(token) || self.second().word != w::SEMICOLON)
    }

    fn ended(&mut self, stmt: Stmt) -> Parsed<Stmt> {
        self.expect(w::SEMICOLON).map(|()| stmt)
    }

    fn in_parentheses(&mut self, parse: fn(&mut Self) -> Parsed<ExprId>) -> Parsed<ExprId> {
        self.expect(w::OPEN)?;
        let value = parse(self)?;
        self.expect(w::CLOSE).map(|()| value)
    }

    fn bare_item(&mut self) -> Parsed<StmtId> {
        let token = self.peek();
        let (word, line) = (self.keyword(token), token.line);
        if (w::WHILE..=w::GOTO).contains(&word) || matches!(word, w::SEMICOLON | w::LABEL) {
            self.at += 1;
        }
        let stmt = match word {
            w::OPEN_BRACE => return self.block(),
            w::IF => return self.if_chain(),
            w::FOR => return self.scoped(|this| this.for_loop(line)),
            w::SEMICOLON => Stmt::Empty,
            w::WHILE => Stmt::While(self.in_parentheses(Self::condition)?, self.statement()?),
            w::SWITCH => Stmt::Switch(self.in_parentheses(Self::expression)?, self.statement()?),
            w::DO => {
                let body = self.statement()?;
                self.expect(w::WHILE)?;
                self.in_parentheses(Self::condition).and_then(|cond| self.ended(Stmt::Do(body, cond)))?
            }
            w::CASE => {
                let case = Stmt::Case(
                    self.conditional()?,
                    if self.eat(w::ELLIPSIS) { Some(self.conditional()?) } else { None },
                );
                self.expect(w::COLON).map(|()| case)?
            }
            w::DEFAULT => self.expect(w::COLON).map(|()| Stmt::Default)?,
            w::BREAK => self.ended(Stmt::Break)?,
            w::CONTINUE => self.ended(Stmt::Continue)?,
            w::RETURN if self.eat(w::SEMICOLON) => Stmt::Return(None),
            w::RETURN => self.expression().and_then(|value| self.ended(Stmt::Return(Some(value))))?,
            w::GOTO if self.input.files.dialect != Dialect::Snowman && self.eat(w::STAR) => {
                let jump = Stmt::OpaqueJump(self.function.add_name("a computed goto"));
                self.expression().and_then(|_| self.ended(jump))?
            }
            w::GOTO if self.jumps_to_value() => self.jump_out(line).and_then(|jump| self.ended(jump))?,
            w::GOTO => self.label().and_then(|label| self.ended(Stmt::Goto(label)))?,
            w::LABEL => {
                while self.peek().is_name() {
                    let name = self.next().word;
                    self.bind(Space::Label, name, Meaning::Label(self.at));
                    self.eat(w::COMMA);
                }
                self.ended(Stmt::Sequence(Default::default()))?
            }
            w::ASM => self.assembly()?,
            w::STATIC_ASSERT => self.static_assertion().map(|()| Stmt::Sequence(Default::default()))?,
            _ if token.kind == TokenKind::Remark => return self.remark(token),
            _ if token.kind == TokenKind::Pragma => self.pragma(),
            _ if token.is_name() && self.second().word == w::COLON => {
                let label = self.label()?;
                self.next();
                Stmt::Label(label)
            }
            _ if let Some(stmt) = self.macro_statement(token)? => stmt,
            _ => return self.simple_statement(line),
        };
        Ok(self.stmt(stmt, line))
    }

    /// A declaration or an expression, with its semicolon.
    fn simple_statement(&mut self, line: u32) -> Parsed<StmtId> {
        let (start, mut attributes) = (self.at, Attributes::default());
        if matches!(self.peek().word, w::ATTRIBUTE | w::OPEN_SQUARE | w::EXTENSION)
            && self.attributes(&mut attributes)?
        {
            if !self.starts_declaration() {
                if let Some(other) = attributes.others.first() {
                    self.obstacle(line, format!("the attribute `{other}` on a statement has no model"));
                }
                return self.bare_item();
            }
            self.at = start;
        } else if !self.starts_declaration() {
            let stmt = self.expression().and_then(|value| self.ended(Stmt::Expr(value)))?;
            return Ok(self.stmt(stmt, line));
        }
        let mut items = Vec::new();
        self.local_declaration(&mut items)?;
        Ok(self.sequence(&items, line))
    }

    fn for_loop(&mut self, line: u32) -> Parsed<StmtId> {
        self.expect(w::OPEN)?;
        let first = if self.eat(w::SEMICOLON) { None } else { Some(self.simple_statement(line)?) };
        let cond = if self.peek().word == w::SEMICOLON { None } else { Some(self.condition()?) };
        self.expect(w::SEMICOLON)?;
        let step = if self.peek().word == w::CLOSE { None } else { Some(self.expression()?) };
        self.expect(w::CLOSE)?;
        let body = self.statement()?;
        let cycle = self.stmt(Stmt::For(cond, step, body), line);
        let Some(first) = first else { return Ok(cycle) };
        let items = self.function.add_stmts(&[first, cycle]);
        Ok(self.stmt(Stmt::Block(items), line))
    }

    /// Reads all the arms as a list, so that each which only some configurations have is read once.
    fn if_chain(&mut self) -> Parsed<StmtId> {
        let (outer, mut arms) = (self.when, Vec::new());
        self.each(Self::arm, |_, when, arm| arms.push((when, arm)))?;
        let mut rest = None;
        for (when, (cond, body, line)) in arms.into_iter().rev() {
            let setting = (when != outer).then(|| {
                let own = self.input.conditions.within(when, outer);
                self.node(Expr::Setting(own), Type::INT, line)
            });
            let cond = match (setting, cond) {
                (Some(setting), Some(cond)) => Some(self.node(Expr::And(setting, cond), Type::INT, line)),
                _ => setting.or(cond),
            };
            rest = Some(cond.map_or(body, |cond| self.stmt(Stmt::If(cond, body, rest), line)));
        }
        rest.map_or_else(|| self.expected("a statement"), Ok)
    }

    /// In phase 0 an arm is due, and in phase 1 an `else` may be.
    fn arm(&mut self, phase: u8) -> Parsed<(Option<Arm>, Next)> {
        if phase == 1 {
            return Ok((None, if self.may_follow(w::ELSE) && self.eat(w::ELSE) { Next::Item(0) } else { Next::End }));
        }
        let line = self.peek().line;
        let cond = if self.eat(w::IF) { Some(self.in_parentheses(Self::condition)?) } else { None };
        Ok((Some((cond, self.statement()?, line)), if cond.is_some() { Next::Item(1) } else { Next::End }))
    }

    /// A macro that was not found, where it cannot be a call: the head of a loop, or a statement of its own.
    fn macro_statement(&mut self, token: Token) -> Parsed<Option<Stmt>> {
        if !self.is_undeclared(token) || !self.may_lack_macros() {
            return Ok(None);
        }
        let (start, (next, at)) = (self.at, self.look(self.at + 1));
        let end = if next.word == w::OPEN { self.after_group(at) } else { start + 1 };
        let after = self.look(end).0;
        let stands_alone = matches!(after.word, w::OPEN_BRACE | w::CLOSE_BRACE)
            || after.kind == TokenKind::Name
            || after.word == w::SEMICOLON && next.word != w::OPEN;
        if !stands_alone
            || !(next.word == w::OPEN || self.is_macro_like(token) || self.is_macro_on_its_line(token, next, at))
            || self.starts_declaration()
        {
            return Ok(None);
        }
        self.at = end;
        let is_whole = after.word == w::CLOSE_BRACE
            || after.word == w::ELSE
            || after.word.starts_declaration()
            || next.word != w::OPEN && after.word != w::OPEN_BRACE;
        let start_of_it = self.kept_statement(start, "");
        if self.eat(w::SEMICOLON) || is_whole {
            return Ok(Some(start_of_it));
        }
        let (line, step) = (token.line, self.kept_statement(start, "next of "));
        let (step, test) =
            (self.stmt(step, line), self.input.words.intern(&format!("more of {}", self.text(token.word))));
        let (step, test) = (self.node(Expr::Block(step), Type::VOID, line), self.global(test, Type::VOID, None));
        let test = self.node(Expr::Call(test, Default::default()), Type::INT, line);
        let cycle = Stmt::For(Some(test), Some(step), self.statement()?);
        let items = [start_of_it, cycle].map(|stmt| self.stmt(stmt, line));
        Ok(Some(Stmt::Block(self.function.add_stmts(&items))))
    }
}
