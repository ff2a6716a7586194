//! The simulator's commands.

use std::path::Path;

use super::{Simulator, refusal};
use crate::report::trace_text;
use crate::resources::budget::Outcome;
use crate::support::diagnostic::Diagnostic;

/// Each with its arguments and what it does.
const COMMANDS: [(&str, &str, &str); 18] = [
    ("steps", "", "list the possible steps"),
    ("take", "N", "take step N of that list; N alone does too"),
    ("random", "[COUNT]", "take random steps"),
    ("seed", "N", "start the random choices anew from this seed"),
    ("undo", "[COUNT]", "take steps back"),
    ("reset", "", "take all steps back"),
    ("start", "FORMULA", "start anew in an initial state where the formula holds"),
    ("state", "", "show the valuation and each agent's process"),
    ("eval", "FORMULA", "say whether the formula holds here"),
    ("knows", "[AGENT]", "show what is known, and how many worlds seem possible"),
    ("knowledge", "[READING]", "read knowledge by told, state or recall from now on"),
    ("play", "[CHECK]", "play against the strategy of a check; `play off` ends the game"),
    ("why", "[AGENT]", "explain why sends and other steps are blocked"),
    ("trace", "", "show the run so far"),
    ("save", "FILE", "save the run"),
    ("load", "FILE [CHECK]", "replay a saved run, or a trace from `verify --json`"),
    ("help", "", "show this list"),
    ("quit", "", "leave"),
];

/// Whether `line` ends the simulation.
pub fn is_quit(line: &str) -> bool {
    matches!(line.trim(), "quit" | "exit" | "q")
}

fn number<T: std::str::FromStr>(text: &str, default: Option<T>) -> Outcome<T> {
    default
        .filter(|_| text.is_empty())
        .or_else(|| text.parse().ok())
        .ok_or_else(|| refusal(format!("expected a number, but found `{text}`")))
}

impl Simulator {
    /// Runs one line, and adds what it has to say to `output`.
    pub fn execute(&mut self, line: &str, output: &mut String) -> Outcome<()> {
        let line = line.trim();
        let (word, rest) = line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()));
        if let Some((_, arguments, _)) = COMMANDS.iter().find(|command| command.0 == word)
            && if rest.is_empty() { arguments.starts_with(char::is_alphabetic) } else { arguments.is_empty() }
        {
            return Err(refusal(format!("write it as `{}`", format!("{word} {arguments}").trim())));
        }
        *output += &match word {
            _ if line.is_empty() || line.starts_with('#') || line.starts_with("//") => String::new(),
            _ if line.bytes().all(|byte| byte.is_ascii_digit()) => self.take(number(line, None)?)? + &self.respond()?,
            "steps" | "list" | "ls" => self.list()?,
            "take" | "step" => self.take(number(rest, None)?)? + &self.respond()?,
            "random" => return self.take_random(number(rest, Some(1))?, output),
            "seed" => {
                self.random.seed(number(rest, None)?);
                String::new()
            }
            "undo" | "back" => self.undo(number(rest, Some(1))?)?,
            "reset" => self.undo(self.run.path.steps.len())?,
            "start" => self.start(rest)? + &self.respond()?,
            "knowledge" => self.choose_reading(rest)?,
            "play" => self.play(rest)?,
            "state" => self.state(),
            "eval" => self.evaluate(rest)?,
            "knows" => self.knows(rest)?,
            "why" | "blocked" => self.why(rest)?,
            "trace" => trace_text::render(&self.trace_by_reading()?),
            "save" => self.save(Path::new(rest))?,
            "load" => match rest.rsplit_once(' ').filter(|_| !Path::new(rest).exists()) {
                Some((path, check)) => self.load(Path::new(path.trim()), Some(check))?,
                None => self.load(Path::new(rest), None)?,
            },
            "help" | "?" => COMMANDS
                .iter()
                .map(|(name, arguments, about)| format!("  {:19}  {about}\n", format!("{name} {arguments}")))
                .collect(),
            _ => {
                let unknown =
                    Diagnostic::error(format!("there is no command `{word}`")).with_help("`help` lists the commands");
                return Err(unknown.suggesting(word, COMMANDS.map(|command| command.0)).into());
            }
        };
        Ok(())
    }
}
