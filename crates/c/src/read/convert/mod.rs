//! Parses rendered text with `lang-c`, and converts its tree to ours, resolving names on the way.

mod declarations;
mod expressions;
mod statements;

use super::lex::lex;
use super::render::{Rendered, render};
use super::tokens::Tokens;
use crate::syntax::{Function, Origin, Storage, Type};
use katdiff_core::Error;
use katdiff_core::frontend::Names;
use lang_c::ast::{DerivedDeclarator, ExternalDeclaration, Initializer, TranslationUnit};
use lang_c::driver::{Config, parse_preprocessed};
use lang_c::span::Span;
use rustc_hash::FxHashMap;

/// The stack that `lang-c` needs for each level of `Rendered::depth`, with room to spare.
const STACK_PER_LEVEL: usize = if cfg!(debug_assertions) { 16 << 10 } else { 4 << 10 };

/// What an identifier stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Meaning {
    Variable(u32),
    /// An enumerator with a known value.
    Constant(i32),
    Type(Type),
    /// A function, a variable outside this function, or an enumerator with an unknown value.
    Global,
}

/// The file's typedefs and enumerators. An enum's tag is entered as `enum TAG`.
pub(crate) type FileScope = FxHashMap<String, Meaning>;

/// A function, and what naming its statements by their tokens needs to know.
pub(crate) struct Parsed {
    pub function: Function,
    /// The variable that each token names, by index in the item.
    pub locals: FxHashMap<u32, u32>,
    /// The tokens of the types that it defines.
    pub definitions: Vec<String>,
}

struct Converter<'a> {
    tokens: Tokens<'a>,
    rendered: &'a Rendered,
    file: &'a FileScope,
    /// The meanings of each name, the innermost last.
    meanings: FxHashMap<String, Vec<Meaning>>,
    /// The names declared in the open blocks, in order.
    declared: Vec<String>,
    parsed: Parsed,
}

pub(super) fn function(
    tokens: Tokens,
    header: usize,
    name: &str,
    file: &FileScope,
    expand_helpers: bool,
) -> Result<Parsed, Error> {
    convert(tokens, header, file, expand_helpers, |unit, mut converter| {
        let Some(ExternalDeclaration::FunctionDefinition(definition)) = unit.0.last().map(|item| &item.node) else {
            return Err(Error::new(tokens.all[0].line, "this is not a function definition"));
        };
        let definition = &definition.node;
        let base = converter.base_type(&definition.specifiers);
        let returns_pointer =
            definition.declarator.node.derived.iter().any(|part| matches!(part.node, DerivedDeclarator::Pointer(_)));
        converter.parsed.function.name = name.into();
        converter.parsed.function.returns = if returns_pointer { Type::Pointer(None) } else { base };
        converter.parameters(&definition.declarator.node);
        for declaration in &definition.declarations {
            converter.declaration(declaration, Storage::Parameter, &mut Vec::new());
        }
        converter.parsed.function.body = converter.statement(&definition.statement);
        converter.parsed.function.last_line = tokens.all.last().map_or(0, |token| token.line);
        Ok(converter.parsed)
    })?
}

/// The typedefs and enumerators of a declaration at file scope.
pub(super) fn declaration(tokens: Tokens, file: &FileScope) -> Result<Vec<(String, Meaning)>, Error> {
    convert(tokens, 0, file, false, |unit, mut converter| {
        for item in &unit.0 {
            if let ExternalDeclaration::Declaration(declaration) = &item.node {
                converter.declaration(declaration, Storage::Static, &mut Vec::new());
            }
        }
        let meanings = converter.meanings.into_iter().filter_map(|(name, mut meanings)| Some((name, meanings.pop()?)));
        meanings.filter(|(_, meaning)| !matches!(meaning, Meaning::Variable(_))).collect()
    })
}

/// The value of an integer constant expression.
pub(super) fn constant(text: &str) -> Option<u64> {
    let mut names = Names::default();
    let all = lex(&format!("int value = ({text});"), &mut names).ok()?;
    let value = convert(Tokens { all: &all, names: &names }, 0, &FileScope::default(), false, |unit, mut converter| {
        let ExternalDeclaration::Declaration(declaration) = &unit.0.first()?.node else { return None };
        let Initializer::Expression(value) = &declaration.node.declarators.first()?.node.initializer.as_ref()?.node
        else {
            return None;
        };
        let value = converter.expression(value);
        converter.parsed.function.constant(value)
    });
    Some(value.ok()??.0)
}

fn convert<T>(
    tokens: Tokens,
    header: usize,
    file: &FileScope,
    expand_helpers: bool,
    finish: impl FnOnce(&TranslationUnit, Converter) -> T,
) -> Result<T, Error> {
    let mut rendered = render(tokens, header, |name| matches!(file.get(name), Some(Meaning::Type(_))), expand_helpers)?;
    let stack = (rendered.depth + 16) * STACK_PER_LEVEL;
    // The parser and the dropping of its tree both recurse.
    stacker::maybe_grow(stack, stack + (1 << 20), || {
        let parse = parse_preprocessed(&Config::with_gcc(), std::mem::take(&mut rendered.text)).map_err(|error| {
            let at = rendered.token_at(error.offset);
            let message = if error.offset >= error.source.len() {
                "the text ends in the middle of this function".into()
            } else {
                format!("syntax error at `{}`", tokens.text(at).chars().take(40).collect::<String>())
            };
            Error::new(tokens.all.get(at).map_or(0, |token| token.line), message)
        })?;
        let parsed = Parsed { function: Function::new(""), locals: FxHashMap::default(), definitions: Vec::new() };
        Ok(finish(
            &parse.unit,
            Converter {
                tokens,
                rendered: &rendered,
                file,
                meanings: FxHashMap::default(),
                declared: Vec::new(),
                parsed,
            },
        ))
    })
}

impl Converter<'_> {
    fn origin(&self, span: Span) -> Origin {
        let (first, last) = (self.rendered.token_at(span.start), self.rendered.token_at(span.end.saturating_sub(1)));
        Origin { line: self.tokens.all[first].line, tokens: first as u32..last.max(first) as u32 + 1 }
    }

    fn meaning(&self, name: &str) -> Option<Meaning> {
        self.meanings.get(name).and_then(|meanings| meanings.last()).or_else(|| self.file.get(name)).copied()
    }

    fn declare(&mut self, name: &str, meaning: Meaning) {
        self.meanings.entry(name.into()).or_default().push(meaning);
        self.declared.push(name.into());
    }

    fn in_block<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.declared.len();
        let result = work(self);
        for name in self.declared.drain(before..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
        result
    }

    /// Notes the variables named in tokens that have no tree of their own.
    fn resolve_tokens(&mut self, origin: &Origin) {
        for at in origin.tokens.clone().filter(|&at| !matches!(self.tokens.before(at as usize), "." | "->")) {
            if let Some(Meaning::Variable(variable)) = self.meaning(self.tokens.text(at as usize)) {
                self.parsed.locals.entry(at).or_insert(variable);
            }
        }
    }
}
