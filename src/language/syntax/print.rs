//! Trees back to text that parses to the same tree.

use super::ast::{
    Action, Ast, Binder, Binders, Declaration, Domain, DomainPart, Expr, ExprId, Ident, Identity, Infix, Item,
    Knowledge, Label, Name, Observes, Precedence, Proc, ProcId, Subscripted, Temporal, Unary, spelling,
};

/// Text with the precedence of its outermost operator.
#[derive(Clone, Debug)]
pub struct Printed {
    pub text: String,
    pub precedence: Precedence,
}

impl Printed {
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
            Declaration::Agent { identity, process, observes } => {
                let identity = match identity {
                    Identity::One(identity) => self.expr(*identity).at_least(Precedence::Sum),
                    Identity::Each(binder) => self.binder(binder),
                };
                let observes = match observes {
                    Observes::All => " observes all".to_owned(),
                    Observes::Items(items) if items.is_empty() => String::new(),
                    Observes::Items(items) => format!(" observes {}", self.items(items)),
                };
                format!("agent {identity} = {}{observes}", self.proc(*process))
            }
            Declaration::InitSet(items, _) => format!("init {{{}}}", self.items(items)),
            Declaration::Init(formula) => format!("init {}", self.expr(*formula).text),
            Declaration::Law(formula) => format!("law {}", self.expr(*formula).text),
            Declaration::Check { name, formula, expected } => {
                let expectation = if *expected { "" } else { " expect false" };
                format!("check {}: {}{expectation}", self.name(*name), self.expr(*formula).text)
            }
        }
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

    fn items(&mut self, items: &[Item]) -> String {
        let printed = items.iter().map(|item| {
            let (head, value) = self.binding(&item.over, " for ", |printer| printer.expr(item.value).text);
            if head.is_empty() { value } else { format!("{value} for {head}") }
        });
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
            Expr::Count(items) => format!("count({})", self.items(items)),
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
            Unary::Diamond(label) => format!("<{}> ", self.label(label)),
            Unary::Box(label) => format!("[{}] ", self.label(label)),
            Unary::Temporal(operator) => format!("{} ", spelling(&Temporal::SPELLINGS, *operator)),
        };
        match self.expr(body).at_least(Precedence::Modal) {
            // `F -x` would read as a subtraction from a constant called `F`.
            negative if negative.starts_with('-') => format!("{operator}({negative})"),
            body => operator + &body,
        }
    }

    fn label(&mut self, label: &Label) -> String {
        match label {
            Label::Any => "_".to_owned(),
            Label::Tau => "tau".to_owned(),
            Label::Action(None, action) => self.subscripted(action),
            Label::Action(Some(agent), action) => {
                let text = self.expr(*agent).text;
                let plain = matches!(self.ast[*agent], Expr::Int(_) | Expr::Name(_));
                format!("{}.{}", if plain { text } else { format!("({text})") }, self.subscripted(action))
            }
        }
    }

    /// At least the first `length` characters of a process, however long it is.
    pub fn proc_start(&mut self, id: ProcId, length: usize) -> String {
        self.actions_left = length / 4 + 1;
        self.proc(id)
    }

    fn proc(&mut self, id: ProcId) -> String {
        match &self.ast[id] {
            Proc::Choice(branches) => branches.iter().map(|&branch| self.term(branch)).collect::<Vec<_>>().join(" + "),
            _ => self.term(id),
        }
    }

    fn term(&mut self, mut id: ProcId) -> String {
        let outer = self.bound.len();
        let mut text = String::new();
        while let (Proc::Prefix(action, next), 1..) = (&self.ast[id], self.actions_left) {
            self.actions_left -= 1;
            text += &(self.action(action) + " . ");
            id = *next;
        }
        text += &match &self.ast[id] {
            Proc::Prefix(..) => "…".to_owned(),
            _ if self.actions_left == 0 => "…".to_owned(),
            Proc::Halt => "0".to_owned(),
            Proc::Call(name, arguments) => applied(self.name(*name), '(', &self.exprs(arguments), ')'),
            Proc::Choice(_) => format!("({})", self.proc(id)),
            Proc::Sum(binders, body) => {
                let (head, body) = self.binding(binders, ", ", |printer| printer.term(*body));
                format!("sum {head}: {body}")
            }
            Proc::If { condition, then, otherwise } => {
                let condition = self.expr(*condition).text;
                match otherwise {
                    // The parentheses keep an inner `if` from taking this `else`.
                    Some(otherwise) => {
                        format!("if {condition} then ({}) else {}", self.proc(*then), self.term(*otherwise))
                    }
                    None => format!("if {condition} then {}", self.term(*then)),
                }
            }
        };
        self.bound.truncate(outer);
        text
    }

    fn action(&mut self, action: &Action) -> String {
        match action {
            Action::Tau => "tau".to_owned(),
            Action::Internal(action) => self.subscripted(action),
            Action::Set { prop, value } => format!("set({}, {})", self.expr(*prop).text, self.expr(*value).text),
            Action::Send { channel, to, message } => {
                let to = to.map_or("all".to_owned(), |to| self.expr(to).text);
                format!("{}!({to}, {})", self.subscripted(channel), self.expr(*message).text)
            }
            Action::Receive { channel, sender, message } => {
                let channel = self.subscripted(channel);
                let [who, what] = [sender, message].map(|variable| variable.map_or("_", |name| self.name(name)));
                self.bound.extend([sender, message].into_iter().flatten().map(|variable| variable.name));
                format!("{channel}?({who}, {what})")
            }
        }
    }
}

/// `name[a,b]`, or just `name` without arguments.
pub fn applied(name: &str, open: char, arguments: &[String], close: char) -> String {
    if arguments.is_empty() { name.to_owned() } else { format!("{name}{open}{}{close}", arguments.join(",")) }
}
