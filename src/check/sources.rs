//! `source` blocks.

use std::sync::Arc;
use std::time::Duration;

use url::Url;

use super::Checker;
use super::fleet::{Devices, parse_link};
use super::load::beside;
use super::properties::Properties;
use super::property::{DATA_ENCODINGS, Property};
use crate::data::{self, DateOrder, Decimal, Format, Reading};
use crate::diagnostic::Problem;
use crate::model::command::{Command, Question};
use crate::model::id::GlobalId;
use crate::model::link::Route;
use crate::program::source::{Database, Kind, Origin, Request, Source};
use crate::syntax::Node;
use crate::value;

/// The options of every source that reads bytes.
const READING: &[Property] = {
    use Property::*;
    &[Format, DataEncoding, Sheet, Header, Delimiter, Decimal, Dates]
};

/// A kind of source, as a program writes it.
struct Form {
    /// The property that chooses it.
    key: Property,
    /// The usual time between polls.
    poll_seconds: Option<u64>,
    reads_bytes: bool,
    options: &'static [Property],
}

const FORMS: &[Form] = {
    use Property::*;
    &[
        Form { key: File, poll_seconds: None, reads_bytes: true, options: &[Every] },
        Form {
            key: Http,
            poll_seconds: Some(10),
            reads_bytes: true,
            options: &[Every, PollTimeout, Method, Headers, Body, Ca],
        },
        Form { key: Push, poll_seconds: None, reads_bytes: true, options: &[] },
        Form { key: Mqtt, poll_seconds: None, reads_bytes: true, options: &[Username, Password, Ca] },
        Form {
            key: Modbus,
            poll_seconds: Some(1),
            reads_bytes: false,
            options: &[Every, PollTimeout, Unit, Read, WordOrder, Parity],
        },
        Form {
            key: Sql,
            poll_seconds: Some(10),
            reads_bytes: false,
            options: &[Every, PollTimeout, Query, Username, Password],
        },
        Form { key: Lines, poll_seconds: None, reads_bytes: true, options: &[] },
        Form { key: Command, poll_seconds: Some(10), reads_bytes: true, options: &[Every, PollTimeout] },
        Form { key: Sensor, poll_seconds: Some(10), reads_bytes: false, options: &[Every] },
    ]
};

impl Form {
    fn takes(&self, property: Property) -> bool {
        [self.key, Property::Stale, Property::Sample].contains(&property)
            || self.options.contains(&property)
            || (self.reads_bytes && READING.contains(&property))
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
            let message = format!("a `{}` source has no `{}`", form.key.name(), property.name());
            self.error(&written.keyword, Problem::new(message, "leave it out, or move it to a source of its own"));
        }
        Some(form)
    }

    pub(super) fn source(&mut self, node: &Node, global: GlobalId, devices: &Devices) -> Source {
        let properties = self.properties(node);
        let get = |property| properties.get(property);
        let form = self.form(node, &properties);
        let kind = form.and_then(|form| self.kind(form.key, &properties, devices)).unwrap_or(Kind::Unset);

        let usual_every = form.and_then(|form| form.poll_seconds).map(Duration::from_secs);
        let every = self.duration(get(Property::Every), 10).or(usual_every);
        let usual_timeout = Duration::from_secs(if matches!(kind, Kind::Modbus(_)) { 2 } else { 10 });
        let timeout = self.duration(get(Property::PollTimeout), 10).unwrap_or(usual_timeout);

        let mut reading = self.reading(&properties);
        if let Kind::File(path) = &kind {
            reading.format = reading.format.or_else(|| Format::of_path(path));
        }

        // A file's age is that of its last save, which polling does not renew.
        let usual_stale = if matches!(kind, Kind::File(_)) { None } else { every.map(|every| every * 3) };
        let stale = self.duration_or_never(get(Property::Stale), 10).unwrap_or(usual_stale);

        let sample = get(Property::Sample).and_then(|sample| value::to_json(&self.constant(sample, None)?));
        let origin = Arc::new(Origin { kind, every, timeout, reading });
        Source { name: node.name().to_owned(), span: node.name_span().clone(), global, origin, stale, sample }
    }

    fn reading(&mut self, properties: &Properties<'_>) -> Reading {
        let get = |property| properties.get(property);
        let encoding = |name: &str| {
            data::text::encoding_named(name).ok_or_else(|| Problem::unknown("encoding", name, DATA_ENCODINGS))
        };
        let delimiter = |text: &str| match text.as_bytes() {
            &[byte] if byte != b'"' && byte != b'\n' => Ok(byte),
            _ => Err(Problem::new("a delimiter is one character", "write it in quotes, as in \";\" or \"\\t\"")),
        };
        Reading {
            format: self.choice(get(Property::Format), Format::NAMES),
            encoding: get(Property::DataEncoding).and_then(|node| self.read(node, encoding)),
            sheet: self.string(get(Property::Sheet), None),
            header: self.whole(get(Property::Header), 1, 10_000),
            delimiter: get(Property::Delimiter).and_then(|node| self.read(node, delimiter)),
            decimal: self.choice(get(Property::Decimal), Decimal::NAMES),
            dates: self.choice(get(Property::Dates), DateOrder::NAMES),
            claims_latin: false,
        }
    }

    fn kind(&mut self, key: Property, properties: &Properties<'_>, devices: &Devices) -> Option<Kind> {
        let node = properties.get(key)?;
        let span = &node.value_span();

        let kind = match key {
            Property::Push => self.choice(Some(node), &[("true", ())]).map(|()| Ok(Kind::Push))?,
            Property::Command => self.command(node)?,
            Property::Modbus => Ok(Kind::Modbus(self.modbus(node, properties)?)),
            _ => {
                let text = self.string(Some(node), None)?;
                match key {
                    Property::File => Ok(Kind::File(beside(span, &text))),
                    Property::Http => self.http(&text, properties)?,
                    Property::Mqtt => self.mqtt(&text, node, properties)?,
                    Property::Sql => self.sql(&text, node, properties)?,
                    Property::Sensor => sensor(&text, devices),
                    _ => lines(&text, node),
                }
            }
        };
        self.accept(span, kind)
    }

    /// An optional string; the outer `None` if it is written and has no value.
    fn optional(&mut self, node: Option<&Node>) -> Option<Option<String>> {
        if node.is_some() { self.string(node, None).map(Some) } else { Some(None) }
    }

    fn certificates(&mut self, properties: &Properties<'_>) -> Option<std::path::PathBuf> {
        let node = properties.get(Property::Ca)?;
        Some(beside(&node.span, &self.string(Some(node), None)?))
    }

    fn command(&mut self, node: &Node) -> Option<Result<Kind, Problem>> {
        let listed = self.constant(node, None)?;
        let arguments: Vec<String> = value::Items::of(&listed)
            .map_or_else(|| vec![listed], value::Items::into_inner)
            .iter()
            .map(value::describe)
            .collect();
        Some(match arguments.first() {
            Some(program) if !program.is_empty() => Ok(Kind::Command { arguments, folder: beside(&node.span, ".") }),
            _ => Err(Problem::new(
                "the command is empty",
                "list the program and its arguments, as in \"python3\", \"count.py\"",
            )),
        })
    }

    fn http(&mut self, text: &str, properties: &Properties<'_>) -> Option<Result<Kind, Problem>> {
        let mut headers = Vec::new();
        if let Some(node) = properties.get(Property::Headers) {
            let map = value::Entries::of(&self.constant(node, None)?);
            let listed = map.map(|map| {
                map.iter().map(|(name, text)| (name.to_string(), value::describe(text))).collect::<Vec<_>>()
            });
            let is_sound = |(name, text): &(String, String)| {
                !name.is_empty()
                    && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
                    && !text.contains(char::is_control)
            };
            let wrong = || {
                Problem::new(
                    "`headers` must be a map of names to one-line values",
                    "write headers: {#{ \"Accept\": \"application/json\" }}",
                )
            };
            headers =
                self.accept(&node.value_span(), listed.filter(|listed| listed.iter().all(is_sound)).ok_or_else(wrong))?;
        }
        let body = properties
            .get(Property::Body)
            .map(|node| self.constant(node, None).ok_or(()))
            .transpose()
            .ok()?
            .map(|body| value::describe(&body));
        if body.as_ref().is_some_and(|body| body.starts_with(['{', '[']))
            && !headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("content-type"))
        {
            headers.push(("Content-Type".into(), "application/json".into()));
        }
        let post = self
            .choice(properties.get(Property::Method), &[("GET", false), ("POST", true), ("get", false), ("post", true)])
            .unwrap_or(body.is_some());
        Some(match Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https")) {
            Some(_) if body.is_some() && !post => Err(Problem::new("a GET has no `body`", "set method: POST")),
            Some(url) => Ok(Kind::Http(Request { url, post, headers, body, ca: self.certificates(properties) })),
            None => Err(Problem::new("this is not an HTTP address", "start it with http:// or https://")),
        })
    }

    fn mqtt(&mut self, text: &str, node: &Node, properties: &Properties<'_>) -> Option<Result<Kind, Problem>> {
        let (username, password) =
            (self.optional(properties.get(Property::Username))?, self.optional(properties.get(Property::Password))?);
        let is_filter = |topic: &str| {
            let levels: Vec<&str> = topic.strip_suffix("/#").unwrap_or(topic).split('/').collect();
            topic == "#" || levels.iter().all(|level| *level == "+" || !level.contains(['+', '#']))
        };
        Some(parse_link(text, &node.span).and_then(|link| match link.route {
            Route::Mqtt { mut broker, topic: Some(topic), reply: None } if is_filter(&topic) => {
                broker.ca = self.certificates(properties).or(broker.ca);
                (broker.username, broker.password) = (username.or(broker.username), password.or(broker.password));
                Ok(Kind::Mqtt { broker, topic })
            }
            _ => {
                Err(Problem::new("this is not a broker and a topic", "write mqtt://HOST/site/lot, or mqtts:// for TLS"))
            }
        }))
    }

    fn sql(&mut self, text: &str, node: &Node, properties: &Properties<'_>) -> Option<Result<Kind, Problem>> {
        if !cfg!(feature = "sql") {
            return Some(Err(Problem::new(
                "this build has no SQL sources",
                "build it with the `sql` feature, which is on by default",
            )));
        }
        if properties.lacks(Property::Query) {
            return Some(Err(Problem::new("an `sql` source needs a `query`", "add query: \"select …\"")));
        }
        let query = self.string(properties.get(Property::Query), None)?;
        let (username, password) =
            (self.optional(properties.get(Property::Username))?, self.optional(properties.get(Property::Password))?);
        let server = || {
            let mut url = Url::parse(text).ok()?;
            username.as_ref().map_or(Ok(()), |username| url.set_username(&username.replace('%', "%25"))).ok()?;
            password.as_ref().map_or(Ok(()), |password| url.set_password(Some(&password.replace('%', "%25")))).ok()?;
            Some(url)
        };
        let database = match text.split_once(':') {
            Some(("sqlite", path)) => {
                Some(Database::Sqlite(beside(&node.span, path.strip_prefix("//").unwrap_or(path))))
            }
            Some(("postgres" | "postgresql", _)) => server().map(Database::Postgres),
            Some(("mysql" | "mariadb", _)) => {
                server().and_then(|mut url| url.set_scheme("mysql").ok().map(|()| Database::Mysql(url)))
            }
            _ => None,
        };
        let wrong = || {
            Problem::new(
                "this is not a database's address",
                "write sqlite:FILE, postgres://USER@HOST/NAME or mysql://USER@HOST/NAME",
            )
        };
        Some(database.map(|database| Kind::Sql { database, query }).ok_or_else(wrong))
    }
}

fn lines(text: &str, node: &Node) -> Result<Kind, Problem> {
    if matches!(text, "stdin" | "-") {
        return Ok(Kind::Lines(None));
    }
    let mut link = parse_link(text, &node.span)?;
    match &mut link.route {
        Route::Serial { baud, .. } => drop(baud.get_or_insert(9600)),
        Route::Tcp { each: false, .. } => {}
        _ => {
            return Err(Problem::new(
                "lines cannot be read from this kind of link",
                "give stdin, \"tcp://HOST:PORT\" or \"serial:PORT?baud=9600\"",
            ));
        }
    }
    Ok(Kind::Lines(Some(link)))
}

fn sensor(name: &str, devices: &Devices) -> Result<Kind, Problem> {
    match *devices.find(name)? {
        [index]
            if let device = &devices.all[index]
                && !device.dialect.one_way
                && device.dialect.supports(&Command::Read(Question::Sensor)) =>
        {
            Ok(Kind::Sensor(device.name.clone()))
        }
        [] => Ok(Kind::Unset),
        _ => Err(Problem::new(
            format!("the sensor of `{name}` cannot be read"),
            "name one sign with a dabit board that replies over ascii or hex",
        )),
    }
}
