//! The classic puzzles in SMCDEL's format, at any size.

use std::fmt::Display;

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn file(variables: usize, law: &str, observers: impl IntoIterator<Item = (String, Vec<usize>)>, jobs: &str) -> String {
    let observers: String = observers.into_iter().map(|(name, seen)| format!("  {name}: {}\n", list(seen))).collect();
    format!("VARS {}\nLAW {law}\nOBS\n{observers}{jobs}\n", list(0..variables))
}

fn at_most_one(count: usize) -> String {
    format!(
        "AND({})",
        list((0..count).flat_map(|first| (first + 1..count).map(move |second| format!("~({first} & {second})"))))
    )
}

/// Where can all children stay silent for n - 1 rounds? Only where all are muddy.
pub fn muddy(n: usize) -> String {
    let observers = (0..n).map(|child| (format!("c{child}"), (0..n).filter(|&other| other != child).collect()));
    let silence = format!("  <! AND({})>\n", list((0..n).map(|child| format!("~(c{child} knows whether {child})"))));
    file(n, "Top", observers, &format!("WHERE? <! OR({})>\n{}  Top", list(0..n), silence.repeat(n - 1)))
}

/// That diner 1, unless she paid, learns whether another did, but not who.
fn anonymity(n: usize, announcements: &str) -> String {
    let (nobody, somebody) = (list((1..=n).map(|diner| format!("~{diner}"))), list(2..=n));
    let unnamed = list((2..=n).map(|diner| format!("~(K d1 {diner})")));
    format!("VALID? ~1 -> {announcements} OR((K d1 AND({nobody})), AND((K d1 OR({somebody})), {unnamed}))")
}

/// Variable 0 says that the employer paid and variable d that diner d did. `coins` gives those that a diner sees.
fn dining(n: usize, coins: impl Fn(usize) -> Vec<usize>, announce: impl Fn(Vec<String>) -> String) -> String {
    let seen: Vec<Vec<usize>> = (1..=n)
        .map(|diner| [diner].into_iter().chain(coins(diner).into_iter().map(|coin| n + 1 + coin)).collect())
        .collect();
    let (variables, law) = (
        seen.iter().flatten().max().map_or(0, |last| last + 1),
        format!("OR({}) & {}", list(0..=n), at_most_one(n + 1)),
    );
    let job = anonymity(n, &announce(seen.iter().map(|own| format!("XOR({})", list(own))).collect()));
    file(variables, &law, (1..).map(|diner| format!("d{diner}")).zip(seen), &job)
}

/// A coin for each pair of diners, and one announcement of the parity of all that they would say.
pub fn dining_pairs(n: usize) -> String {
    let pairs: Vec<[usize; 2]> = (1..=n).flat_map(|first| (first + 1..=n).map(move |second| [first, second])).collect();
    dining(
        n,
        |diner| (0..pairs.len()).filter(|&coin| pairs[coin].contains(&diner)).collect(),
        |said| format!("[?! XOR({})]", list(said)),
    )
}

/// A coin between neighbours, and an announcement by each diner.
pub fn dining_ring(n: usize) -> String {
    dining(n, |diner| vec![diner - 1, diner % n], |said| said.iter().map(|parity| format!("[?! {parity}] ")).collect())
}

/// The two numbers, their sum and their product are binary, and the law lists the 2352 cases.
pub fn sum_and_product() -> String {
    let [x, y, sum, product] = [0..7, 7..14, 14..21, 21..33];
    let spelt = |digits: &std::ops::Range<usize>, value: usize| {
        list(digits.clone().map(|digit| format!("{}{digit}", ["~", ""][value >> (digit - digits.start) & 1])))
    };
    let pairs = (2..100).flat_map(|a| (a + 1..=100 - a).map(move |b| (a, b)));
    let law = format!(
        "OR({})",
        list(pairs.map(|(a, b)| format!(
            "\n  AND({})",
            list([spelt(&x, a), spelt(&y, b), spelt(&sum, a + b), spelt(&product, a * b)])
        )))
    );
    let knows = |who| format!("({who} knows whether ({}))", list(x.clone()));
    let job = format!("WHERE? <! sam knows that ~{0}> <! {0}> <! {1}> Top", knows("pat"), knows("sam"));
    file(product.end, &law, [("sam".to_owned(), sum.collect()), ("pat".to_owned(), product.clone().collect())], &job)
}
