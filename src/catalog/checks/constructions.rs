//! The checks of the universal constructions, multi-word compare-and-swap and the obstruction-free objects.

use super::{Effort, all_handles};
use crate::catalog::workloads::Tally;
use crate::check::spec::{self, DequeCall, TryWin};
use crate::check::{Check, Specification};
use crate::mcas::{Change, Words, WordsHandle};
use crate::obstruction_free::End::{Left, Right};
use crate::obstruction_free::{self, Attempt, Boosted, Deque, DequeHandle, Racing};
use crate::process::ProcessId;
use crate::register::LlSc;
use crate::universal::{CopyOnWrite, Universal, UniversalHandle};

const FITS: &str = "the scenarios keep within the object's limits";

/// Both give the count that they leave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::catalog) enum TallyCall {
    Add(u64),
    Read,
}

#[derive(Clone, Hash)]
struct Count(u64);

impl Specification for Count {
    type Call = TallyCall;
    type Reply = u64;

    fn apply(&mut self, _: ProcessId, call: &TallyCall) -> u64 {
        if let TallyCall::Add(amount) = call {
            self.0 += amount;
        }
        self.0
    }
}

fn tallies<M: Effort>(check: Check<M, TallyCall>) -> Check<M, TallyCall> {
    use TallyCall::{Add, Read};
    M::with_crashes(check).scenario([vec![Add(1), Add(2)], vec![Add(4), Read]]).scenario([
        vec![Add(1)],
        vec![Add(2), Add(4)],
        vec![Add(8)],
    ])
}

pub(in crate::catalog) fn universal<M: Effort>() -> Check<M, TallyCall> {
    let perform = |me: &mut UniversalHandle<'static, Tally, M>, call| match call {
        TallyCall::Add(amount) => me.apply(amount),
        TallyCall::Read => me.read(|tally| tally.0),
    };
    tallies(Check::object(Count(0), all_handles!(Universal, Tally(0)), perform))
        .step_bound(|call, n| if *call == TallyCall::Read { 1 } else { 2 * n as u64 + 6 })
}

pub(in crate::catalog) fn copy_on_write<M: Effort>() -> Check<M, TallyCall> {
    let perform = |count: &CopyOnWrite<u64, M>, _, call| match call {
        TallyCall::Add(amount) => count.update(|count| {
            *count += amount;
            *count
        }),
        TallyCall::Read => count.read(|&count| count),
    };
    M::lock_free(
        tallies(Check::shared(Count(0), |_, memory| CopyOnWrite::new_in(0, memory), perform)),
        3 * 3,
    )
}

/// Some calls add nothing, so that a store can leave the value as it was.
pub(in crate::catalog) fn ll_sc<M: Effort>() -> Check<M, TallyCall> {
    use TallyCall::{Add, Read};
    let perform = |register: &LlSc<u64, M>, _, call| loop {
        let stored = register.load_linked(|linked| match (*linked, call) {
            (count, Add(amount)) => {
                linked.store_conditional(count + amount).ok().map(|()| count + amount)
            }
            (count, Read) => linked.validate().then_some(count),
        });
        if let Some(count) = stored {
            return count;
        }
    };
    tallies(Check::shared(Count(0), |_, memory| LlSc::new_in(0, memory), perform))
        .scenario([vec![Add(0), Add(0)], vec![Add(1), Read]])
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::catalog) enum WordsCall {
    /// Each of two words, from a value to a value. It gives 1 if it succeeds.
    Set([(usize, u64, u64); 2]),
    Read(usize),
}

#[derive(Clone, Hash)]
struct ThreeWords([u64; 3]);

impl Specification for ThreeWords {
    type Call = WordsCall;
    type Reply = u64;

    fn apply(&mut self, _: ProcessId, call: &WordsCall) -> u64 {
        match *call {
            WordsCall::Read(index) => self.0[index],
            WordsCall::Set(changes)
                if changes.iter().any(|&(index, current, _)| self.0[index] != current) =>
            {
                0
            }
            WordsCall::Set(changes) => {
                changes.into_iter().for_each(|(index, _, new)| self.0[index] = new);
                1
            }
        }
    }
}

pub(in crate::catalog) fn mcas<M: Effort>() -> Check<M, WordsCall> {
    use WordsCall::{Read, Set};
    let perform = |me: &mut WordsHandle<'static, M>, call| match call {
        Read(index) => me.read(index).expect(FITS),
        Set(changes) => me
            .compare_and_set(&changes.map(|(index, current, new)| Change { index, current, new }))
            .expect(FITS)
            .into(),
    };
    let (there, back) = (Set([(0, 0, 1), (1, 0, 1)]), Set([(0, 1, 0), (1, 1, 0)]));
    M::with_crashes(Check::object(ThreeWords([0; 3]), all_handles!(Words, 3), perform))
        // The values come back, so a late mark would take effect a second time.
        .scenario([vec![there, Read(1)], vec![back, Read(1)]])
        // A helper's offer is still pending when the owner fails and moves on.
        .scenario([
            vec![Set([(0, 0, 1), (1, 1, 2)]), there],
            vec![Set([(1, 0, 1), (2, 0, 1)]), Set([(0, 0, 3), (2, 1, 3)]), Read(1)],
        ])
        .scenario([vec![there, back], vec![Set([(1, 0, 2), (0, 0, 2)]), Read(0)]])
        .scenario([
            vec![there],
            vec![Set([(1, 0, 2), (2, 0, 2)])],
            vec![Set([(0, 0, 3), (2, 0, 3)]), Read(1)],
        ])
}

pub(in crate::catalog) fn racing<M: Effort>() -> Check<M, TryWin> {
    M::obstruction_free(super::one_shot::test_and_set(2, all_handles!(Racing)), 6)
}

pub(in crate::catalog) fn swap<M: Effort>() -> Check<M, spec::SwapIn> {
    use spec::SwapIn;
    let perform = |me: &mut obstruction_free::SwapHandle<'static, u64, M>, SwapIn(value)| {
        me.swap(value).expect(FITS)
    };
    let check = Check::object(
        spec::Swap::new(),
        all_handles!(obstruction_free::Swap, M::SPARE_PLACES, 0),
        perform,
    );
    M::obstruction_free(M::with_crashes(check), 20)
        .scenario([[SwapIn(1), SwapIn(2)], [SwapIn(3), SwapIn(4)]])
        .scenario([[SwapIn(1)], [SwapIn(2)], [SwapIn(3)]])
}

const CAPACITY: usize = 2;

/// The ends meet over the last value, over the last place, and over a null.
fn deque_scenarios<M: Effort>(check: Check<M, DequeCall>) -> Check<M, DequeCall> {
    use DequeCall::{Pop, Push};
    M::with_crashes(check)
        .scenario([vec![Push(Right, 1), Pop(Right)], vec![Pop(Left), Push(Left, 2)]])
        .scenario([vec![Push(Right, 1), Push(Right, 2)], vec![Push(Left, 3), Pop(Right)]])
        .scenario([[Push(Right, 1)], [Push(Right, 2)], [Pop(Left)]])
}

pub(in crate::catalog) fn deque<M: Effort>() -> Check<M, DequeCall> {
    let perform = |me: &mut DequeHandle<'static, u64, M>, call| match call {
        DequeCall::Push(end, value) => me.push(end, value).err().map(|full| full.into_value()),
        DequeCall::Pop(end) => me.pop(end),
    };
    M::obstruction_free(
        deque_scenarios(Check::object(
            spec::Deque::with_capacity(CAPACITY),
            all_handles!(Deque, CAPACITY),
            perform,
        )),
        60,
    )
}

pub(in crate::catalog) fn boosted_deque<M: Effort>() -> Check<M, DequeCall> {
    /// It gives up its first attempts, so that the booster has work to do.
    struct Reluctant<H>(H, u8);

    impl<H: Attempt<Operation>, Operation> Attempt<Operation> for Reluctant<H> {
        type Output = H::Output;

        fn attempt(&mut self, operation: Operation) -> std::ops::ControlFlow<H::Output, Operation> {
            self.1 = self.1.saturating_sub(1);
            if self.1 > 0 {
                std::ops::ControlFlow::Continue(operation)
            } else {
                self.0.attempt(operation)
            }
        }
    }

    let build = |n, memory: &M| {
        let handles: Vec<DequeHandle<'static, u64, M>> = all_handles!(Deque, CAPACITY)(n, memory);
        Boosted::try_all_in(handles.into_iter().map(|handle| Reluctant(handle, 4)), memory)
            .expect(FITS)
    };
    let perform = |me: &mut Boosted<Reluctant<DequeHandle<'static, u64, M>>, M>, call| match call {
        DequeCall::Push(end, value) => {
            me.perform(obstruction_free::Push(end, value)).err().map(|full| full.into_value())
        }
        DequeCall::Pop(end) => me.perform(obstruction_free::Pop(end)),
    };
    deque_scenarios(Check::object(spec::Deque::with_capacity(CAPACITY), build, perform))
}
