//! Resolves each path that a file mentions, through any re-exports, to the file that defines the item.
//!
//! Only paths are seen. Which `impl` a method call reaches depends on types, which are not inferred here.

use std::collections::{BTreeMap, BTreeSet};

use crate::modules::{self, Module, ModuleId, ROOT, Sources};

/// For each file, the other files that it uses, and the names that it takes from each.
pub(crate) type Graph = BTreeMap<String, BTreeMap<String, BTreeSet<String>>>;

#[derive(Default)]
pub(crate) struct Imports {
    /// Leads to the files that define the items.
    pub(crate) definitions: Graph,
    /// Leads also to the last module that each path spells out, which may only re-export the item.
    pub(crate) mentions: Graph,
    /// For each file, the paths that lead out of the crate, written in full.
    pub(crate) external: BTreeMap<String, BTreeSet<String>>,
}

/// What a path stands for. It can stand for several: a function and a module may share a name, and each `cfg` may
/// bind a name in its own way.
#[derive(Clone)]
enum Target {
    Module(ModuleId),
    Item(ModuleId, String),
    /// A path into another crate. Local variables and the prelude end up here too.
    External(String),
}

struct Resolver<'a> {
    modules: &'a [Module],
    /// The look-ups under way. `use steady::steady` and globs that lead to each other would repeat them for ever.
    pending: Vec<(ModuleId, String)>,
}

impl Resolver<'_> {
    fn resolve(&mut self, from: ModuleId, path: &[String]) -> Vec<Target> {
        let Some((name, prefix)) = path.split_last() else { return vec![Target::Module(from)] };
        let mut owners = self.resolve(from, prefix);
        // Before `::`, a name that both a module and a function have means the module.
        if owners.iter().any(|owner| matches!(owner, Target::Module(_))) {
            owners.retain(|owner| matches!(owner, Target::Module(_)));
        }
        let mut targets = Vec::new();
        for owner in owners {
            match (owner, name.as_str()) {
                (Target::Module(_), "crate") => targets.push(Target::Module(ROOT)),
                (Target::Module(id), "self") => targets.push(Target::Module(id)),
                (Target::Module(id), "super") => targets.extend(self.modules[id].parent.map(Target::Module)),
                (Target::Module(id), _) => match self.look_up(id, name, from) {
                    found if !found.is_empty() => targets.extend(found),
                    _ if prefix.is_empty() => targets.push(Target::External(name.clone())),
                    // The crate compiles, so a macro defines the item in that module.
                    _ => targets.push(Target::Item(id, name.clone())),
                },
                (Target::External(path), _) => targets.push(Target::External(format!("{path}::{name}"))),
                (item @ Target::Item(..), _) => targets.push(item),
            }
        }
        targets
    }

    /// What `name` stands for in the module `id`, as the module `viewer` sees it.
    fn look_up(&mut self, id: ModuleId, name: &str, viewer: ModuleId) -> Vec<Target> {
        let (modules, key) = (self.modules, (id, name.to_owned()));
        let mut found = Vec::from_iter(modules[id].children.get(name).copied().map(Target::Module));
        found.extend(modules[id].definitions.get(name).map(|name| Target::Item(id, name.clone())));
        if self.pending.contains(&key) {
            return found;
        }
        self.pending.push(key);
        let is_inside = std::iter::successors(Some(viewer), |&inner| modules[inner].parent).any(|outer| outer == id);
        let visible = || modules[id].uses.iter().filter(|import| is_inside || !import.is_private);
        for import in visible().filter(|import| import.name.as_deref() == Some(name)) {
            found.extend(self.resolve(id, &import.path));
        }
        // Any other binding shadows a glob, and no glob supplies the start of its own path.
        if found.is_empty() {
            for glob in visible().filter(|import| import.name.is_none() && import.path[0] != name) {
                for target in self.resolve(id, &glob.path) {
                    if let Target::Module(source) = target {
                        found.extend(self.look_up(source, name, id));
                    }
                }
            }
        }
        self.pending.pop();
        found
    }
}

fn connect(graph: &mut Graph, from: &Module, to: &Module, name: &str) {
    if from.file != to.file {
        graph.entry(from.file.clone()).or_default().entry(to.file.clone()).or_default().insert(name.to_owned());
    }
}

impl Imports {
    pub(crate) fn of(sources: &Sources) -> Self {
        let modules = modules::read(sources);
        let mut resolver = Resolver { modules: &modules, pending: Vec::new() };
        let mut imports = Self::default();
        for (id, module) in modules.iter().enumerate() {
            for path in &module.paths {
                for target in resolver.resolve(id, path) {
                    match target {
                        Target::Item(owner, name) => {
                            connect(&mut imports.definitions, module, &modules[owner], &name);
                            connect(&mut imports.mentions, module, &modules[owner], &name);
                        }
                        Target::External(path) => {
                            imports.external.entry(module.file.clone()).or_default().insert(path);
                        }
                        Target::Module(_) => {}
                    }
                }
                let prefixes = (1..=path.len()).rev().flat_map(|length| resolver.resolve(id, &path[..length]));
                let mut named = prefixes.filter_map(|target| match target {
                    Target::Module(named) => Some(named),
                    _ => None,
                });
                // Every file may take the public items from the root.
                if let Some(named) = named.next().filter(|&named| named != ROOT) {
                    connect(&mut imports.mentions, module, &modules[named], &path[path.len() - 1]);
                }
            }
            // A glob imports all that its module defines. What that module re-exports counts where it is mentioned.
            for glob in module.uses.iter().filter(|import| import.name.is_none()) {
                for target in resolver.resolve(id, &glob.path) {
                    if let Target::Module(source) = target
                        && !modules[source].definitions.is_empty()
                    {
                        connect(&mut imports.definitions, module, &modules[source], "*");
                    }
                }
            }
        }
        imports
    }
}
