use super::*;

/// A table of two rows, with a long name, prose and twelve figures.
fn wide_output() -> Output {
    let mut table = Table::of("wide", "Wide", [1u32, 2])
        .column("platform", |_| "c6i.xlarge-intel-xeon-platinum-8375c-4c")
        .column("algorithm", |row| format!("ML-DSA-{row}"))
        .marked(|_| [Mark::Bad]);
    for column in 0..12 {
        table = table.column(format!("figure_number_{column}_ms"), |row| {
            row * 10_000 + column
        });
    }
    let table = table.column("remedy", |row| format!("{row} {}", "word ".repeat(30)));

    let mut output = Output::from(table.finish());
    output.summary.push("The answer. ".repeat(20));
    output.warn("mind the gap ".repeat(20));
    output
}

#[test]
fn at_any_width_every_line_fits_and_no_figure_is_lost() {
    for width in 20..300 {
        let view = View {
            width: Some(width),
            ..View::default()
        };

        let text = render(&wide_output(), &view).body;

        assert!(text.starts_with("The answer."));
        assert!(text.lines().all(|line| line.len() <= width), "{text}");
        for figure in (10_000..10_012).chain(20_000..20_012) {
            assert!(text.contains(&figure.to_string()), "{text}");
        }
    }
}

#[test]
fn colour_adds_nothing_that_the_plain_text_lacks() {
    let view = View {
        colour: true,
        ..View::default()
    };
    let coloured = render(&wide_output(), &view).body;

    let mut pieces = coloured.split('\x1b');
    let mut stripped = pieces.next().unwrap().to_owned();
    stripped.extend(pieces.map(|piece| piece.split_once('m').unwrap().1));

    assert!(coloured.contains("\x1b[31mML-DSA-1"));
    assert_eq!(stripped, render(&wide_output(), &View::default()).body);
}
