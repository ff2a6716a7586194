//! A trace as text: numbered steps with their effects, and then why the run shows the verdict.

use std::fmt;

use super::style::{FAINT, STRONG, painted};
use crate::semantics::facts::{Facts, fact_text};
use crate::support::intern::OrderedMap;
use crate::support::words::counted;
use crate::trace::{CountedSteps, OtherRun, RefutingWorld, Starvation, Step, StepKind, Trace, TraceKind};

/// A longer trace shows only its first and last steps, and a longer list only its start. JSON has all.
const MOST_STEPS: usize = 2_000;
const MOST_ITEMS: usize = 200;
const MOST_AGENTS: usize = 12;

fn joined(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more = (items.len() > most).then(|| format!("and {} more", items.len() - most));
    items.take(most).chain(more).collect::<Vec<_>>().join(", ")
}

/// Such as `p, !q, x = 3`. A long list is cut.
pub fn facts_text(facts: &Facts) -> String {
    joined(facts.iter().map(fact_text), MOST_ITEMS)
}

/// One line for each group of agents whose entries are equal.
fn by_agents<'a>(verb: &str, entries: impl Iterator<Item = (&'a String, String)>) -> Vec<String> {
    let mut groups: OrderedMap<String, Vec<String>> = OrderedMap::default();
    entries.for_each(|(agent, what)| groups.entry(what).or_default().push(agent.clone()));
    let line = |(what, agents): (String, Vec<String>)| {
        let ending = if agents.len() == 1 { "s" } else { "" };
        format!("{} {verb}{ending} {what}", joined(agents.into_iter(), MOST_AGENTS))
    };
    groups.into_iter().map(line).collect()
}

/// Step number `number`, with its effects under it.
pub fn step(number: usize, step: &Step) -> String {
    let mut effects = Vec::new();
    if step.kind == StepKind::Broadcast {
        let hearers = joined(step.receivers.iter().cloned(), MOST_AGENTS);
        effects.push(format!("heard by {}", if hearers.is_empty() { "nobody" } else { &hearers }));
    }
    effects.extend((!step.changed.is_empty()).then(|| format!("changed: {}", facts_text(&step.changed))));
    effects.extend(by_agents("learn", step.learned.iter().map(|(agent, facts)| (agent, facts_text(facts)))));
    effects.extend(by_agents(
        "forget",
        step.forgot.iter().map(|(agent, names)| (agent, joined(names.iter().cloned(), MOST_ITEMS))),
    ));
    let effects = effects.into_iter().map(|effect| format!("         {}\n", painted(FAINT, effect)));
    std::iter::once(format!("{number:>5}. {}\n", step.text)).chain(effects).collect()
}

fn moment(after_step: usize) -> String {
    if after_step == 0 { "at the start".to_owned() } else { format!("after step {after_step}") }
}

/// Why a claim of knowledge fails: the world that its agents cannot rule out.
pub fn doubt(doubt: &RefutingWorld) -> String {
    let agents = joined(doubt.agents.iter().cloned(), MOST_AGENTS);
    let world = format!("the world {{{}}}", facts_text(&doubt.world));
    let cause = match doubt.agents.len() {
        _ if doubt.differences.is_empty() => {
            format!("that is false in the actual world, so nobody can rule out {world}")
        }
        _ if doubt.common => format!("a chain of doubts among {agents} cannot rule out {world}"),
        1 => format!("{agents} cannot rule out {world}"),
        _ => format!("{agents} together cannot rule out {world}"),
    };
    let is_news = !doubt.differences.is_empty() && facts_text(&doubt.differences) != facts_text(&doubt.world);
    let differences = is_news.then(|| format!(", where unlike here {}", facts_text(&doubt.differences)));
    format!("`{}` fails: {cause}{}", doubt.claim, differences.unwrap_or_default())
}

/// What kind of run it is, in a few words.
pub fn heading(trace: &Trace) -> String {
    let kind = match trace.kind {
        TraceKind::Witness => "witness",
        TraceKind::Counterexample => "counterexample",
        TraceKind::Simulation => "run",
    };
    match (trace.steps.len(), trace.loop_from) {
        (0, _) => format!("{kind}: an initial state"),
        (steps, None) => format!("{kind}: {}", counted(steps, "step")),
        (steps, Some(0)) => format!("{kind}: a loop of {}", counted(steps, "step")),
        (steps, Some(from)) => format!("{kind}: {}, then a loop of {}", counted(from, "step"), steps - from),
    }
}

/// The lines that follow the last step.
pub fn closing(trace: &Trace) -> Vec<String> {
    closing_with(trace, "")
}

/// Like [`closing`], for a page that shows these lines beside any step, so that each must say which step it follows.
pub fn dated_closing(trace: &Trace) -> Vec<String> {
    closing_with(trace, &format!("{}, ", moment(trace.steps.len())))
}

fn closing_with(trace: &Trace, at_end: &str) -> Vec<String> {
    let then = if at_end.is_empty() { "then " } else { at_end };
    let repeats = trace.loop_from.map(|from| format!("{then}step {} again, for ever", from + 1));
    let halts = trace.deadlock.then(|| format!("{at_end}deadlock: no step is possible"));
    let conclusion =
        trace.conclusion.iter().map(|end| format!("{}, `{}` is {}", moment(end.after_step), end.formula, end.holds));
    let doubts = trace.doubt.iter().map(|found| format!("{}, {}", moment(found.after_step), doubt(found)));
    let settled =
        trace.settled_after.map(|steps| format!("{}, it no longer matters how the run goes on", moment(steps)));
    let starved = trace.starvation.iter().map(starvation);
    let counted = trace.counted.iter().map(|CountedSteps { pattern, steps }| match steps {
        1 => format!("1 step matches `{pattern}`"),
        _ => format!("{steps} steps match `{pattern}`"),
    });
    let defeats = trace.defeats.iter().map(|group| {
        let group = joined(group.iter().cloned(), MOST_AGENTS);
        format!("this run defeats only one natural attempt of {group}; every other strategy loses too, perhaps on another run")
    });
    repeats
        .into_iter()
        .chain(halts)
        .chain(settled)
        .chain(conclusion)
        .chain(doubts)
        .chain(starved)
        .chain(counted)
        .chain(discovery(trace))
        .chain(defeats)
        .collect()
}

fn starvation(Starvation { agents, always_able, remedy }: &Starvation) -> String {
    let agents = joined(agents.iter().cloned(), MOST_AGENTS);
    let when = if *always_able { "all the time" } else { "again and again" };
    format!("the loop starves {agents}, who could move {when}; `{remedy}` would rule this run out")
}

fn discovery(trace: &Trace) -> Option<String> {
    let found = trace.first_known.as_ref()?;
    Some(match found.after_step {
        0 => format!("`{}` holds by {} from the start", found.claim, trace.reading),
        step => format!("`{}` holds by {} from step {step} on", found.claim, trace.reading),
    })
}

/// The name of the trace itself, which is number 0, or of one of its other runs.
pub fn run_name(number: usize) -> String {
    if number == 0 { "this run".to_owned() } else { format!("run {}", number + 1) }
}

/// Why a claim of knowledge fails in the run called `this`: its agents cannot tell it from `other`, which is called
/// `name`.
pub fn indistinguishable_text(other: &OtherRun, this: &str, name: &str) -> String {
    let (agents, together) =
        (joined(other.agents.iter().cloned(), MOST_AGENTS), if other.agents.len() > 1 { " together" } else { "" });
    let difference = other.fails.as_ref().map(|fails| format!(", where `{fails}` is false")).unwrap_or_default();
    let (moment, claim, reading) = (moment(other.after_step), &other.claim, other.trace.reading);
    format!("{moment}, `{claim}` fails by {reading}: {agents}{together} cannot tell {this} from {name}{difference}")
}

/// The runs that agents cannot tell from `trace`.
fn other_runs(trace: &Trace) -> String {
    let mut text = String::new();
    for (number, other) in trace.other_runs.iter().enumerate() {
        text += &format!("  {}\n", indistinguishable_text(other, &run_name(number), &run_name(number + 1)));
        text += &format!(
            "  {} {{{}}}\n",
            painted(STRONG, format_args!("{} starts in", run_name(number + 1))),
            facts_text(&other.trace.initial)
        );
        text += &steps(&other.trace);
    }
    text
}

/// What `trace` says of the knowledge or the ignorance at its end, without its own steps.
pub fn knowledge(trace: &Trace) -> String {
    discovery(trace).map(|line| format!("  {line}\n")).unwrap_or_default() + &other_runs(trace)
}

/// The whole trace, indented to stand under its check.
pub fn render(trace: &Trace) -> String {
    let which = match trace.initial_states.to_string() {
        one if one == "1" => String::new(),
        many if many.len() > 24 => format!(", one of about 10^{} initial states", many.len() - 1),
        many => format!(", one of {many} initial states"),
    };
    let mut text =
        format!("  {}\n  start: {{{}}}{which}\n", painted(STRONG, heading(trace)), facts_text(&trace.initial));
    text += &steps(trace);
    text.extend(closing(trace).into_iter().map(|line| format!("  {line}\n")));
    text + &other_runs(trace)
}

fn steps(trace: &Trace) -> String {
    let mut text = String::new();
    let hidden = MOST_STEPS / 2..trace.steps.len().saturating_sub(MOST_STEPS / 2);
    for (index, taken) in trace.steps.iter().enumerate() {
        if trace.loop_from == Some(index) {
            text += &format!("  {}\n", painted(STRONG, "loop:"));
        }
        if !hidden.contains(&index) {
            text += &step(index + 1, taken);
        } else if index == hidden.start {
            text += &format!("       … {}, which `--json` lists\n", counted(hidden.len(), "more step"));
        }
    }
    text
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        anstream::adapter::strip_str(&render(self)).fmt(f)
    }
}
