//! Names that a header which was not found would explain.

use crate::outline::{read, statements};
use katdiff_c_syntax::Role;

#[test]
fn undeclared_names_are_told_by_where_they_stand() {
    for (body, wanted) in [
        ("item_t *p, q; STACK_OF(T) *s;", "item_t *p; item_t q; STACK_OF(T) *s"),
        ("#ifdef A\nint v;\n#else\nDWORD v;\n#endif", "int v; DWORD v"),
        ("return (char FAR)n;", "(char FAR)n"),
        ("return (item *)n;", "(item *)n"),
        ("EACH(n) g();", "`EACH(n)`; `next of EACH(n)`; g()"),
        ("Py_BEGIN_ALLOW_THREADS\nn = 1;", "`Py_BEGIN_ALLOW_THREADS`; n = 1"),
        ("Py_BEGIN_ALLOW_THREADS\ng(n);", "`Py_BEGIN_ALLOW_THREADS`; g(n)"),
        ("IGNORE g(n);", "`IGNORE g(n);`"),
        ("row(*n)[0] = 1;", "row(*n)[0] = 1"),
        ("item a; item(n);", "item a; item(n)"),
        ("g(\"%\" FORMAT);", "g(\"%\" FORMAT)"),
    ] {
        assert_eq!(statements(&format!("#include \"a.h\"\nint f(int n) {{\n{body}\n}}")), wanted);
    }
    assert_eq!(read("#include \"a.h\"\nint f(int n) { RETURN n; }").functions[0].obstacles.len(), 1);
}

#[test]
fn macros_may_stand_anywhere_in_a_declaration() {
    for declaration in [
        "API __attribute__((malloc)) void *f(void); API void g(void);",
        "API int CALL f(void);",
        "API size_t CALL f(void);",
        "API result CALL f(void);",
        "typedef long size; API size __declspec(dllexport) g(void); API size CALL f(void);",
        "typedef RESULT (CALL *f)(void);",
        "const char f[] hidden = \"a\";",
        "int f(int ([4]), int (*[4])(int));",
        "item g; int f(item (visit(void *)));",
    ] {
        let unit = read(&format!("#include \"a.h\"\n{declaration}"));
        assert!(unit.items[1..].iter().all(|item| item.role != Role::Unexplained), "{declaration}");
        assert!(
            unit.items.iter().flat_map(|item| &item.declares).any(|&name| unit.words.text(name) == "f"),
            "{declaration}"
        );
    }
}

#[test]
fn attributes_that_vary_do_not_multiply_a_function() {
    let unit = read(
        "#ifdef A\n#define API __attribute__((visibility(\"hidden\")))\n#else\n#define API\n#endif\nAPI int f(void) { return f(); }",
    );
    assert_eq!((unit.functions.len(), unit.functions[0].globals.len()), (1, 1));
}
