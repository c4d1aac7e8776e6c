//! Compares the two functions of a file in the IR's text form, and prints the loop invariants of the proof.
//!
//!     cargo run -p katdiff-prover --example prove crates/prover/examples/sum.ir

use katdiff_core::{Budget, Options, Verdict};
use katdiff_prover::{Effort, explain, loop_invariants};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give a file with two functions")?;
    let mut functions = katdiff_ir::text::parse(&std::fs::read_to_string(path)?)?;
    functions.iter_mut().for_each(|function| function.1.tidy());
    let [(_, left), (_, right)] = &functions[..] else { return Err("the file must have two functions".into()) };
    let options = Options::default();
    let budget = Budget::new(&options);
    match loop_invariants([left, right], &options, &budget).map_err(|reason| reason.to_string())? {
        Some(invariants) => print!("equivalent\n{invariants}"),
        None => match explain([left, right], Effort::Full, &options, &budget).verdict {
            Verdict::Different(witness) => witness.partings.iter().for_each(|each| println!("{}", each.description)),
            other => println!("{other:?}"),
        },
    }
    Ok(())
}
