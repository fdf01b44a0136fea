export { chooseModel } from "./choose.js";
export { connect } from "./connect.js";
export { KEY_VARIABLES, PROVIDER_NAMES } from "./services.js";
export { type ModelChoice, ProviderSetupError } from "./setup.js";
