// Makes an element like a fresh one by changing only what differs. So the scroll, the focus, an
// open fold and whatever has been typed all stay. An element with `data-keep` is left alone.

export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (!old.hasAttribute("data-keep") && !old.isEqualNode(fresh)) {
    copyAttributes(old, fresh);
    morphChildren(old, fresh);
  }
}

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

// A child is matched by its id, or else by its place. None is moved, as that would cost its focus.
function morphChildren(old, fresh) {
  const byId = new Map([...old.children].map((child) => [child.id, child]));
  const wanted = new Set([...fresh.children].map((child) => child.id));
  for (const [id, child] of byId) if (id && !wanted.has(id)) child.remove();
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const match = child.id ? byId.get(child.id) : next;
    const isSame = match?.nodeName === child.nodeName && match.id === child.id;
    if (isSame && match.parentNode === old && isKept(match) === isKept(child)) {
      removeBetween(next, match);
      morph(match, child);
      next = match.nextSibling;
    } else {
      old.insertBefore(child, next);
    }
  }
  removeBetween(next, null);
}

function isKept(node) {
  return node.hasAttribute?.("data-keep");
}

function removeBetween(first, stop) {
  for (let node = first; node !== stop; ) {
    const following = node.nextSibling;
    node.remove();
    node = following;
  }
}
