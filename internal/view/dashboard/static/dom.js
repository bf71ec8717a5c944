// Helpers for the page. Text goes in only as text nodes, so a name can never be markup.

export const ink = '#1a1a1a';

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** The page's unit of length, in pixels. */
export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * Makes an element of a drawing.
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} text
 */
export function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/**
 * Shows an element with a text, or hides it if there is none. It is left alone if nothing changes, so
 * that a screen reader does not repeat it.
 * @param {string} id
 * @param {string} text
 */
export function tell(id, text) {
  const element = byId(id);
  element.hidden = text === '';
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {string} text
 * @param {number} length
 */
export const shorten = (text, length) => ([...text].length > length ? [...text].slice(0, length - 1).join('') + '…' : text);

/**
 * Shortens names so that they can still be told apart: each keeps the place where it first differs from all others.
 * @param {{name: string}[]} named
 * @param {number} length
 */
export function brief(named, length) {
  const names = named.map(({ name }) => [...name]);
  return names.map((name) => {
    const shared = Math.max(0, ...names.filter((other) => other !== name).map((other) => name.findIndex((c, i) => c !== other[i])));
    if (name.length <= length || shared < length - 1) return shorten(name.join(''), length);
    const from = Math.min(shared - 1, name.length - (length - 3));
    return `${name.slice(0, 2).join('')}…${shorten(name.slice(from).join(''), length - 3)}`;
  });
}

/**
 * @param {?number} value
 * @param {number} decimals
 */
export const fixed = (value, decimals) => (value === null ? '–' : value.toFixed(decimals));

/**
 * The least of 1, 2, 4, 6 or 8 times a power of ten that is at least a value.
 * @param {number} value
 */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 4, 6, 8].find((factor) => decade * factor >= value) ?? 10);
}

/** @param {string} name */
export const heading = (name) => make('th', { title: name }, name);

/**
 * A cell of text, which stands out if it tells of trouble.
 * @param {string} text
 * @param {boolean} trouble
 */
export const remark = (text, trouble = false) => make('td', { className: trouble ? 'text trouble' : 'text' }, text);

/** @param {string | undefined} bound */
export const mark = (bound) => ({ upper: '≤', lower: '≥', none: '≈' }[bound ?? ''] ?? '');

/** @param {number} share */
export const percent = (share) => `${+(100 * share).toPrecision(3)}%`;

// With more users than this, the page shows less of each.
export const roomy = 6;

// A list of names is cut after so many.
export const mostNames = 4;
