// Stands in for stdlib's printf, which its functions use only to word their errors, and which would add 2 KB to a page.
module.exports = (/** @type {string} */ text, /** @type {unknown[]} */ ...values) =>
  text.replace(/%[a-z]/g, () => String(values.shift()));
