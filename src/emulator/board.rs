//! What a virtual sign's board is, and the settings that do not change its picture.

use crate::model::charset::Charset;
use crate::model::ports::Ports;
use crate::model::signal::Signal;

#[derive(Clone, Debug)]
pub(crate) struct Board {
    /// How many sections it holds, if fewer than its protocol allows.
    pub sections: Option<u8>,
    /// With none, each message is drawn with the font that is usual for its encoding.
    pub charset: Option<Charset>,
    /// The font groups whose Latin is as wide as Hangul.
    pub full_width: Vec<u8>,
    pub mac: [u8; 6],
    pub signal: Signal,
    pub ports: Ports,
}

impl Board {
    pub(super) fn new(address: u8) -> Self {
        Self {
            sections: None,
            charset: None,
            full_width: Vec::new(),
            mac: [2, 0, 0, 0, 0, address],
            signal: Signal::USUAL[0],
            ports: Ports::FACTORY,
        }
    }
}
