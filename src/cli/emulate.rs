//! `emulate`.

use std::time::Duration;

use super::{Failure, one_of, usage};
use crate::emulator::{VirtualCounter, VirtualDevice, VirtualSign};
use crate::host::emulate::{self, Place};
use crate::host::{self, signal::stop_signal};
use crate::model::Generation;
use crate::model::charset::Charset;
use crate::model::color::Palette;
use crate::model::counter::{Face, POSITIONS};
use crate::model::link::{Link, Route};
use crate::model::message::Size;
use crate::protocol::{Dialect, Protocol};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Where to be: tcp://ADDRESS:PORT, udp://ADDRESS:PORT, serial:PORT, mqtt://BROKER/TOPIC, or pty: for a new pseudo-terminal (pty:PATH links it there)
    link: String,
    /// The sign's size in pixels
    #[arg(long, value_parser = super::size, default_value = "96x32")]
    size: Size,
    /// What its panel can light
    #[arg(long, value_parser = one_of(Palette::NAMES), default_value = "8")]
    colors: Palette,
    /// How many sections the board holds [default: 4, and 3 for dibd]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=4))]
    sections: Option<u8>,
    /// What its font has [default: stock, and full for a Unicode message]
    #[arg(long, value_parser = one_of(Charset::NAMES))]
    charset: Option<Charset>,
    /// The board's generation
    #[arg(long, value_parser = one_of(Generation::NAMES), default_value = "dabit")]
    generation: Generation,
    /// ocs or sgn to be a counter; a sign takes ascii, hex and json alike
    #[arg(long, value_parser = one_of(Protocol::NAMES), default_value = "ascii")]
    protocol: Protocol,
    /// Its address or board number; several, with commas, share the line
    #[arg(long, visible_alias = "board", value_delimiter = ',', default_value = "0")]
    address: Vec<u8>,
    /// How many digits a counter has
    #[arg(long, default_value_t = POSITIONS, value_parser = clap::value_parser!(u8).range(1..=i64::from(POSITIONS)))]
    digits: u8,
    /// Connect to the tcp:// address, as a sign does that dials in
    #[arg(long)]
    dial: bool,
    /// Stop by itself after this long
    #[arg(long = "for", value_name = "TIME", value_parser = super::duration)]
    length: Option<Duration>,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { protocol, generation, .. } = *arguments;
    let most =
        Dialect::new(if protocol.is_counter() { protocol } else { Protocol::Hex }, generation).capabilities().addresses;
    if let Some(address) = arguments.address.iter().find(|&&address| address > most) {
        return Err(usage(format!("this device cannot have the address {address}"), format!("give 0 to {most}")));
    }

    let place = arguments.place()?;
    let devices = arguments.address.iter().map(|&address| arguments.device(address)).collect();

    // The signal needs the runtime, so this is called only within it.
    let stop = || {
        let signal = stop_signal();
        let end = arguments.length.map(|length| std::time::Instant::now() + length);
        async move {
            tokio::select! { () = signal => {}, () = host::sleep_until(end) => {} }
        }
    };
    Ok(host::block_on(async { emulate::run(place, devices, stop()).await })?)
}

impl Arguments {
    fn device(&self, address: u8) -> VirtualDevice {
        let Self { protocol, digits, .. } = *self;
        if protocol.is_counter() {
            return VirtualDevice::Counter(VirtualCounter { protocol, board: address, digits, face: Face::default() });
        }

        let mut sign = VirtualSign::new(self.size, self.colors, self.generation, address);
        sign.board.sections = self.sections;
        sign.board.charset = self.charset;
        VirtualDevice::Sign(Box::new(sign))
    }

    fn place(&self) -> Result<Place, Failure> {
        if let Some(path) = self.link.strip_prefix("pty:") {
            return Ok(Place::Pty((!path.is_empty()).then(|| path.into())));
        }

        let mut link = Link::parse(&self.link).map_err(|why| usage(why, "or write pty: for a new pseudo-terminal"))?;
        self.protocol.complete(&mut link);

        Ok(match link.route {
            Route::Tcp { to: on, .. } | Route::Listen { on, .. } if !self.dial => Place::Listen(on),
            Route::Udp(on) => Place::Udp(on),
            // The device hears the commands and publishes the replies.
            Route::Mqtt { broker, topic, reply } => {
                Place::Dial(Link { route: Route::Mqtt { broker, topic: reply, reply: topic }, echo: false })
            }
            Route::Listen { on: to, .. } => Place::Dial(Link { route: Route::Tcp { to, each: false }, echo: false }),
            _ => Place::Dial(link),
        })
    }
}
