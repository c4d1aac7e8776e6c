//! The names that a text uses, and how it uses those that it does not declare.

use katdiff_c_lower::FunctionRef;
use katdiff_c_syntax::dialect::helpers::helper;
use katdiff_c_syntax::dialect::names::{is_ignored, known_constant, known_type};
use katdiff_c_syntax::is_compilers_function;
use katdiff_c_syntax::tree::{Expr, Part, Unary};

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
