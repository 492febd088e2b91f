//! How much memory a run may take, so that one that cannot fit is refused and not killed.

use std::fs::read_to_string;
use std::path::Path;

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
    let available = u128::from(available());
    if bytes + NEGLIGIBLE <= available {
        return Ok(());
    }
    let (needed, available) = (describe(bytes + NEGLIGIBLE), describe(available));
    Err(Failure::new(
        FailureKind::Memory,
        format!("{} needs {needed} of memory, but {available} is available", what()),
    ))
}

/// Zeroed memory for a large array, in huge pages where the system has them.
pub fn pages(bytes: usize, what: &str) -> Fallible<MmapMut> {
    require(bytes as u128, || what.into())?;
    let mut options = MmapOptions::new();
    if bytes < HUGE_PAGE {
        // One call costs far less than a fault for each small page.
        options.populate();
    }
    let pages = (options.len(bytes).map_anon())
        .map_err(|error| Failure::new(FailureKind::Memory, format!("{what} gets no memory: {error}")))?;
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
    let limits = [
        free,
        under_control_groups(),
        under_limit("Max address space", "VmSize:"),
        under_limit("Max data size", "VmData:"),
    ];
    limits.into_iter().flatten().min().unwrap_or(1 << 40)
}

fn under_limit(limit: &str, usage: &str) -> Option<u64> {
    let limit = number_after(Path::new("/proc/self/limits"), limit)?;
    Some(limit.saturating_sub(number_after(Path::new("/proc/self/status"), usage)? * 1024))
}

fn under_control_groups() -> Option<u64> {
    room_in_groups(&read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least room in the listed groups and their ancestors, in either version of the hierarchy.
fn room_in_groups(membership: &str, root: &Path) -> Option<u64> {
    let rooms = membership.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, [limit, usage, cache]) = match controllers {
            "" => (root.to_owned(), ["memory.max", "memory.current", "inactive_file "]),
            _ if controllers.split(',').any(|name| name == "memory") => (
                root.join("memory"),
                ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file "],
            ),
            _ => return None,
        };
        let room = |group: &Path| {
            let folder = root.join(group);
            let reclaimable = number_after(&folder.join("memory.stat"), cache).unwrap_or(0);
            let used = number_after(&folder.join(usage), "")?.saturating_sub(reclaimable);
            Some(number_after(&folder.join(limit), "")?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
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
#[derive(Default)]
pub struct Growth {
    unchecked: u64,
}

impl Growth {
    /// Notes new bytes, and fails when the memory is nearly used up.
    pub fn add(&mut self, bytes: u64) -> Fallible<()> {
        const INTERVAL: u64 = 32 << 20;
        self.unchecked += bytes;
        if self.unchecked < INTERVAL {
            return Ok(());
        }
        self.unchecked = 0;
        if available() > 8 * INTERVAL {
            return Ok(());
        }
        Err(Failure::new(FailureKind::Memory, "the values have grown too long to fit in memory"))
    }
}

#[cfg(test)]
mod tests;
