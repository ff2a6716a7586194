//! The HTTP server: the page's files by `GET`, and the calls that steer jobs by `POST`.

use std::io::{self, Read};
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use oxhttp::model::{Body, Method, Request, Response, StatusCode};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::assets;
use super::gate::Gate;
use super::jobs::{JobId, Jobs, Reply};
use super::refusal::Refusal;
use crate::report::html::script_data;
use crate::resources::subprocess::Subprocess;
use crate::service::background;
use crate::service::interactive::{self, Draft, Message, Task};

/// A browser's local storage, which holds the model's text, is per port, so the same one is tried each time.
const USUAL_PORT: u16 = 7407;
const REQUEST_BYTES: u64 = 1 << 20;
const MOST_CONNECTIONS: usize = 128;
const DIAGNOSIS_TIME: Duration = Duration::from_secs(30);
/// The report is a sandboxed frame with inline script and style, and it inherits this policy.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; \
    connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Settings {
    /// This program, which does the jobs.
    pub program: PathBuf,
    /// With 0 the system picks a port. With `None` it does so only if the usual one is taken.
    pub port: Option<u16>,
    pub timeout: Duration,
    pub max_memory: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Call {
    Diagnose { draft: Draft },
    Start { draft: Draft, task: Task },
    Send { job: JobId, message: Message },
    News { job: JobId },
    End { job: JobId },
}

/// The running server.
pub struct Playground {
    settings: Settings,
    gate: Gate,
    jobs: Jobs,
}

/// `port` if it is free, or for 0 any free port. The HTTP crate does not tell which one it got.
fn free_port(port: u16) -> io::Result<u16> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, port))?.local_addr()?.port())
}

impl Playground {
    /// Starts to answer requests, on other threads.
    pub fn listen(settings: Settings) -> io::Result<Arc<Self>> {
        let port = settings.port.map_or_else(|| free_port(USUAL_PORT).or_else(|_| free_port(0)), free_port)?;
        let playground = Arc::new(Self { settings, gate: Gate::new(port)?, jobs: Jobs::default() });
        let shared = playground.clone();
        oxhttp::Server::new(move |request| shared.respond(request))
            .bind((Ipv4Addr::LOCALHOST, port))
            .with_max_concurrent_connections(MOST_CONNECTIONS)
            .spawn()?;
        Ok(playground)
    }

    /// The page's address, with the token.
    pub fn address(&self) -> String {
        self.gate.address()
    }

    /// Ends the jobs that pages leave behind, until the process ends.
    pub fn watch_jobs(&self) -> ! {
        loop {
            std::thread::sleep(Duration::from_secs(1));
            self.jobs.end_abandoned();
        }
    }

    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        let (status, (media_type, text)) = match self.route(request) {
            Ok(content) => (StatusCode::OK, content),
            Err(Refusal { status, reason }) => (status, ("text/plain", reason)),
        };
        Response::builder()
            .status(status)
            .header("Content-Type", format!("{media_type}; charset=utf-8"))
            .header("Content-Security-Policy", CONTENT_POLICY)
            .header("Cache-Control", "no-store")
            .header("Referrer-Policy", "same-origin")
            .header("X-Content-Type-Options", "nosniff")
            .body(Body::from(text))
            .expect("the headers are valid")
    }

    fn route(&self, request: &mut Request<Body>) -> Result<(&'static str, String), Refusal> {
        let path = self.gate.admit(request)?;
        let content = match *request.method() {
            Method::GET => assets::find(&path),
            Method::POST if path == "call" => Some(("application/json", self.answer(read_call(request.body_mut())?)?)),
            _ => None,
        };
        content.ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, "The playground has no such page."))
    }

    fn answer(&self, call: Call) -> Result<String, Refusal> {
        Ok(match call {
            Call::Diagnose { draft } => self.jobs.start(|replies| self.diagnose(draft, replies))?.to_string(),
            Call::Start { draft, task } => self.jobs.start(|replies| self.start(draft, task, replies))?.to_string(),
            Call::News { job } => serde_json::to_string(&self.jobs.news(job)).map_err(io::Error::from)?,
            Call::Send { job, message } => {
                self.jobs.send(job, &message)?;
                "null".to_owned()
            }
            Call::End { job } => {
                self.jobs.end(job);
                "null".to_owned()
            }
        })
    }

    fn diagnose(&self, Draft { name, text, .. }: Draft, replies: Sender<Reply>) -> io::Result<Subprocess> {
        let Settings { ref program, timeout, max_memory, .. } = self.settings;
        let request = background::Request { name, text, check: None, timeout: timeout.min(DIAGNOSIS_TIME), max_memory };
        background::start(program, &request, move |reply| {
            if let Some(Ok(json)) = reply.map(|reply| RawValue::from_string(script_data(&reply))) {
                _ = replies.send(json);
            }
        })
    }

    fn start(&self, draft: Draft, task: Task, replies: Sender<Reply>) -> io::Result<Subprocess> {
        let Settings { ref program, timeout, max_memory, .. } = self.settings;
        let request = interactive::Request { draft, task, timeout, max_memory };
        interactive::start(program, &request, move |reply| _ = reply.map(|json| replies.send(json)))
    }
}

fn read_call(body: &mut Body) -> Result<Call, Refusal> {
    let mut bytes = Vec::new();
    body.take(REQUEST_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > REQUEST_BYTES {
        let reason = format!(
            "The request is larger than {} MiB, which is the limit. The command line takes larger models.",
            REQUEST_BYTES >> 20
        );
        return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, reason));
    }
    serde_json::from_slice(&bytes)
        .map_err(|cause| Refusal::new(StatusCode::BAD_REQUEST, format!("The request is not understood: {cause}.")))
}
