//! The payments of a file, by date, route and second.

use std::collections::BTreeMap;

use crate::stamp::Stamp;

/// These bound the memory that a file can take.
const MAX_DATES: usize = 4000;
const MAX_SECONDS: usize = 12_000_000;
const MAX_DATE_BYTES: usize = 60;

/// By second of the day, the payments of the rows that have it.
pub(crate) type Seconds = BTreeMap<u32, f64>;
/// By a route's position.
pub(crate) type Routes = BTreeMap<usize, Seconds>;

#[derive(Default)]
pub(crate) struct Tally {
    /// By the date as it is written.
    pub(crate) dates: BTreeMap<String, Routes>,
    /// The rows whose date, route and second an earlier one had.
    pub(crate) repeats: u64,
    /// Whether the stamps name different time zones.
    pub(crate) has_mixed_zones: bool,
    /// The first offset from UTC that a stamp named.
    zone: Option<String>,
    seconds: usize,
}

impl Tally {
    pub(crate) fn is_empty(&self) -> bool {
        self.seconds == 0
    }

    pub(crate) fn add(&mut self, stamp: &Stamp, route: usize, payments: f64) -> Result<(), String> {
        if !stamp.zone.is_empty() {
            let first = self.zone.get_or_insert_with(|| stamp.zone.to_owned());
            self.has_mixed_zones |= first != stamp.zone;
        }

        let routes = match self.dates.get_mut(&*stamp.date) {
            Some(routes) => routes,
            None => self.add_date(&stamp.date)?,
        };
        let seconds = routes.entry(route).or_default();
        let known = seconds.len();
        *seconds.entry(stamp.second).or_default() += payments;

        if seconds.len() == known {
            self.repeats += 1;
        } else {
            self.seconds += 1;
        }
        if self.seconds > MAX_SECONDS {
            return Err(format!(
                "it has more than the limit of {MAX_SECONDS} different times"
            ));
        }
        Ok(())
    }

    fn add_date(&mut self, date: &str) -> Result<&mut Routes, String> {
        if date.len() > MAX_DATE_BYTES {
            return Err(format!(
                "its date is longer than the limit of {MAX_DATE_BYTES} bytes"
            ));
        }
        if self.dates.len() == MAX_DATES {
            return Err(format!("it has more than the limit of {MAX_DATES} dates"));
        }
        Ok(self.dates.entry(date.to_owned()).or_default())
    }
}
