import assert from "node:assert/strict";
import { test } from "node:test";
import { discounted, subtotal } from "../src/cart.js";

test("an empty cart costs nothing", () => {
  assert.equal(subtotal([]), 0);
});

test("each item counts as often as its quantity", () => {
  assert.equal(subtotal([{ cents: 250, quantity: 3 }]), 750);
});

test("a discount is taken off the price", () => {
  assert.equal(discounted(1000, 15), 850);
});
