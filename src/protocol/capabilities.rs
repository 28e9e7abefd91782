//! What a protocol's messages can express. The checker asks this, and never which protocol it is.

use std::ops::RangeInclusive;

use crate::model::charset::Encoding;
use crate::model::effect;
use crate::model::message::{Hold, font_height};

/// The most pages that a board has been seen to report.
pub(crate) const MOST_PAGES: u8 = 30;

#[derive(Clone, Debug)]
pub(crate) struct Capabilities {
    /// The highest bus address.
    pub addresses: u8,
    /// The most pages that any board of this kind holds.
    pub pages: u8,
    /// The pages that the manual promises.
    pub usual_pages: u8,
    /// A page may be given a number of plays.
    pub counts_pages: bool,
    /// The most sections that any board of this kind holds.
    pub sections: u8,
    pub encodings: &'static [Encoding],
    pub font_codes: RangeInclusive<u8>,
    pub holds: Holds,
    pub effects: effect::Table,
    pub max_speed: u8,
    pub max_effect: u8,
    /// Effect numbers that no table lists may be sent.
    pub any_effect: bool,
    /// The largest coordinate, in pixels.
    pub max_pixel: u16,
    /// The highest user glyph, if there are any.
    pub max_glyph: Option<u16>,
    /// The most stretches of one colour in a section.
    pub max_runs: usize,
    pub tokens: bool,
    pub rgb: bool,
    /// Backgrounds and font groups.
    pub rich_ink: bool,
    pub checksum: bool,
    /// A second reply once the text has been shown.
    pub confirm: bool,
    /// Devices go by a name, which an envelope may wrap.
    pub named: bool,
    /// Text travels as UTF-8 whatever the sign's encoding is.
    pub only_utf8: bool,
    /// The manual confirms a way to write `/`.
    pub slash: bool,
}

impl Capabilities {
    /// A device that takes no messages; each codec states how it differs from this.
    pub(super) const NONE: Self = Self {
        addresses: 0,
        pages: 0,
        usual_pages: 0,
        counts_pages: false,
        sections: 0,
        encodings: &[Encoding::EucKr, Encoding::Utf16, Encoding::Utf8, Encoding::Unicode],
        font_codes: 1..=15,
        holds: Holds::DABIT,
        effects: effect::Table::Dabit,
        max_speed: u8::MAX,
        max_effect: u8::MAX,
        any_effect: false,
        max_pixel: u16::MAX,
        max_glyph: None,
        max_runs: usize::MAX,
        tokens: false,
        rgb: false,
        rich_ink: true,
        checksum: false,
        confirm: false,
        named: false,
        only_utf8: false,
        slash: true,
    };

    /// The 2013 boards, in either protocol.
    pub(super) const DIBD: Self = Self {
        pages: 3,
        usual_pages: 3,
        sections: 3,
        encodings: &[Encoding::EucKr, Encoding::Utf16],
        checksum: true,
        ..Self::NONE
    };

    /// Current boards, in either protocol.
    pub(super) const DABIT: Self =
        Self { addresses: 31, pages: MOST_PAGES, usual_pages: 10, sections: 4, checksum: true, ..Self::NONE };

    /// The character code that a message names, on a sign with this encoding.
    pub(crate) fn label(&self, encoding: Encoding) -> Encoding {
        match encoding {
            Encoding::EucKr if self.only_utf8 => Encoding::Utf8,
            Encoding::Utf16 if self.only_utf8 => Encoding::Unicode,
            other => other,
        }
    }

    /// Font heights in pixels, smallest first.
    pub(crate) fn fonts(&self) -> Vec<u8> {
        let mut heights: Vec<u8> = self.font_codes.clone().filter_map(font_height).collect();
        heights.sort_unstable();
        heights
    }
}

/// Which holds have a code, and which.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holds {
    /// The longest hold that is counted in half seconds.
    pub max_half_seconds: u32,
    /// Short holds are a multiple of this many half seconds.
    pub step: u32,
    /// The code of the first long hold.
    pub long_from: Option<u8>,
    /// The manual counts half seconds up to this, though a board may read some of those codes as long holds.
    pub documented_up_to: u32,
}

impl Holds {
    pub(super) const DABIT: Self = Self { max_half_seconds: 89, step: 1, long_from: Some(90), documented_up_to: 89 };
    pub(super) const DABIT_ASCII: Self = Self { documented_up_to: 99, ..Self::DABIT };
    pub(super) const DIBD_HEX: Self =
        Self { max_half_seconds: 0xEF, step: 1, long_from: Some(0xF0), documented_up_to: 0xEF };
    pub(super) const DIBD_ASCII: Self = Self { max_half_seconds: 99, step: 1, long_from: None, documented_up_to: 99 };

    /// The shortest hold that can be sent and is no shorter than `hold`, or else the longest.
    pub(crate) fn at_least(self, hold: Hold) -> Hold {
        let short = Hold { half_seconds: hold.half_seconds.next_multiple_of(self.step).min(self.max_half_seconds) };
        match self.long_from {
            Some(_) if short < hold => Hold::long().find(|&long| long >= hold).or(Hold::long().last()).unwrap_or(short),
            _ => short,
        }
    }

    pub(crate) fn is_documented(self, hold: Hold) -> bool {
        hold.half_seconds <= self.documented_up_to && hold.half_seconds.is_multiple_of(self.step)
    }

    /// The long hold that a board may take this one for.
    pub(crate) fn mistaken_for(self, hold: Hold) -> Option<Hold> {
        self.long_from?;
        Some(self.hold(self.code(hold).ok()?)).filter(|&read| read != hold)
    }

    pub(super) fn code(self, hold: Hold) -> Result<u8, String> {
        let long = self.long_from.and_then(|first| (first..).zip(Hold::long()).find(|entry| entry.1 == hold));
        let short =
            u8::try_from(hold.half_seconds).ok().filter(|&code| self.hold(code) == hold || self.is_documented(hold));
        long.map(|entry| entry.0)
            .or(short)
            .ok_or_else(|| format!("a hold of {}", crate::model::time::spell_duration(hold.duration())))
    }

    /// Clients send the 2013 long codes to current boards too, so those always read as long.
    pub(super) fn hold(self, code: u8) -> Hold {
        let long = |first: u8| Hold::long().nth(code.checked_sub(first)?.into());
        self.long_from.and_then(long).or_else(|| long(0xF0)).unwrap_or(Hold { half_seconds: code.into() })
    }
}
