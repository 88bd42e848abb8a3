//! Process identity: slots, handles, joining and leaving.
//!
//! Most algorithms here are built for a fixed number of processes, each of which knows its own
//! number. An object therefore has that many *slots*, and a thread acts through a *handle* that owns
//! one. Handles are `Send` and not `Clone`. Dropping one frees its slot, except in one-shot objects.
//!
//! | method | gives | needs |
//! | --- | --- | --- |
//! | `join(&self)` | a handle that borrows the object, for scoped threads | a swap |
//! | `join_owned(self: &Arc<Self>)` | a handle that keeps the object alive, for `thread::spawn` | a swap |
//! | `join_all(&mut self)` | a handle for every free slot | loads and stores only |
//!
//! Joining is wait-free, takes the lowest free slot and is linear in the number of slots. It is no
//! part of any algorithm's cost: join once for each thread, not once for each operation.
//!
//! [`Group`] gives an object of your own the same three methods.

mod group;
mod id;
mod macros;
mod seeded;
mod side;

pub use group::{Group, Member, Tenure};
pub use id::{MAX_PROCESSES, ProcessCount, ProcessId};

pub(crate) use macros::{constructors, handles, opaque_debug};
pub(crate) use seeded::{Seeded, one_shot, seeding};
pub(crate) use side::Side;

/// The owner of one slot of an object.
pub trait Handle {
    /// The identity under which this handle acts.
    fn id(&self) -> ProcessId;

    /// The slot's number, from 0 to one less than the number of processes.
    fn index(&self) -> usize {
        self.id().index()
    }
}
