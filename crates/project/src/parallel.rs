//! Runs jobs on several threads and hands over their results in order.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The number of threads, where 0 means one for each core.
pub fn threads(jobs: usize) -> usize {
    if jobs > 0 { jobs } else { std::thread::available_parallelism().map_or(1, usize::from) }
}

/// Calls `work` for `0..count` and `deliver` for each result in that order, until `work` gives `None`.
pub fn in_order<T: Send>(
    count: usize,
    jobs: usize,
    work: impl Fn(usize) -> Option<T> + Sync,
    deliver: impl FnMut(T) + Send,
) {
    let next = AtomicUsize::new(0);
    let shared = Mutex::new((0, BTreeMap::new(), deliver));
    let worker = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = (index < count).then(|| work(index)).flatten() else { return };
            let (due, waiting, deliver) = &mut *shared.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            waiting.insert(index, result);
            while let Some(result) = waiting.remove(due) {
                deliver(result);
                *due += 1;
            }
        }
    };
    // Counting the cores reads several files, which shows when there is one small job.
    let helpers = if count > 1 { threads(jobs).min(count) - 1 } else { 0 };
    std::thread::scope(|scope| {
        for _ in 0..helpers {
            // If the system has no more threads, the others do the work.
            _ = std::thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
}

/// The results of `work`, in the order of the items.
pub fn map<I: Sync, T: Send>(items: &[I], jobs: usize, work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let mut results = Vec::new();
    in_order(items.len(), jobs, |index| Some(work(&items[index])), |result| results.push(result));
    results
}

/// Part `index` (from 1) of `count` of a list of jobs.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub fn has(self, job: usize) -> bool {
        job % self.count == self.index - 1
    }
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let shard = text
            .split_once('/')
            .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
        shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("expected I/N, with I from 1 to N")
    }
}
