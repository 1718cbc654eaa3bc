//! The smallest `.xlsx` workbook that holds given cells.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// The `sheetData` of these rows, from the second row and column on.
pub(crate) fn sheet(rows: &[&[&str]]) -> String {
    let mut xml = String::new();
    for (row, cells) in (2..).zip(rows) {
        xml += &format!(r#"<row r="{row}">"#);
        for (column, value) in ('B'..).zip(*cells) {
            xml += &cell(column, row, value);
        }
        xml += "</row>";
    }
    xml
}

fn cell(column: char, row: u32, value: &str) -> String {
    match value.parse::<f64>() {
        Ok(_) => format!(r#"<c r="{column}{row}"><v>{value}</v></c>"#),
        Err(_) => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{value}</t></is></c>"#),
    }
}

/// A workbook with one sheet, called `Q3`.
pub(crate) fn workbook(sheet_data: &[u8]) -> Vec<u8> {
    let to_workbook = relationship("officeDocument", "xl/workbook.xml");
    let to_sheet = relationship("worksheet", "worksheets/sheet1.xml");
    let index = r#"<workbook><sheets><sheet name="Q3" sheetId="1" r:id="r1"/></sheets></workbook>"#;
    let sheet = [
        b"<worksheet><sheetData>",
        sheet_data,
        b"</sheetData></worksheet>",
    ]
    .concat();

    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let uncompressed = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in [
        ("_rels/.rels", to_workbook.as_bytes()),
        ("xl/_rels/workbook.xml.rels", to_sheet.as_bytes()),
        ("xl/workbook.xml", index.as_bytes()),
        ("xl/worksheets/sheet1.xml", &sheet),
    ] {
        zip.start_file(name, uncompressed).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn relationship(kind: &str, target: &str) -> String {
    let schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let element = format!(r#"<Relationship Id="r1" Type="{schema}/{kind}" Target="{target}"/>"#);
    format!("<Relationships>{element}</Relationships>")
}
