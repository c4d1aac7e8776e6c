//! Defines what an ordinary program uses and lacks: its callees, and the objects of other files.

use super::program::{quoted, reference, symbol};
use super::shapes::Shape;
use katdiff_c_syntax::Unit;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Part};
use katdiff_c_syntax::types::{Type, Types};
use std::collections::BTreeMap;

/// For an object whose type does not tell.
const UNKNOWN_SIZE: u64 = 1 << 16;

/// A name at file scope.
struct Global {
    /// `None` for a function.
    size: Option<u64>,
    is_system: bool,
    is_defined: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Callee {
    pub number: usize,
    /// How many of its arguments' parts are declared.
    pub declared: usize,
}

pub(super) struct StandIns<'a> {
    pub text: String,
    globals: BTreeMap<&'a str, Global>,
    /// By how the callee is spelled, a call.
    calls: BTreeMap<String, (&'a Function, &'a Types, ExprId)>,
    callees: BTreeMap<String, Callee>,
    references: BTreeMap<&'a str, String>,
}

impl<'a> StandIns<'a> {
    pub fn new(units: &[&'a Unit]) -> Self {
        let (mut globals, mut calls) = (BTreeMap::<&str, Global>::new(), BTreeMap::new());
        for (unit, function) in
            units.iter().flat_map(|&unit| unit.functions.iter().chain(&unit.objects).map(move |each| (unit, each)))
        {
            for id in function.exprs_in(Part::Stmt(function.body)) {
                match function[id] {
                    Expr::Global(index) => {
                        let (global, ty) = (&function.globals[index as usize], function.ty(id));
                        let is_object = global.traits.is_some() && !unit.types.is_function(ty);
                        let size = is_object.then(|| unit.types.size(ty).unwrap_or(UNKNOWN_SIZE));
                        let is_system = global.traits.is_some_and(|traits| traits.is_system);
                        let known =
                            globals.entry(&global.name).or_insert(Global { size, is_system, is_defined: false });
                        known.size = known.size.max(size);
                    }
                    Expr::Call(callee, _) => {
                        let (site, name) = ((function, &unit.types, id), function.spelled(callee, &unit.types));
                        let known = calls.entry(name).or_insert(site);
                        *known = if unit.types.signature(function.ty(callee)).is_some() && !has_prototype(*known) {
                            site
                        } else {
                            *known
                        };
                    }
                    _ => {}
                }
            }
        }
        for definition in units.iter().flat_map(|unit| unit.functions.iter().chain(&unit.objects)) {
            globals.entry(&definition.name).and_modify(|global| global.is_defined = true);
        }
        StandIns { text: String::new(), globals, calls, callees: BTreeMap::new(), references: BTreeMap::new() }
    }

    /// An expression for the address of a function or object at file scope, and its size.
    pub fn global(&mut self, name: &str) -> Option<(String, u64)> {
        let ((&name, global), count) = (self.globals.get_key_value(name)?, self.references.len());
        let own = self.references.entry(name).or_insert_with(|| {
            let own = format!("katdiff_object{count}");
            self.text += &reference(
                &if global.size.is_some() { format!("char {own}[1]") } else { format!("void {own}(void)") },
                name,
            );
            own
        });
        Some((format!("(char *){own}"), global.size.unwrap_or(0)))
    }

    pub fn has_body(&self, name: &str) -> bool {
        self.globals.get(name).is_some_and(|global| global.size.is_none() && global.is_defined)
    }

    /// Defines a callee that prints its arguments and gives the run's answer. `None` if the program does not
    /// call it, or has its body.
    pub fn callee(&mut self, name: &str) -> Option<Callee> {
        let (&(function, types, call), global) = (self.calls.get(name)?, self.globals.get(name));
        let Expr::Call(callee, arguments) = function[call] else { return None };
        let is_direct = global.is_some_and(|global| global.size.is_none());
        if self.callees.contains_key(name) || self.has_body(name) {
            return self.callees.get(name).copied();
        }
        let promoted = |&id: &ExprId| {
            if function.ty(id).plain() == Type::FLOAT { Type::DOUBLE } else { function.ty(id).promoted() }
        };
        let signature = types.signature(function.ty(callee));
        let parameters = signature
            .and_then(|own| own.parameters.clone())
            .unwrap_or_else(|| function[arguments].iter().map(promoted).collect());
        let parameters: Vec<Shape> = parameters.into_iter().map(|ty| Shape::of(ty, types, &mut self.text)).collect();
        let result = Shape::of(function.ty(call), types, &mut self.text);
        let is_variadic = signature.is_some_and(|own| own.is_variadic) && !parameters.is_empty();
        let own = Callee { number: self.callees.len(), declared: parameters.iter().map(Shape::count).sum() };
        let listed = parameters.iter().enumerate().map(|(index, shape)| format!("{} a{index}", shape.spelling));
        let listed: Vec<String> = listed.chain(is_variadic.then(|| "...".into())).collect();
        let listed = if listed.is_empty() { "void".into() } else { listed.join(", ") };
        let head = format!("{} katdiff_callee{}({listed})", result.spelling, own.number);
        let text = &mut self.text;
        *text += &if is_direct {
            format!("\nKATDIFF_CALLEE {head} KATDIFF_SYMBOL({});\n", symbol(name))
        } else {
            "\nstatic ".into()
        };
        *text += &format!("{head} {{\n");
        *text +=
            &if result.spelling == "void" { String::new() } else { format!("  {} result = {{0}};\n", result.spelling) };
        *text += if is_variadic { "  __builtin_va_list more;\n" } else { "" };
        // The run has no step for what does nothing.
        *text +=
            if name == "free" && parameters.len() == 1 && result.count() == 0 { "  if (!a0) return;\n" } else { "" };
        *text += &format!("  katdiff_enter({});\n", quoted(name));
        parameters.iter().enumerate().for_each(|(index, shape)| *text += &shape.shown(&format!("a{index}")));
        if is_variadic {
            *text += &format!("  __builtin_va_start(more, a{});\n", parameters.len() - 1);
            *text += &format!("  katdiff_extra_arguments({}, &more);\n  __builtin_va_end(more);\n", own.number);
        }
        *text += "  katdiff_show_stores();\n  katdiff_answer();\n";
        *text += &result.given("result");
        *text += if result.spelling == "void" { "}\n" } else { "  return result;\n}\n" };
        self.callees.insert(name.into(), own);
        Some(own)
    }

    /// Adds the objects of other files, and lets the program link without the functions that no run calls.
    pub fn finish(mut self) -> String {
        let is_name = |name: &str| {
            !name.starts_with("__builtin") && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        let lacking =
            self.globals.iter().filter(|(name, global)| !global.is_defined && !global.is_system && is_name(name));
        for (index, (&name, global)) in lacking.enumerate() {
            self.text += &match global.size {
                Some(size) => format!(
                    "__attribute__((aligned(64))) char katdiff_storage{index}[{}] KATDIFF_SYMBOL({}) = {{0}};\n",
                    size.max(1),
                    symbol(name)
                ),
                None if self.callees.contains_key(name) => continue,
                None => format!("__asm__(\".weak \" {});\n", symbol(name)),
            };
        }
        self.text
    }
}

fn has_prototype((function, types, call): (&Function, &Types, ExprId)) -> bool {
    matches!(function[call], Expr::Call(callee, _) if types.signature(function.ty(callee)).is_some_and(|own| own.parameters.is_some()))
}
