//! A unit that a LAN search finds. It shares no code with the product.

use std::net::UdpSocket;
use std::sync::mpsc::{Receiver, channel};

pub const MAC: &str = "54-FF-82-00-00-01";
pub const PASSWORD: &str = "hunter2hunter2";

pub fn answer() -> Vec<u8> {
    let addresses =
        "192.168.000.010\r\n255.255.255.000\r\n192.168.000.001\r\n05000\r\n30\r\n192.168.000.025\r\n05000\r\n31";
    let rest = format!("{:20}\r\n000\r\n{:30}\r\n{:20}\r\n{PASSWORD:20}\r\n30", "GATE", "", "site");
    format!("DIBD\r\n{MAC}\r\n{addresses}\r\n{rest}\r\n\0").into_bytes()
}

pub struct Unit {
    pub address: String,
    /// Every packet but the searches.
    pub orders: Receiver<Vec<u8>>,
}

impl Unit {
    /// It starts with this answer, and loses the first `lost` settings.
    pub fn on_loopback(mut answer: Vec<u8>, mut lost: usize) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let address = socket.local_addr().unwrap().to_string();
        let (taken, orders) = channel();

        std::thread::spawn(move || {
            let mut buffer = [0; 1024];
            while let Ok((length, sender)) = socket.recv_from(&mut buffer) {
                let packet = &buffer[..length];
                if packet == b"SEARCHING DIBD  U\r\n" {
                    socket.send_to(&answer, sender).unwrap();
                    continue;
                }

                let _ = taken.send(packet.to_vec());
                if packet.starts_with(b"SETT") && lost == 0 {
                    // The fields of a setting lie where those of an answer do.
                    for (old, new) in answer.iter_mut().zip(packet).skip(4).filter(|(old, _)| !b"\r\n".contains(old)) {
                        *old = *new;
                    }
                }
                lost = lost.saturating_sub(1);
            }
        });
        Self { address, orders }
    }
}
