//! Statements that are kept as text: assembly, pragmas, and what a header that was not found would explain.

use super::forks::Mark;
use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, Stmt, StmtId, Variable};
use crate::words::w;
use katdiff_base::Error;

impl Parser<'_> {
    /// The tokens from `start` up to here, as a statement that may do anything to the variables which it names.
    pub(super) fn kept_statement(&mut self, start: usize, prefix: &str) -> Stmt {
        let (mut text, mut variables, mut after_dot) = (String::from(prefix), Vec::new(), false);
        for token in self.between(start, self.at) {
            let is_tight = text.len() == prefix.len()
                || text.ends_with('(')
                || matches!(token.word, w::OPEN | w::CLOSE | w::COMMA | w::SEMICOLON);
            text += if is_tight { "" } else { " " };
            text += token.spelling(&self.input.words);
            match (token.is_name() && !after_dot).then(|| self.find(Space::Ordinary, token.word)) {
                Some(Some(Meaning::Local(variable))) => {
                    variables.push(self.node(
                        Expr::Local(variable),
                        self.function.variables[variable as usize].ty,
                        token.line,
                    ));
                }
                Some(Some(Meaning::Global(ty, traits))) => _ = self.global(token.word, ty, Some(traits)),
                // The function's own types and constants count as they are defined here.
                Some(Some(Meaning::Type(ty))) => text += &format!(" /* {} */", self.types.digest(ty)),
                Some(Some(Meaning::Constant(value))) => text += &format!(" /* {:?} {} */", value.base, value.value),
                _ => {}
            }
            self.function.unexplained.extend(token.is_name().then(|| self.input.words.text(token.word).into()));
            after_dot = matches!(token.word, w::DOT | w::ARROW);
        }
        Stmt::Opaque(self.function.add_name(&text), self.function.add_exprs(&variables))
    }

    pub(super) fn pragma(&mut self) -> Stmt {
        let token = self.next();
        let text = self.text(token.word).to_owned();
        // These steer the statement after them or bring more, so that it is not what it seems.
        if ["omp", "acc", "#include"].iter().any(|start| text.starts_with(start)) {
            self.obstacle(
                token.line,
                if text.starts_with('#') {
                    format!("{text} was not found")
                } else {
                    format!("`#pragma {text}` has no model")
                },
            );
        }
        self.pack(&text);
        self.kept_statement(self.at - 1, if text.starts_with('#') { "" } else { "#pragma " })
    }

    /// GNU's `asm(...)`, or MSVC's `__asm { ... }` or `__asm` and the rest of the line.
    pub(super) fn assembly(&mut self) -> Parsed<Stmt> {
        let (line, start) = (self.next().line, self.at);
        let mut jumps = false;
        while matches!(self.peek().word, w::VOLATILE | w::INLINE | w::GOTO) {
            jumps |= self.next().word == w::GOTO;
        }
        let is_gnu = self.peek().word == w::OPEN;
        if is_gnu || self.peek().word == w::OPEN_BRACE {
            self.at = self.after_group(self.at);
        } else {
            while let token = self.peek()
                && token.line == line
                && !matches!(token.word, w::CLOSE_BRACE | w::SEMICOLON | w::END)
            {
                self.next();
            }
        }
        let tokens = self.between(start, self.at);
        // Hex-Rays shows the marker that starts a function under control-flow protection.
        if matches!(tokens[..], [_, only, _] if !is_gnu && matches!(self.text(only.word), "endbr32" | "endbr64")) {
            return Ok(Stmt::Empty);
        }
        jumps |= !is_gnu
            && tokens.iter().any(|token| {
                token.is_name()
                    && ["j", "ret", "loop"]
                        .iter()
                        .any(|start| self.text(token.word).to_ascii_lowercase().starts_with(start))
            });
        let kept = if jumps {
            Stmt::OpaqueJump(self.function.add_name("assembly that jumps"))
        } else {
            self.kept_statement(start, "asm ")
        };
        // Hex-Rays passes values to and from assembly in variables such as `_EAX`, which it need not name.
        let kept = match kept {
            Stmt::Opaque(text, named) if self.input.files.dialect == Dialect::HexRays => {
                let mut operands = self.function[named].to_vec();
                for index in 0..self.function.variables.len() {
                    let Variable { name, ty, .. } = &self.function.variables[index];
                    if name.starts_with('_') {
                        operands.push(self.node(Expr::Local(index as u32), *ty, line));
                    }
                }
                Stmt::Opaque(text, self.function.add_exprs(&operands))
            }
            other => other,
        };
        if is_gnu { self.expect(w::SEMICOLON).map(|()| kept) } else { Ok(kept) }
    }

    /// Passes a statement or declaration without understanding it, but never the brace that ends its block.
    pub(super) fn skip_statement(&mut self) {
        let (mut depth, mut parentheses, mut last, mut is_body) = (0usize, 0usize, w::SEMICOLON, false);
        let is_for = self.peek().word == w::FOR;
        loop {
            let token = self.peek();
            match token.word {
                _ if token.kind == TokenKind::End => return,
                w::CLOSE_BRACE if depth == 0 => return,
                w::OPEN_BRACE => {
                    (is_body, depth) = (
                        if depth == 0 { parentheses == 0 && matches!(last, w::CLOSE | w::SEMICOLON) } else { is_body },
                        depth + 1,
                    )
                }
                w::CLOSE_BRACE => depth -= 1,
                w::OPEN => parentheses += 1,
                w::CLOSE => parentheses = parentheses.saturating_sub(1),
                _ => {}
            }
            (last, self.at) = (token.word, self.at + 1);
            let ends =
                token.word == w::SEMICOLON && !(is_for && parentheses > 0) || token.word == w::CLOSE_BRACE && is_body;
            if depth == 0 && ends && !self.may_follow(w::ELSE) {
                return;
            }
        }
    }

    /// Goes on after a statement that could not be read.
    pub(super) fn unread_statement(&mut self, start: usize, mark: Mark, error: Error) -> StmtId {
        let line = error.line;
        if self.fork.is_some() {
            return self.stmt(Stmt::Empty, line);
        }
        self.allowance = self.allowance.saturating_sub(self.at - start);
        let is_cut_short = self.peek().kind == TokenKind::End || start < self.base || self.allowance == 0;
        if !is_cut_short {
            self.undo(mark);
            self.at = start;
        }
        self.skip_statement();
        if self.at == start {
            self.next();
        }
        let is_excused = self.may_lack_macros() && !error.message.contains("limit");
        // It may jump, as any macro that was not found may, but nothing may jump into it.
        let is_closed = |this: &mut Self| {
            let (tokens, mut depth) = (this.between(start, this.at), 0);
            let fits = |token: &Token| {
                depth += i32::from(token.word == w::OPEN) - i32::from(token.word == w::CLOSE);
                let steers = (w::IF..=w::GOTO).contains(&token.word) || token.word == w::OPEN_BRACE;
                token.word != w::COLON && (!steers || depth > 0 && this.input.files.dialect == Dialect::C)
            };
            tokens.iter().all(fits) && this.is_undeclared(tokens[0])
        };
        if is_excused && !is_cut_short && self.at > start && is_closed(self) {
            let kept = self.kept_statement(start, "");
            return self.stmt(kept, line);
        }
        if is_excused || self.when != self.function.when || error.message.ends_with("has no model") {
            self.function.obstacles.push((self.when, error));
        } else {
            self.function.fault.get_or_insert(error);
        }
        self.stmt(Stmt::Empty, line)
    }
}
