//! The `.pa` text of a tree. Every binary operator gets brackets, so precedence plays no part.

use std::fmt::{self, Display, Formatter};

use super::syntax::{BINDER_DOMAIN, COLOURS, Expr, Indexed, Items, Prefix, Process, System, Value, Variables, listed};

const PARITY: &str = "formula parity(e) = if e == 0 then p[0] else p[e] ^ parity(e - 1);";

fn binder(name: &str) -> String {
    format!("{name} in {}..{}", BINDER_DOMAIN.start(), BINDER_DOMAIN.end())
}

/// `(a, b)`, or nothing for no arguments.
fn arguments(items: &[impl Display]) -> String {
    if items.is_empty() { String::new() } else { format!("({})", listed(items)) }
}

fn clause(keyword: &str, items: &Items) -> String {
    match items.as_deref() {
        None => format!(" {keyword} all"),
        Some([]) => String::new(),
        Some(items) => format!(" {keyword} {}", listed(items)),
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truth(truth) => truth.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Symbol(symbol) => symbol.fmt(f),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Const(Value::Int(number)) if *number < 0 => write!(f, "({number})"),
            Self::Const(value) => value.fmt(f),
            Self::Name(name) => name.fmt(f),
            Self::Prop(index) => write!(f, "p[{index}]"),
            Self::Number(index) => write!(f, "x[{index}]"),
            Self::Colour => write!(f, "colour"),
            Self::Not(body) => write!(f, "!{body}"),
            Self::Binary(operator, left, right) => write!(f, "({left} {operator} {right})"),
            Self::Junction(operator, items) => {
                write!(f, "({})", items.iter().map(Expr::to_string).collect::<Vec<_>>().join(&format!(" {operator} ")))
            }
            Self::Aggregate(function, items) => {
                let item = |(item, condition): &(Expr, Option<Expr>)| match condition {
                    Some(condition) => format!("{item} where {condition}"),
                    None => item.to_string(),
                };
                write!(f, "{function}({})", listed(&items.iter().map(item).collect::<Vec<_>>()))
            }
            Self::If(test, then, otherwise) => write!(f, "(if {test} then {then} else {otherwise})"),
            Self::Quantified(quantifier, name, body) => write!(f, "({quantifier} {}: {body})", binder(name)),
            Self::Parity(last) => write!(f, "parity({last})"),
            Self::Knows(operator, group, body) => write!(f, "{operator}[{}] {body}", listed(group)),
            Self::Deadlock => write!(f, "deadlock"),
            Self::Diamond(pattern, body) => write!(f, "<{pattern}> {body}"),
            Self::Box(pattern, body) => write!(f, "[{pattern}] {body}"),
            Self::Ctl(operator, body) | Self::Ltl(operator, body) => write!(f, "{operator} {body}"),
            Self::CtlUntil(runs, hold, goal) => write!(f, "{runs}[{hold} U {goal}]"),
            Self::Runs(runs, path) => write!(f, "{runs}({path})"),
            Self::LtlUntil(hold, goal) => write!(f, "({hold} U {goal})"),
            Self::Does(pattern) => write!(f, "does[{pattern}]"),
        }
    }
}

impl Display for Indexed {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self(name, None) => name.fmt(f),
            Self(name, Some(index)) => write!(f, "{name}[{index}]"),
        }
    }
}

impl Display for Prefix {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tau => write!(f, "tau"),
            Self::Action(action) => action.fmt(f),
            Self::Set(pairs) if pairs.len() == 1 => write!(f, "set({}, {})", pairs[0].0, pairs[0].1),
            Self::Set(pairs) => {
                let pairs: Vec<_> = pairs.iter().map(|(target, value)| format!("{target} := {value}")).collect();
                write!(f, "set({})", listed(&pairs))
            }
            Self::Send(channel, Some(to), message) => write!(f, "{channel}!({to}, {message})"),
            Self::Send(channel, None, message) => write!(f, "{channel}!(all, {message})"),
            Self::Receive(channel, name) => write!(f, "{channel}?(y, {name})"),
        }
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Halt => write!(f, "0"),
            Self::Call(definition, values) => write!(f, "P{definition}{}", arguments(values)),
            Self::Prefix(prefix, next) => write!(f, "{prefix} . {next}"),
            Self::Choice(left, right) => write!(f, "({left} + {right})"),
            Self::Sum(name, body) => write!(f, "(sum {}: {body})", binder(name)),
            Self::If(test, then, otherwise) => write!(f, "(if {test} then {then} else {otherwise})"),
        }
    }
}

impl Display for Variables {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.numbers > 0 {
            writeln!(f, "var x[0..{}] in {}..{};", self.numbers - 1, self.lowest, self.lowest + self.size - 1)?;
        }
        if self.colours > 0 {
            writeln!(f, "var colour in {{{}}};", listed(&COLOURS[..self.colours]))?;
        }
        Ok(())
    }
}

impl Display for System {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut lines = vec![format!("prop p[0..{}];\n{}init {};", self.props - 1, self.variables, self.init)];
        lines.extend(self.law.iter().map(|law| format!("law {law};")));
        for (number, body) in self.definitions.iter().enumerate() {
            lines.push(format!("process P{number}{} = {body};", arguments(&self.parameters)));
        }
        for (number, agent) in self.agents.iter().enumerate() {
            let (observes, watches) = (clause("observes", &agent.observes), clause("watches", &agent.watches));
            lines.push(format!("agent {number} = {}{observes}{watches};", agent.process));
        }
        for constraint in &self.fairness {
            lines.push(format!("fair {}{};", if constraint.strong { "strong " } else { "" }, constraint.pattern));
        }
        lines.extend(self.checks.iter().enumerate().map(|(number, check)| format!("check c{number}: {check};")));
        if lines.iter().any(|line| line.contains("parity(")) {
            lines.insert(1, PARITY.to_owned());
        }
        writeln!(f, "{}", lines.join("\n"))
    }
}
