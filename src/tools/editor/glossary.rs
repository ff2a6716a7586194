//! The keywords and operators of the language, each with its form and its meaning in a sentence.

use crate::language::syntax::token::TokenKind;
use Place::{Agent, Check, Declaration, Formula, Process, Time};

/// Where a word can stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Declaration,
    Agent,
    Check,
    Process,
    Formula,
    /// In a formula that is no part of a process.
    Time,
}

pub struct GlossaryEntry {
    pub place: Place,
    /// The usual one first.
    pub spellings: &'static [&'static str],
    pub form: &'static str,
    /// In Markdown.
    pub meaning: &'static str,
    /// For a sign that has several meanings, the kind of token that has this one.
    kind: Option<TokenKind>,
}

const fn entry(
    place: Place,
    spellings: &'static [&'static str],
    form: &'static str,
    meaning: &'static str,
) -> GlossaryEntry {
    GlossaryEntry { place, spellings, form, meaning, kind: None }
}

impl GlossaryEntry {
    const fn only_as(self, kind: TokenKind) -> Self {
        Self { kind: Some(kind), ..self }
    }
}

/// The entry for `spelling`. Where the text does not parse, the `kind` of its token is not known.
pub fn find(spelling: &str, kind: Option<TokenKind>) -> Option<&'static GlossaryEntry> {
    GLOSSARY.iter().find(|entry| entry.spellings.contains(&spelling) && (entry.kind.is_none() || entry.kind == kind))
}

#[rustfmt::skip]
pub static GLOSSARY: &[GlossaryEntry] = &[
    entry(Declaration, &["const"], "const N = e;", "An integer. `-D N=5` overrides it."),
    entry(Declaration, &["type"], "type T = D;", "A name for a domain. In its braces a new name declares a symbol."),
    entry(Declaration, &["prop"], "prop p, q[D];", "Propositions: each is true or false in a world."),
    entry(Declaration, &["var"], "var x, y[D] in D;", "Variables: each has one value of the last domain in a world."),
    entry(Declaration, &["formula"], "formula f(x) = φ;", "A macro for a formula, a number or a symbol."),
    entry(Declaration, &["process"], "process P(x) = …;", "A process, which agents and other processes can call."),
    entry(Declaration, &["agent"], "agent Ann = P observes ITEMS;", "An agent. `agent j in D` declares one for each value of D."),
    entry(Declaration, &["init"], "init ψ;", "Every valuation that satisfies ψ is initial. `init {p, q}` makes just these propositions true."),
    entry(Declaration, &["law"], "law ψ;", "ψ holds at the start, and every agent observes it."),
    entry(Declaration, &["fair"], "fair π;", "Rules out the infinite runs on which a π-step stays possible for ever, yet only finitely many are taken."),
    entry(Declaration, &["knowledge"], "knowledge by state;", "The reading of knowledge for the checks that name none."),
    entry(Declaration, &["check"], "check name: φ;", "A property. It is true if it holds in every initial state."),
    entry(Agent, &["observes"], "observes ITEMS", "At the start the agent can tell worlds apart that differ in one of these."),
    entry(Agent, &["watches"], "watches ITEMS", "The agent observes these at the start, and again after every `set`."),
    entry(Check, &["expect"], "expect false", "The verdict that the check should have. Without it, that is `true`."),
    entry(Check, &["within"], "within n of π", "The goal comes after at most n steps that match π."),
    entry(Check, &["least"], "within least of π", "Some bound works, and the report gives the least one."),
    entry(Check, &["of"], "within n of π", "The steps that count toward the bound."),
    entry(Check, &["by"], "by told", "How the knowledge operators of the check are read: `told`, `state` or `recall`."),
    entry(Check, &["told"], "by told", "An agent knows what follows by logic from what it observed and was told."),
    entry(Check, &["state"], "by state", "An agent knows the protocol, and judges by its local state and what it sees now."),
    entry(Check, &["recall"], "by recall", "An agent knows the protocol, and remembers all that it has seen and done."),
    entry(Check, &["strong"], "fair strong π;", "Rules out the runs on which a π-step is possible infinitely often, yet only finitely many are taken."),
    entry(Check, &["<<", "⟨⟨", "⟪"], "<<ITEMS>> F φ", "The group has one strategy that works from all initial states, whatever the others do."),
    entry(Process, &["tau", "τ"], "tau . T", "A silent step. As a pattern it matches assignments and messages too."),
    entry(Process, &["set"], "set(x := e) . T", "Assigns. The actor must know the value; the others forget x, unless they watch it."),
    entry(Process, &["sum", "Σ", "∑"], "sum x in D: T", "A choice with one branch for each value of D. In a formula, `sum(ITEMS)` adds integers."),
    entry(Process, &["if", "then", "else"], "if ψ then T else T", "In a process, the first branch when the agent knows ψ. In a formula, the first when ψ is true."),
    entry(Process, &["+"], "P + Q", "Choice: the agent may do a step of either. It binds loosest, and ends an `if` or a `sum`.").only_as(TokenKind::Choice),
    entry(Process, &["."], "action . T", "The agent does the action, and goes on as T.").only_as(TokenKind::Sequence),
    entry(Process, &["!"], "channel!(j, ψ)", "Sends ψ to j, which takes a sender who knows it. As a pattern, a message on the channel.").only_as(TokenKind::Mark),
    entry(Process, &["?"], "channel?(y, f)", "Receives: y becomes the sender and f the message. As a pattern, a message that is taken."),
    entry(Formula, &["all"], "all", "As an addressee, everyone who listens. After `observes` or `watches`, every proposition."),
    entry(Formula, &["K"], "K[i] ψ", "i knows ψ: it holds in every world that i cannot tell from this one."),
    entry(Formula, &["Kw"], "Kw[i] ψ", "i knows whether ψ. Of a number or a symbol, i knows its value."),
    entry(Formula, &["EK"], "EK[ITEMS] ψ", "Everybody in the group knows ψ."),
    entry(Formula, &["DK"], "DK[ITEMS] ψ", "Distributed knowledge: the group would know ψ if it pooled what it knows."),
    entry(Formula, &["CK"], "CK[ITEMS] ψ", "Common knowledge: everybody knows ψ, everybody knows that, and so on."),
    entry(Formula, &["forall", "∀"], "forall x in D: φ", "φ holds for every value. It reaches as far right as it can."),
    entry(Formula, &["exists", "∃"], "exists x in D: φ", "φ holds for some value. It reaches as far right as it can."),
    entry(Formula, &["count"], "count(ITEMS)", "The number of items that are true."),
    entry(Formula, &["min"], "min(ITEMS)", "The least of the integers."),
    entry(Formula, &["max"], "max(ITEMS)", "The greatest of the integers."),
    entry(Formula, &["for"], "e for x in D", "One item for each value of D."),
    entry(Formula, &["in", "∈"], "x in D", "x ranges over the domain D."),
    entry(Formula, &["where"], "where cond", "Keeps only the values for which the condition holds."),
    entry(Formula, &["if"], "if c then a else b", "a if c is true, and b if not."),
    entry(Formula, &["then"], "if c then a else b", "a if c is true, and b if not."),
    entry(Formula, &["else"], "if c then a else b", "a if c is true, and b if not."),
    entry(Formula, &["true", "⊤"], "true", "Holds in every state."),
    entry(Formula, &["false", "⊥"], "false", "Holds in no state."),
    entry(Formula, &["!", "~", "¬", "not"], "!φ", "Not. It binds tighter than `&`, and looser than a comparison."),
    entry(Formula, &["&", "&&", "∧", "and"], "φ & ψ", "And."),
    entry(Formula, &["|", "||", "∨", "or"], "φ | ψ", "Or. Between domains, their union."),
    entry(Formula, &["^", "xor"], "φ ^ ψ", "Exclusive or."),
    entry(Formula, &["->", "→"], "φ -> ψ", "Implies. It groups to the right."),
    entry(Formula, &["<->", "↔"], "φ <-> ψ", "If and only if."),
    entry(Formula, &["=="], "a == b", "Equal, for integers and symbols."),
    entry(Formula, &["!=", "≠"], "a != b", "Not equal, for integers and symbols."),
    entry(Formula, &["/"], "a / b", "Euclidean division, whose remainder is never negative."),
    entry(Formula, &["%", "mod"], "a % b", "The remainder, which is never negative."),
    entry(Formula, &[".."], "lo..hi", "The integers from lo to hi, both included."),
    entry(Time, &["<", "⟨"], "<π> φ", "Some step that matches π leads to φ.").only_as(TokenKind::OpenModality),
    entry(Time, &["["], "[π] φ", "Every step that matches π leads to φ.").only_as(TokenKind::OpenModality),
    entry(Time, &["_"], "_", "As a pattern, any step; `j._` is any step that j takes part in. In a receive, it discards."),
    entry(Time, &["[*]"], "b[*]", "The action or the channel with any indices, or none."),
    entry(Time, &["EX"], "EX φ", "Some step leads to φ."),
    entry(Time, &["AX"], "AX φ", "Every step leads to φ. That holds in a deadlock."),
    entry(Time, &["EF"], "EF φ", "Some run reaches φ."),
    entry(Time, &["AF"], "AF φ", "Every fair run reaches φ, also those that end in a deadlock."),
    entry(Time, &["EG"], "EG φ", "Some fair run keeps φ for ever, or until a deadlock."),
    entry(Time, &["AG"], "AG φ", "φ holds in every reachable state."),
    entry(Time, &["F"], "F φ", "**Some** run reaches φ. Inside `A(…)` or `E(…)`, and after a coalition: this run does."),
    entry(Time, &["G"], "G φ", "**Some infinite** fair run keeps φ. Inside `A(…)` or `E(…)`, and after a coalition: this run does."),
    entry(Time, &["A"], "A(θ)", "θ holds on every fair run. `A[φ U ψ]`: every fair run keeps φ until it reaches ψ."),
    entry(Time, &["E"], "E(θ)", "θ holds on some fair run. `E[φ U ψ]`: some run keeps φ until it reaches ψ."),
    entry(Time, &["U"], "φ U ψ", "Until: the run reaches ψ, and φ holds before that."),
    entry(Time, &["X"], "X θ", "θ holds from the run's next state on. A deadlock repeats for ever."),
    entry(Time, &["does"], "does[π]", "The run's next step matches π."),
    entry(Time, &["deadlock"], "deadlock", "No step is possible."),
];

#[cfg(test)]
mod tests {
    #[test]
    fn every_keyword_of_the_grammar_has_an_entry() {
        let rules = include_str!("../../../grammar.pest").lines().filter_map(|line| line.strip_prefix("kw_"));
        let keywords: Vec<_> = rules.filter_map(|rule| rule.split(' ').next()).collect();
        let missing: Vec<_> = keywords.iter().filter(|keyword| super::find(keyword, None).is_none()).collect();
        assert!(keywords.len() > 20 && missing.is_empty(), "{missing:?}");
    }
}
