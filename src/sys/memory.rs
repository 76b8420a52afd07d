//! How much memory this process can count on, and advice to the allocator and the kernel.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use rustix::process::{Resource, getrlimit};

/// The machine's memory, or the container's if that is less. The page cache comes out of it too.
pub fn physical_bytes() -> u64 {
    static BYTES: LazyLock<u64> =
        LazyLock::new(|| memory_limits("/proc/self".as_ref(), "/sys/fs/cgroup".as_ref()).0);
    *BYTES
}

/// The memory that a process can count on, and what `ulimit -v` leaves if that is set. The paths are
/// the process's folder in `/proc`, and where the control groups are mounted.
pub fn memory_limits(process: &Path, control_groups: &Path) -> (u64, Option<u64>) {
    let groups = fs::read(process.join("cgroup")).unwrap_or_default();
    let memory = installed_bytes().min(container_bytes(
        &String::from_utf8_lossy(&groups),
        control_groups,
    ));
    let address_space = getrlimit(Resource::As).current;
    (
        memory,
        address_space.map(|limit| limit.saturating_sub(mapped_bytes())),
    )
}

/// What `ulimit -d` allows.
pub fn heap_limit_bytes() -> u64 {
    getrlimit(Resource::Data).current.unwrap_or(u64::MAX)
}

/// What `ulimit -v` allows.
pub fn address_space_limit_bytes() -> u64 {
    getrlimit(Resource::As).current.unwrap_or(u64::MAX)
}

/// How much of its address space the process uses, or 0 if the system does not tell.
pub fn mapped_bytes() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:"));
    let kibibytes = size.and_then(|size| size.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(0_u64) << 10
}

#[expect(unsafe_code, reason = "the standard library cannot tell")]
fn installed_bytes() -> u64 {
    const IF_UNKNOWN: u64 = 4 << 30;
    let [pages, page_bytes] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| {
        // SAFETY: `sysconf` takes an integer and touches no memory of ours.
        u64::try_from(unsafe { libc::sysconf(name) }).ok()
    });
    pages.zip(page_bytes).map_or(IF_UNKNOWN, |(a, b)| a * b)
}

/// The lowest limit of the control groups that `groups` lists, and of their ancestors.
fn container_bytes(groups: &str, mount: &Path) -> u64 {
    let mut lowest = u64::MAX;
    for line in groups.lines() {
        let (hierarchy, group, files) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (mount.to_owned(), group, &["memory.max", "memory.high"][..]),
            [_, "memory", group] => (mount.join("memory"), group, &["memory.limit_in_bytes"][..]),
            _ => continue,
        };
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            for file in files {
                let text = fs::read_to_string(hierarchy.join(ancestor).join(file));
                let limit = text.ok().and_then(|text| text.trim().parse().ok());
                lowest = lowest.min(limit.unwrap_or(u64::MAX));
            }
        }
    }
    lowest
}

/// glibc reserves 64 MiB for each thread that allocates, and twice that for a moment, until nothing
/// is left. With fewer arenas, threads share them.
pub fn limit_arenas(room: u64) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "the standard library cannot tune malloc")]
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        let arenas = (1 + (room >> 30)).min(1024) as libc::c_int;
        // SAFETY: the call takes integers, and sets a number under malloc's own lock.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
    }
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    let _ = room;
}

/// Asks the system to back a mapping with huge pages, now. It may decline.
pub fn move_to_huge_pages(mapping: &memmap2::MmapRaw) {
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "memmap2 does not offer this advice")]
    // SAFETY: the range is a live mapping, and this advice keeps its contents and its address.
    unsafe {
        const MADV_COLLAPSE: libc::c_int = 25;
        libc::madvise(mapping.as_mut_ptr().cast(), mapping.len(), MADV_COLLAPSE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = mapping;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_of_a_group_and_its_ancestors_counts() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("pod/memory.max", "7000\n"),
            ("pod/job/memory.max", "max\n"),
            ("other/memory.max", "5\n"),
            ("memory/memory.limit_in_bytes", "9000\n"),
        ];
        for (name, text) in files {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let limit = |groups| container_bytes(groups, mount.path());
        assert_eq!(limit("0::/pod/job\n"), 7000);
        assert_eq!(limit("3:cpu:/other\n4:memory:/not/mounted\n"), 9000);
        assert_eq!(limit("0::/\n"), u64::MAX);
    }
}
