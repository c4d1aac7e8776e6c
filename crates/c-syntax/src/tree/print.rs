//! Prints a skeleton as a C file, and any expression as text.

use super::function::Function;
use super::nodes::{Expr, ExprId, Exprs, Part, Stmt, StmtId, Unary};
use crate::types::{CInteger, Type, Types};
use katdiff_base::deeper;
use katdiff_ir::Int;

const USUAL: [(&str, Type); 3] = [("pact", Type::VOID), ("pbool", Type::INT), ("pval", Type::INT)];
/// Deeper code is not indented further, which keeps the text linear in size.
const DEEPEST_INDENT: usize = 40;

/// How tightly an expression binds. Mixed binary operators always get parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Comma,
    Assign,
    Or,
    And,
    Binary,
    Prefix,
    Primary,
}

struct Printer<'a> {
    function: &'a Function,
    types: &'a Types,
    text: String,
    indent: usize,
    /// Whether the text so far is C that needs no declarations.
    is_skeleton: bool,
}

impl Function {
    fn printer<'a>(&'a self, types: &'a Types) -> Printer<'a> {
        Printer { function: self, types, text: String::new(), indent: 0, is_skeleton: true }
    }

    /// A skeleton as a file that compiles alone, with `results` for the functions that it calls and that
    /// return something unusual. `None` if it is no skeleton, as when it has other types than integers.
    pub fn to_c(&self, results: &[(String, Type)]) -> Option<String> {
        let types = Types::default();
        let is_plain = |ty: Type| ty.int().is_some() || ty == Type::VOID;
        let is_simple = |id| match self[id] {
            Expr::Cast(_) | Expr::Number(_) => is_plain(self.ty(id)),
            Expr::Member(..) | Expr::Field(..) | Expr::Size(_) => false,
            _ => true,
        };
        let is_declarable = |part| !matches!(part, Part::Stmt(id) if matches!(self[id], Stmt::Declare(variable, _) if !is_plain(self.variables[variable as usize].ty)));
        (is_plain(self.returns)
            && self.exprs_in(Part::Stmt(self.body)).all(is_simple)
            && self.parts().all(is_declarable))
        .then_some(())?;
        let mut printer = self.printer(&types);
        let usual = USUAL.into_iter().filter(|(name, _)| results.iter().all(|(other, _)| other != name));
        for (name, result) in usual.chain(results.iter().map(|(name, result)| (name.as_str(), *result))) {
            let prototype = format!("{} {name}(int);\n", result.int().map_or("void", Int::spelling));
            printer.put(if name == "pexit" { "_Noreturn " } else { "" });
            printer.put(if name == "assert" { "#include <assert.h>\n" } else { &prototype });
        }
        let returns = printer.spelling(self.returns);
        printer.text += &format!("\n{returns} {}(void) ", self.name);
        printer.braced(self.body);
        printer.text.push('\n');
        printer.is_skeleton.then_some(printer.text)
    }

    /// An expression as a person would read it, on one line.
    pub fn spelled(&self, id: ExprId, types: &Types) -> String {
        let mut printer = self.printer(types);
        printer.whole(id);
        printer.text.split('\n').map(str::trim_start).collect::<Vec<_>>().join(" ")
    }
}

impl Printer<'_> {
    fn put(&mut self, text: &str) -> &mut Self {
        self.text += text;
        self
    }

    fn new_line(&mut self, indent: usize) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("  ", indent.min(DEEPEST_INDENT)));
    }

    fn spelling(&self, ty: Type) -> String {
        ty.int().map_or_else(|| self.types.spelling(ty), |int| int.spelling().into())
    }

    fn braced(&mut self, id: StmtId) -> &mut Self {
        let function = self.function;
        // Inner blocks need braces only to end the scope of a declaration.
        let declares = |items: &[StmtId]| {
            items.iter().any(|&item| matches!(function[item], Stmt::Declare(..) | Stmt::Sequence(_)))
        };
        let (mut pending, mut items) = (vec![id], Vec::new());
        while let Some(item) = pending.pop() {
            match function[item] {
                Stmt::Block(inner) if item == id || !declares(&function[inner]) => {
                    pending.extend(function[inner].iter().rev())
                }
                Stmt::Sequence(inner) => pending.extend(function[inner].iter().rev()),
                _ => items.push(item),
            }
        }
        self.put("{").indent += 1;
        for (index, &item) in items.iter().enumerate() {
            let is_label = matches!(function[item], Stmt::Label(_) | Stmt::Case(..) | Stmt::Default);
            if !(function[item] == Stmt::Empty && self.text.ends_with(':')) {
                self.new_line(self.indent - usize::from(is_label));
            }
            deeper(|| self.stmt(item));
            if is_label && items.get(index + 1).is_none_or(|&next| matches!(function[next], Stmt::Declare(..))) {
                self.put(";");
            }
        }
        self.indent -= 1;
        if !items.is_empty() {
            self.new_line(self.indent);
        }
        self.put("}")
    }

    fn stmt(&mut self, id: StmtId) {
        let function = self.function;
        match &function[id] {
            Stmt::Empty => self.put(";"),
            Stmt::Expr(expr) => self.whole(*expr).put(";"),
            Stmt::Declare(variable, value) => {
                let variable = &self.function.variables[*variable as usize];
                let ty = self.spelling(variable.ty);
                self.put(&ty).put(" ").put(&variable.name);
                if let Some(value) = value {
                    self.put(" = ").expr(*value, Binding::Assign);
                }
                self.put(";")
            }
            Stmt::Block(_) | Stmt::Sequence(_) => self.braced(id),
            Stmt::Only(_, inner) => self.note("if (#if) ").braced(*inner),
            Stmt::If(cond, then, otherwise) => {
                self.put("if (").whole(*cond).put(") ").braced(*then);
                match *otherwise {
                    Some(next) if matches!(self.function[next], Stmt::If(..)) => {
                        deeper(|| self.put(" else ").stmt(next));
                        self
                    }
                    Some(otherwise) => self.put(" else ").braced(otherwise),
                    None => self,
                }
            }
            Stmt::While(cond, body) => self.put("while (").whole(*cond).put(") ").braced(*body),
            Stmt::Do(body, cond) => self.put("do ").braced(*body).put(" while (").whole(*cond).put(");"),
            Stmt::For(cond, step, body) => {
                self.put("for (;").optional(" ", *cond).put(";").optional(" ", *step).put(") ").braced(*body)
            }
            Stmt::Switch(value, body) => self.put("switch (").whole(*value).put(") ").braced(*body),
            Stmt::Case(low, high) => self.put("case ").whole(*low).optional(" ... ", *high).put(":"),
            Stmt::Default => self.put("default:"),
            Stmt::Label(name) => self.put(&function[*name]).put(":"),
            Stmt::Goto(name) => self.put("goto ").put(&function[*name]).put(";"),
            Stmt::Break => self.put("break;"),
            Stmt::Continue => self.put("continue;"),
            Stmt::Return(value) => self.put("return").optional(" ", *value).put(";"),
            Stmt::Opaque(text, _) | Stmt::OpaqueJump(text) => self.note(&function[*text]),
        };
    }

    /// Text that a skeleton cannot have.
    fn note(&mut self, text: &str) -> &mut Self {
        self.is_skeleton = false;
        self.put(text)
    }

    fn list(&mut self, open: &str, items: Exprs, close: &str) -> &mut Self {
        self.put(open);
        for (index, &item) in self.function[items].iter().enumerate() {
            self.put(if index == 0 { "" } else { ", " }).expr(item, Binding::Assign);
        }
        self.put(close)
    }

    fn designated(&mut self, inner: ExprId) -> &mut Self {
        let is_deeper = matches!(self.function[inner], Expr::Field(..) | Expr::Element(..));
        self.put(if is_deeper { "" } else { " = " }).expr(inner, Binding::Assign)
    }

    fn optional(&mut self, before: &str, expr: Option<ExprId>) -> &mut Self {
        match expr {
            Some(expr) => self.put(before).whole(expr),
            None => self,
        }
    }

    fn whole(&mut self, id: ExprId) -> &mut Self {
        self.expr(id, Binding::Comma)
    }

    fn expr(&mut self, id: ExprId, least: Binding) -> &mut Self {
        let binding = match self.function[id] {
            Expr::Comma(..) => Binding::Comma,
            Expr::Assign(..) | Expr::Choose(..) => Binding::Assign,
            Expr::Or(..) => Binding::Or,
            Expr::And(..) => Binding::And,
            Expr::Binary(..) => Binding::Binary,
            Expr::Unary(..) | Expr::Cast(..) | Expr::Step(..) => Binding::Prefix,
            Expr::Number(value) if self.function.ty(id).int().is_some_and(|ty| ty.number(value) < 0) => Binding::Prefix,
            _ => Binding::Primary,
        };
        let parentheses = if binding < least { ["(", ")"] } else { ["", ""] };
        self.put(parentheses[0]);
        deeper(|| self.bare(id));
        self.put(parentheses[1])
    }

    fn bare(&mut self, id: ExprId) {
        let (function, types, ty) = (self.function, self.types, self.function.ty(id));
        match &function[id] {
            Expr::Number(value) => match (ty.int(), ty) {
                (Some(int), _) => self.put(&literal(*value, int)),
                (_, Type::FLOAT) => self.note(&format!("{:?}f", f32::from_bits(*value as u32))),
                _ if ty.is_float() => self.note(&format!("{:?}", f64::from_bits(*value))),
                _ => self.note("NULL"),
            },
            Expr::String(index) => {
                let bytes = &function.strings[*index as usize];
                self.note(&format!("\"{}\"", bytes[..bytes.len() - 1].escape_ascii()).replace("\\'", "'"))
            }
            Expr::Symbol(text) => self.note(&function[*text]),
            Expr::Place(inner) => self.note(if function.ty(*inner).int().is_some() { "__LINE__" } else { "__FILE__" }),
            Expr::Setting(_) => self.note("#if"),
            Expr::Local(variable) => self.put(&self.function.variables[*variable as usize].name),
            Expr::Global(index) => self.put(&function.globals[*index as usize].name),
            Expr::Unary(operator, operand) => {
                let symbol = ["+", "-", "~", "!", "&", "*"][*operator as usize];
                self.put(symbol)
                    .expr(*operand, if *operator == Unary::Not { Binding::Prefix } else { Binding::Primary })
            }
            Expr::Binary(operator, left, right) => {
                self.expr(*left, Binding::Prefix).put(" ").put(operator.symbol()).put(" ").expr(*right, Binding::Prefix)
            }
            Expr::And(left, right) => self.expr(*left, Binding::And).put(" && ").expr(*right, Binding::Binary),
            Expr::Or(left, right) => {
                let least = if matches!(self.function[*left], Expr::Or(..)) { Binding::Or } else { Binding::Binary };
                self.expr(*left, least).put(" || ").expr(*right, Binding::Binary)
            }
            Expr::Choose(cond, then, otherwise) => {
                self.expr(*cond, Binding::Or).put(" ?").optional(" ", *then).put(" : ").expr(*otherwise, Binding::Or)
            }
            Expr::Comma(left, right) => self.whole(*left).put(", ").expr(*right, Binding::Assign),
            Expr::Assign(operator, target, value) => {
                let symbol = operator.map_or("", |operator| operator.symbol());
                self.expr(*target, Binding::Prefix).put(" ").put(symbol).put("= ").expr(*value, Binding::Assign)
            }
            Expr::Step(operator, target, prefix) => {
                let symbol = operator.symbol().repeat(2);
                let (before, after) = if *prefix { (symbol.as_str(), "") } else { ("", symbol.as_str()) };
                self.put(before).expr(*target, Binding::Primary).put(after)
            }
            Expr::Cast(operand) => self.put(&format!("({})", self.spelling(ty))).expr(*operand, Binding::Prefix),
            Expr::Size(of) => self.note(&format!("sizeof({})", types.spelling(*of))),
            Expr::Call(callee, arguments) => self.expr(*callee, Binding::Primary).list("(", *arguments, ")"),
            Expr::Member(object, field) => {
                let mut object = *object;
                while let Expr::Member(outer, anonymous) = function[object]
                    && types[anonymous].name.is_empty()
                {
                    object = outer;
                }
                match function[object] {
                    Expr::Unary(Unary::Dereference, pointer) => self.expr(pointer, Binding::Primary).note("->"),
                    _ => self.expr(object, Binding::Primary).note("."),
                }
                .put(&types[*field].name)
            }
            Expr::Index(base, index) => self.expr(*base, Binding::Primary).note("[").whole(*index).put("]"),
            Expr::Literal(_, value) => self.note(&format!("({})", types.spelling(ty))).whole(*value),
            Expr::Fill(items) => self.note("").list("{", *items, "}"),
            Expr::Field(field, inner) => self.note(".").put(&types[*field].name).designated(*inner),
            Expr::Element(base, offset, inner) => {
                self.note(&format!("[{offset}")).optional(" + ", *base).put("]").designated(*inner)
            }
            Expr::Opaque(text, operands) => self.note(&function[*text]).list("(", *operands, ")"),
            Expr::Block(body) => self.put("(").braced(*body).put(")"),
        };
    }
}

fn literal(value: u64, ty: Int) -> String {
    let ty = ty.promoted();
    let suffix = ["U", "", "ULL", "LL"][usize::from(ty.bits == 64) * 2 + usize::from(ty.signed)];
    match ty.number(value) {
        // The most negative number has no literal of its own type.
        number if number == -(1 << (ty.bits - 1)) => format!("({}{suffix} - 1)", number + 1),
        number => format!("{number}{suffix}"),
    }
}
