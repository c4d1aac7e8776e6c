//! Reads `.kat` programs and pair files, without recursion.

use super::lex::{CLOSE, END, Lexer, OPEN, Token, word};
use super::terms::{Action, Cond, Form, Program, Terms, Test};
use crate::outcome::Error;
use katdiff_base::MAX_NESTING;

const EQUIV: Token = word("equiv");
const ZERO: Token = word("0");
const ONE: Token = word("1");
const EQUALS: Token = word("=");
const NOT: Token = word("not");
const AND: Token = word("and");
const OR: Token = word("or");
const TEST: Token = word("test");
const SEQ: Token = word("seq");
const IF: Token = word("if");
const WHILE: Token = word("while");
const DO: Token = word("do");
const UNFOLD: Token = word("unfold");
const SET: Token = word("set");
const BREAK: Token = word("break");
const CONTINUE: Token = word("continue");
const RETURN: Token = word("return");
const GOTO: Token = word("goto");
const LABEL: Token = word("label");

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

impl Head {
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

#[derive(Clone, Copy)]
struct OpenForm {
    head: Head,
    line: u32,
    /// The guard of a program form. In a guard form, the conjunction of the operands so far, which
    /// `or` negates first.
    cond: Option<Cond>,
    /// Where its programs start in `Parser::programs`.
    first_program: u32,
}

struct Parser<'a> {
    terms: &'a mut Terms,
    lexer: Lexer<'a>,
    open: Vec<OpenForm>,
    /// The finished programs inside the open forms.
    programs: Vec<Program>,
}

impl<'a> Parser<'a> {
    fn new(terms: &'a mut Terms, text: &'a str) -> Self {
        // Growing a table copies it to fresh pages, which costs more than filling it. Room that
        // is never used costs nothing.
        let room = (text.len() / 8).min(1 << 20);
        terms.conds.reserve(room);
        terms.programs.reserve(room);
        terms.parts.reserve(room);
        Parser { terms, lexer: Lexer::new(text), open: Vec::new(), programs: Vec::new() }
    }

    #[cold]
    fn unexpected(&self, token: Token, wanted: &str) -> Error {
        let found = match token {
            END => "the end of the file".into(),
            _ => format!("`{}`", self.lexer.text().chars().take(40).collect::<String>().escape_debug()),
        };
        let inside = self.open.last().map(|form| format!(" in the {} of line {}", form.head.usage(), form.line));
        self.lexer.error(format!("expected {wanted}{}, found {found}", inside.unwrap_or_default()))
    }

    #[inline]
    fn name(&self, token: Token, wanted: &str) -> Result<&'a str, Error> {
        let text = self.lexer.text();
        if text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            Ok(text)
        } else {
            Err(self.unexpected(token, wanted))
        }
    }

    #[inline(always)]
    fn close(&mut self) -> Result<(), Error> {
        match self.lexer.next() {
            CLOSE => Ok(()),
            other => Err(self.unexpected(other, "`)`")),
        }
    }

    fn end(&mut self, wanted: &str) -> Result<(), Error> {
        match self.lexer.next() {
            END => Ok(()),
            other => Err(self.unexpected(other, wanted)),
        }
    }

    fn variable_and_value(&mut self) -> Result<(&'a str, i64), Error> {
        let token = self.lexer.next();
        let variable = self.name(token, "a variable")?;
        let token = self.lexer.next();
        let value = self.lexer.text().parse().ok();
        Ok((variable, value.ok_or_else(|| self.unexpected(token, "an integer of at most 64 bits"))?))
    }

    fn label(&mut self) -> Result<u32, Error> {
        let label = match self.lexer.next() {
            _ if self.lexer.text().starts_with(|c: char| c.is_ascii_digit()) => self.lexer.text(),
            token => self.name(token, "a label")?,
        };
        Ok(self.terms.labels.intern(label))
    }

    fn mark(&mut self) -> Result<Option<bool>, Error> {
        const WANTED: &str = "(equiv 0), (equiv 1) or the end of the file after two programs";
        match self.lexer.next() {
            END => return Ok(None),
            OPEN => {}
            other => return Err(self.unexpected(other, WANTED)),
        }
        let mut token = self.lexer.next();
        if token == EQUIV {
            token = self.lexer.next();
            if let ZERO | ONE = token {
                self.close()?;
                self.end("the end of the file after the mark")?;
                return Ok(Some(token == ONE));
            }
        }
        Err(self.unexpected(token, WANTED))
    }

    #[inline(always)]
    fn check_depth(&self) -> Result<(), Error> {
        if self.open.len() >= MAX_NESTING {
            return Err(self.lexer.error(format!("nesting deeper than the limit of {MAX_NESTING}")));
        }
        Ok(())
    }

    #[inline(always)]
    fn begin(&mut self, head: Head, line: u32) {
        self.open.push(OpenForm { head, line, cond: None, first_program: self.programs.len() as u32 });
    }

    /// The innermost open form, if it takes any number of operands and has one.
    #[inline(always)]
    fn closable(&self, is_guard: bool) -> Option<OpenForm> {
        self.open.last().copied().filter(|form| match form.head {
            Head::And | Head::Or => form.cond.is_some(),
            head => !is_guard && head == Head::Seq && self.programs.len() > form.first_program as usize,
        })
    }

    fn program(&mut self) -> Result<Program, Error> {
        loop {
            let token = self.lexer.next();
            let line = self.lexer.line();
            let mut program = match token {
                OPEN => match self.program_form(line)? {
                    Some(form) => self.terms.add(form, line),
                    None => continue,
                },
                CLOSE if let Some(seq) = self.closable(false) => {
                    self.open.pop();
                    let form = self.terms.seq_form(self.programs.drain(seq.first_program as usize..));
                    self.terms.add(form, seq.line)
                }
                END if self.closable(false).is_some() => return Err(self.unexpected(token, "`)`")),
                _ => {
                    let action = match self.terms.actions.find_packed(token.0) {
                        Some(action) if token != CLOSE && token != END => Action(action),
                        _ => self.terms.action(self.name(token, "a program")?),
                    };
                    self.terms.add(Form::Action(action), line)
                }
            };
            // Finishes each form whose last program this is.
            loop {
                let Some(&OpenForm { head, line, cond, first_program }) = self.open.last() else { return Ok(program) };
                let form = match (head, cond, self.programs.get(first_program as usize)) {
                    (Head::If, Some(cond), Some(&then)) => Form::If(cond, then, program),
                    (Head::While, Some(cond), _) => Form::While(cond, program),
                    (Head::Unfold, _, Some(&first)) => Form::Unfold(first, program),
                    (Head::Do, ..) => Form::Do(self.guard()?, program),
                    _ => break self.programs.push(program),
                };
                self.close()?;
                self.open.pop();
                self.programs.truncate(first_program as usize);
                program = self.terms.add(form, line);
            }
        }
    }

    /// After a `(`: a whole form, or `None` once a form is open that waits for a program.
    #[inline(always)]
    fn program_form(&mut self, line: u32) -> Result<Option<Form>, Error> {
        self.check_depth()?;
        let form = match self.lexer.next() {
            SEQ => return Ok(self.waiting(Head::Seq, line)),
            token @ (IF | WHILE) => {
                let at = self.open.len();
                self.begin(if token == IF { Head::If } else { Head::While }, line);
                self.open[at].cond = Some(self.guard()?);
                return Ok(None);
            }
            DO => return Ok(self.waiting(Head::Do, line)),
            UNFOLD => return Ok(self.waiting(Head::Unfold, line)),
            TEST => {
                self.begin(Head::Test, line);
                let cond = self.guard()?;
                self.close()?;
                self.open.pop();
                return Ok(Some(Form::Assert(cond)));
            }
            SET => {
                let (variable, value) = self.variable_and_value()?;
                Form::Set(self.terms.variable(variable), self.terms.add_value(value))
            }
            BREAK => Form::Break,
            CONTINUE => Form::Continue,
            RETURN => Form::Return,
            GOTO => Form::Goto(self.label()?),
            LABEL => Form::Label(self.label()?),
            token => {
                let wanted = "a program (test, seq, if, while, do, unfold, set, break, continue, return, goto, label)";
                return Err(self.unexpected(token, wanted));
            }
        };
        self.close()?;
        Ok(Some(form))
    }

    #[inline(always)]
    fn waiting(&mut self, head: Head, line: u32) -> Option<Form> {
        self.begin(head, line);
        None
    }

    fn guard(&mut self) -> Result<Cond, Error> {
        let outside = self.open.len();
        loop {
            let mut cond = match self.lexer.next() {
                OPEN => {
                    self.check_depth()?;
                    let (line, token) = (self.lexer.line(), self.lexer.next());
                    // The three are told apart by a table, since a branch on them is a coin toss.
                    const HEADS: [(Token, Head); 4] =
                        [(NOT, Head::Not), (AND, Head::And), (NOT, Head::Not), (OR, Head::Or)];
                    let (name, head) = HEADS[token.0 as usize % 4];
                    if token == name {
                        self.begin(head, line);
                        continue;
                    }
                    self.comparison(token)?
                }
                CLOSE if let Some(OpenForm { head, cond: Some(all), .. }) = self.closable(true) => {
                    self.open.pop();
                    all.negated_if(head == Head::Or)
                }
                token @ (CLOSE | END) => {
                    return Err(self.unexpected(token, if self.closable(true).is_some() { "`)`" } else { "a guard" }));
                }
                ZERO => Cond::FALSE,
                ONE => Cond::TRUE,
                token => {
                    let test = match self.terms.tests.find_packed(token.0) {
                        Some(test) => Test(test),
                        None => self.terms.test(self.name(token, "a guard")?),
                    };
                    self.terms.holds(test)
                }
            };
            loop {
                let Some(form) = self.open[outside..].last_mut() else { return Ok(cond) };
                if form.head != Head::Not {
                    let operand = cond.negated_if(form.head == Head::Or);
                    break form.cond = Some(form.cond.map_or(operand, |all| self.terms.and(all, operand)));
                }
                self.close()?;
                self.open.pop();
                cond = !cond;
            }
        }
    }

    fn comparison(&mut self, head: Token) -> Result<Cond, Error> {
        if head != EQUALS {
            return Err(self.unexpected(head, "a guard (not, and, or, =)"));
        }
        let (variable, value) = self.variable_and_value()?;
        self.close()?;
        Ok(self.terms.equals(variable, value))
    }
}
