//! Every numeric flag at its edges, under a cap on memory, and output that cannot be written.
#![cfg(target_os = "linux")]

use std::process::{Command, Output, Stdio};

/// Under a cap of 2 GiB. A run that is still working after a second is stopped, and exits with 124.
fn capped(line: &str) -> Command {
    let mut command = Command::new("sh");
    command.args([
        "-c",
        r#"ulimit -d 2097152 && exec timeout 1 "$@""#,
        "sh",
        env!("CARGO_BIN_EXE_waitless"),
    ]);
    command.args(line.split_whitespace()).current_dir(env!("CARGO_TARGET_TMPDIR"));
    command
}

fn code_without_panic(line: &str, output: &Output) -> i32 {
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        !errors.contains("panicked") && !errors.contains("memory allocation"),
        "{line}: {errors}"
    );
    output.status.code().unwrap_or_else(|| panic!("{line}: {output:?}"))
}

#[test]
fn each_flag_works_or_is_refused_at_once() {
    const BENCH: &str = "bench ticket --threads 1 --duration 1ms --samples 1";
    const LARGEST: u128 = u64::MAX as u128;
    let flags = [
        ("cost mcs --schedule solo --rounds 1 -n {}", 1..=4096),
        ("cost splitter -n 2 --schedule solo --rounds {}", 1..=5_000_000),
        ("cost mcs -n 2 --schedule random --seed {}", 0..=LARGEST),
        ("bench ticket --duration 1ms --samples 1 --threads {}", 1..=4096),
        ("bench ticket --threads 1 --duration 1ms --samples {}", 1..=10_000),
        ("bench ticket --threads 1 --samples 1 --duration {}ms", 1..=600_000),
        ("bench ticket --threads 2 --samples 1 --stall {}us", 100..=10_000),
        ("bench aadgms --threads 1 --duration 1ms --samples 1 --reads {}", 0..=100),
        (&format!("{BENCH} -n {{}}"), 1..=4096),
        (&format!("{BENCH} --inside {{}}ns"), 0..=1_000_000),
        (&format!("{BENCH} --outside {{}}ns"), 0..=1_000_000),
        (&format!("{BENCH} --seed {{}}"), 0..=LARGEST),
        ("check splitter --checker sim --memory-limit {}", 1..=u32::MAX.into()),
        ("report splitter --out edges --max-processes {}", 2..=4096),
        ("report splitter --out edges --max-processes 2 --seed {}", 0..=LARGEST),
    ];
    for (flag, allowed) in flags {
        let edges = [0, 1, *allowed.start(), *allowed.end(), allowed.end() + 1, LARGEST];
        for value in std::collections::BTreeSet::from(edges) {
            let line = flag.replace("{}", &value.to_string());
            let output = capped(&line).output().unwrap();
            let code = code_without_panic(&line, &output);
            // Thousands of stacks may not fit under the cap, which must be a refusal too.
            let may_not_fit = value == 4096;
            match allowed.contains(&value) {
                true => assert!(
                    [0, 124].contains(&code) || may_not_fit && code == 2,
                    "{line}: {output:?}"
                ),
                false => assert_eq!(code, 2, "{line}: {output:?}"),
            }
        }
    }
    for (seconds, code) in
        [("0", 2), ("1", 0), ("1e18", 0), ("18446744073709551615", 2), ("1e20", 2), ("900ms", 0)]
    {
        let line = format!("check splitter --checker sim --time-limit {seconds}");
        let found = code_without_panic(&line, &capped(&line).output().unwrap());
        assert_eq!(found, code, "{line}");
    }
}

#[test]
fn output_that_goes_nowhere_causes_no_panic() {
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    let full = || Stdio::from(std::fs::File::options().write(true).open("/dev/full").unwrap());
    for line in [
        "--help",
        "list",
        "cost mcs -n 2",
        "check splitter --checker sim",
        "bench ticket --threads 1 --duration 1ms --samples 1 --csv",
    ] {
        let output = capped(line).stdout(closed()).stderr(closed()).output().unwrap();
        assert!([0, 124].contains(&code_without_panic(line, &output)), "{line}: {output:?}");
    }
    let output = capped("list").stdout(full()).output().unwrap();
    assert_eq!(code_without_panic("list", &output), 2);
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write the output"));

    // The folder exists, and not even root can write in it.
    let line = "report --out /proc/self";
    assert_eq!(code_without_panic(line, &capped(line).output().unwrap()), 2);
}
