//! Expressions as they are written, before their names mean anything.

use crate::error::Span;
use crate::number::Rational;

/// An expression of the model language.
///
/// A whole number, a [`Rational`] or a name converts into one, and the usual operators combine them. Whole
/// expressions can also be parsed from text.
///
/// ```
/// use regenet::Expr;
///
/// let built = (Expr::from("lambda") * "thinking").greater_than(1);
/// let parsed: Expr = "lambda * thinking > 1".parse()?;
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Expr {
    pub(crate) node: ExprNode,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum ExprNode {
    Number(Rational),
    Infinity,
    /// In place of the value of a parameter that a file leaves open.
    Unset,
    Name(String),
    /// Applied from left to right. A long sum is one node, so depth grows only with brackets.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// `function(arguments | given)`.
    Call {
        function: Name,
        arguments: Vec<Expr>,
        given: Option<Box<Expr>>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// A name where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self { text: text.to_owned(), span: Span::default() }
    }
}

macro_rules! binary_methods {
    ($($method:ident $operator:ident $text:literal),+) => {$(
        #[doc = concat!("`self ", $text, " other`.")]
        pub fn $method(self, other: impl Into<Expr>) -> Self {
            self.then(Operator::$operator, other.into())
        }
    )+};
}

impl Expr {
    pub(crate) fn new(node: ExprNode, span: Span) -> Self {
        Self { node, span }
    }

    /// `self operator operand`.
    pub(crate) fn then(self, operator: Operator, operand: Self) -> Self {
        let span = self.span.to(&operand.span);
        let (first, mut rest) = match self.node {
            ExprNode::Chain(first, rest) => (first, rest),
            node => (Box::new(Self::new(node, self.span)), Vec::new()),
        };
        rest.push((operator, operand));
        Self::new(ExprNode::Chain(first, rest), span)
    }

    /// `inf`, the open end of a support.
    pub fn infinity() -> Self {
        Self::new(ExprNode::Infinity, Span::default())
    }

    /// A call such as `min(a, b)`, `ite(c, a, b)`, `P(condition)`, `E(value)` or `X(transition)`.
    pub fn call(function: &str, arguments: impl IntoIterator<Item = impl Into<Expr>>) -> Self {
        let arguments = arguments.into_iter().map(Into::into).collect();
        Self::new(ExprNode::Call { function: function.into(), arguments, given: None }, Span::default())
    }

    /// A conditional measure: `P(argument | given)`, `E(argument | given)` or `X(argument | given)`.
    pub fn call_given(function: &str, argument: impl Into<Expr>, given: impl Into<Expr>) -> Self {
        let (arguments, given) = (vec![argument.into()], Some(Box::new(given.into())));
        Self::new(ExprNode::Call { function: function.into(), arguments, given }, Span::default())
    }

    binary_methods!(
        or Or "or", and And "and", equals Equal "==", differs_from NotEqual "!=", less_than Less "<",
        at_most AtMost "<=", greater_than Greater ">", at_least AtLeast ">=", pow Power "^"
    );
}

macro_rules! arithmetic_operators {
    ($($trait:ident $method:ident $operator:ident),+) => {$(
        impl<T: Into<Expr>> std::ops::$trait<T> for Expr {
            type Output = Expr;
            fn $method(self, other: T) -> Expr {
                self.then(Operator::$operator, other.into())
            }
        }
    )+};
}

arithmetic_operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide, Rem rem Remainder);

impl std::ops::Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr::from(0) - self
    }
}

impl std::ops::Not for Expr {
    type Output = Expr;
    fn not(self) -> Expr {
        self.equals(0)
    }
}

impl From<Rational> for Expr {
    fn from(value: Rational) -> Self {
        Self::new(ExprNode::Number(value), Span::default())
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Self {
        Rational::from(value).into()
    }
}

/// The name of a parameter, a place, a transition or a measure. Use [`str::parse`] for a whole expression.
impl From<&str> for Expr {
    fn from(name: &str) -> Self {
        Name::from(name).into()
    }
}

impl From<Name> for Expr {
    fn from(name: Name) -> Self {
        Self::new(ExprNode::Name(name.text), name.span)
    }
}
