//! The options that both analyzers take.

use std::path::PathBuf;

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use flare_cli::parse_size;
use flare_core::Method;

/// What to analyse, and with which resources.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "The program")]
#[non_exhaustive]
pub struct Settings {
    /// Bitcode, textual IR, archives of LTO objects, directories of those, or a compile_commands.json
    #[arg(required = true, value_name = "INPUT", help_heading = None)]
    pub inputs: Vec<PathBuf>,
    /// Leave out inputs, directories or archive members of this name; * is a wildcard
    #[arg(long, value_name = "NAME")]
    pub exclude: Vec<String>,
    /// Models of library functions, which take precedence over the built-in ones
    #[arg(long, value_name = "FILE")]
    pub models: Vec<PathBuf>,
    /// Find source files under this directory, and report paths relative to it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub source_root: Option<PathBuf>,
    /// The reachability index [default: auto]
    #[arg(long, value_name = "METHOD", value_parser = methods(), help_heading = "Resources")]
    pub index: Option<Method>,
    /// Give up precision rather than use more than this, such as 4G [default: 3/4 of what is available]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    pub max_memory: Option<u64>,
    /// Cache every run here [default: slow runs, in $XDG_CACHE_HOME/flare]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Resources")]
    pub cache_dir: Option<PathBuf>,
    /// Keep the cache under this size [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    pub cache_size: Option<u64>,
    /// Neither read nor write the cache
    #[arg(long, help_heading = "Resources")]
    pub no_cache: bool,
    #[arg(skip)]
    pub(crate) shows_progress: bool,
    #[arg(skip)]
    pub(crate) name: String,
}

impl Settings {
    /// The default settings for a program made of these files.
    pub fn new(inputs: impl IntoIterator<Item: Into<PathBuf>>) -> Settings {
        Settings { inputs: inputs.into_iter().map(Into::into).collect(), ..Settings::default() }
    }

    /// The program's name, as `--program` takes it. Empty unless these settings come from [`Programs`](crate::Programs).
    pub fn name(&self) -> &str {
        &self.name
    }
}

fn methods() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse::<Method>())
}
