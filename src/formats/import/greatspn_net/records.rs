//! Sorts the lines of a `.net` into its sections.

use std::sync::Arc;

use crate::error::{Source, Span};
use crate::formats::import::model::{ArcKind, NodeLabel};
use crate::formats::text::plain;
use crate::{Error, Result};

/// A line that is not blank.
pub(super) struct RecordLine {
    text: String,
    pub(super) span: Span,
}

pub(super) struct TransitionRecord {
    pub(super) line: RecordLine,
    pub(super) loads: Vec<RecordLine>,
    /// Inputs, outputs and inhibitors.
    pub(super) arcs: [Vec<RecordLine>; 3],
}

pub(super) struct Records {
    pub(super) markings: Vec<RecordLine>,
    pub(super) places: Vec<RecordLine>,
    pub(super) rates: Vec<RecordLine>,
    pub(super) groups: Vec<RecordLine>,
    pub(super) transitions: Vec<TransitionRecord>,
    /// The lines after the last transition, from the first that starts with `|`.
    pub(super) rest: String,
}

impl RecordLine {
    pub(super) fn locate<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(&self.span))
    }

    pub(super) fn field(&self, index: usize) -> Result<&str> {
        self.locate(self.text.split_whitespace().nth(index).ok_or_else(|| Error::invalid("this line is too short")))
    }

    pub(super) fn integer(&self, index: usize) -> Result<i64> {
        let text = self.field(index)?;
        self.locate(
            text.parse()
                .map_err(|_| Error::invalid(format!("expected a whole number, but found `{}`", text.escape_debug()))),
        )
    }

    fn count(&self, index: usize) -> Result<usize> {
        self.locate(usize::try_from(self.integer(index)?).map_err(|_| Error::invalid("a count cannot be negative")))
    }

    /// The first field, without its tags.
    pub(super) fn name(&self) -> &str {
        self.text.split(|c: char| c.is_whitespace() || c == '|').next().unwrap_or_default()
    }

    pub(super) fn label(&self, id: String) -> NodeLabel {
        NodeLabel { id, name: self.name().to_owned(), span: self.span.clone() }
    }

    pub(super) fn bracketed(&self) -> Option<&str> {
        Some(self.text.split_once(char::is_whitespace)?.1.split_once('[')?.1.rsplit_once(']')?.0)
    }

    /// After the fixed fields come layers up to a 0, and then perhaps two coordinates and this text.
    pub(super) fn trailer(&self, fixed: usize) -> Option<String> {
        let words: Vec<&str> =
            self.text.split_whitespace().skip(fixed).skip_while(|word| *word != "0").skip(1).collect();
        let coordinates = words.iter().take(2).take_while(|word| word.parse::<f64>().is_ok()).count();
        Some(words[if coordinates == 2 { 2 } else { 0 }..].join(" ")).filter(|text| !text.is_empty())
    }
}

struct Lines<'a> {
    origin: &'a str,
    lines: std::iter::Peekable<std::vec::IntoIter<RecordLine>>,
}

impl Lines<'_> {
    fn next(&mut self) -> Result<RecordLine> {
        self.lines.next().ok_or_else(|| Error::invalid(format!("{} ends before the net does", self.origin)))
    }

    fn take(&mut self, count: usize) -> Result<Vec<RecordLine>> {
        (0..count).map(|_| self.next()).collect()
    }

    /// Each arc is followed by its bends.
    fn arcs(&mut self, count: usize) -> Result<Vec<RecordLine>> {
        let arc = |_| {
            let line = self.next()?;
            self.take(line.count(2)?).map(|_| line)
        };
        (0..count).map(arc).collect()
    }

    fn transition(&mut self) -> Result<TransitionRecord> {
        let line = self.next()?;
        let has_loads = line.integer(2)? < 0 && line.integer(3)? == 0 && line.count(4)? > 0;
        let loads = std::iter::from_fn(|| self.lines.next_if(|next| has_loads && next.field(1).is_err())).collect();
        let inputs = self.arcs(line.count(4)?)?;
        let outputs = self.next()?.count(0).and_then(|count| self.arcs(count))?;
        let inhibitors = self.next()?.count(0).and_then(|count| self.arcs(count))?;
        Ok(TransitionRecord { line, loads, arcs: [inputs, outputs, inhibitors] })
    }
}

impl Records {
    /// Each arc of a transition: its line, its place, its kind, and whether it leads to the transition.
    pub(super) fn arcs<'a>(&self, record: &'a TransitionRecord) -> Result<Vec<(&'a RecordLine, usize, ArcKind, bool)>> {
        let kinds = [(ArcKind::Normal, true), (ArcKind::Normal, false), (ArcKind::Inhibitor, true)];
        let arc = |(line, (kind, is_input)): (&'a RecordLine, _)| {
            let place = usize::try_from(line.integer(1)?).ok().filter(|place| (1..=self.places.len()).contains(place));
            Ok((
                line,
                line.locate(place.ok_or_else(|| Error::invalid("this arc has the number of no place")))? - 1,
                kind,
                is_input,
            ))
        };
        record
            .arcs
            .iter()
            .zip(kinds)
            .flat_map(|(lines, kind)| lines.iter().map(move |line| (line, kind)))
            .map(arc)
            .collect()
    }

    pub(super) fn read(origin: &str, text: &str) -> Result<Self> {
        let source = Arc::new(Source { name: origin.to_owned(), text: plain(text) });
        let mut position = 0;
        let line = |text: &str| {
            let span = Span::new(&source, position..position + text.len());
            position += text.len() + 1;
            Some(RecordLine { text: text.trim().to_owned(), span }).filter(|line| !line.text.is_empty())
        };
        // A comment runs up to a line with one `|`.
        let lines: Vec<RecordLine> =
            source.text.split('\n').filter_map(line).skip_while(|line| line.text != "|").skip(1).collect();
        let mut lines = Lines { origin, lines: lines.into_iter().peekable() };
        let header = lines.next()?;
        if header.field(0)? != "f" {
            return header.locate(Err(Error::invalid("expected the line `f` with the sizes of the net")));
        }
        Ok(Self {
            markings: lines.take(header.count(1)?)?,
            places: lines.take(header.count(2)?)?,
            rates: lines.take(header.count(3)?)?,
            groups: lines.take(header.count(5)?)?,
            transitions: (0..header.count(4)?).map(|_| lines.transition()).collect::<Result<_>>()?,
            rest: lines.lines.map(|line| line.text + "\n").skip_while(|text| !text.starts_with('|')).collect(),
        })
    }
}
