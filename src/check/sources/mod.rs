//! `source` blocks. Each kind has a file of its own, with its [`Form`].

mod command;
mod condition;
mod file;
mod form;
mod http;
mod lines;
mod modbus;
mod mqtt;
mod push;
mod request;
mod sensor;
mod serial;
mod sql;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use chrono_tz::Tz;

use super::Checker;
use super::fleet::Devices;
use super::load::beside;
use super::properties::Properties;
use super::property::{DATA_ENCODINGS, Property};
use crate::data::{self, DateOrder, Decimal, Format, Header, Reading};
use crate::diagnostic::Problem;
use crate::model::id::GlobalId;
use crate::program::look;
use crate::program::request::Login;
use crate::program::source::{Delays, Kind, Lines, Origin, Source};
use crate::script::{Purpose, Script};
use crate::syntax::Node;
use crate::value;

/// A kind of source, as a program writes it.
struct Form {
    /// The property that chooses it.
    key: Property,
    /// The usual time between polls.
    poll_seconds: Option<u64>,
    reads_bytes: bool,
    options: &'static [Property],
    /// `None` once a problem has been reported.
    check: fn(&mut Checker<'_>, &Written<'_>) -> Option<Kind>,
}

const FORMS: &[Form] = &[
    file::FORM,
    http::FORM,
    push::FORM,
    form::FORM,
    mqtt::FORM,
    modbus::FORM,
    sql::FORM,
    lines::FORM,
    command::FORM,
    sensor::FORM,
    condition::FORM,
];

/// A source's block, and what it may refer to.
struct Written<'a> {
    /// The property that chose its kind.
    node: &'a Node,
    properties: &'a Properties<'a>,
    devices: &'a Devices,
    zone: Tz,
    request: &'a request::Asked,
}

impl Form {
    fn takes(&self, property: Property) -> bool {
        let is_for_data = [Property::Stale, Property::Sample, Property::Valid].contains(&property);
        property == self.key
            || (is_for_data && self.key != Property::Condition)
            || self.options.contains(&property)
            || (self.reads_bytes && property.is_for_reading())
    }
}

impl Checker<'_> {
    /// The kind that a source says it is. Options that do not go with that are reported.
    fn form(&mut self, node: &Node, properties: &Properties<'_>) -> Option<&'static Form> {
        if FORMS.iter().all(|form| properties.lacks(form.key)) && !node.broken {
            let kinds: Vec<&str> = FORMS.iter().map(|form| form.key.name()).collect();
            let message = format!("the source `{}` does not say where its data comes from", node.name());
            self.error(node.name_span(), Problem::new(message, format!("give it one of {}", kinds.join(", "))));
        }

        let form = FORMS.iter().find(|form| properties.has(form.key))?;
        for (property, written) in properties.iter().filter(|(property, _)| !form.takes(*property)) {
            let kind = form.key.name();
            let article = if matches!(kind, "http" | "mqtt" | "sql") { "an" } else { "a" };
            let message = format!("{article} `{kind}` source has no `{}`", property.name());
            self.error(&written.keyword, Problem::new(message, "leave it out, or move it to a source of its own"));
        }
        Some(form)
    }

    pub(super) fn source(&mut self, node: &Node, global: GlobalId, devices: &Devices, zone: Tz) -> Source {
        let properties = self.properties(node);
        let get = |property| properties.get(property);
        let form = self.form(node, &properties);
        let request = self.request(form, &properties);
        let kind = form.and_then(|form| {
            (form.check)(
                self,
                &Written { node: get(form.key)?, properties: &properties, devices, zone, request: &request },
            )
        });
        let kind = if request.is_whole { kind.unwrap_or(Kind::Unset) } else { Kind::Unset };

        let asks = matches!(kind, Kind::Lines(Lines { ask: Some(_), .. }));
        let usual_every = form.and_then(|form| form.poll_seconds).or(asks.then_some(1)).map(Duration::from_secs);
        let every = self.duration(get(Property::Every), 10).or(usual_every);
        let usual_timeout = Duration::from_secs(if asks || matches!(kind, Kind::Modbus(_)) { 2 } else { 10 });
        let timeout = self.duration(get(Property::PollTimeout), 10).unwrap_or(usual_timeout);

        let mut reading = self.reading(&properties);
        if let Kind::File(path) = &kind {
            reading = reading.for_file(path);
        }

        // A file's age is that of its last save, which polling does not renew.
        let usual_stale = if matches!(kind, Kind::File(_)) { None } else { every.map(|every| every * 3) };
        let stale = self.duration_or_never(get(Property::Stale), 10).unwrap_or(usual_stale);

        let valid = self.valid(get(Property::Valid));
        if let Some(valid) = &valid
            && every.is_some()
            && stale.is_none()
            && !matches!(kind, Kind::File(_))
        {
            let message = "while its answers are not valid, the last good value stays for good";
            self.warn(&valid.span, Problem::new(message, "give `stale` a time"));
        }

        let remembers = kind.field().is_some() || self.flag(get(Property::Remember)) == Some(true);
        let computed = request.computed.iter().map(|(&part, script)| (part, script.span.text().to_owned())).collect();
        Source {
            name: node.name().to_owned(),
            span: node.name_span().clone(),
            global,
            origin: Arc::new(Origin { kind, every, timeout, reading, parts: request.fixed, computed }),
            stale,
            sample: get(Property::Sample).and_then(|sample| value::to_json(&self.constant(sample, None)?)),
            valid,
            remembers,
            label: self.string(get(Property::Label), None),
            delays: Delays {
                on: self.duration(get(Property::DelayOn), 0).unwrap_or_default(),
                off: self.duration(get(Property::DelayOff), 0).unwrap_or_default(),
            },
            computed: request.computed,
        }
    }

    fn valid(&mut self, node: Option<&Node>) -> Option<Arc<Script>> {
        let script = self.script(node?.code()?, Purpose::Expression)?;
        self.refuse_sign(&script, "a source is shared by all devices");
        Some(script)
    }

    pub(super) fn reading(&mut self, properties: &Properties<'_>) -> Reading {
        let get = |property| properties.get(property);
        let encoding = |name: &str| {
            data::text::encoding_named(name).ok_or_else(|| Problem::unknown("encoding", name, DATA_ENCODINGS))
        };
        let delimiter = |text: &str| match text.as_bytes() {
            &[byte] if byte != b'"' && byte != b'\n' => Ok(byte),
            _ => Err(Problem::new("a delimiter is one character", "write it in quotes, as in \";\" or \"\\t\"")),
        };
        let header = |text: &str| match text {
            "none" => Ok(Header::None),
            _ => look::whole("header", text, 1, 10_000).map(Header::Line).map_err(|problem| Problem {
                help: "give the header's line, from 1 to 10000, or `none` if the table has no header".to_owned(),
                ..problem
            }),
        };

        Reading {
            format: self.choice(get(Property::Format), Format::NAMES),
            encoding: get(Property::DataEncoding).and_then(|node| self.read(node, encoding)),
            sheet: self.string(get(Property::Sheet), None),
            header: get(Property::Header).and_then(|node| self.read(node, header)),
            delimiter: get(Property::Delimiter).and_then(|node| self.read(node, delimiter)),
            decimal: self.choice(get(Property::Decimal), Decimal::NAMES),
            dates: self.choice(get(Property::Dates), DateOrder::NAMES),
            ..Reading::default()
        }
    }

    /// `None` if one of them is written and has no value.
    fn login(&mut self, written: &Written<'_>) -> Option<Login> {
        let mut optional = |property| match written.properties.get(property) {
            Some(node) => self.string(Some(node), None).map(Some),
            None => Some(None),
        };
        Some(Login { username: optional(Property::Username)?, password: optional(Property::Password)? })
    }

    fn certificates(&mut self, written: &Written<'_>) -> Option<PathBuf> {
        self.path(written, Property::Ca)
    }

    fn path(&mut self, written: &Written<'_>, property: Property) -> Option<PathBuf> {
        let node = written.properties.get(property)?;
        Some(beside(&node.span, &self.string(Some(node), None)?))
    }

    /// The text of the property that chose the kind.
    fn address(&mut self, written: &Written<'_>) -> Option<String> {
        self.string(Some(written.node), None)
    }

    /// Reports what is wrong with that text.
    fn refuse<T>(&mut self, written: &Written<'_>, message: impl Into<String>, help: &str) -> Option<T> {
        self.error(&written.node.value_span(), Problem::new(message, help));
        None
    }
}
