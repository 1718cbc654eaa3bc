//! Reads `short-names.txt`, which says what the names in the oldest lines stand for.

pub(crate) struct ShortNames {
    entries: Vec<Entry>,
}

struct Entry {
    start_of_line: String,
    imports: String,
}

impl ShortNames {
    pub(crate) fn parse(text: &str) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for line in text.lines() {
            if line.starts_with(' ') {
                entries.last_mut().expect("a heading").imports += line;
            } else if line.starts_with(char::is_alphabetic) {
                entries.push(Entry {
                    start_of_line: line.to_owned(),
                    imports: String::new(),
                });
            }
        }
        Self { entries }
    }

    /// Puts `code` in a block for each entry that is for `line`, the last entry's innermost.
    pub(crate) fn around(&self, line: &str, code: String) -> String {
        let mut block = format!("{{ {code} }}");
        for entry in self.entries.iter().rev() {
            if entry.is_for(line) {
                block = format!("{{ {} {block} }}", entry.imports);
            }
        }
        block
    }
}

impl Entry {
    fn is_for(&self, line: &str) -> bool {
        let rest = line.strip_prefix(&self.start_of_line);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '(']))
    }
}
