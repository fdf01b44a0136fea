prompt: |
  Write build_order(needs) in build.py. `needs` maps a target to the list of targets that must come before it.
  Return every target once, also those that appear only in a list. Whenever several could come next, take the
  alphabetically first. Raise ValueError for a cycle. Chains may be thousands of targets long.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  build.py: |
    def build_order(needs):
        return sorted(needs)
  test_visible.py: |
    import unittest

    from build import build_order


    class Visible(unittest.TestCase):
        def test_order(self):
            self.assertEqual(build_order({"app": ["lib"], "lib": []}), ["lib", "app"])
hidden:
  test_hidden.py: |
    import unittest

    from build import build_order


    class Hidden(unittest.TestCase):
        def test_first_that_is_ready(self):
            self.assertEqual(build_order({"a": ["z"], "b": ["c", "c"], "d": []}), ["c", "b", "d", "z", "a"])

        def test_cycles(self):
            for needs in ({"a": ["a"]}, {"a": ["b"], "b": ["a"], "c": []}):
                self.assertRaises(ValueError, build_order, needs)

        def test_long_chain(self):
            order = build_order({f"t{n}": [f"t{n + 1}"] for n in range(3000)})
            self.assertEqual(order, [f"t{n}" for n in range(3000, -1, -1)])
fix:
  build.py: |
    import heapq
    from graphlib import TopologicalSorter


    def build_order(needs):
        sorter, ready, order = TopologicalSorter(needs), [], []
        sorter.prepare()  # Its CycleError is a ValueError.
        while sorter.is_active():
            for target in sorter.get_ready():
                heapq.heappush(ready, target)
            order.append(heapq.heappop(ready))
            sorter.done(order[-1])
        return order
