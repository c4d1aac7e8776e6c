use crate::Desk;
use serde_json::{Value, json};

const HOSTILE: &str = "</script><img src=x onerror=\"document.title='hit'\"><!-- &amp;";

/// Clicks through the page, and leaves what it saw as the text of the body.
const VISIT: &str = r##"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const shown = () => all("#rows tr:not([hidden])");
const lit = () => all(".side").map((side) => side.querySelector(".reached")?.dataset.line);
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
seen.injected = all("img").length + Number(document.title === "hit");
document.body.textContent = "SEEN" + encodeURIComponent(JSON.stringify(seen)).replaceAll("%", " ") + "SEEN";
</script>"##;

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

#[test]
#[ignore = "needs Chromium"]
fn the_page_works_in_a_browser() {
    let desk = report();
    desk.write("page.html", desk.read("page.html").replace("</body>", &format!("{VISIT}</body>")));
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
    assert_eq!(serde_json::from_str::<Value>(&decoded).unwrap(), expected);
}
