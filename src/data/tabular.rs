//! From bytes to the one sheet that holds a source's table.

use super::account::{Account, Subject};
use super::cover::{Cover, cover};
use super::delimited::{self, FirstLine, Known};
use super::sheet::Sheet;
use super::workbook::{Workbook, damaged};
use super::{Format, Header, Reading, text};
use crate::model::text::excerpt;

/// How many sheets may be covers.
const COVERS: usize = 4;

/// A file's name tells little: a web system's .xls may be HTML or text, and a .csv may be a workbook.
pub(super) fn sheet(bytes: &[u8], reading: &Reading, account: &mut Account) -> Result<Sheet, String> {
    if text::is_container(bytes) {
        return choose(Workbook::of_bytes(bytes)?, reading, account);
    }

    let is_workbook = reading.format == Some(Format::Workbook);
    let text = match reading.text_of(bytes) {
        Err(_) if is_workbook && !bytes.is_empty() && !bytes.trim_ascii_start().starts_with(b"<") => {
            return Err(damaged("it begins like none"));
        }
        text => text?,
    };
    if let Some(workbook) = Workbook::of_text(&text) {
        return choose(workbook?, reading, account);
    }

    let first_line = if reading.header == Some(Header::None) { FirstLine::Item } else { FirstLine::Name };
    let sheet = delimited::sheet(&text, Known { delimiter: reading.delimiter, first_line })?;

    // What a server sends in place of a workbook would be a table with no rows.
    if is_workbook && (sheet.rows.len() < 2 || text.trim_start().starts_with(['{', '<'])) && !text.contains('\t') {
        return Err(damaged(format_args!("it is text that begins `{}`", excerpt(text.trim()))));
    }
    Ok(sheet)
}

/// The sheet that is named, or else the first that is no cover.
fn choose(mut workbook: Workbook<'_>, reading: &Reading, account: &mut Account) -> Result<Sheet, String> {
    let tabs = workbook.tabs.clone();
    let name = |place: usize| format!("sheet `{}`", excerpt(&tabs[place].name));
    let absent = |what: String| {
        let names: Vec<String> = tabs.iter().take(20).map(|tab| excerpt(&tab.name)).collect();
        format!("it has no {what}; set `sheet` to one of {}", names.join(", "))
    };

    if let [only] = &tabs[..]
        && only.name.is_empty()
    {
        account.take("an HTML table".to_owned());
        return workbook.sheet(0);
    }
    if let Some(wanted) = &reading.sheet {
        let place = tabs.iter().position(|tab| tab.name.trim() == wanted.trim());
        let place = place.ok_or_else(|| absent(format!("sheet `{wanted}`")))?;
        account.take(name(place));
        return workbook.sheet(place);
    }

    let shown = workbook.shown();
    let mut chosen = None;
    let mut doubtful = None;
    for &place in shown.iter().take(COVERS + 1) {
        let sheet = workbook.sheet(place)?;
        let verdict = cover(&tabs[place].name, &sheet);
        let is_cover = verdict != Cover::No;
        if verdict == Cover::Likely {
            doubtful.get_or_insert(place);
        }

        // Where all look like covers, the first stands.
        if chosen.is_none() || !is_cover {
            chosen = Some((place, sheet));
        }
        if !is_cover {
            break;
        }
    }

    let (place, sheet) = chosen.ok_or_else(|| absent("sheet that is not hidden".to_owned()))?;
    account.take(name(place));
    if let Some(skipped) = doubtful.filter(|&skipped| skipped < place) {
        let message = format!("{} is taken for a cover, and {} is read", name(skipped), name(place));
        account.doubt(Subject::Sheet, message, "set `sheet` to the one that is meant");
    }
    for &cover in shown.iter().take_while(|&&other| other < place) {
        account.leave_out(format!("{}, a cover", name(cover)));
    }
    Ok(sheet)
}
