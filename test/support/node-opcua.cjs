// System tests get node-opcua as the build has it, which saves each of their files two seconds.
module.exports = require("../../dist/infra/host/library.js").loadLibrary("node-opcua");
