//! The members of a static library.

use std::borrow::Cow;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use object::read::archive::ArchiveFile;

pub(crate) struct Member<'a> {
    pub name: String,
    pub bytes: Cow<'a, [u8]>,
}

/// A thin archive's members are read from their own files. Rust's metadata is no member.
pub(crate) fn members<'a>(path: &Path, bytes: &'a [u8]) -> Result<Vec<Member<'a>>> {
    let damaged = || format!("the archive {} is damaged", path.display());
    let mut members = Vec::new();
    for member in ArchiveFile::parse(bytes).with_context(damaged)?.members() {
        let member = member.with_context(damaged)?;
        let name = String::from_utf8_lossy(member.name()).into_owned();
        let bytes = if member.is_thin() {
            let file = path.with_file_name(&name);
            Cow::Owned(fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?)
        } else {
            Cow::Borrowed(member.data(bytes).with_context(damaged)?)
        };
        if !name.ends_with(".rmeta") {
            members.push(Member { name, bytes });
        }
    }
    Ok(members)
}
