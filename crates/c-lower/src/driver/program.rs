//! What all drivers share: finding the functions in the program, and failing if they are not there.

use crate::source::FunctionRef;
use std::collections::BTreeSet;

/// Names symbols for the linker, and runs before `main`.
pub(super) const LINKING: &str = include_str!("linking.c");

const MISSING: &str =
    "was not run: the program lacks it, or it is static and needs -include, or inline and needs -fgnu89-inline";

/// A C string of any bytes. Octal escapes take no more than their three digits, and `?` could start a trigraph.
pub(super) fn quoted(text: impl AsRef<[u8]>) -> String {
    let escaped = text.as_ref().iter().map(|&byte| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// The string that the linker knows a name by.
pub(super) fn symbol(name: &str) -> String {
    if name == "main" { "KATDIFF_MAIN".into() } else { quoted(name) }
}

/// Declares another name for a function or object, which is null if the program lacks it. Unlike a
/// weak declaration, it also reaches what is static in the same translation unit.
pub(super) fn reference(declaration: &str, name: &str) -> String {
    format!("static {declaration} __attribute__((weakref({})));\n", symbol(name))
}

/// The names that the sides give a function.
pub(super) fn names<'a>(functions: [FunctionRef<'a>; 2]) -> BTreeSet<&'a str> {
    functions.into_iter().map(FunctionRef::name).collect()
}

/// One witness.
pub(super) struct Play<'a> {
    pub function: FunctionRef<'a>,
    /// Each reference that may be the function, with the statement that plays it.
    pub ways: Vec<(String, String)>,
}

/// Runs the plays after `first`. A program must have all functions of a file or none, and some.
pub(super) fn start(first: &str, plays: &[Play]) -> String {
    let mut text = String::from("\n__attribute__((constructor)) static void katdiff_run(void) {\n");
    text += "  int played = 0, before, lacks, is_incomplete = 0;\n";
    text += first;
    for file in plays.chunk_by(|one, next| std::ptr::eq(one.function.unit(), next.function.unit())) {
        text += "  before = played, lacks = 0;\n";
        for Play { function, ways } in file {
            text += "  ";
            ways.iter().for_each(|(reference, call)| text += &format!("if ({reference}) played++, {call};\n  else "));
            text += &format!("lacks = 1, katdiff_complain({}, KATDIFF_MISSING);\n", quoted(function.name()));
        }
        text += "  is_incomplete |= lacks && played > before;\n";
    }
    format!(
        "\n#define KATDIFF_MISSING {}\n{text}  katdiff_exit(is_incomplete || !played ? 2 : katdiff_status);\n}}\n\n",
        quoted(MISSING)
    )
}
