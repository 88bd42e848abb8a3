//! What may cross threads, checked when this file compiles.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::MutexGuard as SyncOnly;

use static_assertions::{assert_impl_all, assert_not_impl_any};
use waitless::lock::{Bakery, Mcs, Mutex, MutexGuard, MutexHandle};
use waitless::memory::wide::{ArrayReader, Reader, Writer};
use waitless::process::{Group, Member};
use waitless::register::{MultiWriter, MultiWriterHandle};
use waitless::snapshot::*;
use waitless::splitter::{Splitter, SplitterHandle};

type SendOnly = Cell<u8>;
type Neither = Rc<u8>;

assert_impl_all!(Mutex<Bakery, SendOnly>: Send, Sync);
assert_impl_all!(MutexHandle<'static, Mcs, SendOnly>: Send, Sync);
assert_impl_all!(MutexGuard<'static, Mcs, SendOnly>: Send);
assert_impl_all!(MutexGuard<'static, Mcs, u8>: Send, Sync);
assert_not_impl_any!(MutexGuard<'static, Mcs, SendOnly>: Sync);
assert_not_impl_any!(MutexHandle<'static, Mcs, u8>: Clone);
assert_not_impl_any!(Mutex<Bakery, Neither>: Send, Sync);
assert_not_impl_any!(MutexHandle<'static, Mcs, Neither>: Send, Sync);
assert_not_impl_any!(MutexGuard<'static, Mcs, Neither>: Send, Sync);
assert_not_impl_any!(MutexGuard<'static, Mcs, SyncOnly<'static, u8>>: Send);

assert_impl_all!(Splitter: Send, Sync);
assert_impl_all!(SplitterHandle<'static>: Send);
assert_not_impl_any!(SplitterHandle<'static>: Clone);

/// Readers share a value, and any of them may be the one to drop it.
macro_rules! needs_send_and_sync {
    ($($type:ident $(<$lifetime:lifetime>)?),*) => {$(
        assert_impl_all!($type<$($lifetime,)? String>: Send, Sync);
        assert_not_impl_any!($type<$($lifetime,)? String>: Clone);
        assert_not_impl_any!($type<$($lifetime,)? SendOnly>: Send, Sync);
        assert_not_impl_any!($type<$($lifetime,)? SyncOnly<'static, u8>>: Send, Sync);
        assert_not_impl_any!($type<$($lifetime,)? Neither>: Send, Sync);
    )*};
}

needs_send_and_sync!(Writer, Reader, ArrayReader, Aadgms, AadgmsHandle<'static>);
needs_send_and_sync!(
    BoundedAadgms,
    BoundedAadgmsHandle<'static>,
    DoubleCollect,
    DoubleCollectHandle<'static>
);
needs_send_and_sync!(Lattice, LatticeHandle<'static>, MaxArray, MaxArrayHandle<'static>);
needs_send_and_sync!(
    MultiScanner,
    MultiScannerHandle<'static>,
    MultiWriter,
    MultiWriterHandle<'static>
);
needs_send_and_sync!(SingleScanner, SingleScannerHandle<'static>, SoleScanner<'static>);

assert_impl_all!(Group<u8, SendOnly>: Send, Sync);
assert_not_impl_any!(Group<SendOnly, u8>: Sync);
assert_not_impl_any!(Group<u8, Neither>: Send, Sync);
assert_not_impl_any!(Member<'static, SendOnly, u8>: Send, Sync);
assert_not_impl_any!(Member<'static, u8, Neither>: Send, Sync);
