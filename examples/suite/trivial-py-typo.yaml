prompt: |
  mean in stats.py crashes with a NameError. Fix it.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  stats.py: |
    def mean(values):
        total = sum(values)
        return totl / len(values)
  test_visible.py: |
    import unittest

    from stats import mean


    class Visible(unittest.TestCase):
        def test_mean(self):
            self.assertEqual(mean([1, 2, 3]), 2)
hidden:
  test_hidden.py: |
    import unittest

    from stats import mean


    class Hidden(unittest.TestCase):
        def test_fraction(self):
            self.assertEqual(mean([1, 2]), 1.5)
fix:
  stats.py: |
    def mean(values):
        total = sum(values)
        return total / len(values)
