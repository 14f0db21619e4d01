//! Identities of flows that survive moved lines and other checkouts.

use flare_driver::{Names, SourceText};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::findings::Findings;
use crate::flow::Flow;
use crate::sites::Site;

pub(crate) struct SiteHashes {
    /// Of the function called, the caller and the last part of the file's name.
    names: u64,
    /// Of the line of code, blanks aside.
    code: u64,
}

pub(crate) fn hash_sites(names: &Names, sites: &[Site]) -> Vec<SiteHashes> {
    let text = SourceText::new(names);
    let hash = |site: &Site| {
        let place = names.place(site.location);
        let file = place.file.and_then(|file| file.rsplit('/').next()).unwrap_or_default();
        let parameter = site.parameter.map(|position| position.to_string()).unwrap_or_default();
        let identity = [&site.name, &parameter, place.function, file].join("\n");
        let code: String = text.line(site.location).unwrap_or_default().split_whitespace().collect();
        SiteHashes { names: xxh3_64(identity.as_bytes()), code: xxh3_64(code.as_bytes()) }
    };
    sites.par_iter().map(hash).collect()
}

impl Findings {
    /// Shared by the flows of one rule between calls of the same functions in the same callers.
    pub(crate) fn family(&self, flow: &Flow) -> u64 {
        self.hash_ends(flow, |site| site.names, xxh3_64(self.rule(flow).id.as_bytes()))
    }

    pub(crate) fn fingerprint(&self, flow: &Flow) -> String {
        format!("{:016x}:{}", self.family(flow), flow.ordinal)
    }

    /// Tells which flow of a family is the new one, when the family has grown.
    pub(crate) fn code_hash(&self, flow: &Flow) -> String {
        format!("{:08x}", self.hash_ends(flow, |site| site.code, 0) >> 32)
    }

    fn hash_ends(&self, flow: &Flow, part: impl Fn(&SiteHashes) -> u64, seed: u64) -> u64 {
        let ends = self.endpoints(flow).map(|endpoint| part(&self.hashes[endpoint.site as usize]).to_le_bytes());
        xxh3_64_with_seed(ends.as_flattened(), seed)
    }

    /// Numbers the flows of each family in the order of the source code.
    pub(crate) fn number_flows(&mut self) {
        let order = self.site_order();
        let mut flows = std::mem::take(&mut self.flows);
        flows.par_sort_by_cached_key(|flow| {
            let [source, sink] = self.endpoints(flow).map(|endpoint| order[endpoint.site as usize]);
            (flow.rule, sink, source)
        });
        let mut family_sizes = FxHashMap::<u64, u32>::default();
        for flow in &mut flows {
            let size = family_sizes.entry(self.family(flow)).or_default();
            *size += 1;
            flow.ordinal = *size;
        }
        self.flows = flows;
    }
}
