//! What a name stands for, and whether it may be assigned.

use rhai::{Expr, FnPtr, OpAssignment, Position};

use super::Rewriter;
use super::parsed_chain::{Parsed, ParsedStep, name_of};
use super::scope::{Slot, THIS};
use crate::diagnostic::{Problem, nearest};
use crate::model::color::COLOR_NAMES;
use crate::model::named;
use crate::script::Read;
use crate::script::arithmetic::Operator;
use crate::script::names::{Name, NameKind, Purpose};
use crate::script::operation::assign::{Assign, How};
use crate::script::operation::chain::{Chain, Root};
use crate::script::operation::variable::Variable;

/// What the expression begins with, if nothing but keys follows that.
fn read_root(expr: &Expr) -> Option<Expr> {
    let Parsed { root, links } = Parsed::of(expr.clone());
    links.iter().all(|link| matches!(link.step, ParsedStep::Key(_))).then_some(root)
}

impl Rewriter<'_> {
    /// The program's name that the expression is, unless a local hides it.
    pub(super) fn global(&self, expr: &Expr) -> Option<Name> {
        let name = name_of(expr)?;
        if self.purpose == Purpose::Function || self.scope.find(name).is_some() {
            return None;
        }
        self.names.globals.get(name.as_str()).copied()
    }

    /// Whether the expression is a variable that the script can change.
    pub(super) fn is_own(&self, expr: &Expr) -> bool {
        let is_state = self.global(expr).is_some_and(|name| name.kind == NameKind::Variable);
        matches!(expr, Expr::ThisPtr(_))
            || name_of(expr).is_some_and(|name| self.scope.find(name).is_some())
            || (is_state && self.purpose == Purpose::Handler)
    }

    /// The variable that the expression is, if the script can change it. Its use is noted.
    pub(super) fn own_variable(&mut self, expr: &Expr) -> Option<(Variable, Slot)> {
        if !self.is_own(expr) {
            return None;
        }
        let Some(name) = name_of(expr) else { return Some((Variable::This, self.scope.find(THIS)?)) };

        let Some(global) = self.global(expr) else {
            let slot = self.scope.find(name)?;
            self.scope.mention(name, slot);
            return Some((Variable::Local(name.clone()), slot));
        };

        if self.findings.variables.iter().all(|known| known.global != global.id) {
            self.findings.variables.push(Read { global: global.id, span: self.span(expr.position()) });
        }
        self.scope.mention(name, Slot::WORLD);
        Some((Variable::State(name.clone()), Slot::WORLD))
    }

    /// The program's name that the expression is, noted as read.
    pub(super) fn read_global(&mut self, expr: &Expr) -> Option<Root> {
        let global = self.global(expr)?.id;
        self.findings.reads.push(Read { global, span: self.span(expr.position()) });
        Some(Root::Global(global))
    }

    /// Whether the expression only reads a `var` or a `keep`, or a part of one.
    pub(super) fn is_stored(&self, expr: &Expr) -> bool {
        read_root(expr).and_then(|root| self.global(&root)).is_some_and(|name| name.kind == NameKind::Variable)
    }

    /// Whether the expression only reads a variable of the script's own, or a part of one.
    pub(super) fn reads_own(&self, expr: &Expr) -> bool {
        read_root(expr).is_some_and(|root| self.is_own(&root))
    }

    pub(super) fn variable(&mut self, expr: Expr) -> Expr {
        let position = expr.position();
        let Expr::Variable(parts, ..) = &expr else { return expr };
        let (_, name, namespace, _) = &**parts;

        if self.own_variable(&expr).is_some() {
            return if namespace.is_empty() { expr } else { self.refuse(position) };
        }
        if let Some(root) = self.read_global(&expr) {
            return self.node(Chain { root, links: Vec::new() }, position);
        }
        if self.names.functions.contains_key(name.as_str())
            && let Ok(function) = FnPtr::new(name.clone())
        {
            self.note_call(name, position);
            return Expr::DynamicConstant(Box::new(function.into()), position);
        }
        if COLOR_NAMES.contains(&name.as_str()) {
            return Expr::StringConstant(name.clone(), position);
        }

        self.unknown_name(name, position);
        Expr::Unit(position)
    }

    pub(super) fn assignment(&mut self, operator: &OpAssignment, target: Expr, value: Expr) -> Expr {
        let position = operator.position();
        let Parsed { root, links } = Parsed::of(target);
        let Some((variable, slot)) = self.own_variable(&root) else {
            self.refuse_assignment(&root);
            return Expr::Unit(position);
        };

        let value = self.expr(value);
        let mut path = Vec::new();
        for link in links {
            path.push(match link.step {
                ParsedStep::Key(key) => self.expr(key),
                ParsedStep::Method(_) | ParsedStep::Unknown => self.refuse(link.position),
            });
        }
        self.scope.affect(slot);

        let how = match operator.get_op_assignment_info() {
            Some((.., symbol)) => {
                named(Operator::NAMES, symbol).map_or_else(|| How::WithStock(symbol.into()), How::With)
            }
            None => How::Plainly,
        };
        self.node(Assign { variable, path, how, value }, position)
    }

    fn refuse_assignment(&mut self, root: &Expr) {
        let position = root.position();
        let Some(name) = name_of(root) else { return drop(self.refuse(position)) };

        let problem = match self.global(root) {
            Some(Name { kind: NameKind::Variable, .. }) => Problem::new(
                format!("`{name}` cannot be assigned here"),
                "assign it in `every`, `at` or `on`; to compare, write ==",
            ),
            Some(_) => Problem::new(
                format!("`{name}` cannot be assigned"),
                "only a `var` or a `keep` can; to compare, write ==",
            ),
            None => return self.unknown_name(name, position),
        };
        self.error(position, problem);
    }

    fn unknown_name(&mut self, name: &str, position: Position) {
        let globals = &self.names.globals;
        let among_globals =
            if self.purpose == Purpose::Function { None } else { nearest(name, globals.keys().map(String::as_str)) };
        let words = self.code.text().split(|c: char| !c.is_alphanumeric() && c != '_');
        let near = among_globals.or_else(|| nearest(name, words.filter(|word| *word != name && word.len() > 1)));

        let problem = match near {
            _ if globals.contains_key(name) => {
                Problem::new(format!("a function cannot see `{name}`"), "pass it as an argument")
            }
            Some(near) => Problem::unknown("name", name, [near]),
            None => Problem::new(
                format!("unknown name `{name}`"),
                "declare it with `source`, `let`, `var` or `keep`; text goes in double quotes",
            ),
        };
        self.error(position, problem);
    }
}
