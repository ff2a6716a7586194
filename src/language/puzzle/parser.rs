//! Reads the sections and the jobs of a puzzle.

use std::sync::Arc;

use super::form::Reader;
use super::grammar::{Pair, Parsed, Rule, children, error_at, parse};
use super::{Job, Puzzle};
use crate::language::model::PropId;
use crate::language::model::formula::FormulaId;
use crate::support::intern::{OrderedSet, ids};
use crate::support::limits;
use crate::support::read;
use crate::support::source::Source;
use crate::support::words;

/// Characters of a job's text in its name.
const NAME_LENGTH: usize = 60;

fn job_name(text: &str) -> String {
    let words = text.lines().flat_map(|line| line.split("--").next().unwrap_or_default().split_whitespace());
    words::shortened(&words.take(NAME_LENGTH).collect::<Vec<_>>().join(" "), NAME_LENGTH)
}

impl Puzzle {
    /// Reads a whole file. It needs a deep stack.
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
