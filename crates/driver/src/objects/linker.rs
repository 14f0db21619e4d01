//! Chooses and binds a program's objects as the system's linkers do, so that LLVM can join them into one module.

use std::sync::Arc;

use flare_ir::LoadError;
use rustc_hash::{FxHashMap, FxHashSet};

use super::object::Object;

/// One run of the static linker.
#[derive(Default)]
pub(crate) struct Linker<'a> {
    objects: Vec<&'a Arc<Object>>,
    /// The members that are not yet pulled in, archive by archive.
    archives: Vec<Vec<&'a Arc<Object>>>,
    defined: FxHashSet<&'a str>,
    wanted: FxHashSet<String>,
    /// What `--wrap` makes of a use of a name.
    redirected: FxHashMap<String, String>,
}

/// An executable or a shared library.
pub(crate) struct Image {
    pub objects: Vec<Arc<Object>>,
    /// The definitions that other images can see, if they are known.
    pub exported: Option<FxHashSet<String>>,
    pub redirected: FxHashMap<String, String>,
}

/// A program to analyse. No name has two strong definitions in it.
#[derive(Debug)]
pub(crate) struct Linked {
    pub name: String,
    pub objects: Vec<Arc<Object>>,
}

impl<'a> Linker<'a> {
    pub fn new(wanted: &[String], wrapped: &[String]) -> Linker<'a> {
        let redirections =
            |name: &String| [(name.clone(), format!("__wrap_{name}")), (format!("__real_{name}"), name.clone())];
        Linker {
            wanted: wanted.iter().cloned().collect(),
            redirected: wrapped.iter().flat_map(redirections).collect(),
            ..Linker::default()
        }
    }

    pub fn add(&mut self, object: &'a Arc<Object>) {
        self.objects.push(object);
        object.symbols.defined().for_each(|symbol| self.define(symbol));
        object.symbols.wanted.iter().for_each(|symbol| self.want(symbol));
    }

    /// What a shared library exports needs no archive, and what it lacks does.
    pub fn add_library(&mut self, library: &'a Image) {
        let defined: FxHashSet<_> = library.objects.iter().flat_map(|object| object.symbols.defined()).collect();
        defined.iter().filter(|symbol| !library.hides(symbol)).for_each(|symbol| self.define(symbol));
        let wanted = library.objects.iter().flat_map(|object| &object.symbols.wanted);
        wanted.filter(|symbol| !defined.contains(symbol.as_str())).for_each(|symbol| self.want(symbol));
    }

    pub fn add_archive(&mut self, mut members: Vec<&'a Arc<Object>>) {
        while self.pull_from(&mut members) {}
        self.archives.push(members);
    }

    pub fn finish(mut self, exported: Option<FxHashSet<String>>) -> Image {
        // lld and `--start-group` go back to earlier archives, and code that was not optimised may need more of them.
        let mut archives = std::mem::take(&mut self.archives);
        while archives.iter_mut().any(|members| self.pull_from(members)) {}
        Image { objects: self.objects.into_iter().cloned().collect(), exported, redirected: self.redirected }
    }

    fn define(&mut self, symbol: &'a str) {
        self.defined.insert(symbol);
        self.wanted.remove(symbol);
    }

    fn want(&mut self, symbol: &str) {
        let meant = self.redirected.get(symbol).map_or(symbol, String::as_str);
        if !self.defined.contains(meant) && !self.wanted.contains(meant) {
            self.wanted.insert(meant.to_owned());
        }
    }

    fn pull_from(&mut self, members: &mut Vec<&'a Arc<Object>>) -> bool {
        let before = members.len();
        members.retain(|member| {
            // Of a member with no bitcode and no symbols nothing is known, so its absence has to be reported.
            let is_opaque = member.code.is_err() && member.symbols.mentioned().next().is_none();
            let is_needed = is_opaque || member.symbols.defined().any(|symbol| self.wanted.contains(symbol));
            if is_needed {
                self.add(member);
            }
            !is_needed
        });
        members.len() < before
    }
}

impl Image {
    pub fn of(objects: Vec<Arc<Object>>) -> Image {
        Image { objects, exported: None, redirected: FxHashMap::default() }
    }

    fn hides(&self, symbol: &str) -> bool {
        symbol != "main" && self.exported.as_ref().is_some_and(|exported| !exported.contains(symbol))
    }

    /// Gives its hidden definitions names of their own, where another image mentions theirs.
    fn bound(&self, number: usize, mentions: &FxHashMap<&str, usize>) -> Result<Vec<Arc<Object>>, LoadError> {
        let strong = self.objects.iter().flat_map(|object| &object.symbols.strong).map(String::as_str);
        let private: FxHashSet<_> = strong.filter(|symbol| self.hides(symbol) && mentions[symbol] > 1).collect();
        let own_name =
            |symbol: &str| if private.contains(symbol) { format!("{symbol}.{number}") } else { symbol.to_owned() };
        let bind = |object: &Arc<Object>| {
            let definitions = object.symbols.defined().map(|symbol| (symbol, symbol));
            let uses = object.symbols.wanted.iter().map(|used| (&**used, &**self.redirected.get(used).unwrap_or(used)));
            let changed = definitions.chain(uses).filter(|(old, meant)| old != meant || private.contains(meant));
            let renamed: Vec<_> = changed.map(|(old, meant)| (old.to_owned(), own_name(meant))).collect();
            if renamed.is_empty() { Ok(object.clone()) } else { object.rewritten(&renamed, &[]).map(Arc::new) }
        };
        self.objects.iter().map(bind).collect()
    }
}

impl Linked {
    /// Joins an executable and its libraries as the dynamic linker does: the first definition of a name counts.
    pub fn new(name: String, images: &[Image]) -> Result<Linked, LoadError> {
        let mut mentions = FxHashMap::default();
        for image in images {
            let names: FxHashSet<_> = image.objects.iter().flat_map(|object| object.symbols.mentioned()).collect();
            names.into_iter().for_each(|name| *mentions.entry(name).or_default() += 1);
        }
        let (mut objects, mut seen, mut defined) = (Vec::new(), FxHashSet::default(), FxHashSet::default());
        for (number, image) in (1..).zip(images) {
            for object in image.bound(number, &mentions)? {
                if object.hash().is_some_and(|hash| !seen.insert(hash)) {
                    continue;
                }
                let strong = object.symbols.strong.iter().filter(|_| object.code.is_ok());
                let overridden: Vec<_> = strong.filter(|&symbol| !defined.insert(symbol.clone())).cloned().collect();
                objects.push(if overridden.is_empty() { object } else { object.rewritten(&[], &overridden)?.into() });
            }
        }
        Ok(Linked { name, objects })
    }

    pub fn hashes(&self) -> Vec<u128> {
        self.objects.iter().filter_map(|object| object.hash()).collect()
    }

    /// What its bitcode uses and none of its objects defines.
    pub fn unresolved(&self) -> FxHashSet<&str> {
        let defined: FxHashSet<_> = self.objects.iter().flat_map(|object| object.symbols.defined()).collect();
        let wanted = self.objects.iter().filter(|object| object.code.is_ok()).flat_map(|object| &object.symbols.wanted);
        wanted.map(String::as_str).filter(|symbol| !defined.contains(symbol)).collect()
    }
}
