//! Takes runs of an abstraction to the model itself: counterexample-guided abstraction refinement
//! (Clarke, Grumberg, Jha, Lu and Veith).
//!
//! A run that refutes a check on the abstraction is followed by the lazy engine, which judges by the
//! step rules alone. If it confirms the run, that is the counterexample. If the run ends where the
//! abstraction misses a goal that can be reached, the bits of a concrete witness refine it.

use super::cone::surface;
use super::encoding::Encoding;
use super::factors::{BitId, contents};
use super::nested::holds_with_bits;
use super::precision::Precision;
use crate::bdd::Bdd;
use crate::engine::Engine;
use crate::engine::lazy::Lazy;
use crate::engine::monotone::positive_part;
use crate::language::model::formula::{Formula, FormulaId};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::Semantics;
use crate::semantics::vector::VectorId;
use crate::support::intern::{OrderedSet, ids};
use crate::trace::run::Run;
use crate::trace::{Trace, WitnessPlan};

/// The lazy engine's rounds to find a witness for a refinement, and a run for a verdict.
const WITNESS_ROUNDS: u32 = 6;
const TRACE_ROUNDS: u32 = 9;

/// What an abstract counterexample turns out to be.
pub enum Finding {
    Real(Box<Option<Trace>>),
    /// With the bits of a witness that the abstraction missed, if one was found.
    Spurious(Vec<BitId>),
}

/// The lazy engine on one initial `world`. It shares the manager and the identifiers of the encoding.
fn lazy_from(encoding: &Encoding, world: &Bdd) -> Outcome<Lazy> {
    let semantics = encoding.semantics.fork()?;
    let start = semantics.start;
    Ok(Lazy::starting_at(semantics, start, world.clone()))
}

/// A trace for a `verdict` that holds in the initial `world`, by a search of its own.
pub fn search_trace(encoding: &Encoding, formula: FormulaId, verdict: bool, world: &Bdd) -> Outcome<Option<Trace>> {
    let mut lazy = lazy_from(encoding, world)?;
    match (0..TRACE_ROUNDS).find_map(|round| lazy.advance(formula, round).transpose()).transpose()? {
        Some(found) if found == verdict => lazy.explain(formula, verdict),
        Some(_) => Err(Stop::Bug("the step rules refute the verdict of an abstraction".to_owned())),
        None => {
            Err(Stop::Limit("an abstraction proves the verdict, but a search found no run that shows it".to_owned()))
        }
    }
}

/// Follows the abstract counterexample `plan` of `formula` from `world`. With `refining`, it looks for
/// the bits that would rule the counterexample out.
pub fn examine(
    encoding: &mut Encoding,
    formula: FormulaId,
    (world, plan): (&Bdd, &WitnessPlan<VectorId>),
    refining: Option<&Precision>,
) -> Outcome<Finding> {
    let mut lazy = lazy_from(encoding, world)?;
    let (verdict, run) = lazy.follow(formula, plan)?;
    if verdict == Some(false) {
        return lazy.explain(formula, false).map(|trace| Finding::Real(Box::new(trace)));
    }
    let formulas = &encoding.semantics.program.formulas;
    let missed = formulas.subformulas(&[plan.claim.formula]).into_iter().find_map(|part| match formulas[part] {
        Formula::Until { goal, .. } if !formulas.is_temporal(goal) && !formulas.is_propositional(goal) => {
            Some((part, goal))
        }
        _ => None,
    });
    let (Some(precision), Some((until, goal))) = (refining, missed) else { return Ok(Finding::Spurious(Vec::new())) };
    let mut lazy = Lazy::starting_at(lazy.into_semantics(), run.end().situation, run.end().world.clone());
    let Some(witness) = lazy.witness(until, WITNESS_ROUNDS)? else { return Ok(Finding::Spurious(Vec::new())) };
    needed_bits(encoding, &lazy.into_semantics(), precision, goal, [&run, &witness]).map(Finding::Spurious)
}

/// Few of the bits that `runs` set, which still make `goal` true at their end, and the knowledge that their guards need.
fn needed_bits(
    encoding: &mut Encoding,
    concrete: &Semantics,
    precision: &Precision,
    goal: FormulaId,
    runs: [&Run; 2],
) -> Outcome<Vec<BitId>> {
    let Encoding { semantics, factors, cones, control_graph, .. } = encoding;
    let known_offers: OrderedSet<_> = control_graph.events.iter().map(|event| event.offer).collect();
    let steps = |run: &Run| {
        run.path
            .steps
            .iter()
            .map(|(step, _)| step.clone())
            .filter(|step| known_offers.contains(&step.offer))
            .collect::<Vec<_>>()
    };
    let mut bits: OrderedSet<BitId> = ids(factors.bit_count()).filter(|&bit| factors[bit].initially).collect();
    for step in runs.into_iter().flat_map(steps) {
        for (content, &receiver) in contents(&concrete.program, step.offer)
            .into_iter()
            .flat_map(|content| step.receivers.iter().map(move |receiver| (content, receiver)))
        {
            let effect = factors.effects.get(&(content, receiver)).into_iter();
            let settings =
                effect.flat_map(|effect| if precision.splits(receiver) { &effect.split } else { &effect.whole });
            bits.extend(settings.map(|setting| setting.bit));
        }
    }
    let (mut bits, world) = (bits.into_iter().collect::<Vec<_>>(), &runs[1].end().world);
    let guards = steps(runs[1]).into_iter().map(|step| semantics.program[step.offer].guard);
    let mut wanted = surface(&semantics.program.formulas, guards).0;
    wanted.push(positive_part(&mut semantics.program.formulas, goal));
    let mut holds = |formula, bits: &[BitId]| {
        Ok::<_, Stop>(!holds_with_bits(semantics, factors, cones, formula, bits, world)?.is_empty())
    };
    let mut true_at_end = Vec::new();
    for formula in wanted {
        true_at_end.extend((holds(formula, &bits)? && !holds(formula, &[])?).then_some(formula));
    }
    // Compounds cost most, so they get the first chance to go.
    bits.sort_by_key(|&bit| std::cmp::Reverse(factors[bit].factor.props.len()));
    let mut next = 0;
    while next < bits.len() {
        let dropped = bits.remove(next);
        if !true_at_end.iter().try_fold(true, |all, &formula| Ok::<_, Stop>(all && holds(formula, &bits)?))? {
            bits.insert(next, dropped);
            next += 1;
        }
    }
    Ok(bits)
}
