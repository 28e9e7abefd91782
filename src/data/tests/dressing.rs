//! A random clean table, dressed as an office would, is saved as CSV and as xlsx and reads the same.

use chrono::{Datelike, NaiveDate};
use fastrand::Rng;
use rust_xlsxwriter::{ExcelDateTime, Format as Style, Workbook};

use super::*;

const NAMES: [&str; 10] = ["품명", "계획", "실적", "불량", "재고", "출발", "납기", "상태", "중량", "비고"];
const LABELS: [&str; 7] = ["1라인", "2라인", "도장", "조립 A", "지하 주차장", "B1", "Press"];
const WORDS: [&str; 6] = ["정상", "점검", "볼트, 너트", "M8 \"특\"", "OK", "교체 예정"];

#[derive(Clone, Debug, PartialEq)]
enum Cell {
    Empty,
    Text(String),
    Number(f64),
    Date(NaiveDate),
    /// In minutes.
    Time(u32),
}

fn text(text: &str) -> Cell {
    Cell::Text(text.to_owned())
}

impl Cell {
    fn value(&self) -> Value {
        match *self {
            Self::Empty => Value::Null,
            Self::Text(ref text) => json!(text),
            Self::Number(number) if number.fract() == 0.0 => json!(number as i64),
            Self::Number(number) => json!(number),
            Self::Date(date) => json!(date.to_string()),
            Self::Time(minutes) => json!(format!("{:02}:{:02}", minutes / 60, minutes % 60)),
        }
    }

    /// As a spreadsheet exports it, in one of three formats.
    fn exported(&self, format: usize) -> String {
        match (self, format) {
            (Self::Empty, _) => String::new(),
            (Self::Text(text), _) => text.clone(),
            (&Self::Number(0.0), 1) => " -   ".to_owned(),
            (&Self::Number(number), 1) if number < 0.0 => format!(" ({:.1})", -number),
            (&Self::Number(number), 1 | 2) if number >= 1000.0 => {
                format!("{},{:05.1} ", (number / 1000.0).floor(), number % 1000.0)
            }
            (Self::Number(number), _) => number.to_string(),
            (Self::Date(date), 1) => {
                let weekday = ["월", "화", "수", "목", "금", "토", "일"][date.weekday() as usize];
                format!("{}년 {}월 {}일 {weekday}요일", date.year(), date.month(), date.day())
            }
            (Self::Date(date), 2) => date.format("%y.%m.%d").to_string(),
            (Self::Date(date), _) => date.to_string(),
            (&Self::Time(minutes @ ..1440), 1 | 2) => {
                let clock = format!("{}:{:02}", (minutes / 60 + 11) % 12 + 1, minutes % 60);
                let half = usize::from(minutes >= 720);
                if format == 1 {
                    format!("{clock}:00 {}", ["AM", "PM"][half])
                } else {
                    format!("{} {clock}", ["오전", "오후"][half])
                }
            }
            (Self::Time(minutes), _) => format!("{}:{:02}", minutes / 60, minutes % 60),
        }
    }
}

struct Clean {
    names: Vec<&'static str>,
    /// The first column is of labels, and the second of numbers.
    rows: Vec<Vec<Cell>>,
}

fn clean_table(random: &mut Rng) -> Clean {
    let mut names = NAMES.to_vec();
    random.shuffle(&mut names);
    names.truncate(random.usize(2..7));
    names.insert(0, "구분");

    let kinds: Vec<u8> = (0..names.len()).map(|column| if column == 1 { 0 } else { random.u8(..4) }).collect();
    let count = random.usize(1..12);
    let mut cell = |row: usize, column: usize| match kinds[column] {
        _ if column == 0 => text(LABELS[random.usize(..LABELS.len())]),
        _ if column > 1 && row > 0 && random.u8(..8) == 0 => Cell::Empty,
        0 if row > 0 && random.u8(..6) == 0 => Cell::Number(0.0),
        0 => Cell::Number(f64::from(random.i32(-500..9000) * 2 + 1) / if random.bool() { 1.0 } else { 2.0 }),
        1 => Cell::Date(NaiveDate::from_yo_opt(2026, random.u32(1..366)).unwrap()),
        2 => Cell::Time(random.u32(..2400)),
        _ => text(WORDS[random.usize(..WORDS.len())]),
    };

    let rows = (0..count).map(|row| (0..names.len()).map(|column| cell(row, column)).collect());
    Clean { rows: rows.collect(), names }
}

#[derive(Debug, Default)]
struct Dressed {
    rows: Vec<Vec<Cell>>,
    /// Each as its first and last row and column.
    merges: Vec<[usize; 4]>,
    /// Where the rows of data are.
    data: Vec<usize>,
    has_cover: bool,
}

fn dress(clean: &Clean, random: &mut Rng) -> Dressed {
    let width = clean.names.len();
    let at_right = |cells: &[&str]| {
        [vec![Cell::Empty; width.saturating_sub(cells.len())], cells.iter().map(|cell| text(cell)).collect()].concat()
    };
    let mut sheet = Dressed { has_cover: random.bool(), ..Dressed::default() };

    let above = [
        vec![vec![text("3월 생산 현황")]],
        vec![at_right(&["담당", "팀장", "공장장"]), vec![], vec![]],
        vec![vec![
            text("작성자"),
            text("홍길동"),
            text("작성일"),
            Cell::Date(NaiveDate::from_yo_opt(2026, 61).unwrap()),
        ]],
        vec![vec![]],
        vec![at_right(&["(단위: EA)"])],
    ];
    for rows in above {
        if random.bool() {
            sheet.rows.extend(rows);
        }
    }

    let top = sheet.rows.len();
    let mut header = vec![clean.names.iter().map(|name| text(name)).collect::<Vec<_>>()];
    if random.bool() {
        let mut groups = vec![Cell::Empty; width];
        groups[0] = std::mem::replace(&mut header[0][0], Cell::Empty);
        groups[1] = text("생산");
        header.insert(0, groups);
        sheet.merges.extend([[top, top + 1, 0, 0], [top, top, 1, width - 1]]);
    }
    if random.bool() {
        let unit = |cell: &Cell| if matches!(cell, Cell::Number(_)) { text("EA") } else { Cell::Empty };
        header.push(clean.rows[0].iter().map(unit).collect());
    }
    sheet.rows.extend(header.clone());

    for (index, row) in clean.rows.iter().enumerate() {
        match random.u8(..12) {
            0 if index > 0 => sheet.rows.extend(header.clone()),
            1 => sheet.rows.push(Vec::new()),
            _ => {}
        }
        sheet.data.push(sheet.rows.len());
        sheet.rows.push(row.clone());
    }

    if random.bool() {
        sheet.rows.extend(random.bool().then(Vec::new));
        sheet.rows.push(vec![text(["※ 야간 포함", "주) 잠정치, 변동 가능", "자료: 생산관리팀"][random.usize(..3)])]);
    }
    sheet
}

fn as_csv(sheet: &Dressed, random: &mut Rng) -> Vec<u8> {
    let delimiter = [b',', b'\t', b';'][random.usize(..3)];
    let width = sheet.rows.iter().map(Vec::len).max().unwrap();
    let formats: Vec<usize> = (0..width).map(|_| random.usize(..3)).collect();

    let mut writer = ::csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    for row in &sheet.rows {
        writer
            .write_record(
                (0..width).map(|column| row.get(column).map_or(String::new(), |cell| cell.exported(formats[column]))),
            )
            .unwrap();
    }

    let saved = encodings(&String::from_utf8(writer.into_inner().unwrap()).unwrap());
    random.choice(saved).unwrap()
}

fn as_xlsx(sheet: &Dressed, random: &mut Rng) -> Vec<u8> {
    let mut book = Workbook::new();
    if sheet.has_cover {
        book.add_worksheet().write(3, 1, "3월 생산일보").unwrap().write_row(6, 1, ["작성자", "홍길동"]).unwrap();
    }
    let page = book.add_worksheet();
    let left = random.usize(..3);

    // A label that is the same as the one above it is merged with that.
    let mut merges = sheet.merges.clone();
    let is_same = |above: &usize, row: &usize| above + 1 == *row && sheet.rows[*above][0] == sheet.rows[*row][0];
    merges
        .extend(sheet.data.chunk_by(is_same).filter(|run| run.len() > 1).map(|run| [run[0], run[run.len() - 1], 0, 0]));
    for &[top, bottom, first, last] in &merges {
        page.merge_range(top as u32, (left + first) as u16, bottom as u32, (left + last) as u16, "", &Style::new())
            .unwrap();
    }

    for (row, cells) in sheet.rows.iter().enumerate() {
        let is_covered = merges.iter().any(|&[top, bottom, first, _]| first == 0 && (top + 1..=bottom).contains(&row));
        for (column, cell) in cells.iter().enumerate().skip(usize::from(is_covered)) {
            let (row, column) = (row as u32, (left + column) as u16);
            let written = match cell {
                Cell::Empty => continue,
                Cell::Text(text) => page.write(row, column, text),
                Cell::Number(number) => page.write(row, column, *number),
                Cell::Date(date) => {
                    let date = ExcelDateTime::parse_from_str(&date.to_string()).unwrap();
                    page.write_with_format(row, column, &date, &Style::new().set_num_format("yy.mm.dd"))
                }
                Cell::Time(minutes) => page.write_with_format(
                    row,
                    column,
                    f64::from(*minutes) / 1440.0,
                    &Style::new().set_num_format("[h]:mm"),
                ),
            };
            written.unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_dressed_table_reads_as_the_clean_one() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let clean = clean_table(random);
        let record =
            |row: &Vec<Cell>| clean.names.iter().zip(row).map(|(name, cell)| (*name, cell.value())).collect::<Value>();
        let expected: Value = clean.rows.iter().map(record).collect();

        let sheet = dress(&clean, random);
        for (kind, bytes) in [("csv", as_csv(&sheet, random)), ("xlsx", as_xlsx(&sheet, random))] {
            // With semicolons, the decimal mark has to be said.
            let reading = Reading { decimal: Some(Decimal::Point), ..table() };
            let parsed =
                reading.read(&bytes).unwrap_or_else(|why| panic!("{kind}, seed {seed}: {why}\n{:?}", sheet.rows));
            assert_eq!(as_floats(&parsed.value), as_floats(&expected), "{kind}, seed {seed}: {:?}", sheet.rows);
            assert!(!doubts(&parsed).contains(&Subject::Header), "{kind}, seed {seed}: {:?}", parsed.account);
        }
    }
}

/// To a script, 3 and 3.0 are the same.
fn as_floats(rows: &Value) -> Value {
    let cell = |(name, cell): (&String, &Value)| (name.clone(), cell.as_f64().map_or(cell.clone(), Value::from));
    rows.as_array().unwrap().iter().map(|row| row.as_object().unwrap().iter().map(cell).collect::<Value>()).collect()
}
