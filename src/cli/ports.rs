//! `ports`.

use super::Failure;
use crate::host::console::{print_error, print_line};
use crate::model::text::printable;

pub(super) fn run() -> Result<(), Failure> {
    // Without udev, the crate gives up where there is no /sys.
    let listable = !cfg!(target_os = "linux") || std::path::Path::new("/sys/class/tty").is_dir();
    let ports = if listable {
        serialport::available_ports().map_err(|error| format!("cannot list the ports: {error}"))?
    } else {
        Vec::new()
    };

    for port in &ports {
        let kind = match &port.port_type {
            serialport::SerialPortType::UsbPort(usb) => format!(
                "  USB {}",
                [&usb.manufacturer, &usb.product].into_iter().flatten().cloned().collect::<Vec<_>>().join(" ")
            ),
            _ => String::new(),
        };
        print_line(printable(&format!("serial:{}{kind}", port.port_name)));
    }

    // These names stay the same however the adapters are plugged in.
    for entry in std::fs::read_dir("/dev/serial/by-id").into_iter().flatten().flatten() {
        print_line(printable(&format!(
            "serial:{}  the same as {}",
            entry.path().display(),
            entry.path().canonicalize().unwrap_or_default().display()
        )));
    }

    if ports.is_empty() {
        print_error("no serial ports were found");
    }
    Ok(())
}
