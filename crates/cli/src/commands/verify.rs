use super::pairs;
use crate::arguments::Comparing;
use crate::report::{Reporter, Status};
use katdiff_project::Result;
use katdiff_review::Paths;
use katdiff_review::certificates::Certificates;
use std::path::PathBuf;

/// The deciding flags that steer a search, which is not made here.
const UNUSED_FLAGS: [&str; 5] = ["solver", "construction", "without", "certify", "stats"];

#[derive(clap::Args)]
#[command(
    mut_args = |flag| if UNUSED_FLAGS.contains(&flag.get_id().as_str()) { flag.hide(true) } else { flag },
    after_help = "\
Examples:
  katdiff check while.kat goto.kat --certificate proof.cert
  katdiff verify proof.cert while.kat goto.kat

Exit codes:
  0  everything is proved    1  something is not    2  there was an error"
)]
pub struct Arguments {
    /// What --certificate wrote: a file, or a folder of them
    #[arg(value_name = "FILE")]
    certificate: PathBuf,
    /// A .kat file, a C file or a folder; without RIGHT, a pair file or a folder of them
    left: PathBuf,
    /// What it is said to be equivalent to
    right: Option<PathBuf>,
    #[command(flatten)]
    comparing: Comparing,
}

/// It goes the way of `check` and `pairs`, so that it asks for a proof of all that they would compare.
pub fn run(Arguments { certificate, left, right, comparing }: &Arguments) -> Result<Status> {
    let inputs = std::slice::from_ref(left);
    let certificates = Certificates::given(certificate.clone(), inputs);
    let status = if let Some(right) = right {
        let mut reporter = Reporter::new(&comparing.deciding, 0).using(&certificates);
        let mut request = comparing.request();
        request.certificates = certificates.into();
        Paths::new([left, right])?.compare(&request, &mut reporter)?;
        reporter.finish(None)?
    } else {
        pairs::run_with(inputs, &comparing.deciding, &certificates)?
    };
    Ok(if status == Status::Unknown { Status::Different } else { status })
}
