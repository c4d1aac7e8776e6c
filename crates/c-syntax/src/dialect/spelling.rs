//! The names that only decompilers print: those of C++, and those that compilers make up.

use crate::words::in_name;
use std::borrow::Cow;

/// Bounds the search for the end of a name, which keeps reading linear.
const LONGEST: usize = 2000;

/// The length of the `` `vftable' `` at the start of `bytes`.
pub(crate) fn quoted_name(bytes: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let end = bytes.iter().take(LONGEST).take_while(|&&byte| byte != b'\n').position(|&byte| {
        depth += i32::from(byte == b'`') - i32::from(byte == b'\'');
        depth == 0
    });
    Some(end? + 1)
}

/// The length of the `<int, char *>` at the start of `bytes`.
fn template_arguments(bytes: &[u8]) -> Option<usize> {
    let mut depth = [0, 0];
    let fits = |byte: &&u8| in_name(**byte) || b" ,:*&<>()[]`'-".contains(byte);
    for (at, &byte) in bytes.iter().take(LONGEST).take_while(fits).enumerate() {
        depth[0] += i32::from(byte == b'<') - i32::from(byte == b'>');
        depth[1] += i32::from(byte == b'(') - i32::from(byte == b')');
        match (depth, &bytes[at..]) {
            ([_, ..0], _) | (_, [b'-', b'>', ..] | [b'&', b'&', b' ', ..] | [b'<', b' ' | b'<', ..]) => return None,
            ([0, open], _) => return (open == 0).then_some(at + 1),
            _ => {}
        }
    }
    None
}

/// The length of the ` new[]` or `<<` after the word `operator`, before its arguments.
fn operator_name(text: &str) -> Option<usize> {
    let words =
        [" new[]", " delete[]", " new", " delete", " bool", ".new[]", ".delete[]", ".new", ".delete", "()", "[]"];
    let length = match words.iter().find(|word| text.starts_with(**word)) {
        Some(word) => word.len(),
        None => text.bytes().take(3).take_while(|byte| b"+-*/%^&|~!=<>".contains(byte)).count(),
    };
    // In `operator<<<char>` and `operator<<char>` the last bracket opens the arguments of a template.
    let ends = |length: &usize| {
        let rest = &text.as_bytes()[*length..];
        rest.starts_with(b"(") || rest.starts_with(b"<") && template_arguments(rest).is_some()
    };
    [length, length.saturating_sub(1)].into_iter().filter(|&length| length > 0).find(ends)
}

/// The length of the `.isra.0` at the start of `text`. Without its number it would be a member.
fn clone_suffix(text: &str) -> Option<usize> {
    let length = text.bytes().take(LONGEST).take_while(|&byte| in_name(byte) || byte == b'.').count();
    let mut parts = text[1..length].split('.');
    let (mut at, mut end) = (0, None);
    while let Some(part) = parts.next().filter(|part| !part.is_empty()) {
        at += 1 + part.len();
        if part.bytes().all(|byte| byte.is_ascii_digit()) || end.is_some() && part == "cold" {
            end = Some(at);
        }
    }
    end
}

/// How much of `rest` belongs to the name before it. `a::b` and `a.0` are never C, but `a<b>` and `operator-(`
/// may be, so they count only if `may_be_cxx`.
pub(crate) fn continuation(name: &str, rest: &str, mut may_be_cxx: bool) -> usize {
    let (mut at, mut last) = (0, name);
    loop {
        let tail = &rest[at..];
        let more = match tail.as_bytes() {
            _ if last == "operator" && may_be_cxx => operator_name(tail),
            [b':', b':', b'`', ..] => quoted_name(&tail.as_bytes()[2..]).map(|length| 2 + length),
            [b':', b':', first, others @ ..] if in_name(*first) || *first == b'~' => {
                Some(3 + others.iter().take_while(|&&byte| in_name(byte)).count())
            }
            [b'{', b'f', b'o', b'r', b' ', b'`', ..] => tail.find("'}").map(|end| end + 2),
            [b'<', ..] => {
                template_arguments(tail.as_bytes()).filter(|&end| may_be_cxx || tail[end..].starts_with("::"))
            }
            [b'.', ..] => clone_suffix(tail),
            _ => None,
        };
        let Some(more) = more else { return at };
        (at, last, may_be_cxx) =
            (at + more, tail[..more].trim_start_matches(':'), may_be_cxx || !tail.starts_with('.'));
    }
}

/// The length of the `::0x401030::` or `::libc.so.0::` that angr puts before a name that several functions have.
pub(crate) fn object_prefix(text: &str) -> Option<usize> {
    let length = text[2..].bytes().take(LONGEST).take_while(|byte| in_name(*byte) || b".+-".contains(byte)).count();
    let (object, rest) = text[2..].split_at(length);
    (rest.starts_with("::") && (object.starts_with("0x") || object.contains(".so"))).then_some(length + 4)
}

/// Binary Ninja also puts tags, such as a question mark, before a line.
pub(crate) fn is_blank(letter: char, starts_line: bool) -> bool {
    letter.is_whitespace() || letter == '\u{feff}' || starts_line && letter >= '\u{2190}' && !letter.is_alphanumeric()
}

/// The text without the addresses that Binary Ninja's linear view has before each line.
pub(crate) fn without_addresses(text: &str) -> Cow<'_, str> {
    let margin = |line: &str| {
        let digits = line.bytes().take_while(u8::is_ascii_hexdigit).count();
        (digits >= 8 && line[digits..].chars().take(2).all(char::is_whitespace)).then_some(digits)
    };
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    if !(text.trim_start().starts_with(|c: char| c.is_ascii_digit()) && lines.all(|line| margin(line).is_some())) {
        return text.into();
    }
    text.split_inclusive('\n').map(|line| &line[margin(line).unwrap_or(0)..]).collect::<String>().into()
}
