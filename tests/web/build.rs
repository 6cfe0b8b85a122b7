//! Collects the examples in the docs of the `web` feature, so that they compile with this crate.
//! The library's own doctests can't reach them, because those are built for the host.

use std::{env, fs, path::Path};

fn main() {
    let mut modules = Vec::new();
    for path in ["docs/web.md", "src/bridge/web/from_web.rs", "src/bridge/web/to_web.rs"] {
        let path = format!("../../{path}");
        println!("cargo::rerun-if-changed={path}");
        let text = fs::read_to_string(&path).unwrap().replace("///", "");
        let blocks = text.split("```").skip(1).step_by(2).filter_map(|it| it.split_once('\n'));
        let before = modules.len();
        for (_, code) in blocks.filter(|(language, _)| ["rust", "no_run"].contains(language)) {
            modules.push(format!("pub mod example_{} {{\n{code}}}\n", modules.len()));
        }
        assert!(modules.len() > before, "{path} has no example");
    }
    let out = Path::new(&env::var_os("OUT_DIR").unwrap()).join("doc_examples.rs");
    fs::write(out, modules.concat()).unwrap();
}
