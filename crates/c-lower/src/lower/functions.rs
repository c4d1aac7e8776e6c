//! The edges of a function: its parameters, its results and its labels.

use super::state::{Label, Lowering, Place, type_key};
use katdiff_c_syntax::PresenceCondition;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Storage};
use katdiff_c_syntax::types::{Type, TypeKind, Types};
use katdiff_ir::code::{Instruction, Passed, Storage as ObjectStorage, TermId};
use katdiff_ir::{Int, Meaning, RESULT, ReturnedRecord, Scalar, Signature, ValueType};

pub fn value_type(ty: Type, types: &Types) -> ValueType {
    match types.kind(ty) {
        TypeKind::Void => ValueType::Void,
        TypeKind::Int(int) => ValueType::Scalar(Scalar::Int(int)),
        TypeKind::Float(bits) => ValueType::Scalar(Scalar::Float(bits)),
        TypeKind::Pointer(_) | TypeKind::Array(..) | TypeKind::Function(_) => {
            ValueType::Pointer(types.model().target.pointer_bits)
        }
        _ => ValueType::Other { spelling: types.spelling(ty), identity: type_key(types, ty) },
    }
}

/// The type in which a scalar travels between a caller and a callee.
pub(super) fn raw_type(ty: Type) -> Int {
    Int::unsigned(if ty.int().is_some_and(Int::is_wide) { 128 } else { 64 })
}

pub(super) fn signature(function: &Function, types: &Types) -> Signature {
    let parameters = function.variables.iter().take_while(|each| each.storage == Storage::Parameter);
    Signature {
        parameters: parameters.map(|each| value_type(each.ty, types)).collect(),
        result: value_type(function.returns, types),
        is_variadic: function.is_variadic,
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn parameters(&self) -> impl Iterator<Item = (u32, Type)> + use<'a> {
        let own = (0..).zip(&self.frame.function.variables).take_while(|each| each.1.storage == Storage::Parameter);
        own.map(|(index, variable)| (index, variable.ty))
    }

    /// The bits that the caller passes at a position.
    fn argument(&mut self, position: &mut usize, name: &str, ty: Type, part: Type) -> TermId {
        if self.code.parameters.len() <= *position {
            self.body.function.parameters.push(value_type(ty, self.types));
            let raw = self.code.add_variable(name, raw_type(part));
            self.code.parameters.push(raw);
        }
        *position += 1;
        self.code.read(self.code.parameters[*position - 1])
    }

    pub(super) fn entry(&mut self) {
        let (function, mut position) = (self.frame.function, 0);
        self.open_scope(None);
        for (variable, declared) in Vec::from_iter(self.parameters().filter(|_| !self.is_skeleton())) {
            let (name, place) = (&function.variables[variable as usize].name, self.begin(variable));
            for (part, ty) in self.parts(place, declared.plain()) {
                let raw = self.argument(&mut position, name, declared, ty);
                let value = self.received(raw, ty);
                self.store(part, ty, value, None);
            }
        }
        self.statement(function.body);
        self.line = function.lines.1;
        let implied = (function.name == "main"
            && (function.returns == Type::INT || self.has_loose_types() && function.returns != Type::VOID))
            .then(|| self.code.constant(0, Int::I32));
        self.leave_with(implied.map(|zero| (zero, Type::INT)));
    }

    fn result_place_of_record(&mut self) -> Place {
        let result = self.object(RESULT, RESULT.into(), ObjectStorage::Global(None));
        Place::at(self.address(result))
    }

    pub(super) fn returned_record(&mut self) -> Option<ReturnedRecord> {
        let ty = Some(self.frame.function.returns).filter(|&ty| self.is_aggregate(ty) && !self.is_skeleton())?;
        let place = self.result_place_of_record();
        let parts = self.parts(place, ty).into_iter().filter_map(|(part, ty)| {
            let Place::Memory { address, .. } = part else { return None };
            Some((*self.access(address, None, ty), self.stored_type(ty, None)))
        });
        Some(ReturnedRecord { parts: parts.collect(), slot: self.slot_object("", ty) })
    }

    /// A value of a type from the raw bits that a caller or callee gives.
    pub(super) fn received(&mut self, raw: TermId, ty: Type) -> TermId {
        self.refuse_register_pair(ty);
        match self.machine_type(ty) {
            // Another variant of the function has a narrower parameter in this place.
            Some(int) if int.bits > self.code.term(raw).1.bits.max(64) => {
                self.stuck("a parameter that has 128 bits in only some configurations")
            }
            Some(Int::BOOL) => {
                let byte = self.code.convert(raw, Int::unsigned(8));
                self.code.convert(byte, Int::BOOL)
            }
            Some(int) => self.code.convert(raw, int),
            None => self.apply(self.type_key(ty), Meaning::Receive, &[raw], Int::U64),
        }
    }

    pub(super) fn give_back(&mut self, value: Option<ExprId>) {
        let (line, returns) = (self.line, self.frame.function.returns);
        let value = value.and_then(|value| match returns {
            _ if returns == Type::VOID => {
                self.effect(value);
                None
            }
            // `return f();` where `f` does not return is no fall off the end.
            _ if matches!(self.frame.function[value], Expr::Call(..)) && self.ty(value) == Type::VOID => {
                self.effect(value);
                None
            }
            _ => Some((self.value_as(value, returns), returns)),
        });
        self.line = line;
        self.leave_with(value);
    }

    pub(super) fn leave_with(&mut self, value: Option<(TermId, Type)>) {
        let line = self.line;
        let compared = value.map(|(value, ty)| self.result(value, ty));
        let compared = compared.map(|(value, passed)| {
            (
                if self.frame.scopes.iter().any(|scope| !scope.endings.is_empty()) { self.saved(value) } else { value },
                passed,
            )
        });
        self.clean_up();
        self.line = line;
        self.emit(Instruction::Return(compared));
    }

    /// A value as the caller gets it.
    fn result(&mut self, value: TermId, ty: Type) -> (TermId, Passed) {
        self.refuse_register_pair(ty);
        let value = self.perhaps_rounded(value);
        match () {
            _ if self.is_skeleton() && ty.int().is_some_and(|int| !int.is_wide()) => (value, Passed::Exactly),
            _ if self.is_skeleton() => (self.missing("a returned value that is not an integer"), Passed::Exactly),
            _ if self.is_aggregate(ty) => {
                let place = self.result_place_of_record();
                self.copy(place, Place::at(value), ty);
                (self.apply(self.shape(ty), Meaning::Shape, &[], Int::U64), Passed::Exactly)
            }
            _ if ty.is_float() => (value, Passed::Float),
            _ if self.types.is_opaque(ty) => {
                (self.apply(self.type_key(ty), Meaning::Pass, &[value], Int::U64), Passed::Exactly)
            }
            _ if self.is_against_machine_code() => (self.as_bytes(value), Passed::Exactly),
            _ if self.has_loose_types() => (value, Passed::Loosely),
            _ => (self.extended(value), Passed::Exactly),
        }
    }

    /// A `_Bool` travels as a byte.
    pub(super) fn as_bytes(&mut self, value: TermId) -> TermId {
        let ty = self.code.term(value).1;
        self.code.convert(value, Int { bits: ty.bits.max(8), ..ty })
    }

    /// Jumps to the first of some targets whose configurations hold, or else goes on.
    pub(super) fn dispatch(&mut self, targets: &[(Label, Vec<PresenceCondition>)]) {
        for (target, within) in targets {
            let next = self.label();
            self.require(within, next);
            self.jump(*target);
            self.put(next);
        }
    }

    pub(super) fn require(&mut self, within: &[PresenceCondition], otherwise: Label) {
        for &when in within {
            let (cond, yes) = (self.condition(when), self.label());
            self.fork(cond, [otherwise, yes]);
            self.put(yes);
        }
    }

    /// A label may have a definition for each configuration.
    pub(super) fn resolve_labels(&mut self) {
        let mut named: Vec<_> = std::mem::take(&mut self.frame.named).into_iter().collect();
        named.sort_by_key(|(_, label)| (label.first_use, label.entry));
        for (name, label) in named {
            let Some(entry) = label.entry else { continue };
            self.line = label.first_use;
            match &label.definitions[..] {
                [(only, _)] => self.labels[entry] = self.labels[*only],
                all => {
                    self.put(entry);
                    self.dispatch(all);
                    let cause = format!("undefined label `{}`", &self.frame.function[name]);
                    if all.is_empty() { self.fail(cause) } else { _ = self.stuck_on(&cause) }
                }
            }
        }
    }
}
