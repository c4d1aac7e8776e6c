//! Prints code. Parsing the text gives code with the same meaning, which prints the same.

use super::spelling::{BYTE_ORDERS, EFFECTS, ORIGINS, PASSED, SEMANTICS, is_word_byte, meaning_word};
use crate::code::{Access, Code, Instruction, ObjectId, Passed, Pc, Storage, Term, TermId, VarId};
use index_vec::{IndexVec, index_vec};
use katdiff_base::deeper;
use rustc_hash::FxHashMap;
use std::fmt::{self, Display, Formatter};

/// A function in the text form. [`Code::listing`] makes one.
pub struct Listing<'a> {
    code: &'a Code,
    name: &'a str,
    /// The spelling of each variable, which is empty for a temporary that nothing mentions.
    variables: IndexVec<VarId, String>,
    objects: IndexVec<ObjectId, String>,
    /// For each instruction, the first from it on that is printed. A jump to the next line is not.
    landings: IndexVec<Pc, Pc>,
    /// The printed instructions that others jump to, in ascending order.
    labels: Vec<Pc>,
}

fn quoted(text: impl AsRef<[u8]>) -> String {
    format!("\"{}\"", text.as_ref().escape_ascii())
}

fn identifier(name: &str) -> String {
    let is_plain = name.bytes().all(is_word_byte) && name.starts_with(|first: char| !first.is_ascii_digit());
    if is_plain { name.into() } else { quoted(name) }
}

/// Numbers the names that are empty, and gives a suffix to each that has been used before.
fn unique<'a>(counts: &mut FxHashMap<&'a str, usize>, sigil: char, name: &'a str) -> String {
    match (name, *counts.entry(name).and_modify(|count| *count += 1).or_default()) {
        ("", count) => format!("{sigil}{count}"),
        (_, 0) => format!("{sigil}{}", identifier(name)),
        (_, count) => format!("{sigil}{}.{count}", identifier(name)),
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// Puts a space between the parts that are not empty.
fn spaced(parts: &[&str]) -> String {
    parts.iter().copied().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn size_clause(size: Option<u64>) -> String {
    size.map_or(String::new(), |size| format!("size {size}"))
}

/// A keyword and a text, unless the text is the one that the parser assumes without them.
fn clause(keyword: &str, text: &str, default: &str) -> String {
    if text == default { String::new() } else { format!("{keyword} {}", quoted(text)) }
}

impl Code {
    /// The text form of valid code, as a function with this name.
    pub fn listing<'a>(&'a self, name: &'a str) -> Listing<'a> {
        let mut is_shown: IndexVec<VarId, bool> = self.variables.iter().map(|each| !each.name.is_empty()).collect();
        let mut landings: IndexVec<Pc, Pc> = self.instructions.indices().collect();
        let mut labels = Vec::new();
        for (pc, (instruction, _)) in self.instructions.iter_enumerated().rev() {
            self.reads(pc).iter().chain(instruction.results()).for_each(|&variable| is_shown[variable] = true);
            match *instruction {
                Instruction::Trap(variable, _) => is_shown[variable] = true,
                Instruction::Jump(target) if target > pc && landings[target] == landings[pc + 1] => {
                    landings[pc] = landings[target]
                }
                _ => instruction.clone().targets_mut(|target| labels.push(*target)),
            }
        }
        labels.iter_mut().for_each(|label| *label = landings[*label]);
        labels.sort_unstable();
        labels.dedup();
        let (mut variables, mut counts) = (index_vec![String::new(); self.variables.len()], FxHashMap::default());
        for variable in self.parameters.iter().copied().chain(self.variables.indices().filter(|&each| is_shown[each])) {
            if variables[variable].is_empty() {
                variables[variable] = unique(&mut counts, '%', &self.variables[variable].name);
            }
        }
        counts.clear();
        let objects = self.objects.iter().map(|object| unique(&mut counts, '@', &object.name)).collect();
        Listing { code: self, name, variables, objects, landings, labels }
    }
}

impl Listing<'_> {
    fn label(&self, target: Pc) -> String {
        format!("L{}", self.labels.partition_point(|&label| label < self.landings[target]))
    }

    fn declared(&self, variable: VarId) -> String {
        format!("{}: {}", self.variables[variable], self.code.variables[variable].ty)
    }

    /// There is no precedence, so an operand that has an operator of its own is put in parentheses.
    fn operand(&self, id: TermId) -> String {
        if matches!(self.code.term(id).0, Term::Binary(..)) { format!("({})", self.term(id)) } else { self.term(id) }
    }

    fn term(&self, id: TermId) -> String {
        let (term, ty) = self.code.term(id);
        deeper(|| match term {
            Term::Constant(value) if ty.number(value) > 0xffff => format!("{value:#x}{ty}"),
            Term::Constant(value) => format!("{}{ty}", ty.number(value)),
            Term::Variable(variable) => self.variables[variable].clone(),
            Term::Missing(reason) => format!("missing:{ty} {}", quoted(&self.code.reasons[reason])),
            Term::Convert(operand) => format!("{ty}({})", self.term(operand)),
            Term::Binary(operator, left, right) => {
                format!("{} {} {}", self.operand(left), operator.symbol(), self.operand(right))
            }
            Term::Address(object) => self.objects[object].clone(),
            Term::Apply(index) => {
                let (operation, operands) = &self.code.applications[index];
                let head = format!("{}:{ty}{}", meaning_word(operation.meaning), clause("", &operation.name, ""));
                format!("{head}({})", list(operands.iter().map(|&operand| self.term(operand))))
            }
            Term::Condition(index) => format!("${index}"),
        })
    }

    fn passed(&self, (term, passed): (TermId, Passed)) -> String {
        spaced(&[PASSED.word(passed), &self.term(term)])
    }

    fn access(&self, access: &Access) -> String {
        let blob = access.blob.as_ref().map(|(name, size)| spaced(&["blob", &quoted(name), &size_clause(*size)]));
        let whole = access.whole.map(|whole| format!("whole {}", self.operand(whole)));
        spaced(&[&format!("[{}]", self.term(access.address)), &blob.unwrap_or_default(), &whole.unwrap_or_default()])
    }

    fn instruction(&self, instruction: &Instruction) -> String {
        let (term, variable) = (|id: &TermId| self.term(*id), |id: &VarId| self.variables[*id].clone());
        let arms = |[no, yes]: &[Pc; 2]| format!("{}, {}", self.label(*yes), self.label(*no));
        match instruction {
            Instruction::Assign(target, value) => format!("{} = {}", variable(target), term(value)),
            Instruction::Unset(target) => format!("unset {}", variable(target)),
            Instruction::Load(target, access) => format!("{} = load {}", variable(target), self.access(access)),
            Instruction::Store(access, value) => format!("store {}, {}", term(value), self.access(access)),
            Instruction::Begin(slot) => format!("begin {}", self.objects[*slot]),
            Instruction::End(slot) => format!("end {}", self.objects[*slot]),
            Instruction::Order(marker) => format!("order {marker:?}"),
            Instruction::Escape(address) => format!("escape {}", term(address)),
            Instruction::Trap(result, cond) => format!("trap {} if {}", variable(result), term(cond)),
            Instruction::Call(call) => {
                let arguments = list(call.arguments.iter().map(|&argument| self.passed(argument)));
                spaced(&[
                    &list(call.results.iter().map(variable)),
                    if call.results.is_empty() { "call" } else { "= call" },
                    EFFECTS.word(call.effect),
                    &format!("{}({arguments})", self.operand(call.callee)),
                    &clause("name", &call.name, self.code.object_name(call.callee)),
                    &clause("kinds", &call.kinds, ""),
                ])
            }
            Instruction::Jump(target) => format!("jump {}", self.label(*target)),
            Instruction::Branch(cond, targets) => format!("br {}, {}", term(cond), arms(targets)),
            Instruction::Switch(value, cases, default) => {
                let cases = cases.iter().map(|&(low, high, target)| {
                    let range = if low == high { low.to_string() } else { format!("{low} to {high}") };
                    format!("{range}: {}", self.label(target))
                });
                format!("switch {}, {} [{}]", term(value), self.label(*default), list(cases))
            }
            Instruction::Return(None) => "return".into(),
            Instruction::Return(Some(value)) => format!("return {}", self.passed(*value)),
            Instruction::Stuck(reason) => format!("stuck {}", quoted(&self.code.reasons[*reason])),
            Instruction::Select(target, number) => format!("{} = select {}", variable(target), term(number)),
            Instruction::Act(number) => format!("act {}", term(number)),
            Instruction::Test(number, targets) => format!("test {}, {}", term(number), arms(targets)),
            Instruction::Reject => "reject".into(),
        }
    }

    fn declarations(&self, f: &mut Formatter) -> fmt::Result {
        let code = self.code;
        writeln!(f, "  target {} {}", code.target.pointer_bits, BYTE_ORDERS.word(code.target.byte_order))?;
        writeln!(f, "  semantics {}\n  origin {}", SEMANTICS.word(code.semantics), ORIGINS.word(code.origin))?;
        if code.byte_arguments {
            writeln!(f, "  byte_arguments")?;
        }
        for (object, name) in code.objects.iter().zip(&self.objects) {
            let (keyword, detail, usual_key) = match &object.storage {
                Storage::Slot(size) => ("slot", size_clause(*size), ""),
                Storage::Global(size) => ("global", size_clause(*size), &*object.name),
                Storage::Undeclared => ("undeclared", String::new(), &*object.name),
                Storage::Constant(bytes) => ("constant", bytes.as_ref().map(quoted).unwrap_or_default(), &*object.name),
            };
            writeln!(f, "  {}", spaced(&[keyword, name, &detail, &clause("key", &object.key, usual_key)]))?;
        }
        let is_local = |each: &VarId| !self.variables[*each].is_empty() && !code.parameters.contains(each);
        for line in code.variables.indices().filter(is_local).collect::<Vec<_>>().chunks(8) {
            writeln!(f, "  var {}", list(line.iter().map(|&variable| self.declared(variable))))?;
        }
        for (index, condition) in code.conditions.iter_enumerated() {
            let ([no, yes], setting) = (condition.arms.map(|arm| self.term(arm)), quoted(&condition.setting));
            writeln!(f, "  condition ${index} = {setting} here {}, {yes}, {no}", u8::from(condition.holds_here))?;
        }
        Ok(())
    }
}

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (code, mut file) = (self.code, "");
        let parameters = list(code.parameters.iter().map(|&parameter| self.declared(parameter)));
        writeln!(f, "function {}({parameters}) {{", identifier(self.name))?;
        self.declarations(f)?;
        for (pc, (instruction, line)) in code.instructions.iter_enumerated().filter(|at| self.landings[at.0] == at.0) {
            if std::mem::replace(&mut file, code.file(pc)) != file {
                writeln!(f, "  file {}", quoted(file))?;
            }
            if self.labels.binary_search(&pc).is_ok() {
                writeln!(f, "{}:", self.label(pc))?;
            }
            match (self.instruction(instruction), line, code.notes.get(&pc).map(quoted)) {
                (text, 0, None) => writeln!(f, "  {text}")?,
                (text, _, None) => writeln!(f, "  {text:<60} !{line}")?,
                (text, _, Some(note)) => writeln!(f, "  {text:<60} !{line} {note}")?,
            }
        }
        code.data.iter().try_for_each(|range| writeln!(f, "  data {:#x} to {:#x}", range.start, range.end))?;
        code.constants.iter().try_for_each(|(start, bytes)| writeln!(f, "  rodata {start:#x} {}", quoted(bytes)))?;
        writeln!(f, "}}")
    }
}
