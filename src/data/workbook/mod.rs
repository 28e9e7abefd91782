//! A workbook of any kind, told by its content.

mod archive;
mod biff;
mod excel;
mod html;
mod ods;
mod xml2003;

use super::sheet::Sheet;

pub(super) struct Workbook<'a> {
    pub tabs: Vec<Tab>,
    reader: Reader<'a>,
}

/// What is known of a sheet before it is read.
#[derive(Clone)]
pub(super) struct Tab {
    /// Empty for a web page.
    pub name: String,
    /// It holds cells, and is not hidden.
    pub is_shown: bool,
}

enum Reader<'a> {
    Excel(Box<excel::Book<'a>>),
    /// The document's `content.xml`.
    Ods(String),
    Xml2003(roxmltree::Document<'a>),
    Html(&'a str),
}

pub(super) fn damaged(why: impl std::fmt::Display) -> String {
    format!("it is not a whole workbook ({why}); save it as .xlsx, with no password and no DRM")
}

impl<'a> Workbook<'a> {
    /// Opens an xlsx, an xlsb, an ods or an xls.
    pub(super) fn of_bytes(bytes: &'a [u8]) -> Result<Self, String> {
        let book = if !bytes.starts_with(b"PK") {
            biff::check_size(bytes)?;
            excel::Book::xls(bytes)?
        } else {
            match archive::inspect(bytes)? {
                archive::Content::Xlsx => excel::Book::xlsx(bytes)?,
                archive::Content::Xlsb => excel::Book::xlsb(bytes)?,
                archive::Content::Ods(content) => {
                    return Ok(Self { tabs: ods::tabs(&content)?, reader: Reader::Ods(content) });
                }
            }
        };
        Ok(Self { tabs: book.tabs(), reader: Reader::Excel(Box::new(book)) })
    }

    /// Opens the markup that web systems save as .xls. `None` if the text is no such thing.
    pub(super) fn of_text(text: &'a str) -> Option<Result<Self, String>> {
        if !text.trim_start().starts_with('<') {
            return None;
        }
        if xml2003::is_one(text) {
            let open = |document| Self { tabs: xml2003::tabs(&document), reader: Reader::Xml2003(document) };
            return Some(super::xml::document(text).map(open));
        }

        let tabs = vec![Tab { name: String::new(), is_shown: true }];
        html::is_page(text).then_some(Ok(Self { tabs, reader: Reader::Html(text) }))
    }

    /// The sheet at this place among the tabs.
    pub(super) fn sheet(&mut self, place: usize) -> Result<Sheet, String> {
        match &mut self.reader {
            Reader::Excel(book) => book.sheet(&self.tabs[place].name),
            Reader::Ods(content) => ods::sheet(content, place),
            Reader::Xml2003(document) => xml2003::sheet(document, place),
            Reader::Html(text) => html::sheet(text),
        }
    }

    /// The places of the sheets that a person would see. There may be too many to read.
    pub(super) fn shown(&self) -> Vec<usize> {
        (0..self.tabs.len()).filter(|&place| self.tabs[place].is_shown).collect()
    }
}
