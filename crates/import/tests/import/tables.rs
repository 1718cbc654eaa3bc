//! CSV, TSV and xlsx tables.

use pqmesh_import::{self as import, DecimalMark};

use crate::workbook::{sheet, workbook};
use crate::{dataset, find, links, log, mean_us, options, read, refusal};

const HEADER: &str = "algorithm,operation,mean_us\n";

#[test]
fn a_table_as_people_save_it_reads_like_a_clean_one() {
    let clean = read(log("figures.csv")).unwrap().id;
    let german = b"Vendor figures;;\r\n\r\n\
        Operation;Note;ALGORITHM;Mean (\xb5s);SD (\xb5s);p99 (\xb5s)\r\n\
        Sign ;\"a;\r\nb\"; mldsa65;1.250,5;700;\r\n\
        ;;;;;\r\nVERIFY;;ML-DSA-65;45;;58\r\nSource: the vendor;;;;;\r\n";
    let milliseconds = "algorithm\toperation\tmean_ms\tsd_ms\tp99_ms\n\
        ML-DSA-65\tsign\t1.2505\t0.7\t\n\
        ML-DSA-65\tverify\t0.045\tn/a\t0.058\n";
    let units_in_cells = "algorithm,operation,mean,sd,p99\n\
        ML-DSA-65,sign,\"1,250.5 µs\",0.7ms,\n\
        ML-DSA-65,verify,45 us,,58us\n";
    let excel = workbook(
        sheet(&[
            &["Vendor figures"],
            &["Algorithm", "Operation", "Mean (ms)", "SD (µs)", "p99 (µs)"],
            &["ML-DSA-65", "sign", "1.2505", "700"],
            &["ML-DSA-65", "verify", "0.045", "", "58"],
        ])
        .as_bytes(),
    );

    for saved in [
        german,
        milliseconds.as_bytes(),
        units_in_cells.as_bytes(),
        &excel,
    ] {
        assert_eq!(
            read(saved).unwrap().id,
            clean,
            "{}",
            String::from_utf8_lossy(saved)
        );
    }
}

#[test]
fn rates_become_times() {
    let rows = dataset("algorithm,operation,ops/s,threads\nEd25519,sign,20000,4\n");
    assert_eq!(mean_us(&rows, "Ed25519 sign"), 200.0);

    let columns = dataset("algorithm,sign/s,Verify (ms)\nEd25519,20000,0.1\n");
    assert_eq!(
        ["Ed25519 sign", "Ed25519 verify"].map(|what| mean_us(&columns, what)),
        [50.0, 100.0]
    );
}

#[test]
fn raw_samples_become_histograms() {
    assert_eq!(links(log("samples.csv")), ["b 2/3 11.500", "c 2/2 1.500"]);

    let rows = (1..=100).map(|us| format!("{},sign,{us}\n", ["mldsa44", "ML-DSA-44"][us % 2]));
    let raw = dataset(format!(
        "algorithm,operation,latency_us\n{}Ed25519,sign,9\n",
        String::from_iter(rows)
    ));

    let figures = find(&raw, "ML-DSA-44 sign").latency.figures();
    assert_eq!(
        (
            figures.count,
            figures.mean_ns,
            figures.p99_ns.map(|ns| (ns / 1e3).round())
        ),
        (Some(100), 50_500.0, Some(99.0))
    );
    assert_eq!(find(&raw, "Ed25519 sign").latency.assumed_cv(), Some(0.1));
}

#[test]
fn other_numbers_or_an_option_settle_an_ambiguous_one() {
    let ambiguous = format!("{HEADER}Ed25519,sign,\"1,234\"\n");
    assert!(refusal(&ambiguous).starts_with(r#"file:2: "1,234" under "mean_us" is ambiguous"#));
    assert_eq!(
        mean_us(
            &dataset(format!("{ambiguous}Ed448,sign,1.5\n")),
            "Ed25519 sign"
        ),
        1234.0
    );
    assert_eq!(
        mean_us(
            &dataset(format!("{ambiguous}Ed448,sign,\"1,5\"\n")),
            "Ed25519 sign"
        ),
        1.234
    );

    let mut told = options();
    told.decimal_mark = Some(DecimalMark::Point);
    let read = import::read("file", ambiguous.as_bytes(), &told).unwrap();
    assert_eq!(
        mean_us(&read.records.into_iter().collect(), "Ed25519 sign"),
        1234.0
    );
}

#[test]
fn a_bad_row_is_refused_with_its_line_and_cause() {
    for (rows, cause) in [
        (
            "\n\nEd25519,sing,5\n",
            "file:4: unknown operation \"sing\"; did you mean \"sign\"",
        ),
        (
            "Ed25519,sign,-5\n",
            "file:2: \"-5\" under \"mean_us\" is not a number",
        ),
        (
            "Ed25519,sign,0\n",
            "file:2: an operation cannot take no time",
        ),
        ("Ed25519,sign,\n", "file:2: the mean is empty"),
        (",sign,5\n", "file:2: the cell under \"algorithm\" is empty"),
        (
            "Ed25519,sign,5,5\n",
            "file:2: it has 4 cells under 3 headings",
        ),
        ("Ed25519,sign,5 cycles\n", "file:2: the unit \"cycles\""),
        (
            "\"Ed25519,sign,5\nEd448,sign,6\n",
            "file:2: a quotation mark is not closed",
        ),
    ] {
        let refusal = refusal(format!("{HEADER}{rows}"));
        assert!(refusal.starts_with(cause), "{refusal}");
    }

    assert!(
        refusal("algorithm,operation,mean\nEd25519,sign,5\n")
            .starts_with("file:2: \"5\" under \"mean\" has no unit")
    );
    assert!(
        refusal("Title\nalgorithm,mean_us\nEd25519,5\n")
            .starts_with("file:2: the header has no column \"operation\"")
    );
    assert!(refusal("algorithm,operation,mean_us,mean_ms\n").contains("give the same thing"));

    let excel = workbook(
        sheet(&[
            &["algorithm", "operation", "mean_us"],
            &["Ed25519", "sign", "fast"],
        ])
        .as_bytes(),
    );
    assert!(refusal(excel).starts_with("file[Q3]:3: \"fast\""));
}

#[test]
fn a_workbook_that_claims_to_unpack_past_the_limit_is_refused() {
    let mut bomb = workbook(b"");
    let entry = bomb
        .windows(4)
        .rposition(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    bomb[entry + 24..entry + 28].copy_from_slice(&(1u32 << 31).to_le_bytes());
    assert!(refusal(bomb).contains("unpacks to more than the limit"));
}

#[test]
fn a_cell_in_the_far_corner_of_a_sheet_costs_no_grid() {
    let rows = sheet(&[
        &["algorithm", "operation", "mean_us"],
        &["Ed25519", "sign", "1.234"],
    ]);
    let corner = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;

    let read = read(workbook(format!("{rows}{corner}").as_bytes())).unwrap();
    assert_eq!(read.skipped[0].line, 1_048_576);
    assert_eq!(
        mean_us(&read.records.into_iter().collect(), "Ed25519 sign"),
        1.234
    );
}
