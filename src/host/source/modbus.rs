//! The `modbus` source, over TCP or RTU.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use serde_json::{Map, Value};
use tokio::sync::Mutex;
use tokio::time::Instant;
use tokio_modbus::client::{Client, Context, rtu, tcp};
use tokio_modbus::slave::{Slave, SlaveContext};

use super::{Reporter, within};
use crate::host::link::{serial, socket};
use crate::model::link::{Framing, Route};
use crate::model::name_of;
use crate::program::source::{Modbus, NumberType, Registers, Table};

/// RTU tells frames apart by a silence of three and a half characters.
const FRAME_GAP: Duration = Duration::from_millis(5);

pub(super) type Bus = Arc<Mutex<Line>>;

#[derive(Default)]
pub(super) struct Line {
    context: Option<Context>,
    /// An RTU answer does not name its registers, so after a timeout a late one is given until then to pass.
    quiet_at: Option<Instant>,
}

/// A serial port opens only once, so the sources on one take turns.
#[derive(Default)]
pub(super) struct Buses(HashMap<String, Weak<Mutex<Line>>>);

impl Buses {
    pub(super) fn of(&mut self, device: &Modbus) -> Bus {
        if !matches!(device.link.route, Route::Serial { .. }) {
            return Bus::default();
        }
        let shared = self.0.entry(format!("{:?} {:?}", device.link, device.parity)).or_default();
        let bus = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&bus);
        bus
    }
}

pub(super) async fn run(bus: Bus, device: Modbus, reporter: Reporter) {
    let poll = || async {
        let mut bus = bus.lock().await;
        // Taken out while in use: after a failure or a timeout, a late answer must not be read as the next.
        if let Some(quiet_at) = bus.quiet_at.take() {
            tokio::time::sleep_until(quiet_at).await;
        }
        let (timeout, began) = (reporter.origin.timeout, Instant::now());
        let read = within(timeout, read_all(bus.context.take(), &device)).await;
        if read.is_err() && device.link.baud().is_some() {
            bus.quiet_at = Some(Instant::now() + began.elapsed().min(timeout) * 2 + FRAME_GAP * 20);
        }
        let (context, value) = read.map_err(|why| format!("{} unit {}: {why}", device.link.key(), device.unit))?;
        bus.context = Some(context);
        Ok(value)
    };
    reporter.poll(poll).await;
}

async fn connect(device: &Modbus) -> Result<Context, String> {
    match &device.link.route {
        Route::Serial { path, baud } => {
            let mut port = serial::open(path, *baud, Framing { parity: device.parity, ..Framing::USUAL }).await?;
            let mut old = vec![0; port.old_bytes];
            let _ = tokio::io::AsyncReadExt::read_exact(&mut port, &mut old).await;
            Ok(rtu::attach(port))
        }
        Route::Tcp { to, .. } => Ok(tcp::attach(socket::open_tcp(to, socket::CONNECT_TIMEOUT).await?)),
        _ => Err("Modbus does not run over this link".into()),
    }
}

async fn read_all(context: Option<Context>, device: &Modbus) -> Result<(Context, Value), String> {
    let mut context = match context {
        Some(context) => context,
        None => connect(device).await?,
    };
    context.set_slave(Slave(device.unit));
    let mut named = Map::new();
    for (name, registers) in &device.reads {
        if device.link.baud().is_some() {
            tokio::time::sleep(FRAME_GAP).await;
        }
        let value = read(&mut context, *registers)
            .await
            .map_err(|why| format!("{} {}: {why}", name_of(Table::NAMES, &registers.table), registers.address))?;
        match name {
            Some(name) => _ = named.insert(name.clone(), value),
            None => return Ok((context, value)),
        }
    }
    Ok((context, named.into()))
}

async fn read(context: &mut Context, registers: Registers) -> Result<Value, String> {
    let Registers { table, address, count, number, low_first } = registers;
    let wanted = count.unwrap_or(1);
    // The crate's own helpers assume that a device returns as many values as were asked for.
    let request = match table {
        Table::Coil => tokio_modbus::Request::ReadCoils(address, wanted),
        Table::Discrete => tokio_modbus::Request::ReadDiscreteInputs(address, wanted),
        Table::Holding => tokio_modbus::Request::ReadHoldingRegisters(address, wanted * number.words()),
        Table::Input => tokio_modbus::Request::ReadInputRegisters(address, wanted * number.words()),
    };
    let answer = context
        .call(request)
        .await
        .map_err(|error| match error {
            // The crate reports a closed connection as whatever error the system last had.
            tokio_modbus::Error::Transport(error) if error.raw_os_error().is_some() => "the connection was lost".into(),
            other => other.to_string(),
        })?
        .map_err(|exception| format!("the device refuses it: {exception}"))?;
    let mut values: Vec<Value> = match answer {
        tokio_modbus::Response::ReadCoils(bits) | tokio_modbus::Response::ReadDiscreteInputs(bits) => {
            bits.into_iter().take(wanted.into()).map(Value::from).collect()
        }
        tokio_modbus::Response::ReadHoldingRegisters(words) | tokio_modbus::Response::ReadInputRegisters(words) => {
            words.chunks_exact(number.words().into()).map(|words| decode(words, number, low_first)).collect()
        }
        _ => Vec::new(),
    };
    match count {
        _ if values.len() != usize::from(wanted) => {
            Err(format!("the device gave {} values for {wanted}", values.len()))
        }
        Some(_) => Ok(values.into()),
        None => Ok(values.swap_remove(0)),
    }
}

fn decode(words: &[u16], number: NumberType, low_first: bool) -> Value {
    let join = |sum: u32, word: &u16| sum << 16 | u32::from(*word);
    let bits = if low_first { words.iter().rev().fold(0, join) } else { words.iter().fold(0, join) };
    match number {
        NumberType::U16 | NumberType::U32 => bits.into(),
        NumberType::I16 => (bits as i16).into(),
        NumberType::I32 => bits.cast_signed().into(),
        // By way of its shortest spelling, so that 23.4 does not become 23.399999618.
        NumberType::F32 => f32::from_bits(bits).to_string().parse::<f64>().map_or(Value::Null, Value::from),
    }
}
