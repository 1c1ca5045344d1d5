//! One writer at a time in a bucket.
//!
//! The holder keeps rewriting one small object, each time only over the version that it last wrote.
//! Another writer takes over when it has watched the object stand still, so no two clocks are ever
//! compared. A holder that was only paused finds out at its next write, and stops.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::error::{Context, Error, Result};
use crate::storage::{ObjectKey, Tag};

const RENEWAL: Duration = Duration::from_secs(3);
const SILENCE: Duration = Duration::from_secs(20);
const POLL: Duration = Duration::from_millis(500);

#[derive(Clone, Default, Deserialize, Serialize)]
struct LeaseRecord {
    /// The last writer, by a random name.
    writer: String,
    is_held: bool,
    /// It makes each version differ from the last.
    renewals: u64,
    pending: Option<PendingChange>,
}

/// A step that is decided and may not be done yet. Whoever holds the lease does it before all else,
/// so it does no harm if a writer that was paused does it again.
#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum PendingChange {
    /// Of the run with this mark, whose tables are whole.
    Commit(String),
    /// Of the commit in this folder, from the output's root.
    Withdrawal(PathBuf),
}

struct State {
    path: PathBuf,
    key: ObjectKey,
    record: LeaseRecord,
    /// Of the version to write over. `None` while there is no object.
    tag: Option<Tag>,
}

impl State {
    fn fetch(&self) -> Result<Option<(LeaseRecord, Tag)>> {
        let parse = |(bytes, tag): (Bytes, Tag)| {
            // An output that was copied from a folder has that folder's empty lock file.
            let record = if bytes.is_empty() {
                Ok(LeaseRecord::default())
            } else {
                serde_json::from_slice(&bytes)
            };
            Ok((record.on(&self.path, "read")?, tag))
        };
        self.key.get()?.map(parse).transpose()
    }

    /// Says whether the lease is still, or now, this writer's.
    fn write(&mut self) -> Result<bool> {
        loop {
            self.record.renewals += 1;
            let bytes = serde_json::to_vec(&self.record).on(&self.path, "write")?;
            if let Some(tag) = self.key.put_over(self.tag.as_ref(), bytes.into())? {
                self.tag = Some(tag);
                return Ok(true);
            }
            // A write whose answer was lost leaves this writer's own record under another tag.
            match self.fetch()? {
                Some((found, tag)) if found.writer == self.record.writer => {
                    self.tag = Some(tag);
                    if found.renewals == self.record.renewals {
                        return Ok(true);
                    }
                }
                _ => return Ok(false),
            }
        }
    }

    fn renew(&mut self) -> Result<()> {
        let message = "another run took over while this one was paused or cut off";
        self.write()?.then_some(()).ok_or_else(|| Error::file(&self.path, message))
    }
}

pub struct Lease {
    state: Arc<Mutex<State>>,
    renewer: Option<(Sender<()>, JoinHandle<()>)>,
}

fn locked(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Lease {
    /// Waits until the lease is free or its holder is silent, and calls `on_wait` if it has to.
    pub fn take(path: &Path, on_wait: impl FnOnce()) -> Result<Self> {
        let writer = format!("{:016x}", RandomState::new().hash_one(()));
        let record = LeaseRecord { writer, is_held: true, ..LeaseRecord::default() };
        let mut state =
            State { path: path.to_owned(), key: ObjectKey::of(path)?, record, tag: None };
        let mut on_wait = Some(on_wait);
        let mut since = Instant::now();
        loop {
            let (found, tag) =
                state.fetch()?.map_or_else(Default::default, |(own, tag)| (own, Some(tag)));
            if tag != state.tag {
                since = Instant::now();
            }
            (state.tag, state.record.pending) = (tag, found.pending);
            if (!found.is_held || since.elapsed() >= SILENCE) && state.write()? {
                break;
            }
            on_wait.take().into_iter().for_each(|tell| tell());
            thread::sleep(POLL);
        }
        let state = Arc::new(Mutex::new(state));
        let (stop, stopped) = mpsc::channel();
        let shared = state.clone();
        let renewer = thread::spawn(move || {
            // A failure here shows at the next step that needs the lease.
            while stopped.recv_timeout(RENEWAL) == Err(RecvTimeoutError::Timeout)
                && !matches!(locked(&shared).write(), Ok(false))
            {}
        });
        Ok(Self { state, renewer: Some((stop, renewer)) })
    }

    pub fn renew(&self) -> Result<()> {
        locked(&self.state).renew()
    }

    pub fn pending(&self) -> Option<PendingChange> {
        locked(&self.state).record.pending.clone()
    }

    /// Success proves that no other writer has held the lease since it was taken.
    pub fn record(&self, pending: Option<PendingChange>) -> Result<()> {
        let mut state = locked(&self.state);
        // After this, a failure leaves it open whether the record arrived.
        state.renew()?;
        state.record.pending = pending;
        state.renew()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((stop, renewer)) = self.renewer.take() {
            drop(stop);
            drop(renewer.join());
        }
        let mut state = locked(&self.state);
        state.record.is_held = false;
        if let Err(cause) = state.write() {
            tracing::warn!("the next run will wait for the lock to lapse: {cause}");
        }
    }
}
