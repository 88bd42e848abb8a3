//! Sequential specifications: the trait, and ready ones over `u64`.

use std::collections::VecDeque;
use std::fmt::{self, Debug};
use std::hash::Hash;

use crate::obstruction_free::End::{self, Left, Right};
use crate::process::ProcessId;

/// What an object does when its calls come one at a time. A value of the type is the object's state.
///
/// ```
/// use waitless::check::Specification;
/// use waitless::process::ProcessId;
///
/// #[derive(Clone, Hash)]
/// struct Stack(Vec<u8>);
///
/// #[derive(Clone, Debug)]
/// enum Call {
///     Push(u8),
///     Pop,
/// }
///
/// impl Specification for Stack {
///     type Call = Call;
///     type Reply = Option<u8>;
///
///     fn apply(&mut self, _: ProcessId, call: &Call) -> Option<u8> {
///         match *call {
///             Call::Push(value) => self.0.push(value),
///             Call::Pop => return self.0.pop(),
///         }
///         None
///     }
///
///     fn calls(&self) -> Vec<Call> {
///         vec![Call::Push(1), Call::Push(2), Call::Pop]
///     }
/// }
/// ```
pub trait Specification: Clone + Hash + Send + Sync + 'static {
    /// An operation with its arguments. Calls that print alike are taken to be the same.
    type Call: Clone + Debug + Send + Sync + 'static;

    /// What a call returns.
    type Reply: Debug + PartialEq + Send + 'static;

    /// Performs `call` for `process`. It must be deterministic, and `Hash` must cover all the state.
    fn apply(&mut self, process: ProcessId, call: &Self::Call) -> Self::Reply;

    /// The calls to make scenarios from. With none, scenarios must be written out.
    fn calls(&self) -> Vec<Self::Call> {
        Vec::new()
    }

    /// Called before the first `apply`, for a state whose size depends on the number of processes.
    fn begin(&mut self, _processes: usize) {}
}

/// The reply of an object that has calls both with and without a result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reply<T> {
    /// The call has no result. It prints as `done`.
    Done,
    /// The result. It prints as the value alone.
    Value(T),
}

impl<T: Debug> Debug for Reply<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Done => f.write_str("done"),
            Self::Value(value) => value.fmt(f),
        }
    }
}

/// The calls of [`Register`] and [`MaxRegister`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegisterCall {
    /// Gives the value.
    Read,
    /// Gives [`Reply::Done`].
    Write(u64),
}

/// The calls of [`Counter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterCall {
    /// Gives the count.
    Read,
    /// Gives [`Reply::Done`].
    Increment,
}

/// The calls of [`Snapshot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SnapshotCall {
    /// Gives every component.
    Scan,
    /// Sets the caller's component, and gives [`Reply::Done`].
    Update(u64),
}

/// The one call of [`TestAndSet`]. It gives `true` to the winner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TryWin;

/// The one call of [`Swap`]. It stores its value, and gives the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapIn(pub u64);

/// The calls of [`Queue`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueueCall {
    /// Gives the oldest value, or `None`.
    Pop,
    /// Gives [`Reply::Done`].
    Push(u64),
}

macro_rules! specification {
    ($(#[$doc:meta])* $name:ident($state:ty), $call:ty => $reply:ty, calls: $calls:expr,
     $(begin: |$processes:ident| $begin:expr,)? apply: $apply:expr $(,)?) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name($state);

        impl $name {
            /// The object in its first state.
            pub fn new() -> Self {
                Self::default()
            }
        }

        impl Specification for $name {
            type Call = $call;
            type Reply = $reply;

            fn apply(&mut self, process: ProcessId, call: &$call) -> $reply {
                let apply: fn(&mut $state, ProcessId, $call) -> $reply = $apply;
                apply(&mut self.0, process, *call)
            }

            fn calls(&self) -> Vec<$call> {
                $calls.to_vec()
            }

            $(fn begin(&mut self, $processes: usize) {
                self.0 = $begin;
            })?
        }
    };
}

fn set<T>(place: &mut u64, value: u64) -> Reply<T> {
    *place = value;
    Reply::Done
}

specification! {
    /// A read gives the last value written, or 0.
    Register(u64), RegisterCall => Reply<u64>,
    calls: [RegisterCall::Read, RegisterCall::Write(1), RegisterCall::Write(2)],
    apply: |held, _, call| match call {
        RegisterCall::Read => Reply::Value(*held),
        RegisterCall::Write(value) => set(held, value),
    },
}

specification! {
    /// A read gives the largest value written, or 0. Generated scenarios write 1 to 3.
    MaxRegister(u64), RegisterCall => Reply<u64>,
    calls: [RegisterCall::Read, RegisterCall::Write(1), RegisterCall::Write(2), RegisterCall::Write(3)],
    apply: |held, _, call| match call {
        RegisterCall::Read => Reply::Value(*held),
        RegisterCall::Write(value) => set(held, value.max(*held)),
    },
}

specification! {
    /// A read gives the number of increments.
    Counter(u64), CounterCall => Reply<u64>,
    calls: [CounterCall::Read, CounterCall::Increment],
    apply: |count, _, call| match call {
        CounterCall::Read => Reply::Value(*count),
        CounterCall::Increment => set(count, *count + 1),
    },
}

specification! {
    /// A scan gives each process's last update, or 0.
    Snapshot(Vec<u64>), SnapshotCall => Reply<Vec<u64>>,
    calls: [SnapshotCall::Scan, SnapshotCall::Update(1), SnapshotCall::Update(2)],
    begin: |processes| vec![0; processes],
    apply: |components, process, call| match call {
        SnapshotCall::Scan => Reply::Value(components.clone()),
        SnapshotCall::Update(value) => set(&mut components[process.index()], value),
    },
}

specification! {
    /// The first call wins, and all others lose.
    TestAndSet(bool), TryWin => bool,
    calls: [TryWin],
    apply: |taken, _, TryWin| !std::mem::replace(taken, true),
}

specification! {
    /// Each call gets the value of the call before it, and the first gets 0.
    Swap(u64), SwapIn => u64,
    calls: [SwapIn(1), SwapIn(2), SwapIn(3)],
    apply: |held, _, SwapIn(value)| std::mem::replace(held, value),
}

specification! {
    /// First in, first out, with no limit on length.
    Queue(VecDeque<u64>), QueueCall => Reply<Option<u64>>,
    calls: [QueueCall::Pop, QueueCall::Push(1), QueueCall::Push(2)],
    apply: |values, _, call| match call {
        QueueCall::Pop => Reply::Value(values.pop_front()),
        QueueCall::Push(value) => {
            values.push_back(value);
            Reply::Done
        }
    },
}

/// The calls of [`Deque`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DequeCall {
    /// Gives the value back if the deque is full, and otherwise `None`.
    Push(End, u64),
    /// Gives the value at that end, or `None`.
    Pop(End),
}

/// A deque with a limit on its length.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Deque {
    capacity: usize,
    values: VecDeque<u64>,
}

impl Deque {
    /// An empty one.
    pub fn with_capacity(capacity: usize) -> Self {
        Self { capacity, values: VecDeque::new() }
    }
}

impl Specification for Deque {
    type Call = DequeCall;
    type Reply = Option<u64>;

    fn apply(&mut self, _: ProcessId, call: &DequeCall) -> Option<u64> {
        match *call {
            DequeCall::Push(_, value) if self.values.len() == self.capacity => return Some(value),
            DequeCall::Push(Left, value) => self.values.push_front(value),
            DequeCall::Push(Right, value) => self.values.push_back(value),
            DequeCall::Pop(Left) => return self.values.pop_front(),
            DequeCall::Pop(Right) => return self.values.pop_back(),
        }
        None
    }

    fn calls(&self) -> Vec<DequeCall> {
        vec![
            DequeCall::Push(Left, 1),
            DequeCall::Push(Right, 2),
            DequeCall::Pop(Left),
            DequeCall::Pop(Right),
        ]
    }
}
