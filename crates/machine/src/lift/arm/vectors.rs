//! The vector moves and integer lanes with which compilers copy and fill, and arithmetic on one float.

use super::operands::{Operands, vector_width};
use crate::lift::emitter::Emitter;
use crate::lift::flags::{BELOW_OR_EQUAL, Flags, LESS, LESS_OR_EQUAL};
use crate::lift::value::Value;
use katdiff_ir::{Int, Operator, Scalar};
use yaxpeax_arm::armv8::a64::Opcode::*;
use yaxpeax_arm::armv8::a64::Operand;

impl<'e> Operands<'e> {
    pub fn vector(&self) -> Option<()> {
        match (self.opcode, self.operands[0]) {
            (MOVI | MVNI, _) => {
                let half = self.out.number(self.expanded_immediate()?, 64);
                self.set_halves(
                    (self.word & 31) as u16,
                    [half, if self.word >> 30 & 1 == 1 { half } else { half.like(0) }],
                );
                Some(())
            }
            (_, Operand::SIMDRegisterElements(size, register, lane)) => {
                let count = usize::from(vector_width(size) / vector_width(lane));
                let lanes = self.each_lane(Some(vector_width(lane)).filter(|&width| width <= 64)?, count)?;
                self.set_halves(register, self.out.joined(&lanes));
                Some(())
            }
            (FCMP | FCMPE, _) => self.compared().map(|flags| flags.set(self.out)),
            (FCCMP | FCCMPE, _) => self.set_flags_if(self.compared()?),
            _ => self.write(0, self.scalar()?),
        }
    }

    /// Each half of what `movi` or `mvni` gives.
    fn expanded_immediate(&self) -> Option<u64> {
        let (byte, mode) = (u64::from(self.word >> 11 & 0xe0 | self.word >> 5 & 31), self.word >> 12 & 15);
        let half = match mode {
            0 | 2 | 4 | 6 => (byte << (4 * mode)) * 0x1_0000_0001,
            8 | 10 => (byte << (4 * (mode - 8))) * 0x1_0001_0001_0001,
            12 | 13 => (((byte + 1) << (8 * (mode - 11))) - 1) * 0x1_0000_0001,
            14 if self.word >> 29 & 1 == 0 => byte * 0x0101_0101_0101_0101,
            14 => (0..8).map(|bit| ((byte >> bit & 1) * 0xff) << (8 * bit)).sum(),
            _ => return None,
        };
        Some(if self.opcode == MVNI { !half } else { half })
    }

    fn each_lane(&self, width: u8, count: usize) -> Option<Vec<Value<'e>>> {
        if self.opcode == DUP {
            return Some(vec![self.read(1)?.cut(width); count]);
        }
        // Bits are combined alike in lanes of any width, and a whole half keeps its value one term.
        let is_bitwise = matches!(self.opcode, AND | ORR | EOR | BIC) && width == 8;
        let lanes = |operand: usize| match (self.operands[operand], self.operands[0]) {
            (Operand::SIMDRegisterElements(size, register, lane), Operand::SIMDRegisterElements(own, _, own_lane))
                if (size, lane) == (own, own_lane) =>
            {
                Some(
                    Emitter::lanes(self.halves(register), if is_bitwise { 64 } else { width })
                        [..if is_bitwise { count / 8 } else { count }]
                        .to_vec(),
                )
            }
            _ => None,
        };
        let (first, second) = (lanes(1)?, lanes(2)?);
        let pairs = first.iter().copied().zip(second.iter().copied());
        Some(match self.opcode {
            ORR if self.operands[1] == self.operands[2] => first,
            AND => pairs.map(|(a, b)| a & b).collect(),
            ORR => pairs.map(|(a, b)| a | b).collect(),
            EOR => pairs.map(|(a, b)| a ^ b).collect(),
            BIC => pairs.map(|(a, b)| a & !b).collect(),
            ADD => pairs.map(|(a, b)| a + b).collect(),
            SUB => pairs.map(|(a, b)| a - b).collect(),
            ZIP1 | ZIP2 => pairs
                .flat_map(<[Value; 2]>::from)
                .skip(if self.opcode == ZIP2 { count } else { 0 })
                .take(count)
                .collect(),
            EXT => [first, second]
                .concat()
                .into_iter()
                .skip(Some(self.word as usize >> 11 & 15).filter(|&at| at < count)?)
                .take(count)
                .collect(),
            _ => return None,
        })
    }

    fn float(&self, operand: usize) -> Option<Value<'e>> {
        let is_scalar = matches!(
            self.operands[operand],
            Operand::SIMDRegister(..) | Operand::ImmediateDouble(_) | Operand::Immediate(0)
        );
        self.read(operand).filter(|value| is_scalar && value.width >= 32)
    }

    fn compared(&self) -> Option<Flags<'e>> {
        use Operator::{Equal, Less, LessEqual};
        let (a, b) = (self.float(0)?, self.float(1)?);
        let flags = Flags::new(self.out, a.float(Equal, b), a.float(Less, b), a.float(Less, b), a.is_unordered(b));
        Some(
            flags
                .with(LESS, !b.float(LessEqual, a))
                .with(LESS_OR_EQUAL, !b.float(Less, a))
                .with(BELOW_OR_EQUAL, a.float(LessEqual, b)),
        )
    }

    fn scalar(&self) -> Option<Value<'e>> {
        let (opcode, width) = (self.opcode, self.width(0).filter(|&width| width <= 64)?);
        let both = |operator| Some(self.float(1)?.float(operator, self.float(2)?));
        // A third operand of a conversion is a scale.
        let is_plain = self.operands[2] == Operand::Nothing && width >= 32;
        match opcode {
            FMOV => self.read(1).filter(|value| width >= 32 && value.width >= 32),
            INS | DUP | UMOV | SMOV => Some(self.read(1)?.resize(opcode == SMOV, width)),
            FADD => both(Operator::Add),
            FSUB => both(Operator::Sub),
            FMUL => both(Operator::Mul),
            FDIV => both(Operator::Div),
            FNMUL => Some(both(Operator::Mul)? ^ 1 << (width - 1)),
            FNEG => Some(self.float(1)? ^ 1 << (width - 1)),
            FABS => Some(self.float(1)? & !(1 << (width - 1))),
            FCSEL => Some(self.condition()?.choose(self.float(1)?, self.float(2)?)),
            FCVT if is_plain => Some(self.float(1)?.float_as(Scalar::Float(width))),
            SCVTF | UCVTF if is_plain => Some(self.read(1)?.to_float(opcode == SCVTF, width)),
            FCVTZS | FCVTZU if is_plain => {
                Some(self.float(1)?.float_as_exactly(Int { bits: width, signed: opcode == FCVTZS }))
            }
            _ => None,
        }
    }
}
