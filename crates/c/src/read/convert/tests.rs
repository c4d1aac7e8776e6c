use crate::syntax::Part;
use crate::{Settings, Source};
use fastrand::Rng;

fn expression(random: &mut Rng, depth: u32) -> String {
    let forms = [
        "v",
        "7",
        "0x1f",
        "g",
        "true",
        "(@)",
        "!@",
        "- @",
        "~@",
        "pbool(@)",
        "h(@, @)",
        "h()",
        "@ ? @ : @",
        "(v = @)",
        "(@, @)",
        "@ % @",
        "@ % @",
        "@ % @",
        "@ % @",
        "(uint)@",
        "CONCAT11(@, @)",
        "v++",
        "'a'",
        "(@ ?: @)",
        "g[@]",
    ];
    let operators = "|| && | ^ & == != < > <= >= << >> + - * / %".split(' ').collect::<Vec<_>>();
    let form =
        forms[random.usize(..if depth == 0 { 5 } else { forms.len() })].replace('%', operators[random.usize(..18)]);
    form.chars().map(|c| if c == '@' { expression(random, depth - 1) } else { c.into() }).collect()
}

fn statement(random: &mut Rng, depth: u32) -> String {
    let forms = [
        "@;",
        ";",
        "break;",
        "continue;",
        "return;",
        "return @;",
        "goto l;",
        "v = v = @;",
        "if (@) #",
        "if (@) # else #",
        "while (@)\n#",
        "do # while (@);",
        "for (;;) #",
        "for (int v = @; @; @) #",
        "for (@; ; @) #",
        "switch (@) #",
        "case 1: #",
        "case 2 ... 3:\n#",
        "default: #",
        "l: #",
        "{ # # }",
        "{ uint v = @, w; char c;\n# l: }",
        "{ l: int v; # }",
        "{ # else # }",
        "if (@ @) #",
    ];
    let form = forms[random.usize(..if depth == 0 { 8 } else { forms.len() })];
    let fill = |c| match c {
        '@' => expression(random, 3),
        '#' => statement(random, depth - 1),
        _ => c.into(),
    };
    form.chars().map(fill).collect()
}

#[test]
fn the_fast_path_reads_what_lang_c_reads() {
    let mut accepted = 0;
    for seed in 0..1500 {
        let text = format!("void f(int v) {{ {} }}", statement(&mut Rng::with_seed(seed), 3));
        let source = Source::new("f.c", &text, &Settings::default()).unwrap();
        let [fast, slow] = [true, false].map(|may_hurry| {
            let parsed = super::function(source.functions().next().unwrap(), seed % 2 == 0, may_hurry)?;
            let function = &parsed.function;
            let parts = function.parts().map(|part| {
                let (origin, children) = (function.origin(part), function.children(part).len());
                let (text, tokens) = match part {
                    Part::Expr(id) => (format!("{:?}", function[id]), origin.tokens.clone()),
                    Part::Stmt(id) => (format!("{:?}", function[id]), 0..0),
                };
                let without_ids = text.split("Id(").map(|piece| piece.trim_start_matches(char::is_numeric));
                (without_ids.collect::<String>(), children, origin.line, tokens)
            });
            Ok::<_, katdiff_core::Error>((parts.collect::<Vec<_>>(), parsed.locals.len()))
        });
        assert_eq!(fast, slow, "{text}");
        accepted += usize::from(fast.is_ok());
    }
    assert!((1000..1500).contains(&accepted), "{accepted}");
}
