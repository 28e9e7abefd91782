//! A script's own variables: reading one, changing one, and sharing one with a closure.

use rhai::{Dynamic, EvalContext, FnPtr, ImmutableString};

use super::Operation;
use crate::script::context::adopt;
use crate::script::fault::{self, Answer, Error, mistake};
use crate::script::part::{self, Key};
use crate::script::site::Site;
use crate::value::Blank;
use crate::value::size::Size;

#[derive(Clone)]
pub(in crate::script) enum Variable {
    Local(ImmutableString),
    /// A handler's copy of a `var` or a `keep`.
    State(ImmutableString),
    This,
}

/// A change to a part of a variable.
pub(super) struct Change<'a> {
    pub path: &'a [Key],
    /// The last key of a map need not be there yet.
    pub may_add: bool,
    /// It calls closures, which may read the variable meanwhile.
    pub is_watched: bool,
}

impl Variable {
    pub(super) fn read(&self, context: &EvalContext) -> Answer {
        let slot = match self {
            Self::Local(name) | Self::State(name) => context.scope().get(name),
            Self::This => context.this_ptr(),
        };
        Ok(adopt(slot.ok_or_else(no_this)?.flatten_clone()))
    }

    /// Puts a value in, and returns the one that was there. A closure that has captured the variable sees it too.
    fn replace(&self, context: &mut EvalContext, value: Dynamic) -> Answer {
        let slot = match self {
            Self::Local(name) | Self::State(name) => context
                .scope_mut()
                .get_mut(name)
                .ok_or_else(|| mistake(format!("`{name}` is a constant"), "declare it with `let` to change it")),
            Self::This => context.this_ptr_mut().ok_or_else(no_this),
        };
        let mut slot = slot?.write_lock::<Dynamic>().ok_or_else(fault::missing)?;
        Ok(adopt(std::mem::replace(&mut *slot, value)))
    }

    pub(super) fn change(
        &self,
        context: &mut EvalContext,
        change: &Change<'_>,
        act: impl FnOnce(&mut EvalContext, &mut Dynamic) -> Answer,
    ) -> Answer {
        // With the value out of its slot there is no second holder, so that nothing has to be copied.
        let left_behind = if change.is_watched { self.read(context)? } else { Dynamic::UNIT };
        let mut whole = self.replace(context, left_behind)?;

        let mut result = part::change(context, &mut whole, change.path, change.may_add, act);
        measure_closure(&mut whole);
        if Size::of(&whole).is_over_limit() {
            whole = Blank::BlockingGap.value();
            result = Err(fault::too_large());
        }

        self.replace(context, whole).and(result)
    }
}

fn no_this() -> Error {
    mistake("there is no `this` here", "call the function as a method, or give it a parameter")
}

/// Notes how deep a closure's captures go, so that a chain of closures is held to the limit on nesting.
fn measure_closure(value: &mut Dynamic) {
    let Some(closure) = value.read_lock::<FnPtr>() else { return };
    let deepest = closure.iter_curry().map(|captured| Size::of(&captured.flatten_clone()).depth).max();
    drop(closure);

    value.set_tag(deepest.and_then(|depth| (depth + 1).try_into().ok()).unwrap_or(0));
}

/// A closure, made from its function and the variables that it captures.
pub(in crate::script) struct Closure {
    pub function: FnPtr,
    pub captures: Vec<ImmutableString>,
}

impl Operation for Closure {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        let mut closure = self.function.clone();
        for name in &self.captures {
            // A constant cannot be shared, and need not be.
            if let Some(slot) = context.scope_mut().get_mut(name) {
                *slot = slot.take().into_shared();
            }
            closure.add_curry(context.scope().get(name).cloned().unwrap_or_default());
        }

        let mut closure = closure.into();
        measure_closure(&mut closure);
        Ok(closure)
    }
}
