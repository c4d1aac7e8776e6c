//! Finds which bits of each variable are needed, and drops all that computes the others: most flags, and what is left
//! in the upper parts of registers.

use katdiff_base::deeper;
use katdiff_ir::code::{ApplicationId, Code, Instruction, Pc, Term, TermId, VarId};
use katdiff_ir::rewrite::{falls_through, leaders, map_terms, rewrite};
use katdiff_ir::{IndexVec, Int, Meaning, Operator, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The bits that are needed, by variable.
type Needs = FxHashMap<VarId, u64>;

#[derive(Default)]
pub struct Demand<'a> {
    /// Variables that count as read by each call, and by each return.
    pub at_calls: &'a [VarId],
    pub at_returns: &'a [VarId],
    /// Whether the upper part of a variable is cleared where nothing needs it, so that both sides agree on it.
    pub clears: bool,
}

fn mask(ty: Int) -> u64 {
    u64::MAX >> (64 - ty.bits)
}

/// The bits of a value of one type that decide some bits of its conversion to another.
fn before_conversion(from: Int, to: Int, bits: u64) -> u64 {
    match bits & mask(to) {
        0 => 0,
        _ if to == Int::BOOL => mask(from),
        bits => bits & mask(from) | u64::from(from.signed && bits & !mask(from) != 0) << (from.bits - 1),
    }
}

/// The bits of each operand that decide some bits of a result.
fn before_operator(code: &Code, operator: Operator, left: TermId, right: TermId, bits: u64) -> [u64; 2] {
    let (ty, constant) =
        (code.term(left).1, if let Term::Constant(number) = code.term(right).0 { Some(number) } else { None });
    match (operator, constant) {
        (Operator::Add | Operator::Sub | Operator::Mul, _) => [u64::MAX >> bits.leading_zeros(); 2],
        (Operator::BitAnd, Some(number)) => [bits & number, bits],
        (Operator::BitAnd | Operator::BitOr | Operator::BitXor, _) => [bits; 2],
        (Operator::Shl, Some(count)) if count < ty.bits.into() => [bits >> count, u64::MAX],
        (Operator::Shl, _) => [u64::MAX >> bits.leading_zeros(), u64::MAX],
        (Operator::Shr, Some(count)) if count < ty.bits.into() => {
            [bits << count | u64::from(ty.signed && bits & !(mask(ty) >> count) != 0) << (ty.bits - 1), u64::MAX]
        }
        _ => [u64::MAX; 2],
    }
}

fn before_application(code: &Code, index: ApplicationId, bits: u64) -> impl Iterator<Item = (TermId, u64)> {
    let (operation, operands) = &code.applications[index];
    (0..).zip(operands).map(move |(at, &operand)| {
        (operand, if at > 0 && operation.meaning == Meaning::Choice { bits } else { u64::MAX })
    })
}

fn need(code: &Code, id: TermId, bits: u64, needs: &mut Needs) {
    let (term, ty) = code.term(id);
    let bits = bits & mask(ty);
    match term {
        _ if bits == 0 => {}
        Term::Variable(variable) => *needs.entry(variable).or_default() |= bits,
        Term::Convert(inner) => deeper(|| need(code, inner, before_conversion(code.term(inner).1, ty, bits), needs)),
        Term::Binary(operator, left, right) => {
            let operands = [left, right].into_iter().zip(before_operator(code, operator, left, right, bits));
            deeper(|| operands.for_each(|(operand, bits)| need(code, operand, bits, needs)));
        }
        Term::Apply(index) => deeper(|| {
            before_application(code, index, bits).for_each(|(operand, bits)| need(code, operand, bits, needs))
        }),
        _ => {}
    }
}

/// A copy of a term in new code that agrees with it in some bits, and reads no variable that those do not need.
fn copied(old: &Code, id: TermId, bits: u64, new: &mut Code) -> TermId {
    let (term, ty) = old.term(id);
    let bits = bits & mask(ty);
    deeper(|| match term {
        _ if bits == 0 => new.constant(0, ty),
        Term::Convert(inner) => {
            let inner = copied(old, inner, before_conversion(old.term(inner).1, ty, bits), new);
            new.convert(inner, ty)
        }
        Term::Binary(operator, left, right) => {
            let [first, second] = before_operator(old, operator, left, right, bits);
            let (left, right) = (copied(old, left, first, new), copied(old, right, second, new));
            match (operator, [left, right].map(|operand| new.term(operand).0 == Term::Constant(0))) {
                (Operator::BitAnd | Operator::Shl | Operator::Shr, [true, _])
                | (Operator::BitOr | Operator::Add, [_, true]) => left,
                (Operator::BitOr | Operator::Add, [true, _]) => right,
                _ => new.add_term(Term::Binary(operator, left, right), ty),
            }
        }
        Term::Apply(index) => {
            let operands =
                before_application(old, index, bits).map(|(operand, bits)| copied(old, operand, bits, new)).collect();
            let index = new.applications.push((old.applications[index].0.clone(), operands));
            new.add_term(Term::Apply(index), ty)
        }
        leaf => new.add_term(leaf, ty),
    })
}

impl Demand<'_> {
    /// Goes back over an instruction. False if nothing needs it.
    fn step(&self, code: &Code, instruction: &Instruction, needs: &mut Needs) -> bool {
        match *instruction {
            Instruction::Assign(variable, value) => {
                let Some(bits) = needs.remove(&variable) else { return false };
                need(code, value, before_conversion(code.term(value).1, code.variables[variable].ty, bits), needs);
                return true;
            }
            Instruction::Load(variable, _) | Instruction::Unset(variable) | Instruction::Trap(variable, _)
                if !needs.contains_key(&variable) =>
            {
                return false;
            }
            _ => {}
        }
        instruction.results().iter().for_each(|variable| _ = needs.remove(variable));
        instruction.operands(|term| need(code, term, u64::MAX, needs));
        let pinned = match instruction {
            Instruction::Call(_) => self.at_calls,
            Instruction::Return(_) => self.at_returns,
            _ => &[],
        };
        needs.extend(pinned.iter().map(|&variable| (variable, u64::MAX)));
        true
    }

    /// For each instruction that can be reached and is needed, the bits that are needed of each of its results. Also what
    /// is needed at the entry.
    fn solve(&self, code: &Code) -> (IndexVec<Pc, Option<Vec<u64>>>, Needs) {
        let is_leader = leaders(code);
        let last = |start: Pc| start + is_leader[start + 1..].iter().position(|&starts| starts).unwrap_or(0);
        let (mut before, mut unseen) =
            (FxHashMap::<Pc, Vec<Pc>>::from_iter([(Pc::ENTRY, Vec::new())]), vec![Pc::ENTRY]);
        while let Some(block) = unseen.pop() {
            for next in code.successors(last(block)) {
                unseen.extend((!before.contains_key(&next)).then_some(next));
                before.entry(next).or_default().push(block);
            }
        }
        let (mut entries, mut pending) =
            (FxHashMap::<Pc, Needs>::default(), BTreeSet::from_iter(before.keys().copied()));
        let after = |entries: &FxHashMap<Pc, Needs>, block: Pc| {
            let mut needs = Needs::default();
            for (&variable, bits) in code.successors(last(block)).filter_map(|next| entries.get(&next)).flatten() {
                *needs.entry(variable).or_default() |= bits;
            }
            needs
        };
        while let Some(block) = pending.pop_last() {
            let mut needs = after(&entries, block);
            code.instructions[block..=last(block)]
                .iter()
                .rev()
                .for_each(|each| _ = self.step(code, &each.0, &mut needs));
            if entries.get(&block) != Some(&needs) {
                entries.insert(block, needs);
                pending.extend(&before[&block]);
            }
        }
        let mut found = index_vec![None; code.instructions.len()];
        for &block in before.keys() {
            let mut needs = after(&entries, block);
            for pc in Pc::between(block, last(block) + 1).rev() {
                let instruction = &code.instructions[pc].0;
                let bits =
                    instruction.results().iter().map(|variable| needs.get(variable).copied().unwrap_or(0)).collect();
                found[pc] = self.step(code, instruction, &mut needs).then_some(bits);
            }
        }
        (found, entries.remove(&Pc::ENTRY).unwrap_or_default())
    }

    /// The bits of each parameter that are needed.
    pub fn at_entry(&self, code: &Code) -> Needs {
        self.solve(code).1
    }

    /// The low bits of a value that a variable of this type needs, with zeros above.
    fn cleared(&self, code: &mut Code, value: TermId, ty: Int, bits: u64) -> Option<TermId> {
        let width = [8, 16, 32]
            .into_iter()
            .find(|width| bits >> width == 0)
            .filter(|&width| self.clears && width < ty.bits && bits != 0)?;
        let value = code.convert(value, ty);
        let inner = if let Term::Convert(inner) = code.term(value).0 { inner } else { value };
        Some(code.convert(inner, Int::unsigned(width)))
    }

    pub fn apply(&self, code: &mut Code) {
        let mut found = self.solve(code).0;
        let old = Code {
            terms: std::mem::take(&mut code.terms),
            applications: std::mem::take(&mut code.applications),
            ..Code::default()
        };
        let following: Vec<Pc> = found.iter_enumerated().filter(|each| each.1.is_some()).map(|each| each.0).collect();
        let landing = |pc: Pc| following.partition_point(|&other| other < pc);
        rewrite(code, |code, pc, mut instruction, output| {
            let Some(needed) = found[pc].take() else { return };
            match &mut instruction {
                Instruction::Jump(target) if *target > pc && landing(*target) == landing(pc + 1) => return,
                Instruction::Assign(variable, value) => {
                    let ty = code.variables[*variable].ty;
                    let copy = copied(&old, *value, before_conversion(old.term(*value).1, ty, needed[0]), code);
                    *value = self.cleared(code, copy, ty, needed[0]).unwrap_or(copy);
                    return output.push(instruction);
                }
                _ => map_terms(&mut instruction, |term, _| copied(&old, term, u64::MAX, code)),
            }
            let mut clearings = Vec::new();
            if let Instruction::Call(call) = &mut instruction {
                for (&variable, &bits) in call.results.iter().zip(&needed).filter(|each| *each.1 != 0) {
                    let value = code.read(variable);
                    clearings.extend(
                        self.cleared(code, value, Int::U64, bits).map(|value| Instruction::Assign(variable, value)),
                    );
                }
                // The first two are what the other side may get too.
                call.results = call
                    .results
                    .iter()
                    .zip(needed)
                    .enumerate()
                    .filter(|(at, each)| *at < 2 || each.1 != 0)
                    .map(|each| *each.1.0)
                    .collect();
            }
            output.extend([instruction].into_iter().chain(clearings));
        });
    }
}

/// Puts the comparison that set a flag in the branch that tests it, where its operands are still the same.
pub fn inline_conditions(code: &mut Code) {
    let is_leader = leaders(code);
    for pc in code.instructions.indices() {
        let (Instruction::Branch(cond, targets), &[flag]) = (&code.instructions[pc].0, &code.reads(pc)[..]) else {
            continue;
        };
        let (cond, [no, yes]) = (*cond, *targets);
        let is_flag = |term: TermId| code.term(term) == (Term::Variable(flag), Int::BOOL);
        let is_opposite = |term: TermId| {
            let Term::Convert(inner) = code.term(term).0 else { return false };
            matches!(code.term(inner).0, Term::Binary(Operator::Equal, left, right)
                if code.term(right).0 == Term::Constant(0) && matches!(code.term(left).0, Term::Convert(own) if is_flag(own)))
        };
        let mut earlier = Pc::between(Pc::ENTRY, pc)
            .rev()
            .take_while(|&at| !is_leader[at + 1] && falls_through(&code.instructions[at].0));
        let Some(at) = earlier.find(|&at| code.instructions[at].0.results().contains(&flag)) else { continue };
        let (Instruction::Assign(_, value), reads) = (&code.instructions[at].0, code.reads(at)) else { continue };
        let is_intact = code.instructions[at..pc]
            .iter()
            .flat_map(|each| each.0.results())
            .all(|variable| !reads.contains(variable));
        if is_intact && (is_flag(cond) || is_opposite(cond)) {
            code.instructions[pc].0 = Instruction::Branch(*value, if is_flag(cond) { [no, yes] } else { [yes, no] });
        }
    }
}
