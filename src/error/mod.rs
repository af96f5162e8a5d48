//! The one error type, and the places in a source text that errors point at.

pub(crate) mod typography;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// The longest names that are searched for a slip, which takes quadratic time.
const MAX_COMPARED: usize = 200;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no answer. Each kind calls for a different remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model, an expression or an argument is wrong.
    Invalid,
    /// A file could not be read or written.
    Io,
    /// Transitions fire for ever without time passing.
    Timeless,
    /// The input is sound, but the method cannot treat it.
    NotApplicable,
    /// The work outgrew a limit.
    Limit,
    /// A numeric method did not reach the accuracy asked for.
    NotConverged,
    /// The time or the memory that the caller allowed has run out, or the caller has cancelled the work.
    Interrupted,
}

/// What keeps a method from serving a net. The message of the error has the particulars.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// The method does not give this kind of result, whatever the net.
    Query,
    /// The method cannot treat one of the delays.
    Delay,
    /// More general timers have memory at once than the method allows.
    ConcurrentTimers,
    /// A timer pauses, or changes its pace while it runs, and the method cannot follow that.
    InterruptedTimer,
    /// Discrete timers can be out of step with each other.
    Asynchronous,
    /// Any number of firings may lie between two regenerations.
    UnboundedMemory,
    /// The net may never regenerate again.
    NoRegeneration,
    /// A closed form or a formula was asked for, and the method finds none.
    NoClosedForm,
    /// What was asked for does not exist, such as the time left on a transition that is never enabled.
    Undefined,
    /// Another tool's file format cannot express the model.
    Inexpressible,
    /// A place can gain tokens for ever.
    UnboundedPlace,
    /// There are more states than [`Options::max_states`](crate::Options::max_states) allows.
    TooManyStates,
    /// The method applies in principle, but is not likely to finish.
    TooCostly,
    /// The range or the precision of floating point does not suffice.
    Rounding,
    /// [`Net::check`](crate::Net::check) stopped before it could tell. The method may apply all the same.
    Undecided,
}

/// Displays the name of the variant in lower case with hyphens, such as `concurrent-timers`.
impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut name = String::new();
        for letter in format!("{self:?}").chars() {
            name.extend((letter.is_uppercase() && !name.is_empty()).then_some('-'));
            name.push(letter.to_ascii_lowercase());
        }
        f.pad(&name)
    }
}

/// An error of this crate. It displays as a message, with the line of the model that caused it where there is one.
///
/// ```
/// use regenet::{ErrorKind, Net};
///
/// let error = Net::parse("place queue transition arrive: -> queu ~ exp(1)").unwrap_err();
/// assert_eq!((error.kind(), error.help()), (ErrorKind::Invalid, Some("did you mean `queue`?")));
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    refusal: Option<Refusal>,
    message: String,
    span: Span,
    help: Option<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, refusal: None, message: message.into(), span: Span::default(), help: None }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn not_applicable(refusal: Refusal, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotApplicable, message).because(refusal)
    }

    /// Gives the reason for which a method refuses.
    pub(crate) fn because(mut self, refusal: Refusal) -> Self {
        self.0.refusal = Some(refusal);
        self
    }

    /// Adds to the advice that the error already has.
    pub(crate) fn with_more_help(self, more: impl fmt::Display) -> Self {
        let help = self.help().map_or_else(|| more.to_string(), |help| format!("{help}\n{more}"));
        self.with_help(help)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// Points at `span`, unless the error already points at something more precise.
    pub(crate) fn at(mut self, span: &Span) -> Self {
        if self.0.span.0.is_none() && (span.0.is_some() || self.0.span.1.is_empty()) {
            self.0.span = span.clone();
        }
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn with_message(mut self, message: impl Into<String>) -> Self {
        self.0.message = message.into();
        self
    }

    /// Appends the circumstances, such as the marking, to the message.
    pub(crate) fn with_context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{} {context}", self.0.message);
        self
    }

    /// Suggests the name among `known` that `name` is most likely a slip for.
    pub(crate) fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        if name.len() > MAX_COMPARED {
            return self;
        }
        if let Some(help) = name.chars().find_map(typography::advice) {
            return self.with_help(help);
        }
        let lower = name.to_lowercase();
        let closeness = |other: &'a str| {
            let other_lower = other.to_lowercase();
            let distance = strsim::damerau_levenshtein(&lower, &other_lower);
            let is_slip = distance <= name.chars().count().div_ceil(3);
            let is_abbreviation = name.len().min(other.len()) >= 3
                && (lower.starts_with(&other_lower) || other_lower.starts_with(&lower));
            (is_slip || is_abbreviation).then_some((distance, other))
        };
        match known.into_iter().filter(|other| other.len() <= MAX_COMPARED).filter_map(closeness).min() {
            Some((0, other)) => self.with_help(format!("letter case matters: did you mean `{other}`?")),
            Some((_, other)) => self.with_help(format!("did you mean `{other}`?")),
            None => self,
        }
    }

    /// Names a decimal comma as the likely cause, if there is a comma between digits at the spot or next to it.
    pub(crate) fn noting_commas(self) -> Self {
        let Some((source, range)) = &self.0.span.0 else { return self };
        let near = range.start.saturating_sub(1)..source.text.len().min(range.end + 1);
        if near.into_iter().any(|position| typography::may_be_decimal_comma(&source.text, position)) {
            self.with_help("a comma separates, so a decimal number needs a point: `0.5`, not `0,5`")
        } else {
            self
        }
    }

    /// Says how comments are written, if the spot seems to lie in one that starts with `%`.
    pub(crate) fn noting_comments(self) -> Self {
        match &self.0.span.0 {
            Some((source, range)) if typography::follows_percent_sign(&source.text, range.start) => {
                let slip = self.help().filter(|help| help.contains("did you mean")).map(|help| format!("\n{help}"));
                self.with_help(format!("`%` is the remainder; {}{}", typography::COMMENTS, slip.unwrap_or_default()))
            }
            _ => self,
        }
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Why a method does not serve the net. Every error of the kind [`ErrorKind::NotApplicable`] has a reason, and so
    /// do some of the kinds [`ErrorKind::Limit`] and [`ErrorKind::NotConverged`].
    pub fn refusal(&self) -> Option<Refusal> {
        self.0.refusal
    }

    /// The message alone, without the source line and the advice.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Advice on what to try, if there is any.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The line and the column, both counted from 1, of the text that caused the error.
    pub fn position(&self) -> Option<(usize, usize)> {
        let (source, range) = self.0.span.0.as_ref()?;
        let before = &source.text[..range.start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Some((before.matches('\n').count() + 1, before[line_start..].chars().count() + 1))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let member = Some(&self.0.span.1).filter(|indices| !indices.is_empty()).map(|own| format!("where {own}"));
        let Some((source, range)) = &self.0.span.0 else {
            f.write_str(self.message())?;
            member.iter().try_for_each(|member| write!(f, " ({member})"))?;
            return self.help().map_or(Ok(()), |help| write!(f, "\nhelp: {help}"));
        };
        let spot = AnnotationKind::Primary.span(range.clone()).label(member);
        let snippet = Snippet::source(&source.text).path(&source.name).annotation(spot);
        let group = Group::with_title(Level::ERROR.no_name().primary_title(self.message()))
            .element(snippet)
            .elements(self.help().map(|help| Level::HELP.message(help)));
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

/// A text that was parsed, and the name under which errors cite it.
#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

/// The values of the index variables in one member of a family, as a list from the innermost outwards.
#[derive(Clone, Debug, Default)]
pub(crate) struct IndexValues(Option<Arc<(String, i64, IndexValues)>>);

impl IndexValues {
    pub(crate) fn with(&self, variable: &str, value: i64) -> Self {
        Self(Some(Arc::new((variable.to_owned(), value, self.clone()))))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn get(&self, variable: &str) -> Option<i64> {
        let mut entries = std::iter::successors(self.0.as_deref(), |entry| entry.2.0.as_deref());
        entries.find(|entry| entry.0 == variable).map(|entry| entry.1)
    }
}

impl fmt::Display for IndexValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.as_deref() {
            None => Ok(()),
            Some((variable, value, outer)) if outer.is_empty() => write!(f, "{variable} = {value}"),
            Some((variable, value, outer)) => write!(f, "{outer}, {variable} = {value}"),
        }
    }
}

/// A stretch of a source text, and the member of a family for which it is read. What was built in Rust has no text.
#[derive(Clone, Default)]
pub(crate) struct Span(Option<(Arc<Source>, Range<usize>)>, IndexValues);

impl Span {
    pub(crate) fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        Self(Some((Arc::clone(source), range)), IndexValues::default())
    }

    pub(crate) fn in_member(&self, indices: &IndexValues) -> Self {
        Self(self.0.clone(), indices.clone())
    }

    /// From the start of this span to the end of `last`, if both lie in one text.
    pub(crate) fn to(&self, last: &Span) -> Span {
        match (&self.0, &last.0) {
            (Some((source, first)), Some((other, last))) if Arc::ptr_eq(source, other) && first.start <= last.end => {
                Span(Some((Arc::clone(source), first.start..last.end)), self.1.clone())
            }
            _ => Span(None, self.1.clone()),
        }
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_ref().map(|(_, range)| range).fmt(f)
    }
}
