//! `import`, `imports` and `export`, with the real tools' output where they are installed.

mod again;

use std::fs::File;
use std::process::Command;

use serde_json::Value;

use crate::output::{assert_contains, number, text};
use crate::prerequisites::needs;
use crate::user::{User, repository, stdout_of, words};

/// The path of one of the importer's sample logs.
fn sample_log(name: &str) -> String {
    repository("crates/import/tests/logs")
        .join(name)
        .display()
        .to_string()
}

/// Both output streams of a tool, saved as `tool.log`; `None` if it is not installed.
fn record(user: &User, tool: &str, args: &[&str]) -> Option<String> {
    let file = File::create(user.path("tool.log")).unwrap();
    let status = Command::new(tool)
        .args(args)
        .stdout(file.try_clone().unwrap())
        .stderr(file)
        .status();
    if !needs(tool, status.is_ok()) {
        return None;
    }

    let log = user.read("tool.log");
    assert!(status.unwrap().success(), "{log}");
    Some(log)
}

#[test]
fn real_pings_import_with_the_times_that_they_printed() {
    for (tool, args, before_each_time) in [
        ("ping", "-c 3 -i 0.2 -D 127.0.0.1", "time="),
        ("fping", "-C 3 -p 100 127.0.0.1", "bytes, "),
    ] {
        let user = User::new();
        let Some(log) = record(&user, tool, &words(args)) else {
            continue;
        };
        let total_ms: f64 = log
            .split(before_each_time)
            .skip(1)
            .map(|rest| rest.split(' ').next().unwrap().parse::<f64>().unwrap())
            .sum();

        let input = File::open(user.path("tool.log")).unwrap();
        stdout_of(user.command(&["import", "--source", "here"]).stdin(input));

        let row = &user.rows(&["table", "rtt"], "rtt")[0];
        assert_eq!(row["source"], "here");
        assert_eq!(row["target"], "127.0.0.1");
        assert_eq!(row["sent"], 3);
        assert_eq!(row["received"], 3);
        assert!(
            (number(row, "mean_ms") - total_ms / 3.0).abs() < 1e-6,
            "{row} {log}"
        );
    }
}

#[test]
fn a_real_openssl_speed_imports_with_its_rate_for_each_process() {
    for (args, processes) in [
        ("speed -seconds 1 ecdsap256", 1.0),
        ("speed -seconds 1 -mr -multi 2 ecdsap256", 2.0),
    ] {
        let user = User::new();
        let Some(log) = record(&user, "openssl", &words(args)) else {
            return;
        };
        let last_figure = log.trim_end().rsplit([' ', ':']).next().unwrap();
        let verifies_per_second: f64 = last_figure.parse().unwrap();

        let printed = user.ok(&["import", "tool.log", "--platform", "box"]);
        assert_contains(&printed, "CV of 0.1 is assumed");

        let verify = &user.rows(&["table", "crypto"], "crypto")[1];
        assert_eq!(verify["algorithm"], "ECDSA-P256");
        assert_eq!(verify["operation"], "verify");
        assert_eq!(verify["source"], "imported");
        let busy_processes = number(verify, "mean_us") * verifies_per_second / 1e6;
        assert!((busy_processes - processes).abs() < 1e-9, "{verify} {log}");
    }
}

#[test]
fn an_import_is_all_or_nothing_adds_nothing_twice_and_can_be_removed() {
    let user = User::new();
    let liboqs = sample_log("liboqs.txt");
    user.write("bad.csv", "algorithm,operation,mean\nEd25519,sign,5\n");

    // An import that fails stores nothing.
    let error = user.fails(1, &["import", &liboqs, "bad.csv", "--platform", "box"]);
    assert_contains(&error, "bad.csv:2: ");
    assert_contains(&user.fails(1, &["import", &liboqs]), "--platform");
    let error = user.fails(1, &["import", &liboqs, "--platform", "paper"]);
    assert_contains(&error, "built-in");
    user.fails(
        2,
        &["import", &liboqs, "--platform", "box", "--table", "nothing"],
    );
    assert!(!user.path("pqmesh-data").exists());

    // A copy with other line endings adds nothing.
    let first = &user.rows(&["import", &liboqs, "--platform", "box"], "imports")[0];
    let original = std::fs::read_to_string(&liboqs).unwrap();
    user.write("copy.txt", original.replace('\n', "\r\n"));
    let again = &user.rows(&["import", "copy.txt", "--platform", "box"], "imports")[0];
    assert_eq!(first["added"], 8);
    assert_eq!(again["added"], 0);
    assert_eq!(again["id"], first["id"]);
    let profiles = user.rows(&["profiles"], "profiles");
    assert_eq!(profiles[0]["source"], "imported");

    // Removing one import, by a prefix of its id, leaves the other.
    user.ok(&["import", &sample_log("samples.csv")]);
    let left = user.rows(&["imports", "--remove", &text(first, "id")[..6]], "imports");
    assert_eq!(left.len(), 1);
    assert_eq!(user.rows(&["table", "crypto"], "crypto").len(), 0);
    assert_eq!(user.rows(&["table", "rtt"], "rtt").len(), 2);
    user.fails(2, &["imports", "--remove", "nothing"]);
}

#[test]
fn a_dry_run_shows_where_each_figure_stands_and_stores_nothing() {
    let user = User::new();
    user.write("t.csv", "batch,mean,sd\n1,0.5,0.25\n8,0.75,0.5\n");
    let line = "import t.csv --platform box --algorithm mldsa65 --operation sign --unit ms \
        --split-by batch";
    let dry_run = [words(line), vec!["--dry-run"]].concat();

    let first = &user.rows(&dry_run, "results")[0];
    assert_eq!(first["line"], 2);
    assert_eq!(first["provider"], "unknown (batch=1)");
    assert_eq!(first["algorithm"], "ML-DSA-65");
    assert_eq!(first["mean_us"], 500.0);
    assert_eq!(first["column"], "mean");
    assert_eq!(first["unit"], "ms");
    assert_eq!(first["other_figures"], "SD: sd (ms)");
    assert_eq!(user.rows(&dry_run, "imports")[0]["added"], 2);
    assert!(!user.path("pqmesh-data").exists());

    user.ok(&words(line));
    assert_eq!(user.rows(&dry_run, "imports")[0]["added"], 0);
}

/// A user who has imported timings and pings, under names that a spreadsheet takes for formulas.
fn with_results() -> User {
    let user = User::new();
    let line = "import --platform =1+1 --source=-a --source-city Sydney --target-city Melbourne";
    let logs = [
        "liboqs.txt",
        "openssl-3.5.txt",
        "ping-iputils.txt",
        "fping.txt",
    ];

    stdout_of(user.command(&words(line)).args(logs.map(sample_log)));
    user
}

/// Some columns of `pqmesh table KIND`, as text.
fn cells(user: &User, kind: &str, columns: &[&str]) -> Vec<Vec<String>> {
    user.rows(&["table", kind], kind)
        .iter()
        .map(|row| columns.iter().map(|name| rounded(&row[name])).collect())
        .collect()
}

/// A cell as text, with twelve significant digits if it is a number.
fn rounded(cell: &Value) -> String {
    match cell.as_f64() {
        Some(number) => format!("{number:.11e}"),
        None => cell.to_string(),
    }
}

#[test]
fn what_table_writes_as_csv_comes_back_with_its_names_and_figures() {
    let inside = with_results();
    let outside = User::new();
    let crypto_columns =
        "platform provider build algorithm operation samples mean_us sd_us assumed_cv";
    let rtt_columns =
        "source target address source_city target_city sent received duplicates mean_ms p99_ms";

    for (kind, columns) in [
        ("crypto", words(crypto_columns)),
        ("rtt", words(rtt_columns)),
    ] {
        let csv = inside.ok(&["table", kind, "--format", "csv"]);
        assert!(
            csv.lines().skip(1).all(|line| line.starts_with('\'')),
            "{csv}"
        );

        outside.write("table.csv", csv);
        outside.ok(&["import", "table.csv"]);

        assert_eq!(
            cells(&inside, kind, &columns),
            cells(&outside, kind, &columns)
        );
    }
}

#[test]
fn an_export_gives_identical_results_elsewhere() {
    let inside = with_results();
    let outside = User::new();

    let file = outside.path("results.json");
    inside.ok(&["export", "--output", file.to_str().unwrap()]);
    outside.ok(&["import", "results.json"]);

    for line in [
        "table crypto",
        "table rtt",
        "simulate --days=20 --network=measured",
    ] {
        assert_eq!(inside.json(&words(line)), outside.json(&words(line)));
    }
    assert_eq!(inside.ok(&["export"]), outside.ok(&["export"]));

    let histograms = inside.ok(&["export", "--format", "hdr"]);
    assert_eq!(histograms.matches("Tag=-a/rtt/hub.example,").count(), 2);

    assert_contains(&User::new().fails(1, &["export"]), "no results");
}

#[test]
fn the_export_of_version_0_1_opens_whole() {
    let user = User::new();
    let path = repository("tests/fixtures/v0.1/export.json");
    let original: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();

    user.ok(&["import", path.to_str().unwrap()]);
    let exported = user.run(&["export"]).json();

    assert_eq!(exported["records"], original["records"]);
}

#[test]
fn a_file_past_the_limit_is_refused_and_control_characters_stay_off_the_terminal() {
    let user = User::new();

    let huge = File::create(user.path("huge.log")).unwrap();
    huge.set_len(1 << 30).unwrap();
    assert_contains(&user.fails(1, &["import", "huge.log"]), "limit of 512 MiB");

    let csv = "\x1b]0;title\x07\nplatform,algorithm,operation,mean_us,\x07\nbox,Ed25519,sign,5,\n";
    user.write("title.csv", csv);
    assert!(!user.ok(&["import", "title.csv"]).contains(['\x1b', '\x07']));
}
