//! Finds the names that a C file may define, from its text alone. It is far cheaper than reading the file, and a name too
//! many only costs such a reading.

use rustc_hash::{FxHashMap, FxHasher};
use std::hash::{Hash, Hasher};

/// For each name, a hash of the heads that define it. Of an object's, only `static` counts.
pub type Outline = FxHashMap<String, u64>;

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// The length of what starts here and ends with the first `end` that no backslash escapes, or with the line.
fn length_until(rest: &[u8], end: u8) -> usize {
    let mut at = 1;
    while let Some(&byte) = rest.get(at).filter(|&&byte| byte != b'\n') {
        at += if byte == b'\\' { 2 } else { 1 };
        if byte == end {
            break;
        }
    }
    at.min(rest.len())
}

/// The words and punctuation of a text, each with whether it starts its line. Directives count only if that is asked for.
pub fn tokens(text: &str, with_directives: bool) -> impl Iterator<Item = (&[u8], bool)> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (at, bytes.get(at..).filter(|rest| !rest.is_empty())?);
            let (length, is_token) = match rest {
                [b'/', b'*', ..] => (memchr::memmem::find(&rest[2..], b"*/").map_or(rest.len(), |end| end + 4), false),
                [b'/', b'/', ..] => (length_until(rest, b'\n'), false),
                [b'#', ..] if !with_directives => (length_until(rest, b'\n'), false),
                &[quote @ (b'"' | b'\''), ..] => (length_until(rest, quote), false),
                &[first, ..] if is_in_word(first) => (rest.iter().take_while(|&&byte| is_in_word(byte)).count(), true),
                _ => (1, !rest[0].is_ascii_whitespace()),
            };
            at += length;
            if is_token {
                return Some((&rest[..length], start == 0 || bytes[start - 1] == b'\n'));
            }
        }
    })
}

/// What the `#include` lines of a text spell, under any condition.
pub fn included_names(text: &str) -> impl Iterator<Item = &str> {
    let directives =
        text.lines().filter_map(|line| line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include"));
    directives.filter_map(|rest| rest.split(['"', '<', '>']).nth(1))
}

/// Whether a name stands in a text, outside its comments and strings.
pub fn mentions(text: &str, name: &str) -> bool {
    text.contains(name) && tokens(text, true).any(|token| token.0 == name.as_bytes())
}

/// Whether a text in any language has a name other than in a call or a prototype.
pub fn may_define(text: &str, name: &str) -> bool {
    let (mut rest, mut is_found) =
        (tokens(if text.contains(name) { text } else { "" }, true).map(|token| token.0), false);
    while !is_found && rest.any(|token| token == name.as_bytes()) {
        let mut depth = 0;
        let close = rest.find(|&token| {
            depth += i32::from(token == b"(") - i32::from(token == b")");
            depth <= 0
        });
        let goes_on = |next: &[u8]| next == b"{" || is_in_word(next[0]);
        is_found = close != Some(b")") || rest.next().is_none_or(goes_on);
    }
    is_found
}

/// Adds the names that one statement at file scope may define. Its last token is a `;` or a `{`.
fn add_statement(statement: &[&[u8]], outline: &mut Outline) {
    let (mut depth, mut open) = (0_usize, Vec::new());
    let is_declaration = statement.iter().any(|&word| word == b"extern" || word == b"typedef");
    let mut add = |name: &[u8], head: &[&[u8]]| {
        let mut hasher = FxHasher::default();
        head.hash(&mut hasher);
        let known = outline.entry(String::from_utf8_lossy(name).into()).or_default();
        *known = known.wrapping_add(hasher.finish());
    };
    for (at, pair) in statement.windows(2).enumerate() {
        let is_pointer_to_function = matches!(statement[..at], [.., b"(", b"*"]);
        match (pair[0], pair[1]) {
            (b"(", _) => {
                depth += 1;
                open.push(at.checked_sub(1).map(|before| statement[before]));
            }
            (b")", next) => {
                depth = depth.saturating_sub(1);
                if let Some(Some(name)) = open.pop()
                    && is_in_word(name[0])
                    && !matches!(next, b";" | b"," | b"=" | b"(")
                {
                    add(name, &statement[..at]);
                }
            }
            (name, next @ (b"=" | b";" | b"," | b"[" | b")"))
                if is_in_word(name[0]) && !is_declaration && (depth == 0 || is_pointer_to_function && next == b")") =>
            {
                add(name, &[b"static".as_slice()][..usize::from(statement.contains(&b"static".as_slice()))])
            }
            _ => {}
        }
    }
}

pub fn outline(text: &str) -> Outline {
    let (mut outline, mut statement, mut depth) = (Outline::default(), Vec::new(), 0_usize);
    for (token, starts_line) in tokens(text, false) {
        match token {
            // The branches of a conditional may each open a block that is closed only once.
            b"}" => depth = if starts_line { 0 } else { depth.saturating_sub(1) },
            _ if depth > 0 => depth += usize::from(token == b"{"),
            _ => {
                statement.push(token);
                if matches!(token, b";" | b"{") {
                    add_statement(&std::mem::take(&mut statement), &mut outline);
                    depth = usize::from(token == b"{");
                }
            }
        }
    }
    outline
}

#[cfg(test)]
mod tests {
    use super::{mentions, outline};

    #[test]
    fn definitions_are_found_and_declarations_are_not() {
        let text = "#define M(x) { x; \\\n int hidden; }\nint proto(int a, char *b);\nextern int elsewhere;\n\
/* int comment(void) {} */ static int table[3] = { 1 }, last;\nint (*hook)(void);\n\
int f(int n) {\n#if A\n if (n) {\n#else\n if (!n) {\n#endif\n int local = '}'; }\n}\n\
int old(a) int a; { return 0; }\nstruct s { int member; } object;";
        let mut names = Vec::from_iter(outline(text).into_keys());
        names.sort();
        assert_eq!(names, ["a", "f", "hook", "last", "object", "old", "table"]);
    }

    #[test]
    fn only_the_head_counts() {
        let [first, same, other] =
            ["int f(int a) { return 1; }", "int f( int a )\n{ g(); }", "int f(long a) { return 1; }"].map(outline);
        assert!(first == same && first["f"] != other["f"]);
    }

    #[test]
    fn comments_and_strings_mention_nothing() {
        assert!(mentions("#define G f(1)", "f") && !mentions("/* f */ off(\"f\"); // f", "f"));
    }
}
