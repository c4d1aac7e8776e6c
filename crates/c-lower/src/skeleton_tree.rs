//! A skeleton as a tree that can be edited and printed.

use crate::abstraction;
use crate::lower::{self, is_failed_assertion};
use crate::settings::Settings;
use crate::source::FunctionRef;
use katdiff_base::Error;
use katdiff_c_syntax::tree::{Expr, Function, Part, Stmt};
use katdiff_c_syntax::types::Type;
use katdiff_ir::Int;
use std::collections::BTreeMap;

/// A skeleton apart from its file, with integers as its only types.
#[derive(Clone)]
pub struct Tree {
    /// The function.
    pub function: Function,
    /// What the functions that it calls return, where that is unusual.
    results: Vec<(String, Type)>,
}

impl Tree {
    /// The tree of a function in the configuration of this machine, or `None` if it is no skeleton.
    ///
    /// # Errors
    ///
    /// It is not C, or a part of it could not be read.
    pub fn of(source: FunctionRef) -> Result<Option<Tree>, Error> {
        let (unit, function) = (source.unit(), source.usual());
        if let Some(error) = function.fault.iter().chain(function.obstacles.iter().map(|each| &each.1)).next() {
            return Err(error.clone());
        }
        let mut function = abstraction::configured(function, &unit.conditions);
        restore_assertions(&mut function);
        let results = function.exprs_in(Part::Stmt(function.body)).filter_map(|id| {
            let (name, ty) =
                function.callee(id).map(|callee| (&callee.name, callee.traits.map(|_| function.ty(id))))?;
            let usual = if name == "pact" { Type::VOID } else { Type::INT };
            let result = ty.map_or(usual, |ty| ty.int().map_or(Type::VOID, Type::of));
            (result != usual || !Settings::default().is_primitive(name)).then(|| (name.clone(), result))
        });
        let results: Vec<_> = results.collect::<BTreeMap<_, _>>().into_iter().collect();
        if function.to_c(&results).is_none() {
            return Ok(None);
        }
        // What is left of other types, such as a callee's, is not printed.
        let portable = |ty: Type| if ty.int().is_some() || ty == Type::VOID { ty } else { Type::of(Int::I64) };
        for id in function.exprs_in(Part::Stmt(function.body)).collect::<Vec<_>>() {
            function.set_type(id, portable(function.ty(id)));
        }
        function.variables.iter_mut().for_each(|variable| variable.ty = portable(variable.ty));
        Ok(Some(Tree { function, results }))
    }

    /// A file that compiles alone. `None` if an edit has added what no skeleton has.
    pub fn to_c(&self) -> Option<String> {
        self.function.to_c(&self.results)
    }

    /// Whether its labels, cases and jumps fit together.
    pub fn is_well_formed(&self) -> bool {
        lower::skeleton(&self.function, "").is_ok()
    }
}

/// Makes calls of `assert` again of what its macro gave, whose strings a skeleton cannot have.
fn restore_assertions(function: &mut Function) {
    let fails = |function: &Function, id| function.callee(id).is_some_and(|callee| is_failed_assertion(&callee.name));
    for id in function.exprs_in(Part::Stmt(function.body)).collect::<Vec<_>>() {
        let guard = match function[id] {
            Expr::Choose(guard, Some(then), otherwise)
                if fails(function, otherwise) && matches!(function[then], Expr::Cast(_)) =>
            {
                guard
            }
            // The GNU C library's is `(void)sizeof(...), ({ if (guard) ; else fail(...); })`.
            Expr::Comma(_, second)
                if let Expr::Block(body) = function[second]
                    && let [Part::Stmt(only)] = function.children(Part::Stmt(body))[..]
                    && let Stmt::If(guard, then, Some(otherwise)) = function[only]
                    && let (Stmt::Empty, Stmt::Expr(call)) = (function[then], function[otherwise])
                    && fails(function, call) =>
            {
                guard
            }
            _ if fails(function, id) => function.add_number(0, 0),
            _ => continue,
        };
        let call = function.add_call("assert", 0, 0);
        if let Expr::Call(callee, _) = function[call] {
            function[id] = Expr::Call(callee, function.add_exprs(&[guard]));
        }
    }
}

/// By the line markers of its text, the file that a function came from, and the file that they start with.
pub fn original_files(source: FunctionRef<'_>) -> [&str; 2] {
    let (files, function) = (&source.unit().files, source.usual());
    [files.original(function.file, function.lines.1).0, files.original(0, 2).0]
}

/// Whether every test, selector and action has a constant number that is not negative.
pub fn has_no_negative_numbers(source: FunctionRef) -> bool {
    let types = &source.unit().types;
    source.variants().all(|function| {
        function.exprs_in(Part::Stmt(function.body)).all(|id| match function[id] {
            Expr::Call(_, arguments) if function.callee(id).is_none_or(|callee| callee.name != "assert") => {
                let number = |&argument| function.constant(argument, types).map(|(value, _)| value as i32);
                function[arguments].iter().all(|argument| number(argument).is_some_and(|number| number >= 0))
            }
            _ => true,
        })
    })
}
