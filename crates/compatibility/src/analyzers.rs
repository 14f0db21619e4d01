use std::path::PathBuf;

use anyhow::Result;

pub fn flows() -> Result<impl Send + Sync> {
    use flare_ifa::{End, Findings, Flow, Place, ReportedStep, Rule, Settings, Spec, StepKind};
    let paths = || vec![PathBuf::new()];
    let spec = Spec { rules: vec![String::new()], sources: paths(), sinks: paths(), sanitizers: paths() };
    let findings = Findings::new(&Settings::new(["app.bc"]), &spec)?;
    let flow: Flow = findings.flows()[0];
    let Rule { id, title, cwe, .. } = findings.rule(&flow).clone();
    let _: (String, String, Option<u32>, bool) = (id, title, cwe, flow.is_precise() && flow == findings.flows()[1]);
    for End { name, place, argument, parameter, .. } in [findings.source(&flow), findings.sink(&flow)] {
        let _: (&str, Place, Option<u32>, Option<usize>) = (name, place, argument, parameter);
    }
    let steps: Vec<Vec<ReportedStep>> = findings.paths(&[flow]);
    let _: StepKind = steps[0][0].kind;
    Ok(findings)
}

pub fn aliases() -> Result<String> {
    use flare_aa::{Aliases, Origin, Place, Pointer, Settings};
    let aliases = Aliases::new(&Settings::new(["app.bc"]))?;
    let pointer: Pointer = aliases.pointer("main:p")?;
    let _: bool = aliases.pointers().any(|other| aliases.may_alias(&pointer, other));
    let origin @ Origin { kind, name, place, .. } = aliases.points_to(&pointer)[0];
    let _: (&'static str, Option<&str>, Option<Place>) = (kind, name, place);
    Ok(format!("{pointer} {origin}"))
}
