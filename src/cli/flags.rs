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
    ("Method::Galerkin", "--method galerkin"),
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
    ("Net::symbolic_kernels", "--laplace"),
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
    ("PassageQuery::after", "--after"),
    ("PassageQuery::through", "--through"),
    ("ReadOptions::encoding", "--encoding"),
    ("ReadOptions::max_digits", "--max-digits"),
    ("ReadOptions::max_exponent", "--max-exponent"),
    ("ReadOptions::max_file_size", "--max-file-size"),
    ("ReadOptions::max_nesting", "--max-nesting"),
    ("ReadOptions::net", "--net"),
    ("ReadOptions::single_server_sources", "--single-server-sources"),
    ("Scenario::at", "--at"),
    ("Scenario::cumulative", "--cumulative"),
    ("Scenario::from_equilibrium", "--from equilibrium"),
    ("Scenario::stop_when", "--stop"),
    ("Scenario::until", "--until"),
    ("Scenario::with_markings", "--markings"),
    ("Style::long_forms", "--exact"),
    ("Sweep", "`sweep`"),
    ("Sweep::collect", "--collect"),
    ("Sweep::keep_in", "--out"),
    ("Sweep::shard", "--shard"),
    ("Sweep::vary", "--vary"),
];

/// A message of the library, in the words of the command line.
pub(super) fn reworded(text: &str) -> String {
    // A report may have many megabytes, so it is read only once.
    let (mut result, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once('`') {
        let named = |(item, flag): &(&str, &'static str)| Some((*flag, after.strip_prefix(item)?.strip_prefix('`')?));
        let (replacement, remainder) = FLAGS.iter().find_map(named).unwrap_or(("`", after));
        result.extend([before, replacement]);
        rest = remainder;
    }
    result + rest
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    /// The string literals and the code of each file of the library, without comments and tests.
    fn library_lines(folder: &Path, lines: &mut Vec<String>) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() && !path.ends_with("cli") {
                library_lines(&path, lines);
            } else if path.is_file() && !path.ends_with("tests.rs") {
                let text = std::fs::read_to_string(&path).unwrap();
                let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
                lines.extend(code.filter(|line| !line.trim_start().starts_with("//")).map(String::from));
            }
        }
    }

    #[test]
    fn the_library_names_no_flag_and_each_item_that_it_names_has_one() {
        let mut lines = Vec::new();
        library_lines(Path::new("src"), &mut lines);
        assert!(lines.len() > 10_000);
        for line in lines {
            let has_flag = line.split("--").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_lowercase()));
            assert!(!has_flag, "{line}");
            let reworded = reworded(&line);
            let mut quoted = reworded.split('`').skip(1).step_by(2);
            assert!(quoted.all(|item| !item.contains("::") || item.contains('{')), "{line}");
        }
    }

    #[test]
    fn only_whole_items_are_reworded() {
        assert_eq!(
            reworded("`a` needs `Sweep::vary` or `Sweep`, not `Sweeper"),
            "`a` needs --vary or `sweep`, not `Sweeper"
        );
    }
}
