//! Identities of flows and findings that survive moved lines and other checkouts.

use std::hash::Hash;

use flare_driver::{Names, SourceText};
use flare_ir::LocationId;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64, xxh3_64_with_seed};

use crate::evidence::{Evidence, Lead};
use crate::flow::Flow;
use crate::sites::Site;

/// Tells one call, flow or finding from every other of a run, and is the same in each program that contains it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key(u64);

/// Of a call, or of two of them under a rule. Stored reports hold `family` and `code`, so their recipes are fixed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    /// Of the function called, the caller and the last part of the file's name.
    pub family: u64,
    /// Of the line of code, blanks aside. It tells which member of a family is the new one, when the family has grown.
    code: u64,
    pub key: Key,
}

/// The identities in one program.
pub(crate) struct Identities {
    rules: Vec<u64>,
    sites: Vec<Identity>,
    /// Of each lead's call.
    calls: Vec<Identity>,
}

/// Numbers the members of each family in the order in which they are added.
#[derive(Default)]
pub(crate) struct Numbering {
    family_sizes: FxHashMap<u64, u32>,
    ordinals: FxHashMap<Key, u32>,
}

impl Identities {
    pub fn new(evidence: &Evidence, leads: &[Lead], program: &str) -> Identities {
        let names = evidence.names();
        let hasher = CallHasher { names, text: SourceText::new(names), program };
        let site = |site: &Site| hasher.identity(&site.name, site.parameter, site.location);
        Identities {
            rules: evidence.rules.iter().map(|rule| xxh3_64(rule.id.as_bytes())).collect(),
            sites: evidence.bindings.sites.par_iter().map(site).collect(),
            calls: leads.par_iter().map(|lead| hasher.identity(&lead.callee, None, lead.at)).collect(),
        }
    }

    pub fn site(&self, site: u32) -> Identity {
        self.sites[site as usize]
    }

    pub fn call(&self, lead: usize) -> Identity {
        self.calls[lead]
    }

    pub fn flow(&self, evidence: &Evidence, flow: &Flow) -> Identity {
        self.pair(flow, evidence.endpoints(flow).map(|endpoint| self.site(endpoint.site)))
    }

    /// `flow` is any of the lead's.
    pub fn finding(&self, evidence: &Evidence, lead: usize, flow: &Flow) -> Identity {
        self.pair(flow, [self.call(lead), self.site(evidence.endpoints(flow)[1].site)])
    }

    fn pair(&self, flow: &Flow, ends: [Identity; 2]) -> Identity {
        let joined = |parts: [u64; 2], seed| xxh3_64_with_seed(parts.map(u64::to_le_bytes).as_flattened(), seed);
        let rule = self.rules[flow.rule as usize];
        Identity {
            family: joined(ends.map(|end| end.family), rule),
            code: joined(ends.map(|end| end.code), 0),
            key: Key(joined(ends.map(|end| end.key.0), rule)),
        }
    }
}

struct CallHasher<'a> {
    names: &'a Names,
    text: SourceText<'a>,
    program: &'a str,
}

impl CallHasher<'_> {
    fn identity(&self, name: &str, parameter: Option<usize>, location: LocationId) -> Identity {
        let place = self.names.place(location);
        let file = place.file.and_then(|file| file.rsplit('/').next()).unwrap_or_default();
        let position = parameter.map(|position| position.to_string()).unwrap_or_default();
        let family = [name, &position, place.function, file].join("\n");
        let code: String = self.text.line(location).unwrap_or_default().split_whitespace().collect();
        let mut key = Xxh3Default::new();
        (name, parameter).hash(&mut key);
        match self.names.file(location).zip(place.line) {
            Some((file, line)) => (&file.path, line, place.column).hash(&mut key),
            None => (self.program, location).hash(&mut key),
        }
        Identity { family: xxh3_64(family.as_bytes()), code: xxh3_64(code.as_bytes()), key: Key(key.digest()) }
    }
}

impl Identity {
    pub fn code_hash(&self) -> String {
        format!("{:08x}", self.code >> 32)
    }

    /// The same, in a family of those that also have the same code.
    pub fn by_code(self) -> Identity {
        Identity { family: xxh3_64_with_seed(&self.family.to_le_bytes(), self.code), ..self }
    }
}

impl Numbering {
    pub fn add(&mut self, identity: Identity) {
        self.ordinals.entry(identity.key).or_insert_with(|| {
            let size = self.family_sizes.entry(identity.family).or_default();
            *size += 1;
            *size
        });
    }

    pub fn fingerprint(&self, identity: Identity) -> String {
        format!("{:016x}:{}", identity.family, self.ordinals[&identity.key])
    }
}
