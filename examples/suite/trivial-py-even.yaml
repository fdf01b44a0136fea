prompt: |
  is_even in parity.py gives the opposite of the right answer. Fix it.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  parity.py: |
    def is_even(number):
        return number % 2 == 1
  test_visible.py: |
    import unittest

    from parity import is_even


    class Visible(unittest.TestCase):
        def test_four(self):
            self.assertTrue(is_even(4))
hidden:
  test_hidden.py: |
    import unittest

    from parity import is_even


    class Hidden(unittest.TestCase):
        def test_range(self):
            self.assertEqual([n for n in range(-3, 4) if is_even(n)], [-2, 0, 2])
fix:
  parity.py: |
    def is_even(number):
        return number % 2 == 0
