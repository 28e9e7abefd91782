//! Each kind of workbook. `files/report.*` are one workbook as LibreOffice 7.4 saves it: a hidden sheet, a cover, and
//! a table under an approval box, with a merged header of two rows, units, merged cells and a note.

use std::io::{Cursor, Write};

use super::*;

const XLS: &[u8] = include_bytes!("files/report.xls");
const ODS: &[u8] = include_bytes!("files/report.ods");
const XML: &str = r#"<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
<Worksheet ss:Name="현황"><Table>
<Row><Cell ss:MergeAcross="1"><Data ss:Type="String">주차 현황</Data></Cell></Row>
<Row ss:Index="3"><Cell><Data ss:Type="String">층</Data></Cell><Cell><Data ss:Type="String">값</Data></Cell></Row>
<Row><Cell ss:MergeDown="2"><Data ss:Type="String">B1</Data></Cell><Cell><Data ss:Type="Number">1.2E3</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data ss:Type="DateTime">2026-03-02T00:00:00.000</Data></Cell></Row>
<Row><Cell ss:Index="2"><Data ss:Type="DateTime">1900-01-01T12:30:00.000</Data></Cell></Row>
</Table></Worksheet></Workbook>"#;

fn workbook(bytes: &[u8]) -> Result<Parsed, String> {
    Reading { format: Some(Format::Workbook), ..Reading::default() }.read(bytes)
}

fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_report_reads_alike_in_each_kind_whatever_its_name_says() {
    let row = |line: &str, figures: Value, date: &str, time: &str, rate: Value| {
        json!({
            "라인": line, "주간 계획": figures[0], "주간 실적": figures[1], "야간 계획": figures[2], "야간 실적": figures[3],
            "날짜": date, "가동": time, "달성률": rate,
        })
    };
    let expected = json!([
        row("1라인 & A", json!([500, 480, 1200.5, -3]), "2026-03-02", "08:00", json!(0.96)),
        row("1라인 & A", json!([null, 7, 7, 7]), "2026-03-03", "24:00", json!(1)),
        row("2라인", json!([300, null, 200, null]), "2026-03-04", "36:30", json!(0.5)),
    ]);

    for bytes in [XLS, ODS] {
        for format in [Some(Format::Workbook), Some(Format::Csv), None] {
            let parsed = Reading { format, ..Reading::default() }.read_message(bytes).unwrap();
            assert_eq!(parsed.value, expected);
            assert_eq!(
                parsed.account.lines()[..2],
                ["sheet `현황`, header on lines 5-6, 3 rows", "left out: sheet `표지`, a cover"]
            );
        }
    }
}

#[test]
fn the_xml_of_excel_2003_is_read() {
    let expected = json!([{"층": "B1", "값": 1200}, {"층": "B1", "값": "2026-03-02"}, {"층": "B1", "값": "36:30"}]);
    for bytes in encodings(XML) {
        assert_eq!(workbook(&bytes).unwrap().value, expected);
    }
}

#[test]
fn a_workbook_that_is_cut_or_damaged_is_refused_and_never_panics() {
    let mut random = fastrand::Rng::with_seed(12);
    for bytes in [XLS, ODS, XML.as_bytes(), &xlsb()] {
        assert!(workbook(&bytes[..bytes.len() / 2]).is_err());

        for _ in 0..100 {
            let mut damaged = bytes.to_vec();
            for _ in 0..4 {
                damaged[random.usize(..bytes.len())] = random.u8(..);
            }
            assert!(workbook(&damaged).ok().is_none_or(|parsed| parsed.value.is_array()));
        }
    }
}

/// A record as MS-XLSB 2.1.4 lays it out.
fn record(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    let mut bytes = if kind < 128 { vec![kind as u8] } else { vec![kind as u8 | 0x80, (kind >> 7) as u8] };
    bytes.push(parts.concat().len() as u8);
    bytes.extend(parts.concat());
    bytes
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn wide(text: &str) -> Vec<u8> {
    [words(&[text.encode_utf16().count() as u32]), text.encode_utf16().flat_map(u16::to_le_bytes).collect()].concat()
}

fn xlsb() -> Vec<u8> {
    let row = |row: u32| record(0, &[&words(&[row, 0, 0, 0]), &[0]]);
    let text = |column: u32, text: &str| record(6, &[&words(&[column, 0]), &wide(text)]);
    let number = |column: u32, number: f64| record(5, &[&words(&[column, 0]), &number.to_le_bytes()]);

    let sheet = [
        vec![record(129, &[]), record(148, &[&words(&[0, 2, 0, 1])]), record(145, &[])],
        vec![row(0), text(0, "층"), text(1, "빈자리"), row(1), text(0, "B1"), number(1, 12.0), row(2), number(1, 3.5)],
        vec![
            record(146, &[]),
            record(177, &[&words(&[1])]),
            record(176, &[&words(&[1, 2, 0, 0])]),
            record(178, &[]),
            record(130, &[]),
        ],
    ];
    let book = [
        record(131, &[]),
        record(143, &[]),
        record(156, &[&words(&[0, 1]), &wide("rId1"), &wide("현황")]),
        record(144, &[]),
        record(132, &[]),
    ];
    let relationships = br#"<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>"#;
    zipped(&[
        ("xl/workbook.bin", &book.concat()),
        ("xl/_rels/workbook.bin.rels", relationships),
        ("xl/worksheets/sheet1.bin", &sheet.concat().concat()),
    ])
}

#[test]
fn an_xlsb_is_read_with_its_merged_cells() {
    assert_eq!(workbook(&xlsb()).unwrap().value, json!([{"층": "B1", "빈자리": 12}, {"층": "B1", "빈자리": 3.5}]));
}

#[test]
fn what_a_web_system_saves_as_xls_is_read() {
    let page = "<html><head><style>td { mso-number-format:'<td>' }</style></head><body>
        <table><tr><td colspan=3><h2>주차 현황</h2></td></tr></table>
        <TABLE border=1><thead><tr><th rowspan=2>층<th colspan=2>면수<tr><th>전체<th>빈자리</thead>
        <tr><td rowspan='2'> <b>B1</b>&nbsp;&amp;
          B2 </td><td rowspan=2>1,200</td><td>12<script>document.write('<td>9')</script></td></tr>
        <tr><td> - </td></tr><tr><td>B3<td><table><tr><td>90</td></tr></table><td>7</TABLE></body></html>";
    let expected = json!([{"층": "B1 & B2", "전체": 1200, "빈자리": 12}, {"층": "B1 & B2", "전체": null, "빈자리": null}, {"층": "B3", "전체": 90, "빈자리": 7}]);
    for bytes in encodings(page) {
        assert_eq!(workbook(&bytes).unwrap().value, expected);
    }

    assert_eq!(workbook("층\t빈자리\nB1\t12\n".as_bytes()).unwrap().value, json!([{"층": "B1", "빈자리": 12}]));
}

#[test]
fn what_comes_in_place_of_a_workbook_is_no_table() {
    for (text, saying) in [
        ("<html><table><tr><td>ID<td><input type=password></table></html>", "login page"),
        ("<!DOCTYPE html><h1>500</h1>", "no table"),
        ("<table><tr><td>a<td>b<tr><td>1<td>2", "half written"),
        ("Session expired", "text that begins `Session expired`"),
        ("{\"error\": 1,\n\"why\": 2}", "not a whole workbook"),
        ("SCDSA004\0\u{1}\0\0\u{2}", "DRM"),
    ] {
        assert!(workbook(text.as_bytes()).unwrap_err().contains(saying), "{text}");
    }
}

#[test]
fn the_first_sheet_is_passed_over_only_if_it_is_a_cover() {
    let taken = |cells: &[(u32, u16, &str)]| {
        let mut book = rust_xlsxwriter::Workbook::new();
        let first = book.add_worksheet();
        for &(row, column, text) in cells {
            first.write(row, column, text).unwrap();
        }
        book.add_worksheet().write_row(0, 0, ["a", "b"]).unwrap().write_row(1, 0, [1, 2]).unwrap();
        workbook(&book.save_to_buffer().unwrap()).unwrap().account.lines()[0].contains("Sheet2")
    };

    assert!(taken(&[]));
    assert!(taken(&[(0, 0, "2026년 3월 생산 현황")]));
    assert!(taken(&[(4, 2, "대한정밀"), (8, 2, "울산공장")]));
    assert!(taken(&[(0, 0, "월간 자료"), (2, 0, "작성자"), (2, 1, "홍길동"), (3, 0, "회사"), (3, 1, "대한정밀")]));

    assert!(!taken(&[(0, 0, "공지")]));
    assert!(!taken(&[(0, 0, "금주 계획"), (1, 0, "점검"), (2, 0, "오늘의 구호:"), (3, 0, "무재해")]));
    assert!(!taken(&[(0, 0, "공지"), (1, 0, "휴무"), (2, 0, "점검")]));
    assert!(!taken(&[(0, 0, "내용"), (0, 1, "시작")]));
    assert!(!taken(&[(0, 0, "작성자"), (0, 1, "제목"), (1, 0, "홍길동"), (1, 1, "공지")]));
}

#[test]
fn a_small_file_cannot_stand_for_more_than_the_limits() {
    let ods = |row: &str| {
        let content =
            format!("<office:spreadsheet><table:table table:name='a'>{row}</table:table></office:spreadsheet>");
        zipped(&[("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"), ("content.xml", content.as_bytes())])
    };
    let repeated = "<table:table-row table:number-rows-repeated='999999999'>\
        <table:table-cell table:number-columns-repeated='999999999'><text:p>x</text:p></table:table-cell></table:table-row>";
    let spanned = format!(
        "<table><tr><td>a<td>b<tr><td rowspan=60000>{}<td>1{}</table>",
        "x".repeat(50_000),
        "<tr><td>1".repeat(9000)
    );

    for bytes in [ods(repeated), spanned.into_bytes(), xls_of_one_long_string()] {
        assert!(workbook(&bytes).unwrap_err().contains("more than 500000 values"));
    }
    assert!(workbook(&zipped(&[("xl/workbook.bin", b"\x01\xFF\xFF\xFF\x7F")])).unwrap_err().contains("past the end"));
}

/// A shared string of 8,000 characters, in 10,000 cells.
fn xls_of_one_long_string() -> Vec<u8> {
    let record = |kind: u16, data: &[u8]| [&kind.to_le_bytes()[..], &(data.len() as u16).to_le_bytes(), data].concat();
    let strings = record(0xFC, &[&words(&[1, 1])[..], &8000_u16.to_le_bytes(), &[0], &[b'x'; 8000]].concat());

    let sheet_start = strings.len() as u32 + 12;
    let stream =
        [strings, record(0x85, &words(&[sheet_start])), record(0x0A, &[]), record(0xFD, &[0; 10]).repeat(10_000)];

    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&stream.concat()).unwrap();
    file.into_inner().into_inner()
}
