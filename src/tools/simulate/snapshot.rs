//! The simulator's current state as data, for a front end that draws it.

use serde::Serialize;

use super::Simulator;
use super::game::GameStatus;
use crate::language::model::check::Reading;
use crate::report::trace_text;
use crate::resources::budget::Outcome;
use crate::semantics::facts::{self, KnownValues, fact_text};
use crate::semantics::neighbourhood::Neighbourhood;
use crate::trace::narrate::offer_text;

/// Limits on what is shown.
const MOST_STEPS: usize = 2_000;
const MOST_AGENTS: usize = 40;
const MOST_FACTS: usize = 200;
const MOST_WORLDS: usize = 16;

/// The run so far, and how it can go on.
#[derive(Serialize)]
pub struct Position {
    /// What is true at the start.
    start: String,
    initial_states: String,
    run: Vec<String>,
    /// The first `MOST_STEPS` possible steps, in the order in which `take` numbers them.
    steps: Vec<String>,
    step_count: usize,
    /// What `why` says.
    blocked: String,
    /// What `state` says.
    state: String,
    strategy_checks: Vec<String>,
    game: Option<GameStatus>,
}

/// What the agents know.
#[derive(Serialize)]
pub struct Knowledge {
    reading: &'static str,
    /// The first `MOST_AGENTS` agents.
    agents: Vec<AgentKnowledge>,
    agent_count: usize,
    /// It is there if knowledge is read by `told`, and the worlds and the agents are few.
    kripke: Option<KripkeModel>,
}

#[derive(Serialize)]
struct AgentKnowledge {
    name: String,
    worlds: String,
    /// The first `MOST_FACTS` values that it knows.
    facts: Vec<String>,
    fact_count: usize,
}

#[derive(Serialize)]
struct KripkeModel {
    /// What is true in each. The actual world comes first.
    worlds: Vec<Vec<String>>,
    /// An agent, and the positions of worlds that it cannot tell apart.
    classes: Vec<(String, Vec<usize>)>,
}

impl Simulator {
    pub fn position(&mut self) -> Outcome<Position> {
        let mut steps = self.step_titles()?;
        let step_count = steps.len();
        steps.truncate(MOST_STEPS);
        let offers: Vec<_> = self.run.path.steps.iter().map(|(step, _)| step.offer).collect();
        let (start, semantics) = (self.run.start.world.clone(), self.here().0);
        Ok(Position {
            start: trace_text::facts_text(&facts::valuation(semantics, &start)),
            initial_states: semantics.knowledge.worlds.count(&semantics.initial).to_string(),
            run: offers.into_iter().map(|offer| offer_text(&mut semantics.program, offer)).collect(),
            steps,
            step_count,
            blocked: self.why("")?,
            state: self.state(),
            strategy_checks: self.strategy_checks(),
            game: self.game_status()?,
        })
    }

    pub fn knowledge(&mut self) -> Outcome<Knowledge> {
        let all: Vec<_> = self.here().0.program.agent_ids().collect();
        let mut agents = Vec::new();
        for &agent in all.iter().take(MOST_AGENTS) {
            let (possible, semantics) = (self.possible_worlds(agent)?, self.here().0);
            let known = KnownValues::of(semantics, &possible).facts(&semantics.program);
            agents.push(AgentKnowledge {
                name: semantics.program.agent_name(agent),
                worlds: semantics.knowledge.worlds.count(&possible).to_string(),
                facts: known.iter().take(MOST_FACTS).map(fact_text).collect(),
                fact_count: known.len(),
            });
        }
        let reading = self.reading();
        let kripke = if reading == Reading::Told && all.len() <= MOST_AGENTS { self.kripke_model()? } else { None };
        Ok(Knowledge { reading: reading.name(), agents, agent_count: all.len(), kripke })
    }

    fn kripke_model(&mut self) -> Outcome<Option<KripkeModel>> {
        let (semantics, state) = self.here();
        let Some(Neighbourhood { worlds, classes }) = Neighbourhood::of(semantics, &state, usize::MAX, MOST_WORLDS)?
        else {
            return Ok(None);
        };
        let worlds = worlds.iter().map(|world| facts::valuation(semantics, world).iter().map(fact_text).collect());
        let classes = classes.into_iter().map(|(agent, members)| (semantics.program.agent_name(agent), members));
        Ok(Some(KripkeModel { worlds: worlds.collect(), classes: classes.collect() }))
    }
}
