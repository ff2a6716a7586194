//! What a group of agents perceives: its *sight* in a state, and its *parts* in a step.
//!
//! A sight is what interpreted systems call the group's local state, or observation: the members' processes and the
//! values of what they observe. A part is what one member does or receives. A *view* is an observation history: the
//! first sight of a run, and an [`Entry`] for each step that a member takes part in or that changes the sight.
//!
//! Knowledge by state compares sights. Knowledge by recall and strategies compare views. The program must [distinguish
//! local states](Program::distinguish_local_states).

use std::ops::Index;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Semantics, Situation};
use crate::bdd::{Bdd, Manager};
use crate::language::model::formula::{FormulaId, Group};
use crate::language::model::process::{LocalId, OfferId, Prefix, Recipient};
use crate::language::model::value::Value;
use crate::language::model::{ActionId, AgentId, Program, PropId};
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, Interner, OrderedMap, OrderedSet, id, ids};

id!(/// An interned [`Sight`].
    SightId);
id!(/// An interned [`Choice`].
    ChoiceId);

/// What one agent does or gets in a step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Tau,
    Action(ActionId),
    /// The values that it sets, by ascending proposition.
    Set(Rc<[(PropId, bool)]>),
    Sent {
        channel: ActionId,
        to: Recipient,
        message: Value,
    },
    Taken {
        channel: ActionId,
        sender: AgentId,
        message: Value,
    },
}

/// The parts of the members who have one in a step.
pub type Parts = SmallVec<[(AgentId, Part); 1]>;
/// The local state of each member.
pub type Locals = SmallVec<[LocalId; 2]>;
/// One entry of a view.
pub type Entry = (Parts, SightId);

/// An offer as a strategy picks it: a prefix with its values, and the local state after it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    pub agent: AgentId,
    pub part: Part,
    pub after: LocalId,
}

/// All that a group sees of one state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sight {
    pub locals: Locals,
    /// The truth of each of [`Observer::observed`].
    pub values: Vec<bool>,
    /// The choices on the menus that the local states alone do not imply, in ascending order.
    extra_choices: Vec<ChoiceId>,
}

/// A node of some graph: it fixes all of a state but the BDD variables, so that a BDD is a set of states.
pub trait Scene {
    fn program(&mut self) -> &mut Program;

    fn manager(&self) -> &Manager;

    /// The states of `set` where a formula without time holds, by `told`.
    fn holds(&mut self, formula: FormulaId, set: &Bdd) -> Outcome<Bdd>;

    /// The local states that `agents` have in some state of the non-empty `set`, and all such states of it.
    fn locals(&mut self, agents: &[AgentId], set: &Bdd) -> Outcome<(Locals, Bdd)>;
}

impl Scene for (&mut Semantics, Situation) {
    fn program(&mut self) -> &mut Program {
        &mut self.0.program
    }

    fn manager(&self) -> &Manager {
        &self.0.knowledge.manager
    }

    fn holds(&mut self, formula: FormulaId, set: &Bdd) -> Outcome<Bdd> {
        self.0.holds(formula, self.1, set)
    }

    fn locals(&mut self, agents: &[AgentId], set: &Bdd) -> Outcome<(Locals, Bdd)> {
        Ok((agents.iter().map(|&agent| self.0.control.local(self.1.processes, agent)).collect(), set.clone()))
    }
}

/// The offers of one local state, as choices.
#[derive(Default)]
struct Offers {
    /// The offers whose values are the same in all states.
    fixed: OrderedMap<ChoiceId, SmallVec<[OfferId; 1]>>,
    /// The `set`s whose values are not.
    varying: Vec<OfferId>,
    /// The choices that are on the menu in every state.
    constant: OrderedSet<ChoiceId>,
    /// The offers that may add a choice in only some states.
    conditional: Vec<OfferId>,
}

/// A group of agents as one observer.
#[derive(Clone)]
pub struct Observer {
    pub members: Group,
    /// What some member observes or watches, and the laws.
    pub observed: Rc<[FormulaId]>,
    sees_menus: bool,
    sights: Interner<SightId, Sight>,
    choices: Interner<ChoiceId, Choice>,
    offers: FxHashMap<LocalId, Rc<Offers>>,
}

impl Index<SightId> for Observer {
    type Output = Sight;

    fn index(&self, id: SightId) -> &Sight {
        &self.sights[id]
    }
}

impl Index<ChoiceId> for Observer {
    type Output = Choice;

    fn index(&self, id: ChoiceId) -> &Choice {
        &self.choices[id]
    }
}

/// The truth of `formula` in some state of `set`, which shrinks to the states that agree.
fn narrow(scene: &mut impl Scene, formula: FormulaId, set: &mut Bdd) -> Outcome<bool> {
    let holding = scene.holds(formula, set)?;
    if holding == *set {
        return Ok(true);
    }
    *set = scene.manager().minus(set, &holding)?;
    Ok(false)
}

/// The part of the agent that makes `offer` in some state of `set`, which shrinks to the states that agree.
fn own_part(scene: &mut impl Scene, offer: OfferId, set: &mut Bdd) -> Outcome<Part> {
    Ok(match scene.program()[offer].prefix {
        Prefix::Act(action) => Part::Action(action),
        Prefix::Send { channel, to, message } => Part::Sent { channel, to, message: message.value },
        Prefix::Set(assignment) => {
            let mut values = Vec::new();
            for &(prop, value) in scene.program().writes(assignment).iter() {
                values.push((prop, value.as_constant().map_or_else(|| narrow(scene, value, set), Ok)?));
            }
            values.sort_unstable();
            Part::Set(values.into())
        }
        Prefix::Tau | Prefix::Receive { .. } => Part::Tau,
    })
}

impl Observer {
    /// The observer of knowledge by state and by recall.
    pub fn new(program: &mut Program, members: Group) -> Self {
        let mut observed: OrderedSet<FormulaId> = program.laws.iter().copied().collect();
        for member in members.iter() {
            match &program.agents[member.index()].observes {
                Some(items) => observed.extend(items),
                None => {
                    let props = ids(program.vocabulary.prop_count());
                    observed = props.map(|prop| program.formulas.literal(prop, true)).collect();
                    break;
                }
            }
        }
        let (observed, (sights, choices, offers)) = (observed.into_iter().collect(), Default::default());
        Self { members, observed, sees_menus: false, sights, choices, offers }
    }

    /// The observer of a strategy, whose sights also hold the members' menus.
    pub fn with_menus(program: &mut Program, members: Group) -> Self {
        Self { sees_menus: true, ..Self::new(program, members) }
    }

    pub fn includes(&self, agent: AgentId) -> bool {
        self.members.binary_search(&agent).is_ok()
    }

    /// The BDD variables that the group does not observe directly, as a set of variables.
    pub fn hidden_variables(&self, semantics: &mut Semantics) -> Outcome<Bdd> {
        let (worlds, mut seen) = (&mut semantics.knowledge.worlds, OrderedSet::default());
        for &item in self.observed.iter() {
            let set = worlds.set_of(&semantics.program.formulas, item)?;
            seen.extend(worlds.manager.as_literal(&set));
        }
        worlds.manager.variables(worlds.vars.iter().copied().filter(|var| !seen.contains(var)))
    }

    /// The sight in some state of the non-empty `set`, and some states of it that have that sight.
    pub fn some_sight(&mut self, scene: &mut impl Scene, set: &Bdd) -> Outcome<(SightId, Bdd)> {
        let (locals, mut alike) = scene.locals(&self.members, set)?;
        let values = self.observed.iter().map(|&item| narrow(scene, item, &mut alike)).collect::<Outcome<_>>()?;
        let mut extra_choices = Vec::new();
        for &local in &locals[..if self.sees_menus { locals.len() } else { 0 }] {
            let offers = self.offers_of(scene, local)?;
            for &offer in &offers.conditional {
                let guard = scene.program()[offer].guard;
                if narrow(scene, guard, &mut alike)? {
                    let choice = self.some_choice(scene, offer, &mut alike)?;
                    extra_choices.extend((!offers.constant.contains(&choice)).then_some(choice));
                }
            }
        }
        extra_choices.sort_unstable();
        extra_choices.dedup();
        Ok((self.sights.intern(Sight { locals, values, extra_choices }), alike))
    }

    /// Partitions `set` into pieces of one sight each. Several pieces may have the same sight.
    pub fn sights(&mut self, scene: &mut impl Scene, set: &Bdd) -> Outcome<SmallVec<[(SightId, Bdd); 1]>> {
        let (mut pieces, mut rest) = (SmallVec::new(), set.clone());
        while !rest.is_empty() {
            let (sight, piece) = self.some_sight(scene, &rest)?;
            rest = scene.manager().minus(&rest, &piece)?;
            pieces.push((sight, piece));
        }
        Ok(pieces)
    }

    /// Partitions `set` by the members' parts in the step of `offer` with `receivers`.
    pub fn parts(
        &self,
        scene: &mut impl Scene,
        offer: OfferId,
        receivers: &[AgentId],
        set: &Bdd,
    ) -> Outcome<SmallVec<[(Parts, Bdd); 1]>> {
        let (actor, mut taken) = (scene.program()[offer].agent, Parts::new());
        if let Prefix::Send { channel, message, .. } = scene.program()[offer].prefix {
            let takers = receivers.iter().filter(|&&receiver| self.includes(receiver));
            taken.extend(takers.map(|&taker| (taker, Part::Taken { channel, sender: actor, message: message.value })));
        }
        let (mut pieces, mut rest) = (SmallVec::new(), set.clone());
        while !rest.is_empty() {
            let (mut parts, mut piece) = (taken.clone(), rest.clone());
            if self.includes(actor) {
                parts.insert(0, (actor, own_part(scene, offer, &mut piece)?));
            }
            rest = scene.manager().minus(&rest, &piece)?;
            pieces.push((parts, piece));
        }
        Ok(pieces)
    }

    /// The choice that `offer` is in some state of `set`, which shrinks to the states that agree.
    pub fn some_choice(&mut self, scene: &mut impl Scene, offer: OfferId, set: &mut Bdd) -> Outcome<ChoiceId> {
        let (part, program) = (own_part(scene, offer, set)?, scene.program());
        Ok(self.choices.intern(Choice { agent: program[offer].agent, part, after: program.after(offer) }))
    }

    fn offers_of(&mut self, scene: &mut impl Scene, local: LocalId) -> Outcome<Rc<Offers>> {
        if let Some(known) = self.offers.get(&local) {
            return Ok(known.clone());
        }
        let mut offers = Offers::default();
        for &offer in &scene.program().menu(local).active {
            let is_unguarded = scene.program()[offer].guard == FormulaId::TRUE;
            if has_varying_values(scene.program(), offer) {
                offers.varying.push(offer);
                offers.conditional.push(offer);
                continue;
            }
            let choice = self.some_choice(scene, offer, &mut Bdd::True)?;
            offers.fixed.entry(choice).or_default().push(offer);
            if is_unguarded {
                offers.constant.insert(choice);
            } else {
                offers.conditional.push(offer);
            }
        }
        Ok(self.offers.entry(local).or_insert(Rc::new(offers)).clone())
    }

    /// The menu of the member at `position`, in a sight that holds menus.
    pub fn menu(&self, sight: SightId, position: usize) -> impl Iterator<Item = ChoiceId> + '_ {
        let (sight, member) = (&self[sight], self.members[position]);
        let extra = sight.extra_choices.iter().filter(move |&&choice| self[choice].agent == member);
        self.offers[&sight.locals[position]].constant.iter().chain(extra).copied()
    }

    /// Whether some member has more than one choice.
    pub fn must_choose(&self, sight: SightId) -> bool {
        (0..self.members.len()).any(|position| self.menu(sight, position).nth(1).is_some())
    }

    /// Whether the menu of `local` is the same in all states.
    pub fn has_fixed_menu(&mut self, scene: &mut impl Scene, local: LocalId) -> Outcome<bool> {
        Ok(self.offers_of(scene, local)?.conditional.is_empty())
    }

    /// The offers of `local` that amount to `choice` in some states of `set`, each with those states. It ignores
    /// guards.
    pub fn offers_for(
        &mut self,
        scene: &mut impl Scene,
        local: LocalId,
        choice: ChoiceId,
        set: &Bdd,
    ) -> Outcome<SmallVec<[(OfferId, Bdd); 1]>> {
        let offers = self.offers_of(scene, local)?;
        let mut found: SmallVec<_> =
            offers.fixed.get(&choice).into_iter().flatten().map(|&offer| (offer, set.clone())).collect();
        let Choice { part: Part::Set(values), after, .. } = &self[choice] else { return Ok(found) };
        for &offer in &offers.varying {
            let Prefix::Set(assignment) = scene.program()[offer].prefix else { continue };
            let (writes, mut agreeing) = (scene.program().writes(assignment), set.clone());
            if scene.program().after(offer) != *after || writes.len() != values.len() {
                continue;
            }
            for &(prop, value) in writes.iter() {
                agreeing = match values.binary_search_by_key(&prop, |entry| entry.0).map(|at| values[at].1) {
                    Ok(true) => scene.holds(value, &agreeing)?,
                    Ok(false) => {
                        let holding = scene.holds(value, &agreeing)?;
                        scene.manager().minus(&agreeing, &holding)?
                    }
                    Err(_) => Bdd::False,
                };
            }
            found.extend((!agreeing.is_empty()).then_some((offer, agreeing)));
        }
        Ok(found)
    }

    /// The offers of `local`, in groups that a strategy can only allow together. A `set` whose values depend on the
    /// state is a group of its own: where it coincides with another offer, the effects are the same.
    pub fn alternatives(&mut self, scene: &mut impl Scene, local: LocalId) -> Outcome<Vec<SmallVec<[OfferId; 1]>>> {
        let offers = self.offers_of(scene, local)?;
        Ok(offers.fixed.values().cloned().chain(offers.varying.iter().map(|&offer| [offer].into())).collect())
    }
}

fn has_varying_values(program: &Program, offer: OfferId) -> bool {
    let Prefix::Set(assignment) = program[offer].prefix else { return false };
    program.writes(assignment).iter().any(|(_, value)| value.as_constant().is_none())
}
