//! Finds the files whose text may name something, without reading them as C.
//! Most files that include a header use nothing of what changed in it.

use std::collections::HashSet;

/// A directive, or the text up to a `;`.
#[derive(Default)]
struct Piece<'t> {
    /// The macro that it defines. Neither that nor its parameters are among the words.
    defines: Option<&'t str>,
    has_paste: bool,
    words: Vec<&'t str>,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// The length of a string or character constant, or 1 for a stray quote.
fn quoted_length(rest: &[u8]) -> usize {
    let mut at = 1;
    while let Some(&byte) = rest.get(at).filter(|&&byte| byte != b'\n') {
        if byte == rest[0] {
            return at + 1;
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    1
}

impl<'t> Piece<'t> {
    /// `parameters` is the number of words in the first parentheses, if those follow the name at once.
    fn into_definition(mut self, parameters: usize) -> Self {
        if let ["define", name, rest @ ..] = &self.words[..] {
            let (parameters, body) = rest.split_at(parameters.min(rest.len()));
            self.defines = Some(name);
            self.words = body.iter().copied().filter(|word| !parameters.contains(word)).collect();
        }
        self
    }
}

fn pieces(text: &str) -> Vec<Piece<'_>> {
    let (bytes, mut at, mut all) = (text.as_bytes(), 0, Vec::new());
    let (mut statement, mut directive) = (Piece::default(), None::<Piece>);
    let (mut in_parameters, mut parameters) = (false, 0);
    while at <= bytes.len() {
        let (rest, until) = (&bytes[at..], |end: &str, from: usize| {
            text[at + from..].find(end).map_or(text.len() - at, |found| from + found)
        });
        at += match (rest, &mut directive) {
            ([b'\\', b'\n', ..], _) => 2,
            ([b'/', b'*', ..], _) => (until("*/", 2) + 2).min(rest.len()),
            ([b'/', b'/', ..], _) => until("\n", 2),
            ([b'"' | b'\'', ..], _) => quoted_length(rest),
            ([] | [b'\n', ..], Some(_)) => {
                all.extend(directive.take().map(|piece| piece.into_definition(parameters)));
                1
            }
            ([b'#', b'#', ..], Some(piece)) => {
                piece.has_paste = true;
                2
            }
            ([b'#', ..], None) => {
                (directive, in_parameters, parameters) = (Some(Piece::default()), false, 0);
                1
            }
            ([b';', ..], None) => {
                all.push(std::mem::take(&mut statement));
                1
            }
            ([first, ..], piece) if is_in_word(*first) => {
                let length = rest.iter().take_while(|&&byte| is_in_word(byte)).count();
                parameters += usize::from(in_parameters);
                in_parameters |=
                    piece.as_ref().is_some_and(|piece| piece.words.len() == 1) && rest.get(length) == Some(&b'(');
                piece.as_mut().unwrap_or(&mut statement).words.push(&text[at..at + length]);
                length
            }
            _ => {
                in_parameters &= rest.first() != Some(&b')');
                1
            }
        };
    }
    all.push(statement);
    all
}

/// Some files, and the names that their macros lead from to the wanted ones.
pub struct Mentions<'t> {
    files: Vec<Vec<Piece<'t>>>,
    names: HashSet<&'t str>,
    /// How the names start, since `##` may join them from parts.
    starts: HashSet<&'t str>,
    pasters: HashSet<&'t str>,
}

impl<'t> Mentions<'t> {
    pub fn new(texts: impl Iterator<Item = &'t str>, names: impl Iterator<Item = &'t str>) -> Self {
        let (files, [known, starts, pasters]) = (texts.map(pieces).collect(), Default::default());
        let mut this = Mentions { files, names: known, starts, pasters };
        names.for_each(|name| this.add(name));
        while let found @ [_, ..] = &this.macros(|name, piece| !this.pasters.contains(name) && this.pastes(piece))[..] {
            this.pasters.extend(found);
        }
        while let found @ [_, ..] =
            &this.macros(|name, piece| !this.names.contains(name) && this.leads_on(piece, |_| true))[..]
        {
            found.iter().for_each(|name| this.add(name));
        }
        this
    }

    fn add(&mut self, name: &'t str) {
        self.names.insert(name);
        self.starts.extend((1..name.len()).filter_map(|at| name.get(..at)));
    }

    fn macros(&self, selects: impl Fn(&str, &Piece) -> bool) -> Vec<&'t str> {
        self.files.iter().flatten().filter_map(|piece| piece.defines.filter(|name| selects(name, piece))).collect()
    }

    fn pastes(&self, piece: &Piece) -> bool {
        piece.has_paste || piece.words.iter().any(|word| self.pasters.contains(word))
    }

    fn leads_on(&self, piece: &Piece, counts: impl Fn(&str) -> bool) -> bool {
        piece.words.iter().any(|word| self.names.contains(word) && counts(word))
            || piece.words.iter().any(|word| self.starts.contains(word)) && self.pastes(piece)
    }

    /// The names that a file, by its position, holds.
    pub fn words(&self, file: usize) -> impl Iterator<Item = &'t str> {
        self.files[file].iter().flat_map(|piece| piece.words.iter().copied())
    }

    pub fn defined(&self, file: usize) -> impl Iterator<Item = &'t str> {
        self.files[file].iter().filter_map(|piece| piece.defines)
    }

    /// Whether a file, by its position, may use one of the names outside its own `#define`s.
    pub fn is_in(&self, file: usize, counts: impl Fn(&str) -> bool + Copy) -> bool {
        self.files[file].iter().any(|piece| piece.defines.is_none() && self.leads_on(piece, counts))
    }
}

#[cfg(test)]
mod tests {
    use super::Mentions;

    #[test]
    fn a_name_is_found_through_macros_and_pastes() {
        let header = "#define A(x) B(x)\n#define B(x) \\\n big_limit + x\n#define JOIN(a, b) a ## b\n\
            #define BIG(x) big_ ## x\n#define OTHER(big_limit) big_limit";
        let cases = [
            ("int a = A(1);", true),
            ("#if big_limit\n#endif", true),
            ("int a = JOIN(big, _limit);", true),
            ("int a = BIG(limit);", true),
            ("char c = '\"'; int a = big_limit; char d = '\"';", true),
            ("int a = OTHER(1) + JOIN(x, y);", false),
            ("/* big_limit */ char *s = \"big_limit é\"; // big_limit\n/*", false),
        ];
        for (text, is_found) in cases {
            let mentions = Mentions::new([header, text].into_iter(), ["big_limit"].into_iter());
            assert_eq!([0, 1].map(|file| mentions.is_in(file, |_| true)), [false, is_found], "{text}");
        }
    }
}
