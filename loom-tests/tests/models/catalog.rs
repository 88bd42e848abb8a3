//! Each algorithm's own check under loom. The catalog states the scenarios and the bounds on preemptions.

use std::time::Duration;

use waitless::check::{Budget, Checker};

macro_rules! loom_checks {
    ($($name:ident)*) => {
        $(#[test]
        fn $name() {
            let entry = waitless::catalog::find(&stringify!($name).replace('_', "-")).unwrap();
            let budget = Budget::new().time_limit(Duration::from_secs(600));
            println!("{}", entry.checks.run(Checker::Loom, budget).unwrap().assert_holds());
        })*

        #[test]
        fn none_is_left_out() {
            assert_eq!([$(stringify!($name)),*].len(), waitless::catalog::all().len());
        }
    };
}

loom_checks! {
    peterson tournament bakery fast_mutex yang_anderson tas_lock ticket mcs
    splitter randomized_splitter
    aadgms aadgms_bounded double_collect lattice_snapshot single_scanner multi_scanner max_array_snapshot
    lattice_agreement safe_agreement immediate_snapshot approximate_agreement
    max_atomic max_bounded max_unbounded max_array
    counter_collect counter_snapshot counter_tree
    multi_writer_register ll_sc
    sifter geometric_sifter tas_atomic tromp_vitanyi tas_tournament ratrace tas_sifting tas_log_star tas_racing
    adopt_commit consensus_cas consensus_tas consensus_first_mover consensus_sifting consensus_shared_coin
    rename_line rename_snapshot rename_grid rename_network rename_reshuffle rename_loose
    universal copy_on_write mcas swap_obstruction_free deque deque_boosted
}
