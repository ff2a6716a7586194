//! Keeps the manual true: its models verify, its commands print what it shows, and its links lead somewhere.
//!
//! A code block whose first line names a file, such as ```` ```pa coin.pa ````, is saved under that name. In a
//! `console` block, figures of time and memory may differ, and a line `...` stands for any lines.

use std::path::PathBuf;

use crate::support::{Folder, assert_as_expected, files_in, project, read};

fn pages() -> Vec<PathBuf> {
    [vec![project("README.md")], files_in("docs", ".md")].concat()
}

/// Each code block's first line, and its text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

fn without_figures(line: &str) -> String {
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_unit = |index: usize| words.get(index).is_some_and(|word| ["ms", "s", "MiB"].contains(word));
    // On a busy machine the other engine may be first.
    let kept = (0..words.len())
        .filter(|&index| !is_unit(index) && !is_unit(index + 1) && !["lazy", "global"].contains(&words[index]));
    kept.map(|index| words[index]).collect::<Vec<_>>().join(" ")
}

fn fits(shown: &[String], printed: &[String]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [gap, rest @ ..] if gap == "..." => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

/// Runs one line as a shell would, with `"…"`, `<` and `>`.
fn run(folder: &Folder, line: &str) -> String {
    let words = line
        .split('"')
        .enumerate()
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
    let output = match &words.collect::<Vec<_>>()[..] {
        ["kltsym", arguments @ .., "<", file] => folder.feed(arguments, &folder.read(file)),
        ["kltsym", arguments @ .., ">", file] => {
            folder.write(file, folder.run_with(arguments).exits(0).stdout);
            return String::new();
        }
        // On a busy machine one result may overtake another.
        ["kltsym", "verify", arguments @ ..] => folder.run_with(&[&["verify", "--in-order"], arguments].concat()),
        ["kltsym", arguments @ ..] => folder.run_with(arguments),
        _ => panic!("cannot run `{line}`"),
    };
    assert!(output.status < 2, "{line}\n{}", output.stderr);
    output.stdout
}

#[test]
fn the_examples_do_what_the_manual_shows() {
    let mut commands = 0;
    for page in pages() {
        let folder = Folder::new();
        std::fs::create_dir(folder.path("models")).unwrap();
        files_in("models", ".pa")
            .iter()
            .for_each(|model| folder.write(&format!("models/{}", model.file_name().unwrap().display()), read(model)));
        for (heading, text) in blocks(&read(&page)) {
            match heading.split_once(' ') {
                Some((_, file)) => folder.write(file, text),
                None if heading == "pa" => assert_as_expected(text),
                None if heading == "console" => {
                    for (line, shown) in format!("\n{text}")
                        .split("\n$ ")
                        .skip(1)
                        .map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
                    {
                        let printed = run(&folder, line);
                        let [shown_lines, printed_lines] =
                            [shown, &printed].map(|text| text.lines().map(without_figures).collect::<Vec<_>>());
                        assert!(fits(&shown_lines, &printed_lines), "{}: `{line}` prints\n{printed}", page.display());
                        commands += 1;
                    }
                }
                None => {}
            }
        }
    }
    assert!(commands > 10);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-").replace([':', ',', '`', '?'], "")
    };
    for page in pages() {
        for link in read(&page)
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("https:"))
        {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            assert!(
                wanted.is_empty() || read(target).lines().any(|line| line.starts_with('#') && anchor(line) == wanted),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn every_subcommand_and_flag_is_in_the_manual() {
    let (manual, folder): (String, _) = (pages().into_iter().map(read).collect(), Folder::new());
    let overview = folder.run("--help").exits(0).stdout;
    let subcommands =
        overview.split("Commands:\n").nth(1).unwrap().lines().map_while(|line| line.split_whitespace().next());
    for subcommand in subcommands.filter(|&subcommand| subcommand != "help") {
        assert!(read(project("docs/command-line.md")).contains(&format!("`{subcommand}")), "{subcommand}");
        for flag in folder.run_with(&[subcommand, "-h"]).stdout.split_whitespace().filter(|word| word.starts_with("--"))
        {
            assert!(manual.contains(flag) || flag.starts_with("--verbose"), "{subcommand} {flag}");
        }
    }
}

#[test]
fn the_editor_grammar_knows_every_keyword() {
    let grammar: serde_json::Value = serde_json::from_str(&read(project("editors/pa.tmLanguage.json"))).unwrap();
    let patterns: String =
        grammar["patterns"].as_array().unwrap().iter().filter_map(|pattern| pattern["match"].as_str()).collect();
    let known: Vec<&str> = patterns.split(['(', ')', '|']).collect();
    let source = read(project("grammar.pest"));
    let keywords: Vec<&str> = source.lines().filter_map(|line| line.strip_prefix("kw_")?.split(' ').next()).collect();
    assert!(keywords.len() > 10 && keywords.iter().all(|keyword| known.contains(keyword)), "{keywords:?}");
}
