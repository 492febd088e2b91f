//! The limits of control groups, on made-up hierarchies.

use std::fs;

use super::{allowance, room_in_groups};

fn room(membership: &str, files: &[(&str, &str)]) -> Option<u64> {
    let root = tempfile::tempdir().unwrap();
    for (name, contents) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
    room_in_groups(membership, root.path())
}

#[test]
fn an_ancestor_limits_and_its_file_cache_counts_as_free() {
    let files = [
        ("user/job/memory.max", "max\n"),
        ("user/job/memory.current", "100\n"),
        ("user/memory.max", "1000\n"),
        ("user/memory.current", "400\n"),
        ("user/memory.stat", "anon 250\ninactive_file 150\n"),
    ];
    assert_eq!(room("0::/user/job\n", &files), Some(750));
    assert_eq!(room("0::/other\n", &files), None);
}

#[test]
fn a_container_sees_its_own_group_as_the_root() {
    let files = [("memory/memory.limit_in_bytes", "900\n"), ("memory/memory.usage_in_bytes", "200\n")];
    assert_eq!(room("5:cpu:/\n4:memory:/docker/abc\n", &files), Some(700));
}

#[test]
fn a_container_full_of_page_cache_has_room_for_a_small_run() {
    const MIB: u64 = 1 << 20;
    let (limit, usage) = ((256 * MIB).to_string(), (250 * MIB).to_string());
    let caches = |prefix: &str| {
        let lines = [("shmem", 20), ("inactive_file", 10), ("active_file", 200)];
        lines.map(|(name, size)| format!("{prefix}{name} {}\n", size * MIB)).concat()
    };
    let version_2 = [("memory.max", &*limit), ("memory.current", &usage), ("memory.stat", &caches(""))];
    let version_1 = [
        ("memory/memory.limit_in_bytes", &*limit),
        ("memory/memory.usage_in_bytes", &usage),
        ("memory/memory.stat", &format!("active_file 0\n{}", caches("total_"))),
    ];
    assert_eq!(room("0::/\n", &version_2), Some(216 * MIB));
    assert_eq!(room("4:memory:/\n", &version_1), Some(216 * MIB));

    assert!(allowance((216 - 45) * MIB).is_some_and(|bytes| bytes < 8 * MIB));
    assert_eq!(allowance(20 * MIB), None);
}
