// What the book adds to JupyterLite: links back to the site, and three buttons.
const lite = new URL("./", import.meta.url);

// Jupyter takes every relative link for a file of its own, so contents.py disguises the site's.
new MutationObserver(() => {
  for (const link of document.querySelectorAll('a[href^="#site/"]')) {
    const plain = link.cloneNode(true); // without Jupyter's listeners
    plain.href = new URL(link.getAttribute("href").replace("#site/", "../"), lite);
    plain.target = "_blank";
    link.replaceWith(plain);
  }
}).observe(document.documentElement, { subtree: true, childList: true, attributeFilter: ["href"] });

while (!window.jupyterapp) await new Promise((resume) => setTimeout(resume, 20));
const { commands, serviceManager, shell } = window.jupyterapp;

// While she reads the opening, load what the first cell imports. It binds no name of hers.
async function importAhead({ context, sessionContext }) {
  await Promise.all([context.ready, sessionContext.ready]);
  const first = [...context.model.cells].find((cell) => cell.type === "code");
  const imports = first?.sharedModel.source.match(/^(import|from) (cvxpy|numpy|pandas|farmlib)[\w., ]*$/gm);
  const code = `exec(${JSON.stringify(imports?.join("\n") ?? "")}, {})`;
  sessionContext.session?.kernel?.requestExecute({ code, silent: true, store_history: false });
}
function whenOpen() {
  if (!shell.currentWidget?.context?.model.cells) return;
  shell.currentChanged.disconnect(whenOpen);
  importAhead(shell.currentWidget);
}
shell.currentChanged.connect(whenOpen);
whenOpen();

// A saved notebook hides the book's own of that name. So give the saved one another name.
async function freshCopy() {
  const { context } = shell.currentWidget;
  const path = context.path;
  const original = await fetch(new URL(`files/${path}`, lite), { method: "HEAD" });
  if (!original.ok) return alert("This notebook is your own, so the book has no fresh copy of it.");

  const taken = (await serviceManager.contents.get("")).content.map((file) => file.path);
  let kept, number = 1;
  do kept = path.replace(/\.ipynb$/, ` (my work ${number++}).ipynb`);
  while (taken.includes(kept));
  if (!confirm(`Start again from the book's copy? Your work will be kept under Files, as "${kept}".`)) return;

  await context.save();
  await context.rename(kept);
  const address = new URL("notebooks/index.html", lite);
  address.searchParams.set("path", path);
  location.assign(address);
}

// Jupyter's own command selects the last cell and scrolls to it, and she would lose her place.
async function runAll() {
  const { content, sessionContext } = shell.currentWidget;
  await sessionContext.ready;
  const selected = content.activeCellIndex;
  const top = content.outerNode.scrollTop;
  const inView = lowestInView(content);
  const running = commands.execute("notebook:run-all-cells");
  content.activeCellIndex = selected;
  try {
    // A later request to scroll cancels Jupyter's, and "smart" leaves a cell that is in view alone.
    await content.scrollToItem(inView, "smart");
    content.outerNode.scrollTop = top; // it may still move one that is taller than the window
  } catch {
    // She has asked to go somewhere else, which cancels this request in turn.
  }
  return running;
}

// The number of the lowest cell that shows more than its first few lines.
function lowestInView({ outerNode, widgets }) {
  const foot = outerNode.getBoundingClientRect().bottom - 100;
  return widgets.findLastIndex(({ node }) => node.offsetHeight && node.getBoundingClientRect().top < foot);
}

commands.addCommand("book:run-all", {
  label: "Run all",
  caption: "Run every cell, from the top",
  execute: runAll,
});
commands.addCommand("book:fresh-copy", {
  label: "Fresh copy",
  caption: "Keep this work under another name, and open the book's latest copy",
  execute: freshCopy,
});
commands.addCommand("book:files", {
  label: "Files",
  caption: "Your saved work, and files to upload or download",
  execute: () => void open(new URL("tree/index.html", lite)),
});
