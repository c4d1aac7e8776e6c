//! Declarations and types.

use super::{Converter, Meaning};
use crate::read::declared::{Role, is_resized};
use crate::read::dialects::known_type;
use crate::read::render::TYPE_PREFIX;
use crate::syntax::{Expr, ExprId, Int, Origin, Stmt, StmtId, Storage, Type, Variable};
use lang_c::ast::{
    ArraySize, Declaration, DeclarationSpecifier, Declarator, DeclaratorKind, DerivedDeclarator, EnumType, Expression,
    Identifier, Initializer, SpecifierQualifier, StorageClassSpecifier, TypeName, TypeSpecifier,
};
use lang_c::span::{Node, Span};
use std::ops::Range;

/// A declarator and those in parentheses inside it, outermost first.
fn layers(declarator: &Declarator) -> impl Iterator<Item = &Declarator> {
    std::iter::successors(Some(declarator), |outer| match &outer.kind.node {
        DeclaratorKind::Declarator(inner) => Some(&inner.node),
        _ => None,
    })
}

fn identifier(declarator: &Declarator) -> Option<&Node<Identifier>> {
    layers(declarator)
        .find_map(|layer| if let DeclaratorKind::Identifier(name) = &layer.kind.node { Some(name) } else { None })
}

fn derived(declarator: &Declarator) -> impl Iterator<Item = &DerivedDeclarator> {
    layers(declarator).flat_map(|layer| &layer.derived).map(|part| &part.node)
}

fn array_sizes(declarator: &Declarator) -> impl Iterator<Item = &Node<Expression>> {
    derived(declarator).filter_map(|part| match part {
        DerivedDeclarator::Array(array) if let ArraySize::VariableExpression(size) = &array.node.size => Some(&**size),
        _ => None,
    })
}

fn declared_type(base: Type, declarator: Option<&Declarator>) -> Type {
    declarator.into_iter().flat_map(derived).fold(base, |inner, part| match (part, inner) {
        (DerivedDeclarator::Pointer(_), Type::Int(int)) => Type::Pointer(Some(int)),
        (DerivedDeclarator::Pointer(_), _) => Type::Pointer(None),
        _ => Type::Other,
    })
}

fn declares_function(declarator: &Declarator) -> bool {
    let innermost = layers(declarator).filter(|layer| !layer.derived.is_empty()).last();
    let first_suffix = innermost
        .and_then(|layer| layer.derived.iter().find(|part| !matches!(part.node, DerivedDeclarator::Pointer(_))));
    first_suffix
        .is_some_and(|part| matches!(part.node, DerivedDeclarator::Function(_) | DerivedDeclarator::KRFunction(_)))
}

impl Converter<'_> {
    pub(super) fn base_type(&mut self, specifiers: &[Node<DeclarationSpecifier>]) -> Type {
        self.specified(specifiers.iter().filter_map(|specifier| match &specifier.node {
            DeclarationSpecifier::TypeSpecifier(ty) => Some(ty),
            _ => None,
        }))
    }

    pub(super) fn type_name(&mut self, name: &TypeName) -> Type {
        name.specifiers.iter().for_each(|specifier| self.note_inner_enum(specifier.span));
        let base = self.specified(name.specifiers.iter().filter_map(|specifier| match &specifier.node {
            SpecifierQualifier::TypeSpecifier(ty) => Some(ty),
            _ => None,
        }));
        let declarator = name.declarator.as_ref().map(|declarator| &declarator.node);
        declarator.into_iter().for_each(|declarator| self.note_varying(declarator));
        declared_type(base, declarator)
    }

    fn specified<'t>(&mut self, specifiers: impl Iterator<Item = &'t Node<TypeSpecifier>>) -> Type {
        let (mut int, mut longs) = (Int::INT, 0);
        for specifier in specifiers {
            match &specifier.node {
                TypeSpecifier::Void => return Type::Void,
                TypeSpecifier::Bool => int = Int::BOOL,
                TypeSpecifier::Char => int.bits = 8,
                TypeSpecifier::Short => int.bits = 16,
                TypeSpecifier::Long => (int.bits, longs) = (64, longs + 1),
                TypeSpecifier::Unsigned => int.signed = false,
                TypeSpecifier::Int | TypeSpecifier::Signed => {}
                TypeSpecifier::TypedefName(name) => return self.named_type(&name.node.name),
                TypeSpecifier::Enum(definition) => return self.enumeration(&definition.node, specifier.span),
                TypeSpecifier::Struct(definition) => {
                    if definition.node.declarations.is_some() {
                        self.note_definition(specifier.span);
                        self.note_inner_enum(specifier.span);
                    }
                    let name =
                        definition.node.identifier.as_ref().and_then(|tag| tag.node.name.strip_prefix(TYPE_PREFIX));
                    return name.map_or(Type::Other, |name| self.named_type(name));
                }
                _ => return Type::Other,
            }
        }
        if longs > 2 { Type::Other } else { Type::Int(int) }
    }

    fn named_type(&self, name: &str) -> Type {
        match self.meaning(name) {
            Some(Meaning::Type(ty)) => ty,
            // These have 8 bytes in Ghidra, and 8 bits in Hex-Rays and in many a header.
            _ if matches!(name, "int8" | "uint8") && !self.may_be_ghidra() => Type::Other,
            _ => known_type(name).unwrap_or(Type::Other),
        }
    }

    fn may_be_ghidra(&self) -> bool {
        self.is_skeleton && ["__int64", "_DWORD"].iter().all(|word| self.tokens.names.find(word).is_none())
    }

    /// The scope of an enumerator is followed only if its enum stands alone in a declaration.
    fn note_inner_enum(&mut self, span: Span) {
        let (tokens, Origin { line, tokens: range }) = (self.tokens, self.origin(span));
        let mut keywords = range.map(|at| at as usize).filter(|&at| tokens.text(at) == "enum");
        if keywords.any(|at| tokens.text(at + 1) == "{" || tokens.text(at + 2) == "{") {
            self.parsed.odd_type = Some((line, "an enum that is defined inside a type or expression"));
        }
    }

    fn note_definition(&mut self, span: Span) {
        let tokens = self.origin(span).tokens;
        let place = tokens.start as usize..tokens.end as usize;
        // A struct inside a typedef is part of it.
        self.parsed.definitions.pop_if(|inner| inner.start >= place.start);
        self.parsed.definitions.push(place);
    }

    fn enumeration(&mut self, definition: &EnumType, span: Span) -> Type {
        let tag = definition.identifier.as_ref().map(|tag| format!("enum {}", tag.node.name));
        if definition.enumerators.is_empty() {
            return self.named_type(&tag.unwrap_or_default());
        }
        self.note_definition(span);
        let (mut next, mut values) = (Some(0), Vec::new());
        for enumerator in &definition.enumerators {
            if let Some(value) = &enumerator.node.expression {
                let value = self.expression(value);
                next =
                    self.parsed.function.constant(value).and_then(|(value, ty)| i32::try_from(ty.number(value)).ok());
            }
            self.declare(&enumerator.node.identifier.node.name, next.map_or(Meaning::Global, Meaning::Constant));
            values.push(next);
            next = next.and_then(|value| value.checked_add(1));
        }
        // As in gcc and clang, it is unsigned unless a value is negative.
        let tokens = self.origin(span).tokens;
        let is_packed = is_resized(self.tokens, tokens.start as usize..tokens.end as usize + 1);
        let lowest = values.into_iter().min().flatten().filter(|_| !is_packed);
        let ty = lowest.map_or(Type::Other, |lowest| Type::Int(Int { bits: 32, signed: lowest < 0 }));
        if let Some(tag) = tag {
            self.declare(&tag, Meaning::Type(ty));
        }
        ty
    }

    pub(super) fn parameters(&mut self, function: &Declarator) {
        let list = derived(function)
            .filter(|part| matches!(part, DerivedDeclarator::Function(_) | DerivedDeclarator::KRFunction(_)))
            .last();
        let Some(DerivedDeclarator::Function(list)) = list else { return };
        for parameter in &list.node.parameters {
            let declarator = parameter.node.declarator.as_ref().map(|declarator| &declarator.node);
            let ty = declared_type(self.base_type(&parameter.node.specifiers), declarator);
            if let Some(declarator) = declarator.filter(|_| self.is_skeleton) {
                self.note_varying(declarator);
            }
            if let Some(name) = declarator.and_then(identifier) {
                self.add_variable(name, ty, Storage::Parameter, [self.origin(parameter.span).tokens, 0..0]);
            }
        }
    }

    fn add_variable(
        &mut self,
        name: &Node<Identifier>,
        ty: Type,
        storage: Storage,
        declaration: [Range<u32>; 2],
    ) -> u32 {
        self.parsed.declarations.push(declaration.clone());
        let words = declaration.into_iter().flatten().map(|at| self.tokens.text(at as usize));
        let declaration =
            words.filter(|word| !matches!(*word, "const" | "register" | "auto")).collect::<Vec<_>>().join(" ");
        let spelled = self.spelled(&name.node.name);
        let hidden = self.meanings.get(spelled).map_or(0, Vec::len);
        let variables = &mut self.parsed.function.variables;
        variables.push(Variable { name: spelled.into(), ty, storage, declaration, hides: hidden as u32 });
        let variable = variables.len() as u32 - 1;
        self.declare(&name.node.name, Meaning::Variable(variable));
        self.parsed.locals.insert(self.origin(name.span).tokens.start, variable);
        variable
    }

    /// Appends a statement for each automatic variable.
    pub(super) fn declaration(&mut self, declaration: &Node<Declaration>, usual: Storage, output: &mut Vec<StmtId>) {
        let Declaration { specifiers, declarators } = &declaration.node;
        let base = self.base_type(specifiers);
        let has = |class: StorageClassSpecifier| {
            specifiers.iter().any(
                |specifier| matches!(&specifier.node, DeclarationSpecifier::StorageClass(given) if given.node == class),
            )
        };
        let storage = if has(StorageClassSpecifier::Static) { Storage::Static } else { usual };
        let first_declarator = declarators.first().map_or(0, |first| self.origin(first.span).tokens.start);
        // Attributes are not in the tree, so they are taken from the tokens around it.
        let start = self.origin(declaration.span).tokens.start;
        let start = (0..start)
            .rfind(|&at| matches!(self.tokens.text(at as usize), ";" | "{" | "}" | ":" | "for"))
            .map_or(0, |at| at + 1);
        let start = start + u32::from(self.tokens.text(start as usize) == "(");
        for item in declarators {
            let declarator = &item.node.declarator.node;
            let Some(name) = identifier(declarator) else { continue };
            let Origin { line, tokens } = self.origin(item.span);
            let mut end = tokens.start as usize;
            while end < self.tokens.all.len()
                && !matches!((self.tokens.text(end), storage), ("," | ";", _) | ("=", Storage::Automatic))
            {
                end = self.tokens.skip_group(end);
            }
            let is_resized = [start as usize..first_declarator as usize, tokens.start as usize..end]
                .into_iter()
                .any(|range| is_resized(self.tokens, range));
            let ty = if is_resized { Type::Other } else { declared_type(base, Some(declarator)) };
            if has(StorageClassSpecifier::Typedef) || storage == Storage::Static || item.node.initializer.is_some() {
                self.note_varying(declarator);
            }
            if has(StorageClassSpecifier::Typedef) {
                self.note_definition(declaration.span);
                self.declare(&name.node.name, Meaning::Type(ty));
                continue;
            }
            if has(StorageClassSpecifier::Extern) || declares_function(declarator) && storage != Storage::Parameter {
                self.note_definition(declaration.span);
                self.declare(&name.node.name, Meaning::Global);
                continue;
            }
            let variable = self.add_variable(name, ty, storage, [start..first_declarator, tokens.start..end as u32]);
            if storage == Storage::Automatic {
                let origin = Origin { line, tokens: tokens.start..tokens.end.max(end as u32) };
                let value = match &item.node.initializer {
                    Some(Node { node: Initializer::List(items), .. })
                        if items.len() == 1 && matches!(ty, Type::Int(_)) =>
                    {
                        Some(self.initializer(&items[0].node.initializer))
                    }
                    Some(initializer) => Some(self.initializer(initializer)),
                    None => self.variable_length(declarator, origin.clone()),
                };
                output.push(self.parsed.function.add_stmt(Stmt::Declare(variable, value), origin));
            }
        }
    }

    pub(super) fn initializer(&mut self, initializer: &Node<Initializer>) -> ExprId {
        match &initializer.node {
            Initializer::Expression(value) => self.expression(value),
            Initializer::List(items) => {
                let items = items.iter().map(|item| self.initializer(&item.node.initializer)).collect();
                self.parsed.function.add_expr(Expr::Opaque("an initialiser list", items), self.origin(initializer.span))
            }
        }
    }

    /// Whether an array size depends on more than constants. A name such as PATH_MAX that the
    /// file does not declare is taken for a constant from a header.
    fn varies(&self, size: &Node<Expression>) -> bool {
        let (tokens, Origin { tokens: range, .. }) = (self.tokens, self.origin(size.span));
        let mut at = range.start as usize;
        while at < range.end as usize {
            let word = tokens.text(at);
            let is_variable = match self.meaning(word) {
                Some(Meaning::Constant(_) | Meaning::Type(_)) => false,
                Some(Meaning::Variable(_)) => true,
                _ if self.source.is_some_and(|source| source.roles(word).any(|role| role == Role::Variable)) => true,
                _ if self.source.is_some_and(|source| source.declares(word)) => false,
                _ => tokens.is_name(at) && word.contains(char::is_lowercase) && known_type(word).is_none(),
            };
            if is_variable {
                return true;
            }
            at = if word == "sizeof" { tokens.skip_group(at + 1) } else { at + 1 };
        }
        false
    }

    fn note_varying(&mut self, declarator: &Declarator) {
        if let Some(size) = array_sizes(declarator).find(|size| self.varies(size)) {
            self.parsed.odd_type = Some((self.origin(size.span).line, "a type whose size is computed"));
        }
    }

    fn variable_length(&mut self, declarator: &Declarator, origin: Origin) -> Option<ExprId> {
        array_sizes(declarator).find(|size| self.varies(size))?;
        let sizes = array_sizes(declarator).map(|size| self.expression(size)).collect();
        Some(self.parsed.function.add_expr(Expr::Opaque("a variable-length array", sizes), origin))
    }
}
