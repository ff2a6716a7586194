//! The symbol table: each declared name with its definition. Values, types and processes have separate namespaces.

use rustc_hash::{FxHashMap, FxHashSet};

use super::value::Value;
use super::{Expanded, Program};
use crate::language::syntax::ast::{Ast, Declaration, Domain, DomainPart, Expr, ExprId, Ident, Identity, Name, ProcId};
use crate::support::diagnostic::Diagnostic;

/// What a name in an expression stands for.
#[derive(Clone, Debug)]
pub enum Declared {
    Const(ExprId),
    Symbol,
    Family { arity: usize },
    Macro { parameters: Vec<Ident>, body: ExprId },
}

/// Each declared name with its definition.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    pub values: FxHashMap<Name, Declared>,
    pub types: FxHashMap<Name, Domain>,
    pub processes: FxHashMap<Name, (Vec<Ident>, ProcId)>,
}

fn duplicate(ast: &Ast, name: Ident) -> Diagnostic {
    ast.error(name.span, format!("`{}` is declared twice", &ast[name.name]))
}

fn declare<T>(table: &mut FxHashMap<Name, T>, ast: &Ast, name: Ident, declared: T) -> Expanded<()> {
    match table.insert(name.name, declared) {
        Some(_) => Err(duplicate(ast, name)),
        None => Ok(()),
    }
}

/// Fails if a name occurs twice.
pub fn require_distinct(ast: &Ast, names: impl IntoIterator<Item = Ident>) -> Expanded<()> {
    let mut seen = FxHashSet::default();
    let repeated = names.into_iter().find(|name| &ast[name.name] != "_" && !seen.insert(name.name));
    repeated.map_or(Ok(()), |name| Err(duplicate(ast, name)))
}

impl Symbols {
    /// Fails if a name is declared twice.
    pub fn collect(ast: &Ast) -> Expanded<Self> {
        let mut symbols = Self::default();
        let mut checks = Vec::new();
        for declaration in &ast.declarations {
            match declaration {
                Declaration::Const(name, value) => declare(&mut symbols.values, ast, *name, Declared::Const(*value))?,
                Declaration::Type(name, domain) => declare(&mut symbols.types, ast, *name, domain.clone())?,
                Declaration::Family { name, indices, .. } => {
                    declare(&mut symbols.values, ast, *name, Declared::Family { arity: indices.len() })?;
                }
                Declaration::Macro { name, parameters, body } => {
                    if &ast[name.name] == "count" && !parameters.is_empty() {
                        return Err(ast.error(name.span, "`count` is built in; give this formula another name"));
                    }
                    let declared = Declared::Macro { parameters: parameters.clone(), body: *body };
                    declare(&mut symbols.values, ast, *name, declared)?;
                }
                Declaration::Process { name, parameters, body } => {
                    declare(&mut symbols.processes, ast, *name, (parameters.clone(), *body))?;
                }
                Declaration::Check { name, .. } => checks.push(*name),
                _ => {}
            }
        }
        require_distinct(ast, checks)?;
        for declaration in &ast.declarations {
            symbols.declare_symbols(ast, declaration)?;
        }
        Ok(symbols)
    }

    /// Declares as symbols the names of agents, and the names in the braces of a domain, that nothing else declares.
    fn declare_symbols(&mut self, ast: &Ast, declaration: &Declaration) -> Expanded<()> {
        match declaration {
            Declaration::Agent { identity: Identity::One(identity), .. } => {
                if let Expr::Name(name) = ast[*identity] {
                    let declared = self.values.entry(name.name).or_insert(Declared::Symbol);
                    if !matches!(declared, Declared::Symbol | Declared::Const(_)) {
                        return Err(duplicate(ast, name));
                    }
                }
            }
            Declaration::Type(_, domain) | Declaration::Family { values: Some(domain), .. } => {
                for part in &domain.parts {
                    let DomainPart::Set(items) = part else { continue };
                    for item in items.iter().filter(|item| item.over.binders.is_empty()) {
                        if let Expr::Name(name) = ast[item.value] {
                            self.values.entry(name.name).or_insert(Declared::Symbol);
                        }
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Program {
    /// The name and the value of each constant.
    pub fn constants(&self) -> Vec<(String, i64)> {
        let constant = |declaration: &Declaration| {
            let Declaration::Const(name, _) = declaration else { return None };
            let &Value::Int(value) = self.applied.get(&(name.name, Box::default()))? else { return None };
            Some((self.ast[name.name].to_owned(), value))
        };
        self.ast.declarations.iter().filter_map(constant).collect()
    }
}
