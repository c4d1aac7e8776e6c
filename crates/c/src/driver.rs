//! Writes a C program that plays witnesses, so that a compiler alone can confirm them.

use crate::read::dialects::{UNKNOWN_BITS, helper, known_type};
use crate::syntax::Type;
use crate::{FunctionRef, Primitive, Settings};
use katdiff_core::{TestValue, Witness};
use std::collections::BTreeSet;

/// The argument in a name such as `pact(7)`.
fn argument<'a>(name: &'a str, function: &str) -> Option<&'a str> {
    name.strip_prefix(function)?.strip_prefix('(')?.strip_suffix(')')
}

/// A C program that plays each witness on whichever of its two skeletons it is built with.
pub fn witness_driver(differences: &[([FunctionRef; 2], &Witness)], settings: &Settings) -> String {
    let mut text = String::from(include_str!("driver.c"));
    for (index, (name, primitive)) in settings.primitives().collect::<BTreeSet<_>>().into_iter().enumerate() {
        let body = match primitive {
            Primitive::Action => "katdiff_act(n)",
            Primitive::Test => "katdiff_read(KATDIFF_TEST, n)",
            Primitive::Selector => "katdiff_read(KATDIFF_SELECTOR, n)",
        };
        text += &format!(
            "\nint katdiff_call{index}(int n) KATDIFF_SYMBOL({name:?});\nint katdiff_call{index}(int n) {{ return {body}; }}\n"
        );
    }
    let mut plays = format!("  katdiff_byte_arguments = {};\n", u8::from(settings.byte_arguments));
    for (index, &(functions, witness)) in differences.iter().enumerate() {
        text += &trace(index, witness);
        let names: BTreeSet<&str> = functions.iter().map(|function| function.name()).collect();
        for (side, name) in names.into_iter().enumerate() {
            let (symbol, title) = (format!("katdiff_function{index}_{side}"), functions[0].name());
            text += &caller(&symbol, name, functions, witness);
            plays += &format!("  if ({symbol}) katdiff_play({title:?}, katdiff_trace{index}, {symbol}_call);\n");
        }
    }
    text += &format!(
        "\n__attribute__((constructor)) static void katdiff_run(void) {{\n{plays}  _exit(katdiff_status);\n}}\n\n"
    );
    text + &dialect(differences.iter().flat_map(|difference| difference.0))
}

fn trace(index: usize, witness: &Witness) -> String {
    let mut text = format!("\nstatic const struct katdiff_event katdiff_trace{index}[] = {{\n ");
    for step in &witness.steps {
        for (name, value) in &step.tests {
            match (argument(name, "pbool"), argument(name, "pval"), value) {
                (Some(number), _, TestValue::Bool(true)) => text += &format!(" {{KATDIFF_TEST, {number}, 1}},"),
                (_, Some(number), TestValue::Int(value)) => {
                    text += &format!(" {{KATDIFF_SELECTOR, {number}, {value}}},")
                }
                _ => {}
            }
        }
        if let Some(number) = step.action.as_deref().and_then(|action| argument(action, "pact")) {
            text += &format!(" {{KATDIFF_ACTION, {number}, 0}},\n ");
        }
    }
    text + " {KATDIFF_END, 0, 0}\n};\n"
}

fn caller(symbol: &str, name: &str, functions: [FunctionRef; 2], witness: &Witness) -> String {
    let returns = functions.map(|function| function.parse(true).map_or(Type::Void, |parsed| parsed.function.returns));
    let expected = witness.steps.iter().find_map(|step| argument(step.action.as_deref()?, "return"));
    let (ty, body) = match returns {
        [Type::Int(left), Type::Int(right)] => {
            // The driver does not know which side it is built with, and both set these bits.
            let ty = if left.bits <= right.bits { left } else { right };
            let agrees = expected.map_or("1".into(), |value| {
                format!("value == (long long)({}){}ULL", ty.spelling(), value.parse::<i128>().unwrap_or(0) as u64)
            });
            (
                ty.spelling(),
                format!("long long value = {symbol}(); printf(\"return(%lld)\\n\", value); return {agrees};"),
            )
        }
        _ => ("void", format!("{symbol}(); puts(\"return\"); return 1;")),
    };
    let name = if name == "main" { "KATDIFF_MAIN".into() } else { format!("{name:?}") };
    format!(
        "__attribute__((weak)) {ty} {symbol}(void) KATDIFF_SYMBOL({name});\nstatic int {symbol}_call(void) {{ {body} }}\n"
    )
}

/// Definitions of the decompiler's names that the functions use.
fn dialect<'a>(functions: impl Iterator<Item = FunctionRef<'a>>) -> String {
    let mut lines = BTreeSet::new();
    for function in functions {
        let tokens = function.tokens();
        for at in (0..tokens.all.len()).filter(|&at| tokens.is_name(at) || tokens.text(at).starts_with("__")) {
            let word = tokens.text(at);
            let line = match (word, known_type(word), helper(word)) {
                _ if function.source.declares(word) || function.source.defines_function(word) => continue,
                _ if word.starts_with("__builtin") || word == "__int128" => continue,
                ("bool", ..) => "#define bool _Bool".into(),
                ("true" | "TRUE", ..) => format!("#define {word} 1"),
                ("false" | "FALSE", ..) => format!("#define {word} 0"),
                ("INT_MAX" | "INT_MIN" | "UINT_MAX", ..) => "#include <limits.h>".into(),
                ("code", ..) => "typedef void code();".into(),
                ("_UNKNOWN", ..) => "typedef char _UNKNOWN;".into(),
                ("char16_t" | "char32_t", ..) => "#include <uchar.h>".into(),
                (_, Some(Type::Int(_)), _) if word.ends_with("_t") => "#include <stdint.h>\n#include <stddef.h>".into(),
                (_, Some(Type::Int(ty)), _) => {
                    format!("typedef {} {word};", ty.spelling().replace("long long", "long"))
                }
                (_, _, Some(template)) => {
                    let parameters = (0..)
                        .map(|index| format!("${index}"))
                        .take_while(|name| template.contains(name))
                        .collect::<Vec<_>>();
                    let unknown = if template.contains(UNKNOWN_BITS) {
                        format!("\nenum {{ {UNKNOWN_BITS} }};")
                    } else {
                        String::new()
                    };
                    format!("#define {word}({}) {template}{unknown}", parameters.join(", ")).replace('$', "arg")
                }
                _ if let Some(standard) = crate::read::dialects::respelled(word) => {
                    format!("#undef {word}\n#define {word} {standard}")
                }
                _ => continue,
            };
            lines.insert(line + "\n");
        }
    }
    lines.into_iter().collect()
}
