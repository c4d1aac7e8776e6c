use crate::run::function;
use katdiff_ir::Int;
use katdiff_ir::code::{Instruction, Pc, Term, TermId, VarId};
use katdiff_ir::text::parse;

const ALL: &str = include_str!("all.ir");

#[test]
fn every_construct_is_printed_as_it_was_read() {
    let (name, code) = parse(ALL).unwrap().remove(0);
    assert_eq!(code.listing(&name).to_string(), ALL);
    assert_eq!(code.variables.iter().map(|each| &*each.name).collect::<Vec<_>>()[..5], ["p", "", "i", "i", "s+4 é"]);
    assert_eq!((code.file(Pc::new(9)), code.line(Pc::ENTRY)), ("b.h", 3));
}

#[test]
fn jumps_to_the_next_line_and_unused_temporaries_are_not_printed() {
    let code = function("function f() {\n var %7: i8\n jump B ; a comment\nA:\n jump B\nB:\n br 1i32, A, B\n}");
    assert!(code.listing("f").to_string().ends_with("origin source\nL0:\n  br 1i32, L0, L0\n}\n"));
}

#[test]
fn errors_give_their_line_and_cause() {
    let nested = format!("return {}", "(".repeat(1 << 21));
    for (body, cause) in [
        ("frob", "expected an instruction, found `frob`"),
        ("%y = 1i32", "`%y` is not declared"),
        ("var %x: i8", "`%x` is declared twice"),
        ("var %y: i99", "expected a type"),
        ("jump nowhere", "`nowhere` is not declared"),
        ("return 128i8", "fits its type"),
        ("return -1u8", "fits its type"),
        ("return 1", "expected a type"),
        ("return %x + 1i32", "the operands of `+` are u64 and i32"),
        ("return %x + %x + %x", "expected the end of the line"),
        ("return 1u8 << 1u8", "needs 32, 64 or 128 bits"),
        ("return ite:u64(%x, %x, %x)", "cannot make u64"),
        ("return $0", "there is no condition 0"),
        ("%x = load [1u32]", "pointers have 64 bits"),
        ("store 1u1, [%x]", "whole bytes"),
        ("switch %x, A [2: A, 1: A]", "ascending order"),
        ("stuck \"open", "has no end"),
        ("stuck \"\\q\"", "unknown escape"),
        (&nested, "nested too deeply"),
    ] {
        let error = parse(&format!("function f(%x: u64) {{\n\n{body}\nA:\nreturn\n}}")).unwrap_err();
        assert!(error.line == 3 && error.message.contains(cause), "{cause}: {error}");
    }
    assert!(parse("function f(%x: u64) {\n%x = %x\n}").unwrap_err().message.contains("falls through"));
    assert!(parse("function f() {\nreturn").unwrap_err().message.contains("no closing"));
}

#[test]
fn damaged_texts_are_refused_or_survive_a_round_trip() {
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..4000 {
        let (mut text, [at, from]) = (ALL.to_owned(), [(); 2].map(|()| random.usize(..ALL.len() - 4)));
        text.replace_range(
            at..at + random.usize(..4),
            [&ALL[from..from + random.usize(..4)], "é"][random.usize(..9) / 8],
        );
        for (name, code) in parse(&text).unwrap_or_default() {
            let printed = code.listing(&name).to_string();
            assert_eq!(function(&printed).listing(&name).to_string(), printed);
            accepted += 1;
        }
    }
    assert!((400..3600).contains(&accepted), "{accepted}");
}

#[test]
fn the_validator_refuses_what_no_text_can_say() {
    let valid = function("function f(%x: u64) {\nreturn i8(%x)\n}");
    for (term, ty, cause) in [
        (Term::Variable(VarId::new(1)), Int::U64, "there is no variable 1"),
        (Term::Variable(VarId::new(0)), Int::I32, "a term of type u64 is marked as i32"),
        (Term::Convert(TermId::new(1)), Int::U64, "a term contains itself"),
        (Term::Constant(256), Int::unsigned(8), "0x100 is no value of u8"),
    ] {
        let mut code = valid.clone();
        code.terms[0] = (term, ty);
        assert_eq!(code.validate().unwrap_err().cause, cause);
    }
    let mut code = valid;
    code.instructions[0].0 = Instruction::Jump(Pc::new(1));
    assert_eq!(code.validate().unwrap_err().pc, Some(Pc::ENTRY));
}

#[test]
fn the_manuals_example_is_valid() {
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/ir.md")).unwrap();
    assert_eq!(function(manual.split("```").nth(1).unwrap()).instructions.len(), 8);
}
