/** Text as it may stand in XML or HTML. Characters that XML forbids become U+FFFD. */
export function escapeMarkup(text: string): string {
  return text
    .replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`)
    .replace(/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd');
}

/** An element as XML, with coordinates to a hundredth of a pixel. */
export function serialise(node: Node): string {
  if (node.nodeType !== 1) return escapeMarkup(node.textContent ?? '');
  const { localName, attributes, childNodes } = node as Element;
  const written = Array.from(
    attributes,
    ({ name, value }) => ` ${name}="${escapeMarkup(value.replace(/(\.\d\d)\d+(?![\de])/g, '$1'))}"`,
  );
  return `<${localName}${written.join('')}${childNodes.length > 0 ? `>${Array.from(childNodes, serialise).join('')}</${localName}>` : '/>'}`;
}
