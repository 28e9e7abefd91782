//! Walks parsed rhai, checks every name in it, and swaps in our operations.

mod calls;

use rhai::{ASTFlags, BinaryExpr, Expr, OpAssignment, Position, Stmt, StmtBlock};

use super::Read;
use super::arithmetic::Operator;
use super::compile::{Compiler, Name, Purpose, block};
use super::fault::locate;
use super::operation::Operation;
use crate::diagnostic::{Diagnostic, Problem, Span, nearest};
use crate::model::color::COLOR_NAMES;
use crate::model::named;

pub(super) struct Rewriter<'a> {
    compiler: &'a Compiler,
    code: &'a Span,
    purpose: Purpose,
    problems: &'a mut Vec<Diagnostic>,
    /// In a closure, the names that come from the code around it.
    pub captured: Vec<String>,
    /// Closures, each with a name of the program's that it reads for itself. A captured one would be copied at each call.
    pub read_directly: Vec<(String, String)>,
    pub reads: Vec<Read>,
    pub variables: Vec<Read>,
    pub calls: Vec<(String, Span)>,
    pub asks_age: Option<Span>,
}

fn wrap(expr: &mut Expr, operation: Operation) {
    let position = expr.position();
    *expr = operation.node([expr.take()], position);
}

impl<'a> Rewriter<'a> {
    pub(super) fn new(
        compiler: &'a Compiler,
        code: &'a Span,
        purpose: Purpose,
        problems: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let (captured, read_directly, reads, variables, calls) = Default::default();
        Self { compiler, code, purpose, problems, captured, read_directly, reads, variables, calls, asks_age: None }
    }

    pub(super) fn body(&mut self, mut statements: Vec<Stmt>) -> Expr {
        statements.iter_mut().for_each(|statement| self.statement(statement));
        block(statements)
    }

    fn report(&mut self, position: Position, problem: Problem) {
        self.problems.push(problem.at(&locate(self.code, position)));
    }

    fn block(&mut self, block: &mut StmtBlock) {
        block.statements_mut().iter_mut().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::If(flow, _) | Stmt::While(flow, _) | Stmt::Do(flow, ..) => {
                self.needed(&mut flow.expr);
                self.block(&mut flow.body);
                self.block(&mut flow.branch);
            }
            Stmt::For(header, _) => {
                self.needed(&mut header.2.expr);
                self.block(&mut header.2.body);
            }
            Stmt::TryCatch(flow, _) => {
                self.block(&mut flow.body);
                self.block(&mut flow.branch);
            }
            Stmt::Switch(switch, _) => {
                self.index(&mut switch.0);
                for case in &mut switch.1.expressions {
                    self.needed(&mut case.lhs);
                    self.expr(&mut case.rhs);
                }
            }
            Stmt::Var(definition, ..) if self.purpose == Purpose::Handler => self.expr(&mut definition.1),
            Stmt::Var(definition, ..) => self.carried(&mut definition.1, true),
            Stmt::Assignment(assignment) => self.assignment(&mut assignment.0, &mut assignment.1),
            Stmt::FnCall(call, position) => {
                let mut expr = Expr::FnCall(call.clone(), *position);
                self.expr(&mut expr);
                *statement = Stmt::Expr(Box::new(expr));
            }
            Stmt::Block(block) => self.block(block),
            Stmt::Expr(expr) | Stmt::Return(Some(expr), ..) | Stmt::BreakLoop(Some(expr), ..) => self.expr(expr),
            // Only locals are shared with a closure.
            Stmt::Share(names) => {
                names.retain(|(name, index)| index.is_some() || self.captured.iter().any(|known| *known == *name.name));
                if names.is_empty() {
                    *statement = Stmt::Noop(Position::NONE);
                }
            }
            _ => {}
        }
    }

    fn assignment(&mut self, operator: &mut OpAssignment, BinaryExpr { lhs, rhs }: &mut BinaryExpr) {
        let (position, mut current) = (operator.position(), lhs.clone());
        let root = match lhs {
            Expr::Dot(chain, flags, _) | Expr::Index(chain, flags, _) => {
                let indexes = matches!(current, Expr::Index(..));
                self.link(&mut chain.rhs, indexes, *flags, false);
                &mut chain.lhs
            }
            _ => lhs,
        };
        if let Some((name, at)) = self.free_name(root).filter(|_| !self.is_own_variable(root)) {
            match self.compiler.names.get(&name).filter(|_| self.purpose != Purpose::Function) {
                Some(known) if known.assignable => {
                    self.report(
                        at,
                        Problem::new(
                            format!("`{name}` cannot be assigned here"),
                            "assign it in `every`, `at` or `on`; to compare, write ==",
                        ),
                    );
                }
                Some(_) => self.report(
                    at,
                    Problem::new(
                        format!("`{name}` cannot be assigned"),
                        "only a `var` or a `keep` can; to compare, write ==",
                    ),
                ),
                None => self.unknown_name(&name, at),
            }
            return;
        }
        self.needed(rhs);
        if let Some(ours) = operator.get_op_assignment_info().and_then(|info| named(Operator::NAMES, info.5)) {
            self.expr(&mut current);
            let ours = if ours == Operator::Add { Operator::AddTo } else { ours };
            *rhs = Operation::Binary(ours).node([Expr::Unit(position), current, rhs.take()], position);
            *operator = OpAssignment::new_assignment(position);
        }
    }

    /// The name of a variable that the code itself does not declare.
    fn free_name(&self, expr: &Expr) -> Option<(String, Position)> {
        match expr {
            Expr::Variable(variable, None, position)
                if variable.0.is_none() && !self.captured.iter().any(|name| *name == *variable.1) =>
            {
                Some((variable.1.to_string(), *position))
            }
            _ => None,
        }
    }

    fn global(&self, expr: &Expr) -> Option<(Name, String, Position)> {
        let (name, position) = self.free_name(expr).filter(|_| self.purpose != Purpose::Function)?;
        Some((*self.compiler.names.get(&name)?, name, position))
    }

    /// Whether this is a `var` in a handler, which runs on its own copy; if so, notes it.
    fn is_own_variable(&mut self, expr: &Expr) -> bool {
        let own = self.global(expr).filter(|global| global.0.assignable && self.purpose == Purpose::Handler);
        let Some((global, _, position)) = own else { return false };
        if !self.variables.iter().any(|known| known.global == global.id) {
            self.variables.push(Read { global: global.id, span: locate(self.code, position) });
        }
        true
    }

    fn unknown_name(&mut self, name: &str, position: Position) {
        let names = &self.compiler.names;
        let in_function = self.purpose == Purpose::Function;
        let words = self
            .code
            .text()
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| *word != name && word.len() > 1);
        let problem = match nearest(name, names.keys().map(String::as_str).filter(|_| !in_function))
            .or_else(|| nearest(name, words))
        {
            _ if names.contains_key(name) => {
                Problem::new(format!("a function cannot see `{name}`"), "pass it as an argument")
            }
            Some(nearest) => Problem::unknown("name", name, [nearest]),
            None => Problem::new(
                format!("unknown name `{name}`"),
                "declare it with `source`, `let`, `var` or `keep`; text goes in double quotes",
            ),
        };
        self.report(position, problem);
    }

    /// Rewrites an operand, which is of no use when missing.
    fn needed(&mut self, expr: &mut Expr) {
        self.expr(expr);
        if !expr.is_constant() {
            wrap(expr, Operation::Need);
        }
    }

    /// Rewrites an item or an argument that is only passed on. A handler must not store a gap.
    fn carried(&mut self, expr: &mut Expr, is_stored: bool) {
        if expr.is_constant() || (is_stored && self.purpose == Purpose::Handler) {
            return self.needed(expr);
        }
        self.expr(expr);
        // rhai passes a first argument by reference.
        if is_stored || !matches!(expr, Expr::Variable(..)) {
            wrap(expr, Operation::Maybe(self.code.clone()));
        }
    }

    fn index(&mut self, expr: &mut Expr) {
        self.expr(expr);
        wrap(expr, Operation::Whole);
    }

    fn expr(&mut self, expr: &mut Expr) {
        let position = expr.position();
        match expr {
            Expr::Variable(..) => self.variable(expr),
            Expr::Stmt(block) => self.block(block),
            Expr::Array(items, _) => items.iter_mut().for_each(|item| self.carried(item, true)),
            Expr::Map(map, _) => map.0.iter_mut().for_each(|entry| self.carried(&mut entry.1, true)),
            Expr::InterpolatedString(parts, _) => {
                for part in parts {
                    self.expr(part);
                    wrap(part, Operation::Show);
                }
            }
            Expr::And(operands, _) | Expr::Or(operands, _) | Expr::Coalesce(operands, _) => {
                let mut operands = std::mem::take(&mut **operands);
                operands.iter_mut().for_each(|operand| self.expr(operand));
                let operation = match expr {
                    Expr::Coalesce(..) => Operation::First(self.code.clone()),
                    _ => Operation::Until(matches!(expr, Expr::Or(..)), self.code.clone()),
                };
                *expr = operation.node(operands, position);
            }
            Expr::FnCall(call, _) => {
                if let Some(replacement) = self.call(call, position) {
                    *expr = replacement;
                }
            }
            Expr::Dot(..) | Expr::Index(..) => self.chain(expr),
            _ => {}
        }
    }

    fn variable(&mut self, expr: &mut Expr) {
        let Some((name, position)) = self.free_name(expr).filter(|_| !self.is_own_variable(expr)) else { return };
        if let Some(read) = self.read(expr, None) {
            *expr = read;
        } else if self.compiler.functions.contains_key(&name) {
            self.calls.push((name, locate(self.code, position)));
        } else if COLOR_NAMES.contains(&name.as_str()) {
            *expr = Expr::StringConstant(name.into(), position);
        } else {
            self.unknown_name(&name, position);
        }
    }

    fn read(&mut self, variable: &Expr, key: Option<Expr>) -> Option<Expr> {
        let (global, _, position) = self.global(variable)?;
        self.reads.push(Read { global: global.id, span: locate(self.code, position) });
        Some(Operation::Read(global.id).node(std::iter::once(Expr::Unit(position)).chain(key), position))
    }

    /// `a.b[c].d()`. rhai nests a chain to the right: each link's left side is a member or an index.
    fn chain(&mut self, expr: &mut Expr) {
        let indexes = matches!(expr, Expr::Index(..));
        let (Expr::Dot(chain, flags, _) | Expr::Index(chain, flags, _)) = expr else { return };
        *flags |= ASTFlags::NEGATED;
        let goes_on = !flags.contains(ASTFlags::BREAK);
        let ends_in_call = self.link(&mut chain.rhs, indexes, *flags, true);
        // The first key of a program's name is read by itself: nothing else is copied or depended on.
        let first = match &mut chain.rhs {
            Expr::Dot(rest, ..) | Expr::Index(rest, ..) if goes_on => &mut rest.lhs,
            only => only,
        };
        let key = match &*first {
            Expr::Property(property, position) if !indexes => Some(Expr::StringConstant(property.2.clone(), *position)),
            index => indexes.then(|| index.clone()),
        };
        let keyed = key.filter(|_| !self.is_own_variable(&chain.lhs)).and_then(|key| self.read(&chain.lhs, Some(key)));
        match keyed {
            Some(read) => {
                *first = read;
                *expr = chain.rhs.take();
            }
            None => self.expr(&mut chain.lhs),
        }
        if !ends_in_call && !matches!(expr, Expr::Custom(..)) {
            wrap(expr, Operation::Need);
        }
    }

    /// Rewrites what follows a `.` or a `[`, and tells whether the chain ends in a method call.
    fn link(&mut self, link: &mut Expr, is_index: bool, flags: ASTFlags, lenient: bool) -> bool {
        let next_indexes = matches!(link, Expr::Index(..));
        match link {
            Expr::Dot(rest, next, _) | Expr::Index(rest, next, _) if !flags.contains(ASTFlags::BREAK) => {
                next.set(ASTFlags::NEGATED, lenient);
                self.link(&mut rest.lhs, is_index, ASTFlags::BREAK, lenient);
                return self.link(&mut rest.rhs, next_indexes, *next, lenient);
            }
            _ if is_index => self.index(link),
            Expr::MethodCall(call, position) => {
                self.check_function(call, *position, true);
                call.args.iter_mut().for_each(|argument| self.needed(argument));
                return true;
            }
            _ => {}
        }
        false
    }
}
