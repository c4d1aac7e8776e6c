//! The driver for skeletons, which defines `pact`, `pbool` and `pval`.

use super::program::{LINKING, Play, names, quoted, reference, start};
use crate::settings::{Primitive, Settings};
use crate::source::FunctionRef;
use katdiff_c_syntax::types::CInteger;
use katdiff_core::{TestValue, Witness};
use std::collections::BTreeSet;

/// The argument in a name such as `pact(7)`.
fn argument(name: &str, function: &str) -> Option<i128> {
    name.strip_prefix(function)?.strip_prefix('(')?.strip_suffix(')')?.parse().ok()
}

pub(super) fn driver(differences: &[([FunctionRef; 2], &Witness)], settings: &Settings) -> String {
    let mut text = include_str!("skeleton.c").replace("#include \"linking.c\"\n", LINKING);
    for (index, (name, primitive)) in settings.primitives().collect::<BTreeSet<_>>().into_iter().enumerate() {
        let body = match primitive {
            Primitive::Action => "katdiff_act(n)",
            Primitive::Test => "katdiff_read(KATDIFF_TEST, n)",
            Primitive::Selector => "katdiff_read(KATDIFF_SELECTOR, n)",
        };
        let head = format!("int katdiff_call{index}(int n)");
        text += &format!("\n{head} KATDIFF_SYMBOL({});\n{head} {{ return {body}; }}\n", quoted(name));
    }
    let mut plays = Vec::new();
    for (index, &(functions, witness)) in differences.iter().enumerate() {
        text += &trace(index, witness);
        let ways = names(functions).into_iter().enumerate().map(|(side, name)| {
            let (symbol, title) = (format!("katdiff_function{index}_{side}"), quoted(functions[0].name()));
            text += &caller(&symbol, name, functions, witness);
            let call = format!("katdiff_play({title}, katdiff_trace{index}, {symbol}_call)");
            (symbol, call)
        });
        plays.push(Play { function: functions[0], ways: ways.collect() });
    }
    text + &start(&format!("  katdiff_byte_arguments = {};\n", u8::from(settings.byte_arguments)), &plays)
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
    let expected = witness.steps.iter().find_map(|step| argument(step.action.as_deref()?, "return"));
    let (ty, body) = match functions.map(|function| function.usual().returns.int()) {
        [Some(left), Some(right)] => {
            // The driver does not know which side it is built with, and both set these bits.
            let ty = if left.bits <= right.bits { left } else { right }.spelling();
            let agrees = expected.map_or("1".into(), |value| format!("value == (long long)({ty}){}ULL", value as u64));
            (ty, format!("long long value = {symbol}(); printf(\"return(%lld)\\n\", value); return {agrees};"))
        }
        _ => ("void", format!("{symbol}(); puts(\"return\"); return 1;")),
    };
    reference(&format!("{ty} {symbol}(void)"), name) + &format!("static int {symbol}_call(void) {{ {body} }}\n")
}
