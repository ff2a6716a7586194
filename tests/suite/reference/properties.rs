//! Seeded random checks with readings, bounds and strategies, models for them, and their answers.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use super::checker::Klts;
use super::dialect::Dialect;
use super::formulas::Formulas;
use super::games::{Game, Objective, on_all_fair_runs};
use super::generate::system;
use super::steps::Rules;
use super::syntax::{Expr, Pattern, Prefix, Process, System, Value, listed};

/// Models with more states take the definitions too long.
const MOST_STATES: usize = 250;

#[derive(Clone)]
pub enum Quantifier {
    SomeRun,
    AllRuns,
    Group(Vec<usize>),
}

#[derive(Clone)]
pub enum Question {
    Formula(Expr),
    /// `hold U goal`, or without a goal `G hold`. A bound without a number is `least`.
    Objective {
        quantifier: Quantifier,
        hold: Expr,
        goal: Option<Expr>,
        bound: Option<(Option<usize>, Pattern)>,
    },
}

#[derive(Clone)]
pub struct Property {
    pub question: Question,
    pub reading: &'static str,
}

/// A verdict, and the least bound if that is asked and there is one.
pub type Answer = (bool, Option<usize>);

impl Display for Property {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.question {
            Question::Formula(formula) => formula.fmt(f)?,
            Question::Objective { quantifier, hold, goal, bound } => {
                match (quantifier, goal) {
                    (Quantifier::Group(group), None) => write!(f, "<<{}>> G ({hold})", listed(group))?,
                    (Quantifier::Group(group), Some(goal)) => write!(f, "<<{}>> (({hold}) U ({goal}))", listed(group))?,
                    (Quantifier::SomeRun, goal) => write!(f, "E[{hold} U {}]", goal.as_ref().unwrap())?,
                    (Quantifier::AllRuns, goal) => write!(f, "A[{hold} U {}]", goal.as_ref().unwrap())?,
                }
                if let Some((steps, pattern)) = bound {
                    write!(f, " within {} of {pattern}", steps.map_or("least".to_owned(), |steps| steps.to_string()))?;
                }
            }
        }
        write!(f, " by {}", self.reading)
    }
}

/// `process` with a mark on each place that an agent can come to, so that equal terms are one local state. With
/// `only_after`, it calls only the definitions after that one.
fn marked(process: &Process, marks: &mut i64, only_after: Option<usize>) -> Process {
    let mut inner = |process: &Rc<Process>| Rc::new(marked(process, marks, only_after));
    match process {
        Process::Call(definition, _) if only_after.is_some_and(|own| *definition <= own) => Process::Halt,
        Process::Halt | Process::Call(..) => process.clone(),
        Process::Choice(left, right) => Process::Choice(inner(left), inner(right)),
        Process::Sum(name, body) => Process::Sum(name, inner(body)),
        Process::If(test, then, otherwise) => Process::If(test.clone(), inner(then), inner(otherwise)),
        Process::Prefix(prefix, next) => match inner(next) {
            next if matches!(*next, Process::Halt | Process::Call(..)) => Process::Prefix(prefix.clone(), next),
            next => {
                *marks += 1;
                Process::prefixed(
                    prefix.clone(),
                    Process::If(Expr::int(*marks).is(Value::Int(*marks)), next, Process::Halt.into()),
                )
            }
        },
    }
}

/// Whether two formulas that travel may have one meaning, which leaves it open whether they count as one.
fn has_synonyms(system: &System, klts: &Klts) -> bool {
    let (rules, mut texts) = (Rules { system, worlds: &klts.worlds }, Vec::new());
    texts.extend((!system.parameters.is_empty()).then(|| Expr::prop(0)));
    for state in &klts.states {
        for (prefix, _) in (0..system.agents.len()).flat_map(|agent| rules.menu(state, agent)) {
            if let Prefix::Send(channel, _, message) = prefix
                && matches!(channel.0, "m" | "n")
                && !texts.contains(&message)
            {
                texts.push(message);
            }
        }
    }
    let meanings: Vec<_> = texts.iter().map(|text| klts.worlds.values(text, &klts.states[0].relations)).collect();
    (0..meanings.len()).any(|position| meanings[..position].contains(&meanings[position]))
}

/// A model without checks, and the source of its checks. For half of the seeds, all runs are finite.
pub fn model(dialect: Dialect, seed: u64) -> Option<(Formulas, System, Klts)> {
    let mut random = Formulas::new(dialect, seed);
    let (mut system, mut marks) = (System { checks: Vec::new(), ..system(&mut random) }, 0);
    for (own, body) in system.definitions.iter_mut().enumerate() {
        *body = marked(body, &mut marks, seed.is_multiple_of(2).then_some(own));
    }
    if random.rng.bool() {
        system.init = random.propositional(1);
    }
    let klts = Klts::of(&system).filter(|klts| (klts.initial + 2..=MOST_STATES).contains(&klts.states.len()))?;
    (!has_synonyms(&system, &klts)).then_some((random, system, klts))
}

impl Formulas {
    /// A formula of knowledge, perhaps about time.
    fn about_the_protocol(&mut self) -> Expr {
        let body = match self.rng.u8(..4) {
            0 => self.temporal(1),
            1 => self.epistemic(1),
            _ => self.propositional(0),
        };
        let (operator, members) = self.pick(&[("K", 1), ("Kw", 1), ("Kw", 1), ("EK", 2), ("DK", 2), ("CK", 2)]);
        let knows = Expr::Knows(operator, (0..members).map(|_| self.agent()).collect(), body.into());
        if self.rng.bool() { knows } else { knows.negated() }
    }

    pub fn knowledge_property(&mut self, reading: &'static str) -> Property {
        let formula = match self.rng.u8(..6) {
            0 => self.temporal(2),
            1 => Expr::Ctl(
                "AG",
                self.about_the_protocol().binary("->", Expr::Ctl("AX", self.about_the_protocol().into())).into(),
            ),
            _ => Expr::Ctl(self.pick(&["AG", "AG", "EF", "EF", "AF", "EG"]), self.about_the_protocol().into()),
        };
        Property { question: Question::Formula(formula), reading }
    }

    /// A strategy check if `has_group`, and else one with a bound.
    pub fn objective_property(&mut self, has_group: bool) -> Property {
        let reading = self.pick(&["told", "told", "state", "recall"]);
        let part = |this: &mut Self| match this.rng.u8(..8) {
            0 | 1 => this.epistemic(1),
            2 => Expr::Deadlock,
            3 | 4 => Expr::Diamond(this.pattern(), Expr::TRUE.into()),
            _ => this.propositional(1),
        };
        let quantifier = match has_group {
            true => Quantifier::Group((0..self.rng.u8(1..4)).map(|_| self.agent()).collect()),
            false => self.pick(&[Quantifier::SomeRun, Quantifier::AllRuns]),
        };
        let goal = (!has_group || self.rng.u8(..4) > 0).then(|| part(self));
        let hold = if goal.is_some() && self.rng.u8(..4) > 0 { Expr::TRUE } else { part(self).binary("|", part(self)) };
        let steps = self.pick(&[None, None, Some(0), Some(1), Some(2), Some(3)]);
        let bound = (goal.is_some() && (!has_group || self.rng.bool()))
            .then(|| (steps, if self.rng.bool() { "_" } else { self.pattern() }));
        Property { question: Question::Objective { quantifier, hold, goal, bound }, reading }
    }
}

impl Property {
    /// The system on whose states the formulas have a truth value.
    pub fn structure(&self, system: &System, klts: &Klts) -> Option<Klts> {
        let all = match &self.question {
            Question::Formula(formula) => formula.clone(),
            Question::Objective { hold, goal, .. } => hold.clone().binary("&", goal.clone().unwrap_or(Expr::TRUE)),
        };
        match self.reading {
            "told" => Some(klts.clone()),
            "state" => Some(klts.by_state(system, &all)),
            _ if klts.has_only_finite_runs() => klts.points(system, &all),
            _ if all.contains(&|part| matches!(part, Expr::Knows("CK", ..))) => None,
            _ => klts.by_recall(system, &all),
        }
    }

    /// The answer by the definitions, unless that takes too long or is undecidable.
    pub fn answer(&self, system: &System, klts: &Klts) -> Option<Answer> {
        let klts = &self.structure(system, klts)?;
        let (quantifier, hold, goal, bound) = match &self.question {
            Question::Formula(formula) => return Some((klts.verdict(formula), None)),
            Question::Objective { quantifier, hold, goal, bound } => (quantifier, hold, goal, bound),
        };
        let mut objective =
            Objective { hold: klts.truth(hold), goal: goal.as_ref().map(|goal| klts.truth(goal)), bound: None };
        let game = if let Quantifier::Group(group) = quantifier {
            Some(Game::new(system, klts, &Vec::from_iter(std::collections::BTreeSet::from_iter(group.iter().copied()))))
        } else {
            None
        };
        let is_finite = klts.has_only_finite_runs();
        let mut is_true = |bound| {
            objective.bound = bound;
            let mut starts = 0..klts.initial;
            match (&game, quantifier) {
                (Some(game), _) => {
                    let on_beliefs = game.is_won_on_beliefs(&objective);
                    let literal = is_finite.then(|| game.has_winner_among_all_strategies(&objective)).flatten();
                    assert!(on_beliefs.zip(literal).is_none_or(|(first, second)| first == second), "{system}{self}");
                    literal.or(on_beliefs)
                }
                (_, Quantifier::SomeRun) => Some(starts.all(|start| objective.is_met_by_some_run(klts, start))),
                _ => {
                    let arrives = on_all_fair_runs(klts, hold, goal.as_ref()?);
                    Some(starts.all(|start| arrives[start] && !objective.is_missed_by_a_finite_run(klts, start)))
                }
            }
        };
        match *bound {
            None => Some((is_true(None)?, None)),
            Some((Some(steps), pattern)) => Some((is_true(Some((steps, pattern)))?, None)),
            // A run that needs more steps than there are states could leave some out, or repeat them for ever.
            Some((None, pattern)) if !is_true(game.is_none().then_some((klts.states.len(), pattern)))? => {
                Some((false, None))
            }
            Some((None, pattern)) => (0..).find_map(|steps| {
                is_true(Some((steps, pattern))).map_or(Some(None), |works| works.then_some(Some((true, Some(steps)))))
            })?,
        }
    }
}
