//! The checks of max registers, counters and the multi-writer register.

use super::{Effort, handles, lg};
use crate::check::spec::CounterCall::{self, Increment};
use crate::check::spec::RegisterCall::{self, Read, Write};
use crate::check::spec::{self, Reply};
use crate::check::{Check, Specification};
use crate::process::ProcessId;
use crate::{counter, max, register};

const FITS: &str = "the scenarios keep within the object's limits";

fn done<T>(call: impl FnOnce()) -> Reply<T> {
    call();
    Reply::Done
}

/// Readers and writers of values up to 3, with a large and a small value racing each way round.
fn register_scenarios<M: Effort>(check: Check<M, RegisterCall>) -> Check<M, RegisterCall> {
    M::with_crashes(check)
        .scenario([vec![Write(2), Write(1)], vec![Read, Read]])
        .scenario([vec![Write(1), Read], vec![Write(3), Read], vec![Write(2), Read]])
        .scenario([vec![Write(3), Write(2)], vec![Write(1)], vec![Read], vec![Read]])
}

pub(in crate::catalog) fn max_register<M: Effort, T: Send + Sync + 'static>(
    build: fn(&M) -> T,
    read: fn(&T) -> u64,
    write: fn(&T, u64),
) -> Check<M, RegisterCall> {
    let perform = move |register: &T, _, call| match call {
        Read => Reply::Value(read(register)),
        Write(value) => done(|| write(register, value)),
    };
    register_scenarios(Check::shared(
        spec::MaxRegister::new(),
        move |_, memory| build(memory),
        perform,
    ))
}

/// Five values, so that the tree is not a complete one.
pub(in crate::catalog) fn max_bounded<M: Effort>() -> Check<M, RegisterCall> {
    max_register(
        |memory| max::Bounded::new_in(5, memory),
        max::Bounded::read,
        |register, value| register.write(value).expect(FITS),
    )
    .scenario([vec![Write(4), Write(1)], vec![Write(3)], vec![Read, Read]])
    .step_bound(|call, _| if *call == Read { lg(5) } else { 2 * lg(5) })
}

pub(in crate::catalog) fn max_atomic<M: Effort>() -> Check<M, RegisterCall> {
    max_register(max::Atomic::new_in, max::Atomic::read, max::Atomic::write)
}

pub(in crate::catalog) fn max_unbounded<M: Effort>() -> Check<M, RegisterCall> {
    let build =
        |n, memory: &M| handles(max::Unbounded::new_in(n, memory), max::Unbounded::join_owned);
    let perform = |me: &mut max::UnboundedHandle<'static, M>, call| match call {
        Read => Reply::Value(me.read()),
        Write(value) => done(|| me.write(value)),
    };
    register_scenarios(Check::object(spec::MaxRegister::new(), build, perform))
        .scenario([vec![Write(u64::MAX)], vec![Write(100), Write(5)], vec![Read, Read]])
        .step_bound(|_, n| 4 * n as u64 + 1)
}

pub(in crate::catalog) fn multi_writer<M: Effort>() -> Check<M, RegisterCall> {
    let build = |n, memory: &M| {
        handles(register::MultiWriter::new_in(n, 0, memory), register::MultiWriter::join_owned)
    };
    let perform = |me: &mut register::MultiWriterHandle<'static, u64, M>, call| match call {
        Read => Reply::Value(*me.read()),
        Write(value) => done(|| me.write(value)),
    };
    register_scenarios(Check::object(spec::Register::new(), build, perform))
        .step_bound(|call, n| n as u64 - u64::from(*call == Read))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::catalog) enum ArrayCall {
    Read,
    WriteHead(u64),
    WriteTail(u64),
}

#[derive(Clone, Default, Hash)]
struct ArraySpec((u64, u64));

impl Specification for ArraySpec {
    type Call = ArrayCall;
    type Reply = Reply<(u64, u64)>;

    fn apply(&mut self, _: ProcessId, call: &ArrayCall) -> Self::Reply {
        let (head, tail) = &mut self.0;
        match *call {
            ArrayCall::Read => return Reply::Value(self.0),
            ArrayCall::WriteHead(value) => *head = value.max(*head),
            ArrayCall::WriteTail(value) => *tail = value.max(*tail),
        }
        Reply::Done
    }
}

/// The array has 4 head values and 2 tail values.
pub(in crate::catalog) fn array<M: Effort, T: Send + Sync + 'static>(
    build: fn(&M) -> T,
    perform: fn(&T, ArrayCall) -> Reply<(u64, u64)>,
) -> Check<M, ArrayCall> {
    use ArrayCall::{Read, WriteHead, WriteTail};
    Check::shared(
        ArraySpec::default(),
        move |_, memory| build(memory),
        move |array, _, call| perform(array, call),
    )
    .scenario([vec![WriteTail(1), WriteHead(1)], vec![Read]])
    .scenario([vec![WriteHead(1), WriteHead(3)], vec![WriteTail(1)], vec![Read], vec![Read]])
    .scenario([vec![WriteHead(2), Read], vec![WriteTail(1), WriteHead(1), Read]])
}

pub(in crate::catalog) fn max_array<M: Effort>() -> Check<M, ArrayCall> {
    let perform = |array: &max::Array<M>, call| match call {
        ArrayCall::Read => Reply::Value(array.read()),
        ArrayCall::WriteHead(value) => done(|| array.write_head(value).expect(FITS)),
        ArrayCall::WriteTail(value) => done(|| array.write_tail(value).expect(FITS)),
    };
    array(|memory| max::Array::new_in(4, 2, memory), perform).step_bound(|call, _| match call {
        ArrayCall::Read => 9,
        ArrayCall::WriteHead(_) => 2,
        ArrayCall::WriteTail(_) => 10,
    })
}

fn counter<M: Effort, H: Send + 'static>(
    build: fn(usize, &M) -> Vec<H>,
    read: fn(&mut H) -> u64,
    increment: fn(&mut H),
) -> Check<M, CounterCall> {
    use CounterCall::Read;
    let perform = move |me: &mut H, call| match call {
        Read => Reply::Value(read(me)),
        Increment => done(|| increment(me)),
    };
    Check::object(spec::Counter::new(), build, perform)
        .scenario([[Increment, Read, Increment], [Increment, Increment, Read]])
        .scenario([vec![Increment], vec![Increment, Read], vec![Read, Read]])
}

pub(in crate::catalog) fn counter_collect<M: Effort>() -> Check<M, CounterCall> {
    let build =
        |n, memory: &M| handles(counter::Collect::new_in(n, memory), counter::Collect::join_owned);
    M::with_crashes(counter(build, counter::CollectHandle::read, counter::CollectHandle::increment))
        .step_bound(|call, n| if *call == Increment { 1 } else { n as u64 })
}

pub(in crate::catalog) fn counter_tree<M: Effort>() -> Check<M, CounterCall> {
    let build =
        |n, memory: &M| handles(counter::Tree::new_in(n, 2, memory), counter::Tree::join_owned);
    counter(build, counter::TreeHandle::read, |me| me.increment().expect(FITS)).step_bound(
        |call, n| {
            let v = lg(2 * n as u64 + 1);
            if *call == Increment { 4 * v * lg(n as u64) + 1 } else { v }
        },
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::catalog) enum SignedCall {
    Read,
    Add(i64),
}

#[derive(Clone, Hash)]
struct SignedSpec(i64);

impl Specification for SignedSpec {
    type Call = SignedCall;
    type Reply = Reply<i64>;

    fn apply(&mut self, _: ProcessId, call: &SignedCall) -> Reply<i64> {
        match *call {
            SignedCall::Read => Reply::Value(self.0),
            SignedCall::Add(amount) => done(|| self.0 += amount),
        }
    }
}

pub(in crate::catalog) fn counter_signed<M: Effort>() -> Check<M, SignedCall> {
    use SignedCall::{Add, Read};
    let build =
        |n, memory: &M| handles(counter::Signed::new_in(n, memory), counter::Signed::join_owned);
    let perform = |me: &mut counter::SignedHandle<'static, M>, call| match call {
        Read => Reply::Value(me.read()),
        Add(amount) => done(|| me.add(amount)),
    };
    Check::object(SignedSpec(0), build, perform)
        .scenario([vec![Add(10), Add(-3)], vec![Add(-4)], vec![Read]])
        .step_bound(|call, n| (n * n) as u64 - u64::from(*call == Read))
}
