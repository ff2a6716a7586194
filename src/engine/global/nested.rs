//! The factors of messages that speak of knowledge.
//!
//! Such a message is a different set of worlds for different relations. If it depends on few
//! knowledge bits, it is evaluated for each of their values, and sets a bit for each result. Those
//! bits may matter to other messages, so this goes on to a fixpoint. Where that fails, the receivers
//! are *opaque*: their relations may be finer than their bits say.

use rustc_hash::FxHashMap;

use super::cone::{Cones, operator, operators};
use super::factors::{BitId, Content, Factors};
use crate::bdd::Bdd;
use crate::engine::monotone::without_knowledge;
use crate::language::model::AgentId;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// A message is evaluated for all values of at most so many bits.
const MOST_BITS: usize = 5;
/// Messages that still bring new factors after so many rounds are taken to go on for ever.
const MOST_ROUNDS: usize = 12;

/// A set of worlds that a message is, and the values of the bits for which it is.
type Case = (Bdd, Vec<(BitId, bool)>);

/// Adds the factors of all messages that speak of knowledge.
pub fn add_factors(semantics: &mut Semantics, factors: &mut Factors) -> Outcome<()> {
    let program = &semantics.program;
    let mut open: Vec<Content> = factors.deliveries.keys().copied().collect();
    open.retain(|&content| !program.formulas.is_propositional(content.formula));
    open.retain(|&content| !factors.listeners(program, content).is_empty());
    let mut evaluated = FxHashMap::default();
    for round in 0.. {
        let (mut cones, mut is_news) = (Cones::default(), false);
        for content in std::mem::take(&mut open) {
            let bits = bits_read(semantics, factors, &mut cones, content.formula).filter(|_| round < MOST_ROUNDS);
            if let Some(bits) = bits {
                let cases = cases(semantics, factors, &mut cones, content.formula, &bits, &mut evaluated)?;
                is_news |= factors.deliver(semantics, content, &cases)?;
                open.push(content);
            } else {
                let implied = without_knowledge(&mut semantics.program.formulas, content.formula, true);
                let implied = semantics.knowledge.worlds.set_of(&semantics.program.formulas, implied)?;
                factors.deliver_opaque(semantics, content, &implied)?;
                is_news = true;
            }
        }
        if !is_news {
            break;
        }
    }
    Ok(())
}

/// The bits that the truth of `message` depends on, if they are few and say all about it.
fn bits_read(semantics: &Semantics, factors: &Factors, cones: &mut Cones, message: FormulaId) -> Option<Vec<BitId>> {
    let (program, mut bits) = (&semantics.program, OrderedSet::default());
    for part in operators(&program.formulas, &[message]) {
        let cone = cones.of(program, factors, part);
        bits.extend(
            cone.components.iter().flat_map(|component| &component.bits).filter(|&&bit| factors[bit].is_used[0]),
        );
        if bits.len() > MOST_BITS || !cones.is_exact(program, factors, part) {
            return None;
        }
    }
    Some(bits.into_iter().collect())
}

/// The worlds of `scope` where `formula` holds if exactly the bits `set` are set.
pub fn holds_with_bits(
    semantics: &mut Semantics,
    factors: &Factors,
    cones: &mut Cones,
    formula: FormulaId,
    set: &[BitId],
    scope: &Bdd,
) -> Outcome<Bdd> {
    let Semantics { program, knowledge, start, .. } = semantics;
    let (manager, parts) = (knowledge.manager.clone(), operators(&program.formulas, &[formula]));
    let groups = parts.iter().filter_map(|&part| operator(&program.formulas, part));
    let mut agents: OrderedSet<AgentId> = groups.flat_map(|(group, _)| group.iter().copied()).collect();
    agents.sort_unstable();
    let props = parts.iter().flat_map(|&part| cones.of(program, factors, part).props.to_vec());
    let vars: OrderedMap<_, _> = props.map(|prop| (prop, knowledge.worlds.var(prop))).collect();
    let frame = knowledge.updated(start.frame, agents, |relations, agent, _| {
        let observed = &factors.always_observed[agent.index()];
        let seen = vars.iter().filter(|(prop, _)| observed.sees(**prop)).map(|(_, &var)| manager.literal(var, true));
        let mut sets = seen.collect::<Outcome<Vec<_>>>()?;
        let told = set.iter().map(|&bit| &factors[bit]).filter(|bit| bit.agent == agent).map(|bit| &bit.factor);
        let near = observed.factors.iter().filter(|factor| factor.props.iter().all(|prop| vars.contains_key(prop)));
        sets.extend(near.chain(told).map(|factor| factor.set.clone()));
        relations.observing(&sets)
    })?;
    knowledge.holds(&program.formulas, formula, frame, scope)
}

/// `message` as a set of worlds, for each value of `bits`.
fn cases(
    semantics: &mut Semantics,
    factors: &Factors,
    cones: &mut Cones,
    message: FormulaId,
    bits: &[BitId],
    evaluated: &mut FxHashMap<(FormulaId, Vec<BitId>, usize), Bdd>,
) -> Outcome<Vec<Case>> {
    let (program, manager) = (&semantics.program, semantics.knowledge.manager.clone());
    let parts = operators(&program.formulas, &[message]);
    let width: usize = parts.iter().map(|&part| cones.of(program, factors, part).props.len()).sum();
    let universe = semantics.knowledge.universe(semantics.start.frame).clone();
    let mut cases = Vec::new();
    for values in 0..1usize << bits.len() {
        let condition: Vec<_> =
            bits.iter().enumerate().map(|(weight, &bit)| (bit, values >> weight & 1 == 1)).collect();
        let set: Vec<BitId> = condition.iter().filter(|(_, is_set)| *is_set).map(|&(bit, _)| bit).collect();
        let key = (message, set.clone(), width);
        if !evaluated.contains_key(&key) {
            // Nobody considers a world outside the universe, so the factor may be anything there.
            let truth = holds_with_bits(semantics, factors, cones, message, &set, &universe)?;
            evaluated.insert(key.clone(), manager.simplify(&truth, &universe)?);
        }
        cases.push((evaluated[&key].clone(), condition));
    }
    if cases.iter().all(|(truth, _)| *truth == cases[0].0) {
        cases = vec![(cases[0].0.clone(), Vec::new())];
    }
    Ok(cases)
}
