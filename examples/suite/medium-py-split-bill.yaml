prompt: |
  The shares from split(cents, weights) do not add up to the bill. Give each share its exact part rounded down,
  then hand out the cents that are left, one each, by largest remainder, the earlier share first among equals.
  It must be exact for any size of bill. Raise ValueError when the weights add up to 0.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  bill.py: |
    def split(cents, weights):
        return [round(cents * weight / sum(weights)) for weight in weights]
  test_visible.py: |
    import unittest

    from bill import split


    class Visible(unittest.TestCase):
        def test_thirds(self):
            self.assertEqual(split(100, [1, 1, 1]), [34, 33, 33])
hidden:
  test_hidden.py: |
    import unittest

    from bill import split


    class Hidden(unittest.TestCase):
        def test_largest_remainder(self):
            self.assertEqual(split(10, [1, 2, 4]), [1, 3, 6])
            self.assertEqual(split(1, [0, 1, 1]), [0, 1, 0])

        def test_huge(self):
            self.assertEqual(split(10**20 + 3, [1, 1]), [5 * 10**19 + 2, 5 * 10**19 + 1])

        def test_no_weight(self):
            for weights in ([], [0, 0]):
                self.assertRaises(ValueError, split, 5, weights)
fix:
  bill.py: |
    def split(cents, weights):
        total = sum(weights)
        if total == 0:
            raise ValueError("the weights add up to 0")
        shares = [cents * weight // total for weight in weights]
        order = sorted(range(len(weights)), key=lambda at: -(cents * weights[at] % total))
        for at in order[: cents - sum(shares)]:
            shares[at] += 1
        return shares
