//! Files as people save them, and input that is too large, too deep or malicious.

use std::process::{Command, Stdio};

use regenet::{ErrorKind, Method, Model, ModelFormat, Net, Options, ReadOptions};

use crate::common::{assert_covers, refusal, run_on};

const CLEAN: &str = "# Η ουρά του διακομιστή\nparam λ = 2e-1\nplace ουρά = 1\ntransition άφιξη: ουρά -> ουρά ~ exp(3*λ - 0.1) if ουρά <= 1\n";

fn written(bytes: &[u8], options: &ReadOptions) -> String {
    let model = Model::from_bytes(bytes, options).unwrap_or_else(|error| panic!("{error}"));
    model.export(ModelFormat::Stpn).unwrap().text().to_owned()
}

fn failure(text: &str) -> regenet::Error {
    Model::from_bytes(text.as_bytes(), &ReadOptions::new()).and_then(|model| model.build()).map(drop).unwrap_err()
}

#[test]
fn every_way_of_saving_gives_the_same_model() {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        marked.clone().into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(CLEAN, u16::to_le_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        encoding_rs::WINDOWS_1253.encode(CLEAN).0.into_owned(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.replace('\n', "\r\n").replace(' ', "\t").into_bytes(),
        CLEAN.replace('\n', "\u{2028}").replace(' ', "\u{a0}").into_bytes(),
        CLEAN.replace("->", "→").replace('-', "−").replace('*', "×").replace("<=", "≤").replace('~', "∼").into_bytes(),
        CLEAN.replacen('ά', "α\u{301}", 2).into_bytes(),
    ];
    let clean = written(CLEAN.as_bytes(), &ReadOptions::new());
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(written(bytes, &ReadOptions::new()), clean, "variant {index}");
    }
    assert_eq!(written(b"place \xeb", &ReadOptions::new().encoding("windows-1253")), "place λ\n");
    let declared = b"<?xml version='1.0' encoding='ISO-8859-7'?><pnml><net><place id='\xeb'/></net></pnml>";
    assert!(written(declared, &ReadOptions::new()).contains("place λ"));
    let guessed = Model::from_bytes(b"place caf\xe9", &ReadOptions::new()).unwrap().build().unwrap();
    assert!(Net::parse("").unwrap().notes().any(|note| note.contains("empty")));
    assert!(guessed.notes().any(|note| note.contains("ReadOptions::encoding")));
}

#[test]
fn a_decimal_comma_and_a_wrong_case_are_named() {
    for text in [
        "param a = 0,5",
        "place a = 1,5",
        "transition t: -> ~ exp(0,5)",
        "transition t: -> ~ uniform(1,5, 2,5)",
        "param a = (1,5)",
        "param a = abs(1,5)",
    ] {
        assert!(failure(text).help().unwrap().contains("comma"), "{text}");
    }
    assert!(Net::parse("transition t: -> ~ hypoexp([1,5, 2,5])").unwrap().notes().any(|note| note.contains("`1,5`")));
    assert_eq!(Net::parse("transition t: -> ~ uniform(1,5)").unwrap().notes().len(), 0);
    assert!(run_on("place a", "steady --epsilon 0,001").stderr.contains("comma"));
    for text in [
        "Place a",
        "transition t: -> ~ EXP(1)",
        "place a transition t: A -> ~ imm",
        "param a = 1 AND 2",
        "transition t: -> ~ pdf(1 ON [0, 1])",
        "measure m = p(1)",
    ] {
        assert!(failure(text).help().unwrap().contains("letter case"), "{text}");
    }
}

#[test]
fn each_limit_names_its_flag_which_lifts_it() {
    let deep = format!("param a = {}1{}", "(".repeat(5000), ")".repeat(5000));
    let cases = [
        ("place a # padding", "--max-file-size 10", "--max-file-size 1k"),
        (&deep, "--max-nesting 100", "--max-nesting 6000"),
        ("param a = 1e20000", "--max-exponent 10000", "--max-exponent 20000"),
        ("param a = 123456", "--max-digits 5", "--max-digits 6"),
        ("param a = 7^300000", "--max-digits 80000", "--max-digits 300000"),
    ];
    for (text, tight, wide) in cases {
        let output = run_on(text, &format!("check {tight}"));
        assert!(output.status == 3 && output.stderr.contains(tight.split(' ').next().unwrap()), "{}", output.stderr);
        run_on(text, &format!("check {wide}")).text();
    }
}

#[test]
fn time_and_memory_are_limited() {
    let endless = "place a, b transition t: -> a ~ exp(1) transition u: a -> b ~ exp(1)";
    for flag in ["--timeout 0.2", "--max-memory 1M"] {
        let output = run_on(endless, &format!("simulate --firings 1000000000000 {flag}"));
        assert!(
            output.status == 3 && output.stdout.is_empty() && output.stderr.contains(&flag[..9]),
            "{}",
            output.stderr
        );
    }
}

#[test]
fn endless_growth_is_recognised_before_any_limit() {
    let cases = [
        "place backlog transition come: -> backlog ~ exp(2) transition go: backlog -> ~ det(1)",
        "place backlog, idle = 1, busy transition come: -> backlog ~ exp(2) transition start: backlog + idle -> busy ~ imm
         transition go: busy -> idle ~ exp(backlog + 1) if backlog > 3",
        "place backlog transition come: -> backlog ~ det(1) transition go: backlog -> ~ det(2)",
        "place backlog, on = 1, off transition come: -> backlog ~ det(1) transition go: backlog -> ~ exp(1) if on
         transition fail: on -> off ~ uniform(1, 2) transition mend: off -> on ~ det(1)",
        "place a = 1, backlog transition spin: a -> a + backlog ~ imm",
    ];
    for text in cases {
        let error = Net::parse(text).unwrap().class_graph(&Options::new()).unwrap_err();
        assert!(error.message().contains("`backlog` can grow for ever"), "{text}: {error}");
    }
    let output = run_on(cases[0], "classes --graph --max-states 100000");
    assert!(output.status == 3 && output.stderr.contains("`backlog` can grow for ever"), "{}", output.stderr);
    // These grow for long, but not for ever.
    for bound in ["if n < 9000", "if n * 2 != 18000", "update n = n % 9001"] {
        let net = Net::parse(&format!("place n transition come: -> n ~ exp(1) {bound}")).unwrap();
        assert!(net.steady(&Options::new().arithmetic(regenet::Arithmetic::Numeric)).is_ok(), "{bound}");
    }
}

#[test]
fn growth_that_a_timer_ends_is_not_endless() {
    // Only the time left on `close` shows that the arrivals do not repeat for ever.
    let text = "place n, open = 1 transition come: -> n ~ det(1) if open transition close: open -> ~ det(17000.5)
                measure total = E(n)";
    let steady = Net::parse(text).unwrap().steady(&Options::new().method(Method::Classes)).unwrap();
    assert_covers(steady.measure("total").unwrap(), 17000.0, "one arrival in each unit of time");
}

#[test]
fn a_ring_of_many_places_is_solved() {
    let count = 2000;
    let link = |index: usize| {
        format!("place p{} transition t{index}: p{index} -> p{} ~ exp(1)\n", index + 1, (index + 1) % count)
    };
    let text = format!("place p0 = 1 measure first = P(p0 == 1) {}", (0..count).map(link).collect::<String>());
    let steady = Net::parse(&text).unwrap().steady(&Options::new()).unwrap();
    assert_covers(steady.measure("first").unwrap(), 1.0 / count as f64, "the places are alike");
}

#[test]
fn a_tick_with_too_many_outcomes_is_refused() {
    let coin = |index| format!("place c{index} = 1 transition t{index}: c{index} -> ~ geom(1/2)\n");
    let error = refusal(&(0..40).map(coin).collect::<String>(), &Options::new().method(Method::Pdpn));
    assert!(error.kind() == ErrorKind::Limit && error.message().contains("outcomes"), "{error}");
}

#[test]
fn xml_is_neither_fetched_nor_multiplied() {
    for entity in ["<!ENTITY a 'aaaa'><!ENTITY b '&a;&a;&a;'>", "<!ENTITY b SYSTEM 'neighbour.txt'>"] {
        assert!(failure(&format!("<!DOCTYPE pnml [{entity}]><pnml>&b;</pnml>")).message().contains("entity"));
    }
    let pages = |depth: usize| {
        format!(
            "<!DOCTYPE pnml SYSTEM 'absent.dtd'><pnml><net>{}<place id='a'/>{}</net></pnml>",
            "<page>".repeat(depth),
            "</page>".repeat(depth)
        )
    };
    assert!(written(pages(100_000).as_bytes(), &ReadOptions::new()).contains("place a"));
    let attributes: String = (0..1000).map(|index| format!(" a{index}=''")).collect();
    assert_eq!(failure(&format!("<pnml{attributes}/>")).kind(), ErrorKind::Limit);
}

#[test]
fn definitions_cannot_multiply_or_nest_without_bound() {
    let chain = |count: usize, body: &str| {
        let definition = |index: usize| {
            format!("<definition name='d{}' expression='{}'/>", index + 1, body.replace('@', &format!("d{index}")))
        };
        format!(
            "<net netclass='eDSPN'><place id='p'/><definition name='d0' expression='#p'/>{}</net>",
            (0..count).map(definition).collect::<String>()
        )
    };
    assert!(failure(&chain(60, "@ + @")).message().contains("parts"));
    assert!(failure(&chain(5000, "1 + @")).message().contains("nested"));
    let squares: String = (0..40).map(|index| format!(" measure m{} = m{index} * m{index}", index + 1)).collect();
    assert!(failure(&format!("measure m0 = 1 + exp(1) {squares}")).message().contains("multiplied out"));
    assert!(failure(&chain(1, "d1")).message().contains("unknown name `d1`"));
    assert!(failure("PK\u{3}\u{4}\0\0").message().contains("not a text file"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let arguments = ["transient", "papers/bobbio-telek/case-1.stpn", "--until", "5", "--step", "0.002", "--numeric"];
    let mut child = Command::new(env!("CARGO_BIN_EXE_regenet"))
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"));
}

#[test]
fn names_stay_text_in_every_output() {
    let name = "=cmd|'/c calc'!A0 &lt;script&gt; &quot;];\\input{x} __import__('os')";
    let text = format!(
        "<net netclass='eDSPN'><place id='p' initialMarking='1'><label text=\"{name}\"/></place><definition name='exec' expression='2'/>
         <exponentialTransition id='t' delay='exec'><label text=\"@{name}\"/></exponentialTransition><arc fromNode='p' toNode='t'/></net>"
    );
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("plot.svg");
    let commands = [
        "steady --format csv",
        "steady --format latex",
        "steady --format sympy",
        "classes --format dot",
        &format!("transient --at 1 --plot {}", plot.display()),
    ];
    let outputs = commands.map(|command| run_on(&text, command).text());
    for output in outputs.iter().chain([&std::fs::read_to_string(plot).unwrap()]) {
        assert!(
            output.contains("calc") && ["=cmd", "<script", "\\input", "('os"].iter().all(|code| !output.contains(code)),
            "{output}"
        );
    }
    let formula = run_on(&text, "kernels --symbolic exec --format sympy").text();
    assert!(formula.contains("Symbol('exec')"), "{formula}");
}

#[test]
fn comments_of_other_languages_and_typographic_signs_are_named() {
    for (text, words) in [
        ("place a // it's the queue", "starts with `#`"),
        ("/* a\nqueue */ place a", "starts with `#`"),
        ("% it's a queue\nplace a", "starts with `#`"),
        ("param a = 1 % the rate\nplace b", "starts with `#`"),
        ("param a = 1 % rate", "starts with `#`"),
        ("place a\ntransition t: a -> ~ exp(#a)\ntransition u: -> a ~ exp(1)", "`#a` is a comment"),
        ("place a\ntransition t: -> ~ exp(1) if #a > 0\nmeasure m = E(a)", "`#a` is a comment"),
        ("place “a”", "quotation mark"),
        ("param a = 2, b = a²", "`^2`"),
        ("param a = 10²", "`^2`"),
        ("param a = ½", "`1/2`"),
        ("param a ＝ 1", "full-width"),
    ] {
        let error = failure(text);
        assert!(error.help().is_some_and(|help| help.contains(words) && !help.contains("code page")), "{error}");
    }
    assert_eq!(run_on(" \n", "steady").status, 2);
}

#[test]
fn the_micro_sign_is_the_greek_mu() {
    let model = "param \u{b5} = 1 transition t: -> ~ exp(\u{3bc}) measure m = X(t)";
    let found = run_on(model, "steady -p \u{3bc}=3 --sensitivity \u{3bc} --format json").json();
    assert_eq!(found["measures"]["m"]["exact"], "3");
    // A model that tells them apart still opens.
    assert!(Net::parse("param \u{b5} = 1, \u{3bc} = 2").unwrap().notes().any(|note| note.contains("two names")));
}

#[test]
fn likely_slips_that_are_legal_get_a_note() {
    let model = "param d = 1 place a transition t: -> ~ det(d)";
    for (arguments, is_noted) in [
        ("transient --at 0,5", true),
        ("sweep --vary d=0,5,1,5", true),
        ("transient --at 1,2,5", false),
        ("transient --at 0,10", false),
        ("sweep --vary d=0.5,1.5", false),
    ] {
        assert_eq!(run_on(model, arguments).stderr.contains("decimal one"), is_noted, "{arguments}");
    }
    for (text, count) in [
        ("place a measure m = P(a == 0 | a == 1)", 1),
        ("place a measure m = P(a < 2 | a > 3)", 1),
        ("place a measure m = P(a <= 2 | a > 1)", 0),
        ("place a, b measure m = P(a == 0 | b == 1)", 0),
        ("place on[1..3, 1..3] measure m = E(max(on[1,3], 2))", 0),
        ("transition t: -> ~ hypoexp([1,5])", 1),
    ] {
        assert_eq!(Net::parse(text).unwrap().notes().len(), count, "{text}");
    }
}
