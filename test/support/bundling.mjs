/** esbuild's options for an ES module that plain Node runs. The CommonJS packages in it need a `require`. */
export const FOR_NODE = {
  bundle: true,
  platform: "node",
  format: "esm",
  banner: { js: 'const require = process.getBuiltinModule("module").createRequire(import.meta.url);' },
};
