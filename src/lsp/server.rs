//! The server's loop: its life cycle, the open files, and their jobs.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use super::buffer::Buffer;
use super::client::{Client, Parameters, VERIFY, send, show_error};
use super::features::{self, RequestResult, refusal};
use super::file::{self, ChildJob, OpenFile};
use super::handshake::initialize;
use crate::service::background::{self, Finding, Reply};
use crate::service::diagnose::Problem;
use crate::support::intern::OrderedMap;

/// The checks that are verified at one time.
const MOST_VERIFICATIONS: usize = 4;
/// With so many events waiting, the editor and the children must wait too.
const QUEUE_LENGTH: usize = 256;
const NO_REPLY: &str = "its process ended without an answer";

/// The program that does the jobs, and the limits of each.
pub struct Settings {
    pub program: PathBuf,
    pub timeout: Duration,
    pub max_memory: u64,
}

enum Incoming {
    /// `None` is the end of the input.
    Editor(io::Result<Option<Message>>),
    /// From the job with this number. `None` is its end.
    ChildJob(u64, Option<Reply>),
}

struct Server {
    settings: Settings,
    events: SyncSender<Incoming>,
    /// It is known after `initialize`.
    client: Option<Client>,
    is_shut_down: bool,
    files: OrderedMap<String, OpenFile>,
    /// Numbers the jobs, and the requests to the editor.
    counter: u64,
}

/// Serves until the editor leaves, and says whether it sent `shutdown` first. It needs a deep stack.
pub fn serve(settings: Settings) -> io::Result<bool> {
    let (events, inbox) = sync_channel(QUEUE_LENGTH);
    let from_editor = events.clone();
    std::thread::Builder::new().spawn(move || {
        let mut is_open = true;
        while is_open {
            let message = Message::read(&mut io::stdin().lock());
            is_open = matches!(message, Ok(Some(_)));
            is_open &= from_editor.send(Incoming::Editor(message)).is_ok();
        }
    })?;
    let mut server =
        Server { settings, events, client: None, is_shut_down: false, files: OrderedMap::default(), counter: 0 };
    loop {
        // A burst of edits is diagnosed once, at its end.
        let event = inbox.try_recv().unwrap_or_else(|_| {
            server.start_diagnoses();
            inbox.recv().expect("the server holds a sender")
        });
        match event {
            Incoming::ChildJob(number, reply) => server.on_reply(number, reply),
            Incoming::Editor(message) => match message? {
                None => return Ok(server.is_shut_down),
                Some(Message::Notification(told)) if told.method == "exit" => return Ok(server.is_shut_down),
                Some(Message::Notification(told)) => server.on_notification(told),
                Some(Message::Request(request)) => server.on_request(request),
                Some(Message::Response(_)) => {}
            },
        }
    }
}

fn answer_waiting_hovers(file: &mut OpenFile) {
    for (id, offset) in std::mem::take(&mut file.waiting) {
        send(Response::new_ok(id, features::hover(file, offset)));
    }
}

impl Server {
    fn on_request(&mut self, request: Request) {
        let id = request.id.clone();
        let answer = catch_unwind(AssertUnwindSafe(|| self.answer(request)));
        let bug = |_| Some(Err(refusal(ErrorCode::InternalError, "internal error, please report it")));
        if let Some(response_result) = answer.unwrap_or_else(bug) {
            send(Response { id, response_result });
        }
    }

    /// The answer to a request, or `None` if it will be sent later.
    fn answer(&mut self, Request { id, method, params }: Request) -> Option<RequestResult> {
        Some(match (method.as_str(), self.client) {
            _ if self.is_shut_down => Err(refusal(ErrorCode::InvalidRequest, "the server has shut down")),
            ("initialize", None) => {
                let (client, result) = initialize(&params);
                self.client = Some(client);
                Ok(json!(result))
            }
            (_, None) => Err(refusal(ErrorCode::ServerNotInitialized, "`initialize` must come first")),
            ("initialize", _) => Err(refusal(ErrorCode::InvalidRequest, "the server is initialised already")),
            ("shutdown", _) => {
                self.files.drain(..).for_each(|(_, mut file)| answer_waiting_hovers(&mut file));
                self.is_shut_down = true;
                Ok(Value::Null)
            }
            ("workspace/executeCommand", _) => self.execute(&params),
            (_, Some(client)) => match (features::feature(&method), serde_json::from_value::<Parameters>(params)) {
                (None, _) => Err(refusal(ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
                (_, Err(cause)) => Err(refusal(ErrorCode::InvalidParams, cause.to_string())),
                (Some(feature), Ok(asked)) => {
                    let Some(file) = self.files.get_mut(&asked.text_document.uri) else { return Some(Ok(Value::Null)) };
                    let offset = file.buffer.offset(asked.position);
                    if method == "textDocument/hover" && features::hover_must_wait(file, offset) {
                        file.waiting.push((id, offset));
                        return None;
                    }
                    feature(file, &asked, client)
                }
            },
        })
    }

    fn on_notification(&mut self, Notification { method, params }: Notification) {
        let Some(client) = self.client.filter(|_| !self.is_shut_down) else { return };
        let Some(verb @ ("Open" | "Change" | "Close")) = method.strip_prefix("textDocument/did") else { return };
        let Parameters { text_document: told, content_changes, .. } = match serde_json::from_value(params) {
            Ok(parameters) => parameters,
            Err(cause) => return show_error(format!("kltsym cannot read `{method}`: {cause}")),
        };
        let mut old = self.files.swap_remove(&told.uri);
        old.iter_mut().for_each(answer_waiting_hovers);
        let had_active_lens = old.as_ref().is_some_and(OpenFile::has_active_lens);
        let buffer = match (verb, old) {
            ("Open", _) => Buffer::new(told.text, client.unit),
            ("Change", Some(OpenFile { mut buffer, .. })) => {
                content_changes.iter().for_each(|change| buffer.edit(change.range, &change.text));
                buffer
            }
            _ => return file::publish(&told.uri, None, &[]),
        };
        self.files.insert(told.uri.clone(), OpenFile::new(told.uri, told.version, buffer));
        if had_active_lens {
            self.refresh_lenses();
        }
    }

    fn refresh_lenses(&mut self) {
        if self.client.is_some_and(|client| client.refreshes_lenses) {
            self.counter += 1;
            send(Request::new(self.counter.to_string().into(), "workspace/codeLens/refresh".to_owned(), Value::Null));
        }
    }

    /// Starts a job on the file at `position`.
    fn start(&mut self, position: usize, check: Option<String>) -> io::Result<()> {
        self.counter += 1;
        let (file, number, events) = (&mut self.files[position], self.counter, self.events.clone());
        let Settings { program, timeout, max_memory } = &self.settings;
        let text = file.buffer.text().to_owned();
        let request =
            background::Request { name: file.name(), text, check, timeout: *timeout, max_memory: *max_memory };
        let process =
            background::start(program, &request, move |reply| _ = events.send(Incoming::ChildJob(number, reply)))?;
        file.jobs.push(ChildJob { number, check: request.check, _process: process });
        Ok(())
    }

    fn start_diagnoses(&mut self) {
        for position in 0..self.files.len() {
            if std::mem::take(&mut self.files[position].needs_diagnosis)
                && let Err(cause) = self.start(position, None)
            {
                self.end_diagnosis(position, &format!("cannot start `{}`: {cause}", self.settings.program.display()));
            }
        }
    }

    /// Ends a diagnosis. Waiting hovers are answered, and if no problems have come, `cause` is shown instead.
    fn end_diagnosis(&mut self, position: usize, cause: &str) {
        let file = &mut self.files[position];
        file.constants.get_or_insert_default();
        answer_waiting_hovers(file);
        if file.problems.is_none() {
            file.problems = Some(vec![Problem::general(false, format!("the search for errors stopped: {cause}"))]);
            file.publish(self.client.unwrap_or_default());
        }
    }

    /// Starts to verify a check, or stops if that is under way.
    fn execute(&mut self, command: &Value) -> RequestResult {
        let [uri, check] = [0, 1].map(|position| command["arguments"][position].as_str());
        let position = uri.and_then(|uri| self.files.get_index_of(uri)).filter(|_| command["command"] == VERIFY);
        let Some((position, check)) = position.zip(check) else {
            return Err(refusal(
                ErrorCode::InvalidParams,
                format!("the one command is `{VERIFY}`, with an open file and a check"),
            ));
        };
        let file = &mut self.files[position];
        let was_verifying = file.is_verifying(check);
        file.jobs.retain(|job| job.check.as_deref() != Some(check));
        if !was_verifying {
            if self.files.values().flat_map(|file| &file.jobs).filter(|job| job.check.is_some()).count()
                >= MOST_VERIFICATIONS
            {
                let reason = format!("{MOST_VERIFICATIONS} checks are being verified; stop one first");
                return Err(refusal(ErrorCode::RequestFailed, reason));
            }
            let started = self.start(position, Some(check.to_owned()));
            started.map_err(|cause| refusal(ErrorCode::RequestFailed, format!("cannot start a process: {cause}")))?;
            if self.files[position].findings.swap_remove(check).is_some() {
                self.files[position].publish(self.client.unwrap_or_default());
            }
        }
        self.refresh_lenses();
        Ok(Value::Null)
    }

    fn on_reply(&mut self, number: u64, reply: Option<Reply>) {
        let place_of = |(position, file): (usize, &OpenFile)| {
            Some((position, file.jobs.iter().position(|job| job.number == number)?))
        };
        let Some((position, job)) = self.files.values().enumerate().find_map(place_of) else { return };
        let (client, file) = (self.client.unwrap_or_default(), &mut self.files[position]);
        let check = file.jobs[job].check.clone();
        if reply.is_none() {
            file.jobs.remove(job);
        }
        let (check, finding) = match (reply, check) {
            (Some(Reply::Constants(constants)), _) => {
                file.constants = Some(constants);
                return answer_waiting_hovers(file);
            }
            (Some(Reply::Problems(problems)), _) => {
                file.problems = Some(problems);
                return file.publish(client);
            }
            (_, None) => return self.end_diagnosis(position, NO_REPLY),
            (Some(Reply::Verified(finding)), Some(check)) => (check, finding),
            (None, Some(check)) if file.findings.contains_key(&check) => return,
            (None, Some(check)) => (check, Finding::failure(NO_REPLY)),
        };
        file.findings.insert(check, finding);
        file.publish(client);
        self.refresh_lenses();
    }
}
