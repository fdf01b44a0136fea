export { withNativeCalls, withTextProtocol } from "./provider.js";
export { reasoningHoldsCall } from "./reasoning-calls.js";
