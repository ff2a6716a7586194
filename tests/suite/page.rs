//! The HTML report, in headless Chromium.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Folder, Output, tool};

const HELPERS: &str = "const all = (selector) => [...document.querySelectorAll(selector)];
    const press = (key) => document.dispatchEvent(new KeyboardEvent('keydown', { key }));
    const text = (id) => document.getElementById(id).textContent;
    const click = (node) => node.dispatchEvent(new MouseEvent('click'));";

/// Opens `page.html` at `fragment`, runs the body of a function there, and gives its result.
fn in_browser(folder: &Folder, fragment: &str, script: &str) -> Option<Value> {
    let chromium = tool("KLTSYM_CHROMIUM", "chromium", "testing the HTML report")?;
    let probe = format!(
        "<script>{{ {HELPERS} document.body.dataset.result = encodeURIComponent(JSON.stringify((() => {{ {script} }})())); }}</script>"
    );
    folder.write("probe.html", folder.read("page.html") + &probe);
    let mut command = Command::new(chromium);
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    command.args(["--disable-component-update", "--disable-sync", "--window-size=1300,800", "--dump-dom"]);
    // Chromium refuses to start as root with its sandbox.
    #[cfg(unix)]
    command.args(
        (std::os::unix::fs::MetadataExt::uid(&folder.path("probe.html").metadata().unwrap()) == 0)
            .then_some("--no-sandbox"),
    );
    command
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .arg(format!("file://{}#{fragment}", folder.path("probe.html").display()));
    let dom = Output::of(command.output().unwrap()).exits(0).stdout;
    let encoded = dom.split("data-result=\"").nth(1).expect("the scripts ran to their end").split('"').next().unwrap();
    let mut pieces = encoded.split('%');
    let mut bytes = pieces.next().unwrap().as_bytes().to_vec();
    pieces.for_each(|piece| {
        bytes.extend([u8::from_str_radix(&piece[..2], 16).unwrap()].into_iter().chain(piece[2..].bytes()))
    });
    Some(serde_json::from_slice(&bytes).unwrap())
}

#[test]
fn the_page_holds_the_verdicts_and_asks_for_nothing() {
    let folder = Folder::with_example("trains");
    folder.run("verify model.pa --html page.html").exits(0);
    let page = folder.read("page.html").replace("http://www.w3.org/2000/svg", "");
    assert!(page.contains("<th scope=\"row\">nobody_starves</th><td class=\"verdict\">false</td>"));
    assert!(
        !["http:", "https:", " src=", " href=", "url(", "@import"].iter().any(|reference| page.contains(reference))
    );
}

#[test]
fn stepping_by_keyboard_and_mouse_shows_what_changes() {
    let folder = Folder::with_example("cluedo");
    folder.run("verify model.pa --html page.html").exits(0);
    let script = "const lanes = all('.heads text').map((node) => node.textContent), loopsBefore = all('.loop').length;
        for (let step = 0; step < 6; step++) press('ArrowRight');
        press('ArrowLeft');
        const dealt = [text('step'), all('#grid .changed').map((cell) => cell.title)];
        click(all('.row')[3]);
        const forgotten = all('#grid .changed.open').map((cell) => cell.title), rows = all('#grid tbody tr').length;
        click(all('[data-check]')[1]);
        press('End');
        const end = Number(document.getElementById('slider').value);
        click(document.getElementById('next'));
        const wraps = Number(document.getElementById('slider').value) < end && text('position').endsWith('in the loop');
        return { lanes, dealt, forgotten, rows, loops: [loopsBefore, all('.loop').length], wraps };";
    let Some(seen) = in_browser(&folder, "", script) else { return };
    let dealt = json!(["5. Black tells 0 on deal: p[0,3] & p[0,4]", ["0: p[0,3] is true", "0: p[0,4] is true"]]);
    let lanes = ["Black", "0", "1", "2"];
    assert_eq!(
        seen,
        json!({"lanes": lanes, "dealt": dealt, "forgotten": ["0: p[0,3] is unknown"], "rows": 8, "loops": [0, 1], "wraps": true})
    );
}

#[test]
fn a_thousand_steps_and_150_propositions_show_in_light_and_dark() {
    let folder = Folder::with_model(
        "prop p[0..149]; process P(n) = if n < 500 then set(p[n % 150], 1) . m!(B, p[n % 150]) . P(n + 1);
         process Q = m?(_, _) . Q; agent A = P(0); agent B = Q; check ends: EF deadlock;",
    );
    folder.run("verify model.pa --html page.html").exits(0);
    let script = "const paper = () => getComputedStyle(document.body).backgroundColor, dark = paper();
        click(document.getElementById('theme'));
        const row = all('.current')[0].getBoundingClientRect(), view = document.getElementById('diagram').getBoundingClientRect();
        return [text('position'), all('.row').length, all('#grid .yes').length, row.top >= view.top && row.bottom <= view.bottom, dark, paper()];";
    let Some(seen) = in_browser(&folder, "step=1000&theme=dark", script) else { return };
    assert_eq!(seen, json!(["step 1000 of 1000", 1001, 450, true, "rgb(23, 25, 29)", "rgb(253, 252, 248)"]));
}

#[test]
fn the_models_text_stays_text() {
    let (folder, name) = (Folder::new(), "<img src=x>&@@data@@.pa");
    let formula = "<constructor> /* </script><!-- <script>document.title = 'run'</script> */ true";
    folder.write(name, "prop __proto__; init true; agent toString = constructor . 0; // </script>");
    folder.run_with(&["verify", name, "--formula", formula, "--html", "page.html"]).exits(0);
    let script = "return [all('h1')[0].textContent, all('#verdicts th')[0].textContent, all('img').length, all('script').length, all('#grid td.cell').length];";
    let Some(seen) = in_browser(&folder, "", script) else { return };
    assert_eq!(seen, json!([name, formula, 0, 3, 2]));
}

#[test]
fn a_noncharacter_does_not_reach_the_page() {
    let folder = Folder::with_model("agent A = a . 0;");
    folder
        .run_with(&["verify", "model.pa", "--formula", "<a> /* \u{ffff}\u{fdd0} */ true", "--html", "page.html"])
        .exits(0);
    assert!(!folder.read("page.html").contains(['\u{ffff}', '\u{fdd0}']));
}

#[test]
fn large_values_are_exact_and_a_deadlock_says_which_step_it_follows() {
    let folder = Folder::with_model(
        "var x in {9007199254740992, 9007199254740993}; init x == 9007199254740993;
         agent A = a . b . 0; check c: EF deadlock;",
    );
    folder.run("verify model.pa --html page.html").exits(0);
    let Some(seen) = in_browser(&folder, "", "return [all('#grid td.yes')[0].textContent, text('closing')];") else {
        return;
    };
    assert_eq!(seen, json!(["9007199254740993", "after step 2, deadlock: no step is possible"]));
}
