//! HTTP with a time-out, pacing and back-off. Proxies come from the usual environment variables.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use super::feeds::{Service, token};
use crate::error::{Error, Result, bail};
use crate::progress::Progress;
use crate::read::limits;
use crate::text::plain;

/// Tries of one request; the waits between them double from one second.
const TRIES: u32 = 6;

/// Failures to connect or answer are retried less: they are rarely brief.
const SILENT_TRIES: u32 = 2;

/// The longest `Retry-After` that is waited for.
const LONGEST_WAIT: u64 = 900;

/// When each service was last called. It outlasts a round, so that `--follow` keeps to the rate limits too.
#[derive(Default)]
pub struct Pacing(HashMap<&'static str, Instant>);

pub struct Client<'a> {
    agent: ureq::Agent,
    pacing: &'a mut Pacing,
    /// The services that have told us to stay away, and are left alone for the rest of the round.
    throttled: HashSet<&'static str>,
    pub progress: &'a Progress,
}

impl<'a> Client<'a> {
    pub fn new(timeout: Duration, pacing: &'a mut Pacing, progress: &'a Progress) -> Self {
        let config = ureq::Agent::config_builder().timeout_global(Some(timeout)).http_status_as_error(false);
        let agent = config.user_agent(concat!("tradewind/", env!("CARGO_PKG_VERSION"))).build().into();
        Self { agent, pacing, throttled: HashSet::new(), progress }
    }

    /// The body of a successful answer; `None` where the service says that it has no such data.
    pub fn get(&mut self, service: &Service, path: &str, query: &[(&str, String)]) -> Result<Option<Vec<u8>>> {
        if self.throttled.contains(service.name) {
            bail!("{} is limiting our calls; run fetch again later, and it will resume", service.name);
        }
        let url = format!("{}{path}", service.address());
        let mut tries = 0;
        loop {
            self.wait(
                self.pacing
                    .0
                    .get(service.name)
                    .map_or(Duration::ZERO, |last| service.pause.saturating_sub(last.elapsed())),
            )?;
            tries += 1;
            let backoff = 1 << (tries - 1);
            let answer = self.call(&url, query);
            self.pacing.0.insert(service.name, Instant::now());
            let (failure, wait) = match answer {
                Ok((200 | 400, _, body)) if says_no_data(&body) => return Ok(None),
                Ok((200, _, body)) if !is_acknowledgement(&body) => return Ok(Some(body)),
                Ok((status @ (429 | 500..), asked, _)) => {
                    let wait = Some(asked.unwrap_or(backoff)).filter(|wait| tries < TRIES && *wait <= LONGEST_WAIT);
                    self.throttled.extend((status == 429 && wait.is_none()).then_some(service.name));
                    (format!("still answers {status}; run fetch again later, and it will resume"), wait)
                }
                Ok((status @ (401 | 403), ..)) => {
                    (format!("refuses access ({status}); check any token that it needs"), None)
                }
                Ok((status, _, body)) => (format!("answers {status}: {}", reason(&body)), None),
                Err(error) => (
                    format!("cannot be reached ({error}); check the network or proxy, or raise --timeout"),
                    (tries < SILENT_TRIES).then_some(backoff),
                ),
            };
            match wait {
                Some(seconds) => self.wait(Duration::from_secs(seconds))?,
                None => return Err(Error::new(plain(&redacted(&format!("{} {failure}", service.name))))),
            }
        }
    }

    fn call(&self, url: &str, query: &[(&str, String)]) -> Result<(u16, Option<u64>, Vec<u8>), ureq::Error> {
        let mut answer =
            self.agent.get(url).query_pairs(query.iter().map(|(name, value)| (*name, value.as_str()))).call()?;
        let asked = answer.headers().get("retry-after").and_then(|value| value.to_str().ok()?.trim().parse().ok());
        let body = answer.body_mut().with_config().limit(limits::TREE_BYTES.most as u64).read_to_vec()?;
        Ok((answer.status().as_u16(), asked, body))
    }

    fn wait(&self, span: Duration) -> Result<()> {
        let until = Instant::now() + span;
        while let Some(left) = until.checked_duration_since(Instant::now()) {
            self.progress.check()?;
            std::thread::sleep(left.min(Duration::from_millis(100)));
        }
        Ok(())
    }
}

/// ENTSO-E sends its refusals as a document of this kind, whatever the status.
fn is_acknowledgement(body: &[u8]) -> bool {
    String::from_utf8_lossy(&body[..body.len().min(400)]).contains("<Acknowledgement_MarketDocument")
}

fn says_no_data(body: &[u8]) -> bool {
    is_acknowledgement(body) && String::from_utf8_lossy(body).contains("No matching data")
}

/// The start of a service's own explanation. The token goes first, so that cutting cannot leave part of it.
pub fn reason(body: &[u8]) -> String {
    let text = redacted(&String::from_utf8_lossy(body));
    let text = text.split_once("<text>").map_or(text.as_str(), |(_, rest)| rest.split('<').next().unwrap_or(rest));
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(200).collect()
}

pub fn redacted(text: &str) -> String {
    token().map_or_else(|| text.to_owned(), |token| text.replace(&token, "[token]"))
}
