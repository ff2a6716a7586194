//! Prints syntax trees as text that parses to the same tree.

mod process;

use super::ast::{
    Aggregate, Ast, Binder, Binders, Bound, Declaration, Domain, DomainPart, Expr, ExprId, Ident, Identity, Infix,
    Item, Knowledge, Name, Observes, Pattern, Precedence, Property, Reading, Role, Subscripted, Temporal, Unary,
    spelling,
};

/// Text with the precedence of its outermost operator.
#[derive(Clone, Debug)]
pub struct Printed {
    pub text: String,
    pub precedence: Precedence,
}

impl Printed {
    /// A text that needs no brackets anywhere.
    pub fn primary(text: impl Into<String>) -> Self {
        Self { text: text.into(), precedence: Precedence::Primary }
    }

    /// The text, in parentheses unless it binds at least as tightly as `needed`.
    pub fn at_least(self, needed: Precedence) -> String {
        if self.precedence >= needed { self.text } else { format!("({})", self.text) }
    }

    /// The text as an operand of an infix operator of precedence `level`.
    pub fn tighter_than(self, level: Precedence) -> String {
        if self.precedence > level { self.text } else { format!("({})", self.text) }
    }
}

/// Gives the value to print in place of an expression, knowing the variables bound around it.
pub type Substitution<'a> = &'a mut dyn FnMut(ExprId, &[Name]) -> Option<Printed>;

/// Prints the parts of one tree.
pub struct Printer<'a> {
    ast: &'a Ast,
    substitution: Option<Substitution<'a>>,
    bound: Vec<Name>,
    /// How many more actions to print before the rest of a process is left out.
    actions_left: usize,
}

impl<'a> Printer<'a> {
    /// With a `substitution`, it prints values in place of some expressions.
    pub fn new(ast: &'a Ast, substitution: Option<Substitution<'a>>) -> Self {
        Self { ast, substitution, bound: Vec::new(), actions_left: usize::MAX }
    }

    /// The whole model, one declaration a line.
    pub fn model(&mut self) -> String {
        self.ast.declarations.iter().map(|declaration| self.declaration(declaration) + ";\n").collect()
    }

    fn name(&self, ident: Ident) -> &'a str {
        &self.ast[ident.name]
    }

    fn declaration(&mut self, declaration: &Declaration) -> String {
        match declaration {
            Declaration::Const(name, value) => format!("const {} = {}", self.name(*name), self.expr(*value).text),
            Declaration::Type(name, domain) => format!("type {} = {}", self.name(*name), self.domain(domain)),
            Declaration::Family { name, indices, values } => {
                let indices: Vec<_> = indices.iter().map(|domain| self.domain(domain)).collect();
                let family = applied(self.name(*name), '[', &indices, ']');
                match values {
                    Some(values) => format!("var {family} in {}", self.domain(values)),
                    None => format!("prop {family}"),
                }
            }
            Declaration::Macro { name, parameters, body } => {
                format!("formula {} = {}", self.signature(*name, parameters), self.expr(*body).text)
            }
            Declaration::Process { name, parameters, body } => {
                format!("process {} = {}", self.signature(*name, parameters), self.proc(*body))
            }
            Declaration::Agent { identity, process, observes, watches } => {
                let identity = match identity {
                    Identity::One(identity) => self.expr(*identity).at_least(Precedence::Sum),
                    Identity::Each(binder) => self.binder(binder),
                };
                let (observes, watches) = (self.clause("observes", observes), self.clause("watches", watches));
                format!("agent {identity} = {}{observes}{watches}", self.proc(*process))
            }
            Declaration::InitSet(items, _) => format!("init {{{}}}", self.items(items)),
            Declaration::Init(formula) => format!("init {}", self.expr(*formula).text),
            Declaration::Law(formula) => format!("law {}", self.expr(*formula).text),
            Declaration::Check { name, property, expected } => {
                let expectation = if *expected { "" } else { " expect false" };
                format!("check {}: {}{expectation}", self.name(*name), self.property(property))
            }
            Declaration::Fair { strong, constraints } => {
                let constraints =
                    constraints.iter().map(|(pattern, over)| self.generated(over, |printer| printer.pattern(pattern)));
                format!("fair {}{}", if *strong { "strong " } else { "" }, constraints.collect::<Vec<_>>().join(", "))
            }
            Declaration::DefaultReading(reading, _) => {
                format!("knowledge by {}", spelling(&Reading::SPELLINGS, *reading))
            }
        }
    }

    fn clause(&mut self, word: &str, observed: &Observes) -> String {
        match observed {
            Observes::All => format!(" {word} all"),
            Observes::Items(items) if items.is_empty() => String::new(),
            Observes::Items(items) => format!(" {word} {}", self.items(items)),
        }
    }

    fn property(&mut self, property: &Property) -> String {
        let formula = self.expr(property.formula);
        let mut text = match &property.coalition {
            Some(group) => format!("<<{}>> {}", self.items(group), formula.at_least(Precedence::Modal)),
            None => formula.text,
        };
        if let Some(Bound { steps, pattern }) = &property.bound {
            text += &format!(" within {} of {}", self.expr(*steps).at_least(Precedence::Sum), self.pattern(pattern));
        }
        if let Some(reading) = property.reading {
            text += &format!(" by {}", spelling(&Reading::SPELLINGS, reading));
        }
        text
    }

    fn signature(&self, name: Ident, parameters: &[Ident]) -> String {
        let parameters: Vec<_> = parameters.iter().map(|&parameter| self.name(parameter).to_owned()).collect();
        applied(self.name(name), '(', &parameters, ')')
    }

    fn domain(&mut self, domain: &Domain) -> String {
        let parts = domain.parts.iter().map(|part| match part {
            DomainPart::Named(name) => self.name(*name).to_owned(),
            DomainPart::Set(items) => format!("{{{}}}", self.items(items)),
            DomainPart::Range(low, high) => {
                let [low, high] = [*low, *high].map(|bound| self.expr(bound).at_least(Precedence::Sum));
                format!("{low}..{high}")
            }
        });
        parts.collect::<Vec<_>>().join(" | ")
    }

    fn binder(&mut self, binder: &Binder) -> String {
        format!("{} in {}", self.name(binder.variable), self.domain(&binder.domain))
    }

    /// Prints `binders`, and `body` in their scope.
    fn binding(
        &mut self,
        binders: &Binders,
        separator: &str,
        body: impl FnOnce(&mut Self) -> String,
    ) -> (String, String) {
        let outer = self.bound.len();
        let mut parts = Vec::new();
        for binder in &binders.binders {
            parts.push(self.binder(binder));
            self.bound.push(binder.variable.name);
        }
        let mut head = parts.join(separator);
        if let Some(condition) = binders.condition {
            head += &format!(" where {}", self.expr(condition).text);
        }
        let body = body(self);
        self.bound.truncate(outer);
        (head, body)
    }

    /// `body for … where …`
    fn generated(&mut self, over: &Binders, body: impl FnOnce(&mut Self) -> String) -> String {
        let (head, body) = self.binding(over, " for ", body);
        if over.binders.is_empty() { body + &head } else { format!("{body} for {head}") }
    }

    fn items(&mut self, items: &[Item]) -> String {
        let printed = items.iter().map(|item| self.generated(&item.over, |printer| printer.expr(item.value).text));
        printed.collect::<Vec<_>>().join(", ")
    }

    fn exprs(&mut self, exprs: &[ExprId]) -> Vec<String> {
        exprs.iter().map(|&expr| self.expr(expr).text).collect()
    }

    fn subscripted(&mut self, subscripted: &Subscripted) -> String {
        applied(self.name(subscripted.name), '[', &self.exprs(&subscripted.indices), ']')
    }

    pub fn expr(&mut self, id: ExprId) -> Printed {
        if let Some(value) = self.substitution.as_mut().and_then(|substitute| substitute(id, &self.bound)) {
            return value;
        }
        Printed::primary(match &self.ast[id] {
            Expr::Int(value) => value.to_string(),
            Expr::Truth(value) => value.to_string(),
            Expr::Deadlock => "deadlock".to_owned(),
            Expr::Name(name) => self.name(*name).to_owned(),
            Expr::Indexed(name, indices) => applied(self.name(*name), '[', &self.exprs(indices), ']'),
            Expr::Apply(name, arguments) => applied(self.name(*name), '(', &self.exprs(arguments), ')'),
            Expr::Aggregate(kind, items) => {
                format!("{}({})", spelling(&Aggregate::SPELLINGS, *kind), self.items(items))
            }
            Expr::Does(pattern) => format!("does[{}]", self.pattern(pattern)),
            Expr::Runs { universal, path } => {
                format!("{}({})", if *universal { 'A' } else { 'E' }, self.expr(*path).text)
            }
            Expr::PathUntil { hold, goal } => {
                let [hold, goal] = [*hold, *goal].map(|side| self.expr(side).at_least(Precedence::Modal));
                return Printed { text: format!("{hold} U {goal}"), precedence: Precedence::Quantifier };
            }
            Expr::If { condition, then, otherwise } => {
                let [condition, then, otherwise] = [*condition, *then, *otherwise].map(|part| self.expr(part).text);
                let text = format!("if {condition} then {then} else {otherwise}");
                return Printed { text, precedence: Precedence::Quantifier };
            }
            Expr::Until { universal, hold, goal } => {
                let quantifier = if *universal { 'A' } else { 'E' };
                format!("{quantifier}[{} U {}]", self.expr(*hold).text, self.expr(*goal).text)
            }
            Expr::Unary(prefix, body) => {
                return Printed { text: self.prefixed(prefix, *body), precedence: prefix.precedence() };
            }
            Expr::Chain(first, rest) => {
                let precedence = rest[0].0.precedence();
                let mut text = self.expr(*first).tighter_than(precedence);
                for &(operator, operand) in rest {
                    let operand = self.expr(operand).tighter_than(precedence);
                    text += &format!(" {} {operand}", spelling(&Infix::SPELLINGS, operator));
                }
                return Printed { text, precedence };
            }
        })
    }

    fn prefixed(&mut self, prefix: &Unary, body: ExprId) -> String {
        let operator = match prefix {
            Unary::Forall(binders) | Unary::Exists(binders) => {
                let word = if matches!(prefix, Unary::Forall(_)) { "forall" } else { "exists" };
                let (head, body) = self.binding(binders, ", ", |printer| printer.expr(body).text);
                return format!("{word} {head}: {body}");
            }
            // Two minus signs in a row would start a comment.
            Unary::Minus => return format!("-{}", self.expr(body).tighter_than(Precedence::Sign)),
            Unary::Not => "!".to_owned(),
            Unary::Knows(kind, group) => format!("{}[{}] ", spelling(&Knowledge::SPELLINGS, *kind), self.items(group)),
            Unary::Next => "X ".to_owned(),
            Unary::Diamond(pattern) => format!("<{}> ", self.pattern(pattern)),
            Unary::Box(pattern) => format!("[{}] ", self.pattern(pattern)),
            Unary::Temporal(operator) => format!("{} ", spelling(&Temporal::SPELLINGS, *operator)),
        };
        match self.expr(body).at_least(Precedence::Modal) {
            // `F -x` would read as a subtraction from a constant called `F`.
            negative if negative.starts_with('-') => format!("{operator}({negative})"),
            body => operator + &body,
        }
    }

    fn pattern(&mut self, pattern: &Pattern) -> String {
        let (agent, action, any_indices, role) = match pattern {
            Pattern::Any(_) => return "_".to_owned(),
            Pattern::Tau(_) => return "tau".to_owned(),
            Pattern::Named { agent, action, any_indices, role } => (*agent, action, *any_indices, *role),
        };
        let agent = match agent.map(|agent| (&self.ast[agent], self.expr(agent).text)) {
            None => String::new(),
            Some((Expr::Int(_) | Expr::Name(_), text)) => format!("{text}."),
            Some((_, text)) => format!("({text})."),
        };
        let star = if any_indices { "[*]" } else { "" };
        format!("{agent}{}{star}{}", self.subscripted(action), spelling(&Role::SPELLINGS, role))
    }
}

/// `name[a,b]`, or just `name` without arguments.
pub fn applied(name: &str, open: char, arguments: &[String], close: char) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("{name}{open}{}{close}", arguments.join(",")) }
}
