//! Macros that were not found, and other text that is kept without being understood.
//!
//! A first lowering takes a macro for a call, which gives differences that people can follow, and notes what it
//! could reach. A proof counts only once it also holds in the worst case, in which the macro does reach all that.

use super::functions::raw_type;
use super::state::{Exit, Lowering, Place};
use crate::hints::Reach;
use katdiff_c_syntax::tree::{Expr, ExprId, Global, Name, Part, Stmt, StmtId, Unary};
use katdiff_c_syntax::types::Type;
use katdiff_c_syntax::{Digest, looks_like_macro};
use katdiff_ir::code::{Call, Effect, Passed, TermId, VarId};
use katdiff_ir::{Int, Meaning, Operator};

type Arguments = Vec<(TermId, Passed)>;

/// How a macro that is a statement may end, other than at its end or at a label.
const RETURNS: u64 = 1;
const LEAVES: [(u64, &str); 2] = [(2, "break"), (3, "continue")];
const FIRST_LABEL: u64 = 4;

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

/// The macro that a kept statement starts with. Assembly and pragmas name all that they use, and a mark for a compiler's
/// warning uses nothing.
fn leading_macro(text: &str) -> Option<&str> {
    let is_harmless = |name: &str| matches!(name, "" | "asm") || name.to_ascii_lowercase().contains("fallthr");
    words(text.strip_prefix("next of ").unwrap_or(text)).next().filter(|name| !is_harmless(name))
}

impl Lowering<'_> {
    /// Notes a use of a macro, and gives what it is taken to reach.
    fn reach(&mut self, name: &str) -> Option<Reach> {
        (!self.is_skeleton() && !self.has_loose_types()).then_some(())?;
        if let Some(worst) = &self.hints.worst_case {
            return worst.get(name).cloned();
        }
        let frame = &self.frame;
        let own = Reach {
            locals: frame.visible.iter().map(|&each| frame.function.variables[each as usize].name.clone()).collect(),
            labels: frame.label_positions.keys().map(|&label| frame.function[label].to_owned()).collect(),
            exits: frame.exits.map(|exit| matches!(exit, Exit::To(..))),
        };
        self.body.macros.entry(name.into()).and_modify(|known| known.narrow(&own)).or_insert(own);
        None
    }

    /// Whether some configuration defines a macro. That definition is compared, and shows whether spelling matters.
    fn has_default(&self, name: &str) -> bool {
        let Some(unit) = self.source.map(|source| &source.unit) else { return false };
        unit.words.find(name).is_some_and(|word| unit.macros.iter().any(|each| each.name == word))
    }

    /// Gives a variable to text that may read and write it.
    fn lend(&mut self, place: Place, ty: Type, arguments: &mut Arguments, targets: &mut Vec<(Place, Type)>) {
        let reached: Vec<Type> = std::iter::successors(Some(ty), |&ty| self.types.target(ty)).collect();
        let key: String = reached.iter().map(|&ty| self.type_key(ty)).collect();
        let shape = self.apply(key, Meaning::Unknown, &[], Int::U64);
        let tags = reached.iter().filter_map(|&ty| Some(self.types[self.types.record(ty)?].tag.to_string()));
        self.body.unexplained.extend(tags);
        let value = if let Place::Memory { address, .. } = place { address } else { self.load(place, ty, None) };
        arguments.extend([shape, value].map(|term| (term, Passed::Exactly)));
        targets.extend(matches!(place, Place::Variable(_)).then_some((place, ty)));
    }

    fn lend_locals(&mut self, reach: &Reach, arguments: &mut Arguments, targets: &mut Vec<(Place, Type)>) {
        let variables = &self.frame.function.variables;
        for name in &reach.locals {
            if let Some(&index) = self.frame.visible.iter().rfind(|&&each| variables[each as usize].name == *name) {
                let place = self.place_of(index);
                self.lend(place, variables[index as usize].ty, arguments, targets);
            }
        }
    }

    /// The place of a name that may be a macro without arguments, which depends on the locals that it may use.
    pub(super) fn with_locals_of_macro(&mut self, global: &Global, address: TermId) -> TermId {
        let is_macro = global.traits.is_none()
            && (looks_like_macro(&global.name) || global.is_unread_macro)
            && self.source.is_some_and(|source| !source.unit.files.missing.is_empty());
        let Some(reach) = is_macro.then(|| self.reach(&global.name)).flatten() else { return address };
        let mut arguments = vec![(address, Passed::Exactly)];
        self.lend_locals(&reach, &mut arguments, &mut Vec::new());
        let operands: Vec<TermId> = arguments.into_iter().map(|argument| argument.0).collect();
        self.apply("a macro with its locals", Meaning::Unknown, &operands, self.pointer())
    }

    /// A macro that is a statement may return, leave a loop, or go to a label that it is given or always has.
    fn hidden_jumps(&mut self, reach: &Reach, text: &str) {
        let (function, results) =
            (self.frame.function, [Int::U64, raw_type(self.frame.function.returns)].map(|ty| self.temporary(ty)));
        self.event("the end of a macro", &[], &results, Effect::Any);
        let [way, result] = results.map(|each| self.code.read(each));
        let mut labels: Vec<Name> = self.frame.label_positions.keys().copied().collect();
        labels.retain(|&label| {
            reach.labels.contains(&function[label]) || words(text).any(|word| *word == function[label])
        });
        labels.sort_by_key(|&label| &function[label]);
        for (number, label) in (FIRST_LABEL..).zip(labels) {
            let is_taken = self.with_constant(Operator::Equal, way, number);
            self.only_if(is_taken, |this| {
                this.event(&format!("goto {}", &function[label]), &[], &[], Effect::Any);
                this.go_to(label);
            });
        }
        for (index, (number, keyword)) in LEAVES.into_iter().enumerate() {
            let may_leave = reach.exits[index] || words(text).any(|word| word == keyword);
            if let (Exit::To(target, depth), true) = (self.frame.exits[index], may_leave) {
                let is_taken = self.with_constant(Operator::Equal, way, number);
                self.only_if(is_taken, |this| this.leave_to(target, depth));
            }
        }
        let is_taken = self.with_constant(Operator::Equal, way, RETURNS);
        self.only_if(is_taken, |this| {
            let ty = function.returns;
            let value = match () {
                _ if ty == Type::VOID => None,
                _ if this.is_aggregate(ty) => Some(this.aggregate_from_handle(result, Type::of(Int::U64), ty)),
                _ => Some(this.received(result, ty)),
            };
            this.leave_with(value.map(|value| (value, ty)));
        });
    }

    /// Text that is not understood. It gets the variables that it names, and may change them.
    pub(super) fn kept_statement(&mut self, text: &str, variables: &[ExprId]) {
        let (mut arguments, mut targets) = (Vec::new(), Vec::new());
        for &id in variables {
            let place = self.place(id);
            self.lend(place, self.ty(id), &mut arguments, &mut targets);
        }
        if self.has_loose_types() && words(text).any(|word| matches!(word, "return" | "goto" | "break" | "continue")) {
            self.stuck("a jump in text that was not read");
        }
        let reach = leading_macro(text).and_then(|name| self.reach(name));
        reach.iter().for_each(|reach| self.lend_locals(reach, &mut arguments, &mut targets));
        let results: Vec<VarId> = targets.iter().map(|target| self.temporary(raw_type(target.1))).collect();
        self.event(text, &arguments, &results, Effect::Any);
        self.write_back(&results, &targets);
        reach.iter().for_each(|reach| self.hidden_jumps(reach, text));
    }

    /// It may assign to its arguments, and evaluate them never or twice. So they must have one form on both sides.
    pub(super) fn macro_call(&mut self, id: ExprId, mut call: Call, arguments: &[ExprId]) -> TermId {
        let (function, mut targets) = (self.frame.function, Vec::new());
        for &argument in arguments {
            let is_lvalue = matches!(
                function[argument],
                Expr::Local(_)
                    | Expr::Global(_)
                    | Expr::Member(..)
                    | Expr::Index(..)
                    | Expr::Unary(Unary::Dereference, _)
            );
            if is_lvalue && !self.frame.effectful.contains(&argument) {
                match self.place(argument) {
                    Place::Memory { address, .. } => call.arguments.push((address, Passed::Exactly)),
                    place => targets.push((place, self.ty(argument))),
                }
            }
            // It may not evaluate an assignment, and may reach any member of what a pointer points to.
            for id in function.exprs_in(Part::Expr(argument)) {
                if let Expr::Assign(_, target, _) | Expr::Step(_, target, _) = function[id]
                    && let Expr::Local(variable) = function[target]
                {
                    targets.push((self.place_of(variable), self.ty(target)));
                }
            }
            call.kinds.extend(self.types.target(self.ty(argument)).map(|target| self.type_key(target)));
            let form = self
                .source
                .map(|source| function.digest(argument, self.types, &source.unit.conditions, &|_| Digest::default()));
            call.kinds += &format!("{form:?}");
        }
        if let Some((text, reach)) = function.macro_arguments(id).and_then(|text| Some((text, self.reach(&call.name)?)))
        {
            call.kinds += if self.has_default(&call.name) { "" } else { text };

            self.lend_locals(&reach, &mut call.arguments, &mut targets);
        }
        self.observed(call, self.ty(id), &targets)
    }

    /// What follows an expression that is a whole statement.
    pub(super) fn after_statement(&mut self, id: ExprId) {
        let function = self.frame.function;
        if let Some((callee, text)) = function.callee(id).zip(function.macro_arguments(id))
            && let Some(reach) = self.hints.worst_case.as_ref().and_then(|worst| worst.get(&callee.name))
        {
            self.hidden_jumps(reach, text);
        }
    }

    /// Without braces, a macro that is several statements is only partly the body of an `if` or a loop.
    pub(super) fn note_bare_body(&mut self, body: StmtId) {
        let function = self.frame.function;
        let is_macro = match function[body] {
            Stmt::Expr(id) => function.macro_arguments(id).is_some() || matches!(function[id], Expr::Global(_)),
            Stmt::Opaque(text, _) => leading_macro(&function[text]).is_some(),
            _ => false,
        };
        if is_macro && self.hints.worst_case.is_some() {
            self.event("a macro without braces", &[], &[], Effect::Any);
        }
    }
}
