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
    /// `family[subscripts]`. This node and the next two are gone once the families are written out.
    Member(String, Vec<Expr>),
    /// `function(indices: body)`.
    Quantified(String, Box<Indices>, Box<Expr>),
    List(Vec<Expr>),
}

/// What stands between the brackets of a family, or before the colon of a quantifier.
///
/// ```
/// use regenet::{Delay, Expr, Indices, Model, Transition};
///
/// let (each, own) = (Indices::new().range("i", 1, 3), Indices::new().at("i"));
/// let fail = Transition::new("fail", Delay::exp(Expr::member("rate", ["i"]))).input_at("up", own, 1);
/// let net = Model::new()
///     .parameter("rate", Expr::list([1, 2, 5]))
///     .place_family("up", each.clone(), 1)
///     .transition_family(each.clone(), fail)
///     .definition("working", Expr::quantified("sum", each, Expr::member("up", ["i"])))
///     .measure("mean", Expr::call("E", ["working"]))
///     .build()?;
/// assert_eq!(net.initial_marking().to_string(), "{up[1], up[2], up[3]}");
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Indices {
    pub(crate) entries: Vec<Index>,
    pub(crate) condition: Option<Expr>,
}

/// `variable in from..to`, `from..to`, or the one subscript `from`.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub(crate) variable: Option<String>,
    pub(crate) from: Expr,
    pub(crate) to: Option<Expr>,
}

impl Indices {
    /// No index yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `variable in from..to`, which includes both ends. The ends may use the earlier variables.
    pub fn range(mut self, variable: &str, from: impl Into<Expr>, to: impl Into<Expr>) -> Self {
        self.entries.push(Index { variable: Some(variable.to_owned()), from: from.into(), to: Some(to.into()) });
        self
    }

    /// Adds an index with a single value.
    pub fn at(mut self, subscript: impl Into<Expr>) -> Self {
        self.entries.push(Index { variable: None, from: subscript.into(), to: None });
        self
    }

    /// Keeps only the combinations that satisfy a constant condition.
    pub fn such_that(self, condition: impl Into<Expr>) -> Self {
        Self { condition: Some(condition.into()), ..self }
    }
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
    /// Present if it stands for members of a family.
    pub(crate) members: Option<Box<Members>>,
}

/// Which members of a family a name stands for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Members {
    /// The indices of each `sum` around an arc, from the outermost.
    pub(crate) sums: Vec<Indices>,
    pub(crate) indices: Option<Indices>,
}

impl Name {
    pub(crate) fn new(text: String, span: Span) -> Self {
        Self { text, span, members: None }
    }

    pub(crate) fn indexed(self, indices: Indices) -> Self {
        Self { members: Some(Box::new(Members { sums: Vec::new(), indices: Some(indices) })), ..self }
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self::new(text.to_owned(), Span::default())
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

    /// `family[subscripts]`.
    pub fn member(family: &str, subscripts: impl IntoIterator<Item = impl Into<Expr>>) -> Self {
        Self::new(
            ExprNode::Member(family.to_owned(), subscripts.into_iter().map(Into::into).collect()),
            Span::default(),
        )
    }

    /// `function(indices: body)`, where the function is `sum`, `prod`, `min`, `max`, `all` or `any`.
    pub fn quantified(function: &str, indices: Indices, body: impl Into<Expr>) -> Self {
        Self::new(ExprNode::Quantified(function.to_owned(), indices.into(), Box::new(body.into())), Span::default())
    }

    /// `[a, b, ...]`: the values of the members of a parameter or a place.
    pub fn list(entries: impl IntoIterator<Item = impl Into<Expr>>) -> Self {
        Self::new(ExprNode::List(entries.into_iter().map(Into::into).collect()), Span::default())
    }

    /// Whether this or any part of it passes the test. Indices are not searched.
    pub(crate) fn any(&self, test: &mut impl FnMut(&ExprNode) -> bool) -> bool {
        test(&self.node)
            || match &self.node {
                ExprNode::Chain(first, rest) => first.any(test) || rest.iter().any(|link| link.1.any(test)),
                ExprNode::Call { arguments, given, .. } => {
                    arguments.iter().chain(given.as_deref()).any(|part| part.any(test))
                }
                ExprNode::Member(_, parts) | ExprNode::List(parts) => parts.iter().any(|part| part.any(test)),
                ExprNode::Quantified(_, _, body) => body.any(test),
                _ => false,
            }
    }

    /// The number of nodes.
    pub(crate) fn size(&self) -> usize {
        let mut count = 0;
        self.any(&mut |_| {
            count += 1;
            false
        });
        count
    }

    /// Calls `visit` with each name in it.
    pub(crate) fn visit_names(&self, mut visit: impl FnMut(&str)) {
        self.any(&mut |node| {
            if let ExprNode::Name(name) = node {
                visit(name);
            }
            false
        });
    }

    /// The conditions that are joined by `and`.
    pub(crate) fn conjuncts(&self) -> Vec<Self> {
        let ExprNode::Chain(first, rest) = &self.node else { return vec![self.clone()] };
        let joined = rest.iter().rposition(|link| link.0 != Operator::And).map_or(0, |last| last + 1);
        let head = match joined {
            0 => first.conjuncts(),
            _ => vec![Self::new(ExprNode::Chain(first.clone(), rest[..joined].to_vec()), self.span.clone())],
        };
        head.into_iter().chain(rest[joined..].iter().flat_map(|link| link.1.conjuncts())).collect()
    }

    /// Whether both are the same formula of numbers, names, operators and calls, wherever they stand.
    pub(crate) fn is_written_like(&self, other: &Self) -> bool {
        match (&self.node, &other.node) {
            (ExprNode::Number(a), ExprNode::Number(b)) => a == b,
            (ExprNode::Name(a), ExprNode::Name(b)) => a == b,
            (ExprNode::Chain(a, own), ExprNode::Chain(b, others)) => {
                let are_alike =
                    |(a, b): (&(Operator, Self), &(Operator, Self))| a.0 == b.0 && a.1.is_written_like(&b.1);
                a.is_written_like(b) && own.len() == others.len() && own.iter().zip(others).all(are_alike)
            }
            (
                ExprNode::Call { function: a, arguments: own, given: None },
                ExprNode::Call { function: b, arguments: others, given: None },
            ) => {
                a.text == b.text
                    && own.len() == others.len()
                    && own.iter().zip(others).all(|(a, b)| a.is_written_like(b))
            }
            _ => false,
        }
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
