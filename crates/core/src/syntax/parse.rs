//! Reads `.kat` programs and pair files, without recursion.

use super::{Cond, Form, Program, Terms};
use crate::Error;

/// The deepest nesting of parentheses that is read.
pub const MAX_NESTING: usize = 1_000_000;

/// The contents of a pair file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pair {
    /// The first program.
    pub left: Program,
    /// The second program.
    pub right: Program,
    /// Whether the file says they are equivalent, if it says.
    pub mark: Option<bool>,
}

impl Terms {
    /// Reads one program in the `.kat` format. Stray jumps are found later, by
    /// [`check`](crate::check).
    pub fn parse(&mut self, text: &str) -> Result<Program, Error> {
        let mut parser = Parser::new(self, text);
        let program = parser.program()?;
        parser.end("the end of the file (a .kat file holds one program; use `seq` to join several)")?;
        Ok(program)
    }

    /// Reads two programs and an optional `(equiv 0)` or `(equiv 1)`.
    pub fn parse_pair(&mut self, text: &str) -> Result<Pair, Error> {
        let mut parser = Parser::new(self, text);
        let (left, right) = (parser.program()?, parser.program()?);
        let mark = parser.mark()?;
        Ok(Pair { left, right, mark })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    End,
}

/// A form that has programs or guards inside it.
#[derive(Clone, Copy, PartialEq)]
enum Head {
    Not,
    And,
    Or,
    Test,
    Seq,
    If,
    While,
    Do,
    Unfold,
}

#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Guard,
    Program,
    Close,
}

impl Head {
    /// What follows `count` operands, and whether the form may end there.
    #[inline]
    fn next(self, count: usize) -> (Expected, bool) {
        match (self, count) {
            (Head::And | Head::Or, _) => (Expected::Guard, count > 0),
            (Head::Seq, _) => (Expected::Program, count > 0),
            (Head::Not | Head::Test | Head::If | Head::While, 0) | (Head::Do, 1) => (Expected::Guard, false),
            (Head::If, 1 | 2) | (Head::While, 1) | (Head::Do, 0) | (Head::Unfold, 0 | 1) => (Expected::Program, false),
            _ => (Expected::Close, true),
        }
    }

    fn usage(self) -> &'static str {
        match self {
            Head::Not => "(not guard)",
            Head::And => "(and guard guard...)",
            Head::Or => "(or guard guard...)",
            Head::Test => "(test guard)",
            Head::Seq => "(seq program program...)",
            Head::If => "(if guard program program)",
            Head::While => "(while guard program)",
            Head::Do => "(do program guard)",
            Head::Unfold => "(unfold program program)",
        }
    }
}

struct OpenForm {
    head: Head,
    line: u32,
    /// Where its operands start in `Parser::operands`.
    first_operand: u32,
}

struct Parser<'a> {
    terms: &'a mut Terms,
    text: &'a str,
    position: usize,
    token_start: usize,
    line: u32,
    open: Vec<OpenForm>,
    /// Ids of finished guards and programs; the enclosing form knows which is which.
    operands: Vec<u32>,
}

/// The ASCII characters that can be part of a word.
const IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b'!';
    while byte <= b'~' {
        table[byte as usize] = !matches!(byte, b'(' | b')' | b';');
        byte += 1;
    }
    table
};

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

impl<'a> Parser<'a> {
    fn new(terms: &'a mut Terms, text: &'a str) -> Self {
        Parser { terms, text, position: 0, token_start: 0, line: 1, open: Vec::new(), operands: Vec::new() }
    }

    #[inline(always)]
    fn token(&mut self) -> Token<'a> {
        let bytes = self.text.as_bytes();
        let mut at = self.position;
        loop {
            self.token_start = at;
            let Some(&byte) = bytes.get(at) else { return Token::End };
            at += 1;
            match byte {
                b' ' => {}
                b'(' | b')' => {
                    self.position = at;
                    return if byte == b'(' { Token::Open } else { Token::Close };
                }
                b'\n' => {
                    self.line += 1;
                    // Indentation is most of a pretty-printed file, so skip it a word at a time.
                    while let Some(chunk) = bytes[at..].first_chunk() {
                        let spaces = (u64::from_le_bytes(*chunk) ^ u64::from_le_bytes([b' '; 8])).trailing_zeros() / 8;
                        at += spaces as usize;
                        if spaces < 8 {
                            break;
                        }
                    }
                }
                b';' => at += self.text[at..].find('\n').unwrap_or(bytes.len() - at),
                _ if IN_WORD[usize::from(byte)] => {
                    while bytes.get(at).is_some_and(|&byte| IN_WORD[usize::from(byte)]) {
                        at += 1;
                    }
                    if bytes.get(at).is_some_and(|byte| !byte.is_ascii()) {
                        at = self.end_of_word(at);
                    }
                    self.position = at;
                    return Token::Word(&self.text[self.token_start..at]);
                }
                _ => {
                    let first = self.text[at - 1..].chars().next().unwrap_or(' ');
                    at += first.len_utf8() - 1;
                    if !is_blank(first) {
                        self.position = self.end_of_word(at);
                        return Token::Word(&self.text[self.token_start..self.position]);
                    }
                }
            }
        }
    }

    #[cold]
    fn end_of_word(&self, from: usize) -> usize {
        let ends = |c: char| is_blank(c) || c.is_control() || matches!(c, '(' | ')' | ';');
        self.text[from..].find(ends).map_or(self.text.len(), |length| from + length)
    }

    #[cold]
    fn error(&self, message: String) -> Error {
        let before = &self.text[..self.token_start];
        let column = before.rsplit('\n').next().map_or(0, |line| line.chars().count()) + 1;
        Error { column: column as u32, ..Error::new(self.line, message) }
    }

    #[cold]
    fn unexpected(&self, token: Token, wanted: &str) -> Error {
        let found = match token {
            Token::Open => "`(`".into(),
            Token::Close => "`)`".into(),
            Token::Word(word) => format!("`{}`", word.chars().take(40).collect::<String>().escape_debug()),
            Token::End => "the end of the file".into(),
        };
        let inside = self.open.last().map(|form| format!(" in the {} of line {}", form.head.usage(), form.line));
        self.error(format!("expected {wanted}{}, found {found}", inside.unwrap_or_default()))
    }

    #[inline]
    fn name(&self, token: Token<'a>, wanted: &str) -> Result<&'a str, Error> {
        match token {
            Token::Word(word) if word.starts_with(|c: char| c.is_alphabetic() || c == '_') => Ok(word),
            _ => Err(self.unexpected(token, wanted)),
        }
    }

    fn close(&mut self) -> Result<(), Error> {
        match self.token() {
            Token::Close => Ok(()),
            other => Err(self.unexpected(other, "`)`")),
        }
    }

    fn end(&mut self, wanted: &str) -> Result<(), Error> {
        match self.token() {
            Token::End => Ok(()),
            other => Err(self.unexpected(other, wanted)),
        }
    }

    fn variable_and_value(&mut self) -> Result<(&'a str, i64), Error> {
        let token = self.token();
        let variable = self.name(token, "a variable")?;
        let token = self.token();
        let value = if let Token::Word(word) = token { word.parse().ok() } else { None };
        Ok((variable, value.ok_or_else(|| self.unexpected(token, "an integer of at most 64 bits"))?))
    }

    fn label(&mut self) -> Result<u32, Error> {
        let label = match self.token() {
            Token::Word(word) if word.starts_with(|c: char| c.is_ascii_digit()) => word,
            token => self.name(token, "a label")?,
        };
        Ok(self.terms.labels.intern(label))
    }

    fn mark(&mut self) -> Result<Option<bool>, Error> {
        const WANTED: &str = "(equiv 0), (equiv 1) or the end of the file after two programs";
        match self.token() {
            Token::End => return Ok(None),
            Token::Open => {}
            other => return Err(self.unexpected(other, WANTED)),
        }
        let mut token = self.token();
        if token == Token::Word("equiv") {
            token = self.token();
            if let Token::Word(digit @ ("0" | "1")) = token {
                self.close()?;
                self.end("the end of the file after the mark")?;
                return Ok(Some(digit == "1"));
            }
        }
        Err(self.unexpected(token, WANTED))
    }

    fn program(&mut self) -> Result<Program, Error> {
        loop {
            let (expected, may_close) = match self.open.last() {
                Some(form) => form.head.next(self.operands.len() - form.first_operand as usize),
                None => (Expected::Program, false),
            };
            let operand = match (self.token(), expected) {
                (Token::Close, _) if may_close => self.finish_form(),
                (Token::Open, Expected::Guard | Expected::Program) => match self.start_form(expected)? {
                    Some(operand) => operand,
                    None => continue,
                },
                (token, Expected::Close) => return Err(self.unexpected(token, "`)`")),
                (Token::End, _) if may_close => return Err(self.unexpected(Token::End, "`)`")),
                (Token::Word("0"), Expected::Guard) => Cond::FALSE.0,
                (Token::Word("1"), Expected::Guard) => Cond::TRUE.0,
                (token, Expected::Guard) => {
                    let test = self.terms.test(self.name(token, "a guard")?);
                    self.terms.holds(test).0
                }
                (token, Expected::Program) => {
                    let action = self.terms.action(self.name(token, "a program")?);
                    self.terms.add(Form::Action(action), self.line).0
                }
            };
            if self.open.is_empty() {
                return Ok(Program(operand));
            }
            self.operands.push(operand);
        }
    }

    /// Reads what follows `(`. Returns the form's id if it has nothing nested and is complete.
    #[inline(always)]
    fn start_form(&mut self, expected: Expected) -> Result<Option<u32>, Error> {
        if self.open.len() >= MAX_NESTING {
            return Err(self.error(format!("nesting deeper than the limit of {MAX_NESTING}")));
        }
        let line = self.line;
        let head = match (self.token(), expected) {
            (Token::Word("not"), Expected::Guard) => Head::Not,
            (Token::Word("and"), Expected::Guard) => Head::And,
            (Token::Word("or"), Expected::Guard) => Head::Or,
            (Token::Word("seq"), Expected::Program) => Head::Seq,
            (Token::Word("if"), Expected::Program) => Head::If,
            (Token::Word("test"), Expected::Program) => Head::Test,
            (Token::Word("while"), Expected::Program) => Head::While,
            (Token::Word("do"), Expected::Program) => Head::Do,
            (Token::Word("unfold"), Expected::Program) => Head::Unfold,
            (token, _) => return self.flat_form(token, expected, line).map(Some),
        };
        self.open.push(OpenForm { head, line, first_operand: self.operands.len() as u32 });
        Ok(None)
    }

    fn flat_form(&mut self, head: Token, expected: Expected, line: u32) -> Result<u32, Error> {
        let form = match (head, expected) {
            (Token::Word("="), Expected::Guard) => {
                let (variable, value) = self.variable_and_value()?;
                self.close()?;
                return Ok(self.terms.equals(variable, value).0);
            }
            (_, Expected::Guard) => return Err(self.unexpected(head, "a guard (not, and, or, =)")),
            (Token::Word("set"), _) => {
                let (variable, value) = self.variable_and_value()?;
                Form::Set(self.terms.variable(variable), self.terms.add_value(value))
            }
            (Token::Word("break"), _) => Form::Break,
            (Token::Word("continue"), _) => Form::Continue,
            (Token::Word("return"), _) => Form::Return,
            (Token::Word("goto"), _) => Form::Goto(self.label()?),
            (Token::Word("label"), _) => Form::Label(self.label()?),
            _ => {
                let wanted = "a program (test, seq, if, while, do, unfold, set, break, continue, return, goto, label)";
                return Err(self.unexpected(head, wanted));
            }
        };
        self.close()?;
        Ok(self.terms.add(form, line).0)
    }

    #[inline(always)]
    fn finish_form(&mut self) -> u32 {
        let OpenForm { head, line, first_operand } = self.open.pop().expect("only an open form may close");
        let operands = &self.operands[first_operand as usize..];
        let terms = &mut *self.terms;
        let (cond, program) = (|at: usize| Cond(operands[at]), |at: usize| Program(operands[at]));
        let id = match head {
            Head::Not => (!cond(0)).0,
            Head::And => operands[1..].iter().fold(cond(0), |all, &next| terms.and(all, Cond(next))).0,
            Head::Or => operands[1..].iter().fold(cond(0), |any, &next| terms.or(any, Cond(next))).0,
            Head::Test => terms.add(Form::Assert(cond(0)), line).0,
            Head::Seq => {
                let form = terms.seq_form(operands.iter().map(|&id| Program(id)));
                terms.add(form, line).0
            }
            Head::If => terms.add(Form::If(cond(0), program(1), program(2)), line).0,
            Head::While => terms.add(Form::While(cond(0), program(1)), line).0,
            Head::Do => terms.add(Form::Do(cond(1), program(0)), line).0,
            Head::Unfold => terms.add(Form::Unfold(program(0), program(1)), line).0,
        };
        self.operands.truncate(first_operand as usize);
        id
    }
}
