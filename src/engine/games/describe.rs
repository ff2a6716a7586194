//! Puts a plan into the model's own words.

use rustc_hash::FxHashMap;

use super::plan::{Plan, Table};
use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::language::model::process::{LocalId, Recipient};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::facts::{KnownValues, fact_text};
use crate::semantics::sight::{ChoiceId, Entry, Observer, Part, SightId};
use crate::support::intern::{OrderedMap, OrderedSet};
use crate::trace::narrate::{names, offer_text};
use crate::trace::strategy::{Branch, Decision, Rule, Rules, Strategy, Test};

/// Characters after which a process is cut.
const PROCESS_LENGTH: usize = 60;

struct Describer<'a> {
    semantics: &'a mut Semantics,
    observer: &'a Observer,
}

/// `plan`, whose sights and choices are those of `observer`.
pub fn describe(semantics: &mut Semantics, observer: &Observer, plan: &Plan, has_goal: bool) -> Outcome<Strategy> {
    let (group, mut describer) = (names(&semantics.program, &observer.members), Describer { semantics, observer });
    let start = plan.tree.start.iter().map(|(&sight, &next)| ((Default::default(), sight), next)).collect();
    let mut decisions = Vec::new();
    for decision in &plan.tree.decisions {
        describer.semantics.knowledge.manager.check()?;
        let play =
            decision.choices.iter().map(|&choice| describer.choice(decision.sight, choice)).collect::<Outcome<_>>()?;
        let then = describer.branches(Some(decision.sight), &decision.next)?;
        decisions.push(Decision { play, reaches_goal: decision.reaches_goal, then });
    }
    let (start, complete) = (describer.branches(None, &start)?, plan.tree.is_complete);
    let rules = plan.table.as_ref().filter(|_| !complete).map(|table| describer.rules(table));
    Ok(Strategy { group, has_goal, start, decisions, complete, rules })
}

impl Describer<'_> {
    fn part(&self, agent: AgentId, part: &Part) -> Outcome<String> {
        let (program, worlds) = (&self.semantics.program, &self.semantics.knowledge.worlds);
        let name = program.agent_name(agent);
        Ok(match *part {
            Part::Tau => format!("{name} takes a silent step"),
            Part::Action(action) => format!("{name} does {}", program.action_text(action)),
            Part::Set(ref values) if values.is_empty() => format!("{name} sets nothing"),
            Part::Set(ref values) => {
                let cube = worlds.manager.cube(values.iter().map(|&(prop, truth)| (worlds.var(prop), truth)))?;
                let facts = KnownValues::of(self.semantics, &cube).facts(program);
                let texts: Vec<_> = facts.iter().map(|(target, value)| format!("{target} to {value}")).collect();
                format!("{name} sets {}", texts.join(", "))
            }
            Part::Sent { channel, to, message } => {
                let to = match to {
                    Recipient::Agent(receiver) => program.agent_name(receiver),
                    Recipient::All => "all".to_owned(),
                    Recipient::Nobody(identity) => identity.text(&program.ast),
                };
                format!("{name} tells {to} on {}: {}", program.action_text(channel), program.value_text(message))
            }
            Part::Taken { channel, sender, message } => {
                let (sender, channel) = (program.agent_name(sender), program.action_text(channel));
                format!("{sender} tells {name} on {channel}: {}", program.value_text(message))
            }
        })
    }

    /// A local state. Two places may have the same text, so it says where.
    fn local(&mut self, local: LocalId) -> String {
        let program = &mut self.semantics.program;
        let text = format!("`{}`", program.local_text(local, PROCESS_LENGTH));
        let Some(closure) = &program[local].closure else { return text };
        let place = program.ast.error(program.ast.proc_span(closure.term), "");
        let values = closure
            .env
            .iter()
            .map(|&(name, value)| format!(", {} = {}", &program.ast[name], program.value_text(value)));
        let (_, line, column) = place.location().unwrap_or_default();
        format!("{text} at {line}:{column}{}", values.collect::<String>())
    }

    /// A choice, with the local state after it if the menu has another one with the same prefix.
    fn choice(&mut self, sight: SightId, id: ChoiceId) -> Outcome<String> {
        let (observer, choice) = (self.observer, &self.observer[id]);
        let (text, member) = (self.part(choice.agent, &choice.part)?, observer.members.binary_search(&choice.agent));
        let has_twin = observer
            .menu(sight, member.unwrap_or_default())
            .any(|other| other != id && observer[other].part == choice.part);
        Ok(if has_twin { format!("{text}, and goes on as {}", self.local(choice.after)) } else { text })
    }

    /// The observations whose values in `sight` differ from those in `before`.
    fn news(&mut self, before: Option<SightId>, sight: SightId) -> Outcome<Vec<String>> {
        let (Semantics { program, knowledge, .. }, observer) = (&mut *self.semantics, self.observer);
        let (mut literals, mut compounds) = ([Bdd::True, Bdd::True], Vec::new());
        for (position, &item) in observer.observed.iter().enumerate() {
            let (set, manager) = (knowledge.worlds.set_of(&program.formulas, item)?, &knowledge.manager);
            let values = [before, Some(sight)].map(|sight| sight.map(|sight| observer[sight].values[position]));
            if manager.as_literal(&set).is_some() {
                for (cube, value) in literals.iter_mut().zip(values) {
                    *cube = value.map_or(Ok(Bdd::True), |truth| manager.and(cube, &manager.signed(&set, truth)))?;
                }
            } else if values[0] != values[1] && (before.is_some() || !program.laws.contains(&item)) {
                compounds.push(format!("`{}` is {}", program.formula_text(item), values[1] == Some(true)));
            }
        }
        let [old, new] = literals.map(|cube| KnownValues::of(self.semantics, &cube));
        Ok(new.gained_since(&old, &self.semantics.program).iter().map(fact_text).chain(compounds).collect())
    }

    /// The branches to the decisions `next`. Local states and menus are named only where branches would read the same
    /// without them.
    fn branches(&mut self, before: Option<SightId>, next: &OrderedMap<Entry, Option<usize>>) -> Outcome<Vec<Branch>> {
        let (observer, mut branches, mut alike) = (self.observer, Vec::new(), OrderedMap::<_, Vec<usize>>::default());
        for ((parts, sight), &next) in next {
            let step: OrderedSet<_> =
                parts.iter().map(|(agent, part)| self.part(*agent, part)).collect::<Outcome<_>>()?;
            let own = parts.iter().any(|(_, part)| !matches!(part, Part::Taken { .. }));
            let branch = Branch { step: step.into_iter().collect(), sees: self.news(before, *sight)?, own, next };
            alike.entry((branch.step.clone(), branch.sees.clone())).or_default().push(branches.len());
            branches.push(branch);
        }
        for ((step, sees), same) in alike {
            let sights: Vec<SightId> = same.iter().map(|&position| next.keys()[position].1).collect();
            // A branch with no other text must say how its sight differs from the one before.
            let rivals: Vec<_> =
                sights.iter().copied().chain(before.filter(|_| step.is_empty() && sees.is_empty())).collect();
            for (&position, &sight) in same.iter().zip(&sights) {
                for (member, &agent) in observer.members.iter().enumerate() {
                    let (local, name) = (observer[sight].locals[member], self.semantics.program.agent_name(agent));
                    let (same_local, others): (Vec<SightId>, Vec<_>) =
                        rivals.iter().partition(|&&rival| observer[rival].locals[member] == local);
                    if !others.is_empty() {
                        branches[position].sees.push(format!("{name} is {}", self.local(local)));
                    }
                    if same_local.iter().any(|&rival| !observer.menu(rival, member).eq(observer.menu(sight, member))) {
                        let menu = observer.menu(sight, member).map(|choice| self.choice(sight, choice));
                        branches[position].sees.push(format!(
                            "the menu of {name} is {{{}}}",
                            menu.collect::<Outcome<Vec<_>>>()?.join("; ")
                        ));
                    }
                }
            }
        }
        Ok(branches)
    }

    fn rules(&mut self, table: &Table) -> Rules {
        let (mut rules, mut numbers) = (Rules { rules: Vec::new(), diagram: Vec::new() }, FxHashMap::default());
        for (locals, picks) in table {
            let processes: Vec<String> = locals.iter().map(|&local| self.local(local)).collect();
            for (offer, worlds) in picks {
                let (when, program) =
                    (self.diagram(worlds, &mut rules.diagram, &mut numbers), &mut self.semantics.program);
                let (play, after) = (offer_text(program, *offer), program.after(*offer));
                rules.rules.push(Rule { processes: processes.clone(), when, play, then: self.local(after) });
            }
        }
        rules
    }

    fn diagram(&self, set: &Bdd, diagram: &mut Vec<Test>, numbers: &mut FxHashMap<Bdd, usize>) -> usize {
        let (Bdd::Node(_), None) = (set, numbers.get(set)) else {
            return numbers.get(set).copied().unwrap_or(usize::from(!set.is_empty()));
        };
        let worlds = &self.semantics.knowledge.worlds;
        let var = worlds.manager.top(set);
        let (high, low) = worlds.manager.split(set, var);
        let (then, otherwise) = (self.diagram(&high, diagram, numbers), self.diagram(&low, diagram, numbers));
        diagram.push(Test { test: self.semantics.program.prop_name(worlds.prop(var)), then, otherwise });
        *numbers.entry(set.clone()).or_insert(diagram.len() + 1)
    }
}
