//! What changes when the other side is machine code, in which all is bytes and registers.

use super::state::Lowering;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Part, Stmt, Traits, Unary};
use katdiff_c_syntax::types::{Position, Type};
use katdiff_core::input::deeper;
use katdiff_ir::code::Storage;
use katdiff_ir::{Int, Meaning, Operator, Scalar};

/// A larger constant is not compared.
const MOST_BYTES: u64 = 1 << 20;

impl Lowering<'_> {
    /// A call without a prototype gives a whole register, which is taken for what it is cast to or assigned to.
    pub(super) fn type_calls(&mut self) {
        let function = self.frame.function;
        for part in function.parts() {
            let (value, ty) = match part {
                Part::Expr(id) => match function[id] {
                    Expr::Cast(value) => (value, function.ty(id)),
                    Expr::Assign(None, target, value) => (value, function.ty(target)),
                    _ => continue,
                },
                Part::Stmt(id) => match function[id] {
                    Stmt::Declare(variable, Some(value)) => (value, function.variables[variable as usize].ty),
                    Stmt::Return(Some(value)) => (value, function.returns),
                    _ => continue,
                },
            };
            if matches!(function[value], Expr::Call(..)) && self.machine_type(ty).is_some() {
                self.frame.call_types.insert(value, ty.plain());
            }
        }
    }

    /// A name is looked up in the binary as it is spelled, and called in the usual way.
    pub(super) fn doubt_linking(&mut self, name: &str, traits: Traits) {
        if self.is_against_machine_code() && traits.is_linked_otherwise {
            self.doubt_proof(&format!("the way in which `{name}` is linked or called has no model"));
        }
    }

    /// Which two registers carry 128 bits into a function or out of it is not modelled.
    pub(super) fn refuse_register_pair(&mut self, ty: Type) {
        if self.is_against_machine_code() && ty.int().is_some_and(Int::is_wide) {
            self.stuck("against machine code, an argument or a result of 128 bits");
        }
    }

    /// Notes why a proof would not be enough. The first cause is kept.
    fn doubt_proof(&mut self, cause: &str) {
        if self.body.doubt.is_none() {
            let reason = self.add_reason(cause);
            self.body.doubt = Some(self.code.reasons[reason].clone());
        }
    }

    /// The size of a global, unless another file may have given it a longer last member.
    pub(super) fn whole_size(&self, ty: Type) -> Option<u64> {
        let last = self.types.record(ty).and_then(|record| self.types[record].fields.last());
        let is_open =
            self.is_against_machine_code() && last.is_some_and(|&field| self.types.is_array(self.types[field].ty));
        self.types.size(ty).filter(|_| !is_open)
    }

    /// The storage of a constant. If the text gives it a value, that must be the binary's.
    pub(super) fn constant_storage(&mut self, name: &str, ty: Type, value: Option<(&Function, ExprId)>) -> Storage {
        let Some((owner, value)) = value.filter(|_| self.is_against_machine_code()) else {
            return Storage::Constant(None);
        };
        let mut bytes = vec![0; self.types.size(ty).filter(|&size| size <= MOST_BYTES).unwrap_or(0) as usize];
        if self.spell_out(owner, value, ty, &mut bytes).is_some() {
            return Storage::Constant(Some(bytes.into()));
        }
        self.doubt_proof(&format!("it does the same if `{name}` holds what the binary has, which is not compared"));
        Storage::Constant(None)
    }

    /// Notes what a variable with this key starts with.
    pub(super) fn note_first_value(&mut self, key: &str, ty: Type, (owner, value): (&Function, ExprId)) {
        if self.is_against_machine_code() && !self.body.first_values.contains_key(key) {
            let mut bytes = vec![0; self.types.size(ty).filter(|&size| size <= MOST_BYTES).unwrap_or(0) as usize];
            let bytes = self.spell_out(owner, value, ty, &mut bytes).map(|()| bytes);
            self.body.first_values.insert(key.into(), bytes);
        }
    }

    /// The same for a global, if the text has just one definition of it.
    pub(super) fn note_definition(&mut self, name: &str) {
        let all =
            self.source.filter(|_| self.is_against_machine_code()).into_iter().flat_map(|source| source.object(name));
        let defined = all.filter_map(|owner| {
            if let Stmt::Declare(_, Some(value)) = owner[owner.body] { Some((owner, value)) } else { None }
        });
        if let [only] = Vec::from_iter(defined)[..] {
            self.note_first_value(name, only.0.variables[0].ty, only);
        }
    }

    /// Writes an initialiser that has only numbers into the bytes that start at its object.
    fn spell_out(&self, owner: &Function, value: ExprId, ty: Type, bytes: &mut [u8]) -> Option<()> {
        let size = self.types.size(ty)? as usize;
        deeper(|| match owner[value] {
            Expr::Fill(parts) => {
                bytes.get_mut(..size)?.fill(0);
                owner[parts].iter().try_for_each(|&part| self.spell_out(owner, part, ty, bytes))
            }
            Expr::Field(field, inner) => {
                let Position::Bytes(offset) = self.types[field].position else { return None };
                self.spell_out(owner, inner, self.types[field].ty, bytes.get_mut(offset as usize..)?)
            }
            Expr::Element(base, offset, inner) => {
                let index = base
                    .map_or(Some(0), |base| Some(owner.constant(base, self.types)?.0))?
                    .checked_add(offset.into())?;
                let start = index.checked_mul(self.types.size(owner.ty(value))?)?;
                self.spell_out(owner, inner, owner.ty(value), bytes.get_mut(start as usize..)?)
            }
            Expr::String(index) if self.types.is_array(ty) => {
                bytes
                    .get_mut(..size)?
                    .iter_mut()
                    .zip(&owner.strings[index as usize][..])
                    .for_each(|(to, from)| *to = *from);
                Some(())
            }
            _ => {
                let number = self.number_as(owner, value, ty.plain())?;
                let own = bytes.get_mut(..size).filter(|_| size <= 8)?;
                own.iter_mut()
                    .zip(self.code.target.byte_order.bytes(number, size as u8))
                    .for_each(|(to, from)| *to = from);
                Some(())
            }
        })
    }

    fn number_as(&self, owner: &Function, value: ExprId, ty: Type) -> Option<u64> {
        let float = |ty: Type| ty.is_float().then(|| Scalar::Float(if ty.plain() == Type::FLOAT { 32 } else { 64 }));
        let from = owner.ty(value).plain();
        let (number, own) = match (owner[value], float(from)) {
            (Expr::Number(bits), Some(own)) => (bits, own),
            (Expr::Cast(inner), Some(own)) => (self.number_as(owner, inner, from)?, own),
            (Expr::Unary(Unary::Minus, inner), Some(own @ Scalar::Float(bits))) => {
                (Operator::BitXor.apply(Int::U64, self.number_as(owner, inner, from)?, 1 << (bits - 1))?, own)
            }
            (_, None) => (owner.constant(value, self.types)?.0, Scalar::Int(self.machine_type(from)?)),
            _ => return None,
        };
        match (own, float(ty)) {
            (Scalar::Int(_), None) => Some(self.machine_type(ty)?.convert(number)),
            (_, to) => Meaning::Conversion(own, to.or(ty.int().map(Scalar::Int))?).exact(&[number]),
        }
    }
}
