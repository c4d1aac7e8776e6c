//! The specifiers that start a declaration.

use super::attributes::Attributes;
use super::guess::Specifier;
use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::target::NamedType;
use crate::types::Type;
use crate::words::{Word, w};
use katdiff_base::deeper;
use katdiff_ir::Int;

#[derive(Clone, Default)]
pub(super) struct Specifiers {
    /// `None` for implicit `int`, and where the initialiser gives the type.
    pub ty: Option<Type>,
    pub qualifiers: Option<Type>,
    pub storage: Option<Word>,
    pub is_constexpr: bool,
    pub infers: bool,
    /// Whether they start a cast or the like.
    pub is_type_name: bool,
    pub attributes: Attributes,
    pub named_type: Option<NamedType>,
}

impl Specifiers {
    pub fn base(&self) -> Type {
        self.ty.unwrap_or(Type::INT).like(self.qualifiers.unwrap_or(Type::VOID))
    }
}

pub(super) fn qualified(ty: Type, qualifier: Word) -> Type {
    match qualifier {
        w::CONST => ty.constant(),
        w::VOLATILE | w::ATOMIC => ty.volatile(),
        _ => ty,
    }
}

impl Parser<'_> {
    /// `may_be_abstract` says that no name need follow, as in a cast or a prototype.
    pub(super) fn specifiers(&mut self, may_be_abstract: bool) -> Parsed<Specifiers> {
        let (mut found, mut keywords, mut bits) = (Specifiers::default(), Vec::new(), None);
        let (mut is_atomic, mut typedef) = (false, None);
        loop {
            self.attributes(&mut found.attributes)?;
            let (token, has_type) = (self.peek(), found.ty.is_some() || !keywords.is_empty() || found.infers);
            let word = self.keyword(token);
            is_atomic |= word == w::ATOMIC;
            found.attributes.is_restrict |= word == w::RESTRICT;
            typedef = if has_type { typedef } else { Some(word) };
            match word {
                w::STRUCT | w::UNION => found.ty = Some(deeper(|| self.record_specifier(&mut found.attributes))?),
                w::ENUM => found.ty = Some(deeper(|| self.enum_specifier())?),
                w::TYPEOF | w::TYPEOF_UNQUAL => found.ty = Some(deeper(|| self.type_of(word == w::TYPEOF))?),
                w::ATOMIC if self.second().word == w::OPEN => {
                    found.ty = Some(deeper(|| self.type_of(true))?.volatile())
                }
                w::BIT_INT => {
                    self.next();
                    self.expect(w::OPEN)?;
                    let width = self.assignment()?;
                    self.expect(w::CLOSE)?;
                    bits = Some(self.digest(width));
                    keywords.push(word);
                }
                _ if word.starts_declaration() || word == w::CONSTEXPR && !self.scopes.is_bound(word) => {
                    self.next();
                    match word {
                        w::AUTO_TYPE => found.infers = true,
                        w::CONSTEXPR => (found.is_constexpr, found.qualifiers) = (true, Some(Type::VOID.constant())),
                        w::TYPEDEF | w::EXTERN | w::STATIC => found.storage = Some(word),
                        w::AUTO => found.storage = found.storage.or(Some(word)),
                        w::THREAD_LOCAL => found.attributes.others.push("thread_local".into()),
                        _ if word.is_type_keyword() => keywords.push(word),
                        _ => found.qualifiers = Some(qualified(found.qualifiers.unwrap_or(Type::VOID), word)),
                    }
                }
                _ if !token.is_name() || word.is_keyword() => break,
                _ if !has_type && self.scopes.is_bound(word) => match self.find(Space::Ordinary, word) {
                    Some(Meaning::Type(ty)) => (found.ty, self.at) = (Some(ty), self.at + 1),
                    // Only other configurations declare it.
                    None => (found.ty, self.at) = (Some(self.assumed_type(word)), self.at + 1),
                    Some(_) => break,
                },
                _ if keywords == [w::COMPLEX] && self.is_undeclared(token) && self.text(word).starts_with("_Float") => {
                    (found.ty, self.at) = (Some(self.assumed_type(word)), self.at + 1)
                }
                _ => match self.classify(has_type, may_be_abstract) {
                    Specifier::Declarator => break,
                    Specifier::Decoration => found.attributes.others.push(self.macro_text()),
                    Specifier::Type => (found.ty, self.at) = (Some(self.assumed_type(word)), self.at + 1),
                    Specifier::TypeMacro => {
                        let text = self.macro_text();
                        found.ty = Some(self.types.opaque(&text));
                    }
                },
            }
        }
        if !keywords.is_empty() {
            found.ty = Some(match (found.ty, bits) {
                (None, None) => self.arithmetic_type(&keywords),
                (other, _) => {
                    let names: Vec<_> = keywords.iter().map(|&word| self.text(word)).collect();
                    let text =
                        format!("{} {:?} {:?}", names.join(" "), other.map(|other| self.types.spelling(other)), bits);
                    self.types.opaque(&text)
                }
            });
        }
        found.named_type = found.ty.and_then(|ty| self.named_type(ty.plain(), typedef.filter(|_| keywords.is_empty())));
        found.named_type.into_iter().for_each(|ty| self.tally.count(ty));
        if is_atomic {
            found.ty = Some(self.types.atomic(found.ty.unwrap_or(Type::INT)));
        }
        found.infers |= found.ty.is_none() && (found.storage == Some(w::AUTO) || found.is_constexpr);
        Ok(found)
    }

    /// What a type counts as, which keywords spell or a typedef names.
    pub(super) fn named_type(&self, ty: Type, typedef: Option<Word>) -> Option<NamedType> {
        let (int, model) = (ty.int().filter(|int| matches!(int.bits, 8 | 64))?, self.types.model());
        match typedef {
            Some(name) if self.scopes.is_bound(name) => self.named_types.get(&name).copied(),
            Some(name) if int.bits == 64 => NamedType::of_system_typedef(self.text(name)),
            _ if ty == model.char() => Some(NamedType::Char),
            _ if int.bits == 8 => (model.char().int() == Some(int)).then_some(NamedType::CharWithSign),
            _ if ty == model.long_long(int.signed) => Some(NamedType::Exact64),
            _ => Some(NamedType::Long),
        }
    }

    fn arithmetic_type(&mut self, keywords: &[Word]) -> Type {
        let (has, longs) = (|word| keywords.contains(&word), keywords.iter().filter(|&&word| word == w::LONG).count());
        let signed = !has(w::UNSIGNED);
        let real = match () {
            _ if has(w::VOID) => Type::VOID,
            _ if has(w::BOOL) => Type::BOOL,
            _ if has(w::FLOAT) => Type::FLOAT,
            _ if has(w::DOUBLE) && longs > 0 => self.types.long_double(),
            _ if has(w::DOUBLE) || keywords == [w::COMPLEX] => Type::DOUBLE,
            _ if has(w::INT128) => self.types.int128(signed),
            _ if has(w::CHAR) && signed && !has(w::SIGNED) => self.types.model().char(),
            _ if has(w::CHAR) || has(w::INT8) => Type::of(Int { bits: 8, signed }),
            _ if has(w::SHORT) || has(w::INT16) => Type::of(Int { bits: 16, signed }),
            _ if longs > 1 || has(w::INT64) => self.types.model().long_long(signed),
            _ if longs == 1 => self.types.model().long(signed),
            _ => Type::of(Int { bits: 32, signed }),
        };
        match self.types.layout(real).filter(|_| has(w::COMPLEX)) {
            Some((size, alignment)) => {
                self.types.sized_opaque(&format!("_Complex {}", self.types.spelling(real)), 2 * size, alignment)
            }
            None => real,
        }
    }

    /// `typeof(e)` or `typeof(T)`.
    fn type_of(&mut self, keeps_qualifiers: bool) -> Parsed<Type> {
        self.next();
        self.expect(w::OPEN)?;
        let ty = if self.starts_type(self.at) {
            self.type_name()?
        } else {
            let operand = self.expression()?;
            if self.is_variably_sized(self.function.ty(operand))
                && !matches!(self.function[operand], crate::tree::Expr::Local(_))
            {
                self.obstacle(
                    self.function.lines.1,
                    "`typeof` an operand of variable size, which is evaluated, has no model",
                );
            }
            self.function.ty(operand)
        };
        self.expect(w::CLOSE)?;
        Ok(if keeps_qualifiers { ty } else { ty.plain() })
    }
}
