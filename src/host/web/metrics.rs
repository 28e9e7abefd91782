//! The status in Prometheus's text format.

use std::fmt::Write;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::failure::{Failure, stopping};
use crate::host::handle::Handle;
use crate::model::text::printable;
use crate::site::status::{DeviceStatus, SourceStatus, Status};

struct Metric<T> {
    /// One that ends in `_total` is a counter.
    name: &'static str,
    help: &'static str,
    /// For one device or source, or for the site.
    value: fn(&T) -> Option<f64>,
}

const DEVICE: &[Metric<DeviceStatus>] = &[
    Metric {
        name: "device_up",
        help: "1 unless the device is unreachable, silent or rejecting.",
        value: |device| Some((!device.state.is_failure()).into()),
    },
    Metric { name: "device_packets_total", help: "Packets sent.", value: |device| Some(device.packets as f64) },
    Metric { name: "device_bytes_total", help: "Bytes sent.", value: |device| Some(device.bytes as f64) },
    Metric {
        name: "device_page_writes_total",
        help: "Acknowledged commands that wrote pages to flash.",
        value: |device| Some(device.page_writes as f64),
    },
    Metric {
        name: "device_rejected_total",
        help: "Packets given up as rejected.",
        value: |device| Some(device.rejected as f64),
    },
    Metric {
        name: "device_outages_total",
        help: "Times that the device fell silent.",
        value: |device| Some(device.outages as f64),
    },
];

const SOURCE: &[Metric<SourceStatus>] = &[
    Metric {
        name: "source_up",
        help: "1 unless the source is failing.",
        value: |source| Some(source.error.is_none().into()),
    },
    Metric {
        name: "source_stale",
        help: "1 while the source has no current value.",
        value: |source| Some(source.stale.into()),
    },
    Metric {
        name: "source_age_seconds",
        help: "The age of the source's last value.",
        value: |source| source.age_seconds,
    },
];

const SITE: &[Metric<Status>] = &[
    Metric {
        name: "uptime_seconds",
        help: "Time since the start.",
        value: |status| Some(status.uptime_seconds as f64),
    },
    Metric {
        name: "script_runs_total",
        help: "Expressions and handlers run.",
        value: |status| Some(status.script_runs as f64),
    },
];

pub(super) async fn serve(State(run): State<Handle>) -> Result<impl IntoResponse, Failure> {
    let status = run.ask(|run| run.site().status()).await.ok_or_else(stopping)?;

    let mut text = String::new();
    write(&mut text, SITE, std::slice::from_ref(&status), |_| String::new());
    write(&mut text, DEVICE, &status.devices, |device| label("device", &device.name));
    write(&mut text, SOURCE, &status.sources, |source| label("source", &source.name));
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

fn label(name: &str, value: &str) -> String {
    format!("{{{name}=\"{}\"}}", printable(value).replace('\\', "\\\\").replace('"', "\\\""))
}

fn write<T>(text: &mut String, metrics: &[Metric<T>], items: &[T], label: impl Fn(&T) -> String) {
    for Metric { name, help, value } in metrics {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(text, "# HELP signscript_{name} {help}\n# TYPE signscript_{name} {kind}");
        for (item, value) in items.iter().filter_map(|item| Some((item, value(item)?))) {
            let _ = writeln!(text, "signscript_{name}{} {value}", label(item));
        }
    }
}
