use crate::arguments::{ReadingAnyC, starting_value};
use crate::picture::{Picture, TestName};
use crate::report::{Status, print, tell};
use katdiff_core::graph::{Graph, outline};
use katdiff_core::{Options, Terms};
use katdiff_project::{Error, Result, files};
use katdiff_review::is_c;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  katdiff graph while.kat -o while.svg\n  katdiff graph cat.c --function simple_cat | dot -Tpdf -o cat.pdf"
)]
pub struct Arguments {
    /// A .kat file, a C file, or - for standard input
    file: PathBuf,
    /// A .svg or .dot file [default: DOT on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw at most this many states
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u16).range(1..))]
    limit: u16,
    /// The starting value of a .kat variable
    #[arg(long, value_name = "VAR=N", value_parser = starting_value)]
    start: Vec<(String, i64)>,
    #[command(flatten)]
    c: ReadingAnyC,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let is_svg = arguments.output.as_ref().is_some_and(|path| files::has_extension(path, &["svg"]));
    if let Some(path) = arguments.output.as_ref().filter(|path| !files::has_extension(path, &["svg", "dot", "gv"])) {
        return Err(Error::about(path, "the picture's name must end in .svg or .dot"));
    }
    let mut options = Options::default();
    options.start.clone_from(&arguments.start);
    let (name, text) = (arguments.file.display().to_string(), files::read(&arguments.file)?);
    let (terms, graph, c_names) = if is_c(&arguments.file, &text) {
        let settings = arguments.c.settings();
        let source = katdiff_review::c_source(&name, &text, &settings)?;
        let functions: Vec<_> =
            source.functions().filter(|function| arguments.c.reading.selects(function.name())).collect();
        let [function] = functions[..] else {
            let known: Vec<&str> = source.functions().map(|function| function.name()).collect();
            return Err(Error::about(
                &name,
                format!("pick one function with --function; it has [{}]", known.join(", ")),
            ));
        };
        katdiff_c::skeleton::graph(function, &settings, &options).map_err(|error| Error::in_file(&name, error))?
    } else {
        let mut terms = Terms::new();
        let graph = terms
            .parse(&text)
            .and_then(|program| Graph::from_program(&terms, program))
            .map_err(|error| Error::in_file(&name, error))?;
        (terms, graph, Vec::new())
    };
    let outline =
        outline(&terms, &graph, &options, arguments.limit.into()).map_err(|reason| Error::about(&name, reason))?;
    let picture = Picture::new(&outline, arguments.limit.into(), &|test| match c_names.get(test.index()) {
        Some((name, bit)) => TestName { name, bit: *bit },
        None => TestName { name: terms.test_name(test), bit: None },
    });
    if picture.is_cut {
        tell(&format!("{name}: the automaton is too large to read, so only its start is drawn; --limit draws more"));
    }
    let drawing = if is_svg { picture.svg() } else { picture.dot() };
    match &arguments.output {
        Some(path) => files::write(path, &drawing)?,
        None => print(&drawing),
    }
    Ok(Status::Fine)
}
