//! What one verification has to answer, and the engines that can.

use std::sync::OnceLock;

use super::input::{Content, Model};
use super::{EngineChoice, Options, order_file};
use crate::bdd::Policy;
use crate::engine::Engine;
use crate::engine::direct::Direct;
use crate::engine::global::Global;
use crate::engine::interpreted::{InterpretedChecker, Steps};
use crate::engine::lazy::Lazy;
use crate::engine::method::{Method, is_forced};
use crate::language::model::check::Reading;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::{Check, Program, PropId, lint};
use crate::language::puzzle;
use crate::language::syntax::ast::{Ast, Declaration};
use crate::report::html::Signature;
use crate::report::{CheckResult, KnowledgeUse};
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::knowledge::{order, reorder};
use crate::semantics::system::System;
use crate::semantics::{Semantics, StateEquality};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedSet, ids};
use crate::support::words::shortened;

/// The states that are searched for an error in a process, when the text suggests one.
const FAULT_SEARCH: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineKind {
    Lazy,
    Global,
    Direct,
}

impl EngineKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lazy => "lazy",
            Self::Global => "global",
            Self::Direct => "direct",
        }
    }
}

pub struct Task {
    pub name: String,
    pub formula: FormulaId,
    /// A question has none.
    pub expected: Option<bool>,
    /// It asks where the formula holds, not whether it holds in every initial state.
    pub lists_states: bool,
    pub uses_f_or_g: bool,
    /// Whether its expected verdict rests on one run, or else on all. It is `None` if the formula does not show that.
    pub expects_a_run: Option<bool>,
    /// It is for an [`InterpretedChecker`], and not for the engine itself.
    pub is_interpreted: bool,
    /// If it is true, its strategy or its run is what the user asked for.
    pub has_answer_to_show: bool,
    pub knowledge: Option<KnowledgeUse>,
}

impl Task {
    fn of(program: &Program, check: &Check) -> Self {
        // `EF K[Eve] secret expect false` is a claim of secrecy too.
        let is_denied_future = !check.expected && program.formulas.is_temporal(check.formula);
        let knowledge = program.speaks_of_knowledge(check).then(|| KnowledgeUse {
            chosen: program.chosen_reading(check),
            claims_ignorance: [
                is_denied_future && program.rests_on_ignorance(check, false),
                program.rests_on_ignorance(check, true),
            ],
        });
        let unsigned = program.formulas.unsigned(check.formula);
        let speaks_of_runs = check.objective.is_none()
            && matches!(
                program.formulas[unsigned],
                Formula::Until { .. } | Formula::Always { .. } | Formula::SomeRun { .. }
            );
        Self {
            name: check.name.clone(),
            formula: check.formula,
            expected: Some(check.expected),
            lists_states: false,
            uses_f_or_g: check.uses_f_or_g,
            expects_a_run: speaks_of_runs.then_some(check.expected == (unsigned == check.formula)),
            is_interpreted: InterpretedChecker::takes(program, check),
            has_answer_to_show: check.asks_least() || check.asks_for_strategy(),
            knowledge,
        }
    }
}

impl From<puzzle::Job> for Task {
    fn from(puzzle::Job { name, formula, lists_states }: puzzle::Job) -> Self {
        Self {
            name,
            formula,
            expected: None,
            lists_states,
            uses_f_or_g: false,
            expects_a_run: None,
            is_interpreted: false,
            has_answer_to_show: false,
            knowledge: None,
        }
    }
}

pub struct Job {
    pub name: String,
    pub tasks: Vec<Task>,
    pub warnings: Vec<Diagnostic>,
    /// The engine that starts, and the one that joins it if it does not finish soon.
    pub engines: (EngineKind, Option<EngineKind>),
    pub options: Options,
    content: Content,
    /// The propositions that the user put first.
    first_in_order: OrderedSet<PropId>,
    order: OnceLock<Vec<PropId>>,
}

impl Job {
    /// Chooses and expands the checks. It needs a deep stack.
    pub fn new(model: Model, options: Options) -> Result<Self, Diagnostic> {
        let (mut warnings, Model { name, mut content, .. }) = (model.warnings().to_vec(), model);
        let origin = if options.lists_states { "FORMULA" } else { "--formula" };
        let (mut tasks, engines): (Vec<Task>, _) = match &mut content {
            Content::System(system) => {
                let System { program, flow } = &mut **system;
                program.default_reading = options.knowledge.or(program.default_reading);
                let names: Vec<_> = program.checks.iter().map(|check| check.name.clone()).collect();
                let chosen = select(&name, &names, &options)?;
                let mut checks: Vec<_> = chosen.into_iter().map(|position| program.checks[position].clone()).collect();
                if !options.formulas.is_empty() {
                    let known_patterns = lint::labels(program, flow).len();
                    for text in &options.formulas {
                        checks.push(program.parse_check(origin, text)?);
                    }
                    warnings.extend(lint::labels(program, flow).into_iter().skip(known_patterns));
                }
                warnings.extend(checks.is_empty().then(|| lint::no_check(program)));
                checks.iter().try_for_each(|check| program.require_readable(check))?;
                if let Some(check) = checks.iter().find(|check| options.lists_states && check.asks_for_strategy()) {
                    let error = program.ast.error(
                        check.span,
                        "a strategy works from all initial states or not at all, so it has none to list",
                    );
                    return Err(error.with_help("`kltsym verify --formula` decides it"));
                }
                program.checks.clone_from(&checks);
                let engines = match options.engine {
                    EngineChoice::Auto => (EngineKind::Lazy, Some(EngineKind::Global)),
                    EngineChoice::Lazy => (EngineKind::Lazy, None),
                    EngineChoice::Global => (EngineKind::Global, None),
                };
                (checks.iter().map(|check| Task::of(program, check)).collect(), engines)
            }
            Content::Puzzle(_) if options.knowledge.is_some_and(|reading| reading != Reading::Told) => {
                return Err(Diagnostic::error(format!(
                    "`{name}` is in SMCDEL's format, which has no protocol to infer from"
                ))
                .with_help("leave out `--knowledge`"));
            }
            Content::Puzzle(puzzle) => {
                let numbers: Vec<_> = (1..=puzzle.jobs.len()).map(|number| number.to_string()).collect();
                let chosen = select(&name, &numbers, &options)?;
                let mut jobs: Vec<_> = chosen.into_iter().map(|position| puzzle.jobs[position].clone()).collect();
                for text in &options.formulas {
                    jobs.push(puzzle.parse_job(origin, text)?);
                }
                warnings
                    .extend(jobs.is_empty().then(|| Diagnostic::error(format!("`{name}` has no job")).into_warning()));
                puzzle.jobs.clone_from(&jobs);
                (jobs.into_iter().map(Task::from).collect(), (EngineKind::Direct, None))
            }
        };
        for task in tasks.iter_mut().filter(|_| options.lists_states) {
            (task.lists_states, task.expected) = (true, None);
        }
        let mut job = Self {
            name,
            tasks,
            warnings,
            engines,
            options,
            content,
            first_in_order: OrderedSet::default(),
            order: OnceLock::new(),
        };
        if let Some(source) = job.options.order.clone() {
            job.first_in_order = order_file::read(&source, &job.name, job.prop_names())?;
        }
        Ok(job)
    }

    /// The agents and subjects that traces speak of.
    pub fn signature(&self) -> Signature {
        let Content::System(system) = &self.content else {
            return Signature { agents: Vec::new(), subjects: self.prop_names() };
        };
        let program = &system.program;
        let subjects = program.vocabulary.variables().map(|subject| subject.name(&program.ast));
        Signature {
            agents: program.agent_ids().map(|agent| program.agent_name(agent)).collect(),
            subjects: subjects.collect(),
        }
    }

    /// The constants that set the size of the model.
    pub fn parameter_names(&self) -> Vec<String> {
        match &self.content {
            Content::System(system) => system.program.ast.parameter_names(),
            Content::Puzzle(_) => Vec::new(),
        }
    }

    /// The names of the propositions that users can see.
    fn prop_names(&self) -> Vec<String> {
        match &self.content {
            Content::System(system) => {
                ids(system.program.vocabulary.prop_count()).map(|prop| system.program.prop_name(prop)).collect()
            }
            Content::Puzzle(puzzle) => puzzle.variables.iter().map(i64::to_string).collect(),
        }
    }

    /// The order of the propositions among the BDD variables.
    pub fn order(&self) -> &[PropId] {
        self.order.get_or_init(|| {
            let automatic = match &self.content {
                Content::System(system) => order::for_program(&mut system.program.clone(), &system.flow),
                Content::Puzzle(puzzle) => {
                    let roots: Vec<_> = puzzle.jobs.iter().map(|job| job.formula).chain([puzzle.law]).collect();
                    order::for_formulas(puzzle.prop_count, &puzzle.formulas, &roots)
                }
            };
            tracing::info!(propositions = automatic.len(), "chose the variable order");
            self.first_in_order
                .iter()
                .copied()
                .chain(automatic.into_iter().filter(|prop| !self.first_in_order.contains(prop)))
                .collect()
        })
    }

    /// The names in [`order`](Self::order).
    pub fn order_names(&self) -> Vec<String> {
        let names = self.prop_names();
        self.order().iter().filter_map(|prop| names.get(prop.index()).cloned()).collect()
    }

    /// What decides the interpreted tasks in the way of an engine, if there are any. It numbers them as the job does.
    pub fn interpreted(&self, kind: EngineKind, budget: &Budget) -> Outcome<Option<InterpretedChecker>> {
        let (Content::System(system), true) = (&self.content, self.tasks.iter().any(|task| task.is_interpreted)) else {
            return Ok(None);
        };
        let steps = if kind == EngineKind::Global { Steps::Encoded } else { Steps::OnDemand };
        let mut checker = InterpretedChecker::new(system, system.program.checks.clone(), self.order(), steps, budget)?;
        checker.reordering = self.reordering();
        Ok(Some(checker))
    }

    /// When the global engine may change the variable order. A user's own order is never changed.
    fn reordering(&self) -> Option<Policy> {
        self.first_in_order
            .is_empty()
            .then(|| if is_forced(Method::Reordering.name()) { Policy::EAGER } else { Policy::USUAL })
    }

    /// Sets an engine up. That finds the errors which need BDDs to find.
    pub fn start(&self, kind: EngineKind, budget: &Budget) -> Outcome<Box<dyn Engine>> {
        let System { program, flow } = match &self.content {
            Content::Puzzle(puzzle) => return Ok(Box::new(Direct::new((**puzzle).clone(), self.order(), budget)?)),
            Content::System(system) => &**system,
        };
        let mut program = program.clone();
        let mut tasks = self.tasks.iter();
        program.checks.retain(|_| tasks.next().is_some_and(|task| !task.is_interpreted));
        let suspects_faults = flow.suspects_faults(&mut program);
        let mut worlds = Worlds::ordered(self.order(), budget)?;
        // The lazy engine goes on with the static order meanwhile.
        let may_reorder = kind == EngineKind::Global && self.reordering().is_some();
        let is_reordered =
            may_reorder && reorder::if_poor(&mut worlds, &program, is_forced(Method::Reordering.name()))?;
        let semantics = Semantics::new(program, worlds, StateEquality::UpToBisimilarity)?;
        if kind == EngineKind::Global {
            let mut global = Global::new(semantics, flow.locals.len(), !self.options.lists_states, self.reordering())?;
            global.encoding.is_reordered |= is_reordered;
            return Ok(Box::new(global));
        }
        let mut lazy = Lazy::for_checks(semantics, flow)?;
        if suspects_faults {
            lazy.look_for_faults(FAULT_SEARCH)?;
        }
        Ok(Box::new(lazy))
    }
}

/// The checks that a job would have, going by the text alone.
pub fn outline(ast: &Ast, options: &Options) -> Vec<CheckResult> {
    let declared = ast.declarations.iter().filter_map(|declaration| match declaration {
        Declaration::Check { name, expected, .. } if options.selects(&ast[name.name]) => {
            Some((&ast[name.name], *expected))
        }
        _ => None,
    });
    let checks = declared.chain(options.formulas.iter().map(|text| (text.trim(), true)));
    let engine = if options.engine == EngineChoice::Global { EngineKind::Global } else { EngineKind::Lazy };
    checks.map(|(name, expected)| CheckResult::pending(name, Some(expected), engine.name())).collect()
}

/// The positions of the names that `options` selects, in the model's order.
pub(super) fn select(model: &str, names: &[String], options: &Options) -> Result<Vec<usize>, Diagnostic> {
    if let Some(unknown) = options.checks.iter().find(|name| !names.contains(name)) {
        let help = if names.is_empty() {
            "it has none".to_owned()
        } else {
            format!("its checks are {}", shortened(&names.join(", "), 300))
        };
        return Err(Diagnostic::error(format!("`{model}` has no check `{unknown}`"))
            .with_help(help)
            .suggesting(unknown, names.iter().map(String::as_str)));
    }
    Ok((0..names.len()).filter(|&position| options.selects(&names[position])).collect())
}
