//! Statements. rhai goes on running blocks, `let`, `if` and the loops, with their conditions made ours.

use rhai::{ASTFlags, Expr, FlowControl, Position, Stmt, StmtBlock, SwitchCasesCollection};

use super::scope::{BREAK, RETURN, TRY};
use super::{Rewriter, Usage};
use crate::script::operation::flow::{Condition, Sequence, Try};
use crate::script::operation::logic::Plain;
use crate::script::operation::switch::{Arm, Case, Switch};
use crate::value::shared::share;

impl Rewriter<'_> {
    /// Statements as one expression, whose value is that of the last.
    pub(super) fn body(&mut self, statements: Vec<Stmt>, usage: Usage) -> Expr {
        let mut block = StmtBlock::new(statements, Position::NONE, Position::NONE);
        self.block(&mut block, usage);

        match &mut block.statements_mut()[..] {
            [Stmt::Expr(only)] => only.take(),
            _ => Expr::Stmt(Box::new(block)),
        }
    }

    fn block(&mut self, block: &mut StmtBlock, usage: Usage) {
        let mark = self.scope.enter();
        let count = block.len();
        for (number, statement) in (1..).zip(block.statements_mut().iter_mut()) {
            self.statement(statement, if number == count { usage } else { Usage::Dropped });
        }
        self.scope.leave(mark);
    }

    fn statement(&mut self, statement: &mut Stmt, usage: Usage) {
        let position = statement.position();
        let operation = match statement {
            Stmt::Expr(expr) => self.value(expr.take(), usage),
            Stmt::FnCall(call, _) => self.call((**call).clone(), position, usage),
            Stmt::Assignment(assignment) => {
                let (operator, sides) = &mut **assignment;
                self.assignment(operator, sides.lhs.take(), sides.rhs.take())
            }
            Stmt::Switch(switch, _) => {
                let (subject, cases) = &mut **switch;
                self.switch(subject.take(), cases, usage, position)
            }
            Stmt::TryCatch(flow, _) => self.try_catch(flow, usage, position),
            _ => return self.kept_statement(statement, usage),
        };
        *statement = Stmt::Expr(Box::new(operation));
    }

    /// Rewrites the parts of a statement that rhai runs itself.
    fn kept_statement(&mut self, statement: &mut Stmt, usage: Usage) {
        match statement {
            Stmt::Noop(_) => {}
            Stmt::Block(block) => self.block(block, usage),
            Stmt::Var(definition, ..) => {
                let (name, value, _) = &mut **definition;
                let mark = self.scope.mark();
                let is_closure = super::closures::is_closure(value);
                *value = self.let_value(value.take());

                let reaches = if is_closure { self.scope.reach(mark) } else { None };
                self.scope.declare(name.name.clone(), reaches);
            }
            Stmt::If(flow, _) => {
                flow.expr = self.condition(flow.expr.take());
                self.block(&mut flow.body, usage);
                self.block(&mut flow.branch, usage);
            }
            Stmt::While(flow, _) | Stmt::Do(flow, ..) => {
                let mark = self.scope.enter();
                // A `loop` has `()` for its condition.
                if !flow.expr.is_unit() {
                    flow.expr = self.condition(flow.expr.take());
                }
                self.scope.declare(BREAK, None);
                self.block(&mut flow.body, Usage::Dropped);
                self.scope.leave(mark);
            }
            Stmt::For(header, _) => {
                let (item, counter, flow) = &mut **header;
                let position = flow.expr.start_position();
                let sequence = Sequence(self.expr(flow.expr.take()));
                flow.expr = self.node(sequence, position);

                let mark = self.scope.enter();
                self.scope.declare(BREAK, None);
                for variable in counter.iter().chain([&*item]) {
                    self.scope.declare(variable.name.clone(), None);
                }
                self.block(&mut flow.body, Usage::Dropped);
                self.scope.leave(mark);
            }
            Stmt::BreakLoop(value, ..) => {
                self.handed_over(value.as_deref_mut());
                self.scope.jump(BREAK);
            }
            Stmt::Return(value, flags, _) => {
                self.handed_over(value.as_deref_mut());
                let is_throw = flags.contains(ASTFlags::BREAK);
                if !is_throw {
                    self.scope.jump(RETURN);
                }
            }
            unknown => drop(self.refuse(unknown.position())),
        }
    }

    /// The value of a `return`, a `throw` or a `break`.
    fn handed_over(&mut self, value: Option<&mut Expr>) {
        if let Some(value) = value {
            let position = value.start_position();
            let plain = Plain(self.expr(value.take()));
            *value = self.node(plain, position);
        }
    }

    pub(super) fn condition(&mut self, expr: Expr) -> Expr {
        let position = expr.start_position();
        let condition = Condition(self.expr(expr));
        self.node(condition, position)
    }

    fn try_catch(&mut self, flow: &mut FlowControl, usage: Usage, position: Position) -> Expr {
        let mark = self.scope.enter();
        self.scope.declare(TRY, None);
        let body = self.body(flow.body.statements().to_vec(), usage);
        self.scope.leave(mark);

        let mark = self.scope.enter();
        let variable = super::variables::name_of(&flow.expr).cloned();
        if let Some(name) = &variable {
            self.scope.declare(name.clone(), None);
        }
        let recovery = self.body(flow.branch.statements().to_vec(), Usage::Dropped);
        self.scope.leave(mark);

        self.node(Try { body, variable, recovery }, position)
    }

    fn switch(&mut self, subject: Expr, parsed: &mut SwitchCasesCollection, usage: Usage, position: Position) -> Expr {
        let subject = self.expr(subject);

        // rhai lists a range among the literals as well.
        let mut cases = Vec::new();
        for literal in parsed.cases.values() {
            cases.extend(literal.blocks.iter().map(|&arm| Case { pattern: share(literal.value.clone()), arm }));
        }
        cases.sort_by_key(|case| case.arm);
        self.absorptions += cases.iter().filter(|case| case.pattern.is_unit()).count();

        let mark = self.scope.enter();
        let mut arms = Vec::new();
        for arm in &mut parsed.expressions {
            arms.push(Arm { guard: self.condition(arm.lhs.take()), body: self.value(arm.rhs.take(), usage) });
        }
        self.scope.leave(mark);

        self.node(Switch { subject, cases, arms, default: parsed.def_case }, position)
    }
}
