//! SMCDEL's formulas, with its precedence and its meaning.
//!
//! `Forall` and `Exists` range over all valuations, also those outside the law, where knowledge is
//! not introspective. So knowledge operators are kept as they are written.

use std::iter::Peekable;
use std::sync::Arc;

use pest::iterators::Pairs;

use super::Puzzle;
use super::grammar::{Pair, Parsed, Rule, children, error_at};
use crate::language::model::formula::{Formula, FormulaId, Formulas, Group};
use crate::language::model::{AgentId, PropId};
use crate::language::syntax::ast::Comparison;
use crate::language::syntax::errors::too_deep;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, ids};
use crate::support::limits;
use crate::support::source::Source;
use crate::support::words::shortened;

type Tokens<'a> = Peekable<Pairs<'a, Rule>>;

/// Adds the declarations and formulas of one source to a puzzle.
pub(super) struct Reader<'a> {
    pub puzzle: &'a mut Puzzle,
    pub source: &'a Arc<Source>,
    depth: usize,
}

fn text_of<'a>(pair: &Pair<'a>, rule: Rule) -> &'a str {
    children(pair, rule).next().map_or("", |child| child.as_str())
}

impl<'a> Reader<'a> {
    pub fn new(puzzle: &'a mut Puzzle, source: &'a Arc<Source>) -> Self {
        Self { puzzle, source, depth: 0 }
    }

    pub fn error(&self, pair: &Pair<'_>, message: impl Into<String>) -> Diagnostic {
        error_at(self.source, pair.as_span(), message)
    }

    pub fn number(&self, pair: &Pair<'_>) -> Parsed<i64> {
        pair.as_str()
            .parse()
            .map_err(|_| self.error(pair, format!("the number {} is too large", shortened(pair.as_str(), 40))))
    }

    /// The proposition of a variable's number, which must be declared.
    pub fn prop(&self, pair: &Pair<'_>) -> Parsed<PropId> {
        let position = self.puzzle.variables.get_index_of(&self.number(pair)?);
        position
            .map(PropId::new)
            .ok_or_else(|| self.error(pair, format!("the variable {} is not in `VARS`", pair.as_str())))
    }

    fn group<'p>(&self, names: impl Iterator<Item = Pair<'p>>) -> Parsed<Group> {
        let agent = |name: Pair<'_>| {
            self.puzzle.observes.get_index_of(name.as_str()).map(AgentId::new).ok_or_else(|| {
                let unknown = self.error(&name, format!("the agent `{}` is not in `OBS`", name.as_str()));
                unknown.suggesting(name.as_str(), self.puzzle.observes.keys().map(String::as_str))
            })
        };
        let mut group = names.map(agent).collect::<Parsed<Vec<_>>>()?;
        group.sort_unstable();
        group.dedup();
        Ok(group.into())
    }

    /// The ground formula of a `form` of the grammar.
    pub fn form(&mut self, form: Pair<'_>) -> Parsed<FormulaId> {
        let formula = self.implications(&mut form.clone().into_inner().peekable())?;
        if self.puzzle.formulas.attributes(formula).depth > limits::EXPANDED_DEPTH {
            return Err(self.error(
                &form,
                format!("this formula is more than {} levels deep, which is the limit", limits::EXPANDED_DEPTH),
            ));
        }
        Ok(formula)
    }

    /// `->` and `iff` share the loosest level, and group to the left.
    fn implications(&mut self, tokens: &mut Tokens<'_>) -> Parsed<FormulaId> {
        let mut left = self.junctions(tokens)?;
        while let Some(operator) = tokens.next() {
            let (right, formulas) = (self.junctions(tokens)?, &mut self.puzzle.formulas);
            left =
                if operator.as_str() == "iff" { formulas.iff(&[left, right]) } else { formulas.implies(left, right) };
        }
        Ok(left)
    }

    /// `&` and `|` share a level, and group to the left.
    fn junctions(&mut self, tokens: &mut Tokens<'_>) -> Parsed<FormulaId> {
        let (mut run, mut all) = (vec![self.operand(tokens)?], true);
        while let Some(operator) = tokens.next_if(|operator| matches!(operator.as_str(), "&" | "∧" | "|" | "∨")) {
            if all != matches!(operator.as_str(), "&" | "∧") {
                run = vec![self.puzzle.formulas.junction(all, run)];
                all = !all;
            }
            run.push(self.operand(tokens)?);
        }
        Ok(self.puzzle.formulas.junction(all, run))
    }

    fn operand(&mut self, tokens: &mut Tokens<'_>) -> Parsed<FormulaId> {
        let token = tokens.next().expect("the grammar requires an operand");
        if self.depth >= limits::NESTING {
            return Err(self.error(&token, too_deep()));
        }
        self.depth += 1;
        let formula = match token.as_rule() {
            Rule::number => self.prop(&token).map(|prop| self.puzzle.formulas.literal(prop, true)),
            Rule::truth => Ok(FormulaId::constant(token.as_str() == "Top")),
            Rule::not => self.operand(tokens).map(|body| self.puzzle.formulas.not(body)),
            Rule::junction => self.junction(token.as_str(), &tokens.next().expect("the grammar requires a list")),
            Rule::announcement => self.announcement(&token, tokens),
            Rule::knows => self.infix_knowledge(&token, tokens),
            Rule::prefix_knows => {
                let (group, body) = (self.group(children(&token, Rule::name))?, self.implications(tokens)?);
                Ok(self.knowledge(false, text_of(&token, Rule::knower) == "Kw", &group, body))
            }
            Rule::quantifier => self.quantifier(&token, tokens),
            _ => match self.list(&token)?[..] {
                [only] => Ok(only),
                _ => Err(self.error(&token, "a list needs `AND`, `OR`, `XOR`, `ONEOF` or `knows whether` before it")),
            },
        };
        self.depth -= 1;
        formula
    }

    fn list(&mut self, list: &Pair<'_>) -> Parsed<Vec<FormulaId>> {
        children(list, Rule::form).map(|form| self.form(form)).collect()
    }

    fn junction(&mut self, word: &str, list: &Pair<'_>) -> Parsed<FormulaId> {
        let (operands, formulas) = (self.list(list)?, &mut self.puzzle.formulas);
        Ok(match word {
            "XOR" => formulas.xor(&operands),
            "ONEOF" => formulas.count(&operands, Comparison::Equal, 1),
            _ => formulas.junction(word == "AND", operands),
        })
    }

    fn quantifier(&mut self, token: &Pair<'_>, tokens: &mut Tokens<'_>) -> Parsed<FormulaId> {
        let numbers = children(token, Rule::numbers).flat_map(Pair::into_inner);
        let mut props = numbers.map(|number| self.prop(&number)).collect::<Parsed<Vec<_>>>()?;
        props.sort_unstable();
        props.dedup();
        let (body, formulas) = (self.implications(tokens)?, &mut self.puzzle.formulas);
        let exists = |formulas: &mut Formulas, body| formulas.add(Formula::Exists(props.into(), body));
        Ok(if text_of(token, Rule::binder) == "Exists" { exists(formulas, body) } else { formulas.dual(body, exists) })
    }

    fn infix_knowledge(&mut self, token: &Pair<'_>, tokens: &mut Tokens<'_>) -> Parsed<FormulaId> {
        let (verb, whether) = (text_of(token, Rule::verb), text_of(token, Rule::mode) == "whether");
        let group = self.group(children(token, Rule::names).flat_map(Pair::into_inner))?;
        if verb == "knows" && group.len() > 1 {
            return Err(self.error(token, "`knows` takes one agent").with_help("a group has `comknow` and `distknow`"));
        }
        let bodies = match tokens.next_if(|next| verb == "knows" && whether && next.as_rule() == Rule::list) {
            Some(list) => self.list(&list)?,
            None => vec![self.operand(tokens)?],
        };
        let known: Vec<_> =
            bodies.into_iter().map(|body| self.knowledge(verb == "comknow", whether, &group, body)).collect();
        Ok(self.puzzle.formulas.and(known))
    }

    fn knowledge(&mut self, common: bool, whether: bool, group: &Group, body: FormulaId) -> FormulaId {
        let formulas = &mut self.puzzle.formulas;
        if whether {
            let either = [body, formulas.not(body)].map(|body| self.knowledge(common, false, group, body));
            return self.puzzle.formulas.or(either);
        }
        formulas.add(if common { Formula::Common(group.clone(), body) } else { Formula::Know(group.clone(), body) })
    }

    fn announcement(&mut self, token: &Pair<'_>, tokens: &mut Tokens<'_>) -> Parsed<FormulaId> {
        let has = |rule| children(token, rule).next().is_some();
        let named = self.group(children(token, Rule::names).flat_map(Pair::into_inner))?;
        let (message, mut body) = (self.list(token)?[0], self.operand(tokens)?);
        // `[! f] g` is `~ <! f> ~ g`, and announcing whether is its own dual.
        let is_box = has(Rule::boxed) && !has(Rule::whether);
        if is_box {
            body = self.puzzle.formulas.not(body);
        }
        let diamond = if named.is_empty() && !has(Rule::whether) {
            self.puzzle.formulas.add(Formula::Announced { message, body })
        } else {
            let hearers = if named.is_empty() { ids(self.puzzle.observes.len()).collect() } else { named };
            let told = self.told(hearers, message, body);
            if has(Rule::whether) { told } else { self.puzzle.formulas.and([message, told]) }
        };
        Ok(if is_box { self.puzzle.formulas.not(diamond) } else { diamond })
    }

    fn told(&mut self, hearers: Group, message: FormulaId, body: FormulaId) -> FormulaId {
        let formulas = &mut self.puzzle.formulas;
        if !formulas.attributes(body).quantifies_knowledge {
            return formulas.add(Formula::Told { hearers, message, body });
        }
        // A quantifier in the body must not change what was heard, so a new proposition records it.
        let record = PropId::new(self.puzzle.prop_count);
        self.puzzle.prop_count += 1;
        let heard = formulas.literal(record, true);
        let (message, body) =
            (formulas.iff(&[heard, message]), formulas.add(Formula::Told { hearers, message: heard, body }));
        let recorded = formulas.add(Formula::Announced { message, body });
        formulas.add(Formula::Exists([record].into(), recorded))
    }
}
