//! Compares the journal with the executables and shared libraries that are in the tree once the build is over.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::journal::{Journal, Link, Operand};
use crate::objects::formats::file_name;
use crate::objects::native::{self, is_linked};

/// A build that is started from a home directory is not worth a search of all that.
const MOST_ENTRIES: usize = 200_000;

/// Follows each link's output to where it is now, and returns the linked files that no link accounts for.
pub(super) fn reconcile(journal: &mut Journal, roots: &[PathBuf]) -> Vec<PathBuf> {
    let mut products = find(roots);
    let (links, mut kept) = (std::mem::take(&mut journal.links), Vec::<Link>::new());
    for mut link in links.iter().rev().cloned() {
        let now = native::map(&link.output).map(|bytes| native::fingerprint(&bytes));
        let is_latest = |output: &Path| kept.iter().all(|later| later.output != output);
        let copy = products.get(&link.fingerprint).into_iter().flatten().find(|copy| is_latest(copy));
        // Cargo links under a name with a hash in it, and then gives the file its real name too.
        let has_better_name = matches!(link.operands[..], [Operand::Crate(_)]);
        let is_in_place = now == Some(link.fingerprint) && is_latest(&link.output);
        // A copy of what an earlier build linked is only a backup.
        if let Some(copy) = copy.filter(|_| link.is_new && (has_better_name || !is_in_place)) {
            link.output.clone_from(copy);
        } else if !is_latest(&link.output) {
            continue;
        } else if let Some(now) = now.filter(|&now| now != link.fingerprint) {
            link.is_doubtful |= !link.is_new;
            link.fingerprint = now;
        } else if now.is_none() && link.is_new && is_probe(journal, &link) {
            continue;
        }
        kept.push(link);
    }
    for link in links.iter().chain(&kept) {
        products.remove(&link.fingerprint);
    }
    kept.reverse();
    journal.links = kept;
    let mut unknown: Vec<_> = products.into_values().filter_map(|copies| copies.into_iter().next()).collect();
    unknown.sort();
    unknown
}

/// A configure script deletes the source of a test along with its executable.
fn is_probe(journal: &Journal, link: &Link) -> bool {
    link.operands.iter().all(|operand| match operand {
        Operand::Objects(units) => units.iter().all(|unit| !journal.units[unit].path.exists()),
        Operand::Crate(output) => journal.crates.get(output).is_none_or(|(known, _)| !known.path().exists()),
        Operand::Archive(_) | Operand::Library { .. } => true,
    })
}

/// By fingerprint.
fn find(roots: &[PathBuf]) -> BTreeMap<u128, Vec<PathBuf>> {
    let walk = |root| WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(may_hold_products);
    let mut products = BTreeMap::<_, Vec<_>>::new();
    for entry in roots.iter().flat_map(walk).flatten().take(MOST_ENTRIES) {
        let is_executable = std::fs::symlink_metadata(entry.path())
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0);
        if is_executable && is_linked(entry.path()) {
            let Some(bytes) = native::map(entry.path()) else { continue };
            products.entry(native::fingerprint(&bytes)).or_default().push(entry.into_path());
        }
    }
    products
}

fn may_hold_products(entry: &DirEntry) -> bool {
    let name = file_name(entry.path());
    let is_hidden = name.starts_with('.') && name != ".libs";
    let is_cargos =
        ["build", "deps", "incremental"].contains(&name) && entry.path().with_file_name(".fingerprint").is_dir();
    entry.depth() == 0 || !(is_hidden || is_cargos || ["CMakeFiles", "meson-private", "node_modules"].contains(&name))
}
