//! The state of the preprocessor, which the other files of this folder work on.

use super::macros::{Entry, Macros};
use crate::dialect::Dialect;
use crate::digest::Digester;
use crate::environment::{COMMAND_LINE, Environment, Limits, Precision};
use crate::failure::{ReadError, Resource};
use crate::lex::{Lexer, Text};
use crate::origin::{File, Files};
use crate::presence::{PresenceCondition, PresenceConditions};
use crate::target::DataModel;
use crate::token::{Token, TokenKind};
use crate::words::{Word, Words};
use katdiff_base::Error;
use rustc_hash::{FxHashMap, FxHashSet};
use std::time::Instant;

/// Starts the paths of the macros and headers that are made from the data model.
pub(super) const OF_TARGET: &str = "<target>";

/// The work on sets of configurations that a file is allowed with each precision, and more for its own length.
const EXACT_STEPS: usize = 120_000;
const SUMMARISED_STEPS: usize = 2_500_000;
const STEPS_FOR_A_BYTE: usize = 1;

/// An `#if` whose `#endif` is still to come.
pub(super) struct Conditional {
    pub line: u32,
    /// The configurations that reach it, and those of them that no branch has taken yet.
    pub outer: PresenceCondition,
    pub untaken: PresenceCondition,
    pub has_else: bool,
}

/// A file that is being read.
pub(super) struct Input<'a> {
    pub lexer: Lexer<'a>,
    pub conditionals: Vec<Conditional>,
    /// The configurations of the current line, and those that include the file.
    pub when: PresenceCondition,
    pub included_when: PresenceCondition,
    pub is_system: bool,
    pub directives: usize,
    /// The names of its `#undef`s, which a header that is missing may define again.
    pub undefined: Vec<Word>,
}

/// How names are expanded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expansion {
    /// Each definition in its own configurations.
    Text,
    /// Likewise, but what the system defines is left open, since other systems differ.
    OpenCondition,
    /// Likewise in a macro's argument, which must be expanded to the last token.
    OpenArgument,
    /// As on this machine.
    Here,
    ConditionHere,
}

/// Tokens that come before the rest of the input, last first.
pub(super) struct Pending {
    pub tokens: Vec<Token>,
    /// Whether the input ends with them, as for an argument or a directive's line.
    pub is_closed: bool,
    pub expansion: Expansion,
}

/// Turns text into tokens. It reads every branch that some configuration takes, in one pass, and
/// marks each token with the configurations that have it.
pub(crate) struct Preprocessor<'a> {
    pub words: Words,
    pub conditions: PresenceConditions,
    pub files: Files,
    pub model: DataModel,
    /// `None` if the environment names no target. An error says that the one which it names has no model.
    pub named_target: Option<Result<(), String>>,
    /// Once it is set, no more tokens come.
    pub error: Option<ReadError>,
    /// The names that `##` has made.
    pub pasted: FxHashSet<Word>,
    pub limits: Limits<'a>,
    /// Counts down to the next look at the clock.
    ticks: u32,
    /// The strings that `#` has made of an argument which its macro also tests, each with its file and line.
    pub quotations: FxHashSet<(Word, u16, u32)>,
    /// By the rest of a name that has `__LINE__` pasted into it, the lines that it has had, each with its rank.
    /// Without it, such names are spelled as a compiler spells them.
    pub pasted_lines: Option<FxHashMap<Word, FxHashMap<Word, usize>>>,
    pub(super) environment: &'a dyn Environment,
    pub(super) macros: Macros,
    pub(super) inputs: Vec<Input<'a>>,
    pub(super) pending: Pending,
    /// Each is a macro that is being expanded, the entry for those around it, and their number.
    pub(super) active: Vec<(Word, u32, u32)>,
    /// What `#pragma push_macro` has saved, and in which configurations.
    pub(super) pushed_macros: Vec<(Word, PresenceCondition, Entry)>,
    /// For a file and an offset in it, the offset and line of the directive that ends that group.
    pub(super) group_ends: FxHashMap<(u16, usize), (usize, u32)>,
    /// The text of each header that has been read, in whole lines.
    pub(super) texts: FxHashMap<u16, Text<'a>>,
    /// The configurations that have read each file with `#pragma once`.
    pub(super) read_once: FxHashMap<u16, PresenceCondition>,
    /// The directives of the file itself so far, which may steer a header that is missing.
    pub(super) own_definitions: Digester,
    pub(super) has_asked_compiler: bool,
    /// Whether no compiler for the named target is at hand, so that only some of its macros and headers are known.
    pub is_cross: bool,
    /// The macros that the named target defines or leaves undefined, whatever else the build does.
    pub(super) target_macros: FxHashSet<Word>,
    pub(super) includes: usize,
    pub(super) expanded_tokens: usize,
    pub(super) counter: u64,
    /// The macros of include guards.
    pub(super) guards: FxHashSet<Word>,
}

impl<'a> Preprocessor<'a> {
    pub fn new(path: &str, text: &'a str, environment: &'a dyn Environment, limits: Limits<'a>) -> Self {
        let named = environment.target().map(|triple| DataModel::of(&triple, &environment.target_flags()));
        let mut this = Preprocessor {
            model: named.clone().and_then(Result::ok).unwrap_or_default(),
            named_target: named.map(|model| model.map(drop)),
            is_cross: false,
            target_macros: FxHashSet::default(),
            words: Words::default(),
            conditions: PresenceConditions::default(),
            files: Files::default(),
            error: None,
            pasted: FxHashSet::default(),
            limits,
            ticks: 0,
            environment,
            quotations: FxHashSet::default(),
            pasted_lines: Some(FxHashMap::default()),
            macros: Macros::default(),
            inputs: Vec::new(),
            pending: Pending { tokens: Vec::new(), is_closed: false, expansion: Expansion::Text },
            active: vec![(Token::END.word, 0, 0)],
            pushed_macros: Vec::new(),
            group_ends: FxHashMap::default(),
            texts: FxHashMap::default(),
            read_once: FxHashMap::default(),
            own_definitions: Digester::default(),
            has_asked_compiler: false,
            includes: 0,
            expanded_tokens: 0,
            counter: 0,
            guards: FxHashSet::default(),
        };
        let steps = if limits.precision == Precision::Exact { EXACT_STEPS } else { SUMMARISED_STEPS };
        this.conditions.allowed_steps = steps + text.len() * STEPS_FOR_A_BYTE;
        this.files.add(File::new(path, None, false));
        this.enter(this.excerpt(path, Text::Lent(text)), 0, PresenceCondition::ALWAYS, false);
        this.files.dialect = Dialect::of(text);
        this.input().lexer.dialect = this.files.dialect;
        if environment.is_complete() || this.named_target.is_some() {
            this.ask_compiler();
        }
        let prelude = environment.prelude();
        if !prelude.is_empty() {
            let file = this.files.add(File::new(COMMAND_LINE, None, false));
            this.enter(Text::Shared(prelude.into()).in_whole_lines(), file, PresenceCondition::ALWAYS, false);
        }
        this
    }

    /// As much of a file as is to be read, in whole lines.
    pub(super) fn excerpt(&self, path: &str, whole: Text<'a>) -> Text<'a> {
        self.limits.excerpts.and_then(|excerpt| excerpt(path)).map_or_else(|| whole.in_whole_lines(), Text::Shared)
    }

    pub(super) fn enter(&mut self, text: Text<'a>, file: u16, included_when: PresenceCondition, is_system: bool) {
        let (lexer, when) = (Lexer::new(text, file), if is_system { PresenceCondition::ALWAYS } else { included_when });
        self.inputs.push(Input {
            lexer,
            conditionals: Vec::new(),
            when,
            included_when,
            is_system,
            directives: 0,
            undefined: Vec::new(),
        });
    }

    /// The file that was given stays on the stack to the end.
    pub(super) fn input(&mut self) -> &mut Input<'a> {
        self.inputs.last_mut().expect("the first input is never removed")
    }

    /// Whether the current line is read for this machine alone.
    pub(super) fn in_system(&self) -> bool {
        self.inputs.last().is_some_and(|input| input.is_system)
    }

    /// Ends the reading, at a line of the current file.
    pub(super) fn fail(&mut self, Error { line, message: cause, .. }: Error) {
        let (line, header) = match &self.inputs[..] {
            [first, .., last] => (first.lexer.line, Some((self.files[last.lexer.file].path.clone(), line))),
            _ => (line, None),
        };
        self.error.get_or_insert(ReadError { line, header, cause, exhausted: None });
        self.pending.tokens.clear();
    }

    /// Likewise, although the text may be right.
    pub fn give_up(&mut self, resource: Resource) {
        if self.error.is_none() {
            self.fail_here(match resource {
                Resource::Time => "the timeout passed while it was read",
                Resource::Configurations => {
                    "the open conditionals are too tangled; settle them with -p, or some with -D and -U"
                }
            });
            self.error.iter_mut().for_each(|error| error.exhausted = Some(resource));
        }
    }

    /// Ends the reading once time is up, or the conditionals are too tangled.
    #[inline]
    pub fn tick(&mut self) {
        if self.conditions.is_full() {
            self.give_up(Resource::Configurations);
        }
        self.ticks = self.ticks.checked_sub(1).unwrap_or_else(|| {
            if self.limits.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.give_up(Resource::Time);
            }
            256
        });
    }

    pub(super) fn fail_here(&mut self, cause: impl Into<String>) {
        let line = self.input().lexer.line;
        self.fail(Error::new(line, cause));
    }

    /// The text right after the token that came last, if that is the given file's and no macro made it.
    #[inline]
    pub fn text_after(&self, token: Token) -> Option<&str> {
        let [only] = &self.inputs[..] else { return None };
        (token.active == 0 && self.pending.tokens.is_empty()).then(|| only.lexer.rest())
    }

    /// Makes the next bytes of that text part of the token.
    pub fn lengthened(&mut self, token: Token, length: usize) -> Token {
        let text = [self.words.text(token.word), &self.inputs[0].lexer.rest()[..length]].concat();
        self.inputs[0].lexer.at += length;
        Token { kind: TokenKind::Name, word: self.words.intern(&text), ..token }
    }

    /// Tokens with a space wherever they had one.
    pub fn spelled(&self, tokens: &[Token]) -> String {
        let mut text = String::new();
        for token in tokens {
            text.extend((token.after_space && !text.is_empty()).then_some(' '));
            text += self.words.text(token.word);
        }
        text
    }
}
