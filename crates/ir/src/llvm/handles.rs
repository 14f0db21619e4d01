//! Safe, read-only views of LLVM's values and types.
//!
//! Safety: a handle is made only from a non-null pointer that LLVM returned for a module that outlives `'m`. The C
//! API casts without checking, so each accessor first tests that the handle is of the kind that it needs.

#![allow(unsafe_code)]

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::target::*;
use inkwell::llvm_sys::{LLVMAttributeFunctionIndex, LLVMUnnamedAddr};
pub use inkwell::llvm_sys::{LLVMLinkage as Linkage, LLVMOpcode as Opcode, LLVMTypeKind as TypeKind};
use inkwell::module::Module;
use std::borrow::Cow;
use std::iter::successors;
use std::marker::PhantomData;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Val<'m>(pub(super) LLVMValueRef, PhantomData<&'m ()>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty<'m>(pub(super) LLVMTypeRef, PhantomData<&'m ()>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Block<'m>(LLVMBasicBlockRef, PhantomData<&'m ()>);

#[derive(Clone, Copy)]
pub struct Layout<'m>(LLVMTargetDataRef, PhantomData<&'m ()>);

/// Text that LLVM owns.
pub(super) fn text<'m>(start: *const std::ffi::c_char, length: usize) -> Cow<'m, str> {
    if start.is_null() {
        return Cow::Borrowed("");
    }
    String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(start.cast(), length) })
}

pub fn functions<'m>(module: &'m Module) -> impl Iterator<Item = Val<'m>> {
    let first = Val::new(unsafe { LLVMGetFirstFunction(module.as_mut_ptr()) });
    successors(first, |function| Val::new(unsafe { LLVMGetNextFunction(function.0) }))
}

pub fn globals<'m>(module: &'m Module) -> impl Iterator<Item = Val<'m>> {
    let first = Val::new(unsafe { LLVMGetFirstGlobal(module.as_mut_ptr()) });
    successors(first, |global| Val::new(unsafe { LLVMGetNextGlobal(global.0) }))
}

/// Its aliases and ifuncs.
pub fn indirect_symbols<'m>(module: &'m Module) -> impl Iterator<Item = Val<'m>> {
    let alias = Val::new(unsafe { LLVMGetFirstGlobalAlias(module.as_mut_ptr()) });
    let ifunc = Val::new(unsafe { LLVMGetFirstGlobalIFunc(module.as_mut_ptr()) });
    successors(alias, |alias| Val::new(unsafe { LLVMGetNextGlobalAlias(alias.0) }))
        .chain(successors(ifunc, |ifunc| Val::new(unsafe { LLVMGetNextGlobalIFunc(ifunc.0) })))
}

/// Runs `read`, and returns with its result the errors that LLVM reported meanwhile. Without a handler LLVM would
/// print them and end the process.
pub fn capture_errors<T>(context: &inkwell::context::Context, read: impl FnOnce() -> T) -> (T, String) {
    extern "C" fn record(info: LLVMDiagnosticInfoRef, errors: *mut std::ffi::c_void) {
        use inkwell::llvm_sys::LLVMDiagnosticSeverity::LLVMDSError;
        // `errors` is the string below, which lives until the handler is removed.
        unsafe {
            if LLVMGetDiagInfoSeverity(info) == LLVMDSError {
                let message = LLVMGetDiagInfoDescription(info);
                (*errors.cast::<String>()).push_str(&std::ffi::CStr::from_ptr(message).to_string_lossy());
                LLVMDisposeMessage(message);
            }
        }
    }
    let mut errors = String::new();
    unsafe { LLVMContextSetDiagnosticHandler(context.raw(), Some(record), (&raw mut errors).cast()) };
    let result = read();
    unsafe { LLVMContextSetDiagnosticHandler(context.raw(), None, std::ptr::null_mut()) };
    (result, errors)
}

/// Moves `other` into `module`. Returns whether that worked; the reason goes to [`capture_errors`].
pub fn link<'c>(module: &Module<'c>, other: Module<'c>) -> bool {
    let other = std::mem::ManuallyDrop::new(other);
    unsafe { inkwell::llvm_sys::linker::LLVMLinkModules2(module.as_mut_ptr(), other.as_mut_ptr()) == 0 }
}

macro_rules! kind_tests {
    ($($name:ident => $test:ident),* $(,)?) => {
        $(pub fn $name(self) -> bool {
            unsafe { !$test(self.0).is_null() }
        })*
    };
}

impl<'m> Val<'m> {
    pub(super) fn new(raw: LLVMValueRef) -> Option<Val<'m>> {
        (!raw.is_null()).then_some(Val(raw, PhantomData))
    }

    kind_tests! {
        is_instruction => LLVMIsAInstruction,
        is_constant => LLVMIsAConstant,
        is_function => LLVMIsAFunction,
        is_global_variable => LLVMIsAGlobalVariable,
        is_global_value => LLVMIsAGlobalValue,
        is_ifunc => LLVMIsAGlobalIFunc,
        is_inline_assembly => LLVMIsAInlineAsm,
        is_user => LLVMIsAUser,
        is_constant_struct => LLVMIsAConstantStruct,
        is_constant_array => LLVMIsAConstantArray,
        is_constant_vector => LLVMIsAConstantVector,
        is_block_address => LLVMIsABlockAddress,
    }

    pub fn ty(self) -> Ty<'m> {
        Ty(unsafe { LLVMTypeOf(self.0) }, PhantomData)
    }

    pub fn name(self) -> Cow<'m, str> {
        let mut length = 0;
        let start = unsafe { LLVMGetValueName2(self.0, &mut length) };
        text(start, length)
    }

    /// Whether a symbol is the program's, and not one of LLVM's own.
    pub fn is_ordinary(self) -> bool {
        !self.name().starts_with("llvm.")
    }

    /// The same for all values of one context, and for no others.
    pub fn context_key(self) -> usize {
        unsafe { LLVMGetTypeContext(self.ty().0) }.addr()
    }

    /// The function that an instruction is in.
    pub fn function(self) -> Option<Val<'m>> {
        let block = Block::new(self.is_instruction().then(|| unsafe { LLVMGetInstructionParent(self.0) })?)?;
        Val::new(unsafe { LLVMGetBasicBlockParent(block.0) })
    }

    /// Of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        unsafe {
            if self.is_instruction() {
                Some(LLVMGetInstructionOpcode(self.0))
            } else {
                (!LLVMIsAConstantExpr(self.0).is_null()).then(|| LLVMGetConstOpcode(self.0))
            }
        }
    }

    pub fn operand_count(self) -> u32 {
        if self.is_user() { unsafe { LLVMGetNumOperands(self.0) }.max(0) as u32 } else { 0 }
    }

    pub fn operand(self, index: u32) -> Option<Val<'m>> {
        (index < self.operand_count()).then(|| Val::new(unsafe { LLVMGetOperand(self.0, index) })).flatten()
    }

    pub fn operands(self) -> impl Iterator<Item = Val<'m>> {
        (0..self.operand_count()).filter_map(move |index| Val::new(unsafe { LLVMGetOperand(self.0, index) }))
    }

    pub fn users(self) -> impl Iterator<Item = Val<'m>> {
        let present = |usage: LLVMUseRef| (!usage.is_null()).then_some(usage);
        successors(present(unsafe { LLVMGetFirstUse(self.0) }), move |&usage| present(unsafe { LLVMGetNextUse(usage) }))
            .filter_map(|usage| Val::new(unsafe { LLVMGetUser(usage) }))
    }

    pub fn as_integer(self) -> Option<i64> {
        unsafe {
            let is_small = !LLVMIsAConstantInt(self.0).is_null()
                && self.ty().kind() == TypeKind::LLVMIntegerTypeKind
                && LLVMGetIntTypeWidth(self.ty().0) <= 64;
            is_small.then(|| LLVMConstIntGetSExtValue(self.0))
        }
    }

    pub fn is_declaration(self) -> bool {
        self.is_global_value() && unsafe { LLVMIsDeclaration(self.0) != 0 }
    }

    pub fn linkage(self) -> Option<Linkage> {
        self.is_global_value().then(|| unsafe { LLVMGetLinkage(self.0) })
    }

    /// Whether this is the program's one definition of a name that other code can use.
    pub fn is_strong_definition(self) -> bool {
        self.linkage() == Some(Linkage::LLVMExternalLinkage) && !self.is_declaration()
    }

    pub fn is_exported(self) -> bool {
        self.is_strong_definition() || self.linkage() == Some(Linkage::LLVMWeakAnyLinkage)
    }

    pub fn is_constant_global(self) -> bool {
        self.is_global_variable() && unsafe { LLVMIsGlobalConstant(self.0) != 0 }
    }

    /// The section that a global variable is placed in by name.
    pub fn section(self) -> Option<Cow<'m, str>> {
        let name = if self.is_global_variable() { unsafe { LLVMGetSection(self.0) } } else { std::ptr::null() };
        let name = (!name.is_null()).then(|| unsafe { std::ffi::CStr::from_ptr(name) }.to_string_lossy());
        name.filter(|name| !name.is_empty())
    }

    pub fn initializer(self) -> Option<Val<'m>> {
        self.is_global_variable().then(|| Val::new(unsafe { LLVMGetInitializer(self.0) })).flatten()
    }

    /// The type of what a global, function or stack slot holds.
    pub fn held_type(self) -> Option<Ty<'m>> {
        if self.is_global_value() {
            return Some(Ty(unsafe { LLVMGlobalGetValueType(self.0) }, PhantomData));
        }
        (self.opcode() == Some(Opcode::LLVMAlloca)).then(|| Ty(unsafe { LLVMGetAllocatedType(self.0) }, PhantomData))
    }

    /// The type that a `getelementptr` indexes.
    pub fn indexed_type(self) -> Option<Ty<'m>> {
        (self.opcode() == Some(Opcode::LLVMGetElementPtr))
            .then(|| Ty(unsafe { LLVMGetGEPSourceElementType(self.0) }, PhantomData))
    }

    /// Whether a `getelementptr` is known to move forward only.
    pub fn never_steps_back(self) -> bool {
        const NO_UNSIGNED_WRAP: u32 = 1 << 2;
        self.indexed_type().is_some() && unsafe { LLVMGEPGetNoWrapFlags(self.0) } & NO_UNSIGNED_WRAP != 0
    }

    pub fn parameters(self) -> impl Iterator<Item = Val<'m>> {
        let count = if self.is_function() { unsafe { LLVMCountParams(self.0) } } else { 0 };
        (0..count).filter_map(move |index| Val::new(unsafe { LLVMGetParam(self.0, index) }))
    }

    pub fn blocks(self) -> impl Iterator<Item = Block<'m>> {
        let first = self.is_function().then(|| Block::new(unsafe { LLVMGetFirstBasicBlock(self.0) })).flatten();
        successors(first, |block| Block::new(unsafe { LLVMGetNextBasicBlock(block.0) }))
    }

    pub fn is_call(self) -> bool {
        matches!(self.opcode(), Some(Opcode::LLVMCall | Opcode::LLVMInvoke | Opcode::LLVMCallBr))
    }

    /// The called value, the function type and the number of arguments.
    pub fn call_parts(self) -> Option<(Val<'m>, Ty<'m>, u32)> {
        if !self.is_call() {
            return None;
        }
        unsafe {
            let ty = Ty(LLVMGetCalledFunctionType(self.0), PhantomData);
            Some((Val::new(LLVMGetCalledValue(self.0))?, ty, LLVMGetNumArgOperands(self.0)))
        }
    }

    fn attribute(self, index: u32, name: &str) -> Option<LLVMAttributeRef> {
        let found = unsafe {
            let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
            if self.is_function() {
                LLVMGetEnumAttributeAtIndex(self.0, index, kind)
            } else if self.is_call() {
                LLVMGetCallSiteEnumAttribute(self.0, index, kind)
            } else {
                return None;
            }
        };
        (!found.is_null()).then_some(found)
    }

    /// Of a function or a call.
    pub fn has_attribute(self, name: &str) -> bool {
        self.attribute(LLVMAttributeFunctionIndex, name).is_some()
    }

    /// Clang at `-O0` lets nothing be inlined unless it must be, and only an optimiser finds an address insignificant.
    pub fn is_unoptimised(self) -> bool {
        (self.has_attribute("noinline") || self.has_attribute("alwaysinline"))
            && self.is_function()
            && unsafe { LLVMGetUnnamedAddress(self.0) } != LLVMUnnamedAddr::LLVMLocalUnnamedAddr
    }

    /// The type in an attribute such as `byval` or `sret` on a parameter of a function or a call.
    pub fn parameter_type_attribute(self, position: u32, name: &str) -> Option<Ty<'m>> {
        let attribute =
            self.attribute(position + 1, name).filter(|&found| unsafe { LLVMIsTypeAttribute(found) != 0 })?;
        let ty = unsafe { LLVMGetTypeAttributeValue(attribute) };
        (!ty.is_null()).then_some(Ty(ty, PhantomData))
    }

    /// The path of an `extractvalue` or `insertvalue`.
    pub fn indices(self) -> &'m [u32] {
        if !matches!(self.opcode(), Some(Opcode::LLVMExtractValue | Opcode::LLVMInsertValue)) {
            return &[];
        }
        unsafe { std::slice::from_raw_parts(LLVMGetIndices(self.0), LLVMGetNumIndices(self.0) as usize) }
    }

    /// The lanes that a `shufflevector` picks; negative for an undefined one.
    pub fn shuffle_mask(self) -> Vec<i32> {
        if unsafe { LLVMIsAShuffleVectorInst(self.0).is_null() } {
            return Vec::new();
        }
        unsafe { (0..LLVMGetNumMaskElements(self.0)).map(|lane| LLVMGetMaskValue(self.0, lane)).collect() }
    }
}

impl<'m> Block<'m> {
    pub(super) fn new(raw: LLVMBasicBlockRef) -> Option<Block<'m>> {
        (!raw.is_null()).then_some(Block(raw, PhantomData))
    }

    pub fn has_name(self) -> bool {
        Val::new(unsafe { LLVMBasicBlockAsValue(self.0) }).is_some_and(|label| !label.name().is_empty())
    }

    pub fn instructions(self) -> impl Iterator<Item = Val<'m>> {
        let first = Val::new(unsafe { LLVMGetFirstInstruction(self.0) });
        successors(first, |instruction| Val::new(unsafe { LLVMGetNextInstruction(instruction.0) }))
    }

    pub fn successors(self) -> impl Iterator<Item = Block<'m>> {
        let last = unsafe { LLVMGetBasicBlockTerminator(self.0) };
        let count = if last.is_null() { 0 } else { unsafe { LLVMGetNumSuccessors(last) } };
        (0..count).filter_map(move |index| Block::new(unsafe { LLVMGetSuccessor(last, index) }))
    }
}

impl<'m> Ty<'m> {
    pub fn kind(self) -> TypeKind {
        unsafe { LLVMGetTypeKind(self.0) }
    }

    pub fn is_pointer(self) -> bool {
        self.kind() == TypeKind::LLVMPointerTypeKind
    }

    pub fn is_struct(self) -> bool {
        self.kind() == TypeKind::LLVMStructTypeKind
    }

    pub fn is_array(self) -> bool {
        self.kind() == TypeKind::LLVMArrayTypeKind
    }

    pub fn is_vector(self) -> bool {
        matches!(self.kind(), TypeKind::LLVMVectorTypeKind | TypeKind::LLVMScalableVectorTypeKind)
    }

    pub fn is_union(self) -> bool {
        let name = if self.is_struct() { unsafe { LLVMGetStructName(self.0) } } else { std::ptr::null() };
        !name.is_null() && unsafe { std::ffi::CStr::from_ptr(name) }.to_bytes().starts_with(b"union.")
    }

    /// The number of fields, elements or lanes.
    pub fn length(self) -> u64 {
        match self.kind() {
            TypeKind::LLVMStructTypeKind => unsafe { LLVMCountStructElementTypes(self.0) }.into(),
            TypeKind::LLVMArrayTypeKind => unsafe { LLVMGetArrayLength2(self.0) },
            TypeKind::LLVMVectorTypeKind => unsafe { LLVMGetVectorSize(self.0) }.into(),
            _ => 0,
        }
    }

    /// The type of a field, or of any element or lane.
    pub fn member(self, index: u64) -> Option<Ty<'m>> {
        if self.is_struct() {
            (index < self.length()).then(|| Ty(unsafe { LLVMStructGetTypeAtIndex(self.0, index as u32) }, PhantomData))
        } else {
            (self.is_array() || self.is_vector()).then(|| Ty(unsafe { LLVMGetElementType(self.0) }, PhantomData))
        }
    }

    /// The result, the parameters and whether more may follow.
    pub fn function_parts(self) -> Option<(Ty<'m>, Vec<Ty<'m>>, bool)> {
        if self.kind() != TypeKind::LLVMFunctionTypeKind {
            return None;
        }
        unsafe {
            let mut parameters = vec![std::ptr::null_mut(); LLVMCountParamTypes(self.0) as usize];
            LLVMGetParamTypes(self.0, parameters.as_mut_ptr());
            let parameters = parameters.into_iter().map(|ty| Ty(ty, PhantomData)).collect();
            Some((Ty(LLVMGetReturnType(self.0), PhantomData), parameters, LLVMIsFunctionVarArg(self.0) != 0))
        }
    }
}

impl<'m> Layout<'m> {
    pub fn of(module: &'m Module) -> Layout<'m> {
        Layout(unsafe { LLVMGetModuleDataLayout(module.as_mut_ptr()) }, PhantomData)
    }

    pub fn described_by(data: &'m inkwell::targets::TargetData) -> Layout<'m> {
        Layout(data.as_mut_ptr(), PhantomData)
    }

    pub fn word(self) -> u64 {
        unsafe { LLVMPointerSize(self.0) }.into()
    }

    /// Asking LLVM for the size of any other type ends the process.
    fn has_fixed_size(ty: Ty) -> bool {
        let is_scalable =
            |ty: Ty| matches!(ty.kind(), TypeKind::LLVMScalableVectorTypeKind | TypeKind::LLVMTargetExtTypeKind);
        let innermost = successors(Some(ty), |ty| ty.member(0).filter(|_| !ty.is_vector())).take(4).last();
        unsafe { LLVMTypeIsSized(ty.0) != 0 && !innermost.is_some_and(is_scalable) }
    }

    /// The distance between two elements of an array of `ty`.
    pub fn size(self, ty: Ty) -> Option<u64> {
        Self::has_fixed_size(ty).then(|| unsafe { LLVMABISizeOfType(self.0, ty.0) })
    }

    /// The number of bytes that storing a `ty` writes.
    pub fn stored_size(self, ty: Ty) -> Option<u64> {
        Self::has_fixed_size(ty).then(|| unsafe { LLVMStoreSizeOfType(self.0, ty.0) })
    }

    /// The field or element that holds the byte at `offset`.
    pub fn member_at(self, ty: Ty, offset: u64) -> Option<u64> {
        if !ty.is_struct() {
            return offset.checked_div(self.size(ty.member(0)?)?);
        }
        (offset < self.size(ty)?).then(|| unsafe { LLVMElementAtOffset(self.0, ty.0, offset) }.into())
    }

    /// Where a field, element or lane starts.
    pub fn offset(self, ty: Ty, index: u64) -> Option<u64> {
        let member = ty.member(index)?;
        if !ty.is_struct() {
            return self.size(member)?.checked_mul(index);
        }
        Self::has_fixed_size(ty).then(|| unsafe { LLVMOffsetOfElement(self.0, ty.0, index as u32) })
    }
}
