//! The cone of influence of a formula: the propositions and factors that its truth can depend on.
//!
//! Factors that share no hidden proposition fall into *components*, and a relation is the product of
//! its components. So `K[i] φ` depends only on the components of i that hold a proposition of φ.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::factors::{BitId, Factor, Factors};
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::model::{AgentId, Program, PropId};
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// Factors of one agent that hidden propositions link.
pub struct Component {
    pub agent: AgentId,
    /// All that its factors mention.
    pub props: Vec<PropId>,
    /// The factors that the agent always has.
    pub fixed: Vec<Factor>,
    pub bits: Vec<BitId>,
    /// A `set` that does more than drop factors. The closure in the rule (set) then makes new ones,
    /// which no bit stands for.
    pub blur: Option<Blur>,
}

/// `actor` sets `prop`, and a factor that mentions it also mentions a hidden proposition that is not set with it.
#[derive(Clone, Copy)]
pub struct Blur {
    pub actor: AgentId,
    pub prop: PropId,
    /// The erasable bit of the component that the `set` clears.
    pub bit: BitId,
}

/// What one knowledge operator depends on.
pub struct Cone {
    /// The components of the operator's own agents.
    pub components: Vec<Rc<Component>>,
    /// In ascending order, with those of the operators inside it.
    pub props: Rc<[PropId]>,
}

/// Finds cones, and remembers them. It must be made anew when the factors change.
#[derive(Default)]
pub struct Cones {
    /// For each agent, the component of each hidden proposition that a factor mentions.
    components: FxHashMap<AgentId, Rc<FxHashMap<PropId, Rc<Component>>>>,
    cones: FxHashMap<FormulaId, Rc<Cone>>,
}

/// The agents and the body of a knowledge operator.
pub fn operator(formulas: &Formulas, formula: FormulaId) -> Option<(&[AgentId], FormulaId)> {
    match &formulas[formula] {
        Formula::Know(group, body) | Formula::Common(group, body) => Some((group, *body)),
        _ => None,
    }
}

/// The knowledge operators in `roots` that stand under no other, and the propositions outside them.
pub fn surface(formulas: &Formulas, roots: impl IntoIterator<Item = FormulaId>) -> (Vec<FormulaId>, Vec<PropId>) {
    let (mut operators, mut props, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
    let mut pending: Vec<_> = roots.into_iter().collect();
    pending.reverse();
    while let Some(formula) = pending.pop() {
        match &formulas[formula] {
            _ if !seen.insert(formula) => {}
            Formula::Know(..) | Formula::Common(..) => operators.push(formula),
            Formula::Atom(prop) => props.push(*prop),
            other => pending.extend(other.parts()),
        }
    }
    (operators, props)
}

/// All the knowledge operators in `roots`, the nested ones too.
pub fn operators(formulas: &Formulas, roots: &[FormulaId]) -> Vec<FormulaId> {
    let mut found = formulas.subformulas(roots);
    found.retain(|&part| operator(formulas, part).is_some());
    found
}

impl Cones {
    /// The cone of the knowledge operator `formula`.
    pub fn of(&mut self, program: &Program, factors: &Factors, formula: FormulaId) -> Rc<Cone> {
        if let Some(cone) = self.cones.get(&formula) {
            return cone.clone();
        }
        let (group, body) = operator(&program.formulas, formula).unwrap_or((&[], formula));
        let (inner, props) = surface(&program.formulas, [body]);
        let mut props: OrderedSet<PropId> = props.into_iter().collect();
        inner.into_iter().for_each(|operator| props.extend(self.of(program, factors, operator).props.iter()));
        let tables: Vec<_> = group.iter().map(|&agent| self.components_of(program, factors, agent)).collect();
        let (mut components, mut next) = (OrderedMap::default(), 0);
        while let Some(&prop) = props.get_index(next) {
            for component in tables.iter().filter_map(|table| table.get(&prop)) {
                if components.insert(Rc::as_ptr(component), component.clone()).is_none() {
                    props.extend(&component.props);
                }
            }
            next += 1;
        }
        props.sort_unstable();
        let cone = Rc::new(Cone { components: components.into_values().collect(), props: props.into_iter().collect() });
        self.cones.entry(formula).or_insert(cone).clone()
    }

    /// Whether the bits in its cone say all about the knowledge operator `formula`, its body aside.
    pub fn is_exact(&mut self, program: &Program, factors: &Factors, formula: FormulaId) -> bool {
        let group = operator(&program.formulas, formula).map_or(&[][..], |(group, _)| group);
        !group.iter().any(|agent| factors.opaque.contains_key(agent))
            && self.of(program, factors, formula).components.iter().all(|component| component.blur.is_none())
    }

    fn components_of(
        &mut self,
        program: &Program,
        factors: &Factors,
        agent: AgentId,
    ) -> Rc<FxHashMap<PropId, Rc<Component>>> {
        self.components.entry(agent).or_insert_with(|| Rc::new(components(program, factors, agent))).clone()
    }
}

fn components(program: &Program, factors: &Factors, agent: AgentId) -> FxHashMap<PropId, Rc<Component>> {
    let observed = &factors.always_observed[agent.index()];
    let fixed = observed.factors.iter().map(|factor| (factor, None));
    let bits = factors.bits_of(agent).iter().map(|&bit| (&factors[bit].factor, Some(bit)));
    let members: Vec<(&Factor, Option<BitId>)> = fixed.chain(bits).collect();
    let mut mentions: OrderedMap<PropId, Vec<usize>> = OrderedMap::default();
    for (number, (factor, _)) in members.iter().enumerate() {
        factor
            .props
            .iter()
            .filter(|&&prop| !observed.sees(prop))
            .for_each(|&prop| mentions.entry(prop).or_default().push(number));
    }
    let mut table = FxHashMap::default();
    for &seed in mentions.keys() {
        if table.contains_key(&seed) {
            continue;
        }
        let (mut props, mut numbers, mut next) = (OrderedSet::from_iter([seed]), OrderedSet::default(), 0);
        while let Some(prop) = props.get_index(next).copied() {
            for &number in mentions.get(&prop).into_iter().flatten() {
                if numbers.insert(number) {
                    props.extend(members[number].0.props.iter());
                }
            }
            next += 1;
        }
        numbers.sort_unstable();
        let own = || numbers.iter().map(|&number| members[number]);
        let mut component = Component {
            agent,
            props: props.iter().copied().collect(),
            fixed: own().filter(|(_, bit)| bit.is_none()).map(|(factor, _)| factor.clone()).collect(),
            bits: own().filter_map(|(_, bit)| bit).collect(),
            blur: None,
        };
        component.blur = blur(program, factors, &component);
        let component = Rc::new(component);
        table.extend(props.into_iter().filter(|&prop| !observed.sees(prop)).map(|prop| (prop, component.clone())));
    }
    table
}

/// A `set` leaves no new factor if it clears no bit, since the rest still holds afterwards; or if
/// each factor that it meets has no hidden proposition but its targets, since those just vanish.
fn blur(program: &Program, factors: &Factors, component: &Component) -> Option<Blur> {
    let observed = &factors.always_observed[component.agent.index()];
    let erasable = || component.bits.iter().copied().filter(|&bit| factors[bit].is_erasable);
    let mut tried = FxHashSet::default();
    for (bit, &prop) in erasable().flat_map(|bit| factors[bit].factor.props.iter().map(move |prop| (bit, prop))) {
        for &(actor, assignment) in factors.setters.get(&prop).into_iter().flatten() {
            if actor == component.agent || !tried.insert(assignment) {
                continue;
            }
            let targets: FxHashSet<PropId> = program.writes(assignment).iter().map(|&(prop, _)| prop).collect();
            let straddles = |factor: &Factor| {
                factor.props.iter().any(|prop| targets.contains(prop))
                    && factor.props.iter().any(|prop| !targets.contains(prop) && !observed.sees(*prop))
            };
            let straddling = erasable().find(|&bit| straddles(&factors[bit].factor));
            if let Some(bit) = straddling.or(component.fixed.iter().any(straddles).then_some(bit)) {
                return Some(Blur { actor, prop, bit });
            }
        }
    }
    None
}
