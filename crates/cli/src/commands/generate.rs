use crate::report::{Status, print};
use clap::builder::RangedU64ValueParser;
use katdiff_lab::fuzz::program_name;
use katdiff_lab::generate::{self, Constructs, Random, Shape};
use katdiff_project::{Error, Result, files};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff gen gkat --size 1000 --guard-size 10 --tests 100 --count 50 -o benchmark
  katdiff gen cfgkat --seed 7 --mark different | katdiff pairs -
  katdiff gen c --size 40 --count 100 -o skeletons")]
pub struct Arguments {
    kind: PairKind,
    /// The same seed gives the same programs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many files
    #[arg(long, value_name = "N", default_value_t = 1)]
    count: usize,
    /// The mark of the pairs; mixed alternates, starting with equivalent
    #[arg(long, value_enum, default_value = "mixed")]
    mark: Mark,
    /// The folder to write to [default: standard output]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shape: ShapeFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum PairKind {
    /// Pairs related by the GKAT axioms
    Gkat,
    /// Pairs with jumps and indicator variables
    Cfgkat,
    /// C skeletons
    C,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mark {
    Equivalent,
    Different,
    Mixed,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Shape")]
pub struct ShapeFlags {
    /// About this many actions [default: 100 for pairs, 24 for C]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    size: Option<usize>,
    /// At most this many tests in a guard [default: 5 for pairs, 3 for C]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1000))]
    guard_size: Option<usize>,
    /// The number of tests; with 0 none is used twice [default: 10 for pairs, 0 for C]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(0..=1_000_000))]
    tests: Option<usize>,
    /// More constructs for C
    #[arg(long, value_enum, value_name = "CONSTRUCTS", value_delimiter = ',')]
    with: Vec<Construct>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Construct {
    /// Unsigned, narrow and masked comparisons of selectors
    Comparisons,
    /// Calls that do not return
    Exits,
    /// Branches that only jump, loops without a condition, and cases inside other statements
    Jumps,
    /// Stored tests, counted loops, ?: and computed actions
    Values,
}

const USUAL: Constructs = Constructs { comparisons: false, exits: false, jumps: false, values: false };
pub const C_SHAPE: Shape = Shape { size: 24, guard_size: 3, tests: 0, with: USUAL };
const PAIR_SHAPE: Shape = Shape { size: 100, guard_size: 5, tests: 10, with: USUAL };

impl ShapeFlags {
    pub fn or(&self, usual: Shape) -> Shape {
        Shape {
            size: self.size.unwrap_or(usual.size),
            guard_size: self.guard_size.unwrap_or(usual.guard_size),
            tests: self.tests.unwrap_or(usual.tests),
            with: Constructs {
                comparisons: self.with.contains(&Construct::Comparisons),
                exits: self.with.contains(&Construct::Exits),
                jumps: self.with.contains(&Construct::Jumps),
                values: self.with.contains(&Construct::Values),
            },
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    if arguments.output.is_none() && arguments.count > 1 && arguments.kind != PairKind::C {
        return Err(Error::Usage("a file holds one pair, so name a folder for them with -o".into()));
    }
    if arguments.kind != PairKind::C && !arguments.shape.with.is_empty() {
        return Err(Error::Usage("--with is for C only".into()));
    }
    for index in 0..arguments.count {
        let mut random = Random::new(arguments.seed, index);
        let (name, text) = if arguments.kind == PairKind::C {
            (
                program_name(index) + ".c",
                generate::skeleton(&mut random, arguments.shape.or(C_SHAPE), &program_name(index)),
            )
        } else {
            let equivalent = arguments.mark == Mark::Equivalent || arguments.mark == Mark::Mixed && index % 2 == 0;
            (
                format!("pair_{index:06}.txt"),
                generate::pair(
                    &mut random,
                    arguments.shape.or(PAIR_SHAPE),
                    arguments.kind == PairKind::Cfgkat,
                    equivalent,
                ),
            )
        };
        match &arguments.output {
            Some(folder) => files::write(&folder.join(name), &text)?,
            None => print(&text),
        }
    }
    Ok(Status::Fine)
}
