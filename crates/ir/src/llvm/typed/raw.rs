//! The accessors of LLVM's C API that only the typed reader needs. The safety argument of `handles` holds here too.

#![allow(unsafe_code)]

use crate::llvm::handles::{Block, Opcode, Ty, TypeKind, Val, text};
use crate::llvm::metadata::{BASE_TYPE, DebugInfo, Node};
pub use inkwell::llvm_sys::LLVMIntPredicate as Predicate;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::LLVMMetadataKind::*;
use inkwell::llvm_sys::debuginfo::*;
use std::borrow::Cow;

/// Operand positions, as LLVM's DebugInfoMetadata.h lays them out.
pub mod operand {
    use super::BASE_TYPE;

    pub const FILE: u32 = 0;
    pub const SCOPE: u32 = 1;
    pub const NAME: u32 = 2;
    pub const BASE: u32 = BASE_TYPE as u32;
    pub const MEMBERS: u32 = BASE + 1;
    pub const TEMPLATE_ARGUMENTS: u32 = BASE + 3;
    pub const IDENTIFIER: u32 = BASE + 4;
    pub const VARIABLE_SCOPE: u32 = 0;
    pub const VARIABLE_NAME: u32 = 1;
    pub const VARIABLE_TYPE: u32 = 3;
    pub const SUBPROGRAM_TYPE: u32 = 4;
    pub const COUNT: u32 = 0;
    pub const ARGUMENT_TYPE: u32 = 1;
    pub const ARGUMENT_PACK: u32 = 2;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Basic,
    Derived,
    Composite,
    Subroutine,
    Namespace,
    Subprogram,
    TypeArgument,
    ValueArgument,
    Other,
}

/// What every type's description has.
#[derive(Clone, Copy, Default)]
pub struct TypeFacts {
    pub tag: u16,
    pub bits: u64,
    pub offset_bits: u64,
    pub line: u32,
    pub flags: LLVMDIFlags,
}

impl<'m> Node<'m> {
    pub fn class(self) -> Class {
        let classes = [
            (LLVMDIDerivedTypeMetadataKind, Class::Derived),
            (LLVMDICompositeTypeMetadataKind, Class::Composite),
            (LLVMDIBasicTypeMetadataKind, Class::Basic),
            (LLVMDISubroutineTypeMetadataKind, Class::Subroutine),
            (LLVMDINamespaceMetadataKind, Class::Namespace),
            (LLVMDISubprogramMetadataKind, Class::Subprogram),
            (LLVMDITemplateTypeParameterMetadataKind, Class::TypeArgument),
            (LLVMDITemplateValueParameterMetadataKind, Class::ValueArgument),
        ];
        classes.into_iter().find_map(|(kind, class)| self.is(kind).then_some(class)).unwrap_or(Class::Other)
    }

    pub fn type_facts(self) -> TypeFacts {
        if !matches!(self.class(), Class::Basic | Class::Derived | Class::Composite) {
            return TypeFacts::default();
        }
        unsafe {
            TypeFacts {
                tag: LLVMGetDINodeTag(self.0),
                bits: LLVMDITypeGetSizeInBits(self.0),
                offset_bits: LLVMDITypeGetOffsetInBits(self.0),
                line: LLVMDITypeGetLine(self.0),
                flags: LLVMDITypeGetFlags(self.0),
            }
        }
    }
}

impl TypeFacts {
    pub fn is_declaration(self) -> bool {
        self.flags & LLVMDIFlagFwdDecl != 0
    }

    pub fn is_static(self) -> bool {
        self.flags & LLVMDIFlagStaticMember != 0
    }

    pub fn is_virtual(self) -> bool {
        self.flags & LLVMDIFlagVirtual != 0
    }

    pub fn is_passed_by_reference(self) -> bool {
        self.flags & LLVMDIFlagTypePassByReference != 0
    }
}

impl<'m> DebugInfo<'m> {
    /// The node as a value, and how many operands it has.
    fn opened(self, node: Node<'m>) -> Option<(Val<'m>, u32)> {
        unsafe {
            let value = Val::new(node.as_value())?;
            let is_node = !LLVMIsAMDNode(value.0).is_null() && LLVMIsAValueAsMetadata(value.0).is_null();
            is_node.then(|| (value, LLVMGetMDNodeNumOperands(value.0)))
        }
    }

    fn part(self, node: Node<'m>, index: u32) -> Option<Val<'m>> {
        let (value, _) = self.opened(node).filter(|&(_, count)| index < count)?;
        Val::new(unsafe { LLVMGetOperand(value.0, index) })
    }

    pub fn child(self, node: Node<'m>, index: u32) -> Option<Node<'m>> {
        Self::as_node(self.part(node, index)?.0)
    }

    /// The entries of the list at `index`. A missing one stands for `void`.
    pub fn children(self, node: Node<'m>, index: u32) -> Vec<Option<Node<'m>>> {
        let Some((list, count)) = self.child(node, index).and_then(|list| self.opened(list)) else { return Vec::new() };
        (0..count).map(|at| Self::as_node(unsafe { LLVMGetOperand(list.0, at) })).collect()
    }

    pub fn number(self, node: Node<'m>, index: u32) -> Option<i64> {
        self.part(node, index)?.as_integer()
    }

    pub fn string(self, node: Node<'m>, index: u32) -> Cow<'m, str> {
        let Some(value) = self.part(node, index) else { return Cow::Borrowed("") };
        let mut length = 0;
        let start = unsafe { LLVMGetMDString(value.0, &mut length) };
        text(start, length as usize)
    }
}

impl<'m> Val<'m> {
    pub fn predicate(self) -> Option<Predicate> {
        unsafe { (!LLVMIsAICmpInst(self.0).is_null()).then(|| LLVMGetICmpPredicate(self.0)) }
    }

    pub fn incoming(self) -> impl Iterator<Item = (Block<'m>, Val<'m>)> {
        let count = if self.opcode() == Some(Opcode::LLVMPHI) { unsafe { LLVMCountIncoming(self.0) } } else { 0 };
        (0..count).filter_map(move |at| unsafe {
            Some((Block::new(LLVMGetIncomingBlock(self.0, at))?, Val::new(LLVMGetIncomingValue(self.0, at))?))
        })
    }

    /// Of a switch: the number that leads to each successor but the first.
    pub fn labels(self) -> impl Iterator<Item = Option<i64>> {
        let count = if self.opcode() == Some(Opcode::LLVMSwitch) { unsafe { LLVMGetNumSuccessors(self.0) } } else { 0 };
        #[cfg(feature = "llvm19")]
        let label = move |successor: u32| self.operand(2 * successor);
        #[cfg(not(feature = "llvm19"))]
        let label = move |successor: u32| Val::new(unsafe { LLVMGetSwitchCaseValue(self.0, successor) });
        (1..count).map(move |successor| label(successor)?.as_integer())
    }

    /// Of a branch that has two ways.
    pub fn condition(self) -> Option<Val<'m>> {
        let is_conditional = self.opcode() == Some(Opcode::LLVMBr) && unsafe { LLVMIsConditional(self.0) != 0 };
        is_conditional.then(|| Val::new(unsafe { LLVMGetCondition(self.0) })).flatten()
    }

    pub fn is_null(self) -> bool {
        self.is_constant() && unsafe { LLVMIsNull(self.0) != 0 }
    }

    pub fn is_alias(self) -> bool {
        unsafe { !LLVMIsAGlobalAlias(self.0).is_null() }
    }

    /// The characters of a constant array of bytes.
    pub fn as_string(self) -> Option<Cow<'m, str>> {
        unsafe {
            if LLVMIsAConstantDataArray(self.0).is_null() || LLVMIsConstantString(self.0) == 0 {
                return None;
            }
            let mut length = 0;
            let start = LLVMGetAsString(self.0, &mut length);
            Some(text(start, length))
        }
    }
}

impl<'m> Ty<'m> {
    pub fn bits(self) -> Option<u32> {
        (self.kind() == TypeKind::LLVMIntegerTypeKind).then(|| unsafe { LLVMGetIntTypeWidth(self.0) })
    }

    /// Empty for a structure that is only a layout.
    pub fn struct_name(self) -> Cow<'m, str> {
        let name = if self.is_struct() { unsafe { LLVMGetStructName(self.0) } } else { std::ptr::null() };
        if name.is_null() { Cow::Borrowed("") } else { unsafe { std::ffi::CStr::from_ptr(name) }.to_string_lossy() }
    }

    pub fn is_aggregate(self) -> bool {
        self.is_struct() || self.is_array() || self.is_vector()
    }
}
