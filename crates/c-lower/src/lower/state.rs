//! The state of a lowering.

use crate::body::Body;
use crate::hints::{Hints, has_configuration};
use crate::settings::Settings;
use crate::source::Source;
use katdiff_c_syntax::PresenceCondition;
use katdiff_c_syntax::tree::{ExprId, Function, Name, Part, StmtId};
use katdiff_c_syntax::types::{Length, Type, TypeKind, Types};
use katdiff_core::Error;
use katdiff_ir::code::{Code, Condition, Instruction, Object, ObjectId, Pc, ReasonId, Storage, Term, TermId, VarId};
use katdiff_ir::{IndexVec, Int, Meaning, Operation, Origin, Semantics};
use rustc_hash::{FxHashMap, FxHashSet};

/// An index into `Lowering::labels`. Instructions hold labels until the end.
pub(super) type Label = Pc;

/// Where a variable lives.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Variable(VarId),
    Object(ObjectId),
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Variable(VarId),
    Memory {
        address: TermId,
        /// As `Access::whole`.
        whole: Option<TermId>,
        /// The first bit and the width of a bit-field, and its declared type.
        bits: Option<(u8, u8, Int)>,
    },
}

impl Place {
    pub fn at(address: TermId) -> Place {
        Place::Memory { address, whole: None, bits: None }
    }
}

/// Where `break` or `continue` goes, and how many scopes stay open.
#[derive(Clone, Copy)]
pub(super) enum Exit {
    Nowhere,
    To(Label, usize),
    /// In a statement expression in a loop's header, gcc and clang pick different loops.
    Disputed,
}

pub(super) struct Case {
    pub bounds: (ExprId, Option<ExprId>),
    pub target: Label,
    pub line: u32,
    /// It is a case where all of these hold.
    pub within: Vec<PresenceCondition>,
}

#[derive(Default)]
pub(super) struct OpenSwitch {
    pub cases: Vec<Case>,
    pub defaults: Vec<(Label, Vec<PresenceCondition>)>,
}

/// What happens when a scope is left.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    Unset(VarId),
    End(ObjectId),
    /// The tree's variable, and the flag which says that its declaration was reached.
    Cleanup(u32, VarId),
}

#[derive(Default)]
pub(super) struct Scope {
    pub endings: Vec<Ending>,
    /// The positions of the labels in it, in the order of the text.
    pub labels: std::ops::Range<u32>,
    /// How many variables were visible before it.
    pub visible: usize,
}

#[derive(Default)]
pub(super) struct NamedLabel {
    pub entry: Option<Label>,
    pub first_use: u32,
    pub definitions: Vec<(Label, Vec<PresenceCondition>)>,
}

/// The variant of a function that is being lowered.
pub(super) struct Frame<'a> {
    pub function: &'a Function,
    pub homes: Vec<Option<Home>>,
    pub is_in_memory: Vec<bool>,
    /// Whether a variable is never given a value as a whole, except in braces.
    pub is_unset: Vec<bool>,
    /// The initialisers of the static locals that have been declared.
    pub static_values: FxHashMap<u32, ExprId>,
    /// The expressions that assign or call, or have such a part.
    pub effectful: FxHashSet<ExprId>,
    /// Against machine code, the types that the results of calls are taken for where nothing declares them.
    pub call_types: FxHashMap<ExprId, Type>,
    pub named: FxHashMap<Name, NamedLabel>,
    pub label_positions: FxHashMap<Name, u32>,
    pub block_labels: FxHashMap<StmtId, std::ops::Range<u32>>,
    /// For `break` and for `continue`.
    pub exits: [Exit; 2],
    pub switches: Vec<OpenSwitch>,
    /// Only those in which something may end, so that deep code is not searched again and again.
    pub scopes: Vec<Scope>,
    /// The variables that are in scope, innermost last.
    pub visible: Vec<u32>,
    /// The `Stmt::Only` around the current statement.
    pub within: Vec<PresenceCondition>,
}

/// How much of each kind has been emitted.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Counts {
    /// Actions, stores and calls of any kind.
    pub changes: u32,
    /// Tests and loads.
    pub reads: u32,
    /// To the function's own variables.
    pub assignments: u32,
}

/// How a definition is lowered.
#[derive(Clone, Copy)]
pub(crate) struct Modes<'a> {
    pub settings: &'a Settings,
    pub semantics: Semantics,
    pub origin: Origin,
    pub hints: &'a Hints,
}

pub(super) struct Lowering<'a> {
    pub source: Option<&'a Source>,
    pub types: &'a Types,
    pub settings: &'a Settings,
    pub hints: &'a Hints,
    pub code: Code,
    /// All that is found beside the code, which joins it at the end.
    pub body: Body,
    pub frame: Frame<'a>,
    pub line: u32,
    pub labels: IndexVec<Label, Pc>,
    pub counts: Counts,
    pub objects: FxHashMap<String, ObjectId>,
    pub conditions: FxHashMap<PresenceCondition, TermId>,
}

impl<'a> Lowering<'a> {
    /// The type of an address, and of a size.
    pub fn pointer(&self) -> Int {
        self.code.target.pointer()
    }

    /// `size_t`.
    pub fn size_type(&self) -> Type {
        self.types.model().size()
    }

    pub fn is_skeleton(&self) -> bool {
        self.code.semantics == Semantics::Skeleton
    }

    pub fn is_against_machine_code(&self) -> bool {
        self.code.semantics == Semantics::Machine
    }

    pub fn has_loose_types(&self) -> bool {
        self.code.semantics.has_loose_types()
    }

    pub fn is_decompiled(&self) -> bool {
        self.code.origin == Origin::Decompiler
    }

    /// The function is not C.
    pub fn fail(&mut self, message: impl Into<String>) {
        let message = message.into();
        self.stuck_on(&message);
        // Text that was not read may hold what is missing.
        if self.frame.function.obstacles.is_empty() {
            self.body.error.get_or_insert(Error::new(self.line, message));
        }
    }

    #[inline]
    pub fn at(&mut self, id: ExprId) {
        let line = self.frame.function.line(Part::Expr(id));
        self.line = if line == 0 { self.line } else { line };
    }

    #[inline]
    pub fn emit(&mut self, instruction: Instruction) {
        self.code.instructions.push((instruction, self.line));
    }

    /// Keeps an expression's text for the instruction that is next.
    pub fn note(&mut self, id: ExprId) {
        const MOST_NODES: usize = 40;
        let function = self.frame.function;
        if !self.is_skeleton() && function.exprs_in(Part::Expr(id)).nth(MOST_NODES).is_none() {
            self.code.notes.insert(self.code.end(), function.spelled(id, self.types));
        }
    }

    /// A jump that is no line of the source.
    pub fn jump(&mut self, target: Label) {
        self.code.instructions.push((Instruction::Jump(target), 0));
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(Pc::ENTRY)
    }

    pub fn put(&mut self, label: Label) -> Label {
        self.labels[label] = self.code.end();
        label
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.put(label)
    }

    /// Emits what runs only if a term is not 0.
    pub fn only_if(&mut self, cond: TermId, work: impl FnOnce(&mut Self)) {
        let [no, yes] = [(); 2].map(|()| self.label());
        self.fork(cond, [no, yes]);
        self.put(yes);
        work(self);
        self.put(no);
    }

    pub fn fork(&mut self, cond: TermId, targets: [Label; 2]) {
        match self.code.term(cond).0 {
            Term::Constant(value) => self.emit(Instruction::Jump(targets[usize::from(value != 0)])),
            _ => self.emit(Instruction::Branch(cond, targets)),
        }
    }

    pub fn add_reason(&mut self, cause: &str) -> ReasonId {
        let file = self.code.files.last().map_or("", |file| &file.1);
        self.code.reasons.push(format!("{file}:{}: {cause}", self.line))
    }

    pub fn missing(&mut self, what: &str) -> TermId {
        let reason = self.add_reason(&format!("{what} has no model"));
        self.code.add_term(Term::Missing(reason), Int::I64)
    }

    /// No run is followed past this point.
    pub fn stuck_on(&mut self, cause: &str) -> TermId {
        let reason = self.add_reason(cause);
        self.emit(Instruction::Stuck(reason));
        self.code.add_term(Term::Missing(reason), Int::I64)
    }

    pub fn stuck(&mut self, what: &str) -> TermId {
        self.stuck_on(&format!("{what} has no model"))
    }

    pub fn temporary(&mut self, ty: Int) -> VarId {
        self.code.add_variable("", ty)
    }

    /// The term's value now, whatever is assigned later.
    pub fn saved(&mut self, term: TermId) -> TermId {
        if matches!(self.code.term(term).0, Term::Missing(_) | Term::Constant(_) | Term::Address(_)) {
            return term;
        }
        let copy = self.temporary(self.code.term(term).1);
        self.emit(Instruction::Assign(copy, term));
        self.code.read(copy)
    }

    pub fn apply(&mut self, name: impl Into<String>, meaning: Meaning, operands: &[TermId], ty: Int) -> TermId {
        let name = name.into();
        if self.is_skeleton() {
            return operands
                .iter()
                .copied()
                .find(|&operand| self.code.is_missing(operand))
                .unwrap_or_else(|| self.missing(&format!("`{name}`")));
        }
        let index = self.code.applications.push((Operation { name, meaning }, operands.into()));
        self.code.add_term(Term::Apply(index), ty)
    }

    /// The one object with this key.
    pub fn object(&mut self, name: &str, key: String, storage: Storage) -> ObjectId {
        *self
            .objects
            .entry(key)
            .or_insert_with_key(|key| self.code.objects.push(Object { name: name.into(), key: key.clone(), storage }))
    }

    pub fn slot(&mut self, name: &str, ty: Type) -> ObjectId {
        self.code.objects.push(self.slot_object(name, ty))
    }

    pub fn slot_object(&self, name: &str, ty: Type) -> Object {
        let size = self.types.size(ty);
        let key = self
            .types
            .layout(ty)
            .map_or_else(|| self.type_key(ty), |(size, alignment)| format!("{size} {}", alignment.max(8)));
        Object { name: name.into(), key, storage: Storage::Slot(size) }
    }

    pub fn address(&mut self, object: ObjectId) -> TermId {
        self.code.add_term(Term::Address(object), self.pointer())
    }

    pub fn type_key(&self, ty: Type) -> String {
        type_key(self.types, ty)
    }

    /// 1 in the configurations of a set.
    pub fn condition(&mut self, when: PresenceCondition) -> TermId {
        let Some((setting, arms)) = self.source.and_then(|source| source.unit.conditions.split(when)) else {
            return self.code.constant((when == PresenceCondition::ALWAYS).into(), Int::I32);
        };
        // A binary was built in one configuration.
        if self.is_against_machine_code() {
            return katdiff_core::input::deeper(|| self.condition(arms[usize::from(setting.holds_here)]));
        }
        if let Some(source) = self.source.filter(|_| self.is_skeleton()) {
            let holds = has_configuration(source, when, &self.hints.configuration, &mut self.body.asked);
            return self.code.constant(holds.into(), Int::I32);
        }
        if let Some(&known) = self.conditions.get(&when) {
            return known;
        }
        let arms = katdiff_core::input::deeper(|| arms.map(|arm| self.condition(arm)));
        let index = self.code.conditions.push(Condition {
            setting: setting.text.clone(),
            holds_here: setting.holds_here,
            arms,
        });
        let term = self.code.add_term(Term::Condition(index), Int::I32);
        self.conditions.insert(when, term);
        term
    }
}

/// The same on both sides only if the type is.
pub(super) fn type_key(types: &Types, ty: Type) -> String {
    match types.kind(ty) {
        TypeKind::Array(element, Length::Variable(_)) => {
            format!("{}[*]", type_key(types, element))
        }
        _ if types.is_opaque(ty) => types.spelling(ty.plain()),
        _ => format!("{} /* {} */", if types.is_array(ty) { "an array" } else { "a type" }, types.digest(ty.plain())),
    }
}
