//! Holds the types of each target against clang, which needs none of the target's headers or libraries for that.

use katdiff_c_syntax::target::DataModel;
use katdiff_c_syntax::tree::Stmt;
use katdiff_c_syntax::types::Position;
use katdiff_c_syntax::{Environment, Header, Include, Unit};
use std::process::Command;

/// Each is a triple and flags.
const TARGETS: [&str; 40] = [
    "x86_64-linux-gnu",
    "x86_64-linux-gnu -m32",
    "x86_64-linux-gnu -mx32",
    "x86_64-linux-gnu -funsigned-char -fshort-enums -fshort-wchar -mlong-double-64",
    "x86_64-linux-gnu -fpack-struct",
    "x86_64-linux-gnu -mms-bitfields",
    "x86_64-apple-darwin",
    "x86_64-pc-windows-msvc",
    "x86_64-pc-windows-msvc -fpack-struct=2",
    "x86_64-w64-mingw32",
    "x86_64-w64-mingw32 -mno-ms-bitfields",
    "x86_64-unknown-openbsd",
    "i686-linux-gnu",
    "i686-linux-gnu -malign-double -mlong-double-128",
    "i686-linux-gnu -fpack-struct=2 -mlong-double-128",
    "i686-linux-android",
    "i686-pc-windows-msvc",
    "i686-w64-mingw32",
    "thumbv7m-none-eabi",
    "thumbv7m-none-eabi -fshort-enums -fsigned-char",
    "thumbv7m-none-eabi -mbig-endian -fpack-struct=4",
    "arm-linux-gnueabihf",
    "armeb-linux-gnueabi",
    "aarch64-linux-gnu",
    "aarch64_be-linux-gnu",
    "aarch64-none-elf",
    "aarch64-unknown-netbsd",
    "aarch64-pc-windows-msvc",
    "arm64-apple-darwin",
    "powerpc-linux-gnu",
    "powerpc64-linux-gnu",
    "powerpc64le-linux-musl",
    "powerpc64-unknown-freebsd",
    "mips-linux-gnu",
    "mips64el-linux-gnuabi64",
    "riscv32-unknown-elf",
    "riscv64-linux-gnu",
    "s390x-linux-gnu",
    "loongarch64-linux-gnu",
    "wasm32-wasi",
];

#[rustfmt::skip]
const INTEGERS: [&str; 20] = [
    "_Bool", "char", "signed char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long",
    "unsigned long", "long long", "unsigned long long", "size_t", "ptrdiff_t", "wchar_t", "int64_t", "uint32_t",
    "enum small", "enum negative", "enum wide",
];

const HEAD: &str = "#include <limits.h>\n#include <stdarg.h>\n#include <stdbool.h>\n#include <stddef.h>\n\
    #include <stdint.h>\nenum small { A = 200 }; enum negative { B = -200 }; enum wide { C = 70000 };\n";

/// A target whose compiler is not at hand.
struct Cross(&'static str);

impl Environment for Cross {
    fn include(&self, _: Include) -> Option<Header> {
        None
    }

    fn target(&self) -> Option<String> {
        self.0.split(' ').next().map(String::from)
    }

    fn target_flags(&self) -> Vec<String> {
        self.0.split(' ').skip(1).map(String::from).collect()
    }
}

impl Cross {
    fn read(&self, text: &str) -> Unit {
        let unit = Unit::read("f.c", text, self).unwrap();
        assert!(unit.faults.is_empty(), "{}: {:?}", self.0, unit.faults);
        unit
    }

    fn clang(&self, arguments: &[&str], text: &str) -> String {
        let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
        std::fs::write(&file, text).unwrap();
        let mut command = Command::new("clang-19");
        command.args(format!("--target={} -ffreestanding -nostdlibinc -w", self.0).split(' '));
        let output = command.args(arguments).arg(file.path()).output().expect("clang-19 is installed");
        assert!(output.status.success(), "{}: {}", self.0, String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

/// Goes on after a failure, so that one run shows every target that is wrong.
fn on_each_target(check: fn(Cross, &mut fastrand::Rng)) {
    let fails = |&(seed, target): &(u64, &'static str)| {
        std::panic::catch_unwind(|| check(Cross(target), &mut fastrand::Rng::with_seed(seed))).is_err()
    };
    assert_eq!(Vec::from_iter((0..).zip(TARGETS).filter(fails)), []);
}

fn expressions(random: &mut fastrand::Rng) -> Vec<String> {
    let others = ["float", "double", "long double", "void *", "intptr_t", "uintmax_t", "_Atomic long long"];
    let sizes = INTEGERS
        .iter()
        .chain(&others)
        .flat_map(|ty| ["sizeof", "_Alignof", "__alignof__"].map(|of| format!("{of}({ty})")));
    let constants = "2147483648 0x80000000 4294967296 0xffffffffL 4294967295L 1UL 1LL '\\xff' L'\\xffff' sizeof(L\"ab\") \
        sizeof(1.0L+1) sizeof(va_list) CHAR_MIN CHAR_MAX LONG_MIN LONG_MAX ULONG_MAX LLONG_MIN UINT_MAX USHRT_MAX SIZE_MAX PTRDIFF_MIN \
        INT64_MIN UINT64_MAX UINT32_MAX INT8_MIN UINT64_C(1) UINT32_C(1) true __SIZEOF_LONG__ \
        __BYTE_ORDER__ sizeof((char*)0-(char*)0) sizeof(__builtin_expect(1,1)) (size_t)(char*)-1 B";
    let mut all: Vec<String> = sizes.chain(constants.split_whitespace().map(String::from)).collect();
    let mut operand = || {
        let value = random.choice(["-1", "1", "200", "-40000", "0x80000001", "0x123456789a"]).unwrap();
        format!("({}){value}", random.choice(INTEGERS).unwrap())
    };
    for operator in ["|", "<", "/", "^ 0 ? 0 :"].repeat(40) {
        all.push(format!("{} {operator} ({} | 2)", operand(), operand()));
    }
    all
}

#[test]
#[ignore = "needs clang-19"]
fn constants_and_conversions_have_clangs_types_and_values() {
    on_each_target(|target, random| {
        let mut all = expressions(random);
        if target.read(HEAD).types.model().target.pointer_bits == 64 {
            all.extend(["sizeof((__int128)1 + 1ULL)", "_Alignof(__uint128_t)"].map(String::from));
        }
        let objects = all.iter().enumerate().map(|(index, each)| format!("long long v{index} = {each};\n"));
        let unit = target.read(&format!("{HEAD}{}", objects.collect::<String>()));
        assert_eq!(unit.objects.len(), all.len());
        let facts = unit.objects.iter().zip(&all).map(|(object, text)| {
            let Stmt::Declare(_, Some(id)) = object[object.body] else { panic!("{text} has no value") };
            let (value, _) = object.constant(id, &unit.types).unwrap_or_else(|| panic!("{}: {text}", target.0));
            let ty = unit.types.spelling(object.ty(id).promoted());
            let fact =
                format!("(unsigned long long)({text}) == {value}ULL && _Generic(+({text}), {ty}: 1, default: 0)");
            format!("_Static_assert({fact}, \"\");\n")
        });
        target.clang(&["-fsyntax-only"], &format!("{HEAD}{}", facts.collect::<String>()));
        let model = unit.types.model();
        assert!(model.is_described_by(&target.clang(&["-dM", "-E"], "")), "{}", target.0);
    });
}

fn records(random: &mut fastrand::Rng, count: usize) -> String {
    let integers = [("char", 8), ("short", 16), ("unsigned", 32), ("long", 32), ("long long", 64), ("_Bool", 1)];
    let others = ["long double", "float", "double", "void *", "wchar_t", "enum small", "va_list"];
    let rarely = |random: &mut fastrand::Rng, choices: &[&'static str]| *choices.get(random.usize(..12)).unwrap_or(&"");
    let attributes = [" __attribute__((packed))", " __attribute__((aligned(8)))", " __attribute__((aligned))"];
    let mut text = String::from(HEAD);
    for record in 0..count {
        let (pack, keyword) = (rarely(random, &["1", "2", "4"]), random.choice(["struct", "struct", "union"]).unwrap());
        text += &format!("#pragma pack({pack})\ntypedef {keyword} r{record} {{");
        for member in 0..random.usize(1..7) {
            let ((int, bits), attribute) = (random.choice(integers).unwrap(), rarely(random, &attributes));
            text += &match random.usize(..10) {
                0 if record > 0 => format!("r{} m{member}", random.usize(..record)),
                1 => format!("{int} : {}", random.usize(..=bits)),
                2 => format!("{int} : 0"),
                // gcc and clang disagree on some bit-fields that ask for an alignment.
                3..7 => format!("{int} m{member} : {}{}", random.usize(1..=bits), rarely(random, &attributes[..1])),
                7 => format!("{} m{member}{attribute}", random.choice(others).unwrap()),
                _ => format!("{int} m{member}[{}]{attribute}", random.usize(1..4)),
            };
            text += "; ";
        }
        text += &format!("}}{} r{record};\nr{record} v{record}[sizeof(r{record}) > 0];\n", rarely(random, &attributes));
    }
    text
}

/// The numbers after a label in one record's dump.
fn numbers(dump: &str, label: &str) -> Vec<u64> {
    let line = dump.split_once(label).unwrap().1.lines().next().unwrap();
    line.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
}

#[test]
#[ignore = "needs clang-19"]
fn random_records_are_laid_out_as_by_clang() {
    const COUNT: usize = 300;
    on_each_target(|target, random| {
        let text = records(random, COUNT);
        let (unit, dumps) =
            (target.read(&text), target.clang(&["-fsyntax-only", "-Xclang", "-fdump-record-layouts-simple"], &text));
        let (types, mut known) = (&unit.types, 0);
        for (index, object) in unit.objects.iter().enumerate() {
            let ty = types.target(object.variables[0].ty).unwrap();
            let dump = dumps.split_once(&format!("Type: {}\n", types.spelling(ty))).unwrap().1;
            let lines = text.lines().skip(HEAD.lines().count() + 3 * index).take(2);
            let context = format!("{}: {}", target.0, lines.collect::<Vec<_>>().join(" "));
            for (&field, wanted) in types[types.record(ty).unwrap()].fields.iter().zip(numbers(dump, "FieldOffsets:")) {
                match types[field].position {
                    Position::Bytes(offset) => assert_eq!(8 * offset, wanted, "{context}"),
                    Position::Bits(first, 1..) => assert_eq!(first, wanted, "{context}"),
                    _ => {}
                }
            }
            let Some((size, alignment)) = types.layout(ty) else { continue };
            assert_eq!(
                [8 * size, 8 * alignment],
                [" Size:", " Alignment:"].map(|label| numbers(dump, label)[0]),
                "{context}"
            );
            known += 1;
        }
        // A layout on which the target's compilers disagree is left unknown.
        let has_disputes = ["msvc", "mingw", "-mms-", "-fpack"].iter().any(|part| target.0.contains(part));
        assert!(known >= if has_disputes { COUNT / 3 } else { COUNT }, "{}: {known}", target.0);
    });
}

#[test]
fn the_target_decides_its_own_macros_and_no_others() {
    let text = "#include <stdint.h>\n#if defined _WIN32 || defined __LP64__ || UINTPTR_MAX > 0xffffffff\nint never;\n\
        #elif __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ && defined __arm__\nint always;\n#endif\n\
        #ifdef __ARM_FP\nint perhaps;\n#endif\n";
    let unit = Cross("armeb-none-eabi").read(text);
    let found = unit.objects.iter().map(|each| (&*each.name, each.when == katdiff_c_syntax::PresenceCondition::ALWAYS));
    assert_eq!(found.collect::<Vec<_>>(), [("always", true), ("perhaps", false)]);
}

#[test]
fn a_target_without_a_model_gives_no_function_one() {
    for target in ["avr", "msp430-elf", "x86_64-plan9", "arm-linux-gnu", "mips64-linux-gnu -mabi=n32"].map(Cross) {
        let cause = DataModel::of(&target.target().unwrap(), &target.target_flags()).unwrap_err();
        let unit =
            target.read("#ifdef __x86_64__\nint f(void) { return 1; }\n#else\nint g(void) { return 2; }\n#endif");
        assert_eq!(Vec::from_iter(unit.functions.iter().map(|each| &each.obstacles[0].1.message)), [&cause; 2]);
    }
}

#[test]
fn an_edit_that_exchanges_lookalike_types_gets_a_note() {
    let cases = [
        ("long long f(int a) { return (@)a * a; }", ["long long", "long"], Some("i686")),
        ("uint64_t f(unsigned a) { return a * @; }", ["1000ULL", "1000UL"], Some("i686")),
        ("uint64_t f(size_t a) { return @a * a; }", ["(uint64_t)", ""], Some("i686")),
        ("int f(int a) { @ b = a; return b * b; }", ["size_t", "unsigned long"], Some("windows")),
        (
            "typedef @ t; struct s { t m; }; int f(struct s *p) { return p->m < 0; }",
            ["int8_t", "char"],
            Some("aarch64"),
        ),
        ("typedef long t; int f(int a) { return (@)a * a > 0; }", ["t", "int64_t"], Some("i686")),
        ("typedef long t; int f(int a) { return (@)a * a > 0; }", ["t", "long"], None),
        ("int64_t f(int a) { return (@)a * a; }", ["long long", "int64_t"], None),
        ("uint64_t f(char *p) { @ return *p; }", ["", "size_t n; char *q; long m;"], None),
    ];
    for (text, fillings, target) in cases {
        let texts = fillings.map(|each| text.replace('@', each));
        let units = texts.each_ref().map(|text| crate::outline::read(text));
        let note = katdiff_c_syntax::target_notes(units.each_ref()).remove("f");
        assert_eq!(
            note.as_ref().map(|note| target.is_some_and(|target| note.contains(target))),
            target.map(|_| true),
            "{texts:?}"
        );
        let named = texts.each_ref().map(|text| Cross("x86_64-linux-gnu").read(text));
        assert!(katdiff_c_syntax::target_notes(named.each_ref()).is_empty());
    }
}
