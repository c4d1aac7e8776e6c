use crate::pair::original;

const DECLARED: &str =
    "global @f \n global @g size 4 \n global @h size 4 \n slot @s size 4 \n slot @t size 4 \n var %x: i32, %y: i32";

#[test]
fn stores_commute_only_if_they_cannot_overlap() {
    let stores = |first: &str, second: &str| {
        let [one, two] = [format!("store 1i32, [{first}]"), format!("store 2i32, [{second}]")];
        (original(DECLARED, &format!("{one} \n {two} \n return")), format!("{two} \n {one} \n return"))
    };
    for (code, swapped) in [stores("%a", "%a + 4u64"), stores("@g", "@h")] {
        code.equals(&swapped);
    }
    for (code, swapped) in [stores("%a", "%a + 3u64"), stores("%a", "%b")] {
        code.differs(&swapped, "at return");
    }
    let (code, swapped) = stores("%a", "@g");
    code.is_not(&swapped);
}

#[test]
fn a_load_sees_the_stores_before_it() {
    original(DECLARED, "store i32(%c), [%a] \n %x = load [%a] \n return %x")
        .equals("store i32(%c), [%a] \n return i32(%c)");
    original(DECLARED, "store 1i32, [%a] \n store 2i32, [%b] \n %x = load [%a] \n return %x")
        .differs("store 1i32, [%a] \n store 2i32, [%b] \n return 1i32", "it returns");
}

#[test]
fn a_load_may_not_move_before_its_null_test() {
    original(DECLARED, "br %a, good, null \n good: \n %x = load [%a] \n return %x \n null: \n return 0i32")
        .differs("%x = load [%a] \n return ite:i32(u1(%a), %x, 0i32)", "the right faults");
}

#[test]
fn a_slot_is_private_until_its_address_escapes() {
    original(DECLARED, "begin @s \n store 1i32, [@s] \n call @f() \n store 2i32, [%a] \n %x = load [@s] \n return %x")
        .equals("call @f() \n store 2i32, [%a] \n return 1i32");
    original(DECLARED, "begin @s \n store 1i32, [@s] \n call @f(@s) \n %x = load [@s] \n return %x")
        .equals("begin @t \n store 1i32, [@t] \n call @f(@t) \n %y = load [@t] \n return %y")
        .differs("begin @s \n store 1i32, [@s] \n call @f(@s) \n return 1i32", "it returns")
        .differs("begin @s \n store 2i32, [@s] \n call @f(@s) \n %x = load [@s] \n return %x", "when `f` is called");
}

#[test]
fn the_caller_sees_no_slot() {
    original(DECLARED, "begin @s \n call @f(@s) \n store 1i32, [@s] \n return")
        .equals("begin @s \n call @f(@s) \n return");
}
