//! `&&`, `||`, `some` and `all`, among answers that may be missing.

use std::sync::Arc;

use rhai::EvalContext;

use super::Stop;
use super::context::{lock, with_run};
use super::fault::{self, Answer, Error};
use super::site::Site;

/// Three-valued logic, so that one dead or garbled sensor never hides another's alarm.
pub(super) struct Vote {
    /// The answer that settles it, even after others that were missing or failed.
    decisive: bool,
    /// Whether the voters assign anything. Who has run would then depend on the missing answer, so it ends the vote.
    has_effects: bool,
    /// The first failure, or else the first missing answer.
    doubt: Option<Error>,
}

impl Vote {
    pub(super) fn new(decisive: bool, has_effects: bool) -> Self {
        Self { decisive, has_effects, doubt: None }
    }

    /// Counts an answer. True if it settles the vote.
    pub(super) fn count(
        &mut self,
        context: &mut EvalContext,
        answer: Result<bool, Error>,
        site: &Site,
    ) -> Result<bool, Error> {
        match answer {
            Ok(truth) if truth != self.decisive => Ok(false),
            Ok(_) => {
                if let Some(Stop::Failed(error)) = self.doubt.take().map(|error| fault::stop(error, &site.code)) {
                    with_run(context, |run| lock(&run.host).note(Arc::unwrap_or_clone(error)))?;
                }
                Ok(true)
            }
            Err(error) if self.has_effects || error.is_pseudo_error() || fault::is_overrun(&error) => Err(error),
            Err(error) => {
                if self.doubt.as_ref().is_none_or(|first| fault::is_missing(first) && !fault::is_missing(&error)) {
                    self.doubt = Some(fault::settle(error, site));
                }
                Ok(false)
            }
        }
    }

    /// The result, once every answer is in and none was decisive.
    pub(super) fn close(self) -> Answer {
        self.doubt.map_or(Ok((!self.decisive).into()), Err)
    }
}
