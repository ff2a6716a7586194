//! Admits only the playground's own page.
//!
//! `Host` stops a site that points its own name at this machine (DNS rebinding), `Origin` stops a site that posts across
//! origins, and the token stops whoever has not seen the printed address, such as another user of the machine.

use oxhttp::model::header::{HOST, ORIGIN};
use oxhttp::model::{Body, Request, StatusCode};

use super::refusal::Refusal;

/// The checks that every request must pass.
pub struct Gate {
    port: u16,
    token: String,
}

impl Gate {
    /// A gate with a new token of 128 bits.
    pub fn new(port: u16) -> std::io::Result<Self> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|cause| std::io::Error::other(cause.to_string()))?;
        Ok(Self { port, token: format!("{:032x}", u128::from_le_bytes(bytes)) })
    }

    /// The page's address, with the token.
    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// The request's path after the token.
    pub fn admit(&self, request: &Request<Body>) -> Result<String, Refusal> {
        let forbidden = |reason| Err(Refusal::new(StatusCode::FORBIDDEN, reason));
        let host = request.headers().get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        if !["127.0.0.1", "localhost"].contains(&name) || port.parse() != Ok(self.port) {
            return forbidden("The playground answers only to the host 127.0.0.1 or localhost, at its own port.");
        }
        if request.headers().get(ORIGIN).is_some_and(|origin| *origin != format!("http://{host}")) {
            return forbidden("The playground answers only to its own page.");
        }
        match request.uri().path().trim_start_matches('/').split_once('/') {
            Some((token, path)) if self.is_token(token) => Ok(path.to_owned()),
            _ => forbidden("Open the whole address that `kltsym serve` printed. It changes with each start."),
        }
    }

    /// A comparison in constant time, so that its duration does not tell how much of a guess is right.
    fn is_token(&self, guess: &str) -> bool {
        let differences = guess.bytes().zip(self.token.bytes()).fold(0, |bits, (first, second)| bits | first ^ second);
        guess.len() == self.token.len() && differences == 0
    }
}
