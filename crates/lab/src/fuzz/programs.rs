//! The programs of a campaign, made and compiled many at a time.
//!
//! Starting a compiler and a linker takes several times as long as Ghidra needs for a function. So the programs of
//! one window that share a compiler are linked together.

use super::results::program_name;
use crate::blind::Skeleton;
use crate::compiler::Compiler;
use crate::generate::{self, Random, Shape};
use katdiff_project::{children, files};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use tempfile::TempDir;

pub struct Program {
    pub skeleton: Skeleton,
    /// Its place among the campaign's compilers.
    pub compiler: usize,
}

/// Several programs in one binary.
pub struct Batch {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    _folder: TempDir,
}

/// Programs that follow each other.
pub struct Window {
    pub programs: BTreeMap<usize, Program>,
    batches: Vec<OnceLock<Option<Batch>>>,
}

impl Window {
    pub fn new(seed: u64, shape: Shape, compilers: usize, indices: impl Iterator<Item = usize>) -> Self {
        let programs = indices.map(|index| {
            let (mut random, name) = (Random::new(seed, index), program_name(index));
            let skeleton = Skeleton::new(&name, &generate::skeleton(&mut random, shape, &name));
            (index, Program { skeleton, compiler: random.below(compilers) })
        });
        Window { programs: programs.collect(), batches: (0..compilers).map(|_| OnceLock::new()).collect() }
    }

    /// The binary that has this program, unless one of its fellows does not compile.
    pub fn batch(&self, program: &Program, compiler: &Compiler) -> Option<&Batch> {
        let link = || {
            let fellows = self.programs.values().filter(|other| other.compiler == program.compiler);
            let folder = children::scratch().ok()?;
            let [source, path] = ["source.c", "binary"].map(|name| folder.path().join(name));
            files::write(&source, &fellows.map(|fellow| &*fellow.skeleton.text).collect::<String>()).ok()?;
            compiler.link(&source, Path::new("."), &program.skeleton.function, &path).ok()?;
            Some(Batch { bytes: std::fs::read(&path).ok()?, path, _folder: folder })
        };
        self.batches[program.compiler].get_or_init(link).as_ref()
    }
}
