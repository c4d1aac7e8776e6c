//! The parameters of a function.

use super::declarators::Parameters;
use super::scopes::{Meaning, Space};
use super::state::{Parsed, Parser};
use crate::promises::Promise;
use crate::token::TokenKind;
use crate::types::Type;
use crate::words::w;

impl Parser<'_> {
    pub(super) fn parameters(&mut self) -> Parsed<Parameters> {
        let mut found = Parameters { is_prototype: !self.is_list_of_names(), ..Parameters::default() };
        if self.peek().word == w::VOID && self.second().word == w::CLOSE {
            self.next();
        }
        let (in_function, lengths) = (std::mem::take(&mut self.in_function), self.lengths.len());
        let mut listed = Ok(());
        while self.peek().word != w::CLOSE && listed.is_ok() {
            listed = self.parameter(&mut found);
            if !self.eat(w::COMMA) {
                break;
            }
        }
        self.in_function = in_function;
        self.lengths.truncate(lengths);
        listed.map(|()| found)
    }

    /// Whether the parameters are an old-style definition's, or absent.
    fn is_list_of_names(&mut self) -> bool {
        let (mut token, mut at) = self.look(self.at);
        if token.word == w::CLOSE {
            return true;
        }
        while token.is_name() && !self.starts_type(at) {
            let (next, position) = self.look(at + 1);
            if next.word != w::COMMA {
                let after = self.look(position + 1).0;
                return next.word == w::CLOSE
                    && (after.word == w::OPEN_BRACE || after.kind == TokenKind::Name && after.word != w::ATTRIBUTE);
            }
            (token, at) = self.look(position + 1);
        }
        false
    }

    fn parameter(&mut self, found: &mut Parameters) -> Parsed<()> {
        if self.eat(w::ELLIPSIS) {
            found.is_variadic = true;
            return Ok(());
        }
        if !found.is_prototype {
            found.all.push((Some(self.name()?.word), Type::INT));
            return Ok(());
        }
        let (uses, effects, specifiers) = (self.parameter_uses, self.effects_in_lengths, self.specifiers(true)?);
        if specifiers.ty.is_none() && specifiers.qualifiers.is_none() && !self.peek().is_name() {
            return self.expected("a parameter");
        }
        let is_reference = self.eat(w::AMPERSAND);
        let declarator = self.declarator(&specifiers, true)?;
        let ty = if is_reference { self.types.pointer(declarator.ty) } else { self.parameter_type(declarator.ty) };
        found.references.extend(declarator.name.filter(|_| is_reference).map(|name| name.word));
        let others = declarator.attributes.others.iter();
        found.decorations.extend(others.map(|other| format!("{}: {other}", found.all.len())));
        let (own, index) = (&declarator.attributes, found.all.len());
        found.promises.extend(own.is_restrict.then_some(Promise::Restrict(index)));
        found.promises.extend(own.is_nonnull.then_some(Promise::NonNull(index)));
        found.promises.extend(own.promises.iter().map(|promise| {
            Promise::Other(format!("{} for parameter {}", promise.to_string().replace('`', ""), index + 1))
        }));
        let mut inside = std::iter::successors(Some(ty), |&ty| self.types.target(ty));
        found.is_variably_typed |=
            self.effects_in_lengths > effects || self.parameter_uses > uses && inside.any(|ty| self.types.is_array(ty));
        declarator.name.into_iter().for_each(|name| self.bind(Space::Ordinary, name.word, Meaning::Parameter(ty)));
        found.all.push((declarator.name.map(|name| name.word), ty));
        Ok(())
    }

    pub(super) fn parameter_type(&mut self, declared: Type) -> Type {
        if self.types.is_array(declared) || self.types.is_function(declared) {
            self.types.decayed(declared)
        } else {
            declared
        }
    }
}
