prompt: |
  Items that are added to one basket turn up in other baskets. Find the cause and fix it.
  A basket must not change the list that it was made from either.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  basket.py: |
    class Basket:
        def __init__(self, items=[]):
            self.items = items

        def add(self, item):
            self.items.append(item)
  test_visible.py: |
    import unittest

    from basket import Basket


    class Visible(unittest.TestCase):
        def test_new_basket_is_empty(self):
            Basket().add("tea")
            self.assertEqual(Basket().items, [])
hidden:
  test_hidden.py: |
    import unittest

    from basket import Basket


    class Hidden(unittest.TestCase):
        def test_given_list_is_kept(self):
            for given in ([], ["rice"]):
                before = list(given)
                basket = Basket(given)
                basket.add("tea")
                self.assertEqual((given, basket.items), (before, before + ["tea"]))
fix:
  basket.py: |
    class Basket:
        def __init__(self, items=()):
            self.items = list(items)

        def add(self, item):
            self.items.append(item)
