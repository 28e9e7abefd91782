//! The fields of a form: `a=1&b=2`, or the parts of a multipart body.

use percent_encoding::percent_decode;
use serde_json::{Map, Value};

use super::{Format, Parsed, Reading, check_size, document, text};
use crate::model::text::excerpt;

const MOST_FIELDS: usize = 1000;

/// A name that comes again gives an array.
#[derive(Default)]
struct Fields(Vec<Field>);

struct Field {
    name: String,
    values: Vec<Value>,
}

impl Fields {
    fn add(&mut self, name: String, value: Value) -> Result<(), String> {
        match self.0.iter().position(|known| known.name == name) {
            Some(index) => self.0[index].values.push(value),
            None if self.0.len() < MOST_FIELDS => self.0.push(Field { name, values: vec![value] }),
            None => return Err(format!("it has more than {MOST_FIELDS} fields")),
        }
        Ok(())
    }

    fn into_value(self) -> Value {
        let field = |Field { name, mut values }: Field| {
            (name, if values.len() == 1 { values.swap_remove(0) } else { values.into() })
        };
        self.0.into_iter().map(field).collect::<Map<_, _>>().into()
    }
}

/// An empty field is missing, as an empty cell is.
fn field(text: &str) -> Value {
    if text.trim().is_empty() { Value::Null } else { document::plain(text) }
}

pub(super) fn encoded(bytes: &[u8], reading: &Reading) -> Result<Value, String> {
    let decode = |written: &[u8]| {
        let spaced: Vec<u8> = written.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
        text::decode(&percent_decode(&spaced).collect::<Vec<u8>>(), reading.encoding)
    };
    if !bytes.contains(&b'=') {
        return Err("it is not a form such as plate=1234&lane=1".into());
    }

    let mut fields = Fields::default();
    for pair in bytes.trim_ascii().split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()) {
        let (name, value) = split_once(pair, b"=").unwrap_or((pair, b""));
        fields.add(decode(name)?, field(&decode(value)?))?;
    }
    Ok(fields.into_value())
}

fn split_once<'b>(bytes: &'b [u8], mark: &[u8]) -> Option<(&'b [u8], &'b [u8])> {
    let at = bytes.windows(mark.len()).position(|window| window == mark)?;
    Some((&bytes[..at], &bytes[at + mark.len()..]))
}

/// The value of `; NAME=…` in a header.
fn parameter<'h>(header: &'h str, name: &str) -> Option<&'h str> {
    let mut is_quoted = false;
    let is_gap = |character| {
        is_quoted ^= character == '"';
        character == ';' && !is_quoted
    };

    let mut pairs = header.split(is_gap).filter_map(|pair| pair.split_once('='));
    pairs.find(|(known, _)| known.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim().trim_matches('"'))
}

/// That of a multipart `Content-Type`.
pub(super) fn boundary(media_type: &str) -> Option<&str> {
    let is_multipart = media_type.trim_start().to_ascii_lowercase().starts_with("multipart/");
    parameter(media_type, "boundary").filter(|boundary| is_multipart && (1..=200).contains(&boundary.len()))
}

/// One part of a multipart body.
struct Part<'b> {
    headers: String,
    content: &'b [u8],
}

impl<'b> Part<'b> {
    /// From the end of one boundary to the line feed before the next.
    fn of(whole: &'b [u8]) -> Self {
        let ends = [&b"\n\r\n"[..], b"\n\n"].into_iter().filter_map(|blank_line| split_once(whole, blank_line));
        let (headers, content) = ends.min_by_key(|(headers, _)| headers.len()).unwrap_or((whole, b""));

        Self {
            headers: text::decode(headers, None).unwrap_or_default(),
            content: content.strip_suffix(b"\r").unwrap_or(content),
        }
    }

    fn header(&self, name: &str) -> &str {
        let mut headers = self.headers.lines().filter_map(|line| line.split_once(':'));
        headers.find(|(known, _)| known.trim().eq_ignore_ascii_case(name)).map_or("", |(_, value)| value.trim())
    }

    /// `None` for a picture, and for any other file that is no document.
    fn value(&self, reading: &Reading) -> Option<Result<Value, String>> {
        let media_type = self.header("content-type").to_ascii_lowercase();
        let file = parameter(self.header("content-disposition"), "filename");

        let mut own = Reading { format: None, ..reading.clone() }.with_media_type(&media_type);
        own.format = own.format.or_else(|| Format::of_path(file?.as_ref()));
        let is_text = media_type.starts_with("text/") || (media_type.is_empty() && file.is_none());

        // RFC 7578 has done away with these for HTTP.
        let transfer = self.header("content-transfer-encoding").to_ascii_lowercase();
        let is_encoded = matches!(transfer.as_str(), "base64" | "quoted-printable");

        match own.format {
            _ if media_type.starts_with("image/") => None,
            _ if is_encoded && (is_text || own.format.is_some()) => {
                Some(Err(format!("{transfer} is not read; have it sent as it is")))
            }
            _ if is_text && own.is_blank(self.content) => Some(Ok(Value::Null)),
            Some(_) => Some(own.parse(self.content)),
            // A field may hold JSON, or text that only begins like it.
            None if is_text => {
                Some(own.parse(self.content).or_else(|_| Ok(field(&text::decode(self.content, own.encoding)?))))
            }
            None => None,
        }
    }
}

/// A map of the text fields. A part with no name has its number, from 1.
pub(super) fn multipart(bytes: &[u8], boundary: &str, reading: &Reading) -> Result<Parsed, String> {
    let cut_short = || "its parts do not end with their boundary, so it may be cut short".to_owned();
    let line = format!("\n--{boundary}");
    let (_, mut rest) = split_once(bytes, &line.as_bytes()[1..]).ok_or_else(cut_short)?;

    let mut fields = Fields::default();
    for number in 1.. {
        if rest.starts_with(b"--") {
            break;
        }
        let (whole, after) = split_once(rest, line.as_bytes()).ok_or_else(cut_short)?;
        rest = after;

        let part = Part::of(whole);
        let name =
            parameter(part.header("content-disposition"), "name").map_or_else(|| number.to_string(), str::to_owned);
        if let Some(value) = part.value(reading) {
            let value = value.map_err(|why| format!("in its part `{}`, {why}", excerpt(&name)))?;
            fields.add(name, value)?;
        }
    }

    let value = fields.into_value();
    check_size(&value)?;
    Ok(value.into())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_form_is_read_in_utf8_and_in_cp949() {
        let form = Reading { format: Some(Format::Form), ..Reading::default() };
        assert_eq!(
            form.parse(b"plate=12%EA%B0%80+3456&old=%B0%A1&lane=1&lane=2&note=&code=007\r\n"),
            Ok(json!({"plate": "12가 3456", "old": "가", "lane": [1, 2], "note": null, "code": "007"}))
        );
        assert!(form.parse(b"42").is_err());
    }

    #[test]
    fn a_multipart_body_gives_its_text_and_documents_and_no_picture() {
        let body = b"--xY\r\nContent-Disposition: form-data; x=\"a;name=b\"; name=\"lane\"\r\n\r\n2\r\n\
            --xY\r\ncontent-disposition: form-data; name=\"anpr.xml\"; filename=\"anpr.xml\"\r\n\r\n\
            <event><plate>12A</plate></event>\r\n\
            --xY\r\nContent-Disposition: form-data; name=\"photo\"; filename=\"a.jpg\"\r\n\
            Content-Type: image/jpeg\r\n\r\n\xFF\xD8\r\n\r\n\0\r\n\
            --xY\r\nContent-Type: application/json\r\n\r\n{\"n\": 1}\r\n--xY--\r\n";
        let read = |body| {
            Reading::default().read_body(body, "multipart/form-data; boundary=\"xY\"").map(|parsed| parsed.value)
        };

        let value = read(body).unwrap();
        assert_eq!(value.as_object().unwrap().keys().collect::<Vec<_>>(), ["lane", "anpr.xml", "4"]);
        assert_eq!([&value["lane"], &value["4"]], [&json!(2), &json!({"n": 1})]);
        assert!(value["anpr.xml"].to_string().contains("\"plate\":\"12A\""));

        for length in 0..body.len() - 2 {
            assert!(read(&body[..length]).is_err(), "{length}");
        }
    }

    #[test]
    fn raw_text_and_bytes_are_left_as_they_came() {
        let read = |format, bytes: &[u8]| {
            Reading { format: Some(format), ..Reading::default() }.read_message(bytes).unwrap().value
        };

        assert_eq!(read(Format::Raw, b" 0012\0"), json!(" 0012\0"));
        assert_eq!(read(Format::Raw, b"\xFF12"), json!("ÿ12"));
        assert_eq!(read(Format::Bytes, b"\x01\xFF\0\0"), json!([1, 255, 0, 0]));
    }
}
