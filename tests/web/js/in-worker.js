import { runSuite } from "./suite.js";

runSuite().then(
  (passed) => postMessage({ passed }),
  (error) => postMessage({ error: error.message }),
);
