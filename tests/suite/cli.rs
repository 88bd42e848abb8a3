//! The `waitless` command, run as a user runs it.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

pub fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_waitless"));
    command.args(line.split_whitespace());
    command
}

fn text(line: &str) -> String {
    let output = command(line).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn json(line: &str) -> Value {
    serde_json::from_str(&text(&format!("{line} --json"))).unwrap()
}

fn refusal(line: &str) -> String {
    let output = command(line).output().unwrap();
    assert!(output.status.code() == Some(2) && output.stdout.is_empty(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn list_shows_the_catalog() {
    let (list, table) = (json("list"), text("list"));
    let list = list.as_array().unwrap();
    assert_eq!(list.len(), waitless::catalog::all().len());
    let family_column = table.find("family").unwrap();
    for (entry, line) in list.iter().zip(table.lines().skip(1)) {
        let [name, family, progress, bound] =
            ["name", "family", "progress", "bound"].map(|field| entry[field].as_str().unwrap());
        assert!(line.starts_with(name) && line[family_column..].starts_with(family));
        assert!(line.contains(progress) && line.ends_with(bound));
    }
    let double_collect = list.iter().find(|entry| entry["name"] == "double-collect").unwrap();
    assert_eq!(double_collect["allocations"], json!({ "update": "until-warm", "scan": "never" }));
}

#[test]
fn cost_json_keeps_its_format() {
    let mut cost = json("cost aadgms --processes 8 --schedule solo");
    let operations = cost["operations"].take();
    let head = json!({
        "format": 1, "algorithm": "aadgms", "processes": 8, "schedule": "solo", "seed": 1, "livelocks": 0, "operations": null,
    });
    assert_eq!(cost, head);
    let always = |n: u64| json!({ "mean": n as f64, "p99": n, "max": n });
    // Process i finds the 7 - i registers after its own changed, and each change costs two more accesses.
    let spread = |mean: f64, max: u64| json!({ "mean": mean, "p99": max, "max": max });
    let scan = json!({
        "count": 800, "steps": always(14), "rmr_cc": spread(3.5, 7), "rmr_dsm": always(14),
        "fences": always(0), "rmw": spread(7.0, 14), "word_accesses": spread(21.0, 28),
        "stalls": always(0),
    });
    assert_eq!(operations["scan"], scan);
    assert_eq!(operations["update"]["steps"], always(15));
}

#[test]
fn cost_runs_real_threads_by_default() {
    let cost = json("cost mcs -n 4 --seed 9 --rounds 7");
    assert_eq!((&cost["schedule"], &cost["seed"]), (&json!("threads"), &json!(9)));
    assert_eq!(cost["operations"]["passage"]["count"], 28);
    assert!(text("cost splitter -n 2").contains("rmr_dsm"));
}

#[test]
fn cost_sets_algorithms_and_sizes_side_by_side_in_each_form() {
    let line = "cost Peterson TAS_lock ticket --processes 2,8 --schedule round-robin";
    let (all, table) = (json(line), text(line));
    assert_eq!(all["results"][4], json("cost ticket -n 8 --schedule round-robin"));
    assert_eq!(all["skipped"], json!(["peterson takes at most 2 processes, not 8"]));
    assert!(
        table.lines().nth(3).unwrap().starts_with("tas-lock")
            && table.contains("Skipped: peterson"),
        "{table}"
    );

    let csv = text(&format!("{line} --csv"));
    let lines: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let column = lines[0].iter().position(|&title| title == "steps_max").unwrap();
    assert_eq!(
        (lines.len(), lines[5][column]),
        (6, &*all["results"][4]["operations"]["passage"]["steps"]["max"].to_string())
    );
    assert!(refusal("cost peterson kessels -n 3").contains("at most 2"));
    assert!(json("cost ticket -n 2")["operations"]["passage"].get("stalls").is_none());
}

#[test]
fn hierarchy_gives_the_known_numbers() {
    let found = json("hierarchy --processes 5");
    let number = |name: &str| {
        let place =
            found["types"].as_array().unwrap().iter().find(|place| place["type"] == name).unwrap();
        (place["consensus_number"].as_u64().unwrap(), place["exact"] == true)
    };
    assert_eq!(["register", "max-register", "counter"].map(number), [(1, true); 3]);
    assert_eq!(["test-and-set", "swap", "fetch-and-add"].map(number), [(2, true); 3]);
    assert_eq!(
        ["sliding-window-3", "sticky-bit", "compare-and-swap"].map(number),
        [(3, true), (5, false), (5, false)]
    );
    assert!(text("hierarchy Test_And_Set").contains("1 × TestAndSet against 1 × TestAndSet"));
    assert!(
        refusal("hierarchy queue").contains("sticky-bit")
            && refusal("hierarchy -n 33").contains("1 to 32")
    );
}

#[test]
fn complex_writes_its_picture() {
    let file = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("complex.svg");
    assert!(command("complex --out").arg(&file).status().unwrap().success());
    assert_eq!(std::fs::read_to_string(file).unwrap().matches("<polygon").count(), 13);
    assert!(refusal("complex --rounds 3 --out unwritten.svg").contains("1 to 2"));
}

#[test]
fn bench_reports_a_ratio_and_what_it_skipped() {
    let bench = json("bench peterson --threads 1,3");
    let [result] = bench["results"].as_array().unwrap().as_slice() else { panic!("{bench}") };
    assert_eq!((&result["threads"], &result["solo_max"]["steps"]), (&json!(1), &json!(4)));
    let peer = &result["peers"][0];
    assert_eq!(peer["contender"], "parking_lot::Mutex");
    assert!(
        [&result["ns"], &peer["ns"], &peer["ratio"]["median"]]
            .iter()
            .all(|figure| figure.as_f64().unwrap() > 0.0)
    );
    assert_eq!((&bench["format"], &bench["skipped"][0]["threads"]), (&json!(1), &json!(3)));
    assert!(text("bench splitter --threads 1").contains("AtomicBool::swap"));
}

#[test]
fn bench_has_latency_fairness_and_the_machine_in_each_form() {
    let line = "bench single-scanner --threads 2 --one-reader --duration 2ms --samples 3 --outside 50ns --seed 5";
    let bench = json(line);
    let [update, scan] = bench["results"].as_array().unwrap().as_slice() else { panic!("{bench}") };
    assert_eq!((&update["operation"], &scan["operation"]), (&json!("update"), &json!("scan")));
    let at = |percentile: &str| update["peers"][0]["latency_ns"][percentile].as_u64().unwrap();
    assert!(["p50", "p90", "p99", "p99.9", "p99.99", "max"].map(at).is_sorted());
    assert_eq!(
        (&bench["settings"]["seed"], &bench["settings"]["outside_ns"]),
        (&json!(5), &json!(50))
    );
    assert_eq!(update["cycles"].is_null(), bench["machine"]["counters_unavailable"].is_string());

    let table = text("bench ticket --threads 2 --duration 1ms --samples 1");
    assert!(
        ["fairness", "p99.99", "rustc 1.", "seed 1", "std::sync::Mutex"]
            .iter()
            .all(|word| table.contains(word)),
        "{table}"
    );
    assert_ne!(
        table.contains("No cycles or cache misses"),
        table.lines().next().unwrap().contains("cycles")
    );

    let csv = text(&format!("{line} --csv"));
    assert!(
        csv.starts_with("format,algorithm,operation,")
            && csv.lines().count() == 5
            && csv.contains(",rustc 1."),
        "{csv}"
    );
}

#[test]
fn cost_counts_by_cache_line_on_request() {
    let passage = |flag| {
        json(&format!("cost peterson -n 2 --schedule solo {flag}"))["operations"]["passage"].take()
    };
    // Three writes, to one line that holds the counter too.
    assert_eq!(
        (&passage("--cache-lines")["rmr_line"]["max"], &passage("")["rmr_line"]),
        (&json!(1), &Value::Null)
    );
}

#[test]
fn a_register_with_one_writer_is_timed_beside_a_reader_and_stalled() {
    for name in ["latest", "four-slot", "multi-reader-register"] {
        let timed = |flags: &str| {
            let bench =
                json(&format!("bench {name} --threads 2 --duration 2ms --samples 1 {flags}"));
            let results = bench["results"].as_array().unwrap().iter();
            results.map(|result| result["operation"].clone()).collect::<Vec<_>>()
        };
        assert!(
            text(&format!("bench {name} --threads 2 --duration 1ms --samples 1"))
                .contains("evens that out")
        );
        assert_eq!(timed("--one-reader"), ["write", "read"], "{name}");
        if cfg!(unix) {
            assert_eq!(timed("--stall 100us"), ["read"], "{name}");
        }
    }
}

#[test]
fn report_leaves_out_only_what_an_algorithm_cannot_do() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("report/of/unlike");
    let line = "report four-slot universal-consensus copy-on-write --max-processes 2 --out";
    let output = command(line).arg(&folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");

    let data: Value =
        serde_json::from_slice(&std::fs::read(folder.join("data.json")).unwrap()).unwrap();
    let threads_of = |name: &str, operation: &str| {
        let all = |array: &Value| array.as_array().unwrap().clone();
        let times = all(&data["families"]).into_iter().flat_map(|family| all(&family["times"]));
        let points = times
            .filter(|times| times["operation"] == operation)
            .flat_map(|times| all(&times["points"]));
        let ours = points.filter(|point| point["contender"] == name);
        ours.map(|point| point["threads"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(threads_of("four-slot", "write"), [1, 2]);
    assert_eq!(threads_of("four-slot", "read"), [2]);
    assert!(threads_of("universal-consensus", "read").is_empty());
    assert_eq!(threads_of("copy-on-write", "read")[..2], [1, 2]);
}

#[test]
fn report_writes_a_page_that_needs_nothing_else() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("report/of/two");
    std::fs::remove_dir_all(&folder).ok();
    let output = command("report splitter counter-collect --max-processes 16 --out")
        .arg(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 2);

    let page = std::fs::read_to_string(folder.join("index.html")).unwrap();
    assert!(
        !["src=", "<link", "<script", "url(", "NaN"].iter().any(|outside| page.contains(outside))
    );
    for figure in page.split("<figure").skip(1) {
        assert!(figure.contains("<svg") && figure.to_lowercase().contains("real threads"));
    }
    assert!(
        ["counter-collect: read", "steps ≤ n", "stalled", "AtomicU64"]
            .iter()
            .all(|words| page.contains(words))
    );

    let data: Value =
        serde_json::from_slice(&std::fs::read(folder.join("data.json")).unwrap()).unwrap();
    let read = &data["families"][1]["costs"][1]["points"][3];
    assert_eq!(
        [&data["format"], &read["processes"], &read["bound"], &read["costs"]["steps"]["max"]],
        [1, 16, 16, 16]
    );
}

#[test]
fn a_mistyped_name_gets_a_suggestion() {
    for (typed, meant) in [
        ("bakry", "bakery"),
        ("MCSS", "mcs"),
        ("yang_andersen", "yang-anderson"),
        ("FastPath", "fast-mutex"),
    ] {
        assert!(
            refusal(&format!("cost {typed} -n 2")).contains(&format!("Did you mean '{meant}'?"))
        );
    }
    let nothing_like_it = refusal("bench zzzz");
    assert!(nothing_like_it.contains("waitless list") && !nothing_like_it.contains("Did you mean"));
}

#[test]
fn bad_numbers_are_refused_with_the_limit() {
    for (line, reason) in [
        ("cost peterson -n 3", "peterson: the number of processes must be from 1 to 2, not 3"),
        ("cost bakery -n 0", "from 1 to 4096, not 0"),
        (&format!("cost aadgms -n {}", usize::MAX), "from 1 to 1024"),
        ("cost splitter -n 2 --rounds 0", "the number of rounds must be from 1 to"),
        (
            &format!("cost splitter -n 2 --rounds {}", usize::MAX),
            "the number of rounds must be from 1 to",
        ),
        ("cost mcs -n 2 --schedule sol", "solo"),
        ("bench --threads 0", "1..=4096"),
        ("bench --duration 0s", "a run must last from 1ms to 600s, not 0ns"),
        ("bench --duration 1000years", "a run must last from"),
        ("bench --duration 5", "time unit needed"),
        ("bench --samples 0", "the number of samples must be from 1 to 10000"),
        ("bench --inside 1s", "the work inside must last from 0ns to 1ms"),
        ("bench --stall 1s", "a stall must last from 100µs to 10ms"),
        ("bench --stall 1ms --threads 1", "a stall needs at least 2 threads"),
        ("bench --threads 4 -n 2", "the number of threads must be from 1 to 2, not 4"),
        ("bench --reads 101", "0..=100"),
        ("bench mcs --reads 50", "mcs: it has one operation"),
        ("cost mcs -n 2 --schedule random --cache-lines", "must be threads or solo"),
        ("report --out Cargo.toml/report", "cannot make the folder"),
        ("report --out . --max-processes 1", "2..=4096"),
        ("cost broken-single-collect -n 2", "can only be checked"),
        ("check broken-singel-collect", "Did you mean 'broken-single-collect'?"),
        ("check mcs --time-limit 0", "above 0"),
        ("check mcs --time-limit nan", "above 0"),
        ("check mcs --processes 2", "need --checker weak-sim"),
        ("check mcs --orderings --checker loom", "needs the checker weak-sim"),
        ("check mcs --replay w9.sim.0.s1", "not a replay token"),
        ("check peterson --replay w1.sim.0_0_0.s1", "from 1 to 2, not 3"),
        ("check broken-single-collect --html no/such/folder/x.html", "cannot be written"),
        ("check broken-single-collect --html no/such/folder/x.html", "replay: w1."),
        ("bench peterson --threads 8", "peterson takes at most 2 threads, not 8"),
    ] {
        let message = refusal(line);
        assert!(message.contains(reason), "{line}: {message}");
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command("list").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

fn checked(line: &str) -> (Option<i32>, Value) {
    let output = command(&format!("check {line} --json")).output().unwrap();
    (output.status.code(), serde_json::from_slice(&output.stdout).unwrap())
}

#[test]
fn check_exits_with_its_verdict() {
    let (code, holds) = checked("ticket");
    assert_eq!((code, &holds["format"], &holds["verdict"]), (Some(0), &json!(1), &json!("holds")));
    let coverage =
        |check: &Value| ["method", "preemptions"].map(|field| check["coverage"][field].clone());
    assert_eq!(
        holds["checks"].as_array().unwrap().iter().map(coverage).collect::<Value>(),
        json!([["exhaustive", null], ["bounded", 2], ["sampled", null]])
    );

    let (code, unknown) = checked("fast-mutex --checker sim --memory-limit 1");
    assert_eq!((code, &unknown["verdict"]), (Some(3), &json!("unknown")));

    let (code, violated) = checked("broken-peterson-no-fence");
    assert_eq!((code, &violated["checks"][0]["verdict"]), (Some(1), &json!("holds")));
    let found = &violated["checks"][1]["counterexample"];
    assert!(
        found["rows"]
            .as_array()
            .unwrap()
            .iter()
            .any(|row| row["text"] == "reads present[0] = false (stale)")
    );

    let (code, replayed) =
        checked(&format!("broken-peterson-no-fence --replay {}", found["token"].as_str().unwrap()));
    assert_eq!((code, &replayed["checks"][0]["counterexample"]), (Some(1), found));
    assert_eq!(json("list --broken")[0]["name"], "broken-peterson-no-fence");
}

#[test]
fn check_under_weak_sim_says_which_write_a_stale_read_took() {
    let (code, holds) = checked("ticket --checker weak-sim --processes 2");
    let coverage = &holds["checks"][0]["coverage"];
    assert_eq!(code, Some(0));
    assert_eq!((&coverage["method"], &coverage["processes"]), (&json!("exhaustive"), &json!(2)));

    let (code, violated) = checked("broken-peterson-no-fence --checker weak-sim");
    let found = &violated["checks"][0]["counterexample"];
    assert_eq!(code, Some(1));
    assert!(found["rows"].as_array().unwrap().iter().any(|row| row["why_stale"].is_string()));

    let (code, replayed) =
        checked(&format!("broken-peterson-no-fence --replay {}", found["token"].as_str().unwrap()));
    assert_eq!((code, &replayed["checks"][0]["counterexample"]), (Some(1), found));
}

#[test]
fn check_names_the_orderings_that_a_lock_needs() {
    let (code, report) = checked("tas-lock --orderings --checker weak-sim --processes 2");
    assert_eq!(code, Some(0));
    let needed = |ordering: &str| {
        let mut needs = report["orderings"].as_array().unwrap().iter();
        needs.any(|need| need["together"] == ordering && need["too_weak"].is_object())
    };
    assert!(needed("Acquire") && needed("Release"), "{report:#}");
}

#[test]
fn check_names_the_flag_that_gives_it_more_time() {
    for search in ["--checker sim", "--orderings"] {
        let output =
            command(&format!("check yang-anderson {search} --time-limit 1us")).output().unwrap();
        assert_eq!(output.status.code(), Some(3));
        assert!(String::from_utf8(output.stdout).unwrap().contains("raise --time-limit"));
    }
}

#[test]
fn check_writes_a_timeline() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("timeline.html");
    std::fs::remove_file(&path).ok();
    let output = command("check broken-single-collect --html").arg(&path).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(std::fs::read_to_string(path).unwrap().contains("<h1>Violated: linearizability</h1>"));
}
