//! A client of what release 09223fb added.

use katdiff_c::subjects::{Declaration, Definition, Impact, Span, Standing, Touch, Unexplained};
use katdiff_c::{Comparison, Environment, Header, Include, Settings, Source, is_playable, skeleton};
use katdiff_core::graph::Graph;
use katdiff_core::input::{MAX_FILE_BYTES, Names, decode, deeper};
use katdiff_core::{Answer, Argument, Cell, Certify, Options, Parting, Place, Replay, Side, Sight, Terms, Verdict};
use katdiff_verify::{Claim, FORMAT, Programs, Refusal, verify};
use std::sync::Arc;

struct Build;

impl Environment for Build {
    fn include(&self, Include { name, is_quoted, is_next, from, is_from_system, .. }: Include) -> Option<Header> {
        assert!(!is_next && !is_from_system && from == "a.c");
        let make = if is_quoted { Header::new } else { Header::system };
        (name == "put.h").then(|| make(name.into(), "int put(int);".into()))
    }

    fn predefined(&self) -> Option<Arc<str>> {
        None
    }

    fn prelude(&self) -> String {
        "#define FLAG 1\n".into()
    }

    fn is_complete(&self) -> bool {
        true
    }

    fn varies(&self, _: &str) -> bool {
        false
    }
}

/// A comparison may be shared between threads, and borrowed for a shorter time than its files live.
fn shortened<'short>(comparison: &'short Comparison<'_>) -> &'short (impl Sync + use<'short>) {
    let shorter: &'short Comparison<'short> = comparison;
    shorter
}

#[test]
fn two_versions_of_a_file_are_compared() {
    let mut settings = Settings::default();
    (settings.literal, settings.noreturn) = (false, vec!["die".into()]);
    let text = |step: &str, more: &str| {
        format!(
            "#include \"put.h\"\n#include \"lost.h\"\n#define STEP {step}\nint t = 1;\nint f(int *p) {{ return put(*p + STEP); }}\n{more}"
        )
    };
    let [old, new] = [text("FLAG", ""), text("2", "#pragma weak t\n")]
        .map(|text| Source::in_environment("a.c", &text, &settings, &Build).unwrap());
    assert_eq!(Vec::from_iter(old.headers().map(|header| header.0)), ["put.h"]);
    assert_eq!((Vec::from_iter(old.missing_headers()), old.is_decompiled()), (vec!["\"lost.h\""], false));

    let comparison = Comparison::new([&old, &new], &settings);
    shortened(&comparison);
    let Definition { spans, impact, standing, is_function, is_static, has_other_interface, fingerprint, .. } =
        comparison.definitions().into_iter().find(|each| each.name == "f").unwrap();
    assert_eq!((impact, standing, fingerprint), (Impact::Edited, Standing::Comparable, None));
    assert!(is_function && !is_static && !has_other_interface);
    assert!(matches!(&spans[0], Some(Span { file, lines: (5, 5), is_own: true, .. }) if file == "a.c"));
    assert!(
        matches!(&comparison.declarations()[..], [Declaration { name, is_used: true, defines_symbol: false, .. }] if name == "STEP")
    );
    assert!(matches!(
        comparison.unexplained()[..],
        [Unexplained { side: Side::Right, touch: Touch::OneSided, is_include: false, .. }]
    ));
    assert!(comparison.changed_names().contains(&"STEP".into()) && !comparison.has_unknown_macros());
    assert!(comparison.object("t", &Options::default()).unwrap().verdict.is_equivalent());

    let functions = [&old, &new].map(|source| source.function("f").unwrap());
    let Verdict::Different(witness) = comparison.functions(functions, &Options::default()).unwrap().verdict else {
        panic!()
    };
    assert!(witness.is_confirmed() && is_playable(functions, &witness, &settings) && functions[0].path() == "a.c");
    let Parting { description, places, inputs, assumptions, runs, replay, .. } = &witness.partings[0];
    assert!(description.contains("put") && places[0] == Place::new("a.c", 5));
    assert!(!inputs.is_empty() && assumptions.is_empty() && !runs[0].is_empty());
    let Replay { arguments, memory, answers, sights, .. } = replay.as_ref().unwrap();
    let (_, _): (&[Cell], &[Answer]) = (memory, answers);
    assert!(Replay::HEAP.contains(&arguments[0]) && Replay::OBJECT_SPAN.is_power_of_two());
    assert!(
        matches!(&sights[0][0], Sight { callee: Some(_), arguments, .. } if matches!(arguments[..], [Argument { is_float: false, .. }]))
    );
}

#[test]
fn skeletons_are_made_and_drawn() {
    let settings = Settings::default();
    let source = Source::new("f.c", "void f(int n) { while (n--) step(); }", &settings).unwrap();
    let skeleton::Blinded { skeleton, lines, .. } = skeleton::blind(source.function("f").unwrap()).unwrap();
    let blinded = Source::new("f.c", &skeleton.to_c(&[]).unwrap(), &settings).unwrap();
    let function = blinded.function("f").unwrap();
    let tree = skeleton::Tree::of(function).unwrap().unwrap();
    assert!(tree.is_well_formed() && tree.to_c().is_some() && tree.function.name == "f" && lines.len() == 2);
    assert!(skeleton::has_no_negative_numbers(function) && skeleton::original_files(function) == ["f.c"; 2]);
    let (_, graph, tests): (Terms, Graph, skeleton::TestNames) =
        skeleton::graph(function, &settings, &Options::default()).unwrap();
    assert!(!graph.nodes.is_empty() && tests == [("pbool(1)".into(), None)]);
}

#[test]
fn a_certificate_is_written_and_verified() {
    let (mut terms, mut options, texts) = (Terms::new(), Options::default(), ["(if b p q)", "(if (not b) q p)"]);
    options.certify = Certify::WriteAndVerify;
    let [left, right] = texts.map(|text| terms.parse(text).unwrap());
    let certificate = katdiff_core::check(&terms, left, right, &options).unwrap().certificate.unwrap();
    assert!(certificate.starts_with(FORMAT));
    assert!(verify(&certificate, &Programs::read(texts[0], texts[1]).unwrap(), &Claim::default()).is_ok());
    let refused = verify(&certificate, &Programs::read(texts[0], "p").unwrap(), &Claim::default());
    assert!(matches!(refused, Err(Refusal { cause, .. }) if !cause.is_empty()));
}

#[test]
fn input_is_decoded_and_interned() {
    let (text, mut names) = (deeper(|| decode(b"a\r\n".into())).unwrap(), Names::default());
    let id = names.intern(&text);
    assert_eq!((names.name(id), names.find("b"), names.count(), MAX_FILE_BYTES), ("a\n", None, 1, 256 << 20));
}
