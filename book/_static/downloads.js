// A downloaded notebook links to this site, at the address where the reader found it.
// tools/site/downloads.py marks the places. A page that is opened as a file has no such address.
(() => {
  const site = new URL("..", document.currentScript.src);
  if (!site.protocol.startsWith("http")) return;

  const withLinks = (text) =>
    text.replace(/<cite data-page="([^"]*)">(.*?)<\/cite>/gs, (_, page, words) => `[${words}](<${site}${page}>)`);

  addEventListener("click", async (event) => {
    const link = event.target.closest?.('a[href*="_sources/"][href$=".ipynb"]');
    if (!link?.href.startsWith(site)) return;
    event.preventDefault();
    const save = document.createElement("a");
    save.download = decodeURIComponent(link.pathname.split("/").pop());
    try {
      const notebook = await (await fetch(link.href)).json();
      for (const cell of notebook.cells) {
        if (cell.cell_type === "markdown") cell.source = withLinks([cell.source].flat().join(""));
      }
      const file = new Blob([JSON.stringify(notebook, null, 1)], { type: "application/x-ipynb+json" });
      save.href = URL.createObjectURL(file);
    } catch {
      save.href = link.href; // the browser then gets the file as it is, or says why it cannot
    }
    save.click();
  });
})();
