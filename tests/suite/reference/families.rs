//! Seeded random models of particular shapes, for the shortcuts that the general generator hardly ever calls for.

use super::dialect::Dialect;
use super::formulas::Formulas;
use super::generate::empty_system;
use super::properties::{Property, Quantifier, Question};
use super::syntax::{Agent, Expr, Fairness, Indexed, Prefix, Process, System};

fn call(definition: usize) -> Process {
    Process::Call(definition, Vec::new())
}

fn receive(channel: Indexed, next: Process) -> Process {
    Process::prefixed(Prefix::Receive(channel, "f"), next)
}

fn send(channel: Indexed, to: Option<usize>, message: Expr, next: Process) -> Process {
    Process::prefixed(Prefix::Send(channel, to.map(|agent| Expr::int(agent as i64)), message), next)
}

fn signed(random: &mut Formulas, formula: Expr) -> Expr {
    if random.rng.bool() { formula } else { formula.negated() }
}

/// Agents go round short loops. They test flags, raise them and tell each other, and seldom lower one. So most facts
/// last, and many loops cannot be taken twice.
pub fn flags(seed: u64) -> System {
    let mut random = Formulas { props: 3, agents: 3, ..Formulas::new(Dialect::LITERALS, seed) };
    let mut system = empty_system(&random);
    for agent in 0..random.agents {
        let mut body = receive(Indexed("m", None), call(agent));
        for _ in 0..2 {
            let (flag, mut next) = (Expr::prop(random.rng.usize(..3)), call(agent));
            for _ in 0..random.rng.usize(1..4) {
                let flag = if random.rng.u8(..4) == 0 { Expr::prop(random.rng.usize(..3)) } else { flag.clone() };
                next = match random.rng.u8(..7) {
                    0 | 1 => {
                        Process::prefixed(Prefix::Set(vec![(flag, Expr::int(i64::from(random.rng.u8(..8) > 0)))]), next)
                    }
                    2 => send(Indexed("m", None), random.rng.bool().then(|| random.agent()), flag, next),
                    3 => receive(Indexed("m", None), next),
                    _ => Process::If(
                        signed(&mut random, flag),
                        Process::prefixed(Prefix::Tau, next).into(),
                        Process::Halt.into(),
                    ),
                };
            }
            body = body.or(Process::If(signed(&mut random, flag), next.into(), Process::Halt.into()));
        }
        system.definitions.push(body);
        let watches = (random.rng.u8(..3) == 0).then(Vec::new);
        system.agents.push(Agent { process: call(agent), observes: None, watches });
    }
    system.init = random.literal();
    let ends =
        [Expr::Ctl("AF", Expr::Deadlock.into()), Expr::Ctl("EF", Expr::Ctl("G", random.literal().into()).into())];
    system.checks = ends.into_iter().chain((0..4).map(|_| random.temporal(2))).collect();
    system
}

/// Like the muddy children: each of three agents sees all but a proposition of its own, and a fourth announces what
/// they know. Now and then one of them does not listen.
pub fn announcements(seed: u64) -> System {
    let mut random = Formulas { props: 3, agents: 4, ..Formulas::new(Dialect::TALK, seed) };
    let mut system = empty_system(&random);
    let about_each = |random: &mut Formulas| {
        let operands = (0..3).map(|agent| {
            let knows = Expr::Knows(random.pick(&["K", "Kw"]), vec![agent], signed(random, Expr::prop(agent)).into());
            signed(random, knows)
        });
        let operands = operands.collect();
        Expr::Junction(random.pick(&["&", "|"]), operands)
    };
    let mut speech = Process::Halt;
    for _ in 0..3 {
        let news = about_each(&mut random);
        let [yes, no] = [news.clone(), news.negated()].map(|news| send(Indexed("m", None), None, news, speech.clone()));
        speech = yes.or(no);
    }
    system.definitions = vec![receive(Indexed("m", None), call(0)), speech];
    for agent in 0..3 {
        let others = (0..3).filter(|&other| other != agent).map(Expr::prop).collect();
        let process = if random.rng.u8(..8) == 0 { receive(Indexed("m", None), Process::Halt) } else { call(0) };
        system.agents.push(Agent::observing(process, Some(others)));
    }
    system.agents.push(Agent::observing(call(1), None));
    system.law = Some(Expr::Junction("|", (0..3).map(|_| random.propositional(1)).collect()));
    if random.rng.bool() {
        system.init = Expr::Junction("&", (0..3).map(|prop| signed(&mut random, Expr::prop(prop))).collect());
    }
    for operator in ["AF", "AG", "EX", "AX"] {
        system.checks.extend([Expr::Ctl(operator, about_each(&mut random).into()), random.temporal(2)]);
    }
    system
}

/// Agent 1 asks agent 0 some of four questions, to find out the world or a part of it in few questions.
pub fn quiz(seed: u64) -> (System, Vec<Property>) {
    let mut random = Formulas { props: 3, agents: 2, ..Formulas::new(Dialect::FACTS, seed) };
    let (mut system, [mut answering, mut asking]) = (empty_system(&random), [Process::Halt, Process::Halt]);
    for number in 0..4 {
        let question = if number < 2 { Expr::prop(number) } else { random.propositional(1) };
        let channel = Indexed("n", Some(Expr::int(number as i64)));
        let [yes, no] =
            [question.clone(), question.negated()].map(|answer| send(Indexed("m", None), Some(1), answer, call(0)));
        answering = answering.or(receive(channel.clone(), yes.or(no)));
        asking = asking.or(send(channel, Some(0), Expr::TRUE, receive(Indexed("m", None), call(1))));
    }
    system.definitions = vec![answering, asking];
    system.agents = vec![Agent::observing(call(0), None), Agent::observing(call(1), Some(Vec::new()))];
    system.law = random.rng.bool().then(|| Expr::prop(2).binary("|", random.propositional(1)));
    let knows = (0..random.rng.usize(2..4)).map(|prop| Expr::Knows("Kw", vec![1], Expr::prop(prop).into()));
    let goal = Some(Expr::Junction("&", knows.collect()));
    let properties = [Some(1), Some(2), Some(3), None].map(|steps| {
        let (quantifier, bound) = (Quantifier::Group(vec![1]), Some((steps, "n[*]!")));
        let question = Question::Objective { quantifier, hold: Expr::TRUE, goal: goal.clone(), bound };
        Property { question, reading: random.pick(&["told", "recall"]) }
    });
    (system, properties.into())
}

/// Like Cluedo with one deal: a law links four propositions, most of which start with a fixed value, and a third agent
/// tells the two others some of them.
pub fn hints(seed: u64) -> System {
    let mut random = Formulas { props: 4, agents: 3, ..Formulas::new(Dialect::TALK, seed) };
    let (mut system, mut speech) = (empty_system(&random), Process::Halt);
    for _ in 0..5 {
        let (fact, to) = (Expr::prop(random.rng.usize(..4)), Some(random.rng.usize(..2)));
        let [yes, no] = [fact.clone(), fact.negated()].map(|news| send(Indexed("m", None), to, news, call(1)));
        speech = speech.or(yes).or(no);
    }
    system.definitions = vec![receive(Indexed("m", None), call(0)), speech];
    for _ in 0..2 {
        system.agents.push(Agent::observing(call(0), Some(vec![random.propositional(1)])));
    }
    system.agents.push(Agent::observing(call(1), None));
    system.law = Some(Expr::Junction("|", (0..3).map(|_| random.propositional(1)).collect()));
    let fixed = 0..random.rng.usize(3..=4);
    system.init = Expr::Junction("&", fixed.map(|prop| signed(&mut random, Expr::prop(prop))).collect());
    for operator in ["EF", "AG", "AX"] {
        let about_many = Expr::Knows("Kw", vec![random.rng.usize(..2)], random.propositional(2).into());
        system.checks.extend([about_many, random.epistemic(2)].map(|claim| Expr::Ctl(operator, claim.into())));
    }
    system
}

/// Like a lock: agents that are scheduled fairly wait for flags, and raise and lower them.
pub fn waiters(seed: u64) -> System {
    let mut random = Formulas { props: 2, agents: 3, ..Formulas::new(Dialect::LITERALS, seed) };
    let mut system = empty_system(&random);
    for agent in 0..random.agents {
        let mut body = call(agent);
        for _ in 0..2 {
            let (flag, value) = (Expr::prop(random.rng.usize(..2)), Expr::int(random.rng.i64(0..2)));
            body = Process::prefixed(Prefix::Set(vec![(flag, value)]), body);
            if random.rng.bool() {
                body = Process::If(random.propositional(1), body.into(), Process::Halt.into());
            }
        }
        system.definitions.push(body);
        system.agents.push(Agent { process: call(agent), observes: None, watches: None });
        system.fairness.push(Fairness { strong: random.rng.u8(..4) == 0, pattern: ["0._", "1._", "2._"][agent] });
    }
    system.checks = (0..6).map(|_| Expr::Ctl(random.pick(&["AF", "EG"]), random.propositional(1).into())).collect();
    system
}
