//! Warnings. Each is certain: where the survey is incomplete, only the model's text is consulted.

use rustc_hash::FxHashSet;

use super::Program;
use super::flow::FlowAnalysis;
use super::pattern::{Actions, Label, Pattern, Role};
use super::process::{OfferId, Prefix, Recipient};
use crate::language::syntax::ast::{Action, Declaration, Knowledge, Name, Proc, ProcId, Temporal};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::OrderedMap;
use crate::support::source::Span;

/// The warnings about sends, in the order of the text.
pub fn sends(program: &mut Program, flow: &FlowAnalysis) -> Vec<Diagnostic> {
    let received = names_in_text(program, |action| match action {
        Action::Receive { channel, .. } => Some(channel.name.name),
        _ => None,
    });
    let mut sites: OrderedMap<ProcId, Vec<OfferId>> = OrderedMap::default();
    for &local in &flow.locals {
        for &offer in &program.menu(local).active {
            sites.entry(program[offer].site.term).or_default().push(offer);
        }
    }
    sites.sort_unstable_by_key(|&site, _| program.ast.proc_span(site));
    let warning = |(&site, offers): (&ProcId, &Vec<OfferId>)| {
        let message = offers.iter().find_map(|&offer| misaddressed(program, offer)).map(|message| (message, None));
        let (message, channel) = message.or_else(|| {
            let Prefix::Send { channel, to, .. } = program[offers[0]].prefix else { return None };
            let name = program.actions[channel].0;
            let unheard = flow.complete && offers.iter().all(|&offer| flow.listeners(program, offer).is_empty());
            let channel_text = program.action_text(channel);
            let cause = match to {
                _ if !received.contains(&name) => format!("no process receives on `{}`", &program.ast[name]),
                Recipient::Agent(agent) if unheard => {
                    format!("{} never receives on `{channel_text}`", program.agent_name(agent))
                }
                _ if unheard => format!("no other agent ever receives on `{channel_text}`"),
                _ => return None,
            };
            Some((
                format!("nothing can receive this send: {cause}"),
                Some(name).filter(|name| !received.contains(name)),
            ))
        })?;
        Some(warn(program, program.ast.proc_span(site), message, channel, &received))
    };
    sites.iter().filter_map(warning).collect()
}

fn misaddressed(program: &Program, offer: OfferId) -> Option<String> {
    let Prefix::Send { to: Recipient::Nobody(identity), .. } = program[offer].prefix else { return None };
    let (sender, recipient) = (program.agent_name(program[offer].agent), identity.text(&program.ast));
    Some(match program.agent_with(identity) {
        Some(_) => format!("here {sender} sends to itself, and such a send never fires"),
        None => format!("here {sender} sends to `{recipient}`, which is no agent, and such a send never fires"),
    })
}

/// The warnings about labels in formulas. One instance that is performed clears a place.
pub fn labels(program: &Program, flow: &FlowAnalysis) -> Vec<Diagnostic> {
    let written = names_in_text(program, |action| match action {
        Action::Internal(action) => Some(action.name.name),
        _ => None,
    });
    let mut performed = FxHashSet::default();
    for label in flow.fired.iter().map(|&offer| program[offer].label()) {
        if let Label::Action(agent, action) = label {
            let actions = Actions::Exactly(action);
            performed.extend([Some(agent), None].map(|agent| Pattern::Named { agent, role: Role::Act, actions }));
        }
    }
    let mut places: OrderedMap<Span, Vec<Pattern>> = OrderedMap::default();
    for (&pattern, &span) in &program.processes.patterns {
        places.entry(span).or_default().push(pattern);
    }
    let warning = |(&span, patterns): (&Span, &Vec<Pattern>)| {
        let Pattern::Named { actions: Actions::Exactly(action), .. } = patterns[0] else { return None };
        let name = program.actions[action].0;
        let unwritten = Some(name).filter(|name| !written.contains(name));
        let unperformed = flow.complete && !patterns.iter().any(|pattern| performed.contains(pattern));
        let message = format!("no agent performs `{}`", program.pattern_text(patterns[0]));
        (unwritten.is_some() || unperformed).then(|| warn(program, span, message, unwritten, &written))
    };
    places.iter().filter_map(warning).collect()
}

/// The warnings about declarations that a formula cannot mention, because it would read an operator.
pub fn shadowed(program: &Program) -> Vec<Diagnostic> {
    let ast = &program.ast;
    let warning = |declaration: &Declaration| {
        let (name, has_indices) = match declaration {
            Declaration::Macro { name, parameters, .. } if !parameters.is_empty() => (name, false),
            Declaration::Family { name, indices, .. } if !indices.is_empty() => (name, true),
            _ => return None,
        };
        let text = &ast[name.name];
        let is_operator = Temporal::SPELLINGS.iter().any(|spelling| spelling.0 == text)
            || has_indices && Knowledge::SPELLINGS.iter().any(|spelling| spelling.0 == text);
        let message = format!("where a formula starts, `{text}` is the operator and not this declaration");
        is_operator.then(|| ast.error(name.span, message).with_help("give it another name").into_warning())
    };
    ast.declarations.iter().filter_map(warning).collect()
}

/// The warning for a model that has nothing to verify.
pub fn no_check(program: &Program) -> Diagnostic {
    Diagnostic::error(format!("`{}` has no check", program.ast.sources[0].name))
        .with_help("state a property with `check name: formula;`")
        .into_warning()
}

fn names_in_text(program: &Program, name_of: impl Fn(&Action) -> Option<Name>) -> FxHashSet<Name> {
    let actions = program
        .ast
        .procs()
        .filter_map(|(_, proc)| if let Proc::Prefix(action, _) = proc { Some(action) } else { None });
    actions.filter_map(name_of).collect()
}

fn warn(program: &Program, span: Span, message: String, misspelt: Option<Name>, known: &FxHashSet<Name>) -> Diagnostic {
    let warning = program.ast.error(span, message).into_warning();
    match misspelt {
        Some(name) => warning.suggesting(&program.ast[name], known.iter().map(|&name| &program.ast[name])),
        None => warning,
    }
}
