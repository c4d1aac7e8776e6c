//! Prints a program as C, and decides where its variables are declared.

use crate::functions::effects::{VarSet, address_taken, bit};
use crate::functions::tree::*;
use crate::functions::types::*;

/// What every program may use. With this in front, its functions are a translation unit.
pub const DECLARATIONS: &str = include_str!("declarations.h");

pub fn functions(program: &Program) -> String {
    let all = program.functions.iter().enumerate().rev();
    all.map(|(index, function)| {
        format!("\n{}{}", if index == 0 { "" } else { "static " }, definition(program, function))
    })
    .collect()
}

pub fn definition(program: &Program, function: &Function) -> String {
    let mentions = Mentions::of(&function.body);
    let declared = function.parameters.iter().fold(0, |set, &var| set | bit(var));
    let long_lived = address_taken(&function.body);
    let mut printer = Printer { program, mentions, declared, long_lived, text: String::new(), depth: 0 };
    printer.block(&function.body);
    let mut text = format!("{} {{\n", signature(program, function, &function.name));
    for var in printer.mentions.vars().filter(|&var| printer.declared & bit(var) == 0) {
        let name = program.name(var);
        text += &match program.role(var) {
            Role::Global => continue,
            Role::Aggregate if var.ty == NODE => format!("    struct node {name} = {{1, 2}};\n"),
            Role::Aggregate => format!("    int {name}[8] = {{3, 1, 4}};\n"),
            _ => format!("    {};\n", var.ty.declare(name)),
        };
    }
    text + &printer.text + "}\n"
}

pub fn signature(program: &Program, function: &Function, name: &str) -> String {
    let parameters: Vec<_> = function.parameters.iter().map(|&var| var.ty.declare(program.name(var))).collect();
    let list = if parameters.is_empty() { "void".to_owned() } else { parameters.join(", ") };
    format!("{}({list})", function.returns.declare(name))
}

const ASSIGNMENT: u8 = 1;
const CONDITIONAL: u8 = 2;
const UNARY: u8 = 13;
const POSTFIX: u8 = 14;

fn precedence(operator: &str) -> u8 {
    match operator {
        "||" => 3,
        "&&" => 4,
        "|" => 5,
        "^" => 6,
        "&" => 7,
        "==" | "!=" => 8,
        "<" | "<=" | ">" | ">=" => 9,
        "<<" | ">>" => 10,
        "+" | "-" => 11,
        _ => 12,
    }
}

fn suffix(ty: Type) -> &'static str {
    match ty {
        UINT => "u",
        LONG => "L",
        FLOAT => "f",
        _ => "",
    }
}

struct Printer<'a> {
    program: &'a Program,
    mentions: Mentions,
    declared: VarSet,
    /// A callee may keep their address, so they must live until the function returns.
    long_lived: VarSet,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, line: &str) {
        self.text.extend(std::iter::repeat_n("    ", self.depth));
        self.text += line;
        self.text.push('\n');
    }

    fn block(&mut self, block: &[Stmt]) {
        self.depth += 1;
        let mut start = String::new();
        for (at, stmt) in block.iter().enumerate() {
            let Stmt::Do(expr) = stmt else {
                self.compound(stmt, &std::mem::take(&mut start));
                continue;
            };
            let starts_for = stmt.assigned_var().is_some_and(|var| self.program.role(var) == Role::Counter)
                && matches!(block.get(at + 1), Some(Stmt::Loop(Loop { step: Some(_), .. })));
            let scope = if starts_for { &block[at..at + 2] } else { &block[at..] };
            let text = self.declaration(scope).unwrap_or_else(|| self.full(expr));
            if starts_for {
                start = text;
            } else {
                self.line(&format!("{text};"));
            }
        }
        self.depth -= 1;
    }

    /// The first statement as a declaration, if it sets a variable that is used only in this scope.
    fn declaration(&mut self, scope: &[Stmt]) -> Option<String> {
        let (place, value) = scope[0].as_assignment()?;
        let var = place.var()?;
        let variable = &self.program.variables[var.id];
        let is_free = variable.role != Role::Global && (self.declared | self.long_lived) & bit(var) == 0;
        (variable.is_declared_late && is_free && Mentions::of(scope).count(var) == self.mentions.count(var)).then(
            || {
                self.declared |= bit(var);
                format!("{} = {}", var.ty.declare(&variable.name), self.full(value))
            },
        )
    }

    fn braced(&mut self, opening: &str, body: &[Stmt], closing: &str) {
        self.line(&format!("{opening} {{"));
        self.block(body);
        self.line(&format!("}}{closing}"));
    }

    fn compound(&mut self, stmt: &Stmt, start: &str) {
        let head = stmt.heads().next().map(|head| self.full(head)).unwrap_or_default();
        match stmt {
            Stmt::Do(_) => self.line(&format!("{head};")),
            Stmt::If(_, then, otherwise) => {
                self.line(&format!("if ({head}) {{"));
                self.block(then);
                let mut rest = otherwise;
                while let [Stmt::If(test, then, otherwise)] = &rest[..] {
                    self.line(&format!("}} else if ({}) {{", self.full(test)));
                    self.block(then);
                    rest = otherwise;
                }
                if rest.is_empty() { self.line("}") } else { self.braced("} else", rest, "") }
            }
            Stmt::Loop(Loop { step: Some(step), body, .. }) => {
                self.braced(&format!("for ({start}; {head}; {})", self.full(step)), body, "");
            }
            Stmt::Loop(Loop { tests_first: true, body, .. }) => self.braced(&format!("while ({head})"), body, ""),
            Stmt::Loop(Loop { body, .. }) => self.braced("do", body, &format!(" while ({head});")),
            Stmt::Switch(_, cases) => {
                self.line(&format!("switch ({head}) {{"));
                for Case { values, body } in cases {
                    let labels: Vec<_> = values.iter().map(|value| format!("case {value}:")).collect();
                    self.braced(&if values.is_empty() { "default:".to_owned() } else { labels.join(" ") }, body, "");
                }
                self.line("}");
            }
            Stmt::Break => self.line("break;"),
            Stmt::Continue => self.line("continue;"),
            Stmt::Goto(label) => self.line(&format!("goto label{label};")),
            Stmt::Label(label) => self.line(&format!("label{label}:;")),
            Stmt::Return(None) => self.line("return;"),
            Stmt::Return(Some(_)) => self.line(&format!("return {head};")),
        }
    }

    fn full(&self, expr: &Expr) -> String {
        self.operand(expr, ASSIGNMENT)
    }

    fn operand(&self, expr: &Expr, least: u8) -> String {
        let arg = |at: usize, least: u8| self.operand(&expr.args[at], least);
        let call = |name: &str| {
            let args: Vec<_> = expr.args.iter().map(|arg| self.full(arg)).collect();
            (POSTFIX, format!("{name}({})", args.join(", ")))
        };
        let (level, text) = match expr.op {
            Op::Integer(value, ty) => (if value < 0 { UNARY } else { POSTFIX }, format!("{value}{}", suffix(ty))),
            Op::Hex(value, ty) => (POSTFIX, format!("{value:#x}{}", suffix(ty))),
            Op::Real(digits, ty) => (POSTFIX, format!("{digits}{}", suffix(ty))),
            Op::Null(_) => (POSTFIX, "0".to_owned()),
            Op::Var(var) => (POSTFIX, self.program.name(var).to_owned()),
            Op::Deref => (UNARY, format!("*{}", arg(0, UNARY))),
            Op::Address => (UNARY, format!("&{}", arg(0, UNARY))),
            Op::Index => (POSTFIX, format!("{}[{}]", arg(0, POSTFIX), arg(1, ASSIGNMENT))),
            Op::Field(name, _) if expr.args[0].op == Op::Address => {
                (POSTFIX, format!("{}.{name}", self.operand(&expr.args[0].args[0], POSTFIX)))
            }
            Op::Field(name, _) => (POSTFIX, format!("{}->{name}", arg(0, POSTFIX))),
            Op::Cast(ty) => (UNARY, format!("({}){}", ty.declare(""), arg(0, UNARY))),
            // Two minus signs in a row would be a decrement.
            Op::Unary("-") => (UNARY, format!("-{}", arg(0, POSTFIX))),
            Op::Unary(operator) | Op::Prefix(operator) => (UNARY, format!("{operator}{}", arg(0, UNARY))),
            Op::Postfix(operator) => (POSTFIX, format!("{}{operator}", arg(0, POSTFIX))),
            Op::Binary(operator) => {
                let level = precedence(operator);
                (level, format!("{} {operator} {}", arg(0, level), arg(1, level + 1)))
            }
            Op::Choose => {
                let arms = [1, 2].map(|at| arg(at, CONDITIONAL));
                (CONDITIONAL, format!("{} ? {}", arg(0, CONDITIONAL + 1), arms.join(" : ")))
            }
            Op::Assign(operator) => (ASSIGNMENT, format!("{} {operator}= {}", arg(0, UNARY), arg(1, ASSIGNMENT))),
            Op::External(name, _) => call(name),
            Op::Static(index, _) => call(&self.program.functions[index].name),
        };
        if level < least { format!("({text})") } else { text }
    }
}
