//! A strategy as text: a decision tree, cut to a size that one can read.

use rustc_hash::FxHashMap;

use super::style::{FAINT, STRONG, painted};
use crate::support::words::{counted, shortened};
use crate::trace::strategy::{Branch, Decision, Strategy};

/// The tree gets as many levels as fit in this many lines.
const MOST_LINES: usize = 40;
const MOST_BRANCHES: usize = 16;
/// The most characters of a branch's condition.
const SEEN_LENGTH: usize = 160;

/// Whose strategy it is and how large, in a few words.
pub fn heading(strategy: &Strategy) -> String {
    let decisions = strategy.decisions.iter().filter(|decision| !decision.play.is_empty()).count();
    let size = match &strategy.rules {
        Some(rules) => {
            let verb = if rules.rules.len() == 1 { "needs" } else { "need" };
            format!("{} that {verb} no memory", counted(rules.rules.len(), "rule"))
        }
        None => counted(decisions, "decision"),
    };
    format!("strategy of {}: {size}", shortened(&strategy.group.join(", "), 80))
}

/// What the group notices on `branch`.
pub fn condition(branch: &Branch) -> String {
    let sees = (!branch.sees.is_empty()).then(|| branch.sees.join(", "));
    let parts: Vec<String> = branch.step.iter().cloned().chain(sees).collect();
    shortened(&parts.join("; "), SEEN_LENGTH)
}

struct Writer<'a> {
    strategy: &'a Strategy,
    lines: Vec<String>,
    /// The line on which each decision is shown.
    shown: FxHashMap<usize, usize>,
    is_cut: bool,
}

impl Writer<'_> {
    fn line(&mut self, indent: usize, text: String) {
        self.lines.push(format!(
            "{:>5}  {}{text}\n",
            painted(FAINT, format_args!("{:>5}", self.lines.len() + 1)),
            "  ".repeat(indent)
        ));
    }

    /// Writes `branches`, and under them `levels` more levels.
    fn branches(&mut self, branches: &[Branch], (indent, levels): (usize, usize), word: &str) {
        for branch in branches.iter().take(MOST_BRANCHES) {
            let opening = format!("{word} {}", condition(branch));
            self.decision(opening, branch.next, (indent, levels));
        }
        if branches.len() > MOST_BRANCHES {
            self.is_cut = true;
            self.line(indent, format!("… and {} more", branches.len() - MOST_BRANCHES));
        }
    }

    /// Writes the line that starts with `opening`, and what follows from the decision `next`.
    fn decision(&mut self, opening: String, mut next: Option<usize>, (indent, levels): (usize, usize)) {
        let mut plays = Vec::new();
        // Where only the group's own step can follow, the next decision goes on the same line.
        let rest = loop {
            let Some(number) = next.filter(|_| self.lines.len() <= MOST_LINES && plays.len() < MOST_LINES) else {
                self.is_cut = true;
                plays.push("…".to_owned());
                break None;
            };
            let decision @ Decision { play, reaches_goal, then } = &self.strategy.decisions[number];
            if let Some(line) = self.shown.get(&number).filter(|_| !then.is_empty()) {
                plays.push(format!("as in line {line}"));
                break None;
            }
            // `as in line …` can only refer to the first decision of a line.
            self.shown.extend((plays.is_empty()).then_some((number, self.lines.len() + 1)));
            plays.extend((!play.is_empty()).then(|| painted(STRONG, play.join(" or "))));
            match &then[..] {
                [only] if only.own && !reaches_goal && only.step.len() == 1 && play.len() == 1 => next = only.next,
                _ => break Some(decision),
            }
        };
        let plays = if plays.is_empty() { "wait".to_owned() } else { plays.join(", then ") };
        let (then, reaches_goal) = rest.map_or((&[][..], false), |rest| (&rest.then[..], rest.reaches_goal));
        let ending = match (then.is_empty(), reaches_goal) {
            (true, true) => ", which reaches the goal",
            (false, _) if levels == 0 => " …",
            (false, true) => ", which may reach the goal",
            _ => "",
        };
        self.line(indent, format!("{opening} → {plays}{ending}"));
        self.is_cut |= levels == 0 && !then.is_empty();
        if levels > 0 {
            self.branches(then, (indent + 1, levels - 1), "on");
        }
    }
}

/// The tree, indented to stand under its check.
pub fn render(strategy: &Strategy) -> String {
    let written = |levels| {
        let mut writer =
            Writer { strategy, lines: Vec::new(), shown: FxHashMap::default(), is_cut: !strategy.complete };
        match &strategy.start[..] {
            [only] => writer.decision("at the start".to_owned(), only.next, (0, levels)),
            several => writer.branches(several, (0, levels), "from"),
        }
        writer
    };
    let fitting = (1..=MOST_LINES).map(written).take_while(|writer| writer.lines.len() <= MOST_LINES).last();
    let Writer { lines, is_cut, .. } = fitting.unwrap_or_else(|| written(0));
    let closing = match lines.is_empty() {
        true => "  the goal holds from the start\n",
        false if is_cut => "  `--strategy FILE` writes all of it, and `--html FILE` a tree to click through\n",
        false => "",
    };
    format!("  {}\n{}{closing}", painted(STRONG, heading(strategy)), lines.concat())
}
