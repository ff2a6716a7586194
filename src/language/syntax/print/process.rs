//! Process terms as text, whole or cut short.

use super::{Printer, applied};
use crate::language::syntax::ast::{Action, Assignment, Proc, ProcId};

impl Printer<'_> {
    /// At least the first `length` characters of a process, however long it is.
    pub fn proc_start(&mut self, id: ProcId, length: usize) -> String {
        self.actions_left = length / 4 + 1;
        self.proc(id)
    }

    pub(super) fn proc(&mut self, id: ProcId) -> String {
        match &self.ast[id] {
            Proc::Choice(branches) => {
                let branches = branches.iter().map(|&branch| match self.ends_open(branch) {
                    true => format!("({})", self.term(branch)),
                    false => self.term(branch),
                });
                branches.collect::<Vec<_>>().join(" + ")
            }
            _ => self.term(id),
        }
    }

    /// Whether the term ends in an `if` or a `sum`, which a `+` after it might seem to continue.
    fn ends_open(&self, mut id: ProcId) -> bool {
        while let Proc::Prefix(_, next) = self.ast[id] {
            id = next;
        }
        matches!(self.ast[id], Proc::If { .. } | Proc::Sum(..))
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
            Action::Set(assignments) => {
                let is_short = matches!(&assignments[..], [only] if only.item.over.binders.is_empty() && only.item.over.condition.is_none());
                let sign = if is_short { "," } else { " :=" };
                let assignments = assignments.iter().map(|Assignment { target, item }| {
                    self.generated(&item.over, |printer| {
                        format!("{}{sign} {}", printer.expr(*target).text, printer.expr(item.value).text)
                    })
                });
                format!("set({})", assignments.collect::<Vec<_>>().join(", "))
            }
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
