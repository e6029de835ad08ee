// Appended to a report after `steps`: takes each step as a reader would, and leaves what was seen in the page as JSON.
const seen = steps.map(([action, text]) => {
  if (action === "search") {
    const box = document.getElementById("cluster-search");
    box.value = text;
    box.dispatchEvent(new Event("input"));
  } else {
    [...document.querySelectorAll("button")].find((button) => button.textContent === text).click();
  }
  const rows = [...document.querySelectorAll("tr.cluster")].map((row) => [...row.cells, row.nextSibling.cells[0]]);
  return {
    status: document.getElementById("cluster-status").textContent,
    rows: rows.map((cells) => cells.map((cell) => [...cell.children].map((line) => line.textContent).join("|"))),
    injected: Boolean(window.hacked) || document.querySelectorAll("[onerror], body > script").length !== 4,
  };
});
document.body.textContent = `seen:${encodeURIComponent(JSON.stringify(seen))}:seen`;
