//! Coloured nets. The expected values come from counting bindings, and from small chains solved by hand.

use regenet::{Model, ModelFormat, Net};

use crate::common::assert_model;
use crate::import::{assert_noted, assert_refused, model, pipe, project};

/// Each line declares a node by its attributes, or an arc as `KIND tail head multiplicity`. `<` may stand as it is.
fn coloured(lines: &[&str], measures: &[&str]) -> String {
    let (mut nodes, mut edges) = (String::new(), String::new());
    for line in lines.iter().map(|line| line.replace('&', "&amp;").replace('<', "&lt;")) {
        match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
            [kind @ ("INPUT" | "OUTPUT" | "INHIBITOR"), tail, head, mult] => {
                edges += &format!("<arc kind='{kind}' tail='{tail}' head='{head}' mult='{mult}'/>");
            }
            _ => nodes += &format!("<{line}/>"),
        }
    }
    project("", &nodes, "", measures).replace("<edges>", &format!("<edges>{edges}"))
}

fn built(text: &str) -> Net {
    model(text).build().unwrap_or_else(|error| panic!("{error}"))
}

const CLASSES: [&str; 6] = [
    "color-class name='C' definition='circular c{1..2} is Low + {top} is High'",
    "color-class name='Row' definition='enum {1..3}'",
    "color-class name='Pair' definition='C * C'",
    "color-var name='x' domain='C'",
    "color-var name='y' domain='C'",
    "color-var name='k' domain='Row'",
];

fn with_classes(lines: &[&str]) -> String {
    coloured(&[&CLASSES[..], lines].concat(), &[])
}

#[test]
fn multisets_are_sums_of_products_of_sets() {
    let start = |domain: &str, marking: &str| {
        let constants =
            ["constant name='S' domain='C' value='<Low>'", "constant name='K' consttype='INTEGER' value='2'"];
        with_classes(&[constants[0], constants[1], &format!("place name='p' domain='{domain}' marking='{marking}'")])
    };
    for (domain, marking, expected) in [
        ("C", "2<All> - <c2>", "{p_c1=2, p_c2, p_top=2}"),
        ("C", "<c1 + Low> + <c1>", "{p_c1=2, p_c2}"),
        ("C", "(K+1)(S + <top++>) + [K > 2]<top>", "{p_c1=6, p_c2=3}"),
        ("C", "<Subclass[c2] - c1--->", "{p_c1, p_c2}"),
        ("Pair", "<All - top, High>", "{p_c1_top, p_c2_top}"),
        ("Pair", "<Low, C>[@C != @C[1] && @[1] in Low]", "{p_c1_c2, p_c2_c1}"),
        ("Row", "K<2> + <3>", "{p_2=2, p_3}"),
    ] {
        assert_eq!(
            built(&start(domain, &marking.replace("--->", "-->"))).initial_marking().to_string(),
            expected,
            "{marking}"
        );
    }
    for (domain, marking, named) in [
        ("C", "<c1> - <c2>", "negative"),
        ("Pair", "<c1>", "2 classes"),
        ("C", "<x>", "on no arc"),
        ("C", "<All>[@ == c1]", "`@` needs"),
        ("D", "<All>", "unknown colour class"),
    ] {
        assert_refused(&start(domain, marking), named);
    }
}

#[test]
fn each_binding_that_passes_the_guard_is_a_transition() {
    let names = |guard: &str| {
        let transition = format!("transition name='t' type='EXP' nservers='1' guard='{guard}'");
        let text = with_classes(&["place name='p' domain='Pair'", &transition, "INPUT p t <y,x>"]);
        built(&text)
            .transitions()
            .map(|name| name.replace("t_x_", "").replace("_y_", ">"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(names("x++ == y"), "c1>c2 c2>top top>c1");
    assert_eq!(names("x !in Low && (y in Low -> CN[y] == 2)"), "top>c2 top>top");
    assert_eq!(names("x == c1 && y != x && Card[#p] >= 0"), "c1>c2 c1>top");
    let row = with_classes(&[
        "place name='p' domain='Row'",
        "transition name='t' type='EXP'",
        "INPUT p t <k>",
        "OUTPUT t p <k++>",
    ]);
    assert_eq!(built(&row).transitions().collect::<Vec<_>>(), ["t_k_1", "t_k_2"]);
    assert_noted(&row, "no ring");
}

#[test]
fn every_binding_has_the_full_rate_and_a_name_stands_for_its_members() {
    // The token gets each of 3 colours at the rate 1, and loses colour number n at the rate n. So the weights are 1, 1, 1/2, 1/3.
    let lines = [
        "place name='idle' marking='1'",
        "place name='busy' domain='C'",
        "transition name='start' type='EXP'",
        "transition name='end' type='EXP' delay='CN[x]'",
        "INPUT idle start 1",
        "OUTPUT start busy <x>",
        "INPUT busy end <x>",
        "OUTPUT end idle 1",
    ];
    let net = model(&coloured(&[&CLASSES[..], &lines].concat(), &["X{end}", "E{Card[#busy]}"]));
    let expected = [
        ("MEASURE0", "18/17"),
        ("MEASURE1", "11/17"),
        ("E(busy)", "11/17"),
        ("E(busy_top)", "2/17"),
        ("X(start)", "18/17"),
    ];
    assert_model(net.clone(), &expected);
    assert_model(Model::parse(net.export(ModelFormat::Stpn).unwrap().text()).unwrap(), &expected);
}

#[test]
fn servers_count_where_the_simplified_rate_is_a_number_or_a_real_constant() {
    // Two tokens of one colour leave at the rate 1 each, or together, and come back one at a time.
    for (rate, full) in [("If[x in High, h, 3.0]", "1/5"), ("CN[x] - 2", "1/5"), ("h * (CN[x] - 2)", "1/3")] {
        let go = format!("transition name='go' type='EXP' delay='{rate}' guard='x == top'");
        let text = with_classes(&[
            "constant name='h' consttype='REAL' value='1.0'",
            "place name='a' domain='C' marking='2<top>'",
            "place name='b'",
            &go,
            "transition name='back' type='EXP' nservers='1'",
            "INPUT a go <x>",
            "OUTPUT go b 1",
            "INPUT b back 1",
            "OUTPUT back a <top>",
        ]);
        assert_model(model(&text), &[("P(a == 2)", full)]);
    }
}

#[test]
fn an_inhibitor_heeds_only_its_own_colours_and_a_place_is_a_multiset() {
    // Each low colour arrives once at the rate 1, and all are flushed at the rate 1, so each is there half of the time.
    let text = with_classes(&[
        "place name='p' domain='C'",
        "transition name='come' type='EXP' nservers='1' guard='x in Low'",
        "transition name='flush' type='EXP' nservers='1'",
        "OUTPUT come p <x>",
        "INHIBITOR p come <x>",
        "INPUT p flush #p",
    ]);
    assert_model(model(&text), &[("E(p_c1)", "1/2"), ("E(p)", "1")]);
}

#[test]
fn a_class_follows_its_parameter() {
    let lines = [
        "template name='N' type='INTEGER'",
        "color-class name='C' definition='c{1..N}'",
        "place name='p' domain='C' marking='<All>'",
    ];
    let text = coloured(&lines, &[]);
    assert_refused(&text, "`N`");
    let mut net = model(&text);
    net.set_parameter("N", 3).unwrap();
    net.set_initial("p_c2", 4).unwrap();
    assert_eq!(net.build().unwrap().initial_marking().to_string(), "{p_c1, p_c2=4, p_c3}");
    assert!(net.build_symbolic(&["N"]).unwrap_err().message().contains("changes the state space"));
    net.set_parameter("N", 1).unwrap();
    assert!(net.build().unwrap_err().message().contains("p_c2"));
    net.set_parameter("N", 1_000_000_000).unwrap();
    assert!(net.build().unwrap_err().message().contains("100000"));
}

#[test]
fn a_net_file_has_its_colours_in_the_def() {
    // One token goes round a ring of three, at the rate 1 from the first subclass and 2 from the second.
    let step = |name: &str, rate: &str, guard: &str| {
        format!(
            "{name} {rate} 1 0 1 0 0 0 1 1 1 1 0 0.0 0.0 [{guard}]\n1 1 0 0 0.0 0.0 <x>\n1\n1 1 0 0 0.0 0.0 <!x>\n0\n"
        )
    };
    let text = format!(
        "|0|\n|\nf 0 1 0 2 0 0 0\nat -10004 0 0 1 1 0 0.0 0.0 C\n{}{}|256\n%\n|\n(C c 0 0 (@c\no A,B\n))\n(A c 0 0 (@c\na{{1-2}}\n))\n\
         (B c 0 0 (@c\n{{b}}\n))\n(M0 m 0 0 (@m\n<S B>\n))\n",
        step("slow", "1.0", "d(x)=A"),
        step("quick", "2.0", "d(x)<>A")
    );
    assert_model(model(&text), &[("E(at_b)", "1/5"), ("X(slow)", "4/5")]);
    assert_noted(&text, "unverified");
}

#[test]
fn pipes_token_classes_share_the_capacity_of_their_place() {
    // Red and blue tokens arrive at the rates 1 and 2 at a place with room for one, and leave at the rate 1.
    let transitions =
        [("red", true, "1", ""), ("blue", true, "2", ""), ("off", true, "#(q)", ""), ("out", true, "#(q, Blue)", "")];
    let text =
        pipe("q=0/1", &transitions, "red>q=0,Red,1 blue>q=0,Blue,1 q>off=0,Red,1 q>out=0,Blue,1", "<token id='Red'/>");
    assert_model(model(&text), &[("E(q_Red)", "1/4"), ("E(q_Blue)", "1/2"), ("E(q)", "3/4")]);
}
