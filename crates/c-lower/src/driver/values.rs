//! The driver for ordinary C, which sets up arguments and memory and stands in for the callees.

use super::program::{LINKING, Play, names, quoted, reference, start};
use super::shapes::Shape;
use super::stand_ins::StandIns;
use crate::lower::VOLATILE_READ;
use crate::settings::Settings;
use crate::source::FunctionRef;
use katdiff_c_syntax::tree::Storage;
use katdiff_c_syntax::types::Type;
use katdiff_core::{Cell, Replay, Sight, Witness};
use katdiff_ir::{Int, Origin, RESULT};
use std::collections::{BTreeMap, BTreeSet};

/// The runs of a witness that need no assumption.
pub(super) fn replays(witness: &Witness) -> impl Iterator<Item = &Replay> {
    witness.partings.iter().filter(|parting| parting.is_confirmed).filter_map(|parting| parting.replay.as_ref())
}

pub(super) fn driver(differences: &[([FunctionRef; 2], &Witness)], settings: &Settings) -> String {
    let mut units: Vec<_> = differences.iter().flat_map(|each| each.0.map(FunctionRef::unit)).collect();
    let mut seen = BTreeSet::new();
    units.retain(|&unit| seen.insert(std::ptr::from_ref(unit)));
    let (mut stand_ins, mut runs, mut plays) = (StandIns::new(&units), String::new(), Vec::new());
    for (index, &(functions, witness)) in differences.iter().enumerate() {
        let mut tables = Vec::new();
        for (number, replay) in replays(witness).enumerate() {
            let (id, name) = (format!("{index}_{number}"), functions[0].name());
            runs += &format!(
                "\nstatic const struct katdiff_event katdiff_run{id}[] = {{\n{}}};\n",
                events(replay, &mut stand_ins)
            );
            runs += &format!(
                "static struct katdiff_object katdiff_objects{id}[] = {{\n{}  {{0}}\n}};\n",
                objects(replay, &mut stand_ins)
            );
            let title = quoted(if number == 0 { name.into() } else { format!("{name}, run {}", number + 1) });
            tables.push(format!("{title}, katdiff_run{id}, katdiff_objects{id}"));
        }
        let ways = names(functions).into_iter().enumerate().map(|(side, name)| {
            let symbol = format!("katdiff_function{index}_{side}");
            runs += &caller(&symbol, name, functions, settings, &mut stand_ins.text);
            let calls: Vec<_> = tables.iter().map(|tables| format!("katdiff_play({tables}, {symbol}_call)")).collect();
            (symbol, calls.join(",\n    "))
        });
        plays.push(Play { function: functions[0], ways: ways.collect() });
    }
    let sights = differences.iter().flat_map(|each| replays(each.1)).flat_map(|replay| replay.sights.iter().flatten());
    let with_bodies: BTreeSet<_> =
        sights.filter_map(|sight| Some(&sight.callee.as_ref()?.0)).filter(|name| stand_ins.has_body(name)).collect();
    let warning = |name| {
        format!(
            "  katdiff_complain({}, \"runs its own body, which may leave the run\"), katdiff_status = 2;\n",
            quoted(name)
        )
    };
    let warnings: String = with_bodies.into_iter().map(warning).collect();
    let heap = format!(
        "\n#define KATDIFF_HEAP {:#x}ULL\n#define KATDIFF_HEAP_SIZE {:#x}ULL\n",
        Replay::HEAP.start,
        Replay::HEAP.end - Replay::HEAP.start
    );
    let runtime = include_str!("values.c").replace("#include \"linking.c\"\n", &[LINKING, &heap].concat());
    let answers = answers(differences.iter().flat_map(|each| replays(each.1)));
    [runtime, stand_ins.finish(), runs, start(&warnings, &plays), answers].concat()
}

/// Answers the questions of `#if` as the first run that asks them does, where a macro's definition is enough.
fn answers<'a>(replays: impl Iterator<Item = &'a Replay>) -> String {
    let mut answers = BTreeMap::new();
    replays
        .flat_map(|replay| &replay.settings)
        .for_each(|(question, holds)| _ = answers.entry(question).or_insert(*holds));
    let lines = answers.into_iter().map(|(question, holds)| {
        let asked = question.strip_prefix("defined(").and_then(|rest| rest.strip_suffix(')'));
        let name = asked.unwrap_or(question);
        match (name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'), holds) {
            (true, true) => format!("#ifndef {name}\n#define {name} 1\n#endif\n"),
            (true, false) if asked.is_some() => format!("#undef {name}\n"),
            (true, false) => String::new(),
            (false, _) => {
                format!("#pragma message {}\n", quoted(format!("the run needs `#if {question}` to be {holds}")))
            }
        }
    });
    lines.collect()
}

fn objects(replay: &Replay, stand_ins: &mut StandIns) -> String {
    let mut rows = Vec::new();
    for (name, address) in &replay.objects {
        let local = replay.locals.iter().find(|local| local.0 == *address);
        let (start, size) = match local {
            Some(&(_, size)) => ("0".into(), size),
            None => stand_ins.global(name).unwrap_or(("0".into(), Replay::OBJECT_SPAN / 2)),
        };
        rows.push((name, *address, size, start, local.is_some()));
    }
    // A pointer that the run calls through is an input, and may be any number.
    for sight in replay.sights.iter().flatten() {
        if let Some((name, address)) = &sight.callee
            && rows.iter().all(|row| row.1 != *address)
            && let Some(callee) = stand_ins.callee(name)
        {
            rows.push((name, *address, 0, format!("(char *)katdiff_callee{}", callee.number), false));
        }
    }
    let rows = rows.into_iter().filter(|row| row.0 != RESULT).map(|(name, address, size, start, is_local)| {
        format!("  {{{}, {address:#x}ULL, {size}ULL, {start}, {}}},\n", quoted(name), u8::from(is_local))
    });
    rows.collect()
}

fn event(kind: &str, bytes: u8, at: u64, value: u64) -> String {
    format!("  {{KATDIFF_{kind}, {bytes}, {at:#x}ULL, {value:#x}ULL}},\n")
}

/// One step of the driver's run.
#[derive(Default)]
struct Step {
    seen: String,
    /// By address and size, the address of a local if both sides stored that.
    stores: BTreeMap<(u64, u8), u64>,
    /// What is written and given, if the run goes on.
    answer: Option<(Vec<Cell>, Vec<u64>)>,
}

fn events(replay: &Replay, stand_ins: &mut StandIns) -> String {
    let is_local = |value: u64| replay.locals.iter().any(|local| value.wrapping_sub(local.0) <= local.1);
    let mut steps = vec![Step { answer: Some((replay.memory.clone(), replay.arguments.clone())), ..Step::default() }];
    let mut step = Step::default();
    for (index, sights @ [left, right]) in replay.sights.iter().enumerate() {
        for cell in left.stores.iter().chain(&right.stores) {
            let is_shared = left.stores.contains(cell) && right.stores.contains(cell) && is_local(cell.value);
            step.stores.insert((cell.address, cell.bytes), if is_shared { cell.value } else { 0 });
        }
        let answer = replay.answers.get(index);
        let callees = sights.each_ref().map(|sight| stand_ins.callee(&sight.callee.as_ref()?.0));
        if let (Some(answer), [None, None]) = (answer, callees) {
            // No stand-in sees this step, so memory must have all that it gives before.
            let earlier = steps.last_mut().and_then(|step| step.answer.as_mut());
            earlier.into_iter().for_each(|(writes, _)| writes.extend(volatile_read(left, &answer.results)));
            continue;
        }
        for (index, (own, other)) in (0..).zip(left.arguments.iter().zip(&right.arguments)) {
            step.seen +=
                &if own == other && is_local(own.value) { event("PASSES", 8, index, own.value) } else { String::new() };
        }
        let is_one_callee = callees[0].map(|callee| callee.number) == callees[1].map(|callee| callee.number);
        for (side, callee) in callees.into_iter().enumerate().take(2 - usize::from(is_one_callee)) {
            let Some(callee) = callee else { continue };
            let both = sights[side].arguments.iter().zip(&sights[if is_one_callee { 1 } else { side }].arguments);
            for (own, other) in both.skip(callee.declared) {
                step.seen += &event("EXTRA", own.bytes.min(other.bytes), callee.number as u64, own.is_float.into());
            }
        }
        step.answer = answer.map(|answer| (answer.writes.clone(), answer.results.clone()));
        steps.push(std::mem::take(&mut step));
    }
    let mut text = String::new();
    for Step { seen, stores, answer } in steps {
        text += &(event("STEP", 0, 0, 0) + &seen);
        stores.into_iter().for_each(|((address, bytes), local)| text += &event("STORES", bytes, address, local));
        let Some((writes, given)) = answer else { continue };
        text += &event("ANSWERS", 0, 0, 0);
        writes.iter().for_each(|cell| text += &event("WRITE", cell.bytes, cell.address, cell.value));
        given.iter().for_each(|&value| text += &event("GIVE", 8, 0, value));
    }
    text + &event("END", 0, 0, 0)
}

fn volatile_read(sight: &Sight, results: &[u64]) -> Option<Cell> {
    let ([address, size], [value]) = (&sight.arguments[..], results) else { return None };
    (sight.callee.as_ref()?.0 == VOLATILE_READ).then(|| Cell::new(address.value, size.value.min(8) as u8, *value))
}

/// Declares the function, and defines one that calls it with the run's arguments and prints its result.
fn caller(symbol: &str, name: &str, functions: [FunctionRef; 2], settings: &Settings, records: &mut String) -> String {
    let origins = settings.origins(functions.map(|function| function.source));
    let [left, right] = functions.map(|function| {
        let parameters = function.usual().variables.iter().filter(|variable| variable.storage == Storage::Parameter);
        let mut types: Vec<Type> = parameters.map(|parameter| parameter.ty).collect();
        // The run has them in this order, and floats have registers of their own.
        types.sort_by_key(|ty| ty.is_float() && origins.contains(&Origin::Decompiler));
        types.into_iter().map(|ty| (ty, &function.unit().types)).collect::<Vec<_>>()
    });
    // The driver does not know which side it is built with, so it passes whole words and reads the bits that both set.
    let parameters = left.iter().chain(right.iter().skip(left.len()));
    let parameters = parameters
        .map(|&(ty, types)| Shape::of(if ty.int().is_some() { Type::of(Int::I64) } else { ty }, types, records));
    let parameters: Vec<Shape> = parameters.collect();
    let [first, second] = functions.map(|function| (function.usual().returns, &function.unit().types));
    let size =
        |(ty, types): (Type, &katdiff_c_syntax::types::Types)| if ty == Type::VOID { Some(0) } else { types.size(ty) };
    let (ty, types) = if size(second) < size(first) { second } else { first };
    let result = Shape::of(ty, types, records);
    let listed = |each: &dyn Fn(usize, &Shape) -> String| {
        parameters.iter().enumerate().map(|(index, shape)| each(index, shape)).collect::<Vec<_>>()
    };
    let declared = listed(&|_, shape| shape.spelling.clone()).join(", ");
    let head = format!("{} {symbol}({})", result.spelling, if parameters.is_empty() { "void" } else { &declared });
    let kept = if result.spelling == "void" { String::new() } else { format!("{} result = ", result.spelling) };
    [
        reference(&head, name),
        format!("static void {symbol}_call(void) {{\n"),
        listed(&|index, shape| format!("  {} a{index};\n", shape.spelling)).concat(),
        listed(&|index, shape| shape.given(&format!("a{index}"))).concat(),
        format!("  {kept}{symbol}({});\n", listed(&|index, _| format!("a{index}")).join(", ")),
        format!("  katdiff_enter(\"return\");\n{}  katdiff_show_stores();\n}}\n", result.shown("result")),
    ]
    .concat()
}
