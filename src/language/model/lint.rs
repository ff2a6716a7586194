//! Warnings about likely mistakes in a model. None is a guess: where the flow analysis is incomplete, only the model's
//! text is consulted.

use rustc_hash::FxHashSet;

use super::Program;
use super::flow::FlowAnalysis;
use super::pattern::{Actions, Pattern, Role};
use super::process::{OfferId, Prefix, Recipient};
use super::symbols::Declared;
use super::value::Value;
use crate::language::syntax::ast::{Action, Ast, Declaration, Ident, Knowledge, Name, Proc, ProcId, Temporal};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedMap};
use crate::support::source::Span;

/// Whether `flow` covers all behaviour, so that a step which it lacks cannot happen.
fn is_exhaustive(flow: &FlowAnalysis) -> bool {
    flow.complete && !flow.has_faults
}

/// The warnings about sends, in the order of the text.
pub fn sends(program: &mut Program, flow: &FlowAnalysis) -> Vec<Diagnostic> {
    let received = names_in_text(&program.ast, Role::Receive);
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
            let unheard = is_exhaustive(flow) && offers.iter().all(|&offer| flow.listeners(program, offer).is_empty());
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

/// The patterns with a name that some step may match.
fn matched_patterns(program: &Program, flow: &FlowAnalysis) -> FxHashSet<Pattern> {
    let started = flow.fired.iter().filter_map(|&offer| match program[offer].prefix {
        Prefix::Act(action) => Some((Role::Act, action, program[offer].agent)),
        Prefix::Send { channel, .. } => Some((Role::Send, channel, program[offer].agent)),
        _ => None,
    });
    let mut matched = FxHashSet::default();
    for (role, action, agent) in started.chain(flow.listening().map(|(channel, agent)| (Role::Receive, channel, agent)))
    {
        for actions in [Actions::Exactly(action), Actions::AnyIndices(program.actions[action].0)] {
            matched.extend([Some(agent), None].map(|agent| Pattern::Named { agent, role, actions }));
        }
    }
    matched
}

/// The warnings about patterns that match no step. A pattern with several instances gets one only if none can match.
pub fn labels(program: &Program, flow: &FlowAnalysis) -> Vec<Diagnostic> {
    let mut places: OrderedMap<Span, Vec<Pattern>> = OrderedMap::default();
    for (&pattern, &span) in &program.processes.patterns {
        places.entry(span).or_default().push(pattern);
    }
    let matched = matched_patterns(program, flow);
    let written = [Role::Act, Role::Send, Role::Receive].map(|role| names_in_text(&program.ast, role));
    let warning = |(&span, patterns): (&Span, &Vec<Pattern>)| {
        let Pattern::Named { role, actions, .. } = patterns[0] else { return None };
        let name = match actions {
            Actions::Exactly(action) => program.actions[action].0,
            Actions::AnyIndices(name) => name,
        };
        let written = &written[role as usize];
        let unwritten = Some(name).filter(|name| !written.contains(name));
        let unmatched = is_exhaustive(flow) && !patterns.iter().any(|pattern| matched.contains(pattern));
        let start = if role == Role::Act { "no agent performs" } else { "no message matches" };
        let message = format!("{start} `{}`", program.pattern_text(patterns[0]));
        (unwritten.is_some() || unmatched).then(|| warn(program, span, message, unwritten, written))
    };
    places.iter().filter_map(warning).collect()
}

/// The warnings that the text alone gives rise to.
pub fn text(program: &Program) -> Vec<Diagnostic> {
    let ast = &program.ast;
    let mut warnings = shadowed(program);
    let mut prefixes: Vec<_> = ast.procs().collect();
    prefixes.sort_unstable_by_key(|&(id, _)| ast.proc_span(id));
    for (_, proc) in prefixes {
        match proc {
            Proc::Prefix(Action::Internal(action), _) if action.indices.is_empty() => {
                warnings.extend(process_as_action(program, action.name));
            }
            Proc::Prefix(Action::Receive { sender, message, .. }, next) => {
                warnings.extend(sender.iter().chain(message).filter_map(|&variable| hiding(program, variable, *next)));
            }
            _ => {}
        }
    }
    warnings.extend(ast.ended_ifs.iter().map(|&plus| {
        ast.error(plus, "this `+` ends the `if` before it, so what follows is offered whatever the condition is")
            .with_help("say which is meant with brackets: `(if … P) + Q`, or `if … (P + Q)`")
            .into_warning()
    }));
    warnings
}

fn process_as_action(program: &Program, action: Ident) -> Option<Diagnostic> {
    program.symbols.processes.contains_key(&action.name).then(|| {
        let name = &program.ast[action.name];
        let message = format!("here `{name}` is an action, although there is also a process `{name}`");
        let help = format!("`.` does not run processes in sequence; let `{name}` end in a call of what comes next");
        program.ast.error(action.span, message).with_help(help).into_warning()
    })
}

/// The warning for a receive's variable that looks like a value to match. `next` follows the receive.
fn hiding(program: &Program, variable: Ident, next: ProcId) -> Option<Diagnostic> {
    let is_unused = !program.terms.free_variables[next.index()].contains(&variable.name);
    let hidden = match program.symbols.values.get(&variable.name) {
        Some(Declared::Symbol) if program.agent_with(Value::Symbol(variable.name)).is_some() => "agent",
        Some(Declared::Symbol) => "symbol",
        Some(Declared::Const(_)) => "constant",
        Some(Declared::Family { arity: 0 }) => "proposition or variable",
        Some(Declared::Macro { parameters, .. }) if parameters.is_empty() => "formula",
        _ if is_unused && program.terms.rebound_senders.contains(&variable.span) => "outer variable",
        _ => return None,
    };
    let name = &program.ast[variable.name];
    let message = format!("this receive binds a new variable `{name}`, which hides the {hidden} `{name}`");
    let help = "a receive takes any message from any sender; to choose, give the channel an index, or test with `if`";
    Some(program.ast.error(variable.span, message).with_help(help).into_warning())
}

/// The warnings about declarations that a formula cannot mention, because it would read an operator.
fn shadowed(program: &Program) -> Vec<Diagnostic> {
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

/// The actions or channels that some process writes in this role.
fn names_in_text(ast: &Ast, role: Role) -> FxHashSet<Name> {
    let named = ast.procs().filter_map(|(_, proc)| match (proc, role) {
        (Proc::Prefix(Action::Internal(named), _), Role::Act)
        | (Proc::Prefix(Action::Send { channel: named, .. }, _), Role::Send)
        | (Proc::Prefix(Action::Receive { channel: named, .. }, _), Role::Receive) => Some(named.name.name),
        _ => None,
    });
    named.collect()
}

fn warn(program: &Program, span: Span, message: String, misspelt: Option<Name>, known: &FxHashSet<Name>) -> Diagnostic {
    let warning = program.ast.error(span, message).into_warning();
    match misspelt {
        Some(name) => warning.suggesting(&program.ast[name], known.iter().map(|&name| &program.ast[name])),
        None => warning,
    }
}
