//! How much memory the process uses, and how much it may.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

const STATUS: &str = "/proc/self/status";

/// Bytes in use now; 0 where the system does not say.
pub(crate) fn resident() -> u64 {
    kilobyte_field(STATUS, "VmRSS:").unwrap_or(0)
}

/// The most bytes in use so far.
pub(crate) fn peak() -> u64 {
    kilobyte_field(STATUS, "VmHWM:").unwrap_or(0)
}

/// Three quarters of what the machine, the control group and `ulimit` leave.
pub(crate) fn default_budget() -> Option<u64> {
    let unused = |resource, used| Some(getrlimit(resource).current?.saturating_sub(kilobyte_field(STATUS, used)?));
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        kilobyte_field("/proc/meminfo", "MemAvailable:"),
        control_group_limit(Path::new("/sys/fs/cgroup"), &membership),
        unused(Resource::As, "VmSize:"),
        unused(Resource::Data, "VmData:"),
    ];
    limits.into_iter().flatten().min().map(|available| available / 4 * 3)
}

/// The tightest limit of the process's control group and those above it, in either version of the hierarchy.
fn control_group_limit(root: &Path, membership: &str) -> Option<u64> {
    let hierarchies = membership.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((root.to_owned(), group, "memory.max")),
        [_, "memory", group] => Some((root.join("memory"), group, "memory.limit_in_bytes")),
        _ => None,
    });
    let files = hierarchies.flat_map(|(mount, group, file)| {
        Path::new(group.trim_start_matches('/')).ancestors().map(move |group| mount.join(group).join(file))
    });
    files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

fn kilobyte_field(file: &str, name: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(name))?;
    value.split_whitespace().next()?.parse::<u64>().ok().map(|kilobytes| kilobytes * 1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_control_group_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in
            [("a/memory.max", "900\n"), ("a/b/memory.max", "max\n"), ("memory/memory.limit_in_bytes", "700\n")]
        {
            let file = root.path().join(file);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, limit).unwrap();
        }
        assert_eq!(control_group_limit(root.path(), "0::/a/b\n"), Some(900));
        assert_eq!(control_group_limit(root.path(), "5:cpu:/a\n4:memory:/docker/1\n"), Some(700));
        assert_eq!(control_group_limit(root.path(), "0::/\n"), None);
    }
}
