//! Sends each task of a worker to its CTL engine, or to an interpreted system that gets its steps in the same way.

use super::Traces;
use super::job::{EngineKind, Job, Task};
use crate::engine::growth::Growth;
use crate::engine::interpreted::{Answer, Evidence, InterpretedChecker};
use crate::engine::{Engine, Focus, Statistics};
use crate::resources::budget::{Budget, Outcome, Stop};

pub struct Decider<'a> {
    job: &'a Job,
    /// The engine, or the error by which it rejected the model. `None` if no task needs one.
    engine: Option<Outcome<Box<dyn Engine>>>,
    interpreted: Option<InterpretedChecker>,
}

impl<'a> Decider<'a> {
    /// Sets both up. That finds the errors which need BDDs to find.
    pub fn new(job: &'a Job, kind: EngineKind, budget: &Budget) -> Outcome<Self> {
        let interpreted = job.interpreted(kind, budget)?;
        let is_needed =
            interpreted.is_none() || kind == EngineKind::Lazy || job.tasks.iter().any(|task| !task.is_interpreted);
        let engine = match is_needed.then(|| job.start(kind, budget)) {
            Some(Err(stop)) if interpreted.is_none() || !matches!(stop, Stop::Outside(_) | Stop::Limit(_)) => {
                return Err(stop);
            }
            engine => engine,
        };
        Ok(Self { job, engine, interpreted })
    }

    fn engine(&mut self) -> Outcome<&mut dyn Engine> {
        match self.engine.as_mut().expect("a task that is not interpreted has an engine") {
            Ok(engine) => Ok(engine.as_mut()),
            Err(stop) => Err(stop.clone()),
        }
    }

    fn interpreted(&mut self, task: usize) -> Option<&mut InterpretedChecker> {
        self.interpreted.as_mut().filter(|_| self.job.tasks[task].is_interpreted)
    }

    pub fn set_focus(&mut self, focus: Focus) {
        self.engine.iter_mut().flatten().for_each(|engine| engine.set_focus(focus));
    }

    /// Goes over to a better variable order for `task`, if the work has found one. No verdict may wait for its evidence.
    pub fn repair_order(&mut self, task: usize) -> Outcome<()> {
        match self.interpreted(task) {
            Some(interpreted) => interpreted.repair_order(task),
            None => self.engine()?.repair_order(),
        }
    }

    /// The work on `task` that would be lost if it were cut short.
    pub fn prepare(&mut self, task: usize) -> Outcome<()> {
        self.interpreted(task).map_or(Ok(()), |interpreted| interpreted.system(Some(task)).map(drop))
    }

    /// Works on `task` for one `round`.
    pub fn advance(&mut self, task: usize, round: u32) -> Outcome<Option<Answer>> {
        let (formula, listed) =
            (self.job.tasks[task].formula, self.job.tasks[task].lists_states.then_some(self.job.options.listed_states));
        let answer = match self.interpreted(task) {
            Some(interpreted) => interpreted.advance(task, round, listed)?,
            None => {
                let engine = self.engine()?;
                let found = match listed {
                    Some(limit) => engine.locate(formula, round, limit)?.map(|listing| (true, Some(listing))),
                    None => engine.advance(formula, round)?.map(|verdict| (verdict, None)),
                };
                found.map(|(verdict, listing)| Answer {
                    verdict,
                    bound: None,
                    listing,
                    methods: engine.methods(formula),
                })
            }
        };
        Ok(answer.map(|answer| {
            let is_somewhere = answer.listing.as_ref().map(|listing| listing.truncated || !listing.states.is_empty());
            Answer { verdict: is_somewhere.unwrap_or(answer.verdict), ..answer }
        }))
    }

    /// Whether the user wants to be shown why `task` has its `verdict`.
    pub fn wants_evidence(&self, task: usize, verdict: bool) -> bool {
        let task = &self.job.tasks[task];
        match self.job.options.traces {
            _ if task.lists_states => false,
            Traces::Never => false,
            Traces::Unexpected => verdict != task.expected.unwrap_or(true) || verdict && task.has_answer_to_show,
            Traces::All => true,
        }
    }

    /// What shows the `verdict` on `task`.
    pub fn explain(&mut self, task: usize, verdict: bool) -> Outcome<Evidence> {
        let formula = self.job.tasks[task].formula;
        match self.interpreted(task) {
            Some(interpreted) => interpreted.explain(task, verdict),
            None => Ok(Evidence { trace: self.engine()?.explain(formula, verdict)?, strategy: None }),
        }
    }

    /// An estimate of the memory in use.
    pub fn bytes(&self) -> u64 {
        self.engine
            .iter()
            .flatten()
            .map(|engine| engine.bytes())
            .chain(self.interpreted.iter().map(InterpretedChecker::bytes))
            .sum()
    }

    /// What has grown in the work on the `open` tasks.
    pub fn growth(&self, open: &[&Task]) -> Growth {
        let formulas: Vec<_> = open.iter().filter(|task| !task.is_interpreted).map(|task| task.formula).collect();
        let mut growth = match &self.engine {
            Some(Ok(engine)) if !formulas.is_empty() => engine.growth(&formulas),
            _ => Growth::default(),
        };
        if let Some(interpreted) = self.interpreted.as_ref().filter(|_| formulas.len() < open.len()) {
            let Statistics { nodes, peak_bdd_nodes, .. } = interpreted.statistics();
            (growth.state_sets, growth.bdd_nodes) = (nodes, growth.bdd_nodes + peak_bdd_nodes);
        }
        growth
    }

    pub fn statistics(&self) -> Statistics {
        let all = self.engine.iter().flatten().map(|engine| engine.statistics());
        all.chain(self.interpreted.iter().map(InterpretedChecker::statistics))
            .fold(Statistics::default(), Statistics::plus)
    }
}
