//! Lvalues: where they are, and how they are read and written.

use super::functions::raw_type;
use super::scopes::root;
use super::state::{Lowering, Place};
use crate::body::Use;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Global, Part, Stmt, Unary};
use katdiff_c_syntax::types::{FieldId, Position, Type};
use katdiff_c_syntax::{Digest, PresenceCondition, looks_like_macro};
use katdiff_core::input::deeper;
use katdiff_ir::ByteOrder;
use katdiff_ir::code::{Access, Effect, Instruction, Passed, Storage, Term, TermId};
use katdiff_ir::{Int, Meaning, Operator};

/// The name of the event, whose arguments are the address and the size.
pub(crate) const VOLATILE_READ: &str = "a volatile read";

impl<'a> Lowering<'a> {
    pub(super) fn note_use(&mut self, global: &Global) -> &mut Use {
        if !self.body.uses.contains_key(&global.name) {
            self.body.uses.insert(global.name.clone(), Use::default());
        }
        let found = self.body.uses.get_mut(&global.name).expect("it was just added");
        let declared = global.traits.filter(|_| !self.hints.declarations.contains_key(&global.name));
        found.attributes.extend(declared.map(|traits| traits.unexplained));
        found.is_system |= declared.is_some_and(|traits| traits.is_system);
        found
    }

    pub(super) fn global_address(&mut self, global: &Global, ty: Type, is_called: bool) -> TermId {
        self.doubt_linking(&global.name, global.traits.unwrap_or_default());
        let storage = match global.traits {
            _ if is_called || self.types.is_function(ty) => Storage::Global(None),
            Some(_) if ty.is_const() && !ty.is_volatile() => {
                let mut definitions = self.source.into_iter().flat_map(|source| source.object(&global.name));
                let defined = definitions.find_map(|owner| match owner[owner.body] {
                    Stmt::Declare(_, Some(value)) => Some((owner.variables[0].ty, (owner, value))),
                    _ => None,
                });
                self.constant_storage(&global.name, defined.map_or(ty, |each| each.0), defined.map(|each| each.1))
            }
            // An attribute may make it another name for some other object.
            Some(traits) if traits.unexplained.is_none() => {
                self.note_definition(&global.name);
                Storage::Global(self.whole_size(ty))
            }
            _ => Storage::Undeclared,
        };
        let object = self.object(&global.name, global.name.clone(), storage);
        self.address(object)
    }

    /// The initialiser of a constant object that all configurations define alike, and the tree that holds it.
    fn constant_definition(&self, id: ExprId) -> Option<(&'a Function, ExprId)> {
        let (function, ty) = (self.frame.function, self.frame.function.ty(id));
        (ty.is_const() && !ty.is_volatile() && !self.is_aggregate(ty)).then_some(())?;
        let global = match function[id] {
            Expr::Local(variable) => return Some((function, *self.frame.static_values.get(&variable)?)),
            Expr::Global(index) => &function.globals[index as usize],
            _ => return None,
        };
        let traits = global.traits.filter(|traits| traits.unexplained.is_none())?;
        let source = self.source.filter(|source| traits.is_static || !source.has_weak_pragma())?;
        let mut definitions = source.object(&global.name);
        let only = definitions.next().filter(|only| {
            definitions.next().is_none() && (only.when == PresenceCondition::ALWAYS || only.when == function.when)
        })?;
        if let Stmt::Declare(_, Some(value)) = only[only.body] { Some((only, value)) } else { None }
    }

    /// The value of a named constant: an integer, a float, or the address of a string.
    pub(super) fn known_value(&mut self, id: ExprId) -> Option<TermId> {
        let ((owner, value), ty) = (self.constant_definition(id)?, self.ty(id));
        self.machine_type(ty).filter(|_| ty.int().is_some() || !self.is_skeleton())?;
        let (term, from) = match (owner[value], owner.ty(value)) {
            (Expr::Number(bits), from) if from.is_float() => (self.code.constant(bits, self.machine_type(from)?), from),
            (Expr::String(_), from) => (self.string(owner, value)?, from),
            _ => {
                let (number, int) = owner.constant(value, self.types)?;
                (self.code.constant(number, int), Type::of(int))
            }
        };
        Some(self.convert(term, from, ty))
    }

    /// The address of a string literal.
    fn string(&mut self, owner: &Function, id: ExprId) -> Option<TermId> {
        let Expr::String(index) = owner[id] else { return None };
        let bytes = &owner.strings[index as usize];
        let (key, storage) = (format!("string {}", Digest::of(bytes)), Storage::Constant(Some(bytes[..].into())));
        let object = self.object(&owner.spelled(id, self.types), key, storage);
        Some(self.address(object))
    }

    pub(super) fn is_canary(&self, id: ExprId) -> bool {
        let function = self.frame.function;
        let uncast = |mut id| loop {
            let Expr::Cast(inner) = function[id] else { break id };
            id = inner;
        };
        matches!(function[id], Expr::Unary(Unary::Dereference, pointer)
            if matches!(function[uncast(pointer)], Expr::Binary(Operator::Add, base, offset)
                if function.constant(offset, self.types).is_some_and(|offset| offset.0 == 0x28)
                    && matches!(function[uncast(base)], Expr::Local(variable) if ["in_FS_OFFSET", "fsbase"].contains(&&*function.variables[variable as usize].name) && self.frame.is_unset[variable as usize])))
    }

    pub(super) fn place(&mut self, id: ExprId) -> Place {
        let function = self.frame.function;
        self.at(id);
        deeper(|| match function[id] {
            Expr::Local(variable) => self.place_of(variable),
            Expr::Global(index) => {
                let global = &function.globals[index as usize];
                self.note_use(global).is_addressed = true;
                let address = self.global_address(global, function.ty(id), false);
                let address = self.with_locals_of_macro(global, address);
                // An attribute may make it weak, so that it lies nowhere.
                let may_be_absent = global.traits.is_some_and(|traits| traits.unexplained.is_some())
                    && !self.is_skeleton()
                    && !self.is_against_machine_code()
                    && !self.types.is_function(function.ty(id));
                Place::at(if may_be_absent {
                    self.apply("an object with attributes", Meaning::Typed, &[address], self.pointer())
                } else {
                    address
                })
            }
            Expr::String(_) if let Some(address) = self.string(function, id) => Place::at(address),
            Expr::Place(inner) => self.place(inner),
            Expr::Unary(Unary::Dereference, pointer) => {
                let value = self.value(pointer);
                self.mark_punning(id, pointer);
                Place::at(self.start_of(pointer, value))
            }
            Expr::Index(base, index) => {
                let (values, types) = (self.unordered(&[base, index]), [base, index].map(|operand| self.ty(operand)));
                Place::at(match self.types.target(types[0]) {
                    Some(_) => self.moved(Operator::Add, (values[0], types[0]), (values[1], types[1])),
                    None => {
                        let (base, index) =
                            (self.start_of(base, values[0]), self.convert(values[1], types[1], self.size_type()));
                        let size = self.size(function.ty(id));
                        let offset = self.binary(Operator::Mul, index, size);
                        self.binary(Operator::Add, base, offset)
                    }
                })
            }
            Expr::Member(object, field) => {
                let object = self.place(object);
                self.member(object, field)
            }
            Expr::Literal(variable, value) => {
                let follows_label = self.frame.named.values().any(|label| !label.definitions.is_empty());
                if follows_label
                    && self.frame.scopes.last().is_some_and(|scope| !scope.labels.is_empty())
                    && function
                        .exprs_in(Part::Expr(value))
                        .any(|id| matches!(function[id], Expr::Unary(Unary::Dereference, _) | Expr::Index(..)))
                {
                    self.stuck("a compound literal that may read its own earlier value");
                }
                let place = self.begin(variable);
                if let Place::Memory { address, .. } = place
                    && let Term::Address(slot) = self.code.term(address).0
                {
                    self.end_with_scope(slot);
                }
                self.initialise(place, function.ty(id), value);
                place
            }
            _ => {
                let (value, ty) = (self.value(id), self.ty(id));
                if self.is_aggregate(ty) {
                    return Place::at(value);
                }
                // A macro that was not found may stand for any lvalue.
                if self.types.is_opaque(ty) && !self.is_skeleton() {
                    return Place::at(self.apply("the place of a value", Meaning::Unknown, &[value], self.pointer()));
                }
                let slot = self.slot("", ty);
                let place = Place::at(self.address(slot));
                self.store(place, ty, value, None);
                place
            }
        })
    }

    /// The address of the elements of an expression with this value. One whose type has no model may hold them itself.
    fn start_of(&mut self, id: ExprId, value: TermId) -> TermId {
        let (function, ty) = (self.frame.function, self.ty(id));
        let is_in_memory = matches!(function[id], Expr::Local(variable) if self.frame.is_in_memory[variable as usize]);
        if !(self.types.is_opaque(ty) && (is_in_memory || self.types.size(ty).is_some())) {
            return self.convert(value, ty, self.size_type());
        }
        match (!self.frame.effectful.contains(&id)).then(|| self.place(id)) {
            Some(Place::Memory { address, .. }) => {
                self.apply("the elements", Meaning::Unknown, &[address, value], self.pointer())
            }
            _ => self.stuck("an element of this vector"),
        }
    }

    /// A place that is written.
    pub(super) fn target(&mut self, id: ExprId) -> Place {
        let function = self.frame.function;
        let is_lvalue = matches!(
            function[id],
            Expr::Local(_)
                | Expr::Global(_)
                | Expr::Member(..)
                | Expr::Index(..)
                | Expr::Literal(..)
                | Expr::Unary(Unary::Dereference, _)
        );
        let is_macro = matches!(function[id], Expr::Call(..)) && self.types.is_opaque(self.ty(id));
        if !is_lvalue && !is_macro {
            self.stuck("an assignment to what is no lvalue");
        }
        self.place(id)
    }

    /// The same on both sides if the type is laid out alike, whatever its members are called.
    pub(super) fn layout_key(&self, ty: Type) -> String {
        match self.types.record(ty) {
            Some(_) => format!("a type /* {} */", self.types.shape(ty)),
            None => self.type_key(ty),
        }
    }

    pub(super) fn member(&mut self, object: Place, id: FieldId) -> Place {
        let (field, Place::Memory { address, whole, .. }) = (&self.types[id], object) else {
            return Place::at(self.missing("a part of a register"));
        };
        let (offset, bits) = match (field.position, field.ty.int()) {
            (Position::Bytes(offset), _) => (self.code.constant(offset, self.pointer()), None),
            (Position::Bits(first, width @ 1..), Some(int)) if first % 8 + u64::from(width) <= 64 => {
                let before = (first % 8) as u8;
                // The bytes that hold it are read as one number, whose lowest bits a big-endian target stores last.
                let shift = match self.code.target.byte_order {
                    ByteOrder::Little => before,
                    ByteOrder::Big => (before + width).next_multiple_of(8) - before - width,
                };
                (self.code.constant(first / 8, self.pointer()), Some((shift, width, int)))
            }
            _ => {
                let is_struct = self
                    .types
                    .record(field.owner)
                    .is_some_and(|record| !self.types[record].is_union && !self.types[record].fields.is_empty());
                let owner = self.layout_key(field.owner);
                let group = is_struct
                    .then(|| owner.bytes().fold(0u64, |hash, byte| hash.wrapping_mul(1_000_003) ^ u64::from(byte)));
                let label = match self.types.rank(id) {
                    Some(rank) => format!("member {}", rank + 1),
                    None if field.name.is_empty() => format!("`{}`", self.type_key(field.ty)),
                    None => format!("`{}` /* {} */", field.name, self.type_key(field.owner)),
                };
                let offset = self.apply(
                    format!("the offset of {label} in {owner}"),
                    Meaning::Offset(group),
                    &[],
                    self.pointer(),
                );
                (
                    offset,
                    field.bit_width().zip(field.ty.int()).filter(|bits| bits.0 > 0).map(|(width, int)| (0, width, int)),
                )
            }
        };
        // An array at the end may be longer or shorter than it says.
        let whole = whole.or_else(|| {
            (!self.is_skeleton())
                .then(|| self.apply(self.record_name(field.owner), Meaning::Whole, &[address], Int::U64))
        });
        Place::Memory { address: self.binary(Operator::Add, address, offset), whole, bits }
    }

    /// A struct with a tag stays the same struct when it gains a member.
    pub(super) fn record_name(&self, ty: Type) -> String {
        if self.types.record(ty).is_some_and(|record| self.types[record].tag.is_empty()) {
            self.type_key(ty)
        } else {
            self.types.spelling(ty.plain())
        }
    }

    /// The value of an lvalue.
    pub(super) fn read(&mut self, id: ExprId) -> TermId {
        let (place, ty) = (self.place(id), self.ty(id));
        let Place::Memory { address, .. } = place else { return self.load(place, ty, None) };
        if self.types.record(ty).is_some() {
            self.touch("a volatile read", place, ty);
        }
        if self.is_aggregate(ty) || self.types.is_function(ty) || ty.plain() == Type::VOID {
            return address;
        }
        // What is of an unknown type may be an array, whose value is its address.
        if self.types.size(ty).is_none() && root(self.frame.function, id).is_some() && !self.is_skeleton() {
            self.emit(Instruction::Escape(address));
        }
        self.load(place, ty, Some(id))
    }

    pub(super) fn access(&self, address: TermId, whole: Option<TermId>, ty: Type) -> Box<Access> {
        Box::new(Access {
            address,
            whole,
            blob: self.scalar_type(ty).is_none().then(|| (self.type_key(ty), self.types.size(ty))),
            lvalue: None,
        })
    }

    /// As `machine_type`, for what an object holds. An array holds its elements, and not its address.
    pub(super) fn scalar_type(&self, ty: Type) -> Option<Int> {
        self.machine_type(ty).filter(|_| !self.types.is_array(ty))
    }

    /// The type of the bytes that hold a value.
    pub(super) fn stored_type(&self, ty: Type, bits: Option<(u8, u8, Int)>) -> Int {
        match (bits, self.scalar_type(ty)) {
            (Some((first, width, _)), _) => Int::unsigned((first + width).next_multiple_of(8)),
            (_, Some(Int::BOOL)) => Int::unsigned(8),
            (_, int) => int.unwrap_or(Int::U64),
        }
    }

    /// Whether an lvalue is reached through a name in capitals that was not found, as a device's register is.
    fn may_be_register(&self, origin: Option<ExprId>, is_written: bool) -> bool {
        let (function, Some(whole)) = (self.frame.function, origin.filter(|_| !self.has_loose_types())) else {
            return false;
        };
        let outer = |&id: &ExprId| {
            if let Expr::Member(inner, _) | Expr::Unary(Unary::Dereference, inner) = function[id] {
                Some(inner)
            } else {
                None
            }
        };
        let root = std::iter::successors(Some(whole), outer).last().filter(|&root| is_written || root != whole);
        root.is_some_and(|root| matches!(function[root], Expr::Global(index) if function.globals[index as usize].traits.is_none() && (looks_like_macro(&function.globals[index as usize].name) || function.globals[index as usize].is_unread_macro)))
    }

    /// Whether each access counts. A type that was not found may be `volatile`, as the members of a device's struct are.
    fn is_watched(&mut self, ty: Type, origin: Option<ExprId>, is_written: bool) -> bool {
        if self.is_skeleton() || ty.is_volatile() || self.may_be_register(origin, is_written) {
            return !self.is_skeleton();
        }
        let function = self.frame.function;
        let is_unknown = self.types.is_opaque(ty) && self.types.size(ty).is_none() && !self.has_loose_types();
        let is_shared = |&id: &ExprId| match function[id] {
            Expr::Global(index) => is_written || function.globals[index as usize].traits.is_some(),
            _ => root(function, id).is_none(),
        };
        let Some(id) = origin.filter(|_| is_unknown).filter(is_shared) else { return false };
        self.body.doubtful_lvalue.get_or_insert_with(|| function.spelled(id, self.types));
        self.hints.worst_case.is_some()
    }

    /// For a record, it gives a handle. `origin` is the expression that is read.
    pub(super) fn load(&mut self, place: Place, ty: Type, origin: Option<ExprId>) -> TermId {
        let (address, whole, bits) = match place {
            Place::Variable(variable) if self.is_skeleton() && ty.int().is_none() && !self.types.is_pointer(ty) => {
                return self
                    .missing(&format!("`{}`, which is of no known integer type,", self.code.variables[variable].name));
            }
            Place::Variable(variable) => return self.code.read(variable),
            Place::Memory { address, whole, bits } => (address, whole, bits),
        };
        if self.is_skeleton()
            && (ty.int().is_none()
                || matches!(self.code.term(address).0, Term::Address(_)) && !self.code.is_in_slot(address))
        {
            let name = origin.map_or("memory".into(), |id| self.frame.function.spelled(id, self.types));
            return self.missing(&format!("`{name}`, which is static or no local integer,"));
        }
        let loaded = self.temporary(self.stored_type(ty, bits));
        origin.into_iter().for_each(|id| self.note(id));
        if self.is_watched(ty, origin, false) {
            let (raw, size) = (self.temporary(raw_type(ty)), self.size(bits.map_or(ty, |bits| Type::of(bits.2))));
            self.event(VOLATILE_READ, &[(address, Passed::Exactly), (size, Passed::Exactly)], &[raw], Effect::Any);
            let raw = self.code.read(raw);
            self.emit(Instruction::Assign(loaded, raw));
        } else {
            self.counts.reads += u32::from(!self.is_skeleton());
            self.emit(Instruction::Load(loaded, self.typed_access(self.access(address, whole, ty), origin)));
        }
        let value = self.code.read(loaded);
        let value = bits.map_or(value, |(first, width, int)| self.code.extract(value, first, width, int));
        // Machine code does not make a stored `_Bool` 0 or 1 again.
        self.scalar_type(ty)
            .filter(|&int| int != Int::BOOL || !self.has_loose_types())
            .map_or(value, |int| self.code.convert(value, int))
    }

    /// The value has the type already. For a record it is a handle.
    pub(super) fn store(&mut self, place: Place, ty: Type, value: TermId, origin: Option<ExprId>) {
        let is_temporary = matches!(place, Place::Variable(variable) if self.code.variables[variable].name.is_empty());
        let value = if is_temporary { value } else { self.rounded(value) };
        let (address, whole, bits) = match place {
            Place::Variable(variable) => {
                self.counts.assignments += 1;
                return self.emit(Instruction::Assign(variable, value));
            }
            Place::Memory { address, whole, bits } => (address, whole, bits),
        };
        let stored = self.stored_type(ty, bits);
        let value = match bits {
            Some((first, width, int)) => {
                let (old, value) = (self.temporary(stored), self.code.convert(value, int));
                self.emit(Instruction::Load(old, self.access(address, whole, ty)));
                let old = self.code.read(old);
                self.code.insert(old, first, width, value)
            }
            None => self.code.convert(value, stored),
        };
        origin.into_iter().for_each(|id| self.note(id));
        if self.is_watched(ty, origin, true) {
            let size = self.size(bits.map_or(ty, |bits| Type::of(bits.2)));
            let arguments = [address, size, value].map(|term| (term, Passed::Exactly));
            return self.event("a volatile write", &arguments, &[], Effect::Any);
        }
        self.counts.changes += u32::from(!self.is_skeleton());
        self.emit(Instruction::Store(self.typed_access(self.access(address, whole, ty), origin), value));
    }

    /// Stores a handle over all the bytes of a type.
    pub(super) fn store_blob(&mut self, place: Place, ty: Type, handle: TermId, origin: Option<ExprId>) {
        let handle = self.code.convert(handle, Int::U64);
        self.store(place, ty, handle, origin);
    }

    /// Gives a place a value of its type, which for a record is the address of one.
    pub(super) fn assign(&mut self, place: Place, ty: Type, value: TermId, origin: Option<ExprId>) {
        match self.types.record(ty) {
            Some(_) => self.copy(place, Place::at(value), ty),
            None if ty == Type::VOID => {}
            None => self.store(place, ty, value, origin),
        }
    }

    /// A place for a value that is computed on several paths.
    pub(super) fn result_place(&mut self, ty: Type) -> Place {
        if !self.is_aggregate(ty) {
            let variable = self.temporary(self.machine_type(ty).unwrap_or(Int::U64));
            if !self.is_skeleton() {
                self.emit(Instruction::Unset(variable));
            }
            return Place::Variable(variable);
        }
        let slot = self.slot("", ty);
        self.emit(Instruction::Begin(slot));
        Place::at(self.address(slot))
    }
}
