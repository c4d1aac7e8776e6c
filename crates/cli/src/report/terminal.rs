//! Standard output, standard error and the progress bar.

use super::record::Status;
use indicatif::{ProgressBar, ProgressStyle};
use katdiff_review::Shown;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::OnceLock;

/// The status of a process that SIGPIPE ends, as shells report it.
const CLOSED_PIPE: i32 = 141;
const LONGEST_LINE: usize = 120;

/// Ends the program quietly if nobody reads any more.
pub fn print(text: &str) {
    let mut output = std::io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::BrokenPipe => katdiff_project::children::exit(CLOSED_PIPE),
        Err(error) => {
            tell(&format!("katdiff: cannot write the output: {error}"));
            katdiff_project::children::exit(Status::Error.exit_code());
        }
    }
}

pub fn tell(message: &str) {
    _ = writeln!(std::io::stderr(), "{}", message.lines().map(printable).collect::<Vec<_>>().join("\n"));
}

/// Users' text without the characters that would steer a terminal.
pub fn printable(text: &str) -> String {
    let steers = |c: char| {
        c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars()
        .map(|c| {
            if c == '\t' {
                ' '
            } else if steers(c) {
                '\u{fffd}'
            } else {
                c
            }
        })
        .collect()
}

/// One printable line that is not too long to read.
pub fn clipped(text: &str) -> String {
    let mut characters = text.chars();
    let start = printable(&characters.by_ref().take(LONGEST_LINE).collect::<String>());
    if characters.next().is_some() { start + "..." } else { start }
}

/// A place and its source line, as a compiler shows them. An instruction comes with the few before it.
pub fn excerpt(place: &str, shown: &Shown, file: &str, line: u32) -> String {
    const INSTRUCTIONS_BEFORE: u32 = 5;
    let margin = anstyle::AnsiColor::Blue.on_default().bold();
    let lines = (line.saturating_sub(if shown.is_machine_code { INSTRUCTIONS_BEFORE } else { 0 })..=line).filter_map(
        |number| {
            let label = if number == line { number.to_string() } else { String::new() };
            Some(format!(
                "{} {}\n",
                painted(&format!("{label:>7} |"), margin),
                clipped(shown.line(file, number)?.trim())
            ))
        },
    );
    format!("    {} {}\n{}", painted("-->", margin), printable(place), lines.collect::<String>())
}

/// Text in a style, if standard output is a terminal that wants colour.
pub fn painted(text: &str, style: anstyle::Style) -> String {
    static HAS_COLOUR: OnceLock<bool> = OnceLock::new();
    let wants_colour = || {
        std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
    };
    if *HAS_COLOUR.get_or_init(|| std::io::stdout().is_terminal() && wants_colour()) {
        format!("{style}{text}{style:#}")
    } else {
        text.into()
    }
}

/// A bar on standard error, if that is a terminal and there are several jobs.
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn new(total: Option<usize>) -> Self {
        Progress((total.is_none_or(|total| total > 1) && std::io::stderr().is_terminal()).then(|| {
            let (bar, template) = match total {
                Some(total) => (ProgressBar::new(total as u64), "[{bar:40}] {pos}/{len}, {eta} left"),
                None => (ProgressBar::no_length(), "{pos} done in {elapsed}"),
            };
            bar.with_style(
                ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar())
                    .progress_chars("=> "),
            )
        }))
    }

    /// False if there is no bar to show it.
    pub fn move_to(&self, done: usize) -> bool {
        self.0.as_ref().map(|bar| bar.set_position(done as u64)).is_some()
    }

    pub fn tell(&self, message: &str) {
        self.0.as_ref().map_or_else(|| tell(message), |bar| bar.suspend(|| tell(message)));
    }

    /// Counts a job as done, and prints its text.
    pub fn step(&self, text: &str) {
        match &self.0 {
            Some(bar) => {
                if !text.is_empty() {
                    bar.suspend(|| print(text));
                }
                bar.inc(1);
            }
            None => print(text),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
