//! HTTP with a time-out, pacing and back-off. Proxies come from the usual environment variables.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::service::{Call, Carrier, Service, redacted};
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

/// When each service and feed was asked. It outlasts a round, so that `--follow` keeps to the rate limits too.
#[derive(Default)]
pub struct Pacing {
    /// The calls of the last minute, oldest first.
    calls: HashMap<&'static str, Vec<Instant>>,
    rounds: HashMap<String, Instant>,
}

const MINUTE: Duration = Duration::from_secs(61);

impl Pacing {
    /// How long the next call to a service must wait.
    fn wait(&self, service: &Service) -> Duration {
        let calls = self.calls.get(service.name).map_or(&[][..], Vec::as_slice);
        let left = |back: usize, span: Duration| {
            calls.iter().nth_back(back).map_or(Duration::ZERO, |call| span.saturating_sub(call.elapsed()))
        };
        left(0, service.pause).max(left(service.per_minute - 1, MINUTE))
    }

    fn count(&mut self, service: &Service) {
        let calls = self.calls.entry(service.name).or_default();
        calls.retain(|call| call.elapsed() < MINUTE);
        calls.push(Instant::now());
    }

    /// Whether a feed has rested long enough. If so, its next rest begins.
    pub(super) fn admits(&mut self, feed: &str, rest: Duration) -> bool {
        let is_due = self.rounds.get(feed).is_none_or(|last| last.elapsed() >= rest);
        self.rounds.extend(is_due.then(|| (feed.to_owned(), Instant::now())));
        is_due
    }
}

/// The bundled authorities, and the system's, among which a company's proxy has its own.
fn authorities() -> RootCerts {
    let system = rustls_native_certs::load_native_certs().certs;
    let all = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().chain(&system);
    RootCerts::new_with_certs(&Vec::from_iter(all.map(|der| Certificate::from_der(der).to_owned())))
}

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
        let config = config.tls_config(TlsConfig::builder().root_certs(authorities()).build());
        let agent = config.user_agent(concat!("tradewind/", env!("CARGO_PKG_VERSION"))).build().into();
        Self { agent, pacing, throttled: HashSet::new(), progress }
    }

    /// The body of a successful answer; `None` where the service says that it has no such data.
    pub fn get(&mut self, service: &Service, call: &Call) -> Result<Option<Vec<u8>>> {
        if self.throttled.contains(service.name) {
            bail!("{} is limiting our calls; run fetch again later, and it will resume", service.name);
        }
        let mut tries = 0;
        loop {
            self.wait(self.pacing.wait(service))?;
            tries += 1;
            let backoff = 1 << (tries - 1);
            let answer = self.call(service, call);
            self.pacing.count(service);
            let (failure, wait) = match answer {
                Ok((status, _, body)) if (service.has_nothing)(status, &start(&body)) => return Ok(None),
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

    fn call(&self, service: &Service, call: &Call) -> Result<(u16, Option<u64>, Vec<u8>), ureq::Error> {
        let request = self.agent.get(format!("{}{}", service.address(), call.path));
        let request = request.query_pairs(call.query.iter().map(|(name, value)| (*name, value.as_str())));
        let mut answer = match service.key.and_then(|key| Some((key.carrier, key.value()?))) {
            None => request.call()?,
            Some((Carrier::Query(name), key)) => request.query(name, key).call()?,
            // A redirect would take the header to another host.
            Some((Carrier::Header(name), key)) => request
                .header(name, key)
                .header("accept", "application/json")
                .config()
                .max_redirects(0)
                .build()
                .call()?,
        };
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

fn start(body: &[u8]) -> std::borrow::Cow<'_, str> {
    String::from_utf8_lossy(&body[..body.len().min(4096)])
}

/// ENTSO-E sends its refusals as a document of this kind, whatever the status.
fn is_acknowledgement(body: &[u8]) -> bool {
    start(body).contains("<Acknowledgement_MarketDocument")
}

/// The start of a service's own explanation. The token goes first, so that cutting cannot leave part of it.
pub fn reason(body: &[u8]) -> String {
    let text = redacted(&String::from_utf8_lossy(body));
    let text = text.split_once("<text>").map_or(text.as_str(), |(_, rest)| rest.split('<').next().unwrap_or(rest));
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(200).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fetch::service::NESO;

    #[test]
    fn the_call_beyond_a_minute_s_limit_waits_for_the_oldest() {
        let mut pacing = Pacing::default();
        assert_eq!(pacing.wait(&NESO), Duration::ZERO);
        pacing.count(&NESO);
        assert!(pacing.wait(&NESO) <= NESO.pause);
        pacing.count(&NESO);
        assert!(pacing.wait(&NESO) > 10 * NESO.pause);
    }
}
