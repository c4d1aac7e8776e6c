use crate::pair::original;
use katdiff_core::{Budget, Options};

const DECLARED: &str = "global @f \n var %i: u64, %j: u64";
const COUNT: &str = "%i = 0u64 \n head: \n br %i < %a, body, done \n body: \n call @f(%i) \n %i = %i + 1u64 \n jump head \n done: \n return";

#[test]
fn the_invariant_relates_a_pointer_to_an_index() {
    let (functions, options) =
        (katdiff_ir::text::parse(include_str!("../../examples/sum.ir")).unwrap(), Options::default());
    let found = katdiff_prover::loop_invariants([&functions[0].1, &functions[1].1], &options, &Budget::new(&options));
    let expected = "at left line 3 and right line 9:
  left.i is any value
  left.total is any value
  right.p = argument1 + 4*left.i
  right.k = left.i
  right.sum = left.total
";
    assert_eq!(found, Ok(Some(expected.into())));
}

#[test]
fn a_loop_may_be_rotated_or_count_otherwise() {
    original(DECLARED, COUNT)
        .equals("%i = 0u64 \n br %a, body, done \n body: \n call @f(%i) \n %i = %i + 1u64 \n br %i < %a, body, done \n done: \n return")
        .equals(&COUNT.replace("%i < %a", "%i != %a"))
        .equals(&COUNT.replace("%i = 0u64", "%i = 1u64").replace("%i <", "(%i - 1u64) <").replace("(%i)", "(%i - 1u64)"))
        .differs(&COUNT.replace("<", "<="), "the left returns, and the right calls `f`");
}

#[test]
fn a_difference_in_a_late_round_is_found() {
    original(DECLARED, COUNT).differs(&COUNT.replace("(%i)", "(%i & 7u64)"), "8 on the left and 0 on the right");
}

#[test]
fn a_short_loop_equals_its_rounds() {
    original(DECLARED, &COUNT.replace("%a", "3u64"))
        .equals("call @f(0u64) \n call @f(1u64) \n call @f(2u64) \n return")
        .differs("call @f(0u64) \n call @f(1u64) \n return", "the left calls `f`");
}

#[test]
fn a_loop_that_may_not_end_is_not_dropped() {
    let spin = "head: \n %a = %a + 2u64 \n br %a, head, done \n done: \n return";
    original(DECLARED, spin).is_open("return");
    original(DECLARED, "return").is_open(spin);
}
