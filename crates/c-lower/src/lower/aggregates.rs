//! Arrays and records: their initialisers, and how they are copied and passed. A small one is its members,
//! and a large or unknown one is a handle.

use super::state::{Lowering, Place};
use katdiff_c_syntax::tree::{Expr, ExprId, Unary};
use katdiff_c_syntax::types::{Length, Position, Type, TypeKind, Types};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Effect, Instruction, Order, Passed, Term, TermId};
use katdiff_ir::{Int, Meaning, Operator};
use rustc_hash::FxHashMap;

/// Up to this size memory is copied and filled part by part.
pub(super) const MOST_BYTES: u64 = 192;

/// Offsets and types that cover a number of bytes.
pub(super) fn chunks(size: u64) -> Vec<(u64, Type)> {
    (0..size).step_by(8).map(|offset| (offset, Type::of(Int::unsigned(8 * (size - offset).min(8) as u8)))).collect()
}

/// The scalars of a type with their offsets, without its padding.
pub(crate) fn leaves(types: &Types, ty: Type, offset: u64, output: &mut Vec<(u64, Type)>) -> Option<()> {
    let size = types.size(ty).filter(|&size| size <= MOST_BYTES)?;
    match types.kind(ty) {
        TypeKind::Array(element, Length::Known(count)) if size > 0 && size > count => (0..count)
            .try_for_each(|index| deeper(|| leaves(types, element, offset + index * (size / count), output)))?,
        TypeKind::Record(record) if !types[record].is_union => {
            for field in types[record].fields.iter().map(|&id| &types[id]) {
                let own = match field.position {
                    Position::Bytes(own) => own,
                    Position::Bits(first, width) => {
                        let bytes = (first / 8..(first + u64::from(width)).div_ceil(8))
                            .map(|byte| (offset + byte, Type::of(Int::unsigned(8))));
                        bytes.for_each(|byte| {
                            output.extend((width > 0 && output.last() != Some(&byte)).then_some(byte))
                        });
                        continue;
                    }
                    Position::Unknown => return None,
                };
                if !matches!(types.kind(field.ty), TypeKind::Array(_, Length::Absent)) {
                    deeper(|| leaves(types, field.ty, offset + own, output))?;
                }
            }
        }
        TypeKind::Array(..) | TypeKind::Record(_) => {
            output.extend(chunks(size).into_iter().map(|(own, ty)| (offset + own, ty)))
        }
        _ => output.push((offset, if ty.plain() == Type::BOOL { Type::of(Int::unsigned(8)) } else { ty.plain() })),
    }
    Some(())
}

impl Lowering<'_> {
    pub(super) fn offset(&mut self, place: Place, offset: u64) -> Place {
        let Place::Memory { address, whole, .. } = place else { return place };
        Place::Memory { address: self.with_constant(Operator::Add, address, offset), whole, bits: None }
    }

    /// What a value is made of when it is passed, returned or copied.
    pub(super) fn parts(&mut self, mut place: Place, ty: Type) -> Vec<(Place, Type)> {
        let mut scalars = Vec::new();
        if !self.is_aggregate(ty) {
            return vec![(place, ty)];
        }
        if let Place::Memory { address, whole: whole @ None, .. } = &mut place
            && !self.is_skeleton()
        {
            *whole = Some(self.apply(self.record_name(ty), Meaning::Whole, &[*address], Int::U64));
        }
        match leaves(self.types, ty, 0, &mut scalars).filter(|()| !ty.is_volatile()) {
            Some(()) => scalars.into_iter().map(|(offset, ty)| (self.offset(place, offset), ty)).collect(),
            None => vec![(place, ty)],
        }
    }

    /// All that decides in which registers a value travels.
    pub(super) fn shape(&self, ty: Type) -> String {
        let mut scalars = Vec::new();
        let kinds = leaves(self.types, ty, 0, &mut scalars).map(|()| {
            scalars
                .iter()
                .map(|&(offset, leaf)| (offset, leaf.is_float(), self.types.is_opaque(leaf)))
                .collect::<Vec<_>>()
        });
        let is_union = self.types.record(ty).is_some_and(|record| self.types[record].is_union);
        format!("{:?} {kinds:?} {:?}", self.types.size(ty), is_union.then(|| self.types.digest(ty.plain())))
    }

    /// Whether some part of an object is volatile.
    pub(super) fn has_volatile(&self, ty: Type) -> bool {
        ty.is_volatile()
            || deeper(|| match self.types.kind(ty) {
                TypeKind::Array(element, _) => self.has_volatile(element),
                TypeKind::Record(record) => {
                    self.types[record].fields.iter().any(|&field| self.has_volatile(self.types[field].ty))
                }
                _ => false,
            })
    }

    /// Notes that an aggregate with volatile parts is accessed as a whole.
    pub(super) fn touch(&mut self, what: &str, place: Place, ty: Type) {
        if let Place::Memory { address, .. } = place
            && self.is_aggregate(ty)
            && !self.is_skeleton()
            && self.has_volatile(ty)
        {
            let size = self.size(ty);
            self.event(what, &[(address, Passed::Exactly), (size, Passed::Exactly)], &[], Effect::Any);
        }
    }

    /// Whether a list initialises part of what it also gives a whole value, or two members of one union.
    fn overrides(&self, parts: &[ExprId]) -> bool {
        let (function, mut seen) = (self.frame.function, FxHashMap::default());
        parts.iter().any(|&first| {
            let (mut part, mut path) = (first, Vec::new());
            loop {
                let (step, inner) = match function[part] {
                    Expr::Field(field, inner) => ((Some(field), 0), inner),
                    Expr::Element(_, index, inner) => ((None, index), inner),
                    _ => {
                        return !path.is_empty()
                            && self.is_aggregate(function.ty(part))
                            && seen.insert(path, None).is_some();
                    }
                };
                let is_union = step
                    .0
                    .and_then(|field| self.types.record(self.types[field].owner))
                    .is_some_and(|record| self.types[record].is_union);
                if seen
                    .insert(path.clone(), Some(step))
                    .is_some_and(|earlier| earlier.is_none_or(|earlier| is_union && earlier != step))
                {
                    return true;
                }
                path.push(step);
                part = inner;
            }
        })
    }

    /// Whether a list gives each member of a struct a whole value, so that a compiler need not clear the struct first.
    fn is_complete(&self, parts: &[ExprId], ty: Type) -> bool {
        let function = self.frame.function;
        let is_whole = |value| !matches!(function[value], Expr::Field(..) | Expr::Element(..));
        let is_given = |field| {
            parts
                .iter()
                .any(|&part| matches!(function[part], Expr::Field(own, value) if own == field && is_whole(value)))
        };
        self.types.record(ty).is_some_and(|id| match &self.types[id] {
            record if record.is_union => !parts.is_empty(),
            record => record.fields.iter().all(|&field| is_given(field)),
        })
    }

    /// C forbids a copy between objects that overlap in part, so a compiler moves the parts in any order.
    fn exclude_overlap(&mut self, to: Place, from: Place, ty: Type) {
        let (Place::Memory { address: to, .. }, Place::Memory { address: from, .. }) = (to, from) else { return };
        let is_named = |address| matches!(self.code.base(address), Term::Address(_));
        let Some(size @ 2..) = self.types.size(ty).filter(|_| !is_named(to) && !is_named(from)) else { return };
        let (overlaps, [no, yes]) = (self.overlap(to, from, size), [(); 2].map(|()| self.label()));
        self.fork(overlaps, [no, yes]);
        self.put(yes);
        self.emit(Instruction::Reject);
        self.put(no);
    }

    pub(super) fn copy(&mut self, to: Place, from: Place, ty: Type) {
        if self.is_against_machine_code() && !self.is_decompiled() && self.is_aggregate(ty) {
            self.exclude_overlap(to, from, ty);
        }
        let values: Vec<TermId> =
            self.parts(from, ty.plain()).into_iter().map(|(part, ty)| self.load(part, ty, None)).collect();
        let parts = self.parts(to, ty.plain());
        parts.into_iter().zip(values).for_each(|((part, ty), value)| self.store(part, ty, value, None));
        self.touch("a volatile write", to, ty);
    }

    /// Ghidra assigns arrays of bytes where a vector register is stored. `None` unless this clears or copies one.
    pub(super) fn assign_bytes(&mut self, target: ExprId, value: ExprId) -> Option<()> {
        let (function, ty) = (self.frame.function, self.ty(target));
        let size =
            self.types.size(ty).filter(|&size| size <= MOST_BYTES && self.types.is_array(ty) && !ty.is_volatile())?;
        let is_zero = |id| matches!(function[id], Expr::Number(0));
        let is_array = self.types.is_array(function.ty(value)) && self.types.size(function.ty(value)) == Some(size);
        let copies = match function[value] {
            _ if self.is_skeleton() || [target, value].iter().any(|id| self.frame.effectful.contains(id)) => {
                return None;
            }
            Expr::Cast(inner) if is_array && is_zero(inner) => false,
            Expr::Opaque(name, list)
                if function[name].starts_with("ZEXT") && matches!(function[list], [only] if is_zero(only)) =>
            {
                false
            }
            Expr::Local(_) | Expr::Unary(Unary::Dereference, _) if is_array && !function.ty(value).is_volatile() => {
                true
            }
            _ => return None,
        };
        let (to, from) = (self.place(target), copies.then(|| self.place(value)));
        let Place::Memory { address, .. } = to else { return None };
        match from {
            Some(from) => self.copy(to, from, ty),
            None => self.zero(address, ty),
        }
        Some(())
    }

    pub(super) fn handle_of_aggregate(&mut self, address: TermId, ty: Type) -> TermId {
        let values: Vec<TermId> =
            self.parts(Place::at(address), ty).into_iter().map(|(part, ty)| self.load(part, ty, None)).collect();
        self.apply(self.type_key(ty), Meaning::Unknown, &values, Int::U64)
    }

    pub(super) fn aggregate_from_handle(&mut self, value: TermId, from: Type, ty: Type) -> TermId {
        let value = if self.is_aggregate(from) { self.handle_of_aggregate(value, from) } else { value };
        let (place, handle) = (
            self.result_place(ty),
            self.apply(format!("from {}", self.type_key(from)), Meaning::Unknown, &[value], Int::U64),
        );
        self.store_blob(place, ty, handle, None);
        if let Place::Memory { address, .. } = place { address } else { handle }
    }

    pub(super) fn zero(&mut self, address: TermId, ty: Type) {
        let parts = self.types.size(ty).filter(|&size| size <= MOST_BYTES).map_or(vec![(0, ty.plain())], chunks);
        for (offset, ty) in parts {
            let (place, zero) = (self.offset(Place::at(address), offset), self.code.constant(0, Int::U64));
            self.store(place, ty, zero, None);
        }
    }

    pub(super) fn initialise(&mut self, place: Place, ty: Type, value: ExprId) {
        let function = self.frame.function;
        self.at(value);
        deeper(|| match (function[value], place) {
            (Expr::Fill(_), Place::Variable(_) | Place::Memory { bits: Some(_), .. }) => {
                let zero = self.code.constant(0, Int::U64);
                self.store(place, ty, zero, None);
            }
            (Expr::Fill(parts), _) if self.overrides(&function[parts]) => {
                _ = self.stuck("an initialiser that overrides another")
            }
            (Expr::Fill(parts), Place::Memory { address, .. }) => {
                if !(self.hints.leaves_padding
                    && self.code.is_in_slot(address)
                    && self.is_complete(&function[parts], ty))
                {
                    self.zero(address, ty);
                }
                // The order of the initialisers in one list is not fixed.
                let is_open = function[parts].iter().filter(|part| self.frame.effectful.contains(part)).count() > 1;
                is_open.then(|| self.mark(Order::Initialisers));
                function[parts].iter().for_each(|&part| self.initialise(place, ty, part));
                is_open.then(|| [Order::Evaluated, Order::End].map(|order| self.mark(order)));
            }
            (Expr::Field(field, inner), _) => {
                let member = self.member(place, field);
                self.initialise(member, self.types[field].ty.plain(), inner);
            }
            (Expr::Element(base, offset, inner), Place::Memory { address, .. }) => {
                let mut index = self.code.constant(offset.into(), Int::I64);
                if let Some(base) = base {
                    let base = self.value_as(base, Type::of(Int::I64));
                    index = self.binary(Operator::Add, base, index);
                }
                let element = self.moved(Operator::Add, (address, ty), (index, Type::of(Int::I64)));
                self.initialise(Place::at(element), function.ty(value), inner);
            }
            (Expr::String(index), Place::Memory { address, .. }) if self.types.is_array(ty) => {
                self.zero(address, ty);
                let bytes = &function.strings[index as usize];
                let bytes = &bytes[..self.types.size(ty).map_or(bytes.len(), |size| bytes.len().min(size as usize))];
                for (offset, part) in chunks(bytes.len() as u64) {
                    let word = self.code.target.byte_order.read(bytes[offset as usize..].iter().take(8).copied());
                    let (place, word) = (self.offset(Place::at(address), offset), self.code.constant(word, Int::U64));
                    self.store(place, part, word, None);
                }
            }
            (Expr::Opaque(..) | Expr::Symbol(_) | Expr::Global(_), _)
                if self.types.is_array(ty) || self.is_aggregate(ty) && matches!(function[value], Expr::Opaque(..)) =>
            {
                let handle = self.handle(value);
                self.store_blob(place, ty, handle, None);
            }
            _ => {
                let converted = self.value_as(value, ty);
                self.assign(
                    place,
                    ty.plain().like(if self.is_aggregate(ty) { Type::VOID } else { ty }),
                    converted,
                    None,
                );
            }
        });
    }

    /// Any value as one term.
    pub(super) fn handle(&mut self, id: ExprId) -> TermId {
        let (function, ty) = (self.frame.function, self.ty(id));
        if let Expr::Opaque(name, list) = function[id] {
            let operands: Vec<TermId> = function[list].iter().map(|&operand| deeper(|| self.handle(operand))).collect();
            let operands: Vec<TermId> = operands.into_iter().map(|operand| self.extended(operand)).collect();
            let types = function[list].iter().map(|&operand| {
                self.machine_type(self.ty(operand).promoted()).map(|int| (int.bits, self.ty(operand).is_float()))
            });
            let kinds = if function[name].starts_with("__builtin") {
                format!(" /* {:?} */", types.collect::<Vec<_>>())
            } else {
                ".".repeat(types.flatten().filter(|kind| kind.1).count())
            };
            return self.apply(
                format!("{}{kinds}", &function[name]),
                Meaning::Unknown,
                &operands,
                self.scalar_type(ty).unwrap_or(Int::U64),
            );
        }
        let value = self.value(id);
        if self.types.record(ty).is_some() {
            self.handle_of_aggregate(value, ty)
        } else if self.frame.effectful.contains(&id) {
            self.saved(value)
        } else {
            value
        }
    }
}
