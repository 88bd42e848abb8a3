//! Tests on real threads and on the simulator, through the public API. The loom models are in `loom-tests/`.

mod allocator;
mod bounds;
mod catalog;
mod checks;
mod cli;
mod histories;
mod locks;
mod meter;
mod sim;
mod slots;
mod snapshots;
mod splitter;
mod thread_safety;
mod waiting;
mod wide;

/// The message of the panic that `f` must end in.
fn panic_message<T>(f: impl FnOnce() -> T) -> String {
    let payload =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(f)).err().expect("it should panic");
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().expect("a panic has a message").to_string(),
    }
}
