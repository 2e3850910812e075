// Folds, the links that lead into them, and the way back from a unit's history.
(() => {
  const folds = [...document.querySelectorAll("details")];
  const all = document.createElement("button");
  const offer = (open) => {
    all.textContent = open ? "Unfold all detail" : "Fold all detail";
    all.onclick = () => unfold(open);
  };
  const unfold = (open) => {
    for (const fold of folds) fold.open = open;
    offer(!open);
  };
  offer(true);
  if (folds.length) document.getElementById("contents")?.append(all);
  addEventListener("beforeprint", () => unfold(true));

  // Not every browser opens the folds round a link's target, and none opens a fold that is itself the target.
  const reveal = (hash) => {
    const target = document.getElementById(hash.slice(1));
    const closed = folds.filter((fold) => !fold.open && fold.contains(target));
    for (const fold of closed) fold.open = true;
    if (closed.length) target.scrollIntoView();
  };

  let opener;
  const arrive = () => {
    reveal(location.hash);
    const opened = document.querySelector(".histories > :target");
    // What a history covers is out of the keyboard's reach.
    const beside = document.querySelector(".histories")?.parentElement.children ?? [];
    for (const other of beside) other.inert = Boolean(opened) && !other.contains(opened);
    if (opened) return opened.querySelector("a").focus();
    if (!location.hash || location.hash === "#back" || location.hash === opener?.from) opener?.link.focus({ preventScroll: true });
    opener = undefined;
  };
  for (const event of ["load", "hashchange"]) addEventListener(event, arrive);
  addEventListener("click", ({ target }) => {
    const link = target.closest?.('a[href^="#"]');
    if (link?.matches(".unit")) opener = { link, from: location.hash };
    else if (link) reveal(link.hash);
  });
  addEventListener("keydown", ({ key, target }) => {
    if (key === "Escape" && !target.value && document.querySelector(".histories > :target")) location.hash = "back";
  });
})();
