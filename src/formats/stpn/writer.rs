//! Writing the model language, one statement a line.

use super::statement::{POLICIES, SEMANTICS};
use crate::formats::notation::indices_text;
use crate::net::{Expr, ExprNode, Model, Name, Policy, Semantics, Transition};

const WIDTH: usize = 120;

/// The names of the model must be legal.
pub(crate) fn write(model: &Model) -> String {
    let definitions = |keyword: &str, entries: &[(Name, Expr)]| -> Vec<String> {
        entries.iter().map(|(name, value)| format!("{keyword} {} = {value}", declared(name))).collect()
    };
    let semantics = SEMANTICS.iter().find(|entry| entry.1 == model.semantics && entry.1 != Semantics::default());
    let settings = semantics.map(|entry| format!("semantics {}", entry.0)).into_iter();
    let sections = [
        definitions("param", &model.parameters),
        settings.chain(model.step.iter().map(|step| format!("step {step}"))).collect(),
        places(&model.places),
        definitions("let", &model.definitions),
        model.transitions.iter().map(transition).collect(),
        definitions("measure", &model.measures),
    ];
    let paragraphs = sections.iter().filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n") + "\n");
    paragraphs.collect::<Vec<_>>().join("\n")
}

fn places(places: &[(Name, Expr)]) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for (name, tokens) in places {
        let entry = if tokens.is(0) { declared(name) } else { format!("{} = {tokens}", declared(name)) };
        match lines.last_mut().filter(|line| line.len() + entry.len() + 2 <= WIDTH) {
            Some(line) => *line += &format!(", {entry}"),
            None => lines.push(format!("place {entry}")),
        }
    }
    lines
}

/// The name with its indices.
fn declared(name: &Name) -> String {
    match name.members.as_ref().and_then(|members| members.indices.as_ref()) {
        Some(indices) => format!("{}[{}]", name.text, indices_text(indices)),
        None => name.text.clone(),
    }
}

fn arcs(arcs: &[(Name, Expr)]) -> String {
    let arc = |(place, count): &(Name, Expr)| {
        let factor = match &count.node {
            _ if count.is(1) => String::new(),
            ExprNode::Name(_) | ExprNode::Member(..) => format!("{count}*"),
            ExprNode::Number(value) if value.is_integer() && !value.is_negative() => format!("{value}*"),
            _ => format!("({count})*"),
        };
        let sums = place.members.iter().flat_map(|members| members.sums.iter().rev());
        format!(
            " {}",
            sums.fold(factor + &declared(place), |arc, indices| format!("sum({}: {arc})", indices_text(indices)))
        )
    };
    arcs.iter().map(arc).collect::<Vec<_>>().join(" +")
}

fn transition(transition: &Transition) -> String {
    let Transition { name, delay, inputs, outputs, guard, policy, priority, weight, resets, updates, servers, speed } =
        transition;
    let list =
        |keyword: &str, items: Vec<String>| (!items.is_empty()).then(|| format!("{keyword} {}", items.join(", ")));
    let clauses = [
        guard.as_ref().map(|guard| format!("if {guard}")),
        POLICIES
            .iter()
            .find(|entry| entry.1 == *policy && entry.1 != Policy::default())
            .map(|entry| format!("policy {}", entry.0)),
        priority.as_ref().filter(|priority| !priority.is(0)).map(|priority| format!("priority {priority}")),
        weight.as_ref().map(|weight| format!("weight {weight}")),
        servers.as_ref().map(|servers| format!("servers {servers}")),
        speed.as_ref().map(|speed| format!("speed {speed}")),
        list("resets", resets.iter().map(declared).collect()),
        list("update", updates.iter().map(|(place, tokens)| format!("{} = {tokens}", declared(place))).collect()),
    ];
    let head = format!("transition {}:{} ->{} ~ {delay}", declared(name), arcs(inputs), arcs(outputs));
    let parts: Vec<String> = [head].into_iter().chain(clauses.into_iter().flatten()).collect();
    parts.join(if parts.iter().map(|part| part.len() + 1).sum::<usize>() <= WIDTH { " " } else { "\n    " })
}
