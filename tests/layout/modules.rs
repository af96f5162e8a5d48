//! Reads the modules of a crate: what each defines, what it imports, and the paths that its code mentions.
//!
//! Comments and code under `#[cfg(test)]` are left out. Code under any other `cfg` counts, whatever the features.

use std::collections::{BTreeMap, BTreeSet};

use syn::buffer::{Cursor, TokenBuffer};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Item, Meta, UseTree};

/// The text of each file, by its path within `src/`.
pub(crate) type Sources = BTreeMap<String, String>;

/// A path as it is written, split at `::`.
pub(crate) type Segments = Vec<String>;

/// An index into the result of [`read`].
pub(crate) type ModuleId = usize;

pub(crate) const ROOT: ModuleId = 0;

#[derive(Default)]
pub(crate) struct Module {
    pub(crate) file: String,
    /// The folder that holds the files of its submodules: empty, or ending in a slash.
    folder: String,
    pub(crate) parent: Option<ModuleId>,
    pub(crate) children: BTreeMap<String, ModuleId>,
    pub(crate) definitions: BTreeSet<String>,
    pub(crate) uses: Vec<Use>,
    /// The paths in its `use` declarations, code, attributes and macros.
    pub(crate) paths: BTreeSet<Segments>,
}

/// A leaf of a `use` tree. One inside a function is taken to hold for the whole module.
pub(crate) struct Use {
    pub(crate) path: Segments,
    /// The name that it binds. A glob has none.
    pub(crate) name: Option<String>,
    pub(crate) is_private: bool,
}

/// Follows the `mod` declarations from `lib.rs`.
pub(crate) fn read(sources: &Sources) -> Vec<Module> {
    let root = Module { file: "lib.rs".into(), ..Module::default() };
    let mut reader = Reader { sources, modules: vec![root], current: ROOT, is_test_code: false };
    reader.read_file();
    reader.modules
}

struct Reader<'a> {
    sources: &'a Sources,
    modules: Vec<Module>,
    current: ModuleId,
    /// `syn` visits the attributes of a node first, so `#[cfg(test)]` sets this until that node ends.
    is_test_code: bool,
}

impl Reader<'_> {
    fn module(&mut self) -> &mut Module {
        &mut self.modules[self.current]
    }

    fn read_file(&mut self) {
        let file = &self.modules[self.current].file;
        let syntax = syn::parse_file(&self.sources[file]).unwrap_or_else(|error| panic!("{file}: {error}"));
        self.visit_file(&syntax);
    }

    fn mention(&mut self, path: Segments) {
        if !self.is_test_code {
            self.module().paths.insert(path);
        }
    }

    fn read_use(&mut self, tree: &UseTree, mut path: Segments, visibility: &syn::Visibility) {
        let name = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.read_use(&step.tree, path, visibility);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.read_use(tree, path.clone(), visibility));
            }
            UseTree::Name(leaf) => {
                path.extend((leaf.ident != "self").then(|| leaf.ident.to_string()));
                path.last().cloned()
            }
            UseTree::Rename(leaf) => {
                path.extend((leaf.ident != "self").then(|| leaf.ident.to_string()));
                Some(leaf.rename.to_string())
            }
            UseTree::Glob(_) => None,
        };
        self.mention(path.clone());
        self.module().uses.push(Use { path, name, is_private: matches!(visibility, syn::Visibility::Inherited) });
    }

    /// The tokens of a macro have no grammar, so every run of names joined by `::` counts as a path. The paths in a
    /// group that follows `prefix::` continue that prefix.
    fn read_tokens(&mut self, mut cursor: Cursor, prefix: &[String]) {
        while let Some((_, after_token)) = cursor.token_tree() {
            let mut path = prefix.to_vec();
            let mut is_open = true;
            while is_open && let Some((name, rest)) = cursor.ident() {
                path.push(name.to_string());
                let after_separator = after_colon(rest).and_then(after_colon);
                (cursor, is_open) = (after_separator.unwrap_or(rest), after_separator.is_some());
            }
            if is_open && let Some((inside, _, _, rest)) = cursor.any_group() {
                self.read_tokens(inside, &path);
                cursor = rest;
            } else if path.len() > prefix.len() {
                self.mention(path);
            } else {
                cursor = after_token;
            }
        }
    }
}

fn after_colon(cursor: Cursor) -> Option<Cursor> {
    cursor.punct().filter(|(mark, _)| mark.as_char() == ':').map(|(_, rest)| rest)
}

/// The arguments of `meta`, if it has the form `name(...)`.
fn arguments(meta: &Meta, name: &str) -> Vec<Meta> {
    let list = meta.require_list().ok().filter(|list| list.path.is_ident(name));
    let parsed = list.and_then(|list| list.parse_args_with(Punctuated::<Meta, syn::Token![,]>::parse_terminated).ok());
    parsed.into_iter().flatten().collect()
}

/// Whether a condition of `cfg` holds only in tests.
fn requires_test(condition: &Meta) -> bool {
    condition.path().is_ident("test") || arguments(condition, "all").iter().any(requires_test)
}

fn defined_name(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

/// Visits each kind of node as `syn` does, and ends the effect of a `#[cfg(test)]` on it.
macro_rules! nodes_with_attributes {
    ($($method:ident $node:ident),+) => {$(
        fn $method(&mut self, node: &syn::$node) {
            let outside = self.is_test_code;
            visit::$method(self, node);
            self.is_test_code = outside;
        }
    )+};
}

impl Visit<'_> for Reader<'_> {
    nodes_with_attributes! {
        visit_impl_item ImplItem, visit_trait_item TraitItem, visit_stmt Stmt, visit_expr Expr, visit_arm Arm,
        visit_field Field, visit_field_value FieldValue, visit_variant Variant, visit_fn_arg FnArg, visit_pat Pat
    }

    fn visit_item(&mut self, item: &Item) {
        if self.is_test_code {
            return;
        }
        visit::visit_item(self, item);
        if !std::mem::take(&mut self.is_test_code) {
            self.module().definitions.extend(defined_name(item).map(ToString::to_string));
        }
    }

    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        self.is_test_code |= arguments(&attribute.meta, "cfg").iter().any(requires_test);
        visit::visit_attribute(self, attribute);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        item.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        if self.is_test_code {
            return;
        }
        let (name, parent, child) = (item.ident.to_string(), self.current, self.modules.len());
        let stem = format!("{}{name}", self.module().folder);
        let file = match item.content {
            Some(_) => self.module().file.clone(),
            None => [format!("{stem}.rs"), format!("{stem}/mod.rs")]
                .into_iter()
                .find(|file| self.sources.contains_key(file))
                .unwrap_or_else(|| panic!("the module {stem} has no file")),
        };
        self.module().children.insert(name, child);
        self.modules.push(Module { file, folder: format!("{stem}/"), parent: Some(parent), ..Module::default() });
        self.current = child;
        match &item.content {
            Some((_, items)) => items.iter().for_each(|item| self.visit_item(item)),
            None => self.read_file(),
        }
        self.current = parent;
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        item.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        if !self.is_test_code {
            self.read_use(&item.tree, Vec::new(), &item.vis);
        }
    }

    /// `pub(in crate::formats)` uses nothing of the module that it names.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.read_tokens(TokenBuffer::new2(call.tokens.clone()).begin(), &[]);
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        self.visit_path(&list.path);
        self.read_tokens(TokenBuffer::new2(list.tokens.clone()).begin(), &[]);
    }
}
