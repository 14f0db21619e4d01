//! Shares the parsing of one large file among threads.
//!
//! Only one thread can work in an LLVM context. So each opens a *copy* of the module in its own, with all the symbols, types
//! and debug information that functions have in common, and parses and verifies the bodies of only its share of those.
//!
//! Safety: each pointer comes from LLVM for a module that is still alive, and no other thread has its context.

#![allow(unsafe_code)]

use super::handles::{self, Val};
use super::input::Input;
use inkwell::context::Context;
use inkwell::llvm_sys::bit_reader::LLVMGetBitcodeModuleInContext2;
use inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRange;
use inkwell::llvm_sys::error::{LLVMConsumeError, LLVMErrorRef};
use inkwell::llvm_sys::prelude::LLVMValueRef;
use inkwell::module::Module;
use rayon::prelude::*;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A smaller file is read before a second copy would pay.
const MIN_BYTES: usize = 1 << 20;
/// Each copy repeats about a quarter of the work, and of the memory.
const MAX_COPIES: usize = 4;

struct Parsed<'c>(Module<'c>);

// SAFETY: it borrows its context exclusively, so it takes along all that shares state with it.
unsafe impl Send for Parsed<'_> {}

/// How many copies to read the inputs in, if that is quicker than to read each once.
pub fn copies_for(inputs: &[Input]) -> Option<usize> {
    let is_large = matches!(inputs, [only] if only.is_bitcode() && only.bytes.len() >= MIN_BYTES);
    Some(rayon::current_num_threads().min(MAX_COPIES)).filter(|&copies| is_large && copies > 1)
}

/// Gives each function to the copy that comes to it first.
pub fn first_come() -> impl Fn(usize, usize) -> bool + Sync {
    let taken = AtomicUsize::new(0);
    move |_, function| taken.fetch_max(function + 1, Ordering::Relaxed) <= function
}

/// A copy in each context. Each asks `takes`, with its own number, about the position of one function after another.
/// `None` if anything is amiss: reading the file whole then tells what, or mends it.
pub fn parse<'c>(
    contexts: &'c mut [Context],
    input: &Input,
    takes: impl Fn(usize, usize) -> bool + Sync,
) -> Option<Vec<Module<'c>>> {
    let parse = |(copy, context): (usize, &'c mut Context)| {
        let context = &*context;
        let is_own = |function| takes(copy, function);
        handles::capture_errors(context, || parse_share(context, &input.bytes, is_own)).0.map(Parsed)
    };
    let parsed: Vec<_> = contexts.par_iter_mut().enumerate().with_max_len(1).map(parse).collect();
    parsed.into_iter().map(|copy| Some(copy?.0)).collect()
}

fn parse_share<'c>(context: &'c Context, bytes: &[u8], is_own: impl Fn(usize) -> bool) -> Option<Module<'c>> {
    let module = open(context, bytes)?;
    if module.get_debug_metadata_version() != inkwell::debug_info::debug_metadata_version() {
        module.strip_debug_info();
    }
    let defined: Vec<_> = handles::functions(&module).filter(|it| !it.is_declaration()).collect();
    let own = defined.into_iter().enumerate().filter(|&(at, _)| is_own(at)).map(|(_, function)| function);
    // Whoever mentions an ifunc looks into its resolver.
    let resolvers = handles::indirect_symbols(&module).filter(|it| it.is_ifunc()).filter_map(|it| it.operand(0));
    let is_parsed = own.chain(resolvers).filter(|it| it.is_function()).all(parse_body);
    (is_parsed && module.verify().is_ok()).then_some(module)
}

/// With no function's body yet. LLVM looks at the bytes again only in [`parse_body`].
fn open<'c>(context: &'c Context, bytes: &[u8]) -> Option<Module<'c>> {
    let mut module = std::ptr::null_mut();
    unsafe {
        let buffer = LLVMCreateMemoryBufferWithMemoryRange(bytes.as_ptr().cast(), bytes.len(), c"".as_ptr(), 0);
        (LLVMGetBitcodeModuleInContext2(context.raw(), buffer, &mut module) == 0).then(|| Module::new(module))
    }
}

/// Returns whether that worked. The C API can do this only by running passes, which ends the process on an error.
fn parse_body(function: Val) -> bool {
    /// An `llvm::Error`. C++ returns that in memory, as C does only with a structure this large.
    #[repr(C)]
    struct Outcome(LLVMErrorRef, MaybeUninit<[usize; 3]>);

    unsafe extern "C" {
        /// `llvm::Error llvm::GlobalValue::materialize()`
        #[link_name = "_ZN4llvm11GlobalValue11materializeEv"]
        fn materialize(function: LLVMValueRef) -> Outcome;
    }
    // An LLVM with assertions keeps a flag in the lowest bit.
    let error = unsafe { materialize(function.0) }.0.map_addr(|address| address & !1);
    if !error.is_null() {
        unsafe { LLVMConsumeError(error) };
    }
    error.is_null()
}
