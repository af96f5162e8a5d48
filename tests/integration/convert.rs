//! Writing models: round trips keep the results, and what does not fit is refused.

use regenet::{ErrorKind, Model, ModelFormat, Options, ReadOptions};

use crate::common::random::{CLASS_DELAYS, fork_join};
use crate::common::{run_in, snapshot};

const FORMATS: [ModelFormat; 3] = [ModelFormat::Stpn, ModelFormat::Xpn, ModelFormat::Pnpro];

const SHOP: &str = "param K = 3, rate = 1/3, d = K / 2
    place free = K, queue, broken
    transition arrive: free -> queue ~ exp(rate * (1 + (queue > 1))) if not (broken > 0 and queue >= 2)
    transition serve: queue -> free ~ det(d) if broken == 0
    transition batch: 2*queue -> 2*free ~ exp(abs(1 - K)^2 - -1) if broken == 1
    transition fail: -> ~ exp(0.1) if broken < 1 update broken = 1 - broken
    transition mend: broken -> ~ triangular(0, 1, 4)
    measure length = E(queue)
    measure cost = 1 - 2 * length + X(serve) / 4
    measure wait = length / (X(serve) + 2 * X(batch | queue == 2))
    measure given = P(queue == 0 | broken) + E(free | broken == 0)";

/// The measures in their order, to 20 digits.
fn results(model: &Model) -> Option<Vec<Option<String>>> {
    let net = model.build().unwrap();
    let steady = net.steady(&Options::new().digits(30).max_states(20_000)).ok()?;
    let measures = || net.measures().map(|name| steady.measure(name).ok());
    measures()
        .flatten()
        .all(|value| value.error() < 1e-25)
        .then(|| measures().map(|value| Some(value?.to_decimal(20))).collect())
}

fn read_back(model: &Model, format: ModelFormat) -> regenet::Result<Model> {
    let export = model.export(format)?;
    Ok(Model::from_bytes(export.text().as_bytes(), &ReadOptions::new())
        .unwrap_or_else(|error| panic!("{error}\n{}", export.text())))
}

#[test]
fn a_round_trip_keeps_the_results() {
    let others = [
        "place é = 1, x, E transition x: é -> x ~ truncexp(2, 0.5, inf) transition λ: x -> E ~ hypoexp([1, 2]) transition If: E -> é ~ erlang(2, 3)",
        "semantics atomic place a = 1 transition slow: a -> a ~ det(2.5) transition quick: a -> a ~ exp(1)",
        "place a = 2, b transition t: (a)*a -> (a)*b ~ uniform(0, 1) if a > 0 transition u: b -> a ~ exp(b) if a == 0 or b == 1",
    ];
    for text in [SHOP].into_iter().chain(others) {
        let model = Model::parse(text).unwrap();
        let expected = results(&model).expect(text);
        for format in FORMATS {
            // GreatSPN has no quotient and no condition, which the last two measures of the shop need.
            let kept = expected.len() - if format == ModelFormat::Pnpro && text == SHOP { 2 } else { 0 };
            let again = read_back(&model, format).unwrap_or_else(|error| panic!("{error}"));
            assert_eq!(results(&again).unwrap(), expected[..kept], "{format:?}: {text}");
        }
    }
}

#[test]
fn random_nets_come_back_the_same_or_are_refused() {
    let mut kept = [0; 3];
    for seed in 0..150 {
        let model = Model::parse(&fork_join(seed, CLASS_DELAYS, &["prd", "resample"])).unwrap();
        let Some(expected) = results(&model) else { continue };
        for (format, count) in FORMATS.into_iter().zip(&mut kept) {
            match read_back(&model, format) {
                Ok(again) => {
                    // The last measure has a condition, which GreatSPN lacks.
                    let kept = expected.len() - usize::from(format == ModelFormat::Pnpro);
                    assert_eq!(results(&again).unwrap(), expected[..kept], "seed {seed}, {format:?}");
                    *count += 1;
                }
                Err(error) => {
                    assert!(error.kind() == ErrorKind::NotApplicable && format != ModelFormat::Stpn, "{error}")
                }
            }
        }
    }
    assert!(kept.iter().all(|count| *count >= 10), "{kept:?}");
}

#[test]
fn expressions_are_written_with_the_brackets_that_they_need() {
    for text in [
        "(a + b) * c - (d - e)",
        "-(a * b) + (-c)^(d^e) / (f * g)",
        "not (a < b) and (c or d)",
        "(a < b) == c % 2",
        "(a^b)^c",
    ] {
        assert_eq!(text.parse::<regenet::Expr>().unwrap().to_string(), text);
    }
}

#[test]
fn what_does_not_fit_is_refused_by_name() {
    let cases = [
        ("transition t: -> ~ weibull(2, 1)", ModelFormat::Xpn, "weibull(2, 1)"),
        ("place a transition t: -> a ~ imm weight a if a == 0", ModelFormat::Pnpro, "weight 0"),
        ("place a transition t: -> ~ det(1) weight a", ModelFormat::Xpn, "weight 0"),
        ("place a transition t: -> ~ exp(1) if 1 / (a - 2) > 1", ModelFormat::Pnpro, "integers"),
        ("transition t: -> ~ det(1/3)", ModelFormat::Xpn, "det(1 / 3)"),
        ("transition t: -> ~ det(1) policy prs", ModelFormat::Pnpro, "policy"),
        ("place a = 1 transition t: a -> a ~ det(2) transition u: a -> a ~ exp(1)", ModelFormat::Pnpro, "timer of `t`"),
        ("transition t: -> ~ det(1) priority 1 transition u: -> ~ det(1)", ModelFormat::Pnpro, "tie"),
        (
            "place a transition t: -> ~ det(2) if a == 0 transition u: -> a ~ exp(1) update a = 0",
            ModelFormat::Xpn,
            "timer of `t`",
        ),
    ];
    for (text, format, named) in cases {
        let error = Model::parse(text).unwrap().export(format).unwrap_err();
        assert!(error.message().contains(named), "{error}");
    }
}

#[test]
fn the_command_writes_whole_files_or_none() {
    let folder = tempfile::tempdir().unwrap();
    let (write, read) = (
        |name, text| std::fs::write(folder.path().join(name), text).unwrap(),
        |name| std::fs::read_to_string(folder.path().join(name)).unwrap(),
    );
    let convert = |from, to| run_in(folder.path(), &["convert", from, to]);
    write("shop.stpn", SHOP);
    for (name, to) in [("shop-pnpro", "shop.PNPRO"), ("shop-dot", "shop.dot")] {
        assert_eq!(convert("shop.stpn", to).text(), "");
        snapshot(name, &read(to));
    }
    snapshot("shop-stpn", &convert("shop.PNPRO", "-").text());

    write("unfit.stpn", "transition t: -> ~ weibull(2, 1)");
    write("kept.xpn", "precious");
    assert_eq!(convert("unfit.stpn", "kept.xpn").status, 3);
    assert_eq!(
        [convert("shop.stpn", "./shop.stpn"), convert("shop.stpn", "shop.docx"), convert("shop.stpn", "none/a.stpn")]
            .map(|output| output.status),
        [2; 3]
    );
    assert_eq!((read("kept.xpn").as_str(), read("shop.stpn").as_str()), ("precious", SHOP));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 5);
}

#[test]
fn nothing_is_written_that_the_other_tool_would_read_otherwise() {
    let model = |rate: &str, clauses: &str, measure: &str| {
        format!(
            "param n = 2, third = 1/3, d = 2, twice = 2*d place p = n + 1, q
             transition t: p -> q ~ exp({rate}) {clauses} transition u: q -> p ~ det(d) measure m = {measure}"
        )
    };
    let (greatspn, oris) = (ModelFormat::Pnpro, ModelFormat::Xpn);
    for (text, format, expected) in [
        (model("1", "", "E(p)"), greatspn, r#"marking="3""#),
        (model("1", "", "E(p)"), greatspn, r#"consttype="REAL" name="twice" value="4.0""#),
        (model("third", "", "E(p)"), greatspn, r#"name="third" value="0.33333333333333333333"#),
        (model("1", "", "E(p)"), greatspn, r#"delay="I[d]""#),
        (model("1", "if q < d", "E(p)"), greatspn, r#"delay="I[2.0]""#),
        (model("p / (q + 2)", "", "E(p)"), greatspn, r##"delay="#p / (#q + 2)""##),
        (model("-q + 4", "", "E(p)"), greatspn, r#"delay="(-#q) + 4""#),
        (model("1", "if p / 2 > 1", "E(p)"), greatspn, r##"guard="#p &gt; 2""##),
        (
            model("1 + (p / (q + 1) > third)", "if ceil(p / 2) + floor((q - 4) / 3) >= (q - 2) % 2", "E(p)"),
            greatspn,
            "Floor[",
        ),
        (model("1", "", "1 - P(p > 0)"), greatspn, r#"expr="P{True} - P{#p &gt; 0}""#),
        (model("1", "", "-2 * E(min(p / 4, 0.5))"), greatspn, r#"expr="0 P{True} - 0.5 E{Min[#p, 2]}""#),
        (model("1", "update p = (2 * p + 2) / 2 - 1", "E(p)"), oris, "p = floor("),
        (model("1/3000000000", "if ceil(p / 2) > (q - 1) % 2", "E(p)"), oris, "3000000000.0"),
    ] {
        let model = Model::parse(&text).unwrap();
        assert!(
            model.export(format).unwrap().text().contains(expected),
            "{expected}: {}",
            model.export(format).unwrap().text()
        );
        assert_eq!(results(&read_back(&model, format).unwrap()).unwrap(), results(&model).unwrap(), "{text}");
    }
    let quotient = Model::parse(&model("1", "", "E(p) / X(t)")).unwrap().export(greatspn).unwrap();
    assert!(quotient.notes().any(|note| note.contains("`m` is left out")) && !quotient.text().contains("E{"));
}
