//! Runs numbered tasks on several threads, interruptibly, and merges their results in task order.
//!
//! Callers cut work into tasks by its size alone, so no result depends on the number of threads.

use crate::simd::Arch;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Soon enough for Ctrl-C to feel immediate, and seldom enough that taking the GIL costs nothing.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long a helper stays awake after a run. Trades idle spinning against a wake-up in the next call.
const LINGER: Duration = Duration::from_micros(400);
/// How long the caller spins for its helpers before it sleeps. The same trade as `LINGER`.
const SPIN: Duration = Duration::from_micros(200);
/// Below this many operations, waking a second thread costs more than it saves.
const WORTH_THREADS: f64 = 4e5;

#[derive(Debug)]
pub struct Interrupted;

pub struct Runner<'a> {
    pub arch: Arch,
    pub threads: usize,
    /// Called now and then on the calling thread with the fraction done; `false` ends the run.
    pub poll: &'a dyn Fn(f64) -> bool,
}

/// A task's way to ask whether it should go on.
pub struct Pulse<'a> {
    stopped: &'a AtomicBool,
    poll: Option<&'a dyn Fn() -> bool>,
}

impl Pulse<'_> {
    pub fn alive(&self) -> bool {
        if !self.stopped.load(Relaxed) && self.poll.is_some_and(|poll| !poll()) {
            self.stopped.store(true, Relaxed);
        }
        !self.stopped.load(Relaxed)
    }
}

/// A result that the results of later tasks can be added to the end of.
pub trait Append: Default + Send {
    fn append_all(&mut self, later: Self);
}

impl<T: Send> Append for Vec<T> {
    fn append_all(&mut self, later: Self) {
        if self.is_empty() {
            *self = later;
        } else {
            self.extend(later);
        }
    }
}

impl Runner<'_> {
    /// Calls `merge(task, work(task))` for each task in order. `operations` is a rough total.
    pub fn fold<T: Send>(
        &self,
        tasks: usize,
        operations: f64,
        work: impl Fn(usize, &Pulse) -> T + Sync,
        mut merge: impl FnMut(usize, T) + Send,
    ) -> Result<(), Interrupted> {
        let merged = AtomicUsize::new(0);
        let waiting = Mutex::new((BTreeMap::new(), &mut merge));
        let run = |task: usize, pulse: &Pulse| {
            let result = work(task, pulse);
            let (results, merge) = &mut *waiting.lock().expect("a merge panicked");
            results.insert(task, result);
            while let Some(result) = results.remove(&merged.load(Relaxed)) {
                merge(merged.fetch_add(1, Relaxed), result);
            }
        };
        self.share(tasks, operations, &run, &merged)
    }

    /// The results of all tasks, joined in order.
    pub fn concat<T: Send>(
        &self,
        tasks: usize,
        operations: f64,
        work: impl Fn(usize, &Pulse) -> Vec<T> + Sync,
    ) -> Result<Vec<T>, Interrupted> {
        let mut all = Vec::new();
        self.fold(tasks, operations, work, |task, part| {
            if task == 0 {
                all.reserve(part.len() * tasks);
            }
            all.extend(part);
        })?;
        Ok(all)
    }

    /// As `concat`, for a record of several lists.
    pub fn join<T: Append>(
        &self,
        tasks: usize,
        operations: f64,
        work: impl Fn(usize, &Pulse) -> T + Sync,
    ) -> Result<T, Interrupted> {
        let mut all = T::default();
        self.fold(tasks, operations, work, |_, part| all.append_all(part))?;
        Ok(all)
    }

    /// Joins the results of independent jobs. One job gets all threads; of several, each gets one.
    pub fn join_jobs<T: Append>(
        &self,
        jobs: usize,
        operations: f64,
        job: impl Fn(usize, &Runner) -> Result<T, Interrupted> + Sync,
    ) -> Result<T, Interrupted> {
        if jobs == 1 {
            return job(0, self);
        }
        let arch = self.arch;
        self.join(jobs, operations, |index, pulse| {
            job(index, &Runner { arch, threads: 1, poll: &|_| pulse.alive() }).unwrap_or_default()
        })
    }

    fn share(
        &self,
        tasks: usize,
        operations: f64,
        run: &(dyn Fn(usize, &Pulse) + Sync),
        merged: &AtomicUsize,
    ) -> Result<(), Interrupted> {
        let next = AtomicUsize::new(0);
        let stopped = AtomicBool::new(false);
        let drain = |pulse: &Pulse| {
            while pulse.alive() {
                let task = next.fetch_add(1, Relaxed);
                if task >= tasks {
                    break;
                }
                run(task, pulse);
            }
        };
        let last_poll = Cell::new(Instant::now());
        let poll = || {
            last_poll.get().elapsed() < POLL_INTERVAL || {
                let go_on = (self.poll)(merged.load(Relaxed) as f64 / tasks.max(1) as f64);
                last_poll.set(Instant::now());
                go_on
            }
        };
        let caller_pulse = Pulse { stopped: &stopped, poll: Some(&poll) };
        let threads = if operations < WORTH_THREADS { 1 } else { self.threads.min(tasks) };
        match (threads > 1).then(|| helper_pool(self.threads - 1)).flatten() {
            None => drain(&caller_pulse),
            Some(pool) => pool.in_place_scope(|scope| {
                // Each helper holds a sender, so the channel closes when the last one ends or panics.
                let (busy, all_idle) = std::sync::mpsc::channel::<()>();
                for busy in vec![busy; threads - 1] {
                    scope.spawn(|_| {
                        drain(&Pulse { stopped: &stopped, poll: None });
                        drop(busy);
                        rayon::spawn(linger);
                    });
                }
                drain(&caller_pulse);
                wait_for_helpers(&all_idle, &caller_pulse);
            }),
        }
        if stopped.load(Relaxed) { Err(Interrupted) } else { Ok(()) }
    }
}

/// Keeps a helper awake for a moment. Calls often come in loops, and waking a thread can take as long as a sum.
fn linger() {
    thread_local!(static UNTIL: Cell<Option<Instant>> = const { Cell::new(None) });
    // A job that is run from the loop below only puts its end off.
    if UNTIL.replace(Some(Instant::now() + LINGER)).is_none() {
        while UNTIL.get().is_some_and(|until| Instant::now() < until) {
            rayon::yield_now();
            std::thread::yield_now();
        }
        UNTIL.set(None);
    }
}

/// Spins first, because the last task is usually shorter than a wake-up from sleep.
fn wait_for_helpers(all_idle: &std::sync::mpsc::Receiver<()>, pulse: &Pulse) {
    use std::sync::mpsc::{RecvTimeoutError, TryRecvError};
    let start = Instant::now();
    while start.elapsed() < SPIN {
        if all_idle.try_recv() == Err(TryRecvError::Disconnected) {
            return;
        }
        std::hint::spin_loop();
    }
    while all_idle.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        pulse.alive();
    }
}

struct OwnedPool {
    process: u32,
    pool: Option<Rc<ThreadPool>>,
}

impl Drop for OwnedPool {
    fn drop(&mut self) {
        // A forked child has none of the pool's threads, and would wait on their locks.
        if self.process != std::process::id() {
            std::mem::forget(self.pool.take());
        }
    }
}

/// Each calling thread has a pool of its own, so that a short call never queues behind another's long one.
/// `None` if the system gives no threads.
fn helper_pool(helpers: usize) -> Option<Rc<ThreadPool>> {
    thread_local!(static POOL: RefCell<OwnedPool> = const { RefCell::new(OwnedPool { process: 0, pool: None }) });
    POOL.with_borrow_mut(|owned| {
        let process = std::process::id();
        if owned.process != process || owned.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != helpers) {
            let pool = ThreadPoolBuilder::new().num_threads(helpers).build().ok().map(Rc::new);
            *owned = OwnedPool { process, pool };
        }
        owned.pool.clone()
    })
}

pub fn add_into(totals: &mut [f64], part: &[f64]) {
    for (total, value) in totals.iter_mut().zip(part) {
        *total += value;
    }
}
