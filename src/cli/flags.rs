//! The command line's words for the library's items. Messages of the library name only those items.

/// Each item that a message of the library may name, in backticks, and what stands for it here.
const FLAGS: &[(&str, &str)] = &[
    ("Arithmetic::Exact", "--exact"),
    ("Arithmetic::Numeric", "--numeric"),
    ("Dialect::Pipe4", "--dialect pipe4"),
    ("Dialect::Pm4py", "--dialect pm4py"),
    ("Dialect::Prom", "--dialect prom"),
    ("Embedding::Auto", "--embedding auto"),
    ("Method::Auto", "--method auto"),
    ("Method::Classes", "--method classes"),
    ("Method::Laplace", "--method laplace"),
    ("Method::Pdpn", "--method pdpn"),
    ("Method::Phases", "--method phases"),
    ("Method::Renewal", "--method renewal"),
    ("Method::Simulation", "`simulate`"),
    ("Method::Supplementary", "--method supplementary"),
    ("Model::set_initial", "--initial"),
    ("Model::set_parameter", "-p NAME=VALUE"),
    ("Net::check", "`check`"),
    ("Net::class_trees", "`classes`"),
    ("Net::equilibrium_marginal", "`equilibrium --marginal`"),
    ("Net::steady", "`steady`"),
    ("Net::transient", "`transient`"),
    ("Net::with_erlang_delays", "--erlang N"),
    ("Options::digits", "--digits"),
    ("Options::epsilon", "--epsilon"),
    ("Options::firings", "--firings"),
    ("Options::max_classes", "--max-classes"),
    ("Options::max_memory", "--max-memory"),
    ("Options::max_states", "--max-states"),
    ("Options::max_terms", "--max-terms"),
    ("Options::method", "--method"),
    ("Options::precision", "--precision"),
    ("Options::timeout", "--timeout"),
    ("ReadOptions::encoding", "--encoding"),
    ("ReadOptions::max_digits", "--max-digits"),
    ("ReadOptions::max_exponent", "--max-exponent"),
    ("ReadOptions::max_file_size", "--max-file-size"),
    ("ReadOptions::max_nesting", "--max-nesting"),
    ("ReadOptions::net", "--net"),
    ("Scenario::at", "--at"),
    ("Scenario::cumulative", "--cumulative"),
    ("Scenario::from_equilibrium", "--from equilibrium"),
    ("Scenario::until", "--until"),
    ("Scenario::with_markings", "--markings"),
];

/// A message of the library, in the words of the command line.
pub(super) fn reworded(text: &str) -> String {
    FLAGS.iter().fold(text.to_owned(), |text, (item, flag)| text.replace(&format!("`{item}`"), flag))
}
