//! A client of each release, written against its documented items. Each must keep compiling and passing as it is.

mod first;
mod second;
