//! A C function as it is compared with machine code.

use super::builtins::Builtins;
use crate::adapters::{in_register_order, pass_in_registers};
use katdiff_c_lower::Symbol;
use katdiff_core::Error;
use katdiff_ir::code::{Call, Code, Instruction, Pc};
use katdiff_ir::rewrite::add_stuck;
use katdiff_ir::{Inlined, Int, Origin, Policy, Program, ValueType};
use katdiff_machine::Hints;
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Routine {
    /// A call gives an integer as its first result, and a float as its second.
    pub code: Code,
    /// Its parameters and its result, for lifting.
    pub hints: Hints,
    /// The names of the functions and objects that only its own file can name.
    pub statics: Vec<String>,
    /// Why a proof about its code would not be enough.
    pub doubt: Option<String>,
    /// By name, what its variables start with. `None` if that is not just numbers.
    pub first_values: BTreeMap<String, Option<Vec<u8>>>,
}

/// One file needs no keys but its names.
struct ByName<'s>(&'s BTreeSet<String>);

impl<S> Policy<S> for ByName<'_> {
    fn key(&self, _: S, name: &str) -> String {
        name.into()
    }

    fn inlines(&self, key: &str) -> bool {
        self.0.contains(key)
    }
}

fn spelling_if_unusual(ty: &ValueType) -> Option<&str> {
    if let ValueType::Other { spelling, .. } = ty { Some(spelling) } else { None }
}

fn stop(code: &mut Code, pc: Pc, cause: &str) {
    code.instructions[pc].0 = add_stuck(code, code.reason(pc, &format!("{cause} has no model")));
}

/// Gives each call the results that a lifted one has. Only scalars are known to travel in registers.
fn call_in_registers(code: &mut Code) {
    for pc in code.instructions.indices() {
        let Instruction::Call(call) = &code.instructions[pc].0 else { continue };
        let Call { declared: Some(signature), .. } = (**call).clone() else { continue };
        if let Some(ty) = signature.parameters.iter().find_map(spelling_if_unusual) {
            stop(code, pc, &format!("how a `{ty}` is passed"));
        } else if let Some(ty) = spelling_if_unusual(&signature.result) {
            stop(code, pc, &format!("how a `{ty}` is returned"));
        } else if signature.result.is_float() {
            let unused = code.add_variable("", Int::U64);
            if let Instruction::Call(call) = &mut code.instructions[pc].0 {
                call.results.insert(0, unused);
            }
        }
    }
}

impl Routine {
    pub fn new<'a>(
        program: &Program<Symbol<'a>>,
        root: Symbol<'a>,
        inlined: &BTreeSet<String>,
        builtins: Builtins,
    ) -> Result<Self, Error> {
        let Inlined { mut code, bodies } = program.inline(root, true, &ByName(inlined))?;
        let (body, usual) = (&bodies[0].1, root.function.map(|function| function.usual()));
        body.error.clone().map_or(Ok(()), Err)?;
        builtins.apply(&mut code);
        call_in_registers(&mut code);
        pass_in_registers(&mut code, &body.function, &[]);
        code.tidy();

        let position = root.trees().into_iter().position(|tree| usual.is_some_and(|usual| std::ptr::eq(usual, tree)));
        let signature = &body.function.variants[position.unwrap_or(0)].signature;
        let named = code.parameters.iter().zip(in_register_order(&body.function));
        let parameters = named.map_while(|(&variable, ty)| Some((code.variables[variable].name.clone(), ty.scalar()?)));
        let (result, are_extended) = (signature.result.scalar(), program.origin == Origin::Source);
        let hints = Hints { parameters: parameters.collect(), result, are_extended, ..Hints::default() };
        if let Some(ty) = signature.parameters.iter().chain([&signature.result]).find_map(spelling_if_unusual) {
            stop(&mut code, Pc::ENTRY, &format!("how a `{ty}` is passed"));
            code.parameters.truncate(hints.parameters.len());
        }

        let used = bodies.iter().flat_map(|each| each.1.uses.keys());
        let statics = used.filter(|name| root.module.symbol(name).is_some_and(Symbol::is_static)).cloned();
        let locals = bodies.iter().flat_map(|each| &each.1.function.static_locals).map(|local| local.name.clone());
        let doubt = bodies.iter().find_map(|each| each.1.doubt.clone());
        let first_values = bodies.iter().flat_map(|each| {
            let name = |key: &String| {
                each.1.function.code.objects.iter().find(|object| object.key == *key).map(|object| object.name.clone())
            };
            each.1.first_values.iter().filter_map(move |(key, bytes)| Some((name(key)?, bytes.clone())))
        });
        Ok(Routine {
            first_values: first_values.collect(),
            statics: statics.chain(locals).collect(),
            code,
            hints,
            doubt,
        })
    }

    /// Whether its types are a decompiler's guesses, and its addresses numbers.
    pub fn is_decompiled(&self) -> bool {
        self.code.origin == Origin::Decompiler
    }
}
