//! Reads the sections and the jobs of a puzzle.

use std::sync::Arc;

use pest::Parser;

use super::form::Reader;
use super::{Job, Puzzle, error_at};
use crate::language::model::PropId;
use crate::language::model::formula::FormulaId;
use crate::language::syntax::errors;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{OrderedSet, ids};
use crate::support::limits;
use crate::support::read;
use crate::support::source::Source;
use crate::support::words;

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "src/language/puzzle/smcdel.pest"]
    pub struct Grammar;
}
pub(super) use grammar::Rule;

pub(super) type Pair<'a> = pest::iterators::Pair<'a, Rule>;
pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// Characters of a job's text in its name.
const NAME_LENGTH: usize = 60;

fn parse(source: &Arc<Source>, rule: Rule) -> Parsed<impl Iterator<Item = Pair<'_>>> {
    errors::check_nesting(source, &[])?;
    let pairs = grammar::Grammar::parse(rule, &source.text).map_err(|error| {
        let (at, rules) = errors::failure(error);
        let expected: Vec<_> = rules.iter().filter_map(|&rule| in_words(rule, &rules)).collect();
        errors::unexpected(source, at, &expected)
    })?;
    Ok(pairs.flat_map(Pair::into_inner))
}

fn in_words(rule: Rule, all: &[Rule]) -> Option<&'static str> {
    Some(match rule {
        _ if all.contains(&Rule::form) || all.contains(&Rule::truth) => "a formula",
        Rule::file | Rule::kw_vars => "`VARS`",
        Rule::kw_law => "`LAW`",
        Rule::kw_obs => "`OBS`",
        Rule::job => "`VALID?`, `WHERE?`, `TRUE?`",
        Rule::observer => "a line such as `alice: 1,2`",
        Rule::number | Rule::numbers => "a variable's number",
        Rule::name | Rule::names => "an agent",
        Rule::infix => "an operator",
        Rule::verb => "`knows`, `comknow` or `distknow`",
        Rule::mode => "`that` or `whether`",
        Rule::list | Rule::open_round => "`(`",
        Rule::EOI => "the end",
        Rule::bang => "`!`",
        Rule::colon => "`:`",
        Rule::open_curly => "`{`",
        Rule::close_curly => "`}`",
        Rule::close_round => "`)`",
        Rule::close_square => "`]`",
        Rule::close_angle => "`>`",
        _ => return None,
    })
}

/// The children of `pair` that are a `rule`.
pub(super) fn children<'a>(pair: &Pair<'a>, rule: Rule) -> impl Iterator<Item = Pair<'a>> + use<'a> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

fn job_name(text: &str) -> String {
    let words = text.lines().flat_map(|line| line.split("--").next().unwrap_or_default().split_whitespace());
    words::shortened(&words.take(NAME_LENGTH).collect::<Vec<_>>().join(" "), NAME_LENGTH)
}

impl Puzzle {
    pub fn load(source: &Arc<Source>) -> Parsed<Self> {
        let mut puzzle = Self {
            formulas: Default::default(),
            variables: OrderedSet::default(),
            prop_count: 0,
            law: FormulaId::TRUE,
            observes: Default::default(),
            jobs: Vec::new(),
            warnings: Vec::new(),
            requirements: Vec::new(),
        };
        let mut reader = Reader::new(&mut puzzle, source);
        for section in parse(source, Rule::file)? {
            match section.as_rule() {
                Rule::numbers => reader.declare(section)?,
                Rule::form => reader.law(section)?,
                Rule::observer => reader.observer(&section)?,
                Rule::job => reader.job(&section)?,
                _ => {}
            }
        }
        Ok(puzzle)
    }

    /// Parses a formula that is not part of the file, as a `VALID?` job.
    pub fn parse_job(&mut self, origin: &str, text: &str) -> Parsed<Job> {
        let source = read::source_of(origin, text)?;
        let mut forms = parse(&source, Rule::lone_form)?;
        let formula = forms.next().map_or(Ok(FormulaId::TRUE), |form| Reader::new(self, &source).form(form))?;
        Ok(Job { name: text.trim().to_owned(), formula, lists_states: false })
    }
}

impl Reader<'_> {
    fn declare(&mut self, numbers: Pair<'_>) -> Parsed<()> {
        for pair in numbers.into_inner() {
            if !self.puzzle.variables.insert(self.number(&pair)?) {
                return Err(self.error(&pair, format!("the variable {} is declared twice", pair.as_str())));
            }
            if self.puzzle.variables.len() > limits::PROPOSITIONS {
                return Err(self.error(
                    &pair,
                    format!("there are more than {} variables, which is the limit", limits::PROPOSITIONS),
                ));
            }
        }
        self.puzzle.variables.sort_unstable();
        self.puzzle.prop_count = self.puzzle.variables.len();
        Ok(())
    }

    fn law(&mut self, form: Pair<'_>) -> Parsed<()> {
        let modal = form
            .clone()
            .into_inner()
            .flatten()
            .find(|pair| matches!(pair.as_rule(), Rule::knows | Rule::prefix_knows | Rule::announcement));
        if let Some(modal) = modal {
            return Err(self.error(&modal, "the law must be a Boolean formula, without knowledge or announcements"));
        }
        self.puzzle.requirements.push((FormulaId::TRUE, self.error(&form, "no state satisfies the law")));
        self.puzzle.law = self.form(form)?;
        Ok(())
    }

    /// The propositions of the list in `parent`. A repeated one is likely a slip, but does no harm.
    fn distinct(&mut self, parent: &Pair<'_>) -> Parsed<OrderedSet<PropId>> {
        let mut props = OrderedSet::default();
        for pair in children(parent, Rule::numbers).flat_map(Pair::into_inner) {
            if !props.insert(self.prop(&pair)?) {
                let warning = self.error(&pair, format!("the variable {} is listed twice", pair.as_str()));
                self.puzzle.warnings.push(warning.into_warning());
            }
        }
        Ok(props)
    }

    fn observer(&mut self, line: &Pair<'_>) -> Parsed<()> {
        let observed: Vec<_> = self.distinct(line)?.into_iter().collect();
        for name in children(line, Rule::name) {
            if self.puzzle.observes.insert(name.as_str().to_owned(), observed.clone()).is_some() {
                return Err(self.error(&name, format!("the agent `{}` is declared twice", name.as_str())));
            }
        }
        Ok(())
    }

    fn job(&mut self, job: &Pair<'_>) -> Parsed<()> {
        let mut formula = children(job, Rule::form).next().map_or(Ok(FormulaId::TRUE), |form| self.form(form))?;
        if let (Some(open), Some(close)) =
            (children(job, Rule::open_curly).next(), children(job, Rule::close_curly).next())
        {
            let (truths, formulas) = (self.distinct(job)?, &mut self.puzzle.formulas);
            let literals: Vec<_> = ids(self.puzzle.variables.len())
                .map(|prop: PropId| formulas.literal(prop, truths.contains(&prop)))
                .collect();
            let state = formulas.and(literals);
            formula = formulas.implies(state, formula);
            let span = open.as_span().start_pos().span(&close.as_span().end_pos());
            self.puzzle.requirements.push((state, error_at(self.source, span, "this state does not satisfy the law")));
        }
        self.puzzle.jobs.push(Job {
            name: job_name(job.as_str()),
            formula,
            lists_states: children(job, Rule::states).next().is_some(),
        });
        Ok(())
    }
}
