//! Models in MCMAS's format, ISPL. Each has checks of the bundled model of the same name, in the same order.
//!
//! Variables that belong together are declared together, since MCMAS starts from the order of the text.

use std::ops::Range;

fn each(range: Range<usize>, separator: &str, text: impl Fn(usize) -> String) -> String {
    range.map(text).collect::<Vec<_>>().join(separator)
}

/// Dining cryptographers who speak in turn. The environment speaks for them, which needs no actions.
/// The check of common knowledge is left out, since it alone takes MCMAS far longer than the others.
pub fn dining(n: usize) -> String {
    let said = each(0..n, ", ", |d| format!("said{d}"));
    let variables = each(0..n, " ", |d| format!("coin{d} : boolean; paid{d} : boolean; said{d} : boolean;"));
    let speeches = each(0..n, "\n", |d| {
        let (next, parity) = (d + 1, format!("(paid{d} ^ coin{d} ^ coin{})", (d + 1) % n));
        format!(
            "    said{d} = true and turn = {next} if turn = {d} and {parity} = true;
    turn = {next} if turn = {d} and {parity} = false;"
        )
    });
    let diners = each(0..n, "\n", |d| {
        let right = (d + 1) % n;
        format!(
            "Agent D{d}
  Lobsvars = {{paid{d}, coin{d}, coin{right}, {said}}};
  Vars: idle : boolean; end Vars
  Actions = {{none}};
  Protocol: Other : {{none}}; end Protocol
  Evolution: idle = true if idle = true; end Evolution
end Agent"
        )
    });
    let only = |payer: usize| each(0..n, " and ", |d| format!("Environment.paid{d} = {}", d == payer));
    format!(
        "Agent Environment
  Obsvars: turn : 0..{n}; end Obsvars
  Vars: {variables} end Vars
  Actions = {{none}};
  Protocol: Other : {{none}}; end Protocol
  Evolution:
{speeches}
  end Evolution
end Agent
{diners}
Evaluation
  onepaid if {};
{}
end Evaluation
InitStates
  Environment.turn = 0 and {} and ({});
end InitStates
Formulae
  AF ({});
  AG ({});
end Formulae
",
        each(0..n, " or ", |d| format!("Environment.paid{d} = true")),
        each(1..n, "\n", |d| format!("  paid{d} if Environment.paid{d} = true;")),
        each(0..n, " and ", |d| format!("Environment.said{d} = false and D{d}.idle = true")),
        each(0..n + 1, " or ", |payer| format!("({})", only(payer))),
        each(0..n, " and ", |d| format!("(K(D{d}, onepaid) or K(D{d}, !onepaid))")),
        each(1..n, " and ", |d| format!("!K(D0, paid{d})")),
    )
}

/// Nim from every position whose binary digits do not all cancel. Pile k, from 0, has at most 2k + 1 stones.
pub fn nim(piles: usize) -> String {
    let most = |pile: usize| 2 * pile + 1;
    let moves = |separator: &str, text: &dyn Fn(usize, usize) -> String| {
        each(0..piles, separator, |pile| each(1..most(pile) + 1, separator, |stones| text(pile, stones)))
    };
    let players = each(0..2, "\n", |me| {
        format!(
            "Agent P{me}
  Vars: playing : boolean; end Vars
  Actions = {{{}, none}};
  Protocol:
{}
    Other : {{none}};
  end Protocol
  Evolution: playing = true if playing = true; end Evolution
end Agent",
            moves(", ", &|pile, stones| format!("take{pile}x{stones}")),
            moves("\n", &|pile, stones| {
                format!("    Environment.turn = {me} and Environment.pile{pile} >= {stones} : {{take{pile}x{stones}}};")
            }),
        )
    });
    let takes = moves("\n", &|pile, stones| {
        each(0..2, "\n", |me| {
            format!(
                "    pile{pile} = pile{pile} - {stones} and turn = {} if P{me}.Action = take{pile}x{stones};",
                1 - me
            )
        })
    });
    // ISPL has no `^` on conditions, so the parity of a digit is spelt out by halves.
    fn parity(piles: Range<usize>, digit: usize, is_odd: bool) -> String {
        if piles.len() == 1 {
            let sizes = (0..2 * piles.end).filter(|stones| (stones >> digit & 1 == 1) == is_odd);
            let sizes: Vec<_> = sizes.map(|stones| format!("Environment.pile{} = {stones}", piles.start)).collect();
            return format!(
                "({})",
                if sizes.is_empty() { "Environment.turn = 1".to_owned() } else { sizes.join(" or ") }
            );
        }
        let middle = piles.start + piles.len() / 2;
        let half = |left| {
            format!(
                "({} and {})",
                parity(piles.start..middle, digit, left),
                parity(middle..piles.end, digit, left != is_odd)
            )
        };
        format!("({} or {})", half(true), half(false))
    }
    let empty = each(0..piles, " and ", |pile| format!("Environment.pile{pile} = 0"));
    format!(
        "Agent Environment
  Obsvars: turn : 0..1; {} end Obsvars
  Actions = {{none}};
  Protocol: Other : {{none}}; end Protocol
  Evolution:
{takes}
  end Evolution
end Agent
{players}
Evaluation
  last0 if Environment.turn = 1 and {empty};
  last1 if Environment.turn = 0 and {empty};
end Evaluation
InitStates
  Environment.turn = 0 and P0.playing = true and P1.playing = true and ({});
end InitStates
Groups
  first = {{P0}};
  second = {{P1}};
end Groups
Formulae
  <first> F last0;
  <second> F last1;
  AF last0;
end Formulae
",
        each(0..piles, " ", |pile| format!("pile{pile} : 0..{};", most(pile))),
        each(0..most(piles - 1).ilog2() as usize + 1, " or ", |digit| parity(0..piles, digit, true)),
    )
}

/// Coordinated attack with `n` messages, by state. Each general counts the messages that he has sent and got.
pub fn generals(n: usize) -> String {
    let general = |name: &str, first: usize, condition: &str, sight: &str| {
        let sends = each(0..(n + 2 - first) / 2, " or ", |round| format!("count = {}", 2 * round + first - 1));
        format!(
            "Agent {name}
  {sight}Vars: count : 0..{n}; end Vars
  Actions = {{send, none}};
  Protocol:
    {condition}({sends}) : {{send}};
    Other : {{none}};
  end Protocol
  Evolution:
    count = count + 1 if Action = send or Environment.Action = to{name};
  end Evolution
end Agent"
        )
    };
    let levels = |k: usize| {
        (1..=k).fold("attack".to_owned(), |known, level| format!("K({}, {known})", ["Ann", "Bob"][level % 2]))
    };
    format!(
        "Agent Environment
  Vars: attack : boolean; messenger : {{idle, forAnn, forBob, gone}}; end Vars
  Actions = {{toAnn, toBob, captured, none}};
  Protocol:
    messenger = forAnn : {{toAnn, captured}};
    messenger = forBob : {{toBob, captured}};
    Other : {{none}};
  end Protocol
  Evolution:
    messenger = forBob if Ann.Action = send;
    messenger = forAnn if Bob.Action = send;
    messenger = idle if Action = toAnn or Action = toBob;
    messenger = gone if Action = captured;
  end Evolution
end Agent
{}
{}
Evaluation
  attack if Environment.attack = true;
end Evaluation
InitStates
  Environment.messenger = idle and Ann.count = 0 and Bob.count = 0;
end InitStates
Groups
  both = {{Ann, Bob}};
end Groups
Formulae
  attack -> EF {};
  AG !{};
  AG !GCK(both, attack);
end Formulae
",
        general("Ann", 1, "Environment.attack = true and ", "Lobsvars = {attack};\n  "),
        general("Bob", 2, "", ""),
        levels(n),
        levels(n + 1),
    )
}
