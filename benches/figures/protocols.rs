//! The bundled protocols written by hand for NuSMV, at any size.
//!
//! Each is what a user of NuSMV would write, not a translation: an input chooses who moves, steps are merged where
//! nothing can come between them, and each property has the kind of specification that NuSMV decides fastest.

fn lines<T>(items: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    items.into_iter().map(|item| line(item) + "\n").collect()
}

fn joined<T>(items: impl IntoIterator<Item = T>, operator: &str, part: impl Fn(T) -> String) -> String {
    format!("({})", items.into_iter().map(part).collect::<Vec<_>>().join(operator))
}

/// `models/filter_lock.pa`. A thread that is scheduled while it must wait stays where it is.
pub fn filter_lock(n: usize) -> String {
    let top = n - 1;
    let thread = |i: usize| {
        let others_below = joined((1..=n).filter(|&k| k != i), " & ", |k| format!("level{k} < level{i}"));
        let overtaken = joined(1..n, " | ", |l| format!("level{i} = {l} & last{l} != {i}"));
        format!(
            "VAR
  pc{i} : {{idle, raise, defer, wait, enter, inside, exit}};
  level{i} : 0..{top};
ASSIGN
  init(pc{i}) := idle;
  next(pc{i}) := case
    run != {i} : pc{i};
    pc{i} = idle : {{idle, raise}};
    pc{i} = raise : defer;
    pc{i} = defer : wait;
    pc{i} = wait & !({overtaken} | {others_below}) : wait;
    pc{i} = wait : level{i} = {top} ? enter : raise;
    pc{i} = enter : inside;
    pc{i} = inside : exit;
    TRUE : idle;
  esac;
  init(level{i}) := 0;
  next(level{i}) := case
    run = {i} & pc{i} = raise & level{i} < {top} : level{i} + 1;
    run = {i} & pc{i} = exit : 0;
    TRUE : level{i};
  esac;
JUSTICE run = {i};"
        )
    };
    let level = |l: usize| {
        let arrivals = lines(1..=n, |i| format!("    run = {i} & pc{i} = defer & level{i} = {l} : {i};"));
        format!(
            "VAR last{l} : 1..{n};\nASSIGN\n  init(last{l}) := 1;\n  next(last{l}) := case\n{arrivals}    TRUE : last{l};\n  esac;"
        )
    };
    format!(
        "MODULE main
IVAR run : 1..{n};
{}{}
CTLSPEC AG (pc1 = raise -> AF pc1 = inside);
CTLSPEC AG AF pc1 = inside;
CTLSPEC AG EF pc1 = inside;
INVARSPEC count{} <= 1;
",
        lines(1..n, level),
        lines(1..=n, thread),
        joined(1..=n, ", ", |i| format!("pc{i} = inside")),
    )
}

/// `models/prisoners.pa`, without its checks on knowledge. A whole visit is one step, so justice suffices.
pub fn prisoners(n: usize) -> String {
    let last = n - 1;
    let prisoner = |j: usize| {
        format!(
            "VAR visited{j} : boolean; done{j} : boolean;
ASSIGN
  init(visited{j}) := FALSE;
  next(visited{j}) := visited{j} | visitor = {j};
  init(done{j}) := FALSE;
  next(done{j}) := done{j} | visitor = {j} & !light;
JUSTICE visitor = {j};"
        )
    };
    let signals = joined(1..n, " | ", |j| format!("visitor = {j} & !done{j}"));
    format!(
        "MODULE main
IVAR visitor : 0..{last};
VAR light : boolean; counted : 0..{last}; visited0 : boolean;
DEFINE declares := counted = {last};
ASSIGN
  init(light) := FALSE;
  next(light) := visitor != 0 & (light | {signals});
  init(counted) := 0;
  next(counted) := visitor = 0 & light & !declares ? counted + 1 : counted;
  init(visited0) := FALSE;
  next(visited0) := visited0 | visitor = 0;
JUSTICE visitor = 0;
{}
CTLSPEC AF declares;
INVARSPEC declares -> {};
",
        lines(1..n, prisoner),
        joined(0..n, " & ", |j| format!("visited{j}")),
    )
}

/// `models/alternating_bit.pa`, without its checks on knowledge.
/// `move` is no input here, because NuSMV finds no fair run if `COMPASSION` reads one.
pub fn alternating_bit(n: usize) -> String {
    let end = n + 1;
    let cell = |i: usize| {
        format!(
            "FROZENVAR tape{i} : boolean;
VAR copy{i} : boolean;
ASSIGN
  init(copy{i}) := FALSE;
  next(copy{i}) := is_new & wanted = {i} ? payload : copy{i};"
        )
    };
    format!(
        "MODULE main
VAR move : {{send, deliver, lose_message, acknowledge, confirm, lose_acknowledgement}};
VAR
  forth : {{empty, even, odd}}; payload : boolean;
  back : {{empty, even, odd}};
  sending : 1..{end}; wanted : 1..{end};
DEFINE
  sender_bit := sending mod 2 = 0 ? even : odd;
  receiver_bit := wanted mod 2 = 0 ? even : odd;
  can_send := sending < {end} & forth = empty;
  can_deliver := forth != empty & (forth != receiver_bit | wanted < {end});
  can_confirm := back != empty & sending < {end};
  is_new := move = deliver & forth = receiver_bit & wanted < {end};
INVAR case
    move = send : can_send;
    move = deliver : can_deliver;
    move = lose_message : forth != empty;
    move = acknowledge : back = empty;
    move = confirm : can_confirm;
    TRUE : back != empty;
  esac;
ASSIGN
  init(forth) := empty;
  next(forth) := case move = send : sender_bit; move in {{deliver, lose_message}} : empty; TRUE : forth; esac;
  init(payload) := FALSE;
  next(payload) := case move = send : {}; move in {{deliver, lose_message}} : FALSE; TRUE : payload; esac;
  init(back) := empty;
  next(back) := case
    move = acknowledge : receiver_bit = even ? odd : even;
    move in {{confirm, lose_acknowledgement}} : empty;
    TRUE : back;
  esac;
  init(sending) := 1;
  next(sending) := move = confirm & back = sender_bit & sending < {end} ? sending + 1 : sending;
  init(wanted) := 1;
  next(wanted) := is_new ? wanted + 1 : wanted;
{}
JUSTICE forth = empty;
JUSTICE back = empty;
COMPASSION (can_send, move = send);
COMPASSION (can_deliver, move = deliver);
COMPASSION (back = empty, move = acknowledge);
COMPASSION (can_confirm, move = confirm);
LTLSPEC F G {};
LTLSPEC F G !(move in {{lose_message, lose_acknowledgement}});
INVARSPEC {};
",
        joined(1..=n, " | ", |i| format!("sending = {i} & tape{i}")),
        lines(1..=n, cell),
        joined(1..=n, " & ", |i| format!("(copy{i} <-> tape{i})")),
        joined(1..=n, " & ", |i| format!("(copy{i} -> tape{i})")),
    )
}
