//! Turns names into addresses, with one look-up in flight for each host.
//!
//! The system's resolver blocks and cannot be called off. With the name server dead, a look-up for each try of each
//! link would use up every thread.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tokio::sync::{Semaphore, watch};

use super::lock;
use crate::model::address;
use crate::model::link::Endpoint;

/// The system asks a second name server after five seconds.
const PATIENCE: Duration = Duration::from_secs(6);
/// An answer that came after its asker had given up is still there for the next try.
const FOUND_LASTS: Duration = Duration::from_secs(6);
const FAILURE_LASTS: Duration = Duration::from_secs(1);

static LOOK_UPS: Mutex<BTreeMap<String, LookUp>> = Mutex::new(BTreeMap::new());
static THREADS: Semaphore = Semaphore::const_new(256);

/// Holds `None` while it is in flight.
type LookUp = watch::Receiver<Option<Answer>>;

#[derive(Clone)]
struct Answer {
    found: Result<Vec<SocketAddr>, String>,
    until: Instant,
}

/// At least one address, in the order to try them.
pub(super) async fn addresses(of: &Endpoint) -> Result<Vec<SocketAddr>, String> {
    if let Some(ip) = address::ip(&of.host) {
        return Ok(vec![SocketAddr::new(ip, of.port)]);
    }

    let answer = tokio::time::timeout(PATIENCE, look_up(&of.host, ask_the_system)).await;
    let mut addresses = answer.unwrap_or_else(|_| Err("the name server does not answer".into()))?;
    for address in &mut addresses {
        address.set_port(of.port);
    }
    Ok(addresses)
}

fn ask_the_system(host: &str) -> Result<Vec<SocketAddr>, String> {
    let found: Vec<SocketAddr> = (host, 0).to_socket_addrs().map_err(|error| error.to_string())?.collect();
    if found.is_empty() { Err("the name has no address".into()) } else { Ok(found) }
}

async fn look_up(host: &str, ask: fn(&str) -> Result<Vec<SocketAddr>, String>) -> Result<Vec<SocketAddr>, String> {
    let known = lock(&LOOK_UPS).get(host).filter(|known| still_counts(known)).cloned();
    let mut look_up = match known {
        Some(known) => known,
        None => start(host, ask).await,
    };

    let answer = look_up.wait_for(Option::is_some).await.ok().and_then(|answer| answer.clone());
    answer.map_or_else(|| Err("the name could not be looked up".into()), |answer| answer.found)
}

fn still_counts(look_up: &LookUp) -> bool {
    let is_running = look_up.has_changed().is_ok();
    look_up.borrow().as_ref().map_or(is_running, |answer| Instant::now() < answer.until)
}

async fn start(host: &str, ask: fn(&str) -> Result<Vec<SocketAddr>, String>) -> LookUp {
    let thread = THREADS.acquire().await;

    // Another caller may have started it while this one waited for a thread.
    let mut look_ups = lock(&LOOK_UPS);
    if let Some(known) = look_ups.get(host).filter(|known| still_counts(known)) {
        return known.clone();
    }
    if look_ups.len().is_power_of_two() {
        look_ups.retain(|_, known| still_counts(known));
    }

    let (answer, look_up) = watch::channel(None);
    look_ups.insert(host.to_owned(), look_up.clone());

    let host = host.to_owned();
    let _ = std::thread::Builder::new().spawn(move || {
        let _thread = thread;
        let found = ask(&host);
        let until = Instant::now() + if found.is_ok() { FOUND_LASTS } else { FAILURE_LASTS };
        answer.send_replace(Some(Answer { found, until }));
    });
    look_up
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[tokio::test]
    async fn callers_that_give_up_share_one_look_up_and_delay_no_other_host() {
        static ASKED: AtomicUsize = AtomicUsize::new(0);
        static REVIVED: Barrier = Barrier::new(2);
        let found = |_: &str| Ok(vec![SocketAddr::from(([127, 0, 0, 1], 0))]);
        let hanging = |_: &str| {
            ASKED.fetch_add(1, Ordering::SeqCst);
            REVIVED.wait();
            Ok(vec![SocketAddr::from(([127, 0, 0, 2], 0))])
        };

        for _ in 0..20 {
            assert!(tokio::time::timeout(Duration::from_millis(1), look_up("slow.test", hanging)).await.is_err());
        }
        assert!(look_up("quick.test", found).await.is_ok());

        REVIVED.wait();
        assert_eq!(look_up("slow.test", hanging).await.unwrap()[0].ip(), IpAddr::from([127, 0, 0, 2]));
        assert_eq!(ASKED.load(Ordering::SeqCst), 1);
    }
}
