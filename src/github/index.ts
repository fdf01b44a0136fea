export { createTrust, describeUntrusted } from "./authors.js";
export { connect } from "./connect.js";
export { issueSource } from "./issue-source.js";
export { describeIssue, fetchIssue, listIssues } from "./issues.js";
