//! What a board says of itself in its firmware text. Each release prints other fields, so any may be absent.
//!
//! ```text
//! DIBD600T_08C_04R020C V3.0.6 2024-12-13
//! 02x006-L0-F0U0-D1-S4P05_0_E1-blV0
//! R-180MHz-16D_D1S11_11-C0-G-W
//! mac:54-ff-82-01-2d-c3 ip:192.168.000.201 port:05000
//! Addr:00-115200bps
//! ```

use std::net::Ipv4Addr;

use chrono::NaiveDate;

use super::address;
use super::color::Palette;
use super::command::Modules;
use super::signal::Signal;

/// Each mark for a board's colours, with their number and the `colors` that a program gives for it.
pub(crate) const COLOR_MARKS: [(&str, u32, Palette); 4] = [
    ("02B", 3, Palette::Three),
    ("08C", 8, Palette::Eight),
    ("08B", 256, Palette::Byte),
    ("16C", 65_536, Palette::Full),
];

/// The first release that takes `#RRGGBB`.
const RGB_VERSION: [u32; 3] = [4, 5, 4];
/// The date of V3.0.6. A higher number with an earlier date belongs to an older line of boards.
const PRESENT_LINE: NaiveDate = NaiveDate::from_ymd_opt(2024, 12, 13).unwrap();

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Firmware {
    pub model: Option<String>,
    pub colors: Option<u32>,
    pub largest: Option<Modules>,
    pub version: Option<Vec<u32>>,
    pub date: Option<NaiveDate>,
    pub size: Option<Modules>,
    pub debug: Option<u8>,
    pub sections: Option<u8>,
    pub pages_in_use: Option<u8>,
    pub pages_are_in_ram: Option<bool>,
    pub independent: Option<bool>,
    pub signal: Option<Signal>,
    pub follows_light: Option<bool>,
    pub mac: Option<String>,
    pub ip: Option<Ipv4Addr>,
    pub port: Option<u16>,
    pub address: Option<u8>,
    pub baud: Option<u32>,
    pub through_hub: Option<bool>,
    /// It failed to start three times, and now shows the smallest size.
    pub is_in_safe_boot: Option<bool>,
}

impl Firmware {
    pub(crate) fn parse(text: &str) -> Self {
        let mut firmware = Self::default();
        for word in text.split_whitespace().map(|word| word.trim_end_matches('!')) {
            if firmware.read_word(word).is_none() {
                word.split('-').for_each(|field| _ = firmware.read_field(field));
            }
        }
        firmware
    }

    /// `None` unless it is one of the fields that stand between spaces.
    fn read_word(&mut self, word: &str) -> Option<()> {
        match word.split_once([':', '=']) {
            Some(("mac", mac)) => self.mac = Some(mac.to_uppercase()),
            Some(("ip", ip)) => self.ip = address::decimal_ipv4(ip),
            Some(("port", port)) => self.port = port.parse().ok(),
            Some(("HB", modes)) => self.through_hub = modes.strip_prefix('a').and_then(|modes| flag(modes.get(..1)?)),
            Some(("SB", state)) => self.is_in_safe_boot = flag(state),
            Some(("Addr", line)) => {
                let (address, baud) = line.split_once('-')?;
                self.address = address.parse().ok();
                self.baud = baud.trim_end_matches("bps").parse().ok();
            }
            _ if let Ok(date) = word.parse() => self.date = Some(date),
            _ if let Some(version) = read_version(word) => self.version = Some(version),
            _ => self.read_model(word)?,
        }
        Some(())
    }

    /// `DIBD600T_08C_04R020C`.
    fn read_model(&mut self, word: &str) -> Option<()> {
        let (name, largest) = word.rsplit_once('_')?;
        self.largest = Some(read_modules(largest.strip_suffix('C')?, 'R')?);

        let (model, colors) = name.rsplit_once('_').unwrap_or((name, ""));
        self.model = Some(model.to_owned());
        self.colors = COLOR_MARKS.iter().find(|(mark, ..)| *mark == colors).map(|&(_, count, _)| count);
        Some(())
    }

    /// One of the fields that stand between hyphens.
    fn read_field(&mut self, field: &str) -> Option<()> {
        match field.split_at_checked(1)? {
            _ if let Some(size) = read_modules(field, 'x') => self.size = Some(size),
            _ if let Some(signal) = read_signal(field) => self.signal = Some(signal),
            ("L", arrangement) => self.size.as_mut()?.arrangement = arrangement.parse().ok()?,
            ("D", level) => self.debug = Some(level.parse().ok()?),
            ("C", state) => self.follows_light = Some(flag(state)?),
            ("E", state) => self.independent = Some(flag(state)?),
            ("S", rest) => {
                // `S4P05_0_E1`. Without a `P` it tells of a memory card.
                let (sections, rest) = rest.split_once('P')?;
                let mut parts = rest.split('_');
                self.sections = Some(sections.parse().ok()?);
                self.pages_in_use = parts.next()?.parse().ok();
                self.pages_are_in_ram = flag(parts.next()?);
                self.read_field(parts.next()?)?;
            }
            _ => {}
        }
        Some(())
    }

    pub(crate) fn palette(&self) -> Option<Palette> {
        COLOR_MARKS.iter().find(|&&(_, count, _)| Some(count) == self.colors).map(|&(.., palette)| palette)
    }

    /// `V3.0.6`.
    pub(crate) fn version_name(&self) -> Option<String> {
        let parts: Vec<String> = self.version.as_ref()?.iter().map(u32::to_string).collect();
        Some(format!("V{}", parts.join(".")))
    }

    /// Whether it takes `#RRGGBB`. Older lines of boards number 6.x to 8.x, and have 8 colours at most.
    pub(crate) fn takes_rgb(&self) -> Option<bool> {
        let version = self.version.as_deref()?;
        let is_older_line =
            self.date? <= PRESENT_LINE || (version >= &[6][..] && self.colors.is_some_and(|count| count <= 8));

        Some(version >= &RGB_VERSION[..] && !is_older_line)
    }
}

/// Some releases print the letter O for a zero.
fn flag(text: &str) -> Option<bool> {
    super::named(&[("0", false), ("O", false), ("1", true)], text)
}

fn read_version(word: &str) -> Option<Vec<u32>> {
    word.strip_prefix(['V', 'v'])?.split('.').map(|part| part.parse().ok()).collect()
}

fn read_modules(text: &str, between: char) -> Option<Modules> {
    let (rows, columns) = text.split_once(between)?;
    Some(Modules::new(rows.parse().ok()?, columns.parse().ok()?, 0))
}

/// `16D_D1S11_11`: the scan, the data lines, the pattern, and then the order and the decoder.
fn read_signal(field: &str) -> Option<Signal> {
    let (scan, rest) = field.split_once("D_D")?;
    let (data_lines, rest) = rest.split_once('S')?;
    let (pattern, rest) = rest.split_once('_')?;
    let (order, decoder) = rest.split_at_checked(1)?;

    let signal = Signal {
        scan: scan.parse().ok()?,
        data_lines: data_lines.parse().ok()?,
        pattern: u8::from_str_radix(pattern, 16).ok()?,
        order: order.parse().ok()?,
        decoder: decoder.parse().ok()?,
    };
    signal.checked()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example on the maker's page 3.21, with the meanings that its table gives.
    #[test]
    fn the_makers_example_is_read_field_by_field() {
        let text = " DIBD600T_08C_04R020C V3.0.6 2024-12-13 \n02x006-L0-F0U0-D1-S4P05_0_E1-blV0\n\
            R-180MHz-16D_D1S11_11-C0-G-W \nmac:54-ff-82-01-2d-c3 ip:192.168.000.201 port:05000 \nAddr:00-115200bps HB=a1s1 SB=1";
        let expected = Firmware {
            model: Some("DIBD600T".into()),
            colors: Some(8),
            largest: Some(Modules::new(4, 20, 0)),
            version: Some(vec![3, 0, 6]),
            date: NaiveDate::from_ymd_opt(2024, 12, 13),
            size: Some(Modules::new(2, 6, 0)),
            debug: Some(1),
            sections: Some(4),
            pages_in_use: Some(5),
            pages_are_in_ram: Some(false),
            independent: Some(true),
            signal: Signal::parse(b"A11111"),
            follows_light: Some(false),
            mac: Some("54-FF-82-01-2D-C3".into()),
            ip: Some(Ipv4Addr::new(192, 168, 0, 201)),
            port: Some(5000),
            address: Some(0),
            baud: Some(115_200),
            through_hub: Some(true),
            is_in_safe_boot: Some(true),
        };
        assert_eq!(Firmware::parse(text), expected);
    }

    #[test]
    fn a_high_number_on_an_old_board_is_no_new_firmware() {
        let takes_rgb = |text: &str| Firmware::parse(text).takes_rgb();

        assert_eq!(takes_rgb("DIBD500S_08C_02R020C V8.0.1 2021-03-02"), Some(false));
        assert_eq!(takes_rgb("DIBD500S_08C_02R020C V8.0.1 2025-03-02"), Some(false));
        assert_eq!(takes_rgb("DIBD520S_08B_02R032C V4.4.0 2026-03-02"), Some(false));
        assert_eq!(takes_rgb("DIBD520S_08B_02R032C V4.10.0 2026-11-02"), Some(true));
        assert_eq!(takes_rgb("anything else"), None);
    }
}
