//! The findings of `reproduce`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::papers::PrintedNumber;
use super::verdict::{Agreement, shown};
use crate::report::{Presentation, Style, TextTable, counted, envelope};

/// Longer values get lines of their own.
const MAX_CELL: usize = 24;

pub(super) struct Finding {
    number: PrintedNumber,
    computed: String,
    verdict: Agreement,
}

pub(super) struct PaperFindings {
    pub(super) name: &'static str,
    pub(super) citation: String,
    pub(super) findings: Vec<Finding>,
    pub(super) drawn: Vec<PathBuf>,
}

pub(in crate::cli) struct Reproduction {
    pub(super) papers: Vec<PaperFindings>,
}

impl Finding {
    pub(super) fn new(number: PrintedNumber, document: &Value, baseline: Option<&Value>) -> Self {
        let computed = document.pointer(&number.at).unwrap_or(&Value::Null);
        let base = baseline
            .filter(|_| number.printed.ends_with('%'))
            .and_then(|baseline| baseline.pointer(&number.at)?.as_f64());
        let change = base
            .zip(computed.as_f64())
            .map(|(base, count)| json!({ "count": count, "percent": 100.0 * (count / base - 1.0) }));
        let computed = change.as_ref().unwrap_or(computed);
        Self { verdict: Agreement::of(&number, computed), computed: shown(computed, &number.printed), number }
    }

    fn reason(&self) -> Option<String> {
        let correction = self.number.misprint.as_ref().or(self.number.not_reproduced.as_ref())?;
        Some(if self.verdict == Agreement::Mismatch {
            format!("the recorded value is {}", correction.value)
        } else {
            correction.reason.clone()
        })
    }
}

impl Reproduction {
    fn count(&self, verdict: Agreement) -> usize {
        self.papers.iter().flat_map(|paper| &paper.findings).filter(|finding| finding.verdict == verdict).count()
    }

    pub(in crate::cli) fn has_mismatch(&self) -> bool {
        self.count(Agreement::Mismatch) > 0
    }

    fn totals(&self) -> [usize; 4] {
        [Agreement::Match, Agreement::Misprint, Agreement::NotReproduced, Agreement::Mismatch]
            .map(|verdict| self.count(verdict))
    }
}

impl Presentation for Reproduction {
    fn text(&self, _: Style) -> String {
        let mut text = String::new();
        for paper in &self.papers {
            let mut table = TextTable::new(["place", "what", "printed", "computed", "verdict"]);
            for finding @ Finding { number, computed, verdict } in &paper.findings {
                let is_long = number.printed.len().max(computed.len()) > MAX_CELL;
                let values =
                    if is_long { ["(below)"; 2].map(String::from) } else { [number.printed.clone(), computed.clone()] };
                table.push(
                    [number.place.clone(), number.what.clone()]
                        .into_iter()
                        .chain(values)
                        .chain([verdict.name().to_owned()]),
                );
                let below = [format!("printed:  {}", number.printed), format!("computed: {computed}")]
                    .into_iter()
                    .filter(|_| is_long);
                below.chain(finding.reason()).for_each(|line| table.push([String::new(), format!("  {line}")]));
            }
            text += &format!("{}: {}\n\n{table}\n", paper.name, paper.citation);
        }
        let [matches, misprints, gaps, mismatches] = self.totals();
        let all = counted(matches + misprints + gaps + mismatches, "value");
        let [matches, misprints, mismatches] = [(matches, "match"), (misprints, "misprint"), (mismatches, "mismatch")]
            .map(|(count, noun)| counted(count, noun));
        text + &format!("{all}: {matches}, {misprints}, {gaps} not reproduced, {mismatches}\n")
    }

    fn json(&self, _: Style) -> Value {
        let entry = |finding: &Finding| {
            let Finding { number: PrintedNumber { place, what, printed, .. }, computed, verdict } = finding;
            let verdict = verdict.name().to_lowercase();
            json!({ "place": place, "what": what, "printed": printed, "computed": computed, "verdict": verdict, "reason": finding.reason() })
        };
        let paper = |paper: &PaperFindings| json!({ "name": paper.name, "citation": paper.citation, "values": paper.findings.iter().map(entry).collect::<Value>() });
        let [matches, misprints, gaps, mismatches] = self.totals();
        let mut document = envelope("reproduce", None);
        document["papers"] = self.papers.iter().map(paper).collect();
        document["totals"] =
            json!({ "match": matches, "misprint": misprints, "not_reproduced": gaps, "mismatch": mismatches });
        document
    }

    fn notes(&self) -> Vec<String> {
        self.papers.iter().flat_map(|paper| &paper.drawn).map(|path| format!("drew {}", path.display())).collect()
    }

    fn csv(&self, _: Style) -> Option<String> {
        let mut table = TextTable::new(["paper", "place", "what", "printed", "computed", "verdict", "reason"]);
        for (paper, finding) in
            self.papers.iter().flat_map(|paper| paper.findings.iter().map(move |finding| (paper, finding)))
        {
            let Finding { number, computed, verdict } = finding;
            let cells =
                [paper.name, &number.place, &number.what, &number.printed, computed, &verdict.name().to_lowercase()]
                    .map(String::from);
            table.push(cells.into_iter().chain([finding.reason().unwrap_or_default()]));
        }
        Some(table.to_csv())
    }
}
