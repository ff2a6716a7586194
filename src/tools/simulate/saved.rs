//! Saved runs. A step is found again by its text, so a run survives edits that do not touch it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::first_wording::FirstWording;
use super::{Simulator, refusal};
use crate::bdd::Bdd;
use crate::language::model::value::Value;
use crate::language::model::vocabulary::StateVariable;
use crate::report::FORMAT;
use crate::resources::budget::Outcome;
use crate::semantics::facts::{FactValue, Facts, fact_text};
use crate::semantics::{Semantics, State};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedMap};
use crate::support::limits;
use crate::support::read::read_text;
use crate::support::words::counted;
use crate::support::words::shortened;
use crate::support::write;
use crate::trace::Trace;
use crate::trace::narrate::offer_text;
use crate::trace::run::Run;

#[derive(Serialize)]
struct Saving<'a> {
    format: u32,
    model: &'a str,
    trace: &'a Trace,
}

/// A saved run, a report of `verify --json`, or one trace cut out of such a report.
#[derive(Deserialize)]
struct Document {
    format: Option<u32>,
    trace: Option<Saved>,
    #[serde(default)]
    checks: Vec<Entry>,
    initial: Option<Facts>,
    steps: Option<Vec<SavedStep>>,
    wording: Option<u32>,
    loop_from: Option<usize>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    trace: Option<Saved>,
}

#[derive(Deserialize)]
struct Saved {
    initial: Facts,
    steps: Vec<SavedStep>,
    wording: Option<u32>,
    loop_from: Option<usize>,
}

#[derive(Deserialize)]
struct SavedStep {
    text: String,
    #[serde(default)]
    choice: usize,
}

/// The trace in a file, and the name of its check if it has one.
fn read(path: &Path, check: Option<&str>) -> Outcome<(Saved, Option<String>)> {
    let name = path.display();
    let document: Document = serde_json::from_str(&read_text(path, limits::TRACE_BYTES)?)
        .map_err(|cause| refusal(format!("`{name}` is not a saved trace: {cause}")))?;
    if let Some(format) = document.format.filter(|&format| format > FORMAT) {
        return Err(refusal(format!("`{name}` is in format {format}, and this kltsym reads up to format {FORMAT}")));
    }
    let bare = document.initial.zip(document.steps).map(|(initial, steps)| Saved {
        initial,
        steps,
        wording: document.wording,
        loop_from: document.loop_from,
    });
    if let Some(saved) = document.trace.or(bare) {
        return Ok((saved, None));
    }
    let mut traces: OrderedMap<String, Saved> =
        document.checks.into_iter().filter_map(|entry| Some((entry.name, entry.trace?))).collect();
    let chosen = check
        .map_or(Some(0), |check| traces.get_index_of(check))
        .and_then(|position| traces.shift_remove_index(position));
    chosen.map(|(check, saved)| (saved, Some(check))).ok_or_else(|| match check {
        Some(check) if !traces.is_empty() => {
            let names: Vec<&str> = traces.keys().map(String::as_str).collect();
            Diagnostic::error(format!("`{name}` has no trace for `{check}`"))
                .with_help(format!("it has traces for {}", names.join(", ")))
                .into()
        }
        _ => refusal(format!("`{name}` holds no trace")),
    })
}

/// The world in which `facts` hold and all other propositions are false.
fn world(semantics: &Semantics, facts: &Facts) -> Result<Outcome<Bdd>, String> {
    let program = &semantics.program;
    let variables: OrderedMap<String, StateVariable<'_>> =
        program.vocabulary.variables().map(|variable| (variable.name(&program.ast), variable)).collect();
    let mut truths = vec![false; program.vocabulary.prop_count()];
    for (name, value) in facts {
        let position = variables.get(name).and_then(|variable| match (&variable.family.values, value) {
            (None, FactValue::Truth(truth)) => Some(usize::from(*truth)),
            (Some(values), FactValue::Number(number)) => values.position(Value::Int(*number)),
            (values, _) => values.as_ref()?.iter().position(|own| own.text(&program.ast) == value.to_string()),
        });
        let position = position.ok_or_else(|| format!("the model has no `{}`", fact_text((name, value))))?;
        variables[name].props().rev().enumerate().for_each(|(weight, prop)| truths[prop] = position >> weight & 1 == 1);
    }
    Ok(semantics.knowledge.worlds.world(|prop| truths[prop.index()]))
}

impl Simulator {
    pub(super) fn save(&mut self, path: &Path) -> Outcome<String> {
        let (trace, model) = (self.trace()?, self.here().0.program.ast.sources[0].name.clone());
        write::check_target(path, &[Path::new(&model)])?;
        let text = serde_json::to_string_pretty(&Saving { format: FORMAT, model: &model, trace: &trace })
            .map_err(|cause| refusal(cause.to_string()))?;
        write::write_atomically(path, (text + "\n").as_bytes())?;
        Ok(format!("saved {} to {}\n", counted(trace.steps.len(), "step"), path.display()))
    }

    /// Replaces the run by a saved one. If that does not fit, the run stays as it is.
    pub fn load(&mut self, path: &Path, check: Option<&str>) -> Outcome<String> {
        let ((saved, check), semantics) = (read(path, check)?, self.here().0);
        let misfit = |place: &str, cause: &str| {
            Diagnostic::error(format!("`{}` does not fit the model at {place}: {cause}", path.display()))
        };
        let world = world(semantics, &saved.initial).map_err(|cause| misfit("its start", &cause))??;
        if !semantics.knowledge.manager.implies(&world, &semantics.initial)? {
            return Err(misfit("its start", "that valuation is not initial").into());
        }
        let mut first_wording = saved.wording.is_none().then(|| FirstWording::new(semantics, world.clone())).flatten();
        let mut run = Run::at(State { situation: semantics.start, world });
        for (index, step) in saved.steps.iter().enumerate() {
            let state = run.end().clone();
            let moves = semantics.moves(state.situation, &state.world)?;
            let named =
                first_wording.as_mut().map(|first| first.take(&step.text, step.choice, &semantics.program, &moves));
            let made = named.transpose()?.flatten().or_else(|| {
                first_wording = None;
                moves.iter().filter(|made| offer_text(&mut semantics.program, made.offer) == step.text).nth(step.choice)
            });
            let Some(made) = made else {
                let possible: Vec<_> = moves
                    .iter()
                    .take(8)
                    .map(|made| format!("`{}`", offer_text(&mut semantics.program, made.offer)))
                    .collect();
                let help = if moves.is_empty() {
                    "no step is possible there".to_owned()
                } else {
                    format!("possible there: {}", shortened(&possible.join(", "), 200))
                };
                return Err(misfit(&format!("step {}", index + 1), &format!("`{}` is not possible", step.text))
                    .with_help(help)
                    .into());
            };
            run.path.steps.push(semantics.step(&state, made)?);
        }
        if let Some(from) = saved.loop_from
            && (from >= saved.steps.len() || !semantics.are_alike(run.state(from), run.end())?)
        {
            return Err(misfit(&format!("step {}", saved.steps.len()), "the loop does not close").into());
        }
        run.path.loop_from = saved.loop_from;
        self.run = run;
        Ok(format!(
            "loaded {}{}\n",
            counted(saved.steps.len(), "step"),
            check.map(|check| format!(" of `{check}`")).unwrap_or_default()
        ))
    }
}
