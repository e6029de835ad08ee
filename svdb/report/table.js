// Shows, searches and sorts the clusters of cluster_table.py. Names come from the sources, so they are only ever set as text.
(() => {
  "use strict";
  const FIRST_ROWS = 15, MORE_ROWS = 200, SHOWN_NAMES = 4;
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("cluster-data").textContent);
  const isPublic = !("ids" in data.columns); // then it has no names, and no numbers of records
  const SOURCES = data.sources === "studies" ? "Studies" : "Call sets";
  const LISTS = isPublic ? {} : { ids: "IDs", studies: SOURCES, samples: "Carriers" };
  const contigOrder = new Map(data.contigs.map((name, index) => [name, index]));

  const number = (value) => value.toLocaleString("en-US");
  const label = (row) => row.accession ?? `cluster ${row.cluster_id}`;
  const lacksNames = (row) => Object.keys(LISTS).some((list) => row[`all_${list}`] > row[list].length);
  const rows = data.columns.cluster_id.map((_, index) => {
    const row = Object.fromEntries(Object.entries(data.columns).map(([name, values]) => [name, values[index]]));
    row.words = [label(row), ...Object.keys(LISTS).flatMap((list) => row[list])].join("\n").toLowerCase();
    return row;
  });

  // Cells

  function percent(share) {
    const rounded = Number((100 * share).toPrecision(3));
    return rounded === 100 && share < 1 ? ">99.9%" : `${rounded.toLocaleString("en-US", { maximumSignificantDigits: 3 })}%`;
  }

  function frequency(share, count, total) {
    if (share === null) return [isPublic ? "not given" : "unknown"];
    return count === null || total === null ? [percent(share)] : [percent(share), `${number(count)} of ${number(total)}`];
  }

  function place(row) {
    const here = `${row.chrom}:${number(row.start)}${row.stop > row.start ? `-${number(row.stop)}` : ""}`;
    return row.svtype === "BND" && row.mate_start !== null ? [here, `to ${row.mate_chrom}:${number(row.mate_start)}`] : [here];
  }

  // The names that were searched for come first.
  function names(row, list, title, words) {
    const sought = (name) => words.some((word) => name.toLowerCase().includes(word));
    const some = [...row[list]].sort((a, b) => sought(b) - sought(a)).slice(0, SHOWN_NAMES);
    const more = row[`all_${list}`] - some.length;
    return some.length ? [`${title}: ${some.join(", ")}${more ? ` and ${number(more)} more` : ""}`] : [];
  }

  // `lines` are a cell's text, and `keys` what it is sorted by. A first key of null is unknown.
  const COLUMNS = [
    { title: "cluster", kind: "label", lines: (row) => [label(row)], keys: (row) => [row.accession ?? "", row.cluster_id] },
    { title: "place", kind: "label", lines: place, keys: (row) => [contigOrder.get(row.chrom), row.start, row.stop] },
    { title: "type", kind: "label", lines: (row) => [row.svtype], keys: (row) => [row.svtype] },
    {
      title: "length",
      lines: (row) => [row.length !== null ? number(row.length) : row.svtype === "BND" ? "none" : "unknown"],
      keys: (row) => [row.length],
    },
    { isPrivate: true, title: "records", lines: (row) => [number(row.size)], keys: (row) => [row.size] },
    { isPrivate: true, title: data.sources, lines: (row) => [number(row.support)], keys: (row) => [row.support] },
    {
      title: "allele frequency",
      lines: (row) => frequency(row.allele_frequency, row.ac, row.an),
      keys: (row) => [row.allele_frequency],
    },
    {
      title: "people who carry it",
      lines: (row) => frequency(row.carrier_frequency, row.carriers, row.people),
      keys: (row) => [row.carrier_frequency],
    },
    { isPrivate: true, title: "frequencies from", kind: "label source", lines: (row) => [row.source ?? ""], keys: (row) => [row.source] },
  ].filter((column) => !(isPublic && column.isPrivate));

  function add(parent, tag, className = "", text = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
  }

  function draw(body, row, words) {
    const figures = add(body, "tr", "cluster");
    for (const column of COLUMNS) {
      const [first, second] = column.lines(row);
      const cell = add(figures, "td", column.kind);
      add(cell, "div", first === "unknown" ? "unknown" : "", first);
      if (second) add(cell, "div", "quiet", second);
    }
    const lists = Object.entries(LISTS).flatMap(([list, title]) => names(row, list, title, words));
    const cell = add(add(body, "tr", "names"), "td", "label quiet");
    cell.colSpan = COLUMNS.length;
    for (const text of lists) add(cell, "span", "", text);
  }

  // Searching

  const bare = (contig) => contig.toLowerCase().replace(/^chr/, "");
  const contigs = new Set([...data.contigs, ...data.columns.mate_chrom.filter(Boolean)].map(bare));
  const types = new Set(data.columns.svtype.map((type) => type.toLowerCase()));

  // `chr1:`, `chr1:500` or `chr1:1,000-2,000`. An insertion or a breakend counts on the region's edge too.
  function regionTest(word) {
    const [, contig, from, to] = word.match(/^(.+):(?:(\d[\d,]*)(?:-(\d[\d,]*)?)?)?$/) ?? [];
    if (contig === undefined || !contigs.has(bare(contig))) return null;
    const value = (text) => Number(text.replaceAll(",", ""));
    const low = from ? value(from) : 0;
    const high = to ? value(to) : from && !word.endsWith("-") ? low + 1 : Infinity;
    const touches = (chrom, start, stop) =>
      chrom !== null && bare(chrom) === bare(contig) && (stop > start ? start < high && stop > low : start >= low && start <= high);
    return (row) =>
      touches(row.chrom, row.start, row.stop) || (row.svtype === "BND" && touches(row.mate_chrom, row.mate_start, row.mate_start));
  }

  // The type is not looked for in names, or DEL would find all that Delly has called.
  function exactTest(word) {
    if (types.has(word)) return (row) => row.svtype.toLowerCase() === word;
    return regionTest(word.startsWith("chr") && contigs.has(bare(word)) ? `${word}:` : word);
  }

  // The rows that match every word, and how many others might by a name that the page lacks.
  function search(text) {
    let candidates = rows;
    const words = [];
    for (const word of text.toLowerCase().split(/\s+/).filter(Boolean)) {
      const test = exactTest(word);
      if (test) candidates = candidates.filter(test);
      else words.push(word);
    }
    const matches = (row) => words.every((word) => row.words.includes(word));
    const unsure = candidates.filter((row) => !matches(row) && lacksNames(row));
    return { found: candidates.filter(matches), unsure: unsure.length, words };
  }

  // Sorting

  function comparing(column, direction) {
    return (first, second) => {
      const [a, b] = [column.keys(first), column.keys(second)];
      if (a[0] === null || b[0] === null) return (a[0] === null) - (b[0] === null);
      const at = a.findIndex((key, index) => key !== b[index]);
      return at < 0 ? 0 : a[at] < b[at] ? -direction : direction;
    };
  }

  let sortedBy = null, direction = 1, shown = FIRST_ROWS;

  function show() {
    const { found, unsure, words } = search(element("cluster-search").value);
    if (sortedBy) found.sort(comparing(sortedBy, direction));
    const body = element("cluster-rows");
    body.replaceChildren();
    for (const row of found.slice(0, shown)) draw(body, row, words);
    element("cluster-more").hidden = found.length <= shown;
    element("cluster-status").textContent = [
      `${number(found.length)} of ${number(rows.length)} rows${found.length > shown ? `; the first ${number(shown)} are shown` : ""}.`,
      unsure ? `${number(unsure)} more might match: this page holds only some of their IDs, studies or carriers.` : "",
      data.left_out ? `${number(data.left_out)} clusters are not in this table.` : "",
    ].filter(Boolean).join(" ");
  }

  for (const column of COLUMNS) {
    const header = add(element("cluster-header"), "th", column.kind);
    add(header, "button", "", column.title).addEventListener("click", () => {
      direction = sortedBy === column ? -direction : column.kind ? 1 : -1; // figures start with the largest
      sortedBy = column;
      for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      show();
    });
  }
  element("cluster-search").addEventListener("input", () => { shown = FIRST_ROWS; show(); });
  element("cluster-more").addEventListener("click", () => { shown += MORE_ROWS; show(); });
  show();
})();
