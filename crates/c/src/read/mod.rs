//! From the text of a C file to the tree of each function:
//! `lex`, `preprocess`, `items`, and then for one item at a time `render` and `convert`.

mod convert;
pub(crate) mod declared;
mod depth;
pub(crate) mod dialects;
mod items;
pub(crate) mod lex;
mod literals;
mod macros;
mod preprocess;
mod render;
pub(crate) mod tokens;
mod type_names;

pub(crate) use convert::Parsed;
pub use preprocess::Includer;

use crate::Settings;
use crate::syntax::Type;
use convert::{FileScope, Meaning};
use declared::{Base, Declarations, Declared, Role};
use items::{Definition, Items};
use katdiff_core::Error;
use lex::{Kind, Token};
use preprocess::{Marker, Preprocessed};
use rustc_hash::FxHashSet;
use std::path::Path;
use std::sync::OnceLock;
use tokens::{Tokens, is_attribute};

/// A C file, split into functions. Each is parsed when it is compared.
pub struct Source {
    path: String,
    text: Preprocessed,
    items: Items,
    scope: OnceLock<FileScope>,
    declarations: OnceLock<Declarations>,
    volatile: OnceLock<FxHashSet<u32>>,
    mentions_primitives: bool,
}

/// A function that a [`Source`] defines.
#[derive(Clone, Copy)]
pub struct FunctionRef<'a> {
    pub(crate) source: &'a Source,
    index: usize,
}

impl Source {
    /// Reads a file that includes nothing. `path` names it in messages.
    ///
    /// # Errors
    ///
    /// The file cannot be preprocessed. Faults inside a function are found only when it is compared.
    pub fn new(path: &str, text: &str, settings: &Settings) -> Result<Source, Error> {
        Source::with_includes(path, text, settings, &|_| None)
    }

    /// Like [`Source::new`], with a way to read headers: those in quotes beside the file, and any
    /// in [`Settings::include_folders`].
    pub fn with_includes(path: &str, text: &str, settings: &Settings, includer: Includer) -> Result<Source, Error> {
        let text = preprocess::preprocess(Path::new(path), text, settings, includer)?;
        let tokens = Tokens { all: &text.tokens, names: &text.names };
        let items = items::split(tokens);
        let primitives: Vec<u32> = settings.primitives().filter_map(|(name, _)| text.names.find(name)).collect();
        // A statistics library may have a `pval(double)` of its own.
        let mentions_primitives = primitives.iter().any(|&name| {
            let first = (0..tokens.all.len()).find(|&at| tokens.all[at].text == name && tokens.text(at + 1) == "(");
            first.is_some_and(|at| {
                !(at..tokens.skip_group(at + 1))
                    .any(|inside| matches!(tokens.text(inside), "double" | "float" | "struct"))
            })
        });
        Ok(Source {
            path: path.into(),
            text,
            items,
            scope: OnceLock::new(),
            declarations: OnceLock::new(),
            volatile: OnceLock::new(),
            mentions_primitives,
        })
    }

    /// The path that it was given.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The functions that the file itself defines, in order. Those of its headers are left out.
    pub fn functions(&self) -> impl Iterator<Item = FunctionRef<'_>> {
        (0..self.items.definitions.len()).map(|index| FunctionRef { source: self, index }).filter(move |function| {
            let name = &self.text.tokens[function.definition().name];
            let is_elsewhere = |marker: &Marker| {
                marker.depth > 0 || marker.file.ends_with(".h") && marker.file != self.text.markers[0].file
            };
            !name.included && !self.marker(name.line).is_some_and(is_elsewhere)
        })
    }

    /// Text outside the functions that is not C, and so may hide one.
    pub fn faults(&self) -> &[Error] {
        &self.items.faults
    }

    /// Whether the file declares or calls `pact`, `pbool`, `pval` or another spelling of them.
    pub fn is_skeleton(&self) -> bool {
        self.mentions_primitives
    }

    fn marker(&self, line: u32) -> Option<&Marker> {
        self.text.markers[..self.text.markers.partition_point(|marker| marker.at < line)].last()
    }

    /// The file and line that a line of preprocessed text came from.
    pub(crate) fn original_place(&self, line: u32) -> (&str, u32) {
        match self.marker(line) {
            Some(marker) => (&marker.file, marker.line.saturating_add(line - marker.at - 1)),
            None => (&self.path, line),
        }
    }

    fn view<'a>(&'a self, all: &'a [Token]) -> Tokens<'a> {
        Tokens { all, names: &self.text.names }
    }

    pub(crate) fn tokens(&self) -> Tokens<'_> {
        self.view(&self.text.tokens)
    }

    pub(crate) fn declarations(&self) -> &Declarations {
        self.declarations.get_or_init(|| {
            let headers = self.items.definitions.iter().map(|definition| definition.tokens.start..definition.body);
            Declarations::new(self.tokens(), self.items.declarations.iter().cloned().chain(headers))
        })
    }

    fn declared(&self, name: &str) -> impl Iterator<Item = &Declared> {
        self.text.names.find(name).into_iter().flat_map(|name| self.declarations().named(name))
    }

    pub(crate) fn roles(&self, name: &str) -> impl Iterator<Item = Role> {
        self.declared(name).map(|declared| declared.role)
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        self.roles(name).any(|role| matches!(role, Role::Typedef | Role::Variable | Role::Enumerator))
    }

    pub(crate) fn defines_function(&self, name: &str) -> bool {
        self.declared(name)
            .any(|each| matches!(each.role, Role::Function { .. }) && self.tokens().text(each.tokens.end) == "{")
    }

    /// What a declared function returns. Anything but an integer counts as nothing.
    pub(crate) fn result_of(&self, name: &str) -> Option<Type> {
        let all = self.declarations();
        let shape = all.shape(self.text.names.find(name)?, |role| matches!(role, Role::Function { .. }))?;
        Some(if let Base::Int(int) = all.resolved(shape, self.tokens()).base { Type::Int(int) } else { Type::Void })
    }

    pub(crate) fn enumerator(&self, name: &str) -> Option<i32> {
        if let Meaning::Constant(value) = self.scope().get(name)? { Some(*value) } else { None }
    }

    fn scope(&self) -> &FileScope {
        self.scope.get_or_init(|| {
            let mut scope = FileScope::default();
            for range in &self.items.declarations {
                let tokens = self.view(&self.text.tokens[range.clone()]);
                let has = |word: &str| (0..tokens.all.len()).any(|at| tokens.text(at) == word);
                let is_typedef = has("typedef");
                if !(is_typedef || has("enum") && has("{")) {
                    continue;
                }
                let in_doubt = tokens.all.iter().any(|token| token.doubt != 0);
                let declared = convert::declaration(tokens, &scope, self).unwrap_or_else(|_| {
                    let last_name = (0..tokens.all.len())
                        .rfind(|&at| is_typedef && tokens.is_name(at) && !is_attribute(tokens.before(at)));
                    last_name.map(|at| (tokens.text(at).into(), Meaning::Type(Type::Other))).into_iter().collect()
                });
                scope.extend(declared.into_iter().map(|(name, meaning)| match meaning {
                    Meaning::Type(_) if in_doubt => (name, Meaning::Type(Type::Other)),
                    _ if in_doubt => (name, Meaning::Global),
                    _ => (name, meaning),
                }));
            }
            scope
        })
    }

    /// Every name declared next to `volatile`, `_Atomic` or a type that is one of them. That is
    /// too many, which is safe: a condition that reads one only gains an action.
    pub(crate) fn volatile_names(&self) -> &FxHashSet<u32> {
        self.volatile.get_or_init(|| {
            let (tokens, mut outer) = (self.tokens(), Vec::new());
            let (mut names, mut types, mut inside) = (FxHashSet::default(), FxHashSet::default(), None);
            let mut depth = 0usize;
            for (at, token) in tokens.all.iter().enumerate() {
                match tokens.text(at) {
                    ";" => inside = None,
                    "{" => outer.push(inside.take()),
                    "}" => inside = outer.pop().flatten(),
                    "(" => depth += 1,
                    word @ ("," | ")") => {
                        // A parameter or a cast ends here.
                        inside = inside.filter(|&at| at == 0 || at < depth);
                        depth = depth.saturating_sub(usize::from(word == ")"));
                    }
                    word if token.kind == Kind::Word && matches!(word.trim_matches('_'), "volatile" | "Atomic")
                        || word.starts_with("atomic_")
                        || types.contains(&token.text) =>
                    {
                        inside = (!tokens::is_asm(tokens.before(at))).then_some(depth);
                        names.insert(token.text);
                    }
                    word if inside.is_some() && tokens.is_name(at) && !tokens.is_name(at + 1) => {
                        names.insert(token.text);
                        if matches!(self.scope().get(word), Some(Meaning::Type(_)))
                            && matches!(tokens.text(at + 1), ";" | ",")
                        {
                            types.insert(token.text);
                        }
                    }
                    _ => {}
                }
            }
            names
        })
    }
}

impl<'a> FunctionRef<'a> {
    fn definition(self) -> &'a Definition {
        &self.source.items.definitions[self.index]
    }

    /// The function's name.
    pub fn name(self) -> &'a str {
        self.source.text.names.name(self.source.text.tokens[self.definition().name].text)
    }

    /// Its first and last line.
    pub fn lines(self) -> (u32, u32) {
        let tokens = self.tokens().all;
        (tokens[0].line, tokens[tokens.len() - 1].line)
    }

    pub(crate) fn tokens(self) -> Tokens<'a> {
        self.source.view(&self.source.text.tokens[self.definition().tokens.clone()])
    }

    /// The number of tokens before the body.
    pub(crate) fn header_length(self) -> usize {
        self.definition().body - self.definition().tokens.start
    }

    /// An undecided conditional or unread header that the function depends on.
    pub(crate) fn doubt(self) -> Option<&'a Error> {
        let token = self.tokens().all.iter().find(|token| token.doubt != 0)?;
        Some(&self.source.text.doubts[token.doubt as usize - 1])
    }

    /// Whether both have the same tokens however their conditionals are decided.
    pub(crate) fn is_same_text(self, other: FunctionRef<'a>) -> bool {
        let [left, right] = [self, other].map(|function| {
            let (text, tokens, (first, last)) = (&function.source.text, function.tokens(), function.lines());
            let place = &function.definition().tokens;
            let directives = text.directives.iter().filter(|(at, _)| *at < place.end);
            let directives = directives.map(|(at, words)| (at.saturating_sub(place.start), words.as_str()));
            let calls = text.doubtful_calls.iter().filter(|(line, _)| (first..=last).contains(line));
            let words = (0..tokens.all.len()).map(|at| (tokens.all[at].doubt as usize, tokens.text(at)));
            directives.chain(calls.map(|(_, call)| (0, call.as_str()))).chain(words).collect::<Vec<_>>()
        });
        left == right
    }

    pub(crate) fn parse(self, is_skeleton: bool) -> Result<Parsed, Error> {
        if let Some(doubt) = self.doubt() {
            return Err(doubt.clone());
        }
        convert::function(self, is_skeleton, true).map_err(|mut error| {
            if !is_skeleton && self.source.text.has_unread_headers && error.message.starts_with("syntax error") {
                error.message += "; if a header's macro is the cause, pass -I DIR or run cc -E first";
            }
            error
        })
    }
}
