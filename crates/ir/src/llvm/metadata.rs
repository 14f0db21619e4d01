//! Safe, read-only views of debug information. The safety argument of `handles` holds here too.

#![allow(unsafe_code)]

use super::handles::{Val, text};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::LLVMMetadataKind::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::module::Module;
use std::borrow::Cow;
use std::marker::PhantomData;

// Operand positions and DWARF tags, as LLVM's DebugInfoMetadata.h lays them out.
const VARIABLE_NAME: usize = 1;
const SUBPROGRAM_NAME: usize = 2;
const SUBPROGRAM_TYPE: usize = 4;
pub(super) const BASE_TYPE: usize = if cfg!(feature = "llvm19") { 3 } else { 5 };
const POINTER_TAG: u16 = 0x0f;

/// With its context, since a program's modules have several.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node<'m>(pub(super) LLVMMetadataRef, LLVMContextRef, PhantomData<&'m ()>);

/// A statement that a variable lives at an address, or holds a value.
pub struct Binding<'m> {
    pub variable: Node<'m>,
    pub value: Val<'m>,
    pub is_address: bool,
    /// The variable is that as it stands, not something computed from it.
    pub is_plain: bool,
    /// How it is computed.
    pub expression: Node<'m>,
}

/// Reads the nodes of any module, but the bindings of only the one that it was made for.
#[derive(Clone, Copy)]
pub struct DebugInfo<'m> {
    empty_expression: LLVMMetadataRef,
    module: PhantomData<&'m ()>,
}

impl<'m> Node<'m> {
    /// A node in the context of a value.
    fn beside(value: Val<'m>, raw: LLVMMetadataRef) -> Option<Node<'m>> {
        (!raw.is_null()).then(|| Node(raw, unsafe { LLVMGetTypeContext(value.ty().0) }, PhantomData))
    }

    /// A node that this one refers to.
    fn part(self, raw: LLVMMetadataRef) -> Option<Node<'m>> {
        (!raw.is_null()).then_some(Node(raw, self.1, PhantomData))
    }

    pub(super) fn as_value(self) -> LLVMValueRef {
        unsafe { LLVMMetadataAsValue(self.1, self.0) }
    }

    pub(super) fn is(self, kind: LLVMMetadataKind) -> bool {
        // The C function returns a plain number, which newer LLVMs extend past the Rust enum.
        let kind_of: unsafe extern "C" fn(LLVMMetadataRef) -> LLVMMetadataKind = LLVMGetMetadataKind;
        let number_of: unsafe extern "C" fn(LLVMMetadataRef) -> u32 = unsafe { std::mem::transmute(kind_of) };
        unsafe { number_of(self.0) == kind as u32 }
    }

    fn is_variable(self) -> bool {
        self.is(LLVMDILocalVariableMetadataKind) || self.is(LLVMDIGlobalVariableMetadataKind)
    }

    /// The file, line and column of a location, subprogram or variable.
    pub fn position(self) -> (Option<Node<'m>>, u32, u32) {
        unsafe {
            if self.is(LLVMDILocationMetadataKind) {
                let file = self.part(LLVMDILocationGetScope(self.0)).and_then(|it| it.part(LLVMDIScopeGetFile(it.0)));
                (file, LLVMDILocationGetLine(self.0), LLVMDILocationGetColumn(self.0))
            } else if self.is(LLVMDISubprogramMetadataKind) {
                (self.part(LLVMDIScopeGetFile(self.0)), LLVMDISubprogramGetLine(self.0), 0)
            } else if self.is_variable() {
                (self.part(LLVMDIVariableGetFile(self.0)), LLVMDIVariableGetLine(self.0), 0)
            } else {
                (None, 0, 0)
            }
        }
    }

    pub fn inlined_at(self) -> Option<Node<'m>> {
        self.is(LLVMDILocationMetadataKind).then(|| self.part(unsafe { LLVMDILocationGetInlinedAt(self.0) })).flatten()
    }

    /// What an expression adds to its operand, if that is all it does. The C API gives its operations only as text.
    pub fn addend(self) -> Option<i64> {
        let printed = self.is(LLVMDIExpressionMetadataKind).then(|| unsafe {
            let message = LLVMPrintValueToString(self.as_value());
            let printed = std::ffi::CStr::from_ptr(message).to_string_lossy().into_owned();
            LLVMDisposeMessage(message);
            printed
        })?;
        let operations = printed.split_once("!DIExpression(")?.1.strip_suffix("DW_OP_stack_value)")?;
        let (operations, mut sum) = (operations.split_terminator(", ").collect::<Vec<_>>(), 0i64);
        let mut rest = &operations[..];
        loop {
            (sum, rest) = match rest {
                [] => return Some(sum),
                ["DW_OP_plus_uconst", number, rest @ ..] => (sum.checked_add(number.parse().ok()?)?, rest),
                ["DW_OP_constu", number, "DW_OP_minus", rest @ ..] => (sum.checked_sub(number.parse().ok()?)?, rest),
                _ => return None,
            }
        }
    }

    /// The name and directory of a file.
    pub fn path(self) -> Option<(Cow<'m, str>, Cow<'m, str>)> {
        let part = |get: unsafe extern "C" fn(LLVMMetadataRef, *mut u32) -> *const std::ffi::c_char| {
            let mut length = 0;
            let start = unsafe { get(self.0, &mut length) };
            text(start, length as usize)
        };
        self.is(LLVMDIFileMetadataKind).then(|| (part(LLVMDIFileGetFilename), part(LLVMDIFileGetDirectory)))
    }
}

impl<'m> DebugInfo<'m> {
    pub fn of(module: &'m Module) -> DebugInfo<'m> {
        DebugInfo::of_raw(module.as_mut_ptr())
    }

    /// For the module that a function is in.
    pub fn around(self, function: Val<'m>) -> DebugInfo<'m> {
        if function.is_function() { DebugInfo::of_raw(unsafe { LLVMGetGlobalParent(function.0) }) } else { self }
    }

    fn of_raw(module: LLVMModuleRef) -> DebugInfo<'m> {
        unsafe {
            // LLVM 19 has no accessors for debug records, but can still turn them back into calls.
            #[cfg(feature = "llvm19")]
            LLVMSetIsNewDbgInfoFormat(module, 0);
            let builder = LLVMCreateDIBuilder(module);
            let empty_expression = LLVMDIBuilderCreateExpression(builder, std::ptr::null_mut(), 0);
            LLVMDisposeDIBuilder(builder);
            DebugInfo { empty_expression, module: PhantomData }
        }
    }

    fn operands(self, node: Node<'m>) -> Vec<LLVMValueRef> {
        unsafe {
            let value = node.as_value();
            if LLVMIsAMDNode(value).is_null() {
                return Vec::new();
            }
            let mut operands = vec![std::ptr::null_mut(); LLVMGetMDNodeNumOperands(value) as usize];
            LLVMGetMDNodeOperands(value, operands.as_mut_ptr());
            operands
        }
    }

    pub(super) fn as_node(value: LLVMValueRef) -> Option<Node<'m>> {
        Val::new(value).and_then(|value| Node::beside(value, unsafe { LLVMValueAsMetadata(value.0) }))
    }

    fn operand(self, node: Node<'m>, index: usize) -> Option<Node<'m>> {
        Self::as_node(*self.operands(node).get(index)?)
    }

    /// The name of a variable or subprogram.
    pub fn name(self, node: Node<'m>) -> Option<String> {
        let index = if node.is_variable() { VARIABLE_NAME } else { SUBPROGRAM_NAME };
        let value = Val::new(*self.operands(node).get(index)?)?;
        let mut length = 0;
        let start = unsafe { LLVMGetMDString(value.0, &mut length) };
        (length > 0).then(|| text(start, length as usize).into_owned())
    }

    /// The location of an instruction, the subprogram of a function, or the variable of a global.
    pub fn attached_to(self, value: Val<'m>) -> Option<Node<'m>> {
        unsafe {
            if value.is_instruction() {
                return Node::beside(value, LLVMInstructionGetDebugLoc(value.0));
            }
            if value.is_function() {
                return Node::beside(value, LLVMGetSubprogram(value.0));
            }
            if !value.is_global_variable() {
                return None;
            }
            let mut count = 0;
            let entries = LLVMGlobalCopyAllMetadata(value.0, &mut count);
            let expression = (0..count as u32)
                .filter_map(|index| Node::beside(value, LLVMValueMetadataEntriesGetMetadata(entries, index)))
                .find(|node| node.is(LLVMDIGlobalVariableExpressionMetadataKind));
            LLVMDisposeValueMetadataEntries(entries);
            Node::beside(value, LLVMDIGlobalVariableExpressionGetVariable(expression?.0))
        }
    }

    /// For each parameter of a subprogram, whether its data may lie behind further pointers: all but a plain pointer to
    /// characters or numbers.
    pub fn deep_parameters(self, subprogram: Node<'m>) -> Option<Vec<bool>> {
        let types = self.operands(self.operand(self.operand(subprogram, SUBPROGRAM_TYPE)?, BASE_TYPE)?);
        let is_derived = |ty: &Node| ty.is(LLVMDIDerivedTypeMetadataKind);
        let is_deep = |ty: &LLVMValueRef| {
            let base = |ty: &Node<'m>| is_derived(ty).then(|| self.operand(*ty, BASE_TYPE)).flatten();
            let chain: Vec<Node> = std::iter::successors(Self::as_node(*ty), base).take(16).collect();
            let is_pointer = |ty: &&Node| is_derived(ty) && unsafe { LLVMGetDINodeTag(ty.0) } == POINTER_TAG;
            chain.iter().filter(is_pointer).count() != 1
                || !chain.last().is_some_and(|ty| ty.is(LLVMDIBasicTypeMetadataKind))
        };
        Some(types.get(1..)?.iter().map(is_deep).collect())
    }

    /// The bindings that take effect just before an instruction.
    #[cfg(not(feature = "llvm19"))]
    pub fn bindings(self, instruction: Val<'m>) -> impl Iterator<Item = Binding<'m>> {
        use inkwell::llvm_sys::LLVMDbgRecordKind::*;
        let present = |record: LLVMDbgRecordRef| (!record.is_null()).then_some(record);
        let first = instruction.is_instruction().then(|| present(unsafe { LLVMGetFirstDbgRecord(instruction.0) }));
        let records = std::iter::successors(first.flatten(), move |&it| present(unsafe { LLVMGetNextDbgRecord(it) }));
        records.filter_map(move |record| unsafe {
            let kind = LLVMDbgRecordGetKind(record);
            if matches!(kind, LLVMDbgRecordLabel) {
                return None;
            }
            Some(Binding {
                variable: Node::beside(instruction, LLVMDbgVariableRecordGetVariable(record))
                    .filter(|node| node.is_variable())?,
                value: Val::new(LLVMDbgVariableRecordGetValue(record, 0))?,
                is_address: matches!(kind, LLVMDbgRecordDeclare),
                is_plain: LLVMDbgVariableRecordGetExpression(record) == self.empty_expression,
                expression: Node::beside(instruction, LLVMDbgVariableRecordGetExpression(record))?,
            })
            .map(|it| if matches!(kind, LLVMDbgRecordAssign) { it.assigned_before(instruction) } else { it })
        })
    }

    /// The binding that a call of `llvm.dbg.*` makes.
    #[cfg(feature = "llvm19")]
    pub fn bindings(self, instruction: Val<'m>) -> impl Iterator<Item = Binding<'m>> {
        let binding = || unsafe {
            Val::new(LLVMIsADbgVariableIntrinsic(instruction.0))?;
            let wrapped = Val::new(LLVMIsAValueAsMetadata(instruction.operand(0)?.0))?;
            Some(Binding {
                variable: Self::as_node(instruction.operand(1)?.0).filter(|node| node.is_variable())?,
                value: Val::new(LLVMGetOperand(wrapped.0, 0))?,
                is_address: !LLVMIsADbgDeclareInst(instruction.0).is_null(),
                is_plain: Self::as_node(instruction.operand(2)?.0)?.0 == self.empty_expression,
                expression: Self::as_node(instruction.operand(2)?.0)?,
            })
        };
        let is_assignment = || instruction.call_parts().is_some_and(|(called, ..)| called.name() == "llvm.dbg.assign");
        binding().map(|it| if is_assignment() { it.assigned_before(instruction) } else { it }).into_iter()
    }
}

impl<'m> Binding<'m> {
    /// Optimised code declares a variable in memory by assigning nothing to it, right after its `alloca`. The C API does
    /// not give the address of an assignment.
    fn assigned_before(self, instruction: Val<'m>) -> Binding<'m> {
        let previous = Val::new(unsafe { LLVMGetPreviousInstruction(instruction.0) });
        let is_nothing = unsafe { LLVMIsUndef(self.value.0) } != 0;
        match previous
            .filter(|it| is_nothing && self.is_plain && it.opcode() == Some(super::handles::Opcode::LLVMAlloca))
        {
            Some(value) => Binding { value, is_address: true, ..self },
            None => self,
        }
    }
}
