//! Pragmas and line markers.

use super::macros::Entry;
use super::state::{Expansion, Preprocessor};
use crate::origin::Marker;
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};

/// Pragmas that only steer messages and editors, by their first words.
const HARMLESS_PRAGMAS: [&str; 22] = [
    "GCC diagnostic",
    "clang diagnostic",
    "GCC system_header",
    "clang system_header",
    "GCC poison",
    "GCC warning",
    "GCC unroll",
    "warning",
    "warn ",
    "argsused",
    "message",
    "region",
    "endregion",
    "mark",
    "deprecated",
    "hdrstop",
    "diag_",
    "prefast",
    "coverity",
    "unroll",
    "nounroll",
    "ident",
];

impl Preprocessor<'_> {
    pub(super) fn pragma(&mut self, text: &str, place: Token) {
        let operand = text.split('"').nth(1).map(|name| self.words.intern(name));
        match (text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default(), operand) {
            ("once", _) => {
                let before = self.read_once.get(&place.file).copied().unwrap_or(PresenceCondition::NEVER);
                self.read_once.insert(place.file, self.conditions.or(before, place.when));
            }
            ("push_macro", Some(name)) => {
                self.pushed_macros.push((name, place.when, self.macros.entry(name).clone()));
            }
            ("pop_macro", Some(name)) => {
                let Some(at) = self.pushed_macros.iter().rposition(|saved| saved.0 == name) else { return };
                let (_, pushed, Entry { variants, settled, system, .. }) = self.pushed_macros.remove(at);
                let when = self.conditions.and(pushed, place.when);
                self.macros.set_system(name, system, when, &mut self.conditions);
                for (own, definition) in
                    [(settled, None)].into_iter().chain(variants.into_iter().map(|(own, each)| (own, Some(each))))
                {
                    let own = self.conditions.and(own, when);
                    if own != PresenceCondition::NEVER {
                        self.macros.set(name, definition, own, &mut self.conditions);
                    }
                }
            }
            _ if HARMLESS_PRAGMAS.iter().any(|start| text.starts_with(start)) => {}
            _ => self.pending.tokens.push(Token { kind: TokenKind::Pragma, word: self.words.intern(text), ..place }),
        }
    }

    /// `#line 7 "a.y"`, or `# 7 "a.h" 1 3` as a preprocessor writes it.
    pub(super) fn marker(&mut self, operands: &[Token], place: Token) {
        let operands = self.expanded(operands, Expansion::Here);
        let texts: Vec<&str> = operands.iter().map(|token| self.words.text(token.word)).collect();
        let Some(line) = texts.first().and_then(|number| number.parse().ok()) else { return };
        let markers = &mut self.files[place.file].markers;
        let before = markers.last();
        if before.is_some_and(|last| last.at >= place.line) {
            return;
        }
        let path = texts.get(1).map(|path| path.trim_matches('"').replace("\\\\", "\\").replace("\\\"", "\""));
        let flags = texts.get(2..).unwrap_or_default();
        let depth = before.map_or(0, |last| last.depth) + u32::from(flags.contains(&"1"));
        markers.push(Marker {
            at: place.line,
            line,
            path: path.or(before.and_then(|last| last.path.clone())),
            depth: depth.saturating_sub(u32::from(flags.contains(&"2"))),
            is_system: flags.contains(&"3"),
        });
    }
}
