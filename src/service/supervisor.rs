//! Starts the engines, collects their answers, and calls the rest unknown when a limit is reached.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use super::EngineChoice;
use super::job::{EngineKind, Job, Task};
use super::scheduler::SharedScheduler;
use super::worker::{Event, Worker};
use crate::engine::interpreted::{Answer, Evidence};
use crate::engine::method::Method;
use crate::report::diagnosis::Diagnosis;
use crate::report::{CheckResult, Report, Verdict};
use crate::resources::budget::{Outcome, Stop};
use crate::resources::monitor::Monitor;
use crate::resources::thread;
use crate::support::diagnostic::Diagnostic;

/// The second engine starts after this long at the latest.
const TIME_ALONE: Duration = Duration::from_millis(100);
/// After this long, the global engine may get an assistant.
const TIME_WITHOUT_ASSISTANT: Duration = Duration::from_millis(700);
/// A lazy engine that has met so many situations is unlikely to exhaust them, and can spare its processor.
const MANY_SITUATIONS: usize = 10_000;
/// After a limit, the engines have this long to send their last figures. Else those from between two turns stand.
const TIME_TO_MEASURE: Duration = Duration::from_millis(150);

struct Supervisor<'a> {
    job: Arc<Job>,
    monitor: &'a mut Monitor,
    scheduler: Arc<SharedScheduler>,
    events: Sender<(usize, Event)>,
    /// The engine that has not started yet.
    reserve: Option<EngineKind>,
    report: Report,
    /// For each task, whether its result has all its parts.
    is_final: Vec<bool>,
}

/// Answers `job`. `progress` sees the report as it grows, and which of its results are final.
pub fn supervise(
    job: Job,
    monitor: &mut Monitor,
    progress: &mut dyn FnMut(&Report, &[bool]),
) -> Result<Report, Diagnostic> {
    let (events, inbox) = channel();
    let pending = |task: &Task| CheckResult {
        knowledge: task.knowledge,
        ..CheckResult::pending(&task.name, task.expected, job.engines.0.name())
    };
    let mut report = Report::new(
        &job.name,
        job.tasks.iter().map(pending).collect(),
        job.warnings.clone(),
        job.tasks.iter().any(|task| task.uses_f_or_g),
    );
    report.diagnosis = Diagnosis {
        constants: job.parameter_names(),
        is_engine_forced: job.options.engine != EngineChoice::Auto && job.engines.0 != EngineKind::Direct,
        ..Diagnosis::default()
    };
    let (scheduler, is_final) = (SharedScheduler::new(job.tasks.len()), vec![false; job.tasks.len()]);
    let mut supervisor =
        Supervisor { reserve: job.engines.1, job: Arc::new(job), monitor, scheduler, events, report, is_final };
    let (started, mut finished) = (Instant::now(), 0);
    let mut run = || {
        supervisor.spawn(supervisor.job.engines.0)?;
        // With no task the engine must still start, to find the errors that it alone can.
        while (finished == 0 || finished < supervisor.is_final.len())
            && supervisor.scheduler.lock().slots.iter().any(|slot| slot.is_working)
        {
            if let Some((slot, event)) = supervisor.monitor.receive(&inbox)? {
                supervisor.handle(slot, event)?;
            }
            if started.elapsed() > TIME_ALONE {
                supervisor.spawn_second_engine()?;
            }
            if started.elapsed() > TIME_WITHOUT_ASSISTANT && supervisor.needs_assistant() {
                supervisor.spawn(EngineKind::Global)?;
            }
            supervisor.scheduler.lock().cut_long_turns();
            finished += supervisor.is_final[finished..].iter().take_while(|&&is_final| is_final).count();
            progress(&supervisor.report, &supervisor.is_final);
        }
        Ok(())
    };
    let ended = run();
    supervisor.scheduler.lock().close();
    let waited = started.elapsed();
    if !matches!(ended, Err(Stop::Fault(_))) && supervisor.report.unknown() > 0 {
        supervisor.collect_last_figures(&inbox);
    }
    supervisor.conclude(ended, waited)
}

impl Supervisor<'_> {
    fn spawn(&mut self, kind: EngineKind) -> Outcome<()> {
        let mut budget = self.monitor.budget.sibling();
        let is_assistant = self.scheduler.lock().slots.iter().any(|slot| slot.kind == kind);
        if is_assistant {
            budget.memory /= 8;
        } else if kind == EngineKind::Global && self.job.engines.1.is_some() {
            // It should run out of nodes, and leave the rest to the lazy engine, before the process runs out of memory.
            budget.memory = budget.memory / 8 * 5;
        }
        let slot = self.scheduler.lock().add_slot(kind, budget.clone());
        let worker = Worker {
            job: self.job.clone(),
            scheduler: self.scheduler.clone(),
            slot,
            kind,
            budget,
            events: self.events.clone(),
        };
        let events = self.events.clone();
        self.report.diagnosis.growth.entry(kind.name()).or_default();
        tracing::info!(engine = kind.name(), "starting");
        thread::spawn(move || worker.run(), move |result| _ = events.send((slot, Event::Ended(result))))
    }

    fn spawn_second_engine(&mut self) -> Outcome<()> {
        self.reserve.take().filter(|_| self.is_final.contains(&false)).map_or(Ok(()), |kind| self.spawn(kind))
    }

    /// Whether the global engine is alone at work on a claim about all runs or on several interpreted
    /// tasks, and a processor is free or can be spared.
    fn needs_assistant(&self) -> bool {
        let growth = |kind: EngineKind| self.report.diagnosis.growth.get(kind.name()).and_then(Option::as_ref);
        let scheduler = self.scheduler.lock();
        let is_at_work = |kind| scheduler.slots.iter().any(|slot| slot.kind == kind && slot.is_working);
        let open = self.job.tasks.iter().zip(&self.is_final).filter(|(_, is_final)| !**is_final);
        let (interpreted, others): (Vec<_>, Vec<_>) = open.map(|(task, _)| task).partition(|task| task.is_interpreted);
        // On interpreted tasks the lazy engine mostly rests.
        let needs_processor = is_at_work(EngineKind::Lazy)
            && !others.is_empty()
            && growth(EngineKind::Lazy).is_none_or(|growth| growth.situations < MANY_SITUATIONS);
        is_at_work(EngineKind::Global)
            && growth(EngineKind::Global).is_some()
            && !scheduler.slots.iter().any(|slot| slot.is_assistant)
            && (interpreted.len() > 1 || others.iter().any(|task| task.expects_a_run != Some(true)))
            && thread::processors() > 1 + usize::from(needs_processor)
    }

    fn handle(&mut self, slot: usize, event: Event) -> Outcome<()> {
        let engine = self.scheduler.lock().slots[slot].kind.name();
        let is_assistant = self.scheduler.lock().slots[slot].is_assistant;
        match event {
            // What an assistant runs into says nothing about the model, since the first copy takes its work back.
            Event::Measured(_) | Event::Grew(_) if is_assistant => {}
            Event::Ended(_) if is_assistant => self.scheduler.lock().slots[slot].is_working = false,
            Event::Answered { task, answer: Answer { verdict, bound, listing, methods }, time } => {
                let verdict = if verdict { Verdict::True } else { Verdict::False };
                let check = &mut self.report.checks[task];
                (check.verdict, check.engine, check.listing, check.time, check.reason) =
                    (verdict, engine, listing, time, None);
                check.bound = bound;
                check.methods = methods.into_iter().map(Method::name).collect();
                tracing::info!(check = check.name, engine, methods = check.methods.join(", "), "decided");
            }
            Event::Explained { task, evidence } => {
                let check = &mut self.report.checks[task];
                match *evidence {
                    Ok(Evidence { trace, strategy }) => (check.trace, check.strategy) = (trace, strategy),
                    Err(bug @ Stop::Bug(_)) => {
                        (check.verdict, check.bound, check.reason) = (Verdict::Unknown, None, Some(bug.to_string()))
                    }
                    Err(fault @ Stop::Fault(_)) => return Err(fault),
                    Err(stop) => check.reason = Some(format!("no trace: {stop}")),
                }
                self.is_final[task] = true;
            }
            Event::GaveUp { task, stop } => {
                let check = &mut self.report.checks[task];
                if check.verdict == Verdict::Unknown {
                    check.reason = Some(stop.to_string());
                    self.report.diagnosis.stop = Some(stop);
                }
                self.spawn_second_engine()?;
            }
            Event::Measured(statistics) => _ = self.report.statistics.insert(engine, statistics),
            Event::Grew(growth) => _ = self.report.diagnosis.growth.insert(engine, Some(growth)),
            Event::Finished => {}
            Event::WantsHelp => self.spawn_second_engine()?,
            Event::Ended(result) => {
                self.scheduler.lock().slots[slot].is_working = false;
                if matches!(result, Err(Stop::Outside(_) | Stop::Bug(_))) {
                    self.report.diagnosis.growth.shift_remove(engine);
                }
                match result {
                    Ok(()) => {}
                    Err(Stop::Outside(cause)) if slot > 0 => tracing::info!("{}", cause.message()),
                    Err(Stop::Outside(fault) | Stop::Fault(fault)) => return Err(fault.into()),
                    Err(stop) => {
                        let open = self.report.checks.iter_mut().filter(|check| check.verdict == Verdict::Unknown);
                        open.for_each(|check| _ = check.reason.get_or_insert_with(|| stop.to_string()));
                        self.report.diagnosis.stop = Some(stop);
                        self.spawn_second_engine()?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Waits a moment for the engines that a limit has stopped in the middle of a turn.
    fn collect_last_figures(&mut self, inbox: &Receiver<(usize, Event)>) {
        let deadline = Instant::now() + TIME_TO_MEASURE;
        let mut awaited: Vec<bool> = self.scheduler.lock().slots.iter().map(|slot| slot.is_working).collect();
        while awaited.contains(&true)
            && let Ok((slot, event)) = inbox.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            match event {
                Event::Measured(_) | Event::Grew(_) => _ = self.handle(slot, event),
                Event::Finished | Event::Ended(_) => awaited[slot] = false,
                _ => {}
            }
        }
    }

    fn conclude(mut self, ended: Outcome<()>, waited: Duration) -> Result<Report, Diagnostic> {
        let stop = match ended.and(self.monitor.budget.check()) {
            Err(Stop::Fault(fault)) => return Err(fault),
            ended => ended.err(),
        };
        for (check, _) in self.report.checks.iter_mut().zip(&self.is_final).filter(|(_, is_final)| !**is_final) {
            let prefix = if check.verdict == Verdict::Unknown { "" } else { "no trace: " };
            check.reason = stop.as_ref().map(|stop| format!("{prefix}{stop}")).or(check.reason.take());
            if check.verdict == Verdict::Unknown {
                check.time = waited;
            }
        }
        let mut results = self.report.checks.iter().zip(&self.is_final);
        if results.any(|(check, is_final)| check.verdict == Verdict::Unknown && !is_final) {
            self.report.diagnosis.stop = stop.or(self.report.diagnosis.stop.take());
        } else {
            self.report.diagnosis = Diagnosis::default();
        }
        self.report.time = self.monitor.started.elapsed();
        if self.job.options.statistics {
            for &engine in self.report.diagnosis.growth.keys() {
                self.report.statistics.entry(engine).or_default();
            }
            self.monitor.measure();
            self.report.peak_memory = Some(self.monitor.peak_memory);
        } else {
            self.report.statistics.clear();
        }
        Ok(self.report)
    }
}
