prompt: |
  Write top_words(text, count) in words.py. It returns the most frequent words as a list of (word, times),
  most frequent first and alphabetically among equals. A word is a run of the letters a to z, in lower case.
checks: python3 -B -m unittest
judge: python3 -B -m unittest
files:
  words.py: |
    def top_words(text, count):
        raise NotImplementedError
  test_visible.py: |
    import unittest

    from words import top_words


    class Visible(unittest.TestCase):
        def test_counts(self):
            self.assertEqual(top_words("b a b", 1), [("b", 2)])
hidden:
  test_hidden.py: |
    import unittest

    from words import top_words


    class Hidden(unittest.TestCase):
        def test_ties(self):
            self.assertEqual(top_words("pear fig apple fig", 2), [("fig", 2), ("apple", 1)])

        def test_case_and_punctuation(self):
            self.assertEqual(top_words("Go, go2GO!", 5), [("go", 3)])

        def test_empty(self):
            self.assertEqual(top_words("", 3), [])
fix:
  words.py: |
    import re
    from collections import Counter


    def top_words(text, count):
        counts = Counter(re.findall("[a-z]+", text.lower()))
        return sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))[:count]
