//! A simulator on its own thread, so that a limit ends one command and not the simulation.
//!
//! BDDs cannot leave the thread of their manager, so commands travel to the simulator as closures.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Instant;

use super::input::Input;
use crate::resources::budget::{Outcome, Stop};
use crate::resources::monitor::{Monitor, TICK};
use crate::resources::thread;
use crate::semantics::StateEquality;
use crate::tools::simulate::Simulator;

type SimulatorCall = Box<dyn FnOnce(&mut Simulator) + Send>;

/// The caller's handle on the simulator's thread.
pub struct Simulation {
    monitor: Monitor,
    commands: Sender<SimulatorCall>,
    /// How the simulator's thread ended, once it has.
    ending: Receiver<Outcome<()>>,
}

impl Simulation {
    /// Starts to load the model; an error in it is the result of the first command. The limits of `monitor` hold for
    /// each command anew.
    pub fn start(input: Input, seed: u64, monitor: Monitor) -> Outcome<Self> {
        let ((commands, inbox), (last_words, ending)) = (channel::<SimulatorCall>(), channel());
        let budget = monitor.budget.clone();
        let serve = move || {
            let semantics = input.system("simulate", &budget)?.semantics(StateEquality::UpToBisimilarity, &budget)?;
            let mut simulator = Simulator::new(semantics, seed)?;
            inbox.into_iter().for_each(|command| command(&mut simulator));
            Ok(())
        };
        thread::spawn(serve, move |result| _ = last_words.send(result))?;
        Ok(Self { monitor, commands, ending })
    }

    /// Runs `command` within the limits.
    ///
    /// Between commands the monitor counts as interrupted, so that a signal which finds nothing to stop ends the process.
    pub fn run<T: Send + 'static>(
        &mut self,
        command: impl FnOnce(&mut Simulator) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        self.monitor.started = Instant::now();
        self.monitor.interrupted.store(false, Ordering::Relaxed);
        let (reply, replies) = channel();
        _ = self.commands.send(Box::new(move |simulator| _ = reply.send(command(simulator))));
        let mut exceeded = None;
        let result = loop {
            match replies.recv_timeout(TICK) {
                Ok(result) => break result,
                Err(RecvTimeoutError::Timeout) => exceeded = exceeded.or_else(|| self.monitor.exceeded()),
                Err(RecvTimeoutError::Disconnected) => {
                    let cause = self.ending.recv().ok().and_then(Result::err);
                    break Err(cause.unwrap_or_else(|| Stop::Bug("the simulator has ended".to_owned())));
                }
            }
            self.monitor.budget.set_cancelled(exceeded.is_some());
        };
        self.monitor.budget.set_cancelled(false);
        self.monitor.interrupted.store(true, Ordering::Relaxed);
        result.map_err(|stop| exceeded.filter(|_| matches!(stop, Stop::Cancelled)).unwrap_or(stop))
    }

    /// Runs one line of the simulator's own language. The text also tells what was done before a failure.
    pub fn execute(&mut self, line: &str) -> (String, Outcome<()>) {
        let (line, (sender, texts)) = (line.to_owned(), channel());
        let result = self.run(move |simulator| {
            let mut text = String::new();
            let result = simulator.execute(&line, &mut text);
            _ = sender.send(text);
            result
        });
        (texts.try_recv().unwrap_or_default(), result)
    }
}
