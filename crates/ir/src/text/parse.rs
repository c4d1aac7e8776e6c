//! Parses the text form, a line at a time. Only labels may be used before they are declared.

use super::lex::{Line, Parsed};
use super::spelling::{BYTE_ORDERS, EFFECTS, OPERATORS, ORIGINS, PASSED, SEMANTICS, int, meaning};
use crate::code::{
    Access, Call, Code, Condition, ConditionId, Effect, Instruction, Object, ObjectId, Passed, Pc, Storage, Term,
    TermId, VarId,
};
use crate::integer::Int;
use crate::operation::Operation;
use index_vec::IndexVec;
use katdiff_base::{Error, MAX_NESTING, deeper};
use rustc_hash::FxHashMap;

/// Reads one function.
#[derive(Default)]
struct Parser<'a> {
    line: Line<'a>,
    code: Code,
    variables: FxHashMap<&'a str, VarId>,
    objects: FxHashMap<&'a str, ObjectId>,
    labels: FxHashMap<&'a str, Pc>,
    /// The label of each target. Until the function ends, a target is an index into this.
    targets: IndexVec<Pc, &'a str>,
    /// The line of the text that each instruction is on.
    text_lines: IndexVec<Pc, u32>,
    nesting: usize,
}

/// The functions of a text, each with its name. All are valid.
pub fn parse(text: &str) -> Result<Vec<(String, Code)>, Error> {
    let mut lines = (1..).zip(text.lines().map(Line)).filter(|line| !line.1.rest().is_empty());
    let mut functions = Vec::new();
    while let Some((first, line)) = lines.next() {
        let mut parser = Parser { line, ..Parser::default() };
        let name = parser.header().map_err(|cause| Error::new(first, cause))?;
        loop {
            let (number, line) = lines.next().ok_or_else(|| Error::new(first, "the function has no closing `}`"))?;
            parser.line = line;
            if parser.body_line(number).map_err(|cause| Error::new(number, cause))? {
                break;
            }
        }
        functions.push((name, parser.finish(first)?));
    }
    Ok(functions)
}

fn declare<'a, T>(known: &mut FxHashMap<&'a str, T>, spelling: &'a str, value: T) -> Parsed {
    known.insert(spelling, value).map_or(Ok(()), |_| Err(format!("`{}` is declared twice", spelling.escape_debug())))
}

fn find<T: Copy>(known: &FxHashMap<&str, T>, spelling: &str) -> Parsed<T> {
    known.get(spelling).copied().ok_or_else(|| format!("`{}` is not declared", spelling.escape_debug()))
}

impl Parser<'_> {
    fn finish(mut self, first_line: u32) -> Result<Code, Error> {
        for ((instruction, _), &line) in self.code.instructions.iter_mut().zip(&self.text_lines) {
            let mut resolved = Ok(());
            instruction.targets_mut(|target| match find(&self.labels, self.targets[*target]) {
                Ok(pc) => *target = pc,
                Err(cause) => resolved = Err(Error::new(line, cause)),
            });
            resolved?;
        }
        let line_of = |pc: Option<Pc>| pc.map_or(first_line, |pc| self.text_lines[pc]);
        self.code.validate().map_err(|invalid| Error::new(line_of(invalid.pc), invalid.cause))?;
        Ok(self.code)
    }

    fn end_of_line(&self) -> Parsed {
        if self.line.rest().is_empty() { Ok(()) } else { self.line.expected("the end of the line") }
    }

    fn separated<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.line.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn enclosed<T>(&mut self, open: &str, item: fn(&mut Self) -> Parsed<T>, close: &str) -> Parsed<Vec<T>> {
        self.line.expect(open)?;
        let items = if self.line.rest().starts_with(close) { Vec::new() } else { self.separated(item)? };
        self.line.expect(close).map(|()| items)
    }

    fn after<T>(&mut self, token: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.line.expect(token)?;
        item(self)
    }

    fn header(&mut self) -> Parsed<String> {
        self.line.expect("function")?;
        let name = self.line.name("")?.1;
        self.code.parameters = self.enclosed("(", Self::new_variable, ")")?;
        self.after("{", |this| this.end_of_line()).map(|()| name)
    }

    /// True if the line ends the function.
    fn body_line(&mut self, number: u32) -> Parsed<bool> {
        let (is_last, mut after_label) = (self.line.eat("}"), self.line);
        let label = after_label.word();
        if !is_last && !label.is_empty() && after_label.eat(":") {
            self.line = after_label;
            declare(&mut self.labels, label, self.code.end())?;
        } else if !is_last && !self.declaration()? {
            let instruction = self.instruction()?;
            let line = if self.line.eat("!") { self.line.number()? } else { 0 };
            if self.line.is_at_string() {
                self.code.notes.insert(self.code.end(), self.line.string()?);
            }
            self.code.instructions.push((instruction, line));
            self.text_lines.push(number);
        }
        self.end_of_line().map(|()| is_last)
    }

    /// False if the line is no declaration.
    fn declaration(&mut self) -> Parsed<bool> {
        let (start, line, code) = (self.line, &mut self.line, &mut self.code);
        match line.word() {
            "target" => {
                (code.target.pointer_bits, code.target.byte_order) = (line.number()?, line.one_of(&BYTE_ORDERS)?)
            }
            "semantics" => code.semantics = line.one_of(&SEMANTICS)?,
            "origin" => code.origin = line.one_of(&ORIGINS)?,
            "byte_arguments" => code.byte_arguments = true,
            "file" => code.files.push((code.end(), line.string()?)),
            "var" => _ = self.separated(Self::new_variable)?,
            "rodata" => {
                code.constants = code.constants.iter().cloned().chain([(line.number()?, line.bytes()?)]).collect()
            }
            "data" => {
                let range = line.number()?..line.expect("to").and_then(|()| line.number())?;
                code.data = code.data.iter().cloned().chain([range]).collect();
            }
            "condition" => {
                line.expect(&format!("${}", code.conditions.len())).and_then(|()| line.expect("="))?;
                let setting = line.string()?;
                let holds_here = line.expect("here").and_then(|()| line.number::<u8>())? != 0;
                let (yes, no) = (self.after(",", Self::term)?, self.after(",", Self::term)?);
                self.code.conditions.push(Condition { setting, holds_here, arms: [no, yes] });
            }
            keyword @ ("slot" | "global" | "undeclared" | "constant") => {
                let (spelling, name) = line.name("@")?;
                let storage = match keyword {
                    "slot" => Storage::Slot(line.size()?),
                    "global" => Storage::Global(line.size()?),
                    "undeclared" => Storage::Undeclared,
                    _ => Storage::Constant(line.is_at_string().then(|| line.bytes()).transpose()?.map(Into::into)),
                };
                let key = line.clause("key", if keyword == "slot" { "" } else { &name })?;
                declare(&mut self.objects, spelling, code.objects.push(Object { name, key, storage }))?;
            }
            _ => {
                self.line = start;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn new_variable(&mut self) -> Parsed<VarId> {
        let ((spelling, name), ty) = (self.line.name("%")?, self.after(":", |this| this.line.ty())?);
        let variable = self.code.add_variable(&name, ty);
        declare(&mut self.variables, spelling, variable).map(|()| variable)
    }

    fn variable(&mut self) -> Parsed<VarId> {
        find(&self.variables, self.line.name("%")?.0)
    }

    fn object(&mut self) -> Parsed<ObjectId> {
        find(&self.objects, self.line.name("@")?.0)
    }

    fn target(&mut self) -> Parsed<Pc> {
        match self.line.word() {
            "" => self.line.expected("a label"),
            label => Ok(self.targets.push(label)),
        }
    }

    /// The text gives the target for true first, and an instruction has it last.
    fn arms(&mut self) -> Parsed<[Pc; 2]> {
        let (yes, no) = (self.after(",", Self::target)?, self.after(",", Self::target)?);
        Ok([no, yes])
    }

    fn case(&mut self) -> Parsed<(i128, i128, Pc)> {
        let low = self.line.number()?;
        Ok((low, if self.line.eat("to") { self.line.number()? } else { low }, self.after(":", Self::target)?))
    }

    fn passed(&mut self) -> Parsed<(TermId, Passed)> {
        let passed = self.line.word_as(|word| PASSED.value(word)).unwrap_or(Passed::Exactly);
        Ok((self.term()?, passed))
    }

    fn access(&mut self) -> Parsed<Box<Access>> {
        let address = self.after("[", Self::term)?;
        self.line.expect("]")?;
        let blob = if self.line.eat("blob") { Some((self.line.string()?, self.line.size()?)) } else { None };
        Ok(Box::new(Access {
            address,
            blob,
            lvalue: None,
            whole: self.line.eat("whole").then(|| self.operand()).transpose()?,
        }))
    }

    fn call(&mut self, results: Vec<VarId>) -> Parsed<Instruction> {
        let effect = self.line.word_as(|word| EFFECTS.value(word)).unwrap_or(Effect::Any);
        let (callee, arguments) = (self.operand()?, self.enclosed("(", Self::passed, ")")?);
        let (name, kinds) = (self.line.clause("name", self.code.object_name(callee))?, self.line.clause("kinds", "")?);
        Ok(Instruction::Call(Box::new(Call { name, callee, kinds, arguments, results, effect, declared: None })))
    }

    fn instruction(&mut self) -> Parsed<Instruction> {
        let start = self.line;
        Ok(match self.line.word() {
            "" if start.rest().starts_with('%') => {
                let results = self.separated(Self::variable)?;
                self.line.expect("=")?;
                match results[..] {
                    [only] if self.line.eat("load") => Instruction::Load(only, self.access()?),
                    [only] if self.line.eat("select") => Instruction::Select(only, self.term()?),
                    _ if self.line.eat("call") => self.call(results)?,
                    [only] => Instruction::Assign(only, self.term()?),
                    _ => return self.line.expected("`call`"),
                }
            }
            "unset" => Instruction::Unset(self.variable()?),
            "store" => {
                let value = self.term()?;
                Instruction::Store(self.after(",", Self::access)?, value)
            }
            "begin" => Instruction::Begin(self.object()?),
            "end" => Instruction::End(self.object()?),
            "escape" => Instruction::Escape(self.term()?),
            "trap" => Instruction::Trap(self.variable()?, self.after("if", Self::term)?),
            "call" => self.call(Vec::new())?,
            "jump" => Instruction::Jump(self.target()?),
            "br" => Instruction::Branch(self.term()?, self.arms()?),
            "switch" => {
                let (value, default) = (self.term()?, self.after(",", Self::target)?);
                Instruction::Switch(value, self.enclosed("[", Self::case, "]")?.into(), default)
            }
            "return" if self.line.rest().is_empty() || self.line.rest().starts_with('!') => Instruction::Return(None),
            "return" => Instruction::Return(Some(self.passed()?)),
            "stuck" => Instruction::Stuck(self.code.reasons.push(self.line.string()?)),
            "act" => Instruction::Act(self.term()?),
            "test" => Instruction::Test(self.term()?, self.arms()?),
            "reject" => Instruction::Reject,
            _ => return start.expected("an instruction"),
        })
    }

    fn term(&mut self) -> Parsed<TermId> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err("a term is nested too deeply".into());
        }
        let mut term = deeper(|| self.operand())?;
        let operators =
            OPERATORS.0.iter().map(|each| each.1).filter(|each| self.line.rest().starts_with(each.symbol()));
        if let Some(operator) = operators.max_by_key(|operator| operator.symbol().len()) {
            self.line.expect(operator.symbol())?;
            let (right, ty) = (deeper(|| self.operand())?, operator.result(self.code.term(term).1));
            term = self.code.add_term(Term::Binary(operator, term, right), ty);
        }
        self.nesting -= 1;
        Ok(term)
    }

    fn parenthesised(&mut self) -> Parsed<TermId> {
        let term = self.after("(", Self::term)?;
        self.line.expect(")").map(|()| term)
    }

    fn constant(&mut self) -> Parsed<TermId> {
        let (start, (is_negative, magnitude), ty) = (self.line, self.line.digits()?, self.line.ty()?);
        let limit = u128::MAX >> (128 - ty.bits) >> u8::from(ty.signed);
        if is_negative && !ty.signed || magnitude.saturating_sub(is_negative.into()) > limit {
            return start.expected("a number that fits its type");
        }
        Ok(self.code.wide_constant(if is_negative { magnitude.wrapping_neg() } else { magnitude }, ty))
    }

    fn operand(&mut self) -> Parsed<TermId> {
        let (term, ty) = match self.line.rest().bytes().next() {
            Some(b'(') => return self.parenthesised(),
            Some(b'-' | b'0'..=b'9') => return self.constant(),
            Some(b'%') => return self.variable().map(|variable| self.code.read(variable)),
            Some(b'@') => (Term::Address(self.object()?), self.code.target.pointer()),
            _ if self.line.eat("$") => {
                (Term::Condition(ConditionId::from_raw_unchecked(self.line.number()?)), Int::I32)
            }
            _ if let Some(ty) = self.line.word_as(int) => (Term::Convert(self.parenthesised()?), ty),
            _ if self.line.eat("missing") => {
                let ty = self.after(":", |this| this.line.ty())?;
                (Term::Missing(self.code.reasons.push(self.line.string()?)), ty)
            }
            _ if let Some(meaning) = self.line.word_as(meaning) => {
                let ty = self.after(":", |this| this.line.ty())?;
                let name = if self.line.is_at_string() { self.line.string()? } else { String::new() };
                let operands = self.enclosed("(", Self::term, ")")?;
                (Term::Apply(self.code.applications.push((Operation { name, meaning }, operands))), ty)
            }
            _ => return self.line.expected("a term"),
        };
        Ok(self.code.add_term(term, ty))
    }
}
