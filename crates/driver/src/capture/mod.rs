//! Runs a project's own build, and finds the programs that it links.
//!
//! `trace` sees the processes, `steps` picks out the compilers and linkers, and `recorder` enters their work in the
//! `journal`. After the build `products` checks the journal against the tree, and `assembly` links the bitcode.

mod assembly;
mod goal;
mod interruption;
mod journal;
mod link_command;
mod products;
mod recorder;
mod steps;
mod trace;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::Mutex;

use anyhow::{Context, Result, bail};
use flare_cli::{count, note};

use crate::compile::{Clang, Store, Toolchains};
use crate::objects::formats::{file_name, shown};
use crate::objects::{BUILD_FAILED, CLEAN_BUILD, Candidate, Choice, Linked, Omission, Role, gaps_in, split, such_as};
use assembly::Assembler;
use goal::Goal;
use interruption::Deferral;
use journal::{Journal, LinkKind, UnitId};
use recorder::{Notes, Recorder};
use trace::Interest;

/// A build that has run.
struct Build {
    root: PathBuf,
    status: ExitStatus,
    goal: Goal,
    journal: Journal,
    notes: Notes,
    /// Executables and shared libraries in the tree that Flare never saw linked.
    unknown: Vec<PathBuf>,
}

pub(crate) fn capture(
    command: &[OsString],
    directory: &Path,
    store: &Store,
    choice: &Choice,
) -> Result<(Vec<Linked>, Vec<Omission>)> {
    let root = directory.canonicalize().with_context(|| format!("cannot build in {}", directory.display()))?;
    let clang = Clang::new(store);
    let deferral = Deferral::new();
    let build = Build::run(command, root, store, &clang)?;
    build.save(store, &clang);
    drop(deferral);
    let found = build.programs(store, &clang, choice);
    clang.ensure_found()?;
    found
}

impl Build {
    fn run(command: &[OsString], root: PathBuf, store: &Store, clang: &Clang) -> Result<Build> {
        let elsewhere = Goal::of(&root, command).folder.filter(|folder| !folder.starts_with(&root));
        let roots = Vec::from_iter([root.clone()].into_iter().chain(elsewhere));
        let recorder = Recorder {
            roots: &roots,
            store,
            clang,
            pool: rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build()?,
            toolchains: Toolchains::default(),
            journal: Mutex::new(store.load(("journal", &root)).unwrap_or_default()),
            notes: Mutex::default(),
        };
        let recognize = |process: &trace::Process| match steps::recognize(process) {
            Interest::Record(step) => Interest::Record((recorder.prepare(&step), step)),
            Interest::Follow => Interest::Follow,
            Interest::Release => Interest::Release,
        };
        let mut process = Command::new(&command[0]);
        process.args(&command[1..]).current_dir(&root).stdout(io::stderr());
        let status =
            trace::run(process, recognize, |(prepared, step), ending| recorder.record(step, prepared, &ending))?;

        let (mut journal, notes) = recorder.finish();
        let unknown = products::reconcile(&mut journal, &roots);
        let goal = Goal::of(&root, command);
        if !goal.is_single_step {
            let linked = journal.links.iter().filter(|link| link.is_new).map(|link| &link.output);
            journal.made_for.entry(goal.clone()).or_default().extend(linked.chain(&notes.archives).cloned());
        }
        Ok(Build { root, status, goal, journal, notes, unknown })
    }

    fn programs(&self, store: &Store, clang: &Clang, choice: &Choice) -> Result<(Vec<Linked>, Vec<Omission>)> {
        let Build { root, journal, .. } = self;
        let mut links = self.current_links(choice);
        let mut unlinked = self.unlinked(&links);
        if choice.names_programs() && !links.is_empty() {
            choice.keep_programs(&mut links, |&link| shown(root, &journal.links[link].output))?;
            unlinked.clear();
        } else {
            links = self.outermost(&links);
        }
        let assembler = Assembler { root, journal, store, clang, choice };
        let objects = assembler.objects(&links, unlinked.iter().map(|&(_, unit, _)| unit));
        let mut programs = Vec::new();
        for &link in &links {
            programs.extend(assembler.program(link, &objects)?);
        }
        if let Some((first, ..)) = unlinked.iter().find(|&&(.., role)| role != Role::Spare) {
            let candidate = |(place, unit, role): &(String, UnitId, Role)| Candidate {
                object: objects.units[unit].clone(),
                place: place.clone(),
                role: *role,
            };
            let mut rest = split(first, &unlinked.iter().map(candidate).collect::<Vec<_>>())?;
            rest.retain(|program| !program.objects.iter().any(|object| object.is_excluded() && object.defines_main()));
            choice.keep_programs(&mut rest, |program| program.name.clone())?;
            programs.extend(rest);
        }
        programs.sort_by(|one, other| one.name.cmp(&other.name));
        if programs.is_empty() {
            self.explain_emptiness(&links, choice)?;
        }
        if links.iter().any(|&link| !journal.links[link].is_new) {
            note("the build left some programs as they were, so Flare reused what it saw of them before");
        }

        if !links.is_empty() && self.status.success() {
            self.note_strays();
        }

        let mut omissions = Vec::from_iter(self.failure());
        omissions.extend(gaps_in(programs.iter().flat_map(|program| &program.objects).map(AsRef::as_ref)));
        omissions.extend(self.doubts(&links));
        omissions.extend(self.never_seen(choice).filter(|_| !choice.names_programs()));
        Ok((programs, omissions))
    }

    /// Whether a file that this build did not make is one that it is about.
    fn stands_by(&self, directory: &Path, output: &Path) -> bool {
        let was_made_for_it = self.journal.made_for.get(&self.goal).is_some_and(|made| made.contains(output));
        output.exists() && (was_made_for_it || self.goal.covers(directory, output))
    }

    fn current_links(&self, choice: &Choice) -> Vec<usize> {
        let links = self.journal.links.iter().enumerate().filter(|(_, link)| link.kind != LinkKind::Auxiliary);
        let current = links.filter(|(_, link)| link.is_new || self.stands_by(&link.directory, &link.output));
        // `--exclude build` is about sources, so of a program only the file name counts.
        current.filter(|(_, link)| !choice.excludes(file_name(&link.output))).map(|(position, _)| position).collect()
    }

    /// Leaves out the libraries that are analysed as part of another program.
    fn outermost(&self, links: &[usize]) -> Vec<usize> {
        let reaches: Vec<_> = links.iter().map(|&link| self.journal.reach(link)).collect();
        let is_part = |inner: &journal::Reach, outer: &journal::Reach| {
            let has_its_crates =
                !inner.crates.is_empty() && inner.crates.len() < outer.crates.len() + outer.units.len();
            outer.links.contains(&inner.links[0])
                || has_its_crates && inner.crates.is_subset(&outer.crates) && inner.units.is_subset(&outer.units)
        };
        let is_outermost = |reach: &&journal::Reach| {
            let mut others = reaches.iter().filter(|other| other.links[0] != reach.links[0]);
            self.journal.links[reach.links[0]].kind == LinkKind::Executable
                || !others.any(|other| is_part(reach, other) && !is_part(other, reach))
        };
        reaches.iter().filter(is_outermost).map(|reach| reach.links[0]).collect()
    }

    /// The code that belongs to no link, each with where it is: static libraries that are products themselves, and
    /// the objects of a build that stopped before linking. What was linked is spare, for them to use.
    fn unlinked(&self, links: &[usize]) -> Vec<(String, UnitId, Role)> {
        let journal = &self.journal;
        let linked: BTreeSet<_> = links.iter().flat_map(|&link| journal.reach(link).units).collect();
        let ever_linked: BTreeSet<_> = (0..journal.links.len()).flat_map(|link| journal.reach(link).units).collect();
        // Libtool compiles each source twice, for a shared and a static library.
        let linked_sources: BTreeSet<_> = ever_linked.iter().map(|unit| &journal.units[unit].path).collect();
        let is_current = |&(file, unit): &(&Path, UnitId)| {
            let unit = &journal.units[&unit];
            !linked_sources.contains(&unit.path) && (unit.is_new || self.stands_by(file, file))
        };
        let archives = journal.archives.iter().filter(|(path, _)| path.exists());
        let members = archives.flat_map(|(path, units)| units.iter().map(move |&unit| (path.as_path(), unit)));
        let mut found: Vec<_> = members.filter(is_current).map(|(file, unit)| (file, unit, Role::Member)).collect();
        if links.is_empty() || !self.status.success() {
            let failed = self.notes.unlinked.iter().map(|unit| (journal.units[unit].path.as_path(), *unit));
            let loose = journal.loose_units().chain(failed.filter(|(source, _)| source.exists()));
            found.extend(loose.filter(is_current).map(|(file, unit)| (file, unit, Role::Loose)));
        }
        if !found.is_empty() {
            found.extend(linked.iter().map(|unit| (journal.units[unit].path.as_path(), *unit, Role::Spare)));
        }
        let mut seen = BTreeSet::new();
        found.retain(|&(_, unit, _)| seen.insert(unit));
        // Units are numbered in the order in which a parallel build happened to finish them.
        found.sort_by_key(|&(file, unit, role)| (std::cmp::Reverse(role), file, &journal.units[&unit].path));
        found.into_iter().map(|(file, unit, role)| (shown(&self.root, file), unit, role)).collect()
    }

    fn note_strays(&self) {
        let journal = &self.journal;
        let linked = (0..journal.links.len()).flat_map(|link| journal.reach(link).units);
        let used = linked.chain(journal.archives.values().flatten().copied());
        let used: BTreeSet<_> = used.map(|unit| &journal.units[&unit].path).collect();
        let made = journal.loose_units().map(|(_, unit)| &journal.units[&unit]).filter(|unit| unit.is_new);
        let files = self.names(made.map(|unit| &unit.path).filter(|source| !used.contains(source) && source.exists()));
        if !files.is_empty() {
            note(&format!(
                "skipped {} that the build compiled and never linked: {}",
                count(files.len(), "file"),
                such_as(&files)
            ));
        }
    }

    fn explain_emptiness(&self, links: &[usize], choice: &Choice) -> Result<()> {
        if !self.status.success() {
            bail!("the build failed ({}) before it made anything to analyse; mend it and run this again", self.status);
        }
        if !links.is_empty() || self.current_links(&Choice::new(&[], &[])).len() > self.current_links(choice).len() {
            bail!("--exclude leaves no program to analyse");
        }
        bail!(
            "the build compiled and linked nothing, and Flare has no record of an earlier one here. If it was up to \
             date, a clean build is needed: {CLEAN_BUILD}. Flare sees GCC, clang and rustc, but not those that a \
             server or a container runs for the build"
        )
    }

    fn failure(&self) -> Option<Omission> {
        let files = self.names(self.notes.refused.iter().filter(|source| source.exists()));
        let mut message = format!("the build failed ({}), so all that it did not get to is left out", self.status);
        if !files.is_empty() {
            message += &format!(", with {} that did not compile: {}", count(files.len(), "file"), such_as(&files));
        }
        let cure = "mend the build and run this again".to_owned();
        (!self.status.success()).then_some(Omission { kind: BUILD_FAILED, message, cure, files })
    }

    fn doubts(&self, links: &[usize]) -> Option<Omission> {
        let used: BTreeSet<_> = links.iter().flat_map(|&link| self.journal.reach(link).links).collect();
        let doubtful = used.into_iter().map(|link| &self.journal.links[link]).filter(|link| link.is_doubtful);
        let files = self.names(doubtful.map(|link| &link.output));
        let message = format!(
            "{} had a build that Flare did not see: {}. Today's sources were compiled with the earlier commands, so \
             any file or option that is new since is left out",
            count(files.len(), "program"),
            such_as(&files)
        );
        (!files.is_empty()).then(|| Omission { kind: "built-unwatched", message, cure: CLEAN_BUILD.to_owned(), files })
    }

    fn never_seen(&self, choice: &Choice) -> Option<Omission> {
        let is_missed = |path: &&PathBuf| self.stands_by(path, path) && !choice.excludes(&path.to_string_lossy());
        let files = self.names(self.unknown.iter().filter(is_missed));
        let programs = count(files.len(), "program");
        let message = format!("left out {programs} in the tree that Flare did not see linked: {}", such_as(&files));
        let cure = format!("{CLEAN_BUILD}, or name what the build does not make with --exclude");
        (!files.is_empty()).then_some(Omission { kind: "program-not-captured", message, cure, files })
    }

    fn names<'a>(&self, paths: impl Iterator<Item = &'a PathBuf>) -> Vec<String> {
        paths.map(|path| shown(&self.root, path)).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn save(&self, store: &Store, clang: &Clang) {
        let mut journal = self.journal.clone();
        journal.tidy();
        for unit in journal.units.values_mut().filter(|unit| unit.is_new) {
            unit.compilation.take_if(|compilation| match unit.code {
                Ok(hash) => clang.recall(compilation).is_none_or(|bitcode| bitcode.hash != hash),
                Err(_) => !unit.path.exists(),
            });
        }
        store.save(("journal", &self.root), &journal);
    }
}
