//! Rejects definitions that lead back to themselves, by a depth-first search.
//!
//! A macro with parameters may be recursive, and so may a process after an action. Whether those
//! end is found when they are expanded.

use rustc_hash::FxHashMap;

use crate::language::model::Expanded;
use crate::language::syntax::ast::{Ast, Ident, Name};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::OrderedMap;

/// A definition that must not lead back to itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Definition {
    Value(Name),
    Type(Name),
    Process(Name),
}

/// The error for a process that calls itself before it acts.
pub fn unguarded(ast: &Ast, call: Ident) -> Diagnostic {
    let name = &ast[call.name];
    ast.error(call.span, format!("unguarded recursion: `{name}` unfolds to itself with no action between"))
        .with_help(format!("put an action before the call, as in `tau . {name}`"))
}

/// `needs` says for each definition which others it needs before it means anything.
pub fn reject_cycles(ast: &Ast, needs: &OrderedMap<Definition, Vec<(Definition, Ident)>>) -> Expanded<()> {
    let mut finished: FxHashMap<Definition, bool> = FxHashMap::default();
    for (&root, needed) in needs {
        if finished.contains_key(&root) {
            continue;
        }
        finished.insert(root, false);
        let mut path = vec![(root, needed.iter())];
        while let Some((current, rest)) = path.last_mut() {
            let Some(&(next, name)) = rest.next() else {
                finished.insert(*current, true);
                path.pop();
                continue;
            };
            match (finished.get(&next), next) {
                (Some(true), _) => {}
                (Some(false), Definition::Process(_)) => return Err(unguarded(ast, name)),
                (Some(false), _) => {
                    let message = format!("`{}` is defined in terms of itself", &ast[name.name]);
                    return Err(ast
                        .error(name.span, message)
                        .with_help("only processes and formulas with parameters may be recursive"));
                }
                (None, _) => {
                    finished.insert(next, false);
                    path.push((next, needs.get(&next).map_or(&[][..], Vec::as_slice).iter()));
                }
            }
        }
    }
    Ok(())
}
