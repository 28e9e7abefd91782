//! Literals, operators and logic.

use rhai::{Expr, Position};

use super::scope::TRY;
use super::{Rewriter, Usage, closures};
use crate::script::arithmetic::Operator;
use crate::script::names::Purpose;
use crate::script::operation::logic::{Binary, Carried, FirstPresent, Holding, IsMissing, Logic, Show, Stored};

impl Rewriter<'_> {
    pub(super) fn expr(&mut self, expr: Expr) -> Expr {
        self.value(expr, Usage::Used)
    }

    pub(super) fn value(&mut self, expr: Expr, usage: Usage) -> Expr {
        let position = expr.position();
        match expr {
            _ if closures::is_closure(&expr) => self.closure(&expr, closures::Role::Any),
            _ if is_literal(&expr) => expr,
            Expr::ThisPtr(_) => expr,
            Expr::Variable(..) => self.variable(expr),
            Expr::Dot(..) | Expr::Index(..) => self.chain(expr, usage),
            Expr::FnCall(call, _) => self.call(*call, position, usage),
            Expr::Stmt(block) => self.body(block.statements().to_vec(), usage),
            Expr::Array(items, _) => Expr::Array(items.into_iter().map(|item| self.carried(item)).collect(), position),
            Expr::Map(mut map, _) => {
                for (_, item) in &mut map.0 {
                    *item = self.carried(item.take());
                }
                Expr::Map(map, position)
            }
            Expr::InterpolatedString(parts, _) => {
                let mark = self.scope.enter();
                let parts = parts.into_iter().map(|part| self.shown(part)).collect();
                self.scope.leave(mark);
                Expr::InterpolatedString(parts, position)
            }
            Expr::And(operands, _) => self.logic(operands.into_vec(), false, position),
            Expr::Or(operands, _) => self.logic(operands.into_vec(), true, position),
            Expr::Coalesce(operands, _) => self.first_present(operands.into_vec(), position),
            _ => self.refuse(position),
        }
    }

    /// An argument of one of the program's functions, or an item of an array or a map.
    pub(super) fn carried(&mut self, expr: Expr) -> Expr {
        self.carry(expr, false)
    }

    pub(super) fn let_value(&mut self, expr: Expr) -> Expr {
        self.carry(expr, true)
    }

    fn carry(&mut self, expr: Expr, is_for_let: bool) -> Expr {
        if is_literal(&expr) {
            return expr;
        }

        let position = expr.start_position();
        let mark = self.scope.mark();
        let value = self.expr(expr);

        let holding = match self.scope.find(TRY) {
            _ if self.scope.may_skip_effect(mark) => Holding::Never,
            Some(_) if is_for_let && self.purpose == Purpose::Handler => Holding::UnlessCatchable,
            Some(_) => Holding::UnlessOutOfRange,
            None => Holding::Always,
        };
        self.node(Carried { value, holding, is_for_let }, position)
    }

    fn shown(&mut self, part: Expr) -> Expr {
        if matches!(part, Expr::StringConstant(..)) {
            return part;
        }

        let position = part.start_position();
        let show = Show(self.expr(part));
        self.node(show, position)
    }

    fn logic(&mut self, operands: Vec<Expr>, decisive: bool, position: Position) -> Expr {
        let start = self.scope.mark();
        let mut operands = operands.into_iter();
        let mut conditions = Vec::from_iter(operands.next().map(|first| self.condition(first)));

        // Whether the later ones run at all depends on the earlier.
        let mark = self.scope.enter();
        conditions.extend(operands.map(|operand| self.condition(operand)));
        self.scope.leave(mark);

        self.node(Logic { conditions, decisive, has_effects: self.scope.may_skip_effect(start) }, position)
    }

    fn first_present(&mut self, operands: Vec<Expr>, position: Position) -> Expr {
        self.absorptions += 1;
        let mut choices: Vec<Expr> = operands.into_iter().map(|operand| self.expr(operand)).collect();
        let last_resort = choices.pop().unwrap_or_default();
        self.node(FirstPresent { choices, last_resort }, position)
    }

    pub(super) fn binary(&mut self, operator: Operator, sides: [Expr; 2], position: Position) -> Expr {
        match (operator, sides) {
            (Operator::Equal | Operator::NotEqual, [Expr::Unit(_), other] | [other, Expr::Unit(_)]) => {
                self.absorptions += 1;
                let value = self.expr(other);
                self.node(IsMissing { value, negated: operator == Operator::NotEqual }, position)
            }
            (_, sides) => {
                let sides = sides.map(|side| {
                    let is_stored = operator == Operator::Add && self.is_stored(&side);
                    let side = self.expr(side);
                    if is_stored { self.node(Stored(side), position) } else { side }
                });
                self.node(Binary { operator, sides }, position)
            }
        }
    }
}

/// A literal that has no parts.
pub(super) fn is_literal(expr: &Expr) -> bool {
    matches!(
        expr,
        Expr::Unit(_)
            | Expr::BoolConstant(..)
            | Expr::IntegerConstant(..)
            | Expr::FloatConstant(..)
            | Expr::CharConstant(..)
            | Expr::StringConstant(..)
    )
}
