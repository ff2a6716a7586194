//! The global engine: processes, valuation and knowledge are all BDD variables, and formulas are
//! fixpoints over sets of whole states.
//!
//! | Step | Modules |
//! | --- | --- |
//! | Which factors each relation can have, and which of them matter | `factors`, `nested`, `cone` |
//! | Guards less what is sure to hold | `known_guards`, `stable_literals` |
//! | BDD variables for those | `layout`, `encoding` |
//! | The model at one precision | `precision`, `knowledge`, `edges`, `abstraction`, `exact` |
//! | A formula on that | `ctl`, `solved`, `fair`, `recurrence` |
//! | Its verdict, with shortcuts | `verdict`, `lasso`, `solver` |
//! | Which precision to try | `portfolio`, `concrete` |

pub mod abstraction;
mod concrete;
mod cone;
mod ctl;
mod edges;
pub mod encoding;
pub mod exact;
pub mod factors;
mod fair;
mod knowledge;
mod known_guards;
mod lasso;
mod layout;
mod nested;
mod portfolio;
mod precision;
mod recurrence;
mod solved;
mod solver;
mod stable_literals;
mod verdict;

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::control_graph::ControlGraph;
use super::growth::Growth;
use super::method::{Method, is_forced};
use super::symmetry::Representatives;
use super::{Engine, Focus, Statistics};
use crate::bdd::{Bdd, Policy};
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::Semantics;
use crate::semantics::listing::Listing;
use crate::support::intern::OrderedSet;
use crate::trace::Trace;
use encoding::Encoding;
use portfolio::{Direction, Portfolio};
use precision::Precision;
use solver::{Answer, Question, Setup, Solver};

pub struct Global {
    pub encoding: Encoding,
    representatives: Representatives,
    solver: Solver,
    portfolios: FxHashMap<Question, Portfolio>,
    /// For each formula that is decided, how.
    decided: FxHashMap<FormulaId, (Setup, Vec<Method>)>,
    focus: Focus,
    /// The attempts that have decided some question.
    winners: OrderedSet<(Precision, Direction)>,
}

impl Global {
    /// An engine for the checks of the program. `locals` estimates the number of local terms.
    /// With `for_verdicts`, it looks for the symmetries that only verdicts can use.
    /// Fails if the processes have no end of terms, or can run into an error.
    pub fn new(
        mut semantics: Semantics,
        locals: usize,
        for_verdicts: bool,
        reordering: Option<Policy>,
    ) -> Outcome<Self> {
        let control_graph = Self::control_graph(&mut semantics, locals)?;
        let formulas: Vec<FormulaId> = semantics.program.checks.iter().map(|check| check.formula).collect();
        let representatives =
            Representatives::new(&mut semantics, &control_graph, if for_verdicts { &formulas } else { &[] })?;
        let initial = semantics.initial.clone();
        let mut queries: Vec<_> =
            formulas.chunks(1).map(|one| (one, representatives.of(one[0]).unwrap_or(&initial))).collect();
        queries.extend((!control_graph.faults.is_empty() || formulas.is_empty()).then_some((&[][..], &initial)));
        let encoding = Encoding::new(semantics, control_graph, &queries, reordering)?;
        Self::of(encoding, representatives)
    }

    fn control_graph(semantics: &mut Semantics, locals: usize) -> Outcome<ControlGraph> {
        ControlGraph::new(semantics, if is_forced("counters") { 0 } else { locals })
    }

    fn of(encoding: Encoding, representatives: Representatives) -> Outcome<Self> {
        let (solver, portfolios, decided, winners, focus) = Default::default();
        let mut global = Self { encoding, representatives, solver, portfolios, decided, winners, focus };
        while !global.encoding.control_graph.faults.is_empty() && global.work_on(Question::Faults)?.is_none() {
            global.repair_order()?;
        }
        Ok(global)
    }

    /// The initial valuations that `question` is asked of.
    fn starts(&self, question: Question) -> Bdd {
        let fewer = if let Question::Verdict(formula) = question { self.representatives.of(formula) } else { None };
        fewer.unwrap_or(&self.encoding.semantics.initial).clone()
    }

    /// Gives one attempt on `question` a turn.
    fn work_on(&mut self, question: Question) -> Outcome<Option<Answer>> {
        let (starts, encoding) = (self.starts(question), &mut self.encoding);
        let portfolio = match self.portfolios.entry(question) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let demand = encoding.demand((question.formula().as_slice(), &starts))?;
                entry.insert(Portfolio::new(encoding, demand)?)
            }
        };
        portfolio.overtake(encoding)?;
        let has_won = |attempt: &portfolio::Attempt| {
            self.winners
                .iter()
                .any(|(precision, direction)| *direction == attempt.direction && *precision == attempt.precision)
        };
        let Some(position) = portfolio.next(self.focus, has_won) else {
            return Err(self.solver.obstacle.clone().unwrap_or_else(|| encoding.why_inexact(portfolio.demand.inexact)));
        };
        let attempt = &portfolio.attempts[position];
        let setup = Setup {
            precision: attempt.precision.clone(),
            starts,
            direction: attempt.direction,
            is_exact: portfolio.demand.is_met_by(&attempt.precision),
        };
        let (rung, slice, began) = (attempt.rung, attempt.slice(), Instant::now());
        let (manager, scratch) = (encoding.manager.clone(), encoding.semantics.knowledge.manager.clone());
        let work = || self.solver.answer(encoding, &setup, question, portfolio.wants_witness(position));
        let answer = scratch.for_at_most(slice, || manager.for_at_most(slice, || manager.reviewed(work)));
        let answer = answer.map(|answer| answer.flatten().flatten());
        portfolio.attempts[position].spent += began.elapsed();
        let (bits, direction) = (setup.precision.bits.len(), setup.direction);
        tracing::debug!(?rung, ?direction, bits, took = ?began.elapsed(), nodes = manager.nodes(), ended = !matches!(answer, Ok(None)), "attempt");
        match answer {
            Ok(Some(Answer::Open(bits))) => portfolio.refine(encoding, position, bits)?,
            Err(stop @ (Stop::Memory | Stop::Outside(_))) => {
                manager.budget.check()?;
                portfolio.attempts.remove(position);
                self.solver.abandon(&setup, stop);
            }
            Ok(Some(answer)) => {
                self.portfolios.remove(&question);
                self.winners.insert((setup.precision.clone(), setup.direction));
                if let Some(formula) = question.formula() {
                    let mut methods = self.solver.methods(encoding, &setup, formula);
                    methods.extend((rung == portfolio::Rung::Witnessed).then_some(Method::Refinement));
                    methods.extend((setup.starts != encoding.semantics.initial).then_some(Method::Symmetry));
                    methods.extend(encoding.is_reordered.then_some(Method::Reordering));
                    self.decided.insert(formula, (setup, methods));
                }
                return Ok(Some(answer));
            }
            other => return other,
        }
        Ok(None)
    }
}

impl Engine for Global {
    fn advance(&mut self, formula: FormulaId, _round: u32) -> Outcome<Option<bool>> {
        Ok(self.work_on(Question::Verdict(formula))?.map(|answer| matches!(answer, Answer::Verdict(true))))
    }

    fn locate(&mut self, formula: FormulaId, _round: u32, limit: usize) -> Outcome<Option<Listing>> {
        let Some(Answer::Valuations(set)) = self.work_on(Question::Where(formula))? else { return Ok(None) };
        Listing::of_valuations(&self.encoding.semantics, &set, limit).map(Some)
    }

    fn explain(&mut self, formula: FormulaId, verdict: bool) -> Outcome<Option<Trace>> {
        self.solver.explain(&mut self.encoding, &self.decided[&formula].0, formula, verdict)
    }

    fn methods(&self, formula: FormulaId) -> Vec<Method> {
        self.decided.get(&formula).map(|(_, methods)| methods.clone()).unwrap_or_default()
    }

    fn repair_order(&mut self) -> Outcome<()> {
        if self.encoding.restart_in_better_order()? {
            self.solver = Solver::default();
        }
        Ok(())
    }

    fn set_focus(&mut self, focus: Focus) {
        self.focus = focus;
    }

    fn bytes(&self) -> u64 {
        self.encoding.manager.bytes()
    }

    fn growth(&self, open: &[FormulaId]) -> Growth {
        let Encoding { semantics, factors, layout, manager, .. } = &self.encoding;
        let questions = open.iter().flat_map(|&formula| [Question::Verdict(formula), Question::Where(formula)]);
        let portfolios = questions.filter_map(|question| self.portfolios.get(&question));
        let bits: BTreeSet<_> = portfolios.flat_map(|portfolio| &portfolio.demand.full.bits).collect();
        let owners = bits.into_iter().map(|&bit| factors[bit].agent).collect();
        Growth::of_bdds(&semantics.program, manager, layout.meanings(semantics, factors))
            .with_bits(&semantics.program, owners)
    }

    fn statistics(&self) -> Statistics {
        let Encoding { control_graph, layout, manager, .. } = &self.encoding;
        Statistics {
            nodes: control_graph.node_count(),
            edges: control_graph.events.len(),
            bdd_variables: layout.variables.len(),
            peak_bdd_nodes: manager.peak_nodes(),
            largest_bdd: self.solver.largest(manager),
        }
    }
}
