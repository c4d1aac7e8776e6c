//! Declarations, in functions and at file scope.

use super::attributes::Attributes;
use super::declarators::Declarator;
use super::scopes::{Enumerator, Meaning, Search, Space};
use super::specifiers::Specifiers;
use super::state::{Parsed, Parser};
use crate::dialect::Dialect;
use crate::digest::Digest;
use crate::promises::Promise;
use crate::target::NamedType;
use crate::token::Token;
use crate::tree::{Stmt, StmtId, Storage, Traits, Variable};
use crate::types::{Length, Type, TypeKind};
use crate::words::w;

impl Parser<'_> {
    pub(super) fn static_assertion(&mut self) -> Parsed<()> {
        self.macro_text();
        self.expect(w::SEMICOLON)
    }

    /// Binds the name of a function, or of an object that is not local, and returns what is now known of it.
    pub(super) fn declare_global(
        &mut self,
        name: Token,
        declarator: &Declarator,
        specifiers: &Specifiers,
    ) -> (Type, Traits) {
        let attributes = &declarator.attributes;
        self.note_promises(name, attributes);
        let (mut ty, mut traits) = (
            declarator.ty,
            Traits {
                is_static: specifiers.storage == Some(w::STATIC),
                is_system: self.input.files.is_system(name.file, name.line),
                does_not_return: attributes.does_not_return,
                returns_twice: attributes.returns_twice,
                is_linked_otherwise: attributes.change_linking(),
                unexplained: Some(attributes.of_object()).filter(|all| !all.is_empty()).map(Digest::of),
            },
        );
        if let Some(Meaning::Global(before, known)) = self.search(Space::Ordinary, name.word, Search::Earlier) {
            let says_less = matches!(self.types.kind(ty), TypeKind::Array(_, Length::Absent))
                || self.types.is_function(ty)
                    && self.types.signature(ty).is_some_and(|signature| signature.parameters.is_none());
            ty = if says_less { before } else { ty };
            traits = Traits {
                is_static: traits.is_static || known.is_static,
                is_system: traits.is_system || known.is_system && !traits.is_static,
                does_not_return: traits.does_not_return || known.does_not_return,
                returns_twice: traits.returns_twice || known.returns_twice,
                is_linked_otherwise: traits.is_linked_otherwise || known.is_linked_otherwise,
                unexplained: match (known.unexplained, traits.unexplained) {
                    (Some(first), Some(second)) if first != second => Some(Digest::of((first, second))),
                    (first, second) => first.or(second),
                },
            };
        }
        // For a decompiler, `stat` is both a type and a function.
        if self.input.files.dialect != Dialect::C && !self.in_function && self.is_type_name(name) {
            self.assumed_types.insert(name.word);
            self.trace.declares.push(name.word);
        } else {
            self.bind(Space::Ordinary, name.word, Meaning::Global(ty, traits));
        }
        (ty, traits)
    }

    pub(super) fn declare_type(&mut self, name: Token, declarator: &Declarator, specifiers: &Specifiers) {
        if let Some(named) = specifiers.named_type.filter(|_| declarator.ty.int().is_some()) {
            let is_system = self.input.files.is_system(name.file, name.line);
            let own = NamedType::of_system_typedef(self.text(name.word)).filter(|_| is_system);
            self.named_types.insert(name.word, own.unwrap_or(named));
        }
        let (attributes, mut ty) = (&declarator.attributes, declarator.ty);
        self.note_promises(name, attributes);
        // The alignment of a typedef steers the layout of whatever holds it.
        if let Some((size, _)) =
            self.types.layout(ty).filter(|layout| attributes.alignment > 0 && attributes.alignment != layout.1)
        {
            ty = self
                .types
                .sized_opaque(
                    &format!("{} aligned({})", self.types.digest(ty), attributes.alignment),
                    size,
                    attributes.alignment,
                )
                .like(ty);
        }
        // It may be a calling convention.
        if self.types.is_pointer(ty) && self.types.signature(ty).is_some() && !attributes.others.is_empty() {
            let size = self.types.model().pointer_bytes();
            ty = self
                .types
                .sized_opaque(&format!("{} {}", self.types.spelling(ty), attributes.others.join(" ")), size, size)
                .like(ty);
        }
        self.bind(Space::Ordinary, name.word, Meaning::Type(ty));
    }

    /// Reads an initialiser if there is one, and declares the variable. Its type may become more exact.
    pub(super) fn initialise(&mut self, variable: u32, name: Token, specifiers: &Specifiers) -> Parsed<StmtId> {
        let (mut ty, mut value) = (self.function.variables[variable as usize].ty, None);
        self.note_definition_needed(ty);
        if self.eat(w::ASSIGN) {
            let found = if specifiers.infers { self.assignment()? } else { self.initialiser(&mut ty)? };
            ty = if specifiers.infers { self.value_type(found).like(ty) } else { ty };
            if specifiers.infers && specifiers.storage == Some(w::AUTO) && !specifiers.is_constexpr {
                self.doubt_inference(ty, name);
            }
            value = Some(found);
        }
        self.function.variables[variable as usize].ty = ty;
        if let Some((int, value)) = ty
            .int()
            .filter(|int| !int.is_wide())
            .zip(value.filter(|_| specifiers.is_constexpr).and_then(|value| self.constant(value)))
        {
            self.bind(
                Space::Ordinary,
                name.word,
                Meaning::Constant(Enumerator { base: None, value: int.convert(value), ty: ty.plain() }),
            );
        }
        Ok(self.stmt(Stmt::Declare(variable, value), name.line))
    }

    /// Before C23, `auto x` declares an `int`.
    fn doubt_inference(&mut self, inferred: Type, name: Token) {
        if inferred.plain() != Type::INT && !self.input.is_c23() {
            self.obstacle(
                name.line,
                format!("`auto {}` is an `int` before C23, and else is not", self.text(name.word)),
            );
        }
    }

    /// A local's promises count as its function's. They are numbered, so that the local may be renamed.
    fn note_local_promises(&mut self, attributes: &Attributes) {
        let Some(function) = self.input.words.find(&self.function.name) else { return };
        let restrict = attributes.is_restrict.then(|| Promise::Other("restrict".into()));
        for promise in attributes.promises.iter().cloned().chain(restrict) {
            let (known, text) = (self.promises.entry(function).or_default(), promise.to_string().replace('`', ""));
            let kind = if matches!(promise, Promise::Protection(_)) { Promise::Protection } else { Promise::Other };
            (1..).find(|number| known.insert(kind(format!("{text} for local {number}"))));
        }
    }

    /// Appends what a declaration in a function does.
    pub(super) fn local_declaration(&mut self, output: &mut Vec<StmtId>) -> Parsed<()> {
        let (start, lengths) = (self.at, self.lengths.len());
        let first = self.peek();
        let is_guess = self.is_undeclared(first) && !self.may_name_type(first);
        let specifiers = self.specifiers(false)?;
        while self.peek().word != w::SEMICOLON {
            let declarator = self.declarator(&specifiers, false)?;
            output.extend(self.lengths.drain(lengths..));
            let Some(name) = declarator.name else { break };
            if declarator.parameters.is_some() && self.peek().word == w::OPEN_BRACE {
                self.nested_definition.get_or_insert(start);
                return self.refuse("a function inside a function has no model");
            }
            // `IGNORE f(x);` and `RETURN x;` are statements more likely than not.
            let is_doubtful = is_guess && self.types.is_opaque(specifiers.base()) && self.may_lack_macros();
            if is_doubtful && declarator.parameters.is_some() {
                self.assumed_types.remove(&first.word);
                return self.expected("`;`");
            }
            if is_doubtful && self.is_macro_like(first) && declarator.ty == specifiers.base() && !self.is_new(name) {
                self.obstacle(name.line, format!("`{}` may be a type or a statement", self.text(first.word)));
            }
            if specifiers.storage == Some(w::TYPEDEF) {
                self.declare_type(name, &declarator, &specifiers);
            } else if specifiers.storage == Some(w::EXTERN) || self.types.is_function(declarator.ty) {
                self.declare_global(name, &declarator, &specifiers);
            } else {
                let storage = if specifiers.storage == Some(w::STATIC) { Storage::Static } else { Storage::Automatic };
                self.note_local_promises(&declarator.attributes);
                let others = declarator.attributes.of_object();
                let decoration = (!others.is_empty()).then(|| others.join(" ").into());
                let variable = self.add_variable(Variable {
                    name: self.text(name.word).into(),
                    ty: declarator.ty,
                    storage,
                    decoration,
                });
                self.bind(Space::Ordinary, name.word, Meaning::Local(variable));
                output.push(self.initialise(variable, name, &specifiers)?);
            }
            if !self.eat(w::COMMA) {
                break;
            }
        }
        output.extend(self.lengths.drain(lengths..));
        self.expect(w::SEMICOLON)
    }
}
