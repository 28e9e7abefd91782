//! Gives devices their final links, and checks the lines that several of them share.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Checker;
use super::fleet::Devices;
use crate::diagnostic::Problem;
use crate::model::id::{DeclaredId, DeviceId, List};
use crate::model::link::{Link, Route};
use crate::program::device::Device;

type Places = HashMap<Arc<str>, Option<DeviceId>>;

impl Checker<'_> {
    /// The devices that are to run, and every declared name with its place among them.
    pub(super) fn wire(&mut self, mut devices: Devices) -> (List<DeviceId, Arc<Device>>, Places) {
        let mut find = |name: &str| {
            devices
                .find(name)
                .map(<[DeclaredId]>::to_vec)
                .map_err(|problem| self.misuse.push(problem))
                .unwrap_or_default()
        };
        let chosen: HashSet<DeclaredId> = self.options.only.iter().flat_map(|name| find(name)).collect();
        let relinked: Vec<(Vec<DeclaredId>, &Link)> =
            self.options.links.iter().map(|(name, link)| (find(name), link)).collect();
        for (members, link) in relinked {
            members.into_iter().for_each(|index| devices.all[index].link = Some(link.clone()));
        }

        let mut lines: Vec<Vec<&mut Device>> = Vec::new();
        let mut places = foldhash::HashMap::default();
        for device in &mut devices.all {
            if let Some(link) = &mut device.link {
                // A serial line takes its rate from whichever device names one.
                if !matches!(link.route, Route::Serial { .. }) {
                    device.dialect.protocol.complete(link);
                }
                match *places.entry(link.key()).or_insert(lines.len()) {
                    place if place < lines.len() => lines[place].push(device),
                    _ => lines.push(vec![device]),
                }
            }
        }
        for mut line in lines {
            self.agree_on_options(&mut line);
            self.check_stations(&line);
        }

        let mut kept = List::new();
        let mut names = HashMap::with_capacity(devices.all.len());
        for (index, mut device) in devices.all.into_iter_enumerated() {
            let runs = self.options.only.is_empty() || chosen.contains(&index);
            names.insert(device.name.clone(), runs.then_some(kept.next_key()));

            if self.options.ignore_links {
                device.link = None;
            }
            if runs {
                kept.push(Arc::new(device));
            }
        }
        (kept, names)
    }

    fn agree_on_options(&mut self, line: &mut [&mut Device]) {
        let baud = line.iter().find_map(|device| device.link.as_ref()?.baud());
        let echo = line.iter().any(|device| device.link.as_ref().is_some_and(|link| link.echo));

        for device in line {
            let Some(link) = &mut device.link else { continue };
            link.echo = echo;
            if let Route::Serial { baud: own, .. } = &mut link.route {
                *own = own.or(baud);
            }
            device.dialect.protocol.complete(link);
            if matches!(link.route, Route::Mqtt { .. }) && device.sign().is_none() {
                self.error(
                    &device.span,
                    Problem::new(
                        "a counter cannot be reached over MQTT",
                        "use a serial link, or tcp:// to a serial converter",
                    ),
                );
            }
        }
    }

    fn check_stations(&mut self, line: &[&mut Device]) {
        let [first, _, ..] = line else { return };
        let key = first.link.as_ref().map(Link::key).unwrap_or_default();

        let mut stations: HashMap<String, &str> = HashMap::new();
        for device in line {
            let name = &device.name;
            let station = device.station();

            let problem = if device.link != first.link {
                Problem::new(
                    format!("`{name}` and `{}` share {key} with different options", first.name),
                    "give both the same link, with its baud rate",
                )
            } else if let Some(other) = stations.insert(station.clone(), name) {
                Problem::new(
                    format!("`{name}` and `{other}` both have {station} on {key}"),
                    "give each device on a line its own, as its switches are set",
                )
            } else if device.has_host_address() {
                Problem::new(
                    format!("`{name}` has address 0 on the shared line {key}"),
                    "0 belongs to the host; set `address` to 1 or more, as the sign's switches are set",
                )
            } else {
                continue;
            };
            self.error(&device.span, problem);
        }
    }
}
