//! What decompilers print.

use crate::outline::{read, statements, understood};
use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::tree::Stmt;

const GHIDRA: &str = "undefined8 FUN_00101000(long param_1)";
const HEX_RAYS: &str = "__int64 __fastcall sub_1000(_DWORD *a1)";
const BINARY_NINJA: &str = "int64_t sub_1000(int32_t* arg1)";
const ANGR: &str = "long long sub_401000(unsigned int a0)";
const RETDEC: &str = "// Address range: 0x1000 - 0x1010\nint64_t f(int64_t a1)";
const REKO: &str = "word64 fn00401000(word32 edi, word32 & esiOut)";
const SNOWMAN: &str = "void* g1 = reinterpret_cast<void*>(0);\nint64_t fun_1000(void** rdi)";
const C: &str = "long f(int u, int s, int m, int *p)";

#[track_caller]
fn assert_reads(head: &str, cases: &[(&str, &str)]) {
    for (body, wanted) in cases {
        assert_eq!(statements(&format!("{head}\n{{\n{body}\n}}\n")), *wanted, "{body}");
    }
}

#[track_caller]
fn assert_values(head: &str, cases: &[(&str, i128)]) {
    for (expression, wanted) in cases {
        let text = format!("{head} {{ return {expression}; }}");
        let unit = read(&text);
        let function = understood(&unit, &text);
        let Stmt::Block(items) = function[function.body] else { panic!("a body is a block") };
        let Stmt::Return(Some(value)) = function[function[items][0]] else { panic!("it returns") };
        let found = function.constant(value, &unit.types).map(|(value, ty)| ty.number(value));
        assert_eq!(found, Some(*wanted), "{expression}");
    }
}

#[test]
fn each_decompiler_is_recognised() {
    use Dialect::*;
    let heads = [GHIDRA, HEX_RAYS, BINARY_NINJA, ANGR, RETDEC, REKO, SNOWMAN, self::C];
    assert_eq!(heads.map(Dialect::of), [Ghidra, HexRays, BinaryNinja, Angr, RetDec, Reko, Snowman, C]);
    assert_eq!(Dialect::of("#include <stdint.h>\nint32_t sub_add(int32_t arg1);"), C);
    assert_eq!(Dialect::of("#include \"a.h\"\nchar *mark = \"// Address range: 0x\"; int iVar1;"), C);
}

#[test]
fn valid_c_keeps_its_meaning() {
    let cases = [
        ("return m <u -1;", "m < (u - 1)"),
        ("return m *s * 2 + m /m - m *8 - 1;", "((((m * s) * 2) + (m / m)) - (m * 8)) - 1"),
        ("u>>= 1; s/= 2;", "u >>= 1; s /= 2"),
        ("g(u<s, m> *p);", "g(u < s, m > *p)"),
        ("g(); /* do not return */\n/* unreachable */\n// UNREACHABLE\n/* jump -> u */ h();", "g(); h()"),
        (
            "int operator = 1, CONCAT = 2, out = 3; return operator-(CONCAT) + out;",
            "int operator; int CONCAT; int out; (operator - CONCAT) + out",
        ),
        ("int byte = 1; trap(1); return *(p + byte);", "int byte; trap(1); *(p + byte)"),
    ];
    assert_reads(C, &cases);
    assert_reads("typedef int T; void g(int iVar1)", &[("T (v); return sizeof(T (*)(int));", "int v; 8ULL")]);
    assert_eq!(read("void processEntry(int n) { }").functions[0].name, "processEntry");
    assert_reads(
        &format!("int CONCAT11(int, int), JUMPOUT(int); {C}"),
        &[("JUMPOUT(CONCAT11(1, 2));", "JUMPOUT(CONCAT11(1, 2))")],
    );
    assert_reads(&format!("#include \"own.h\"\n{C}"), &[("uint v; return HIWORD(u);", "uint v; HIWORD(u)")]);
}

#[test]
fn types_have_each_decompilers_sizes_and_signs() {
    assert_values(
        GHIDRA,
        &[("sizeof(int8)", 8), ("(uint3)-1", 0xffffff), ("(undefined)-1", 255), ("sizeof(float10)", 16)],
    );
    assert_values(HEX_RAYS, &[("sizeof(int8)", 1), ("(_BOOL4)-1", -1), ("(_BOOL1)255", -1), ("(_WORD)-1", 0xffff)]);
    assert_values(
        REKO,
        &[
            ("(int8)255", -1),
            ("(word24)-1", 0xffffff),
            ("(ci16)0xFFFF", -1),
            ("sizeof(real32)", 4),
            ("sizeof(int32)", 4),
        ],
    );
    assert_values(RETDEC, &[("sizeof(float64_t)", 8), ("(int24_t)0xffffff", -1)]);
    assert_reads(C, &[("int8 v;", "int8 v")]);
}

#[test]
fn ghidra() {
    assert_values(
        GHIDRA,
        &[
            ("CONCAT31(0x1123456, 0x178)", 0x12345678),
            ("SUB41(0x1280, 0) < 0", 1),
            ("SUB41(0x1280, 0) == -0x80", 1),
            ("SUB41(0x1280, 0) < 5", 0),
            ("SEXT14(0x80)", -128),
            ("(2 ^^ 4) + 2 * (1 == 1 ^^ 0)", 2),
        ],
    );
    assert_reads(
        GHIDRA,
        &[
            ("/* WARNING: Subroutine does not return */\n a(b());\n a();", "a(b()) ends; a()"),
            (
                "// WARNING: Subroutine does not return\n (*(code *)param_1)();",
                "(*((code *)param_1))(); __builtin_unreachable() ends",
            ),
            ("halt_baddata();", "halt_baddata() ends"),
            ("return param_1._4_4_ < 0;", "(int)param_1._4_4_ < 0"),
            ("undefined1 v [16]; return v._12_4_ + SUB168(v, 8);", "unsigned char v[16]; v._12_4_ + SUB168(v, 8)"),
            (
                "stat local_98; stat(param_1); stat(param_1, (stat *)0);",
                "stat local_98; stat(param_1); stat(param_1, (stat *)0)",
            ),
            (
                "vector<int,std::allocator<int>_> *v; std::vector<int>::~vector(v);",
                "vector<int,std::allocator<int>_> *v; std::vector<int>::~vector(v)",
            ),
            ("std::operator<<(1, 2); operator.new(8);", "std::operator<<(1, 2); operator.new(8)"),
        ],
    );
    let unit = read("undefined1  [16] FUN_00101000(void) { }");
    assert_eq!(unit.types.spelling(unit.functions[0].returns), "unsigned char [16]");
}

#[test]
fn hex_rays() {
    assert_values(
        HEX_RAYS,
        &[
            ("__PAIR64__(1, -1)", 0x1ffffffff),
            ("__SPAIR32__(-1, 0)", -0x10000),
            ("__PAIR__((_BYTE)1, 2)", 0x102),
            ("__CFSHR__(2, 2)", 1),
        ],
    );
    assert_reads(
        HEX_RAYS,
        &[
            ("JUMPOUT(0x10LL); JUMPOUT(*a1, 0, 0x10);", "JUMPOUT(16LL) ends; JUMPOUT(*a1, 0, 16)"),
            ("*a1 = &A::`vftable'; operator delete[](a1);", "*a1 = &A::`vftable'; operator delete[](a1)"),
            ("`anonymous namespace'::g(::a1, 'a');", "`anonymous namespace'::g(a1, 97)"),
            ("__int128 v; return BYTE11(v);", "__int128 v; *((unsigned char *)&v + 11)"),
        ],
    );
    let traits =
        |register: &str| read(&format!("int __usercall g@<eax>(int a1@<{register}>) {{ }}")).functions[0].traits;
    assert_ne!(traits("esi"), traits("edx:eax"));
}

#[test]
fn binary_ninja() {
    assert_values(
        BINARY_NINJA,
        &[
            ("(int32_t)-8 u>> 1", 0x7ffffffc),
            ("(uint8_t)0xf0 s>> 4", -1),
            ("(uint8_t)0xf0 s< 1", 1),
            ("(int8_t)-1 u> 0xfe", 1),
            ("(int32_t)-2 u/ 2", 0x7fffffff),
            ("COMBINE((int32_t)1, (int32_t)-1)", 0x1ffffffff),
            ("TEST_BITD(1, 32)", 0),
        ],
    );
    assert_reads(
        BINARY_NINJA,
        &[
            ("if (arg1)\n /* jump -> *arg1 */\ng();", "arg1; JUMPOUT(*arg1) ends; g()"),
            ("if (arg1)\n /* nop */\ng();\n/* no return */", "arg1; g() ends"),
            ("if (arg1)\n g();\n/* no return */", "arg1; g(); __builtin_unreachable() ends"),
            ("❓ /* tailcall */\nreturn g.isra.0(0f);", "g.isra.0(0.0f)"),
            ("bool cond:0 = 1; if (cond:0) trap(6);", "_Bool cond:0; cond:0; trap(6) ends"),
            ("*arg1 u>>= 3;", "*arg1 = (unsigned int)((unsigned int)(unsigned int)*arg1 >> 3)"),
            ("g(arg1 + 8, (char*)arg1 + 8);", "g(+ in bytes or elements(arg1, 8), (char *)arg1 + 8)"),
        ],
    );
    for body in ["/* unimplemented  {fld st0} */;", "*arg1 = /* undefined */;"] {
        assert_eq!(read(&format!("{BINARY_NINJA} {{ {body} }}")).functions[0].obstacles.len(), 1, "{body}");
    }
    assert_eq!(statements("00001000  void f()\n\n00001000  {\n00001004      g();\n00001000  }\n"), "g()");
}

#[test]
fn angr() {
    assert_values(
        ANGR,
        &[
            ("(char)1 CONCAT (char)-1", 0x1ff),
            ("(0 CONCAT (int)-1) / 2", 0x7fffffff),
            ("(char)1 CONCAT (char)2 | (char)4", 0x106),
        ],
    );
    assert_reads(
        ANGR,
        &[
            ("if (a0)\n g(); /* do not return */\ng();", "a0; g() ends; g()"),
            ("return a0 CONCAT 1;", "CONCAT(a0, 1)"),
            ("::0x401030::g(); ::libc.so.0::g();", "g(); g()"),
        ],
    );
}

#[test]
fn retdec() {
    assert_reads(
        RETDEC,
        &[("g();\n// UNREACHABLE", "g() ends"), ("a1++;\n// UNREACHABLE", "a1++; __builtin_unreachable() ends")],
    );
}

#[test]
fn reko() {
    assert_values(
        REKO,
        &[
            ("(int32) -1 <u 0x01", 0),
            ("(int32) -2 >>u 0x01", 0x7fffffff),
            ("(word32) -1 *s64 (word32) 0x02", -2),
            ("(int32) -1 *u64 (int32) 0x02", 0x1fffffffe),
            ("(int32) 3 *32 -0x02", -6),
            ("SLICE(0x12345678, byte, 8)", 0x56),
            ("SEQ((byte) 1, (byte) 2, (word16) 3)", 0x01020003),
            ("CONVERT(0xFF, int8, int32)", -1),
        ],
    );
    assert_reads(
        REKO,
        &[("<anonymous> * p = null; g(out edi); esiOut = 0x01;", "<anonymous> *p; g(&edi); *esiOut = 1")],
    );
}

#[test]
fn snowman() {
    assert_values(
        SNOWMAN,
        &[("static_cast<int1_t>(2)", 0), ("static_cast<uint1_t>(3)", 1), ("reinterpret_cast<signed char>(0xff)", -1)],
    );
    assert_reads(
        SNOWMAN,
        &[
            ("*reinterpret_cast<int64_t*>(rdi)(1);", "(*((long *)rdi))(1)"),
            ("goto rdi; goto 0x10; goto addr_1_2; addr_1_2: ;", "JUMPOUT(rdi) ends; JUMPOUT(16) ends"),
            ("struct s0 { signed char[3] pad; int32_t f4; }; return sizeof(struct s0);", "8ULL"),
            ("return reinterpret_cast<int32_t>(1.0f);", "reinterpret_cast(1.0f)"),
        ],
    );
}

#[test]
fn statements_without_a_head_are_a_function() {
    assert_eq!(statements("int v = 1;\nif (x) { g(v); }\nreturn v;"), "int v; x; g(v); v");
    assert!(read("#pragma pack(1)\nint table[] = {1};").functions.is_empty());
}
