//! The time and memory that one check may use.

use crate::options::Options;
use crate::outcome::Reason;
use std::cell::Cell;
use std::time::Instant;

/// Ids are `u32` with a spare bit or two, so no table may grow past this.
const LARGEST_TABLE: usize = 1 << 29;

/// The limits of one check. A [`Solver`](crate::Solver) polls it so that a hard query ends too.
#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Option<Instant>,
    max_entries: usize,
    ticks: Cell<u32>,
    work: Cell<u64>,
}

impl Budget {
    /// Starts the clock.
    pub fn new(options: &Options) -> Self {
        let own = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Budget {
            deadline: own.into_iter().chain(options.deadline).min(),
            max_entries: options.max_states.min(LARGEST_TABLE),
            ticks: Cell::new(0),
            work: Cell::new(0),
        }
    }

    /// When time is up, if ever.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Fails once time is up. Cheap enough for inner loops: it reads the clock only now and then.
    #[inline]
    pub fn tick(&self) -> Result<(), Reason> {
        let Some(deadline) = self.deadline else { return Ok(()) };
        let ticks = self.ticks.get();
        if ticks.is_multiple_of(64) && Instant::now() >= deadline {
            return Err(Reason::Timeout);
        }
        self.ticks.set(ticks.wrapping_add(1));
        Ok(())
    }

    /// Fails if a table of this many entries is too large, or time is up.
    #[inline]
    pub fn allow(&self, entries: usize) -> Result<(), Reason> {
        if entries > self.max_entries {
            return Err(Reason::Budget(self.max_entries));
        }
        self.tick()
    }

    /// The same deadline with tables of at most `entries`.
    pub(crate) fn narrowed(&self, entries: usize) -> Self {
        Budget { max_entries: self.max_entries.min(entries), ..self.clone() }
    }

    /// Notes work, in units of one move of a walk. It limits nothing, but steers the choice of technique.
    #[inline]
    pub(crate) fn charge(&self, moves: usize) {
        self.work.set(self.work.get() + moves as u64);
    }

    pub(crate) fn work(&self) -> u64 {
        self.work.get()
    }

    pub(crate) fn max_entries(&self) -> usize {
        self.max_entries
    }
}
