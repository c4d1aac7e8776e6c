//! What counts as a change, before anything is proved.

use katdiff_c_syntax::{Alone, Environment, Header, Include, Unit};
use katdiff_compare::Changes;

fn read(text: &str) -> Unit {
    Unit::read("f.c", text, &Alone).unwrap()
}

/// A system whose every header is `errno.h`.
struct Errno;

impl Environment for Errno {
    fn include(&self, _: Include) -> Option<Header> {
        Some(Header::system("errno.h".into(), "#define EINTR 4\n".into()))
    }
}

#[test]
fn whatever_may_matter_is_a_change() {
    for pair in katdiff_testkit::near_misses::pairs() {
        let units = pair.each_ref().map(|text| read(text));
        assert!(Changes::between(units.each_ref()).definitions.contains("f"), "{pair:?}");
    }
}

#[test]
fn layout_and_comments_are_no_change() {
    let units = [
        "struct s{int a;};int f(struct s*p){return p->a+__LINE__;}",
        "struct s { int a; }; /* c */\n\nint f(struct s *p)\n{ return p->a + __LINE__; }",
    ];
    let changes = Changes::between(units.map(read).each_ref());
    assert!(changes.declarations.is_empty() && changes.definitions.is_empty());
}

#[test]
fn a_header_that_answers_a_condition_is_a_change() {
    let units = ["", "#include <errno.h>"].map(|include| {
        let text = format!("{include}\nvoid f(void) {{\n#ifdef EINTR\ng();\n#endif\n}}");
        Unit::read("f.c", &text, &Errno).unwrap()
    });
    assert!(Changes::between(units.each_ref()).edited.contains("f"));
}
