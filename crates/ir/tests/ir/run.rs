//! Runs a function of the text form in a memory that starts as zeros.

use katdiff_ir::code::{Access, Code, Pc};
use katdiff_ir::interpret::{Environment, Input};
use katdiff_ir::{ByteOrder, Int};
use std::collections::BTreeMap;

pub fn function(text: &str) -> Code {
    katdiff_ir::text::parse(text).unwrap_or_else(|error| panic!("{error} in\n{text}")).remove(0).1
}

pub struct Memory {
    order: ByteOrder,
    pub bytes: BTreeMap<u64, u8>,
    /// Whether the run has used a result that is not defined.
    pub is_undefined: bool,
}

impl Memory {
    pub fn new(code: &Code) -> Memory {
        Memory { order: code.target.byte_order, bytes: BTreeMap::new(), is_undefined: false }
    }

    pub fn at(&self, address: u64, size: u64) -> impl DoubleEndedIterator<Item = u8> {
        (address..address + size).map(|each| self.bytes.get(&each).copied().unwrap_or(0))
    }
}

impl Environment for Memory {
    fn input(&mut self, input: Input, _: Int) -> u64 {
        self.is_undefined |= matches!(input, Input::Operation(..) | Input::Undefined(..));
        if let Input::Address(object) = input { 0x1000 * (u64::from(object.raw()) + 1) } else { 0 }
    }

    fn load(&mut self, _: Pc, _: &Access, address: u64, ty: Int) -> Option<u64> {
        (address != 0).then(|| self.order.read(self.at(address, ty.bytes())))
    }

    fn store(&mut self, _: Pc, _: &Access, address: u64, value: u64, ty: Int) -> bool {
        self.bytes.extend((address..).zip(self.order.bytes(value, ty.bytes() as u8)));
        address != 0
    }
}
