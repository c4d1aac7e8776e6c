//! SSE: the moves, shuffles and integer lanes with which compilers copy and fill, and arithmetic on one float.

use super::operands::Operands;
use crate::lift::emitter::Emitter;
use crate::lift::processor::vector;
use crate::lift::value::Value;
use iced_x86::Mnemonic::*;
use iced_x86::{OpKind, Register};
use katdiff_ir::{Int, Operator, Scalar};

type Halves<'e> = [Value<'e>; 2];

impl<'e> Operands<'e> {
    /// The variable of an operand's low half.
    fn xmm(&self, operand: u32) -> Option<u32> {
        let register = self.instruction.op_register(operand);
        let is_vector = self.instruction.op_kind(operand) == OpKind::Register
            && (Register::XMM0..=Register::XMM15).contains(&register);
        is_vector.then(|| vector(register as u32 - Register::XMM0 as u32))
    }

    pub fn is_vector(&self) -> bool {
        matches!(self.instruction.mnemonic(), Cvttss2si | Cvttsd2si)
            || (0..self.instruction.op_count()).any(|operand| self.xmm(operand).is_some())
    }

    fn halves(&self, operand: u32) -> Option<Halves<'e>> {
        if let Some(low) = self.xmm(operand) {
            return Some([low, low + 1].map(|half| self.out.get(half)));
        }
        let address = self.address().filter(|_| self.is_memory(operand))?;
        Some([address, address + 8].map(|address| self.out.load(address, 64)))
    }

    /// The high half must not read the low half of the destination.
    fn set_halves(&self, halves: Halves<'e>) -> Option<()> {
        if let Some(low) = self.xmm(0) {
            (low..).zip(halves).for_each(|(variable, half)| self.out.set(variable, half));
        } else {
            let address = self.address().filter(|_| self.is_memory(0))?;
            [address, address + 8].into_iter().zip(halves).for_each(|(address, half)| self.out.store(address, half));
        }
        Some(())
    }

    /// The low bits of a vector register, or a general register, or so many bits of memory.
    fn low(&self, operand: u32, width: u8) -> Option<Value<'e>> {
        match self.xmm(operand) {
            Some(low) => Some(self.out.get(low).cut(width)),
            None if self.is_memory(operand) => Some(self.out.load(self.address()?, width)),
            None => Some(self.read(operand)?.cut(width)),
        }
    }

    /// Writes the first operand, and keeps the rest of a vector register.
    fn set_low(&self, value: Value<'e>) -> Option<()> {
        match self.xmm(0) {
            Some(low) => self.out.set(low, self.out.get(low).with_part(0, value)),
            None if self.is_memory(0) => self.out.store(self.address()?, value),
            None => self.write(0, value)?,
        }
        Some(())
    }

    fn lanes(&self, operand: u32, width: u8) -> Option<Vec<Value<'e>>> {
        Some(Emitter::lanes(self.halves(operand)?, width))
    }

    fn set_lanes(&self, lanes: impl IntoIterator<Item = Value<'e>>) -> Option<()> {
        self.set_halves(self.out.joined(&Vec::from_iter(lanes)))
    }

    fn each_lane(&self, width: u8, work: impl Fn(Value<'e>, Value<'e>) -> Value<'e>) -> Option<()> {
        self.set_lanes(self.lanes(0, width)?.into_iter().zip(self.lanes(1, width)?).map(|(a, b)| work(a, b)))
    }

    fn interleave(&self, width: u8, is_high: bool) -> Option<()> {
        let count = usize::from(64 / width);
        let pairs = self.lanes(0, width)?.into_iter().zip(self.lanes(1, width)?);
        self.set_lanes(pairs.skip(if is_high { count } else { 0 }).take(count).flat_map(<[Value; 2]>::from))
    }

    fn immediate(&self) -> Option<usize> {
        Some(self.instruction.try_immediate(self.instruction.op_count() - 1).ok()? as usize)
    }

    pub fn vector(&self) -> Option<()> {
        let (out, mnemonic) = (self.out, self.instruction.mnemonic());
        let among = |names: &[_], first: u8| names.iter().position(|&name| name == mnemonic).map(|at| first << at);
        let (zero, all) = (out.number(0, 64), |holds: Value<'e>, lane: Value<'e>| lane.like(0) - holds.cut(lane.width));
        match mnemonic {
            Movaps | Movups | Movapd | Movupd | Movdqa | Movdqu => self.set_halves(self.halves(1)?),
            Movd | Movq | Movss | Movsd => {
                let value = self.low(1, if matches!(mnemonic, Movd | Movss) { 32 } else { 64 })?;
                let clears = self.xmm(0).is_some() && (matches!(mnemonic, Movd | Movq) || self.is_memory(1));
                if clears { self.set_halves([value.cut(64), zero]) } else { self.set_low(value) }
            }
            Movlps | Movlpd => self.set_low(self.low(1, 64)?),
            Movhps | Movhpd if self.is_memory(0) => self.set_low(self.halves(1)?[1]),
            Movhlps => self.set_low(self.halves(1)?[1]),
            Movhps | Movhpd | Movlhps => self.set_halves([self.halves(0)?[0], self.low(1, 64)?]),
            Pxor | Xorps | Xorpd if self.are_one() => self.set_halves([zero; 2]),
            Pcmpeqb | Pcmpeqw | Pcmpeqd if self.are_one() => self.set_halves([!zero; 2]),
            Pxor | Xorps | Xorpd => self.each_lane(64, |a, b| a ^ b),
            Pand | Andps | Andpd => self.each_lane(64, |a, b| a & b),
            Pandn | Andnps | Andnpd => self.each_lane(64, |a, b| !a & b),
            Por | Orps | Orpd => self.each_lane(64, |a, b| a | b),
            _ if let Some(width) = among(&[Paddb, Paddw, Paddd, Paddq], 8) => self.each_lane(width, |a, b| a + b),
            _ if let Some(width) = among(&[Psubb, Psubw, Psubd, Psubq], 8) => self.each_lane(width, |a, b| a - b),
            _ if let Some(width) = among(&[Pcmpeqb, Pcmpeqw, Pcmpeqd], 8) => {
                self.each_lane(width, |a, b| all(a.equals(b), a))
            }
            _ if let Some(width) = among(&[Pcmpgtb, Pcmpgtw, Pcmpgtd], 8) => {
                self.each_lane(width, |a, b| all(b.is_less(true, a), a))
            }
            _ if let Some(width) = among(&[Punpcklbw, Punpcklwd, Punpckldq, Punpcklqdq], 8) => {
                self.interleave(width, false)
            }
            _ if let Some(width) = among(&[Punpckhbw, Punpckhwd, Punpckhdq, Punpckhqdq], 8) => {
                self.interleave(width, true)
            }
            _ if let Some(width) = among(&[Unpcklps, Unpcklpd], 32) => self.interleave(width, false),
            _ if let Some(width) = among(&[Unpckhps, Unpckhpd], 32) => self.interleave(width, true),
            _ if let Some(width) = among(&[Psllw, Pslld, Psllq], 16)
                .or(among(&[Psrlw, Psrld, Psrlq], 16))
                .or(among(&[Psraw, Psrad], 16)) =>
            {
                let count = Some(self.immediate()? as u64).filter(|&count| count < width.into())?;
                let (is_left, is_signed) =
                    (matches!(mnemonic, Psllw | Pslld | Psllq), matches!(mnemonic, Psraw | Psrad));
                self.set_lanes(
                    self.lanes(0, width)?
                        .into_iter()
                        .map(|a| if is_left { a.left(count) } else { a.right(is_signed, count) }),
                )
            }
            Psrldq | Pslldq => {
                let count = self.immediate()?;
                let width = 1 << (count | 8).trailing_zeros();
                let (lanes, moved) = (self.lanes(0, 8 * width as u8)?, count / width);
                let from = |at: usize| if mnemonic == Psrldq { at + moved } else { at.wrapping_sub(moved) };
                self.set_lanes((0..lanes.len()).map(|at| lanes.get(from(at)).copied().unwrap_or(lanes[0].like(0))))
            }
            Pshufd | Shufps | Pshuflw => {
                let (order, width) = (self.immediate()?, if mnemonic == Pshuflw { 16 } else { 32 });
                let (own, other) = (self.lanes(0, width)?, self.lanes(1, width)?);
                let chosen =
                    (0..4).map(|at| if mnemonic == Shufps && at < 2 { &own } else { &other }[order >> (2 * at) & 3]);
                self.set_lanes(chosen.chain(other[4..].iter().copied()))
            }
            Shufpd => {
                self.set_lanes([self.halves(0)?[self.immediate()? & 1], self.halves(1)?[self.immediate()? >> 1 & 1]])
            }
            Pinsrw => {
                let (half, first) =
                    (self.xmm(0)? + (self.immediate()? as u32 >> 2 & 1), 16 * (self.immediate()? as u8 & 3));
                out.set(half, out.get(half).with_part(first, self.low(1, 16)?));
                Some(())
            }
            Pextrw => self.write(0, self.lanes(1, 16)?[self.immediate()? & 7].cut(self.width(0)?)),
            Addss | Subss | Mulss | Divss | Minss | Maxss | Cmpss | Ucomiss | Comiss | Cvtsi2ss | Cvttss2si
            | Cvtss2sd => self.float(32),
            Addsd | Subsd | Mulsd | Divsd | Minsd | Maxsd | Cmpsd | Ucomisd | Comisd | Cvtsi2sd | Cvttsd2si
            | Cvtsd2ss => self.float(64),
            _ => None,
        }
    }

    fn float(&self, width: u8) -> Option<()> {
        let mnemonic = self.instruction.mnemonic();
        if matches!(mnemonic, Cvtsi2ss | Cvtsi2sd) {
            return self.set_low(self.read(1)?.to_float(true, width));
        }
        let (a, b) = (self.low(0, width)?, self.low(1, width)?);
        self.set_low(match mnemonic {
            Addss | Addsd => a.float(Operator::Add, b),
            Subss | Subsd => a.float(Operator::Sub, b),
            Mulss | Mulsd => a.float(Operator::Mul, b),
            Divss | Divsd => a.float(Operator::Div, b),
            Minss | Minsd => a.float(Operator::Less, b).choose(a, b),
            Maxss | Maxsd => b.float(Operator::Less, a).choose(a, b),
            Cvtss2sd | Cvtsd2ss => b.float_as(Scalar::Float(96 - width)),
            Cvttss2si | Cvttsd2si => b.float_as(Scalar::Int(Int::signed(self.width(0)?))),
            Cmpss | Cmpsd => {
                let kind = self.immediate().filter(|&kind| kind < 8)?;
                let holds = match [Operator::Equal, Operator::Less, Operator::LessEqual].get(kind & 3) {
                    Some(&operator) => a.float(operator, b),
                    None => a.is_unordered(b),
                };
                a.like(0) - if kind < 4 { holds } else { !holds }.cut(width)
            }
            _ => {
                self.compare_floats(a, b);
                return Some(());
            }
        })
    }
}
