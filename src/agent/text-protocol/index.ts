export { withTextProtocol } from "./provider.js";
export { recoverCalls } from "./recover.js";
export { separateThinking } from "./thinking.js";
