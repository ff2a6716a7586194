//! Seeded random processes and models.

use std::rc::Rc;

use super::checker::Klts;
use super::dialect::{Core, Dialect, Feature};
use super::formulas::Formulas;
use super::kripke::Worlds;
use super::syntax::{Agent, Expr, Fairness, Indexed, Items, Prefix, Process, System};

const DEFINITIONS: usize = 3;
const CHECKS: usize = 8;

/// The names in scope that do not stand for integers.
#[derive(Clone, Copy, Default)]
pub struct Scope {
    /// `y`, bound by any receive.
    sender: bool,
    /// `f`, bound by a receive or as a parameter.
    formula: bool,
}

/// How many seeds to try: `count`, times `KLTSYM_SEEDS` if that is set.
pub fn seeds(count: u64) -> u64 {
    count * std::env::var("KLTSYM_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// The models of the first `count` seeds that the reference checker can list, with their seeds.
pub fn systems(dialect: Dialect, count: u64) -> impl Iterator<Item = (u64, System, Klts)> {
    (0..seeds(count)).filter_map(move |seed| {
        let system = system(&mut Formulas::new(dialect, seed));
        // The tableau multiplies the transitions by a power of two.
        let most_steps = if dialect.has(Feature::LinearTime) { 400 } else { usize::MAX };
        let is_small = |klts: &Klts| klts.steps.iter().map(Vec::len).sum::<usize>() <= most_steps;
        Klts::of(&system).filter(is_small).map(|klts| (seed, system, klts))
    })
}

fn indexed(random: &mut Formulas, name: &'static str) -> Indexed {
    Indexed(name, random.sometimes(Feature::Parameters, 3).then(|| random.constant(2)))
}

fn call(random: &mut Formulas, definition: usize, scope: Scope) -> Process {
    if !random.dialect.has(Feature::Parameters) {
        return Process::Call(definition, Vec::new());
    }
    let formula = if scope.formula && random.rng.u8(..4) > 0 { Expr::Name("f") } else { Expr::prop(0) };
    Process::Call(definition, vec![random.constant(2), formula])
}

fn any_call(random: &mut Formulas, scope: Scope) -> Process {
    let definition = random.rng.usize(..DEFINITIONS);
    call(random, definition, scope)
}

fn message(random: &mut Formulas, scope: Scope) -> Expr {
    let may_nest = random.dialect.has_knowledge_in_messages();
    match random.rng.u8(..10) {
        0..=2 if scope.formula => Expr::Name("f"),
        3 if scope.formula && may_nest => Expr::Knows("Kw", vec![random.agent()], Expr::Name("f").into()),
        4..=7 if may_nest => random.epistemic(2),
        _ => random.fact(),
    }
}

/// A target with a value for it.
fn assignment(random: &mut Formulas, kind: u8) -> (Expr, Expr) {
    let variables = random.variables;
    match kind {
        1 if variables.numbers > 0 => {
            let value = if random.rng.u8(..3) == 0 { random.constant(4) } else { random.integer(1) };
            let within = value.clone().binary("%", Expr::int(variables.size)).binary("+", Expr::int(variables.lowest));
            let target = Expr::Number(random.index(variables.numbers));
            (target, if random.sometimes(Feature::RunTimeErrors, 3) { value } else { within })
        }
        2 if variables.colours > 0 => match random.rng.bool() {
            true => (Expr::Colour, random.symbol()),
            false => (Expr::Colour, Expr::If(random.literal().into(), random.symbol().into(), Expr::Colour.into())),
        },
        _ => {
            let value = match random.rng.u8(..4) {
                0 => random.constant(2),
                1 => random.epistemic(1),
                _ => random.propositional(0),
            };
            (Expr::Prop(random.index(random.props)), value)
        }
    }
}

fn set(random: &mut Formulas) -> Prefix {
    if !random.dialect.has(Feature::Data) {
        return Prefix::Set(vec![(Expr::Prop(random.constant(random.props).into()), random.constant(2))]);
    }
    let kinds = random.pick(&[&[0][..], &[1], &[1], &[2], &[0, 1], &[1, 2]]);
    let mut pairs: Vec<_> = kinds.iter().map(|&kind| assignment(random, kind)).collect();
    if random.sometimes(Feature::RunTimeErrors, 4) {
        pairs.push(assignment(random, 0));
    } else {
        pairs.dedup_by_key(|(target, _)| std::mem::discriminant(target));
    }
    Prefix::Set(pairs)
}

/// Formulas travel on `m` and `n`, integers on `v`, and symbols on `w`.
fn channel(random: &mut Formulas) -> Indexed {
    let name = match random.sometimes(Feature::Data, 2) {
        true if random.variables.colours > 0 && random.rng.u8(..3) == 0 => "w",
        true => "v",
        false => random.pick(&["m", "m", "m", "n"]),
    };
    indexed(random, name)
}

fn send(random: &mut Formulas, scope: Scope) -> Prefix {
    let to = match random.rng.u8(..5) {
        0 if scope.sender => Some(Expr::Name("y")),
        1 | 2 => None,
        _ => Some(random.constant(random.agents)),
    };
    let channel = channel(random);
    let message = match channel.0 {
        "w" => Expr::Colour,
        "v" if random.rng.u8(..4) == 0 => random.constant(3),
        "v" if random.dialect.core != Core::Literals => random.integer(1),
        "v" if random.variables.numbers > 0 => random.number(),
        "v" => random.constant(2),
        _ => message(random, scope),
    };
    Prefix::Send(channel, to, message)
}

fn continuation(random: &mut Formulas, depth: u8, scope: Scope) -> Process {
    match random.rng.u8(..8) {
        // Fairness speaks of infinite runs.
        0 if !random.sometimes(Feature::Fairness, 2) => Process::Halt,
        roll if roll < 5 || depth == 0 => any_call(random, scope),
        _ => process(random, depth - 1, scope),
    }
}

fn receive(random: &mut Formulas, channel: Indexed, depth: u8, scope: Scope) -> Process {
    let scope = Scope { sender: true, ..scope };
    let (name, next) = match channel.0 {
        "v" => ("z", random.binding("z", |random| continuation(random, depth, scope))),
        "w" => {
            let (test, next) = (Expr::Name("s").binary("==", random.symbol()), continuation(random, depth, scope));
            ("s", Process::If(test, next.into(), any_call(random, scope).into()))
        }
        _ => ("f", continuation(random, depth, Scope { formula: true, ..scope })),
    };
    Process::prefixed(Prefix::Receive(channel, name), next)
}

fn prefixed(random: &mut Formulas, depth: u8, scope: Scope) -> Process {
    let prefix = match random.rng.u8(..14) {
        0 => Prefix::Tau,
        1 => Prefix::Action(indexed(random, "a")),
        2 => Prefix::Action(Indexed("b", None)),
        3..=5 if random.dialect.has_set() => set(random),
        6..=9 => {
            let channel = channel(random);
            return receive(random, channel, depth, scope);
        }
        _ => send(random, scope),
    };
    let next = continuation(random, depth, scope);
    // A message that is true of only some worlds often blocks, so offer its negation too.
    match &prefix {
        Prefix::Send(channel @ Indexed("m" | "n", _), to, message)
            if *message != Expr::Name("f") && random.rng.bool() =>
        {
            let denial = Prefix::Send(channel.clone(), to.clone(), message.clone().negated());
            Process::prefixed(prefix, next.clone()).or(Process::prefixed(denial, next))
        }
        _ => Process::prefixed(prefix, next),
    }
}

pub fn process(random: &mut Formulas, depth: u8, scope: Scope) -> Process {
    let branch = |random: &mut Formulas| Rc::new(process(random, depth - 1, scope));
    match random.rng.u8(..8) {
        0..=3 if depth > 0 => Process::Choice(branch(random), branch(random)),
        4 if depth > 0 => Process::If(random.epistemic(1), branch(random), branch(random)),
        5 if depth > 0 && random.dialect.has(Feature::Parameters) => Process::Sum("k", random.binding("k", branch)),
        _ => prefixed(random, depth, scope),
    }
}

/// Most definitions also listen, or few messages would arrive.
pub fn definition(random: &mut Formulas) -> Process {
    let scope = Scope { sender: false, formula: random.dialect.has(Feature::Parameters) };
    random.integers.extend(scope.formula.then_some("d"));
    let mut body = process(random, 2, scope);
    if random.rng.u8(..3) > 0 {
        body = body.or(Process::prefixed(Prefix::Receive(Indexed("m", None), "f"), any_call(random, scope)));
    }
    if random.sometimes(Feature::Data, 2) {
        body = body.or(receive(random, Indexed("v", None), 1, scope));
    }
    random.integers.clear();
    body
}

pub fn observations(random: &mut Formulas) -> Items {
    (random.rng.u8(..5) > 0).then(|| (0..random.rng.u8(..4)).map(|_| random.observable()).collect())
}

fn agent(random: &mut Formulas, number: usize) -> Agent {
    let mut agent = Agent::observing(call(random, number, Scope::default()), observations(random));
    if random.dialect.has(Feature::SharedMemory) {
        (agent.observes, agent.watches) = (Some(Vec::new()), None);
    } else if random.dialect.has(Feature::Watches) && agent.observes.is_some() {
        agent.watches = observations(random);
    }
    agent
}

/// A model with the vocabulary of `random`, and nothing else.
pub fn empty_system(random: &Formulas) -> System {
    System {
        props: random.props,
        variables: random.variables,
        parameters: if random.dialect.has(Feature::Parameters) { vec!["d", "f"] } else { Vec::new() },
        definitions: Vec::new(),
        agents: Vec::new(),
        init: Expr::TRUE,
        law: None,
        fairness: Vec::new(),
        checks: Vec::new(),
    }
}

pub fn system(random: &mut Formulas) -> System {
    let mut system = empty_system(random);
    system.definitions = (0..DEFINITIONS).map(|_| definition(random)).collect();
    system.agents = (0..random.agents).map(|number| agent(random, number)).collect();
    let worlds = Worlds::of(&system);
    system.init = match random.rng.u8(..3) {
        0 => random.propositional(2),
        _ => worlds.description(random.rng.usize(..worlds.count())),
    };
    system.law = (random.rng.u8(..4) == 0).then(|| random.fact());
    if random.dialect.has(Feature::Fairness) {
        let count = random.rng.u8(1..=4);
        system.fairness =
            (0..count).map(|_| Fairness { strong: random.rng.bool(), pattern: random.pattern() }).collect();
    }
    system.checks = (0..CHECKS).map(|_| random.temporal(2)).collect();
    system
}

/// Knowledge of every agent in one long junction.
fn junction(random: &mut Formulas) -> Expr {
    let operator = random.pick(&["&", "|"]);
    let operands = (0..random.agents).map(|agent| {
        let knows = Expr::Knows(random.pick(&["K", "Kw"]), vec![agent], random.propositional(1).into());
        if operator == "&" { knows.negated() } else { knows }
    });
    Expr::Junction(operator, operands.collect())
}

/// More propositions and agents, for the shortcuts that only wide junctions and large observed
/// formulas take. One agent announces whether some formulas hold.
pub fn wide_system(seed: u64) -> System {
    let random = &mut Formulas { props: 6, agents: 4, ..Formulas::new(Dialect::TALK, seed) };
    let (channel, listener) = (Indexed("m", None), Process::Call(0, Vec::new()));
    let mut announcer = Process::Halt;
    for _ in 0..2 {
        let message = junction(random);
        let say = |message| Process::prefixed(Prefix::Send(channel.clone(), None, message), announcer.clone());
        announcer = say(message.clone()).or(say(message.negated()));
    }
    let observes = |random: &mut Formulas| match seed % 2 {
        0 => (0..random.props).filter(|_| random.rng.u8(..4) > 0).map(Expr::prop).collect(),
        _ => (0..random.rng.u8(1..4)).map(|_| random.propositional(4)).collect(),
    };
    let listeners = (0..random.agents).map(|_| Agent::observing(listener.clone(), Some(observes(random))));
    System {
        agents: listeners.chain([Agent::observing(announcer, None)]).collect(),
        definitions: vec![Process::prefixed(Prefix::Receive(channel, "f"), listener)],
        law: random.rng.bool().then(|| random.propositional(2)),
        checks: vec![
            junction(random),
            random.epistemic(2),
            Expr::Ctl("AX", junction(random).into()),
            Expr::Ctl("AF", random.epistemic(1).into()),
        ],
        ..empty_system(random)
    }
}
