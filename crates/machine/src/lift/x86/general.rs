//! Moves, the stack, and control flow.

use super::operands::{Operands, RAX, RBP, RCX, RDI, RDX, RSI, RSP};
use crate::lift::flags::EXTENDED;
use crate::lift::processor::Flow;
use crate::lift::value::Value;
use iced_x86::Mnemonic::{self, *};
use iced_x86::{Code, OpKind, Register};
use katdiff_ir::code::Instruction;

const JUMPS: [Mnemonic; 16] = [Jo, Jno, Jb, Jae, Je, Jne, Jbe, Ja, Js, Jns, Jp, Jnp, Jl, Jge, Jle, Jg];
const SETS: [Mnemonic; 16] =
    [Seto, Setno, Setb, Setae, Sete, Setne, Setbe, Seta, Sets, Setns, Setp, Setnp, Setl, Setge, Setle, Setg];
const MOVES: [Mnemonic; 16] = [
    Cmovo, Cmovno, Cmovb, Cmovae, Cmove, Cmovne, Cmovbe, Cmova, Cmovs, Cmovns, Cmovp, Cmovnp, Cmovl, Cmovge, Cmovle,
    Cmovg,
];

impl<'e> Operands<'e> {
    /// An instruction without vector registers.
    pub fn general(&self) -> Option<Flow<'e>> {
        let (out, mnemonic) = (self.out, self.instruction.mnemonic());
        let whole = |operand| self.read(operand).filter(|value| value.width == 64);
        let target = || {
            let is_in_slot = self.is_memory(0) && self.width(0) == Some(64);
            let fixed = is_in_slot.then(|| out.constant_at(self.address()?, 64)).flatten();
            fixed.map(|number| out.number(number, 64)).or_else(|| whole(0))
        };
        match mnemonic {
            Jmp => return Some(Flow::Jump(target()?)),
            Call => return Some(Flow::Call(target()?)),
            Ret => return (self.instruction.code() == Code::Retnq).then_some(Flow::Return),
            _ if let Some(cond) = self.condition(&JUMPS) => return Some(Flow::Branch(cond, whole(0)?.known()?)),
            _ if let Some(cond) = self.condition(&SETS) => self.write(0, cond.cut(8))?,
            _ if let Some(cond) = self.condition(&MOVES) => self.write(0, cond.choose(self.read(1)?, self.read(0)?))?,
            Nop | Endbr64 | Pause | Prefetcht0 | Prefetcht1 | Prefetcht2 | Prefetchnta | Prefetchw => {}
            Mov => self.write(0, self.read(1)?)?,
            Movzx => self.write(0, self.read(1)?.cut(self.width(0)?))?,
            Movsx | Movsxd => self.write(0, self.read(1)?.extend(self.width(0)?))?,
            Lea => self.write(0, self.sum()?.cut(self.width(0)?))?,
            // With memory it is atomic.
            Xchg if !self.is_memory(0) && !self.is_memory(1) => {
                let (first, second) = (out.keep(self.read(0)?), out.keep(self.read(1)?));
                self.write(0, second)?;
                self.write(1, first)?;
            }
            Bswap => self.write(0, self.read(0).filter(|value| value.width >= 32)?.swapped_bytes())?,
            Cbw => self.set(RAX, out.get(RAX).cut(8).extend(16)),
            Cwde => self.set(RAX, out.get(RAX).cut(16).extend(32)),
            Cdqe => self.set(RAX, out.get(RAX).cut(32).extend(64)),
            Cwd => self.set(RDX, out.get(RAX).cut(16).right(true, 15)),
            Cdq | Cqo => {
                let width = if mnemonic == Cdq { 32 } else { 64 };
                self.set(RDX, out.get(RAX).cut(width).right(true, u64::from(width) - 1));
                out.set(EXTENDED + u32::from(mnemonic == Cqo), out.number(1, 1));
            }
            Push => {
                out.store(out.get(RSP) - 8, whole(0)?);
                out.set(RSP, out.get(RSP) - 8);
            }
            Pop => self.write(0, self.pop())?,
            Leave if self.instruction.code() == Code::Leaveq => {
                out.set(RSP, out.get(RBP));
                out.set(RBP, self.pop());
            }
            Stosb | Stosw | Stosd | Stosq => self.string(false)?,
            Movsb | Movsw | Movsd | Movsq => self.string(true)?,
            _ => self.arithmetic()?,
        }
        Some(Flow::Next)
    }

    fn pop(&self) -> Value<'e> {
        let value = self.out.load(self.out.get(RSP), 64);
        self.out.set(RSP, self.out.get(RSP) + 8);
        value
    }

    /// The calling convention keeps the direction flag clear, and `std` has no model.
    fn string(&self, copies: bool) -> Option<()> {
        let (out, instruction, width) = (self.out, &self.instruction, self.memory_width()?);
        let is_plain = instruction.op0_kind() == OpKind::MemoryESRDI && instruction.segment_prefix() == Register::None;
        (is_plain && !instruction.has_repne_prefix()).then_some(())?;
        let step = || {
            out.store(out.get(RDI), if copies { out.load(out.get(RSI), width) } else { out.get(RAX).cut(width) });
            for &pointer in &[RDI, RSI][..1 + usize::from(copies)] {
                out.set(pointer, out.get(pointer) + u64::from(width / 8));
            }
        };
        if !instruction.has_rep_prefix() {
            step();
            return Some(());
        }
        let again = out.label();
        out.put(again);
        out.only_if(out.get(RCX).cut(1), || {
            step();
            out.set(RCX, out.get(RCX) - 1);
            out.emit(Instruction::Jump(again));
        });
        Some(())
    }
}
