//! The classification of a net.

use serde_json::{Map, Value, json};

use super::{Presentation, Style, TextTable, envelope};
use crate::{Check, Error, Method, Process, Refusal};

fn reason(obstacle: &Error) -> String {
    obstacle.help().map_or_else(|| obstacle.message().to_owned(), |help| format!("{} ({help})", obstacle.message()))
}

/// The lines on unbounded places.
fn growth(check: &Check) -> String {
    let line = |title: &str, names: Vec<&str>| {
        if names.is_empty() { String::new() } else { format!("{title}: {}\n", names.join(", ")) }
    };
    let stability = match (check.unbounded_places().len(), check.is_stable()) {
        (0, _) => "",
        (1, Some(true)) => "Stable: yes\n",
        (_, Some(true)) => "Stable: probably, since each of them drains while it is very full\n",
        (_, Some(false)) => "Stable: no\n",
        (_, None) => "Stable: unknown, until the net is solved\n",
    };
    line("Unbounded places", check.unbounded_places().collect())
        + stability
        + &line("Places that only count", check.counters().collect())
}

impl Presentation for Check {
    fn text(&self, _: Style) -> String {
        let markings =
            self.markings().map(|count| format!("Markings in which time passes: {count}\n")).unwrap_or_default();
        let mut table = TextTable::new(["method", "at best", "applies"]);
        for (method, verdict) in self.methods() {
            let yes = |remark: Option<&str>| remark.map_or_else(|| "yes".to_owned(), |remark| format!("yes, {remark}"));
            let no = |obstacle: &Error| match obstacle.refusal() {
                Some(Refusal::Undecided) => format!("undecided: {}", reason(obstacle)),
                _ => format!("no: {}", reason(obstacle)),
            };
            let accuracy = self.accuracy(method).map(|accuracy| accuracy.to_string()).unwrap_or_default();
            table.push([method.to_string(), accuracy, verdict.map_or_else(no, yes)]);
        }
        let synchrony = self.synchrony().map(|class| format!("Discrete delays: {class}\n")).unwrap_or_default();
        let parts = match self.parts() {
            1 => String::new(),
            count => {
                format!("Independent parts: {count}, which `auto` can solve apart. The table is for the whole net.\n")
            }
        };
        let warnings: String = self.warnings().map(|warning| format!("\nWarning of {warning}\n")).collect();
        format!("Process: {}\n{markings}{}{parts}{synchrony}\n{table}{warnings}", self.process(), growth(self))
    }

    fn json(&self, _: Style) -> Value {
        let mut document = envelope("check", None);
        document["process"] = json!(match self.process() {
            Process::Markov => "markov",
            Process::SemiMarkov => "semi-markov",
            Process::BoundedMemory => "bounded-memory",
            Process::Regenerative => "regenerative",
            Process::General => "general",
        });
        let entry = |(method, verdict): (Method, Result<Option<&str>, &Error>)| {
            (
                method.to_string(),
                json!({ "applies": verdict.is_ok(), "reason": verdict.err().map(reason), "remark": verdict.ok(), "accuracy": self.accuracy(method).map(|accuracy| accuracy.to_string()), "refusal": verdict.err().and_then(Error::refusal).map(|refusal| refusal.to_string()) }),
            )
        };
        document["methods"] = self.methods().map(entry).collect::<Map<_, _>>().into();
        document["synchrony"] = json!(self.synchrony().map(|class| class.to_string()));
        document["unbounded"] = self.unbounded_places().collect();
        document["counters"] = self.counters().collect();
        document["stable"] = json!(self.is_stable());
        document["warnings"] = self.warnings().collect();
        document["stats"] = json!({ "markings": self.markings(), "parts": self.parts() });
        document
    }
}
