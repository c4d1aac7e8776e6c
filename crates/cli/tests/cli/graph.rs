use crate::Desk;

#[test]
fn guards_are_readable_and_dead_states_are_marked() {
    let desk = Desk::with(&[("f.c", "void f(void) { switch (pval(1)) { case 2 ... 5: case 9: pact(2); } }")]);
    desk.expect(0, "katdiff graph examples/kat/while.kat").says("t1 && !t2 / q").says("t2 || t1 / p").says("(dead)");
    desk.expect(0, "katdiff graph f.c").says("pval(1) in {2..5, 9} / pact(2)").says("pval(1) not in {2..5, 9}");
}

#[test]
fn names_stay_text() {
    let desk = Desk::with(&[("a.kat", "(if b<script>&\"\\ p</text> q)")]);
    desk.expect(0, "katdiff graph a.kat -o a.dot && katdiff graph a.kat -o a.svg");
    assert!(desk.read("a.dot").contains(r#"b<script>&amp;\"\\ / p</text>"#));
    let svg = desk.read("a.svg");
    assert!(svg.contains("b&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains("p</text>"));
}

#[test]
fn a_large_graph_is_cut_down() {
    let desk = Desk::new();
    desk.expect(0, "katdiff gen c --size 600 > big.c");
    desk.expect(0, "katdiff graph big.c -o big.svg").says("too large to read");
    assert!(desk.read("big.svg").contains("cut down"));
}

#[test]
fn one_of_several_functions_must_be_picked() {
    let desk = Desk::new();
    desk.expect(2, "katdiff graph examples/c/refactoring/old.c").says("[copy_line, skip_blanks]");
    desk.expect(0, "katdiff graph examples/c/refactoring/old.c --function copy_line").says("putc(c, out)");
}
