//! Kripke models: the list of all worlds, a relation on them for each agent, and the value of an expression without
//! time in each world.

use super::syntax::{COLOURS, Expr, System, Value};

/// `relation[x][y]` says whether the worlds with the numbers x and y are linked.
pub type Relation = Vec<Vec<bool>>;

/// All worlds of a model. In a model without variables, bit i of a world's number is `p[i]`.
#[derive(Clone)]
pub struct Worlds {
    /// The propositions and variables.
    pub subjects: Vec<Expr>,
    /// For each world, the value of each subject.
    pub valuations: Vec<Vec<Value>>,
}

/// The least transitive relation that holds `linked`, by Warshall's algorithm.
pub fn closure(mut linked: Relation) -> Relation {
    for via in 0..linked.len() {
        let onward = linked[via].clone();
        for row in linked.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(link, onward)| *link |= onward);
        }
    }
    linked
}

/// The value of a connective, a comparison or an arithmetic operator.
fn apply(operator: &str, left: Value, right: Value) -> Value {
    match operator {
        "==" | "<->" => Value::Truth(left == right),
        "!=" | "^" => Value::Truth(left != right),
        "&" => Value::Truth(left.is_true() && right.is_true()),
        "|" => Value::Truth(left.is_true() || right.is_true()),
        "->" => Value::Truth(!left.is_true() || right.is_true()),
        "<" => Value::Truth(left.int() < right.int()),
        "<=" => Value::Truth(left.int() <= right.int()),
        ">" => Value::Truth(left.int() > right.int()),
        ">=" => Value::Truth(left.int() >= right.int()),
        "+" => Value::Int(left.int() + right.int()),
        "-" => Value::Int(left.int() - right.int()),
        "*" => Value::Int(left.int() * right.int()),
        "/" => Value::Int(left.int().div_euclid(right.int())),
        "%" => Value::Int(left.int().rem_euclid(right.int())),
        _ => panic!("{operator} is no operator"),
    }
}

/// The value of `expr` at each of some `points`, if at each point it depends only on its operands' values there.
/// Points are worlds, states or positions of runs.
pub fn pointwise(expr: &Expr, points: usize, values: impl Fn(&Expr) -> Vec<Value>) -> Vec<Value> {
    let operands = if let Expr::Quantified(_, name, body) = expr { body.instances(name) } else { expr.operands() };
    let operands: Vec<Vec<Value>> = operands.iter().map(values).collect();
    let at = |point: usize| {
        let mut operands = operands.iter().map(|values| values[point]);
        let mut next = || operands.next().unwrap();
        match expr {
            Expr::Const(value) => *value,
            Expr::Not(_) => Value::Truth(!next().is_true()),
            Expr::Binary(operator, ..) => apply(operator, next(), next()),
            Expr::If(..) => match (next(), next(), next()) {
                (Value::Truth(true), chosen, _) | (_, _, chosen) => chosen,
            },
            Expr::Junction("&", _) | Expr::Quantified("forall", ..) => Value::Truth(operands.all(Value::is_true)),
            Expr::Junction(..) | Expr::Quantified(..) => Value::Truth(operands.any(Value::is_true)),
            Expr::Aggregate(function, items) => {
                let kept = items.iter().filter_map(|(_, condition)| {
                    let item = next().int();
                    (condition.is_none() || next().is_true()).then_some(item)
                });
                Value::Int(match *function {
                    "min" => kept.min().unwrap(),
                    "max" => kept.max().unwrap(),
                    _ => kept.sum(),
                })
            }
            other => panic!("{other} cannot stand here"),
        }
    };
    (0..points).map(at).collect()
}

impl Worlds {
    pub fn of(system: &System) -> Self {
        let variables = system.variables;
        let truths = [false, true].map(Value::Truth).to_vec();
        let numbers: Vec<_> = (0..variables.size).map(|offset| Value::Int(variables.lowest + offset)).collect();
        let colours: Vec<_> = COLOURS[..variables.colours].iter().copied().map(Value::Symbol).collect();
        let domains = (0..system.props)
            .map(|index| (Expr::prop(index), &truths))
            .chain((0..variables.numbers).map(|index| (Expr::number(index), &numbers)))
            .chain((variables.colours > 0).then_some((Expr::Colour, &colours)));
        let mut worlds = Self { subjects: Vec::new(), valuations: vec![Vec::new()] };
        for (subject, domain) in domains {
            let shorter = std::mem::take(&mut worlds.valuations);
            for &value in domain {
                worlds.valuations.extend(shorter.iter().map(|valuation| [valuation, &[value][..]].concat()));
            }
            worlds.subjects.push(subject);
        }
        worlds
    }

    pub fn count(&self) -> usize {
        self.valuations.len()
    }

    /// The formula that holds in `world` alone.
    pub fn description(&self, world: usize) -> Expr {
        let facts = self.subjects.iter().zip(&self.valuations[world]);
        Expr::Junction("&", facts.map(|(subject, &value)| subject.clone().is(value)).collect())
    }

    pub fn relation(&self, linked: impl Fn(usize, usize) -> bool) -> Relation {
        (0..self.count()).map(|x| (0..self.count()).map(|y| linked(x, y)).collect()).collect()
    }

    /// `old` without the links between worlds that differ in `values`.
    pub fn refined(&self, old: &Relation, values: &[Value]) -> Relation {
        self.relation(|x, y| old[x][y] && values[x] == values[y])
    }

    /// For each world, the position of the subject that `p[e]`, `x[e]` or `colour` names there.
    pub fn named(&self, subject: &Expr, relations: &[Relation]) -> Vec<usize> {
        let first = self.subjects.iter().position(|first| *first == subject.map(|_| Expr::int(0))).unwrap();
        match subject.operands().first() {
            Some(index) => self.values(index, relations).iter().map(|index| first + index.int() as usize).collect(),
            None => vec![first; self.count()],
        }
    }

    /// The value in each world of an expression without time.
    pub fn values(&self, expr: &Expr, relations: &[Relation]) -> Vec<Value> {
        match expr {
            Expr::Prop(_) | Expr::Number(_) | Expr::Colour => {
                self.valuations.iter().zip(self.named(expr, relations)).map(|(values, named)| values[named]).collect()
            }
            Expr::Parity(last) => {
                let count = self.values(last, relations)[0].int() as usize + 1;
                let parity = |values: &Vec<Value>| values[..count].iter().filter(|p| p.is_true()).count() % 2 == 1;
                self.valuations.iter().map(parity).map(Value::Truth).collect()
            }
            Expr::Knows(operator, group, body) => {
                let union = || self.relation(|x, y| group.iter().any(|&agent| relations[agent][x][y]));
                let linked = match *operator {
                    "DK" => self.relation(|x, y| group.iter().all(|&agent| relations[agent][x][y])),
                    "CK" => closure(union()),
                    _ => union(),
                };
                let values = self.values(body, relations);
                let known = |x: usize| {
                    let wanted = if *operator == "Kw" { values[x] } else { Value::Truth(true) };
                    Value::Truth((0..self.count()).all(|y| !linked[x][y] || values[y] == wanted))
                };
                (0..self.count()).map(known).collect()
            }
            _ => pointwise(expr, self.count(), |operand| self.values(operand, relations)),
        }
    }
}
