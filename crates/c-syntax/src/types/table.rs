//! The types of one file.

use super::id::Type;
use super::promotions::CInteger;
use super::records::{Field, FieldId, Record, RecordId};
use crate::digest::Digest;
use crate::target::DataModel;
use katdiff_base::deeper;
use katdiff_ir::Int;
use rustc_hash::FxHashMap;
use std::ops::{Index, IndexMut};
use std::sync::{Arc, OnceLock};

const LONGEST_PARAMETERS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Known(u64),
    Absent,
    /// A constant without a known value, by its expression.
    Unknown(Digest),
    /// The function's variable that was given the length.
    Variable(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub returns: Type,
    /// `None` without a prototype.
    pub parameters: Option<Vec<Type>>,
    pub is_variadic: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    Void,
    Int(Int),
    /// With its bits: `float` or `double`.
    Float(u8),
    Pointer(Type),
    /// The qualifiers stand on the array, as well as on its elements.
    Array(Type, Length),
    Function(Arc<Signature>),
    Record(RecordId),
    /// Its operations have no model: `long double`, a vector, or a name from a header that was not
    /// found. It has its spelling, and its size and alignment if they are known.
    Opaque(Arc<str>, Option<(u64, u64)>),
}

#[derive(Clone, Default)]
pub struct Types {
    model: DataModel,
    kinds: Vec<TypeKind>,
    /// For each kind, its depth and the spelling of its parameters.
    notes: Vec<(u32, OnceLock<Box<str>>)>,
    ids: FxHashMap<TypeKind, Type>,
    /// The results of operations on types that have no model.
    results: FxHashMap<(&'static str, [Type; 2]), Type>,
    records: Vec<Record>,
    fields: Vec<Field>,
    /// Members that their owners do not declare.
    assumed_fields: FxHashMap<(Type, Box<str>), FieldId>,
}

fn without_const(spelling: &str) -> String {
    let parts = spelling.split_inclusive(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let kept = parts.map(|part| {
        part.strip_prefix("const")
            .filter(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
            .map_or(part, str::trim_start)
    });
    kept.collect()
}

impl Types {
    pub fn new(model: DataModel) -> Types {
        Types { model, ..Types::default() }
    }

    /// The target that they were read for.
    #[inline]
    pub fn model(&self) -> DataModel {
        self.model
    }

    fn intern(&mut self, kind: TypeKind) -> Type {
        if let Some(&known) = self.ids.get(&kind) {
            return known;
        }
        let depth = match &kind {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => 1 + self.depth(*inner),
            TypeKind::Function(signature) => 1 + self.depth(signature.returns),
            _ => 0,
        };
        let ty = Type::in_table(self.kinds.len());
        self.notes.push((depth as u32, OnceLock::new()));
        self.kinds.push(kind.clone());
        self.ids.insert(kind, ty);
        ty
    }

    #[inline]
    pub fn kind(&self, ty: Type) -> TypeKind {
        match (ty.int(), ty.table_index(), ty.float_bits()) {
            (Some(int), ..) => TypeKind::Int(int),
            (_, Some(index), _) => self.kinds[index].clone(),
            (.., Some(bits)) => TypeKind::Float(bits),
            _ => TypeKind::Void,
        }
    }

    pub(super) fn remembered(&mut self, key: (&'static str, [Type; 2]), find: impl FnOnce(&mut Self) -> Type) -> Type {
        self.results.get(&key).copied().unwrap_or_else(|| {
            let found = find(self);
            self.results.insert(key, found);
            found
        })
    }

    #[inline]
    fn listed(&self, ty: Type) -> Option<&TypeKind> {
        Some(&self.kinds[ty.table_index()?])
    }

    pub fn pointer(&mut self, target: Type) -> Type {
        self.intern(TypeKind::Pointer(target))
    }

    pub fn array(&mut self, element: Type, length: Length) -> Type {
        self.intern(TypeKind::Array(element.plain(), length)).like(element)
    }

    pub fn function(&mut self, signature: Signature) -> Type {
        self.intern(TypeKind::Function(signature.into()))
    }

    /// A type that is only known by its name, as a decompiler's `code` is.
    pub fn opaque(&mut self, spelling: &str) -> Type {
        self.intern(TypeKind::Opaque(spelling.into(), None))
    }

    /// The type of a global that nothing declares.
    pub(crate) fn undeclared(&mut self, name: &str) -> Type {
        self.opaque(&format!("typeof({name})"))
    }

    pub(crate) fn is_undeclared(&self, ty: Type, name: &str) -> bool {
        let Some(TypeKind::Opaque(spelling, None)) = self.listed(ty) else { return false };
        spelling.strip_prefix("typeof(").and_then(|rest| rest.strip_suffix(')')) == Some(name)
    }

    pub(crate) fn sized_opaque(&mut self, spelling: &str, size: u64, alignment: u64) -> Type {
        self.intern(TypeKind::Opaque(spelling.into(), Some((size, alignment))))
    }

    pub(crate) fn int128(&mut self, signed: bool) -> Type {
        let int = Int { bits: 128, signed };
        if self.model.has_int128() { Type::of(int) } else { self.opaque(int.spelling()) }
    }

    pub(crate) fn long_double(&mut self) -> Type {
        match self.model.long_double {
            (8, _) => Type::NARROW_LONG_DOUBLE,
            (size, alignment) => self.sized_opaque("long double", size.into(), alignment.into()),
        }
    }

    /// Its operations have no model, and every access counts.
    pub(crate) fn atomic(&mut self, ty: Type) -> Type {
        if self.is_atomic(ty) {
            return ty;
        }
        let widest = 2 * self.model.pointer_bytes();
        let widened = |(size, alignment): (u64, u64)| {
            (size, if size.is_power_of_two() && size <= widest { size } else { alignment })
        };
        let name =
            if self.record(ty).is_some() { self.digest(ty.plain()).to_string() } else { self.spelling(ty.plain()) };
        self.intern(TypeKind::Opaque(format!("_Atomic({name})").into(), self.layout(ty).map(widened)))
            .like(ty)
            .volatile()
    }

    pub(crate) fn is_atomic(&self, ty: Type) -> bool {
        matches!(self.listed(ty), Some(TypeKind::Opaque(spelling, _)) if spelling.starts_with("_Atomic("))
    }

    /// How many pointers, arrays and functions lead to its innermost type.
    pub(crate) fn depth(&self, ty: Type) -> usize {
        ty.table_index().map_or(0, |index| self.notes[index].0 as usize)
    }

    pub(crate) fn new_record(&mut self, tag: &str, is_union: bool) -> Type {
        self.records.push(Record {
            tag: tag.into(),
            is_union,
            digest: Digest::of((tag, is_union)),
            shape: Digest::of((tag, is_union)),
            ..Record::default()
        });
        self.intern(TypeKind::Record(RecordId(self.records.len() as u32 - 1)))
    }

    pub(crate) fn add_field(&mut self, field: Field) -> FieldId {
        self.fields.push(field);
        FieldId(self.fields.len() as u32 - 1)
    }

    pub(crate) fn assumed_field(&mut self, owner: Type, name: &str, make: impl FnOnce(&mut Self) -> Field) -> FieldId {
        let key = (owner, name.into());
        self.assumed_fields.get(&key).copied().unwrap_or_else(|| {
            let field = make(self);
            let id = self.add_field(field);
            self.assumed_fields.insert(key, id);
            id
        })
    }

    /// What a pointer points to, or the element of an array.
    pub fn target(&self, ty: Type) -> Option<Type> {
        match *self.listed(ty)? {
            TypeKind::Pointer(target) => Some(target),
            TypeKind::Array(element, _) => Some(element.like(ty)),
            _ => None,
        }
    }

    /// The type itself, unless it is an array.
    pub(crate) fn innermost_element(&self, mut ty: Type) -> Type {
        while let Some(element) = self.target(ty).filter(|_| self.is_array(ty)) {
            ty = element;
        }
        ty
    }

    pub fn is_pointer(&self, ty: Type) -> bool {
        matches!(self.listed(ty), Some(TypeKind::Pointer(_)))
    }

    pub fn is_array(&self, ty: Type) -> bool {
        matches!(self.listed(ty), Some(TypeKind::Array(..)))
    }

    pub fn is_function(&self, ty: Type) -> bool {
        matches!(self.listed(ty), Some(TypeKind::Function(_)))
    }

    pub fn is_opaque(&self, ty: Type) -> bool {
        matches!(self.listed(ty), Some(TypeKind::Opaque(..)))
    }

    pub fn record(&self, ty: Type) -> Option<RecordId> {
        if let TypeKind::Record(record) = self.listed(ty)? { Some(*record) } else { None }
    }

    /// Of a function, or of a pointer to one.
    pub fn signature(&self, ty: Type) -> Option<&Arc<Signature>> {
        if let TypeKind::Function(signature) = self.listed(self.target(ty).unwrap_or(ty))? {
            Some(signature)
        } else {
            None
        }
    }

    /// Size and alignment.
    pub fn layout(&self, ty: Type) -> Option<(u64, u64)> {
        match self.kind(ty) {
            TypeKind::Void | TypeKind::Function(_) => Some((1, 1)),
            TypeKind::Int(int) => Some((int.bytes(), self.model.scalar_alignment(int.bytes()))),
            TypeKind::Float(bits) => Some((u64::from(bits / 8), self.model.scalar_alignment(u64::from(bits / 8)))),
            TypeKind::Pointer(_) => Some((self.model.pointer_bytes(), self.model.pointer_bytes())),
            TypeKind::Array(element, Length::Known(length)) => deeper(|| self.layout(element))
                .and_then(|(size, alignment)| Some((size.checked_mul(length)?, alignment))),
            TypeKind::Array(..) => None,
            TypeKind::Record(record) => self[record].layout,
            TypeKind::Opaque(_, layout) => layout,
        }
    }

    pub fn size(&self, ty: Type) -> Option<u64> {
        Some(self.layout(ty)?.0)
    }

    /// Equal in two files only if the types hold their values alike. What a pointer points to counts by its name.
    pub fn digest(&self, ty: Type) -> Digest {
        deeper(|| match self.kind(ty) {
            TypeKind::Array(element, length) => Digest::of((self.digest(element), length, ty.is_volatile())),
            TypeKind::Record(record) => Digest::of((self[record].digest, ty.is_volatile())),
            TypeKind::Int(int) => Digest::of((int, ty.is_volatile())),
            _ => Digest::of((without_const(&self.spelling(ty)), self.layout(ty))),
        })
    }

    /// Equal in two files only if the types have one size, and their members, by rank, the same places.
    pub fn shape(&self, ty: Type) -> Digest {
        deeper(|| match self.kind(ty) {
            TypeKind::Array(element, length) => Digest::of((self.shape(element), length)),
            TypeKind::Record(record) => self[record].shape,
            _ => self.digest(ty),
        })
    }

    /// The position of a member among those of its record's definition.
    pub fn rank(&self, field: FieldId) -> Option<usize> {
        self[self.record(self[field].owner)?].fields.binary_search_by_key(&field.0, |each| each.0).ok()
    }

    /// A long list is given by its digest, since typedefs can double its length again and again.
    fn parameters(&self, signature: &Signature) -> Box<str> {
        let mut listed: Vec<_> = signature.parameters.iter().flatten().map(|&each| self.spelling(each)).collect();
        listed.extend(signature.is_variadic.then(|| "...".into()));
        listed.extend((listed.is_empty() && signature.parameters.is_some()).then(|| "void".into()));
        let text = listed.join(", ");
        if text.len() > LONGEST_PARAMETERS { format!("/* {} */", Digest::of(without_const(&text))) } else { text }
            .into()
    }

    /// As in a cast.
    pub fn spelling(&self, ty: Type) -> String {
        self.declaration(ty, String::new())
    }

    /// Declares a name, or what a declarator has so far.
    pub fn declaration(&self, mut ty: Type, mut inner: String) -> String {
        loop {
            let qualifiers = [(ty.is_const(), "const "), (ty.is_volatile(), "volatile ")];
            let qualifiers: String = qualifiers.iter().filter(|each| each.0).map(|each| each.1).collect();
            let grouped = |inner: &str| if inner.starts_with('*') { format!("({inner})") } else { inner.into() };
            let base = match self.kind(ty) {
                TypeKind::Pointer(target) => {
                    (ty, inner) = (target, format!("*{qualifiers}{inner}").trim_end().into());
                    continue;
                }
                TypeKind::Array(element, length) => {
                    let length = match length {
                        Length::Known(length) => length.to_string(),
                        Length::Absent => String::new(),
                        Length::Unknown(digest) => format!("/* {digest} */"),
                        Length::Variable(_) => "*".into(),
                    };
                    (ty, inner) = (element.like(ty), format!("{}[{length}]", grouped(&inner)));
                    continue;
                }
                TypeKind::Function(signature) => {
                    let listed = self.notes[ty.table_index().unwrap_or(0)]
                        .1
                        .get_or_init(|| deeper(|| self.parameters(&signature)));
                    (ty, inner) = (signature.returns, format!("{}({listed})", grouped(&inner)));
                    continue;
                }
                TypeKind::Void => "void".into(),
                TypeKind::Int(Int { bits: 8, .. }) if ty.is_twin() => "char".into(),
                TypeKind::Int(int) if ty.plain() == self.model.long(int.signed) => {
                    if int.signed { "long" } else { "unsigned long" }.into()
                }
                TypeKind::Int(int) if !ty.is_twin() && self.model.long_bits == 64 => {
                    int.spelling().replace("long long", "long")
                }
                TypeKind::Int(int) => int.spelling().into(),
                TypeKind::Float(_) if ty.plain() == Type::NARROW_LONG_DOUBLE => "long double".into(),
                TypeKind::Float(bits) => if bits == 32 { "float" } else { "double" }.into(),
                TypeKind::Record(record) => {
                    let Record { tag, is_union, .. } = &self[record];
                    format!(
                        "{} {}",
                        if *is_union { "union" } else { "struct" },
                        if tag.is_empty() { "{...}" } else { tag }
                    )
                }
                TypeKind::Opaque(spelling, _) => spelling.to_string(),
            };
            return format!("{qualifiers}{base} {inner}").trim_end().into();
        }
    }
}

impl Index<RecordId> for Types {
    type Output = Record;

    fn index(&self, id: RecordId) -> &Record {
        &self.records[id.0 as usize]
    }
}

impl IndexMut<RecordId> for Types {
    fn index_mut(&mut self, id: RecordId) -> &mut Record {
        &mut self.records[id.0 as usize]
    }
}

impl Index<FieldId> for Types {
    type Output = Field;

    fn index(&self, id: FieldId) -> &Field {
        &self.fields[id.0 as usize]
    }
}

impl IndexMut<FieldId> for Types {
    fn index_mut(&mut self, id: FieldId) -> &mut Field {
        &mut self.fields[id.0 as usize]
    }
}
