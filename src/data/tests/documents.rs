//! JSON Lines, and XML as feeds and old services write it.

use super::*;

#[test]
fn json_lines_are_an_array_unless_only_a_name_says_so_of_one_line() {
    let by_name = Format::of_path(Path::new("log.jsonl")).unwrap();
    for bytes in encodings("{\"층\":1}\n\n{\"층\":NaN}\n") {
        assert_eq!(read(by_name, bytes), Ok(json!([{"층": 1}, {"층": null}])));
    }

    assert_eq!(read(by_name, "{\"a\":1}\n"), Ok(json!({"a": 1})));
    assert_eq!(read(by_name, "{\n\"a\":1\n}\n"), Ok(json!({"a": 1})));
    assert_eq!(read(Format::JsonLines, "{\"a\":1}\n"), Ok(json!([{"a": 1}])));

    assert!(read(by_name, "{\"a\":1}\n{\"a\":").unwrap_err().contains("line 2 stops short"));
    assert!(read(by_name, "1}\n{\"a\":2}\n").unwrap_err().starts_with("line 1 is not JSON"));
    assert!(read(Format::Json, "{\"a\":1}\n{\"a\":2}").unwrap_err().contains("format: jsonl"));
}

#[test]
fn a_doctype_is_read_and_nothing_that_it_names_is_fetched() {
    let own =
        "<!DOCTYPE lot SYSTEM \"http://127.0.0.1:9/lot.dtd\" [<!ENTITY b \"본관\">]><lot><name>&b; 주차장</name></lot>";
    assert_eq!(Reading::default().parse(own.as_bytes()), Ok(json!({"name": "본관 주차장"})));

    let outside = "<!DOCTYPE a [<!ENTITY b SYSTEM \"Cargo.toml\">]><a>&b;</a>";
    assert!(read(Format::Xml, outside).unwrap_err().contains("unknown entity"));
}

#[test]
fn entities_do_not_expand_without_bound() {
    let wide = format!("<!DOCTYPE a [<!ENTITY b \"{}\">]><a>{}</a>", "x".repeat(100_000), "&b;".repeat(100_000));
    assert!(read(Format::Xml, wide).unwrap_err().contains("could expand past 8 MiB"));

    let levels: String =
        (1..10).map(|level| format!("<!ENTITY e{level} \"{}\">", format!("&e{};", level - 1).repeat(10))).collect();
    assert!(read(Format::Xml, format!("<!DOCTYPE a [<!ENTITY e0 \"x\">{levels}]><a>&e9;</a>")).is_err());
}

#[test]
fn markup_in_cdata_or_a_comment_is_no_nesting() {
    let breaks = "가<br>".repeat(100);
    assert_eq!(
        read(Format::Xml, format!("<a><!-- {breaks} --><b><![CDATA[{breaks}]]></b></a>")),
        Ok(json!({"b": breaks}))
    );
    assert!(
        read(Format::Xml, "<a>".repeat(100) + "</a>".repeat(100).as_str()).unwrap_err().contains("nested more than")
    );
}

#[test]
fn a_prefix_is_kept_only_where_names_would_clash() {
    let feed = "<item xmlns='urn:a' xmlns:dc='urn:b' lang='ko' xml:lang='en'><dc:title>나</dc:title><title>가</title><dc:date>3</dc:date></item>";
    assert_eq!(
        read(Format::Xml, feed),
        Ok(json!({"lang": "ko", "xml:lang": "en", "dc:title": "나", "title": "가", "date": 3}))
    );
}
