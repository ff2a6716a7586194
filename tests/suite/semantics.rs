//! Laws of the logic, the paper's examples, and the bundled models.

use kltsym::EngineChoice;

use crate::reference::dialect::Dialect;
use crate::reference::formulas::Formulas;
use crate::reference::generate::systems;
use crate::reference::syntax::System;
use crate::support::{Folder, assert_as_expected, files_in, project, read, report_with, verdicts};

fn assert_valid(system: &System, laws: &[String]) {
    let checks: String =
        laws.iter().enumerate().map(|(number, law)| format!("check law{number}: AG ({law});\n")).collect();
    assert_as_expected(&format!("{}{checks}", System { checks: Vec::new(), ..system.clone() }));
}

#[test]
fn every_reachable_relation_is_an_equivalence() {
    for (_, system, _) in systems(Dialect::ANY, 60) {
        let exported = Folder::with_model(system.to_string()).run("export model.pa --to json").exits(0).json();
        assert_eq!(crate::exports::relations_of(&exported, system.props), crate::exports::reference_relations(&system));
    }
    for (_, _, klts) in systems(Dialect::ANY, 60) {
        for linked in klts.states.iter().flat_map(|state| &state.relations) {
            let mut pairs = (0..linked.len()).flat_map(|x| (0..linked.len()).map(move |y| (x, y)));
            assert!(pairs.all(|(x, y)| linked[x][y] == (linked[x] == linked[y])));
        }
    }
}

#[test]
fn knowledge_obeys_s5_in_every_reachable_state() {
    for (seed, system, _) in systems(Dialect::ANY, 60) {
        let mut random = Formulas::new(Dialect::ANY, seed);
        let (a, b, i) = (random.epistemic(2), random.epistemic(2), random.agent());
        // The tautology keeps the verifier from settling introspection by the text alone.
        let opaque = |form: String| format!("({form} & (p[0] | !p[0]))");
        let mut laws = Vec::new();
        for k in [format!("K[{i}]"), "DK[0, 1]".to_owned(), "CK[0, 1]".to_owned()] {
            laws.push(format!("{k} ({a} -> {b}) -> {k} {a} -> {k} {b}"));
            laws.push(format!("{k} {a} -> {a}"));
            laws.push(format!("{k} {a} -> {k} {}", opaque(format!("{k} {a}"))));
            laws.push(format!("!{k} {a} -> {k} {}", opaque(format!("!{k} {a}"))));
        }
        laws.push(format!("(CK[0, 1] {a} <-> EK[0, 1] ({a} & CK[0, 1] {a})) & (K[0] {a} -> DK[0, 1] {a})"));
        assert_valid(&system, &laws);
    }
}

#[test]
fn the_temporal_operators_are_dual_and_unfold() {
    for (seed, system, _) in systems(Dialect::ANY, 60) {
        let mut random = Formulas::new(Dialect::ANY, seed);
        let (a, b) = (random.temporal(1), random.epistemic(2));
        let laws = [
            format!("AG {a} <-> !EF !{a}"),
            format!("AF {a} <-> !EG !{a}"),
            format!("[tau] {a} <-> !<tau> !{a}"),
            format!("F {a} <-> E[true U {a}]"),
            format!("AF {a} <-> A[true U {a}]"),
            format!("G {a} <-> {a} & EX G {a}"),
            format!("EG {a} <-> G {a} | E[{a} U {a} & deadlock]"),
            format!("A[{a} U {b}] <-> {b} | {a} & !deadlock & AX A[{a} U {b}]"),
        ];
        assert_valid(&system, &laws);
    }
}

#[test]
fn a_printed_model_parses_to_the_same_model() {
    let bundled = files_in("models", ".pa").into_iter().chain(files_in("tests/cases/rules", ".pa")).map(read);
    for text in bundled.chain(systems(Dialect::ANY, 40).map(|(_, system, _)| system.to_string())) {
        let printed = Folder::with_model(&text).run("check model.pa --print").exits(0).stdout;
        assert_eq!(Folder::with_model(&printed).run("check model.pa --print").exits(0).stdout, printed);
        let [before, after] = [&text, &printed].map(|text| verdicts(&report_with(text, EngineChoice::Auto).unwrap()));
        assert_eq!(before, after, "{printed}");
    }
}

#[test]
fn operators_bind_as_the_manual_says() {
    assert_as_expected(
        "prop p, q, r; init true; agent A observes p; agent F = G . 0;
         check knows: (K[A] p & q) <-> ((K[A] p) & q);
         check levels: (p & q ^ r | p -> q <-> r) <-> (((((p & q) ^ r) | p) -> q) <-> r);
         check right: (p -> q -> r) <-> (p -> (q -> r));
         check body: (p & exists x in 1..2: q | x == 1) <-> p;
         check euclid: (0 - 1) % 3 == 2 & -7 / 2 == -4 & 2 + 3 * 4 == 14;
         check names: <F.G> true & F deadlock;",
    );
}

#[test]
fn variables_have_one_value_that_agents_can_observe_and_know() {
    assert_as_expected(
        "var x, y in 1..3; var colour in {red, green, blue}; init x < y;
         agent A = tell!(B, x + y == 4) . 0 observes x + y, colour; agent B = tell?(_, _) . 0 observes x;
         check in_range: CK[A, B] (x >= 1 & x <= 3 & (colour == red | colour == green | colour == blue));
         check value: Kw[A] colour & !Kw[B] colour & Kw[B] x & !Kw[A] x;
         check told: [tau] Kw[B] y & (<tau> true <-> x == 1 & y == 3);",
    );
}

#[test]
fn the_lazy_engine_finds_witnesses_in_infinite_models() {
    assert_as_expected(
        "prop p; process Up(n) = up . Up(n + 1) + if n == 500 then set(p, 1) . Rest; process Rest = rest . Rest;
         process Noise(n) = noise . Noise(n + 1); agent A = Up(0); agent B = Noise(0);
         check far: EF p; check lasso: EF G p; check never: AG !p expect false; check mixed: count(EF p, AG !deadlock) >= 1;",
    );
}

#[test]
fn the_bundled_models_have_their_expected_verdicts() {
    let listing = Folder::new().run("example").exits(0).stdout;
    for path in files_in("models", ".pa") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert_eq!(Folder::new().run_with(&["example", name]).exits(0).stdout, read(&path));
        assert!(listing.lines().any(|line| line.starts_with(&format!("{name} "))));
        assert_as_expected(&read(&path));
    }
}

#[test]
fn the_bundled_models_hold_at_other_sizes() {
    let sizes = [
        ("cluedo_family", "-D HAND=2 -D WATCH=0 -D ONE_DEAL=1"),
        ("cluedo_family", "-D WATCH=0 --engine global"),
        ("cluedo_family", "-D HAND=2"),
        ("real_cluedo", "-D PLAYERS=4"),
        ("gossip", "-D N=8"),
        ("trains", "-D N=12"),
        ("muddy", "-D N=30 -D M=17"),
        ("dining", "-D N=20"),
        ("relay", "-D N=1000"),
    ];
    for (name, arguments) in sizes {
        Folder::with_example(name).run(&format!("verify model.pa {arguments}")).exits(0);
    }
}

/// The worlds that a bystander who hears every announcement thinks possible, at the start and after each step of `script`.
fn worlds_left(example: &str, script: &[&str]) -> Vec<u32> {
    let model = read(project(&format!("models/{example}.pa")))
        + "process Overhear = say?(_, _) . Overhear; agent Eve = Overhear;";
    let script: String = script.iter().map(|line| format!("{line}\nknows Eve\n")).collect();
    let output = Folder::with_model(model).feed(&["simulate", "model.pa"], &script).exits(0).stdout;
    output.lines().filter_map(|line| line.strip_prefix("Eve thinks ")?.split(' ').next()?.parse().ok()).collect()
}

#[test]
fn the_classic_puzzles_narrow_down_as_is_known() {
    assert_eq!(worlds_left("russian_cards", &["1", "1", "1"]), [140, 20, 3]);
    assert_eq!(worlds_left("sum_and_product", &["start x == 4 & y == 13", "1", "1", "1"]), [2352, 145, 86, 1]);
    assert_eq!(worlds_left("cheryl", &["start month == July & day == 16", "1", "1", "1"]), [10, 5, 3, 1]);
}

/// The paper's game with one card for each player, and no checks.
fn small_cluedo() -> String {
    let full = read(project("models/cluedo.pa"));
    let dealing = full.find("  else sum a").unwrap()..full.find("// The rules come last").unwrap();
    let one_card = "  else sum a in Card: if free(a) then set(p[j, a], 1) . deal!(j, p[j, a]) . Deal(j + 1);\n";
    let small = [&full[..dealing.start], one_card, &full[dealing.end..full.find("check winnable").unwrap()]].concat();
    small.replace("1..8", "1..5").replace("for c in Card) == 2)", "for c in Card) == 1)")
        + "formula won = exists x in Seat: solved(x);"
}

#[test]
fn cluedo_is_unwinnable_without_the_rules() {
    // With one suggestion to choose from, the game can be exhausted; it is the right one in some deals.
    let game = small_cluedo().replace(
        "Suggest(x, dealer) =\n  sum a in Card, b in Card where a < b:",
        "Suggest(x, dealer) =\n  sum a in {1}, b in {2}:",
    );
    assert_as_expected(&format!("{game} check with_rules: F won;"));
    assert_as_expected(&format!(
        "{} check without: F won expect false; check plays_on: G true;",
        game.replace("explain!(j, rules)", "explain!(j, true)")
    ));
}

#[test]
fn cluedo_deadlocks_with_the_papers_literal_player() {
    let literal = small_cluedo().replace(". Seated(x, dealer)", ". Player(x)").replacen(
        "explain?(_, _) . Player(x)",
        "explain?(_, _) . Seated(x, dealer)",
        1,
    );
    assert_as_expected(&format!(
        "{literal} check stuck: AF deadlock; check endless: G true expect false; check winnable: F won expect false;"
    ));
}

#[test]
fn the_papers_agent_that_tells_only_p_apart_knows_only_p() {
    assert_as_expected(
        "prop p, q, r; init true; agent i observes p;
         check knows_p: Kw[i] p; check ignorant: !Kw[i] q & !Kw[i] r & !Kw[i] (q <-> r);",
    );
}

#[test]
fn the_papers_forwarding_agent_passes_a_formula_on() {
    assert_as_expected(
        "prop p; init {p};
         process Agent = receive?(y, f) . send!(y + 1, f) . Agent;
         agent 0 = receive!(5, p) . 0 observes p; agent 5 = Agent; agent 1 = send?(_, _) . 0;
         check forwarded: <tau> (K[5] p & !K[1] p & <tau> K[1] p);",
    );
}

#[test]
fn operator_names_and_all_are_names_where_no_operator_can_stand() {
    assert_as_expected(
        "const G = 2; const N = 1; prop all[1..2]; agent F observes all[1]; agent 0;
         check until: E[F == F U true] & A[count(all[1]) < G U deadlock];
         check minus: AG -N < 0 & G - 1 == 1 & G-1 == 1;
         check observed: Kw[F] all[1] & !Kw[F] all[2];",
    );
    assert_as_expected(
        "const all = 1; agent 0 = m!(all + 1, true) . 0; agent 2 = m?(_, _) . done . 0; check c: AF <done> true;",
    );
}

#[test]
fn a_claim_that_is_constant_needs_no_finite_model() {
    assert_as_expected("prop p; process P(n) = a . P(n + 1); agent A = P(0); check c: AG forall i in 1..0: p;");
}
