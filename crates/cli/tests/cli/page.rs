use crate::Desk;
use serde_json::{Value, json};

const HOSTILE: &str = "</script><img src=x onerror=\"document.title='hit'\"><!-- &amp;";

const HELP: &str = r##"
const all = (selector) => [...document.querySelectorAll(selector)];
const shown = () => all("#rows tr:not([hidden])");
const lit = () => all(".side").map((side) => side.querySelector(".reached")?.dataset.line);"##;

/// Leaves what was seen as the text of the body.
const SHOW: &str = r#"
document.body.textContent = "SEEN" + encodeURIComponent(JSON.stringify(seen)).replaceAll("%", " ") + "SEEN";"#;

const VISIT: &str = r##"
const seen = { rows: shown().length, parting: lit() };
all("#back")[0].click();
seen.before = lit();
all("#next")[0].click();
seen.again = lit();
seen.comment = all(".code div")[1].textContent;
all("#filters button").find((button) => button.textContent.startsWith("unknown")).click();
seen.filtered = shown().length;
shown()[0].click();
seen.detail = all("#detail")[0].textContent;
seen.injected = all("img").length + Number(document.title === "hit");"##;

fn report() -> Desk {
    let same: String = (0..1498).map(|index| format!("void f{index}(void) {{ pact({index}); }}\n")).collect();
    let side = |gap: &str, last: u32| {
        format!(
            "void g(void) {{\n/* {HOSTILE} */\n{gap}pact(1);\npact({last});\n}}\nvoid h(void) {{ helper(); }}\n{same}"
        )
    };
    let desk = Desk::with(&[("<b>.c", &side("", 2)), ("b.c", &side("\n\n", 3))]);
    desk.expect(1, "katdiff check '<b>.c' b.c --html page.html");
    desk
}

#[test]
fn the_page_loads_nothing_and_holds_no_markup_of_the_users() {
    let page = report().read("page.html");
    assert!(page.contains("default-src 'none'") && page.contains("onerror"));
    assert!(["<img", "<b>", "http://", "https://"].iter().all(|part| !page.contains(part)));
}

/// Runs a script in the page, and returns its `seen`.
fn visit(desk: &Desk, script: &str) -> Value {
    desk.write(
        "page.html",
        desk.read("page.html").replace("</body>", &format!("<script>{HELP}{script}{SHOW}</script></body>")),
    );
    let dump = desk.expect(
        0,
        "TMPDIR=/tmp chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
         --disable-component-update --disable-sync --user-data-dir=profile $([ $EUID = 0 ] && echo --no-sandbox) \
         --dump-dom page.html",
    );
    let mut pieces = dump.output.split("SEEN").nth(1).unwrap().split(' ');
    let start = pieces.next().unwrap().to_owned();
    let decoded = pieces.fold(start, |all, piece| {
        format!("{all}{}{}", char::from(u8::from_str_radix(&piece[..2], 16).unwrap()), &piece[2..])
    });
    serde_json::from_str(&decoded).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_works_in_a_browser() {
    let expected = json!({
        "rows": 1500,
        "parting": ["4", "6"],
        "before": ["3", "5"],
        "again": ["4", "6"],
        "comment": format!("/* {HOSTILE} */"),
        "filtered": 1,
        "detail": "<b>.c:6: the call of `helper` has no model",
        "injected": 0,
    });
    assert_eq!(visit(&report(), VISIT), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_every_place_with_its_values() {
    let text = |mask, last| {
        format!(
            "#include \"x.h\"\nvoid f(int n) {{\n  int m = n & {mask};\n  if (n == 259)\n    say(m);\n  else\n    put(\"<img>\", {last});\n}}\n"
        )
    };
    let header = "void put(const char *, int);\nvoid say(int);\n";
    let desk = Desk::with(&[("a.c", &text(255, 1)), ("b.c", &text(511, 2)), ("x.h", header)]);
    desk.expect(1, "katdiff check a.c b.c --html page.html");
    let script = r##"
        const places = all("#places button");
        places.find((place) => place.textContent.includes("`say`")).click();
        const texts = (selector) => all(selector).map((each) => each.textContent);
        const seen = { places: places.length, parting: lit(), inputs: texts("#inputs code") };
        seen.values = texts("[data-line='3'] .value");
        seen.strings = texts(".string");
        seen.injected = all("img").length;"##;
    let expected = json!({
        "places": 2,
        "parting": ["5", "5"],
        "inputs": ["n = 259"],
        "values": ["m = 3", "m = 259"],
        "strings": ["\"<img>\"", "\"<img>\""],
        "injected": 0,
    });
    assert_eq!(visit(&desk, script), expected);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_the_edit_beside_its_verdict() {
    let text = |value| format!("void put(const char *, int);\nvoid f(int n) {{\n  put(\"<img>\", {value});\n}}\n");
    let desk = Desk::with(&[("a.c", &text("n + n")), ("b.c", &format!("\n{}", text("2 * n")))]);
    desk.expect(0, "katdiff check a.c b.c --html page.html");
    let script = r##"
        shown()[0].click();
        const seen = all("#edit[open]:not([hidden]) [data-line]").map((row) => row.dataset.line + row.textContent);"##;
    let lines = ["3  void f(int n) {", "3-   put(\"<img>\", n + n);", "4+   put(\"<img>\", 2 * n);", "5  }"];
    assert_eq!(visit(&desk, script), json!(lines));
}
