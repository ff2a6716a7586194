//! How much of the agents' knowledge an abstraction keeps.
//!
//! A [`Demand`] is the cone of influence of one check together with all guards: the bits outside it
//! cannot matter. A [`Precision`] keeps some of those bits. It may also give an *oracle* to a
//! knowledge operator that the kept bits do not decide: a variable that holds the operator's value, as
//! a predicate does in predicate abstraction (Graf and Saïdi).

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::cone::{Cones, operator, operators, surface};
use super::factors::{BitId, Factors};
use crate::bdd::Bdd;
use crate::engine::control_graph::{ControlGraph, Event};
use crate::language::model::AgentId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::Prefix;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{OrderedMap, OrderedSet};

/// More operators than this get no oracles.
const MOST_ORACLES: usize = 512;
/// An agent's compound factors are cheap to keep if they are at most so many.
pub const FEW_COMPOUNDS: usize = 2;

/// The part of knowledge that an abstraction keeps.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Precision {
    pub bits: BTreeSet<BitId>,
    pub oracles: BTreeSet<FormulaId>,
    /// The agents whose knowledge stands under another operator, so that their messages are kept whole.
    pub nested: BTreeSet<AgentId>,
    /// An agent knows at most what follows from all its possible factors. Else it knows at most what is true.
    pub bounds_by_factors: bool,
}

/// All the knowledge that some formulas and the guards depend on.
pub struct Demand {
    /// Keeps every bit that can matter.
    pub full: Precision,
    /// An operator that not even those bits decide.
    pub inexact: Option<FormulaId>,
    /// The outermost operators of the formulas, and of the guards, that may need an oracle.
    pub asked: Vec<FormulaId>,
    pub tested: Vec<FormulaId>,
    /// All operators.
    operators: OrderedSet<FormulaId>,
    /// For each bit that is set under a condition, the bits that the condition reads.
    conditions: FxHashMap<BitId, Vec<BitId>>,
}

/// The formulas that steps depend on: guards, and the values of assignments.
pub fn step_formulas(semantics: &Semantics, control_graph: &ControlGraph) -> Vec<FormulaId> {
    let moves = control_graph.events.iter().flat_map(Event::moves);
    let mut found: OrderedSet<_> =
        moves.chain(control_graph.faults.iter().map(|fault| &fault.part)).map(|part| part.guard).collect();
    for event in &control_graph.events {
        if let Prefix::Set(assignment) = semantics.program[event.offer].prefix {
            found.extend(semantics.program.writes(assignment).iter().map(|&(_, value)| value));
        }
    }
    found.into_iter().filter(|&formula| !semantics.program.formulas.is_propositional(formula)).collect()
}

impl Precision {
    /// Whether the messages to `agent` are split into their conjuncts.
    pub fn splits(&self, agent: AgentId) -> bool {
        !self.nested.contains(&agent)
    }

    /// Whether `bit` can be set in a state whose valuation is in `scope`, which is a set of `semantics`.
    pub fn may_be_set(&self, semantics: &Semantics, factors: &Factors, scope: &Bdd, bit: BitId) -> Outcome<bool> {
        let bit = &factors[bit];
        Ok(bit.is_used[usize::from(self.splits(bit.agent))]
            && semantics.knowledge.manager.intersects(&bit.only_where, scope)?)
    }
}

impl Demand {
    /// `steps` are the [`step_formulas`], and `scope` holds every reachable valuation.
    pub fn new(
        semantics: &Semantics,
        (factors, cones): (&Factors, &mut Cones),
        [formulas, steps]: [&[FormulaId]; 2],
        scope: &Bdd,
    ) -> Outcome<Self> {
        let program = &semantics.program;
        let (mut messages, mut conditions) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default());
        for ((content, _), effect) in &factors.effects {
            for setting in effect.whole.iter().chain(&effect.split).filter(|setting| !setting.condition.is_empty()) {
                messages.entry(setting.bit).or_default().push(content.formula);
                conditions.entry(setting.bit).or_default().extend(setting.condition.iter().map(|&(bit, _)| bit));
            }
        }
        let mut all: OrderedSet<FormulaId> =
            operators(&program.formulas, &[formulas, steps].concat()).into_iter().collect();
        let (mut full, mut bits, mut next) = (Precision::default(), OrderedSet::default(), 0);
        while let Some(&formula) = all.get_index(next) {
            semantics.knowledge.manager.budget.check()?;
            let mut inner = surface(&program.formulas, program.formulas[formula].parts()).0;
            inner.extend(matches!(program.formulas[formula], Formula::Common(..)).then_some(formula));
            for &bit in cones.of(program, factors, formula).components.iter().flat_map(|component| &component.bits) {
                if bits.insert(bit)
                    && let Some(messages) = messages.get(&bit)
                {
                    inner.extend(operators(&program.formulas, messages));
                }
            }
            full.nested.extend(
                inner.iter().filter_map(|&part| operator(&program.formulas, part)).flat_map(|(group, _)| group),
            );
            all.extend(inner);
            next += 1;
        }
        for bit in bits {
            if full.may_be_set(semantics, factors, scope, bit)? {
                full.bits.insert(bit);
            }
        }
        let inexact = all.iter().copied().find(|&formula| !cones.is_exact(program, factors, formula));
        let [asked, tested] = [formulas, steps].map(|roots| {
            Some(surface(&program.formulas, roots.iter().copied()).0)
                .filter(|found| found.len() <= MOST_ORACLES)
                .unwrap_or_default()
        });
        Ok(Self { full, inexact, asked, tested, operators: all, conditions })
    }

    /// Whether `precision` gives the model itself, as far as the formulas can tell.
    pub fn is_met_by(&self, precision: &Precision) -> bool {
        self.inexact.is_none() && self.full.bits.is_subset(&precision.bits)
    }

    /// Keeps those of `bits` that can matter, and the bits that setting them reads.
    pub fn keeping(&self, bits: impl IntoIterator<Item = BitId>, oracles: &[&[FormulaId]]) -> Precision {
        let mut precision = Precision { nested: self.full.nested.clone(), ..Precision::default() };
        let mut pending: Vec<BitId> = bits.into_iter().collect();
        while let Some(bit) = pending.pop() {
            if self.full.bits.contains(&bit) && precision.bits.insert(bit) {
                pending.extend(self.conditions.get(&bit).into_iter().flatten());
            }
        }
        if !self.is_met_by(&precision) {
            precision.oracles.extend(oracles.concat());
        }
        precision
    }

    /// For each operator, the bit whose factor is its body, or else the bits of the body's propositions.
    pub fn direct_bits(&self, semantics: &mut Semantics, factors: &mut Factors) -> Outcome<Vec<BitId>> {
        let mut bits = Vec::new();
        for &formula in &self.operators {
            let Some((group, body)) = operator(&semantics.program.formulas, formula) else { continue };
            let mut whole = None;
            if semantics.program.formulas.is_propositional(body) {
                let set = semantics.knowledge.worlds.set_of(&semantics.program.formulas, body)?;
                whole = Some(factors.factor(semantics, &set));
            }
            let props = surface(&semantics.program.formulas, [body]).1;
            for &agent in group {
                match whole
                    .as_ref()
                    .and_then(|factor| factors.find(agent, factor))
                    .filter(|bit| self.full.bits.contains(bit))
                {
                    Some(bit) => bits.push(bit),
                    None => props.iter().try_for_each(|&prop| {
                        factors.literal_bit(semantics, agent, prop).map(|bit| bits.extend(bit))
                    })?,
                }
            }
        }
        Ok(bits)
    }

    /// The bits of single propositions, and those of the compounds that are few for their agent and
    /// size. Leaving out the crowds, such as a message for each pair of cards, keeps the BDDs small.
    pub fn cheap_bits(&self, factors: &Factors) -> Vec<BitId> {
        let mut alike: OrderedMap<(AgentId, usize), Vec<BitId>> = OrderedMap::default();
        for &bit in &self.full.bits {
            alike.entry((factors[bit].agent, factors[bit].factor.props.len())).or_default().push(bit);
        }
        let cheap = alike.into_iter().filter(|((_, size), bits)| *size == 1 || bits.len() <= FEW_COMPOUNDS);
        cheap.flat_map(|(_, bits)| bits).collect()
    }
}
