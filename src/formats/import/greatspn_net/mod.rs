//! GreatSPN's `.net` and `.def`, which have one record a line.

mod colours;
mod records;

use rustc_hash::FxHashMap;

use super::definitions::{self, Definition};
use super::foreign_expr::ForeignExpr;
use super::model::ImportedModel;
use super::timing::Servers;
use super::{Tool, require_one_net, unsupported};
use crate::formats::ReadOptions;
use crate::formats::text::plain;
use crate::net::{Expr, Model};
use crate::number::Rational;
use crate::{Error, Result};
use records::{RecordLine, Records, TransitionRecord};

/// The value of a parameter that has none, and the rate that refers to the `.def`.
const UNBOUND: i64 = -7134;
const MARKING_DEPENDENT: i64 = -510;
/// A count of this plus k is marking parameter k.
const FIRST_PARAMETER: u64 = 20_000;
const GENERAL: i64 = 127;

/// The content of a `.def`.
#[derive(Default)]
struct DefFile<'a> {
    /// By the number of the transition.
    delays: FxHashMap<usize, &'a str>,
    measures: Vec<(&'a str, &'a str)>,
}

/// Without a text of their own, the definitions may follow the net.
pub(in crate::formats) fn read(
    origin: &str,
    text: &str,
    definitions: Option<&str>,
    options: &ReadOptions,
) -> Result<Model> {
    require_one_net(options)?;
    read_at(origin, text, definitions, options, None)
}

/// A coloured net is unfolded only for given `values` of its parameters.
fn read_at(origin: &str, net: &str, def: Option<&str>, options: &ReadOptions, values: Option<&Model>) -> Result<Model> {
    let records = Records::read(origin, net)?;
    let written = def.map(plain).or_else(|| Some(records.rest.clone()).filter(|rest| rest.starts_with('|')));
    let text = format!("\n{}", written.as_deref().unwrap_or_default());
    let definitions = DefFile::read(&text)?;
    let parameter = |(line, is_whole): (_, bool)| {
        let text = Some(RecordLine::field(line, 1)?).filter(|text| !is_number(text, UNBOUND));
        Ok(Definition { name: line.name(), text, is_whole, span: line.span.clone() })
    };
    let lines = records.markings.iter().map(|line| (line, true)).chain(records.rates.iter().map(|line| (line, false)));
    let constants = lines.map(parameter).collect::<Result<Vec<_>>>()?;
    let is_coloured = records.places.iter().any(|line| line.trailer(6).is_some());
    let places = records.places.iter().enumerate().map(|(index, line)| line.label(format!("p{index}"))).collect();
    let transitions =
        records.transitions.iter().enumerate().map(|(index, record)| record.line.label(format!("t{index}"))).collect();
    let nodes = if is_coloured { Default::default() } else { [places, transitions] };
    let mut imported = ImportedModel::new(origin, Tool::GreatSpn, options, nodes, &definitions::names(&constants))?;
    if written.is_none() {
        imported.note(format!("no .def lies beside {origin}, so any measures in it are missing"));
    }
    let parameters = imported.define(&constants)?;
    let (markings, rates) = parameters.split_at(records.markings.len());
    let reader = NetReader { records: &records, definitions: &definitions, markings, rates };
    match values {
        Some(values) => {
            imported.note(
                "the reading of colours in a .net is unverified; the same net as a .PNPRO is read with certainty"
                    .to_owned(),
            );
            let net = colours::coloured_net(&records, &text, |code| reader.count(code))?;
            imported.unfold(net, values, |own, index, position| reader.set_timing(own, index, position))?;
        }
        None if is_coloured => {
            let (origin, net, def, options) =
                (origin.to_owned(), net.to_owned(), def.map(String::from), options.clone());
            let names = definitions::names(&constants).into_iter();
            return Ok(
                imported.folded(names, move |values| read_at(&origin, &net, def.as_deref(), &options, Some(values)))
            );
        }
        None => {
            for (index, line) in records.places.iter().enumerate() {
                imported.model.places[index].1 = line.locate(reader.marking(line))?;
            }
            for (index, record) in records.transitions.iter().enumerate() {
                record.line.locate(reader.connect(&mut imported, index, record))?;
                record.line.locate(reader.set_timing(&mut imported, index, index))?;
            }
        }
    }
    imported.put_immediates_first();
    definitions.measures.iter().try_for_each(|(name, text)| imported.add_measure(name, text))?;
    Ok(imported.finish())
}

fn is_number(text: &str, value: i64) -> bool {
    text.parse::<f64>() == Ok(value as f64)
}

impl<'a> DefFile<'a> {
    /// Each entry starts a line with `|`. Those after `|256` are measures, up to an empty one, and then come colours.
    fn read(text: &'a str) -> Result<Self> {
        let starts: Vec<usize> =
            text.match_indices("\n|").map(|found| found.0).filter(|at| !text[at + 2..].starts_with('|')).collect();
        let ends = starts.iter().skip(1).copied().chain([text.len()]);
        let (mut definitions, mut is_past_delays) = (Self::default(), false);
        for entry in starts.iter().zip(ends).map(|(start, end)| &text[start + 2..end]) {
            let (head, body) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
            let malformed = || Error::invalid(format!("the entry `|{}` of the .def is malformed", head.escape_debug()));
            match head {
                "" => break,
                _ if is_past_delays => {
                    definitions.measures.push((head, body.split_once(':').ok_or_else(malformed)?.1.trim()))
                }
                // In a large net, 256 is also the number of a transition.
                "256" if body.trim().is_empty() || body.lines().any(|line| line.trim() == "%") => is_past_delays = true,
                _ => _ = definitions.delays.insert(head.parse().map_err(|_| malformed())?, body.trim()),
            }
        }
        Ok(definitions)
    }

    fn delay(&self, transition: usize) -> Result<&'a str> {
        let missing =
            || Error::invalid(format!("this transition refers to an entry `|{}` that the .def lacks", transition + 1));
        self.delays.get(&(transition + 1)).copied().ok_or_else(missing)
    }
}

struct NetReader<'a> {
    records: &'a Records,
    definitions: &'a DefFile<'a>,
    markings: &'a [ForeignExpr],
    rates: &'a [ForeignExpr],
}

fn numbered<'v>(parameters: &'v [ForeignExpr], number: u64, kind: &str) -> Result<&'v ForeignExpr> {
    let found = number.checked_sub(1).and_then(|index| parameters.get(index as usize));
    found.ok_or_else(|| Error::invalid(format!("there is no {kind} parameter number {number}")))
}

impl NetReader<'_> {
    fn marking(&self, line: &RecordLine) -> Result<Expr> {
        Ok(match line.integer(1)? {
            count @ 0.. => Rational::from(count).into(),
            number => numbered(self.markings, number.unsigned_abs(), "marking")?.real.clone(),
        })
    }

    fn count(&self, code: u64) -> Result<Expr> {
        match code.checked_sub(FIRST_PARAMETER) {
            Some(index) => Ok(numbered(self.markings, index + 1, "marking")?.real.clone()),
            None => Ok(Rational::from(code as usize).into()),
        }
    }

    fn connect(&self, imported: &mut ImportedModel<'_>, index: usize, record: &TransitionRecord) -> Result<()> {
        for (line, place, kind, is_input) in self.records.arcs(record)? {
            let count = match line.trailer(3) {
                Some(text) => {
                    let bare = text.strip_prefix('<').and_then(|text| text.strip_suffix('>')).unwrap_or(&text);
                    imported.property(index, "arc", bare)?.into_whole()
                }
                None => line.locate(self.count(line.integer(0)?.unsigned_abs()))?,
            };
            imported.add_arc((place, index, is_input), kind, count)?;
        }
        imported.set_guard(index, record.line.bracketed())
    }

    /// A rate, a weight or a fixed delay.
    fn number(
        &self,
        imported: &mut ImportedModel<'_>,
        [index, position]: [usize; 2],
        text: &str,
    ) -> Result<ForeignExpr> {
        match text.parse::<f64>().ok().filter(|value| *value < 0.0) {
            Some(_) if is_number(text, MARKING_DEPENDENT) => {
                imported.property(index, "rate", self.definitions.delay(position)?)
            }
            Some(code) => numbered(self.rates, -code as u64, "rate").cloned(),
            None => imported.property(index, "rate", text),
        }
    }

    /// Gives the transition `index` of the model the timing of the one at `position` in the file.
    fn set_timing(&self, imported: &mut ImportedModel<'_>, index: usize, position: usize) -> Result<()> {
        let line = &self.records.transitions[position].line;
        let (text, servers, kind) = (line.field(1)?, line.integer(2)?, line.integer(3)?);
        if kind == GENERAL && is_number(text, MARKING_DEPENDENT) {
            return imported.set_density(index, self.definitions.delay(position)?);
        }
        let number = self.number(imported, [index, position], text)?;
        match (kind, servers) {
            (0, 0) => imported.set_greatspn_rate(index, number, Servers::Infinite),
            (0, 1..) => imported.set_greatspn_rate(index, number, Servers::Count(self.count(servers.unsigned_abs())?)),
            (0, _) => self.set_load_dependent(imported, [index, position], number, servers.unsigned_abs()),
            (GENERAL, _) => {
                imported.model.transitions[index].delay = crate::Delay::det(number.real);
                Ok(())
            }
            _ => {
                let group = usize::try_from(kind).ok().and_then(|kind| self.records.groups.get(kind - 1));
                let group = group
                    .ok_or_else(|| unsupported(format!("the transition kind {kind}, which is no priority group,")))?;
                imported.set_tie(index, Some(group.field(3)?), None)?;
                imported.model.transitions[index].weight = Some(number.real).filter(|weight| !weight.is(1));
                imported.disable_at_weight_zero(index);
                Ok(())
            }
        }
    }

    /// One rate for each enabling degree, of which the last also serves all higher ones.
    fn set_load_dependent(
        &self,
        imported: &mut ImportedModel<'_>,
        [index, position]: [usize; 2],
        first: ForeignExpr,
        count: u64,
    ) -> Result<()> {
        let loads = &self.records.transitions[position].loads;
        let mut rates = if loads.len() as u64 == count { Vec::new() } else { vec![first.real] };
        for line in loads {
            rates.push(self.number(imported, [index, position], line.field(0)?)?.real);
        }
        let degree = imported.model.transitions[index].busy_servers(None).filter(|_| rates.len() as u64 == count);
        let degree = degree.ok_or_else(|| {
            Error::invalid(format!("`{}` needs an input arc and {count} load-dependent rates", imported.name(index)))
        })?;
        imported.spend(rates.len() * degree.to_string().len())?;
        let level = |(rate, level): (Expr, usize)| {
            let compare = if level as u64 == count { Expr::at_least } else { Expr::equals };
            rate * compare(degree.clone(), Rational::from(level))
        };
        let rate = rates.into_iter().zip(1..).map(level).reduce(|a, b| a + b).unwrap_or(0.into());
        imported.set_rate(index, rate, Servers::Count(1.into()))
    }
}
