//! Running other programs.

use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The standard output of a command that ends with one of the `accepted` statuses.
pub fn output(command: &mut Command, accepted: &[i32]) -> Result<String> {
    let result = command.output().with_context(|| format!("cannot start {:?}", command.get_program()))?;
    ensure!(
        result.status.code().is_some_and(|code| accepted.contains(&code)),
        "{command:?} ended with {}:\n{}",
        result.status,
        String::from_utf8_lossy(&result.stderr)
    );
    Ok(String::from_utf8_lossy(&result.stdout).into_owned())
}
