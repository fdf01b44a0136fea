// Named imports keep the bundle to what is used, and work whichever build of the package is resolved.
export { Composer, isAlias, isMap, isNode, isScalar, isSeq, Lexer, LineCounter, Parser, stringify } from "yaml";
