//! Expands a `set` into the digits that it writes and what its actor must know.
//!
//! A target whose index depends on the world gives one offer for each value of the index. A value
//! outside its target's domain and a target that is assigned twice are faults, each with the
//! condition under which the step would be possible.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::Eval;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::Prefix;
use crate::language::model::symbols::Declared;
use crate::language::model::value::{NonRigid, Value, Values};
use crate::language::model::{AgentId, Expanded, PropId};
use crate::language::syntax::ast::{Action, Assignment, Expr, ExprId, Name, Proc, ProcId};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// The effort of the search that tries to show a fault unreachable, so that the engines need not check for it.
const QUICK_EFFORT: usize = 20_000;
/// Up to this many values outside a domain get a fault each, so that the error can name the value.
const NAMED_BAD_VALUES: usize = 8;

/// An [`Offer`](crate::language::model::process::Offer) without its place and the conditions of the `if`s around it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PartialOffer {
    pub prefix: Prefix,
    pub case: FormulaId,
    /// What the prefix itself requires.
    pub needs: FormulaId,
}

/// What one prefix expands to.
#[derive(Default)]
pub struct PartialOffers {
    pub offers: SmallVec<[PartialOffer; 1]>,
    pub faults: Vec<(FormulaId, Diagnostic)>,
}

enum Target<'a> {
    /// By its first proposition.
    Fixed(PropId),
    Member {
        family: Name,
        indices: Box<[Value]>,
        written: &'a [ExprId],
    },
}

/// One `target := value`, with its binders' values filled in.
pub struct Clause<'a> {
    target: Target<'a>,
    pub value: Value,
    pub written: &'a Assignment,
}

impl Clause<'_> {
    /// Its indices that depend on the world.
    pub fn non_rigid_indices(&self) -> impl Iterator<Item = Value> {
        let indices = if let Target::Member { indices, .. } = &self.target { &indices[..] } else { &[] };
        indices.iter().copied().filter(|index| matches!(index, Value::NonRigid(_)))
    }
}

/// A value in the digits of a target.
struct Encoded {
    /// The most significant first.
    digits: Vec<FormulaId>,
    /// The conditions under which it is outside the domain, each with the value if that is just one.
    out_of_domain: Vec<(Option<Value>, FormulaId)>,
}

impl<'a> Eval<'a> {
    fn sees_all(&self, agent: AgentId) -> bool {
        self.program.agents[agent.index()].watches.is_none()
    }

    /// `K[agent] formula` in a guard. For an agent that watches all, that is `formula` itself.
    pub(super) fn known(&mut self, agent: AgentId, formula: FormulaId) -> FormulaId {
        if self.sees_all(agent) { formula } else { self.program.formulas.know(&[agent], formula) }
    }

    /// The assignments of `term`, if it starts with a `set`.
    pub fn assignments_of(&self, term: ProcId) -> &'a [Assignment] {
        if let Proc::Prefix(Action::Set(assignments), _) = &self.ast[term] { assignments } else { &[] }
    }

    /// Calls `visit` on each clause of a `set`, with the clause's variables in scope.
    pub fn each_clause(
        &mut self,
        assignments: &'a [Assignment],
        mut visit: impl FnMut(&mut Self, Clause<'a>) -> Expanded<()>,
    ) -> Expanded<()> {
        assignments.iter().try_for_each(|written| {
            self.for_each(&written.item.over, &mut |eval| {
                let (target, value) = (eval.target(written.target)?, eval.timeless(written.item.value, "in a `set`")?);
                visit(eval, Clause { target, value, written }).map(ControlFlow::Continue)
            })
        })
    }

    fn target(&mut self, id: ExprId) -> Expanded<Target<'a>> {
        let (ast, span) = (self.ast, self.ast.expr_span(id));
        let (name, arguments) = match &ast[id] {
            Expr::Name(name) if self.variable(name.name).is_none() => (Some(name.name), &[][..]),
            Expr::Indexed(name, arguments) | Expr::Apply(name, arguments) => (Some(name.name), &arguments[..]),
            _ => (None, &[][..]),
        };
        match name.and_then(|name| Some((name, self.symbols.values.get(&name)?))) {
            Some((family, Declared::Family { .. })) => {
                let indices =
                    arguments.iter().map(|&index| self.timeless(index, "in a `set`")).collect::<Expanded<_>>()?;
                return Ok(Target::Member { family, indices, written: arguments });
            }
            Some((_, Declared::Macro { parameters, body })) => {
                let bindings = parameters.iter().map(|parameter| parameter.name).zip(self.values(arguments)?);
                return self.deeper(span, |eval| eval.in_frame(bindings, |eval| eval.target(*body)));
            }
            _ => {}
        }
        match self.value(id)? {
            Value::NonRigid(value) if let NonRigid::Variable(first) = self.program.non_rigid[value] => {
                Ok(Target::Fixed(first))
            }
            Value::Formula(formula)
                if let Formula::Atom(prop) = self.program.formulas[formula]
                    && self.program.vocabulary.variable_of(prop).family.values.is_none() =>
            {
                Ok(Target::Fixed(prop))
            }
            _ => {
                Err(ast
                    .error(span, format!("expected a single proposition or variable, but found `{}`", ast.quote(span))))
            }
        }
    }

    /// The offers of a `set` that stands under `condition`.
    pub(super) fn set(
        &mut self,
        assignments: &'a [Assignment],
        agent: AgentId,
        condition: FormulaId,
    ) -> Expanded<PartialOffers> {
        let (mut clauses, span) = (Vec::new(), self.ast.expr_span(assignments[0].target));
        self.each_clause(assignments, |_, clause| {
            clauses.push(clause);
            Ok(())
        })?;
        let values: OrderedSet<Value> =
            clauses.iter().map(|clause| clause.value).filter(|_| !self.sees_all(agent)).collect();
        let knows_values =
            values.into_iter().map(|value| self.knows_value(agent, value, span)).collect::<Expanded<Vec<_>>>()?;
        let (open, mut partial_offers) = (self.non_rigid_indices(&clauses)?, PartialOffers::default());
        let combinations = open.values().fold(1, |count: usize, cases| count.saturating_mul(cases.len()));
        self.spend(combinations.saturating_mul(clauses.len()), span)?;
        for mut number in 0..combinations {
            let (mut chosen, mut whens) = (OrderedMap::default(), Vec::new());
            for (&index, cases) in open.iter().rev() {
                let (value, when) = cases[number % cases.len()];
                chosen.insert(index, value);
                whens.push(when);
                number /= cases.len();
            }
            let case = self.program.formulas.and(whens);
            let knows_case = self.known(agent, case);
            let needs = self.program.formulas.and(knows_values.iter().copied().chain([knows_case]));
            self.add_set_offer(&clauses, &chosen, [condition, case, needs], &mut partial_offers)?;
        }
        Ok(partial_offers)
    }

    /// The cases of each distinct index that depends on the world.
    fn non_rigid_indices(&mut self, clauses: &[Clause<'a>]) -> Expanded<OrderedMap<Value, Vec<(Value, FormulaId)>>> {
        let (vocabulary, mut open) = (self.program.vocabulary.clone(), OrderedMap::default());
        for clause in clauses {
            let Target::Member { family, indices, written } = &clause.target else { continue };
            let family = vocabulary.family(*family).expect("processes are expanded after the families");
            for (position, &index) in
                indices.iter().enumerate().filter(|(_, index)| matches!(index, Value::NonRigid(_)))
            {
                let cases = self.index_cases(family, position, index, written[position])?;
                // A value that one family lacks has been shown to occur in no world.
                let known: &mut Vec<_> = open.entry(index).or_insert(cases);
                known.retain(|&(value, _): &(Value, _)| family.indices[position].position(value).is_some());
            }
        }
        Ok(open)
    }

    /// Adds the offer in which the non-rigid indices have their `chosen` values, and its faults.
    fn add_set_offer(
        &mut self,
        clauses: &[Clause<'a>],
        chosen: &OrderedMap<Value, Value>,
        [condition, case, needs]: [FormulaId; 3],
        partial_offers: &mut PartialOffers,
    ) -> Expanded<()> {
        let vocabulary = self.program.vocabulary.clone();
        let (mut targets, mut writes, mut faults) = (OrderedSet::default(), Vec::new(), Vec::new());
        for Clause { target, value, written } in clauses {
            let first = match target {
                Target::Fixed(first) => *first,
                Target::Member { family, indices, written } => {
                    let indices: Vec<_> = indices.iter().map(|index| *chosen.get(index).unwrap_or(index)).collect();
                    self.first_prop(vocabulary.family(*family).expect("it is declared"), &indices, written)?
                }
            };
            if !targets.insert(first) {
                let message = format!("this `set` assigns `{}` twice", vocabulary.variable_of(first).name(self.ast));
                let help =
                    "all its assignments happen at once; leave one out with `where`, or guard the step with `if`";
                faults.push((
                    FormulaId::TRUE,
                    self.ast.error(self.ast.expr_span(written.target), message).with_help(help),
                ));
                continue;
            }
            let Encoded { digits, out_of_domain } = self.encode(*value, first, written.item.value)?;
            faults.extend(
                out_of_domain
                    .into_iter()
                    .map(|(bad_value, when)| (when, self.outside_domain(first, bad_value, written.item.value))),
            );
            writes.extend(vocabulary.variable_of(first).props().map(PropId::new).zip(digits));
        }
        let mut guard = vec![needs];
        for (when, fault) in faults {
            let reached = self.program.formulas.and([condition, needs, when]);
            let may_happen = self.may_hold_by(reached, QUICK_EFFORT);
            if may_happen || when == FormulaId::TRUE {
                guard.push(self.program.formulas.not(when));
            }
            partial_offers.faults.extend(may_happen.then_some((reached, fault)));
        }
        let needs = self.program.formulas.and(guard);
        if needs != FormulaId::FALSE {
            let prefix = Prefix::Set(self.program.processes.assignments.intern(writes.into()));
            partial_offers.offers.push(PartialOffer { prefix, case, needs });
        }
        Ok(())
    }

    fn encode(&mut self, value: Value, target: PropId, written: ExprId) -> Expanded<Encoded> {
        let (vocabulary, span) = (self.program.vocabulary.clone(), self.ast.expr_span(written));
        let variable = vocabulary.variable_of(target);
        let domain = match (&variable.family.values, value) {
            (None, Value::Formula(formula)) => return Ok(Encoded { digits: vec![formula], out_of_domain: Vec::new() }),
            (Some(_), Value::Formula(_)) => {
                let error = self.wrong_kind(written, "an integer or a symbol", value);
                return Err(error.with_help("a formula becomes a number by `if φ then 1 else 0`"));
            }
            (domain, _) => domain.clone().unwrap_or(Values::Range { low: 0, len: 2 }),
        };
        let width = variable.props().len();
        if let Values::Range { low, len } = domain
            && self.is_binary(value)
        {
            return self.encode_binary(value, target, (low.into(), i128::from(low) + len as i128 - 1), written);
        }
        let (mut ways, mut out_of_domain) = (vec![Vec::new(); width], Vec::new());
        for &(value, when) in self.cases(value, span)?.iter() {
            match domain.position(value) {
                Some(position) => {
                    (0..width).filter(|weight| position >> weight & 1 == 1).for_each(|weight| ways[weight].push(when))
                }
                None => out_of_domain.push((Some(value), when)),
            }
        }
        let formulas = &mut self.program.formulas;
        if out_of_domain.len() > NAMED_BAD_VALUES {
            out_of_domain = vec![(None, formulas.or(out_of_domain.iter().map(|bad_value| bad_value.1)))];
        }
        Ok(Encoded { digits: ways.into_iter().rev().map(|ways| formulas.or(ways)).collect(), out_of_domain })
    }

    fn encode_binary(
        &mut self,
        value: Value,
        target: PropId,
        (low, high): (i128, i128),
        written: ExprId,
    ) -> Expanded<Encoded> {
        let vector = self.bit_vector(value, self.ast.expr_span(written))?;
        let outside = (vector.low..low.min(vector.high + 1)).chain((high + 1).max(vector.low)..=vector.high);
        let outside: Vec<_> =
            outside.take(NAMED_BAD_VALUES + 1).map(|bad_value| Value::Int(bad_value as i64)).collect();
        let mut out_of_domain: Vec<_> =
            outside.iter().map(|&bad_value| (Some(bad_value), self.equals(value, bad_value))).collect();
        let (width, formulas) = (self.program.vocabulary.variable_of(target).props().len(), &mut self.program.formulas);
        if out_of_domain.len() > NAMED_BAD_VALUES {
            let inside = vector.is_between(formulas, low, high);
            out_of_domain = vec![(None, formulas.not(inside))];
        }
        let mut digits = vector.above(formulas, low, width);
        digits.reverse();
        let old = formulas.literal(target, true);
        let meeting = formulas.add(Formula::Xor(digits.iter().copied().chain([old]).collect()));
        self.program.circuits.push(meeting);
        Ok(Encoded { digits, out_of_domain })
    }

    fn outside_domain(&self, target: PropId, bad_value: Option<Value>, written: ExprId) -> Diagnostic {
        let (variable, span) = (self.program.vocabulary.variable_of(target), self.ast.expr_span(written));
        let name = variable.name(self.ast);
        let value = bad_value
            .map_or_else(|| format!("a value of `{}`", self.ast.quote(span)), |bad_value| bad_value.text(self.ast));
        match &variable.family.values {
            None => self
                .ast
                .error(span, format!("`set` gives the proposition `{name}` 0, 1 or a formula, but is given {value}")),
            Some(domain) => self
                .ast
                .error(
                    span,
                    format!("a run sets `{name}` to {value}, which is outside its domain {}", domain.text(self.ast)),
                )
                .with_help(
                    "guard the step with `if`, keep the value in range with `min`, `max` or `%`, or widen the domain",
                ),
        }
    }
}
