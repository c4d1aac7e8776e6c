use crate::pair::original;

const DECLARED: &str = "global @f \n global @g \n global @count size 4 \n var %r: u64, %s: u64, %x: i32";

#[test]
fn calls_are_observed_in_order_with_their_arguments() {
    original(DECLARED, "%r = call @f(%a + 1u64) \n call @g(%r) \n return")
        .equals("%s = 1u64 \n %s = call @f(%s + %a) \n call @g(%s) \n return")
        .differs("%r = call @f(%a) \n call @g(%r) \n return", "`f` gets")
        .differs("call @g(%a) \n %r = call @f(%a + 1u64) \n return", "the left calls `f`, and the right calls `g`");
}

#[test]
fn a_callee_sees_and_changes_memory() {
    original(DECLARED, "store 1i32, [@count] \n call @f() \n store 2i32, [@count] \n return")
        .differs("call @f() \n store 2i32, [@count] \n return", "when `f` is called");
    original(DECLARED, "%x = load [@count] \n call @f() \n return %x")
        .differs("call @f() \n %x = load [@count] \n return %x", "it returns");
}

#[test]
fn a_call_that_only_reads_may_be_repeated_until_memory_changes() {
    original(DECLARED, "%r = call readonly @f(%a) \n return %r + %r")
        .equals("%r = call readonly @f(%a) \n %s = call readonly @f(%a) \n return %r + %s");
    original(DECLARED, "%r = call readonly @f(%a) \n store 1i32, [@count] \n return %r")
        .is_open("store 1i32, [@count] \n %r = call readonly @f(%a) \n return %r");
}

#[test]
fn nothing_follows_a_call_that_does_not_return() {
    original(DECLARED, "call noreturn @f(%a) \n return 1i32").equals("call noreturn @f(%a) \n return 2i32");
}

#[test]
fn a_guessed_width_equals_either_extension() {
    original(DECLARED, "call @f(i32(%a)) \n return")
        .equals("call @f(loose u64(u32(%a))) \n return")
        .equals("call @f(loose i64(i32(%a))) \n return")
        .is_open("call @f(i64(i32(%a))) \n return");
}

#[test]
fn the_halves_of_a_wide_result_are_unrelated() {
    for call in ["%w = call @f(%a)", "%w = call readonly @f(%a)"] {
        original("global @f \n var %w: u128", &format!("{call} \n return u64(%w)"))
            .is_not(&format!("{call} \n return u64(%w >> 64i32)"));
    }
}
