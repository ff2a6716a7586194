//! A transition system of guarded commands, and its text as an SMV module.
//!
//! The input `step` picks one command. Its guard becomes a case of `TRANS`, and its writes become cases of `ASSIGN`.

use super::expression::{all, any, comment};
use super::names::Names;
use crate::language::model::Program;
use crate::language::model::pattern::{Pattern, StepLabel};
use crate::language::model::vocabulary::digits_for;
use crate::support::intern::OrderedMap;

/// NuSMV recurses along the branches of a `case`, so a long one is nested.
const BRANCHES: usize = 200;

/// One step of the model: when it is possible, and what it writes.
pub struct GuardedCommand {
    pub text: String,
    pub label: StepLabel,
    /// For a broadcast, its label if one more agent takes it, and when that agent does.
    pub optional_labels: Vec<(StepLabel, String)>,
    /// The value of `control` that it starts from, if there is such a variable.
    pub source: Option<usize>,
    /// When it is possible.
    pub guard: String,
    /// When the other inputs name a way to take it, if it has several.
    pub choice: Option<String>,
    /// Each a variable, a further condition, and its new value.
    pub writes: Vec<(String, String, String)>,
}

impl GuardedCommand {
    /// When it matches `pattern`, unless it never does.
    fn matching(&self, pattern: Pattern) -> Option<String> {
        let labels = [(&self.label, "TRUE")]
            .into_iter()
            .chain(self.optional_labels.iter().map(|(label, when)| (label, when.as_str())));
        Some(any(labels.filter(|(label, _)| pattern.matches(label)).map(|(_, when)| when.to_owned())))
            .filter(|when| when != "FALSE")
    }
}

/// An SMV module while it is being built.
#[derive(Default)]
pub struct Machine {
    pub names: Names,
    /// Lines, each under the keyword of its section. They declare the variables in a good order.
    pub declarations: Vec<(&'static str, String)>,
    pub inputs: Vec<String>,
    /// NuSMV misses runs of a module that has both an `IVAR` and `COMPASSION`. With this set, each input is the next
    /// value of a state variable.
    pub has_compassion: bool,
    pub definitions: Vec<String>,
    pub initial: Vec<String>,
    /// The variables that may change.
    pub variables: Vec<String>,
    /// The commands. Those with the same source must be adjacent.
    pub steps: Vec<GuardedCommand>,
    /// The bits of `control`, if it is a word.
    control_bits: Option<usize>,
    /// For a pattern, the variable that says whether the last step matched it.
    took: OrderedMap<Pattern, String>,
    /// For a pattern, the name for whether a step that matches it is possible.
    can: OrderedMap<Pattern, String>,
    /// For a pattern, the name for whether the step that the inputs choose matches it.
    does: OrderedMap<Pattern, String>,
}

fn case(mut branches: Vec<(String, String)>, otherwise: &str) -> String {
    let text = |branches: &[(String, String)]| {
        let lines: String = branches.iter().map(|(condition, value)| format!("    {condition} : {value};\n")).collect();
        format!("case\n{lines}    TRUE : {otherwise};\n  esac")
    };
    while branches.len() > BRANCHES {
        branches = branches
            .chunks(BRANCHES)
            .map(|chunk| (any(chunk.iter().map(|branch| branch.0.clone())), text(chunk)))
            .collect();
    }
    if branches.is_empty() { otherwise.to_owned() } else { text(&branches) }
}

/// The type of a variable with `count` values. NuSMV takes a range of one value for a constant.
pub fn range(count: usize) -> String {
    format!("0..{}", count.max(2) - 1)
}

impl Machine {
    /// Declares a variable that steps may change. `kind` is its type, and `about` its comment.
    pub fn declare(&mut self, name: &str, kind: &str, about: &str) {
        self.declarations.push(("VAR", format!("{name} : {kind};  {}", comment(about))));
        self.variables.push(name.to_owned());
    }

    /// Declares the variable `control`, which numbers `count` things. NuSMV compares a range in time
    /// proportional to its size, so above `largest_range` it is a word.
    pub fn declare_control(&mut self, count: usize, largest_range: usize, about: &str) {
        self.control_bits = (count > largest_range).then(|| digits_for(count));
        self.declare(
            "control",
            &self.control_bits.map_or_else(|| range(count), |bits| format!("unsigned word[{bits}]")),
            about,
        );
    }

    /// `value` as a constant of the type of `control`.
    pub fn control_value(&self, value: usize) -> String {
        self.control_bits.map_or_else(|| value.to_string(), |bits| format!("0ud{bits}_{value}"))
    }

    /// Adds a `DEFINE`, and gives its name, which is near to `stem`.
    pub fn define(&mut self, stem: &str, body: &str, about: Option<&str>) -> String {
        let name = self.names.fresh(stem);
        self.definitions.push(format!(
            "{name} := {body};{}",
            about.map(|about| format!("  {}", comment(about))).unwrap_or_default()
        ));
        name
    }

    /// The variable that says whether the last step matched `pattern`.
    pub fn took(&mut self, program: &Program, pattern: Pattern) -> String {
        self.took
            .entry(pattern)
            .or_insert_with(|| self.names.fresh(&format!("took_{}", program.pattern_text(pattern))))
            .clone()
    }

    /// The name for whether a step that matches `pattern` is possible.
    pub fn can(&mut self, program: &Program, pattern: Pattern) -> String {
        self.can
            .entry(pattern)
            .or_insert_with(|| self.names.fresh(&format!("can_{}", program.pattern_text(pattern))))
            .clone()
    }

    /// That the step which is about to be taken matches `pattern`, in LTL.
    pub fn does(&mut self, program: &Program, pattern: Pattern) -> String {
        if self.has_compassion {
            return format!("(X {})", self.took(program, pattern));
        }
        self.does
            .entry(pattern)
            .or_insert_with(|| self.names.fresh(&format!("does_{}", program.pattern_text(pattern))))
            .clone()
    }

    /// When the inputs choose a step that matches `pattern`. `events` has the name of each step.
    fn chosen(&self, pattern: Pattern, events: &[String]) -> String {
        any(events
            .iter()
            .zip(&self.steps)
            .filter_map(|(event, step)| Some(all([event.clone(), step.matching(pattern)?]))))
    }

    fn at_source(&self, step: &GuardedCommand) -> String {
        step.source.map_or("TRUE".to_owned(), |source| format!("control = {}", self.control_value(source)))
    }

    fn possible(&self, pattern: Pattern) -> String {
        let from_one_source = self.steps.chunk_by(|first, second| first.source == second.source).filter_map(|steps| {
            let guards = any(steps.iter().filter_map(|step| Some(all([step.guard.clone(), step.matching(pattern)?]))));
            (guards != "FALSE").then(|| all([self.at_source(&steps[0]), guards]))
        });
        any(from_one_source)
    }

    /// The module's text. `specs` are the fairness constraints and the specifications.
    pub fn render(mut self, heading: &str, specs: &[String]) -> String {
        let numbers =
            self.steps.chunk_by(|first, second| first.source == second.source).flat_map(|steps| 1..=steps.len());
        let numbers: Vec<usize> = numbers.collect();
        let mut events = Vec::new();
        for (index, number) in numbers.iter().enumerate() {
            let step = &self.steps[index];
            let (body, about) = (all([self.at_source(step), format!("step = {number}")]), step.text.clone());
            events.push(self.define(&format!("e{}", index + 1), &body, Some(&about)));
        }
        let choices = range(numbers.iter().max().map_or(0, |most| most + 1));
        self.inputs
            .insert(0, format!("step : {choices};  -- the step to take; 0 only in a deadlock, which stays as it is"));
        let mut text = format!("{}\n\nMODULE main\n\n", comment(heading));
        if self.has_compassion {
            self.turn_inputs_into_variables();
        } else {
            text += "IVAR\n";
            text.extend(self.inputs.iter().map(|line| format!("  {line}\n")));
        }
        let flags = self.took.values().map(|name| ("VAR", format!("{name} : boolean;  -- the label of the last step")));
        let declarations: Vec<_> = flags.chain(std::mem::take(&mut self.declarations)).collect();
        for section in declarations.chunk_by(|first, second| first.0 == second.0) {
            text += &format!("{}\n", section[0].0);
            text.extend(section.iter().map(|(_, line)| format!("  {line}\n")));
        }
        text += "\nDEFINE\n";
        text.extend(self.definitions.iter().map(|line| format!("  {line}\n")));
        text.extend(self.can.iter().map(|(&pattern, name)| format!("  {name} := {};\n", self.possible(pattern))));
        text.extend(
            self.does.iter().map(|(&pattern, name)| format!("  {name} := {};\n", self.chosen(pattern, &events))),
        );
        let variables = declarations
            .iter()
            .filter_map(|(_, line)| line.split_once(" : "))
            .filter(|(name, _)| !name.starts_with("--"));
        text +=
            "  -- Always true. NuSMV reports specifications in their order only if all depend on the same variables.\n";
        text += &format!("  in_order := {};\n", all(variables.map(|(name, _)| format!("{name} = {name}"))));
        text += &format!("  deadlock := !({});\n\n", self.possible(Pattern::Any));
        text.extend(
            self.initial
                .iter()
                .cloned()
                .chain(self.took.values().map(|name| format!("!{name}")))
                .map(|line| format!("INIT {line};\n")),
        );
        let guards = events
            .iter()
            .zip(&self.steps)
            .map(|(event, step)| (event.clone(), all([step.guard.clone()].into_iter().chain(step.choice.clone()))));
        text += &format!(
            "\nTRANS {};\n",
            case([("step = 0".to_owned(), "deadlock".to_owned())].into_iter().chain(guards).collect(), "FALSE")
        );
        text += &self.assignments(&events);
        text.extend(specs.iter().map(|spec| format!("\n{spec}\n")));
        text
    }

    fn turn_inputs_into_variables(&mut self) {
        for (name, kind) in self.inputs.iter().rev().filter_map(|line| line.split_once(" : ")) {
            let variable = self.names.fresh(&format!("last_{name}"));
            self.declarations.insert(0, ("VAR", format!("{variable} : {kind}")));
            self.definitions.insert(0, format!("{name} := next({variable});"));
        }
    }

    fn assignments(&self, events: &[String]) -> String {
        let mut writes: OrderedMap<&String, OrderedMap<&String, Vec<String>>> =
            self.variables.iter().map(|name| (name, OrderedMap::default())).collect();
        for (event, step) in events.iter().zip(&self.steps) {
            for (variable, condition, value) in &step.writes {
                writes[variable].entry(value).or_default().push(all([event.clone(), condition.clone()]));
            }
        }
        let variables = writes.into_iter().map(|(name, values)| {
            (name, case(values.into_iter().map(|(value, conditions)| (any(conditions), value.clone())).collect(), name))
        });
        let flags = self.took.iter().map(|(&pattern, name)| (name, self.chosen(pattern, events)));
        let lines: String =
            variables.chain(flags).map(|(name, value)| format!("  next({name}) := {value};\n")).collect();
        if lines.is_empty() { lines } else { format!("\nASSIGN\n{lines}") }
    }
}
