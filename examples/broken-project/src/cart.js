/** The cost of all items, in cents. */
export function subtotal(items) {
  return items.reduce((cents, item) => cents + item.cents, 0);
}

/** The cost after a discount, rounded to a whole cent. */
export function discounted(cents, percent) {
  return Math.round(cents * (percent / 100));
}
