//! What each of a board's ports is used for, and how fast its serial ones run.

use super::name_of;

/// The rates, in the order of their codes.
pub(crate) const RATES: &[(&str, u8)] = &[
    ("9600", 0),
    ("19200", 1),
    ("38400", 2),
    ("57600", 3),
    ("115200", 4),
    ("230400", 5),
    ("460800", 6),
    ("921600", 7),
];

/// The same, in the order to try them.
pub(crate) const LIKELY_RATES: [u32; 8] = [115_200, 9600, 57_600, 38_400, 19_200, 230_400, 460_800, 921_600];

pub(crate) const BH1_FUNCTIONS: &[(&str, u8)] = &[
    ("serial", 0),
    ("can", 1),
    ("i2c", 2),
    ("spi", 3),
    ("inputs-binary", 4),
    ("inputs-bcd", 5),
    ("inputs-one-of-8", 6),
    ("image-cycle", 7),
];

/// The function of the port J4, with its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum J4 {
    Relays = 0,
    LightSensor = 1,
    Dht22 = 2,
    ClockChip = 3,
    Sht31 = 4,
    TwoInputs = 5,
    RelaysWithoutClock = 6,
    FourRelays = 7,
}

impl J4 {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("relays", Self::Relays),
        ("light-sensor", Self::LightSensor),
        ("dht22", Self::Dht22),
        ("clock-chip", Self::ClockChip),
        ("sht31", Self::Sht31),
        ("two-inputs", Self::TwoInputs),
        ("relays-no-clock", Self::RelaysWithoutClock),
        ("four-relays", Self::FourRelays),
    ];

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::NAMES.iter().map(|&(_, function)| function).find(|&function| function as u8 == code)
    }
}

/// Every field is its code on the wire, so that one which we have no name for is written back as it was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ports {
    /// 0 is off.
    pub debug: u8,
    pub bh1: u8,
    pub j4: u8,
    pub rs232: u8,
    pub ttl: u8,
    pub rs485: u8,
}

impl Ports {
    pub(crate) const FACTORY: Self = Self::from_codes([0, 0, 0, 4, 4, 4]);

    pub(crate) const fn from_codes([debug, bh1, j4, rs232, ttl, rs485]: [u8; 6]) -> Self {
        Self { debug, bh1, j4, rs232, ttl, rs485 }
    }

    /// In the order of the wire.
    pub(crate) fn codes(self) -> [u8; 6] {
        [self.debug, self.bh1, self.j4, self.rs232, self.ttl, self.rs485]
    }

    /// Each setting's name, and its value as `ctl … ports` takes it.
    pub(crate) fn in_words(self) -> [(&'static str, String); 6] {
        let unknown = |code: u8| format!("code {code}");
        let spell = |table: &[(&'static str, u8)], code: u8| match name_of(table, &code) {
            "?" => unknown(code),
            name => name.to_owned(),
        };
        let j4 = J4::from_code(self.j4).map_or_else(|| unknown(self.j4), |j4| name_of(J4::NAMES, &j4).to_owned());

        [
            ("debug", self.debug.to_string()),
            ("bh1", spell(BH1_FUNCTIONS, self.bh1)),
            ("j4", j4),
            ("rs232", spell(RATES, self.rs232)),
            ("ttl", spell(RATES, self.ttl)),
            ("rs485", spell(RATES, self.rs485)),
        ]
    }
}
