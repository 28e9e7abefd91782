//! All the processes that a command starts, so that they can be ended with it.

use tokio::process::{Child, Command};

/// Dropping this ends them, unless they have been let go.
pub(super) struct Offspring {
    #[cfg(unix)]
    group: Option<rustix::process::Pid>,
    #[cfg(windows)]
    job: Option<win32job::Job>,
}

#[cfg(unix)]
impl Offspring {
    pub(super) fn spawn(command: &mut Command) -> std::io::Result<(Child, Self)> {
        let child = command.process_group(0).spawn()?;
        let group = child.id().and_then(|id| rustix::process::Pid::from_raw(id.try_into().ok()?));
        Ok((child, Self { group }))
    }

    pub(super) fn let_go(&mut self) {
        self.group = None;
    }
}

#[cfg(unix)]
impl Drop for Offspring {
    fn drop(&mut self) {
        if let Some(group) = self.group {
            let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        }
    }
}

#[cfg(windows)]
impl Offspring {
    pub(super) fn spawn(command: &mut Command) -> std::io::Result<(Child, Self)> {
        // With a console of its own, it opens no window and gets none of our Ctrl-C.
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;

        let job =
            win32job::Job::create_with_limit_info(win32job::ExtendedLimitInfo::new().limit_kill_on_job_close()).ok();
        let child = command.creation_flags(CREATE_NO_WINDOW).spawn()?;

        if let (Some(job), Some(process)) = (&job, child.raw_handle()) {
            let _ = job.assign_process(process as isize);
        }
        Ok((child, Self { job }))
    }

    pub(super) fn let_go(&mut self) {
        if let Some(job) = self.job.take() {
            let _ = job.set_extended_limit_info(&win32job::ExtendedLimitInfo::new());
        }
    }
}
