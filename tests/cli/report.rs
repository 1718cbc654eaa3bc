//! `report`, read in a browser and as files.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::browser;
use crate::output::{assert_contains, text};
use crate::user::{PQMESH, User, stdout_of, words};

/// Platforms on which ML-DSA-65 and so its hybrid are quick, and SPHINCS+ takes 279.33 ms.
fn import_platforms(user: &User, names: impl IntoIterator<Item = String>) {
    let mut csv = String::from("platform,algorithm,operation,mean_us,sd_us\n");
    for name in names {
        csv += &format!("{name},ECDSA-P256,sign,30,3\n");
        csv += &format!("{name},ML-DSA-65,sign,200,120\n");
        csv += &format!("{name},SPHINCS+-SHA2-128s,sign,279330,7000\n");
    }

    user.write("times.csv", csv);
    user.ok(&["import", "times.csv"]);
}

fn html(user: &User) -> String {
    user.read("pqmesh-data/report.html")
}

fn in_browser(user: &User) -> Option<Value> {
    let report = user.path("pqmesh-data/report.html");
    browser::open(&format!("file://{}", report.display()))
}

/// How many of the assets saved in `files` have a name with this prefix and suffix.
fn count_assets(user: &User, prefix: &str, suffix: &str) -> usize {
    fs::read_dir(user.path("files"))
        .unwrap()
        .filter_map(|file| file.unwrap().file_name().into_string().ok())
        .filter(|name| name.starts_with(prefix) && name.ends_with(suffix))
        .count()
}

/// Whether any chart that the browser showed has this label.
fn has_label(seen: &Value, label: &str) -> bool {
    seen["labels"].as_array().unwrap().contains(&json!(label))
}

#[test]
fn the_full_report_renders_alone_and_names_stay_text() {
    let user = User::new();
    import_platforms(&user, ["</svg><img src=x>", "<script>"].map(String::from));
    user.write(
        "rtt.csv",
        "source,target,sent,received,mean_ms\n<script>,</svg>,200,197,12.5\n</svg>,<script>,9,0,\n",
    );
    user.ok(&["import", "rtt.csv"]);

    let report = "report --focus <script> --algorithms ECDSA-P256,ML-DSA-65 --assets files";
    user.ok(&words(report));

    let charts = count_assets(&user, "", ".svg");
    // The page has its main chart a second time, for phones.
    assert_eq!(charts + 1, html(&user).matches("<svg ").count());
    for study in user.rows(&["study"], "studies") {
        let name = text(&study, "name");
        assert!(count_assets(&user, name, ".csv") > 0, "{name} has no table");
        if !["recommend", "paper"].contains(&name) {
            assert!(count_assets(&user, name, ".svg") > 0, "{name} has no chart");
        }
    }

    let verdict = words("simulate --algorithms ECDSA-P256,ML-DSA-65 --table verdict --format csv");
    assert_eq!(user.read("files/answer-verdict.csv"), user.ok(&verdict));

    let Some(seen) = in_browser(&user) else {
        return;
    };
    let headings = [
        "The answer",
        "Measurements",
        "Simulation",
        "Studies",
        "Provenance",
    ];
    assert_eq!(seen["headings"], json!(headings));
    assert_eq!(seen["charts"], charts + 1);
    for label in [
        "<script>",
        "</svg>",
        "</svg><img src=x>",
        "12.5",
        "1.5%",
        "none",
    ] {
        assert!(has_label(&seen, label), "no chart has the label {label}");
    }
    assert_contains(
        text(&seen, "text"),
        "Recommendation. On “<script>”, ML-DSA-65 ranks first",
    );
}

#[test]
fn the_answer_names_what_fails_with_its_units_and_what_is_borrowed() {
    let user = User::new();
    import_platforms(&user, ["box".into()]);

    user.ok(&["report", "--short"]);

    let html = html(&user);
    let answer = html.split("<h2").nth(1).unwrap();
    assert_contains(
        answer,
        "On “box”, 3 of 4 algorithms meet every deadline. SPHINCS+-SHA2-128s does not.",
    );
    // The hub's busiest 60 minutes at Christmas bring 75.07 units' worth, and 76 are too slow.
    assert_contains(answer, ">77 <small>in each pool that has fewer<");
    assert_contains(answer, "borrowed");

    for command in ["campaign", "bench", "capacity", "report"] {
        let mention = format!("<code>pqmesh {command}</code>");
        assert!(html.contains(&mention), "nothing points to {command}");
    }
}

#[test]
fn the_command_in_a_report_makes_the_same_report() {
    let user = User::new();
    import_platforms(&user, ["my box".into()]);
    user.ok(&["report", "--short", "--profile", "my box", "--seed", "7"]);
    let first = html(&user);
    fs::remove_file(user.path("pqmesh-data/report.html")).unwrap();

    let (_, rest) = first.split_once("<pre>pqmesh").unwrap();
    let (escaped, _) = rest.split_once("</pre>").unwrap();
    let args = escaped.replace("&#x27;", "'");
    stdout_of(
        Command::new("sh")
            .args(["-c", &format!("\"$0\" {args}"), PQMESH])
            .current_dir(user.path(""))
            .env_remove("PQMESH_DIR"),
    );

    assert!(html(&user) == first);
}

/// Imports 200 nodes in eight regions, each of which has pinged the next ten.
fn import_large_mesh(user: &User) {
    let mut csv = String::from("source,target,source_city,target_city,sent,received,mean_ms\n");
    for source in 0..200 {
        for step in 1..=10 {
            let target = (source + step) % 200;
            let regions = format!("region-{},region-{}", source % 8, target % 8);
            let mean_ms = 1 + source % 8 * 30;
            csv += &format!("n{source},n{target},{regions},100,99,{mean_ms}\n");
        }
    }

    user.write("rtt.csv", csv);
    user.ok(&["import", "rtt.csv"]);
}

#[test]
fn thirty_platforms_and_two_hundred_nodes_stay_readable() {
    let user = User::new();
    let platforms = (0..30).map(|n| format!("c7i.{n}xlarge-intel-xeon-platinum-8488c-{n}c"));
    import_platforms(&user, platforms);
    import_large_mesh(&user);

    user.ok(&["report", "--short"]);
    assert!(html(&user).len() < 1 << 20);

    let Some(seen) = in_browser(&user) else {
        return;
    };
    assert!(has_label(&seen, "region-7"));
    assert!(has_label(&seen, "211"));
    assert!(!has_label(&seen, "n0"));
    assert_eq!(text(&seen, "text").matches("✗ fails NPP").count(), 30);
}

#[test]
fn a_report_that_cannot_be_made_says_why_and_keeps_the_old_one() {
    let user = User::new();
    user.write("old.html", "old");

    let error = user.fails(2, &["report", "--focus", "papr", "--output", "old.html"]);
    assert_contains(&error, "did you mean \"paper\"");

    let error = user.fails(1, &["report", "--output", "nowhere/report.html"]);
    assert_contains(&error, "folder does not exist");

    assert_eq!(user.read("old.html"), "old");
}
