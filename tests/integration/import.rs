//! The files of other tools. Each expected value is derived from the meaning that the file has in its own tool.

use regenet::{Dialect, Error, Model, ReadOptions};

use crate::common::{assert_model, run_in};

pub(crate) fn model(text: &str) -> Model {
    Model::from_bytes(text.as_bytes(), &ReadOptions::new()).unwrap_or_else(|error| panic!("{error}"))
}

fn failure(text: &str) -> Error {
    Model::from_bytes(text.as_bytes(), &ReadOptions::new()).and_then(|model| model.build()).map(drop).expect_err(text)
}

#[track_caller]
pub(crate) fn assert_refused(text: &str, named: &str) {
    let error = failure(text).to_string();
    assert!(error.contains(named), "{error}");
}

#[track_caller]
pub(crate) fn assert_noted(text: &str, words: &str) {
    let net = model(text).build().unwrap_or_else(|error| panic!("{error}"));
    assert!(net.notes().any(|note| note.contains(words)), "{:?}", net.notes().collect::<Vec<_>>());
}

fn written(text: &str) -> String {
    model(text).export(regenet::ModelFormat::Stpn).unwrap().text().to_owned()
}

/// `a>t t>b`, and `a!t` for an inhibitor arc. `=` adds a multiplicity.
fn arcs(text: &str, write: impl Fn(&str, &str, bool, &str) -> String) -> String {
    let arc = |text: &str| {
        let (from, rest) = text.split_once(['>', '!']).unwrap();
        let (to, count) = rest.split_once('=').unwrap_or((rest, "1"));
        write(from, to, text.contains('!'), count)
    };
    text.split_whitespace().map(arc).collect()
}

/// `a=2 b`.
fn places(text: &str, write: impl Fn(&str, &str) -> String) -> String {
    text.split_whitespace()
        .map(|place| place.split_once('=').unwrap_or((place, "0")))
        .map(|(name, tokens)| write(name, tokens))
        .collect()
}

fn oris(marking: &str, transitions: &[(&str, &str, &str)], links: &str, extra: &str) -> String {
    let places = places(marking, |name, tokens| {
        format!(
            r#"<place uuid="{name}"><properties><property name="{name}"/><property marking="{tokens}"/></properties></place>"#
        )
    });
    let transition = |(name, law, clauses): &(&str, &str, &str)| {
        let (kind, attributes) = law.split_once(' ').unwrap_or((law, ""));
        format!(
            r#"<transition uuid="{name}"><properties><property name="{name}"/><property {clauses}/>
            <property property-data-type="{kind}" {attributes}/></properties></transition>"#
        )
    };
    let links = arcs(links, |from, to, inhibits, _| {
        format!(r#"<{} from="{from}" to="{to}"/>"#, if inhibits { "inhibitor-arc" } else { "arc" })
    });
    let transitions: String = transitions.iter().map(transition).collect();
    format!("<tpn-editor><tpn-entities>{places}{transitions}{links}{extra}</tpn-entities></tpn-editor>")
}

#[test]
fn oris_has_rates_joints_and_simultaneous_updates() {
    // The means are 1/2, 2/4, 4/3 for the density x/2 on [0, 2], and 1/2.
    let text = oris(
        "a=1 b c d e",
        &[
            ("ab", "3.type.exponential lambda='If(a &gt; 0 &amp;&amp; !b, 4/2, 9)'", ""),
            ("bc", "4.type.erlang k='2' lambda='4'", ""),
            ("cd", "5.type.expolynomial efts='0;1' lfts='1;2' expressions='1 * x^1;x' normalizationFactor='0.5'", ""),
            (
                "swap",
                "2.type.deterministic value='0.5' priority='0' weight='1'",
                "enabling-function='d==1' marking-update='d=a,a=d'",
            ),
            ("never", "0.type.immediate priority='0' weight='1'", ""),
        ],
        "a>ab ab>j1 j1>j2 j2>b b>bc bc>c c>cd cd>d a>never a>j3 j3!never never>e",
        "<joint uuid='j1'/><joint uuid='j2'/><joint uuid='j3'/><note>a remark</note>",
    );
    assert_model(model(&text), &[("E(a)", "3/17"), ("E(b)", "3/17"), ("E(c)", "8/17"), ("E(e)", "0")]);
}

#[test]
fn oris_checks_timers_after_the_inputs_but_not_before_the_updates() {
    let with = |links: &str, clauses: &str| {
        let slow = ("slow", "2.type.deterministic value='2.5'", "enabling-function='flag==0 &amp;&amp; a==1'");
        model(&oris("a=1 flag", &[slow, ("tick", "2.type.deterministic value='1'", clauses)], links, ""))
    };
    assert_model(with("tick>flag", "marking-update='flag=0;'"), &[("X(slow)", "2/5")]);
    assert_model(with("a>tick tick>a", ""), &[("X(slow)", "0")]);
    assert_model(with("", "reset-transitions='tick, slow'"), &[("X(slow)", "0")]);
}

#[test]
fn oris_refuses_what_it_cannot_keep() {
    assert_refused(&oris("a", &[], "", "<resource uuid='r'/>"), "resource");
    assert_refused(&oris("a", &[("t", "9.type.normal", "")], "", ""), "9.type.normal");
    assert_refused(&oris("a", &[("t", "3.type.exponential lambda='sin(a)'", "")], "", ""), "`sin`");
    assert_refused(&oris("a", &[("t", "3.type.exponential lambda='0,5'", "")], "", ""), "comma");
    assert_refused(&oris("a", &[("t", "0.type.immediate", "")], "a>j j>j", "<joint uuid='j'/>"), "joint");
}

fn page(marking: &str, nodes: &str, links: &str) -> String {
    let names: Vec<&str> = marking.split_whitespace().filter_map(|place| place.split('=').next()).collect();
    let edges = arcs(links, |from, to, inhibits, count| {
        let kind = if inhibits {
            "INHIBITOR"
        } else if names.contains(&from) {
            "INPUT"
        } else {
            "OUTPUT"
        };
        format!("<arc tail='{from}' head='{to}' kind='{kind}' mult='{count}'/>")
    });
    let places = places(marking, |name, tokens| format!("<place name='{name}' marking='{tokens}'/>"));
    format!("<gspn name='g'><nodes>{places}{nodes}</nodes><edges>{edges}</edges></gspn>")
}

pub(crate) fn project(marking: &str, nodes: &str, links: &str, measures: &[&str]) -> String {
    let formulas: String =
        measures.iter().map(|text| format!("<formula language='PERFORMANCE_INDEX' expr='{text}'/>")).collect();
    format!(
        "<project>{}<measures gspn-name='g'><formulas>{formulas}</formulas></measures></project>",
        page(marking, nodes, links)
    )
}

/// Two tokens leave `a` by the given transition, and come back one at a time at rate 1.
fn machine_repair(attributes: &str, measures: &[&str]) -> String {
    let nodes = format!(
        "<constant name='r' consttype='REAL' value='half*2'/><constant name='half' consttype='REAL' value='1/2'/>
         <constant name='N' consttype='INTEGER' value='5/2'/><template name='t' type='REAL'/>
         <transition name='go' type='EXP' {attributes}/><transition name='back' type='EXP' nservers='1'/>"
    );
    project("a=N b", &nodes, "a>go go>b b>back back>a", measures)
}

#[test]
fn greatspn_has_infinite_servers_unless_the_rate_is_a_formula() {
    // With two servers the weights of a = 2, 1, 0 are 1, 2, 2, and with one they are equal.
    for (attributes, full) in
        [("", "1/5"), ("delay='r'", "1/5"), ("nservers='N'", "1/5"), ("nservers='1'", "1/3"), ("delay='r/1'", "1/3")]
    {
        assert_model(model(&machine_repair(attributes, &[])), &[("P(a == 2)", full)]);
    }
    for rate in
        ["#a", "when #a == 2 : 2; when #a = 1 : 1; ever 7;", "If[#b &lt; 1, 2.0, Min[1, 3]]", "Max[1, Mod[#a, 3]]"]
    {
        assert_model(model(&machine_repair(&format!("delay='{rate}'"), &[])), &[("P(a == 2)", "1/5")]);
    }
    assert_refused(&project("a", "<transition name='source' type='EXP'/>", "source>a", &[]), "infinitely many servers");
}

#[test]
fn greatspn_truncates_integers_and_has_no_conditional_mean() {
    let measures = [
        "E{#a / #b&gt;0}",
        "E{#a+1 / (#b==2)}",
        "E{#a/2}",
        "P{#a/2 == 0}",
        "P{#a/2.0 == 0}",
        "P{(0-#a)/2 == 0}",
        "X{back}/2",
        "P{Mod[0-#a, 2] == -1}",
    ];
    let values = ["2/5", "2/5", "1/5", "4/5", "2/5", "4/5", "2/5", "2/5"];
    let names: Vec<String> = (0..measures.len()).map(|index| format!("MEASURE{index}")).collect();
    assert_model(
        model(&machine_repair("", &measures)),
        &names.iter().map(String::as_str).zip(values).collect::<Vec<_>>(),
    );
}

/// A delay in turn with a fixed one of 1, so that the rate of rounds is `1/(1 + mean)`.
fn rounds_of(delay: &str) -> String {
    let nodes = format!(
        "<transition name='work' type='GEN' delay='{delay}'/><transition name='rest' type='GEN' delay='I[1]'/>"
    );
    project("a=1 b", &nodes, "a>work work>b b>rest rest>a", &["X{work}"])
}

#[test]
fn greatspns_general_delays_keep_their_means() {
    let cases = [
        ("I[3]", "1/4"),
        ("3", "1/4"),
        ("Uniform[1, 3]", "1/3"),
        ("Triangular[0, 4]", "1/3"),
        ("Erlang[4, 2]", "2/3"),
        ("TruncatedExp[1, 2]", "1/(2 - exp(-2))"),
        ("Fract[3, 8] * Pow[x, 2] * R[0, 2]", "2/5"),
        ("0.5*Uniform[0, 2] + 0.5*Triangular[1, 3]", "2/5"),
        ("Exp[1 - x] * (1 - R[0, 1])", "1/3"),
        ("0.25*I[0] + 0.75*I[4]", "1/4"),
        ("0.5*I[1] + 0.25*R[0, 2]", "1/2"),
    ];
    for (delay, rate) in cases {
        assert_model(model(&rounds_of(delay)), &[("MEASURE0", rate)]);
    }
    assert!(
        model(&rounds_of("Pareto[1, 3]")).export(regenet::ModelFormat::Stpn).unwrap().text().contains("pareto(3, 1)")
    );
    assert_refused(&rounds_of("0.5*I[1] + 0.2*I[2]"), "mass 7/10");
    assert_refused(&rounds_of("R[0, 2]"), "mass 2");
    assert_refused(&rounds_of("FN:delay"), "FN:delay");
    assert_refused(&rounds_of("Weibull[1, 2]"), "Weibull");
}

#[test]
fn a_drawn_delay_is_drawn_anew_after_its_transition_was_disabled() {
    // Half of the tries take 1, and half are cut off at 2. Were the draw kept, the long one would stay for ever.
    let nodes = "<transition name='try' type='GEN' delay='0.5*I[1] + 0.5*I[3]'/><transition name='cut' type='GEN' delay='I[2]'/>
        <transition name='again' type='IMM'/>";
    let text = project("a=1 b", nodes, "a>try try>b a>cut cut>b b>again again>a", &["X{try}"]);
    assert_model(model(&text), &[("MEASURE0", "1/3")]);
}

#[test]
fn greatspn_fires_atomically_and_puts_immediates_first() {
    let nodes = "<transition name='slow' type='GEN' delay='I[2.5]'/><transition name='tick' type='GEN' delay='I[1]'/>";
    assert_model(model(&project("a=1", nodes, "a>slow slow>a a>tick tick>a", &[])), &[("X(slow)", "2/5")]);
    let nodes = "<transition name='go' type='EXP'/><transition name='low' type='IMM' weight='99'/>
        <transition name='one' type='IMM' priority='2'/><transition name='three' type='IMM' priority='2' weight='3' guard='True'/>";
    let text = project("a=1 b", nodes, "a>go go>b b>low low>a b>one one>a b>three three>a b!go=2", &[]);
    assert_model(model(&text), &[("X(low)", "0"), ("X(three)", "3/4")]);
}

#[test]
fn a_project_needs_its_page_its_open_parameters_and_discrete_nodes() {
    let first = page("a=K", "<template name='K' type='INTEGER' last-binding=''/>", "");
    let text = format!("<project>{first}{}</project>", page("a=3", "", "").replace("'g'", "'other'"));
    assert_refused(&text, "ReadOptions::net");
    let chosen = |name: &str| Model::from_bytes(text.as_bytes(), &ReadOptions::new().net(name));
    assert_model(chosen("other").unwrap(), &[("E(a)", "3")]);
    assert!(chosen("Other").unwrap_err().help().unwrap().contains("letter case"));
    let mut open = chosen("g").unwrap();
    assert!(open.build().unwrap_err().help().unwrap().contains("Model::set_parameter"));
    open.set_parameter("K", 7).unwrap();
    assert_model(open, &[("E(a)", "7")]);

    assert_refused(&project("", "<place name='tank' type='CONTINUOUS'/>", "", &[]), "continuous place `tank`");
    assert_refused(&machine_repair("", &[]).replace("'INPUT'", "'FLUSH'"), "FLUSH");
}

/// The net of `machine_repair`, with a choice by weights 1 and 3 on the way back.
fn dot_net(go: &str, loads: &str) -> String {
    format!(
        "|0|\na comment\n|\nf 1 3 1 4 1 0 0\nN 2 0.0 0.0 0\na|tag -1 0 0 1 1 0\nb 0 0 0 1 1 0\nc-d 0 0 0 1 1 0\nr 1.0e+00 0 0 0\nG1 0 0 1
go {go} 0 1 0 0 0 1 1 1 1 0\n{loads}-1 1 2 0\n0.5 0.5\n0.7 0.7\n1\n1 2 0 0\n1\n20000 2 0 0
back 1.0 1 0 1 0 0 0 1 1 1 1 0 0.0 0.0 [#b <> 0 and #a = #a]\n1 2 0 0\n1\n9 3 0 0 0.0 0.0 N/2\n0
one 1.0 1 1 1 0 0 0 1 1 1 1 0\n1 3 0 0\n1\n1 1 0 0\n0
three 3.0 1 1 1 0 0 0 1 1 1 1 0\n1 3 0 0\n1\n1 1 0 0\n0\n"
    )
}

#[test]
fn a_net_file_refers_to_parameters_groups_and_its_def() {
    let definitions =
        "|1\nwhen (#a=2) : 2;\never 1;\n|256\n%\n|full 0.1 0.1 : p{#a=2};\n|mix 0 0 : 2 e{#b} + X{three};\n|\n";
    for (go, loads, full) in
        [("-1 0", "", "1/5"), ("1.0 1", "", "1/3"), ("-5.1e+02 1", "", "1/5"), ("1.0 -2", "2.0\n", "1/5")]
    {
        assert_model(model(&(dot_net(go, loads) + definitions)), &[("full", full)]);
    }
    assert_model(model(&(dot_net("-1 0", "") + definitions)), &[("mix", "3"), ("E(c_d)", "0")]);
    let fixed = "|0|\n|\nf 0 0 0 1 0 0 0\ntick 4.0 1 127 0 0 0 0 1 1 1 1 0\n0\n0\n";
    assert_model(model(fixed), &[("X(tick)", "1/4")]);
    assert_model(model(&(fixed.replace("4.0", "-510") + "|1\nUniform[1, 5]\n|256\n%\n|\n")), &[("X(tick)", "1/3")]);
    assert_refused(&dot_net("-510 1", ""), "|1");
    assert_refused(&dot_net("1 1", "")[..120], "ends before");

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.net"), dot_net("-510 1", "")).unwrap();
    std::fs::write(folder.path().join("m.def"), definitions).unwrap();
    for file in ["m.net", "m.def"] {
        assert_eq!(
            run_in(folder.path(), &["steady", file, "--format", "json"]).json()["measures"]["full"]["exact"],
            "1/5"
        );
    }
}

fn timenet(marking: &str, nodes: &str, links: &str) -> String {
    let places = places(marking, |name, tokens| {
        format!("<place id='{name}' initialMarking='{tokens}'><label text='{name}'/></place>")
    });
    let links = arcs(links, |from, to, inhibits, count| {
        format!(
            "<{0} fromNode='{from}' toNode='{to}'><inscription text='{count}'/></{0}>",
            if inhibits { "inhibit" } else { "arc" }
        )
    });
    format!("<net netclass='eDSPN' xmlns='http://timenet.tu-ilmenau.de/schema/eDSPN'>{places}{nodes}{links}</net>")
}

#[test]
fn timenet_has_means_definitions_and_both_syntaxes() {
    let with = |go: &str| {
        let nodes = format!(
            "<exponentialTransition id='go' {go}/><exponentialTransition id='back' delay='2 * d'/>
             <definition name='d' expression='0.25'/><definition name='N' expression='2'/><definition name='busy' expression='#b /= 0'/>
             <measure name='twice' expression='2 * old'/><measure name='old' expression='P{{#a = N AND NOT busy}};'/>
             <measure name='new' expression='(#a == 2) * 5'/><measure name='given' expression='E{{#a IF #b &gt; 0}};'/>"
        );
        model(&timenet("a=N b", &nodes, "a>go go>b b>back back>a"))
    };
    assert_model(
        with("delay='0.5' serverType='InfiniteServer'"),
        &[("old", "1/5"), ("twice", "2/5"), ("new", "1"), ("given", "1/2")],
    );
    assert_model(with("delay='0.5'"), &[("old", "1/3")]);
    assert_model(with("delay='IF #a = 2: 0.25; ELSE 0.5;'"), &[("old", "1/5")]);
    assert_model(with("delay='busy ? 0.5 : 0.25'"), &[("old", "1/5")]);
}

#[test]
fn timenets_general_delays_and_policies() {
    for (delay, rate) in [
        ("", "2"),
        ("UNI(1, 3)", "1/2"),
        ("DETERMINISTIC(4);", "1/4"),
        ("EXP(4)", "1/4"),
        ("0.5*DET(1) + 0.5*UNIFORM(2,4);", "1/2"),
        ("2 e^(-2x)", "2"),
        ("0.5x R[0,2];", "3/4"),
    ] {
        assert_model(
            model(&timenet("", &format!("<generalTransition id='t' delay='{delay}'/>"), "")),
            &[("X(t)", rate)],
        );
    }
    // Work of 3 is interrupted for a mean of 1 after each mean of 1.
    let with = |policy: &str| {
        let nodes = format!(
            "<deterministicTransition id='work' delay='3' preemptionPolicy='{policy}'/><exponentialTransition id='fail'/><exponentialTransition id='mend'/>"
        );
        timenet("down", &nodes, "down!work down!fail fail>down down>mend")
    };
    assert_model(model(&with("PRS")), &[("X(work)", "1/6")]);
    assert_model(model(&with("PRD")), &[("X(work)", "1/(2*exp(3) - 2)")]);
    assert_model(model(&with("PRI")), &[("X(work)", "1/(2*exp(3) - 2)")]);
    assert_refused(&with("PRX"), "PRX");
    assert_refused(&with("PRD").replace("'eDSPN'", "'SCPN'"), "coloured");
}

pub(crate) fn pipe(marking: &str, transitions: &[(&str, bool, &str, &str)], links: &str, extra: &str) -> String {
    let places = places(marking, |name, tokens| {
        let (tokens, capacity) = tokens.split_once('/').unwrap_or((tokens, "0"));
        format!(
            "<place id='{name}'><initialMarking><value>Default,{tokens}</value></initialMarking><capacity><value>{capacity}</value></capacity></place>"
        )
    });
    let transition = |(name, is_timed, rate, more): &(&str, bool, &str, &str)| {
        format!(
            "<transition id='{name}'><timed><value>{is_timed}</value></timed><rate><value>{rate}</value></rate>{more}</transition>"
        )
    };
    let links = arcs(links, |from, to, inhibits, count| {
        let kind = if inhibits { "inhibitor" } else { "normal" };
        format!(
            "<arc source='{from}' target='{to}'><inscription><value>Default,{count}</value></inscription><type value='{kind}'/></arc>"
        )
    });
    format!("<pnml><net>{extra}{places}{}{links}</net></pnml>", transitions.iter().map(transition).collect::<String>())
}

#[test]
fn pipe_has_capacities_servers_and_its_own_inhibitors() {
    let queue = |marking: &str, rate: &str, more: &str, links: &str| {
        let extra = "<token id='Default'/><definition id='mu' name='mu' expression='1'/>";
        pipe(
            marking,
            &[("come", true, "1", ""), ("leave", true, rate, more)],
            &format!("come>q q>leave {links}"),
            extra,
        )
    };
    assert_model(model(&queue("q=0/2", "mu", "", "")), &[("P(q == 0)", "1/3")]);
    assert_model(
        model(&queue("q=0/2", "mu", "<infiniteServer><value>true</value></infiniteServer>", "")),
        &[("P(q == 0)", "2/5")],
    );
    assert_model(
        model(&queue("q=0/2", "#(q) * ceil(cap(q) / 3)", "", "").replace("'q'", "'the q'").replace("(q)", "(the q)")),
        &[("P(the_q == 0)", "2/5")],
    );

    let inhibited = queue("q", "1", "", "q!come=2");
    assert_model(model(&inhibited), &[("P(q == 0)", "1/2")]);
    assert!(model(&inhibited).build().unwrap().notes().any(|note| note.contains("Dialect::Pipe4")));
    assert_model(
        Model::from_bytes(inhibited.as_bytes(), &ReadOptions::new().dialect(Dialect::Pipe4)).unwrap(),
        &[("P(q == 0)", "1/3")],
    );
    assert_model(model(&inhibited.replace("inhibitor", "inhibition")), &[("P(q == 0)", "1/3")]);
    assert_refused(&inhibited.replace("inhibitor", "transport"), "transport");
    assert_refused("<pnml><net><transition id='plain'/></net></pnml>", "`plain` has no delay");
}

#[test]
fn storms_missing_weights_are_refused_only_in_a_conflict() {
    let with = |links: &str| {
        pipe("a=1 b c", &[("go", true, "2", ""), ("left", false, "0", ""), ("right", false, "3", "")], links, "")
    };
    assert_model(model(&with("a>go go>b b>left left>c c>right right>a")), &[("X(left)", "2")]);
    assert_refused(&with("a>go go>b b>left left>a b>right right>a"), "nondeterministic");
}

fn mined(transitions: &[(&str, &str, &str, i32)], links: &str, policy: &str) -> String {
    let tool = "toolspecific tool='StochasticPetriNet' version='0.2'";
    let transition = |(name, family, parameters, priority): &(&str, &str, &str, i32)| {
        format!(
            "<transition id='{name}'><{tool}><property key='distributionType'>{family}</property><property key='priority'>{priority}</property>
             <property key='distributionParameters'>{parameters}</property></toolspecific></transition>"
        )
    };
    let links = arcs(links, |from, to, _, _| format!("<arc source='{from}' target='{to}'/>"));
    format!(
        "<pnml><net id='n'><{tool}><property key='executionPolicy'>{policy}</property></toolspecific>
         <page><place id='p'><initialMarking><text>1</text></initialMarking></place><place id='b'/>
         <page><referencePlace id='a' ref='p'/>{}{links}</page></page></net></pnml>",
        transitions.iter().map(transition).collect::<String>()
    )
}

#[test]
fn prom_and_pm4py_are_told_apart_only_where_it_matters() {
    let alone = |family, parameters| mined(&[("t", family, parameters, 0)], "", "race (enabling memory)");
    let read = |text: &str, dialect| Model::from_bytes(text.as_bytes(), &ReadOptions::new().dialect(dialect)).unwrap();
    for (family, parameters, prom, pm4py) in [("EXPONENTIAL", "4", "1/4", "4"), ("UNIFORM", "1;3", "1/2", "2/5")] {
        assert_refused(&alone(family, parameters), "Dialect::Prom");
        assert_model(read(&alone(family, parameters), Dialect::Prom), &[("X(t)", prom)]);
        assert_model(read(&alone(family, parameters), Dialect::Pm4py), &[("X(t)", pm4py)]);
    }
    for (family, parameters, rate) in
        [("DETERMINISTIC", "2", "1/2"), ("UNIFORM", "0;4", "1/2"), ("GAMMA", "2;3", "1/6"), ("GAMMA", "2;0;3", "1/6")]
    {
        assert_model(model(&alone(family, parameters)), &[("X(t)", rate)]);
    }
    assert!(
        model(&alone("LOGNORMAL", "0.5;0;1"))
            .export(regenet::ModelFormat::Stpn)
            .unwrap()
            .text()
            .contains("lognormal(0, 0.5)")
    );
    assert_refused(&alone("HISTOGRAM", "1;1"), "HISTOGRAM");
    assert!(written(&alone("NORMAL", "5;1")).contains("normal(5, 1)"));
    assert_noted(&alone("NORMAL", "5;1"), "positive");
    assert_refused(&alone("GAMMA", "2;1;3"), "shifted");

    let pair = |priority, policy| {
        mined(
            &[("quick", "DETERMINISTIC", "2", 0), ("slow", "DETERMINISTIC", "3", priority)],
            "a>quick quick>a a>slow slow>a",
            policy,
        )
    };
    assert_model(read(&pair(1, "race (enabling memory)"), Dialect::Prom), &[("X(quick)", "0")]);
    // Each is drawn half of the time, whatever its priority, so a round takes 5/2.
    assert_model(read(&pair(1, "race (enabling memory)"), Dialect::Pm4py), &[("X(quick)", "1/5"), ("X(slow)", "1/5")]);
    assert_refused(&pair(0, "race (enabling memory)").replace("executionPolicy", "timeUnit"), "Dialect::Pm4py");
    assert_model(model(&pair(0, "race (resampling)")), &[("X(slow)", "0")]);
    assert_refused(&pair(0, "global preselection"), "preselection");
}

#[test]
fn awkward_names_are_made_legal_and_distinct_and_are_reported() {
    let net =
        model(&timenet("a-b=1 a_b=2 1st=3 not=4 =5 λ=6", "", "").replace("id=''", "id='=cmd()'")).build().unwrap();
    assert_eq!(net.initial_marking().to_string(), "{a_b_2, a_b=2, n1st=3, not_=4, cmd=5, λ=6}");
    assert_eq!(
        net.notes().collect::<Vec<_>>(),
        ["renamed: `a-b` is `a_b_2`, `1st` is `n1st`, `not` is `not_`, `=cmd()` is `cmd`"]
    );
}

#[test]
fn oris_negates_whole_comparisons_groups_powers_leftwards_and_disables_at_weight_zero() {
    let swap = |rate: &str, guard: &str| {
        let there = (&*format!("3.type.exponential lambda='{rate}'"), &*format!("enabling-function='{guard}'"));
        model(&oris(
            "a=3 b",
            &[("t", there.0, there.1), ("u", "3.type.exponential lambda='64'", "")],
            "a>t t>b b>u u>a",
            "",
        ))
    };
    // Both rates are 64, and `b` goes up to 2.
    assert_model(swap("2^3^2", "!b&gt;1"), &[("E(b)", "1")]);
    let stuck =
        oris("a=1 b", &[("t", "2.type.deterministic value='1' weight='b'", "")], "a>t t>b", "<note-connector/>");
    assert_model(model(&stuck), &[("E(a)", "1")]);
    let two =
        [("t", "3.type.exponential lambda='1'", "reset-transitions='t u'"), ("u", "3.type.exponential lambda='1'", "")];
    assert_noted(&oris("", &two, "", ""), "separate");
}

#[test]
fn a_rounded_density_of_oris_is_lifted_and_a_negative_one_is_refused() {
    // This is 2 (x - 1) (4 - x) / 9, whose mean is 5/2.
    let with = |constant: &str| {
        let law =
            format!("5.type.expolynomial efts='1' lfts='4' expressions='{constant} + 1.11111 * x^1 + -0.222222 * x^2'");
        oris("", &[("t", &law, "")], "", "")
    };
    let steady = model(&with("-0.888889")).build().unwrap().steady(&regenet::Options::new()).unwrap();
    assert!((steady.measure("X(t)").unwrap().value() - 0.4).abs() < 1e-5);
    assert_noted(&with("-0.888889"), "below 0");
    assert_refused(&with("-0.9"), "negative");
}

#[test]
fn greatspn_keeps_servers_only_beside_a_lone_literal_or_real_constant() {
    // With one server of rate 2, the weights of a = 2, 1, 0 are 1, 2, 4.
    for (rate, full) in [("N", "1/7"), ("(2.0)", "1/7"), ("2.0", "1/13"), ("2", "1/13")] {
        assert_model(model(&machine_repair(&format!("delay='{rate}'"), &[])), &[("P(a == 2)", full)]);
    }
    let source = project(
        "a",
        "<transition name='source' type='EXP'/><transition name='sink' type='EXP'/>",
        "source>a a!source a>sink",
        &[],
    );
    assert_refused(&source, "ReadOptions::single_server_sources");
    assert_model(
        Model::from_bytes(source.as_bytes(), &ReadOptions::new().single_server_sources()).unwrap(),
        &[("E(a)", "1/2")],
    );
}

#[test]
fn greatspns_operators_and_functions() {
    // The probabilities of a = 2, 1, 0 are 1/5, 2/5, 2/5.
    let measures = [
        "P{#a &gt; 0 -&gt; #b == 0}",
        "P{#a == 1 &lt;-&gt; #b &gt; 0}",
        "E{Binomial[#b + 1, 2] + Factorial[#a]}",
        "E{Fract[#a, 2]}",
    ];
    let expected = [("MEASURE0", "3/5"), ("MEASURE1", "3/5"), ("MEASURE2", "14/5"), ("MEASURE3", "1/5")];
    assert_model(model(&machine_repair("", &measures)), &expected);
    assert_refused(&machine_repair("delay='2 * Call[&quot;f&quot;]'", &[]), "external function");
    assert_noted(&rounds_of("3"), "fixed delay");
    assert!(!failure(&rounds_of("R[1,3]")).to_string().contains("comma"));
    let open = "<template name='p' type='REAL'/><template name='q' type='REAL'/><transition name='t' type='EXP' nservers='1' delay='p+q'/>";
    assert_refused(&project("", open, "", &[]), "`p`, `q`");
}

#[test]
fn in_greatspn_the_weight_zero_lets_a_timed_transition_fire() {
    let nodes = "<constant name='w' consttype='REAL' value='0'/><transition name='at_once' type='IMM' weight='w'/>
        <transition name='slowly' type='EXP'/><transition name='back' type='EXP'/>";
    let mut net = model(&project("a=1 b", nodes, "a>at_once at_once>b a>slowly slowly>b b>back back>a", &[]));
    assert_model(net.clone(), &[("E(a)", "1/2")]);
    net.set_parameter("w", 2).unwrap();
    assert_model(net.clone(), &[("E(a)", "0")]);
    assert!(net.build_symbolic(&["w"]).is_ok());
}

#[test]
fn timenet_averages_before_it_calculates() {
    let with = |measure: &str, arc: &str| {
        let nodes = format!(
            "<exponentialTransition id='go' delay='EXP(1.0)'/><exponentialTransition id='back' delay='1'/><measure name='m' expression='{measure}'/>"
        );
        model(&timenet("a=2 b", &nodes, &format!("a>go={arc} go>b={arc} b>back back>a")))
    };
    // Each of a = 2, 1, 0 has the probability 1/3.
    for (measure, value) in [
        ("#a * #b", "1"),
        ("#a / #go", "3/2"),
        ("(#a + #b == 2) + (#a &gt; 0) * (#b &gt; 0)", "13/9"),
        ("(#a &gt; 0) IF (#b &gt; 0) * 4", "2"),
    ] {
        assert_model(with(measure, "1"), &[("m", value)]);
    }
    assert_model(with("#a", "1.9"), &[("m", "1")]);
}

#[test]
fn timenets_sums_end_with_their_interval_and_its_doubts_are_noted() {
    let general = |delay: &str| timenet("", &format!("<generalTransition id='t' delay='{delay}'/>"), "");
    assert_model(model(&general("0.5 + 1.0*x * R[0.0,1.0]")), &[("X(t)", "12/7")]);
    assert_model(model(&general("0.25 + 0.25*R[0,1] + 1 - 0.5*R[1,2]")), &[("X(t)", "1")]);
    assert!(written(&general("WEIBULL(3, 2)")).contains("weibull(3, 2)"));
    assert_noted(&general("WEIBULL(3, 2)"), "shape");
    assert_noted(&general(" "), "empty");
    assert_noted(&timenet("a", "<exponentialTransition id='t' delay='IF #a = 2: 1; ELSE 2;'/>", ""), "ELSE");
    let looping = "<deterministicTransition id='slow' delay='2'/><exponentialTransition id='quick' delay='1'/>";
    assert_noted(&timenet("a=1", looping, "a>slow a>quick quick>a"), "runs on");
    assert_eq!(model(&timenet("a=1", looping, "a>slow a>quick")).build().unwrap().notes().len(), 0);
}

#[test]
fn pipe_links_rates_truncates_weights_and_blocks_on_an_empty_place() {
    let with = |weight: &str, more: &str| {
        let extra = "<token id='Default'/><definition id='r1' name='r' expression='5'/>";
        let links = format!("a>go={weight} go>b={weight} b>back back>a");
        model(&pipe("a=1 b", &[("go", true, "1", more), ("back", true, "1", "")], &links, extra))
    };
    assert_model(with("#(a)", ""), &[("X(go)", "1/2")]);
    assert_model(with("1.5", ""), &[("X(go)", "1/2")]);
    let mut linked = with("1", "<toolspecific rateDefinition='r1'/>");
    linked.set_parameter("r", 3).unwrap();
    assert_model(linked, &[("E(a)", "1/4")]);
}
