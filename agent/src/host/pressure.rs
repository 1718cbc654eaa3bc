//! Time that was taken from a measurement: by the hypervisor, by a cgroup's limit, by other
//! threads. Linux only.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::kernel;

/// The unit of `/proc/stat`.
const TICK_SECONDS: f64 = 0.01;

/// Measures CPU steal and throttling from the moment that it starts.
pub(crate) struct Monitor {
    began: Instant,
    cores: Vec<usize>,
    /// Each monitored core's counter at the start.
    steal_ticks: Vec<u64>,
    /// Each cgroup's folder, and its counter at the start.
    throttled: Vec<(PathBuf, Duration)>,
}

impl Monitor {
    /// Monitors `cores`, or all if none is given.
    pub(crate) fn start(cores: &[usize]) -> Self {
        let throttled = cpu_cgroups()
            .into_iter()
            .filter_map(|group| throttled_time(&group).map(|time| (group, time)))
            .collect();
        let steal_ticks = steal_ticks(&kernel::read("/proc/stat"), cores);

        Self {
            began: Instant::now(),
            cores: cores.to_vec(),
            steal_ticks,
            throttled,
        }
    }

    /// The share of the cores' time that the hypervisor gave to others.
    pub(crate) fn steal_share(&self) -> Option<f64> {
        let counters = steal_ticks(&kernel::read("/proc/stat"), &self.cores);
        if counters.is_empty() {
            return None;
        }

        // A counter can step after a microsecond of steal, so its first step proves nothing.
        let ticks: u64 = counters
            .iter()
            .zip(&self.steal_ticks)
            .map(|(now, before)| now.saturating_sub(before + 1))
            .sum();
        Some(self.share(ticks as f64 * TICK_SECONDS))
    }

    /// The share lost by the most throttled cgroup, from this process's own up to the root.
    pub(crate) fn throttled_share(&self) -> Option<f64> {
        let longest = self
            .throttled
            .iter()
            .filter_map(|(group, before)| throttled_time(group)?.checked_sub(*before))
            .max()?;
        Some(self.share(longest.as_secs_f64()))
    }

    fn share(&self, core_seconds: f64) -> f64 {
        let cores = self.steal_ticks.len().max(1) as f64;
        (core_seconds / cores / self.began.elapsed().as_secs_f64()).min(1.0)
    }
}

/// How long this thread has so far been ready to run while another had the core.
pub(crate) fn run_queue_wait() -> Option<Duration> {
    wait_of_thread(Path::new("/proc/thread-self"))
}

/// The same for all threads of a process together.
pub(crate) fn run_queue_wait_of(process: u32) -> Option<Duration> {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).ok()?;
    threads.flatten().map(|it| wait_of_thread(&it.path())).sum()
}

fn wait_of_thread(folder: &Path) -> Option<Duration> {
    let schedstat = kernel::read(folder.join("schedstat"));
    let nanoseconds = schedstat.split(' ').nth(1)?.parse().ok()?;
    Some(Duration::from_nanos(nanoseconds))
}

/// How much [`run_queue_wait`] has grown since it gave `before`.
pub(crate) fn run_queue_wait_since(before: Option<Duration>) -> Option<Duration> {
    Some(run_queue_wait()?.saturating_sub(before?))
}

/// The steal counters in the text of `/proc/stat`, for `cores` or for all if none is given.
fn steal_ticks(stat: &str, cores: &[usize]) -> Vec<u64> {
    stat.lines()
        .filter_map(core_and_steal)
        .filter(|(core, _)| cores.is_empty() || cores.contains(core))
        .map(|(_, ticks)| ticks)
        .collect()
}

/// Reads a line `cpuN user nice system idle iowait irq softirq steal ...`.
fn core_and_steal(line: &str) -> Option<(usize, u64)> {
    let mut fields = line.split(' ');
    let core = fields.next()?.strip_prefix("cpu")?.parse().ok()?;
    let steal = fields.nth(7)?.parse().ok()?;
    Some((core, steal))
}

/// The folders of this process's CPU cgroup and those above it, in either version of cgroups.
fn cpu_cgroups() -> Vec<PathBuf> {
    let mut folders = Vec::new();
    for line in kernel::read("/proc/self/cgroup").lines() {
        let fields: Vec<_> = line.splitn(3, ':').collect();
        let [_, controllers, path] = fields[..] else {
            continue;
        };

        let is_version_2 = controllers.is_empty();
        if is_version_2 || controllers.split(',').any(|name| name == "cpu") {
            let root = Path::new("/sys/fs/cgroup").join(controllers);
            let group = Path::new(path.trim_start_matches('/'));
            folders.extend(group.ancestors().map(|ancestor| root.join(ancestor)));
        }
    }
    folders
}

fn throttled_time(group: &Path) -> Option<Duration> {
    let stat = kernel::read(group.join("cpu.stat"));
    stat.lines().find_map(|line| match line.split_once(' ')? {
        ("throttled_usec", time) => time.parse().ok().map(Duration::from_micros),
        ("throttled_time", time) => time.parse().ok().map(Duration::from_nanos),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steal_is_the_eighth_figure_of_each_watched_core() {
        let stat = "cpu  9 9 9 9 9 9 9 30 0 0\n\
                    cpu0 1 2 3 4 5 6 7 10 0 0\n\
                    cpu1 1 2 3 4 5 6 7 20 0 0\n\
                    ctxt 5";

        assert_eq!(steal_ticks(stat, &[1]), [20]);
        assert_eq!(steal_ticks(stat, &[]), [10, 20]);
    }

    #[test]
    fn throttling_is_read_in_the_unit_of_either_version_of_cgroups() {
        let group = tempfile::tempdir().unwrap();
        for stat in [
            "nr_throttled 4\nthrottled_usec 2000\n",
            "nr_throttled 4\nthrottled_time 2000000\n",
        ] {
            std::fs::write(group.path().join("cpu.stat"), stat).unwrap();
            assert_eq!(throttled_time(group.path()), Some(Duration::from_millis(2)));
        }
    }
}
