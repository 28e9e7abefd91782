//! Excel 2003's XML, which some web systems save as .xls.

use roxmltree::{Document, Node};

use super::Tab;
use crate::data::clock::Clock;
use crate::data::sheet::{Grid, Sheet};
use crate::value::number::Number;

const NAMESPACE: &str = "urn:schemas-microsoft-com:office:spreadsheet";

pub(super) fn is_one(text: &str) -> bool {
    let start = &text[..text.floor_char_boundary(2048)];
    start.contains(NAMESPACE) && (start.contains("<Workbook") || start.contains("<ss:Workbook"))
}

fn children<'a>(parent: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

fn attribute<'a>(element: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    element.attributes().find(|attribute| attribute.name() == name).map(|attribute| attribute.value())
}

fn number(element: Node<'_, '_>, name: &str) -> Option<usize> {
    attribute(element, name)?.parse::<u32>().ok().map(|number| number.min(1 << 24) as usize)
}

pub(super) fn tabs(document: &Document<'_>) -> Vec<Tab> {
    let tab = |sheet: Node<'_, '_>| {
        let mut visibility = children(sheet, "WorksheetOptions").flat_map(|options| children(options, "Visible"));
        let is_hidden = visibility.any(|visible| visible.text().is_some_and(|text| text.ends_with("Hidden")));
        Tab { name: attribute(sheet, "Name").unwrap_or("").to_owned(), is_shown: !is_hidden }
    };
    children(document.root_element(), "Worksheet").map(tab).collect()
}

pub(super) fn sheet(document: &Document<'_>, place: usize) -> Result<Sheet, String> {
    let tables =
        children(document.root_element(), "Worksheet").skip(place).take(1).flat_map(|sheet| children(sheet, "Table"));
    let mut grid = Grid::default();
    let mut line: usize = 0;

    // Both count from 1, and an `Index` skips what is empty.
    for row in tables.flat_map(|table| children(table, "Row")) {
        line = number(row, "Index").unwrap_or(line.saturating_add(1));
        let mut column: usize = 0;

        for cell in children(row, "Cell") {
            column = number(cell, "Index").map_or(column, |index| index.saturating_sub(1));
            if let Some(data) = children(cell, "Data").next() {
                grid.put(line, column, &text_of(data))?;
                grid.merge(column, line..=line.saturating_add(number(cell, "MergeDown").unwrap_or(0)))?;
            }
            column = column.saturating_add(1 + number(cell, "MergeAcross").unwrap_or(0));
        }
        line = line.saturating_add(number(row, "Span").unwrap_or(0));
    }
    Ok(grid.finish())
}

fn text_of(data: Node<'_, '_>) -> String {
    let text: String = data.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect();
    let meant = match attribute(data, "Type") {
        Some("Number") => text.trim().parse().ok().and_then(|float| Number::Float(float).digits(None)),
        Some("Boolean") => Some((text.trim() == "1").to_string()),
        Some("DateTime") => text.trim().parse().ok().and_then(spell_moment),
        _ => None,
    };
    meant.unwrap_or(text)
}

/// A time, of a day or of more hours than that, is written as so long after 1899-12-31.
fn spell_moment(moment: chrono::NaiveDateTime) -> Option<String> {
    let epoch = chrono::NaiveDate::from_ymd_opt(1899, 12, 31)?.and_time(chrono::NaiveTime::MIN);
    let days = (moment - epoch).as_seconds_f64() / 86_400.0;

    Some(match days {
        ..60.0 => Clock::spell_days(days),
        _ if moment.time() == chrono::NaiveTime::MIN => moment.date().to_string(),
        _ => moment.format("%F %T").to_string(),
    })
}
