//! Statements. rhai goes on running blocks, `let`, `if` and the loops, with their conditions made ours.

use rhai::{ASTFlags, Expr, FlowControl, Position, Stmt, StmtBlock, SwitchCasesCollection};

use super::parsed_chain::name_of;
use super::scope::{BREAK, RETURN, TRY};
use super::{Rewriter, Usage};
use crate::script::names::Purpose;
use crate::script::operation::carry::{Allowance, Ending, Plain, Target};
use crate::script::operation::flow::{Condition, Sequence, Try};
use crate::script::operation::logic::Optional;
use crate::script::operation::switch::{Arm, Case, Switch};
use crate::value::Blank;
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
        let may_give_nothing = block.statements().last().is_none_or(is_valueless);
        for (number, statement) in (1..).zip(block.statements_mut().iter_mut()) {
            self.statement(statement, if number == count { usage } else { Usage::Dropped });
        }
        self.scope.leave(mark);

        if usage == Usage::Returned && may_give_nothing {
            let last = StmtBlock::new(block.statements_mut().pop(), Position::NONE, Position::NONE);
            let ending = self.node(Ending(Expr::Stmt(Box::new(last))), Position::NONE);
            block.statements_mut().push(Stmt::Expr(Box::new(ending)));
        }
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
                let allowance = (self.purpose == Purpose::Handler).then(Allowance::default);
                *value = self.carry(value.take(), allowance.clone().map_or(Target::Let, Target::HandlersLet));
                self.scope.declare_let(name.name.clone(), allowance);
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
                self.scope.declare(BREAK);
                self.block(&mut flow.body, Usage::Dropped);
                self.scope.leave(mark);
            }
            Stmt::For(header, _) => {
                let (item, counter, flow) = &mut **header;
                let position = flow.expr.start_position();
                let sequence = Sequence(self.expr(flow.expr.take()));
                flow.expr = self.node(sequence, position);

                let mark = self.scope.enter();
                self.scope.declare(BREAK);
                for variable in counter.iter().chain([&*item]) {
                    self.scope.declare(variable.name.clone());
                }
                self.block(&mut flow.body, Usage::Dropped);
                self.scope.leave(mark);
            }
            Stmt::BreakLoop(value, ..) => {
                self.handed_over(value.as_deref_mut(), Usage::Used);
                self.scope.jump(BREAK);
            }
            // This is a `throw`.
            Stmt::Return(value, flags, _) if flags.contains(ASTFlags::BREAK) => {
                self.handed_over(value.as_deref_mut(), Usage::Used);
            }
            Stmt::Return(value, _, position) => {
                self.handed_over(value.as_deref_mut(), Usage::Returned);
                value.get_or_insert_with(|| Expr::DynamicConstant(Blank::NoResult.value().into(), *position).into());
                self.scope.jump(RETURN);
            }
            unknown => drop(self.refuse(unknown.position())),
        }
    }

    /// The value of a `return`, a `throw` or a `break`.
    fn handed_over(&mut self, value: Option<&mut Expr>, usage: Usage) {
        if let Some(value) = value {
            let position = value.start_position();
            let plain = Plain(self.value(value.take(), usage));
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
        self.scope.declare(TRY);
        let body = self.body(flow.body.statements().to_vec(), usage);
        self.scope.leave(mark);

        let mark = self.scope.enter();
        let variable = name_of(&flow.expr).cloned();
        if let Some(name) = &variable {
            self.scope.declare(name.clone());
        }
        let recovery = self.body(flow.branch.statements().to_vec(), Usage::Dropped);
        self.scope.leave(mark);

        self.node(Try { body, variable, recovery }, position)
    }

    fn switch(&mut self, subject: Expr, parsed: &mut SwitchCasesCollection, usage: Usage, position: Position) -> Expr {
        // rhai lists a range among the literals as well.
        let mut cases = Vec::new();
        for literal in parsed.cases.values() {
            cases.extend(literal.blocks.iter().map(|&arm| Case { pattern: share(literal.value.clone()), arm }));
        }
        cases.sort_by_key(|case| case.arm);

        let subject = if cases.iter().any(|case| case.pattern.is_unit()) {
            self.optional(subject)
        } else {
            Optional { value: self.expr(subject), has_assignments: false }
        };

        let mark = self.scope.enter();
        let mut arms = Vec::new();
        for arm in &mut parsed.expressions {
            arms.push(Arm { guard: self.condition(arm.lhs.take()), body: self.value(arm.rhs.take(), usage) });
        }
        self.scope.leave(mark);

        self.node(Switch { subject, cases, arms, default: parsed.def_case }, position)
    }
}

/// Whether a statement has a value only by exception, as a loop has with `break 5`.
fn is_valueless(statement: &Stmt) -> bool {
    match statement {
        Stmt::Noop(_) | Stmt::Var(..) | Stmt::Assignment(_) | Stmt::For(..) | Stmt::While(..) | Stmt::Do(..) => true,
        Stmt::Expr(expr) => expr.is_unit(),
        _ => false,
    }
}
