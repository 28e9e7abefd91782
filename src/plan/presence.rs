//! Whether a board has a section at all. The count belongs to the board, and only its answers tell.

/// A section whose "off" goes unanswered this often, between packets that are answered, is not there.
const SILENCES: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
    /// The board has taken no packet for it, and has ignored this many.
    Unproven {
        silences: u8,
    },
    Proven,
    Refused,
}

impl Default for Presence {
    fn default() -> Self {
        Self::Unproven { silences: 0 }
    }
}

impl Presence {
    pub(super) fn is_absent(self) -> bool {
        matches!(self, Self::Refused | Self::Unproven { silences: SILENCES.. })
    }

    pub(crate) fn note_taken(&mut self) {
        *self = Self::Proven;
    }

    /// The board has refused to turn it off.
    pub(crate) fn note_refusal(&mut self) {
        if *self != Self::Proven {
            *self = Self::Refused;
        }
    }

    /// The board has not answered its "off". True if that may only mean that it lacks the section.
    pub(crate) fn excuses_silence(&mut self) -> bool {
        let Self::Unproven { silences } = self else { return false };
        *silences = silences.saturating_add(1);
        true
    }

    /// The whole board has gone silent, so its silences said nothing of this section.
    pub(crate) fn forget_silences(&mut self) {
        if let Self::Unproven { silences } = self {
            *silences = 0;
        }
    }
}
