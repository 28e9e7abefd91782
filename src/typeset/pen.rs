//! Writes a text's strings, fields and tokens out as marks that this sign can draw.

use chrono::NaiveDateTime;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::line::{self, Line, Piece, Unit};
use super::speller::{self, Lack, Speller};
use super::{Typesetter, Values, look_alike, numbers};
use crate::diagnostic::{Diagnostic, Problem, Span};
use crate::model::charset;
use crate::model::color::Color;
use crate::model::glyph;
use crate::model::text::{Ink, Mark, Symbol, Typed};
use crate::model::token::{self, Origin};
use crate::program::device::Sign;
use crate::program::look::{Look, Wrap};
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
    speller: Speller<'a>,
    values: &'a mut V,
    lines: Vec<Line>,
    line: Line,
    has_gaps: bool,
    /// A line break in a value begins a new line.
    keeps_breaks: bool,
    /// What is being written.
    piece: Piece,
    /// How many fields and tokens have been begun.
    pieces: usize,
}

/// Stands for a glyph or a token that the sign draws.
const NO_CHARACTER: char = char::REPLACEMENT_CHARACTER;

/// Stands for a token that the sign draws as a number.
const SOME_DIGIT: char = '1';

/// So many characters of one string get a message of each kind.
const MOST_REPORTED: usize = 5;

/// More than any sign holds, and little enough to handle at every change.
const LONGEST_FIELD: usize = 2100;

impl<'a, V: Values> Pen<'a, V> {
    pub(super) fn write(setter: &'a Typesetter<'a>, text: &Text, look: &Look, values: &'a mut V) -> Written {
        let ink = look.ink;
        let mut pen = Self {
            speller: Speller { sign: setter.sign, typed_glyphs: setter.typed_glyphs, ink, is_wide: false },
            values,
            lines: Vec::new(),
            line: Vec::new(),
            has_gaps: false,
            keeps_breaks: look.wrap == Wrap::Words,
            piece: Piece::Literal,
            pieces: 0,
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
        for line in &mut pen.lines {
            speller::keep_apart(line);
            numbers::bind(line);
        }
        Written { lines: pen.lines, has_gaps: pen.has_gaps }
    }

    fn dip(&mut self, run: &Run, base: Ink) {
        let sign = self.speller.sign;
        let font_group = run.font_group.as_ref().and_then(|(group, span)| {
            look::font_group(*group, sign).map_err(|problem| self.values.report(problem.at(span))).ok()
        });
        let font_group = font_group.unwrap_or(base.font_group);
        self.speller.ink = Ink {
            color: self.color(run.color.as_ref(), look::on_panel).unwrap_or(base.color),
            background: self.color(run.background.as_ref(), look::background).unwrap_or(base.background),
            font_group,
            is_full_width: sign.full_width.contains(&font_group),
        };

        self.speller.is_wide = run.wide.is_some() && sign.can.max_glyph.is_some();
        if let Some(span) = &run.wide
            && !self.speller.is_wide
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
            .and_then(|color| allow(color, self.speller.sign))
            .map_err(|problem| self.values.report(problem.at(span)))
            .ok()
    }

    fn value(&mut self, script: &std::sync::Arc<Script>) -> Option<crate::value::Dynamic> {
        let value = self.values.value(script);
        self.has_gaps |= value.is_none() && self.values.are_real();
        value
    }

    fn put(&mut self, symbol: Symbol, character: char, typed: Typed) {
        self.line.push(Unit::new(Mark { symbol, ink: self.speller.ink, typed }, character, self.piece));
    }

    fn literal(&mut self, text: &str, span: &Span) {
        let sign = self.speller.sign;
        let at = |character: char| {
            span.text().find(character).map_or_else(|| span.clone(), |at| span.slice(at..at + character.len_utf8()))
        };

        let mut errors = 0;
        let mut warnings = 0;
        for character in text.chars().filter(|&character| !charset::is_invisible(character)) {
            if character == '\n' {
                self.lines.push(std::mem::take(&mut self.line));
                continue;
            }
            match self.speller.spell(character, Piece::Literal, &mut self.line) {
                Err(lack @ Lack::Code(_)) if errors < MOST_REPORTED => {
                    errors += 1;
                    self.values.report(lack.explain(sign).at(&at(character)));
                }
                Err(lack @ Lack::Shape(_)) if warnings < MOST_REPORTED && !self.values.are_real() => {
                    warnings += 1;
                    self.values.report(lack.explain(sign).warning_at(&at(character)));
                }
                _ => {}
            }
        }

        let has_slash =
            |&character: &char| character == '/' || look_alike::of(character).is_some_and(|plain| plain.contains('/'));
        if !sign.can.slash
            && !self.values.are_real()
            && let Some(slash) = text.chars().find(has_slash)
        {
            let warning = Diagnostic::warning(&at(slash), format!("no manual says how {} writes a `/`", sign.dialect));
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

        if !self.keeps_breaks {
            return self.padded(&text, piece, spec, is_number, &script.span);
        }

        let text: String = text.trim_matches(['\r', '\n']).chars().take(LONGEST_FIELD).collect();
        for (index, line) in text.replace("\r\n", "\n").split(['\r', '\n']).enumerate() {
            if index > 0 {
                self.lines.push(std::mem::take(&mut self.line));
            }
            self.padded(line, piece, spec, is_number, &script.span);
        }
    }

    fn padded(&mut self, text: &str, piece: Piece, spec: &Spec, is_number: bool, span: &Span) {
        let mut units = self.data(text, piece, span);
        let scale = if self.speller.is_wide || self.speller.ink.is_full_width { 2 } else { 1 };
        let (before, after) = spec.padding(line::width(&units).div_ceil(scale), is_number);

        let [mut before, mut after] = [before, after].map(|padding| self.data(&padding, Piece::Filler, span));
        for part in [&mut before, &mut units, &mut after] {
            self.line.append(part);
        }
    }

    /// Data is only ever text: what cannot be sent becomes `?`.
    fn data(&mut self, text: &str, piece: Piece, span: &Span) -> Line {
        let composed: String;
        let text = if text.is_ascii() || is_nfc(text) {
            text
        } else {
            composed = text.nfc().collect();
            &composed
        };

        let mut units = Vec::with_capacity(text.len().min(LONGEST_FIELD));
        let mut first_lack = None;
        for character in text.chars().filter(|&character| !charset::is_invisible(character)).take(LONGEST_FIELD) {
            let lack = self.speller.spell(character, piece, &mut units).err();
            if let Some(Lack::Code(_)) = lack {
                units.push(Unit::new(Mark::new(Symbol::Char('?'), self.speller.ink), character, piece));
            }
            first_lack = first_lack.or(lack);
        }

        if let Some(lack) = first_lack {
            let mut problem = lack.explain(self.speller.sign);
            if let Lack::Code(_) = lack {
                problem.message += ", so it shows as `?`";
            }
            self.values.report(problem.warning_at(span));
        }
        units
    }

    fn token(&mut self, code: u8, span: &Span) {
        let sign = self.speller.sign;
        self.pieces += 1;
        self.piece = Piece::Whole(self.pieces);

        match token::describe(code).map_or(Origin::Board, |(origin, _)| origin) {
            _ if sign.can.tokens => {
                let is_number = token::text(code, NaiveDateTime::default()).ends_with(|c: char| c.is_ascii_digit());
                self.put(Symbol::Token(code), if is_number { SOME_DIGIT } else { NO_CHARACTER }, Typed::AsSent);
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

                let text = text.unwrap_or_else(|| "-".repeat(Symbol::Token(code).width()));
                let mut units = self.data(&text, self.piece, span);
                self.line.append(&mut units);
            }
        }
    }

    fn glyph(&mut self, number: u16, span: &Span) {
        let sign = self.speller.sign;
        match sign.can.max_glyph {
            Some(most) if number <= most => {
                let typed = if glyph::reads_as_number(number) { Typed::ByNumber } else { Typed::AsSent };
                self.put(Symbol::Glyph(number), NO_CHARACTER, typed);
            }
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
