//! Evaluates `#if`. What nothing decides becomes a setting, named by its text.

use super::state::{Expansion, OF_TARGET, Preprocessor};
use crate::digest::Digest;
use crate::literals;
use crate::presence::PresenceCondition;
use crate::syntax::binary_operator;
use crate::token::{Token, TokenKind};
use crate::types::{CInteger, operand_types};
use crate::words::{NEVER_DEFINED, Word, w};
use katdiff_base::deeper;
use katdiff_ir::{Int, Operator};
use rustc_hash::FxHashMap;

/// An operation on more pairs of cases than this takes its operands for unknown values.
const MOST_CASES: usize = 16;

/// Operators that compilers define, and that take an operand in parentheses.
const FEATURE_TESTS: [&str; 6] = [
    "__has_include",
    "__has_include_next",
    "__has_attribute",
    "__has_c_attribute",
    "__has_cpp_attribute",
    "__has_builtin",
];

#[derive(Clone, PartialEq)]
enum Operand {
    /// In a condition, every integer has 64 bits.
    Known(u64, Int),
    /// 1 in these configurations, and 0 in the others.
    Truth(PresenceCondition),
    /// Its text, its value on this machine, and the configurations outside which it is certainly 0.
    Open(String, (u64, Int), PresenceCondition),
    /// One of the others in each of these sets, which have every configuration once.
    Cases(Vec<(PresenceCondition, Operand)>),
}

/// One condition in one group of configurations.
struct Evaluation<'e, 'a> {
    preprocessor: &'e mut Preprocessor<'a>,
    tokens: &'e [Token],
    at: usize,
    is_here: bool,
    /// The values of the options that the condition has named so far.
    options: &'e mut FxHashMap<Word, Option<Operand>>,
}

/// Whether it is a macro such as `LONG_MAX`, which a system's header computes from the sizes of types.
fn is_standard_limit(name: &str) -> bool {
    let stem = name.strip_suffix("_MAX").or(name.strip_suffix("_MIN")).unwrap_or_default();
    let stem = stem.trim_start_matches('U').trim_end_matches(|c: char| c.is_ascii_digit());
    name == "CHAR_BIT"
        || ["CHAR", "SCHAR", "SHRT", "INT", "LONG", "LLONG", "INTPTR", "INTMAX", "SIZE", "PTRDIFF"].contains(&stem)
}

fn truth(holds: bool) -> PresenceCondition {
    if holds { PresenceCondition::ALWAYS } else { PresenceCondition::NEVER }
}

fn apply(operator: Operator, (left, left_type): (u64, Int), (right, right_type): (u64, Int)) -> (u64, Int) {
    let ([ty, _], result) = operand_types(operator, left_type, right_type);
    (operator.apply(ty, left, right).unwrap_or(0), Int { bits: 64, ..result })
}

impl Preprocessor<'_> {
    /// Whether a name that nothing here defines may be defined in the user's build.
    fn is_open(&self, name: Word) -> bool {
        let is_complete = self.environment.is_complete() && self.files.missing.is_empty();
        let text = self.words.text(name);
        // The compiler that is not at hand has more macros than are known, and so has its `<limits.h>`.
        let may_be_compilers = self.is_cross
            && (text.starts_with('_') || text.ends_with("_MAX") || matches!(text, "linux" | "unix" | "i386" | "WIN32"));
        (!is_complete || may_be_compilers || self.environment.varies(text))
            && !NEVER_DEFINED.contains(&text)
            && !self.follows_from_target(name)
    }

    fn follows_from_target(&self, name: Word) -> bool {
        self.named_target.is_some() && {
            let definition = self.macros.get(name).and_then(|entry| entry.system.as_ref());
            self.target_macros.contains(&name)
                || definition.is_some() && is_standard_limit(self.words.text(name))
                || definition.is_some_and(|each| self.files[each.file].path.starts_with(OF_TARGET))
        }
    }

    /// Tells a question that is asked after the header that answers it from the same one asked without that header.
    fn source_of(&self, name: Word) -> &'static str {
        let definition = self.macros.get(name).and_then(|entry| entry.system.as_ref());
        if definition.is_some_and(|each| self.files[each.file].text.is_some()) { "/*included*/" } else { "" }
    }

    pub(crate) fn is_c23(&mut self) -> bool {
        self.ask_compiler();
        let name = self.words.intern("__STDC_VERSION__");
        let version = self.macros.get(name).and_then(|entry| entry.system.as_ref()?.body.first().copied());
        version.is_some_and(|version| self.words.text(version.word) > "2023")
    }

    pub(super) fn is_defined(&mut self, name: Word, is_here: bool) -> PresenceCondition {
        let text = self.words.text(name);
        if name.is_computed_macro() && name != w::MSVC_PRAGMA
            || FEATURE_TESTS.contains(&text) && (is_here || self.environment.is_complete() && !self.is_cross)
        {
            return PresenceCondition::ALWAYS;
        }
        let is_feature_test = FEATURE_TESTS.contains(&text);
        if text.starts_with('_') || matches!(text, "linux" | "unix" | "i386") {
            self.ask_compiler();
        }
        let entry = self.macros.get(name);
        if is_here {
            return truth(entry.is_some_and(|entry| entry.here(&self.conditions).is_some()));
        }
        let (settled, by_system) =
            entry.map_or((PresenceCondition::NEVER, false), |entry| (entry.settled, entry.system.is_some()));
        let own = entry
            .iter()
            .flat_map(|entry| &entry.variants)
            .fold(PresenceCondition::NEVER, |all, each| self.conditions.or(all, each.0));
        let outside = match settled == PresenceCondition::ALWAYS
            || !self.is_open(name)
            || by_system
                && self.environment.is_complete()
                && !self.is_cross
                && !self.environment.varies(self.words.text(name))
        {
            true => truth(by_system),
            false => {
                let text = format!("defined({}){}", self.words.text(name), self.source_of(name));
                let is_defined = self.conditions.setting(&text, by_system || is_feature_test);
                // Diagrams stay small if the question whether it is 0 is next to this one in their order.
                let name = self.words.text(name);
                if !by_system && !name.starts_with("__has_") {
                    self.conditions.setting(name, false);
                }
                is_defined
            }
        };
        let outside = self.conditions.and(!settled, outside);
        self.conditions.or(own, outside)
    }

    /// The configurations of `when` in which a condition holds.
    pub(super) fn condition(&mut self, tokens: &[Token], when: PresenceCondition) -> PresenceCondition {
        let is_here = self.in_system();
        let mut tokens: Vec<Token> = tokens.iter().map(|token| token.only(when)).collect();
        self.join_header_names(&mut tokens);
        let tokens = self.expanded(&tokens, if is_here { Expansion::ConditionHere } else { Expansion::OpenCondition });
        let (mut holds, mut options) = (PresenceCondition::NEVER, FxHashMap::default());
        for (own, tokens) in self.configurations(&tokens, when) {
            let mut evaluation =
                Evaluation { preprocessor: self, tokens: &tokens, at: 0, is_here, options: &mut options };
            let result = match evaluation.whole() {
                Some(value) => evaluation.truth(value),
                None if is_here => PresenceCondition::NEVER,
                // It is meant for another compiler, or for a configuration that cannot be.
                None => self.conditions.setting(&self.spelled(&tokens), false),
            };
            let result = self.conditions.and(own, result);
            holds = self.conditions.or(holds, result);
        }
        holds
    }

    /// Makes one token of the `<a/b.h>` in `__has_include(<a/b.h>)`, whose parts are no macros.
    fn join_header_names(&mut self, tokens: &mut Vec<Token>) {
        for at in (2..tokens.len()).rev() {
            if tokens[at].word == w::LESS
                && self.words.text(tokens[at - 2].word).starts_with("__has_include")
                && let Some(end) = (at..tokens.len()).find(|&end| tokens[end].word == w::GREATER)
            {
                let word = self.words.intern(&self.spelled(&tokens[at..=end]));
                tokens.splice(at..=end, [Token { word, kind: TokenKind::String, ..tokens[at] }]);
            }
        }
    }
}

impl Evaluation<'_, '_> {
    fn peek(&self) -> Token {
        self.tokens.get(self.at).copied().unwrap_or(Token::END)
    }

    fn eat(&mut self, word: Word) -> bool {
        let is_there = self.peek().word == word;
        self.at += usize::from(is_there);
        is_there
    }

    fn whole(&mut self) -> Option<Operand> {
        self.choice().filter(|_| self.at == self.tokens.len())
    }

    /// The value of other tokens.
    fn inner(&mut self, tokens: &[Token], is_here: bool) -> Option<Operand> {
        Evaluation { preprocessor: self.preprocessor, tokens, at: 0, is_here, options: self.options }.whole()
    }

    /// The value of a macro that has several definitions, or none, depending on the configuration.
    fn option(&mut self, name: Token) -> Option<Operand> {
        if let Some(known) = self.options.get(&name.word) {
            return known.clone();
        }
        let (entry, name) = (self.preprocessor.macros.get(name.word)?.clone(), name.only(PresenceCondition::ALWAYS));
        let (mut cases, mut rest) = (Vec::new(), PresenceCondition::ALWAYS);
        for (when, definition) in &entry.variants {
            let tokens = self.preprocessor.replacement(definition, &[], name, name.active);
            let tokens = self.preprocessor.expanded(&tokens, Expansion::OpenCondition);
            for (own, tokens) in self.preprocessor.configurations(&tokens, *when) {
                let value = deeper(|| self.inner(&tokens, false));
                // It is meant for another compiler, or for a configuration that cannot be.
                let unknown = || {
                    Operand::Open(
                        format!("({})", self.preprocessor.spelled(&tokens)),
                        (0, Int::I64),
                        PresenceCondition::ALWAYS,
                    )
                };
                cases.push((own, value.unwrap_or_else(unknown)));
            }
            rest = self.preprocessor.conditions.and(rest, !*when);
        }
        if rest != PresenceCondition::NEVER {
            cases.push((rest, self.undefined(name.only(rest), &[name])?));
        }
        let value = self.merged(cases);
        self.options.insert(name.word, Some(value.clone()));
        Some(value)
    }

    /// One case for each value.
    fn merged(&mut self, mut pending: Vec<(PresenceCondition, Operand)>) -> Operand {
        let (conditions, mut cases) = (&mut self.preprocessor.conditions, Vec::<(PresenceCondition, Operand)>::new());
        while let Some((when, value)) = pending.pop() {
            match value {
                _ if when == PresenceCondition::NEVER => {}
                Operand::Cases(inner) => {
                    pending.extend(inner.into_iter().map(|(own, each)| (conditions.and(when, own), each)))
                }
                Operand::Truth(holds) => pending.extend(
                    [(!holds, 0), (holds, 1)]
                        .map(|(own, bit)| (conditions.and(when, own), Operand::Known(bit, Int::I64))),
                ),
                value => match cases.iter_mut().find(|case| case.1 == value) {
                    Some(same) => same.0 = conditions.or(same.0, when),
                    None => cases.push((when, value)),
                },
            }
        }
        if cases.len() == 1 { cases.remove(0).1 } else { Operand::Cases(cases) }
    }

    fn truth(&mut self, value: Operand) -> PresenceCondition {
        match value {
            Operand::Known(value, _) => truth(value != 0),
            Operand::Truth(when) => when,
            Operand::Cases(cases) => cases.into_iter().fold(PresenceCondition::NEVER, |all, (when, value)| {
                let holds = self.truth(value);
                let holds = self.preprocessor.conditions.and(when, holds);
                self.preprocessor.conditions.or(all, holds)
            }),
            Operand::Open(text, (here, _), possible) => {
                let setting = self.preprocessor.conditions.setting(&text, here != 0);
                self.preprocessor.conditions.and(possible, setting)
            }
        }
    }

    /// The text of a value, and what it is on this machine.
    fn opened(&self, value: Operand) -> (String, (u64, Int)) {
        let conditions = &self.preprocessor.conditions;
        match value {
            Operand::Known(value, ty) => {
                (format!("{}{}", ty.number(value), if ty.signed { "" } else { "U" }), (value, ty))
            }
            Operand::Truth(when) => {
                (format!("[{:x}]", conditions.fingerprint(when)), (conditions.holds_here(when).into(), Int::I64))
            }
            Operand::Cases(cases) => {
                let (mut parts, mut here) = (Vec::new(), (0, Int::I64));
                for (when, value) in cases {
                    let (text, own) = self.opened(value);
                    parts.push((conditions.fingerprint(when), text));
                    here = if conditions.holds_here(when) { own } else { here };
                }
                parts.sort_unstable();
                (format!("[{:x}]", Digest::of(parts).low_bits()), here)
            }
            Operand::Open(text, here, _) if text.contains(' ') => (format!("({text})"), here),
            Operand::Open(text, here, _) => (text, here),
        }
    }

    fn of_truth(when: PresenceCondition) -> Operand {
        if when <= PresenceCondition::ALWAYS {
            Operand::Known((when == PresenceCondition::ALWAYS).into(), Int::I64)
        } else {
            Operand::Truth(when)
        }
    }

    fn choice(&mut self) -> Option<Operand> {
        let cond = self.binary(0)?;
        if !self.eat(w::QUESTION) {
            return Some(cond);
        }
        let then = deeper(|| self.choice())?;
        self.eat(w::COLON).then_some(())?;
        let (otherwise, holds) = (deeper(|| self.choice())?, self.truth(cond));
        let ((first, a), (second, b)) = (self.opened(then.clone()), self.opened(otherwise.clone()));
        let ty = a.1.common(b.1);
        Some(match (holds, then, otherwise) {
            (PresenceCondition::ALWAYS, Operand::Known(value, _), _)
            | (PresenceCondition::NEVER, _, Operand::Known(value, _)) => Operand::Known(value, ty),
            (PresenceCondition::ALWAYS, value, _) | (PresenceCondition::NEVER, _, value) => value,
            _ => {
                let (cond, (holds, _)) = self.opened(Operand::Truth(holds));
                Operand::Open(
                    format!("{cond} ? {first} : {second}"),
                    (if holds != 0 { a.0 } else { b.0 }, ty),
                    PresenceCondition::ALWAYS,
                )
            }
        })
    }

    fn binary(&mut self, least: u8) -> Option<Operand> {
        let mut left = deeper(|| self.unary())?;
        while let Some((precedence, operator)) = binary_operator(self.peek().word).filter(|found| found.0 >= least) {
            let word = self.peek().word;
            self.at += 1;
            let right = self.binary(precedence + 1)?;
            left = match operator {
                Some(operator) => self.combine(operator, left, right)?,
                None => {
                    let ([left, right], conditions) =
                        ([left, right].map(|each| self.truth(each)), &mut self.preprocessor.conditions);
                    Self::of_truth(if word == w::AND {
                        conditions.and(left, right)
                    } else {
                        conditions.or(left, right)
                    })
                }
            };
        }
        Some(left)
    }

    fn combine(&mut self, operator: Operator, left: Operand, right: Operand) -> Option<Operand> {
        if let (&Operand::Known(a, left), &Operand::Known(b, right)) = (&left, &right) {
            let (value, ty) = apply(operator, (a, left), (b, right));
            return Some(Operand::Known(value, ty));
        }
        if let (Operator::Equal | Operator::NotEqual, Operand::Known(0, _)) = (operator, &right) {
            let holds = self.truth(left);
            return Some(Self::of_truth(if operator == Operator::Equal { !holds } else { holds }));
        }
        let cases = |value: &Operand| match value {
            Operand::Cases(cases) => cases.clone(),
            other => vec![(PresenceCondition::ALWAYS, other.clone())],
        };
        let (firsts, seconds) = (cases(&left), cases(&right));
        if (2..=MOST_CASES).contains(&(firsts.len() * seconds.len())) {
            let mut results = Vec::new();
            for (first, second) in firsts.iter().flat_map(|first| seconds.iter().map(move |second| (first, second))) {
                let when = self.preprocessor.conditions.and(first.0, second.0);
                if when != PresenceCondition::NEVER {
                    results.push((when, self.combine(operator, first.1.clone(), second.1.clone())?));
                }
            }
            return Some(self.merged(results));
        }
        // A comparison and its opposite are one setting.
        let (operator, is_negated) = match operator {
            Operator::NotEqual => (Operator::Equal, true),
            Operator::GreaterEqual => (Operator::Less, true),
            Operator::LessEqual => (Operator::Greater, true),
            same => (same, false),
        };
        let ((left, a), (right, b)) = (self.opened(left), self.opened(right));
        (left.len() < 1 << 12).then_some(())?;
        let open = Operand::Open(
            format!("{left} {} {right}", operator.symbol()),
            apply(operator, a, b),
            PresenceCondition::ALWAYS,
        );
        if !operator.compares() {
            return Some(open);
        }
        let holds = self.truth(open);
        Some(Self::of_truth(if is_negated { !holds } else { holds }))
    }

    fn unary(&mut self) -> Option<Operand> {
        let token = self.peek();
        self.at += 1;
        let text = self.preprocessor.words.text(token.word);
        let widened = |(value, ty): (u64, Int), is_unsigned: bool| {
            Operand::Known(value, Int { bits: 64, signed: ty.signed || !is_unsigned })
        };
        match (token.word, token.kind) {
            (w::OPEN, _) => deeper(|| self.choice()).filter(|_| self.eat(w::CLOSE)),
            (w::PLUS | w::MINUS | w::TILDE | w::NOT, _) => {
                let operand = deeper(|| self.unary())?;
                match token.word {
                    w::PLUS => Some(operand),
                    w::MINUS => self.combine(Operator::Sub, Operand::Known(0, Int::I64), operand),
                    w::TILDE => self.combine(Operator::BitXor, operand, Operand::Known(u64::MAX, Int::I64)),
                    _ => self.combine(Operator::Equal, operand, Operand::Known(0, Int::I64)),
                }
            }
            (w::DEFINED, _) => {
                let (has_parentheses, name) = (self.eat(w::OPEN), self.peek());
                self.at += 1;
                (name.kind == TokenKind::Name && (!has_parentheses || self.eat(w::CLOSE))).then_some(())?;
                Some(Self::of_truth(self.preprocessor.is_defined(name.word, self.is_here)))
            }
            (_, TokenKind::Number | TokenKind::Place) => {
                let (value, ty) = literals::integer(text, self.preprocessor.model)?;
                Some(widened((value, ty.int()?), text.contains(['u', 'U']) || value > i64::MAX as u64))
            }
            (_, TokenKind::Character) => literals::character(text, self.preprocessor.model)
                .and_then(|(value, ty)| Some(widened((value, ty.int()?), true))),
            (_, TokenKind::Name)
                if !self.is_here && self.peek().word != w::OPEN && self.preprocessor.is_option(token) =>
            {
                self.option(token)
            }
            (_, TokenKind::Name) => self.name(token),
            _ => None,
        }
    }

    /// A name that the project does not define, with its arguments if it has some.
    fn name(&mut self, name: Token) -> Option<Operand> {
        let (start, mut depth) = (self.at - 1, 0);
        while self.peek().word == w::OPEN && self.at == start + 1 || depth > 0 {
            let word = self.tokens.get(self.at)?.word;
            depth += i32::from(word == w::OPEN) - i32::from(word == w::CLOSE);
            self.at += 1;
        }
        self.undefined(name, &self.tokens[start..self.at])
    }

    /// The value of these tokens, which start with such a name.
    fn undefined(&mut self, name: Token, tokens: &[Token]) -> Option<Operand> {
        let text: String = tokens.iter().map(|token| self.preprocessor.words.text(token.word)).collect();
        let defined = self.preprocessor.is_defined(name.word, self.is_here);
        let (feature, operand) =
            text.split_once('(').map_or((&*text, ""), |(name, rest)| (name, rest.trim_end_matches(')')));
        let by_system = self.preprocessor.macros.get(name.word).is_some_and(|entry| entry.system.is_some());
        let here = match feature {
            "true" if !by_system && self.preprocessor.is_c23() => return Some(Operand::Known(1, Int::I64)),
            "__has_include" | "__has_include_next" => (
                self.preprocessor.find_header(operand, feature.ends_with("next"), name.file).is_some().into(),
                Int::I64,
            ),
            _ if feature.starts_with("__has_") && !by_system => {
                (crate::syntax::compiler_has(feature, operand), Int::I64)
            }
            _ if by_system && !self.is_here => {
                let expanded = self.preprocessor.expanded(tokens, Expansion::ConditionHere);
                let value = self.inner(&expanded, true);
                if let Some(Operand::Known(value, ty)) = value { (value, ty) } else { (0, Int::I64) }
            }
            _ => (0, Int::I64),
        };
        let is_decided = self.is_here
            || !self.preprocessor.conditions.meets(defined, name.when)
            || !self.preprocessor.is_open(name.word)
            || self.preprocessor.macros.get(name.word).is_some_and(|entry| entry.settled == PresenceCondition::ALWAYS);
        Some(if is_decided {
            Operand::Known(here.0, here.1)
        } else {
            Operand::Open(text + self.preprocessor.source_of(name.word), here, defined)
        })
    }
}
