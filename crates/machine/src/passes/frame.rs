//! Takes the stack frame apart. What lies in a slot stays memory, and all else becomes variables.

use super::known::{Analysis, FRAME, Facts, Known, Layout};
use crate::elf::Image;
use crate::lift::{Processor, REGISTERS, UNDEFINED, vector};
use katdiff_ir::code::{CANARY, Code, Instruction, Object, ObjectId, Pc, Term, TermId, VarId};
use katdiff_ir::rewrite::{Output, add_stuck, map_terms};
use katdiff_ir::{Int, Operator};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// What a function must leave as it was, and what it is given.
#[derive(Clone)]
pub struct Convention {
    pub processor: &'static Processor,
    /// The parameter that stands for the first register at the entry. The others follow it.
    pub first_register: VarId,
    /// The part of the caller's frame that is the function's own.
    pub stack_arguments: Range<i64>,
}

/// A part of the frame that is reached through its address.
#[derive(Clone)]
pub struct Slot {
    pub range: Range<i64>,
    pub object: Object,
}

impl Slot {
    /// The one that an address is made from: the one that it lies in, or ends, or lies an element before.
    pub fn of(slots: &[Range<i64>], offset: i64) -> Option<usize> {
        let tests: [fn(&Range<i64>, i64) -> bool; 3] = [
            |slot, at| slot.contains(&at),
            |slot, at| slot.end == at,
            |slot, at| slot.end - slot.start > 8 && (slot.start - 8..slot.start).contains(&at),
        ];
        tests.into_iter().find_map(|test| slots.iter().position(|slot| test(slot, offset)))
    }
}

/// How an address in the frame is formed.
#[derive(Clone, Copy, PartialEq)]
pub enum Base {
    /// It lies just below the stack pointer.
    Push,
    FramePointer,
    Other,
}

/// A load or a store at a known place in the frame.
pub struct Touch {
    pub pc: Pc,
    pub base: Base,
    pub range: Range<i64>,
    pub line: u32,
    pub is_store: bool,
    /// The address in the frame that it stores.
    pub stored_offset: Option<i64>,
    /// Whether it stores what no local holds: a caller's register, or a stack protector's value.
    pub is_bookkeeping: bool,
    /// Whether that is needed again, and does not only make room. No local reaches across it.
    pub is_saved: bool,
    /// Whether the function has set up a frame pointer by then.
    pub has_frame_pointer: bool,
}

impl Touch {
    pub fn overlaps(&self, other: &Range<i64>) -> bool {
        self.range.start < other.end && other.start < self.range.end
    }
}

struct Resolver<'a> {
    analysis: &'a Analysis<'a>,
    convention: &'a Convention,
    slots: Vec<Range<i64>>,
    first_slot: ObjectId,
    /// A variable for each offset and size that is loaded. A store updates all that it overlaps, so that what is
    /// loaded as it was stored is not put together from parts.
    cells: BTreeMap<(i64, i64), VarId>,
}

fn analysis_of<'a>(image: &'a Image, convention: &Convention, slots: Vec<Range<i64>>) -> Analysis<'a> {
    let (stack_pointer, first) = (convention.processor.stack_pointer, convention.first_register);
    Analysis::of_frame(image, Layout { stack_pointer, registers: first..first + REGISTERS as usize, slots })
}

/// All that touches the frame, and the offset of the stack pointer at each call.
pub fn frame_of(code: &Code, image: &Image, convention: &Convention) -> (Vec<Touch>, FxHashMap<Pc, i64>) {
    let analysis = analysis_of(image, convention, Vec::new());
    survey(code, image, convention, &analysis, &analysis.entries(code))
}

fn survey(
    code: &Code,
    image: &Image,
    convention: &Convention,
    analysis: &Analysis,
    entries: &FxHashMap<Pc, Facts>,
) -> (Vec<Touch>, FxHashMap<Pc, i64>) {
    let (processor, mut touches, mut tops) = (convention.processor, Vec::new(), FxHashMap::default());
    analysis.visit(code, entries, |facts, pc, instruction| {
        let top = facts.get(processor.stack_pointer).and_then(Known::offset);
        let (access, ty, stored) = match instruction {
            Instruction::Load(variable, access) => (access, code.variables[*variable].ty, None),
            Instruction::Store(access, value) => (access, code.term(*value).1, analysis.evaluate(code, facts, *value)),
            Instruction::Call(_) => return tops.extend(top.map(|top| (pc, top))),
            _ => return,
        };
        let Some(offset) = analysis.evaluate(code, facts, access.address).and_then(Known::offset) else { return };
        let (is_saved, makes_room) = match stored {
            Some(Known::Entry(variable)) => {
                let register = variable - convention.first_register;
                let is_kept = processor.preserved.contains(&register) || processor.link == Some(register);
                (is_kept, register.raw() < vector(0) && !processor.arguments.contains(&register))
            }
            Some(Known::Number(number)) => (number == CANARY, false),
            _ => (false, false),
        };
        // That of an inlined call is stored after the stack pointer has moved.
        let is_return_address = stored
            .and_then(Known::number)
            .is_some_and(|number| image.has_code_at(number) && !image.starts_function(number));
        let mut base = if top == Some(offset + 8) && processor.link.is_none() { Base::Push } else { Base::Other };
        code.leaves(access.address, &mut |leaf| {
            base = if leaf == Term::Variable(processor.frame_pointer) { Base::FramePointer } else { base }
        });
        touches.push(Touch {
            pc,
            base,
            range: offset..offset + ty.bytes() as i64,
            line: code.instructions[pc].1,
            is_store: matches!(instruction, Instruction::Store(..)),
            stored_offset: stored.and_then(Known::offset),
            is_bookkeeping: is_saved || makes_room,
            is_saved: is_saved || is_return_address && top == Some(offset),
            has_frame_pointer: facts.get(processor.frame_pointer).and_then(Known::offset).is_some(),
        });
    });
    (touches, tops)
}

/// The code without its frame, and all that touched the frame. An address that lies in no slot stays one of `FRAME`.
pub fn resolve(code: &Code, image: &Image, convention: &Convention, slots: &[Slot]) -> (Code, Vec<Touch>) {
    let ranges: Vec<Range<i64>> = slots.iter().map(|slot| slot.range.clone()).collect();
    let analysis = &analysis_of(image, convention, ranges.clone());
    let entries = analysis.entries(code);
    let touches = survey(code, image, convention, analysis, &entries).0;
    let mut code = code.clone();
    let mut resolver =
        Resolver { analysis, convention, first_slot: code.objects.next_idx(), slots: ranges, cells: BTreeMap::new() };
    code.objects.extend(slots.iter().map(|slot| slot.object.clone()));
    let mut start: Vec<Instruction> =
        code.objects.indices().skip(resolver.first_slot.index()).map(Instruction::Begin).collect();
    for Touch { range, .. } in
        touches.iter().filter(|touch| !touch.is_store && !slots.iter().any(|slot| touch.overlaps(&slot.range)))
    {
        resolver.cells.entry((range.start, range.end)).or_insert_with(|| {
            // What the frame holds at the entry is an input like any other.
            let name = format!("stack[{}]", range.start);
            let (cell, first) = (
                code.add_variable(&name, Int::unsigned(8 * (range.end - range.start) as u8)),
                code.add_variable(&name, Int::U64),
            );
            code.parameters.push(first);
            start.push(Instruction::Assign(cell, code.read(first)));
            cell
        });
    }
    analysis.rewrite(&mut code, &entries, |code, facts, instruction, output| {
        output.extend(start.drain(..));
        if let Err(cause) = resolver.replace(code, facts, instruction, output) {
            output.push(add_stuck(code, cause.into()));
        }
    });
    (code, touches)
}

impl Resolver<'_> {
    fn folded(&self, code: &mut Code, facts: &Facts, term: TermId) -> TermId {
        self.analysis.folded(code, facts, term, &mut |code, known, _| {
            let offset = known.offset()?;
            let (object, start) =
                Slot::of(&self.slots, offset).map_or((FRAME, 0), |at| (self.first_slot + at, self.slots[at].start));
            let address = code.add_term(Term::Address(object), Int::U64);
            Some(if offset == start {
                address
            } else {
                code.with_constant(Operator::Add, address, (offset - start) as u64)
            })
        })
    }

    /// The part of the frame that an access touches, unless that is in a slot or not known to be in the frame.
    fn private(&self, offset: Option<Known>, ty: Int) -> Result<Option<Range<i64>>, &'static str> {
        let Some(range) = offset.and_then(Known::offset).map(|offset| offset..offset + ty.bytes() as i64) else {
            return Ok(None);
        };
        match self.slots.iter().find(|slot| slot.start < range.end && range.start < slot.end) {
            Some(slot) if slot.start <= range.start && range.end <= slot.end => Ok(None),
            Some(_) => Err("reaches across the edge of a local, as the text declares it"),
            None => Ok(Some(range)),
        }
    }

    fn replace(
        &self,
        code: &mut Code,
        facts: &Facts,
        mut instruction: Instruction,
        output: &mut Output,
    ) -> Result<(), &'static str> {
        let Convention { processor, first_register, stack_arguments } = self.convention;
        let evaluate = |code: &Code, term| self.analysis.evaluate(code, facts, term);
        let top = facts.get(processor.stack_pointer).and_then(Known::offset);
        let mut uses_stack = matches!(instruction, Instruction::Call(_));
        instruction.operands(|term| {
            code.leaves(term, &mut |leaf| uses_stack |= leaf == Term::Variable(processor.stack_pointer))
        });
        if uses_stack && top.is_none() {
            return Err("is reached with a stack pointer that is not known");
        }
        let mut lost = Vec::new();
        match &instruction {
            &Instruction::Assign(variable, value) if variable == processor.stack_pointer && output.line > 0 => {
                evaluate(code, value)
                    .and_then(Known::offset)
                    .ok_or("moves the stack pointer by an amount that is not fixed, which has no model")?;
            }
            Instruction::Load(variable, access)
                if let Some(range) = self.private(evaluate(code, access.address), code.variables[*variable].ty)? =>
            {
                output.push(Instruction::Assign(*variable, code.read(self.cells[&(range.start, range.end)])));
                return Ok(());
            }
            // `push rax` only makes room.
            &Instruction::Store(ref access, value)
                if processor.link.is_none()
                    && evaluate(code, value) == Some(Known::Entry(*first_register + processor.result))
                    && top.is_some_and(|top| evaluate(code, access.address) == Some(Known::Frame(top - 8)))
                    && self.slots.iter().any(|slot| top.is_some_and(|top| slot.start < top && top - 8 < slot.end)) =>
            {
                return Ok(());
            }
            Instruction::Store(access, value)
                if let Some(range) = self.private(evaluate(code, access.address), code.term(*value).1)? =>
            {
                if range.end > 0 && !(stack_arguments.start <= range.start && range.end <= stack_arguments.end) {
                    return Err("writes to its caller's frame, beyond the parameters that the text declares");
                }
                let value = self.folded(code, facts, *value);
                self.store(code, range, value, output);
                return Ok(());
            }
            Instruction::Call(_) => lost.extend(self.cells.range(..(top.unwrap_or(0), i64::MIN)).map(|cell| *cell.1)),
            Instruction::Return(_) => {
                let is_kept = |&register: &VarId| facts.get(register) == Some(Known::Entry(*first_register + register));
                if top != Some(0) || !processor.preserved.iter().chain(&processor.link).all(is_kept) {
                    return Err("is not seen to leave the stack and the caller's registers as they were");
                }
            }
            _ => {}
        }
        map_terms(&mut instruction, |term, _| self.folded(code, facts, term));
        output.push(instruction);
        output.extend(
            lost.into_iter().map(|cell| Instruction::Assign(cell, code.add_term(Term::Missing(UNDEFINED), Int::U64))),
        );
        Ok(())
    }

    fn store(&self, code: &mut Code, stored: Range<i64>, value: TermId, output: &mut Output) {
        for (&(start, end), &cell) in self
            .cells
            .range((stored.start - 7, i64::MIN)..(stored.end, i64::MIN))
            .filter(|cell| cell.0.1 > stored.start)
        {
            let (from, to) = (start.max(stored.start), end.min(stored.end));
            let [skipped, first, width] = [from - stored.start, from - start, to - from].map(|bytes| 8 * bytes as u8);
            let part = if skipped == 0 { value } else { code.extract(value, skipped, width, Int::unsigned(width)) };
            let old = code.read(cell);
            output.push(Instruction::Assign(
                cell,
                if (from, to) == (start, end) { part } else { code.insert(old, first, width, part) },
            ));
        }
    }
}
