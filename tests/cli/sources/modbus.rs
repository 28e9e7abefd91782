use std::io::{Read, Write};
use std::net::TcpListener;

use serialport::SerialPort;

use crate::support::showing;

#[test]
fn a_late_modbus_answer_is_not_taken_for_the_next() {
    let (mut device, port) = serialport::TTYPort::pair().unwrap();
    device.set_timeout(crate::support::PATIENCE).unwrap();
    let read = |register| {
        format!("modbus: \"serial:{}\"; read: holding {register}; timeout: 400ms; every: 50ms", port.name().unwrap())
    };
    let (_project, mut run) = showing(&format!("{} }}\nsource w {{ {}", read(100), read(200)), "{v ?? 0} {w ?? 0}");
    std::thread::spawn(move || {
        let (mut request, mut delay) = ([0; 8], 500);
        while device.read_exact(&mut request).is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(std::mem::replace(&mut delay, 20)));
            let answer = [1, 3, 2, 0, request[3]];
            let check = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&answer).to_le_bytes();
            let _ = device.write_all(&[&answer[..], &check].concat());
        }
    });
    run.expect("<100 200>");
    assert!(!run.log.contains("<200") && !run.log.contains(" 100>"), "{}", run.log);
}

#[test]
fn the_units_behind_a_gateway_share_its_one_connection() {
    let gateway = TcpListener::bind("127.0.0.1:0").unwrap();
    let unit = |unit| format!("modbus: \"tcp://{}\"; unit: {unit}; read: holding 0", gateway.local_addr().unwrap());
    let (_project, mut run) = showing(&format!("{} }}\nsource w {{ {}", unit(1), unit(2)), "{v} {w}");

    let mut client = gateway.accept().unwrap().0;
    std::thread::spawn(move || {
        let mut request = [0; 12];
        while client.read_exact(&mut request).is_ok() {
            let _ = client.write_all(&[&request[..4], &[0, 5, request[6], 3, 2, 0, request[6] * 11]].concat());
        }
    });
    run.expect("<11 22>");
}
