//! `kltsym query`: counts and lists the initial valuations where a formula holds.

use anyhow::Result;
use serde::Serialize;

use super::arguments::ModelArguments;
use super::output;
use super::status::Status;
use super::verify::Solving;
use crate::report::{SOME_RUN, text};
use crate::resources::budget::Stop;
use crate::semantics::listing::Listing;
use crate::service::Options;
use crate::support::words::counted;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// A formula in the model's syntax; it may speak of knowledge and of time
    #[arg(allow_hyphen_values = true)]
    formula: String,
    #[command(flatten)]
    solving: Solving,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Serialize)]
struct QueryJson<'a> {
    formula: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<&'a str>,
    #[serde(flatten)]
    listing: &'a Listing,
}

pub fn run(Arguments { model, formula, solving, json }: Arguments) -> Result<Status> {
    let mut monitor = solving.limits.monitor();
    let options = Options { formulas: vec![formula], lists_states: true, ..Options::default() };
    let report = solving.prepare(&model, options, &mut monitor)?.run(&mut monitor, &mut |_, _| {})?;
    let check = &report.checks[0];
    report.diagnosis.sentences().iter().for_each(|sentence| output::remark(&format!("note: {sentence}")));
    let listing = check.listing.as_ref().ok_or_else(|| Stop::Limit(check.reason.clone().unwrap_or_default()))?;
    if json {
        let reading = check.knowledge.map(|knowledge| knowledge.chosen.unwrap_or_default().name());
        output::print_json(&QueryJson { formula: &check.name, reading, listing })?;
    } else {
        let qualifiers: String = text::qualifiers(check).map(|qualifier| format!(", {qualifier}")).collect();
        let note = if report.uses_f_or_g { format!("note: {SOME_RUN}\n") } else { String::new() };
        output::print(&format!(
            "{}{qualifiers}\n{}{note}",
            counted(&listing.count, "initial valuation"),
            text::listing(listing, "  ")
        ))?;
    }
    Ok(Status::AsExpected)
}
