//! How packets travel as MQTT messages.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::Protocol;
use super::deframe::protocol_of;

/// The maker's topics for commands and for replies.
pub(super) fn topics(protocol: Protocol) -> (&'static str, &'static str) {
    if protocol == Protocol::Json { ("igw/tsc/dev", "feedback.20") } else { ("/msg", "/msg_r") }
}

/// The payload for a packet.
///
/// A JSON string cannot hold EUC-KR or UTF-16 bytes, so such an ASCII packet goes as `db_hex`,
/// which keeps every byte; a board takes either protocol on any link.
pub(crate) fn wrap(packet: &[u8]) -> Vec<u8> {
    let payload = match (protocol_of(packet), std::str::from_utf8(packet)) {
        (Some(Protocol::Json), _) => return packet.to_vec(),
        (Some(Protocol::Ascii), Ok(text)) if !text.contains('\0') => json!({ "db_asc": text }),
        _ => json!({ "db_hex": STANDARD.encode(packet) }),
    };
    payload.to_string().into_bytes()
}

/// The packet in a payload.
pub(crate) fn unwrap(payload: &[u8]) -> Vec<u8> {
    let wrapped = serde_json::from_slice::<Value>(payload).ok().and_then(|json| {
        let ascii = json["db_asc"].as_str().map(|text| text.as_bytes().to_vec());
        ascii.or_else(|| STANDARD.decode(json["db_hex"].as_str()?).ok())
    });
    wrapped.unwrap_or_else(|| payload.to_vec())
}
