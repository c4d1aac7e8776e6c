use crate::Desk;
use katdiff_project::database::{CompileCommand, Database, Macro};
use serde_json::json;
use std::path::Path;

fn read(desk: &Desk, line: &str) -> Result<CompileCommand, String> {
    let entries = json!([{"directory": ".", "file": "a.c", "command": line}]);
    std::fs::write(desk.path("compile_commands.json"), entries.to_string()).unwrap();
    Database::read(&desk.root).unwrap().commands().next().unwrap().1.map_err(|error| error.to_string())
}

/// What a compiler would be given, with `.` for the desk.
fn flags(desk: &Desk, line: &str) -> String {
    read(desk, line).unwrap().flags().join(" ".as_ref()).to_string_lossy().replace(desk.root.to_str().unwrap(), ".")
}

#[test]
fn every_field_is_filled() {
    let desk = Desk::after("mkdir inc; touch inc/forced.h");
    let line = r#"gcc -DA -U A -D 'B(x)="y; z"' -iquote q -I x/../inc -isystem/s -idirafter z -include forced.h
        -include stdint.h -std=c11 -O2 -target arm-none-eabi --sysroot root -Wall -c a.c"#;
    let expected = CompileCommand {
        varying_macros: Vec::new(),
        other_flags: Vec::new(),
        folder: desk.root.clone(),
        file: desk.path("a.c"),
        compiler: "gcc".into(),
        macros: vec![Macro::Define("A".into()), Macro::Undefine("A".into()), Macro::Define("B(x)=\"y; z\"".into())],
        quote_folders: vec![desk.path("q")],
        include_folders: vec![desk.path("inc")],
        system_folders: vec!["/s".into()],
        after_folders: vec![desk.path("z")],
        forced_includes: vec![desk.path("inc/forced.h"), "stdint.h".into()],
        dialect_flags: [
            "-std=c11",
            "-O2",
            "--target=arm-none-eabi",
            &format!("--sysroot={}", desk.path("root").display()),
        ]
        .map(String::from)
        .into(),
    };
    assert_eq!(read(&desk, line), Ok(expected));
}

#[test]
fn the_flags_are_found_however_they_are_written() {
    let desk = Desk::after("echo '-DA @inner' > outer; echo '-o a.o -I \"i\"' > inner");
    for (line, expected) in [
        ("LC_ALL=C env -i X=1 /usr/bin/ccache gcc -DA -Ii a.c", "-DA -I ./i"),
        ("echo -DB a.c; cd x&&gcc -DA -Ii ../a.c 2>&1 && rm a.c", "-DA -I ./x/i"),
        ("/bin/sh ../libtool --mode=compile cc -DA a.c", "-DA"),
        ("CPATH=i gcc @outer @removed a.c", "-DA -I ./i -I ./i"),
        ("gcc -Wp,-DA,-MD,x -Xpreprocessor -U -Xpreprocessor B --define-macro=C", "-DC -DA -UB"),
        ("clang -Xclang -include-pch -Xclang x.pch -Xclang -include -Xclang /x.h", "-include /x.h"),
        ("clang -MT -DA -mllvm -O3 -Xlinker -Ii /Users/a.c -- -DB", ""),
        ("gcc --sysroot=/r -I=/i -mno-avx2 -fno-pic", "--sysroot=/r -mno-avx2 -fno-pic -I /r/i"),
        (
            r#"C:\VC\bin\cl.exe /nologo /DA=\"b\" /U B /Isrc\inc /std:c11 /J /Foa.obj a.c"#,
            r#"-std=c11 -funsigned-char -DA="b" -UB -I ./src/inc"#,
        ),
        (
            "gcc -D@outer -include @removed -std=../x --target=/x -module-dependency-dir x -B. -specs=x -fplugin=x.so",
            "-include ./@removed",
        ),
    ] {
        assert_eq!(flags(&desk, line), expected, "{line}");
    }
    assert_eq!(read(&desk, "LC_ALL=C ccache gcc-14 a.c").unwrap().compiler, "gcc-14");
}

#[test]
fn a_broken_database_says_where_and_why() {
    let desk = Desk::after("echo @self > self; printf '[\n{\"file\": 1}]' > broken.json");
    for (line, cause) in [("gcc 'a.c", "is not a command"), ("", "is not a command"), ("gcc @self", "without end")] {
        let message = read(&desk, line).unwrap_err();
        assert!(message.contains("compile_commands.json: the entry of /") && message.ends_with(cause), "{message}");
    }
    assert!(Database::read(&desk.path("broken.json")).unwrap_err().to_string().contains("line 2"));
}

#[test]
fn a_file_finds_its_first_command_by_any_path() {
    let desk = Desk::after("mkdir src build; ln -s src link");
    let entry = |compiler| json!({"directory": ".", "file": "../link/a.c", "arguments": [compiler]});
    std::fs::write(desk.path("build/compile_commands.json"), json!([entry("first"), entry("second")]).to_string())
        .unwrap();
    let database = Database::read(&desk.path("build")).unwrap();
    for path in ["link/a.c", "src/a.c", "build/../src/./a.c"] {
        assert_eq!(database.command_for(&desk.path(path)).unwrap().unwrap().compiler, "first");
    }
    assert_eq!(database.command_for(&desk.path("src/b.c")).unwrap(), None);
}

#[test]
fn a_file_may_be_named_from_the_folder_of_a_cd() {
    let desk = Desk::after("mkdir x; touch x/a.c");
    let command = read(&desk, "cd x && gcc -c a.c").unwrap();
    assert_eq!([command.folder, command.file], [desk.path("x"), desk.path("x/a.c")]);
}

#[test]
fn the_nearest_database_inside_the_repository_is_found() {
    let desk = Desk::after("mkdir -p r/.git r/src/deep plain; echo [] > compile_commands.json");
    let found = |start| Database::find(&desk.path(start)).unwrap().map(|database| database.path().to_owned());
    assert_eq!([found("r/src/deep"), found("plain")], [None, None]);
    for folder in ["r/cmake-build-debug", "r/_build", "r/builddir", "r/out", "r/build", "r", "r/src/build"] {
        desk.run(&format!("mkdir -p {folder}; echo [] > {folder}/compile_commands.json"));
        assert_eq!(found("r/src/deep"), Some(desk.root.join(Path::new(folder)).join("compile_commands.json")));
    }
}
