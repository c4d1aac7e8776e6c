//! A file that has been read.

use crate::dialect::spelling::without_addresses;
use crate::environment::{Environment, Limits, Precision};
use crate::failure::{ReadError, Resource};
use crate::item::Item;
use crate::lex::with_line_feeds;
use crate::origin::{Files, MacroDefinition};
use crate::parse::Parser;
use crate::preprocess::Preprocessor;
use crate::presence::{PresenceCondition, PresenceConditions};
use crate::promises::Promises;
use crate::token::TokenKind;
use crate::tree::Function;
use crate::types::Types;
use crate::words::{Word, Words};
use katdiff_base::Error;
use rustc_hash::FxHashSet;

/// A C file with all that it includes, in every configuration.
pub struct Unit {
    pub words: Words,
    pub conditions: PresenceConditions,
    pub files: Files,
    /// They know the target that it was read for.
    pub types: Types,
    /// Whether the environment named that target. Otherwise it is the host.
    pub has_named_target: bool,
    /// Its own and those of the project's headers. A name has one for each head that some configuration gives it.
    pub functions: Vec<Function>,
    /// The objects that are defined at file scope, likewise.
    pub objects: Vec<Function>,
    pub items: Vec<Item>,
    pub promises: Promises,
    pub macros: Vec<MacroDefinition>,
    /// Text of the file itself, outside the functions, that is not C and so may hide one.
    pub faults: Vec<Error>,
    /// The functions whose bodies the excerpts have left out, for whoever made those to fill in.
    pub unread: FxHashSet<String>,
    /// Likewise, the functions that some text which was left out may use.
    pub used_unread: FxHashSet<String>,
    pub precision: Precision,
    /// The names that `##` has made, which no text need have.
    pub pasted: Vec<Word>,
    /// The names that are used where some configuration does not declare them.
    pub undeclared: Vec<Word>,
}

impl Unit {
    /// The name of the function that a file of statements without a head becomes.
    pub const FRAGMENT: &str = "fragment";

    /// # Errors
    ///
    /// The file cannot be preprocessed. Other faults touch only the function or declaration that has them.
    pub fn read(path: &str, text: &str, environment: &dyn Environment) -> Result<Unit, Error> {
        let read = |precision| Unit::read_within(path, text, environment, Limits { precision, ..Limits::default() });
        Ok(match read(Precision::Exact) {
            Err(ReadError { exhausted: Some(Resource::Configurations), .. }) => read(Precision::Summarised)?,
            result => result?,
        })
    }

    /// Whether the environment's target is another than that of the compiler at hand.
    pub fn is_cross(environment: &dyn Environment) -> bool {
        environment.target().is_some() && Preprocessor::new("", "", environment, Limits::default()).is_cross
    }

    /// Like [`Unit::read`], for only some of the text or for a limited time.
    pub fn read_within(
        path: &str,
        text: &str,
        environment: &dyn Environment,
        limits: Limits,
    ) -> Result<Unit, ReadError> {
        let text = with_line_feeds(text);
        let text = &*without_addresses(&text);
        let mut parser = Parser::new(path, text, environment, limits);
        parser.file();
        let unit = Unit::of(parser)?;
        if unit.functions.is_empty() && !unit.faults.is_empty() && unit.files.iter().all(|file| file.text.is_none()) {
            let mut parser = Parser::new(path, text, environment, limits);
            parser.fragment(Unit::FRAGMENT);
            return Ok(Unit::of(parser)
                .ok()
                .filter(|fragment| fragment.functions.iter().all(|each| each.fault.is_none()))
                .unwrap_or(unit));
        }
        Ok(unit)
    }

    /// The tokens of a file after preprocessing, as this machine's compiler has them with no more flags.
    ///
    /// # Errors
    ///
    /// The file cannot be preprocessed.
    pub fn tokens(path: &str, text: &str, environment: &dyn Environment) -> Result<Vec<String>, Error> {
        let (mut input, mut tokens) = (Preprocessor::new(path, text, environment, Limits::default()), Vec::new());
        input.pasted_lines = None;
        while let token = input.next()
            && token.kind != TokenKind::End
        {
            tokens.extend(input.conditions.holds_here(token.when).then(|| input.words.text(token.word).to_owned()));
        }
        input.error.map_or(Ok(tokens), |error| Err(error.into()))
    }

    fn of(mut parser: Parser) -> Result<Unit, ReadError> {
        parser.input.tick();
        let Parser { input, types, mut functions, mut objects, items, faults, undeclared, .. } = parser;
        if let Some(Err(cause)) = &input.named_target {
            for tree in functions.iter_mut().chain(&mut objects) {
                tree.obstacles.insert(0, (PresenceCondition::ALWAYS, Error::new(tree.lines.0, cause.clone())));
            }
        }
        let macros = input.definitions();
        match input.error {
            Some(error) => Err(error),
            None => Ok(Unit {
                words: input.words,
                conditions: input.conditions,
                files: input.files,
                types,
                has_named_target: input.named_target.is_some(),
                functions,
                objects,
                promises: parser.promises,
                items,
                macros,
                faults,
                unread: FxHashSet::default(),
                used_unread: FxHashSet::default(),
                precision: input.limits.precision,
                pasted: input.pasted.into_iter().collect(),
                undeclared: undeclared.into_iter().collect(),
            }),
        }
    }
}
