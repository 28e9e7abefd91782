//! Asks each sign what it is, and looks for a silent one at other addresses and rates.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use crate::doctor::{Clues, Contact, Elsewhere, Facts};
use crate::host::link::{Exchange, Listeners};
use crate::model::Generation;
use crate::model::agenda::earliest;
use crate::model::command::{Command, Question, Reply};
use crate::model::firmware::Firmware;
use crate::model::id::{DeviceId, List};
use crate::model::link::Link;
use crate::model::ports::LIKELY_RATES;
use crate::program::Program;
use crate::program::device::{Device, Timing};
use crate::program::needs::PortNeed;
use crate::protocol::{Dialect, Protocol};

const LINKS_AT_ONCE: usize = 200;
/// For each address or rate that is only tried.
const GLANCE: Timing = Timing { timeout: Duration::from_millis(150), retries: 0, gap: Duration::ZERO, ..Timing::SIGN };

/// The devices that share one link.
struct Line {
    program: Arc<Program>,
    link: Link,
    devices: Vec<DeviceId>,
    listeners: Arc<Listeners>,
}

pub(super) async fn ask(program: &Arc<Program>) -> List<DeviceId, Contact> {
    let listeners = Arc::new(Listeners::default());
    let mut lines: BTreeMap<String, Line> = BTreeMap::new();
    for (id, device) in program.devices.iter_enumerated() {
        if let Some(link) = &device.link {
            let new = || Line {
                program: program.clone(),
                link: link.clone(),
                devices: Vec::new(),
                listeners: listeners.clone(),
            };
            lines.entry(link.key()).or_insert_with(new).devices.push(id);
        }
    }

    let mut contacts: List<DeviceId, Contact> = vec![Contact::Virtual; program.devices.len()].into();
    let mut waiting = lines.into_values();
    let mut asking = JoinSet::new();
    loop {
        for line in waiting.by_ref().take(LINKS_AT_ONCE - asking.len()) {
            asking.spawn(async move { line.devices.iter().copied().zip(line.ask().await).collect::<Vec<_>>() });
        }
        let Some(answers) = asking.join_next().await else { return contacts };
        for (id, contact) in answers.unwrap_or_default() {
            contacts[id] = contact;
        }
    }
}

impl Line {
    fn declared(&self) -> impl Iterator<Item = &Device> {
        self.devices.iter().map(|&id| &*self.program.devices[id])
    }

    async fn open(&self, link: Link) -> Result<Exchange, String> {
        Exchange::open_among(link, &self.listeners).await
    }

    async fn ask(&self) -> Vec<Contact> {
        let mut exchange = match self.open(self.link.clone()).await {
            Ok(exchange) => exchange,
            Err(why) => return vec![Contact::Unreachable(why); self.devices.len()],
        };

        let mut contacts = Vec::new();
        for &id in &self.devices {
            let device = &self.program.devices[id];
            contacts.push(match device.sign() {
                Some(_) => self.ask_sign(&mut exchange, device).await,
                None => Contact::Opened,
            });
        }

        self.look_at_other_addresses(&mut exchange, &mut contacts).await;
        exchange.close().await;
        self.look_at_other_rates(&mut contacts).await;
        contacts
    }

    async fn ask_sign(&self, exchange: &mut Exchange, device: &Device) -> Contact {
        let needs_sensor = self.program.port_needs(device).contains(&PortNeed::ClimateSensor);
        let mut asker =
            Asker { exchange, dialect: two_way(device), timing: device.timing, has_answered: false, hung_up: None };
        let mut facts = asker.facts(needs_sensor).await;
        facts.hangs_up = asker.exchange.was_hung_up_on;

        let has_told_nothing = facts.clock.is_none() && facts.size.is_none() && facts.firmware == Firmware::default();
        let is_dibd = has_told_nothing && asker.answers_as_dibd().await;
        if asker.has_answered && !is_dibd && asker.hung_up.is_none() {
            return Contact::Answers(Box::new(facts));
        }

        Contact::Silent(Clues {
            heard_noise: asker.exchange.has_heard_noise,
            heard_echo: asker.exchange.has_heard_echo,
            hung_up: asker.hung_up,
            answers: is_dibd.then_some(Elsewhere::AsDibd),
        })
    }

    /// The silent signs that may be elsewhere, with their clues.
    fn lost<'a>(&'a self, contacts: &'a mut [Contact]) -> Vec<(&'a Device, &'a mut Clues)> {
        let is_lost = |(device, contact): (&'a Device, &'a mut Contact)| match contact {
            Contact::Silent(clues) if clues.answers.is_none() && clues.hung_up.is_none() && !device.dialect.one_way => {
                Some((device, clues))
            }
            _ => None,
        };
        self.declared().zip(contacts).filter_map(is_lost).collect()
    }

    /// Gives each silent sign one of the addresses that answer and are not in the program.
    async fn look_at_other_addresses(&self, exchange: &mut Exchange, contacts: &mut [Contact]) {
        let mut lost = self.lost(contacts);
        lost.retain(|(device, _)| device.dialect.protocol != Protocol::Json);
        lost.reverse();

        let taken: Vec<u8> =
            self.declared().filter(|device| device.sign().is_some()).map(|device| device.dialect.address).collect();
        for address in (0..=31).filter(|address| !taken.contains(address)) {
            let Some((device, clues)) = lost.last_mut() else { return };
            if answers(exchange, &Dialect { address, ..two_way(device) }).await {
                clues.answers = Some(Elsewhere::AtAddress(address));
                lost.pop();
            }
        }
    }

    /// Bytes at a wrong rate are noise, which a counter could take for a command. So a line with one is left alone.
    async fn look_at_other_rates(&self, contacts: &mut [Contact]) {
        let Some(present) = self.link.baud() else { return };
        if self.declared().any(|device| device.sign().is_none()) {
            return;
        }

        let mut lost = self.lost(contacts);
        for rate in LIKELY_RATES.into_iter().filter(|&rate| rate != present) {
            lost.retain(|(_, clues)| clues.answers.is_none());
            if lost.is_empty() {
                return;
            }

            let Ok(mut exchange) = self.open(self.link.at_rate(Some(rate))).await else { continue };
            for (device, clues) in &mut lost {
                if answers(&mut exchange, &two_way(device)).await {
                    clues.answers = Some(Elsewhere::AtRate(rate));
                }
            }
        }
    }
}

/// A line that is declared one-way may answer all the same.
fn two_way(device: &Device) -> Dialect {
    Dialect { one_way: false, ..device.dialect.clone() }
}

/// Replies carry no address, so a second one shows that the first was not a neighbour's, come late.
async fn answers(exchange: &mut Exchange, dialect: &Dialect) -> bool {
    let question = Command::Read(Question::Clock);
    for _ in 0..2 {
        if !matches!(exchange.command(dialect, &question, GLANCE).await, Ok(Some(_))) {
            return false;
        }
    }
    true
}

/// Puts questions to one sign.
struct Asker<'a> {
    exchange: &'a mut Exchange,
    dialect: Dialect,
    timing: Timing,
    /// A refusal counts too.
    has_answered: bool,
    hung_up: Option<String>,
}

impl Asker<'_> {
    async fn facts(&mut self, needs_sensor: bool) -> Facts {
        let mut facts = Facts::default();
        let dialect = self.dialect.clone();
        if dialect.protocol == Protocol::Json {
            self.learn(&dialect, Question::Status, &mut facts).await;
            return facts;
        }

        self.exchange.has_timed_out = false;
        self.learn(&dialect, Question::Clock, &mut facts).await;

        // What looked like the reply to a second try may have been a late one to the first.
        if self.has_answered && self.exchange.has_timed_out {
            self.timing.timeout *= self.timing.retries + 2;
        }
        // Only the first question is repeated: a board may not know the others.
        self.timing.retries = 0;

        let current = Dialect { generation: Generation::Dabit, ..dialect.clone() };
        self.learn(&current, Question::Firmware, &mut facts).await;
        if self.has_answered {
            for question in
                [Question::Size, Question::Ports].into_iter().chain(needs_sensor.then_some(Question::Sensor))
            {
                self.learn(&dialect, question, &mut facts).await;
            }
        }
        facts
    }

    async fn learn(&mut self, dialect: &Dialect, question: Question, facts: &mut Facts) {
        let began = Instant::now();
        let Some(reply) = self.ask(dialect, question).await else { return };
        if question != Question::Clock {
            facts.quickest_reply =
                earliest([facts.quickest_reply, Some(began.elapsed().saturating_sub(self.timing.gap))]);
        }
        let Reply::Report(report) = reply else { return };

        facts.clock = facts.clock.or(report.clock);
        facts.size = facts.size.or(report.size);
        facts.ports = facts.ports.or(report.ports);
        facts.climate = facts.climate.or(report.climate);
        if let Some(text) = &report.firmware {
            facts.firmware = Firmware::parse(text);
        }
    }

    async fn answers_as_dibd(&mut self) -> bool {
        let old = Dialect { generation: Generation::Dibd, ..self.dialect.clone() };
        let is_declared_current =
            self.dialect.generation == Generation::Dabit && self.dialect.protocol != Protocol::Json;

        is_declared_current && matches!(self.ask(&old, Question::Clock).await, Some(Reply::Report(_)))
    }

    async fn ask(&mut self, dialect: &Dialect, question: Question) -> Option<Reply> {
        let reply = match self.exchange.command(dialect, &Command::Read(question), self.timing).await {
            Ok(reply) => reply?,
            Err(why) => {
                self.hung_up.get_or_insert(why);
                return None;
            }
        };

        self.has_answered = true;
        Some(reply)
    }
}
