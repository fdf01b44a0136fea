// Named imports keep the bundle to what is used, and work whichever build of the package is resolved.
export { isMap, isNode, isScalar, LineCounter, parseDocument } from "yaml";
