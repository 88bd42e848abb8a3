//! All that depends on the board: Arm's MPS2 with the AN521 image, as QEMU emulates it. Its two Cortex-M33 cores run
//! Cortex-M0+ code unchanged.

use core::fmt::{self, Write};
use core::panic::PanicInfo;

use cortex_m_semihosting::{debug, hio};

/// Where the second core finds its vector table.
const INITSVTOR1: *mut usize = 0x5002_1114 as _;
/// A set bit holds a core in reset.
const CPUWAIT: *mut u32 = 0x5002_1118 as _;
/// Just past 16 KB that `memory.x` leaves alone.
const SECOND_STACK: usize = 0x3801_4000;

#[repr(C, align(128))]
struct VectorTable {
    stack: usize,
    reset: extern "C" fn() -> !,
}

pub fn start_second_core() {
    static VECTORS: VectorTable = VectorTable { stack: SECOND_STACK, reset: crate::second_core };
    // SAFETY: both are registers of the system controller, and the table and the stack are the second core's alone.
    unsafe {
        INITSVTOR1.write_volatile((&raw const VECTORS).addr());
        CPUWAIT.write_volatile(0);
    }
}

pub fn finish(report: fmt::Arguments<'_>, status: debug::ExitStatus) -> ! {
    if let Ok(mut console) = hio::hstdout() {
        writeln!(console, "{report}").ok();
    }
    loop {
        debug::exit(status);
    }
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    finish(format_args!("{info}"), debug::EXIT_FAILURE)
}
