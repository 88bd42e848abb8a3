//! Variants with one flaw each. They are written on the public API, as a user's would be, and nothing
//! outside this module can name them.

mod locks;
mod max;
mod snapshots;
mod tas;

use super::Checks;
use super::checks::{self, checks};

/// A variant that is wrong on purpose.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Broken {
    /// Its name on the command line.
    pub name: &'static str,
    /// What is wrong with it.
    pub flaw: &'static str,
    /// Its checks, of which at least one finds a violation.
    pub checks: Checks,
}

pub(super) static ALL: &[Broken] = &[
    Broken {
        name: "broken-peterson-no-fence",
        flaw: "Peterson's lock with release and acquire but no fences; only weak memory breaks it",
        checks: checks!(checks::lock::<locks::PetersonNoFence<_>>(None)),
    },
    Broken {
        name: "broken-bakery-no-choosing",
        flaw: "the bakery without the flags that say who is still picking a number",
        checks: checks!(checks::lock::<locks::BakeryNoChoosing<_>>(None)),
    },
    Broken {
        name: "broken-yang-anderson-one-spin",
        flaw: "Yang-Anderson with one spin register for each process, not one for each level",
        checks: checks!(checks::lock::<locks::YangAndersonOneSpin<_>>(None)),
    },
    Broken {
        name: "broken-fast-mutex-reset",
        flaw: "the fast mutex whose slow path reopens the door after one unguarded scan",
        checks: checks!(
            crate::check::Check::lock::<locks::FastMutexReset<_>>().passages([1, 2, 1])
        ),
    },
    Broken {
        name: "broken-single-collect",
        flaw: "a snapshot whose scan reads each register once",
        checks: checks!(checks::snapshots::snapshot(snapshots::SingleCollect::handles)),
    },
    Broken {
        name: "broken-max-no-switch-test",
        flaw: "a max register whose write goes into the lower half without testing the switch",
        checks: checks!(checks::registers::max_register(
            max::NoSwitchTest::new_in,
            max::NoSwitchTest::read,
            max::NoSwitchTest::write
        )),
    },
    Broken {
        name: "broken-max-array-no-read",
        flaw: "a max array whose tail write does not read the array afterwards",
        checks: checks!(checks::registers::array(
            max::TailWithoutRead::new_in,
            max::TailWithoutRead::perform
        )),
    },
    Broken {
        name: "broken-sifting-two-winners",
        flaw: "the sifting test-and-set as printed, with no final between the splitter and the fall-back",
        checks: checks!(checks::one_shot::shared_test_and_set(
            tas::TwoWinners::new_in,
            tas::TwoWinners::try_win
        )),
    },
    Broken {
        name: "broken-tas-no-gate",
        flaw: "a tournament of test-and-sets without its gate",
        checks: checks!(checks::one_shot::shared_test_and_set(
            tas::NoGate::new_in,
            tas::NoGate::try_win
        )),
    },
];
