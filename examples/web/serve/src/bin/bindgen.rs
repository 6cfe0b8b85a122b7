//! Runs wasm-bindgen on any module, for the library's browser tests.

fn main() -> anyhow::Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [wasm, out] = &arguments[..] else { anyhow::bail!("usage: bindgen WASM-FILE DIRECTORY") };
    serve::bindgen(wasm.as_ref(), out.as_ref())
}
