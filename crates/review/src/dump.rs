//! The intermediate representation of one file, as text.

use crate::binary::read_alone;
use crate::image::{Image, is_binary};
use crate::request::Request;
use katdiff_c_lower::{Hints, Module};
use katdiff_compare::machine::is_skeleton;
use katdiff_ir::{Function, Origin, Semantics, Symbol};
use katdiff_machine::Entry;
use katdiff_project::{Error, Result, files};
use std::path::Path;

/// Shows each function that the request selects, as it is lowered before anything is inlined.
pub fn dump(path: &Path, request: &Request, mut show: impl FnMut(&str)) -> Result<()> {
    let mut shown = Vec::new();
    let mut add = |Function { mut code, .. }, name: &str| {
        code.tidy();
        code.drop_unreachable();
        show(&format!("{}{}", if shown.is_empty() { "" } else { "\n" }, code.listing(name)));
        shown.push(name.to_owned());
    };
    if is_binary(path) {
        let binary = Image::read(path)?.at(Some(0))?;
        for function in binary.functions().iter().filter(|each| !each.is_fragment && request.selects(&each.name)) {
            let entry = Entry(&binary, function.address);
            let lifted = entry.lower(Semantics::Machine, Origin::MachineCode, &entry.widest_hints());
            add(lifted.map_err(|error| Error::in_file(path, error))?, &function.name);
        }
    } else {
        let settings = &request.settings;
        let source = read_alone(path, &files::read(path)?, settings, request, false)?;
        let origin = settings.origin_against_machine_code(&source);
        let semantics = match origin {
            _ if is_skeleton(&source, settings) => Semantics::Skeleton,
            Origin::Decompiler => Semantics::Decompiled,
            _ => Semantics::Source,
        };
        for function in source.functions().filter(|function| request.selects(function.name())) {
            let symbol = Module { source: &source, settings, key: "" }.function(function);
            let body = symbol
                .lower(semantics, origin, &Hints::default())
                .and_then(|body| body.error.map_or(Ok(body.function), Err));
            add(body.map_err(|error| Error::in_file(function.path(), error))?, function.name());
        }
        source
            .faults()
            .iter()
            .filter(|_| request.functions.is_empty())
            .try_for_each(|fault| Err(Error::in_file(path, fault.clone())))?;
    }
    match request.functions.iter().find(|wanted| !shown.contains(wanted)) {
        Some(name) => Err(Error::about(path, format!("there is no function `{name}`"))),
        None if shown.is_empty() => Err(Error::about(path, "it defines no function")),
        None => Ok(()),
    }
}
