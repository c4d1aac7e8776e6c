//! A function as a list of instructions over typed integer variables and one memory.

use crate::integer::{Int, Operator};
use crate::operation::{Operation, Scalar};
use crate::semantics::{Origin, Semantics};
use crate::signature::Signature;
use crate::target::Target;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

pub use crate::ids::{ApplicationId, ConditionId, ObjectId, Pc, ReasonId, TermId, VarId};

/// What a stack protector reads from the thread's memory. Any value would do.
pub const CANARY: u64 = 0x5afe_57ac_c0de_0000;

/// An expression without effects. A float is its bits, and a value of a type without a model is a handle of 64 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Constant(u64),
    Variable(VarId),
    /// A value without a model, whose type is unknown too.
    Missing(ReasonId),
    Convert(TermId),
    /// The operands have one type, except that a shift's count has any. A comparison gives 0 or 1 in 32 bits.
    Binary(Operator, TermId, TermId),
    Address(ObjectId),
    Apply(ApplicationId),
    /// 1 in some configurations of the build.
    Condition(ConditionId),
}

/// A question that `#if` asks, and the terms for its two answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub setting: String,
    /// Its answer with this machine's compiler and no flags.
    pub holds_here: bool,
    pub arms: [TermId; 2],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A local, with its size if that is known.
    Slot(Option<u64>),
    /// A function or a global, likewise. No other object overlaps it.
    Global(Option<u64>),
    /// A name that may stand for any memory.
    Undeclared,
    /// Nothing writes to it. With its bytes, if they are known.
    Constant(Option<Arc<[u8]>>),
}

impl Storage {
    /// What holds of an object that two declarations describe. Undefined behaviour aside, a constant is also a global.
    pub fn weaker(&self, other: &Storage) -> Storage {
        match (self, other) {
            _ if self == other => self.clone(),
            (Storage::Global(_), Storage::Global(_) | Storage::Constant(_)) => self.clone(),
            (Storage::Constant(_), _) => other.clone(),
            _ => Storage::Undeclared,
        }
    }

    pub fn size(&self) -> Option<u64> {
        match self {
            Storage::Slot(size) | Storage::Global(size) => *size,
            Storage::Constant(bytes) => Some(bytes.as_ref()?.len() as u64),
            Storage::Undeclared => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// Empty for a temporary.
    pub name: String,
    pub ty: Int,
}

/// Something that has an address.
#[derive(Clone, Debug)]
pub struct Object {
    pub name: String,
    /// Objects of two programs are the same if this is. For a slot it only tells which may be paired.
    pub key: String,
    pub storage: Storage,
}

impl Object {
    /// Whether it is a function or an object that the program names at file scope, and has no other key yet.
    pub fn is_symbol(&self) -> bool {
        self.key == self.name && !matches!(self.storage, Storage::Slot(_))
    }
}

/// The memory that a load or a store touches.
#[derive(Clone, Debug, PartialEq)]
pub struct Access {
    pub address: TermId,
    /// The bytes of a value that is a handle: its type's identity, and its size if that is known.
    /// The handle 0 stands for bytes that are all zero.
    pub blob: Option<(String, Option<u64>)>,
    /// A term that is the same for all members of one struct, which fault together.
    pub whole: Option<TermId>,
    /// Proofs let any types overlap, so [`Code::tidy`] forgets it.
    pub lvalue: Option<Lvalue>,
}

/// The type through which C makes an access, if that is a scalar and no character.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lvalue {
    /// Without its sign, and `None` for a pointer. An object may only be read as what it was written as.
    pub scalar: Option<Scalar>,
    /// Whether it is no member of a record.
    pub is_plain: bool,
}

impl Lvalue {
    pub fn is_bool(self) -> bool {
        self.scalar == Some(Scalar::Int(Int::BOOL))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passed {
    /// An integer or a pointer, whose width and bits count.
    Exactly,
    /// The same where no prototype gives the width. It equals either extension of itself.
    Loosely,
    Float,
    /// What machine code has where an integer would travel. As much of it counts as the other side passes.
    Register,
    /// The same for a float.
    FloatRegister,
}

impl Passed {
    pub fn is_float(self) -> bool {
        matches!(self, Passed::Float | Passed::FloatRegister)
    }

    pub fn is_register(self) -> bool {
        matches!(self, Passed::Register | Passed::FloatRegister)
    }
}

/// The positions of the arguments that two calls must agree on. Registers that the other side does not use are left out.
pub fn paired(calls: [&Call; 2]) -> Vec<[Option<usize>; 2]> {
    let Some(side) = (0..2).find(|&side| calls[side].arguments.iter().any(|each| each.1.is_register())) else {
        let counts = calls.map(|call| call.arguments.len());
        return (0..counts[0].max(counts[1])).map(|at| counts.map(|count| (at < count).then_some(at))).collect();
    };
    let mut registers = [false, true]
        .map(|is_float| (0..).zip(&calls[side].arguments).filter(move |each| each.1.1.is_float() == is_float));
    let pairs = (0..).zip(&calls[1 - side].arguments).map(|(at, argument)| {
        let mut pair = [Some(at); 2];
        pair[side] = registers[usize::from(argument.1.is_float())].next().map(|register| register.0);
        pair
    });
    let is_spare = |side: usize, at: Option<usize>| at.is_none_or(|at| calls[side].arguments[at].1.is_register());
    let mut pairs: Vec<_> = pairs.filter(|pair| pair[side].is_some() || !is_spare(1 - side, pair[1 - side])).collect();
    let rest = registers.into_iter().flatten().filter(|each| !each.1.1.is_register());
    pairs.extend(rest.map(|(at, _)| [0, 1].map(|each| (each == side).then_some(at))));
    pairs
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It can be observed, and may read and write all memory that has escaped.
    Any,
    /// The same, and it does not return.
    Ends,
    /// Its result depends on its arguments and on memory, and it may fault.
    Reads,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// For messages.
    pub name: String,
    pub callee: TermId,
    /// What else must be the same on both sides, such as the types that a generic callee looks at.
    pub kinds: String,
    pub arguments: Vec<(TermId, Passed)>,
    pub results: Vec<VarId>,
    pub effect: Effect,
    /// The types that the caller gives its arguments and expects of the result. Without them it is never inlined.
    /// [`Code::tidy`] forgets them.
    pub declared: Option<Arc<Signature>>,
}

/// Marks the parts of an expression that may be evaluated in any order. [`Code::tidy`] settles and removes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The operands of an operator or a call follow. Those that only read come first.
    Operands,
    /// The operand at this position follows, which may have effects.
    Operand(u32),
    /// The same for the values in a list of initialisers.
    Initialisers,
    /// All is evaluated. What follows reads the first operands again, in case the others have changed the memory.
    Evaluated,
    End,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Instruction {
    /// Converts the value to the variable's type.
    Assign(VarId, TermId),
    Unset(VarId),
    Load(VarId, Box<Access>),
    Store(Box<Access>, TermId),
    /// The life of a slot begins, or ends.
    Begin(ObjectId),
    End(ObjectId),
    /// The slots that a term mentions may be reached through other addresses from here on.
    Escape(TermId),
    /// The run faults if the term is not 0, and the variable's value is needed.
    Trap(VarId, TermId),
    Call(Box<Call>),
    Jump(Pc),
    /// Targets are for false and then for true.
    Branch(TermId, [Pc; 2]),
    /// Disjoint ranges in ascending order, and the default.
    Switch(TermId, Box<[(i128, i128, Pc)]>, Pc),
    /// With the value, if it is compared.
    Return(Option<(TermId, Passed)>),
    Stuck(ReasonId),
    Order(Order),
    /// A skeleton's `pval`: reads the selector that the term numbers.
    Select(VarId, TermId),
    /// A skeleton's `pact`.
    Act(TermId),
    /// A skeleton's `pbool`: branches on the test that the term numbers.
    Test(TermId, [Pc; 2]),
    /// A skeleton's assertion fails, or other code does what C forbids.
    Reject,
}

#[derive(Clone, Debug, Default)]
pub struct Code {
    pub target: Target,
    pub semantics: Semantics,
    pub origin: Origin,
    /// The file that the instructions from each position on come from.
    pub files: Vec<(Pc, String)>,
    /// Each with its source line. The last one never falls through.
    pub instructions: IndexVec<Pc, (Instruction, u32)>,
    pub terms: IndexVec<TermId, (Term, Int)>,

    pub variables: IndexVec<VarId, Variable>,
    /// The variables that hold the arguments at the start, each with 64 bits.
    pub parameters: Vec<VarId>,
    pub objects: IndexVec<ObjectId, Object>,
    pub applications: IndexVec<ApplicationId, (Operation, Vec<TermId>)>,
    pub conditions: IndexVec<ConditionId, Condition>,
    pub reasons: IndexVec<ReasonId, String>,
    /// The source text of some branches, loads and stores.
    pub notes: FxHashMap<Pc, String>,
    /// Whether -128 to -1 as the number of a test or action stands for 128 to 255.
    pub byte_arguments: bool,
    /// Read-only memory, as segments with their addresses.
    pub constants: Arc<[(u64, Vec<u8>)]>,
    /// Under [`Semantics::Machine`], where the binary's writable memory lies.
    pub data: Arc<[Range<u64>]>,
}

impl Instruction {
    /// The terms that it evaluates.
    pub fn operands(&self, mut visit: impl FnMut(TermId)) {
        use Instruction::*;
        match self {
            Assign(_, term)
            | Escape(term)
            | Trap(_, term)
            | Branch(term, _)
            | Switch(term, ..)
            | Return(Some((term, _))) => visit(*term),
            Select(_, term) | Act(term) | Test(term, _) => visit(*term),
            Load(_, access) => [access.address].into_iter().chain(access.whole).for_each(visit),
            Store(access, value) => [access.address, *value].into_iter().chain(access.whole).for_each(visit),
            Call(call) => {
                [call.callee].into_iter().chain(call.arguments.iter().map(|argument| argument.0)).for_each(visit)
            }
            Unset(_) | Begin(_) | End(_) | Jump(_) | Return(None) | Stuck(_) | Order(_) | Reject => {}
        }
    }

    /// The variables that it sets.
    pub fn results(&self) -> &[VarId] {
        match self {
            Self::Assign(variable, _) | Self::Unset(variable) | Self::Load(variable, _) | Self::Select(variable, _) => {
                std::slice::from_ref(variable)
            }
            Self::Call(call) => &call.results,
            _ => &[],
        }
    }

    pub fn targets_mut(&mut self, mut visit: impl FnMut(&mut Pc)) {
        match self {
            Self::Jump(target) => visit(target),
            Self::Branch(_, targets) | Self::Test(_, targets) => targets.iter_mut().for_each(visit),
            Self::Switch(_, cases, default) => {
                cases.iter_mut().map(|case| &mut case.2).chain([default]).for_each(visit)
            }
            _ => {}
        }
    }
}

impl Code {
    #[inline]
    pub fn term(&self, id: TermId) -> (Term, Int) {
        self.terms[id]
    }

    #[inline]
    pub fn add_term(&mut self, term: Term, ty: Int) -> TermId {
        self.terms.push((term, ty))
    }

    pub fn add_variable(&mut self, name: &str, ty: Int) -> VarId {
        self.variables.push(Variable { name: name.into(), ty })
    }

    pub fn constant(&mut self, value: u64, ty: Int) -> TermId {
        self.add_term(Term::Constant(ty.convert(value)), ty)
    }

    /// The same from all 128 bits of a number. If no single constant can hold it, it is a term over its halves.
    pub fn wide_constant(&mut self, value: u128, ty: Int) -> TermId {
        if !ty.is_wide() || ty.number(value as u64) as u128 == value {
            return self.constant(value as u64, ty);
        }
        let [low, high] = [value, value >> 64].map(|half| self.constant(half as u64, Int::U64));
        let [low, high] = [low, high].map(|half| self.convert(half, ty));
        let high = self.with_constant(Operator::Shl, high, 64);
        self.binary(Operator::BitOr, high, low)
    }

    pub fn read(&mut self, variable: VarId) -> TermId {
        self.add_term(Term::Variable(variable), self.variables[variable].ty)
    }

    pub fn is_missing(&self, term: TermId) -> bool {
        matches!(self.term(term).0, Term::Missing(_))
    }

    pub fn convert(&mut self, term: TermId, ty: Int) -> TermId {
        match self.term(term) {
            (_, from) if from == ty && !self.is_missing(term) => term,
            (Term::Constant(value), from) if !ty.is_wide() || from.number(value) == ty.number(value) => {
                self.constant(value, ty)
            }
            _ => self.add_term(Term::Convert(term), ty),
        }
    }

    /// The operands have one type, unless it is a shift.
    pub fn binary(&mut self, operator: Operator, left: TermId, right: TermId) -> TermId {
        // Without an operand's type, even the bits that do not depend on it are unknown.
        if let Some(missing) = [left, right].into_iter().find(|&operand| self.is_missing(operand)) {
            return missing;
        }
        let left_type = self.term(left).1;
        debug_assert!(matches!(operator, Operator::Shl | Operator::Shr) || left_type == self.term(right).1);
        let result = operator.result(left_type);
        if let (Term::Constant(a), Term::Constant(b)) = (self.term(left).0, self.term(right).0)
            && let Some(value) = operator.apply(left_type, a, b)
        {
            return self.constant(value, result);
        }
        self.add_term(Term::Binary(operator, left, right), result)
    }

    /// `left` and a constant of its own type.
    pub fn with_constant(&mut self, operator: Operator, left: TermId, value: u64) -> TermId {
        let right = self.constant(value, self.term(left).1);
        self.binary(operator, left, right)
    }

    /// Some bits of a word, as a value of a type that is at least as wide.
    pub fn extract(&mut self, word: TermId, first: u8, width: u8, ty: Int) -> TermId {
        let word = self.convert(word, Int::U64);
        let shifted = self.with_constant(Operator::Shr, word, first.into());
        if width == 1 {
            let bit = self.with_constant(Operator::BitAnd, shifted, 1);
            let bit = if ty.signed { self.with_constant(Operator::Mul, bit, u64::MAX) } else { bit };
            return self.convert(bit, ty);
        }
        let own = self.convert(shifted, Int { bits: width, ..ty });
        self.convert(own, ty)
    }

    /// A word with some of its bits replaced by the low ones of a value.
    pub fn insert(&mut self, word: TermId, first: u8, width: u8, value: TermId) -> TermId {
        let (mask, ty) = (u64::MAX >> (64 - width), self.term(word).1);
        let (word, value) = (self.convert(word, Int::U64), self.convert(value, Int::U64));
        let (kept, value) = (
            self.with_constant(Operator::BitAnd, word, !(mask << first)),
            self.with_constant(Operator::BitAnd, value, mask),
        );
        let value = self.with_constant(Operator::Shl, value, first.into());
        let both = self.binary(Operator::BitOr, kept, value);
        self.convert(both, ty)
    }

    /// Code for the same machine and in the same modes, with nothing in it yet.
    pub fn blank(&self) -> Code {
        let Code { target, semantics, origin, byte_arguments, .. } = *self;
        let (constants, data) = (self.constants.clone(), self.data.clone());
        Code { target, semantics, origin, byte_arguments, constants, data, ..Code::default() }
    }

    /// Something without a model, which can only be matched by the same on the other side. Machine code has nothing of the
    /// kind, so there the run is stuck. `place` is a file and a line.
    pub fn event(&mut self, name: &str, place: &str) -> Instruction {
        if self.semantics == Semantics::Machine {
            let plain = name.split(" /* ").next().unwrap_or(name);
            return Instruction::Stuck(
                self.reasons.push(format!("{place}: against machine code, {plain} has no model")),
            );
        }
        let key = format!("event {name}");
        let known = self.objects.position(|object| object.key == key);
        let object = known
            .unwrap_or_else(|| self.objects.push(Object { name: name.into(), key, storage: Storage::Global(None) }));
        let (callee, (kinds, arguments, results, declared)) =
            (self.add_term(Term::Address(object), self.target.pointer()), Default::default());
        Instruction::Call(
            Call { name: name.into(), callee, kinds, arguments, results, effect: Effect::Any, declared }.into(),
        )
    }

    /// The position of the next instruction that is added.
    pub fn end(&self) -> Pc {
        self.instructions.next_idx()
    }

    /// Whether a compiler may have made the other side from this one, and so may have exploited its undefined behaviour.
    pub fn is_compiled_source(&self) -> bool {
        self.semantics == Semantics::Machine && self.origin == Origin::Source
    }

    pub fn file(&self, pc: Pc) -> &str {
        self.files[..self.files.partition_point(|file| file.0 <= pc)].last().map_or("", |file| &file.1)
    }

    /// The line of an instruction, or of the next that has one.
    pub fn line(&self, pc: Pc) -> u32 {
        self.instructions[pc..].iter().map(|instruction| instruction.1).find(|&line| line != 0).unwrap_or(0)
    }

    pub fn reason(&self, pc: Pc, cause: &str) -> String {
        format!("{}:{}: {cause}", self.file(pc), self.line(pc))
    }

    /// The number of a test or action, from the value of the argument.
    pub fn number(&self, argument: u64) -> i32 {
        match argument as i32 {
            byte @ -128..0 if self.byte_arguments => byte + 256,
            number => number,
        }
    }

    /// What a load into `variable` reads, if the address is in the read-only memory.
    pub fn load(&self, variable: VarId, address: u64) -> Option<u64> {
        let ty = self.variables[variable].ty;
        let bytes = self.constants_from(address)?.get(..ty.bytes() as usize)?;
        Some(ty.convert(self.target.byte_order.read(bytes.iter().copied())))
    }

    /// The read-only memory from an address to the end of its segment.
    pub fn constants_from(&self, address: u64) -> Option<&[u8]> {
        let mut rests =
            self.constants.iter().filter_map(|(start, bytes)| bytes.get(address.checked_sub(*start)? as usize..));
        rests.find(|rest| !rest.is_empty())
    }

    /// Whether a binary has memory at an address that may be read, or also written.
    pub fn is_mapped(&self, address: u64, writes: bool) -> bool {
        self.semantics == Semantics::Machine
            && (self.data.iter().any(|range| range.contains(&address))
                || !writes && self.constants_from(address).is_some())
    }

    pub fn successors(&self, pc: Pc) -> impl Iterator<Item = Pc> {
        let (cases, others): (&[_], _) = match &self.instructions[pc].0 {
            Instruction::Jump(target) => (&[], [Some(*target), None]),
            Instruction::Branch(_, targets) | Instruction::Test(_, targets) => (&[], targets.map(Some)),
            Instruction::Switch(_, cases, default) => (cases, [Some(*default), None]),
            Instruction::Return(_) | Instruction::Reject | Instruction::Stuck(_) => (&[], [None; 2]),
            Instruction::Call(call) if call.effect == Effect::Ends => (&[], [None; 2]),
            _ => (&[], [Some(pc + 1), None]),
        };
        cases.iter().map(|case| case.2).chain(others.into_iter().flatten())
    }

    /// A term's variables, addresses and constants, some perhaps more than once.
    pub fn leaves(&self, term: TermId, visit: &mut impl FnMut(Term)) {
        let (mut pending, mut next) = (Vec::new(), Some(term));
        while let Some(term) = next.take().or_else(|| pending.pop()) {
            match self.term(term).0 {
                Term::Convert(operand) => next = Some(operand),
                Term::Binary(_, left, right) => pending.extend([left, right]),
                Term::Apply(index) => pending.extend(&self.applications[index].1),
                leaf => visit(leaf),
            }
        }
    }

    /// The name of the object whose address a term is, or else the empty string.
    pub fn object_name(&self, term: TermId) -> &str {
        if let Term::Address(object) = self.term(term).0 { &self.objects[object].name } else { "" }
    }

    /// Whether a term mentions no address.
    pub fn is_number(&self, term: TermId) -> bool {
        let mut is_number = true;
        self.leaves(term, &mut |leaf| is_number &= !matches!(leaf, Term::Address(_)));
        is_number
    }

    /// What an address is made from by conversions and by adding offsets.
    pub fn base(&self, mut address: TermId) -> Term {
        while let Term::Convert(inner) | Term::Binary(Operator::Add, inner, _) = self.term(address).0 {
            address = inner;
        }
        self.term(address).0
    }

    /// Whether an address is that of a slot, plus something.
    pub fn is_in_slot(&self, address: TermId) -> bool {
        matches!(self.base(address), Term::Address(object) if matches!(self.objects[object].storage, Storage::Slot(_)))
    }

    /// The variables that an instruction reads.
    pub fn reads(&self, pc: Pc) -> Vec<VarId> {
        let mut variables = Vec::new();
        self.instructions[pc].0.operands(|term| {
            self.leaves(term, &mut |leaf| {
                if let Term::Variable(variable) = leaf {
                    variables.push(variable);
                }
            })
        });
        variables
    }
}

/// Where a switch goes for a value.
pub fn case_target(cases: &[(i128, i128, Pc)], default: Pc, value: i128) -> Pc {
    cases
        .get(cases.partition_point(|case| case.1 < value))
        .filter(|case| case.0 <= value)
        .map_or(default, |case| case.2)
}
