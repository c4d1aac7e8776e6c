//! Collects the instructions of a function. Their targets are labels until the end.

use super::value::Value;
use crate::elf::Image;
use katdiff_ir::code::{Access, Code, Instruction, Pc, ReasonId, Term, VarId};
use katdiff_ir::{IndexVec, Int, Origin, Semantics};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

pub(crate) type Label = Pc;

/// Variables 0 to 31 are general registers, and the next 64 the halves of vector registers.
pub(crate) const REGISTERS: u32 = 96;

/// The truth values after the registers: the flags, and what is known of the last instructions.
const TRUTH_VALUES: u32 = 10;

/// What the lifters read and write: a register or a flag by its number, or any variable.
pub(crate) trait Holder: Copy {
    fn variable(self) -> VarId;
}

impl Holder for u32 {
    fn variable(self) -> VarId {
        variable(self)
    }
}

impl Holder for VarId {
    fn variable(self) -> VarId {
        self
    }
}

/// The variable of a register or a flag.
pub(crate) const fn variable(number: u32) -> VarId {
    VarId::from_raw_unchecked(number)
}

pub(super) const fn variables<const N: usize>(numbers: [u32; N]) -> [VarId; N] {
    let (mut all, mut at) = ([variable(0); N], 0);
    while at < N {
        all[at] = variable(numbers[at]);
        at += 1;
    }
    all
}

/// The reason of every value that the processor's manual leaves open.
pub(crate) const UNDEFINED: ReasonId = ReasonId::from_raw_unchecked(0);

pub(crate) struct Emitter<'a> {
    pub image: &'a Image,
    pub code: RefCell<Code>,
    /// The addresses of the loads that were folded.
    pub constants_read: RefCell<Vec<u64>>,
    /// Stands for the machine instruction that is being lifted.
    line: Cell<u32>,
    labels: RefCell<IndexVec<Label, Pc>>,
    /// By width: the temporaries, and how many of them this machine instruction has taken.
    temporaries: RefCell<FxHashMap<u8, (Vec<VarId>, usize)>>,
}

impl<'a> Emitter<'a> {
    pub fn new(image: &'a Image, name: fn(u32) -> String) -> Self {
        let mut code = Code {
            constants: image.constants.clone(),
            data: image.data.clone(),
            semantics: Semantics::Machine,
            origin: Origin::MachineCode,
            ..Code::default()
        };
        (0..REGISTERS).for_each(|register| _ = code.add_variable(&name(register), Int::U64));
        (0..TRUTH_VALUES).for_each(|_| _ = code.add_variable("", Int::BOOL));
        code.reasons.push("leaves a value that has no model, and that is used".into());
        Emitter {
            image,
            code: code.into(),
            constants_read: Default::default(),
            line: 0.into(),
            labels: Default::default(),
            temporaries: Default::default(),
        }
    }

    /// Starts a machine instruction.
    pub fn begin(&self, line: u32) {
        self.line.set(line);
        self.temporaries.borrow_mut().values_mut().for_each(|pool| pool.1 = 0);
    }

    /// Forgets all instructions.
    pub fn clear(&self) {
        let mut code = self.code.borrow_mut();
        code.instructions.clear();
        code.terms.clear();
        code.applications.clear();
        code.reasons.truncate(1);
        self.constants_read.borrow_mut().clear();
        self.labels.borrow_mut().clear();
    }

    /// The code so far, with positions for its labels.
    pub fn finished(&self) -> Code {
        let (mut code, labels) = (self.code.borrow().clone(), self.labels.borrow());
        code.instructions.iter_mut().for_each(|each| each.0.targets_mut(|label| *label = labels[*label]));
        code
    }

    pub fn line(&self) -> u32 {
        self.line.get()
    }

    pub fn pc(&self) -> Pc {
        self.code.borrow().end()
    }

    pub fn emit(&self, instruction: Instruction) {
        self.code.borrow_mut().instructions.push((instruction, self.line.get()));
    }

    pub fn label(&self) -> Label {
        self.labels.borrow_mut().push(Pc::MAX)
    }

    pub fn put(&self, label: Label) {
        self.labels.borrow_mut()[label] = self.pc();
    }

    pub fn is_put(&self, label: Label) -> bool {
        self.labels.borrow()[label] != Pc::MAX
    }

    /// No run is followed past this point. The cause goes on a sentence whose subject is the machine instruction.
    pub fn stuck(&self, cause: &str) {
        let reason = self.code.borrow_mut().reasons.push(cause.into());
        self.emit(Instruction::Stuck(reason));
    }

    pub fn only_if(&self, cond: Value, work: impl FnOnce()) {
        let [no, yes] = [(); 2].map(|()| self.label());
        self.emit(Instruction::Branch(cond.term, [no, yes]));
        self.put(yes);
        work();
        self.put(no);
    }

    pub fn number(&self, number: u64, width: u8) -> Value<'_> {
        Value::new(&self.code, |code| code.constant(number, Int::unsigned(width)))
    }

    /// What the processor's manual leaves open, or what has no model. A function that uses it is `unknown`.
    pub fn undefined(&self, width: u8) -> Value<'_> {
        Value::new(&self.code, |code| code.add_term(Term::Missing(UNDEFINED), Int::unsigned(width)))
    }

    pub fn get(&self, from: impl Holder) -> Value<'_> {
        Value::new(&self.code, |code| code.read(from.variable()))
    }

    pub fn set(&self, to: impl Holder, value: Value) {
        self.emit(Instruction::Assign(to.variable(), value.term));
    }

    /// A variable that lasts until the next machine instruction.
    pub fn temporary(&self, width: u8) -> VarId {
        let mut temporaries = self.temporaries.borrow_mut();
        let (pool, taken) = temporaries.entry(width).or_default();
        if *taken == pool.len() {
            pool.push(self.code.borrow_mut().add_variable("", Int::unsigned(width)));
        }
        *taken += 1;
        pool[*taken - 1]
    }

    /// The value as it is now, whatever the instruction goes on to assign.
    pub fn keep(&'a self, value: Value<'a>) -> Value<'a> {
        if value.known().is_some() {
            return value;
        }
        let copy = self.temporary(value.width);
        self.set(copy, value);
        self.get(copy)
    }

    /// The same for the result of a division, which faults if the result is used and the condition holds.
    pub fn keep_unless(&'a self, value: Value<'a>, faults: Value) -> Value<'a> {
        let copy = self.temporary(value.width);
        self.set(copy, value);
        self.emit(Instruction::Trap(copy, faults.term));
        self.get(copy)
    }

    /// What a load always gives.
    pub fn constant_at(&self, address: Value, width: u8) -> Option<u64> {
        self.image.constant(address.known()?, u64::from(width / 8))
    }

    pub fn load(&self, address: Value, width: u8) -> Value<'_> {
        // The address of an import is made up, so nothing may be computed from it here.
        if let Some(number) =
            self.constant_at(address, width).filter(|&number| self.image.import_around(number).is_none())
        {
            self.constants_read.borrow_mut().extend(address.known());
            return self.number(number, width);
        }
        let loaded = self.temporary(width);
        self.emit(Instruction::Load(
            loaded,
            Box::new(Access { address: address.term, blob: None, whole: None, lvalue: None }),
        ));
        self.get(loaded)
    }

    pub fn store(&self, address: Value, value: Value) {
        self.emit(Instruction::Store(
            Box::new(Access { address: address.term, blob: None, whole: None, lvalue: None }),
            value.term,
        ));
    }

    pub fn leading_zeros(&'a self, value: Value<'a>) -> Value<'a> {
        let shifts = [1, 2, 4, 8, 16, 32].into_iter().filter(|&count| count < value.width.into());
        let smeared = shifts.fold(value, |value, count| self.keep(value | value.right(false, count)));
        self.keep(!smeared).count_ones()
    }

    /// The lanes of a vector, the lowest first.
    pub fn lanes(halves: [Value<'a>; 2], width: u8) -> Vec<Value<'a>> {
        halves
            .into_iter()
            .flat_map(|half| (0..64).step_by(width.into()).map(move |first| half.part(first, width)))
            .collect()
    }

    /// The halves of a vector with these lanes, as they are now. Any that are missing are 0.
    pub fn joined(&'a self, lanes: &[Value<'a>]) -> [Value<'a>; 2] {
        let width = lanes[0].width;
        let mut halves = lanes.chunks(usize::from(64 / width)).map(|lanes| {
            let placed = (0..).zip(lanes).map(|(index, lane)| lane.cut(64).left(index * u64::from(width)));
            placed.reduce(|all, lane| all | lane).map(|half| self.keep(half))
        });
        [(); 2].map(|()| halves.next().flatten().unwrap_or_else(|| self.number(0, 64)))
    }
}
