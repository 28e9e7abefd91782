//! The HTML table that web systems save as .xls. As in Excel, a page's tables stand one under another.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

use crate::data::sheet::{COLUMNS, Grid, Sheet};

/// What a page begins with. A table's title may also begin with `<`, as `<표 1>` does.
const FIRST_TAGS: [&str; 12] =
    ["<!doctype", "<!--", "<?xml", "<html", "<head", "<meta", "<style", "<body", "<table", "<div", "<script", "<title"];

/// The most that HTML allows.
const MOST_ROWS_SPANNED: usize = 65_534;

pub(super) fn is_page(text: &str) -> bool {
    let text = text.trim_start().as_bytes();
    let has_table = || text.windows(6).any(|tag| tag.eq_ignore_ascii_case(b"<table"));
    FIRST_TAGS.iter().any(|tag| text.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes())))
        || has_table()
}

pub(super) fn sheet(text: &str) -> Result<Sheet, String> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut page = Page { covered_until: vec![0; COLUMNS], ..Page::default() };

    for Ok(token) in Tokenizer::new_with_emitter(text, emitter) {
        match token {
            Token::StartTag(tag) => page.open(&tag)?,
            Token::EndTag(tag) => page.close(&tag.name)?,
            Token::String(part) => page.add_text(&String::from_utf8_lossy(&part)),
            _ => {}
        }
    }

    if page.open_tables > 0 {
        return Err("its table is never closed, so the file looks half written".into());
    }
    match page.grid.finish() {
        sheet if sheet.rows.is_empty() => {
            Err("it is a web page with no table, perhaps a login or an error; save the data as .xlsx or .csv".into())
        }
        sheet => Ok(sheet),
    }
}

#[derive(Default)]
struct Page {
    grid: Grid,
    line: usize,
    column: usize,
    is_in_row: bool,
    cell: Option<Cell>,
    /// For each column, the last line that a cell from above reaches.
    covered_until: Vec<usize>,
    open_tables: usize,
    /// The tables that only lay out the content of one cell.
    inner_tables: usize,
    is_in_script: bool,
}

struct Cell {
    text: String,
    columns: usize,
    rows: usize,
}

impl Page {
    fn open(&mut self, tag: &StartTag<()>) -> Result<(), String> {
        let attribute = |name: &str| tag.attributes.get(name.as_bytes()).map(|value| String::from_utf8_lossy(value));
        let span = |name: &str, most: usize| {
            attribute(name).and_then(|span| span.trim().parse().ok()).unwrap_or(1).clamp(1, most)
        };

        // A table in a row's first cell, or in the first row, is one that the page is wrapped around.
        let is_in_data = self.cell.is_some() && self.column > 0 && self.line > 1;
        match &tag.name[..] {
            b"table" if is_in_data => self.inner_tables += 1,
            b"tr" | b"td" | b"th" if self.inner_tables > 0 => self.add_text(" "),
            b"table" => {
                self.end_rows()?;
                self.open_tables += 1;
            }
            b"tr" => {
                self.end_cell()?;
                self.begin_row();
            }
            b"td" | b"th" if self.open_tables > 0 => {
                self.end_cell()?;
                if !self.is_in_row {
                    self.begin_row();
                }
                self.cell = Some(Cell {
                    text: String::new(),
                    columns: span("colspan", COLUMNS),
                    rows: span("rowspan", MOST_ROWS_SPANNED),
                });
            }
            b"br" | b"p" | b"div" | b"li" => self.break_line(),
            b"script" | b"style" => self.is_in_script = true,
            b"input" if attribute("type").is_some_and(|kind| kind.eq_ignore_ascii_case("password")) => {
                return Err("it is a login page, and not the data; check the address and its key".into());
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &[u8]) -> Result<(), String> {
        match name {
            b"table" if self.inner_tables > 0 => self.inner_tables -= 1,
            b"tr" | b"td" | b"th" | b"thead" | b"tbody" | b"tfoot" if self.inner_tables > 0 => {}
            b"td" | b"th" => self.end_cell()?,
            b"tr" => {
                self.end_cell()?;
                self.is_in_row = false;
            }
            b"thead" | b"tbody" | b"tfoot" => self.end_rows()?,
            b"table" => {
                self.end_rows()?;
                self.open_tables = self.open_tables.saturating_sub(1);
                self.line += 1;
            }
            // A page that has ended is whole, whatever it has left open.
            b"body" | b"html" => {
                self.end_rows()?;
                self.open_tables = 0;
            }
            b"script" | b"style" => self.is_in_script = false,
            _ => {}
        }
        Ok(())
    }

    fn begin_row(&mut self) {
        self.line += 1;
        self.column = 0;
        self.is_in_row = true;
    }

    fn end_rows(&mut self) -> Result<(), String> {
        self.end_cell()?;
        self.is_in_row = false;
        self.covered_until.fill(0);
        Ok(())
    }

    /// Any run of white space in the markup is one space.
    fn add_text(&mut self, part: &str) {
        let Some(Cell { text, .. }) = &mut self.cell else { return };
        if self.is_in_script {
            return;
        }

        for character in part.chars() {
            if !character.is_ascii_whitespace() {
                text.push(if character == '\u{A0}' { ' ' } else { character });
            } else if !text.is_empty() && !text.ends_with([' ', '\n']) {
                text.push(' ');
            }
        }
    }

    fn break_line(&mut self) {
        if let Some(Cell { text, .. }) = &mut self.cell {
            text.truncate(text.trim_end().len());
            text.push('\n');
        }
    }

    fn end_cell(&mut self) -> Result<(), String> {
        let Some(cell) = self.cell.take() else { return Ok(()) };
        while self.covered_until.get(self.column).is_some_and(|&last| last >= self.line) {
            self.column += 1;
        }

        let last = self.line + cell.rows - 1;
        self.grid.put(self.line, self.column, &cell.text)?;
        self.grid.merge(self.column, self.line..=last)?;

        let end = (self.column + cell.columns).min(COLUMNS);
        self.covered_until[self.column..end].fill(last);
        self.column = end;
        Ok(())
    }
}
