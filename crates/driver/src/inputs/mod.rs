//! From the command line to the programs to analyse, and to the modules that LLVM reads for each.

mod compile_commands;
mod files;
mod programs;
mod unbuilt;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow, bail, ensure};
use flare_cli::{count, note, warn};
use flare_ir::{Input, LoadError};
use rustc_hash::FxHashSet;

use crate::compile::Store;
use crate::objects::{Blob, Choice, Linked, Omission, such_as};
use crate::{Settings, capture};
pub(crate) use files::{holds_code, is_input};
pub use programs::Programs;

/// The distinct modules of a program, in a fixed order.
pub(crate) struct Modules {
    pub inputs: Vec<Input>,
    pub hashes: Vec<u128>,
}

pub(crate) fn find_programs(settings: &Settings) -> Result<Programs> {
    let choice = Choice::new(&settings.exclude, &settings.program);
    if files::are_modules(settings) {
        let mut names = vec![settings.inputs.first().map(|input| input.display().to_string()).unwrap_or_default()];
        choice.keep_programs(&mut names, String::clone)?;
        return Ok(Programs {
            settings: vec![Settings { name: names.concat(), ..settings.clone() }],
            omissions: vec![],
        });
    }
    let (programs, omissions) = link(settings, &choice)?;
    if programs.len() > 1 {
        let names: Vec<_> = programs.iter().map(|program| program.name.clone()).collect();
        note(&format!("analysing {}: {}; --program picks one", count(names.len(), "program"), such_as(&names)));
    }
    let settings_for =
        |program: Linked| Settings { name: program.name.clone(), linked: Some(Arc::new(program)), ..settings.clone() };
    Ok(Programs { settings: programs.into_iter().map(settings_for).collect(), omissions })
}

pub(crate) fn gather(settings: &Settings) -> Result<Modules> {
    let choice = Choice::new(&settings.exclude, &settings.program);
    let bitcode_of = |program: &Linked| -> Vec<(String, Blob)> {
        program.objects.iter().filter_map(|object| Some((object.name.clone(), object.code.clone().ok()?))).collect()
    };
    let modules = match &settings.linked {
        Some(program) => bitcode_of(program),
        None if files::are_modules(settings) => files::read_modules(&settings.inputs, &choice)?,
        None => match &link(settings, &choice)?.0[..] {
            [only] => bitcode_of(only),
            several => {
                let names: Vec<_> = several.iter().map(|program| program.name.as_str()).collect();
                bail!("the inputs hold several programs; choose one of {}", names.join(", "))
            }
        },
    };
    ensure!(!modules.is_empty(), "no input is left to analyse");
    let mut seen = FxHashSet::default();
    let distinct = modules.into_iter().filter(|(_, code)| seen.insert(code.hash));
    let (hashes, inputs) =
        distinct.map(|(name, Blob { bytes, hash })| (hash, Input { name, bytes: Arc::unwrap_or_clone(bytes) })).unzip();
    Ok(Modules { inputs, hashes })
}

/// Warns of the omissions. Each program has some bitcode, and differs from the others in it and in its name.
fn link(settings: &Settings, choice: &Choice) -> Result<(Vec<Linked>, Vec<Omission>)> {
    ensure!(settings.inputs.is_empty() || settings.build.is_empty(), "give inputs or a build command, not both");
    let store = Store::new(settings.cache());
    let (mut programs, omissions) = if settings.build.is_empty() {
        files::programs(&settings.inputs, &store, choice)?
    } else {
        let directory = settings.build_directory.as_deref().unwrap_or(Path::new("."));
        capture::capture(&settings.build, directory, &store, choice)?
    };
    let mut seen = FxHashSet::default();
    programs.retain(|program| !program.hashes().is_empty() && seen.insert(program.hashes()));
    if programs.is_empty() {
        let reasons = omissions.iter().map(|omission| format!("\n{omission}"));
        bail!("no input is left to analyse{}", reasons.collect::<String>());
    }
    let mut names = FxHashSet::default();
    for program in &mut programs {
        let mut numbered = (2..).map(|number| format!("{} {number}", program.name));
        let mut name = program.name.clone();
        while !names.insert(name.clone()) {
            name = numbered.next().unwrap_or_default();
        }
        program.name = name;
    }
    omissions.iter().for_each(|omission| warn(&omission.to_string()));
    Ok((programs, omissions))
}

/// Adds to a clash of definitions the ways to resolve it.
pub(crate) fn with_way_out(error: LoadError) -> anyhow::Error {
    let LoadError::Duplicate { first, second, .. } = &error else { return anyhow!("{error}") };
    // Where the two paths part is usually a directory of tests or tools, with more clashes in it.
    let mut components = first.split('/').zip(second.split('/'));
    let (one, other) = components.find(|(one, other)| one != other).unwrap_or((first, second));
    anyhow!(
        "{error}\nThey belong to different programs. Name their directory, which Flare splits into programs, or leave \
         one out with --exclude '{one}' or --exclude '{other}'"
    )
}
