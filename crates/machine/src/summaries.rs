//! What a caller may rely on of a callee, as the compiler did: that it never returns, or leaves a register alone.

use crate::elf::Image;
use crate::lift::{self, Emitter, Flow, REGISTERS};
use crate::passes::{Analysis, Facts, Known};
use katdiff_ir::library::{Behaviour, LibraryFunction, returns_twice};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Summary {
    pub returns: bool,
    /// A bit for the variable of each register that it may write.
    pub written: u128,
}

impl Summary {
    pub const ANYTHING: Summary = Summary { returns: true, written: u128::MAX };

    /// `None` unless the callee is an import.
    pub fn of_import(image: &Image, callee: u64) -> Option<Summary> {
        image.import_at(callee)?;
        Some(Summary {
            returns: !library_function(image, callee).is_some_and(|each| each.never_returns()),
            ..Summary::ANYTHING
        })
    }
}

/// What an import is in the C library.
pub fn library_function(image: &Image, callee: u64) -> Option<LibraryFunction> {
    let name = &image.import_at(callee)?.name;
    // Another object file of the program may define a name that no standard reserves.
    let is_certain = image.is_linked || name.starts_with('_') || name.starts_with("pthread_") || name == "siglongjmp";
    LibraryFunction::named(name).filter(|function| function.is_reserved || is_certain)
}

/// Whether a callee returns only if its first argument is 0.
pub fn ends_unless_zero(image: &Image, callee: u64) -> bool {
    library_function(image, callee)
        .is_some_and(|function| matches!(function.behaviour, Behaviour::EndsUnlessZero | Behaviour::SeemsToEnd))
}

/// Whether a callee may return twice.
pub(crate) fn resumes(image: &Image, callee: u64) -> bool {
    image.symbols_at(callee).any(|symbol| returns_twice(&symbol.name))
}

/// Where a stub of the procedure linkage table leads. Any other address stays as it is.
pub(crate) fn destination(image: &Image, address: u64) -> u64 {
    const LONGEST: usize = 6;
    let follow = || {
        let processor = lift::processor(image.architecture);
        let (out, mut next) = (Emitter::new(image, |_| String::new()), address);
        let mut target = None;
        for _ in 0..LONGEST {
            match image.code_from(next).and_then(|bytes| (processor.lift)(&out, bytes, next)) {
                Some((length, Flow::Next)) => next += length,
                other => {
                    target = if let Some((_, Flow::Jump(target))) = other { Some(target.term) } else { None };
                    break;
                }
            }
        }
        let (code, analysis, mut facts) = (out.code.borrow(), Analysis::of_numbers(image), Facts::default());
        code.instructions.iter().for_each(|each| analysis.step(&code, &mut facts, &each.0));
        // A hardened stub loads the address as usual, and then goes there in some roundabout way.
        let mut loaded = processor.registers().filter_map(|register| facts.get(register)?.number());
        match target {
            Some(target) => analysis.evaluate(&code, &facts, target).and_then(Known::number),
            None => loaded.find(|&number| image.import_at(number).is_some() || image.starts_function(number)),
        }
    };
    image.is_stub(address).then(follow).flatten().unwrap_or(address)
}

type Tables = FxHashMap<u64, Vec<u64>>;

#[derive(Default)]
struct Scan {
    summary: Summary,
    seen: FxHashSet<u64>,
    tables: Option<Tables>,
    /// Each caller, and where it goes on if this function returns. `None` after a tail call.
    callers: Vec<(u64, Option<u64>)>,
}

/// The least solution for all functions that were asked about and their callees. It does not depend on the order of asking.
#[derive(Default)]
pub(crate) struct Summaries {
    scans: FxHashMap<u64, Scan>,
    /// A function, and an address that it reaches.
    pending: Vec<(u64, u64)>,
    stubs: FxHashMap<u64, u64>,
}

impl Summaries {
    /// `tables` gives for a function where each of its jumps through a table leads.
    pub fn of(&mut self, image: &Image, callee: u64, tables: impl Fn(u64) -> Tables) -> Summary {
        self.start(image, callee);
        if !self.pending.is_empty() {
            let out = Emitter::new(image, |_| String::new());
            while let Some((function, address)) = self.pending.pop() {
                if self.scan(function).summary != Summary::ANYTHING && self.scan(function).seen.insert(address) {
                    self.visit(&out, function, address, &tables);
                }
            }
        }
        self.scan(callee).summary
    }

    fn scan(&mut self, function: u64) -> &mut Scan {
        self.scans.entry(function).or_default()
    }

    fn start(&mut self, image: &Image, function: u64) {
        if self.scans.contains_key(&function) {
            return;
        }
        let imported = Summary::of_import(image, function);
        self.scan(function).summary = imported.unwrap_or_default();
        self.pending.extend(imported.is_none().then_some((function, function)));
    }

    fn learn(&mut self, function: u64, more: Summary) {
        let mut news = vec![(function, more)];
        while let Some((function, more)) = news.pop() {
            let scan = self.scans.entry(function).or_default();
            let summary =
                Summary { returns: scan.summary.returns | more.returns, written: scan.summary.written | more.written };
            if std::mem::replace(&mut scan.summary, summary) != summary && summary.returns {
                for &(caller, next) in &scan.callers {
                    news.push((caller, Summary { returns: next.is_none(), ..summary }));
                    self.pending.extend(next.map(|next| (caller, next)));
                }
            }
        }
    }

    fn call(&mut self, image: &Image, caller: u64, target: u64, next: Option<u64>) {
        let callee = *self.stubs.entry(target).or_insert_with(|| destination(image, target));
        self.start(image, callee);
        self.scan(callee).callers.push((caller, next));
        let summary = self.scan(callee).summary;
        // A stub and the loader use registers of their own.
        self.learn(caller, Summary { returns: false, written: if callee == target { 0 } else { u128::MAX } });
        if summary.returns {
            self.learn(caller, Summary { returns: next.is_none(), ..summary });
            self.pending.extend(next.map(|next| (caller, next)));
        }
    }

    fn visit(&mut self, out: &Emitter, function: u64, address: u64, tables: &impl Fn(u64) -> Tables) {
        let (image, lift) = (out.image, lift::processor(out.image.architecture).lift);
        out.clear();
        out.begin(0);
        let Some((length, flow)) = image.code_from(address).and_then(|bytes| lift(out, bytes, address)) else {
            return self.learn(function, Summary::ANYTHING);
        };
        let registers = out
            .code
            .borrow()
            .instructions
            .iter()
            .flat_map(|each| each.0.results())
            .filter(|&&each| each.raw() < REGISTERS)
            .fold(0, |all, register| all | 1 << register.raw());
        self.learn(function, Summary { returns: matches!(flow, Flow::Return), written: registers });
        let (next, mut jump) = (address + length, None);
        match flow {
            Flow::Return => {}
            Flow::Next => self.pending.push((function, next)),
            // The compiler has put nothing after it.
            Flow::Call(_) if image.is_last(address, next) => {}
            Flow::Call(target) if let Some(target) = target.known() => self.call(image, function, target, Some(next)),
            Flow::Call(_) => {
                self.learn(function, Summary { returns: false, ..Summary::ANYTHING });
                self.pending.push((function, next));
            }
            Flow::Branch(_, target) => {
                self.pending.push((function, next));
                jump = Some(target);
            }
            Flow::Jump(target) if let Some(target) = target.known() => jump = Some(target),
            Flow::Jump(_) => {
                match self.scan(function).tables.get_or_insert_with(|| tables(function)).remove(&address) {
                    Some(targets) => self.pending.extend(targets.into_iter().map(|target| (function, target))),
                    None => self.learn(function, Summary::ANYTHING),
                }
            }
        }
        match jump {
            Some(target)
                if image.starts_function(target) || image.is_stub(target) || image.import_at(target).is_some() =>
            {
                self.call(image, function, target, None)
            }
            Some(target) => self.pending.push((function, target)),
            None => {}
        }
    }
}
