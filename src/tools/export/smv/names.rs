//! Identifiers that NuSMV accepts, as near to the model's own as they can be.

use rustc_hash::{FxHashMap, FxHashSet};

/// The keywords of NuSMV 2.5 to 2.7, and from `running` on the names that the export uses itself.
const RESERVED: &str = "MODULE DEFINE MDEFINE CONSTANTS VAR IVAR FROZENVAR INIT TRANS INVAR SPEC CTLSPEC LTLSPEC PSLSPEC \
    COMPUTE COMPID NAME INVARSPEC FAIRNESS JUSTICE COMPASSION ISA ASSIGN CONSTRAINT SIMPWFF CTLWFF LTLWFF PSLWFF COMPWFF NEXTWFF IN \
    MIN MAX MIRROR PRED PREDICATES FUN ITYPE READ WRITE CONSTARRAY process array of boolean integer Integer real Real word \
    Word word1 bool signed unsigned extend resize sizeof uwconst swconst toint floor typeof count abs max min pow sqrt EX AX \
    EF AF EG AG E F O G H X Y Z A U S V T BU EBF ABF EBG ABG case esac mod next init union in xor xnor self TRUE FALSE main \
    running step deadlock control in_order";

/// Hands out identifiers, none of them reserved and none twice.
pub struct Names {
    taken: FxHashSet<String>,
    repeats: FxHashMap<String, usize>,
}

impl Default for Names {
    fn default() -> Self {
        Self { taken: RESERVED.split_whitespace().map(str::to_owned).collect(), repeats: FxHashMap::default() }
    }
}

impl Names {
    /// A new identifier: `p_0_3` for `p[0,3]`.
    pub fn fresh(&mut self, text: &str) -> String {
        let spelt = text.chars().map(|c| match c {
            'a'..='z' | 'A'..='Z' | '0'..='9' => c.to_string(),
            ']' | ')' | '(' => String::new(),
            '-' => "m".to_owned(),
            c if c.is_ascii() => "_".to_owned(),
            c => format!("u{:x}", u32::from(c)),
        });
        let mut stem: String = spelt.collect();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'v');
        }
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            let repeat = self.repeats.entry(stem.clone()).or_insert(1);
            *repeat += 1;
            name = format!("{stem}_{repeat}");
        }
        name
    }
}
