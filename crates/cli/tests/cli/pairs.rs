use crate::Desk;

#[test]
fn the_exit_code_is_about_the_marks() {
    let desk = Desk::with(&[("right", "p q (equiv 0)"), ("unmarked", "p q"), ("wrong", "p q (equiv 1)")]);
    desk.expect(0, "katdiff pairs right unmarked examples/pairs");
    let ran = desk.expect(1, "katdiff pairs right wrong --json");
    assert_eq!(ran.column("verdict"), ["different", "different"]);
    assert_eq!(ran.json().iter().map(|line| &line["agrees"]).collect::<Vec<_>>(), [true, false]);
    desk.expect(3, "katdiff pairs examples/pairs/flag.txt --max-states 1").says("budget");
    desk.expect(2, "katdiff pairs tmp").says("nothing to compare");
}

#[test]
fn results_come_in_order_and_a_bad_file_stops_nothing() {
    let desk = Desk::new();
    desk.expect(0, "katdiff gen gkat --count 40 -o set");
    desk.write("set/pair_000007.txt", "p\n(if b");
    let ran = desk.expect(2, "katdiff pairs set missing --json -j 4");
    let expected = (0..40).map(|index| format!("set/pair_{index:06}.txt")).chain(["missing".into()]);
    assert_eq!(ran.column("name"), expected.collect::<Vec<_>>());
    assert!(ran.column("reason")[7].starts_with("set/pair_000007.txt:2:6: expected a program"));
    assert_eq!(ran.column("verdict").iter().filter(|verdict| *verdict == "error").count(), 2);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let ran = Desk::new().expect(141, "katdiff pairs $(printf 'examples/pairs %.0s' {1..2000}) | head -1");
    assert_eq!((ran.output.lines().count(), ran.errors.as_str()), (1, ""));
}
