//! Symmetry reduction against the reference checker, on random models that are symmetric but for one detail.
//!
//! A random check seldom notices that an initial valuation was wrongly left out, because it is false in the others too.
//! So each check here speaks of one orbit, and the reference picks those that hold in some of its members only.

use kltsym::EngineChoice;

use crate::comparison::{Coverage, assert_agrees, assert_forced_agrees};
use crate::reference::checker::Klts;
use crate::reference::dialect::{Dialect, Feature};
use crate::reference::formulas::Formulas;
use crate::reference::generate::{empty_system, observations, seeds};
use crate::reference::syntax::{Agent, Expr, Indexed, Prefix, Process, System, Value, Variables};

/// The image of each index. The identity comes first in a group.
type Permutation = [usize; 3];

const SWAPS_OF_TWO: &[Permutation] = &[[0, 1, 2], [1, 0, 2]];
const PERMUTATIONS_OF_THREE: &[Permutation] = &[[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]];

/// The detail in which a model is not symmetric.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flaw {
    None,
    Observation,
    Law,
    Init,
    Guard,
    Label,
    Continuation,
    Message,
    /// The guard and the message change places, so that the step is possible in the same states.
    MessageAndGuard,
    Receiver,
    Target,
    AssignedValue,
    Setter,
    /// One operator, group or pattern of the check.
    Check,
    Watch,
}

/// `if guard then prefix . P`, in the process of `agent`, where P is that process or `0`.
#[derive(Clone)]
struct Command {
    agent: usize,
    guard: Expr,
    prefix: Prefix,
    halts: bool,
}

fn permuted(expr: &Expr, images: &Permutation) -> Expr {
    let image = |index: &Expr| match index {
        Expr::Const(index) => Expr::int(images[index.int() as usize] as i64),
        _ => panic!("{index} is no number"),
    };
    match expr {
        Expr::Prop(_) | Expr::Number(_) => expr.map(image),
        _ => expr.map(|operand| permuted(operand, images)),
    }
}

/// `formula` with one detail changed.
fn mutated(random: &mut Formulas, formula: &Expr) -> Expr {
    match formula.clone() {
        Expr::Prop(_) | Expr::Number(_) | Expr::Const(_) | Expr::Deadlock => formula.clone(),
        _ if random.rng.u8(..3) == 0 => formula.map(|operand| mutated(random, operand)),
        Expr::Knows("DK", group, body) if random.rng.bool() => Expr::Knows("CK", group, body),
        Expr::Knows(operator, group, body) => {
            Expr::Knows(operator, group.iter().map(|agent| (agent + 1) % random.agents).collect(), body)
        }
        Expr::Diamond(_, body) => Expr::Diamond(random.pattern(), body),
        Expr::Box(_, body) => Expr::Box(random.pattern(), body),
        Expr::Ctl("EG", body) => Expr::Ctl("G", body),
        Expr::Ctl("G", body) => Expr::Ctl("EG", body),
        Expr::CtlUntil(runs, hold, goal) => Expr::CtlUntil(runs, goal, hold),
        Expr::Binary("&" | "|" | "^", left, right) => Expr::Binary(random.pick(&["&", "|", "^"]), left, right),
        Expr::Binary(comparison, count, bound) if matches!(*count, Expr::Aggregate(..)) => match random.rng.bool() {
            true => Expr::Binary(comparison, count, random.constant(4).into()),
            false => Expr::Binary(random.pick(&["==", "<", ">"]), count, bound),
        },
        _ => formula.map(|operand| mutated(random, operand)),
    }
}

/// A family of models and checks that are symmetric under `group`, but for `flaw`.
struct Family {
    random: Formulas,
    group: &'static [Permutation],
    flaw: Flaw,
}

impl Family {
    fn new(flaw: Flaw, seed: u64) -> Self {
        let needs_set = matches!(flaw, Flaw::Target | Flaw::AssignedValue | Flaw::Setter | Flaw::Watch);
        let core = if needs_set || seed % 2 == 1 { Dialect::LITERALS } else { Dialect::FACTS };
        let (dialect, props, numbers, group) = match seed % 7 {
            0 => (core.with(&[Feature::Variables]), 2, 2, SWAPS_OF_TWO),
            1 | 2 => (core, 3, 0, PERMUTATIONS_OF_THREE),
            3 => (core, 3, 0, SWAPS_OF_TWO),
            _ => (core, 2, 0, SWAPS_OF_TWO),
        };
        let variables = Variables { numbers, lowest: 0, size: 3, colours: 0 };
        let random = Formulas { props, variables, agents: 3, ..Formulas::new(dialect, seed * 16 + flaw as u64) };
        Self { random, group, flaw }
    }

    fn orbit(&self, expr: &Expr) -> Vec<Expr> {
        self.group.iter().map(|images| permuted(expr, images)).collect()
    }

    /// A command that has the part with `flaw`. Agent 0, who observes all, has most.
    fn command(&mut self, flaw: Flaw) -> Command {
        let random = &mut self.random;
        let roll = random.rng.u8(..6);
        let action = Prefix::Action(Indexed(random.pick(&["a", "b"]), None));
        let set = Prefix::Set(vec![(Expr::Prop(random.constant(random.props).into()), random.constant(2))]);
        let send = Prefix::Send(Indexed("m", None), (roll != 3).then(|| random.constant(3)), random.fact());
        let prefix = match flaw {
            Flaw::Label | Flaw::Continuation => action,
            Flaw::Message | Flaw::Receiver => send,
            Flaw::MessageAndGuard => {
                let message = Expr::Knows("K", vec![0], random.propositional(1).into());
                Prefix::Send(Indexed("m", None), Some(Expr::int(1)), message)
            }
            Flaw::Target | Flaw::AssignedValue | Flaw::Setter | Flaw::Watch => set,
            _ if roll < 2 => action,
            _ if roll == 2 && random.dialect.has_set() => set,
            _ => send,
        };
        let agent = if flaw == Flaw::None { random.agent() } else { 0 };
        let guard = match flaw {
            // The same guard, whoever tests it.
            Flaw::Setter => Expr::TRUE,
            _ => random.propositional(1),
        };
        Command { agent, guard, prefix, halts: flaw != Flaw::Setter && random.rng.u8(..3) == 0 }
    }

    fn spoil(&mut self, command: &mut Command) {
        let random = &mut self.random;
        match (self.flaw, &mut command.prefix) {
            (Flaw::Guard, _) => command.guard = random.propositional(1),
            (Flaw::Continuation, _) => command.halts ^= true,
            (Flaw::Setter, _) => command.agent = 1,
            (Flaw::Label, Prefix::Action(Indexed(name, _))) => *name = if *name == "a" { "b" } else { "a" },
            (Flaw::Message, Prefix::Send(_, _, message)) => *message = random.fact(),
            (Flaw::MessageAndGuard, Prefix::Send(_, _, Expr::Knows(_, _, body))) => {
                std::mem::swap(std::rc::Rc::make_mut(body), &mut command.guard);
            }
            (Flaw::Receiver, Prefix::Send(_, to, _)) => *to = Some(Expr::int(random.pick(&[1, 2]))),
            (Flaw::Target, Prefix::Set(pairs)) => pairs[0].0 = Expr::Prop(random.constant(random.props).into()),
            (Flaw::AssignedValue, Prefix::Set(pairs)) => pairs[0].1 = random.constant(2),
            _ => {}
        }
    }

    fn system(&mut self) -> System {
        let mut commands = Vec::new();
        for flaw in [self.flaw, Flaw::None, Flaw::None] {
            let command = self.command(flaw);
            commands.extend(self.group.iter().map(|images| Command {
                guard: permuted(&command.guard, images),
                prefix: command.prefix.map(|expr| permuted(expr, images)),
                ..command
            }));
        }
        let spoiled = self.random.rng.usize(..self.group.len());
        self.spoil(&mut commands[spoiled]);

        let mut system = empty_system(&self.random);
        for agent in 0..self.random.agents {
            let call = Process::Call(agent, Vec::new());
            let mut body = Process::prefixed(Prefix::Receive(Indexed("m", None), "f"), call.clone());
            for Command { guard, prefix, halts, .. } in
                commands.iter().filter(|command| command.agent == agent).cloned()
            {
                let step = Process::prefixed(prefix, if halts { Process::Halt } else { call.clone() });
                body = body.or(Process::If(guard, step.into(), Process::Halt.into()));
            }
            let observes = observations(&mut self.random).filter(|_| agent > 0);
            let observes = observes.map(|items| items.iter().take(1).flat_map(|item| self.orbit(item)).collect());
            system.definitions.push(body);
            system.agents.push(Agent::observing(call, observes));
        }
        match self.flaw {
            Flaw::Observation => system.agents[1].observes = Some(vec![self.random.observable()]),
            Flaw::Watch => {
                (system.agents[1].observes, system.agents[1].watches) = (None, Some(vec![self.random.observable()]));
            }
            Flaw::Init => system.init = self.random.propositional(1),
            Flaw::Law => {
                // The initial valuations are symmetric all the same.
                let law = self.random.propositional(2);
                (system.init, system.law) = (Expr::Junction("&", self.orbit(&law)), Some(law));
            }
            _ => {}
        }
        system
    }

    /// A formula that is likely to tell states apart.
    fn probe(&mut self) -> Expr {
        let random = &mut self.random;
        let knows = Expr::Knows(random.pick(&["K", "Kw"]), vec![random.pick(&[1, 2])], random.fact().into());
        let body = random.pick(&[knows.clone(), knows.negated()]).binary("&", random.propositional(1));
        match random.rng.u8(..6) {
            0 | 1 => Expr::Diamond(random.pattern(), body.into()),
            _ if self.flaw == Flaw::Continuation => {
                let again = Expr::Diamond(random.pick(&["0.a", "0.b"]), Expr::TRUE.into());
                Expr::Box(random.pick(&["0.a", "0.b"]), again.into())
            }
            2 if self.flaw == Flaw::Check => {
                let items = (0..3).map(|_| (random.epistemic(1), None)).collect();
                Expr::Aggregate("count", items).binary("==", random.constant(4))
            }
            2 => Expr::Diamond("_", Expr::Diamond(random.pattern(), body.into()).into()),
            3 if self.flaw == Flaw::Check => Expr::Knows("DK", vec![1, 2], random.epistemic(1).into()),
            _ => random.temporal(1),
        }
    }

    /// The check `∧σ σ(w -> φ)` for a random world w, and the same for `!φ`, with whether the conjuncts disagree.
    /// If so, both checks are false, but one is true of any single member of the orbit of w.
    fn checks(&mut self, klts: &Klts) -> ([Expr; 2], bool) {
        let world = klts.worlds.description(klts.states[self.random.rng.usize(..klts.initial)].world);
        let probe = self.probe();
        let (members, mut claims) = (self.orbit(&world), self.orbit(&probe));
        if self.flaw == Flaw::Check {
            claims[0] = mutated(&mut self.random, &probe);
        }
        let checks = [true, false].map(|truth| {
            let conjuncts = members.iter().zip(&claims);
            let conjunct =
                |(member, claim): (&Expr, &Expr)| member.clone().binary("->", claim.clone().is(Value::Truth(truth)));
            Expr::Junction("&", conjuncts.map(conjunct).collect())
        });
        let is_telling = match self.flaw {
            Flaw::Init => members.iter().any(|member| klts.verdict(&member.clone().negated())),
            _ => members[1..].iter().all(|member| *member != members[0]) && !checks.iter().any(|c| klts.verdict(c)),
        };
        (checks, is_telling)
    }
}

/// Asserts that the engines agree with the reference on enough models in which `flaw` changes a verdict.
fn assert_notices(flaw: Flaw, count: u64) {
    let mut telling = 0;
    for seed in 0..seeds(count) {
        let mut family = Family::new(flaw, seed);
        let system = family.system();
        let Some(klts) = Klts::of(&system).filter(|klts| klts.states.len() < 300) else { continue };
        let found = (0..24).map(|_| family.checks(&klts)).filter(|(_, is_telling)| *is_telling);
        // One check that is not symmetric may hide the symmetry from all, so each pair is verified alone.
        for (checks, _) in found.take(if flaw == Flaw::Check { 4 } else { 1 }) {
            let (system, note) =
                (System { checks: checks.into(), ..system.clone() }, format!("// {flaw:?}, seed {seed}"));
            assert_agrees((&system, &klts), &note, EngineChoice::Global, true, &mut Coverage::default());
            assert_forced_agrees((&system, &klts), &note, "lazy", "symmetry");
            telling += 1;
        }
    }
    assert!(telling >= 5, "{flaw:?} changes a verdict in only {telling} models");
}

#[test]
fn an_asymmetric_observation_watch_law_or_init_is_noticed() {
    [Flaw::Observation, Flaw::Watch, Flaw::Law, Flaw::Init].into_iter().for_each(|flaw| assert_notices(flaw, 60));
}

#[test]
fn an_asymmetric_guard_label_or_continuation_is_noticed() {
    [Flaw::Guard, Flaw::Label, Flaw::Continuation].into_iter().for_each(|flaw| assert_notices(flaw, 60));
}

#[test]
fn an_asymmetric_message_is_noticed() {
    [Flaw::Message, Flaw::MessageAndGuard, Flaw::Receiver].into_iter().for_each(|flaw| assert_notices(flaw, 90));
}

#[test]
fn an_asymmetric_assignment_is_noticed() {
    [Flaw::Target, Flaw::AssignedValue, Flaw::Setter].into_iter().for_each(|flaw| assert_notices(flaw, 60));
}

#[test]
fn an_asymmetric_check_is_noticed() {
    assert_notices(Flaw::Check, 120);
}

#[test]
fn symmetric_models_are_reduced_and_keep_their_verdicts() {
    let mut reduced = [0, 0];
    for seed in 0..seeds(60) {
        let mut family = Family::new(Flaw::None, seed);
        let mut system = family.system();
        let Some(klts) = Klts::of(&system) else { continue };
        system.checks = (0..3).flat_map(|_| family.checks(&klts).0).collect();
        for (engine, reduced) in ["global", "lazy"].into_iter().zip(&mut reduced) {
            let methods = assert_forced_agrees((&system, &klts), "", engine, "symmetry");
            *reduced += usize::from(methods.iter().any(|method| method == "symmetry"));
        }
    }
    assert!(reduced.iter().all(|&count| count > 30), "{reduced:?}");
}
