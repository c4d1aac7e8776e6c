use katdiff_core::{Options, Side, Terms, check};

#[test]
fn syntax_errors_name_the_place_and_the_cause() {
    let cases = [
        ("", "1:1: expected a program, found the end of the file"),
        ("(seq p\n  (if b p))", "2:10: expected a program in the (if guard program program) of line 2, found `)`"),
        ("(seq p q", "1:9: expected `)` in the (seq program program...) of line 1, found the end of the file"),
        ("(while b p q)", "1:12: expected `)` in the (while guard program) of line 1, found `q`"),
        ("(set x y)", "1:8: expected an integer of at most 64 bits, found `y`"),
        ("1", "1:1: expected a program, found `1`"),
        ("p\0", "1:2: expected the end of the file"),
        ("(test (seq p))", "1:8: expected a guard (not, and, or, =)"),
        ("p q", "1:3: expected the end of the file"),
    ];
    for (text, expected) in cases {
        let message = Terms::new().parse(text).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{text:?}: {message}");
    }
}

#[test]
fn tokens_and_lines_do_not_depend_on_where_a_block_of_text_ends() {
    let parts =
        ["p", "(if b p q)\n", "; (no\n", "a_long_name\t", "été", "(set x -12)", "p\u{a0}q\n\n", "p234567 p2345678 "];
    let text = format!("(seq {}", parts.join(" ").repeat(5));
    for shift in 0..130 {
        let shifted = " ".repeat(shift) + &text;
        let by_character = format!("{text})").replace(' ', "\u{a0}");
        assert!(crate::decide(&format!("{shifted})"), &by_character, &Options::default()).verdict.is_equivalent());
        let error = Terms::new().parse(&format!("{shifted}\n  7{}", " p".repeat(50))).unwrap_err();
        assert_eq!((error.line, error.column), (22, 3));
    }
}

#[test]
fn ill_formed_programs_are_refused_with_their_line() {
    let cases = [
        ("(seq p\n(break))", "(break) is not inside a loop"),
        ("(unfold p\n(continue))", "(continue) is not inside a loop"),
        ("(seq (return)\n(goto a))", "undefined label `a`"),
        ("(seq (label a)\n(label a))", "duplicate label `a` (first on line 1)"),
    ];
    for (text, expected) in cases {
        let mut terms = Terms::new();
        let (good, bad) = (terms.parse("(label a)").unwrap(), terms.parse(text).unwrap());
        let error = check(&terms, good, bad, &Options::default()).unwrap_err();
        assert_eq!((error.side, error.line), (Some(Side::Right), 2));
        assert!(error.message.starts_with(expected), "{error}");
    }
}

#[test]
fn the_mark_is_optional_and_last() {
    let mark = |text| Terms::new().parse_pair(text).map(|pair| pair.mark);
    assert_eq!(mark("p q"), Ok(None));
    assert_eq!(mark("p q ; note\n(equiv 0)"), Ok(Some(false)));
    assert_eq!(mark("p\u{a0}été(equiv 1)"), Ok(Some(true)));
    assert!(mark("p q (equiv 2)").is_err() && mark("p q (equiv 1) r").is_err() && mark("p (equiv 1)").is_err());
}

#[test]
fn each_kind_of_name_has_its_own_space() {
    let outcome = crate::decide(
        "(seq (set a 1) (goto a) q (label a) (if (and a (= a 1)) a q))",
        "(if a a q)",
        &Options::default(),
    );
    assert!(outcome.verdict.is_equivalent());
}
