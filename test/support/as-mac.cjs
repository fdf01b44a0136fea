// Loaded with --require, it makes Node and the copies that it starts take this machine for a Mac.
const childProcess = require("node:child_process");
const { syncBuiltinESMExports } = require("node:module");

Object.defineProperty(process, "platform", { value: "darwin" });

const { spawn } = childProcess;
childProcess.spawn = (file, args, options) => {
  if (file === process.execPath) return spawn(file, ["--require", __filename, ...args], options);
  const standIn = file === "/usr/bin/caffeinate" && process.env.CAFFEINATE_STAND_IN;
  return spawn(standIn || file, args, options);
};
syncBuiltinESMExports();
