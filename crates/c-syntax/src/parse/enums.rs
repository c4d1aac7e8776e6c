//! `enum`.

use super::attributes::Attributes;
use super::forks::Next;
use super::scopes::{Enumerator, Meaning, Space};
use super::state::{Parsed, Parser};
use crate::digest::Digest;
use crate::types::Type;
use crate::words::{Word, w};
use katdiff_ir::Int;

impl Parser<'_> {
    pub(super) fn enum_specifier(&mut self) -> Parsed<Type> {
        self.next();
        let mut attributes = Attributes::default();
        let tag = self.tag(&mut attributes)?;
        let has_base = self.peek().word == w::COLON && self.starts_type(self.at + 1);
        let fixed = if has_base && self.eat(w::COLON) { Some(self.specifiers(true)?.base().plain()) } else { None };
        let fixed = fixed.map(|ty| match ty.int() {
            Some(int) if int.is_wide() => self.types.opaque(&format!("enum : {}", self.types.spelling(ty))),
            _ => ty,
        });
        // For Microsoft's compiler, every enumeration and each of its constants is an `int`.
        let fixed = fixed.or(self.types.model().is_msvc().then_some(Type::INT));
        if !self.eat(w::OPEN_BRACE) {
            let Some(tag) = tag else { return self.expected("a tag or `{`") };
            return Ok(match (fixed, self.find(Space::Tag, tag)) {
                (_, Some(Meaning::Type(ty))) if !has_base => ty,
                (Some(ty), _) => ty,
                _ => {
                    self.undeclared.insert(tag);
                    self.types.opaque(&format!("enum {}", self.text(tag)))
                }
            });
        }
        // The value of the last enumerator, and the least and greatest of all. An unknown one is taken to fit an `int`.
        let (outer, mut range, mut has_unknown) = (self.when, (0i128, 0i128), false);
        let mut beyond_int = Vec::new();
        let last = std::cell::Cell::new(Enumerator { base: None, value: u64::MAX, ty: fixed.unwrap_or(Type::INT) });
        self.each(
            |this, phase| match phase {
                _ if this.eat(w::CLOSE_BRACE) => Ok((None, Next::End)),
                0 => this.enumerator(last.get(), fixed).map(|found| (Some(found), Next::Item(1))),
                _ => this.expect(w::COMMA).map(|()| (None, Next::Item(0))),
            },
            |this, when, (name, is_explicit, found): (Word, bool, Enumerator)| {
                this.scopes.bind(Space::Ordinary, name, when, Meaning::Constant(found));
                this.trace.declares.extend((this.scopes.start == 0 && !this.in_function).then_some(name));
                beyond_int.extend((fixed.is_none() && found.ty != Type::INT).then_some((name, when, found)));
                let number = found.ty.int().map_or(0, |int| int.number(found.value));
                range = if found.base.is_none() { (range.0.min(number), range.1.max(number)) } else { range };
                has_unknown |= found.base.is_some() && is_explicit;
                // What follows an enumerator that only some configurations have is only known by what came before.
                let identity = |each: Enumerator| (each.base, each.value);
                let base =
                    Some(Digest::of((identity(last.get()), identity(found), this.input.conditions.fingerprint(when))));
                last.set(if when == outer { found } else { Enumerator { base, value: 0, ..found } });
            },
        )?;
        self.closing_attributes(&mut attributes)?;
        let fits = |bits: &u8| {
            if range.0 < 0 { range.0 >= -(1 << (bits - 1)) && range.1 < 1 << (bits - 1) } else { range.1 < 1 << bits }
        };
        let is_short = attributes.is_packed || self.types.model().has_short_enums;
        let bits = [8, 16, 32].into_iter().filter(|&bits| is_short || bits == 32).find(fits).unwrap_or(64);
        let ty = match fixed {
            Some(ty) => ty,
            // Its size depends on a value that is not known.
            None if has_unknown && is_short => {
                self.types.opaque(&format!("short enum {:?} {range:?}", last.get().base))
            }
            // Its sign depends on a value that is not known.
            None if has_unknown && range.0 >= 0 => {
                self.types.sized_opaque(&format!("enum {:?}", last.get().base), 4, 4)
            }
            None => {
                let ty = self.attributed(Type::of(Int { bits, signed: range.0 < 0 }), &attributes);
                self.decorated(ty, &attributes)
            }
        };
        // Once the list is complete, those that are no `int` have its type.
        let ty_of_constants = Type::of(Int { bits, signed: range.0 < 0 });
        for (name, when, found) in beyond_int.into_iter().filter(|each| each.2.ty != ty_of_constants) {
            self.scopes.bind(
                Space::Ordinary,
                name,
                when,
                Meaning::Constant(Enumerator { ty: ty_of_constants, ..found }),
            );
        }
        tag.into_iter().for_each(|tag| self.bind(Space::Tag, tag, Meaning::Type(ty)));
        Ok(ty)
    }

    /// Its name, whether it is given a value, and its value.
    fn enumerator(&mut self, last: Enumerator, fixed: Option<Type>) -> Parsed<(Word, bool, Enumerator)> {
        let name = self.name()?.word;
        let mut attributes = Attributes::default();
        self.decorations(&mut attributes)?;
        let is_explicit = self.eat(w::ASSIGN);
        let (base, value, int) = if is_explicit {
            let value = self.conditional()?;
            self.function
                .constant(value, &self.types)
                .map_or_else(|| (Some(self.digest(value)), 0, Int::I32), |(value, int)| (None, value, int))
        } else {
            (last.base, last.value.wrapping_add(1), last.ty.int().filter(|int| int.bits == 64).unwrap_or(Int::I64))
        };
        // A macro that was not found may bring more enumerators.
        let base = attributes.unexplained().map(|macros| Digest::of((base, value, macros))).or(base);
        let number = int.number(value);
        let widened =
            if u32::try_from(number).is_ok() { Int::unsigned(32) } else { Int { bits: 64, signed: number < 0 } };
        let ty = fixed.filter(|ty| ty.int().is_some()).unwrap_or(if i32::try_from(number).is_ok() {
            Type::INT
        } else {
            Type::of(widened)
        });
        let value = ty.int().map_or(value, |int| int.convert(value));
        Ok((name, is_explicit, Enumerator { base, value, ty }))
    }
}
