//! Whole functions: their parameters, their results, and their variants under open conditionals.

use super::library;
use super::plan::{Lowered, Plan};
use super::state::{Counts, Exit, Frame, Home, Label, Lowering, Place};
use crate::settings::Settings;
use crate::source::{FunctionRef, Source};
use katdiff_c_syntax::When;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Stmt, Storage};
use katdiff_c_syntax::types::{Type, Types};
use katdiff_core::Error;
use katdiff_ir::code::{Code, Effect, Instruction, Passed, Pc, Storage as ObjectStorage, TermId};
use katdiff_ir::{IndexVec, Int, Meaning, Operator};
use rustc_hash::FxHashMap;

/// The name of the object that gets a struct which is returned.
pub(crate) const RESULT: &str = "the result";

pub(crate) fn lower(function: FunctionRef, settings: &Settings, plan: &Plan) -> Result<Lowered, Error> {
    let mut lowering =
        Lowering::new(Some(function.source), &function.source.unit.types, function.usual(), settings, plan);
    lowering.variants(function.variants(), |this| this.entry());
    lowering.finish()
}

/// A tree of integers and primitives alone, which needs no table of types.
pub(crate) fn skeleton(
    function: &Function,
    path: &str,
    settings: &Settings,
    other_returns: Type,
) -> Result<Code, Error> {
    let (types, plan) =
        (Types::default(), Plan { answers: Some(Vec::new()), other_returns: Some(other_returns), ..Plan::default() });
    let mut lowering = Lowering::new(None, &types, function, settings, &plan);
    lowering.code.files.push((Pc::ENTRY, path.into()));
    lowering.variants([function].into_iter(), |this| this.entry());
    Ok(lowering.finish()?.code)
}

/// A function that gives an object its first value, and shows its size.
pub(crate) fn lower_object(source: &Source, name: &str, settings: &Settings, plan: &Plan) -> Result<Lowered, Error> {
    let Some(first) = source.object(name).next() else { return Err(Error::new(0, format!("`{name}` is not defined"))) };
    let mut lowering = Lowering::new(Some(source), &source.unit.types, first, settings, plan);
    // A definition without an initialiser only counts where there is none with one.
    let has_value = |object: &&Function| matches!(object[object.body], Stmt::Declare(_, Some(_)));
    let definitions =
        source.object(name).filter(has_value).chain(source.object(name).filter(|object| !has_value(object)));
    lowering.variants(definitions, |this| {
        let function = this.frame.function;
        // Its compound literals live as long as it does.
        for (index, home) in this.frame.homes.clone().into_iter().enumerate().skip(1) {
            this.frame.homes[index] = home.or_else(|| {
                Some(Home::Object(this.object(
                    "a compound literal",
                    format!("literal {index}"),
                    ObjectStorage::Global(None),
                )))
            });
        }
        let (ty, object) =
            (function.variables[0].ty, this.object(name, "the object".into(), ObjectStorage::Global(None)));
        let (address, size) = (this.address(object), this.size(ty));
        match function[function.body] {
            Stmt::Declare(_, Some(value)) => this.initialise(Place::at(address), ty.plain(), value),
            _ => this.zero(address, ty),
        }
        this.emit(Instruction::Return(Some((size, Passed::Exactly))));
    });
    lowering.finish()
}

impl<'a> Frame<'a> {
    fn new(function: &'a Function) -> Self {
        Frame {
            function,
            homes: vec![None; function.variables.len()],
            is_in_memory: Vec::new(),
            is_unset: Vec::new(),
            static_values: FxHashMap::default(),
            effectful: Default::default(),
            call_types: FxHashMap::default(),
            named: FxHashMap::default(),
            label_positions: FxHashMap::default(),
            block_labels: FxHashMap::default(),
            exits: [Exit::Nowhere; 2],
            switches: Vec::new(),
            scopes: Vec::new(),
            visible: Vec::new(),
            within: Vec::new(),
            result: None,
        }
    }
}

impl<'a> Lowering<'a> {
    fn new(
        source: Option<&'a Source>,
        types: &'a Types,
        function: &'a Function,
        settings: &'a Settings,
        plan: &'a Plan,
    ) -> Self {
        Lowering {
            source,
            types,
            settings,
            plan,
            code: Code {
                byte_arguments: settings.byte_arguments,
                constants: settings.constants.clone(),
                ..Code::default()
            },
            found: Lowered::default(),
            frame: Frame::new(function),
            stack: Vec::new(),
            line: function.lines.0,
            labels: IndexVec::new(),
            counts: Counts::default(),
            objects: FxHashMap::default(),
            conditions: FxHashMap::default(),
            error: None,
        }
    }

    fn finish(mut self) -> Result<Lowered, Error> {
        if let Some(error) = self.error {
            return Err(error);
        }
        for (instruction, _) in &mut self.code.instructions {
            instruction.targets_mut(|label| *label = self.labels[*label]);
        }
        self.code.tidy();
        Ok(Lowered { code: self.code, ..self.found })
    }

    fn enter_file(&mut self, function: &Function) {
        let path = self.source.map(|source| &source.unit.files[function.file].path);
        if let Some(path) = path.filter(|&path| self.code.files.last().is_none_or(|last| last.1 != *path)) {
            self.code.files.push((self.code.end(), path.clone()));
        }
    }

    /// Lowers each variant in a frame of its own, for the configurations that have it. `body` must not fall through.
    pub(super) fn variants(
        &mut self,
        all: impl Iterator<Item = &'a Function> + Clone,
        mut body: impl FnMut(&mut Self),
    ) {
        let (outer_line, is_inlined, count) = (self.line, !self.stack.is_empty(), all.clone().count());
        let presence = self
            .source
            .map_or(1, |source| source.unit.settings.fingerprint_of_parts(all.clone().map(|each| each.when)));
        let is_whole = presence == 1
            || if is_inlined {
                count == 1 && all.clone().all(|only| only.when == self.frame.function.when)
            } else {
                self.plan.may_be_absent || self.is_skeleton()
            };
        for (index, function) in all.enumerate() {
            let is_last = index + 1 == count && is_whole;
            let (cond, [next, start]) =
                (self.condition(if is_last { When::ALWAYS } else { function.when }), [(); 2].map(|()| self.label()));
            let outer = std::mem::replace(&mut self.frame, Frame::new(function));
            self.stack.push(&function.name);
            self.line = function.lines.0;
            self.enter_file(function);
            if function.when != When::ALWAYS {
                self.fork(cond, [next, start]);
            }
            self.put(start);
            self.survey();
            if self.faces_machine() {
                self.type_calls();
            }
            self.obstacles();
            body(self);
            self.resolve_labels();
            self.put(next);
            self.stack.pop();
            self.frame = outer;
        }
        self.line = outer_line;
        if is_inlined {
            self.enter_file(self.frame.function);
            if !is_whole {
                self.stuck("a call of a function that only some configurations define");
            }
        } else {
            self.event("a configuration that lacks it", &[], &[], Effect::Ends);
        }
    }

    fn obstacles(&mut self) {
        let function = self.frame.function;
        self.doubt_linking(&function.name, function.traits);
        self.found.unexplained.extend(function.unexplained.iter().cloned());
        for global in function.globals.iter().filter(|global| function.unexplained.contains(&global.name)) {
            self.found.uses.entry(global.name.clone()).or_default().is_addressed = true;
        }
        if let Some(fault) = &function.fault {
            self.line = fault.line;
            if self.stack.len() > 1 {
                _ = self.stuck_on(&fault.message)
            } else {
                _ = self.error.get_or_insert(fault.clone())
            }
        }
        if let Some(global) = function.globals.iter().find(|global| library::uses_float_environment(&global.name)) {
            self.stuck(&format!("what `{}` has to do with arithmetic", global.name));
        }
        for (when, obstacle) in &function.obstacles {
            let cond = self.condition(if *when == function.when { When::ALWAYS } else { *when });
            self.line = obstacle.line;
            self.only_if(cond, |this| _ = this.stuck_on(&obstacle.message));
        }
        self.line = function.lines.0;
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = (u32, Type)> + use<'a> {
        let own = (0..).zip(&self.frame.function.variables).take_while(|each| each.1.storage == Storage::Parameter);
        own.map(|(index, variable)| (index, variable.ty))
    }

    /// The bits that the caller passes at a position.
    fn argument(&mut self, position: &mut usize, name: &str) -> TermId {
        if self.code.parameters.len() <= *position {
            let raw = self.code.add_variable(name, Int::U64);
            self.code.parameters.push(raw);
        }
        *position += 1;
        self.code.read(self.code.parameters[*position - 1])
    }

    fn entry(&mut self) {
        let (function, mut position) = (self.frame.function, 0);
        let mut parameters: Vec<_> = self.parameters().filter(|_| !self.is_skeleton()).collect();
        // Floats have registers of their own, so a decompiler cannot know where they stood.
        parameters.sort_by_key(|each| each.1.is_float() && self.has_decompiled_side());
        self.open_scope(None);
        for (variable, ty) in parameters {
            let (name, place) = (&function.variables[variable as usize].name, self.begin(variable));
            for (part, ty) in self.parts(place, ty.plain()) {
                let mut raw = self.argument(&mut position, name);
                if self.has_decompiled_side()
                    && (ty.plain() == Type::BOOL || self.plan.other_booleans.get(position - 1) == Some(&true))
                {
                    raw = self.with_constant(Operator::BitAnd, raw, 1);
                }
                let value = self.received(raw, ty);
                self.store(part, ty, value, None);
            }
        }
        self.statement(function.body);
        self.line = function.lines.1;
        let returns = [Some(function.returns), self.plan.other_returns];
        let implied =
            (function.name == "main" && !returns.contains(&Some(Type::VOID))).then(|| self.code.constant(0, Int::I32));
        self.leave_with(implied.map(|zero| (zero, Type::INT)));
    }

    /// A value of a type from the 64 bits that a caller or callee gives.
    pub(super) fn received(&mut self, raw: TermId, ty: Type) -> TermId {
        match self.machine_type(ty) {
            Some(Int::BOOL) => {
                let byte = self.code.convert(raw, Int::unsigned(8));
                self.code.convert(byte, Int::BOOL)
            }
            Some(int) => self.code.convert(raw, int),
            None => self.apply(self.type_key(ty), Meaning::Cast, &[raw], Int::U64),
        }
    }

    /// Puts the bodies of a function in the place of a call. The arguments have the types that the call gave them.
    pub(super) fn inline(&mut self, callee: FunctionRef<'a>, arguments: &[(TermId, Type)], ty: Type) -> TermId {
        let (result, end, assignments) = (self.result_place(ty), self.label(), self.counts.assignments);
        self.variants(callee.variants(), |this| {
            let function = this.frame.function;
            this.frame.result = Some((result, end));
            if let Some(attributes) = function.traits.unexplained {
                this.event(&format!("`{}` with attributes /* {attributes} */", function.name), &[], &[], Effect::Any);
            }
            this.open_scope(None);
            if function.is_variadic || this.parameters().count() != arguments.len() {
                this.stuck(&format!("inlining `{}`, whose arguments do not match its parameters,", function.name));
            } else if this.types.digest(function.returns) != this.types.digest(ty)
                && this.machine_type(function.returns) != this.machine_type(ty)
            {
                this.stuck(&format!("inlining `{}`, which is declared with another result,", function.name));
            }
            for ((variable, to), &(value, from)) in this.parameters().zip(arguments) {
                let (place, value) = (this.begin(variable), this.convert(value, from, to));
                this.assign(place, to, value, None);
            }
            this.statement(function.body);
            this.line = function.lines.1;
            this.leave_with(None);
        });
        self.put(end);
        self.counts.assignments = assignments;
        match result {
            Place::Variable(variable) => self.code.read(variable),
            Place::Memory { address, .. } => address,
        }
    }

    pub(super) fn give_back(&mut self, value: Option<ExprId>) {
        let (line, returns) = (self.line, self.frame.function.returns);
        let is_compared = self.frame.result.is_some()
            || self.plan.other_returns != Some(Type::VOID)
            || !self.is_skeleton() && self.plan.is_decompiled != [true, false];
        let value = value.and_then(|value| match returns {
            _ if returns == Type::VOID || !is_compared => {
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
        if let Some((result, end)) = self.frame.result {
            value.into_iter().for_each(|(value, ty)| self.assign(result, ty, value, None));
            return self.leave_to(end, 0);
        }
        let compared = value.and_then(|(value, ty)| self.compared_result(value, ty));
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

    fn compared_result(&mut self, value: TermId, ty: Type) -> Option<(TermId, Passed)> {
        let other = self.plan.other_returns.and_then(Type::int);
        if self.is_skeleton() {
            let Some((own, other)) = ty.int().zip(other) else {
                return Some((self.missing("a returned value that is not an integer"), Passed::Exactly));
            };
            return Some((
                if own.bits >= other.bits && other.signed { self.with_sign_of(other, value) } else { value },
                Passed::Exactly,
            ));
        }
        if self.is_aggregate(ty) {
            let result = self.object(RESULT, RESULT.into(), ObjectStorage::Global(None));
            let address = self.address(result);
            self.copy(Place::at(address), Place::at(value), ty);
            return Some((self.apply(self.shape(ty), Meaning::Shape, &[], Int::U64), Passed::Exactly));
        }
        Some(match (self.plan.is_decompiled, other) {
            _ if ty.is_float() => (value, Passed::Float),
            _ if self.faces_machine() => (self.as_bytes(value), Passed::Exactly),
            _ if self.types.is_opaque(ty) => {
                (self.apply(self.type_key(ty), Meaning::Typed, &[value], Int::U64), Passed::Exactly)
            }
            // The bits above those of the source's type are whatever the register held.
            ([true, false], Some(other))
                if other.bits < self.code.term(value).1.bits
                    && (ty.int().is_none_or(|own| own.bits == 64) || other == Int::BOOL) =>
            {
                (self.code.convert(value, Int { bits: other.bits.max(8), ..other }), Passed::Loosely)
            }
            ([false, false], _) => (self.code.convert(value, Int::I64), Passed::Exactly),
            _ => (value, Passed::Loosely),
        })
    }

    /// A `_Bool` travels as a byte.
    pub(super) fn as_bytes(&mut self, value: TermId) -> TermId {
        let ty = self.code.term(value).1;
        self.code.convert(value, Int { bits: ty.bits.max(8), ..ty })
    }

    /// Decompilers guess the sign and width of a result, so a value that has just the bits of a
    /// negative number of the other side's type counts as that number.
    fn with_sign_of(&mut self, ty: Int, value: TermId) -> TermId {
        let code = &mut self.code;
        if code.term(value).1.bits == ty.bits {
            return code.convert(value, ty);
        }
        let value = code.convert(value, Int::I64);
        let high = code.with_constant(Operator::Shr, value, (ty.bits - 1).into());
        let is_negative = code.with_constant(Operator::Equal, high, 1);
        let is_negative = code.convert(is_negative, Int::I64);
        let excess = code.with_constant(Operator::Shl, is_negative, ty.bits.into());
        code.binary(Operator::Sub, value, excess)
    }

    /// Jumps to the first of some targets whose configurations hold, or else goes on.
    pub(super) fn dispatch(&mut self, targets: &[(Label, Vec<When>)]) {
        for (target, within) in targets {
            let next = self.label();
            self.require(within, next);
            self.jump(*target);
            self.put(next);
        }
    }

    pub(super) fn require(&mut self, within: &[When], otherwise: Label) {
        for &when in within {
            let (cond, yes) = (self.condition(when), self.label());
            self.fork(cond, [otherwise, yes]);
            self.put(yes);
        }
    }

    /// A label may have a definition for each configuration.
    fn resolve_labels(&mut self) {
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
