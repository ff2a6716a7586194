//! SMCDEL's format: random puzzles against a literal evaluator, and what is refused.

use std::rc::Rc;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::Folder;

const VARIABLES: [u32; 4] = [1, 2, 5, 7];
const AGENTS: [&str; 3] = ["a", "bob", "c3"];

/// States are bit sets. An announcement to a group adds a bit that records it.
#[derive(Clone)]
struct Structure {
    states: Vec<u32>,
    observes: [u32; 3],
    free_bit: u32,
}

type Evaluator = Rc<dyn Fn(&Structure, u32) -> bool>;

/// A formula's text, which needs no brackets, and its meaning.
type Formula = (String, Evaluator);

fn formula_of(text: String, meaning: impl Fn(&Structure, u32) -> bool + 'static) -> Formula {
    (text, Rc::new(meaning))
}

fn boolean(rng: &mut Rng, mut part: impl FnMut(&mut Rng) -> Formula) -> Formula {
    let [(a, first), (b, second), (c, third)] = [part(rng), part(rng), part(rng)];
    type Combine = fn([bool; 3]) -> bool;
    let shapes: [(String, Combine); 7] = [
        (format!("~{a}"), |[a, _, _]| !a),
        (format!("({a} | {b} & {c})"), |[a, b, c]| (a || b) && c),
        (format!("({a} -> {b} -> {c})"), |[a, b, c]| a && !b || c),
        (format!("({a} iff {b} | {c})"), |[a, b, c]| a == (b || c)),
        (format!("OR({a}, AND({b}, {c}))"), |[a, b, c]| a || b && c),
        (format!("XOR({a}, {b}, {c})"), |[a, b, c]| a ^ b ^ c),
        (format!("ONEOF({a}, {b}, {c})"), |truths| truths.iter().filter(|&&truth| truth).count() == 1),
    ];
    let (text, combine) = shapes[rng.usize(..shapes.len())].clone();
    formula_of(text, move |s, x| combine([first(s, x), second(s, x), third(s, x)]))
}

fn atom(rng: &mut Rng) -> Formula {
    let bit = rng.usize(..VARIABLES.len());
    formula_of(VARIABLES[bit].to_string(), move |_, x| x >> bit & 1 == 1)
}

fn knowledge(rng: &mut Rng, group: Vec<usize>, names: &str, (text, body): Formula) -> Formula {
    let (whether, common) = (rng.bool(), rng.bool());
    let text = match (group.len(), rng.bool()) {
        (1, true) if !common => format!("({} {names} {text})", if whether { "Kw" } else { "K" }),
        (1, false) if !common => format!("{names} knows {} {text}", if whether { "whether" } else { "that" }),
        _ => format!(
            "({names}) {} {} {text}",
            if common { "comknow" } else { "distknow" },
            if whether { "whether" } else { "that" }
        ),
    };
    formula_of(text, move |s, x| {
        let masks: Vec<u32> = group.iter().map(|&agent| s.observes[agent]).collect();
        let masks = if common { masks } else { vec![masks.iter().fold(0, |all, mask| all | mask)] };
        let step = |from: &[u32]| {
            s.states
                .iter()
                .copied()
                .filter(|y| from.iter().any(|x| masks.iter().any(|mask| (x ^ y) & mask == 0)))
                .collect::<Vec<_>>()
        };
        // Common knowledge speaks of the state itself too, also if that is outside the law.
        let chains = || (0..s.states.len()).fold(vec![x], |possible, _| [step(&possible), vec![x]].concat());
        let possible = if common { chains() } else { step(&[x]) };
        let truths: Vec<bool> = possible.into_iter().map(|y| body(s, y)).collect();
        !truths.contains(&false) || whether && !truths.contains(&true)
    })
}

fn announcement(
    rng: &mut Rng,
    group: Vec<usize>,
    names: &str,
    (said, message): Formula,
    (text, body): Formula,
) -> Formula {
    let (public, whether, boxed) = (rng.bool(), rng.bool(), rng.bool());
    let inside = format!("{} {} {said}", if public { "" } else { names }, if whether { "?!" } else { "!" });
    formula_of(if boxed { format!("[{inside}] {text}") } else { format!("<{inside}> {text}") }, move |s, x| {
        let (truth, mut after) = (message(s, x), s.clone());
        if !truth && !whether {
            return boxed;
        }
        if public {
            after.states.retain(|&y| message(s, y) == truth);
            return body(&after, x);
        }
        after.states.iter_mut().for_each(|y| *y |= u32::from(message(s, *y)) << s.free_bit);
        group.iter().for_each(|&agent| after.observes[agent] |= 1 << s.free_bit);
        after.free_bit += 1;
        body(&after, x | u32::from(truth) << s.free_bit)
    })
}

fn formula(rng: &mut Rng, depth: u8) -> Formula {
    let first = rng.usize(..AGENTS.len());
    let group: Vec<usize> = (first..AGENTS.len()).take(rng.usize(1..=3)).collect();
    let names = group.iter().map(|&agent| AGENTS[agent]).collect::<Vec<_>>().join(",");
    let part = |rng: &mut Rng| formula(rng, depth - 1);
    match rng.u8(..10) {
        _ if depth == 0 => atom(rng),
        0 => boolean(rng, atom),
        1 => boolean(rng, part),
        2..=5 => {
            let body = part(rng);
            knowledge(rng, group, &names, body)
        }
        6..=8 => {
            let (message, body) = (part(rng), part(rng));
            announcement(rng, group, &names, message, body)
        }
        _ => {
            let (bit, all, (text, body)) = (rng.usize(..VARIABLES.len()), rng.bool(), part(rng));
            let text = format!("({} {} {text})", if all { "Forall" } else { "Exists" }, VARIABLES[bit]);
            formula_of(text, move |s, x| if body(s, x) == all { body(s, x ^ 1 << bit) } else { !all })
        }
    }
}

fn numbers(state: u32) -> Vec<u32> {
    (0..VARIABLES.len()).filter(|bit| state >> bit & 1 == 1).map(|bit| VARIABLES[bit]).collect()
}

fn listed(state: u32) -> String {
    crate::reference::syntax::listed(&numbers(state))
}

/// A puzzle's text and its answers.
fn puzzle(seed: u64) -> Option<(String, Vec<Value>)> {
    let rng = &mut Rng::with_seed(seed);
    let ((law, allows), observes) = (boolean(rng, atom), [(); 3].map(|()| rng.u32(1..16)));
    let mut structure = Structure { states: Vec::new(), observes, free_bit: VARIABLES.len() as u32 };
    structure.states = (0..16).filter(|&state| allows(&structure, state)).collect();
    let observers: String =
        AGENTS.iter().zip(observes).map(|(name, mask)| format!("  {name}: {}\n", listed(mask))).collect();
    let (mut text, mut answers) = (format!("VARS {}\nLAW {law}\nOBS\n{observers}", listed(15)), Vec::new());
    for job in 0..8 {
        let ((asked, meaning), state) = (formula(rng, 3), *rng.choice(&structure.states)?);
        let mut holding: Vec<_> =
            structure.states.iter().filter(|&&state| meaning(&structure, state)).map(|&state| numbers(state)).collect();
        holding.sort();
        let (question, answer) = match job {
            0 => ("VALID?".to_owned(), json!((holding.len() == structure.states.len()).to_string())),
            1 => (format!("TRUE? {{{}}}", listed(state)), json!(holding.contains(&numbers(state)).to_string())),
            _ => ("WHERE?".to_owned(), json!(holding)),
        };
        text += &format!("{question} {asked}\n");
        answers.push(answer);
    }
    Some((text, answers))
}

fn answers(text: &str) -> Vec<Value> {
    let folder = Folder::new();
    folder.write("p.smcdel.txt", text);
    let report = folder.run("verify p.smcdel.txt --json").exits(0).json();
    report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|check| check.get("states").unwrap_or(&check["verdict"]).clone())
        .collect()
}

/// With `KLTSYM_SMCDEL` set, that SMCDEL must agree too.
#[test]
fn random_puzzles_get_the_literal_answers() {
    for (text, expected) in (0..crate::reference::generate::seeds(200)).filter_map(puzzle) {
        assert_eq!(answers(&text), expected, "{text}");
        if let Ok(smcdel) = std::env::var("KLTSYM_SMCDEL") {
            let folder = Folder::new();
            folder.write("p.smcdel.txt", &text);
            folder.write("suite.toml", "[[model]]\nfile = 'p.smcdel.txt'");
            let table = folder.run_with(&["bench", "suite.toml", "--smcdel", &smcdel]).stdout;
            assert_eq!(table.matches(" ok").count(), 2, "{text}{table}");
        }
    }
}

#[test]
fn prefix_operators_reach_as_far_as_in_smcdel() {
    let jobs = "WHERE? K a 1 | 2\nWHERE? a knows that 1 | 2\nWHERE? ~ K a 1 & 2\nWHERE? [! 1] 1 & 2\nWHERE? a knows whether (1, 2)\nWHERE? ¬1 ∧ not 2 → Bot";
    let expected =
        json!([[[1], [1, 2]], [[1], [1, 2], [2]], [[], [1], [1, 2], [2]], [[1, 2], [2]], [], [[1], [1, 2], [2]]]);
    assert_eq!(json!(answers(&format!("VARS 1,2 -- two\nLAW Top\nOBS a: 1\n{jobs}"))), expected);
}

#[test]
fn many_children_are_evaluated_in_one_sweep_with_the_same_answer() {
    let children = 1..=7;
    let list = |separator: &str, item: &dyn Fn(u32) -> String| {
        children.clone().map(item).filter(|item| !item.is_empty()).collect::<Vec<_>>().join(separator)
    };
    let observers = list("\n", &|child| {
        format!("c{child}: {}", list(",", &|other| if other == child { String::new() } else { other.to_string() }))
    });
    let (all, silence) = (
        list(",", &|child| child.to_string()),
        format!("<! AND({})>", list(",", &|child| format!("~ c{child} knows whether {child}"))),
    );
    let jobs: String = (0..8).map(|rounds| format!("WHERE? <! OR({all})> {} Top\n", silence.repeat(rounds))).collect();
    let counts: Vec<_> = answers(&format!("VARS {all} LAW Top OBS\n{observers}\n{jobs}"))
        .iter()
        .map(|states| states.as_array().unwrap().len())
        .collect();
    assert_eq!(counts, [127, 120, 99, 64, 29, 8, 1, 0]);
}

#[test]
fn a_long_list_of_states_is_capped_but_counted() {
    let folder = Folder::new();
    folder.write(
        "p.smcdel.txt",
        format!("VARS {} LAW Top OBS a: 1 WHERE? 1", crate::reference::syntax::listed(&(1..=100).collect::<Vec<_>>())),
    );
    let output = folder
        .run("verify p.smcdel.txt --json --limit 3")
        .exits(0)
        .says(&["\"count\":633825300114114700748351602688", "\"truncated\":true"]);
    assert_eq!(output.json()["checks"][0]["states"].as_array().unwrap().len(), 3);
}

#[test]
fn what_smcdel_lets_through_is_refused() {
    let cases = [
        ("VARS 1,2,1 LAW Top OBS a: 1", ":1:10", "1 is declared twice"),
        ("VARS 1 LAW Top OBS a: 1\na: 1", ":2:1", "`a` is declared twice"),
        ("VARS 1 LAW 1 & ~1 OBS a: 1", ":1:12", "no state satisfies the law"),
        ("VARS 1 LAW 1 OBS a: 1 TRUE? {} Top", ":1:29", "does not satisfy the law"),
        ("VARS 1 LAW Top OBS a: 1 VALID? 2", ":1:32", "2 is not in `VARS`"),
        ("VARS 1 LAW Top OBS alice: 1 VALID? K alise 1", ":1:38", "did you mean `alice`?"),
        ("VARS 1 LAW K a 1 OBS a: 1", ":1:12", "Boolean formula"),
        ("VARS 1 LAW Top OBS a: 1 VALID? (1 &", ":1:36", "expected a formula"),
    ];
    for (text, place, cause) in cases {
        let folder = Folder::new();
        folder.write("p.smcdel.txt", text);
        folder.run("verify p.smcdel.txt").exits(2).says(&[place, cause]);
    }
}
