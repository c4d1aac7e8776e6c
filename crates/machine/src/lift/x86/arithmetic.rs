//! Integer instructions that set flags. The flags come before the result, since they read the operands.

use super::operands::{Operands, RAX, RDX};
use crate::lift::flags::{BELOW, BELOW_OR_EQUAL, EXTENDED, Flags, LESS, LESS_OR_EQUAL, OVERFLOW, PARITY, SIGN, ZERO};
use crate::lift::value::Value;
use iced_x86::Mnemonic::*;

impl<'e> Operands<'e> {
    pub fn arithmetic(&self) -> Option<()> {
        let (out, mnemonic) = (self.out, self.instruction.mnemonic());
        let both = || match self.are_one() && matches!(mnemonic, Xor | Sub | Sbb) {
            // What the register held does not matter.
            true => Some([out.number(0, self.width(0)?); 2]),
            false => Some([self.read(0)?, self.read(1)?]),
        };
        let (result, flags) = match mnemonic {
            Cmp => return both().map(|[a, b]| Flags::of_difference(out, a, b, a - b).with(ZERO, a.equals(b)).set(out)),
            Test => return both().map(|[a, b]| Flags::of_bits(out, if self.are_one() { a } else { a & b }).set(out)),
            Not => return self.write(0, !self.read(0)?),
            And | Or | Xor => {
                let [a, b] = both()?;
                let result = out.keep(if mnemonic == And {
                    a & b
                } else if mnemonic == Or {
                    a | b
                } else {
                    a ^ b
                });
                (result, Flags::of_bits(out, result))
            }
            Add | Adc => {
                let ([a, b], carry) = (both()?, (mnemonic == Adc).then(|| out.keep(out.get(BELOW))));
                let result = out.keep(carry.map_or(a + b, |carry| a + b + carry.cut(a.width)));
                (result, Flags::of_sum(out, a, b, carry, result))
            }
            Sub | Neg => {
                let [a, b] = if mnemonic == Sub { both()? } else { self.read(0).map(|only| [only.like(0), only])? };
                let result = out.keep(a - b);
                (result, Flags::of_difference(out, a, b, result))
            }
            Sbb => {
                let ([a, b], borrow) = (both()?, out.keep(out.get(BELOW)));
                let result = out.keep(a - b - borrow.cut(a.width));
                (result, Flags::of_borrowing(out, a, b, borrow, result))
            }
            Inc | Dec => {
                let (a, carry) = (self.read(0)?, out.keep(out.get(BELOW)));
                let step = a.like(if mnemonic == Inc { u64::MAX } else { 1 });
                let result = out.keep(a - step);
                (result, Flags::of_difference(out, a, step, result).with_below(carry))
            }
            Shl | Sal | Shr | Sar | Rol | Ror | Shld | Shrd => return self.shift(),
            Mul | Imul => return self.multiply(mnemonic == Imul),
            Div | Idiv => return self.divide(mnemonic == Idiv),
            Bt | Bts | Btr | Btc => return self.test_bit(),
            Popcnt => {
                let source = self.read(1)?;
                let no = out.number(0, 1);
                (out.keep(source.count_ones()), Flags::new(out, source.is_zero(), no, no, no))
            }
            Tzcnt | Lzcnt | Bsf | Bsr => return self.scan(),
            _ => return None,
        };
        flags.set(out);
        self.write(0, result)
    }

    fn scan(&self) -> Option<()> {
        let (out, mnemonic, source) = (self.out, self.instruction.mnemonic(), self.read(1)?);
        let count = match mnemonic {
            Tzcnt | Bsf => out.keep(!source & (source - 1)).count_ones(),
            Lzcnt => out.leading_zeros(source),
            _ => out.leading_zeros(source) ^ u64::from(source.width - 1),
        };
        let (count, is_empty) = (out.keep(count), out.keep(source.is_zero()));
        if matches!(mnemonic, Tzcnt | Lzcnt) {
            Flags::undefined(out).with(ZERO, count.is_zero()).with_below(is_empty).set(out);
            return self.write(0, count);
        }
        Flags::undefined(out).with(ZERO, is_empty).set(out);
        // Without a bit to find, the whole register stays as it was.
        let mut written = None;
        out.only_if(!is_empty, || written = self.write(0, count));
        written
    }

    fn test_bit(&self) -> Option<()> {
        // With memory, a register may number a bit beyond the operand.
        let (out, value, index) = (self.out, self.read(0)?, self.read(1)?);
        (!self.is_memory(0) || index.known().is_some()).then_some(())?;
        let index = index.cut(value.width) & u64::from(value.width - 1);
        let (mask, zero) = (value.like(1).left_by(index), out.keep(out.get(ZERO)));
        Flags::undefined(out).with(ZERO, zero).with_below(value.right_by(false, index).bit(0)).set(out);
        match self.instruction.mnemonic() {
            Bts => self.write(0, value | mask),
            Btr => self.write(0, value & !mask),
            Btc => self.write(0, value ^ mask),
            _ => Some(()),
        }
    }

    fn shift(&self) -> Option<()> {
        let (out, mnemonic, value) = (self.out, self.instruction.mnemonic(), self.read(0)?);
        let width = u64::from(value.width);
        let count = self.read(self.instruction.op_count() - 1)?.cut(value.width) & (width.max(32) - 1);
        // In two steps, since the other part is shifted by all its bits when the count is 0.
        let rest = count ^ (width - 1);
        let result = out.keep(match mnemonic {
            Shl | Sal => value.left_by(count),
            Shr | Sar => value.right_by(mnemonic == Sar, count),
            Ror => value.rotated_right(count),
            Rol => value.rotated_right(count.like(0) - count),
            Shld if width >= 32 => value.left_by(count) | self.read(1)?.right(false, 1).right_by(false, rest),
            Shrd if width >= 32 => value.right_by(false, count) | self.read(1)?.left(1).left_by(rest),
            _ => return None,
        });
        match (count.known(), mnemonic) {
            (Some(0), _) => {}
            (Some(_), Rol | Ror) => {
                out.set(BELOW, result.bit(if mnemonic == Rol { 0 } else { width - 1 }));
                out.set(BELOW_OR_EQUAL, out.get(BELOW) | out.get(ZERO));
                [OVERFLOW, LESS, LESS_OR_EQUAL].into_iter().for_each(|flag| out.set(flag, out.undefined(1)));
            }
            (Some(count), _) if count < width => {
                let carry = value.bit(if matches!(mnemonic, Shl | Sal | Shld) { width - count } else { count - 1 });
                let overflow = match mnemonic {
                    Sar if count == 1 => out.number(0, 1),
                    _ if count == 1 => (value ^ result).is_negative(),
                    _ => out.undefined(1),
                };
                Flags::new(out, result.is_zero(), carry, result.is_negative(), overflow).set(out);
            }
            _ => Flags::undefined(out).set(out),
        }
        self.write(0, result)
    }

    fn multiply(&self, is_signed: bool) -> Option<()> {
        let (out, count) = (self.out, self.instruction.op_count());
        let b = self.read(count - 1)?;
        let a = if count == 1 { out.get(RAX).cut(b.width) } else { self.read(count - 2)? };
        let (low, high) = (out.keep(a * b), out.keep(a.high_product(is_signed, b)));
        let overflows = !high.equals(if is_signed { low.right(true, u64::from(low.width) - 1) } else { low.like(0) });
        Flags::undefined(out).with(BELOW, overflows).with(OVERFLOW, overflows).set(out);
        match (count, b.width) {
            (1, 8) => self.set(RAX, a.resize(is_signed, 16) * b.resize(is_signed, 16)),
            (1, _) => [(RAX, low), (RDX, high)].into_iter().for_each(|(register, half)| self.set(register, half)),
            _ => self.write(0, low)?,
        }
        Some(())
    }

    fn divide(&self, is_signed: bool) -> Option<()> {
        let (out, divisor) = (self.out, self.read(0)?);
        let width = divisor.width;
        let [low, high] = [RAX, RDX].map(|register| out.get(register).cut(width));
        let (results, faults): ([Value; 2], _) = if width < 32 {
            let dividend = if width == 8 { out.get(RAX).cut(16) } else { low.cut(32).with_part(16, high) };
            let results = dividend.resize(is_signed, 64).divided(is_signed, divisor.resize(is_signed, 64));
            let fits = results[0].cut(width).resize(is_signed, 64).equals(results[0]);
            (results.map(|each| each.cut(width)), divisor.is_zero() | !fits)
        } else {
            let extension = if is_signed { low.right(true, u64::from(width) - 1) } else { low.like(0) };
            let is_known = if is_signed { out.get(EXTENDED + u32::from(width == 64)) } else { out.number(0, 1) };
            let too_wide = || out.stuck("divides a number that is wider than a register, which has no model");
            out.only_if(!is_known, || out.only_if(!high.equals(extension), too_wide));
            let overflows = low.equals(low.like(1 << (width - 1))) & divisor.equals(low.like(u64::MAX));
            (low.divided(is_signed, divisor), if is_signed { divisor.is_zero() | overflows } else { divisor.is_zero() })
        };
        let [quotient, remainder] = results.map(|each| out.keep_unless(each, faults));
        Flags::undefined(out).set(out);
        if width == 8 {
            self.set(RAX, quotient.cut(16).with_part(8, remainder));
        } else {
            self.set(RAX, quotient);
            self.set(RDX, remainder);
        }
        Some(())
    }

    /// The flags of a comparison of two floats.
    pub fn compare_floats(&self, a: Value<'e>, b: Value<'e>) {
        use katdiff_ir::Operator::{Equal, Less, LessEqual};
        let (out, is_above, is_at_least) = (self.out, b.float(Less, a), b.float(LessEqual, a));
        let is_unordered = a.is_unordered(b);
        let no = out.number(0, 1);
        let flags = Flags::new(out, a.float(Equal, b) | is_unordered, !is_at_least, no, no);
        flags.with(BELOW_OR_EQUAL, !is_above).with(PARITY, is_unordered).with(SIGN, no).set(out);
    }
}
