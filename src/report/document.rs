//! The parts that all JSON documents share.

use serde_json::{Map, Value, json};

use crate::{Effort, Marking, Method, Statistics};

/// The version of the JSON documents. Fields are only ever added.
const JSON_FORMAT: u32 = 1;

/// The fields that every JSON document begins with.
pub(crate) fn envelope(analysis: &str, method: Option<Method>) -> Value {
    json!({ "format": JSON_FORMAT, "analysis": analysis, "method": method.map(|method| method.to_string()) })
}

pub(super) fn marking_json(marking: &Marking) -> Value {
    Value::Object(marking.occupied().map(|(place, count)| (place.to_owned(), count.into())).collect::<Map<_, _>>())
}

pub(super) fn statistics_json(statistics: Statistics) -> Value {
    if statistics.runs() > 0 {
        let markings = Some(statistics.markings()).filter(|count| *count > 0);
        return json!({ "markings": markings, "runs": statistics.runs(), "events": statistics.events() });
    }
    let mut document =
        json!({ "markings": statistics.markings(), "states": statistics.states(), "embedded": statistics.embedded() });
    if let Some(effort) = statistics.effort() {
        document["embedding"] = json!(effort.embedding.to_string());
        effort_rows(effort).into_iter().for_each(|(name, count)| document[name] = json!(count));
    }
    document
}

/// The counts of an embedding under their names in JSON. It is solved directly, so there are no iterations.
pub(super) fn effort_rows(effort: Effort) -> [(&'static str, u64); 8] {
    [
        ("nonzeros", effort.nonzeros),
        ("iterations", 0),
        ("embedded_operations", effort.embedded_operations),
        ("subordinate_solutions", effort.subordinate_solutions),
        ("subordinate_operations", effort.subordinate_operations),
        ("absorbing_solutions", effort.absorbing_solutions),
        ("absorbing_operations", effort.absorbing_operations),
        ("operations", effort.operations()),
    ]
}
