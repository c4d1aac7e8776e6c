//! Calls in ordinary C.

use super::aggregates::{MOST_BYTES, chunks};
use super::arithmetic::Typed;
use super::functions::{raw_type, value_type};
use super::library;
use super::state::{Lowering, Place};
use katdiff_c_syntax::tree::{Expr, ExprId, Global, Unary};
use katdiff_c_syntax::types::{CInteger, Type};
use katdiff_c_syntax::{is_compilers_function, may_be_macro};
use katdiff_ir::code::{CANARY, Call, Effect, Instruction, Passed, Storage, Term, TermId, VarId};
use katdiff_ir::library::{Behaviour, LibraryFunction};
use katdiff_ir::{Int, Meaning, Operator, Signature};

impl Lowering<'_> {
    /// Something that can be observed and is no function.
    pub(super) fn event(&mut self, name: &str, arguments: &[(TermId, Passed)], results: &[VarId], effect: Effect) {
        let object = self.object(name, format!("event {name}"), Storage::Global(None));
        let callee = self.address(object);
        self.counts.changes += 1;
        if self.is_against_machine_code() {
            self.stuck(&format!("against machine code, {}", name.split(" /* ").next().unwrap_or(name)));
        }
        self.emit(Instruction::Call(Box::new(Call {
            name: name.into(),
            kinds: String::new(),
            callee,
            arguments: arguments.into(),
            results: results.into(),
            effect,
            declared: None,
        })));
    }

    pub(super) fn write_back(&mut self, results: &[VarId], targets: &[(Place, Type)]) {
        for (&result, &(place, ty)) in results.iter().zip(targets) {
            let raw = self.code.read(result);
            let value = self.received(raw, ty);
            self.store(place, ty.plain(), value, None);
        }
    }

    fn known(&self, callee: &Global, arguments: usize) -> Option<Behaviour> {
        let is_listed = |names: &[String]| names.contains(&callee.name);
        if is_listed(&self.settings.noreturn) || callee.traits.is_some_and(|traits| traits.does_not_return) {
            return Some(Behaviour::Ends);
        }
        if self.is_against_machine_code() {
            let known = LibraryFunction::named(&callee.name).map(|known| known.behaviour);
            let is_expanded = matches!(known, Some(Behaviour::Fills | Behaviour::Copies))
                && !self.hints.called.contains(&callee.name);
            is_expanded.then_some(())?;
        }
        if is_listed(&self.settings.pure) {
            return Some(Behaviour::Reads);
        }
        self.known_of_library(callee, arguments)
    }

    /// What is known of a function, if the name really is the library's.
    fn known_of_library(&self, callee: &Global, arguments: usize) -> Option<Behaviour> {
        let source = self.source?;
        let known = LibraryFunction::named(&callee.name).filter(|_| source.function(&callee.name).is_none())?;
        let is_reserved = known.is_reserved;
        let is_library = match callee.traits {
            Some(traits) => traits.is_system || is_reserved && !traits.is_static,
            None => {
                is_reserved
                    || callee.name.starts_with("__")
                    || self.is_decompiled() && !matches!(callee.name.as_str(), "error" | "err")
            }
        };
        let fits = !is_reserved || known.is_variadic() || known.parameters(Int::U64).len() == arguments;
        (is_library && fits).then_some(known.behaviour)
    }

    /// The declared types of the parameters, and whether more may follow.
    fn prototype(&self, callee: ExprId) -> Option<(Vec<Type>, bool)> {
        let signature = self.types.signature(self.frame.function.ty(callee))?;
        Some((signature.parameters.clone()?, signature.is_variadic))
    }

    /// Appends an argument as the callee gets it, and gives its type there.
    fn pass(
        &mut self,
        (value, from): Typed,
        to: Option<Type>,
        is_extra: bool,
        output: &mut Vec<(TermId, Passed)>,
    ) -> Type {
        let promoted = if from.plain() == Type::FLOAT { Type::DOUBLE } else { from.promoted() };
        let (ty, value) = (to.unwrap_or(promoted), self.convert(value, from, to.unwrap_or(promoted)));
        self.refuse_register_pair(ty);
        if self.types.record(ty).is_some() {
            for (part, ty) in self.parts(Place::at(value), ty) {
                output.push((self.load(part, ty, None), if ty.is_float() { Passed::Float } else { Passed::Exactly }));
            }
            return ty;
        }
        // Nothing says how wide a number is that stands for itself.
        let is_open = to.is_none() && !is_extra && matches!(self.code.term(value).0, Term::Constant(_));
        output.push(match () {
            _ if ty.is_float() => (self.rounded(value), Passed::Float),
            _ if self.is_against_machine_code() && !is_open => (self.as_bytes(value), Passed::Exactly),
            _ if self.has_loose_types() => (value, Passed::Loosely),
            _ if self.types.is_opaque(ty) && (is_extra || self.types.size(ty).is_some()) => {
                (self.apply(self.type_key(ty), Meaning::Pass, &[value], Int::U64), Passed::Exactly)
            }
            _ if is_extra || to.is_some() || self.code.term(value).1.bits >= 64 => {
                (self.code.convert(value, self.code.term(value).1.promoted()), Passed::Exactly)
            }
            // A prototype that is not known may widen it by its sign, or be variadic and leave it narrow.
            _ => (self.code.convert(value, Int::signed(40)), Passed::Exactly),
        });
        ty
    }

    pub(super) fn call(&mut self, id: ExprId, mut callee: ExprId, arguments: &[ExprId]) -> TermId {
        if self.is_skeleton() {
            return self.call_in_skeleton(id, arguments);
        }
        let (function, line, ty) = (self.frame.function, self.line, self.ty(id));
        while let Expr::Unary(Unary::Dereference | Unary::Address, inner) = function[callee]
            && self.types.is_function(function.ty(inner))
        {
            callee = inner;
        }
        // Ghidra's `code` is any function.
        if let Expr::Unary(Unary::Dereference, pointer) = function[callee]
            && self.types.is_opaque(function.ty(callee))
            && self.types.spelling(function.ty(callee)) == "code"
        {
            callee = pointer;
        }
        let global =
            if let Expr::Global(index) = function[callee] { Some(&function.globals[index as usize]) } else { None };
        let global = global.filter(|global| {
            global.traits.is_none_or(|traits| traits.does_not_return)
                || self.types.is_function(function.ty(callee))
                || function.ty(callee) == Type::VOID
        });
        if let Some(ignored) = global.filter(|global| self.settings.ignored_calls.contains(&global.name)) {
            // The order of these effects may be open too.
            let has_effects = arguments.iter().copied().filter(|argument| self.frame.effectful.contains(argument));
            self.unordered(&Vec::from_iter(has_effects));
            if self.known(ignored, arguments.len()) == Some(Behaviour::Ends) {
                self.event("an ignored call that does not return", &[], &[], Effect::Ends);
            }

            return self.missing(&format!("the result of `{}`, whose calls are ignored,", ignored.name));
        }
        let only_spells = |global: &Global| {
            library::is_failed_assertion(&global.name)
                && (global.name == "__assert_fail" || global.traits.is_some_and(|traits| traits.is_system))
        };
        let has_effects = arguments.iter().any(|argument| self.frame.effectful.contains(argument));
        let arguments = if global
            .is_some_and(|global| only_spells(global) && !global.traits.is_some_and(|traits| traits.is_static))
            && !has_effects
        {
            &[]
        } else {
            arguments
        };
        let is_copied = |&argument: &ExprId| {
            self.types.record(function.ty(argument)).is_some() && !self.frame.effectful.contains(&argument)
        };
        if has_effects && arguments.iter().any(is_copied) {
            self.event("a struct that is passed before a call or after", &[], &[], Effect::Any);
        }
        if global.is_some_and(|global| library::reads_canary(&global.name))
            && matches!(arguments, &[offset] if matches!(function.constant(offset, self.types), Some((0x28 | 0x14, _))))
        {
            let canary = self.code.constant(CANARY, Int::U64);
            return self.convert(canary, Type::of(Int::U64), ty);
        }
        let mut values = self.unordered(&[arguments, &[callee][..usize::from(global.is_none())]].concat());
        let pointer = values.drain(arguments.len()..).next();
        self.line = line;
        let reports_failure = !self.is_against_machine_code()
            && global.is_some_and(|global| global.traits.is_some_and(|traits| traits.does_not_return));
        let typed = arguments.iter().zip(values).map(|(&argument, value)| match function[argument] {
            // Moving a function is no change, although its messages then name another line.
            Expr::Place(_) if !self.is_against_machine_code() => (
                self.apply(function.spelled(argument, self.types), Meaning::Unknown, &[], self.code.term(value).1),
                self.ty(argument),
            ),
            Expr::String(_) if reports_failure && function.quotations.contains(&argument) => (
                self.apply("the text of an assertion", Meaning::Unknown, &[], self.code.term(value).1),
                self.ty(argument),
            ),
            _ => (value, self.ty(argument)),
        });
        let typed: Vec<Typed> = typed.collect();
        let Some(global) = global else {
            let pointer = pointer
                .map(|pointer| self.convert(pointer, self.ty(callee), self.size_type()))
                .unwrap_or_else(|| self.missing("a callee"));
            let call = self.prepared(function.spelled(callee, self.types), (pointer, callee), &typed, ty);
            return self.observed(call, ty, &[]);
        };
        self.note_use(global);
        self.unwind_for(&global.name);
        let address = self.global_address(global, Type::VOID, true);
        let mut call = self.prepared(global.name.clone(), (address, callee), &typed, ty);
        // The compiler's own functions look at the types of their arguments.
        if global.traits.is_none() && is_compilers_function(&global.name) {
            let types = typed.iter().flat_map(|&(_, ty)| [ty].into_iter().chain(self.types.target(ty)));
            call.kinds += &types.map(|ty| self.type_key(ty)).collect::<String>();
        }
        let is_macro = global.traits.is_none()
            && (may_be_macro(&global.name) || global.is_unread_macro)
            && !global.name.starts_with("__builtin")
            && !self.is_decompiled()
            && !self.hints.called.contains(&global.name)
            && !self.hints.declarations.contains_key(&global.name)
            && self.source.is_none_or(|source| source.function(&global.name).is_none());
        if is_macro {
            return self.macro_call(id, Call { declared: None, ..call }, arguments);
        }
        match (self.known(global, arguments.len()), &typed[..]) {
            (Some(Behaviour::Ends | Behaviour::FailsAssertion), _) => call.effect = Effect::Ends,
            (Some(Behaviour::Reads), _) if !self.is_aggregate(ty) => call.effect = Effect::Reads,
            (Some(Behaviour::Computes), _) => {
                let operands: Vec<TermId> = call.arguments.iter().map(|argument| argument.0).collect();
                let raw = self.apply(&global.name, Meaning::Unknown, &operands, raw_type(ty));
                return self.received(raw, ty);
            }
            (Some(Behaviour::LocatesErrno), _) => {
                let object = self.object("errno", "the object errno".into(), Storage::Global(Some(4)));
                let address = self.address(object);
                return self.received(address, ty);
            }
            (Some(Behaviour::EndsUnlessZero), &[status, ..]) => {
                let status = self.truth(status);
                self.only_if(status, |this| {
                    this.emit(Instruction::Call(Box::new(Call { effect: Effect::Ends, ..call.clone() })))
                });
            }
            (Some(Behaviour::Frees), &[(pointer, own)]) => {
                let pointer = self.convert(pointer, own, self.size_type());
                self.only_if(pointer, |this| _ = this.observed(call, Type::VOID, &[]));
                return self.missing("the value of `free`");
            }
            (Some(known @ (Behaviour::Fills | Behaviour::Copies)), &[to, from, (size, _)])
                if let Some(to) = self.fill_or_copy(known, &global.name, to, from, size) =>
            {
                return self.convert(to, self.size_type(), ty);
            }
            _ => {}
        }
        self.observed(call, ty, &[])
    }

    /// What decides where arguments and a result travel, beyond their widths.
    fn kinds(&self, callee: ExprId, arguments: &[Typed], result: Type) -> String {
        let records = arguments.iter().enumerate().filter(|(_, argument)| self.types.record(argument.1).is_some());
        let mut kinds: String =
            records.map(|(index, argument)| format!("{index}: {} ", self.shape(argument.1))).collect();
        if self.types.record(result).is_some()
            || result.is_float()
            || self.types.is_opaque(result) && self.types.size(result).is_some()
        {
            kinds += &self.shape(result);
        }
        kinds.extend(
            self.prototype(callee)
                .filter(|prototype| prototype.1)
                .map(|prototype| format!("variadic after {}", prototype.0.len())),
        );
        if self.has_loose_types() { String::new() } else { kinds }
    }

    /// A call of the function at an address, which an expression has given. It lacks only its results.
    fn prepared(
        &mut self,
        name: String,
        (address, callee): (TermId, ExprId),
        arguments: &[Typed],
        result: Type,
    ) -> Call {
        let (prototype, mut passed, mut parameters) = (self.prototype(callee), Vec::new(), Vec::new());
        for (index, &argument) in arguments.iter().enumerate() {
            let declared =
                prototype.as_ref().map(|(parameters, is_variadic)| (parameters.get(index).copied(), *is_variadic));
            // A decompiler passes on whatever the next registers hold.
            if declared == Some((None, false)) && self.is_decompiled() && !self.is_against_machine_code() {
                break;
            }
            let is_extra = declared.is_some_and(|declared| declared.0.is_none());
            let ty = self.pass(argument, declared.and_then(|declared| declared.0), is_extra, &mut passed);
            parameters.push(value_type(ty, self.types));
        }
        let declared = Signature { parameters, result: value_type(result, self.types), is_variadic: false };
        let kinds = self.kinds(callee, arguments, result);
        Call {
            name,
            callee: address,
            kinds,
            arguments: passed,
            results: Vec::new(),
            effect: Effect::Any,
            declared: Some(declared.into()),
        }
    }

    /// Emits a call, and gives its result. It also gives new values to `targets`.
    pub(super) fn observed(&mut self, mut call: Call, ty: Type, targets: &[(Place, Type)]) -> TermId {
        let result = self.result_place(ty);
        let mut targets = [if ty == Type::VOID { Vec::new() } else { self.parts(result, ty) }, targets.into()].concat();
        targets.truncate(if call.effect == Effect::Ends { 0 } else { usize::MAX });
        call.results = targets.iter().map(|target| self.temporary(raw_type(target.1))).collect();
        let (results, assignments) = (call.results.clone(), self.counts.assignments);
        // Even one that only reads may be inlined, and then do more.
        self.counts.changes += 1;
        self.emit(Instruction::Call(Box::new(call)));
        self.write_back(&results, &targets);
        self.counts.assignments = assignments;
        match result {
            Place::Variable(variable) => self.code.read(variable),
            Place::Memory { address, .. } => address,
        }
    }

    /// `memset` or `memcpy` of a few bytes, as stores. It gives the destination.
    fn fill_or_copy(&mut self, known: Behaviour, name: &str, to: Typed, from: Typed, size: TermId) -> Option<TermId> {
        let Term::Constant(size @ 1..=MOST_BYTES) = self.code.term(size).0 else { return None };
        let (to, from) = (self.convert(to.0, to.1, self.size_type()), self.convert(from.0, from.1, self.size_type()));
        if name.ends_with("memcpy") {
            self.mark_overlap(to, from, size);
        }
        let (to, parts) = (self.saved(to), chunks(size));
        let values = parts.iter().map(|&(offset, ty)| {
            if known == Behaviour::Copies {
                let place = self.offset(Place::at(from), offset);
                return self.load(place, ty, None);
            }
            let byte = self.code.convert(from, Int::U64);
            let byte = self.with_constant(Operator::BitAnd, byte, 0xff);
            self.with_constant(Operator::Mul, byte, 0x0101_0101_0101_0101)
        });
        for (value, (offset, ty)) in values.collect::<Vec<_>>().into_iter().zip(parts) {
            let place = self.offset(Place::at(to), offset);
            self.store(place, ty, value, None);
        }
        Some(to)
    }
}
