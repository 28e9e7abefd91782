//! A program as a service of the system: a systemd unit, or a native Windows service.

#[cfg(windows)]
mod manager;
#[cfg(windows)]
mod report;
#[cfg(unix)]
mod systemd;
#[cfg(unix)]
mod unit;
mod wanted;
mod watchdog;

#[cfg(windows)]
pub(crate) use manager::{
    install, installed, log_file, plan_install, plan_uninstall, status, stored_variables, uninstall, variables,
};
#[cfg(windows)]
pub(crate) use report::{join_manager, tell_exit};
#[cfg(unix)]
pub(crate) use systemd::{
    install, installed, log_file, plan_install, plan_uninstall, show_journal, status, uninstall, variables,
};
pub(crate) use wanted::Service;
pub(super) use watchdog::Watchdog;
