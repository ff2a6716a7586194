//! A formula without time that tells two states with different observations apart.
//!
//! No two worlds have the same valuation. So if the valuations agree, some chain of worlds exists in
//! both Kripke models but for its last link, and a formula can walk along it.

use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::facts::{FactValue, KnownValues};
use crate::semantics::{Semantics, State};

/// The source name, in errors, of the formulas that are built here.
pub const ORIGIN: &str = "the distinguishing formula";

/// One state of one model.
pub struct Side<'a> {
    pub semantics: &'a mut Semantics,
    /// In the order that both models use.
    pub agents: &'a [AgentId],
    pub state: State,
}

/// The literals that describe `world`, the true ones last so that they are dropped last.
pub fn literals(semantics: &Semantics, world: &Bdd) -> Vec<String> {
    let mut facts: Vec<_> = KnownValues::of(semantics, world).facts(&semantics.program).into_iter().collect();
    facts.sort_by_key(|(_, value)| *value != FactValue::Truth(false));
    let literal = |(name, value): (String, FactValue)| match value {
        FactValue::Truth(true) => name,
        FactValue::Truth(false) => format!("!{name}"),
        value => format!("({name} == {value})"),
    };
    facts.into_iter().map(literal).collect()
}

/// The negation of a formula that needs no brackets after a prefix operator.
pub fn negated(text: &str) -> String {
    text.strip_prefix('!').map_or_else(|| format!("!{text}"), str::to_owned)
}

/// That `premises` imply `conclusion`, or without one that they do not all hold. Like its parts,
/// it needs no brackets after a prefix operator.
pub fn implication(premises: &[String], conclusion: Option<String>) -> String {
    match (premises, conclusion) {
        ([], conclusion) => conclusion.unwrap_or_else(|| "false".to_owned()),
        ([only], None) => negated(only),
        (_, None) => format!("!({})", premises.join(" & ")),
        (_, Some(conclusion)) => format!("({} -> {conclusion})", premises.join(" & ")),
    }
}

/// Drops runs of `items`, ever shorter ones, while the rest still `suffice`, as delta debugging does.
pub fn minimised<T: Clone>(mut items: Vec<T>, mut suffice: impl FnMut(&[T]) -> Outcome<bool>) -> Outcome<Vec<T>> {
    let mut window = items.len();
    while window > 0 {
        let mut start = 0;
        while start < items.len() {
            let rest = [&items[..start], &items[(start + window).min(items.len())..]].concat();
            if suffice(&rest)? { items = rest } else { start += window }
        }
        window /= 2;
    }
    Ok(items)
}

fn is_true(semantics: &mut Semantics, text: &str, state: &State) -> Outcome<bool> {
    let formula = semantics.program.parse_check(ORIGIN, text)?.formula;
    semantics.is_true(formula, state)
}

/// A formula that is true on the first side and false on the second.
pub fn distinguish(mut sides: [Side<'_>; 2]) -> Outcome<String> {
    let worlds = [0, 1].map(|side| sides[side].state.world.clone());
    if worlds[0] != worlds[1] {
        let [own, other] = worlds.map(|world| literals(sides[0].semantics, &world));
        return own.into_iter().rfind(|literal| !other.contains(literal)).ok_or_else(alike);
    }
    let (chain, has_last_link) = chain(&mut sides)?;
    let names: Vec<_> =
        chain.iter().map(|(agent, _)| sides[0].semantics.program.agent_name(sides[0].agents[*agent])).collect();
    let all = chain.iter().enumerate().flat_map(|(link, (_, world))| {
        literals(sides[0].semantics, world).into_iter().map(move |literal| (link, literal))
    });
    // The formula that says that there is no such chain.
    let text = |kept: &[(usize, String)]| {
        let nested = names.iter().enumerate().rev().fold(None, |inner, (link, name)| {
            let premises: Vec<_> =
                kept.iter().filter(|literal| literal.0 == link).map(|literal| literal.1.clone()).collect();
            Some(format!("K[{name}] {}", implication(&premises, inner)))
        });
        nested.unwrap_or_default()
    };
    let all = all.collect();
    let lacking = &mut sides[1 - has_last_link];
    let negation = text(&minimised(all, |kept| is_true(lacking.semantics, &text(kept), &lacking.state))?);
    Ok(if has_last_link == 0 { negated(&negation) } else { negation })
}

fn alike() -> Stop {
    Stop::Bug("two states that should differ look alike".to_owned())
}

/// A shortest chain of agents and worlds whose last link only one side has, and that side.
fn chain(sides: &mut [Side<'_>; 2]) -> Outcome<(Vec<(usize, Bdd)>, usize)> {
    let manager = sides[0].semantics.knowledge.manager.clone();
    let [first, second] = sides.each_mut().map(|side| {
        let pairs = side
            .agents
            .iter()
            .map(|&agent| side.semantics.knowledge.pairs_within(side.state.situation.frame, agent, &Bdd::True));
        pairs.collect::<Outcome<Vec<_>>>()
    });
    let (pairs, worlds) = ([first?, second?], &sides[0].semantics.knowledge.worlds);
    let image =
        |set: &Bdd, relation: &Bdd| manager.rename(&manager.and_exists(set, relation, &worlds.all)?, |var| var - 1);
    let mut layers = vec![sides[0].state.world.clone()];
    loop {
        let near = layers[layers.len() - 1].clone();
        for (agent, side) in (0..pairs[0].len()).flat_map(|agent| [(agent, 0), (agent, 1)]) {
            let own = manager.minus(&pairs[side][agent], &pairs[1 - side][agent])?;
            let beyond = image(&near, &own)?;
            if beyond.is_empty() {
                continue;
            }
            let mut chain = vec![(agent, worlds.pick(&beyond)?)];
            let mut here = worlds.pick(&manager.and(&near, &image(&chain[0].1, &own)?)?)?;
            for layer in layers.iter().rev().skip(1) {
                let sources = pairs[0]
                    .iter()
                    .map(|relation| manager.and(layer, &image(&here, relation)?))
                    .collect::<Outcome<Vec<_>>>()?;
                let agent = sources.iter().position(|set| !set.is_empty()).ok_or_else(alike)?;
                chain.insert(0, (agent, std::mem::replace(&mut here, worlds.pick(&sources[agent])?)));
            }
            return Ok((chain, side));
        }
        let wider = manager.any(pairs[0].iter().map(|relation| image(&near, relation)).collect::<Outcome<_>>()?)?;
        if wider == near || wider.is_empty() {
            return Err(alike());
        }
        layers.push(wider);
    }
}
