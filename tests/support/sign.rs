//! An ASCII sign that shares no code with the product, and can be told to misbehave.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use super::PATIENCE;

/// What becomes of one packet.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// It is lost.
    Ignore,
    /// It is lost, and so is everything else on this connection.
    GoDeaf,
    HangUp,
    Reject,
    /// It is taken, and its reply comes twice, byte by byte, amid noise and an echo.
    Babble,
}

#[derive(Clone)]
struct Board {
    taken: Sender<String>,
    faults: Arc<Mutex<VecDeque<Fault>>>,
}

pub struct Sign {
    pub link: String,
    board: Board,
    pub packets: Receiver<String>,
}

impl Sign {
    fn new(link: String) -> Self {
        let (taken, packets) = channel();
        Self { link, board: Board { taken, faults: Arc::default() }, packets }
    }

    pub fn tcp() -> Self {
        Self::tcp_on(0)
    }

    pub fn tcp_on(port: u16) -> Self {
        let listener = TcpListener::bind(SocketAddr::from(([127, 0, 0, 1], port))).unwrap();
        let sign = Self::new(format!("tcp://{}", listener.local_addr().unwrap()));
        let board = sign.board.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (board, _) = (board.clone(), stream.set_nodelay(true));
                std::thread::spawn(move || board.serve(stream));
            }
        });
        sign
    }

    #[cfg(unix)]
    pub fn pty() -> Self {
        use serialport::SerialPort;
        let (mut ours, theirs) = serialport::TTYPort::pair().unwrap();
        ours.set_timeout(PATIENCE).unwrap();
        let sign = Self::new(format!("serial:{}", theirs.name().unwrap()));
        let board = sign.board.clone();
        std::thread::spawn(move || (board.serve(ours), theirs));
        sign
    }

    /// For the next packets, in order.
    pub fn suffer(&self, faults: &[Fault]) {
        self.board.faults.lock().unwrap().extend(faults);
    }

    /// The next packet that it takes.
    #[track_caller]
    pub fn next(&self) -> String {
        self.packets.recv_timeout(PATIENCE).expect("a packet")
    }

    /// The packets up to and including one with this in it.
    #[track_caller]
    pub fn until(&self, text: &str) -> Vec<String> {
        let mut packets: Vec<String> = Vec::new();
        while packets.last().is_none_or(|last| !last.contains(text)) {
            let Ok(packet) = self.packets.recv_timeout(PATIENCE) else { panic!("no `{text}` in {packets:?}") };
            packets.push(packet);
        }
        packets
    }

    pub fn so_far(&self) -> Vec<String> {
        self.packets.try_iter().collect()
    }
}

impl Board {
    fn serve(&self, mut stream: impl Read + Write) -> Option<()> {
        let mut is_deaf = false;
        loop {
            let (mut packet, mut byte) = (Vec::new(), [0]);
            while !packet.ends_with(b"!]") {
                stream.read_exact(&mut byte).ok()?;
                packet.extend(byte);
            }
            let code = if packet[3] == b'0' && packet[4] < b'2' { &packet[3..5] } else { &packet[3..6] };
            let reply = |status: &[u8]| [b"![0", code, status, b"!]"].concat();
            let fault = if is_deaf { Some(Fault::Ignore) } else { self.faults.lock().unwrap().pop_front() };
            if matches!(fault, None | Some(Fault::Babble)) {
                self.taken.send(encoding_rs::EUC_KR.decode(&packet).0.into_owned()).ok()?;
            }
            match fault {
                None => stream.write_all(&reply(b"0")).ok()?,
                Some(Fault::Ignore) => {}
                Some(Fault::GoDeaf) => is_deaf = true,
                Some(Fault::HangUp) => return None,
                Some(Fault::Reject) => stream.write_all(&reply(b"F")).ok()?,
                Some(Fault::Babble) => {
                    let babble = [&packet[..], b"\xFF\x10![0080V4!]", &reply(b"0"), &reply(b"0")].concat();
                    babble.chunks(1).try_for_each(|byte| stream.write_all(byte)).ok()?;
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Prompt,
    /// By 300 ms.
    Late,
    /// After each reply.
    HangingUp,
}

/// A board that gives the reply beside the first of these starts that a packet has, and ignores any other.
pub fn scripted(script: &[(&str, &str)]) -> Sign {
    scripted_with(script, Manner::Prompt)
}

pub fn scripted_with(script: &[(&str, &str)], manner: Manner) -> Sign {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let sign = Sign::new(format!("tcp://{}", listener.local_addr().unwrap()));
    let taken = sign.board.taken.clone();
    let script: Vec<[String; 2]> = script.iter().map(|&(start, reply)| [start.to_owned(), reply.to_owned()]).collect();

    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut buffer = [0; 1024];
            while let Ok(length @ 1..) = stream.read(&mut buffer) {
                let packet = encoding_rs::EUC_KR.decode(&buffer[..length]).0.into_owned();
                let _ = taken.send(packet.clone());
                if let Some([_, reply]) = script.iter().find(|[start, _]| packet.starts_with(start)) {
                    if manner == Manner::Late {
                        std::thread::sleep(std::time::Duration::from_millis(300));
                    }
                    let _ = stream.write_all(reply.as_bytes());
                }
                if manner == Manner::HangingUp {
                    break;
                }
            }
        }
    });
    sign
}
