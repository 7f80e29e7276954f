// Makes elements, and brings the page up to date with them. All text goes in as text nodes, so no
// name is ever read as markup.

function make(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

// Children may be nested in arrays, and may be false or null to be left out.
function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

export function html(tag, attributes = {}, ...children) {
  return make(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return make(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// The names that are true, as a class attribute.
export function classes(names) {
  return Object.keys(names).filter((name) => names[name]).join(" ");
}

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function updateChildren(parent, children) {
  const before = [...parent.childNodes];

  children.forEach((fresh, index) => {
    const old = before[index];

    if (!old) {
      parent.append(fresh);
    } else if (old.nodeName !== fresh.nodeName) {
      old.replaceWith(fresh);
    } else if (old.nodeType === Node.TEXT_NODE) {
      if (old.data !== fresh.data) old.data = fresh.data;
    } else if (!old.isEqualNode(fresh)) {
      copyAttributes(old, fresh);
      updateChildren(old, [...fresh.childNodes]);
    }
  });
  before.slice(children.length).forEach((old) => old.remove());
}

// Gives `parent` these elements, but keeps those that it has where it can: a button that was
// replaced between press and release would lose its click.
export function update(parent, ...children) {
  updateChildren(parent, present(children));
}
