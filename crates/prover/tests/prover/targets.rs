use crate::pair::original;
use katdiff_core::{Budget, Options, Reason};
use katdiff_prover::{Effort, prove};

fn declared(target: &str) -> String {
    let objects = "global @f \n global @g size 8 \n slot @s size 16 \n constant @text \"\\x01\\x02\\x03\"";
    format!("target {target} \n {objects} \n var %p: u32, %i: u32, %w: u32, %h: u16, %x: u8, %y: u8")
}

#[test]
fn narrow_pointers_wrap_around() {
    let declared = declared("32 little");
    original(&declared, "%x = load [u32(%a) - 4u32] \n return %x")
        .equals("%x = load [u32(%a + 0x1fffffffcu64)] \n return %x");
    let [word, byte] = ["store 0x11223344u32, [u32(%a) - 1u32]", "store 0u8, [u32(%a) + 2u32]"];
    original(&declared, &format!("{word} \n {byte} \n return"))
        .equals("store 0x223344u32, [u32(%a) + 0xffffffffu32] \n return")
        .differs(&format!("{byte} \n {word} \n return"), "at return");
}

#[test]
fn runs_place_objects_where_narrow_pointers_reach() {
    let code =
        original(&declared("32 little"), "begin @s \n store 1u32, [@s] \n store @s, [@g] \n call @f() \n return");
    let divergence = code.divergence("begin @s \n store 2u32, [@s] \n store @s, [@g] \n call @f() \n return");
    assert!(divergence.description.starts_with("the memory at &s is 1 on the left"), "{}", divergence.description);
    assert!(divergence.replay.unwrap().objects.iter().all(|object| object.1 < 1 << 32));
}

#[test]
fn a_narrow_parameter_does_not_point_to_a_slot() {
    let fill = "begin @s \n store 1u8, [@s + (u32(%b) & 15u32)] \n escape @s \n store 2u8, [u32(%a)]";
    original(&declared("32 little"), &format!("{fill} \n %x = load [@s + (u32(%b) & 15u32)] \n return %x"))
        .equals(&format!("{fill} \n return 1u8"));
}

#[test]
fn a_narrow_pointer_moves_with_an_index() {
    let clear = |address: &str, step: &str| {
        format!(
            "%i = 0u32 \n %p = %a \n head: \n br %i < u32(%b), body, done \n body: \n store 0u16, [{address}] \n\
             %i = %i + 1u32 \n %p = %p + {step} \n jump head \n done: \n return"
        )
    };
    original(&declared("32 big"), &clear("u32(%a) + (%i * 2u32)", "0u32"))
        .equals(&clear("%p", "2u32"))
        .differs(&clear("%p", "4u32"), "at return");
}

#[test]
fn memory_follows_the_byte_order() {
    for (target, [first, second], constant) in [("32 little", [0, 8], 0x302), ("32 big", [24, 16], 0x203)] {
        let (declared, store) = (declared(target), "store u32(%b), [u32(%a)]");
        original(&declared, &format!("{store} \n %x = load [u32(%a)] \n return %x"))
            .equals(&format!("{store} \n return u8(u32(%b) >> {first}u32)"))
            .differs(&format!("{store} \n return u8(u32(%b) >> {second}u32)"), "it returns");
        // The solver, and the run that it leads to, must agree on which bytes of the first memory are shared.
        let load = "%w = load [@g] \n %x = load [@g + 1u32]";
        original(&declared, &format!("{load} \n return %x"))
            .differs(&format!("{load} \n return ite:u8(u1(%w == (0x5a5b5c5du32 - u32(%x))), 0u8, %x)"), "it returns");
        original(&declared, "%h = load [@text + 1u32] \n return %h")
            .equals(&format!("return {constant}u16"))
            .differs("return 0u16", &format!("{constant} on the left"));
    }
}

#[test]
fn code_for_different_machines_is_not_compared() {
    let functions =
        katdiff_ir::text::parse("function f() {\nreturn\n}\nfunction g() {\ntarget 64 big\nreturn\n}").unwrap();
    let options = Options::default();
    let proved = prove([&functions[0].1, &functions[1].1], Effort::Full, &options, &Budget::new(&options));
    assert!(matches!(proved, Err(Reason::Unsupported(cause)) if cause.contains("orders of bytes")));
}

#[test]
fn machine_code_passes_whole_registers() {
    original("semantics machine \n global @f", "call @f(i32(%a) + 1i32) \n return i8(%b)")
        .equals("call @f(register %a + 1u64, register %c, float_register %c) \n return register %b")
        .differs("call @f(register %a + 2u64, register %c) \n return register %b", "`f` gets");
}

#[test]
fn machine_code_reads_a_field_with_any_width() {
    for (order, shift) in [("little", 8), ("big", 16)] {
        let byte = "%x = load [%a + 1u64] \n return u32(%x) & 15u32";
        let word = format!("%w = load [%a] \n return (%w >> {shift}u32) & 15u32");
        let declared = format!("target 64 {order} \n var %w: u32, %x: u8");
        original(&format!("semantics machine \n {declared}"), byte).equals(&word);
        // In a source text the wider load may fault where the narrow one does not.
        original(&declared, byte).is_not(&word);
    }
}

#[test]
fn a_binarys_constants_are_read() {
    original("semantics machine \n rodata 0x1000 \"\\x34\\x12\" \n var %h: u16", "%h = load [0x1000u64] \n return %h")
        .equals("return 0x1234u16")
        .differs("return 0x3412u16", "4660 on the left");
}

#[test]
fn a_compiler_may_drop_a_dead_load() {
    let body = "%x = load [%a] \n return u32(%x) < 256u32";
    original("semantics machine \n var %x: u8", body).equals("return 1i32");
    original("var %x: u8", body).differs("return 1i32", "the left faults");
}
