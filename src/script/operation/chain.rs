//! A value and the keys and methods that follow it, as in `lot.rows[0].name.len()`.

use rhai::{Dynamic, EvalContext, Expr, ImmutableString};

use super::Operation;
use super::variable::{Change, Variable};
use crate::model::id::GlobalId;
use crate::script::PartId;
use crate::script::context::{evaluate, need, operands, with_host};
use crate::script::fault::{self, Answer, Error, missing};
use crate::script::function::Callback;
use crate::script::lookup::Wanted;
use crate::script::methods::Method;
use crate::script::part::{self, Key};
use crate::script::sharing::{self, Stretch};
use crate::script::site::Site;

pub(in crate::script) struct Chain {
    pub root: Root,
    pub links: Vec<Link>,
}

pub(in crate::script) enum Root {
    /// A name of the program's. A method that works in place works on a copy of it.
    Global(GlobalId),
    Variable(Variable),
    Value(Expr),
}

pub(in crate::script) struct Link {
    pub step: Step,
    /// It is written with `?.` or `?[`.
    pub is_optional: bool,
    pub site: Site,
    /// The chain up to here may be the same for every device.
    pub part: Option<PartId>,
}

pub(in crate::script) enum Step {
    Key(Expr),
    Method { name: ImmutableString, arguments: Vec<Expr> },
}

impl Step {
    fn operands(&self) -> &[Expr] {
        match self {
            Self::Key(key) => std::slice::from_ref(key),
            Self::Method { arguments, .. } => arguments,
        }
    }
}

/// Where the walk along a chain has got to.
struct Cursor<'c> {
    value: Dynamic,
    /// While the value is still a part of a variable, that variable.
    variable: Option<&'c Variable>,
    /// The keys that led from the variable to the value.
    path: Vec<Key>,
}

impl Operation for Chain {
    fn perform(&self, context: &mut EvalContext, _: &Site) -> Answer {
        // As in rhai, all keys and arguments are worked out first.
        let inputs = operands(context, self.links.iter().flat_map(|link| link.step.operands()))?;
        let has_parts = self.links.iter().any(|link| link.part.is_some());
        Stretch::run(context, has_parts, |context, stretch| self.walk(context, inputs, stretch))
    }
}

impl Chain {
    fn walk(&self, context: &mut EvalContext, inputs: Vec<Dynamic>, stretch: &Stretch) -> Answer {
        let mut parts = self.links.iter().enumerate().rev().filter_map(|(index, link)| Some((index + 1, link.part?)));
        let recalled = parts.find_map(|(count, part)| Some((count, sharing::recall(context, part)?)));

        let (done, mut cursor) = match recalled {
            Some((done, answer)) => (done, Cursor { value: answer?, variable: None, path: Vec::new() }),
            None => match self.start(context, inputs.first()) {
                Err(error) if self.links.first().is_some_and(|link| link.is_optional) && fault::is_missing(&error) => {
                    return Ok(Dynamic::UNIT);
                }
                other => (0, other?),
            },
        };
        let (passed, left) = self.links.split_at(done);
        let mut inputs = inputs.into_iter().skip(passed.iter().map(|link| link.step.operands().len()).sum());

        for link in left {
            if link.is_optional && cursor.value.is_unit() {
                return Ok(Dynamic::UNIT);
            }

            let moved = match &link.step {
                Step::Key(_) => cursor.follow(context, inputs.next().unwrap_or_default()),
                Step::Method { name, arguments } => {
                    cursor.call(context, name, inputs.by_ref().take(arguments.len()).collect(), &link.site)
                }
            };
            let moved = moved.map_err(|error| self.place(error, &link.site));

            if let Some(part) = link.part {
                stretch.keep(context, part, moved.as_ref().map(|()| &cursor.value));
            }
            moved?;
        }

        match self.links.last() {
            Some(Link { step: Step::Method { .. }, .. }) => Ok(cursor.value),
            _ => need(cursor.value),
        }
    }

    fn start(&self, context: &mut EvalContext, first_input: Option<&Dynamic>) -> Result<Cursor<'_>, Error> {
        let value = match &self.root {
            Root::Global(global) => self.read_global(context, *global, first_input)?,
            Root::Variable(variable) => variable.read(context)?,
            Root::Value(value) => evaluate(context, value)?,
        };

        let variable = if let Root::Variable(variable) = &self.root { Some(variable) } else { None };
        Ok(Cursor { value, variable, path: Vec::new() })
    }

    /// After a key or a search, the script depends on that key or on those rows alone.
    fn read_global(&self, context: &mut EvalContext, global: GlobalId, first_input: Option<&Dynamic>) -> Answer {
        match (self.links.first().map(|link| &link.step), first_input) {
            (Some(Step::Key(_)), Some(key)) => {
                let key = need(key.clone())?;
                with_host(context, |host| host.read(global, Some(&key)))
            }
            (Some(Step::Method { name, arguments }), Some(function))
                if arguments.len() == 1
                    && let Some(Wanted { column, buckets }) = Wanted::by_call(context, name, function) =>
            {
                with_host(context, |host| host.read_rows(global, &column, &buckets))
            }
            _ => with_host(context, |host| host.read(global, None)),
        }
    }

    fn place(&self, error: Error, site: &Site) -> Error {
        let error = fault::settle(error, site);
        if matches!(self.root, Root::Global(_)) { fault::make_uncatchable(error) } else { error }
    }
}

impl Cursor<'_> {
    fn follow(&mut self, context: &mut EvalContext, key: Key) -> Result<(), Error> {
        self.value = part::pick(context, &self.value, &key)?;
        if self.variable.is_some() {
            self.path.push(key);
        }
        Ok(())
    }

    fn call(
        &mut self,
        context: &mut EvalContext,
        name: &str,
        mut arguments: Vec<Dynamic>,
        site: &Site,
    ) -> Result<(), Error> {
        let variable = self.variable.take();
        let method = Method::find(context, name, &self.value, &mut arguments)?;

        if self.value.is_unit() {
            // `name.trim();` on a local that is missing leaves it so. Anything else would skip work unseen.
            let is_local = matches!(variable, Some(Variable::Local(_) | Variable::This)) && self.path.is_empty();
            let is_harmless = is_local && matches!(method, Method::BuiltIn) && !have_effects(context, &arguments)?;
            return if is_harmless { Ok(()) } else { Err(missing()) };
        }

        let mut receiver = self.value.take();
        self.value = match variable {
            Some(variable) if method.changes_receiver(context, name, &receiver, &arguments)? => {
                // With no second holder, the change copies nothing.
                drop(receiver);
                let is_watched = matches!(method, Method::Bound(_)) || arguments.iter().any(Dynamic::is_fnptr);
                let change = Change { path: &self.path, may_add: false, is_watched };
                variable.change(context, &change, |context, part| method.call(context, name, part, arguments, site))
            }
            _ => method.call(context, name, &mut receiver, arguments, site),
        }?;
        Ok(())
    }
}

/// Whether any of the arguments is a closure that assigns something outside itself.
fn have_effects(context: &mut EvalContext, arguments: &[Dynamic]) -> Result<bool, Error> {
    for function in arguments.iter().filter(|argument| argument.is_fnptr()) {
        if Callback::new(context, function)?.has_effects() {
            return Ok(true);
        }
    }
    Ok(false)
}
