//! Runs code whose only parameter points to some bytes.

use katdiff_ir::Int;
use katdiff_ir::code::{Access, Code, Pc};
use katdiff_ir::interpret::{Environment, Input, Interpreter, Pause};

/// Where the bytes lie, here as in the real run.
pub const ADDRESS: u64 = 0x2000_0000;

#[derive(Debug, PartialEq)]
pub enum End {
    Returns,
    Faults,
    /// It has converted a float that does not fit, to which C gives no value.
    Open,
    Stuck(String),
}

struct Record<'a> {
    bytes: &'a mut [u8],
    is_open: bool,
}

impl Record<'_> {
    fn at(&mut self, address: u64, ty: Int) -> &mut [u8] {
        &mut self.bytes[(address - ADDRESS) as usize..][..ty.bytes() as usize]
    }
}

impl Environment for Record<'_> {
    fn input(&mut self, input: Input, _: Int) -> u64 {
        match input {
            Input::Operation(..) => self.is_open = true,
            // A division that has no value is followed by a trap, or is not chosen.
            Input::Unset(_) | Input::Undefined(..) => {}
            other => panic!("{other:?} is left"),
        }
        0x1234_5678_9abc_def1
    }

    fn load(&mut self, _: Pc, _: &Access, address: u64, ty: Int) -> Option<u64> {
        Some(katdiff_ir::ByteOrder::Little.read(self.at(address, ty).iter().copied()))
    }

    fn store(&mut self, _: Pc, _: &Access, address: u64, value: u64, ty: Int) -> bool {
        self.at(address, ty).copy_from_slice(&value.to_le_bytes()[..ty.bytes() as usize]);
        true
    }
}

pub fn run(code: &Code, bytes: &mut [u8]) -> End {
    let mut record = Record { bytes, is_open: false };
    match Interpreter::new(code, &[ADDRESS]).run(&mut record) {
        _ if record.is_open => End::Open,
        Pause::Return(_) => End::Returns,
        Pause::Trap => End::Faults,
        Pause::Stuck(reason) => End::Stuck(code.reasons[reason].clone()),
        other => panic!("{other:?} is not expected"),
    }
}
