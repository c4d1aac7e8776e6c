use crate::{Desk, faulty_decompiler, wait_until};

#[test]
fn a_function_shrinks_while_its_round_trip_fails() {
    let desk = Desk::with(&[("decompile.sh", &faulty_decompiler("s/ && / || /"))]);
    let decompiler = "--cc cc --decompiler-command ./decompile.sh";
    desk.expect(0, &format!("katdiff gen c --seed 2 > big.c && katdiff shrink big.c {decompiler} -o small.c"));
    desk.expect(1, &format!("cc -fsyntax-only -Werror small.c && katdiff roundtrip small.c {decompiler}"));
    let small = desk.read("small.c");
    assert!(desk.read("big.c").lines().count() > 50 && small.lines().count() < 12, "{small}");
    assert!(small.contains("(1)") && !small.contains("(4)"), "{small}");
    desk.write("fine.c", "void f(void) { pact(1); }");
    desk.expect(2, &format!("katdiff shrink fine.c {decompiler} -o never.c")).says("nothing to shrink");
}

#[test]
fn an_outside_test_sees_only_valid_c() {
    let test = "#!/bin/sh\ncc -fsyntax-only big.c || touch \"$MARK\"\ngrep -q goto big.c && grep -q switch big.c\n";
    let desk = Desk::with(&[("test.sh", test)]);
    desk.expect(0, "katdiff gen c --seed 5 > big.c");
    desk.expect(0, "MARK=$PWD/invalid katdiff shrink big.c --test-command ./test.sh -o small.c");
    let small = desk.read("small.c");
    assert!(small.contains("goto") && small.contains("switch") && small.lines().count() < 14, "{small}");
    assert!(!desk.path("invalid").exists());
}

#[test]
fn the_command_sees_the_candidate_with_the_prototypes_it_needs() {
    let text =
        "#include <assert.h>\n_Bool pbool(int); void act(int);\nvoid f(void) { act(1); assert(pbool(2)); act(3); }";
    let desk = Desk::with(&[("src/a.c", text)]);
    desk.expect(0, "katdiff shrink src/a.c --action act --test-command 'grep -q assert.pbool ./src/a.c' -o small.c");
    desk.expect(0, "cc -fsyntax-only -Werror small.c && grep _Bool small.c && grep assert.pbool small.c");
    assert!(!desk.read("small.c").contains("  act("));
}

#[test]
fn a_pair_shrinks_while_the_semantics_disagree() {
    let side = |action| format!("(seq p (while b (seq q (if (and c d) (while 1 (seq r {action})) p))) q)");
    let desk = Desk::with(&[("pair", &(side("p") + &side("q")))]);
    desk.expect(0, "katdiff shrink pair -o small");
    assert!(desk.read("small").len() < 50, "{}", desk.read("small"));
    desk.expect(0, "katdiff pairs small").says("equivalent: small");
    desk.expect(0, "katdiff pairs small --traces infinite").says("different: small");
}

#[test]
fn an_interrupted_run_leaves_its_best_result() {
    // It hangs once there is a result that is smaller than the input.
    let test = "#!/bin/sh\ntest $(wc -l < \"$DESK/small.c\") -lt 40 && touch \"$DESK/hung\" && sleep 600\ngrep -q pact.[0-9] big.c\n";
    let desk = Desk::with(&[("test.sh", test)]);
    desk.expect(0, "katdiff gen c --seed 2 > big.c");
    let line = "DESK=$PWD exec katdiff shrink big.c --test-command ./test.sh -o small.c";
    let mut running = desk.command(line).spawn().unwrap();
    wait_until(|| desk.path("hung").exists());
    desk.expect(0, &format!("kill -INT {}", running.id()));
    assert_eq!(running.wait().unwrap().code(), Some(130));
    desk.expect(0, "cc -fsyntax-only -Werror small.c && grep 'pact.[0-9]' small.c");
    assert!(desk.has_no_temporary_files());
}
