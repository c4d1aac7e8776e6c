mod run;
mod text;
mod tidy;
