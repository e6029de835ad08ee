// Conveniences only: every page works without this.
"use strict";

const MOVES = { ArrowLeft: "pan-left", ArrowRight: "pan-right", "+": "zoom-in", "=": "zoom-in", "-": "zoom-out" };
const SMALLEST_DRAG = 6; // pixels; less is a click

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.target.closest("#sql")?.requestSubmit();
  }
  const isTyping = event.target.closest("input, textarea, select, .table, pre");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) {
    return;
  }
  if (event.key === "/") {
    event.preventDefault();
    document.getElementById("search").select();
    document.getElementById("search").focus();
  } else if (event.key in MOVES) {
    document.getElementById(MOVES[event.key])?.click();
  }
});

// Dragging a locus with a mouse pans it. A finger scrolls it instead.
function panByDragging(locus) {
  let grabbedAt = null;
  let wasDragged = false;

  locus.addEventListener("dragstart", (event) => event.preventDefault());
  locus.addEventListener("click", (event) => wasDragged && event.preventDefault());
  locus.addEventListener("mousedown", (event) => {
    grabbedAt = event.button === 0 ? event.clientX : null;
    wasDragged = false;
  });
  document.addEventListener("mousemove", (event) => {
    if (grabbedAt !== null && (wasDragged || Math.abs(event.clientX - grabbedAt) >= SMALLEST_DRAG)) {
      wasDragged = true;
      locus.style.transform = `translateX(${event.clientX - grabbedAt}px)`;
    }
  });
  document.addEventListener("mouseup", (event) => {
    if (grabbedAt !== null && wasDragged) {
      const bases = locus.dataset.stop - locus.dataset.start;
      const moved = Math.round(((grabbedAt - event.clientX) / locus.clientWidth) * bases);
      const start = Math.max(0, Number(locus.dataset.start) + moved);
      const [first, last] = [start + 1, start + bases].map((position) => position.toLocaleString("en-US"));
      const address = new URL(location.href);
      address.searchParams.set("q", `${locus.dataset.chrom}:${first}-${last}`);
      address.searchParams.delete("page");
      location.assign(address);
    }
    grabbedAt = null;
  });
}

// A curator types their name once in a tab.
function rememberAuthor(field) {
  field.value ||= sessionStorage.getItem("author") ?? "";
  field.addEventListener("input", () => sessionStorage.setItem("author", field.value));
}

document.querySelectorAll("#locus").forEach(panByDragging);
document.querySelectorAll("input[name=author]").forEach(rememberAuthor);
