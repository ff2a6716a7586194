//! Ground formulas, values and patterns in the model's own words.
//!
//! Formulas share their parts, so a text can be exponentially longer; each is cut at a fixed length.

use super::formula::{Formula, FormulaId, Path, PathId};
use super::origin::{Operator, Origin};
use super::pattern::{Actions, Label, Pattern, Role};
use super::value::{NonRigid, Value};
use super::{ActionId, AgentId, Program, PropId, Wording};
use crate::language::syntax::ast::{Aggregate, Infix, Precedence, spelling};
use crate::language::syntax::print::{Printed, applied};
use crate::support::intern::Id;
use crate::support::words::shortened;

/// Characters after which an expanded formula is cut.
const FORMULA_LENGTH: usize = 200;

impl Program {
    pub fn agent_name(&self, agent: AgentId) -> String {
        self.identity(agent).text(&self.ast)
    }

    /// `p[1,3]`, or `x#2` for a digit of a variable.
    pub fn prop_name(&self, prop: PropId) -> String {
        self.vocabulary.prop_name(prop, &self.ast)
    }

    pub fn action_text(&self, action: ActionId) -> String {
        let (name, indices) = &self.actions[action];
        applied(&self.ast[*name], '[', &indices.iter().map(|index| index.text(&self.ast)).collect::<Vec<_>>(), ']')
    }

    /// `agent.rest`, as a pattern is written.
    fn by_agent(&self, agent: AgentId, rest: &str) -> String {
        match self.agent_name(agent) {
            negative if negative.starts_with('-') => format!("({negative}).{rest}"),
            agent => format!("{agent}.{rest}"),
        }
    }

    /// `tau`, or `agent.action`.
    pub fn label_text(&self, label: Label) -> String {
        let Label::Action(agent, action) = label else { return "tau".to_owned() };
        self.by_agent(agent, &self.action_text(action))
    }

    pub fn pattern_text(&self, pattern: Pattern) -> String {
        match pattern {
            Pattern::Any => "_".to_owned(),
            Pattern::Tau => "tau".to_owned(),
            Pattern::Involving(agent) => self.by_agent(agent, "_"),
            Pattern::Named { agent, role, actions } => {
                let mut text = match actions {
                    Actions::Exactly(action) => self.action_text(action),
                    Actions::AnyIndices(name) => format!("{}[*]", &self.ast[name]),
                };
                text += spelling(&Role::SPELLINGS, role);
                agent.map_or_else(|| text.clone(), |agent| self.by_agent(agent, &text))
            }
        }
    }

    /// An expanded formula, cut if it is long.
    pub fn formula_text(&self, formula: FormulaId) -> String {
        self.spelt_out(formula, &mut FORMULA_LENGTH.clone()).text
    }

    /// Whether `formula` is the `Kw` of a number or a symbol. Its subformulas are about single digits, and must not be
    /// shown.
    pub fn speaks_of_digits(&self, formula: FormulaId) -> bool {
        self.origins.get(Value::Formula(formula)).is_some_and(|origin| {
            matches!((origin.operator, &origin.operands[..]), (Operator::KnowsValue(_), [Value::NonRigid(_)]))
                && !origin.is_negated
        })
    }

    /// A value that a message or a name holds.
    pub fn value_text(&self, value: Value) -> String {
        self.value_printed(value).text
    }

    /// Any value, by its name if it has one, cut if it is long.
    pub(super) fn value_printed(&self, value: Value) -> Printed {
        self.operand(value, &mut FORMULA_LENGTH.clone())
    }

    fn operand(&self, value: Value, chars_left: &mut usize) -> Printed {
        let printed = match value {
            Value::Formula(formula) => return self.printed(formula, chars_left),
            Value::Int(..0) => Printed { text: value.text(&self.ast), precedence: Precedence::Sign },
            Value::NonRigid(id) if *chars_left > 0 && self.wording == Wording::Values => {
                match (self.origins.get(value), &self.non_rigid[id]) {
                    (Some(origin), _) => return self.as_written(origin, chars_left),
                    (None, NonRigid::Count(items)) => {
                        return Printed::primary(format!(
                            "count({})",
                            self.joined(items, ", ", Precedence::Quantifier, chars_left).text
                        ));
                    }
                    (None, NonRigid::Variable(first)) => {
                        Printed::primary(self.vocabulary.variable_of(*first).name(&self.ast))
                    }
                    (None, _) => Printed::primary("…"),
                }
            }
            _ => Printed::primary(value.text(&self.ast)),
        };
        *chars_left = chars_left.saturating_sub(printed.text.len());
        printed
    }

    fn as_written(&self, origin: &Origin, chars_left: &mut usize) -> Printed {
        *chars_left = chars_left.saturating_sub(3);
        let mut operands = Vec::new();
        for &operand in &origin.operands {
            let is_last = *chars_left == 0 && operands.len() >= 2;
            operands.push(if is_last { Printed::primary("…") } else { self.operand(operand, chars_left) });
            if is_last {
                break;
            }
        }
        let texts = || operands.iter().map(|operand| operand.text.clone()).collect::<Vec<_>>();
        let (text, precedence) = match (origin.operator, &operands[..]) {
            (Operator::Infix(infix), [left, right]) => {
                let (level, sign) = (infix.precedence(), spelling(&Infix::SPELLINGS, infix));
                (format!("{} {sign} {}", left.clone().at_least(level), right.clone().tighter_than(level)), level)
            }
            (Operator::Minus, [body]) => {
                (format!("-{}", body.clone().tighter_than(Precedence::Sign)), Precedence::Sign)
            }
            (Operator::If, [condition, then, otherwise]) => {
                (format!("if {} then {} else {}", condition.text, then.text, otherwise.text), Precedence::Quantifier)
            }
            (Operator::KnowsValue(agent), [body]) => {
                (format!("Kw[{}] {}", self.agent_name(agent), self.after_prefix(body.clone())), Precedence::Modal)
            }
            (Operator::Aggregate(kind), _) => {
                (format!("{}({})", spelling(&Aggregate::SPELLINGS, kind), texts().join(", ")), Precedence::Primary)
            }
            (Operator::Lookup(name), _) => (applied(&self.ast[name], '[', &texts(), ']'), Precedence::Primary),
            (Operator::Macro(name), _) => (applied(&self.ast[name], '(', &texts(), ')'), Precedence::Primary),
            _ => unreachable!("an origin has its operator's operands"),
        };
        let printed = Printed { text, precedence };
        match printed {
            printed if origin.is_negated => {
                Printed { text: format!("!{}", self.after_prefix(printed)), precedence: Precedence::Modal }
            }
            printed => printed,
        }
    }

    /// The operand of a prefix operator. `!x < y` means `!(x < y)`, but it does not look so.
    fn after_prefix(&self, operand: Printed) -> String {
        match operand.precedence {
            Precedence::Comparison | Precedence::Sum | Precedence::Product | Precedence::Sign
                if self.wording == Wording::Values =>
            {
                format!("({})", operand.text)
            }
            _ => operand.at_least(Precedence::Modal),
        }
    }

    /// `x == v`, if `formula` gives each digit of one variable a value.
    fn as_value_of_variable(&self, formula: FormulaId) -> Option<Printed> {
        let literals =
            if let Formula::And(parts) = &self.formulas[formula] { &parts[..] } else { std::slice::from_ref(&formula) };
        let prop_of = |literal| {
            if let Formula::Atom(prop) = self.formulas[self.formulas.unsigned(literal)] { Some(prop) } else { None }
        };
        let variable = self.vocabulary.variable_of(prop_of(literals[0])?);
        let is_whole = literals.iter().map(|&literal| prop_of(literal).map(Id::index)).eq(variable.props().map(Some));
        let is_positive = |prop: usize| {
            let literal = literals[prop - variable.props().start];
            self.formulas.unsigned(literal) == literal
        };
        let value = (is_whole && self.wording == Wording::Values).then(|| variable.value(is_positive))??;
        Some(Printed {
            text: format!("{} == {}", variable.name(&self.ast), value.text(&self.ast)),
            precedence: Precedence::Comparison,
        })
    }

    /// Whether `formula` reads as one comparison or the like, whose parts mean nothing to the user.
    pub fn is_atomic(&self, formula: FormulaId) -> bool {
        self.origins.is_opaque(formula) || self.as_value_of_variable(formula).is_some()
    }

    /// `formula`, by its macro's name if it has one. `chars_left` bounds the work on a large formula.
    fn printed(&self, formula: FormulaId, chars_left: &mut usize) -> Printed {
        match self
            .named
            .get(&formula)
            .filter(|_| *chars_left > 0 && self.formulas.attributes(self.formulas.unsigned(formula)).depth > 1)
        {
            Some(&name) => {
                *chars_left = chars_left.saturating_sub(self.ast[name].len());
                Printed::primary(&self.ast[name])
            }
            None => match self.origins.get(Value::Formula(formula)) {
                Some(origin @ Origin { operator: Operator::Macro(_), .. }) if *chars_left > 0 => {
                    self.as_written(origin, chars_left)
                }
                _ => self.spelt_out(formula, chars_left),
            },
        }
    }

    fn spelt_out(&self, formula: FormulaId, chars_left: &mut usize) -> Printed {
        if *chars_left == 0 {
            return Printed::primary("…");
        }
        *chars_left = chars_left.saturating_sub(2);
        if let Some(printed) = self.as_value_of_variable(formula) {
            *chars_left = chars_left.saturating_sub(printed.text.len());
            return printed;
        }
        if let Some(origin) = self.origins.get(Value::Formula(formula)).filter(|_| self.origins.is_opaque(formula)) {
            return self.as_written(origin, chars_left);
        }
        let prefixed = |operator: String, body, chars_left: &mut usize| Printed {
            text: operator + &self.after_prefix(self.printed(body, chars_left)),
            precedence: Precedence::Modal,
        };
        let names = |group: &[AgentId]| {
            shortened(&group.iter().map(|&agent| self.agent_name(agent)).collect::<Vec<_>>().join(", "), 60)
        };
        match &self.formulas[formula] {
            Formula::Const(truth) => Printed::primary(truth.to_string()),
            Formula::Atom(prop) => {
                let name = self.prop_name(*prop);
                *chars_left = chars_left.saturating_sub(name.len());
                Printed::primary(name)
            }
            Formula::SomeRun { path, .. } => {
                Printed::primary(format!("E({})", self.path_printed(*path, true, chars_left).text))
            }
            Formula::Not(body) => match self.formulas[*body] {
                Formula::SomeRun { path, .. } => {
                    Printed::primary(format!("A({})", self.path_printed(path, false, chars_left).text))
                }
                _ => prefixed("!".to_owned(), *body, chars_left),
            },
            Formula::And(operands) => self.joined(operands, " & ", Precedence::And, chars_left),
            Formula::Or(operands) => self.joined(operands, " | ", Precedence::Or, chars_left),
            Formula::Xor(operands) => self.joined(operands, " ^ ", Precedence::Xor, chars_left),
            Formula::Count(items, comparison, bound) => {
                let items = self.joined(items, ", ", Precedence::Quantifier, chars_left).text;
                let comparison = spelling(&Infix::SPELLINGS, Infix::Compare(*comparison));
                Printed { text: format!("count({items}) {comparison} {bound}"), precedence: Precedence::Comparison }
            }
            Formula::Know(group, body) if group.len() == 1 => {
                prefixed(format!("K[{}] ", names(group)), *body, chars_left)
            }
            Formula::Know(group, body) => prefixed(format!("DK[{}] ", names(group)), *body, chars_left),
            Formula::Common(group, body) => prefixed(format!("CK[{}] ", names(group)), *body, chars_left),
            Formula::Next(pattern, body) => prefixed(format!("<{}> ", self.pattern_text(*pattern)), *body, chars_left),
            Formula::Always { hold, may_halt } => {
                prefixed(if *may_halt { "EG " } else { "G " }.to_owned(), *hold, chars_left)
            }
            Formula::Until { hold: FormulaId::TRUE, goal } => prefixed("EF ".to_owned(), *goal, chars_left),
            Formula::Until { hold, goal } => Printed::primary(format!(
                "E[{} U {}]",
                self.printed(*hold, chars_left).text,
                self.printed(*goal, chars_left).text
            )),
            Formula::Announced { .. } | Formula::Told { .. } | Formula::Exists(..) => {
                unreachable!("`.pa` has no such operator")
            }
        }
    }

    /// `path` if `truth`, else its negation.
    fn path_printed(&self, path: PathId, truth: bool, chars_left: &mut usize) -> Printed {
        if *chars_left == 0 {
            return Printed::primary("…");
        }
        *chars_left = chars_left.saturating_sub(2);
        let modal = |text| Printed { text, precedence: Precedence::Modal };
        let mut operand = |path, truth| self.path_printed(path, truth, chars_left).at_least(Precedence::Modal);
        let printed = match &self.formulas[path] {
            Path::Not(body) => return self.path_printed(*body, !truth, chars_left),
            Path::Next(body) => return modal(format!("X {}", operand(*body, truth))),
            Path::Until { hold, goal } if self.formulas.as_state(*hold) == Some(FormulaId::TRUE) => {
                return modal(format!("{} {}", if truth { 'F' } else { 'G' }, operand(*goal, truth)));
            }
            junction @ (Path::And(parts) | Path::Or(parts)) => {
                let all = matches!(junction, Path::And(_)) == truth;
                let parts: Vec<_> = parts.iter().take(FORMULA_LENGTH).map(|&part| operand(part, truth)).collect();
                let (separator, precedence) = if all { (" & ", Precedence::And) } else { (" | ", Precedence::Or) };
                return Printed { text: parts.join(separator), precedence };
            }
            Path::Until { hold, goal } => {
                let text = format!("{} U {}", operand(*hold, true), operand(*goal, true));
                Printed { text, precedence: Precedence::Quantifier }
            }
            Path::Does(pattern) => Printed::primary(format!("does[{}]", self.pattern_text(*pattern))),
            Path::State(formula) => match self.formulas[*formula] {
                Formula::Not(body) if !truth => return self.printed(body, chars_left),
                _ => self.printed(*formula, chars_left),
            },
        };
        if truth { printed } else { modal(format!("!{}", printed.at_least(Precedence::Modal))) }
    }

    fn joined(
        &self,
        operands: &[FormulaId],
        separator: &str,
        precedence: Precedence,
        chars_left: &mut usize,
    ) -> Printed {
        let mut parts = Vec::new();
        for &operand in operands {
            let is_last = *chars_left == 0;
            parts.push(self.printed(operand, chars_left).tighter_than(precedence));
            if is_last {
                break;
            }
        }
        Printed { text: parts.join(separator), precedence }
    }
}
