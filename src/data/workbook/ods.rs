//! OpenDocument spreadsheets. calamine tells nothing of their merged cells, and spells out every repeated one.

use std::collections::HashSet;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Tab, damaged};
use crate::data::clock::{Clock, seconds_of};
use crate::data::sheet::{COLUMNS, Grid, Sheet};
use crate::data::too_many;
use crate::limits;
use crate::value::number::Number;

fn reader(content: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(content);
    reader.config_mut().expand_empty_elements = true;
    reader
}

fn next<'a>(reader: &mut Reader<&'a [u8]>) -> Result<Event<'a>, String> {
    match reader.read_event().map_err(damaged)? {
        Event::Eof => Err(damaged("its content stops short")),
        event => Ok(event),
    }
}

fn is(element: &BytesStart<'_>, name: &str) -> bool {
    element.name().as_ref() == name
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

/// An attribute that is 1 where it is absent.
fn count(element: &BytesStart<'_>, name: &str) -> usize {
    attribute(element, name).and_then(|count| count.parse().ok()).unwrap_or(1).max(1)
}

fn hides(element: &BytesStart<'_>) -> bool {
    is(element, "style:table-properties") && attribute(element, "table:display").as_deref() == Some("false")
}

pub(super) fn tabs(content: &str) -> Result<Vec<Tab>, String> {
    let mut reader = reader(content);
    let mut tabs = Vec::new();
    let mut style = None;
    let mut hidden_styles = HashSet::new();

    loop {
        match next(&mut reader)? {
            Event::Start(element) if is(&element, "style:style") => style = attribute(&element, "style:name"),
            Event::Start(element) if hides(&element) => hidden_styles.extend(style.take()),
            Event::Start(element) if is(&element, "table:table") => {
                let is_hidden =
                    attribute(&element, "table:style-name").is_some_and(|style| hidden_styles.contains(&style));
                tabs.push(Tab { name: attribute(&element, "table:name").unwrap_or_default(), is_shown: !is_hidden });
                reader.read_to_end(element.name()).map_err(damaged)?;
            }
            Event::End(element) if element.name().as_ref() == "office:spreadsheet" => return Ok(tabs),
            _ => {}
        }
        if tabs.len() > limits::DATA_ITEMS {
            return Err(too_many());
        }
    }
}

pub(super) fn sheet(content: &str, place: usize) -> Result<Sheet, String> {
    let mut reader = reader(content);
    let mut passed = 0;
    loop {
        if let Event::Start(element) = next(&mut reader)?
            && is(&element, "table:table")
        {
            if passed == place {
                break;
            }
            reader.read_to_end(element.name()).map_err(damaged)?;
            passed += 1;
        }
    }

    let mut grid = Grid::default();
    let mut line: usize = 1;
    loop {
        match next(&mut reader)? {
            Event::Start(element) if is(&element, "table:table-row") => {
                let end = line.saturating_add(count(&element, "table:number-rows-repeated"));
                read_row(&mut reader, line..end, &mut grid)?;
                line = end;
            }
            Event::End(element) if element.name().as_ref() == "table:table" => return Ok(grid.finish()),
            _ => {}
        }
    }
}

/// One row, which stands for all these lines. A sheet ends in a blank one that stands for a million.
fn read_row(reader: &mut Reader<&[u8]>, lines: std::ops::Range<usize>, grid: &mut Grid) -> Result<(), String> {
    let mut column: usize = 0;
    loop {
        let element = match next(reader)? {
            Event::Start(element) => element,
            Event::End(_) => return Ok(()),
            _ => continue,
        };

        let shown = read_text(reader)?;
        let text = value_of(&element).unwrap_or(shown);
        let end = column.saturating_add(count(&element, "table:number-columns-repeated"));

        if !crate::data::cell::trim(&text).is_empty() && column < COLUMNS {
            for line in lines.clone() {
                (column..end.min(COLUMNS)).try_for_each(|column| grid.put(line, column, &text))?;
            }
            let last = lines.start.saturating_add(count(&element, "table:number-rows-spanned") - 1);
            grid.merge(column, lines.start..=last)?;
        }
        column = end;
    }
}

/// What a cell holds, where that is not the text that it shows.
fn value_of(cell: &BytesStart<'_>) -> Option<String> {
    if attribute(cell, "calcext:value-type").as_deref() == Some("error") {
        return Some("#N/A".to_owned());
    }

    match attribute(cell, "office:value-type")?.as_str() {
        "float" | "percentage" | "currency" => {
            Number::Float(attribute(cell, "office:value")?.parse().ok()?).digits(None)
        }
        "boolean" => attribute(cell, "office:boolean-value"),
        "date" => attribute(cell, "office:date-value").map(|date| date.trim_end_matches("T00:00:00").replace('T', " ")),
        "time" => {
            seconds_of(&attribute(cell, "office:time-value")?).map(|seconds| Clock::spell_days(seconds / 86_400.0))
        }
        _ => None,
    }
}

/// The paragraphs of the cell that has just begun, without its comments and drawings.
fn read_text(reader: &mut Reader<&[u8]>) -> Result<String, String> {
    let mut text = String::new();
    let mut depth = 0;

    loop {
        match next(reader)? {
            Event::Start(element) if depth == 0 && !is(&element, "text:p") => {
                reader.read_to_end(element.name()).map_err(damaged)?;
            }
            Event::Start(element) => {
                depth += 1;
                match element.name().as_ref() {
                    "text:p" | "text:line-break" if !text.is_empty() => text.push('\n'),
                    "text:tab" => text.push('\t'),
                    "text:s" => text.push_str(&" ".repeat(count(&element, "text:c").min(COLUMNS))),
                    _ => {}
                }
            }
            Event::End(_) if depth == 0 => return Ok(text),
            Event::End(_) => depth -= 1,
            Event::Text(part) if depth > 0 => text.push_str(&part.xml10_content()),
            Event::GeneralRef(name) => {
                text.extend(name.resolve_char_ref().map_err(damaged)?);
                text.extend(quick_xml::escape::resolve_xml_entity(name.as_ref()));
            }
            _ => {}
        }
        if text.len() > limits::SCRIPT_TEXT_BYTES {
            return Err(too_many());
        }
    }
}
