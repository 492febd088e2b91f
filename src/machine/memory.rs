//! How much memory a run may take, so that one that cannot fit is refused and not killed.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

use memmap2::{MmapMut, MmapOptions};

use super::{Failure, FailureKind, Fallible};

/// Needs below this are not worth asking the system about.
pub const NEGLIGIBLE: u128 = 16 << 20;
const HUGE_PAGE: usize = 2 << 20;

/// Refuses to go on unless `bytes` more can be had.
pub fn require(bytes: u128, what: impl FnOnce() -> String) -> Fallible<()> {
    if bytes < NEGLIGIBLE {
        return Ok(());
    }
    require_of(bytes, available(), "memory", what)
}

/// Refuses to go on unless `ulimit` leaves room for stacks of this many bytes. They take address
/// space at once, and memory only as they fill.
pub fn require_stack(bytes: u64, what: &str) -> Fallible<()> {
    let Some(room) = address_space() else { return Ok(()) };
    require_of(bytes.into(), room, "address space (`ulimit -v` and `-d`)", || what.into())
}

fn require_of(bytes: u128, available: u64, resource: &str, what: impl FnOnce() -> String) -> Fallible<()> {
    let (needed, available) = (bytes + NEGLIGIBLE, u128::from(available));
    if needed <= available {
        return Ok(());
    }
    let (needed, available) = (describe(needed), describe(available));
    let message = format!("{} needs {needed} of {resource}, but {available} is available", what());
    Err(Failure::new(FailureKind::Memory, message))
}

/// Zeroed memory for a large array, in huge pages where the system has them.
pub fn pages(bytes: usize, what: &str) -> Fallible<MmapMut> {
    require(bytes as u128, || what.into())?;
    let mut options = MmapOptions::new();
    if bytes < HUGE_PAGE {
        // One call costs far less than a fault for each small page.
        options.populate();
    }
    let refusal = |error| Failure::new(FailureKind::Memory, format!("{what} gets no memory: {error}"));
    let pages = options.len(bytes).map_anon().map_err(refusal)?;
    // Only speed depends on whether the advice is taken.
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage);
    Ok(pages)
}

/// The bytes that the system, the process's control groups and its resource limits all still allow.
pub fn available() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let free = Some(system.available_memory()).filter(|&free| free > 0);
    [free, under_control_groups(), address_space()].into_iter().flatten().min().unwrap_or(1 << 40)
}

/// The bytes that the process's resource limits still allow it to map, if it has such limits.
pub fn address_space() -> Option<u64> {
    /// Each limit, with the line that tells in KiB how much of it is used.
    static LIMITS: LazyLock<[(Option<u64>, &str); 2]> = LazyLock::new(|| {
        let limit = |name| number_after(Path::new("/proc/self/limits"), name);
        [(limit("Max address space"), "VmSize:"), (limit("Max data size"), "VmData:")]
    });
    let room = |&(limit, usage): &(Option<u64>, &str)| {
        Some(limit?.saturating_sub(number_after(Path::new("/proc/self/status"), usage)? * 1024))
    };
    LIMITS.iter().filter_map(room).min()
}

/// Where one version of control groups keeps its figures.
struct Hierarchy {
    folder: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` for caches, which count as used but are given up on demand.
    caches: &'static [&'static str],
}

const VERSION_1: Hierarchy = Hierarchy {
    folder: "memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    caches: &["total_active_file ", "total_inactive_file "],
};

const VERSION_2: Hierarchy = Hierarchy {
    folder: "",
    limit: "memory.max",
    usage: "memory.current",
    caches: &["active_file ", "inactive_file ", "slab_reclaimable "],
};

impl Hierarchy {
    /// `None` if the group has no limit of its own.
    fn room(&self, group: &Path) -> Option<u64> {
        let limit = number_after(&group.join(self.limit), "")?;
        let usage = number_after(&group.join(self.usage), "")?;
        let cached = self.caches.iter().filter_map(|cache| number_after(&group.join("memory.stat"), cache));
        Some(limit.saturating_sub(usage.saturating_sub(cached.sum())))
    }
}

fn under_control_groups() -> Option<u64> {
    room_in_groups(&read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least room in the listed groups and their ancestors, in either version of the hierarchy.
fn room_in_groups(membership: &str, root: &Path) -> Option<u64> {
    let room = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let hierarchy = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|name| name == "memory") => VERSION_1,
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| hierarchy.room(&root.join(hierarchy.folder).join(group))).min()
    };
    membership.lines().filter_map(room).min()
}

fn number_after(file: &Path, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn describe(bytes: u128) -> String {
    let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let unit = (bytes.max(1).ilog2() as usize / 10).min(units.len() - 1);
    format!("{:.1} {}", bytes as f64 / (1u64 << (10 * unit)) as f64, units[unit])
}

/// Watches values whose length is not known beforehand, such as words and long integers.
pub struct Growth {
    /// The bytes that may be added before the next look at the memory.
    allowance: u64,
}

impl Default for Growth {
    fn default() -> Growth {
        Growth { allowance: NEGLIGIBLE as u64 / 2 }
    }
}

impl Growth {
    /// Notes new bytes, and fails when the memory is nearly used up.
    #[inline]
    pub fn add(&mut self, bytes: u64) -> Fallible<()> {
        let exhausted =
            || Failure::new(FailureKind::Memory, "the values have grown too long to fit in memory");
        let left = self.allowance.checked_sub(bytes).or_else(|| allowance(available()));
        self.allowance = left.ok_or_else(exhausted)?;
        Ok(())
    }
}

/// A small share of what can be spared, since other threads grow too. The less there is, the sooner
/// the next look comes.
fn allowance(available: u64) -> Option<u64> {
    let spare = available.checked_sub(2 * NEGLIGIBLE as u64)?;
    Some((spare / 32).clamp(1 << 19, 32 << 20))
}

#[cfg(test)]
mod tests;
