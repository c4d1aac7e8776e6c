//! The calls that a skeleton may make: `pact`, `pbool`, `pval`, `pexit` and `assert`.

use super::state::{Label, Lowering};
use crate::settings::Primitive;
use katdiff_c_syntax::tree::{Expr, ExprId};
use katdiff_c_syntax::types::Type;
use katdiff_ir::Int;
use katdiff_ir::code::{CANARY, Instruction, TermId};

impl Lowering<'_> {
    /// The number of a call of this primitive. Decompilers that guess prototypes pass more arguments than
    /// the first, which alone counts.
    fn primitive(&mut self, id: ExprId, kind: Primitive) -> Option<TermId> {
        let name = &self.frame.function.callee(id)?.name;
        (self.is_skeleton() && self.settings.primitive(name) == Some(kind)).then(|| self.number_of(id))?
    }

    fn number_of(&mut self, call: ExprId) -> Option<TermId> {
        let (function, line) = (self.frame.function, self.line);
        let Expr::Call(callee, arguments) = function[call] else { return None };
        let declared =
            self.types.signature(function.ty(callee)).and_then(|own| own.parameters.as_ref()?.first().copied());
        let ty = declared.filter(|ty| ty.int().is_some()).unwrap_or(Type::INT);
        let number = match function[arguments] {
            [] => self.missing("a call without its argument"),
            [only] => self.value_as(only, ty),
            ref all => {
                let first = self.unordered(all)[0];
                self.convert(first, self.ty(all[0]), ty)
            }
        };
        self.line = line;
        Some(self.code.convert(number, Int::I32))
    }

    /// False if the call is no action.
    pub(super) fn action(&mut self, id: ExprId) -> bool {
        let Some(number) = self.primitive(id, Primitive::Action) else { return false };
        self.counts.changes += 1;
        self.emit(Instruction::Act(number));
        true
    }

    pub(super) fn test(&mut self, id: ExprId, targets: [Label; 2]) -> bool {
        let Some(number) = self.primitive(id, Primitive::Test) else { return false };
        self.counts.reads += 1;
        self.emit(Instruction::Test(number, targets));
        true
    }

    pub(super) fn call_in_skeleton(&mut self, id: ExprId, arguments: &[ExprId]) -> TermId {
        let name = self.frame.function.callee(id).map(|callee| callee.name.as_str());
        // A selector or test is an `int`, which its declaration may then convert.
        let value = match (name.and_then(|name| self.settings.primitive(name)), name, arguments) {
            (Some(Primitive::Action), ..) => {
                self.action(id);
                return self.missing("the value of an action");
            }
            (Some(Primitive::Test), ..) => self.outcome(id),
            (Some(Primitive::Selector), ..) if let Some(number) = self.primitive(id, Primitive::Selector) => {
                let selected = self.temporary(Int::I32);
                self.counts.reads += 1;
                self.emit(Instruction::Select(selected, number));
                self.code.read(selected)
            }
            (_, Some("pexit"), _) if let Some(number) = self.number_of(id) => {
                self.counts.changes += 1;
                self.emit(Instruction::Act(number));
                self.emit(Instruction::Return(None));
                return self.missing("the value of an action");
            }
            (_, Some("assert"), &[cond]) => {
                let (line, [no, yes]) = (self.line, [(); 2].map(|()| self.label()));
                self.branch(cond, [no, yes]);
                self.put(no);
                self.line = line;
                self.emit(Instruction::Reject);
                self.put(yes);
                return self.missing("the value of an assertion");
            }
            (_, Some(name), _) if super::library::is_failed_assertion(name) => {
                self.emit(Instruction::Reject);
                return self.missing("the value of an assertion");
            }
            (_, Some(name), _) if super::library::reads_canary(name) => self.code.constant(CANARY, Int::U64),
            (_, Some(name), _) => return self.stuck(&format!("the call of `{name}`")),
            (_, None, _) => return self.stuck("an indirect call"),
        };
        self.ty(id).int().map_or(value, |declared| self.code.convert(value, declared))
    }
}
