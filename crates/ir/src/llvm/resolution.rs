//! Says which definition each name means, as LLVM's linker would, but moves no code from one module to another.

use super::addressing::without_casts;
use super::binding;
use super::handles::{self, Layout, Linkage, Val};
use super::input::{Input, LoadError};
use super::limits::MAX_DEPTH;
use super::metadata::DebugInfo;
use inkwell::module::Module;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

/// Some modules, as one program.
pub struct Resolution<'m> {
    /// These four are of the first module that names a target.
    pub layout: Layout<'m>,
    pub layout_text: String,
    pub triple: String,
    pub debug: DebugInfo<'m>,
    /// Each name once: its definition, or a declaration if there is none.
    pub functions: Vec<Val<'m>>,
    pub globals: Vec<Val<'m>>,
    /// LLVM's own variables, such as the list of constructors, of every module.
    pub lists: Vec<Val<'m>>,
    /// By function or global: the declarations that mean it, and the definitions that gave way to it.
    pub namesakes: FxHashMap<Val<'m>, Vec<Val<'m>>>,
    /// If the modules are copies of one: the functions that another copy is to be asked about.
    echoes: Option<FxHashSet<Val<'m>>>,
}

/// Of several symbols with one name the strongest counts, and of those the first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Strength {
    /// One module may take for a constant what another writes.
    ConstantDeclaration,
    Declaration,
    AvailableExternally,
    LinkOnce,
    Weak,
    Common {
        bytes: u64,
    },
    Strong,
}

impl<'m> Resolution<'m> {
    pub fn of_one(module: &'m Module) -> Resolution<'m> {
        Resolution::without(std::slice::from_ref(module), module, FxHashMap::default())
    }

    /// For the copies that `sharing` makes of one module.
    pub fn of_copies(copies: &'m [Module]) -> Resolution<'m> {
        let mut resolution = Resolution::of_one(&copies[0]);
        let functions = |copy| handles::functions(copy).filter(|it| it.is_ordinary()).collect::<Vec<_>>();
        let (functions, mut echoes): (Vec<_>, _) = (copies.iter().map(functions).collect(), FxHashSet::default());
        let (namesakes, lists) = (&mut resolution.namesakes, &resolution.lists);
        namesakes.reserve(resolution.functions.len() + resolution.globals.len());
        for (at, meant) in resolution.functions.iter_mut().enumerate() {
            *meant = functions.iter().map(|copy| copy[at]).find(|it| it.blocks().next().is_some()).unwrap_or(*meant);
            let others: Vec<_> = functions.iter().map(|copy| copy[at]).filter(|it| it != meant).collect();
            echoes.extend(others.iter().copied());
            namesakes.insert(*meant, others);
        }
        for copy in &copies[1..] {
            let pairs = handles::globals(&copies[0]).zip(handles::globals(copy)).filter(|it| !lists.contains(&it.0));
            pairs.for_each(|(meant, other)| namesakes.entry(meant).or_default().push(other));
        }
        resolution.echoes = Some(echoes);
        resolution
    }

    /// `None` in the rare case that only linking can express: a name stands for an ifunc or a part of a variable of
    /// another module, or an alias keeps alive a definition that gave way.
    pub fn of(modules: &'m [Module]) -> Option<Resolution<'m>> {
        let has_target = |module: &&Module| !module.get_data_layout().as_str().is_empty();
        let leader = modules.iter().find(has_target).or(modules.first())?;
        if modules.len() == 1 {
            return Some(Resolution::of_one(leader));
        }
        let meant = meanings(modules, Layout::of(leader))?;
        let aliases = modules.iter().flat_map(handles::indirect_symbols).filter(|it| !meant.contains_key(it));
        if aliases.filter_map(base).any(|base| meant.contains_key(&base)) {
            return None;
        }
        rename_local_symbols(modules);
        Some(Resolution::without(modules, leader, meant))
    }

    /// `meant` has the symbols that stand for another.
    fn without(modules: &'m [Module], leader: &'m Module, meant: FxHashMap<Val<'m>, Val<'m>>) -> Resolution<'m> {
        let counts = |symbol: &Val<'m>| !meant.contains_key(symbol);
        let functions =
            modules.iter().flat_map(handles::functions).filter(|it| it.is_ordinary()).filter(counts).collect();
        let (globals, lists) =
            modules.iter().flat_map(handles::globals).filter(counts).partition(|it| it.is_ordinary());
        let mut namesakes = FxHashMap::<_, Vec<_>>::default();
        meant.into_iter().for_each(|(symbol, meant)| namesakes.entry(meant).or_default().push(symbol));
        let triple = leader.get_triple().as_str().to_string_lossy().into_owned();
        let (layout, debug) = (Layout::of(leader), DebugInfo::of(leader));
        let layout_text = leader.get_data_layout().as_str().to_string_lossy().into_owned();
        Resolution { layout, layout_text, triple, debug, functions, globals, lists, namesakes, echoes: None }
    }

    /// A function or global as each module knows it, in no order.
    pub fn mentions_of(&self, symbol: Val<'m>) -> impl Iterator<Item = Val<'m>> {
        self.namesakes.get(&symbol).into_iter().flatten().copied().chain([symbol])
    }

    /// The instructions that use a global, and the parts of initialisers that do. Each comes once.
    pub fn users_of(&self, global: Val<'m>) -> impl Iterator<Item = Val<'m>> {
        let is_in_initialiser = |constant: Val<'m>| {
            let wholes = std::iter::successors(Some(constant), |part| part.users().find(|it| it.is_constant()));
            wholes.take(MAX_DEPTH as usize).any(Val::is_global_variable)
        };
        let counts = move |mention: Val<'m>, user: Val<'m>| match user.function() {
            Some(function) => self.echoes.as_ref().is_none_or(|echoes| !echoes.contains(&function)),
            None => (self.echoes.is_none() || mention == global) && is_in_initialiser(user),
        };
        self.mentions_of(global).flat_map(move |mention| mention.users().filter(move |&user| counts(mention, user)))
    }
}

pub fn refuse_duplicates(modules: &[Module], inputs: &[Input]) -> Result<(), LoadError> {
    let mut definers = FxHashMap::default();
    for (module, input) in modules.iter().zip(inputs).filter(|_| modules.len() > 1) {
        for symbol in symbols(module).filter(|&symbol| symbol.is_strong_definition() && !is_local(symbol)) {
            if let Some(first) = definers.insert(symbol.name(), &input.name) {
                let (symbol, first, second) = (symbol.name().into_owned(), first.clone(), input.name.clone());
                return Err(LoadError::Duplicate { symbol, first, second });
            }
        }
    }
    Ok(())
}

fn symbols<'m>(module: &'m Module) -> impl Iterator<Item = Val<'m>> {
    handles::functions(module)
        .chain(handles::globals(module))
        .chain(handles::indirect_symbols(module))
        .filter(|it| it.is_ordinary())
}

fn is_local(symbol: Val) -> bool {
    matches!(symbol.linkage(), Some(Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage))
        || symbol.name().is_empty()
}

/// For each symbol that gives way to one of another module: the function or global that it then means.
fn meanings<'m>(modules: &'m [Module], layout: Layout<'m>) -> Option<FxHashMap<Val<'m>, Val<'m>>> {
    let public = || modules.iter().flat_map(symbols).filter(|&symbol| !is_local(symbol));
    let mut strongest: FxHashMap<Cow<str>, Val> = FxHashMap::default();
    for symbol in public() {
        let known = strongest.entry(symbol.name()).or_insert(symbol);
        if strength(symbol, layout)? > strength(*known, layout)? {
            *known = symbol;
        }
    }
    let yielding = public().map(|symbol| (symbol, strongest[&symbol.name()])).filter(|(symbol, meant)| symbol != meant);
    yielding.map(|(symbol, meant)| Some((symbol, aliased(meant)?))).collect()
}

/// `None` for an array that the linker joins with its namesakes.
fn strength<'m>(symbol: Val<'m>, layout: Layout<'m>) -> Option<Strength> {
    use Linkage::*;
    Some(match symbol.linkage()? {
        LLVMAppendingLinkage => return None,
        _ if symbol.is_declaration() && symbol.is_constant_global() => Strength::ConstantDeclaration,
        _ if symbol.is_declaration() => Strength::Declaration,
        LLVMAvailableExternallyLinkage => Strength::AvailableExternally,
        LLVMLinkOnceAnyLinkage | LLVMLinkOnceODRLinkage => Strength::LinkOnce,
        LLVMWeakAnyLinkage | LLVMWeakODRLinkage => Strength::Weak,
        LLVMCommonLinkage => Strength::Common { bytes: symbol.held_type().and_then(|ty| layout.size(ty)).unwrap_or(0) },
        _ => Strength::Strong,
    })
}

/// Damaged bitcode may hold a circle of aliases.
const MAX_ALIASES: usize = 16;

fn is_object(value: &Val) -> bool {
    value.is_function() || value.is_global_variable()
}

/// The function or global that a symbol is, or is just another name of.
fn aliased<'m>(symbol: Val<'m>) -> Option<Val<'m>> {
    let next = |&value: &Val<'m>| value.operand(0).filter(|_| value.is_alias()).map(without_casts);
    std::iter::successors(Some(symbol), next).take(MAX_ALIASES).find(is_object).filter(|it| it.is_ordinary())
}

/// The function or global that an alias points into, or an ifunc's resolver.
fn base(symbol: Val) -> Option<Val> {
    std::iter::successors(Some(symbol), |value| value.operand(0)).take(MAX_ALIASES).find(is_object)
}

/// Gives a static function or variable a number if another module has its name, as LLVM's linker does.
fn rename_local_symbols(modules: &[Module]) {
    let is_literal =
        |symbol: &Val| symbol.is_global_variable() && symbol.linkage() == Some(Linkage::LLVMPrivateLinkage);
    let (local, public): (Vec<Val>, Vec<Val>) =
        modules.iter().flat_map(symbols).filter(|it| !is_literal(it)).partition(|&symbol| is_local(symbol));
    let mut taken: FxHashSet<_> = public.iter().map(|symbol| symbol.name()).collect();
    let clashing: Vec<_> = local.into_iter().filter(|it| !it.name().is_empty() && !taken.insert(it.name())).collect();
    let mut numbers = 1..;
    let numbered = |symbol: Val<'_>| numbers.find(|number| !taken.contains(&*format!("{}.{number}", symbol.name())));
    let numbers: Vec<_> = clashing.iter().copied().filter_map(numbered).collect();
    drop(taken);
    clashing.into_iter().zip(numbers).for_each(|(symbol, number)| binding::add_suffix(symbol, number));
}
