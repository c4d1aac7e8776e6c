//! The lines of a text in C or C++, without what a compiler ignores. Nothing is preprocessed.

/// Each line that holds a token, with its number. Comments are gone, continued lines are joined, and a run of blanks
/// outside a literal is one space.
pub fn logical_lines(text: &str) -> Vec<(u32, String)> {
    let (mut lines, mut line, mut rest) = (Vec::new(), String::new(), text);
    let (mut number, mut first, mut quote) = (1, 1, None);
    while let Some(next) = rest.chars().next() {
        let until = |end: &str, more: usize| rest[2..].find(end).map_or(rest.len(), |at| at + 2 + more);
        let mut length = next.len_utf8();
        if line.is_empty() {
            first = number;
        }
        match next {
            '\\' if rest.starts_with("\\\n") => length = 2,
            '\\' if rest.starts_with("\\\r\n") => length = 3,
            '\n' => {
                lines.extend((!line.is_empty()).then(|| (first, std::mem::take(&mut line).trim_end().to_owned())));
                quote = None;
            }
            _ if quote.is_some() => {
                length += rest[length..].chars().next().filter(|_| next == '\\').map_or(0, char::len_utf8);
                quote = quote.filter(|&open| open != next);
                line += &rest[..length];
            }
            '/' if rest.starts_with("//") => {
                let mut ends = rest.match_indices('\n').map(|end| end.0);
                length = ends.find(|&end| !rest[..end].trim_end_matches('\r').ends_with('\\')).unwrap_or(rest.len());
            }
            _ if next.is_whitespace() || rest.starts_with("/*") => {
                length = if next == '/' { until("*/", 2) } else { length };
                line.extend((!line.is_empty() && !line.ends_with(' ')).then_some(' '));
            }
            _ => {
                quote = matches!(next, '"' | '\'').then_some(next);
                line.push(next);
            }
        }
        number += rest[..length].bytes().filter(|&byte| byte == b'\n').count() as u32;
        rest = &rest[length..];
    }
    lines.extend((!line.is_empty()).then(|| (first, line.trim_end().to_owned())));
    lines
}

/// The name and the operands of a logical line that is a directive.
pub fn directive(line: &str) -> Option<(&str, &str)> {
    let rest = line.strip_prefix('#')?.trim_start();
    let (name, operands) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len()));
    Some((name, operands.trim_start()))
}

/// Whether two texts differ in comments and blanks at most. A raw string of C++ may hold anything.
pub fn have_same_tokens(texts: [&str; 2]) -> bool {
    let [old, new] = texts.map(|text| logical_lines(text).into_iter().map(|line| line.1));
    texts[0] == texts[1] || !texts[0].contains("R\"") && old.eq(new)
}

/// False for prose and most scripts, which have lines that no C compiler would take.
pub fn may_be_c(text: &str) -> bool {
    const DIRECTIVES: [&str; 8] = ["if", "el", "endif", "define", "undef", "include", "pragma", "error"];
    let is_c = |line: &str| {
        let is_known = |name: &str| name.is_empty() || DIRECTIVES.iter().any(|start| name.starts_with(start));
        let has_stray = || !line.contains(['"', '\'']) && line.contains(['`', '@']);
        let has_apostrophe = || !line.contains('"') && line.matches('\'').count() == 1;
        directive(line).map_or_else(|| !has_stray() && !has_apostrophe(), |(name, _)| is_known(name))
    };
    text.contains("R\"") || text.contains("#if 0") || logical_lines(text).iter().all(|line| is_c(&line.1))
}

#[cfg(test)]
mod tests {
    use super::{logical_lines, may_be_c};

    #[test]
    fn comments_and_blanks_go_and_literals_stay() {
        let text = "/* a\n */ # if  A \\\n && B // c \\\n d\n\n puts(\"a  /* \\\" é\");\r\n'";
        let expected = [(2, "# if A && B"), (6, "puts(\"a  /* \\\" é\");"), (7, "'")];
        assert_eq!(logical_lines(text), expected.map(|(number, line)| (number, line.to_owned())));
    }

    #[test]
    fn a_table_may_be_c_and_prose_may_not() {
        assert!(may_be_c("/* It's a table. */\n#ifdef A\n1, 'a', \"it's\",\n#endif"));
        assert!(["# Title", "It's news.", "Run `make`."].iter().all(|text| !may_be_c(text)));
    }
}
