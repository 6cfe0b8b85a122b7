//! The step that both of this package's programs need.

use std::path::Path;

use wasm_bindgen_cli_support::Bindgen;

/// Does what `wasm-bindgen --target web` does, so that nobody has to install that. It writes the
/// module and its JavaScript to `out`. With `strip`, it leaves out the names of functions.
pub fn bindgen(wasm: &Path, out: &Path, strip: bool) -> anyhow::Result<()> {
    let mut bindgen = Bindgen::new();
    bindgen.input_path(wasm).web(true)?.omit_default_module_path(false);
    bindgen.remove_name_section(strip).generate(out)
}
