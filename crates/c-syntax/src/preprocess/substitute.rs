//! Puts a macro's arguments into its body, with `#`, `##` and `__VA_OPT__`.

use super::macros::Macro;
use super::state::{Expansion, Preprocessor};
use crate::lex::token_at;
use crate::token::{PAINTED, Token, TokenKind};
use crate::words::{Word, w};
use katdiff_base::deeper;

/// One use of a macro.
struct Call<'c> {
    definition: &'c Macro,
    name: Token,
    /// A variadic macro may lack its last.
    arguments: &'c [Vec<Token>],
    /// Each is expanded when it is first needed.
    expanded: Vec<Option<Vec<Token>>>,
}

/// Whether a macro's body has a parameter in a condition: that of an `if`, or before a `?`, `||` or `&&`.
fn is_tested(parameter: Word, body: &[Token]) -> bool {
    let word = |at: usize| body.get(at).map(|token| token.word);
    // `condition` is the depth of the parentheses around an `if`, while its condition is open.
    let (mut depth, mut condition, mut is_pending) = (0, None, false);
    for (at, token) in body.iter().enumerate() {
        match token.word {
            w::IF => condition = Some(depth),
            w::OPEN => depth += 1,
            w::CLOSE => {
                depth -= 1;
                condition = condition.filter(|&outer| outer < depth);
            }
            w::SEMICOLON | w::HASH => is_pending = false,
            w::QUESTION | w::OR | w::AND if is_pending => return true,
            _ if matches!(word(at.wrapping_sub(1)), Some(w::HASH | w::PASTE)) || word(at + 1) == Some(w::PASTE) => {}
            own if own == parameter && condition.is_some() => return true,
            own => is_pending |= own == parameter,
        }
    }
    false
}

impl Preprocessor<'_> {
    pub(super) fn substituted(&mut self, definition: &Macro, arguments: &[Vec<Token>], name: Token) -> Vec<Token> {
        let mut call = Call { definition, name, arguments, expanded: vec![None; arguments.len() + 1] };
        self.substitute(&definition.body, &mut call)
    }

    fn substitute(&mut self, body: &[Token], call: &mut Call) -> Vec<Token> {
        let (mut output, mut at) = (Vec::<Token>::with_capacity(body.len()), 0);
        // Whether a `##` came before, and whether its left operand had tokens.
        let (mut pastes, mut has_left) = (false, false);
        while let Some(&token) = body.get(at).filter(|_| self.error.is_none()) {
            if token.word == w::PASTE {
                (pastes, at) = (true, at + 1);
                continue;
            }
            let start = output.len();
            let is_stringified = token.word == w::HASH && call.definition.parameters.is_some() && at + 1 < body.len();
            at += usize::from(is_stringified);
            let is_raw = is_stringified || pastes || body.get(at + 1).is_some_and(|next| next.word == w::PASTE);
            let parameter = call.definition.parameter(body[at].word);
            at = self.operand(body, at, is_raw, call, &mut output);
            if is_stringified {
                let string = self.stringified(&output.split_off(start), call.name);
                if parameter.is_some() && is_tested(body[at - 1].word, body) {
                    self.quotations.insert((string.word, string.file, string.line));
                }
                output.push(string);
            }
            if let Some(first) = output.get_mut(start) {
                first.after_space = token.after_space;
            }
            let is_rest = call.definition.is_variadic
                && parameter.map(|index| index + 1) == call.definition.parameters.as_ref().map(Vec::len);
            let has_right = output.len() > start;
            match pastes && has_left {
                // In GNU C, `, ## __VA_ARGS__` drops the comma if there are no such arguments.
                true if is_rest && output[start - 1].word == w::COMMA => {
                    let is_absent = parameter == Some(call.arguments.len()) || parameter == Some(0) && !has_right;
                    output.truncate(output.len() - usize::from(is_absent));
                }
                true if has_right => self.paste(&mut output, start),
                _ => {}
            }
            (has_left, pastes) = ((has_right || pastes && has_left) && !output.is_empty(), false);
            self.count((output.len().saturating_sub(start)) / 2);
        }
        output
    }

    /// Appends what the token at `at` stands for, and returns where the next one is.
    fn operand(&mut self, body: &[Token], at: usize, is_raw: bool, call: &mut Call, output: &mut Vec<Token>) -> usize {
        let (token, name) = (body[at], call.name);
        if let Some(index) = call.definition.parameter(token.word) {
            if !is_raw {
                output.extend_from_slice(self.argument(index, call));
                return at + 1;
            }
            output.extend(call.arguments.get(index).into_iter().flatten().map(|&each| {
                if self.is_active(each.word, each.active) && each.kind == TokenKind::Name {
                    Token { active: PAINTED, ..each }
                } else {
                    each
                }
            }));
        } else if token.word == w::VA_OPT
            && call.definition.is_variadic
            && body.get(at + 1).is_some_and(|next| next.word == w::OPEN)
        {
            let mut depth = 0;
            let close = (at + 1..body.len()).find(|&end| {
                depth += i32::from(body[end].word == w::OPEN) - i32::from(body[end].word == w::CLOSE);
                depth == 0
            });
            let (close, last) =
                (close.unwrap_or(body.len()), call.definition.parameters.as_ref().map_or(0, |all| all.len() - 1));
            if !self.argument(last, call).is_empty() {
                output.extend(deeper(|| self.substitute(&body[at + 2..close], call)));
            }
            return close + 1;
        } else {
            output.push(Token { when: name.when, line: name.line, file: name.file, ..token });
        }
        at + 1
    }

    fn argument<'c>(&mut self, index: usize, call: &'c mut Call) -> &'c [Token] {
        let tokens = call.arguments.get(index).map_or(&[][..], Vec::as_slice);
        let expansion = match self.pending.expansion {
            Expansion::OpenCondition => Expansion::OpenArgument,
            same => same,
        };
        call.expanded[index].get_or_insert_with(|| self.expanded(tokens, expansion))
    }

    fn stringified(&mut self, tokens: &[Token], name: Token) -> Token {
        let mut text = String::from('"');
        for token in tokens {
            text.extend((token.after_space && text.len() > 1).then_some(' '));
            let spelling = self.words.text(token.word);
            match spelling.ends_with(['"', '\'']) {
                true => text += &spelling.replace('\\', "\\\\").replace('"', "\\\""),
                false => text += spelling,
            }
        }
        self.count(text.len() / 16);
        let kind = if matches!(tokens, [only] if only.kind == TokenKind::Place) {
            TokenKind::Place
        } else {
            TokenKind::String
        };
        Token { kind, word: self.words.intern(&(text + "\"")), active: 0, ..name }
    }

    /// Joins the token at `right` to the one before. Like MSVC, it leaves two that make no one token.
    fn paste(&mut self, output: &mut Vec<Token>, right: usize) {
        let (first, second) = (output[right - 1], output[right]);
        let mut text = [self.words.text(first.word), self.words.text(second.word)].concat();
        // Such a name only has to be unique, so its rank stands for its line, unless the name is in use already.
        if first.is_name()
            && second.spelling(&self.words) == "__LINE__"
            && second.kind == TokenKind::Place
            && self.words.find(&text).is_none()
            && let Some(all) = &mut self.pasted_lines
        {
            let lines = all.entry(first.word).or_default();
            let next = lines.len() + 1;
            text = format!("{}__LINE__{}", self.words.text(first.word), lines.entry(second.word).or_insert(next));
        }

        self.count(text.len() / 16);
        let (kind, word, length) = token_at(&text, &mut self.words);
        if length == text.len() {
            output[right - 1] = Token { kind, word, active: 0, ..output[right - 1] };
            output.remove(right);
            self.pasted.extend((kind == TokenKind::Name).then_some(word));
        }
    }
}
