mod cells;
mod documents;
mod dressing;
mod holidays;
mod layouts;
mod renewal;
mod workbooks;

use serde_json::json;

use super::*;

fn read(format: Format, bytes: impl AsRef<[u8]>) -> Result<Value, String> {
    Reading { format: Some(format), ..Reading::default() }.parse(bytes.as_ref())
}

fn table() -> Reading {
    Reading { format: Some(Format::Csv), ..Reading::default() }
}

/// Lines of a table, with `/` between them.
fn csv(lines: &str) -> Parsed {
    table().read((lines.replace(" / ", "\n") + "\n").as_bytes()).unwrap_or_else(|why| panic!("{lines}: {why}"))
}

fn doubts(parsed: &Parsed) -> Vec<Subject> {
    parsed.account.doubts.iter().map(|doubt| doubt.about).collect()
}

/// The text in each encoding that offices save, with Windows' line ends.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let text = text.replace('\n', "\r\n");
    let utf16 = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let (cp949, _, is_lossy) = encoding_rs::EUC_KR.encode(&text);

    let mut all = vec![text.clone().into(), format!("\u{FEFF}{text}").into(), utf16];
    all.extend((!is_lossy).then(|| cp949.into()));
    all
}

const CLEAN: &str = "구역,빈자리,번호,날짜\n지하,1234,0123,2026-03-02\n옥상,7.5,4567,2026-12-25\n";

fn clean() -> Value {
    json!([
        {"구역": "지하", "빈자리": 1234, "번호": "0123", "날짜": "2026-03-02"},
        {"구역": "옥상", "빈자리": 7.5, "번호": "4567", "날짜": "2026-12-25"},
    ])
}

#[test]
fn tables_as_people_save_them_read_like_clean_ones() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let dated =
        |first: &str, second: &str| CLEAN.replace("2026-03-02", first).replace("2026-12-25", second).into_bytes();
    let variants: Vec<Vec<u8>> = vec![
        CLEAN.into(),
        format!("\u{FEFF}{}", CLEAN.replace('\n', "\r\n")).into(),
        encoding_rs::EUC_KR.encode(CLEAN).0.into(),
        utf16(&format!("\u{FEFF}{}", CLEAN.replace(',', "\t"))),
        utf16(CLEAN),
        unicode_normalization::UnicodeNormalization::nfd(CLEAN).collect::<String>().into(),
        CLEAN.replace(',', ";").replace("1234", "1,234").into(),
        format!("sep=|\n{}", CLEAN.replace(',', "|")).into(),
        CLEAN.replace(',', " , ").replace("1234", "\"1,234\"").into(),
        format!("주차 현황,,,\n기준,2026-03-02\n\n{},,,\n\n", CLEAN.replace('\n', "\n\n")).into(),
        CLEAN.replace('\n', ",\n").into(),
        CLEAN.replace("7.5", "７．５").into(),
        CLEAN.replace("7.5", "7.50E+00").into(),
        dated("2026. 3. 2.", "2026/12/25"),
        dated("2026년 3월 2일", "25 Dec 2026"),
        dated("3/2/2026", "12/25/2026"),
        dated("02.03.2026", "25.12.2026"),
    ];
    for bytes in variants {
        assert_eq!(read(Format::Csv, &bytes), Ok(clean()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_workbook_reads_like_its_csv() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().set_name("표지").unwrap().write(0, 0, "cover").unwrap();
    let sheet = workbook.add_worksheet().set_name("현황").unwrap();
    let as_date = rust_xlsxwriter::Format::new().set_num_format("yyyy/mm/dd");
    sheet.write(0, 1, "주차 현황").unwrap().write_row(2, 1, ["구역", "빈자리", "번호", "날짜"]).unwrap();
    for (line, name, free, code, month, day) in [(3, "지하", 1234.0, "0123", 3, 2), (5, "옥상", 7.5, "4567", 12, 25)]
    {
        let date = rust_xlsxwriter::ExcelDateTime::from_ymd(2026, month, day).unwrap();
        sheet.write(line, 1, name).unwrap().write(line, 2, free).unwrap().write(line, 3, code).unwrap();
        sheet.write_with_format(line, 4, &date, &as_date).unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    let reading =
        |sheet: &str| Reading { format: Some(Format::Workbook), sheet: Some(sheet.into()), ..Reading::default() };
    assert_eq!(reading("현황").parse(&bytes), Ok(clean()));
    assert_eq!(reading("x").parse(&bytes).unwrap_err(), "it has no sheet `x`; set `sheet` to one of 표지, 현황");
    assert!(reading("현황").parse(&bytes[..bytes.len() / 2]).unwrap_err().starts_with("it is not a whole workbook"));
}

#[test]
fn what_is_ambiguous_names_its_setting() {
    let error = read(Format::Csv, "a,day\nx,03/02/2026\n").unwrap_err();
    assert_eq!(
        error,
        "`03/02/2026` on line 2 could have the month or the day first; set `dates: month_first` or `dates: day_first`"
    );
    assert!(
        read(Format::Csv, "a;n\n\nx;1,5\n").unwrap_err().contains("on line 3 may be a number with a decimal comma")
    );
    assert!(read(Format::Csv, "a,n\nx,1\ny,1,234\nz,2\n").unwrap_err().contains("more cells than the header"));
    let settled = Reading {
        format: Some(Format::Csv),
        decimal: Some(Decimal::Comma),
        dates: Some(DateOrder::DayFirst),
        ..Reading::default()
    };
    assert_eq!(settled.parse(b"n;day\n1.234,5;03/02/2026\n"), Ok(json!([{"n": 1234.5, "day": "2026-02-03"}])));
}

#[test]
fn half_written_data_is_refused() {
    for (format, text) in [
        (Format::Json, ""),
        (Format::Json, "{\"a\": 12"),
        (Format::Json, "// soon"),
        (Format::Csv, "a,b\n1,2\n3"),
        (Format::Csv, "a,b\n1,\"2"),
        (Format::Xml, "<a><b>1</b>"),
        (Format::Toml, "a = [1,"),
        (Format::Text, "\0\0\0\0"),
    ] {
        assert!(read(format, text).is_err(), "{text}");
    }
}

#[test]
fn trees_become_maps() {
    assert_eq!(read(Format::Json, "{ // note\n\"a\": [1, \"//,]\",], }"), Ok(json!({"a": [1, "//,]"]})));
    assert_eq!(
        read(Format::Toml, "free = 3\n[gate]\nday = 2026-03-02"),
        Ok(json!({"free": 3, "gate": {"day": "2026-03-02"}}))
    );
    let xml = "<?xml version=\"1.0\" encoding=\"EUC-KR\"?><lot id=\"007\"><bus n=\"1\">곧</bus><bus n=\"2\"/><free> 1,200 </free></lot>";
    let expected = json!({"id": "007", "bus": [{"n": 1, "text": "곧"}, {"n": 2}], "free": 1200});
    assert_eq!(read(Format::Xml, encoding_rs::EUC_KR.encode(xml).0), Ok(expected));
}

#[test]
fn data_with_no_format_is_json_or_one_value() {
    for (text, value) in [
        ("42\n", json!(42)),
        ("0042", json!("0042")),
        ("TRUE", json!(true)),
        ("[공지] 점검", json!("[공지] 점검")),
        ("[1]", json!([1])),
    ] {
        assert_eq!(Reading::default().parse(text.as_bytes()), Ok(value));
    }
    assert!(Reading::default().parse(b"[1, 2").is_err());
}

#[test]
fn deep_nesting_is_refused_without_overflow() {
    for (format, text) in [
        (Format::Json, "[".repeat(100_000)),
        (Format::Xml, "<a>".repeat(100_000)),
        (Format::Toml, format!("a = {}", "[".repeat(100_000))),
    ] {
        assert!(read(format, text).is_err());
    }
}

#[test]
fn a_stray_nul_or_a_doubtful_point_is_never_misread() {
    for (text, saying) in [
        (CLEAN.replace("지하", "지하\0"), "line 2 holds a NUL"),
        (CLEAN.replace("지하", "지하 \0"), "line 2 holds a NUL"),
        ("a;b\nx;1.200\n".to_owned(), "`decimal: comma`"),
        ("a\tb\n12,5\t1.200\n".to_owned(), "`decimal: comma`"),
    ] {
        assert!(read(Format::Csv, &text).unwrap_err().contains(saying), "{text}");
    }
    assert_eq!(read(Format::Csv, "a,b\n12E3,1.200\n"), Ok(json!([{"a": "12E3", "b": 1.2}])));
}

#[test]
fn a_short_cp949_file_is_not_taken_for_utf8() {
    assert_eq!(read(Format::Text, encoding_rs::EUC_KR.encode("홍").0), Ok(json!("홍")));
    assert_eq!(read(Format::Text, "Győr"), Ok(json!("Győr")));
}

fn message(bytes: &[u8]) -> Result<Value, String> {
    Reading::default().read_message(bytes).map(|parsed| parsed.value)
}

#[test]
fn a_message_may_end_in_nuls_and_a_file_in_one() {
    for (bytes, expected) in [
        (&b"7\0"[..], json!(7)),
        (b"12\0", json!(12)),
        (b"\x00123", json!(123)),
        (b"123\0", json!(123)),
        (b"123\r\n\0", json!(123)),
        (b"123\0\r\n", json!(123)),
        (b"23.5\0\0\0\0\0\0\0\0\0\0\0\0", json!(23.5)),
        (b"{\"a\":1}\0", json!({"a": 1})),
        (b"\xB8\xB8\xC2\xF7\0", json!("만차")),
        (b"\xCC\xB9\x28\xCC\n\0", json!("만차")),
        (b"1\x002\x003\0", json!(123)),
        (b"\xFF\xFE1\x002\0", json!(12)),
    ] {
        assert_eq!(message(bytes), Ok(expected), "{bytes:?}");
    }

    assert!(message(b"12\x0034567890123456789").unwrap_err().contains("NUL"));
    assert_eq!(Reading::default().parse(b"123\0"), Ok(json!(123)));
    assert!(Reading::default().parse(b"12\0\0").unwrap_err().contains("half written"));
}

#[test]
fn a_float_that_is_no_number_is_one_missing_field() {
    let payload = br#"{"t": nan, "h": 41, "a": [NaN, -Infinity, inf, ovf, -nan], "s": "nan, \" inf",}"#;
    let expected = json!({"t": null, "h": 41, "a": [null, null, null, null, null], "s": "nan, \" inf"});
    assert_eq!(message(payload), Ok(expected));

    assert_eq!(message(b"[nan, 2]"), Ok(json!([null, 2])));
    assert_eq!(message(b"nan\r\n"), Ok(Value::Null));
    assert!(message(br#"{"t": nano}"#).is_err());
}

#[test]
fn a_label_in_brackets_is_text() {
    for text in [
        "[1층] 만차",
        "[1] 만차",
        "[1층]",
        "[12:30] 점검",
        "[2026-03-02]",
        "[-1F] 만차",
        "<공지> 점검",
        "<1층>",
        "<A> <B>",
        "[1,2F]",
        "[1] / [2]",
        "<h1>404</h1>",
        "<b>A</b> and <b>B</b>",
    ] {
        assert_eq!(message(text.as_bytes()), Ok(json!(text)));
    }
    for broken in ["[", "[1, 2", "[1.", "[1 , 2 3]", "[{\"a\": 1}", "<lot><free>12</free><tak"] {
        assert!(message(broken.as_bytes()).is_err(), "{broken}");
    }
}

#[test]
fn xml_needs_no_prolog() {
    assert_eq!(message(b"<lot><free>12</free></lot>\n"), Ok(json!({"free": 12})));
    assert_eq!(message(b"<!-- now --> <lot free='12'/>"), Ok(json!({"free": 12})));
}

#[test]
fn latin_1_is_believed_only_where_nothing_likelier_fits() {
    let labelled = Reading::default().with_media_type("text/plain; charset=ISO-8859-1");
    assert_eq!(labelled.parse(b"23.5\xB0C"), Ok(json!("23.5°C")));
    assert_eq!(labelled.parse(b"\xB8\xB8\xC2\xF7"), Ok(json!("만차")));
    assert_eq!(labelled.parse("만차".as_bytes()), Ok(json!("만차")));

    assert_eq!(message(b"<?xml version='1.0' encoding='ISO-8859-1'?><t>23.5\xB0C</t>"), Ok(json!("23.5°C")));
}
