//! Says why checks have no verdict: what grew in each engine, and what the user can try.

use crate::engine::growth::{Growth, Ranking};
use crate::resources::budget::Stop;
use crate::support::intern::OrderedMap;
use crate::support::words::{counted, shortened};

/// With fewer BDD nodes than this, their size is not what makes a check slow.
const MANY_BDD_NODES: usize = 200_000;

/// What is known of the work on the open checks.
#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    /// The sizes of each engine. One that is still setting up has none.
    pub growth: OrderedMap<&'static str, Option<Growth>>,
    /// The model's constants.
    pub constants: Vec<String>,
    /// Whether the user has ruled an engine out.
    pub is_engine_forced: bool,
    /// What ended the work, once something has.
    pub stop: Option<Stop>,
}

impl Diagnosis {
    /// A sentence for each engine, and one of advice. None if no engine has started.
    pub fn sentences(&self) -> Vec<String> {
        let sizes = self.growth.iter().map(|(engine, growth)| match growth {
            Some(growth) => format!("the {engine} engine has grown to {}", sizes(growth).join("; ")),
            None => format!("the {engine} engine has not finished encoding the model"),
        });
        sizes.chain((!self.growth.is_empty()).then(|| format!("try {}", self.advice().join("; ")))).collect()
    }

    fn advice(&self) -> Vec<String> {
        let smaller = match self.constants.as_slice() {
            [] => "a smaller model".to_owned(),
            names => format!("smaller constants with `-D` ({})", shortened(&names.join(", "), 60)),
        };
        let mut advice = vec![smaller, "a weaker claim, or one conjunct at a time".to_owned()];
        if self.growth.values().any(|growth| growth.as_ref().is_none_or(has_large_bdds)) {
            advice.push("an `--order` that keeps related variables together".to_owned());
        }
        advice.extend(self.is_engine_forced.then(|| "`--engine auto`".to_owned()));
        match self.stop {
            Some(Stop::Timeout) => advice.push("a longer `--timeout`".to_owned()),
            Some(Stop::Memory) => advice.push("a larger `--max-memory`".to_owned()),
            _ => {}
        }
        advice
    }
}

fn has_large_bdds(growth: &Growth) -> bool {
    growth.bdd_nodes >= MANY_BDD_NODES
}

/// Such as `lead 12 for Anne, 7 for Bill`, or nothing for an empty `ranking`.
fn ranked(lead: &str, ranking: &Ranking, link: &str) -> Option<String> {
    let entries: Vec<_> = ranking.iter().map(|(name, count)| format!("{count}{link} {name}")).collect();
    (!entries.is_empty()).then(|| format!("{lead}{}", entries.join(", ")))
}

/// `count` of `noun`, and in brackets the `details` that there are.
fn detailed(count: usize, noun: &str, details: impl IntoIterator<Item = Option<String>>) -> String {
    match details.into_iter().flatten().collect::<Vec<_>>().as_slice() {
        [] => counted(count, noun),
        details => format!("{} ({})", counted(count, noun), details.join("; ")),
    }
}

fn sizes(growth: &Growth) -> Vec<String> {
    let Growth { situations, relations, terms, state_sets, bits, bit_owners, bdd_nodes, widest } = growth;
    let variety = [
        ranked("states of knowledge: at least ", relations, " for"),
        ranked("process terms: at least ", terms, " for"),
    ];
    let sizes = [
        (*situations > 0).then(|| detailed(*situations, "situation", variety)),
        (*state_sets > 0).then(|| counted(state_sets, "state set")),
        (*bits > 0).then(|| detailed(*bits, "knowledge bit", [ranked("", bit_owners, " for")])),
        Some(detailed(*bdd_nodes, "BDD node", [ranked("", widest, "% on").filter(|_| has_large_bdds(growth))])),
    ];
    sizes.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_advice_fits_what_grew_and_the_limit() {
        let ranking = |name: &str, count| vec![(name.to_owned(), count)];
        let few = Growth { situations: 900, relations: ranking("Anne", 40), bdd_nodes: 7, ..Growth::default() };
        let mut diagnosis =
            Diagnosis { constants: vec!["N".to_owned()], stop: Some(Stop::Timeout), ..Diagnosis::default() };
        assert!(diagnosis.sentences().is_empty());
        diagnosis.growth.insert("lazy", Some(Growth { widest: ranking("`p`", 100), ..few }));
        assert_eq!(
            diagnosis.sentences(),
            [
                "the lazy engine has grown to 900 situations (states of knowledge: at least 40 for Anne); 7 BDD nodes",
                "try smaller constants with `-D` (N); a weaker claim, or one conjunct at a time; a longer `--timeout`"
            ]
        );
        let large = Growth { bdd_nodes: 3_000_000, widest: ranking("`p`", 80), ..Growth::default() };
        diagnosis.growth.insert("global", Some(large));
        diagnosis.stop = Some(Stop::Memory);
        let sentences = diagnosis.sentences();
        assert_eq!(sentences[1], "the global engine has grown to 3000000 BDD nodes (80% on `p`)");
        assert!(sentences[2].ends_with("an `--order` that keeps related variables together; a larger `--max-memory`"));
    }
}
