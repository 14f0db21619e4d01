//! The programs that one command line leads to.

use crate::Settings;
use crate::objects::{BUILD_FAILED, Omission};

/// What [`Invocation::programs`](crate::Invocation::programs) found.
///
/// Analyse each of [`settings`](Self::settings) in turn, and report the results together. The
/// [`omissions`](Self::omissions) have been printed on stderr already, and belong in every report too.
#[derive(Debug)]
pub struct Programs {
    pub(crate) settings: Vec<Settings>,
    pub(crate) omissions: Vec<Omission>,
}

impl Programs {
    /// One for each program, in a fixed order, and never none. [`Settings::name`] tells them apart.
    pub fn settings(&self) -> &[Settings] {
        &self.settings
    }

    pub fn omissions(&self) -> &[Omission] {
        &self.omissions
    }

    /// `wish` names what cannot be had for several programs.
    pub(crate) fn only(&self, wish: &str) -> anyhow::Result<&Settings> {
        let [only] = &self.settings[..] else {
            let names: Vec<_> = self.settings.iter().map(Settings::name).collect();
            anyhow::bail!("{wish} is of one program; choose with --program among {}", names.join(", "));
        };
        Ok(only)
    }

    fn build_failed(&self) -> bool {
        self.omissions.iter().any(|omission| omission.kind == BUILD_FAILED)
    }

    /// The run's result, once the report is written: `status`, or an error if the build failed.
    pub fn conclude(&self, status: flare_cli::Status) -> anyhow::Result<flare_cli::Status> {
        anyhow::ensure!(!self.build_failed(), "the build failed, so the report covers only what it made");
        Ok(status)
    }
}
