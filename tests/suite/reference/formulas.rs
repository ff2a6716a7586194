//! Seeded random expressions and formulas. They are well typed, and their indices are in range.

use std::rc::Rc;

use fastrand::Rng;

use super::dialect::{Core, Dialect, Feature};
use super::syntax::{COLOURS, Expr, Pattern, Value, Variables};

const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

/// A source of random parts for one model.
pub struct Formulas {
    pub rng: Rng,
    pub dialect: Dialect,
    pub props: usize,
    pub variables: Variables,
    pub agents: usize,
    /// The names in scope that stand for integers.
    pub integers: Vec<&'static str>,
}

impl Formulas {
    /// It chooses the numbers of propositions, variables and agents. There are at most 36 worlds.
    pub fn new(dialect: Dialect, seed: u64) -> Self {
        let features: u64 = dialect.features.iter().map(|&feature| 4 << feature as u64).sum();
        let mut rng = Rng::with_seed(seed << 16 | features | dialect.core as u64);
        let (props, numbers, size, colours) = match dialect.has(Feature::Variables) {
            true => [(2, 1, 3, 0), (2, 1, 3, 0), (1, 1, 5, 0), (1, 2, 3, 0), (1, 1, 3, 3), (2, 1, 4, 2), (1, 1, 6, 0)]
                [rng.usize(..7)],
            false => (rng.usize(2..=4), 0, 0, 0),
        };
        let variables = Variables { numbers, lowest: rng.i64(-1..=1), size, colours };
        Self { props, variables, agents: rng.usize(2..=3), integers: Vec::new(), dialect, rng }
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// True once in `times`, if the dialect has `feature`.
    pub fn sometimes(&mut self, feature: Feature, times: u8) -> bool {
        self.dialect.has(feature) && self.rng.u8(..times) == 0
    }

    /// What `make` gives with one more integer in scope.
    pub fn binding<T>(&mut self, name: &'static str, make: impl FnOnce(&mut Self) -> T) -> T {
        self.integers.push(name);
        let made = make(self);
        self.integers.pop();
        made
    }

    pub fn agent(&mut self) -> usize {
        self.rng.usize(..self.agents)
    }

    /// An integer below `count` that is the same in all worlds.
    pub fn constant(&mut self, count: usize) -> Expr {
        let number = Expr::int(self.rng.usize(..count) as i64);
        if self.integers.is_empty() || self.rng.u8(..3) == 0 {
            return number;
        }
        let name = self.pick(&self.integers.clone());
        Expr::Name(name).binary("+", number).binary("%", Expr::int(count as i64))
    }

    /// An integer below `count` that may depend on the world.
    pub fn index(&mut self, count: usize) -> Rc<Expr> {
        Rc::new(match self.sometimes(Feature::Expressions, 6) {
            true => self.integer(0).binary("%", Expr::int(count as i64)),
            false => self.constant(count),
        })
    }

    pub fn number(&mut self) -> Expr {
        Expr::Number(self.constant(self.variables.numbers).into())
    }

    pub fn symbol(&mut self) -> Expr {
        Expr::Const(Value::Symbol(self.pick(&COLOURS[..self.variables.colours])))
    }

    pub fn variable(&mut self) -> Expr {
        if self.variables.colours > 0 && self.rng.bool() { Expr::Colour } else { self.number() }
    }

    pub fn integer(&mut self, depth: u8) -> Expr {
        if depth == 0 {
            return if self.variables.numbers > 0 { self.number() } else { self.count(Self::literal) };
        }
        let operand = |this: &mut Self| if this.rng.u8(..3) == 0 { this.constant(3) } else { this.integer(depth - 1) };
        match self.rng.u8(..if self.dialect.has(Feature::Expressions) { 11 } else { 7 }) {
            0..=2 => self.integer(depth - 1).binary(self.pick(&["+", "-", "*"]), operand(self)),
            3 => self.integer(depth - 1).binary(self.pick(&["/", "%", "%"]), Expr::int(self.pick(&[2, 2, 3, -2]))),
            4 => self.count(Self::literal),
            7 => Expr::If(self.literal().into(), operand(self).into(), operand(self).into()),
            8 | 9 => {
                let condition = self.constant(2).is(Value::Int(0));
                let items = vec![(operand(self), None), (operand(self), None), (operand(self), Some(condition))];
                Expr::Aggregate(self.pick(&["sum", "min", "max"]), items)
            }
            10 if self.variables.numbers > 0 => {
                Expr::Number(self.integer(0).binary("%", Expr::int(self.variables.numbers as i64)).into())
            }
            _ => self.integer(0),
        }
    }

    fn count(&mut self, mut item: impl FnMut(&mut Self) -> Expr) -> Expr {
        Expr::Aggregate("count", (0..3).map(|_| (item(self), None)).collect())
    }

    pub fn literal(&mut self) -> Expr {
        let atom = Expr::Prop(self.constant(self.props).into());
        if self.rng.bool() { atom } else { atom.negated() }
    }

    fn atomic(&mut self) -> Expr {
        if self.sometimes(Feature::Expressions, 6) {
            return if self.rng.u8(..3) == 0 {
                Expr::Parity(self.constant(self.props).into())
            } else {
                Expr::Prop(self.index(self.props))
            };
        }
        if !self.sometimes(Feature::Variables, 2) {
            return self.literal();
        }
        if self.variables.colours > 0 && self.rng.u8(..3) == 0 {
            return Expr::Colour.binary(self.pick(&["==", "!="]), self.symbol());
        }
        let depth = self.pick(&[0, 0, 1, 1, 2]);
        let bound = if self.rng.u8(..4) == 0 { self.integer(1) } else { self.constant(3) };
        self.integer(depth).binary(self.pick(&COMPARISONS), bound)
    }

    fn binary_connective(&mut self, mut part: impl FnMut(&mut Self) -> Expr) -> Expr {
        part(self).binary(self.pick(&["&", "&", "|", "|", "|", "^", "->", "<->"]), part(self))
    }

    fn quantified(&mut self, body: impl FnOnce(&mut Self) -> Expr) -> Expr {
        Expr::Quantified(self.pick(&["forall", "exists"]), "j", self.binding("j", body).into())
    }

    fn connective(&mut self, mut part: impl FnMut(&mut Self) -> Expr) -> Expr {
        match self.rng.u8(..10) {
            0 | 1 => part(self).negated(),
            2 => self.count(part).binary(self.pick(&COMPARISONS), self.constant(4)),
            3 if self.dialect.has(Feature::Parameters) => self.quantified(part),
            4 if self.dialect.has(Feature::Expressions) => {
                Expr::If(part(self).into(), part(self).into(), part(self).into())
            }
            _ => self.binary_connective(part),
        }
    }

    pub fn propositional(&mut self, depth: u8) -> Expr {
        if depth == 0 || self.rng.u8(..3) == 0 {
            self.atomic()
        } else {
            self.connective(|this| this.propositional(depth - 1))
        }
    }

    /// A formula that an agent may observe, or be told without knowledge in it.
    pub fn fact(&mut self) -> Expr {
        if self.dialect.core == Core::Literals || self.rng.bool() { self.literal() } else { self.propositional(2) }
    }

    /// A fact, a variable or an integer.
    pub fn observable(&mut self) -> Expr {
        match self.sometimes(Feature::Variables, 2) {
            true if self.dialect.core == Core::Literals || self.rng.bool() => self.variable(),
            true => self.integer(1),
            false => self.fact(),
        }
    }

    pub fn epistemic(&mut self, depth: u8) -> Expr {
        match self.rng.u8(..10) {
            _ if depth == 0 => self.propositional(1),
            0..=2 => self.connective(|this| this.epistemic(depth - 1)),
            3 if self.dialect.has(Feature::Variables) => {
                let value = if self.sometimes(Feature::Expressions, 2) { self.integer(1) } else { self.variable() };
                Expr::Knows("Kw", vec![self.agent()], value.into())
            }
            roll => {
                let body = if self.rng.bool() { self.propositional(1) } else { self.epistemic(depth - 1) };
                let (operator, members) =
                    if roll <= 7 { (self.pick(&["K", "Kw"]), 1) } else { (self.pick(&["EK", "DK", "CK", "CK"]), 3) };
                Expr::Knows(operator, (0..members).map(|_| self.agent()).collect(), body.into())
            }
        }
    }

    pub fn pattern(&mut self) -> Pattern {
        let mut patterns = vec!["_", "tau", "tau", "a", "b", "0.a", "1.b"];
        if self.dialect.has(Feature::Parameters) {
            patterns.extend(["a[0]", "0.a[1]"]);
        }
        if self.dialect.has(Feature::Patterns) {
            patterns.extend(["m!", "m?", "0.m!", "1.m?", "0._", "1._", "0._", "1._", "a[*]", "m[*]!", "0.m[*]?"]);
            patterns.extend(self.dialect.has(Feature::Parameters).then_some(["m[0]!", "m[1]?"]).into_iter().flatten());
            patterns.extend(self.dialect.has(Feature::Data).then_some(["v!", "1.v?"]).into_iter().flatten());
        }
        self.pick(&patterns)
    }

    /// A state formula.
    pub fn temporal(&mut self, depth: u8) -> Expr {
        if depth > 0 && self.sometimes(Feature::LinearTime, 2) {
            return Expr::Runs(self.pick(&["A", "E"]), self.path(3, depth - 1).into());
        }
        let part =
            |this: &mut Self| Rc::new(if this.rng.bool() { this.epistemic(2) } else { this.temporal(depth - 1) });
        match self.rng.u8(..12) {
            0 if depth == 0 => Expr::Deadlock,
            1 if depth == 0 => Expr::Diamond(self.pattern(), Expr::TRUE.into()),
            _ if depth == 0 => self.epistemic(2),
            0 => Expr::Diamond(self.pattern(), part(self)),
            1 => Expr::Box(self.pattern(), part(self)),
            2 | 3 => Expr::CtlUntil(self.pick(&["E", "A"]), part(self), part(self)),
            4 | 5 => self.connective(|this| this.temporal(depth - 1)),
            _ => Expr::Ctl(self.pick(&["F", "G", "EX", "AX", "EF", "AF", "EG", "AG", "AG"]), part(self)),
        }
    }

    /// A path formula with about `size` operators, whose state formulas have the depth `depth`.
    fn path(&mut self, size: u8, depth: u8) -> Expr {
        let ltl = |operator, body: Expr| Expr::Ltl(operator, body.into());
        let half = |this: &mut Self| this.path(size / 2, depth);
        match self.rng.u8(..12) {
            0..=4 if size == 0 => Expr::Does(self.pattern()),
            5 if size == 0 && depth > 0 => Expr::Runs(self.pick(&["A", "E"]), self.path(2, depth - 1).into()),
            // Directly inside `A(…)`, the paper's `F` and `G` would be read as LTL's.
            6 if size == 0 && depth > 0 => Expr::Ctl(self.pick(&["EF", "AF", "EG"]), self.temporal(depth - 1).into()),
            7 | 8 if size == 0 => self.temporal(0),
            _ if size == 0 => self.propositional(0),
            0 => self.path(size - 1, depth).negated(),
            1 | 2 => self.binary_connective(half),
            3 | 4 => Expr::LtlUntil(half(self).into(), half(self).into()),
            5 => ltl("G", ltl("F", self.path(size.saturating_sub(2), depth))),
            6 => ltl("F", ltl("G", self.path(size.saturating_sub(2), depth))),
            7 => ltl("G", self.path(0, depth).binary("->", ltl("F", self.path(0, depth)))),
            8 if self.dialect.has(Feature::Parameters) => self.quantified(half),
            _ => ltl(self.pick(&["X", "F", "G"]), self.path(size - 1, depth)),
        }
    }
}
