//! Runs wasm-bindgen on any module, for the library's browser tests and its table of sizes.

const USAGE: &str = "usage: bindgen WASM-FILE DIRECTORY [--strip]";

fn main() -> anyhow::Result<()> {
    match &Vec::from_iter(std::env::args_os().skip(1))[..] {
        [flag] if flag == "--help" => println!("{USAGE}"),
        [wasm, out] => serve::bindgen(wasm.as_ref(), out.as_ref(), false)?,
        [wasm, out, flag] if flag == "--strip" => {
            serve::bindgen(wasm.as_ref(), out.as_ref(), true)?;
        }
        _ => anyhow::bail!(USAGE),
    }
    Ok(())
}
