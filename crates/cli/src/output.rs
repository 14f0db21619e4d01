//! Where results go: stdout, or the file of `-o`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, Result, bail};

use crate::AtomicFile;

/// A destination for results. Open it before the work starts, so that a bad path costs no time.
pub struct Output {
    name: String,
    target: Target,
}

enum Target {
    Stream(File),
    File(AtomicFile),
}

impl Output {
    /// Opens `path`, or stdout for `None` and `-`. Refuses a path that is one of `inputs` under any name.
    pub fn new(path: Option<&Path>, inputs: impl IntoIterator<Item: AsRef<Path>>) -> Result<Output> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            let stdout = io::stdout().as_fd().try_clone_to_owned().context("cannot write standard output")?;
            return Ok(Output { name: "standard output".to_owned(), target: Target::Stream(stdout.into()) });
        };
        let name = path.display().to_string();
        if let Some(output) = identity(path)
            && let Some(input) = inputs.into_iter().find(|input| identity(input.as_ref()) == Some(output))
        {
            bail!("writing {name} would overwrite the input {}; choose another name", input.as_ref().display());
        }
        let target = if is_stream(path) {
            File::options().append(true).open(path).map(Target::Stream)
        } else {
            AtomicFile::create(path).map(Target::File)
        };
        Ok(Output { target: target.with_context(|| format!("cannot write {name}"))?, name })
    }

    /// Whether this is a terminal that wants colour, going by `NO_COLOR` and `CLICOLOR_FORCE` too.
    pub fn wants_color(&self) -> bool {
        matches!(&self.target, Target::Stream(stream) if AutoStream::choice(stream) != ColorChoice::Never)
    }

    /// Lets `produce` write through a buffer. A file appears only if that succeeds; a closed pipe is no error.
    pub fn write(self, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |target: &mut dyn Write| {
            let mut buffered = BufWriter::with_capacity(1 << 16, target);
            produce(&mut buffered)?;
            buffered.flush()
        };
        let written = match self.target {
            Target::Stream(mut stream) => fill(&mut stream),
            Target::File(mut file) => fill(&mut file).and_then(|()| file.commit()),
        };
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.with_context(|| format!("cannot write {}", self.name)),
        }
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

/// Devices, pipes and inherited descriptors are written to, never replaced.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|inherited| path.starts_with(inherited))
        || fs::metadata(path).is_ok_and(|file| !file.is_file())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_replaced_whole_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report");
        let open = || Output::new(Some(&path), [""; 0]).unwrap();
        open().write(|out| out.write_all(b"first")).unwrap();
        let failed = open().write(|out| out.write_all(&[0; 1 << 20]).and(Err(io::ErrorKind::StorageFull.into())));
        assert!(failed.unwrap_err().to_string().starts_with("cannot write"));
        assert_eq!(fs::read(&path).unwrap(), b"first");
        open().write(|out| out.write_all(b"second")).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"second");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_input_is_refused_under_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let [input, link] = ["input", "link"].map(|name| folder.path().join(name));
        fs::write(&input, "precious").unwrap();
        std::os::unix::fs::symlink(&input, &link).unwrap();
        let refusal = Output::new(Some(&link), [&input]).err().unwrap();
        assert!(refusal.to_string().contains("would overwrite the input"));
    }
}
