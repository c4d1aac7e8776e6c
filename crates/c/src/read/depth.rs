//! Refuses nesting that would overwhelm the parser.

use super::lex::Kind;
use super::tokens::Tokens;
use katdiff_core::{Error, MAX_NESTING};

/// `lang-c` copies an expression once for each pair of parentheses around it.
const MAX_PARENTHESES: usize = 1000;
/// It may read what follows a `++`, `--` or `sizeof` in two ways, which is exponential.
const MAX_AMBIGUITIES: usize = 12;

/// Counts the keywords and operators of the statements that are open at once.
pub(super) fn depth(tokens: Tokens) -> Result<usize, Error> {
    let (mut outer, mut depth, mut deepest, mut parentheses) = (Vec::new(), 0, 0, 0usize);
    let (mut prefixes, mut sizeofs) = (0, Vec::new());
    for (at, token) in tokens.all.iter().enumerate() {
        match tokens.text(at) {
            "++" | "--" if !tokens.is(at.wrapping_sub(1), Kind::Word) && tokens.before(at) != "]" => prefixes += 1,
            ";" | "," => prefixes = 0,
            "sizeof" if tokens.text(at + 1) == "(" && tokens.is(at + 2, Kind::Word) => sizeofs.push(outer.len() + 1),
            ")" => _ = sizeofs.pop_if(|level| *level >= outer.len()),
            _ => {}
        }
        if prefixes.max(sizeofs.len()) > MAX_AMBIGUITIES {
            let cause = format!("`{}` nests deeper than the limit of {MAX_AMBIGUITIES}", tokens.text(at));
            return Err(Error::new(token.line, cause));
        }
        match tokens.text(at) {
            word @ ("(" | "[" | "{") => {
                parentheses += usize::from(word != "{");
                depth += 1;
                outer.push(depth);
            }
            word @ (")" | "]" | "}" | ";") => {
                parentheses = parentheses.saturating_sub(usize::from(matches!(word, ")" | "]")));
                if word != ";" {
                    depth = outer.pop().unwrap_or(1) - usize::from(word == "}" || tokens.text(at + 1) == "{");
                }
                if matches!(word, "}" | ";") && tokens.text(at + 1) != "else" {
                    depth = outer.last().copied().unwrap_or(0);
                }
            }
            "if" | "while" | "do" | "for" | "switch" | "sizeof" => depth += 1,
            _ => depth += usize::from(token.kind == Kind::Punctuation),
        }
        deepest = deepest.max(depth);
        if parentheses > MAX_PARENTHESES {
            return Err(Error::new(token.line, format!("parentheses nest deeper than the limit of {MAX_PARENTHESES}")));
        }
        // A level of statements counts twice: once for its keyword and once for its bracket.
        if depth > 2 * MAX_NESTING {
            return Err(Error::new(token.line, format!("nesting deeper than the limit of {MAX_NESTING}")));
        }
    }
    Ok(deepest)
}
