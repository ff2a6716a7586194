//! The values of declared names: constants, macros, and the members of families.

use super::Eval;
use crate::language::model::formula::FormulaId;
use crate::language::model::origin::Operator;
use crate::language::model::symbols::Declared;
use crate::language::model::value::{NonRigid, Value};
use crate::language::model::vocabulary::Family;
use crate::language::model::{Expanded, PropId};
use crate::language::syntax::ast::{Expr, ExprId, Ident};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::Id;

impl Eval<'_> {
    /// The value of a declared name with its indices or arguments. It is computed once.
    pub fn global(&mut self, name: Ident, arguments: &[ExprId]) -> Expanded<Value> {
        let key = (name.name, self.values(arguments)?);
        if let Some(&value) = self.program.applied.get(&key) {
            return Ok(value);
        }
        let value = match &self.symbols.values[&name.name] {
            Declared::Symbol => Value::Symbol(name.name),
            Declared::Const(value) => Value::Int(self.in_frame([], |eval| eval.integer(*value))?),
            Declared::Family { .. } => {
                let vocabulary = self.program.vocabulary.clone();
                let family = vocabulary.family(name.name).ok_or_else(|| {
                    let text = &self.ast[name.name];
                    self.ast.error(name.span, format!("`{text}` depends on the world, so it cannot be used here"))
                })?;
                self.member(family, &key.1, arguments)?
            }
            Declared::Macro { parameters, body } => self.expand_macro(name, parameters, &key.1, *body)?,
        };
        self.program.applied.insert(key, value);
        Ok(value)
    }

    fn expand_macro(
        &mut self,
        name: Ident,
        parameters: &[Ident],
        arguments: &[Value],
        body: ExprId,
    ) -> Expanded<Value> {
        let (depth, outer) = (self.depth, self.expanding);
        if !matches!(self.ast[body], Expr::Name(_) | Expr::Apply(..)) {
            self.depth = depth.saturating_sub(1);
        }
        self.expanding = if parameters.is_empty() { outer } else { Some(name.name) };
        let bindings = parameters.iter().map(|parameter| parameter.name).zip(arguments.iter().copied());
        let value = self.in_frame(bindings, |eval| eval.value(body));
        (self.depth, self.expanding) = (depth, outer);
        Ok(if parameters.is_empty() { value? } else { self.noted(value?, Operator::Macro(name.name), arguments) })
    }

    /// A proposition or a variable; with indices that depend on the world, a choice among several.
    fn member(&mut self, family: &Family, indices: &[Value], written: &[ExprId]) -> Expanded<Value> {
        let Some(position) = indices.iter().position(|index| matches!(index, Value::NonRigid(_))) else {
            let first = self.first_prop(family, indices, written)?;
            return Ok(match family.values {
                None => Value::Formula(self.program.formulas.literal(first, true)),
                Some(_) => Value::NonRigid(self.program.non_rigid.intern(NonRigid::Variable(first))),
            });
        };
        let (open, span) = (indices[position], self.ast.expr_span(written[position]));
        let mut choices = Vec::new();
        for (value, when) in self.index_cases(family, position, open, written[position])? {
            let fixed: Vec<_> = indices.iter().map(|&index| if index == open { value } else { index }).collect();
            choices.push((when, self.deeper(span, |eval| eval.member(family, &fixed, written))?));
        }
        let chosen = self.choose(&choices, span)?;
        let lookup = [self.digits(open, span)?, self.digits(chosen, span)?];
        self.program.lookups.push(lookup);
        Ok(self.noted(chosen, Operator::Lookup(family.name), indices))
    }

    /// The first proposition of the member at fixed `indices`.
    pub(super) fn first_prop(&self, family: &Family, indices: &[Value], written: &[ExprId]) -> Expanded<PropId> {
        match family.member(indices) {
            Ok(member) => Ok(PropId::new(member.props().start)),
            Err(position) => Err(self.bad_index(family, position, indices[position], written[position])),
        }
    }

    /// The cases of a non-rigid `index`. It is an error if some world puts it out of range.
    pub(super) fn index_cases(
        &mut self,
        family: &Family,
        position: usize,
        index: Value,
        written: ExprId,
    ) -> Expanded<Vec<(Value, FormulaId)>> {
        let cases = self.cases(index, self.ast.expr_span(written))?;
        let (inside, outside): (Vec<_>, Vec<_>) =
            cases.iter().partition(|&&(value, _)| family.indices[position].position(value).is_some());
        match outside.into_iter().find(|&(_, when)| self.may_hold(when)) {
            None => Ok(inside),
            Some((value, _)) => {
                let quoted = self.ast.quote(self.ast.expr_span(written));
                let help = format!(
                    "`{quoted}` must be in range in every world, whatever else the formula says; `min` and `max` can keep it so"
                );
                Err(self.bad_index(family, position, value, written).with_help(help))
            }
        }
    }

    fn bad_index(&self, family: &Family, position: usize, index: Value, written: ExprId) -> Diagnostic {
        if !index.is_plain() {
            return self.wrong_kind(written, "an integer or a symbol", index);
        }
        let (name, domain) = (&self.ast[family.name], family.indices[position].text(self.ast));
        let message = format!("the index {} of `{name}` is out of range: it must be in {domain}", index.text(self.ast));
        self.ast.error(self.ast.expr_span(written), message)
    }
}
