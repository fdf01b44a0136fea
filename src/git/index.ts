export { branchNameFrom, isBranchName, unusedBranchName } from "./branch-name.js";
export { askGit, GitError, git, type Project } from "./command.js";
export {
  commitOf,
  currentBranch,
  defaultBranch,
  defaultBranchNames,
  findRemote,
  initProject,
  isAncestor,
  openProject,
  type Remote,
} from "./facts.js";
export { fetchBranch, pushBranch, requirePushAccess } from "./remote.js";
export { addWorktree, finishCheckout, removeWorktree, uncommittedPaths, uncommittedWork } from "./worktrees.js";
