//! `kltsym serve`: what it refuses, when its jobs end, and its page in headless Chromium.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Folder, Output, project, tool};

/// Its second check has no end.
const ENDLESS: &str = "process P(n) = a . P(n + 1); agent A = P(0); check easy: <a> true; check hard: AG EF <a> true;";
const SMALL: &str = "prop p; init {p}; agent A = a . b . 0; check ends: AF deadlock;";

struct Server {
    process: Child,
    folder: Folder,
    address: String,
    host: String,
    /// The token between slashes.
    root: String,
}

impl Server {
    fn start(flags: &[&str]) -> Self {
        let folder = Folder::with_model(SMALL);
        let mut process = folder.command(&[&["serve", "--port", "0"], flags].concat()).spawn().unwrap();
        let address = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = address.strip_prefix("http://").unwrap().split_once('/').unwrap();
        Self { host: host.to_owned(), root: format!("/{token}"), process, folder, address }
    }

    /// The status and the body of the response.
    fn request(&self, line: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, mut response) = (TcpStream::connect(&self.host).unwrap(), String::new());
        let head = format!("{line} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {}", body.len());
        stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn post(&self, call: Value) -> (u16, String) {
        self.request(&format!("POST {}call", self.root), &format!("Host: {}", self.host), &call.to_string())
    }

    fn call(&self, call: Value) -> Value {
        let (status, body) = self.post(call);
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    /// The first reply of this kind.
    fn wait_for(&self, job: &Value, kind: &str) -> Value {
        loop {
            let news = self.call(json!({"news": {"job": job}}));
            if let Some(reply) = news["replies"].as_array().unwrap().iter().find_map(|reply| reply.get(kind)) {
                return reply.clone();
            }
            assert_eq!(news["has_ended"], false, "the job ended without `{kind}`");
        }
    }

    /// The ids of its child processes.
    fn children(&self) -> Vec<sysinfo::Pid> {
        let system = processes();
        let parent = Some(sysinfo::Pid::from_u32(self.process.id()));
        let children = system.processes().values().filter(|process| process.parent() == parent);
        children.filter(|process| process.thread_kind().is_none()).map(sysinfo::Process::pid).collect()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn processes() -> sysinfo::System {
    let mut system = sysinfo::System::new().unwrap();
    system.refresh_processes_specifics(sysinfo::ProcessesToUpdate::All, true, sysinfo::ProcessRefreshKind::nothing());
    system
}

fn eventually(what: &str, is_so: impl Fn() -> bool) {
    let happens = (0..240).any(|_| {
        std::thread::sleep(Duration::from_millis(250));
        is_so()
    });
    assert!(happens, "{what}");
}

fn verification(text: &str) -> Value {
    json!({"start": {"draft": {"name": "model.pa", "text": text}, "task": {"verify": {}}}})
}

fn simulation(text: &str) -> Value {
    json!({"start": {"draft": {"name": "model.pa", "text": text}, "task": {"simulate": {"history": []}}}})
}

#[test]
fn only_its_own_page_with_the_token_is_served() {
    let server = Server::start(&[]);
    let (own, root) = (format!("Host: {}", server.host), &server.root);
    let get = |path: &str, headers: &str| server.request(&format!("GET {path}"), headers, "").0;
    assert!(server.host.starts_with("127.0.0.1:") && *root != Server::start(&[]).root);
    assert_eq!(get(root, &own), 200);
    assert_eq!(get(root, &own.replace("127.0.0.1", "localhost")), 200);
    assert_eq!(get(root, &format!("{own}\r\nOrigin: http://{}", server.host)), 200);
    for path in ["/", "/main.js", "//", &format!("/{}/", "0".repeat(32)), &format!("{}/", &root[..9])] {
        assert_eq!(get(path, &own), 403, "{path}");
    }
    assert_eq!(get(root, &own.replace("127.0.0.1", "site.example")), 403);
    for origin in ["http://site.example", "null", "http://127.0.0.1"] {
        let headers = format!("{own}\r\nOrigin: {origin}");
        assert_eq!(server.request(&format!("POST {root}call"), &headers, &verification(SMALL).to_string()).0, 403);
    }
    for path in ["model.pa", "../model.pa"] {
        assert_eq!(get(&format!("{root}{path}"), &own), 404);
    }
}

#[test]
fn no_message_names_a_file() {
    let server = Server::start(&[]);
    let job = server.call(simulation(SMALL));
    assert_eq!(server.post(json!({"send": {"job": job, "message": {"save": "run.json"}}})).0, 400);
    server.call(json!({"send": {"job": job, "message": {"eval": "p\nsave run.json"}}}));
    assert!(server.wait_for(&job, "failure").as_str().unwrap().starts_with("error"));
    assert!(!server.folder.path("run.json").exists());
}

#[test]
fn requests_past_the_limits_are_refused_and_abandoned_jobs_end() {
    let server = Server::start(&[]);
    let (status, reason) = server.post(verification(&" ".repeat(1 << 20)));
    assert!(status == 413 && reason.contains("1 MiB"), "{reason}");
    let jobs: Vec<_> = (0..8).map(|_| server.call(simulation(SMALL))).collect();
    let (status, reason) = server.post(simulation(SMALL));
    assert!(status == 429 && reason.contains("8 jobs"), "{reason}");
    assert_eq!(server.children().len(), 8);
    server.call(json!({"end": {"job": jobs[0]}}));
    server.call(simulation(SMALL));
    eventually("the jobs that no page asks about end", || server.children().is_empty());
    assert_eq!(server.wait_for(&server.call(verification(SMALL)), "report")["unknown"], 0);
}

#[test]
fn a_job_ends_at_its_limits_and_with_the_server() {
    for (flags, reason) in [(["--timeout", "0.5"], "time limit"), (["--max-memory", "60M"], "memory limit")] {
        let server = Server::start(&flags);
        let report = server.wait_for(&server.call(verification(ENDLESS)), "report");
        assert!(report["unknown"] != 0 && report["page"].as_str().unwrap().contains(reason));
    }
    let server = Server::start(&[]);
    server.wait_for(&server.call(verification(ENDLESS)), "progress");
    let [child] = server.children()[..] else { panic!("one job is one process") };
    drop(server);
    let has_ended = || processes().process(child).is_none_or(|child| child.status() == sysinfo::ProcessStatus::Zombie);
    eventually("the job ends with the server", has_ended);
}

#[test]
fn the_page_works_in_chromium() {
    let purpose = "testing the playground";
    let Some(chromium) = tool("KLTSYM_CHROMIUM", "chromium", purpose) else { return };
    let Some(node) = tool("KLTSYM_NODE", "node", purpose) else { return };
    if !project("node_modules/playwright-core").exists() {
        assert!(std::env::var_os("KLTSYM_REQUIRE_TOOLS").is_none(), "`npm ci` is required");
        _ = writeln!(std::io::stderr(), "SKIPPED {purpose}: run `npm ci`");
        return;
    }
    let server = Server::start(&[]);
    let mut command = Command::new(node);
    command.arg(project("tests/suite/playground/browser.mjs")).arg(chromium).args([&server.address, ENDLESS]);
    Output::of(command.output().unwrap()).exits(0);
    eventually("the jobs end with their page", || server.children().is_empty());
}
