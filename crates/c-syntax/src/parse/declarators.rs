//! Declarators and type names.

use super::attributes::Attributes;
use super::specifiers::{Specifiers, qualified};
use super::state::{Parsed, Parser};
use crate::promises::Promise;
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, ExprId, Part, Stmt, Variable};
use crate::types::{Length, Signature, Type};
use crate::words::{Word, w};
use katdiff_base::deeper;

const MAX_DERIVATIONS: usize = 1000;

#[derive(Clone, Default)]
pub(super) struct Parameters {
    pub all: Vec<(Option<Word>, Type)>,
    pub is_variadic: bool,
    /// False for `()` and for a list of names.
    pub is_prototype: bool,
    pub is_variably_typed: bool,
    /// Those that Reko declares with `&`. They have the types of pointers.
    pub references: Vec<Word>,
    /// Their attributes without a model, each with its parameter's position.
    pub decorations: Vec<String>,
    pub promises: Vec<Promise>,
}

pub(super) struct Declarator {
    pub name: Option<Token>,
    pub ty: Type,
    /// With those of the specifiers.
    pub attributes: Attributes,
    /// If it declares a function.
    pub parameters: Option<Parameters>,
}

enum Derivation {
    /// With the qualifiers, and whether it is atomic.
    Pointer(Type, bool),
    Array(Length),
    Function(Parameters),
}

impl Parser<'_> {
    pub(super) fn declarator(&mut self, specifiers: &Specifiers, may_be_abstract: bool) -> Parsed<Declarator> {
        let (mut attributes, mut derivations) = (specifiers.attributes.clone(), Vec::new());
        let name = self.derivations(may_be_abstract, &mut attributes, &mut derivations)?;
        if derivations.len() + self.types.depth(specifiers.base()) > MAX_DERIVATIONS {
            return self.refuse(format!("a type has more than the limit of {MAX_DERIVATIONS} parts"));
        }
        if !matches!(derivations.first(), Some(Derivation::Function(parameters)) if !parameters.is_prototype && !parameters.all.is_empty())
        {
            self.decorations(&mut attributes)?;
        }
        let (mut ty, mut parameters) = (self.attributed(specifiers.base(), &attributes), None);
        let is_function = derivations.iter().any(|each| matches!(each, Derivation::Function(_)));
        if (specifiers.storage == Some(w::TYPEDEF) || specifiers.is_type_name)
            && ty == specifiers.base()
            && !is_function
        {
            ty = self.decorated(ty, &attributes);
            ty = if specifiers.is_type_name && attributes.has_macro() { ty.volatile() } else { ty };
        }
        ty = if attributes.says_volatile() && !is_function { ty.volatile() } else { ty };
        if attributes.has_address_space() {
            ty = self.decorated(ty, &attributes).volatile();
        }
        for derivation in derivations.into_iter().rev() {
            parameters = None;
            ty = match derivation {
                Derivation::Pointer(qualifiers, is_atomic) => {
                    let pointer = self.types.pointer(ty).like(qualifiers);
                    if is_atomic { self.types.atomic(pointer) } else { pointer }
                }
                Derivation::Array(length) => self.types.array(ty, length),
                Derivation::Function(mut own) => {
                    attributes.others.append(&mut own.decorations);
                    attributes.promises.append(&mut own.promises);
                    if std::mem::take(&mut attributes.is_nonnull) {
                        let pointers =
                            own.all.iter().enumerate().filter(|(_, each)| each.1.int().is_none() && !each.1.is_float());
                        attributes.promises.extend(pointers.map(|each| Promise::NonNull(each.0)));
                    }
                    let listed =
                        own.is_prototype.then(|| own.all.iter().map(|parameter| parameter.1.plain()).collect());
                    let signature = Signature { returns: ty.plain(), parameters: listed, is_variadic: own.is_variadic };
                    parameters = Some(own);
                    self.types.function(signature)
                }
            };
        }
        // A function's own convention counts among its attributes, but that of a type must stay with the type.
        if let Some(convention) = attributes.calling_convention()
            && self.types.signature(ty).is_some()
            && (parameters.is_none() || specifiers.storage == Some(w::TYPEDEF) || name.is_none())
        {
            let (text, size) =
                (format!("{} {convention}", self.types.spelling(ty)), self.types.model().pointer_bytes());
            ty = if parameters.is_none() {
                self.types.sized_opaque(&text, size, size)
            } else {
                self.types.opaque(&text)
            }
            .like(ty);
        }
        Ok(Declarator { name, ty, attributes, parameters })
    }

    /// Attributes, `asm` labels and macros that were not found, after a declarator.
    pub(super) fn decorations(&mut self, attributes: &mut Attributes) -> Parsed<()> {
        loop {
            self.attributes(attributes)?;
            let token = self.peek();
            if self.keyword(token) == w::ASM {
                attributes.others.push(self.macro_text().replacen(self.text(token.word), "asm", 1));
            } else if self.is_undeclared(token) && (self.is_macro_like(token) || self.ends_declarator()) {
                attributes.others.push(self.macro_text());
            } else {
                return Ok(());
            }
        }
    }

    /// Whether the name that is next can only be an attribute.
    fn ends_declarator(&mut self) -> bool {
        matches!(self.second().word, w::SEMICOLON | w::ASSIGN | w::OPEN_BRACE)
            && matches!(self.token(self.at - 1).word, w::CLOSE | w::CLOSE_SQUARE)
            && (!self.in_function && self.scopes.start == 0)
    }

    /// Appends them from the name outwards.
    fn derivations(
        &mut self,
        may_be_abstract: bool,
        attributes: &mut Attributes,
        output: &mut Vec<Derivation>,
    ) -> Parsed<Option<Token>> {
        let mut pointers = Vec::new();
        loop {
            self.attributes(attributes)?;
            let token = self.peek();
            match (self.keyword(token), pointers.last_mut()) {
                (w::STAR, _) => pointers.push((Type::VOID, false)),
                (word, Some(last)) if word.is_qualifier() => {
                    attributes.is_restrict |= word == w::RESTRICT;
                    *last = (qualified(last.0, word), last.1 || word == w::ATOMIC)
                }
                _ if self.is_undeclared(token)
                    && (self.is_macro_like(token) || self.may_lack_macros())
                    && self.decorates_declarator() =>
                {
                    attributes.others.push(self.text(token.word).into());
                }
                _ => break,
            }
            self.at += 1;
        }
        let mut lengths = Vec::new();
        if self.peek().word == w::OPEN_SQUARE && self.name_follows_lengths() {
            self.suffixes(attributes, &mut lengths)?;
            self.attributes(attributes)?;
        }
        let token = self.peek();
        let name = if token.is_name() {
            Some(self.declared_name(attributes)?)
        } else if token.word == w::OPEN && (!may_be_abstract || self.nests_declarator()) {
            self.open_parenthesis()?;
            let inner = deeper(|| self.derivations(may_be_abstract, attributes, output));
            self.close_parenthesis(inner)?
        } else if may_be_abstract {
            None
        } else {
            return self.expected("a name");
        };
        self.suffixes(attributes, output)?;
        output.append(&mut lengths);
        output.extend(
            pointers.into_iter().rev().map(|(qualifiers, is_atomic)| Derivation::Pointer(qualifiers, is_atomic)),
        );
        Ok(name)
    }

    /// Decompilers print `char[4] pad` and `undefined [16] f(void)`.
    fn name_follows_lengths(&mut self) -> bool {
        let (mut token, mut at) = self.look(self.at);
        while token.word == w::OPEN_SQUARE && self.look(at + 1).0.kind == TokenKind::Number {
            let after = self.after_group(at);
            (token, at) = self.look(after);
        }
        token.is_name()
    }

    /// With the `.cold` of a function's part, and with the register of `a1@<esi>` or `arg1 @ esi`.
    fn declared_name(&mut self, attributes: &mut Attributes) -> Parsed<Token> {
        let mut name = self.next();
        while self.eat(w::DOT) {
            let suffix = self.name()?.word;
            name.word = self.input.words.intern(&format!("{}.{}", self.text(name.word), self.text(suffix)));
        }
        if self.eat(w::AT) {
            let (start, is_bracketed) = (self.at, self.next().word == w::LESS);
            while is_bracketed && !self.eat(w::GREATER) {
                if matches!(self.next().word, w::END | w::SEMICOLON | w::OPEN) {
                    return self.expected("`>`");
                }
            }
            attributes.others.push(format!("@{}", self.text_between(start, self.at)));
        }
        Ok(name)
    }

    /// As `WINAPI` does in `void *WINAPI f(void)` and `(WINAPI *p)`.
    fn decorates_declarator(&mut self) -> bool {
        let next = self.second();
        next.word == w::STAR || !self.keyword(next).is_keyword() && self.name_follows(self.at + 1)
    }

    /// Whether the parenthesis that is next holds a declarator, and no parameters.
    fn nests_declarator(&mut self) -> bool {
        let (token, at) = self.look(self.at + 1);
        let is_convention = self.is_ignored(token)
            || token.word == w::NORETURN
            || self.is_undeclared(token) && self.is_macro_like(token) && self.look(at + 1).0.word == w::STAR;
        if token.is_name() && !is_convention {
            let after = self.after_group(self.at);
            return !self.starts_type(at) && matches!(self.look(after).0.word, w::OPEN | w::OPEN_SQUARE | w::SEMICOLON);
        }
        let is_followed = |this: &mut Self| {
            let after = this.after_group(this.at);
            matches!(this.look(after).0.word, w::OPEN | w::OPEN_SQUARE)
        };
        matches!(token.word, w::STAR | w::OPEN)
            || token.word == w::OPEN_SQUARE && self.look(at + 1).0.word != w::OPEN_SQUARE
            || (is_convention || token.word == w::ATTRIBUTE) && is_followed(self)
    }

    fn suffixes(&mut self, attributes: &mut Attributes, output: &mut Vec<Derivation>) -> Parsed<()> {
        loop {
            match self.peek().word {
                w::OPEN => {
                    self.open_parenthesis()?;
                    let parameters = deeper(|| self.scoped(Self::parameters));
                    output.push(Derivation::Function(self.close_parenthesis(parameters)?));
                }
                w::OPEN_SQUARE if self.second().word != w::OPEN_SQUARE => {
                    self.next();
                    output.push(Derivation::Array(deeper(|| self.length(attributes))?));
                    self.expect(w::CLOSE_SQUARE)?;
                }
                _ => return Ok(()),
            }
        }
    }

    fn length(&mut self, attributes: &mut Attributes) -> Parsed<Length> {
        let mut is_least = false;
        while let token = self.peek()
            && (self.keyword(token).is_qualifier() || token.word == w::STATIC)
        {
            is_least |= token.word == w::STATIC;
            attributes.is_restrict |= self.keyword(token) == w::RESTRICT;
            self.next();
        }
        if self.peek().word == w::CLOSE_SQUARE || self.second().word == w::CLOSE_SQUARE && self.eat(w::STAR) {
            return Ok(Length::Absent);
        }
        let (line, value) = (self.peek().line, self.operand()?);
        if is_least {
            let least = self.constant(value).map_or("n".into(), |known| known.to_string());
            attributes.promises.push(Promise::Other(format!("[static {least}]")));
        }
        if let Some(known) = self.constant(value) {
            return Ok(Length::Known(known));
        }
        self.effects_in_lengths += usize::from(!self.in_function && self.function.has_effect(value));
        if !(self.in_function && self.may_vary(value)) {
            return Ok(Length::Unknown(self.digest(value)));
        }
        let variable = self.add_variable(Variable::new(String::new(), self.types.model().size()));
        let declaration = self.stmt(Stmt::Declare(variable, Some(value)), line);
        self.lengths.push(declaration);
        Ok(Length::Variable(variable))
    }

    /// Whether an expression's value may depend on the run.
    fn may_vary(&self, value: ExprId) -> bool {
        self.function.exprs_in(Part::Expr(value)).any(|id| match self.function[id] {
            Expr::Global(index) => {
                let global = &self.function.globals[index as usize];
                global.traits.is_some() || !crate::words::looks_like_macro(&global.name)
            }
            Expr::Size(ty) => self.is_variably_sized(ty),
            expr => matches!(expr, Expr::Local(_)),
        })
    }

    pub(super) fn is_variably_sized(&self, ty: Type) -> bool {
        std::iter::successors(Some(ty), |&ty| self.types.target(ty).filter(|_| self.types.is_array(ty)))
            .any(|ty| matches!(self.types.kind(ty), crate::types::TypeKind::Array(_, Length::Variable(_))))
    }

    pub(super) fn add_variable(&mut self, variable: Variable) -> u32 {
        self.function.variables.push(variable);
        self.function.variables.len() as u32 - 1
    }

    pub(super) fn type_name(&mut self) -> Parsed<Type> {
        let specifiers = Specifiers { is_type_name: true, ..self.specifiers(true)? };
        if specifiers.storage.is_some() {
            return self.refuse("a compound literal with a storage class has no model");
        }
        let declarator = self.declarator(&specifiers, true)?;
        specifiers
            .named_type
            .filter(|_| declarator.ty.int().is_some())
            .into_iter()
            .for_each(|ty| self.tally.count_conversion(ty));
        match declarator.name {
            None => Ok(declarator.ty),
            // As in `(Byte FAR)`.
            Some(name) if self.is_undeclared(name) && self.is_macro_like(name) && self.may_lack_macros() => {
                Ok(self.types.opaque(&self.types.declaration(declarator.ty, self.text(name.word).into())))
            }
            Some(_) => self.refuse("a syntax error: a type name declares nothing"),
        }
    }
}
