//! The process's side of a Windows service: it says how it is doing, and hears the request to stop.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use windows_service::service::{
    ServiceControl, ServiceControlAccept, ServiceExitCode, ServiceState, ServiceStatus, ServiceType,
};
use windows_service::service_control_handler::{self, ServiceControlHandlerResult, ServiceStatusHandle};
use windows_service::service_dispatcher;

use crate::host::pause;
use crate::host::windows::stop;

/// The manager goes by the process, so a service that has one to itself needs no true name.
const NAME: &str = "signscript";
/// The manager itself waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

static MANAGER: OnceLock<ServiceStatusHandle> = OnceLock::new();

/// Tells the service manager that this process is running. It fails if the manager did not start it.
pub(crate) fn join_manager() -> Result<(), String> {
    let dispatcher = std::thread::Builder::new().spawn(|| service_dispatcher::start(NAME, begin));
    let dispatcher = dispatcher.map_err(|error| format!("cannot start: {error}"))?;

    let end = Instant::now() + PATIENCE;
    while MANAGER.get().is_none() {
        if dispatcher.is_finished() || Instant::now() > end {
            return Err("only the service manager may give --as-service; use `signscript service install`".into());
        }
        pause(Duration::from_millis(5));
    }

    tell(ServiceState::Running, ServiceExitCode::NO_ERROR);
    Ok(())
}

/// Any status but 0 has the manager start it again.
pub(crate) fn tell_exit(status: u8) {
    let code = if status == 0 { ServiceExitCode::NO_ERROR } else { ServiceExitCode::ServiceSpecific(status.into()) };
    tell(ServiceState::Stopped, code);
}

extern "system" fn begin(_count: u32, _arguments: *mut *mut u16) {
    if let Ok(manager) = service_control_handler::register(NAME, obey) {
        let _ = MANAGER.set(manager);
    }

    // The run is on another thread. Wine takes the end of this one for the end of the service.
    loop {
        std::thread::park();
    }
}

fn obey(control: ServiceControl) -> ServiceControlHandlerResult {
    match control {
        // Before the shutdown proper there is time to store the state, and the network is still up.
        ServiceControl::Stop | ServiceControl::Preshutdown | ServiceControl::Shutdown => {
            tell(ServiceState::StopPending, ServiceExitCode::NO_ERROR);
            stop::ask();
            ServiceControlHandlerResult::NoError
        }
        ServiceControl::Interrogate => ServiceControlHandlerResult::NoError,
        _ => ServiceControlHandlerResult::NotImplemented,
    }
}

fn tell(state: ServiceState, exit_code: ServiceExitCode) {
    let Some(manager) = MANAGER.get() else { return };
    let is_running = state == ServiceState::Running;
    let stops = ServiceControlAccept::STOP | ServiceControlAccept::PRESHUTDOWN;

    let _ = manager.set_service_status(ServiceStatus {
        service_type: ServiceType::OWN_PROCESS,
        current_state: state,
        controls_accepted: if is_running { stops } else { ServiceControlAccept::empty() },
        exit_code,
        checkpoint: u32::from(state == ServiceState::StopPending),
        wait_hint: if state == ServiceState::StopPending { PATIENCE } else { Duration::ZERO },
        process_id: None,
    });
}
