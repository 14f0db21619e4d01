//! `--from` and `--to`.

use wildmatch::WildMatch;

use crate::findings::Findings;
use crate::sites::Endpoint;

/// `FILE:LINE`, a file, the function called, or the function that calls it.
pub(crate) struct SiteFilter<'a> {
    typed: &'a str,
    wildcard: WildMatch,
}

impl<'a> SiteFilter<'a> {
    pub fn new(typed: &'a str) -> SiteFilter<'a> {
        SiteFilter { typed, wildcard: WildMatch::new(typed) }
    }

    pub fn accepts(&self, findings: &Findings, endpoint: &Endpoint) -> bool {
        let end = findings.end(endpoint);
        let is_in = |typed| findings.names().file(endpoint.location).is_some_and(|file| file.is_named(typed));
        match self.typed.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?))) {
            Some((file, line)) => end.place.line == Some(line) && is_in(file),
            None => {
                let mut names = [end.name, end.place.function].into_iter().chain(end.place.file);
                names.any(|name| self.wildcard.matches(name)) || is_in(self.typed)
            }
        }
    }
}
