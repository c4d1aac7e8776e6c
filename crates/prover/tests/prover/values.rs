use crate::pair::original;

#[test]
fn straight_code() {
    original("var %t: u64", "return (%a + %b) * 2u64")
        .equals("%t = %b << 1u64 \n return (%a + %t) + %a")
        .differs("return (%a | %b) * 2u64", "it returns");
    original("", "return %a + %b").equals("return (%a ^ %b) + ((%a & %b) << 1u64)");
    original("", "return u32(%a) / 10u32")
        .equals("return u32((u64(u32(%a)) * 0xcccccccdu64) >> 35u64)")
        .differs("return u32(i32(%a) / 10i32)", "it returns");
}

#[test]
fn the_solver_finds_a_single_input() {
    let divergence = original("", "return 0i32").divergence("return (u32(%a) * 3u32) == 0x12345679u32");
    assert_eq!((divergence.replay.unwrap().arguments[0] as u32).wrapping_mul(3), 0x1234_5679);
}

#[test]
fn branches_and_switches() {
    original("", "br %a < %b, less, other \n less: \n return %a \n other: \n return %b")
        .equals("return ite:u64(u1(%b <= %a), %b, %a)")
        .differs("return ite:u64(u1(i64(%b) <= i64(%a)), %b, %a)", "it returns");
    original("", "switch i32(%a), out [-1 to 2: in, 3: in] \n in: \n return 1i32 \n out: \n return 0i32")
        .equals("return (u32(%a) + 1u32) < 5u32")
        .differs("return (u32(%a) + 1u32) <= 5u32", "0 on the left and 1 on the right");
}

#[test]
fn every_configuration_counts() {
    original("condition $0 = \"defined(X)\" here 0, 1i32, 0i32", "return ite:u64(u1($0), %a, %b)")
        .equals("br $0, yes, no \n yes: \n return %a \n no: \n return %b")
        .differs("return %b", "it returns");
}

#[test]
fn a_division_faults_only_if_its_result_is_needed() {
    let divide = "%q = %a / %b \n trap %q if %b == 0u64";
    original("var %q: u64", &format!("{divide} \n return %q"))
        .differs("return ite:u64(u1(%b), %a / %b, 0u64)", "the left faults on a division");
    original("var %q: u64", &format!("{divide} \n return %a")).equals("return %a");
}

#[test]
fn what_has_no_model_is_never_proved() {
    original("", "stuck \"assembly\"").is_open("stuck \"assembly\"");
    original("", "return missing:u64 \"why\"").is_open("return missing:u64 \"why\"");
    original("", "return unknown:u64 \"f\"(%a + %b)")
        .equals("return unknown:u64 \"f\"(%b + %a)")
        .is_open("return unknown:u64 \"g\"(%a + %b)");
}

#[test]
fn floats_keep_only_their_true_laws() {
    original("", "return float f64.mul:u64(%a, 0x4000000000000000u64)").equals("return float f64.add:u64(%a, %a)");
    original("", "return float f64.add:u64(f64.add:u64(%a, %b), %c)")
        .equals("return float f64.add:u64(%c, f64.add:u64(%b, %a))");
    // Adding zero changes a negative zero, and no comparison holds of a NaN.
    original("", "return float %a")
        .equals("return float f64.sub:u64(%a, 0u64)")
        .is_not("return float f64.add:u64(%a, 0u64)");
    original("", "return f64.lt:u1(%a, %b)").differs("return u1(f64.le:u1(%b, %a) == 0u1)", "it returns");
}

#[test]
fn wide_integers() {
    original("", "return u64((u128(%a) * u128(%b)) >> 64i32)")
        .equals("return high.unsigned:u64(%b, %a)")
        .differs("return u64((i128(i64(%a)) * i128(i64(%b))) >> 64i32)", "it returns");
    original("", "return u64((i128(i64(%a)) * i128(i64(%b))) >> 64i32)").equals("return high.signed:u64(%a, %b)");
    original("", "return (u128(%a) + u128(%b)) > 0xffffffffffffffffu128").equals("return (%a + %b) < %b");
    let load = "%x = load [%a] \n %y = load [%b]";
    original("var %x: u128, %y: u128", &format!("{load} \n return %x + %y"))
        .equals(&format!("{load} \n return %y + %x"))
        .differs(&format!("{load} \n return (%x + %y) ^ (1u128 << 100i32)"), "high half");
    original("var %x: u128, %y: u128", &format!("{load} \n return %x / %y"))
        .equals(&format!("{load} \n return (%x + 0u128) / %y"));
}
