//! Symmetry reduction of the initial valuations (after Ip and Dill, with lex-leader constraints).
//!
//! A *swap* exchanges two values of an index domain, such as two cards, in all propositions. It is a
//! symmetry of the model if it keeps the initial valuations and each agent's observations, and if the
//! swapped control graph is bisimilar to the original. If it also keeps a formula, then a valuation and
//! its image give that formula one value. So it suffices to keep those that no such swap makes
//! lexicographically larger. The result is stored under its formula, and can serve no other.

use rustc_hash::{FxHashMap, FxHashSet};

use super::control_graph::{ControlGraph, Event};
use crate::bdd::Bdd;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::pattern::Pattern;
use crate::language::model::process::Prefix;
use crate::language::model::value::Value;
use crate::language::model::{AgentId, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::{LabelId, Lts, Transition};
use crate::support::intern::{Id, Interner, OrderedMap, OrderedSet, id, ids};

/// Larger domains are not tried.
const MOST_VALUES: usize = 64;
/// A value is tried against so many classes of interchangeable values before it starts its own.
const CLASSES_TRIED: usize = 4;
/// The comparison looks at so many pairs of propositions. A shorter one only keeps more valuations.
const COMPARED_PAIRS: usize = 8;

id!(/// An interned [`NormalForm`].
    FormId);

/// A formula up to the equivalences that show without evaluating knowledge.
#[derive(PartialEq, Eq, Hash)]
enum NormalForm {
    Propositional(Bdd),
    /// An operator with its parts blanked out, and their forms: in ascending order where order does not matter.
    Operator(Formula, Vec<FormId>),
    /// A formula that is not looked into, and whether it is swapped. It equals no other.
    Unique(FormulaId, bool),
}

/// All that a step needs, shows and does, beside moving the processes.
#[derive(PartialEq, Eq, Hash)]
struct StepForm {
    guard: FormId,
    /// The model's patterns that it matches.
    patterns: Vec<Pattern>,
    /// The actor of a `set` and what it writes, in ascending order.
    writes: Option<(AgentId, Vec<(PropId, FormId)>)>,
    /// The receivers of a message, and what they are refined by, in ascending order.
    message: (Vec<AgentId>, Vec<FormId>),
}

/// The model with each proposition replaced by its image.
struct Renaming {
    images: Vec<PropId>,
    is_identity: bool,
    sets: FxHashMap<Bdd, Bdd>,
    forms: FxHashMap<FormulaId, FormId>,
    /// Whether it is a symmetry of the model, once that is known.
    keeps_model: Option<bool>,
}

/// Finds and proves the symmetries of one model.
struct Prover<'a> {
    semantics: &'a mut Semantics,
    control_graph: &'a ControlGraph,
    forms: Interner<FormId, NormalForm>,
    steps: Interner<LabelId, StepForm>,
    /// The label of each event under the identity, once that is needed.
    labels: Vec<LabelId>,
}

/// For some formulas, initial valuations that hold at least one of each class of symmetric ones.
#[derive(Default)]
pub struct Representatives(FxHashMap<FormulaId, Bdd>);

impl Representatives {
    /// Whether a model has initial valuations to leave out, and an index to swap.
    pub fn may_help(semantics: &Semantics) -> bool {
        let vocabulary = &semantics.program.vocabulary;
        vocabulary.families().flat_map(|family| &family.indices).any(|domain| (2..=MOST_VALUES).contains(&domain.len()))
            && !semantics.knowledge.manager.is_point(&semantics.initial, vocabulary.prop_count())
    }

    /// The representatives for each of `formulas`, whose patterns the program must have recorded.
    pub fn new(semantics: &mut Semantics, control_graph: &ControlGraph, formulas: &[FormulaId]) -> Outcome<Self> {
        let mut found = Self::default();
        if control_graph.has_counters() || !control_graph.faults.is_empty() || !Self::may_help(semantics) {
            return Ok(found);
        }
        let vocabulary = semantics.program.vocabulary.clone();
        let domains =
            vocabulary.families().flat_map(|family| &family.indices).filter(|domain| domain.len() <= MOST_VALUES);
        let domains: OrderedSet<Vec<Value>> = domains.map(|domain| domain.iter().collect()).collect();
        let (manager, initial) = (semantics.knowledge.manager.clone(), semantics.initial.clone());
        let most_nodes = 4 * manager.size(&initial) + 100;
        let mut prover = Prover {
            semantics,
            control_graph,
            forms: Interner::default(),
            steps: Interner::default(),
            labels: Vec::new(),
        };
        let (mut identity, mut swaps) = (Renaming::new(ids(vocabulary.prop_count()).collect()), OrderedMap::default());
        for &formula in formulas {
            let mut kept = initial.clone();
            for domain in &domains {
                // The last value of each class, the latest last.
                let mut classes: Vec<Value> = Vec::new();
                for &value in domain {
                    for position in (0..classes.len()).rev().take(CLASSES_TRIED) {
                        let pair = [classes[position], value];
                        let swap = swaps
                            .entry((domain, pair))
                            .or_insert_with(|| Renaming::new(vocabulary.swapping(domain, pair)));
                        if prover.form(swap, formula)? == prover.form(&mut identity, formula)?
                            && prover.keeps_model(&mut identity, swap)?
                        {
                            let fewer = manager.and(&kept, &swap.not_smaller(prover.semantics)?)?;
                            kept = if manager.size(&fewer) <= most_nodes { fewer } else { kept };
                            classes.remove(position);
                            break;
                        }
                    }
                    classes.push(value);
                }
            }
            if kept != initial {
                tracing::info!(kept = %prover.semantics.knowledge.worlds.count(&kept), "left out symmetric initial valuations");
                found.0.insert(formula, kept);
            }
        }
        Ok(found)
    }

    /// The initial valuations that decide `formula`, if they are fewer than all.
    pub fn of(&self, formula: FormulaId) -> Option<&Bdd> {
        self.0.get(&formula)
    }
}

impl Renaming {
    fn new(images: Vec<PropId>) -> Self {
        let is_identity = images.iter().enumerate().all(|(prop, image)| prop == image.index());
        Self { images, is_identity, sets: FxHashMap::default(), forms: FxHashMap::default(), keeps_model: None }
    }

    /// The valuations that are not lexicographically smaller than their image.
    fn not_smaller(&self, semantics: &Semantics) -> Outcome<Bdd> {
        let (manager, worlds) = (&semantics.knowledge.manager, &semantics.knowledge.worlds);
        let pairs = worlds.vars.iter().map(|&var| (var, worlds.var(self.images[worlds.prop(var).index()])));
        let pairs: Vec<_> = pairs.filter(|(var, image)| var < image).take(COMPARED_PAIRS).collect();
        pairs.into_iter().rev().try_fold(Bdd::True, |rest, (var, image)| {
            let (own, other) = (manager.literal(var, true)?, manager.literal(image, true)?);
            manager.ite(&manager.xor(&own, &other)?, &own, &rest)
        })
    }
}

impl Prover<'_> {
    /// Whether `swap` is a symmetry of the model.
    fn keeps_model(&mut self, identity: &mut Renaming, swap: &mut Renaming) -> Outcome<bool> {
        if swap.keeps_model.is_none() {
            swap.keeps_model = Some(self.keeps_declarations(identity, swap)? && self.keeps_steps(identity, swap)?);
        }
        Ok(swap.keeps_model == Some(true))
    }

    /// Whether `swap` keeps the initial valuations, and what each agent observes and watches.
    fn keeps_declarations(&mut self, identity: &mut Renaming, swap: &mut Renaming) -> Outcome<bool> {
        let program = &self.semantics.program;
        let mut lists = vec![vec![program.initial], program.domain_laws.clone()];
        for agent in &program.agents {
            lists.extend(agent.observes.as_deref().map(|observed| [observed, &program.laws].concat()));
            lists.extend(agent.watches.clone());
        }
        for formulas in lists {
            let mut forms = |renaming: &mut Renaming| {
                formulas.iter().map(|&formula| self.form(renaming, formula)).collect::<Outcome<FxHashSet<_>>>()
            };
            if forms(identity)? != forms(swap)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the control graph is bisimilar to its image under `swap`.
    fn keeps_steps(&mut self, identity: &mut Renaming, swap: &mut Renaming) -> Outcome<bool> {
        let (events, nodes) = (&self.control_graph.events, self.control_graph.nodes.len());
        if self.labels.is_empty() {
            self.labels = events.iter().map(|event| self.label(identity, event)).collect::<Outcome<_>>()?;
        }
        let swapped: Vec<LabelId> = events.iter().map(|event| self.label(swap, event)).collect::<Outcome<_>>()?;
        let mut both = Lts::default();
        for (offset, labels) in [(0, &self.labels), (nodes, &swapped)] {
            let mut outgoing = vec![Vec::new(); nodes];
            for (event, &label) in events.iter().zip(labels) {
                let target = (offset + event.target.index()) as u32;
                outgoing[event.source.index()].push(Transition { label, target, offer: event.offer });
            }
            outgoing.iter_mut().for_each(|transitions| both.push_state(transitions));
        }
        let partition =
            Partition::refined(&both, &vec![0; 2 * nodes], usize::MAX, &self.semantics.knowledge.manager.budget)?;
        Ok(partition.block(0) == partition.block(nodes))
    }

    /// The normal form of the renamed formula.
    fn form(&mut self, renaming: &mut Renaming, id: FormulaId) -> Outcome<FormId> {
        if let Some(&form) = renaming.forms.get(&id) {
            return Ok(form);
        }
        let Semantics { program, knowledge, .. } = &mut *self.semantics;
        let form = if program.formulas.is_propositional(id) {
            let (set, worlds) = (knowledge.worlds.set_of(&program.formulas, id)?, &knowledge.worlds);
            let image = |var| worlds.var(renaming.images[worlds.prop(var).index()]);
            NormalForm::Propositional(match renaming.is_identity {
                true => set,
                false => worlds.manager.import(&worlds.manager, &set, &image, &mut renaming.sets)?,
            })
        } else {
            let formula = program.formulas[id].clone();
            let is_recorded = |pattern: &Pattern| {
                matches!(pattern, Pattern::Any | Pattern::Tau) || program.processes.patterns.contains_key(pattern)
            };
            let blank = FormulaId::FALSE;
            let operator = match &formula {
                Formula::Not(_) => Some((Formula::Not(blank), false)),
                Formula::And(_) => Some((Formula::And([].into()), true)),
                Formula::Or(_) => Some((Formula::Or([].into()), true)),
                Formula::Xor(_) => Some((Formula::Xor([].into()), true)),
                Formula::Count(_, comparison, bound) => Some((Formula::Count([].into(), *comparison, *bound), true)),
                Formula::Know(group, _) => Some((Formula::Know(group.clone(), blank), false)),
                Formula::Common(group, _) => Some((Formula::Common(group.clone(), blank), false)),
                Formula::Next(pattern, _) if is_recorded(pattern) => Some((Formula::Next(*pattern, blank), false)),
                Formula::Until { .. } => Some((Formula::Until { hold: blank, goal: blank }, false)),
                Formula::Always { may_halt, .. } => Some((Formula::Always { hold: blank, may_halt: *may_halt }, false)),
                _ => None,
            };
            match operator {
                Some((operator, commutes)) => {
                    let mut parts =
                        formula.parts().map(|part| self.form(renaming, part)).collect::<Outcome<Vec<_>>>()?;
                    if commutes {
                        parts.sort_unstable();
                    }
                    NormalForm::Operator(operator, parts)
                }
                None => NormalForm::Unique(id, renaming.is_identity),
            }
        };
        Ok(*renaming.forms.entry(id).or_insert(self.forms.intern(form)))
    }

    /// The number of the renamed event's [`StepForm`].
    fn label(&mut self, renaming: &mut Renaming, event: &Event) -> Outcome<LabelId> {
        let (program, receivers) = (&self.semantics.program, event.receivers().collect::<Vec<_>>());
        let label = program.step_label(event.offer, &receivers);
        let patterns = program
            .processes
            .patterns
            .keys()
            .copied()
            .chain([Pattern::Tau])
            .filter(|pattern| pattern.matches(&label))
            .collect();
        let (mut writes, mut message) = (None, (Vec::new(), Vec::new()));
        match program[event.offer].prefix {
            Prefix::Set(assignment) => {
                let mut written = Vec::new();
                for &(prop, value) in program.writes(assignment).iter() {
                    written.push((renaming.images[prop.index()], self.form(renaming, value)?));
                }
                written.sort_unstable();
                writes = Some((event.lead.agent, written));
            }
            Prefix::Send { message: sent, .. } => {
                let refinements = program.refinements(sent);
                message = (
                    receivers,
                    refinements.iter().map(|&formula| self.form(renaming, formula)).collect::<Outcome<_>>()?,
                );
                message.1.sort_unstable();
            }
            _ => {}
        }
        let guard = self.form(renaming, event.lead.guard)?;
        Ok(self.steps.intern(StepForm { guard, patterns, writes, message }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model::Program;
    use crate::language::model::flow::FlowAnalysis;
    use crate::language::syntax::parse_model;
    use crate::resources::budget::Budget;
    use crate::semantics::StateEquality;
    use crate::semantics::system::System;
    use crate::support::read::source_of;

    /// A tells B any one of four propositions.
    const MODEL: &str = "prop p[1..4];
        process Tell = sum i in 1..4: say!(B, p[i]) . 0;
        agent A = Tell observes all;
        agent B = say?(_, _) . 0;";

    /// The initial worlds that are kept for the only check of `text`, each as the values of its propositions.
    fn kept(text: &str) -> Outcome<Vec<Vec<bool>>> {
        let (budget, mut program) = (Budget::new(1 << 26), Program::load(parse_model(source_of("test", text)?)?, &[])?);
        let (flow, check) = (FlowAnalysis::new(&mut program, FlowAnalysis::QUICK, &budget)?, program.checks[0].formula);
        let mut semantics = System { program, flow }.semantics(StateEquality::UpToBisimilarity, &budget)?;
        let control_graph = ControlGraph::new(&mut semantics, 10)?;
        let representatives = Representatives::new(&mut semantics, &control_graph, &[check])?;
        let worlds = &semantics.knowledge.worlds;
        let kept = worlds.each(representatives.of(check).unwrap_or(&semantics.initial), usize::MAX)?;
        kept.map(|world| Ok(worlds.truths(&world?))).collect()
    }

    fn true_ones(values: &[bool]) -> usize {
        values.iter().filter(|&&value| value).count()
    }

    #[test]
    fn one_world_of_each_orbit_is_kept() -> Outcome<()> {
        let worlds = kept(&format!("{MODEL} init true; check c: EF exists i in 1..4: K[B] p[i];"))?;
        let mut orbits: Vec<usize> = worlds.iter().map(|world| true_ones(world)).collect();
        orbits.sort_unstable();
        assert_eq!(orbits, [0, 1, 2, 3, 4]);
        Ok(())
    }

    #[test]
    fn a_check_that_names_a_value_keeps_the_symmetry_among_the_others() -> Outcome<()> {
        let worlds = kept(&format!("{MODEL} init true; check c: EF K[B] p[1];"))?;
        let orbits: OrderedSet<_> = worlds.iter().map(|world| (world[0], true_ones(&world[1..]))).collect();
        assert_eq!((worlds.len(), orbits.len()), (8, 8));
        Ok(())
    }

    #[test]
    fn no_world_is_left_out_where_one_detail_tells_two_values_apart() -> Outcome<()> {
        let count = |agent: &str| {
            let model = "prop p[1..2]; init true; check c: EF deadlock; process Stop = 0;";
            kept(&format!("{model} agent A = {agent};")).map(|worlds| worlds.len())
        };
        assert_eq!(count("Stop observes all")?, 3);
        for agent in [
            "Stop observes p[1]",
            "Stop observes all watches p[1]",
            "set(p[1], 1) . Stop",
            "if p[1] then tau . Stop observes all",
            // A branch that cannot be expanded.
            "sum i in 1..1: if p[1] then set(p[i + 2], 1) . Stop observes all",
        ] {
            assert_eq!(count(agent)?, 4, "{agent}");
        }
        Ok(())
    }
}
