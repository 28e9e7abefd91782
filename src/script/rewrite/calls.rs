//! Calls: of operators, of the host, of the program's functions and of rhai's own.

use rhai::{Expr, FnCallExpr, Position};

use super::Rewriter;
use crate::diagnostic::{Problem, nearest};
use crate::model::named;
use crate::model::text::counted;
use crate::script::arithmetic::Operator;
use crate::script::compile::{NATIVES, Purpose};
use crate::script::fault::locate;
use crate::script::operation::Operation;
use crate::script::{HOST_FUNCTIONS, HostFn, natives};

/// A number, or a value that is only read, as opposed to text that the script spells or makes.
fn is_data(expr: &Expr) -> bool {
    match expr {
        Expr::Dot(chain, ..) => is_data(&chain.rhs),
        Expr::Index(..) | Expr::Variable(..) | Expr::Property(..) => true,
        _ => matches!(expr, Expr::IntegerConstant(..) | Expr::FloatConstant(..)),
    }
}

impl Rewriter<'_> {
    /// Rewrites a call in place, or returns the operation that stands for it.
    pub(super) fn call(&mut self, call: &mut FnCallExpr, position: Position) -> Option<Expr> {
        if let [Expr::DynamicConstant(constant, _), captured @ ..] = &mut call.args[..]
            && let Some(closure) = constant.read_lock::<rhai::FnPtr>().filter(|_| call.name == "curry")
        {
            captured.iter_mut().for_each(|variable| self.capture(closure.fn_name(), variable));
            return None;
        }
        let host =
            HOST_FUNCTIONS.iter().find(|entry| entry.0 == call.name && !self.compiler.functions.contains_key(entry.0));
        let operator = named(Operator::NAMES, &call.name).filter(|_| call.args.len() == 2);
        let unit = call.args.iter().position(Expr::is_unit);
        let operation = match (host, operator, unit) {
            (Some(&(_, function, fewest, most, form)), ..) => {
                if !(fewest..=most).contains(&call.args.len()) {
                    self.report(
                        position,
                        Problem::new(format!("`{}` has the wrong number of arguments", call.name), form),
                    );
                }
                self.check_host_call(function, call, position);
                Operation::Call(function, self.code.clone())
            }
            (_, Some(operator @ (Operator::Equal | Operator::NotEqual)), Some(unit)) => {
                let mut other = call.args[1 - unit].take();
                self.expr(&mut other);
                return Some(
                    Operation::IsMissing(operator == Operator::Equal, self.code.clone()).node([other], position),
                );
            }
            (_, Some(Operator::Add), _) if call.args.iter().all(is_data) => Operation::Binary(Operator::AddData),
            (_, Some(operator), _) => Operation::Binary(operator),
            _ => {
                self.check_function(call, position, false);
                for (index, argument) in call.args.iter_mut().enumerate() {
                    // rhai passes a first argument by reference.
                    let by_name = matches!(argument, Expr::Variable(..)) && index == 0;
                    match call.name.as_str() {
                        ".." | "..=" if !argument.is_unit() => self.index(argument),
                        name if self.compiler.functions.contains_key(name) => self.carried(argument, false),
                        _ if by_name => self.expr(argument),
                        _ => self.needed(argument),
                    }
                }
                return None;
            }
        };
        call.args.iter_mut().for_each(|argument| self.expr(argument));
        Some(operation.node(std::iter::once(Expr::Unit(position)).chain(call.args.drain(..)), position))
    }

    fn capture(&mut self, closure: &str, variable: &mut Expr) {
        let global = self.global(variable).filter(|_| !self.is_own_variable(variable));
        self.expr(variable);
        if let Some((_, name, position)) = global {
            self.read_directly.push((closure.to_owned(), name));
            *variable = Expr::Unit(position);
        }
    }

    fn check_host_call(&mut self, function: HostFn, call: &FnCallExpr, position: Position) {
        let name = &call.name;
        if function.is_for_tests() && !matches!(self.purpose, Purpose::Test | Purpose::Function) {
            self.report(
                position,
                Problem::new(format!("`{name}` works only in a test"), "move it into a `test` block"),
            );
        } else if function == HostFn::Relay && !matches!(self.purpose, Purpose::Handler | Purpose::Function) {
            self.report(
                position,
                Problem::new(
                    "`relay` works only in a handler",
                    "call it in `on`, `at` or `every`, or set `relay1` on the sign",
                ),
            );
        }
        if matches!(function, HostFn::Stale | HostFn::Age) {
            self.asks_age = Some(locate(self.code, position));
        }
        let sources = || self.compiler.names.iter().filter(|entry| entry.1.is_source).map(|entry| entry.0.as_str());
        let is_source = |name: &str| self.compiler.names.get(name).is_some_and(|known| known.is_source);
        match call.args.first().filter(|_| matches!(function, HostFn::Stale | HostFn::Age | HostFn::Feed)) {
            Some(Expr::StringConstant(source, at)) if !is_source(source) => {
                self.report(*at, Problem::unknown("source", source, sources()))
            }
            Some(bare) => {
                if let Some((_, source, at)) = self.global(bare).filter(|global| global.0.is_source) {
                    self.report(
                        at,
                        Problem::new(
                            format!("`{name}` takes the source's name in quotes"),
                            format!("write {name}(\"{source}\")"),
                        ),
                    );
                }
            }
            None => {}
        }
    }

    pub(super) fn check_function(&mut self, call: &FnCallExpr, position: Position, is_method: bool) {
        let (name, count) = (call.name.as_str(), call.args.len());
        let functions = &self.compiler.functions;
        let problem = match functions.get(name) {
            _ if call.is_operator_call() => return,
            Some(counts) if counts.contains(&count) => {
                return self.calls.push((name.to_owned(), locate(self.code, position)));
            }
            _ if natives::FORBIDDEN.contains(&name) => natives::forbidden(name),
            _ if NATIVES.contains(name) => return,
            Some(_) if is_method => {
                Problem::new(format!("`{name}` is not a method"), format!("call it as {name}(value)"))
            }
            Some(counts) => Problem::new(
                format!("`{name}` takes {}, and is given {count}", counted(counts[0], "argument")),
                "pass what its `fn` names",
            ),
            None => {
                let ours = || functions.keys().map(String::as_str).chain(HOST_FUNCTIONS.iter().map(|entry| entry.0));
                match nearest(name, ours()).or_else(|| nearest(name, NATIVES.iter().map(String::as_str))) {
                    Some(nearest) => Problem::unknown("function", name, [nearest]),
                    None => Problem::new(
                        format!("unknown function `{name}`"),
                        "declare it with `fn`, or bring in its module with `use`",
                    ),
                }
            }
        };
        self.report(position, problem);
    }
}
