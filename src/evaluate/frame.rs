//! What a running script sees: the program's values, the time, and the host's functions.

use std::sync::Arc;

use chrono::{DateTime, Datelike, Timelike, Utc};
use chrono_tz::Tz;
use foldhash::HashMap;
use rhai::ImmutableString;

use super::Event;
use super::graph::Dependency;
use super::parts::{Part, Parts, Stretch};
use super::state::SourceState;
use crate::diagnostic::{Diagnostic, Problem};
use crate::limits;
use crate::model::command::{Output, RELAYS};
use crate::model::id::{DeviceId, GlobalId, List, SourceId};
use crate::model::time::Moment;
use crate::program::{NOW, Program, SIGN, look};
use crate::script::{Grain, Host, HostFn, Outcome, PartId, Refused, Stop};
use crate::value::index::Bucket;
use crate::value::{self, Dynamic, Entries, Items};

/// The parts of `now`.
pub(crate) const CLOCK_KEYS: [&str; 13] = [
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
    "weekday",
    "day_of_week",
    "day_of_year",
    "date",
    "time",
    "datetime",
    "timestamp",
];

/// A name's value as one device or one item sees it.
#[derive(Clone)]
pub(super) struct Local {
    pub global: GlobalId,
    pub outcome: Outcome,
    /// What a read of it depends on.
    pub dependency: Option<Dependency>,
    /// For a source, the MQTT topic that this value came on.
    pub topic: Option<Arc<str>>,
}

impl Local {
    /// One that whoever binds it works out anew each time.
    pub(super) fn bound(global: GlobalId, outcome: Outcome) -> Self {
        Self { global, outcome, dependency: None, topic: None }
    }
}

#[derive(Default)]
pub(super) struct Frame {
    program: Option<Arc<Program>>,
    pub now: Moment,
    pub values: List<GlobalId, Outcome>,
    pub sources: List<SourceId, SourceState>,
    /// The device that `sign` stands for.
    pub device: Option<DeviceId>,
    /// Values that take the place of the shared ones for this run.
    pub locals: Vec<Local>,
    pub in_handler: bool,
    pub reads: Vec<Dependency>,
    pub events: Vec<Event>,
    /// What a handler has asked of relays, which counts only if it applies.
    pub pulses: Vec<Event>,
    pub parts: Parts,
    /// For each table, the columns by which it has been searched.
    pub searched: HashMap<GlobalId, Vec<ImmutableString>>,
    /// Of all runs so far.
    pub steps: u64,
}

impl Frame {
    pub(super) fn new(program: &Arc<Program>, now: Moment) -> Self {
        let values = vec![Err(Stop::Missing(None)); program.globals.len()].into();
        Self {
            program: Some(program.clone()),
            now,
            values,
            sources: vec![SourceState::default(); program.sources.len()].into(),
            ..Self::default()
        }
    }

    fn program(&self) -> Result<&Arc<Program>, Refused> {
        self.program.as_ref().ok_or(Refused::MISSING)
    }

    fn depend(&mut self, dependency: Dependency) {
        // A loop may read one name a million times.
        if !self.reads.iter().rev().take(8).any(|known| *known == dependency) {
            self.reads.push(dependency);
        }
    }

    fn local(&mut self, global: GlobalId) -> Option<Local> {
        let local = self.locals.iter().find(|local| local.global == global)?.clone();
        self.parts.own_uses += 1;
        if let Some(dependency) = &local.dependency {
            self.depend(dependency.clone());
        }
        Some(local)
    }

    fn topic(&mut self, source: SourceId) -> Result<Dynamic, Refused> {
        let topic = match self.local(self.program()?.sources[source].global) {
            Some(local) => local.topic,
            None => {
                self.depend(Dependency::Age(source));
                self.sources[source].topic.clone()
            }
        };
        topic.map(|topic| value::as_data((*topic).into())).ok_or(Refused::MISSING)
    }

    fn clock(&mut self, key: Option<&Dynamic>) -> Result<Dynamic, Refused> {
        let key = key.map(value::key_text);
        let grain = match key.as_deref() {
            None | Some("second" | "timestamp" | "datetime") => Grain::Second,
            Some("minute" | "time") => Grain::Minute,
            Some("hour") => Grain::Hour,
            Some(_) => Grain::Day,
        };
        let local = self.now(grain)?.with_timezone(&self.zone()?).naive_local();

        let part = |key: &str| -> Option<Dynamic> {
            let number = |number: u32| i64::from(number).into();
            Some(match key {
                "year" => i64::from(local.year()).into(),
                "month" => number(local.month()),
                "day" => number(local.day()),
                "hour" => number(local.hour()),
                "minute" => number(local.minute()),
                "second" => number(local.second()),
                "weekday" => local.weekday().to_string().to_lowercase().into(),
                "day_of_week" => number(local.weekday().number_from_monday()),
                "day_of_year" => number(local.ordinal()),
                "date" => local.date().to_string().into(),
                "time" => local.format("%H:%M").to_string().into(),
                "datetime" => local.format("%F %T").to_string().into(),
                "timestamp" => self.now.utc.timestamp().into(),
                _ => return None,
            })
        };

        match key {
            Some(key) => match part(&key) {
                Some(part) => Ok(value::map([(key.as_str().into(), part)])),
                None => Err(Problem::unknown("part of the time", &key, CLOCK_KEYS).into()),
            },
            None => Ok(value::map(CLOCK_KEYS.iter().filter_map(|&key| Some((key.into(), part(key)?))))),
        }
    }

    fn source(&self, name: &Dynamic) -> Result<SourceId, Refused> {
        Ok(self.program()?.find_source(&value::describe(name))?)
    }

    fn act(&mut self, event: Event) -> Result<Dynamic, Refused> {
        self.parts.own_uses += 1;
        if self.events.len() + self.pulses.len() >= limits::SCRIPT_ACTIONS {
            return Err(Problem::new(
                format!("the script logs or pulses more than {} times", limits::SCRIPT_ACTIONS),
                "move the call out of its loop",
            )
            .into());
        }

        if matches!(event, Event::Errand(..)) {
            self.pulses.push(event);
        } else {
            self.events.push(event);
        }
        Ok(Dynamic::UNIT)
    }

    fn relay(&mut self, [device, number, length]: &[Dynamic; 3]) -> Result<Dynamic, Refused> {
        if !self.in_handler {
            return Err(Problem::new("`relay` works only in a handler", "call it in `on`, `at` or `every`").into());
        }
        let program = self.program()?.clone();
        let index = program.find_device(&value::describe(device))?;
        let number = look::whole("relay", &value::describe(number), 1, RELAYS)?;
        let length = look::duration(&value::as_duration(length))?;
        let command = Output::pulse(length)
            .ok_or_else(|| Problem::new("a board cannot time this pulse", "give 0.1s to 100m"))?
            .on_relay(number);
        match index.map(|index| (index, &program.devices[index].dialect)) {
            Some((index, dialect)) if dialect.supports(&command) => self.act(Event::Errand(index, command)),
            Some((_, dialect)) => Err(Problem::new(
                format!("{dialect} cannot send the state of relay {number}"),
                "use a sign with ascii or hex; 3 and 4 need a dabit board",
            )
            .into()),
            None => Ok(Dynamic::UNIT),
        }
    }
}

impl Host for Frame {
    fn read(&mut self, global: GlobalId, key: Option<&Dynamic>) -> Result<Dynamic, Refused> {
        if let Some(local) = self.local(global) {
            return Ok(local.outcome?);
        }
        match (global, self.device) {
            (NOW, _) => return self.clock(key),
            (SIGN, device) => {
                self.parts.own_uses += 1;
                if let Some(device) = device {
                    return Ok(self.program()?.devices[device].identity.clone());
                }
            }
            _ => {}
        }

        // `len` and an index from the end change with any part of an array.
        let outcome = self.values[global].clone();
        let is_stable = |key: &&Dynamic| {
            outcome.as_ref().is_ok_and(|value| {
                value.is::<Entries>() || (value.is::<Items>() && key.as_int().is_ok_and(|index| index >= 0))
            })
        };
        match key.filter(is_stable) {
            Some(key) => {
                self.depend(Dependency::Key(global, value::key_text(key)));
                self.depend(Dependency::Shape(global));
            }
            None => self.depend(Dependency::Whole(global)),
        }
        Ok(outcome?)
    }

    fn call(&mut self, function: HostFn, arguments: &[Dynamic]) -> Result<Dynamic, Refused> {
        match (function, arguments) {
            (HostFn::Stale, [name]) => {
                let source = self.source(name)?;
                self.depend(Dependency::Freshness(source));
                Ok((!self.sources[source].is_current).into())
            }
            (HostFn::Age, [name]) => {
                let source = self.source(name)?;
                self.depend(Dependency::Age(source));
                self.depend(Dependency::Second);
                // Data that never came is older than any limit that a script tests for.
                Ok(self.sources[source]
                    .age(self.now.tick)
                    .map_or(f64::INFINITY.into(), |age| (age.as_secs() as i64).into()))
            }
            (HostFn::Topic, [name]) => self.topic(self.source(name)?),
            (HostFn::Env, [name]) => {
                let text = self.program()?.environment.get(&value::describe(name)).ok_or(Refused::MISSING)?;
                Ok(value::as_data(text.into()))
            }
            (HostFn::Log, parts) => {
                let line = parts.iter().map(value::describe).collect::<Vec<_>>().join(" ");
                self.act(Event::Logged(line.chars().take(1000).collect()))
            }
            (HostFn::Relay, arguments) if let Ok(arguments) = arguments.try_into() => self.relay(arguments),
            _ => Err(Problem::new("this function works only in a test", "move it into a `test` block").into()),
        }
    }

    fn zone(&mut self) -> Result<Tz, Refused> {
        Ok(self.program()?.zone)
    }

    fn now(&mut self, grain: Grain) -> Result<DateTime<Utc>, Refused> {
        let keeps_whole_hours = self.now.local(self.program()?.zone).minute() == self.now.utc.minute();
        self.depend(match grain {
            Grain::Day => Dependency::Day,
            Grain::Hour if keeps_whole_hours => Dependency::Hour,
            Grain::Hour => Dependency::Quarter,
            Grain::Minute => Dependency::Minute,
            Grain::Second => Dependency::Second,
        });

        // A computer that has not been told the time must not show 1970 as if it were now.
        let is_known = crate::model::time::is_plausible(self.now.local(self.program()?.zone));
        is_known.then_some(self.now.utc).ok_or(Refused::MISSING)
    }

    fn note(&mut self, problem: Diagnostic) {
        let _ = self.act(Event::Problem(problem));
    }

    fn read_rows(
        &mut self,
        global: GlobalId,
        column: &ImmutableString,
        buckets: &[Bucket],
    ) -> Result<Dynamic, Refused> {
        let is_own = self.locals.iter().any(|local| local.global == global);
        let rows = match &self.values[global] {
            Ok(rows) if rows.is::<Items>() && !is_own => rows.clone(),
            _ => return self.read(global, None),
        };

        let columns = self.searched.entry(global).or_default();
        if !columns.contains(column) {
            columns.push(column.clone());
        }
        self.depend(Dependency::Shape(global));
        buckets.iter().for_each(|&bucket| self.depend(Dependency::Rows(global, bucket)));
        Ok(rows)
    }

    fn recall(&mut self, part: PartId) -> Option<Dynamic> {
        let kept = self.parts.kept.get(&part)?;
        let program = self.program.as_ref()?;
        if self.locals.iter().any(|local| kept.has_read(local.global, program)) {
            return None;
        }

        let result = kept.result.clone();
        kept.reads.clone().into_iter().for_each(|read| self.depend(read));
        Some(result)
    }

    fn begin_stretch(&mut self) -> bool {
        // Any other run is remembered as a whole.
        let is_one_of_many = self.device.is_some() || !self.locals.is_empty();
        if is_one_of_many {
            let earlier_reads = std::mem::take(&mut self.reads);
            self.parts.stretches.push(Stretch { earlier_reads, own_uses: self.parts.own_uses });
        }
        is_one_of_many
    }

    fn keep(&mut self, part: PartId, result: Dynamic) {
        if self.parts.stretches.last().is_some_and(|stretch| stretch.own_uses == self.parts.own_uses) {
            self.parts.kept.insert(part, Part { result, reads: self.reads.clone() });
            self.parts.new.push(part);
        }
    }

    fn end_stretch(&mut self) {
        if let Some(Stretch { earlier_reads, .. }) = self.parts.stretches.pop() {
            std::mem::replace(&mut self.reads, earlier_reads).into_iter().for_each(|read| self.depend(read));
        }
    }

    fn spend(&mut self, steps: u64) {
        self.steps += steps;

        // A script that broke down has left its stretches open.
        while !self.parts.stretches.is_empty() {
            self.end_stretch();
        }
    }
}
