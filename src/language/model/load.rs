//! Builds a [`Program`] from its declarations.
//!
//! Constants come first, then propositions, agents, the initial condition, fairness and checks: each
//! may use those before it, wherever it stands in the file.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::check::{Fairness, Reading};
use super::expand::{Eval, too_much_work};
use super::formula::FormulaId;
use super::symbols::{Declared, Symbols};
use super::value::{Bindings, Value, Values};
use super::vocabulary::Vocabulary;
use super::{Agent, AgentId, Check, Expanded, Program, PropId, Wording, resolve};
use crate::language::syntax::ast::{
    Ast, Declaration, Domain, DomainPart, Expr, ExprId, Identity, Item, Observes, Property,
};
use crate::language::syntax::{parse_model, parse_property};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedSet};
use crate::support::limits;
use crate::support::read;
use crate::support::source::{Source, Span};

/// The constants that a model declares. It needs a deep stack.
pub fn constant_names(source: &Arc<Source>) -> Expanded<Vec<String>> {
    Ok(parse_model(source.clone())?.constant_names())
}

impl Ast {
    /// The constants that it declares.
    pub fn constant_names(&self) -> Vec<String> {
        let constant = |declaration: &Declaration| {
            if let Declaration::Const(name, _) = declaration { Some(self[name.name].to_owned()) } else { None }
        };
        self.declarations.iter().filter_map(constant).collect()
    }

    /// Those of them that are plain numbers, and not derived from others.
    pub fn parameter_names(&self) -> Vec<String> {
        let parameter = |declaration: &Declaration| match *declaration {
            Declaration::Const(name, value) if matches!(self[value], Expr::Int(_)) => Some(self[name.name].to_owned()),
            _ => None,
        };
        self.declarations.iter().filter_map(parameter).collect()
    }
}

fn default_reading(ast: &Ast) -> Expanded<Option<Reading>> {
    let mut chosen = None;
    for declaration in &ast.declarations {
        if let Declaration::DefaultReading(reading, span) = *declaration
            && chosen.replace(reading).is_some()
        {
            let error = ast.error(span, "the default reading of knowledge is declared twice");
            return Err(error.with_help("a check chooses its own by ending in `by told`, `by state` or `by recall`"));
        }
    }
    Ok(chosen)
}

impl Program {
    /// Resolves a model. `overrides` replace the values of constants.
    pub fn load(ast: Ast, overrides: &[(String, i64)]) -> Expanded<Self> {
        Self::load_worded(Arc::new(ast), overrides, Wording::Values)
    }

    /// The same model afresh, with its steps in the words of the first release.
    pub fn in_first_wording(&self) -> Expanded<Self> {
        Self::load_worded(self.ast.clone(), &self.overrides, Wording::Digits)
    }

    fn load_worded(ast: Arc<Ast>, overrides: &[(String, i64)], wording: Wording) -> Expanded<Self> {
        let symbols = Symbols::collect(&ast)?;
        let mut program = Self {
            terms: Arc::new(resolve::resolve(&ast, &symbols)?),
            ast: ast.clone(),
            symbols: Arc::new(symbols),
            vocabulary: Arc::default(),
            formulas: Default::default(),
            processes: Default::default(),
            actions: Default::default(),
            agents: Vec::new(),
            laws: Vec::new(),
            domain_laws: Vec::new(),
            initial: FormulaId::TRUE,
            checks: Vec::new(),
            fairness: Vec::new(),
            default_reading: default_reading(&ast)?,
            time_under_knowledge: Default::default(),
            named: Default::default(),
            initial_span: Span::default(),
            identities: Default::default(),
            non_rigid: Default::default(),
            variable_cases: Default::default(),
            digits: Default::default(),
            origins: Default::default(),
            circuits: Vec::new(),
            lookups: Vec::new(),
            wording,
            overrides: overrides.to_vec(),
            applied: Default::default(),
            types: Default::default(),
            effort: 0,
        };
        program.fix_constants(&ast, overrides)?;
        program.lay_out_propositions(&ast)?;
        program.add_agents(&ast)?;
        program.add_initial_condition(&ast)?;
        program.add_fairness(&ast)?;
        for declaration in &ast.declarations {
            if let Declaration::Check { name, property, expected } = declaration {
                let check = program.check(&ast[name.name], property, *expected)?;
                program.checks.push(check);
            }
        }
        program.name_formulas(&ast);
        Ok(program)
    }

    /// Parses a formula that is not part of the model's file. `origin` says where it came from.
    pub fn parse_check(&mut self, origin: &str, text: &str) -> Expanded<Check> {
        let property = parse_property(Arc::make_mut(&mut self.ast), read::source_of(origin, text)?)?;
        self.check(text.trim(), &property, true)
    }

    fn check(&mut self, name: &str, property: &Property, expected: bool) -> Expanded<Check> {
        let uses_f_or_g = resolve::resolve_property(&self.ast, &self.symbols, property)?;
        let (formula, objective) = self.evaluate(&[], |eval| eval.property(property))?;
        let (own_reading, span) = (property.reading, property.span);
        Ok(Check { name: name.to_owned(), formula, objective, own_reading, expected, uses_f_or_g, span })
    }

    fn add_fairness(&mut self, ast: &Ast) -> Expanded<()> {
        let mut found = OrderedSet::default();
        for declaration in &ast.declarations {
            let &Declaration::Fair { strong, ref constraints } = declaration else { continue };
            self.evaluate(&[], |eval| {
                constraints.iter().try_for_each(|(written, over)| {
                    eval.for_each(over, &mut |eval| {
                        found.insert(Fairness { pattern: eval.pattern(written)?, strong });
                        if found.len() <= limits::FAIRNESS_CONSTRAINTS {
                            return Ok(ControlFlow::Continue(()));
                        }
                        let limit = limits::FAIRNESS_CONSTRAINTS;
                        let message = format!("there are more than {limit} fairness constraints, which is the limit");
                        Err(ast
                            .error(written.span(), message)
                            .with_help("one constraint can cover many steps: `fair j._;`, `fair b[*];`"))
                    })
                })
            })?;
        }
        self.fairness = found.into_iter().collect();
        Ok(())
    }

    /// Expands the macros that have no parameters, so that formulas can print by name. An error in one is reported only
    /// where the macro is used.
    fn name_formulas(&mut self, ast: &Ast) {
        let last_effort = self.effort + limits::EVALUATION_STEPS;
        for declaration in &ast.declarations {
            if let Declaration::Macro { name, parameters, .. } = declaration
                && parameters.is_empty()
                && self.effort < last_effort
                && let Ok(Value::Formula(formula)) = self.evaluate(&[], |eval| eval.global(*name, &[]))
            {
                self.named.entry(formula).or_insert(name.name);
            }
        }
    }

    fn has_constant(&self, name: &str) -> bool {
        let declared = self.ast.names.find(name).and_then(|name| self.symbols.values.get(&name));
        matches!(declared, Some(Declared::Const(_)))
    }

    fn fix_constants(&mut self, ast: &Ast, overrides: &[(String, i64)]) -> Expanded<()> {
        for (text, value) in overrides {
            let Some(name) = ast.names.find(text.as_str()).filter(|_| self.has_constant(text)) else {
                let known: Vec<_> =
                    ast.names.values().map(String::as_str).filter(|name| self.has_constant(name)).collect();
                let help = match &known[..] {
                    [] => "it declares no constant".to_owned(),
                    _ => format!("its constants are {}", known.join(", ")),
                };
                let error = Diagnostic::error(format!("`{}` has no constant `{text}`", ast.sources[0].name));
                return Err(error.with_help(help).suggesting(text, known));
            };
            self.applied.insert((name, Box::default()), Value::Int(*value));
        }
        for declaration in &ast.declarations {
            match declaration {
                Declaration::Const(name, _) => self.evaluate(&[], |eval| eval.global(*name, &[]).map(drop))?,
                Declaration::Type(name, domain) => {
                    let named = Domain { parts: vec![DomainPart::Named(*name)], span: domain.span };
                    self.variable_domain(&named)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn plain_domain(&mut self, domain: &Domain) -> Expanded<Values> {
        let values = self.variable_domain(domain)?;
        self.evaluate(&[], |eval| eval.require_listable(values.len(), domain.span)).map(|()| values)
    }

    /// A domain of integers and symbols that may be too large to list.
    fn variable_domain(&mut self, domain: &Domain) -> Expanded<Values> {
        match self.evaluate(&[], |eval| eval.domain(domain))? {
            Values::Set(values) if !values.iter().all(|value| value.is_plain()) => {
                Err(self.ast.error(domain.span, "this domain may hold only integers and symbols"))
            }
            values => Ok(values),
        }
    }

    fn lay_out_propositions(&mut self, ast: &Ast) -> Expanded<()> {
        let mut vocabulary = Vocabulary::default();
        for declaration in &ast.declarations {
            let Declaration::Family { name, indices, values } = declaration else { continue };
            let indices = indices.iter().map(|domain| self.plain_domain(domain)).collect::<Expanded<_>>()?;
            let values = values.as_ref().map(|domain| self.variable_domain(domain)).transpose()?;
            let text = &ast[name.name];
            if values.as_ref().is_some_and(|values| values.len() == 0) {
                return Err(ast.error(name.span, format!("the variable `{text}` has an empty domain")));
            }
            if !vocabulary.add(name.name, indices, values, limits::PROPOSITIONS) {
                let limit = limits::PROPOSITIONS;
                return Err(ast.error(
                    name.span,
                    format!("with `{text}` there are more than {limit} propositions, which is the limit"),
                ));
            }
        }
        self.vocabulary = Arc::new(vocabulary);
        Ok(())
    }

    fn add_agents(&mut self, ast: &Ast) -> Expanded<()> {
        let mut declared = Vec::new();
        for declaration in &ast.declarations {
            let Declaration::Agent { identity, process, observes, watches } = declaration else { continue };
            let (identities, variable, span) = match identity {
                Identity::One(identity) => {
                    (vec![self.evaluate(&[], |eval| eval.plain(*identity))?], None, ast.expr_span(*identity))
                }
                Identity::Each(binder) => (
                    self.plain_domain(&binder.domain)?.iter().collect(),
                    Some(binder.variable.name),
                    binder.domain.span,
                ),
            };
            for identity in identities {
                if self.identities.insert(identity, span).is_some() {
                    return Err(ast.error(span, format!("the agent `{}` is declared twice", identity.text(ast))));
                }
                if self.identities.len() > limits::AGENTS {
                    return Err(
                        ast.error(span, format!("there are more than {} agents, which is the limit", limits::AGENTS))
                    );
                }
                declared.push((variable.map(|name| (name, identity)), *process, observes, watches, span));
            }
        }
        // Processes may mention any agent, so they come after all the identities.
        let effort_before = self.effort;
        for (index, (binding, process, observes, watches, span)) in declared.into_iter().enumerate() {
            let env: &Bindings = binding.as_slice();
            let mut expand = |clause: &Observes| match clause {
                Observes::All => Ok(None),
                Observes::Items(items) => {
                    self.evaluate(env, |eval| Ok(Some(eval.items(items, Eval::observation)?.concat())))
                }
            };
            let (observes, watches) = (expand(observes)?, expand(watches)?);
            let observes = observes.zip(watches.clone()).map(|(observed, watched)| [observed, watched].concat());
            let start = self.local(AgentId::new(index), process, env);
            self.agents.push(Agent { start, declared: (process, binding), observes, watches });
            if self.effort - effort_before > limits::EVALUATION_STEPS {
                return Err(too_much_work(ast, span));
            }
        }
        Ok(())
    }

    fn add_initial_condition(&mut self, ast: &Ast) -> Expanded<()> {
        let (mut conditions, mut first) = (Vec::new(), None);
        for declaration in &ast.declarations {
            let (condition, span) = match declaration {
                Declaration::InitSet(items, span) => (self.exactly(items)?, *span),
                Declaration::Init(formula) | Declaration::Law(formula) => {
                    (self.evaluate(&[], |eval| eval.propositional(*formula))?, ast.expr_span(*formula))
                }
                _ => continue,
            };
            if matches!(declaration, Declaration::Law(_)) {
                self.laws.push(condition);
            }
            conditions.push(condition);
            first.get_or_insert(span);
        }
        if first.is_none() {
            conditions.push(self.exactly(&[])?);
        }
        // A variable's digits can encode more values than it has. It is common knowledge that those do not occur.
        let vocabulary = self.vocabulary.clone();
        for variable in vocabulary.variables() {
            let in_range = variable.domain_law(&mut self.formulas);
            self.domain_laws.extend((in_range != FormulaId::TRUE).then_some(in_range));
            conditions.push(in_range);
        }
        self.initial = self.formulas.and(conditions);
        self.initial_span = first.unwrap_or_default();
        Ok(())
    }

    /// The formula that makes `items` true and all other propositions false.
    fn exactly(&mut self, items: &[Item]) -> Expanded<FormulaId> {
        let mut truth = vec![false; self.vocabulary.prop_count()];
        for prop in self.evaluate(&[], |eval| eval.items(items, Eval::proposition))? {
            truth[prop.index()] = true;
        }
        let props = self
            .vocabulary
            .variables()
            .filter(|variable| variable.family.values.is_none())
            .map(|variable| variable.props().start);
        let literals: Vec<_> = props.map(|prop| self.formulas.literal(PropId::new(prop), truth[prop])).collect();
        Ok(self.formulas.and(literals))
    }
}

impl Eval<'_> {
    fn propositional(&mut self, id: ExprId) -> Expanded<FormulaId> {
        let formula = self.formula(id)?;
        self.require_propositional(formula, id)
    }

    fn require_propositional(&self, formula: FormulaId, id: ExprId) -> Expanded<FormulaId> {
        if self.program.formulas.is_propositional(formula) {
            return Ok(formula);
        }
        let span = self.ast.expr_span(id);
        let error = self.ast.error(span, format!("`{}` speaks of knowledge or time", self.ast.quote(span)));
        Err(error.with_help("`observes`, `watches`, `init` and `law` take propositional formulas"))
    }

    fn observation(&mut self, id: ExprId) -> Expanded<Vec<FormulaId>> {
        let value = self.value(id)?;
        self.digits(value, self.ast.expr_span(id))?
            .iter()
            .map(|&formula| self.require_propositional(formula, id))
            .collect()
    }
}
