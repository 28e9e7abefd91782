//! The variables that are in scope at a place in the code, and which of them a stretch of code may change.
//!
//! A missing value cuts short whatever needs it. That is harmless unless an assignment is skipped, after which a
//! variable would hold a wrong value. So the rewriter asks here before it lets a `let` or an `||` carry on.

use rhai::ImmutableString;

/// Things that are no variables, but are owned by a stretch of code and can be affected from inside it.
/// They are entered under rhai's keywords, which no variable can have.
pub(super) const THIS: &str = "this";
pub(super) const RETURN: &str = "return";
pub(super) const BREAK: &str = "break";
pub(super) const TRY: &str = "try";

/// A place in the stack of locals. A lesser one is further out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(usize);

impl Slot {
    /// Beyond all locals: a handler's `var`s, and the relays.
    pub(super) const WORLD: Self = Self(0);
}

struct Local {
    name: ImmutableString,
    /// If it may hold a closure that assigns, the outermost thing that this assigns.
    reaches: Option<Slot>,
}

struct Effect {
    target: Slot,
    /// How many branches deep it is; `None` if missing data can prevent it even at no depth.
    branches: Option<usize>,
}

/// A closure whose body is being rewritten.
struct OpenClosure {
    first_own: Slot,
    captures: Vec<ImmutableString>,
}

/// Where a stretch of code began.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    locals: usize,
    effects: usize,
    branches: usize,
}

#[derive(Default)]
pub(super) struct Scope {
    locals: Vec<Local>,
    effects: Vec<Effect>,
    closures: Vec<OpenClosure>,
    branches: usize,
}

impl Scope {
    pub(super) fn mark(&self) -> Mark {
        Mark { locals: self.locals.len(), effects: self.effects.len(), branches: self.branches }
    }

    /// Begins code that may or may not run to its end, and that has locals of its own.
    pub(super) fn enter(&mut self) -> Mark {
        let mark = self.mark();
        self.branches += 1;
        mark
    }

    pub(super) fn leave(&mut self, mark: Mark) {
        self.locals.truncate(mark.locals);
        self.branches = mark.branches;
    }

    pub(super) fn declare(&mut self, name: impl Into<ImmutableString>, reaches: Option<Slot>) -> Slot {
        self.locals.push(Local { name: name.into(), reaches });
        Slot(self.locals.len())
    }

    pub(super) fn find(&self, name: &str) -> Option<Slot> {
        self.locals.iter().rposition(|local| local.name == name).map(|index| Slot(index + 1))
    }

    /// Notes a use of a variable, which each closure between here and its slot has to capture.
    pub(super) fn mention(&mut self, name: &ImmutableString, slot: Slot) {
        for closure in self.closures.iter_mut().filter(|closure| slot < closure.first_own) {
            if !closure.captures.contains(name) {
                closure.captures.push(name.clone());
            }
        }

        if let Some(target) = slot.0.checked_sub(1).and_then(|index| self.locals[index].reaches) {
            self.affect(target);
        }
    }

    /// Notes an effect that missing data can prevent.
    pub(super) fn affect(&mut self, target: Slot) {
        self.effects.push(Effect { target, branches: None });
    }

    /// Notes an effect that needs no other value, as `queue.shift()` has.
    pub(super) fn affect_surely(&mut self, target: Slot) {
        self.effects.push(Effect { target, branches: Some(self.branches) });
    }

    /// Notes a `return` or a `break`, as an effect on what it leaves.
    pub(super) fn jump(&mut self, keyword: &str) {
        self.affect(self.find(keyword).unwrap_or(Slot::WORLD));
    }

    fn outer_effects(&self, since: Mark) -> impl Iterator<Item = &Effect> {
        self.effects[since.effects..].iter().filter(move |effect| effect.target.0 <= since.locals)
    }

    /// The outermost thing outside it that the code since the mark may change.
    pub(super) fn reach(&self, since: Mark) -> Option<Slot> {
        self.outer_effects(since).map(|effect| effect.target).min()
    }

    /// Whether missing data could make the code since the mark skip a change to something outside it.
    pub(super) fn may_skip_effect(&self, since: Mark) -> bool {
        self.outer_effects(since).any(|effect| effect.branches != Some(since.branches))
    }

    pub(super) fn has_affected(&self, target: Slot, since: Mark) -> bool {
        self.effects[since.effects..].iter().any(|effect| effect.target == target)
    }

    pub(super) fn open_closure(&mut self) {
        self.closures.push(OpenClosure { first_own: Slot(self.locals.len() + 1), captures: Vec::new() });
    }

    /// Returns the names that the closure captures.
    pub(super) fn close_closure(&mut self) -> Vec<ImmutableString> {
        self.closures.pop().map(|closure| closure.captures).unwrap_or_default()
    }
}
