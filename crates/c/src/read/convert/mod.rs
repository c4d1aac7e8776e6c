//! Parses rendered text with `lang-c`, and converts its tree to ours, resolving names on the way.

mod declarations;
mod expressions;
mod statements;

use super::dialects::known_type;
use super::lex::lex;
use super::render::{Rendered, render};
use super::tokens::Tokens;
use crate::syntax::{Function, Origin, Stmt, Storage, Type};
use crate::{FunctionRef, Source};
use katdiff_core::Error;
use katdiff_core::frontend::Names;
use lang_c::ast::{DerivedDeclarator, ExternalDeclaration, FunctionDefinition, Statement};
use lang_c::driver::{Config, SyntaxError, parse_preprocessed};
use lang_c::span::Span;
use rustc_hash::FxHashMap;
use std::ops::Range;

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
    /// The tokens of each variable's specifiers and declarator.
    pub declarations: Vec<[Range<u32>; 2]>,
    /// The tokens of the types that it defines, and of its `extern` declarations.
    pub definitions: Vec<Range<usize>>,
    /// The line and description of a type that does more than the tree shows.
    pub odd_type: Option<(u32, &'static str)>,
}

struct Converter<'a> {
    tokens: Tokens<'a>,
    rendered: Rendered,
    /// From an offset in the current batch to one in the rendered text.
    shift: usize,
    file: &'a FileScope,
    source: Option<&'a Source>,
    is_skeleton: bool,
    /// The meanings of each name, the innermost last.
    meanings: FxHashMap<String, Vec<Meaning>>,
    /// The names declared in the open blocks, in order.
    declared: Vec<String>,
    parsed: Parsed,
}

pub(super) fn function(function: FunctionRef, file: &FileScope, is_skeleton: bool) -> Result<Parsed, Error> {
    let (tokens, header, name, mut body) = (function.tokens(), function.header_length(), function.name(), Vec::new());
    let converter = convert(tokens, header, file, Some(function.source), is_skeleton, |item, converter| {
        let ExternalDeclaration::FunctionDefinition(definition) = item else { return };
        if converter.parsed.function.name.is_empty() {
            converter.parsed.function.name = name.into();
            converter.header(&definition.node);
        }
        if let Statement::Compound(items) = &definition.node.statement.node {
            converter.block_items(items, &mut body);
        }
    })?;
    let (mut parsed, line) = (converter.parsed, |at: usize| tokens.all[at].line);
    if parsed.function.name.is_empty() {
        return Err(Error::new(line(0), "this is not a function definition"));
    }
    if let Some((line, what)) = parsed.odd_type.filter(|_| is_skeleton) {
        body.insert(0, parsed.function.add_stmt(Stmt::OpaqueJump(what), Origin::line(line)));
    }
    parsed.function.body = parsed.function.add_stmt(Stmt::Block(body), Origin::line(line(header)));
    parsed.function.last_line = line(tokens.all.len() - 1);
    Ok(parsed)
}

/// The typedefs and enumerators of a declaration at file scope.
pub(super) fn declaration(tokens: Tokens, file: &FileScope, source: &Source) -> Result<Vec<(String, Meaning)>, Error> {
    let converter = convert(tokens, 0, file, Some(source), false, |item, converter| {
        if let ExternalDeclaration::Declaration(declaration) = item {
            converter.declaration(declaration, Storage::Static, &mut Vec::new());
        }
    })?;
    let meanings = converter.meanings.into_iter().filter_map(|(name, mut meanings)| Some((name, meanings.pop()?)));
    Ok(meanings.filter(|(_, meaning)| !matches!(meaning, Meaning::Variable(_))).collect())
}

/// The value of an integer constant expression.
pub(super) fn constant(text: &str) -> Option<u64> {
    let (mut names, mut statements, file) = (Names::default(), Vec::new(), FileScope::default());
    let all = lex(&format!("int value = ({text});"), &mut names).ok()?;
    let converter = convert(Tokens { all: &all, names: &names }, 0, &file, None, false, |item, converter| {
        if let ExternalDeclaration::Declaration(declaration) = item {
            converter.declaration(declaration, Storage::Automatic, &mut statements);
        }
    });
    let function = converter.ok()?.parsed.function;
    let Stmt::Declare(_, value) = function[*statements.first()?] else { return None };
    Some(function.constant(value?)?.0)
}

/// Calls `take` for each item parsed. Each batch of a long body comes as a function of its own.
fn convert<'a>(
    tokens: Tokens<'a>,
    header: usize,
    file: &'a FileScope,
    source: Option<&'a Source>,
    is_skeleton: bool,
    mut take: impl FnMut(&ExternalDeclaration, &mut Converter),
) -> Result<Converter<'a>, Error> {
    let is_type = |name: &str| match file.get(name) {
        Some(meaning) => matches!(meaning, Meaning::Type(_)),
        None => known_type(name).is_some() && !source.is_some_and(|source| source.declares(name)),
    };
    let may_be_helper = |name: &str| is_skeleton && !source.is_some_and(|source| source.defines_function(name));
    let rendered = render(tokens, header, is_type, is_skeleton, &may_be_helper)?;
    let (stack, length) = ((rendered.depth + 16) * STACK_PER_LEVEL, rendered.text.len());
    let bounds: Vec<usize> = [0].into_iter().chain(rendered.cuts.iter().copied()).chain([length]).collect();
    let parsed = Parsed {
        function: Function::new(""),
        locals: FxHashMap::default(),
        declarations: Vec::new(),
        definitions: Vec::new(),
        odd_type: None,
    };
    let mut converter = Converter {
        tokens,
        rendered,
        shift: 0,
        file,
        source,
        is_skeleton,
        meanings: FxHashMap::default(),
        declared: Vec::new(),
        parsed,
    };
    // The parser and the dropping of its tree both recurse.
    stacker::maybe_grow(stack, stack + (1 << 20), || {
        for batch in bounds.windows(2) {
            let (opening, closing) =
                (if batch[0] == 0 { "" } else { "void f(void){" }, if batch[1] == length { "" } else { "}" });
            converter.shift = batch[0] - opening.len();
            let text = [opening, &converter.rendered.text[batch[0]..batch[1]], closing].concat();
            let parse =
                parse_preprocessed(&Config::with_gcc(), text).map_err(|error| converter.syntax_error(&error))?;
            parse.unit.0.iter().for_each(|item| take(&item.node, &mut converter));
        }
        Ok(converter)
    })
}

impl Converter<'_> {
    fn token_at(&self, offset: usize) -> usize {
        self.rendered.token_at(offset + self.shift)
    }

    fn syntax_error(&self, error: &SyntaxError) -> Error {
        let at = self.token_at(error.offset);
        let message = if error.offset >= error.source.len() {
            "the text ends in the middle of this function".into()
        } else {
            format!("syntax error at `{}`", self.tokens.text(at).chars().take(40).collect::<String>())
        };
        Error::new(self.tokens.all.get(at).map_or(0, |token| token.line), message)
    }

    fn header(&mut self, definition: &FunctionDefinition) {
        let (base, declarator) = (self.base_type(&definition.specifiers), &definition.declarator.node);
        let returns_pointer = declarator.derived.iter().any(|part| matches!(part.node, DerivedDeclarator::Pointer(_)));
        self.parsed.function.returns = if returns_pointer { Type::Pointer(None) } else { base };
        self.parameters(declarator);
        for declaration in &definition.declarations {
            self.declaration(declaration, Storage::Parameter, &mut Vec::new());
        }
    }

    fn origin(&self, span: Span) -> Origin {
        let (first, last) = (self.token_at(span.start), self.token_at(span.end.saturating_sub(1)));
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
