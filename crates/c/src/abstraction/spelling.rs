//! What the tokens of one version of a function say: names for its parts, and their effects.

use crate::read::Parsed;
use crate::read::declared::Role;
use crate::read::tokens::Tokens;
use crate::syntax::{Expr, ExprId, Function, Operator, Part, Storage};
use crate::{FunctionRef, Settings};
use rustc_hash::{FxHashMap, FxHashSet};

const PURE_BUILTINS: [&str; 6] =
    ["offsetof", "Alignof", "alignof", "__builtin_expect", "__builtin_constant_p", "__builtin_types_compatible_p"];

const END_THE_RUN: [&str; 12] = [
    "exit",
    "_exit",
    "_Exit",
    "quick_exit",
    "abort",
    "errx",
    "longjmp",
    "siglongjmp",
    "pthread_exit",
    "thrd_exit",
    "__builtin_trap",
    "__builtin_unreachable",
];

pub(super) struct Spelling<'a> {
    pub source: FunctionRef<'a>,
    pub tokens: Tokens<'a>,
    pub parsed: &'a Parsed,
    pub function: &'a Function,
    pub only_tested: Vec<bool>,
    volatile: &'a FxHashSet<u32>,
    pure: &'a [String],
    variables: Vec<String>,
}

/// A name for each variable. Equal tokens must mean the same thing wherever they stand, so
/// variables that share a name and are not interchangeable get marks.
fn distinct_names(function: &Function) -> Vec<String> {
    let globals: FxHashSet<&str> = function
        .parts()
        .filter_map(|part| match part {
            Part::Expr(id) if let Expr::Global(name) = &function[id] => Some(name.as_str()),
            _ => None,
        })
        .collect();
    let mut declarations: FxHashMap<&str, FxHashSet<&str>> = FxHashMap::default();
    function
        .variables
        .iter()
        .for_each(|variable| _ = declarations.entry(&variable.name).or_default().insert(&variable.declaration));
    let mut statics: FxHashMap<&str, u32> = FxHashMap::default();
    let names = function.variables.iter().map(|variable| {
        let mut name = variable.name.clone();
        match variable.hides + u32::from(globals.contains(name.as_str())) {
            0 => {}
            depth => name += &format!("'{depth}"),
        }
        if declarations[variable.name.as_str()].len() > 1 {
            name += &format!("{{{}}}", variable.declaration);
        }
        if variable.storage == Storage::Static {
            let count = statics.entry(&variable.name).and_modify(|count| *count += 1).or_insert(1);
            name += &if *count > 1 { format!("#{count}") } else { String::new() };
        }
        name
    });
    names.collect()
}

impl<'a> Spelling<'a> {
    pub fn new(source: FunctionRef<'a>, parsed: &'a Parsed, settings: &'a Settings) -> Self {
        let function = &parsed.function;
        Spelling {
            source,
            tokens: source.tokens(),
            only_tested: super::flags::only_tested(function),
            parsed,
            function,
            volatile: source.source.volatile_names(),
            pure: &settings.pure,
            variables: distinct_names(function),
        }
    }

    pub fn variable(&self, variable: u32) -> &str {
        &self.variables[variable as usize]
    }

    /// Its tokens, without parentheses around the whole.
    pub fn part(&self, part: Part) -> String {
        let tokens = &self.function.origin(part).tokens;
        let (mut start, mut end) = (tokens.start as usize, tokens.end as usize);
        while self.tokens.text(start) == "("
            && self.tokens.text(start + 1) != "{"
            && self.tokens.skip_group(start) == end
        {
            (start, end) = (start + 1, end - 1);
        }
        self.tokens.join_with(start..end, |at, text| match self.parsed.locals.get(&(at as u32)) {
            Some(&variable) => *text += self.variable(variable),
            None => *text += self.tokens.text(at),
        })
    }

    pub fn expr(&self, id: ExprId) -> String {
        match self.function[id] {
            Expr::Assign(None, target, value) => format!("{} = {}", self.part(Part::Expr(target)), self.operand(value)),
            _ => self.part(Part::Expr(id)),
        }
    }

    /// As the right side of an assignment.
    pub fn operand(&self, id: ExprId) -> String {
        let text = self.part(Part::Expr(id));
        if matches!(self.function[id], Expr::Comma(..)) { format!("({text})") } else { text }
    }

    pub fn comparison(&self, left: ExprId, operator: Operator, right: ExprId) -> String {
        let [left, right] = [left, right].map(|id| {
            let is_loose = match self.function[id] {
                Expr::Binary(inner, ..) => {
                    inner.compares() || matches!(inner, Operator::BitAnd | Operator::BitXor | Operator::BitOr)
                }
                ref other => matches!(
                    other,
                    Expr::And(..) | Expr::Or(..) | Expr::Choose(..) | Expr::Comma(..) | Expr::Assign(..)
                ),
            };
            if is_loose { format!("({})", self.expr(id)) } else { self.expr(id) }
        });
        format!("{left} {} {right}", operator.symbol())
    }

    pub fn case(&self, subject: ExprId, value: ExprId) -> String {
        match self.function[value] {
            Expr::Number(0, _) => self.is_zero(subject),
            _ => self.comparison(subject, Operator::Equal, value),
        }
    }

    pub fn is_zero(&self, subject: ExprId) -> String {
        format!("!({})", self.expr(subject))
    }

    /// Whether evaluating it twice, with no action between, might not be the same as once.
    pub fn has_effects(&self, id: ExprId) -> bool {
        let tokens = self.function.origin(Part::Expr(id)).tokens.clone();
        let is_evaluated = |part| !matches!(part, Part::Expr(id) if matches!(self.function[id], Expr::SizeOf(_)));
        tokens.into_iter().any(|at| self.volatile.contains(&self.tokens.all[at as usize].text))
            || self.function.walk(Part::Expr(id), is_evaluated).any(|part| match part {
                Part::Expr(id) if matches!(self.function[id], Expr::Call(..)) => !self
                    .function
                    .callee(id)
                    .is_some_and(|name| PURE_BUILTINS.contains(&name) || self.pure.iter().any(|pure| pure == name)),
                // The tree does not show what is inside a type or a built-in.
                Part::Expr(id) if matches!(&self.function[id], Expr::Opaque(_, operands) if operands.is_empty()) => {
                    self.function.origin(part).tokens.clone().any(|at| self.tokens.may_have_effect(at as usize))
                }
                Part::Expr(id) => matches!(self.function[id], Expr::Assign(..) | Expr::Step(..)),
                Part::Stmt(_) => true,
            })
    }

    /// A number, or a name in capitals that is not declared as a variable.
    pub fn is_constant(&self, id: ExprId) -> bool {
        let is_variable = |name: &str| self.source.source.roles(name).any(|role| role == Role::Variable);
        self.function.constant(id).is_some()
            || matches!(&self.function[id], Expr::Global(name) if !name.contains(char::is_lowercase) && !is_variable(name))
                && !self.has_effects(id)
    }

    /// The variable of an assignment, if reading it afterwards gives the assignment's value.
    pub fn assigned_variable(&self, id: ExprId) -> Option<ExprId> {
        let Expr::Assign(_, target, _) = self.function[id] else { return None };
        (matches!(self.function[target], Expr::Local(_) | Expr::Global(_)) && !self.has_effects(target))
            .then_some(target)
    }

    /// Whether it is a call that does not return. Under finite traces a run that ends so must count.
    pub fn ends_the_run(&self, id: ExprId) -> bool {
        let (file, Some(name)) = (self.source.source, self.function.callee(id)) else { return false };
        file.roles(name).any(|role| matches!(role, Role::Function { returns: false, .. }))
            || END_THE_RUN.contains(&name) && !file.defines_function(name)
    }
}
