//! Whole files, as people save them.

use super::{Options, RecordedDay, read_from};

fn options() -> Options {
    Options {
        routes: vec!["pay".into(), "bulk".into()],
        ..Options::default()
    }
}

fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> Result<RecordedDay, String> {
    read_from("t.csv", bytes.as_ref(), options).map_err(|error| error.to_string())
}

/// The first route's parts that have payments, each by the second at which it starts.
#[track_caller]
fn busy_parts(bytes: impl AsRef<[u8]>) -> Vec<(usize, f64)> {
    let counts = read_with(bytes, &options())
        .unwrap()
        .routes
        .remove(0)
        .counts;
    let starts = (0..86_400).step_by(86_400 / counts.len());
    starts
        .zip(counts)
        .filter(|&(_, count)| count > 0.0)
        .collect()
}

#[test]
fn counts_by_minute_read_alike_however_they_are_written() {
    for text in [
        "time,count\n13:00,1200\n13:01,30\n13:02,6",
        "Daily report\n\nTime;Payments;Amount\n13:00;1.200;9,5\n13:01;30;1\n13:02;6;2\nTotal;1.236",
        "Exported,2026-03-02 09:00\nminute,n\n780,\"1,200\"\n781,30\n782,6\n",
        "date\ttime\ttxn count\n1/3/26\t1:00 PM\t1 200\n1/3/26\t1:01 PM\t30\n1/3/26\t1:02 PM\t6\n",
        "hour,minute,volume\n13,2,6\n13,0,1200.0\n13,1,30\n",
        "timestamp,tps\n1772370007,20\n1772370068,0.5\n1772370127,0.1\n",
        "period,bank,count\n13:00-13:01,a,1000\n13:00-13:01,b,200\n13:01-13:02,a,30\n13:02,a,6\n",
    ] {
        assert_eq!(
            busy_parts(text),
            [(46_800, 1200.0), (46_860, 30.0), (46_920, 6.0)],
            "{text}"
        );
    }
}

#[test]
fn time_stamps_are_counted_by_the_second_and_amounts_are_no_counts() {
    for text in [
        "13:00:01\n13:00:01\n13:00:05\n",
        "id,createdAt,total\n7,2026-03-01T13:00:01.2Z,50\n8,2026-03-01T13:00:05Z,9\n\
         9,2026-03-01T13:00:01.999Z,1\n",
        "ts\n1772370001200\n1772370001999\n1772370005000\n",
        "time\n01/Mar/2026:13:00:01 +1000\n01/Mar/2026:13:00:01 +1000\n01/Mar/2026:13:00:05 +1000",
    ] {
        assert_eq!(busy_parts(text), [(46_801, 2.0), (46_805, 1.0)], "{text}");
    }
}

#[test]
fn a_file_of_many_chunks_reads_alike_in_utf16() {
    let mut text = String::from("time,count\r\n");
    for second in 0..86_400 {
        text += &format!(
            "{}:{:02}:{:02},7\r\n",
            second / 3600,
            second / 60 % 60,
            second % 60
        );
    }
    let expected: Vec<_> = (0..86_400).map(|second| (second, 7.0)).collect();

    assert!(busy_parts(&text) == expected);
    for byte_order in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes: Vec<u8> = text.encode_utf16().flat_map(byte_order).collect();
        assert!(busy_parts(bytes) == expected);
    }
}

#[test]
fn of_several_dates_the_busiest_is_used_and_a_day_across_midnight_is_joined() {
    let two = "time,count\n1.3.26 10:00,50\n1.3.26 10:01,50\n2.3.26 10:00,70\n2.3.26 10:01,1\n";
    assert_eq!(busy_parts(two), [(36_000, 50.0), (36_060, 50.0)]);
    let warning = &read_with(two, &options()).unwrap().warnings[0];
    assert!(
        warning.contains("2.3.26, which has the busiest minute"),
        "{warning}"
    );

    let chosen = Options {
        date: Some("2.3.26".into()),
        ..options()
    };
    assert_eq!(read_with(two, &chosen).unwrap().routes[0].counts[600], 70.0);

    let across = "time,count\n1.3.26 23:58,4\n1.3.26 23:59,5\n2.3.26 00:00,6\n";
    assert_eq!(busy_parts(across), [(0, 6.0), (86_280, 4.0), (86_340, 5.0)]);
}

#[test]
fn routes_come_from_a_column_or_from_headings() {
    let long = "hour,route,count\n1,pay,5\n1,BULK,6\n2,pay,7\n2,bulk,8\n";
    let wide = "hour,pay,bulk\n1,5,6\n2,7,8\n";

    for text in [long, wide] {
        let routes = read_with(text, &options()).unwrap().routes;
        assert_eq!(routes[0].counts[1..3], [5.0, 7.0]);
        assert_eq!(
            (&*routes[1].route, &routes[1].counts[1..3]),
            ("bulk", &[6.0, 8.0][..])
        );
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_refused_with_its_line_and_cause() {
    for (text, cause) in [
        ("", "no column of times"),
        ("name,count\nx,3\n", "no column of times"),
        (
            "time,count\n10:00,1\n\n10:61,2\n10:02,3\n10:03,3",
            r#"t.csv:4: "10:61" is no time"#,
        ),
        (
            "time,count\n10:00,1\n10:01,-2\n",
            r#"t.csv:3: "-2" is no number"#,
        ),
        (
            "time,count\n10:00,1\n10:01,\n",
            r#"t.csv:3: "" is no number"#,
        ),
        (
            "time,count\n10:00,1.200\n10:01,2\n",
            "thousands or a fraction",
        ),
        (
            "time,count\n10:00,1,200\n10:01,2\n",
            "t.csv:2: it has more cells",
        ),
        ("time,Anzahl\n10:00,1\n10:01,2\n", "--traffic-column"),
        (
            "time,count,tps\n10:00,60,1\n10:01,60,1\n",
            "--traffic-column",
        ),
        ("10:00,1\n10:01,2\n", "no header"),
        ("hour,count\n0,1\n2,1\n4,1\n", "7200 s apart"),
        (
            "hour,route,count\n0,pai,1\n1,pay,1\n",
            r#"did you mean "pay""#,
        ),
    ] {
        let error = read_with(text, &options()).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
}
