//! How numbers lie in memory.

use crate::target::ByteOrder;

impl ByteOrder {
    /// The number that up to 8 bytes hold. They come in the order of their addresses.
    pub fn read(self, bytes: impl DoubleEndedIterator<Item = u8>) -> u64 {
        let append = |number: u64, byte: u8| number << 8 | u64::from(byte);
        if self == ByteOrder::Big { bytes.fold(0, append) } else { bytes.rfold(0, append) }
    }

    /// The bytes of a number that has `size` of them, in the order of their addresses.
    pub fn bytes(self, number: u64, size: u8) -> impl Iterator<Item = u8> {
        (0..size.into()).map(move |offset| (number >> (8 * self.significance(offset, 1, size.into()))) as u8)
    }

    /// How many bytes of a number of `size` bytes are less significant than a part of it, which starts at `offset`
    /// and has `length` bytes.
    pub fn significance(self, offset: i64, length: i64, size: i64) -> i64 {
        if self == ByteOrder::Big { size - length - offset } else { offset }
    }
}
