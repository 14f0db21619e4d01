//! Just enough of LLVM's bitstream format to read a block's own records, and to skip the blocks inside it.
//!
//! The `llvm-bitcode` crate refuses fields of width 0, which clang writes whenever all of a file's globals are pointers.

const END_BLOCK: u64 = 0;
const ENTER_BLOCK: u64 = 1;
const DEFINE_ABBREVIATION: u64 = 2;
const UNABBREVIATED: u64 = 3;

/// The contents of a block. Damage ends them early.
pub(super) struct Block<'a> {
    bytes: &'a [u8],
    bit: usize,
    id_width: u64,
    abbreviations: Vec<Vec<Operand>>,
}

pub(super) enum Item<'a> {
    Block {
        id: u64,
        contents: Block<'a>,
    },
    /// The first field is the record's kind.
    Record {
        fields: Vec<u64>,
        blob: &'a [u8],
    },
    End,
}

#[derive(Clone, Copy)]
enum Operand {
    Literal(u64),
    Fixed(u64),
    Variable(u64),
    Array,
    Blob,
}

impl<'a> Block<'a> {
    /// `bytes` follow the magic number.
    pub fn outermost(bytes: &'a [u8]) -> Block<'a> {
        Block { bytes, bit: 0, id_width: 2, abbreviations: Vec::new() }
    }

    /// `None` means damage.
    pub fn item(&mut self) -> Option<Item<'a>> {
        loop {
            match self.fixed(self.id_width)? {
                END_BLOCK => return Some(Item::End),
                ENTER_BLOCK => {
                    let (id, id_width) = (self.variable(8)?, self.variable(4)?);
                    self.aligned(0)?;
                    let words = self.fixed(32)?;
                    let contents = Block { id_width, ..Block::outermost(self.aligned(words * 4)?) };
                    return Some(Item::Block { id, contents });
                }
                DEFINE_ABBREVIATION => {
                    let operands = (0..self.length(5)?).map(|_| self.operand()).collect::<Option<_>>()?;
                    self.abbreviations.push(operands);
                }
                UNABBREVIATED => return self.record(&[Operand::Variable(6), Operand::Array, Operand::Variable(6)]),
                id => return self.record(&self.abbreviations.get(usize::try_from(id - 4).ok()?)?.clone()),
            }
        }
    }

    fn operand(&mut self) -> Option<Operand> {
        if self.fixed(1)? == 1 {
            return self.variable(8).map(Operand::Literal);
        }
        match self.fixed(3)? {
            1 => self.variable(5).map(Operand::Fixed),
            2 => self.variable(5).map(Operand::Variable),
            3 => Some(Operand::Array),
            // A character of six bits.
            4 => Some(Operand::Fixed(6)),
            5 => Some(Operand::Blob),
            _ => None,
        }
    }

    fn record(&mut self, operands: &[Operand]) -> Option<Item<'a>> {
        let (mut fields, mut blob, mut operands) = (Vec::new(), &[][..], operands.iter());
        while let Some(&operand) = operands.next() {
            match operand {
                Operand::Array => {
                    let element = *operands.next()?;
                    for _ in 0..self.length(6)? {
                        fields.push(self.scalar(element)?);
                    }
                }
                Operand::Blob => blob = self.length(6).and_then(|length| self.aligned(length))?,
                scalar => fields.push(self.scalar(scalar)?),
            }
        }
        Some(Item::Record { fields, blob })
    }

    fn scalar(&mut self, operand: Operand) -> Option<u64> {
        match operand {
            Operand::Literal(value) => Some(value),
            Operand::Fixed(width) => self.fixed(width),
            Operand::Variable(width) => self.variable(width),
            Operand::Array | Operand::Blob => None,
        }
    }

    /// No list has more items than the block has bits.
    fn length(&mut self, width: u64) -> Option<u64> {
        self.variable(width).filter(|&length| length / 8 <= self.bytes.len() as u64)
    }

    /// Bytes that start at a multiple of four, and are padded to one.
    fn aligned(&mut self, length: u64) -> Option<&'a [u8]> {
        let start = self.bit.next_multiple_of(32) / 8;
        let bytes = self.bytes.get(start..)?.get(..usize::try_from(length).ok()?)?;
        self.bit = (start + bytes.len()).next_multiple_of(4) * 8;
        Some(bytes)
    }

    fn fixed(&mut self, width: u64) -> Option<u64> {
        let end = self.bit + Some(width).filter(|&width| width <= 32)? as usize;
        let bytes = self.bytes.get(self.bit / 8..end.div_ceil(8))?;
        let value = bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)) >> (self.bit % 8);
        self.bit = end;
        Some(value & ((1 << width) - 1))
    }

    /// The top bit of each piece says whether another follows.
    fn variable(&mut self, width: u64) -> Option<u64> {
        let (mut value, mut shift) = (0, 0);
        let Some(payload) = width.checked_sub(1) else { return Some(0) };
        loop {
            let piece = self.fixed(width)?;
            value |= (piece & ((1 << payload) - 1)).checked_shl(shift)?;
            if piece >> payload == 0 {
                return Some(value);
            }
            shift += payload as u32;
        }
    }
}
