//! Runs tidied code, and holds it against Rust's own arithmetic.

use crate::run::{Memory, function};
use fastrand::Rng;
use katdiff_ir::code::{Code, Instruction};
use katdiff_ir::interpret::{Interpreter, Pause};

fn tidied(text: &str) -> Code {
    let mut code = function(text);
    code.tidy();
    assert_eq!(code.validate(), Ok(()));
    assert!(!code.terms.iter().any(|term| term.1.is_wide()) && !code.variables.iter().any(|each| each.ty.is_wide()));
    code
}

fn returned(interpreter: &mut Interpreter, memory: &mut Memory) -> u64 {
    let Pause::Return(Some(result)) = interpreter.run(memory) else { panic!("it does not return") };
    result.value
}

fn halves(numbers: &[u128]) -> Vec<u64> {
    numbers.iter().flat_map(|&number| [number as u64, (number >> 64) as u64]).collect()
}

/// The result of a function of wide integers that has no objects of its own, unless it is undefined.
fn wide_result(code: &Code, arguments: &[u128]) -> Option<u128> {
    let mut memory = Memory::new(code);
    let low = returned(&mut Interpreter::new(code, &halves(arguments)), &mut memory);
    let high = code.target.byte_order.read(memory.at(0x1000, 8));
    (!memory.is_undefined).then_some(u128::from(high) << 64 | u128::from(low))
}

fn number(random: &mut Rng) -> u128 {
    let edge = (1u128 << [0, 63, 64, 127][random.usize(..4)]).wrapping_add(random.u128(..3)).wrapping_sub(1);
    [edge, edge.wrapping_neg(), random.u128(..130), random.u128(..) >> random.u32(..128), random.u128(..)]
        [random.usize(..5)]
}

macro_rules! check_operators {
    ($test:ident, $ty:ident) => {
        #[test]
        fn $test() {
            type Expected = fn($ty, $ty) -> Option<$ty>;
            let cases: &[(&str, Expected)] = &[
                ("%a + %b", |a, b| Some(a.wrapping_add(b))),
                ("%a - %b", |a, b| Some(a.wrapping_sub(b))),
                ("%a * %b", |a, b| Some(a.wrapping_mul(b))),
                ("%a / %b", |a, b| a.checked_div(b)),
                ("%a % %b", |a, b| a.checked_rem(b)),
                ("(%a & %b) ^ (%a | 5T)", |a, b| Some((a & b) ^ (a | 5))),
                ("%a << %b", |a, b| Some(a.wrapping_shl(b as u32))),
                ("%a >> u8(%b)", |a, b| Some(a.wrapping_shr(b as u32))),
                ("(%a >> 64i32) + (%b << 3i32)", |a, b| Some((a >> 64).wrapping_add(b << 3))),
                ("u64(%a) << (%b & 63T)", |a, b| Some(((a as u64) << (b & 63)).into())),
                ("%a < %b", |a, b| Some((a < b).into())),
                ("%a <= %b", |a, b| Some((a <= b).into())),
                ("%a > %b", |a, b| Some((a > b).into())),
                ("%a >= %b", |a, b| Some((a >= b).into())),
                ("%a == %b", |a, b| Some((a == b).into())),
                ("%a != %b", |a, b| Some((a != b).into())),
                ("u1(%a)", |a, _| Some((a != 0).into())),
                ("T(i8(%a)) * T(u64(%b))", |a, b| Some((a as i8 as $ty).wrapping_mul((b as u64).into()))),
                ("T(i64(%a)) * T(i32(%b))", |a, b| Some((a as i64 as $ty).wrapping_mul(b as i32 as $ty))),
                ("T(i64(%a)) * T(-7i128)", |a, _| Some((a as i64 as $ty).wrapping_mul(-7i8 as $ty))),
                ("i128(i64(%a)) * -7i128", |a, _| Some((a as i64 as $ty).wrapping_mul(-7i8 as $ty))),
                ("%a + 0xffffffffffffffffT", |a, _| Some(a.wrapping_add(u64::MAX.into()))),
                ("%a ^ 0x70000000000000000000000000000001T", |a, _| Some(a ^ (7 << 124 | 1))),
                ("ite:T(u1(%a < %b), %a, %b)", |a, b| Some(a.min(b))),
                ("convert.T.f32:u32(%a)", |a, _| Some((a as f32).to_bits().into())),
                ("convert.f64.T:T(convert.T.f64:u64(%a >> 2i32))", |a, _| Some((a >> 2) as f64 as $ty)),
            ];
            for (term, expected) in cases {
                let text = format!("function f(%a: T, %b: T) {{\n%a = {term}\nreturn %a\n}}");
                let (code, mut random) = (tidied(&text.replace('T', stringify!($ty))), Rng::with_seed(128));
                for _ in 0..2000 {
                    let [a, b] = [(); 2].map(|()| number(&mut random));
                    let expected = expected(a as $ty, b as $ty).map(|result| result as u128);
                    assert_eq!(wide_result(&code, &[a, b]), expected, "{term} for {a:#x} and {b:#x}");
                }
            }
        }
    };
}

check_operators!(signed_wide_operators_agree_with_rust, i128);
check_operators!(unsigned_wide_operators_agree_with_rust, u128);

#[test]
fn branches_and_switches_see_both_halves() {
    let code = tidied(
        "function f(%a: i128) {\nbr %a, set, zero\nzero:\nreturn 0u128\nset:\n\
         switch %a, other [-2 to 1: near, 0x10000000000000000: far]\n\
         near:\nreturn 1u128\nfar:\nreturn 2u128\nother:\nreturn 3u128\n}",
    );
    for (argument, expected) in [(0, 0), (u128::MAX, 1), (1, 1), (1 << 64, 2), (1 << 64 | 1, 3), (u64::MAX.into(), 3)] {
        assert_eq!(wide_result(&code, &[argument]), Some(expected));
    }
}

#[test]
fn wide_values_pass_through_calls_and_memory() {
    const NUMBER: u128 = 0x0102_0304_0506_0708_090a_0b0c_0d0e_0f10;
    for (order, bytes) in [("little", NUMBER.to_le_bytes()), ("big", NUMBER.to_be_bytes())] {
        let code = tidied(&format!(
            "function f(%a: u128) {{\ntarget 32 {order}\nglobal @g\n%a = call @g(7u8, %a)\nstore %a, [@g]\n\
             %a = u128(@g)\n%a = load [u32(%a)]\nreturn u64(%a >> 32i32)\n}}"
        ));
        let (mut interpreter, mut memory) = (Interpreter::new(&code, &[1, 2]), Memory::new(&code));
        let Pause::Call(_, _, arguments) = interpreter.run(&mut memory) else { panic!("it does not call") };
        assert_eq!(Vec::from_iter(arguments.iter().map(|argument| argument.value)), [7, 1, 2]);
        interpreter.resume(&halves(&[NUMBER]));
        assert_eq!(returned(&mut interpreter, &mut memory), (NUMBER >> 32) as u64);
        assert!(memory.at(0x1000, 16).eq(bytes));
    }
}

#[test]
fn promoted_slots_keep_the_byte_order() {
    for (target, pointer, expected) in
        [("64 little", "u64", 0xaa33), ("32 little", "u32", 0xaa33), ("32 big", "u32", 0x22aa)]
    {
        let code = tidied(&format!(
            "function f() {{\ntarget {target}\nslot @s size 4\nvar %r: u16\nbegin @s\nstore 0x11223344u32, [@s]\n\
             store 0xaau8, [@s + 2{pointer}]\n%r = load [@s + 1{pointer}]\nreturn %r\n}}"
        ));
        assert!(!code.instructions.iter().any(|each| matches!(each.0, Instruction::Load(..))));
        assert_eq!(returned(&mut Interpreter::new(&code, &[]), &mut Memory::new(&code)), expected);
    }
}
