//! Writes out a function as one configuration has it, with all that tells it from another.

use katdiff_c_syntax::tree::{Expr, ExprId, Function, Part, Stmt, StmtId};
use katdiff_c_syntax::types::Type;
use katdiff_c_syntax::{Alone, Digest, PresenceCondition, Unit};

pub struct Outline<'a> {
    pub unit: &'a Unit,
    pub function: &'a Function,
    /// Answers each setting by its text.
    pub configuration: &'a dyn Fn(&str) -> bool,
}

pub fn read(text: &str) -> Unit {
    Unit::read("f.c", text, &Alone).unwrap_or_else(|error| panic!("{error} in {text}"))
}

/// The last function of a text that is read without a fault or an obstacle.
#[track_caller]
pub fn understood<'a>(unit: &'a Unit, text: &str) -> &'a Function {
    let function = unit.functions.last().unwrap_or_else(|| panic!("no function in {text}: {:?}", unit.faults));
    let is_read = unit.faults.is_empty() && function.fault.is_none() && function.obstacles.is_empty();
    assert!(is_read, "{text}: {:?} {:?} {:?}", unit.faults, function.fault, function.obstacles);
    function
}

/// The statements of the last function, as a person would read them.
#[track_caller]
pub fn statements(text: &str) -> String {
    let unit = read(text);
    let function = understood(&unit, text);
    let each = function.parts().filter_map(|part| match part {
        Part::Stmt(id) => match function[id] {
            Stmt::Expr(value) | Stmt::Return(Some(value)) | Stmt::If(value, ..) => {
                let is_last =
                    |id| function.callee(id).and_then(|callee| callee.traits).is_some_and(|t| t.does_not_return);
                let end = if function.exprs_in(Part::Expr(value)).any(is_last) { " ends" } else { "" };
                Some(function.spelled(value, &unit.types) + end)
            }
            Stmt::Declare(variable, _) => {
                let variable = &function.variables[variable as usize];
                Some(unit.types.declaration(variable.ty, variable.name.clone()))
            }
            Stmt::Opaque(text, _) => Some(format!("`{}`", &function[text])),
            _ => None,
        },
        Part::Expr(_) => None,
    });
    each.collect::<Vec<_>>().join("; ")
}

impl Outline<'_> {
    pub fn holds(&self, mut when: PresenceCondition) -> bool {
        while let Some((setting, arms)) = self.unit.conditions.split(when) {
            when = arms[usize::from((self.configuration)(&setting.text))];
        }
        when == PresenceCondition::ALWAYS
    }

    pub fn whole(&self) -> String {
        let Function { returns, traits, variables, body, .. } = self.function;
        let parameters = variables.iter().take_while(|each| each.storage == katdiff_c_syntax::tree::Storage::Parameter);
        let parameters: Vec<_> = parameters.map(|each| self.ty(each.ty)).collect();
        format!("{} {parameters:?} {traits:?} {}", self.ty(*returns), self.stmt(*body))
    }

    fn ty(&self, ty: Type) -> String {
        self.unit.types.spelling(ty)
    }

    fn setting(&self, id: ExprId) -> Option<bool> {
        if let Expr::Setting(when) = self.function[id] { Some(self.holds(when)) } else { None }
    }

    fn inside(&self, part: Part) -> String {
        let each = |part| match part {
            Part::Expr(id) => self.expr(id),
            Part::Stmt(id) => self.stmt(id),
        };
        self.function.children(part).into_iter().map(each).collect()
    }

    fn expr(&self, id: ExprId) -> String {
        let (function, unit) = (self.function, self.unit);
        let kind = match function[id] {
            Expr::Choose(cond, Some(then), otherwise) if let Some(holds) = self.setting(cond) => {
                let chosen = if holds { then } else { otherwise };
                // The readings of a condition are joined as truths.
                return self.expr(match function[chosen] {
                    Expr::Cast(value) if function.ty(chosen) == Type::BOOL => value,
                    _ => chosen,
                });
            }
            Expr::Local(variable) => function.variables[variable as usize].name.clone(),
            Expr::Member(_, field) | Expr::Field(field, _) => unit.types[field].name.to_string(),
            Expr::Binary(operator, ..) | Expr::Assign(Some(operator), ..) => {
                format!("{:?} {operator:?}", std::mem::discriminant(&function[id]))
            }
            _ if function.children(Part::Expr(id)).is_empty() => {
                let digest = function.digest(id, &unit.types, &unit.conditions, &|_| Digest::default());
                format!("{} {}", function.spelled(id, &unit.types), &digest.to_string()[..6])
            }
            Expr::Opaque(name, _) => function[name].into(),
            other => format!("{other:?}")
                .split("ExprId")
                .next()
                .unwrap()
                .split(['0', '1', '2', '3', '4', '5', '6', '7', '8', '9'])
                .next()
                .unwrap()
                .into(),
        };
        format!("({kind}: {} {})", self.ty(function.ty(id)), self.inside(Part::Expr(id)))
    }

    fn stmt(&self, id: StmtId) -> String {
        let function = self.function;
        let kind = match function[id] {
            Stmt::Sequence(_) => return self.inside(Part::Stmt(id)),
            Stmt::Only(when, inner) => return if self.holds(when) { self.stmt(inner) } else { String::new() },
            Stmt::If(cond, then, otherwise) => {
                let (setting, cond) = match function[cond] {
                    Expr::And(first, rest) if self.setting(first).is_some() => (self.setting(first), Some(rest)),
                    _ => (self.setting(cond), self.setting(cond).is_none().then_some(cond)),
                };
                let otherwise = || otherwise.map(|each| self.stmt(each)).unwrap_or_default();
                return match (setting, cond) {
                    (Some(false), _) => otherwise(),
                    (_, None) => self.stmt(then),
                    (_, Some(cond)) => format!("[if {} {} else {}]\n", self.expr(cond), self.stmt(then), otherwise()),
                };
            }
            Stmt::Declare(variable, _) => {
                let variable = &function.variables[variable as usize];
                format!("{} {} {:?}", self.ty(variable.ty), variable.name, variable.decoration)
            }
            Stmt::Label(name) => format!("{}:", &function[name]),
            Stmt::Goto(name) | Stmt::Opaque(name, _) => function[name].into(),
            other => format!("{other:?}").split('(').next().unwrap().into(),
        };
        format!("[{kind} {}]\n", self.inside(Part::Stmt(id)))
    }
}
