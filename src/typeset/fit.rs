//! Lays lines out in a section's grid: wrapping, alignment, the overflow rules and the text limit.

use std::borrow::Cow;

use super::line::{self, Line, Piece, Unit, width};
use crate::model::color::Color;
use crate::model::effect::{Motion, SCROLL_LEFT};
use crate::model::message::{Attributes, GRID, Hold};
use crate::model::motion::Grid;
use crate::model::text::{Ink, Mark, Symbol};
use crate::program::device::Sign;
use crate::program::look::{Look, Overflow, Wrap};
use crate::value::spec::Align;

pub(super) struct Fitted {
    pub attributes: Attributes,
    pub text: Vec<Mark>,
    pub loss: Option<Loss>,
}

/// What the text has suffered to fit.
pub(super) enum Loss {
    /// It was cut at the text limit. The whole would take this many bytes.
    Cut { needed: usize },
    /// A number that is spelt out runs over the end of a row, since padding would pass the text limit.
    Parted,
    /// A number has become dashes, since the text may not scroll.
    Dashed,
}

impl Fitted {
    fn bytes(&self, sign: &Sign) -> usize {
        self.text.iter().map(|mark| mark.symbol.bytes(sign.encoding)).sum()
    }

    fn is_within_limit(&self, sign: &Sign) -> bool {
        self.bytes(sign) <= sign.text_limit
    }
}

pub(super) fn fit(lines: Vec<Line>, look: Look, sign: &Sign) -> Fitted {
    let mut fitted = arrange(&lines, look, sign);
    if !fitted.is_within_limit(sign) {
        fitted = with_less_padding(&lines, look, sign).unwrap_or_else(|| shortened(lines, fitted, look, sign));
    }

    if fitted.text.is_empty() {
        fitted.text.push(Mark::new(Symbol::SPACE, look.ink));
    }
    fitted
}

/// Another layout, if only the padding that keeps numbers whole has taken the text over the limit.
fn with_less_padding(lines: &[Line], look: Look, sign: &Sign) -> Option<Fitted> {
    if !arrange(&line::untied(lines, |_| true), look, sign).is_within_limit(sign) {
        return None;
    }

    let in_one_row = scrolled(&[joined(lines, look)], scroll_for(look, sign), look, sign);
    if look.overflow != Overflow::Clip && in_one_row.is_within_limit(sign) {
        return Some(in_one_row);
    }

    let is_spelt_out = |number: &[Unit]| number.iter().all(|unit| unit.piece == Piece::Literal);
    let parted = arrange(&line::untied(lines, is_spelt_out), look, sign);
    parted.is_within_limit(sign).then_some(Fitted { loss: Some(Loss::Parted), ..parted })
}

/// Padding counts too and changes as the text shrinks, so this cuts and lays out until it fits.
fn shortened(mut lines: Vec<Line>, mut fitted: Fitted, look: Look, sign: &Sign) -> Fitted {
    let needed = fitted.bytes(sign);
    let columns = Grid::new(look.attributes.area.size(sign.size), fitted.attributes.font).columns;

    while !fitted.is_within_limit(sign) {
        let excess = (fitted.bytes(sign) - sign.text_limit).div_ceil(3 * lines.len().max(1));
        let Some(last) = lines.last_mut() else { break };
        if last.is_empty() {
            lines.pop();
        } else {
            *last = line::settled(last, columns);
            let length = last.len().saturating_sub(excess);
            line::cut(last, length);
        }
        fitted = arrange(&lines, look, sign);
    }
    Fitted { loss: Some(Loss::Cut { needed }), ..fitted }
}

fn arrange(lines: &[Line], look: Look, sign: &Sign) -> Fitted {
    let mut attributes = look.attributes;
    let area = attributes.area.size(sign.size);
    let grid = Grid::new(area, attributes.font);
    let fits_as_it_is = fits(lines, grid, look.wrap);
    let rows = |grid: Grid| padded(&wrapped(lines, grid, look.wrap), grid, look, sign);

    let motion = sign.can.effects.motion(attributes.enter);
    let runs_sideways = attributes.enter == attributes.exit
        && attributes.hold == Hold::NONE
        && matches!(motion, Motion::Scroll((_, 0)) | Motion::Spin);
    let shrunk = || {
        sign.can
            .fonts()
            .into_iter()
            .rev()
            .find(|&font| font < look.attributes.font && fits(lines, Grid::new(area, font), look.wrap))
    };

    let mut loss = None;
    let text = match look.overflow {
        Overflow::Native if lines.len() == 1 && look.align == Align::Left && look.wrap == Wrap::Characters => {
            lines[0].iter().map(|unit| unit.mark).collect()
        }
        Overflow::Clip | Overflow::Native if !fits_as_it_is => {
            let most = if look.overflow == Overflow::Clip { grid.rows } else { usize::MAX };
            let rows = clipped(lines, grid.columns, most, look.wrap);
            loss = rows.iter().flatten().any(|unit| unit.is_dashed).then_some(Loss::Dashed);
            padded(&rows, grid, look, sign)
        }
        Overflow::Scroll | Overflow::Clip | Overflow::Shrink if runs_sideways && fits_as_it_is => {
            bands(lines, &mut attributes, look, sign)
        }
        _ if fits_as_it_is => rows(grid),
        Overflow::Shrink if let Some(font) = shrunk() => {
            attributes.font = font;
            rows(Grid::new(area, font))
        }
        // Rolling up or down shows one screenful after another, which is a scroll already.
        _ if matches!(motion, Motion::Scroll((0, _))) && suits_rows(lines, grid, look.wrap) => {
            attributes.exit = attributes.enter;
            rows(grid)
        }
        _ => return scrolled(lines, if runs_sideways { attributes.enter } else { scroll_for(look, sign) }, look, sign),
    };
    Fitted { attributes, text, loss }
}

/// The effect for text that has to scroll. A program that names its protocol's own scroll keeps that.
fn scroll_for(look: Look, sign: &Sign) -> u8 {
    sign.can.effects.own_scroll().filter(|&own| own == look.attributes.enter).unwrap_or(SCROLL_LEFT)
}

fn scrolled(lines: &[Line], effect: u8, look: Look, sign: &Sign) -> Fitted {
    let mut attributes = Attributes { enter: effect, exit: effect, hold: Hold::NONE, ..look.attributes };
    let text = bands(lines, &mut attributes, look, sign);
    Fitted { attributes, text, loss: None }
}

fn joined(lines: &[Line], look: Look) -> Line {
    lines.join(&Unit::new(Mark::new(Symbol::SPACE, look.ink), ' ', Piece::Filler))
}

/// Whether the lines fit in the grid with every number whole.
fn fits(lines: &[Line], grid: Grid, wrap: Wrap) -> bool {
    suits_rows(lines, grid, wrap) && wrapped(lines, grid, wrap).len() <= grid.rows
}

/// Whether all that may not be broken fits in a row.
fn suits_rows(lines: &[Line], grid: Grid, wrap: Wrap) -> bool {
    lines.iter().all(|line| match wrap {
        Wrap::None => width(line) <= grid.columns,
        Wrap::Characters | Wrap::Words => !line::has_number_wider_than(line, grid.columns),
    })
}

fn broken(lines: &[Line], columns: usize, wrap: Wrap) -> Cow<'_, [Line]> {
    match wrap {
        Wrap::Words => lines.iter().flat_map(|line| line::at_words(line, columns)).collect(),
        Wrap::Characters | Wrap::None => lines.into(),
    }
}

/// The lines in as many rows as they need.
fn wrapped(lines: &[Line], Grid { columns, .. }: Grid, wrap: Wrap) -> Vec<Line> {
    let rows = |line: &Line| line::wrap(line::settled(line, columns), columns, usize::MAX);
    broken(lines, columns, wrap).iter().flat_map(rows).collect()
}

/// Gives each line one row, and the rows that are left to the lines that need them.
fn clipped(lines: &[Line], columns: usize, most_rows: usize, wrap: Wrap) -> Vec<Line> {
    let lines = broken(lines, columns, wrap);
    let mut spare = if wrap == Wrap::None { 0 } else { most_rows.saturating_sub(lines.len()) };
    let mut rows = Vec::new();
    for line in lines.iter().take(most_rows) {
        let taken = line::wrap(line::settled_within(line, columns, 1 + spare), columns, 1 + spare);
        spare -= taken.len() - 1;
        rows.extend(taken);
    }
    rows
}

/// A font group that the board is known to have, whose space takes one cell.
fn narrow_group(lines: &[Line], sign: &Sign) -> Option<u8> {
    let used = lines.iter().flatten().map(|unit| unit.mark.ink.font_group);
    std::iter::once(0).chain(used).find(|group| !sign.full_width.contains(group))
}

/// Spaces in the colour of the text beside them, which saves a change of colour on the wire.
fn pad(text: &mut Vec<Mark>, cells: usize, beside: Option<Ink>, look: Look, narrow: Option<u8>) {
    let ink = Ink { background: look.ink.background, ..beside.unwrap_or(look.ink) };
    let space = Mark::new(Symbol::SPACE, ink);
    text.extend(std::iter::repeat_n(space, cells / space.width()));

    if !cells.is_multiple_of(space.width())
        && let Some(font_group) = narrow
    {
        text.push(Mark::new(Symbol::SPACE, Ink { font_group, is_full_width: false, ..ink }));
    }
}

/// One row after another, each but the last padded to the full width.
fn padded(rows: &[Line], grid: Grid, look: Look, sign: &Sign) -> Vec<Mark> {
    // Padding on a coloured background shows, so there it has to be even.
    let squared = look.ink.background != Color::BLACK && (rows.len() > 1 || look.align != Align::Left);
    let narrow = narrow_group(rows, sign);
    let mut text = Vec::new();

    for (index, row) in rows.iter().enumerate() {
        let spare = grid.columns.saturating_sub(width(row));
        let mut before = if row.is_empty() { 0 } else { look.align.before(spare) };
        if narrow.is_none() {
            before -= before % 2;
        }

        pad(&mut text, before, row.first().map(|unit| unit.mark.ink), look, narrow);
        text.extend(row.iter().map(|unit| unit.mark));
        if squared || index + 1 < rows.len() {
            let last = text.last().map(|mark| mark.ink);
            pad(&mut text, spare - before, last, look, narrow);
        }
    }
    text
}

/// Lines that run sideways, each in its own row, padded to a whole number of section widths.
fn bands(lines: &[Line], attributes: &mut Attributes, look: Look, sign: &Sign) -> Vec<Mark> {
    let grid = Grid::new(attributes.area.size(sign.size), attributes.font);
    let mut lines = if lines.len() > grid.rows { vec![joined(lines, look)] } else { lines.to_vec() };

    // The sign would wrap a line into the rows below it, so the section ends where the lines do.
    let bottom = attributes.area.y0 + (u16::from(attributes.font) * lines.len().max(1) as u16).next_multiple_of(GRID);
    if lines.len() < grid.rows && bottom <= sign.can.max_pixel {
        attributes.area.y1 = bottom;
    } else {
        lines.resize(grid.rows, Vec::new());
    }

    let narrow = narrow_group(&lines, sign);
    let mut text = Vec::new();
    if let [line] = &lines[..] {
        text.extend(line.iter().map(|unit| unit.mark));
        let last = text.last().copied();
        let cells = width(line);
        // The end of the text needs a space before its own start comes round again.
        let gap = usize::from(last.is_none_or(|mark| mark.symbol != Symbol::SPACE));
        pad(&mut text, (cells + gap).next_multiple_of(grid.columns) - cells, last.map(|mark| mark.ink), look, narrow);
        return text;
    }

    let stretches: Vec<Vec<&[Unit]>> = lines.iter().map(|line| line::stretches(line, grid.columns)).collect();
    for screenful in 0..stretches.iter().map(Vec::len).max().unwrap_or(0) {
        for row in stretches.iter().map(|rows| rows.get(screenful).copied().unwrap_or_default()) {
            text.extend(row.iter().map(|unit| unit.mark));
            let last = text.last().map(|mark| mark.ink);
            pad(&mut text, grid.columns.saturating_sub(width(row)), last, look, narrow);
        }
    }
    text
}
