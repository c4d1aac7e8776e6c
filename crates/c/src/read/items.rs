//! Cuts a file into function definitions and declarations, by brackets alone, so that a fault
//! in one function touches no other.

use super::lex::Kind;
use super::tokens::{Tokens, is_asm, is_attribute, is_tag, starts_declaration};
use katdiff_core::Error;
use std::ops::Range;

pub(crate) struct Definition {
    pub tokens: Range<usize>,
    pub name: usize,
    /// The opening brace of the body.
    pub body: usize,
}

#[derive(Default)]
pub(crate) struct Items {
    pub definitions: Vec<Definition>,
    pub declarations: Vec<Range<usize>>,
    /// Text that is neither, and may hide a function.
    pub faults: Vec<Error>,
}

/// The name before the last parameter list of a function's header.
fn function_name(tokens: Tokens, header: Range<usize>) -> Option<usize> {
    let (mut name, mut at) = (None, header.start);
    while at < header.end {
        let opens_parameters = tokens.text(at + 1) == "(" && tokens.text(at + 2) != "*";
        // Hex-Rays writes `name@<rax>(...)`.
        if tokens.is_name(at) && (opens_parameters || tokens.text(at + 1) == "@") {
            name = Some(at);
        } else if tokens.text(at) == "("
            && tokens.is_name(at + 1)
            && tokens.text(at + 2) == ")"
            && tokens.text(at + 3) == "("
        {
            name = Some(at + 1);
        }
        // In `int (*name(void))(int)` the name is inside the first group.
        at = if tokens.text(at) == "(" && tokens.text(at + 1) == "*" { at + 1 } else { tokens.skip_group(at) };
    }
    name
}

/// Whether the brace at `open` belongs to a struct, union or enum.
fn opens_type(tokens: Tokens, start: usize, open: usize) -> bool {
    let (mut words_after_tag, mut at) = (None, start);
    while at < open {
        let word = tokens.text(at);
        if is_attribute(word) {
            at += 1;
        } else if is_tag(word) {
            words_after_tag = Some(0);
        } else {
            words_after_tag = words_after_tag.map(|count| count + 1).filter(|_| word != "(");
        }
        at = tokens.skip_group(at);
    }
    words_after_tag.is_some()
}

/// Whether an old-style parameter list ends just before `at`: names only, and then a declaration.
fn after_old_style_list(tokens: Tokens, start: usize, at: usize) -> bool {
    let word = tokens.text(at);
    let open = (start..at).rev().skip(1).find(|&inside| !tokens.is_name(inside) && tokens.text(inside) != ",");
    tokens.before(at) == ")"
        && (starts_declaration(word) || tokens.is_name(at) && (tokens.is_name(at + 1) || tokens.text(at + 1) == "*"))
        && open.is_some_and(|open| {
            tokens.text(open) == "(" && open + 2 < at && open > start && tokens.is_name(open - 1) && {
                // The declarations must be of those names, or this is a macro such as `DEPRECATED(x) int f();`.
                let first_declared = (at..tokens.all.len())
                    .find(|&end| matches!(tokens.text(end), ";" | "," | "[" | ")" | "{"))
                    .unwrap_or(at);
                (open..at).any(|listed| tokens.is_name(listed) && tokens.text(listed) == tokens.before(first_declared))
            }
        })
}

/// Where the next function seems to start, after a body whose brackets never close.
fn next_definition(tokens: Tokens, body: usize) -> Option<usize> {
    (body + 1..tokens.all.len()).find(|&start| {
        let is_header_word = |at: &usize| {
            tokens.is_name(*at) || starts_declaration(tokens.text(*at)) || *at > start && tokens.text(*at) == "*"
        };
        tokens.all[start].starts_line && matches!(tokens.before(start), "}" | ";") && {
            let open = start + (start..).take_while(is_header_word).count();
            open > start + 1 && tokens.text(open) == "(" && tokens.text(tokens.block_end(open + 1) + 1) == "{"
        }
    })
}

pub(crate) fn split(tokens: Tokens) -> Items {
    let mut items = Items::default();
    let (mut start, mut at, mut initialised, mut old_style) = (0, 0, false, None);
    while at < tokens.all.len() {
        let (word, line) = (tokens.text(at), tokens.all[at].line);
        let mut next = tokens.skip_group(at);
        if old_style.is_none()
            && tokens.is(at, Kind::Word)
            && tokens.before(at) == ")"
            && after_old_style_list(tokens, start, at)
        {
            old_style = Some(at);
        }
        match word {
            ";" if old_style.is_none() => items.declarations.push(start..next),
            "{" if tokens.before(at) == "\"C\"" => next = at + 1,
            "{" if !initialised && !opens_type(tokens, start, at) => {
                if next == tokens.all.len() && tokens.block_end(at + 1) == next {
                    next = next_definition(tokens, at).unwrap_or(next);
                }
                match function_name(tokens, start..old_style.unwrap_or(at)) {
                    Some(name) => items.definitions.push(Definition { tokens: start..next, name, body: at }),
                    None => items.faults.push(Error::new(line, "this block is not the body of a function")),
                }
            }
            ")" | "]" | "}" if tokens.all[at].doubt == 0 => {
                items.faults.push(Error::new(line, format!("this `{word}` closes nothing")))
            }
            _ => {
                initialised |= word == "=" || is_asm(word) && at == start;
                at = next;
                continue;
            }
        }
        (start, at, initialised, old_style) = (next, next, false, None);
    }
    if let Some(first) = tokens.all.get(start) {
        items.faults.push(Error::new(first.line, "this is not a complete declaration or function"));
    }
    items
}
