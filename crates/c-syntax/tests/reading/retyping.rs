//! Types that are given afterwards must have the effect of declarations.

use crate::outline::{Outline, read, understood};
use katdiff_c_syntax::Unit;
use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::tree::{Expr, Function, Part};
use katdiff_c_syntax::types::{Length, Signature, Type, Types};
use katdiff_ir::Int;

type Maker = fn(&mut Types) -> Type;

fn function_of(types: &mut Types, returns: Type, parameters: Option<Vec<Type>>) -> Type {
    types.function(Signature { returns, parameters, is_variadic: false })
}

const DECLARATIONS: [(&str, Maker); 12] = [
    ("unsigned char G", |_| Type::of(Int::unsigned(8))),
    ("int G", |_| Type::INT),
    ("unsigned long G", |_| Type::of(Int::U64)),
    ("const volatile short G", |_| Type::of(Int::signed(16)).constant().volatile()),
    ("double G", |_| Type::DOUBLE),
    ("int *G", |types| types.pointer(Type::INT)),
    ("void *G", |types| types.pointer(Type::VOID)),
    ("int G[]", |types| types.array(Type::INT, Length::Absent)),
    ("double G[16]", |types| types.array(Type::DOUBLE, Length::Known(16))),
    ("double G(int)", |types| function_of(types, Type::DOUBLE, Some(vec![Type::INT]))),
    ("code G()", |types| {
        let code = types.opaque("code");
        function_of(types, code, None)
    }),
    ("code *G", |types| {
        let code = types.opaque("code");
        types.pointer(code)
    }),
];

fn described(unit: &Unit, function: &Function) -> String {
    let facts = function.exprs_in(Part::Stmt(function.body)).map(|id| {
        let field = if let Expr::Member(_, field) = function[id] { Some(&unit.types[field]) } else { None };
        let field = field.map(|field| (field.position, unit.types.spelling(field.owner)));
        (function.constant(id, &unit.types), function.macro_arguments(id), field)
    });
    let outline = Outline { unit, function, configuration: &|_| false }.whole();
    format!("{outline}{:?}\n{:?}", function.globals, facts.collect::<Vec<_>>())
}

#[track_caller]
fn check(head: &str, dialect: Dialect, statements: &[&str]) {
    for (statement, (declaration, make)) in statements.iter().flat_map(|each| DECLARATIONS.map(|own| (each, own))) {
        let text = format!("{head}\nlong f(int i, char *p) {{ {statement}; }}");
        let (mut unit, declared) = (read(&text), read(&format!("extern {declaration};\n{text}")));
        assert_eq!([unit.files.dialect, declared.files.dialect], [dialect; 2], "{text}");
        let original = understood(&unit, &text).clone();
        let retyped = original.retyped(&mut unit.types, &|name, types| (name == "G").then(|| make(types)));
        let wanted = described(&declared, understood(&declared, &text));
        assert_eq!(described(&unit, &retyped), wanted, "{declaration}: {statement}");
    }
}

#[test]
fn expressions_of_c_follow() {
    let statements = [
        "return G + i * -G - (p - G) + other",
        "G = G << 2; G += i; G++; return i, G",
        "return *G + G[i] + i[G] + *&G + !G",
        "return i ? G : 1L; return G ?: p; return i ? G : (void *)0",
        "return G(i) + (*G)(i) + other(G)",
        "return (sizeof G + 1) * sizeof(*G) + sizeof(G + 1)",
        "return ({ i++; G; }) + ({ G; i; })",
        "__typeof__(&G) q = &G; __auto_type r = G; return *q + r + (__typeof__(G + 1))i",
        "return G.first + G->second.third",
        "return __builtin_va_arg(G, int) + __builtin_clz(G)",
    ];
    check("", Dialect::C, &statements);
}

#[test]
fn the_idioms_of_decompilers_follow() {
    let ghidra = ["G._1_2_ = CONCAT44(G, i) + SUB41(G, 0)", "return NAN(G + 1) + ABS(G) + POPCOUNT(G)"];
    check("undefined4 FUN_00101000(undefined8 param_1);", Dialect::Ghidra, &ghidra);
    let ninja = ["return G u< 5", "i = G u>>= 1; G += 4; return G + 4", "return COMBINE(G, i) + G.b + (i s/ G)"];
    check("int64_t sub_401000(int64_t arg1) { int32_t var_c = data_404000; }", Dialect::BinaryNinja, &ninja);
    let reko = ["return SEQ(G, i) + SLICE(G, word16, 8) + CONVERT(G, int16, int32) + (G <u i)"];
    check("word32 fn00401000(word32 dwArg04, Eq_12 eax_3);", Dialect::Reko, &reko);
}

#[test]
fn members_of_a_record_are_found() {
    let text = "struct s { char a; union { short b; long c : 3; }; } v;\nlong f(void) { return G->a + G->c + G[1].b; }";
    let (mut unit, declared) = (read(text), read(&format!("struct s; extern struct s *G; {text}")));
    let (original, record) = (understood(&unit, text).clone(), unit.objects[0].variables[0].ty);
    let retyped = original.retyped(&mut unit.types, &|_, types| Some(types.pointer(record)));
    assert_eq!(described(&unit, &retyped), described(&declared, understood(&declared, text)));
}

#[test]
fn what_the_text_declares_stays() {
    let text = "extern char G; int f(void) { return G; }";
    let mut unit = read(text);
    let original = understood(&unit, text).clone();
    let retyped = original.retyped(&mut unit.types, &|_, _| Some(Type::DOUBLE));
    assert_eq!(described(&unit, &retyped), described(&unit, &original));
}
