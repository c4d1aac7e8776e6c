//! What a comparison with machine code needs of a text. It serves katdiff's own crates, and may change with them.

use crate::lower::{Facing, Plan, lower};
use crate::plans::is_decompiled;
use crate::settings::{Mode, Primitive, Settings};
use crate::source::{FunctionRef, Source};
pub use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::dialect::helpers::helper;
use katdiff_c_syntax::dialect::names::{is_ignored, known_constant, known_type};
use katdiff_c_syntax::is_compilers_function;
use katdiff_c_syntax::tree::{Expr, Part, Storage, Unary};
use katdiff_c_syntax::types::Type;
use katdiff_core::Error;
use katdiff_ir::code::{Instruction, Pc, TermId, VarId};
use katdiff_ir::{Routine, Scalar};
use std::collections::BTreeSet;

/// The bodies that are inlined in one function have at most this many nodes.
const MOST_NODES: usize = 4000;

/// A name that nothing declares, and how it is used.
#[derive(Clone, Copy, Default)]
pub struct Undeclared<'a> {
    pub name: &'a str,
    /// As in `(*name)()`.
    pub is_called_through: bool,
    pub is_dereferenced: bool,
    /// Whether it or its address is an operand of arithmetic.
    pub is_computed_with: bool,
    /// Whether its value is used, and not only its address.
    pub is_accessed: bool,
}

impl Undeclared<'_> {
    pub fn join(&mut self, other: Undeclared) {
        self.is_called_through |= other.is_called_through;
        self.is_dereferenced |= other.is_dereferenced;
        self.is_computed_with |= other.is_computed_with;
        self.is_accessed |= other.is_accessed;
    }
}

pub fn dialect(source: &Source) -> Dialect {
    source.unit.files.dialect
}

/// Whether a name would not be read as that of any function, in a decompiler's text that does not declare it.
pub fn is_reserved(name: &str) -> bool {
    !name.contains(char::is_lowercase)
        || is_compilers_function(name)
        || known_type(name).is_some()
        || known_constant(name).is_some()
        || helper(name).is_some()
        || is_ignored(name)
        || matches!(name, "asm" | "typeof" | "inline" | "restrict" | "alloca" | "offsetof")
}

pub fn is_static(function: FunctionRef) -> bool {
    function.is_static()
}

/// Whether its types are guesses and its addresses numbers.
pub fn is_decompilers(function: FunctionRef) -> bool {
    dialect(function.source) != Dialect::C || is_decompiled(function)
}

pub fn is_skeleton(source: &Source, settings: &Settings) -> bool {
    settings.mode == Mode::Skeleton || settings.mode == Mode::Auto && source.is_skeleton()
}

/// The names of the functions and objects that it uses.
pub fn names(function: FunctionRef<'_>) -> impl Iterator<Item = &str> {
    function.usual().globals.iter().map(|global| global.name.as_str())
}

/// Each use of a name without a declaration, other than to call it.
pub fn undeclared(function: FunctionRef<'_>) -> Vec<Undeclared<'_>> {
    let (tree, mut found) = (function.usual(), Vec::new());
    for parent in tree.parts() {
        tree.for_children(parent, |child| {
            let Part::Expr(id) = child else { return };
            let parent = if let Part::Expr(parent) = parent { Some(tree[parent]) } else { None };
            let is_callee = matches!(parent, Some(Expr::Call(callee, _)) if callee == id);
            let is_indexed = matches!(parent, Some(Expr::Index(base, _)) if base == id);
            let is_computed_with = match parent {
                Some(Expr::Binary(operator, ..)) => !operator.compares(),
                other => matches!(other, Some(Expr::Step(..) | Expr::Assign(Some(_), ..))),
            };
            let (name, usage) = match (tree[id], parent) {
                (Expr::Global(_), Some(Expr::Unary(Unary::Address, _))) => return,
                (Expr::Global(_), _) if !is_callee => {
                    let is_dereferenced = is_indexed || matches!(parent, Some(Expr::Unary(Unary::Dereference, _)));
                    (id, Undeclared { is_dereferenced, is_computed_with, is_accessed: true, ..Undeclared::default() })
                }
                (Expr::Unary(Unary::Dereference, inner), _) if is_callee => {
                    (inner, Undeclared { is_called_through: true, ..Undeclared::default() })
                }
                (Expr::Unary(Unary::Address, inner), _) => {
                    (inner, Undeclared { is_computed_with: is_computed_with || is_indexed, ..Undeclared::default() })
                }
                _ => return,
            };
            if let Expr::Global(index) = tree[name]
                && let global = &tree.globals[index as usize]
                && global.traits.is_none()
                && function.source.function(&global.name).is_none()
            {
                found.push(Undeclared { name: &global.name, ..usage });
            }
        });
    }
    found
}

/// Whether it is static and the binary lacks it, while it has a function that uses it, directly or through others that it lacks.
pub fn is_inlined_everywhere(function: FunctionRef, is_in_binary: impl Fn(&str) -> bool) -> bool {
    let (mut pending, mut seen) = (vec![function], vec![function.name()]);
    while let Some(callee) = pending.pop().filter(|callee| callee.is_static() && !is_in_binary(callee.name())) {
        for caller in function.source.functions().filter(|&caller| names(caller).any(|name| name == callee.name())) {
            if is_in_binary(caller.name()) {
                return true;
            } else if !seen.contains(&caller.name()) {
                seen.push(caller.name());
                pending.push(caller);
            }
        }
    }
    false
}

/// The functions of its file that are wanted in the place of their calls in it.
fn inlined(function: FunctionRef, is_wanted: impl Fn(FunctionRef) -> bool) -> Vec<String> {
    let (mut found, mut pending, mut nodes) = (Vec::<String>::new(), vec![function], 0);
    while let Some(caller) = pending.pop() {
        for callee in names(caller).filter_map(|name| function.source.function(name)) {
            let is_new = callee.name() != function.name() && !found.iter().any(|name| name == callee.name());
            if is_new && is_wanted(callee) && callee.can_be_inlined() && nodes < MOST_NODES {
                nodes += callee.usual().parts().take(MOST_NODES).count();
                found.push(callee.name().into());
                pending.push(callee);
            }
        }
    }
    found.sort();
    found
}

/// What to inline in it, against machine code that calls the functions with these names: only what that does not call,
/// the static functions too, or all.
pub fn inlinings(function: FunctionRef, called: &BTreeSet<String>) -> [Vec<String>; 3] {
    if is_decompilers(function) {
        return Default::default();
    }
    let is_gone = |callee: FunctionRef| !called.contains(callee.name());
    [
        inlined(function, is_gone),
        inlined(function, |callee| is_gone(callee) || callee.is_static()),
        inlined(function, |_| true),
    ]
}

/// Lowers a function for machine code that calls the functions with these names.
///
/// # Errors
///
/// It is not C.
pub fn routine(
    function: FunctionRef,
    settings: &Settings,
    called: &BTreeSet<String>,
    inlined: &[String],
) -> Result<Routine, Error> {
    let (tree, types, is_decompiled) = (function.usual(), &function.source.unit.types, is_decompilers(function));
    let scalar = |ty: Type| match ty.plain() {
        _ if let Some(bits) = ty.float_bits() => Some(Scalar::Float(bits)),
        _ if types.is_pointer(ty) => Type::SIZE.int().map(Scalar::Int),
        _ => ty.int().map(Scalar::Int),
    };
    if is_skeleton(function.source, settings) {
        // A decompiler takes what is left in a register for a result.
        let other_returns = Some(if is_decompiled { Type::VOID } else { tree.returns });
        let code =
            lower(function, settings, &Plan { answers: Some(Vec::new()), other_returns, ..Plan::default() })?.code;
        let result = scalar(tree.returns).filter(|_| !is_decompiled);
        return Ok(Routine { code, result, is_decompiled, is_skeleton: true, ..Routine::default() });
    }
    let plan = Plan {
        inlined: inlined.iter().cloned().collect(),
        is_decompiled: [is_decompiled, true],
        may_be_absent: true,
        facing: Some(Facing { called: called.clone() }),
        ..Plan::default()
    };
    let mut lowered = lower(function, settings, &plan)?;
    let declared = || tree.variables.iter().filter(|each| each.storage == Storage::Parameter).map(|each| each.ty);
    let mut parameters: Vec<Scalar> = declared().filter_map(scalar).collect();
    parameters.sort_by_key(|each| matches!(each, Scalar::Float(_)));
    let unusual = declared().chain([tree.returns]).find(|&ty| ty.plain() != Type::VOID && scalar(ty).is_none());
    if let Some(ty) = unusual {
        let code = &mut lowered.code;
        code.reasons.push(format!(
            "{}:{}: how a `{}` is passed has no model",
            function.path(),
            tree.lines.0,
            types.spelling(ty)
        ));
        code.instructions[0].0 = Instruction::Stuck(code.reasons.last_idx());
        code.parameters.truncate(parameters.len());
    }
    let is_static = |name: &&String| match function.source.function(name) {
        Some(callee) => callee.is_static(),
        None => function.source.object(name).any(|object| object.traits.is_static),
    };
    Ok(Routine {
        statics: lowered.uses.keys().filter(is_static).cloned().chain(lowered.static_locals).collect(),
        code: lowered.code,
        parameters,
        result: scalar(tree.returns),
        is_decompiled,
        is_skeleton: false,
        doubt: lowered.doubt,
    })
}

/// From its number, a variable for its result and the targets for false and true.
type MakePrimitive = fn(TermId, VarId, [Pc; 2]) -> Instruction;

/// What a call of the function with this name is in a skeleton.
pub fn primitive(settings: &Settings, name: &str) -> Option<MakePrimitive> {
    Some(match settings.primitive(name)? {
        Primitive::Action => |number, _, _| Instruction::Act(number),
        Primitive::Test => |number, _, targets| Instruction::Test(number, targets),
        Primitive::Selector => |number, result, _| Instruction::Select(result, number),
    })
}
