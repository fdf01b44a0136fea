const { dataset } = document.documentElement;

/** The system's theme holds until the user chooses one. A browser may refuse storage; the choice then lasts for the page. */
try {
  if (localStorage.theme) dataset.theme = localStorage.theme;
} catch {}

export function toggleTheme(): void {
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
  try {
    localStorage.theme = dataset.theme;
  } catch {}
}
