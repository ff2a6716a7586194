//! The symbolic export, for a model in the global engine's fragment. It declares that engine's variables in its order,
//! knowledge bits included, and each knowledge operator becomes a `DEFINE` over them.

use rustc_hash::FxHashMap;

use super::expression::{all, any, comment, constant, joined};
use super::machine::{GuardedCommand, Machine, range};
use super::spec::specs;
use super::translator::Translator;
use super::variables::Variables;
use crate::bdd::{Bdd, Var};
use crate::engine::control_graph::{Event, LocalMove};
use crate::engine::global::encoding::Encoding;
use crate::engine::global::exact::Exact;
use crate::engine::global::factors::BitId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::Prefix;
use crate::language::model::{AgentId, Program, PropId};
use crate::language::syntax::ast::{Comparison, Infix, spelling};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedMap, ids};
use crate::tools::export::bdd_table::{BddTable, Decision};
use crate::trace::narrate::offer_text;

/// A longer expression gets a name.
const INLINE_LENGTH: usize = 90;

/// A deeper formula is not tried as a statement about one variable.
const SHALLOW: u32 = 24;

/// Up to this many values `control` is a range. NuSMV's fixpoints dominate its time here, so a word would gain little.
const LARGEST_RANGE: usize = 8_192;

struct Compact {
    model: Exact,
    machine: Machine,
    /// The name of each Boolean variable, and of each agent's counter.
    names: FxHashMap<Var, String>,
    counters: FxHashMap<AgentId, String>,
    variables: Variables,
    /// For each agent that may have several ways to take a message, its input and their number.
    ways: OrderedMap<AgentId, (String, usize)>,
    formulas: FxHashMap<FormulaId, String>,
    table: BddTable,
    /// The text of each entry of `table`.
    entries: Vec<String>,
}

pub fn render(model: Exact) -> Outcome<String> {
    let (machine, names, counters, variables, ways, formulas, table) = Default::default();
    let mut compact = Compact {
        model,
        machine,
        names,
        counters,
        variables,
        ways,
        formulas,
        table,
        entries: vec![constant(false), constant(true)],
    };
    compact.declare();
    let initial = compact.state_formula(compact.model.encoding.semantics.program.initial)?;
    compact.machine.initial.insert(0, initial);
    compact.add_steps()?;
    let (specs, program) = (specs(&mut compact)?, &compact.model.encoding.semantics.program);
    for (&agent, (name, count)) in &compact.ways {
        compact.machine.inputs.push(format!(
            "{name} : {};  {}",
            range(*count),
            comment(&format!("which receive {} takes", program.agent_name(agent)))
        ));
    }
    Ok(compact.machine.render(&format!("{}, exported by kltsym", program.ast.sources[0].name), &specs))
}

enum Declared {
    Counter(AgentId),
    Prop(PropId),
    Bit(BitId),
}

impl Compact {
    fn declare(&mut self) {
        let Encoding { semantics, control_graph, factors, layout, manager, .. } = &mut self.model.encoding;
        let knowledge = &self.model.abstraction.knowledge;
        let (program, machine) = (&mut semantics.program, &mut self.machine);
        if control_graph.nodes.len() > 1 {
            machine.declare_control(control_graph.nodes.len(), LARGEST_RANGE, "the processes of all agents together");
            machine.initial.push(format!("control = {}", machine.control_value(0)));
        }
        let counters = program
            .agent_ids()
            .zip(&layout.counters)
            .filter_map(|(agent, digits)| Some((*digits.first()?, Declared::Counter(agent))));
        let props = ids(layout.props.len()).map(|prop: PropId| (layout.props[prop.index()], Declared::Prop(prop)));
        let mut declared: Vec<_> = counters
            .chain(props)
            .chain(knowledge.precision.bits.iter().map(|&bit| (layout.bits[&bit], Declared::Bit(bit))))
            .collect();
        declared.sort_by_key(|&(var, _)| var);
        let fixed: FxHashMap<Var, bool> = manager.forced(&knowledge.constants).into_iter().collect();
        for (var, what) in declared {
            match what {
                Declared::Counter(agent) => {
                    let (terms, name) = (
                        &control_graph.counters[agent.index()],
                        machine.names.fresh(&format!("at_{}", program.agent_name(agent))),
                    );
                    machine.declare(
                        &name,
                        &range(terms.len()),
                        &format!("the process of {}", program.agent_name(agent)),
                    );
                    let legend = terms
                        .iter()
                        .enumerate()
                        .map(|(value, &local)| comment(&format!("  {value}: {}", program.local_text(local, 100))));
                    machine.declarations.extend(legend.map(|line| ("VAR", line)));
                    machine.initial.push(format!("{name} = 0"));
                    self.counters.insert(agent, name);
                }
                Declared::Prop(prop) => {
                    let (text, name) = (program.prop_name(prop), machine.names.fresh(&program.prop_name(prop)));
                    self.variables.declare(program, machine, prop, !factors.setters.contains_key(&prop));
                    match fixed.get(&var) {
                        _ if let Some(variable) = self.variables.of(program, prop) => {
                            let is_one =
                                variable.is_among(variable.encodings().map(|digits| digits.contains(&(prop, true))));
                            machine.definitions.push(format!("{name} := {is_one};  {}", comment(&text)))
                        }
                        Some(&truth) => {
                            machine.definitions.push(format!("{name} := {};  {}", constant(truth), comment(&text)))
                        }
                        None if factors.setters.contains_key(&prop) => machine.declare(&name, "boolean", &text),
                        None => {
                            machine.declarations.push(("FROZENVAR", format!("{name} : boolean;  {}", comment(&text))))
                        }
                    }
                    self.names.insert(var, name);
                }
                Declared::Bit(index) => {
                    let (agent, bit) = (program.agent_name(factors[index].agent), &factors[index]);
                    let (stem, about) = match bit.factor.props[..] {
                        [prop] => (program.prop_name(prop), program.prop_name(prop)),
                        _ => (
                            format!("message{}", index.index()),
                            program.formula_text(program.formulas.unsigned(bit.formula)),
                        ),
                    };
                    let name = machine.names.fresh(&format!("k_{agent}_{stem}"));
                    machine.declare(&name, "boolean", &format!("{agent} can tell whether {about}"));
                    machine.initial.push(if bit.initially { name.clone() } else { format!("!{name}") });
                    self.names.insert(var, name);
                }
            }
        }
    }

    fn named_if_long(&mut self, stem: &str, text: String) -> String {
        if text.len() > INLINE_LENGTH { self.machine.define(stem, &text, None) } else { text }
    }

    fn set_text(&mut self, set: &Bdd) -> String {
        let entry = self.table.entry(&self.model.encoding.manager, set);
        while let Some(&Decision { var, high, low }) = self.table.decisions.get(self.entries.len() - 2) {
            let (yes, no) = (self.names[&var].clone(), format!("!{}", self.names[&var]));
            let (then, otherwise) = (self.entries[high].clone(), self.entries[low].clone());
            let text = match (high, low) {
                (_, 0) => all([yes, then]),
                (0, _) => all([no, otherwise]),
                (1, _) => any([yes, otherwise]),
                (_, 1) => any([no, then]),
                _ => any([all([yes, then]), all([no, otherwise])]),
            };
            let text = self.named_if_long("node", text);
            self.entries.push(text);
        }
        self.entries[entry].clone()
    }

    /// When an agent can play `part`.
    fn condition(&mut self, part: &LocalMove) -> Outcome<String> {
        let at =
            self.counters.get(&part.agent).zip(part.counter).map(|(name, (before, _))| format!("{name} = {before}"));
        Ok(all(at.into_iter().chain([self.state_formula(part.guard)?])))
    }

    /// What `part` of `event` writes, when `condition` holds.
    fn writes(&mut self, event: &Event, part: &LocalMove, condition: &str) -> Outcome<Vec<(String, String, String)>> {
        let moved = self.counters.get(&part.agent).zip(part.counter).filter(|(_, (before, after))| before != after);
        let mut writes = Vec::from_iter(moved.map(|(name, (_, after))| (name.clone(), after.to_string())));
        let effects = self.model.effects(event, part)?;
        let mut values: OrderedMap<Var, String> =
            effects.into_iter().map(|(var, value)| (var, self.set_text(&value))).collect();
        let Encoding { semantics, layout, .. } = &self.model.encoding;
        if let Prefix::Set(assignment) = semantics.program[event.offer].prefix {
            for &(prop, _) in semantics.program.writes(assignment).iter() {
                if let Some(variable) = self.variables.of(&semantics.program, prop).filter(|own| own.digits[0] == prop)
                {
                    let digits =
                        variable.digits.iter().filter_map(|digit| values.shift_remove(&layout.props[digit.index()]));
                    writes.push((variable.name.clone(), variable.spelt_by(&digits.collect::<Vec<_>>())));
                }
            }
        }
        writes.extend(values.into_iter().map(|(var, value)| (self.names[&var].clone(), value)));
        Ok(writes.into_iter().map(|(name, value)| (name, condition.to_owned(), value)).collect())
    }

    fn step(&mut self, event: &Event) -> Outcome<GuardedCommand> {
        let (mut guards, mut choices) = (vec![self.condition(&event.lead)?], Vec::new());
        let mut writes = self.writes(event, &event.lead, "TRUE")?;
        let (mut receivers, mut listeners) = (Vec::new(), Vec::new());
        for ways in &event.replies {
            let (mut possible, mut taken) = (Vec::new(), Vec::new());
            for rivals in ways.chunk_by(|first, second| first.counter.map(|at| at.0) == second.counter.map(|at| at.0)) {
                for (index, way) in rivals.iter().enumerate() {
                    possible.push(self.condition(way)?);
                    taken
                        .push(all([possible[possible.len() - 1].clone(), self.chosen(way.agent, index, rivals.len())]));
                    let is_certain = ways.len() == 1 && !event.is_broadcast;
                    writes.extend(self.writes(
                        event,
                        way,
                        if is_certain { "TRUE" } else { &taken[taken.len() - 1] },
                    )?);
                }
            }
            let (listens, takes) = (any(possible), any(taken));
            choices.extend((listens != takes).then(|| format!("({listens} -> {takes})")));
            if event.is_broadcast {
                listeners.push((ways[0].agent, listens));
            } else {
                receivers.push(ways[0].agent);
                guards.push(listens);
            }
        }
        let source = (self.model.encoding.control_graph.nodes.len() > 1).then(|| event.source.index());
        writes.extend(
            (event.source != event.target)
                .then(|| ("control".to_owned(), constant(true), self.machine.control_value(event.target.index()))),
        );
        let program = &mut self.model.encoding.semantics.program;
        let (text, mut label) = (offer_text(program, event.offer), program.step_label(event.offer, &receivers));
        if program.pattern_through_tau().is_none() {
            (label, listeners) = (label.anonymous(), Vec::new());
        }
        let optional_labels =
            listeners.into_iter().map(|(agent, when)| (program.step_label(event.offer, &[agent]), when));
        Ok(GuardedCommand {
            text,
            label,
            optional_labels: optional_labels.collect(),
            source,
            guard: all(guards),
            choice: (!choices.is_empty()).then(|| all(choices)),
            writes,
        })
    }

    /// That `agent` chooses way number `index` of `count`.
    fn chosen(&mut self, agent: AgentId, index: usize, count: usize) -> String {
        if count == 1 {
            return constant(true);
        }
        let stem = format!("way_{}", self.model.encoding.semantics.program.agent_name(agent));
        let (name, most) = self.ways.entry(agent).or_insert_with(|| (self.machine.names.fresh(&stem), count));
        *most = count.max(*most);
        format!("{name} = {index}")
    }

    /// Leaves out the steps that cannot happen, and merges those that do the same.
    fn add_steps(&mut self) -> Outcome<()> {
        let events = std::mem::take(&mut self.model.encoding.control_graph.events);
        let mut merged: OrderedMap<_, (GuardedCommand, Vec<String>)> = OrderedMap::default();
        for event in &events {
            let guard = self.model.set_of(event.lead.guard)?;
            if self.model.encoding.manager.intersects(&guard, &self.model.abstraction.knowledge.valuations[1])? {
                let step = self.step(event)?;
                let guard = step.guard.clone();
                merged
                    .entry((
                        step.source,
                        step.label.clone(),
                        step.optional_labels.clone(),
                        step.choice.clone(),
                        step.writes.clone(),
                    ))
                    .or_insert((step, Vec::new()))
                    .1
                    .push(guard);
            }
        }
        for (mut step, guards) in merged.into_values() {
            if guards.len() > 1 {
                step.text += &format!(", or one of {} steps with the same effect", guards.len() - 1);
            }
            let guard = self.named_if_long("guard", any(guards));
            self.machine.steps.push(GuardedCommand { guard, ..step });
        }
        Ok(())
    }

    /// `formula` as a set of values, if it speaks of one variable only.
    fn about_one_variable(&mut self, formula: FormulaId) -> Outcome<Option<String>> {
        let Semantics { program, knowledge, .. } = &mut self.model.encoding.semantics;
        if !program.formulas.is_propositional(formula) || program.formulas.attributes(formula).depth > SHALLOW {
            return Ok(None);
        }
        let atoms = program.formulas.atoms(&[formula]);
        let variable = atoms.first().and_then(|&prop| self.variables.of(program, prop));
        let Some(variable) = variable.filter(|own| atoms.iter().all(|atom| own.digits.contains(atom))) else {
            return Ok(None);
        };
        let (set, worlds) = (knowledge.worlds.set_of(&program.formulas, formula)?, &knowledge.worlds);
        let holds = variable.encodings().map(|digits| {
            let value = worlds.manager.cube(digits.into_iter().map(|(prop, truth)| (worlds.var(prop), truth)))?;
            worlds.manager.intersects(&set, &value)
        });
        Ok(Some(variable.is_among(holds.collect::<Outcome<Vec<_>>>()?)))
    }

    fn translate(&mut self, id: FormulaId) -> Outcome<String> {
        if let Some(text) = self.about_one_variable(id)? {
            return Ok(self.named_if_long("part", text));
        }
        let Encoding { semantics, layout, .. } = &self.model.encoding;
        let formula = semantics.program.formulas[id].clone();
        match formula {
            Formula::Const(truth) => return Ok(constant(truth)),
            Formula::Atom(prop) => return Ok(self.names[&layout.props[prop.index()]].clone()),
            Formula::Know(..) | Formula::Common(..) => {
                let set = self.model.set_of(id)?;
                let set =
                    self.model.encoding.manager.simplify(&set, &self.model.abstraction.knowledge.valuations[1])?;
                let (about, text) = (self.model.encoding.semantics.program.formula_text(id), self.set_text(&set));
                return Ok(if matches!(set, Bdd::Node(_)) {
                    self.machine.define("knows", &text, Some(&about))
                } else {
                    text
                });
            }
            _ => {}
        }
        let parts = formula.parts().map(|part| self.state_formula(part)).collect::<Outcome<Vec<_>>>()?;
        let text = match formula {
            Formula::Not(_) => format!("!{}", parts[0]),
            Formula::And(_) => all(parts),
            Formula::Or(_) => any(parts),
            Formula::Count(_, comparison, bound) => {
                let sign = match comparison {
                    Comparison::Equal => "=",
                    other => spelling(&Infix::SPELLINGS, Infix::Compare(other)),
                };
                format!("(count({}) {sign} {bound})", parts.join(", "))
            }
            _ => joined("xor", "FALSE", parts),
        };
        Ok(self.named_if_long("part", text))
    }
}

impl Translator for Compact {
    fn parts(&mut self) -> (&Program, &mut Machine) {
        (&self.model.encoding.semantics.program, &mut self.machine)
    }

    fn state_formula(&mut self, formula: FormulaId) -> Outcome<String> {
        if !self.formulas.contains_key(&formula) {
            let text = self.translate(formula)?;
            self.formulas.insert(formula, text);
        }
        Ok(self.formulas[&formula].clone())
    }
}
