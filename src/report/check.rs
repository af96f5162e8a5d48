//! The classification of a net.

use serde_json::{Map, Value, json};

use super::{Report, Style, Table, envelope};
use crate::{Check, Error, Process};

fn reason(obstacle: &Error) -> String {
    obstacle.help().map_or_else(|| obstacle.message().to_owned(), |help| format!("{} ({help})", obstacle.message()))
}

impl Report for Check {
    fn text(&self, _: Style) -> String {
        let markings =
            self.markings().map(|count| format!("Markings in which time passes: {count}\n")).unwrap_or_default();
        let mut table = Table::new(["method", "applies"]);
        for (method, obstacle) in self.methods() {
            table.push([
                method.to_string(),
                obstacle.map_or_else(|| "yes".to_owned(), |obstacle| format!("no: {}", reason(obstacle))),
            ]);
        }
        format!("Process: {}\n{markings}\n{table}", self.process())
    }

    fn json(&self, _: Style) -> Value {
        let mut document = envelope("check", None);
        document["process"] = json!(match self.process() {
            Process::Markov => "markov",
            Process::SemiMarkov => "semi-markov",
            Process::BoundedMemory => "bounded-memory",
            Process::General => "general",
        });
        let entry = |(method, obstacle): (crate::Method, Option<&Error>)| {
            (method.to_string(), json!({ "applies": obstacle.is_none(), "reason": obstacle.map(reason) }))
        };
        document["methods"] = self.methods().map(entry).collect::<Map<_, _>>().into();
        document["stats"] = json!({ "markings": self.markings() });
        document
    }
}
