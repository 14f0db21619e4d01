//! Has LLVM parse and verify the inputs, on every core.

use super::handles;
use super::input::{Input, LoadError, llvm_version};
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use rayon::prelude::*;

/// The modules of one context share their types and debug information, and only one thread can parse them.
const MAX_CONTEXTS: usize = 32;

/// All the modules that one context has.
struct Batch<'c>(Vec<Result<Module<'c>, LoadError>>);

// SAFETY: a batch borrows its context exclusively, so it takes along all that shares state with its modules.
#[allow(unsafe_code)]
unsafe impl Send for Batch<'_> {}

/// Their number does not depend on that of the threads, so neither does anything that is read.
pub fn contexts_for(inputs: &[Input]) -> Vec<Context> {
    std::iter::repeat_with(Context::create).take(inputs.len().min(MAX_CONTEXTS)).collect()
}

/// The modules in the order of the inputs, or the first failure.
pub fn parse_all<'c>(contexts: &'c mut [Context], mut inputs: &mut [Input]) -> Result<Vec<Module<'c>>, LoadError> {
    let mut shares = Vec::new();
    for left in (1..=contexts.len()).rev() {
        let (share, rest) = inputs.split_at_mut(share_of(inputs, left));
        shares.push(share);
        inputs = rest;
    }
    let batch = |(context, share): (&'c mut Context, &mut [Input])| {
        let context = &*context;
        Batch(share.iter_mut().map(|input| parse(context, input)).collect())
    };
    let batches: Vec<_> = contexts.par_iter_mut().zip(shares).with_max_len(1).map(batch).collect();
    batches.into_iter().flat_map(|batch| batch.0).collect()
}

/// How many inputs the first of `shares` takes, if all are to have about as many bytes, and an input at least.
fn share_of(inputs: &[Input], shares: usize) -> usize {
    let sizes = inputs.iter().map(|input| input.bytes.len());
    let fair = sizes.clone().sum::<usize>() / shares;
    let totals = sizes.scan(0, |total, size| {
        *total += size;
        Some(*total)
    });
    totals.take_while(|&total| total <= fair).count().clamp(1, inputs.len() + 1 - shares)
}

pub fn parse<'c>(context: &'c Context, input: &mut Input) -> Result<Module<'c>, LoadError> {
    let is_bitcode = input.is_bitcode();
    let Input { name, bytes } = input;
    if bytes.iter().all(u8::is_ascii_whitespace) {
        return Err(LoadError::Empty { name: name.clone() });
    }
    // The parser of textual IR reads one byte past the end, and expects a NUL there.
    bytes.push(0);
    let buffer = MemoryBuffer::create_from_memory_range(&bytes[..bytes.len() - 1], "");
    let (module, _) = handles::capture_errors(context, || context.create_module_from_ir(buffer));
    bytes.pop();
    let unreadable = |message: &str| {
        let line = message.lines().next().unwrap_or_default().trim_start_matches([':', ' ']);
        let reason =
            if is_bitcode { line.replace("error: ", "") } else { format!("line {}", line.replace("error: ", "")) };
        match newer_producer(line) {
            Some(producer) => LoadError::TooNew { name: name.clone(), producer, reader: llvm_version() },
            None => LoadError::Unreadable { name: name.clone(), reason },
        }
    };
    let module = module.map_err(|message| unreadable(&String::from_utf8_lossy(message.to_bytes())))?;
    // LLVM has verified it already if it has debug information.
    if inkwell::debug_info::debug_metadata_version() != module.get_debug_metadata_version()
        && let Err(message) = module.verify()
    {
        let reason = String::from_utf8_lossy(message.to_bytes()).lines().next().unwrap_or_default().to_owned();
        return Err(LoadError::Unreadable { name: name.clone(), reason });
    }
    Ok(module)
}

/// The producer's version in one of the reader's messages, if it is newer than the reader.
fn newer_producer(message: &str) -> Option<String> {
    let after = message.split_once("Producer: 'LLVM")?.1;
    let version: String = after.trim_start().chars().take_while(|c| c.is_ascii_digit() || *c == '.').collect();
    let major: u32 = version.split('.').next()?.parse().ok()?;
    (major > inkwell::support::get_llvm_version().0).then_some(version)
}
