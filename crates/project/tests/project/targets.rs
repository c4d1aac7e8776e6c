use katdiff_c_syntax::target::{DataModel, host_triple};
use katdiff_project::database::CompileCommand;
use std::path::Path;

fn model(line: &str) -> Result<DataModel, String> {
    let words: Vec<String> = line.split(' ').map(String::from).collect();
    let mut command = CompileCommand { compiler: words[0].clone(), ..CompileCommand::default() };
    command.add_flags(&words[1..], Path::new(".")).unwrap();
    DataModel::of(&command.triple(), &command.target_flags())
}

#[test]
fn a_command_tells_its_target_without_its_compiler() {
    let host = host_triple();
    let cases = [
        ("gcc-12 -O2", &*host, ""),
        ("musl-gcc", &host, ""),
        ("tools/wrapper -funsigned-char", &host, "-funsigned-char"),
        ("x86_64-linux-gnu-gcc -m32 -malign-double", "i686-linux-gnu", "-malign-double"),
        ("/opt/sdk/bin/arm-none-eabi-gcc-14.2 -mthumb", "thumbv7m-none-eabi", "-fshort-enums"),
        ("arm-zephyr-eabi-gcc.exe -fno-short-enums -mbig-endian", "armeb-none-eabi", ""),
        ("clang -target thumbv7m-none-eabi", "thumbv7m-none-eabi", ""),
        ("aarch64-linux-android21-clang", "aarch64-linux-android", ""),
        ("riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32", "riscv32-unknown-elf", ""),
        ("mips-linux-gnu-gcc -EL", "mipsel-linux-gnu", ""),
        ("x86_64-w64-mingw32-gcc-posix", "x86_64-pc-windows-gnu", ""),
        ("cc -arch arm64", "aarch64-apple-darwin", ""),
        (r"C:\VC\bin\Hostx64\x86\cl.exe /J /Zp2", "i686-pc-windows-msvc", "-funsigned-char -fpack-struct=2"),
        (r"C:\VC\bin\Hostx64\x64\cl.exe", "x86_64-pc-windows-msvc", ""),
    ];
    for (line, triple, flags) in cases {
        let flags: Vec<String> = flags.split_whitespace().map(String::from).collect();
        assert_eq!(model(line), Ok(DataModel::of(triple, &flags).unwrap()), "{line}");
    }
}

#[test]
fn a_machine_without_a_model_is_not_taken_for_the_host() {
    let lines = ["avr-gcc", "msp430-elf-gcc", "xtensa-esp32-elf-gcc", "sdcc", "iccarm.exe", "clang --target=bpf"];
    for line in lines.into_iter().chain(["aarch64-linux-gnu-gcc -mabi=ilp32", "gcc -funsigned-bitfields"]) {
        assert!(model(line).unwrap_err().contains("has no model"), "{line}");
    }
}
