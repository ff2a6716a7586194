//! Reads the file of `--order`.

use std::sync::Arc;

use crate::language::model::PropId;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{OrderedMap, OrderedSet, ids};
use crate::support::source::{Source, Span};

/// The propositions that `source` lists, by their `names` in `model`. It has one a line. Spaces and comments do not count.
pub fn read(source: &Arc<Source>, model: &str, names: Vec<String>) -> Result<OrderedSet<PropId>, Diagnostic> {
    let mut known: OrderedMap<String, Vec<PropId>> = OrderedMap::default();
    for (name, prop) in names.into_iter().zip(ids(usize::MAX)) {
        // The name of a variable stands for all its digits.
        name.split_once('#')
            .into_iter()
            .for_each(|(variable, _)| known.entry(variable.to_owned()).or_default().push(prop));
        known.insert(name, vec![prop]);
    }
    let (mut listed, mut start) = (OrderedSet::default(), 0);
    for line in source.text.split('\n') {
        let written = line.split("//").next().unwrap_or_default().split("--").next().unwrap_or_default();
        let (name, span) = (written.replace([' ', '\t'], ""), Span::new(0, start..start + written.trim_end().len()));
        start += line.len() + 1;
        let error = |message| Diagnostic::error(message).at(source, span);
        match known.get(&name) {
            _ if name.is_empty() => {}
            Some(props) if props.iter().all(|&prop| listed.insert(prop)) => {}
            Some(_) => return Err(error(format!("`{name}` is listed twice"))),
            None => {
                return Err(error(format!("`{model}` has no proposition `{name}`"))
                    .suggesting(&name, known.keys().map(String::as_str)));
            }
        }
    }
    Ok(listed)
}
