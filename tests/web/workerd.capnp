using Workerd = import "/workerd/workerd.capnp";

const config :Workerd.Config = (
  services = [
    (name = "main", worker = .worker),
    # The worker may reach nothing.
    (name = "internet", network = (allow = [])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);

const worker :Workerd.Worker = (
  modules = [
    (name = "in-workerd.js", esModule = embed "js/in-workerd.js"),
    (name = "web_test.js", esModule = embed "pkg/web_test.js"),
    (name = "web_test_bg.wasm", wasm = embed "pkg/web_test_bg.wasm"),
  ],
  compatibilityDate = "2026-01-01",
);
