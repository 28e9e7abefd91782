//! The blocks of signs and counters.

use std::sync::Arc;

use super::Checker;
use super::properties::Properties;
use super::property::{ATTRIBUTES, CONFIRMATIONS, Property};
use crate::diagnostic::Problem;
use crate::model::Generation;
use crate::model::charset::{Charset, Encoding};
use crate::model::color::Palette;
use crate::model::command::{Command, Output, RELAYS};
use crate::model::counter::{CounterOp, Digit, POSITIONS};
use crate::model::message::Size;
use crate::program::Setting;
use crate::program::device::{self, Counter, Kind, Power, Sign, Timing};
use crate::program::text::Part;
use crate::protocol::{Dialect, Protocol};
use crate::syntax::Node;

/// Safe on every board.
const TEXT_LIMIT: usize = 160;

/// What the devices of one declaration have in common.
pub(super) struct Model {
    pub kind: Kind,
    pub dialect: Dialect,
    pub timing: Timing,
}

impl Checker<'_> {
    fn protocol(&mut self, node: Option<&Node>, table: &[(&str, Protocol)]) -> Protocol {
        let written = self.choice(node, table);
        self.options
            .protocol
            .filter(|chosen| table.iter().any(|(_, known)| known == chosen))
            .or(written)
            .unwrap_or(table[0].1)
    }

    /// Reports a property that is written though the protocol has no way to carry it.
    fn require(&mut self, able: bool, node: Option<&Node>, dialect: &Dialect, what: &str, way_out: &str) -> bool {
        if !able && let Some(node) = node {
            self.error(&node.span, Problem::new(format!("{dialect} cannot send {what}"), way_out));
        }
        able
    }

    pub(super) fn sign(&mut self, node: &Node, properties: &Properties<'_>) -> Option<Model> {
        let get = |property| properties.get(property);
        let generation = self.choice(get(Property::Generation), Generation::NAMES).unwrap_or_default();
        let mut dialect = Dialect::new(self.protocol(get(Property::SignProtocol), Protocol::SIGNS), generation);
        let can = dialect.capabilities();

        dialect.short = self.choice(get(Property::Attributes), ATTRIBUTES) == Some(true);
        dialect.checksum = self.flag(get(Property::Checksum)) == Some(true)
            && self.require(
                can.checksum,
                get(Property::Checksum),
                &dialect,
                "a checksum",
                "leave `checksum` out, or use ascii or hex",
            );
        dialect.envelope = (self.flag(get(Property::Envelope)) == Some(true) && can.named).then_some(1);
        // The bare JSON tree has no acknowledgement.
        dialect.one_way = !self.flag(get(Property::Replies)).unwrap_or(!can.named || dialect.envelope.is_some());
        let confirm = self.choice(get(Property::Confirm), CONFIRMATIONS) == Some(true)
            && self.require(
                can.confirm && !dialect.one_way,
                get(Property::Confirm),
                &dialect,
                if can.confirm {
                    "a request for a second reply on a one-way line"
                } else {
                    "a request for a second reply"
                },
                if can.confirm { "leave out `replies: false` or `confirm`" } else { "use `protocol: hex`" },
            );

        let encoding = self.choice(get(Property::Encoding), Encoding::NAMES).filter(|encoding| {
            self.require(
                can.encodings.contains(encoding),
                get(Property::Encoding),
                &dialect,
                "this encoding",
                "a dibd board takes euc_kr and utf16",
            )
        });

        let encoding = encoding.unwrap_or_default();
        let charset = self.choice(get(Property::Charset), Charset::NAMES).unwrap_or(Charset::usual_with(encoding));
        let full_width = get(Property::FullWidth).and_then(|node| {
            let groups = self.constant(node, None)?;
            self.accept(&node.value_span(), device::font_groups(&groups))
        });

        let relays = self.relays(properties, &dialect);
        // A computed brightness has to be possible at all; a written one is checked as it is.
        if let Some(computed) = get(Property::Brightness).filter(|node| node.code().is_some()) {
            self.accept(&computed.span, device::brightness(&50_i64.into(), &dialect));
        }
        let brightness = self.setting(get(Property::Brightness), |value| device::brightness(value, &dialect));

        let failsafe = self.duration(get(Property::Failsafe), 1000);
        let timing = self.timing(
            properties,
            Timing { refresh: failsafe.map(|failsafe| failsafe / 3).or(Timing::SIGN.refresh), ..Timing::SIGN },
        );
        if let Some(refresh) = get(Property::Refresh)
            && failsafe.is_some_and(|failsafe| timing.refresh.is_none_or(|refresh| refresh >= failsafe))
        {
            self.error(
                &refresh.span,
                Problem::new(
                    "the sign would drop its text between refreshes",
                    "with `failsafe`, leave `refresh` out or make it shorter",
                ),
            );
        }

        let power = self.power(get(Property::Power));
        let palette = self.choice(get(Property::Colors), Palette::NAMES).unwrap_or_default();
        let sections = self.whole(get(Property::Sections), 1, can.sections);
        let pages = self.whole(get(Property::Pages), 1, can.pages);
        let text_limit = self.whole(get(Property::TextLimit), 8, 2000);
        let size = self.size(node, properties)?;

        let sign = Sign {
            size,
            palette,
            encoding,
            charset,
            full_width: full_width.unwrap_or_default(),
            // No board is known to hold three of four.
            most_sections: sections.filter(|&stated| stated <= 2).unwrap_or(can.sections),
            pages: pages.unwrap_or(can.usual_pages),
            sections: sections.unwrap_or(if size.height <= 32 && generation == Generation::Dabit {
                2
            } else {
                can.sections
            }),
            text_limit: text_limit.unwrap_or(TEXT_LIMIT),
            confirm,
            failsafe,
            power,
            brightness,
            relays,
            dialect: dialect.clone(),
            can,
        };
        Some(Model { kind: Kind::Sign(Arc::new(sign)), dialect, timing })
    }

    fn relays(&mut self, properties: &Properties<'_>, dialect: &Dialect) -> [Option<Setting<bool>>; RELAYS] {
        std::array::from_fn(|index| {
            let node = properties.get([Property::Relay1, Property::Relay2, Property::Relay3, Property::Relay4][index]);
            let way_out = if index < 2 { "use ascii or hex" } else { "use ascii or hex, on a dabit board" };

            self.require(dialect.supports(&Output::ON.on_relay(index + 1)), node, dialect, "a relay's state", way_out);
            self.setting(node, device::switch)
        })
    }

    fn size(&mut self, node: &Node, properties: &Properties<'_>) -> Option<Size> {
        let help = "give its width and height in pixels, from 8 to 4096, as in size: 96x32";
        if properties.lacks(Property::Size) && !node.broken {
            self.error(node.name_span(), Problem::new(format!("the sign `{}` has no `size`", node.name()), help));
        }
        self.read(properties.get(Property::Size)?, |word| {
            Size::parse(word).ok_or_else(|| Problem::new(format!("`{word}` is not a size"), help))
        })
    }

    fn power(&mut self, node: Option<&Node>) -> Option<Power> {
        if node?.code().is_some() || matches!(super::values::single(node?), Ok("on" | "off" | "true" | "false")) {
            self.setting(node, device::switch).map(Power::Switch)
        } else if let Ok(word) = super::values::single(node?)
            && let lower @ ("on" | "off" | "true" | "false") = word.to_lowercase().as_str()
        {
            let problem = Problem::new(format!("`{word}` must be in lower case"), format!("write power: {lower}"));
            self.accept(&node?.value_span(), Err(problem))
        } else {
            self.schedule(node).map(Power::Scheduled)
        }
    }

    fn timing(&mut self, properties: &Properties<'_>, defaults: Timing) -> Timing {
        Timing {
            timeout: self.duration(properties.get(Property::Timeout), 10).unwrap_or(defaults.timeout),
            retries: self.whole(properties.get(Property::Retries), 0, 20).unwrap_or(defaults.retries),
            gap: self.duration(properties.get(Property::Gap), 0).unwrap_or(defaults.gap),
            refresh: self.duration_or_never(properties.get(Property::Refresh), 100).unwrap_or(defaults.refresh),
        }
    }

    pub(super) fn counter(&mut self, properties: &Properties<'_>) -> Model {
        let get = |property| properties.get(property);
        let dialect =
            Dialect::new(self.protocol(get(Property::CounterProtocol), Protocol::COUNTERS), Generation::default());
        let put = |digit| CounterOp::Put { position: 1, digit };
        for (property, op, what) in [
            (Property::Segments, put(Digit::Segments(0)), "raw segments"),
            (Property::Flip, put(Digit::Flipped(b'0')), "flipped digits"),
            (Property::Rate, CounterOp::FastRate(true), "a refresh rate"),
        ] {
            let used = get(property).filter(|node| super::values::single(node) != Ok("false"));
            self.require(
                dialect.supports(&Command::Counter(vec![op])),
                used,
                &dialect,
                what,
                "set the board's switch 1 off, and use `protocol: ocs`",
            );
        }

        if let Some(segments) = get(Property::Segments)
            && properties.has(Property::Text)
        {
            self.error(
                &segments.keyword,
                Problem::new("a counter shows `text` or `segments`, not both", "keep one of them"),
            );
        }

        let digits = self.whole(get(Property::Digits), 1, POSITIONS).unwrap_or(POSITIONS);
        let [blink, blink_dots, flip] = [Property::Blink, Property::BlinkDots, Property::Flip]
            .map(|property| self.setting(get(property), |value| device::positions(value, digits)));
        let [text, otherwise] = [Property::Text, Property::Otherwise].map(|property| self.text(get(property)));
        for run in text.iter().chain(&otherwise).flat_map(|text| &text.runs) {
            let colors = [&run.color, &run.background].into_iter().flatten().map(|(_, span)| span);
            for span in colors.chain(&run.wide).chain(run.font_group.as_ref().map(|(_, span)| span)) {
                self.error(span, Problem::new("a counter has one colour and one font", "leave this word out"));
            }
            for (part, span) in &run.parts {
                match part {
                    Part::Field(_, spec) if spec.commas => self.error(
                        span,
                        Problem::new("seven segments cannot draw a comma", "leave the `,` out of the spec"),
                    ),
                    Part::Token(code)
                        if crate::model::token::describe(*code)
                            .is_some_and(|(origin, _)| origin != crate::model::token::Origin::Board) => {}
                    Part::Token(_) | Part::Glyph(_) => self.error(
                        span,
                        Problem::new("a counter has no glyphs and no sensors", "show digits, a field or a clock token"),
                    ),
                    _ => {}
                }
            }
        }

        let segments = self.setting(get(Property::Segments), |value| device::segments(value, digits));
        let fast_rate = self.setting(get(Property::Rate), device::fast_rate);
        let counter = Counter { digits, text, otherwise, segments, blink, blink_dots, flip, fast_rate };
        Model { kind: Kind::Counter(Arc::new(counter)), dialect, timing: self.timing(properties, Timing::COUNTER) }
    }
}
