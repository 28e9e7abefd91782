//! The operations that stand in a rewritten script. rhai runs each as a piece of custom syntax.

pub(super) mod assign;
pub(super) mod call;
pub(super) mod carry;
pub(super) mod chain;
pub(super) mod flow;
pub(super) mod logic;
pub(super) mod switch;
pub(super) mod variable;

use std::sync::Arc;

use rhai::{CustomExpr, Dynamic, Engine, EvalContext, Expr, ParseError, ParseErrorType, Position};

use super::fault::{self, Answer};
use super::site::Site;

/// The name under which rhai knows all our operations.
const KEY: &str = "__signscript";

pub(super) trait Operation: Send + Sync + 'static {
    fn perform(&self, context: &mut EvalContext, site: &Site) -> Answer;
}

struct Placed<T: ?Sized> {
    site: Site,
    operation: T,
}

#[derive(Clone)]
struct Node(Arc<Placed<dyn Operation>>);

/// The operation as a node of rhai's tree. Errors that have no better place are reported at its site.
pub(super) fn node(operation: impl Operation, site: Site) -> Expr {
    let position = site.position;
    let custom = CustomExpr {
        inputs: Default::default(),
        tokens: std::iter::once(KEY.into()).collect(),
        state: Dynamic::from(Node(Arc::new(Placed { site, operation }))),
        scope_may_be_changed: false,
        self_terminated: false,
    };
    Expr::Custom(Box::new(custom), position)
}

pub(super) fn register(engine: &mut Engine) {
    let refuse = |_: &[_], _: &str, _: &mut Dynamic| {
        Err(ParseError(Box::new(ParseErrorType::Reserved(KEY.into())), Position::NONE))
    };

    engine.register_iterator::<flow::Walk>();
    engine.register_custom_syntax_with_state_raw(KEY, refuse, false, |context, _, state| {
        let node = state.read_lock::<Node>().ok_or_else(fault::missing)?;
        let Placed { site, operation } = &*node.0;
        operation.perform(context, site).map_err(|error| fault::settle(error, site))
    });
}
