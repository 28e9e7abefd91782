//! Writes a text's strings, fields and tokens out as marks that this sign can draw.

use chrono::NaiveDateTime;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::line::{Line, Piece, Unit};
use super::{Typesetter, Values, numbers};
use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::model::charset::{self, Encoding};
use crate::model::color::Color;
use crate::model::name_of;
use crate::model::text::{Ink, Mark, Symbol};
use crate::model::token::{self, Origin};
use crate::program::device::Sign;
use crate::program::text::{Part, Run, Text};
use crate::program::{Setting, look};
use crate::script::Script;
use crate::value;
use crate::value::spec::Spec;

pub(super) struct Written {
    pub lines: Vec<Line>,
    /// Some value that it reads is missing.
    pub has_gaps: bool,
}

pub(super) struct Pen<'a, V> {
    setter: &'a Typesetter<'a>,
    values: &'a mut V,
    lines: Vec<Line>,
    line: Line,
    has_gaps: bool,
    /// What is being written.
    piece: Piece,
    /// How many fields and tokens have been begun.
    pieces: usize,
    ink: Ink,
    wide: bool,
}

/// Stands for a glyph or a token that the sign draws.
const NO_CHARACTER: char = char::REPLACEMENT_CHARACTER;

/// Stands for a token that the sign draws as a number.
const SOME_DIGIT: char = '1';

/// More than any sign holds, and little enough to handle at every change.
const LONGEST_FIELD: usize = 2100;

impl<'a, V: Values> Pen<'a, V> {
    pub(super) fn write(setter: &'a Typesetter<'a>, text: &Text, ink: Ink, values: &'a mut V) -> Written {
        let mut pen = Self {
            setter,
            values,
            lines: Vec::new(),
            line: Vec::new(),
            has_gaps: false,
            piece: Piece::Literal,
            pieces: 0,
            ink,
            wide: false,
        };
        for run in &text.runs {
            pen.dip(run, ink);
            for (part, span) in &run.parts {
                pen.piece = Piece::Literal;
                match part {
                    Part::Literal(literal) => pen.literal(literal, span),
                    Part::Field(script, spec) => pen.field(script, spec),
                    Part::Token(code) => pen.token(*code, span),
                    Part::Glyph(number) => pen.glyph(*number, span),
                }
            }
        }

        pen.lines.push(pen.line);
        pen.lines.iter_mut().for_each(|line| numbers::bind(line));
        Written { lines: pen.lines, has_gaps: pen.has_gaps }
    }

    fn dip(&mut self, run: &Run, base: Ink) {
        let sign = self.setter.sign;
        let font_group = run.font_group.as_ref().and_then(|(group, span)| {
            look::font_group(*group, sign).map_err(|problem| self.values.report(problem.at(span))).ok()
        });
        self.ink = Ink {
            color: self.color(run.color.as_ref(), look::on_panel).unwrap_or(base.color),
            background: self.color(run.background.as_ref(), look::background).unwrap_or(base.background),
            font_group: font_group.unwrap_or(base.font_group),
        };

        self.wide = run.wide.is_some() && sign.can.max_glyph.is_some();
        if let Some(span) = &run.wide
            && !self.wide
        {
            self.values.report(sign.lacks("`wide` text, which is made of user glyphs", "use `protocol: hex`").at(span));
        }
    }

    fn color(
        &mut self,
        written: Option<&(Setting<Color>, Span)>,
        allow: fn(Color, &Sign) -> Result<Color, Problem>,
    ) -> Option<Color> {
        let (setting, span) = written?;
        let color = match setting {
            Setting::Fixed(color) => Ok(*color),
            Setting::Computed(script) => look::color(&value::describe(&self.value(script)?)),
        };
        color
            .and_then(|color| allow(color, self.setter.sign))
            .map_err(|problem| self.values.report(problem.at(span)))
            .ok()
    }

    fn value(&mut self, script: &std::sync::Arc<Script>) -> Option<crate::value::Dynamic> {
        let value = self.values.value(script);
        self.has_gaps |= value.is_none() && self.values.are_real();
        value
    }

    fn symbol(&self, character: char) -> Option<Symbol> {
        let sign = self.setter.sign;
        let typed = self.setter.typed_glyphs.get(&character).copied();
        match (
            typed.filter(|&number| sign.can.max_glyph.is_some_and(|most| number <= most)),
            sign.encoding.drawable(character),
        ) {
            (Some(number), _) => Some(Symbol::Glyph(number)),
            (_, Some(plain @ ' '..='~')) if self.wide => Some(Symbol::Glyph(plain as u16)),
            (_, drawable) => drawable.map(Symbol::Char),
        }
    }

    fn put(&mut self, symbol: Symbol, character: char) {
        self.line.push(Unit::new(Mark { symbol, ink: self.ink }, character, self.piece));
    }

    fn literal(&mut self, text: &str, span: &Span) {
        let sign = self.setter.sign;
        let at = |character: char| {
            span.text().find(character).map_or_else(|| span.clone(), |at| span.slice(at..at + character.len_utf8()))
        };
        let mut reported = 0;
        for character in text.chars().filter(|&character| !charset::is_invisible(character)) {
            match self.symbol(character) {
                _ if character == '\n' => self.lines.push(std::mem::take(&mut self.line)),
                Some(symbol) => self.put(symbol, character),
                None if reported < 5 => {
                    reported += 1;
                    self.values.report(lacking(character, sign).at(&at(character)));
                }
                None => {}
            }
        }
        if !sign.can.slash && !self.values.are_real() && text.contains('/') {
            let warning = Diagnostic::warning(&at('/'), format!("no manual says how {} writes a `/`", sign.dialect));
            self.values
                .report(warning.with_help("it is sent as `//`, which may show twice; `protocol: hex` is certain"));
        }
    }

    fn field(&mut self, script: &std::sync::Arc<Script>, spec: &Spec) {
        let content = self.value(script).and_then(|value| {
            spec.content(&value).unwrap_or_else(|problem| {
                self.values.report(problem.at(&script.span));
                None
            })
        });
        self.has_gaps |= content.is_none() && self.values.are_real();

        self.pieces += 1;
        let piece = match content {
            Some((_, true)) => Piece::Whole(self.pieces),
            Some((_, false)) => Piece::Text(self.pieces),
            None => Piece::Filler,
        };
        let (text, is_number) = match content {
            Some(content) => content,
            None if self.values.are_real() => (spec.dashes(), true),
            None => (String::new(), true),
        };
        let symbols = self.data(&text, &script.span);
        let scale = if self.wide { 2 } else { 1 };
        let (before, after) =
            spec.padding(symbols.iter().map(|(symbol, _)| symbol.width()).sum::<usize>().div_ceil(scale), is_number);

        let [before, after] = [before, after].map(|padding| self.data(&padding, &script.span));
        for (piece, symbols) in [(Piece::Filler, before), (piece, symbols), (Piece::Filler, after)] {
            self.piece = piece;
            symbols.into_iter().for_each(|(symbol, character)| self.put(symbol, character));
        }
    }

    /// Data is only ever text: what the sign cannot draw becomes `?`.
    fn data(&mut self, text: &str, span: &Span) -> Vec<(Symbol, char)> {
        let composed: String;
        let text = if text.is_ascii() || is_nfc(text) {
            text
        } else {
            composed = text.nfc().collect();
            &composed
        };
        let mut lacks = None;
        let characters = text.chars().filter(|&character| !charset::is_invisible(character)).take(LONGEST_FIELD);
        let symbols = characters.map(|character| {
            let symbol = self.symbol(character);
            lacks = lacks.or(symbol.is_none().then_some(character));
            (symbol.unwrap_or(Symbol::Char('?')), character)
        });
        let symbols = symbols.collect();
        if let Some(character) = lacks {
            let Problem { message, help } = lacking(character, self.setter.sign);
            self.values.report(Diagnostic::warning(span, format!("{message}, so it shows as `?`")).with_help(help));
        }
        symbols
    }

    fn token(&mut self, code: u8, span: &Span) {
        let sign = self.setter.sign;
        self.pieces += 1;
        self.piece = Piece::Whole(self.pieces);

        match token::describe(code).map_or(Origin::Board, |(origin, _)| origin) {
            _ if sign.can.tokens => {
                let is_number = token::text(code, NaiveDateTime::default()).ends_with(|c: char| c.is_ascii_digit());
                self.put(Symbol::Token(code), if is_number { SOME_DIGIT } else { NO_CHARACTER });
            }
            Origin::Board => {
                let way_out =
                    "only ascii on a dabit board has it; or read the value with a `source` and show it in a field";
                self.values.report(
                    sign.lacks(&format!("the token `{}`, which the board itself draws", span.text()), way_out).at(span),
                );
            }
            origin => {
                let text = self.values.clock(origin).map(|now| token::text(code, now));
                self.has_gaps |= text.is_none();
                for character in text.unwrap_or_else(|| "-".repeat(Symbol::Token(code).width())).chars() {
                    self.put(self.symbol(character).unwrap_or(Symbol::Char('?')), character);
                }
            }
        }
    }

    fn glyph(&mut self, number: u16, span: &Span) {
        let sign = self.setter.sign;
        match sign.can.max_glyph {
            Some(most) if number <= most => self.put(Symbol::Glyph(number), NO_CHARACTER),
            Some(most) => self.values.report(
                sign.lacks(
                    &format!("glyph {number}"),
                    &format!("its glyphs end at {most}; ascii on a dabit board has more"),
                )
                .at(span),
            ),
            None => self.values.report(
                sign.lacks(&format!("the user glyph `{}`", span.text()), "use `protocol: hex`, or type a character")
                    .at(span),
            ),
        }
    }
}

fn lacking(character: char, sign: &Sign) -> Problem {
    let holding = [Encoding::Utf8, Encoding::Unicode, Encoding::Utf16]
        .into_iter()
        .find(|other| sign.can.encodings.contains(other) && other.holds(character));
    let help = match holding {
        Some(Encoding::Utf8) => "set `encoding: utf8` on the sign".to_owned(),
        Some(other) => format!(
            "set `encoding: {}` on the sign, whose board then needs a Unicode font",
            name_of(Encoding::NAMES, &other)
        ),
        None => "no sign draws it; use another character, or a user glyph".to_owned(),
    };
    Problem::new(format!("{} has no `{}`", name_of(Encoding::NAMES, &sign.encoding), character.escape_debug()), help)
}
