/**
 * The public registries, with the hosts of their own that they redirect downloads to. github.com and
 * storage.googleapis.com are left out although some downloads end there: anyone can receive data at those.
 */
export const PUBLIC_REGISTRIES = [
  ...["registry.npmjs.org", "registry.npmjs.com", "registry.yarnpkg.com", "repo.yarnpkg.com", "npm.jsr.io"],
  ...["pypi.org", "pypi.python.org", "files.pythonhosted.org"],
  ...["proxy.golang.org", "sum.golang.org"],
  ...["crates.io", "index.crates.io", "static.crates.io"],
  ...["repo.maven.apache.org", "repo1.maven.org", "maven.google.com", "dl.google.com"],
  ...["plugins.gradle.org", "plugins-artifacts.gradle.org", "services.gradle.org", "downloads.gradle.org"],
  ...["rubygems.org", "index.rubygems.org"],
  ...["api.nuget.org", "globalcdn.nuget.org"],
];
